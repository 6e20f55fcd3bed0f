"""A chapter's tables."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from underfive.book.outputs import emit, emit_caption, save
from underfive.book.phrases import interval, number, p_value, percent, plain
from underfive.book.wording import figures, readable
from underfive.core.flags import DOUBTFUL, WITHHELD, conditions_of
from underfive.direct.indicators import INDICATORS

_MARKS = {"unreliable": "*", "weak": "‡", "partial": "†", "young mothers": "¶"}
_MARKS |= {flag: "!" for flag in DOUBTFUL if flag not in _MARKS}
# The first columns name the row, and stay in view when a table scrolls.
_LABEL, _MOST_LABELS = ' class="row-label"', 3


def table(
    frame: pd.DataFrame,
    name: str,
    caption: str,
    *,
    simulated: bool,
    digits: int | Mapping[str, int] = 1,
    data: pd.DataFrame | None = None,
    unfolded: bool = False,
) -> None:
    """Show a table. A run saves `data`, or else the table itself, unrounded as `name`.csv.

    A page folds a long table away, unless it is `unfolded`.
    """
    emit_caption(caption, simulated, "table", name)
    emit({"text/html": as_html(frame, digits)}, {"unfolded": True} if unfolded else {})
    save(f"{name}.csv", frame if data is None else data, simulated)


def table_caption(text: str, name: str, *, simulated: bool) -> None:
    """Give a number, a caption and a name to the table on which the cell before ended."""
    emit_caption(text, simulated, "table", name, of_last_cell=True)


def result_html(result: pd.DataFrame | pd.Series) -> str:
    """How a table is shown when a cell ends on it. A long one is left to pandas, which cuts it."""
    if len(result) > (pd.get_option("display.max_rows") or len(result)):
        return pd.DataFrame(result).to_html(max_rows=pd.get_option("display.min_rows"))
    return as_html(readable(result))


def as_html(frame: pd.DataFrame, digits: int | Mapping[str, int] = 1) -> str:
    cells = {}
    kinds: list[str] = []
    for heading, column in frame.items():
        places = digits.get(str(heading), 1) if isinstance(digits, Mapping) else digits
        if column.dtype.kind in "iuf":
            text = figures(column, places if column.dtype.kind == "f" else 0)
        else:
            text = ["–" if pd.isna(value) else str(value) for value in column]
        numeric = all(
            re.fullmatch(r"(?:[-−+–(\[\d.,%)\]\s*†‡§¶!±<∞]|to|under|over|crisis){,40}", cell)
            for cell in text
        )
        cells[heading] = text
        if not kinds or (not numeric and kinds[-1] == _LABEL and len(kinds) < _MOST_LABELS):
            kinds.append(_LABEL)
        else:
            kinds.append(' class="number"' if numeric else "")

    def row(values: Iterable[object], tag: str) -> str:
        pairs = zip(kinds, values, strict=True)
        # The book's search strips the tags, and needs the spaces to tell the words apart.
        cells = " ".join(f"<{tag}{kind}>{html.escape(str(value))}</{tag}>" for kind, value in pairs)
        return f"<tr>{cells}</tr>\n"

    body = "".join(row(values, "td") for values in zip(*cells.values(), strict=True))
    # Formulas are not looked for in here, so that a dollar sign in a name stays one.
    return (
        '<div class="result-table tex2jax_ignore mathjax_ignore" tabindex="0"><table>\n'
        f"<thead>{row(cells, 'th')}</thead>\n<tbody>\n{body}</tbody></table></div>"
    )


def by_indicator(rates: pd.DataFrame, rows: Sequence[str], bounds: bool = False) -> pd.DataFrame:
    """A result of `rates` with one column for each indicator, and thin cells marked."""
    text = interval(rates, 0) if bounds else rates["estimate"].map(number)
    conditions = conditions_of(rates)
    marks = [
        "".join(dict.fromkeys(mark for flag, mark in _MARKS.items() if conditions[flag][row]))
        for row in range(len(rates))
    ]
    cells = [t if t == "–" else f"{t} {m}".strip() for t, m in zip(text, marks, strict=True)]
    keys = rates[list(rows)].astype(object).fillna("(not stated)")
    row, labels = pd.MultiIndex.from_frame(keys).factorize()
    long = pd.Series(cells, pd.MultiIndex.from_arrays([row, rates["indicator"]]))
    order = dict.fromkeys([*INDICATORS, *rates["indicator"]])
    wide = long.unstack().set_axis(labels).filter(order)
    return wide.rename_axis(
        index=[name[:1].upper() + name[1:] for name in rows], columns=None
    ).reset_index()


def flag_key(rates: pd.DataFrame) -> str:
    """What the marks that `by_indicator` puts on these rates mean."""
    shown = conditions_of(rates[rates["estimate"].notna()])
    used = [f"{plain(m)} {DOUBTFUL[flag]}" for flag, m in _MARKS.items() if shown[flag].any()]
    used += [
        f"a dash means that {w}" for flag, w in WITHHELD.items() if (rates["flag"] == flag).any()
    ]
    return f"Here {'; '.join(used)}." if used else ""


def agreement(tests: pd.DataFrame) -> pd.DataFrame:
    """A result of `agreement` with readable headings and a verdict."""
    verdict = tests["p_value"].map(lambda p: "disagree" if p < 0.05 else "no clear difference")
    return pd.DataFrame(
        {
            "Period": tests["period"],
            "Surveys": tests["surveys"],
            "p": tests["p_value"].map(p_value),
            "I²": tests["i_squared"].map(percent),
            "Reading": verdict.where(tests["p_value"].notna(), "too few surveys"),
        }
    )


def scores(scored: pd.DataFrame, rows: Sequence[str], name: str, caption: str) -> None:
    """Show a simulation's scores as percentages, each with its Monte Carlo error."""
    frame = scored[list(rows)].rename(columns=str.capitalize)
    headings = {"bias": "Bias", "rmse": "RMSE", "coverage": "Coverage", "width": "Interval width"}
    for column, heading in headings.items():
        frame[f"{heading} (%)"] = [
            "–" if pd.isna(value) else f"{number(100 * value)} ± {number(100 * error)}"
            for value, error in zip(scored[column], scored[f"{column}_mc"], strict=True)
        ]
    table(frame, name, caption, simulated=True, data=scored)
