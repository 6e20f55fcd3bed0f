"""Rows that name no area, and rows that are the sum of others."""

from itertools import combinations

import numpy as np
import pandas as pd

from underfive.core.errors import format_list
from underfive.files.account import ask, object_to
from underfive.files.column import is_blank
from underfive.files.privacy import quoted
from underfive.read.spec import F, File

# With more areas than this, some pair adds up to a third by chance.
_FEW_AREAS = 12
# Smaller counts add up by chance.
_ENOUGH_CHILDREN, _ENOUGH_DEATHS = 200, 5


def check_rows(file: F) -> F:
    """The file, with any area that a printed table names only once filled in."""
    if not file.counted or file.account.programme:
        return file
    if "filling down" not in file.kind.skips:
        for name in file.areas:
            file = _filled_down(file, name)
    if file.kind.count:
        _ask_of_sums(file, file.kind.count(file).fillna(0))
    return file


def _filled_down(file: F, name: str) -> F:
    """A table names each area once, in merged cells or in its first row."""
    column = file.table.column(file.frame, name)
    if not (blank := is_blank(column.values)).any() or blank[0]:
        return file
    filled = file.with_rows(file.frame.assign(**{name: file.frame[name].mask(blank).ffill()}))
    keys = [*file.areas, *(file.roles[role][0] for role in file.kind.unique if role in file.roles)]
    # A blank can also be an area of its own, such as the nation below its regions.
    before, after = (rows.frame.duplicated(keys).any() for rows in (file, filled))
    if file.kind.unique and after and not before:
        ask(f"{column.where} is blank in some rows, which were taken for no area. Name theirs.")
        return file
    file.account.means(name, "blank", "the same as above")
    # There is no doubt if only filling in makes the rows differ, or if there is one area.
    if not (file.kind.unique and not after and (before or (~blank).sum() == 1)):
        ask(f"{column.where} is blank in some rows, which were taken for the area above. Are they?")
    return filled


def _ask_of_sums(file: File, counts: pd.DataFrame) -> None:
    """Compare whole areas, and also single rows unless those are age groups."""
    step, area = file.group_numbers(file.roles.get("step", ())), file.group_numbers(file.areas)
    counts = counts.assign(row=np.arange(len(counts)))
    sums = {"children": "sum", "deaths": "sum", "row": "min"}
    found: set[int] = set()
    for unit in [area] if "age" in file.roles else [area, counts["row"].to_numpy()]:
        units = counts.groupby([step, unit]).agg(sums).sort_values("row")
        for _, own in units.groupby(level=0):
            found |= set(own["row"][_sums_others(own[["children", "deaths"]].to_numpy())])
    if found:
        rows = file.frame.iloc[sorted(found)]
        named = f" ({format_list(map(quoted, rows[file.areas[-1]]))})" if file.areas else ""
        object_to(
            f"{file.table.name}: the counts from data row {format_list(rows.index + 1)}{named} are "
            "the sums of others. If that is a total, remove it, or its people are counted twice."
        )


def _sums_others(counts: np.ndarray) -> np.ndarray:
    """Which rows are the sum of the rows just above or just below them, or of any two of a few."""
    counts = np.round(counts, 3)
    ends = np.vstack([[0, 0], counts.cumsum(axis=0)])
    place = {tuple(end): number for number, end in enumerate(ends.round(3))}
    pairs = combinations(counts[counts[:, 0] > 0], 2) if len(counts) <= _FEW_AREAS else ()
    of_two = {tuple((first + second).round(3)) for first, second in pairs}
    found = np.zeros(len(counts), dtype=bool)
    for row, own in enumerate(counts):
        start = place.get(tuple((ends[row] - own).round(3)), row)
        end = place.get(tuple((ends[row + 1] + own).round(3)), row)
        found[row] = row - start >= 2 or end - row >= 3 or tuple(own) in of_two
    return found & (counts[:, 0] >= _ENOUGH_CHILDREN) & (counts[:, 1] >= _ENOUGH_DEATHS)
