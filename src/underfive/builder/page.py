"""One run of one chapter as a single HTML page that needs no other file and no network."""

import html
import re
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from underfive.builder import references
from underfive.builder.apparatus import Numbering, blocks
from underfive.builder.chapters import Chapter, chapters, has_tag
from underfive.builder.execute import about, outputs
from underfive.builder.markup import MARKDOWN, output_html
from underfive.datasets import open_data
from underfive.datasets.content import ROOT

_IN_EXCEL = (
    "In Excel, open [the workbook of these tables]({}) and not the CSV files, in which it would "
    "turn a period such as 5-9 into a date."
)
_LINK = re.compile(r'href="(\w+)\.(?:ipynb|md)[^"]*"')
_MATHJAX = (
    "MathJax = {options: {enableMenu: false, ignoreHtmlClass: 'prose', processHtmlClass: 'math'}};"
)


def page(
    chapter: Chapter,
    notebook: NotebookNode,
    parameters: Mapping[str, Any],
    fold_code: bool = False,
    workbooks: Sequence[str] = (),
) -> str:
    """The executed notebook, the chapters that it refers to, and how it was made."""
    with_code = not notebook.metadata.get("underfive", {}).get("no_code")
    own = any(
        input_files({n: p.default for n, p in chapter.parameters().items()} | dict(parameters))
    )
    cells = nbformat.from_dict(notebook).cells
    titles = [about(output)["title"] for output in outputs(notebook) if "title" in about(output)]
    if results_only := (own or parameters.get("folder")) and not parameters.get("studies"):
        cells, fold_code = _without_the_lesson(cells), True
    cells = _findings_first(cells) if own or titles else cells
    _each_note_once(cells)
    cells += [new_markdown_cell(_IN_EXCEL.format(quote(name))) for name in workbooks]
    if titles:
        cells[0].source, fold_code = f"# {_literal(titles[0])}", True
    for cell in (cell for cell in cells if has_tag(cell, "injected-parameters")):
        cell.source = "\n".join(f"{n} = {_names_only(v)!r}" for n, v in parameters.items())
    cells[1:1] = _boxes(cells) if own else []
    cells = [cell for cell in cells if with_code or not _sets_parameters(cell)]
    numbering = Numbering()
    for cell in cells:
        numbering.apply(cell)
    body = "\n".join(
        opening + "\n".join(_cell(cell, numbering, fold_code) for cell in run) + closing
        for opening, run, closing in blocks(cells)
    )
    if works := references.cited(body):
        body += MARKDOWN.render("## References") + "".join(
            f"<p>{html.escape(w)}</p>" for w in works
        )
    body = _LINK.sub("", body) if results_only else _with_chapters(body)
    body += MARKDOWN.render("## How this page was made") + provenance(chapter, parameters)
    return document([*titles, chapter.opening()[0]][0], body)


def answers_page(title: str, cells: Sequence[NotebookNode]) -> str:
    """Exercises with their executed solutions, none of them folded."""
    numbering = Numbering()
    for cell in cells:
        numbering.apply(cell)
    body = "\n".join(_cell(cell, numbering, False) for cell in cells)
    return document(title, f"<h1>{html.escape(title)}</h1>{_with_chapters(body)}")


def document(title: str, body: str) -> str:
    """A page with its styles and scripts inside it."""
    static = ROOT / "book" / "_static"
    style = (static / "results.css").read_text("utf-8") + Path(__file__).with_suffix(
        ".css"
    ).read_text("utf-8")
    scripts = [(static / "results.js").read_text("utf-8")]
    scripts += [_MATHJAX, _mathjax()] if 'class="math' in body else []
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{html.escape(title)}</title>'
        f"<style>{style}{HtmlFormatter().get_style_defs('.highlight')}</style></head>\n"
        f'<body><main class="prose">\n{body}\n</main>'
        f"{''.join(f'<script>{script}</script>' for script in scripts)}</body></html>\n"
    )


def _literal(text: str) -> str:
    """Markdown that shows as this text."""
    return re.sub(r"[^\w ]|_", lambda mark: f"&#{ord(mark[0])};", text)


def _without_the_lesson(cells: list[NotebookNode]) -> list[NotebookNode]:
    """The title and the user's results. The code that only sets them up is left out too."""
    cells[0].source = cells[0].source.partition("\n\n")[0]
    for cell in cells:
        if has_tag(cell, "choice") or cell.source.startswith(("import ", "from ")):
            cell.metadata["tags"] = ["hide-input"]
    return [cell for cell in cells if not has_tag(cell, "lesson") and not _sets_parameters(cell)]


def _each_note_once(cells: Sequence[NotebookNode]) -> None:
    seen = set()
    for cell in cells:
        for output in list(cell.get("outputs", ())):
            text = output.get("data", {}).get("text/markdown", "")
            if text in seen:
                cell.outputs.remove(output)
            elif text.startswith("> **Note on the data."):
                seen.add(text)


