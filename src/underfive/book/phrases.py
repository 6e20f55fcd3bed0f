"""Numbers, names and verdicts, written for a sentence or a table's cell."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd


def plain(text: object) -> str:
    """Somebody's text, such as a region's name, made safe to put into a Markdown sentence."""
    return re.sub(r"([\\`*_{}\[\]$&|~#%:])", r"\\\1", " ".join(str(text).split()))


def listed(items: Iterable[object], none: str = "none") -> str:
    """Names joined with commas and 'and', made safe as by `plain`."""
    *first, last = [plain(item) for item in items] or [none]
    return f"{', '.join(first)} and {last}" if first else last


def number(value: float, digits: int = 1, sign: bool = False) -> str:
    """A number rounded for reading; a dash if it is missing."""
    if pd.isna(value):
        return "–"
    sign = sign and round(value, digits) != 0
    return format(value, f"{'+' if sign else ''}z,.{digits}f").replace("-", "−").replace("inf", "∞")


def percent(share: float, digits: int = 0, sign: bool = False) -> str:
    """A share written as a percentage."""
    return "–" if pd.isna(share) else number(100 * share, digits, sign) + "%"


def rate(value: float) -> str:
    """A rate per 1,000, with a decimal while it is under 100."""
    return number(value, 1 if value < 99.95 else 0)


def count(value: float) -> str:
    """An estimated number of people, to two significant figures or, from a million, three."""
    if value < 10:
        return "under 10"
    return number(float(f"{value:.{2 if value < 1e6 else 3}g}"), 0)


def chance(share: float) -> str:
    """No forecast is certain."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else percent(share)


def span(shares: Iterable[float], digits: int = 0, sign: bool = False) -> str:
    """The least and the greatest of some shares, as percentages."""
    ends = [
        percent(end, digits, sign)
        for end in pd.Series(list(shares), dtype=float).agg(["min", "max"])
    ]
    return " to ".join(dict.fromkeys(ends))


def interval(row: Any, digits: int = 1, value: str = "estimate") -> Any:
    """An estimate with its bounds, such as '150.1 (137.4 to 163.7)', for a row or for a table."""
    if isinstance(row, pd.DataFrame):
        return pd.Series([interval(r, digits, value) for _, r in row.iterrows()], row.index, "str")
    centre, lower, upper = (number(row[name], digits) for name in (value, "lower", "upper"))
    return centre if "–" in (centre, lower) else f"{centre} ({lower} to {upper})"


def p_value(value: float) -> str:
    """A p-value for reading."""
    return "under 0.001" if value < 0.001 else number(value, 3)


def direction(change: Any) -> str:
    """What a difference and its interval show, in words."""
    if pd.isna(change["lower"]):
        return "cannot be told"
    return (
        "a fall" if change["upper"] < 0 else "a rise" if change["lower"] > 0 else "no clear change"
    )


def heaping(index: Any) -> str:
    """What a heap index and its interval show, in words."""
    if pd.isna(index["heap_index"]):
        return "no deaths at these ages"
    if pd.isna(index["lower"]):
        return "cannot be judged without an interval"
    return "heaping" if index["lower"] > 1 else "no clear heaping"
