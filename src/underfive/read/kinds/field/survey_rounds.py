"""Put the steps of a field file, such as baseline and end line, in one order for all its areas."""

import re
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, format_list
from underfive.core.labels import simplify
from underfive.files.account import FileAccount, ask
from underfive.files.column import Column
from underfive.files.written_dates import month_number, read_dates
from underfive.read.words import step_rank, with_ordinals

_YEAR = r"(?<!\d)((?:19|20)\d\d)(?!\d)"


def order_steps(
    table: pd.DataFrame, dates: np.ndarray | None, order: Sequence[Any], account: FileAccount
) -> dict[str, Any]:
    """`steps`, as text from first to last, and `steps_by`, what decided. Both may be empty.

    `table` has a row for each row of the file, with `step` and perhaps `area`.
    `dates` are in years.
    """
    if "step" not in table:
        account.warn_unused_option("order", len(order), "there is no column for the step")
        return {}
    rows = pd.DataFrame({"area": table.get("area", 0), "step": table["step"]})
    rows = rows.dropna().astype(object).map(str)
    labels = list(rows["step"].unique())
    _ask_of_steps(rows, dates, account.file)
    # Next year's file has a step that the workbook's order lacks.
    if (
        account.workbook
        and len(order)
        and not set(map(simplify, labels)) <= set(map(simplify, order))
    ):
        ask(f"{account.workbook} does not list every step in its order: {format_list(labels, 12)}.")
        order = ()
    if len(order):
        steps, basis = _as_given(labels, order), "as you gave it"
    else:
        keys = {
            "by date": pd.Series(np.nan if dates is None else dates, table.index),
            "by the dates in their names": rows["step"].map({s: written_date(s) for s in labels}),
            "by their names": rows["step"].map(_ranks(labels)),
            "by their numbers": rows["step"].map(_numbers(labels)),
            "as they first appear in each area": pd.Series(np.arange(len(table)), table.index),
        }
        found = (
            (_sorted(rows.assign(key=key), "min" if "appear" in why else "median"), why)
            for why, key in keys.items()
        )
        steps, basis = next((pair for pair in found if pair[0]), ([], ""))
    account.about["order of the steps"] = f"{', '.join(steps)} ({basis})" if steps else "not known"
    account.assumed["order"] = steps
    return {"steps": steps, "steps_by": basis}


def _ask_of_steps(rows: pd.DataFrame, dates: np.ndarray | None, file: str) -> None:
    held = pd.crosstab(rows["area"], rows["step"]) > 0
    if lacking := [
        f"{area} lacks {format_list(own.index[~own])}"
        for area, own in held.iterrows()
        if not own.all()
    ]:
        ask(
            f"{file}: not every area has every step ({'; '.join(lacking[:6])}). Is a name spelt "
            f"in two ways, or a survey missing?"
        )
    if dates is not None:
        middles = pd.Series(dates).groupby([rows["area"], rows["step"]]).median().sort_values()
        if (middles.groupby("area").diff() < 0.25).any() and (middles % 1 > 0).any():
            ask(
                f"{file}: the dates of {format_list(held.columns)} are under three months apart, "
                "so they count mostly the same months. Are they parts of one survey, and no "
                "steps?"
            )


def in_rounds(years: pd.Series) -> bool:
    """Whether dates fall into rounds, with over a year between them. A stray date is no round."""
    dates = np.sort(years.dropna())
    return bool((np.diff(dates[len(dates) // 50 : len(dates) - len(dates) // 50]) > 1).any())


def column_dates(column: Column) -> np.ndarray:
    """A column of dates or years, as years with a fraction. They only need to sort."""
    codes, text = column.distinct()
    written = np.array([*map(written_date, text), np.nan])[codes]
    try:
        (parts,) = read_dates([column.lenient()], None)
    except DataError:
        return written
    exact = parts[:, 0] + (parts[:, 1] - 1) / 12
    return np.where(np.isnan(exact), written, exact)


def written_date(label: str) -> float:
    """The first year in a label such as "March 2019", with its month if it has one."""
    text = simplify(label)
    text = re.sub(r"^(?:\d\d?[/.-])?(\d\d?[/.-])(\d\d)$", r"\g<1>20\2", text)
    if not (year := re.search(_YEAR, text)):
        return np.nan
    months = [*re.findall(_YEAR + r"-(\d\d?)\b", text), *re.findall(r"^()(\d\d?)[/-]\d{4}$", text)]
    named = filter(None, map(month_number, re.findall("[a-z]+", text)))
    month = next(named, int(months[0][1]) if months else 1)
    return int(year[1]) + ((month - 1) / 12 if month <= 12 else 0)


def _ranks(labels: list[str]) -> dict[str, float]:
    """The words' order within the numbers', as in "end of phase 1" and "start of phase 2"."""
    numbers = {label: re.findall(r"\d+", label) for label in labels}
    numbered = all(len(found) == 1 for found in numbers.values())
    return {s: step_rank(s) + (100 * int(numbers[s][0]) if numbered else 0) for s in labels}


def _numbers(labels: list[str]) -> dict[str, float]:
    """The numbers of labels such as "round 1" and "round 2", or "1-x" and "2-y"."""
    written = {label: with_ordinals(label) for label in labels}
    alike = len({re.sub(r"\d+", "", text) for text in written.values()}) == 1
    pattern = r"\D*(\d+)\D*" if alike else r"(\d+) ?[-.)_]\D+"
    found = {label: re.fullmatch(pattern, text) for label, text in written.items()}
    return {label: float(number[1]) if number else np.nan for label, number in found.items()}


def _sorted(rows: pd.DataFrame, middle: str) -> list[str]:
    """The one order that fits every area's keys, or none if they tie, are missing or disagree."""
    keys = rows.groupby(["area", "step"])["key"].agg(middle).sort_values(kind="stable")
    graph = TopologicalSorter({step: () for _, step in keys.index})
    for _, own in keys.groupby("area"):
        if own.isna().any() or own.duplicated().any():
            return []
        for (_, earlier), (_, later) in pairwise(own.index):
            graph.add(later, earlier)
    try:
        return list(graph.static_order())
    except CycleError:
        return []


def _as_given(labels: list[str], order: Sequence[Any]) -> list[str]:
    place = {simplify(step): index for index, step in enumerate(order)}
    if missing := [label for label in labels if simplify(label) not in place]:
        raise DataError(
            f"order= lacks the step {format_list(missing)}. List every step, earliest first.",
            options=["order"],
        )
    return sorted(labels, key=lambda label: place[simplify(label)])
