"""Number a notebook's figures and tables, and set apart its exercises, solutions and boxes."""

import csv
import html
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, groupby, product
from typing import Any

from bs4 import BeautifulSoup
from nbformat import NotebookNode
from nbformat.v4 import new_output

from underfive.builder.chapters import has_tag
from underfive.builder.execute import about
from underfive.builder.markup import MARKDOWN, image_html

_LONG_TABLE = 15
_TYPED_TABLE = r"\*\*Table[ \d.]*\.\*\*((?s:.*?))\n\n((?:\|.*\n?)+)"
_WRAPPERS = {
    "solution": ('<details class="solution"><summary>Solution</summary>', "</details>"),
    "exercise": ('<div class="exercise">', "</div>"),
    "aside": ('<details class="aside"><summary>For specialists</summary>', "</details>"),
    "paper": ('<div class="paper">', "</div>"),
}


@dataclass
class Numbering:
    """Turns figures and tables into HTML, in the order in which they are read.

    In the book, `prefix` is the chapter's number and a stop, long tables are folded, and each
    table's CSV file is gathered in `files`, under a name that starts with `folder`.
    """

    prefix: str = ""
    folder: str = ""
    files: dict[str, bytes] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    # The last figure that a cell drew in sight, which the next cell captions.
    _drawn: NotebookNode | None = None
    # Likewise the last table on which a cell ended: its output, its HTML and its file.
    _result: tuple[NotebookNode, str, str] | None = None
    _counts: Counter[str] = field(default_factory=Counter)

    def apply(self, cell: NotebookNode) -> None:
        """Number what a cell shows. A typed table has its caption after `**Table 1.1.**`."""
        if cell.cell_type == "code":
            cell.outputs = self._outputs(cell)
        else:
            cell.source = re.sub(_TYPED_TABLE, self._typed_table, cell.source)

    def _typed_table(self, found: re.Match[str]) -> str:
        anchor, _ = self._next("table", {})
        caption, table = found.groups()
        link = self._download(f"{anchor}.csv", MARKDOWN.render(table), simulated=False)
        return f"**{self.labels[anchor]}.**{caption}{link}\n\n{table}"

    def _outputs(self, cell: NotebookNode) -> list[NotebookNode]:
        """A cell's outputs, with each figure or table and its caption made one."""
        done, rest = [], [o for o in cell.get("outputs", ()) if "file" not in about(o)]
        while rest:
            output = rest.pop(0)
            if about(output).get("kind") == "table caption" and "of_last_cell" in about(output):
                self._caption_result(output)
                continue
            if about(output).get("kind") == "table caption":
                markup = self._table(output, rest.pop(0))
            elif "image/png" in output.get("data", {}) and rest and "kind" in about(rest[0]):
                markup = self._figure(output, rest.pop(0))
            elif "alt" in about(output) and self._drawn is not None:
                self._caption_drawn(self._drawn, output)
                continue
            else:
                self._drawn = output if "image/png" in output.get("data", {}) else self._drawn
                done.append(self._with_download(output, cell))
                continue
            done.append(new_output("display_data", {"text/html": markup}))
        return done

    def _caption_drawn(self, image: NotebookNode, caption: NotebookNode) -> None:
        image.data["text/plain"] = about(caption)["alt"]
        image.data, image.metadata = (
            NotebookNode({"text/html": self._figure(image, caption)}),
            NotebookNode(),
        )
        self._drawn = None

    def _caption_result(self, caption: NotebookNode) -> None:
        if self._result:
            (output, table, file), self._result = self._result, None
            self.files.pop(self.folder + file, None)
            output.data["text/html"] = table
            output.data["text/html"] = self._table(caption, output)

    def _with_download(self, output: NotebookNode, cell: NotebookNode) -> NotebookNode:
        """The table on which a cell ends. A tag `table:NAME` names its file.

        The tag `simulated` holds for the book's own parameters only, so a single run has no note.
        """
        table = output.get("data", {}).get("text/html", "")
        if output.output_type != "execute_result" or "<table" not in table:
            return output
        tags, simulated = cell.metadata.get("tags", ()), has_tag(cell, "simulated")
        name = next((tag[6:] for tag in tags if tag.startswith("table:")), cell.id)
        link = self._download(f"{name}.csv", table, simulated)
        self._result = output, table, f"{name}.csv"
        note = f"Simulated.{link}" if simulated and link else link
        output.data["text/html"] = (
            f'<div class="result-table" id="table-{name}" tabindex="0">'
            f"{table[table.index('<table') : table.index('</table>')]}</table></div>"
            + (f'<p class="table-note">{note}</p>' if note else "")
        )
        return output

    def resolve(self, text: str) -> str:
        """A Markdown link to `#figure-name` or `#table-name` takes its number, if it is shown."""
        return re.sub(
            r"\[([^\]]+)\]\(#((?:figure|table)-\w+)\)",
            lambda m: f"[{self.labels[m[2]]}](#{m[2]})" if m[2] in self.labels else m[1],
            text,
        )

    def _next(self, kind: str, caption: Any) -> tuple[str, str]:
        self._counts[kind] += 1
        anchor = f"{kind}-{about(caption).get('name') or self._counts[kind]}"
        anchor += f"_{self._counts[kind]}" if anchor in self.labels else ""
        if "unnumbered" in about(caption):
            return anchor, ""
        self.labels[anchor] = f"{kind.capitalize()} {self.prefix}{self._counts[kind]}"
        return anchor, f'<span class="label">{self.labels[anchor]}.</span> '

    def _figure(self, image: NotebookNode, caption: NotebookNode) -> str:
        anchor, label = self._next("figure", caption)
        text = _words(caption)
        content = f"{image_html(image)}<figcaption>{label}{text}</figcaption>"
        if slider := about(image).get("slider"):
            start, (stops, pictures, texts) = slider["start"], zip(*slider["frames"], strict=True)
            hidden = ["" if n == start else " hidden" for n in range(len(stops))]
            content = "".join(
                f'<div class="frame" data-value="{html.escape(stop)}"{hidden[n]}>'
                f"{image_html(image, pictures[n])}</div>"
                for n, stop in enumerate(stops)
            )
            content += (
                f'<label class="slider">{html.escape(slider["label"])} <input type="range" min="0" '
                f'max="{len(stops) - 1}" value="{start}" autocomplete="off" '
                f'aria-valuetext="{html.escape(stops[start])}">'
                f" <output>{html.escape(stops[start])}</output></label><figcaption>{label}"
            )
            for n, text in enumerate(map(MARKDOWN.renderInline, texts)):
                content += f'<span class="frame"{hidden[n]}>{text}</span>'
            content += "</figcaption>"
        return f'<figure class="result" id="{anchor}">{content}</figure>'

    def _table(self, caption: NotebookNode, output: NotebookNode) -> str:
        table, can_fold = (
            output.data["text/html"],
            self.folder and not about(output).get("unfolded"),
        )
        anchor, label = self._next("table", caption)
        name = about(caption).get("name", anchor)
        link = self._download(f"{name}.csv", table, about(caption).get("simulated", False))
        if can_fold and (rows := table.count("<tr>") - 1) > _LONG_TABLE:
            summary = f"<summary>Show all {rows} rows</summary>"
            table = f'<details class="long">{summary}{table}</details>'
        content = f"<figcaption>{label}{_words(caption)}{link}</figcaption>{table}"
        return f'<figure class="result" id="{anchor}">{content}</figure>'

    def _download(self, name: str, table: str, simulated: bool) -> str:
        """In the book, keep a table's CSV file and give a link to it."""
        if not self.folder:
            return ""
        self.files[self.folder + name] = _as_shown(table, simulated)
        return f' <a class="download" href="{self.folder}{name}" download>CSV</a>'


