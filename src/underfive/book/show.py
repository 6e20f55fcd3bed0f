"""What a chapter calls to show its results: sentences and notes here, and the rest gathered."""

import html
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.core.getipython import get_ipython
from matplotlib_inline.backend_inline import set_matplotlib_formats

from underfive.book import plots
from underfive.book.box import box_of, box_text, require_settled
from underfive.book.figures import caption, figure, remember, slider
from underfive.book.outputs import emit, markdown, run, save
from underfive.book.phrases import (
    chance,
    count,
    direction,
    heaping,
    interval,
    listed,
    number,
    p_value,
    percent,
    plain,
    span,
)
from underfive.book.tables import (
    agreement,
    as_html,
    by_indicator,
    flag_key,
    result_html,
    scores,
    table,
    table_caption,
)
from underfive.core.errors import DataError, DataWarning
from underfive.datasets.content import STUDY_LINES
from underfive.read.account import reading_account

__all__ = [
    "account",
    "agreement",
    "box",
    "by_indicator",
    "caption",
    "chance",
    "count",
    "direction",
    "figure",
    "flag_key",
    "heaping",
    "interval",
    "listed",
    "notes",
    "number",
    "optional",
    "p_value",
    "percent",
    "plain",
    "save",
    "say",
    "scores",
    "slider",
    "span",
    "start",
    "table",
    "table_caption",
    "title",
]

# papermill passes `-p normalize false` on as text, which Python would take for true.
_TRUTHS = {"true": True, "false": False}


def start(
    studies: bool = True,
    *,
    chapter: int | None = None,
    typed_tables: int = 0,
    numbered: bool = True,
) -> None:
    """Apply the book's style, and show each different warning once, as a note on the page.

    Without `studies`, the kernel skips each cell that begins with `# Study` or `# Solution`.
    Figures and tables are numbered within the `chapter`, after the `typed_tables` of its text.
    They are not `numbered` on a page that gives them a paper's own numbers.
    """
    studies = _TRUTHS.get(str(studies).lower(), studies)
    seen: set[object] = set()
    run.update(studies=studies, chapter=chapter, figure=[], table=[None] * typed_tables)
    run.update(numbered=numbered)
    if shell := get_ipython():
        texts = {name: value for name, value in shell.user_ns.items() if isinstance(value, str)}
        shell.push({name: _TRUTHS[text] for name, text in texts.items() if text in _TRUTHS})
        steps = [step for step in shell.input_transformers_cleanup if step is not _skip_study]
        shell.input_transformers_cleanup[:] = steps + ([_skip_study] if not studies else [])

    def as_note(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        # A page of results leaves out the lesson's cells, so each cell needs its own notes.
        key = str(message), shell and not studies and shell.execution_count
        if key not in seen:
            seen.add(key)
            notes([message if issubclass(category, DataWarning) else repr(message)])

    plots.use_style()
    plt.rcParams["figure.hooks"] = [f"{remember.__module__}:remember"]
    if shell and shell.display_formatter:
        set_matplotlib_formats("retina")
        for kind in (pd.DataFrame, pd.Series):
            shell.display_formatter.formatters["text/html"].for_type(kind, result_html)
    # A number that ends a cell then shows as 0.5, and not as np.float64(0.5).
    np.set_printoptions(legacy="1.25")
    warnings.simplefilter("always", DataWarning)
    warnings.showwarning = as_note


def _skip_study(lines: list[str]) -> list[str]:
    if lines and lines[0].strip() in STUDY_LINES:
        return ['print("This cell was skipped, because studies is False.")\n']
    return lines


def say(text: str, *, headline: bool = False) -> None:
    """Show Markdown that was computed. A headline may be quoted on the book's front page."""
    emit({"text/markdown": markdown(text)}, {"headline": True} if headline else {})


def title(text: object) -> None:
    """Give the page of a run its own title. It then opens with its findings, and folds its code."""
    emit({"text/markdown": ""}, {"title": str(text)})


def notes(messages: Sequence[object], otherwise: str = "") -> None:
    """Show notes on the data, or a sentence if there are none."""
    for message in messages:
        say(f"> **Note on the data.** {plain(message)}")
    if otherwise and not messages:
        say(otherwise)


def box(result: Any, has_intervals: bool = False) -> None:
    """Say what became of a file's deaths. It opens a page, and stops one that is not settled."""
    require_settled(result)
    opening, facts, _ = box_of(result, has_intervals)
    lines = [f"**{plain(opening)}**", *map(plain, facts)]
    about: dict[str, object] = {"box": box_text(result, has_intervals)}
    emit({"text/markdown": markdown("> " + "\n>\n> ".join(lines))}, about)


def account(result: Any, folded: bool = True) -> None:
    """Show what a reader made of a user's file."""
    rows = reading_account(result).rename(columns=str.capitalize)
    title = html.escape(f"How {rows['Detail'][0]} was read")
    rows = rows[1:]
    rows["Part"] = rows["Part"].str.capitalize().mask(rows["Part"].duplicated(), "")
    outer, inner = ("details", "summary") if folded else ("div", "p")
    markup = f'<{outer} class="account"><{inner}>{title}</{inner}>{as_html(rows)}</{outer}>'
    emit({"text/html": markup}, {})


@contextmanager
def optional(what: str) -> Iterator[None]:
    """Where the data cannot support a section, say why and let the chapter go on."""
    try:
        yield
    except DataError as error:
        say(f"> **{what} cannot be shown for these data.** {plain(error)}")
