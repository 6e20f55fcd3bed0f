"""Build the book: execute the chapters, stage them with the pages, and run Jupyter Book."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output

from underfive.builder.chapters import Chapter, chapters, has_tag
from underfive.builder.execute import BookError, about, cache_folder, execute_all, package_digest
from underfive.builder.generated import fill_in
from underfive.builder.markup import output_html
from underfive.builder.page import provenance
from underfive.builder.publish import check_folder, publish
from underfive.content import ROOT
from underfive.read import open_data

_STORED = (
    "```{note}\nThe open data for this chapter were not on the machine that built the book, so "
    "these are the results stored with it. To recompute them, run `underfive data` and build "
    "again.\n```"
)


def build(folder: Path, force: bool = False) -> Path:
    """Make the book in a folder, and return its front page. A failure changes nothing."""
    check_folder(folder)
    runnable = [c for c in chapters().values() if not open_data.missing(c.open_data())]
    if stored := [name for name, chapter in chapters().items() if chapter not in runnable]:
        print(
            f"No open data, so stored results are shown for {', '.join(stored)}.", file=sys.stderr
        )
    executed = execute_all(runnable, force)
    publish(_rendered(executed, force), folder, "book")
    return folder / "index.html"


def _rendered(executed: Mapping[str, NotebookNode], force: bool) -> dict[str, bytes]:
    """The book's files, rendered again only if something that goes into them has changed."""
    digest = hashlib.sha256(repr([package_digest(), sorted(executed)]).encode())
    for path in sorted(
        [ROOT / "_config.yml", *(ROOT / "book").rglob("*"), *(ROOT / "notebooks").glob("*.ipynb")]
    ):
        digest.update(path.read_bytes() if path.is_file() else b"")
    kept = cache_folder() / f"book-{digest.hexdigest()[:20]}.zip"
    if kept.is_file() and not force:
        with zipfile.ZipFile(kept) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    print("Rendering with Jupyter Book", file=sys.stderr)
    files, unfinished = render(executed), kept.with_suffix(f".{os.getpid()}")
    with zipfile.ZipFile(unfinished, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    for old in kept.parent.glob("book-*.zip"):
        old.unlink(missing_ok=True)
    unfinished.replace(kept)
    return files


def render(executed: Mapping[str, NotebookNode]) -> dict[str, bytes]:
    """The book's files. A chapter that was not executed shows its stored outputs, and says so."""
    notebooks = {name: executed.get(name) or c.read() for name, c in chapters().items()}
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch) / "book"
        shutil.copytree(ROOT / "book", stage, copy_function=shutil.copyfile)
        shutil.copyfile(ROOT / "_config.yml", stage / "_config.yml")
        for path in stage.glob("*.md"):
            text = fill_in(path.read_text("utf-8"), notebooks)
            path.write_text(text.replace("](../notebooks/", "]("), "utf-8")
        for name, chapter in chapters().items():
            staged = _staged(chapter, notebooks[name], stored=name not in executed)
            nbformat.write(staged, stage / f"{name}.ipynb")
        command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
        done = subprocess.run(
            [*command, "build", str(stage), "--warningiserror", "--keep-going", "--quiet"],
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        if done.returncode:
            causes = done.stderr.split("Traceback")[0].replace(f"{stage}/", "").strip()
            raise BookError(f"Jupyter Book could not render the book.\n{causes or done.stderr}")
        site = stage / "_build" / "html"
        return {
            p.relative_to(site).as_posix(): p.read_bytes() for p in site.rglob("*") if p.is_file()
        }


def _staged(chapter: Chapter, notebook: NotebookNode, stored: bool) -> NotebookNode:
    """The notebook with the directives that only Jupyter Book understands."""
    notebook, cells, label = nbformat.from_dict(notebook), [], ""
    for solution, group in groupby(notebook.cells, lambda cell: has_tag(cell, "solution")):
        if solution:
            cells.append(new_markdown_cell(f"```{{solution-start}} {label}\n:class: dropdown\n```"))
        for cell in group:
            cell.metadata.pop("jupyter", None)
            if has_tag(cell, "exercise"):
                label = f"{chapter.name.replace('_', '-')}-{len(cells)}"
                question = re.sub(r"^\*\*Exercise \d+\.\*\*\s*", "", cell.source)
                cell.source = f"````{{exercise}}\n:label: {label}\n\n{question}\n````"
            if has_tag(cell, "parameters"):
                cell.metadata.tags = ["hide-input"]
                cell.metadata["mystnb"] = {
                    "code_prompt_show": "Show the parameters",
                    "code_prompt_hide": "Hide the parameters",
                }
            if cell.cell_type == "code":
                cell.outputs = [_for_sphinx(o) for o in cell.outputs if "file" not in about(o)]
            cells.append(cell)
        if solution:
            cells.append(new_markdown_cell("```{solution-end}\n```"))
    if stored:
        cells.insert(1, new_markdown_cell(_STORED))
    made = f"<details><summary>How this page was made</summary>{provenance(chapter, {})}</details>"
    notebook.cells = [*cells, new_markdown_cell(made)]
    return notebook


def _for_sphinx(output: NotebookNode) -> NotebookNode:
    """Sentences stay Markdown, so that their links are checked. Captions and images become HTML."""
    if "kind" in about(output) or "image/png" in output.get("data", {}):
        return new_output("display_data", {"text/html": output_html(output)})
    return output