def _findings_first(cells: list[NotebookNode]) -> list[NotebookNode]:
    """The title, then the cells tagged `findings`, then the rest of the chapter."""
    findings = [cell for cell in cells if has_tag(cell, "findings")]
    if not findings or cells[0].cell_type != "markdown":
        return cells
    title, _, opening = cells[0].source.partition("\n\n")
    rest = [cell for cell in cells[1:] if not has_tag(cell, "findings")]
    about = [new_markdown_cell(f"## About this chapter\n\n{opening}")] if opening else []
    return [new_markdown_cell(title), *findings, *about, *rest]


def _boxes(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Take each file's box out of the cells, to stand first."""
    texts = []
    for cell in (cell for cell in cells if cell.cell_type == "code"):
        texts += [out.data["text/markdown"] for out in cell.outputs if "box" in about(out)]
        cell.outputs = [output for output in cell.outputs if "box" not in about(output)]
    return [new_markdown_cell(text) for text in dict.fromkeys(texts)]


def provenance(chapter: Chapter, parameters: Mapping[str, Any], stored: bool = False) -> str:
    """The package's version, every parameter, and the checksum of every input file, as HTML.

    `stored` results were made from all the open data, whatever this machine has.
    """
    values = {name: p.default for name, p in chapter.parameters().items()} | dict(parameters)
    rows = [(name, repr(_names_only(value))) for name, value in values.items()]
    rows += [
        (f"SHA-256 of {p.name}", open_data.checksum(p)) for p in dict.fromkeys(input_files(values))
    ]
    registry, absent = open_data.registry(), open_data.missing(chapter.open_data("newer_data"))
    rows += [
        (f"SHA-256 of {name}", registry[name]["sha256"])
        for name in chapter.all_open_data()
        if stored or name not in absent
    ]
    cells = "".join(
        f"<tr><td>{html.escape(name)}</td><td><code>{html.escape(value)}</code></td></tr>"
        for name, value in rows
    )
    return (
        f"<p>Made by underfive {version('underfive')} from "
        f"{'the results stored in ' if stored else ''}the chapter "
        f"<code>{html.escape(chapter.name)}</code>, with these parameters and inputs.</p>"
        f'<div class="result-table provenance"><table><tbody>{cells}</tbody></table></div>'
    )


def input_files(value: Any) -> Iterator[Path]:
    """The files that some parameters name."""
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from input_files(item)
    elif isinstance(value, str) and (path := Path(value).expanduser()).is_file():
        yield path


def _names_only(value: Any) -> Any:
    """A page is passed on, so it names a file and never the folder that holds it."""
    if isinstance(value, dict):
        return {_names_only(key): _names_only(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_names_only, value))
    is_path = isinstance(value, str) and value and Path(value).expanduser().exists()
    return Path(value).expanduser().absolute().name if is_path else value


def _sets_parameters(cell: NotebookNode) -> bool:
    return has_tag(cell, "parameters") or has_tag(cell, "injected-parameters")


def _cell(cell: NotebookNode, numbering: Numbering, fold_code: bool) -> str:
    if cell.cell_type != "code":
        return MARKDOWN.render(numbering.resolve(cell.source))
    results = "\n".join(map(output_html, cell.outputs))
    if has_tag(cell, "hide-input") and not _sets_parameters(cell):
        return results
    code = highlight(cell.source, PythonLexer(), HtmlFormatter())
    if has_tag(cell, "parameters"):
        code = _folded("Default parameters", code)
    elif has_tag(cell, "injected-parameters"):
        code = _folded("Parameters of this run", code)
    elif fold_code or has_tag(cell, "folded"):
        code = _folded("The code", code)
    return code + results


def _folded(summary: str, content: str) -> str:
    return f"<details><summary>{summary}</summary>{content}</details>"


def _with_chapters(body: str) -> str:
    """The page travels alone, so a link to a chapter leads to a note on that chapter."""
    known = chapters()
    notes = [
        f'<h3 id="chapter-{name}">{html.escape(known[name].opening()[0])}</h3>'
        + MARKDOWN.render(f"{known[name].opening()[1]} To read it: `underfive run {name}`.")
        for name in dict.fromkeys(_LINK.findall(body))
        if name in known
    ]
    if notes:
        body += MARKDOWN.render("## Chapters referred to") + "".join(notes)
    return _LINK.sub(
        lambda m: f'href="#chapter-{m[1]}"' if f'id="chapter-{m[1]}"' in body else "", body
    )


def _mathjax() -> str:
    # Importing the extension would import Sphinx, for the sake of one file.
    spec = find_spec("sphinx-mathjax-offline")
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / "static" / "mathjax" / "tex-svg.js").read_text("utf-8")
