"""What the commands `run`, `copy`, `answers` and `refresh` do."""

import inspect
import os
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

import underfive as u5
from underfive.book.sheets import from_csv, workbook_bytes
from underfive.builder import homework
from underfive.builder import kernel as kernels
from underfive.builder.chapters import (
    Chapter,
    as_bytes,
    chapters,
    contents,
    find_chapter,
    has_tag,
    with_survey_names,
)
from underfive.builder.execute import about, execute, execute_all, outputs, take_files
from underfive.builder.kernel import Kernel
from underfive.builder.page import answers_page, input_files, page, provenance
from underfive.builder.publish import publish
from underfive.core.errors import BookError, DataError, format_list
from underfive.datasets import open_data
from underfive.datasets.content import IN_CHECKOUT, ROOT
from underfive.files.writing import check_folder

_EXAMPLES = {
    **dict.fromkeys(["skip_bad_rows", "impute_ages", "day_first"], "true"),
    **{"columns": "{role: column}", "where": "{COLUMN: VALUE}", "crosswalk": "{OLD: NEW}"},
    **{"encoding": "cp1251", "impute_seed": "1", "regions": "false", "country": "NAME"},
    **{
        "date": "YYYY-MM-DD",
        "order": "[FIRST, LAST]",
        "sheets": "{SHEET: ignore}",
        "age_means_alive": "false",
        "design_effect": "1.5",
    },
}


def run(
    kernel: Kernel,
    name: str,
    pairs: Sequence[tuple[str, str]],
    folder: Path,
    chosen: Mapping[str, Any] | None = None,
    command: str = "",
) -> list[Path]:
    """Run one chapter, and return the page, the notebook and the tables that it wrote.

    `chosen` has parameters that the typed `pairs` may overrule. `command` is what was typed for a
    report, whose readers are spared the code.
    """
    chapter = find_chapter(name)
    parameters = with_survey_names(dict(chosen or {}) | chapter.parse(pairs))
    if "studies" in chapter.parameters() and any(input_files(parameters)):
        parameters.setdefault("studies", False)
    check_folder(folder)
    try:
        notebook = execute(chapter, parameters, kernel, progress=True)
    except BookError as error:
        raise BookError(
            f"{error}{_as_flags(error.options, list(chapter.parameters()), command)}"
        ) from error
    tables = {f"{chapter.name}_{key}": content for key, content in take_files(notebook).items()}
    if command:
        lesson = new_notebook(cells=[cell for cell in notebook.cells if has_tag(cell, "lesson")])
        examples = {f"{chapter.name}_{about(output).get('file')}" for output in outputs(lesson)}
        tables = {f"book_examples/{n}" if n in examples else n: tables[n] for n in tables}
    own = {n: t for n, t in tables.items() if n.startswith(chapter.name) and n.endswith(".csv")}
    if own and not any(name.endswith(".xlsx") for name in tables):
        sheets = {
            Path(n).stem.removeprefix(f"{chapter.name}_"): from_csv(t) for n, t in own.items()
        }
        tables[f"{chapter.name}_results.xlsx"] = workbook_bytes(sheets)
    workbooks = [name for name in tables if name.endswith(".xlsx")]
    files = {
        f"{chapter.name}.html": page(
            chapter, notebook, parameters, bool(command), workbooks
        ).encode(),
        f"{chapter.name}.ipynb": as_bytes(notebook),
    } | tables
    code = [cell.source for cell in chapter.read().cells]
    identity = provenance(chapter, parameters), code, own
    publish(files, folder, chapter.name, identity, [chapter.path, *input_files(parameters)])
    for box in dict.fromkeys(about(o)["box"] for o in outputs(notebook) if "box" in about(o)):
        print("".join(c for c in box if c.isprintable() or c == "\n"), end="\n\n")
    return [folder / key for key in files]


def copy(
    folder: Path,
    student: bool = False,
    pairs: Sequence[tuple[str, str]] = (),
    names: Sequence[str] = (),
    missing: bool = False,
) -> None:
    """Write the notebooks and the templates for input files. No edited file is overwritten.

    With `names` it writes only those chapters, and with `missing` only what the folder lacks.
    """
    chosen = [find_chapter(name) for name in names] or list(chapters().values())
    values, files = homework.shared_parameters(chosen, pairs), {}
    for chapter in chosen:
        notebook = homework.with_defaults(chapter.read(), values[chapter.name])
        notebook = homework.for_students(notebook) if student else notebook
        for cell in notebook.cells:
            # The book's reference pages are not copied.
            cell.source = re.sub(r"\[([^\]]+)\]\(\w+\.md[^)]*\)", r"\1", cell.source)
        files[chapter.path.name] = as_bytes(notebook)
    if not names:
        shipped = [*(ROOT / "data").glob("templates/*"), *(ROOT / "data").glob("forms/*")]
        files |= {f"{path.parent.name}/{path.name}": path.read_bytes() for path in shipped}
        files["00_start_here.ipynb"] = as_bytes(_start_page())
    publish({n: files[n] for n in files if not (missing and (folder / n).exists())}, folder)