def blocks(cells: Sequence[NotebookNode]) -> Iterator[tuple[str, list[NotebookNode], str]]:
    """Runs of cells, each between the HTML that opens and closes its kind."""
    for kind, run in groupby(cells, lambda c: next((t for t in _WRAPPERS if has_tag(c, t)), "")):
        opening, closing = _WRAPPERS.get(kind, ("", ""))
        yield opening, list(run), closing


def _words(caption: NotebookNode) -> str:
    """A caption without the number that it has in JupyterLab."""
    text = caption.data["text/markdown"].removeprefix(about(caption).get("label", ""))
    return MARKDOWN.renderInline(text)


def _as_shown(table: str, simulated: bool) -> bytes:
    """A table's cells as CSV. A cell that spans others is repeated in each."""
    grid: dict[tuple[int, int], str] = {}
    rows = BeautifulSoup(table, "html.parser").select("tr")
    for number, row in enumerate(rows):
        for cell in row.select("th, td"):
            place = next(n for n in count() if (number, n) not in grid)
            down, across = (int(str(cell.get(span, "1"))) for span in ("rowspan", "colspan"))
            spanned = product(range(number, number + down), range(place, place + across))
            grid |= dict.fromkeys(spanned, cell.get_text().strip().replace("−", "-"))
    text, width = io.StringIO(), 1 + max(place for _, place in grid)
    for number, row in enumerate(rows):
        mark = [True if row.find("td") else "simulated"] if simulated else []
        csv.writer(text).writerow([grid.get((number, n), "") for n in range(width)] + mark)
    return text.getvalue().encode("utf-8-sig")
