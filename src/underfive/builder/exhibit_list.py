"""The list of every paper's exhibits, gathered from the notebooks that make them."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from mdit_py_plugins.anchors.index import slugify

from underfive.builder.chapters import Chapter
from underfive.builder.execute import about

_WHY = re.compile(r"^\*\*(?:Where we differ|Why not)\.\*\* (.*)", re.MULTILINE)


class Exhibit(NamedTuple):
    """It stands in a `chapter`, under the heading that has the `anchor`."""

    paper: str
    name: str
    basis: str
    why: str
    chapter: str
    anchor: str


def exhibits(chapter: Chapter) -> Iterator[Exhibit]:
    """On a paper's own page an exhibit is named by its heading, and has its reasons below that."""
    heading, why = "", ""
    for cell in chapter.read().cells:
        if cell.cell_type == "markdown" and (found := re.findall(r"(?m)^##+ (.*)", cell.source)):
            heading = found[-1]
            why = " ".join(_WHY.findall(cell.source.rpartition(heading)[2]))
        for output in cell.get("outputs", ()):
            if entry := about(output).get("exhibit"):
                usual = {"paper": chapter.opening()[0], "name": heading, "why": why}
                yield Exhibit(**usual | entry, chapter=chapter.name, anchor=slugify(heading))


def exhibit_tables(known: Mapping[str, Chapter]) -> str:
    """As Markdown, with a table for each paper."""
    chapters = sorted(known.values(), key=lambda chapter: not chapter.name.endswith("_paper"))
    rows: dict[str, list[str]] = {}
    for one in (exhibit for chapter in chapters for exhibit in exhibits(chapter)):
        link = f"[{one.name}](../notebooks/{one.chapter}.ipynb#{one.anchor})"
        why = re.sub(r"\]\((\w+\.ipynb)", r"](../notebooks/\1", " ".join(one.why.split()))
        rows.setdefault(one.paper, []).append(f"| {link} | {one.basis} | {why} |")
    head = "| Exhibit | In the book | Where we differ, or why not |\n|---|---|---|"
    return "\n\n".join("\n".join([f"## {paper}\n", head, *own]) for paper, own in rows.items())
