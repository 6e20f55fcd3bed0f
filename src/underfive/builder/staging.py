"""A chapter's notebook as Jupyter Book is to see it, and the files that its page links to."""

import re
from urllib.parse import quote, urlsplit

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from underfive.builder import references
from underfive.builder.apparatus import Numbering, blocks
from underfive.builder.chapters import Chapter, chapters, has_tag
from underfive.builder.execute import take_files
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


def staged(
    chapter: Chapter, notebook: NotebookNode, stored: bool, binder: str
) -> tuple[NotebookNode, dict[str, bytes]]:
    """The notebook with its numbers and links, and its downloads by their place in the book."""
    notebook, names, terms = nbformat.from_dict(notebook), list(chapters()), references.glossary()
    number = names.index(chapter.name) + 1
    numbering = Numbering(f"{number}.", f"tables/{chapter.name}_", take_files(notebook))
    for cell in notebook.cells:
        numbering.apply(cell)

    def linked(text: str, terms: list[str]) -> str:
        return references.with_links(numbering.resolve(text), terms, names)

    title, _, notebook.cells[0].source = notebook.cells[0].source.partition("\n\n")
    texts = [
        f"# {number}. {title.removeprefix('# ')}",
        _toolbar(chapter.name, binder),
        *([_STORED] if stored else []),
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
            cell.metadata = {"tags": ["folded"]} if has_tag(cell, "hide-input") else {}
    made = (
        "<details class='made'><summary>How this page was "
        f"made</summary>{provenance(chapter, {})}</details>"
    )
    notebook.cells = [cell for cell in cells if cell.source] + [new_markdown_cell(made)]
    return notebook, numbering.files | {
        f"notebooks/{chapter.name}.ipynb": chapter.path.read_bytes()
    }


def _parameters(source: str) -> list[str]:
    """The visible cells use them, so they are one click away."""
    opening = '<details class="parameters"><summary>Parameters of this chapter</summary>'
    return [opening, f"```python\n{source}\n```", "</details>"]


def _toolbar(name: str, binder: str) -> str:
    links = [
        f'<a href="notebooks/{name}.ipynb" download>Download the notebook</a>',
        (
            f'<a href="{binder}?labpath=notebooks%2F{name}.ipynb">Open in Binder</a>'
            if binder
            else ""
        ),
        f'<a href="chapters.html#{name.replace("_", "-")}">Parameters</a>',
        '<label><input type="checkbox" class="all-code"> Show all code</label>',
    ]
    return f'<nav class="toolbar" aria-label="This chapter">{"".join(links)}</nav>'
