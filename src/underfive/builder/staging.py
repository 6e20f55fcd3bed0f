"""A chapter's notebook as Jupyter Book is to see it, and the files that its page links to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlsplit

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from underfive.builder import references
from underfive.builder.apparatus import Numbering, blocks
from underfive.builder.chapters import Chapter, as_bytes, chapters, has_tag, is_folded
from underfive.builder.execute import take_files
from underfive.builder.homework import for_students
from underfive.builder.page import provenance
from underfive.core.errors import DataError

_STORED = (
    "```{note}\nThe open data for this chapter were not on the machine that built the book, so "
    "these are the results stored with it. To recompute them, run `underfive data` and build "
    "again.\n```"
)


def binder_address(repository: str) -> str:
    """Where Binder opens a public repository, or nothing if there is none."""
    if not repository:
        return ""
    address = urlsplit(repository.rstrip("/").removesuffix(".git"))
    if address.scheme != "https" or not address.path or "@" in address.netloc:
        raise DataError(
            "Give the repository's public address, with no password, such as "
            "https://github.com/OWNER/NAME."
        )
    on_github = address.netloc == "github.com"
    spec = f"gh{quote(address.path)}" if on_github else f"git/{quote(repository, safe='')}"
    return f"https://mybinder.org/v2/{spec}/HEAD"


@dataclass(frozen=True)
class Edition:
    """Where the book's files are, and how this build of it differs from the plain one."""

    root: Path
    binder: str = ""
    student: bool = False
    # The chapters that were executed for it. None if it is built from stored results alone.
    executed: Sequence[str] | None = None


def staged(chapter: Chapter, edition: Edition) -> tuple[NotebookNode, dict[str, bytes]]:
    """The notebook with its numbers and links, and its downloads by their place in the book."""
    notebook, names = chapter.read(), list(chapters(edition.root))
    take_files(notebook)
    notebook = for_students(notebook) if edition.student else notebook
    download, terms = as_bytes(notebook), references.glossary(edition.root)
    number = f"{names.index(chapter.name) + 1}." if chapter.name in names else ""
    stored = chapter.name not in (edition.executed or ())
    numbering = Numbering(number, f"tables/{chapter.name}_")
    for cell in notebook.cells:
        numbering.apply(cell)

    def linked(text: str, terms: list[str]) -> str:
        text = re.sub(r"\]\((\w+\.md)", r"](../book/\1", numbering.resolve(text))
        return references.with_links(text, terms, names, edition.root)

    title, _, notebook.cells[0].source = notebook.cells[0].source.partition("\n\n")
    texts = [
        f"# {number} {title.removeprefix('# ')}",
        _toolbar(chapter, edition.binder, bool(number)),
    ]
    cells = list(map(new_markdown_cell, texts))
    for opening, run, closing in blocks(notebook.cells):
        cells += [new_markdown_cell(opening), *run, new_markdown_cell(closing)]
        for cell in run:
            if cell.cell_type == "markdown":
                cell.source = linked(cell.source, terms)
            for data in (output.get("data", {}) for output in cell.get("outputs", ())):
                if "text/markdown" in data:
                    data["text/markdown"] = linked(data["text/markdown"], [])
                if "text/html" in data:
                    data["text/html"] = re.sub(
                        r'(href="\w+)\.(?:ipynb|md)', r"\1.html", data["text/html"]
                    )
            if has_tag(cell, "parameters"):
                place = cells.index(cell)
                cells[place : place + 1] = map(new_markdown_cell, _parameters(cell.source))
            cell.metadata = {"tags": ["folded"]} if is_folded(cell) else {}
    made = (
        "<details class='made'><summary>How this page was "
        f"made</summary>{provenance(chapter, {}, stored)}</details>"
    )
    foot = [_STORED, made] if stored and number and edition.executed is not None else [made]
    notebook.cells = [cell for cell in cells if cell.source] + list(map(new_markdown_cell, foot))
    return notebook, numbering.files | {f"notebooks/{chapter.name}.ipynb": download}


def _parameters(source: str) -> list[str]:
    """The visible cells use them, so they are one click away."""
    opening = '<details class="parameters"><summary>Parameters of this chapter</summary>'
    return [opening, f"```python\n{source}\n```", "</details>"]


def _toolbar(chapter: Chapter, binder: str, numbered: bool) -> str:
    name, folder = chapter.name, chapter.path.parent.name
    links = [
        f'<a href="notebooks/{name}.ipynb" download>Download the notebook</a>',
        (
            f'<a href="{binder}?labpath={folder}%2F{name}.ipynb">Open in Binder</a>'
            if binder
            else ""
        ),
        f'<a href="chapters.html#{name.replace("_", "-")}">Parameters</a>' if numbered else "",
        '<label><input type="checkbox" class="all-code"> Show all code</label>',
    ]
    return f'<nav class="toolbar" aria-label="This chapter">{"".join(links)}</nav>'
