"""A table of results, as people read it: headings in words, and numbers with no false digits."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from underfive.book.phrases import number, p_value

_HEADINGS = {
    "se": "standard error",
    "p_value": "p-value",
    "p_target": "chance of the target",
    "p_above": "chance of missing the target",
    "i_squared": "I²",
    "reference_date": "date",
    "indicator": "rate",
}
_WORDS = {name.lower(): name for name in ("U5MR", "IMR", "NMR", "RMSE", "DEFT", "UN", "DHS")}
_WORDS |= {"se": "standard error"}
_IDENTIFIER = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)+")
_MOST_DECIMALS = 6


def in_words(label: object) -> object:
    """A name from the code, such as early_births, as words. Anything else stays as it is."""
    if not isinstance(label, str) or not (_IDENTIFIER.fullmatch(label) or label in _WORDS):
        return label
    return " ".join(_WORDS.get(word, word) for word in label.split("_"))


def heading(name: object) -> str:
    """A column's name. A symbol, such as q or p-value, keeps its case."""
    parts: Sequence[Any] = name if isinstance(name, tuple) else [name]
    text = ", ".join(str(_HEADINGS.get(part, part)) for part in parts if part not in (None, ""))
    text = re.sub(r"(\w+)_mc\b", r"Monte Carlo error of \1", text)
    text = re.sub(r"\w+", lambda word: str(in_words(word[0])), text)
    return text[0].upper() + text[1:] if re.match(r"[a-z]{2}", text) else text


def decimals(column: pd.Series) -> int:
    """The fewest that show these numbers as they were rounded."""
    values = column.to_numpy(float, na_value=np.nan)
    values = values[np.isfinite(values)]
    fitting = (n for n in range(_MOST_DECIMALS) if np.allclose(values, values.round(n), 0, 1e-9))
    return next(fitting, _MOST_DECIMALS)


def figures(column: pd.Series, digits: int) -> list[str]:
    """Numbers as text. A year has no comma."""
    if column.dropna().between(1800, 2100).all():
        return [number(value, digits).replace(",", "") for value in column]
    return [number(value, digits) for value in column]


def readable(table: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """The table on which a cell ends, as text, with its labels as the first columns."""
    if isinstance(table, pd.Series):
        table = table.to_frame("value" if table.name is None else table.name)
    columns = {}
    is_labelled = any(table.index.names) or table.index.dtype.kind != "i"
    for level, name in enumerate(table.index.names if is_labelled else ()):
        columns[heading(name).ljust(level)] = _cells(
            table.index.get_level_values(level).to_series()
        )
    for name, column in table.items():
        columns[heading(name)] = _cells(column.rename(name))
    return pd.DataFrame(columns)


def _cells(column: pd.Series) -> list[str]:
    column = column.infer_objects()
    if column.name == "p_value":
        return list(map(p_value, column))
    if column.dtype.kind in "iuf":
        return figures(column, decimals(column))
    return list(map(_cell, column))


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number(value, decimals(pd.Series([value])))
    return "–" if value is None or value is pd.NA else str(in_words(value))