def answers(names: Sequence[str], pairs: Sequence[tuple[str, str]], folder: Path) -> Path:
    """Write one page with every solution under a student's parameters, and return it.

    By default it has the chapters that take any of those, and whose open data are here.
    """
    chosen = [find_chapter(name) for name in names] or list(chapters().values())
    values = homework.shared_parameters(chosen, pairs)
    chosen = [c for c in chosen if names or values[c.name] or not pairs]
    if lacking := [c for c in chosen if not names and open_data.missing(c.open_data())]:
        print(
            f"No open data, so left out: {format_list((c.name for c in lacking), 20)}.",
            file=sys.stderr,
        )
    check_folder(folder)
    cells = []
    for chapter in (chapter for chapter in chosen if chapter not in lacking):
        notebook = homework.for_marking(chapter.read())
        if any(has_tag(cell, "solution") for cell in notebook.cells):
            with kernels.started() as kernel:
                executed = execute(chapter, values[chapter.name], kernel, True, notebook)
            cells += homework.only_answers(chapter.opening()[0], executed)
    given = ", ".join(f"{name} {value}" for name, value in pairs)
    stem = "_".join(["answers", *re.findall(r"\w+", given)])[:100]
    title = f"Answers for {given}" if given else "Answers"
    code = [cell.source for cell in cells]
    identity = [provenance(chapter, values[chapter.name]) for chapter in chosen], code
    publish({f"{stem}.html": answers_page(title, cells).encode()}, folder, stem, identity)
    return folder / f"{stem}.html"


def _start_page() -> NotebookNode:
    known = chapters()
    lines = ["# Measuring Child Mortality", "", "Open the chapters in this order."]
    for part, names in contents().items():
        lines += ["", f"## {part}", ""] if names[0] in known else []
        for name in filter(known.get, names):
            needs = " (run `underfive data` once first)" if known[name].open_data() else ""
            lines.append(
                f"{list(known).index(name) + 1}. [{known[name].opening()[0]}]({name}.ipynb){needs}"
            )
    lines += ["", "The folder `templates` has a made-up example of each kind of input file."]
    lines += ["The folder `forms` has questionnaires for KoboToolbox and ODK."]
    metadata = next(iter(known.values())).read().metadata
    cell = new_markdown_cell("\n".join(lines), id="contents")
    return new_notebook(cells=[cell], metadata={"kernelspec": metadata.kernelspec})


def refresh(names: Sequence[str]) -> None:
    """Execute chapters, and store their outputs in the checkout's notebooks."""
    if not IN_CHECKOUT:
        raise DataError("refresh rewrites the book's own notebooks. Run it in a checkout.")
    pages = {path.stem: Chapter(path) for path in ROOT.glob("book/*.ipynb")}
    chosen = [pages.get(n) or find_chapter(n) for n in names or [*chapters(), *pages]]
    executed = execute_all(chosen, force=True)
    for chapter in chosen:
        take_files(executed[chapter.name])
        chapter.path.write_bytes(as_bytes(executed[chapter.name]))


def shell_line(words: Sequence[str]) -> str:
    """A command to paste into any shell. Windows's does not take single quotes."""
    plain = re.compile(r"[\w./:=+-]+" if os.name == "posix" else r"[\w./:=+\\-]+")
    quoted = [word if plain.fullmatch(word) else f'"{word}"' for word in words]
    # Nothing quotes these alike everywhere.
    if os.name == "posix" and any(re.search(r'["$`!\\]', word) for word in words):
        return shlex.join(words)
    return " ".join(quoted)


def _as_flags(options: Sequence[str], parameters: Sequence[str], command: str) -> str:
    """The package's remedies offer Python arguments. Say how to give those on the command line."""
    readers = u5.read_births, u5.read_census, u5.read_households, u5.read_roster, u5.read_estimates
    of_readers = {name for reader in readers for name in inspect.signature(reader).parameters}
    flags = []
    for option in options:
        example = _EXAMPLES.get(option, "...")
        if option in parameters:
            flags.append(f'-p {option} "{example}"' if " " in example else f"-p {option} {example}")
        elif option in of_readers:
            flags += [
                f'-p {p} "{{{option}: {example}}}"' for p in parameters if p.endswith("reading")
            ]
    if command and flags:
        return "\n\nRun " + "\n or ".join(f"{command} {flag}" for flag in flags)
    return f"\nOn the command line: {' or '.join(flags)}" if flags else ""
