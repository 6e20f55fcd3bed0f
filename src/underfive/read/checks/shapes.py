"""Shapes of table that no roles can describe. They are named, and never parsed."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from underfive.files.sources import UNNAMED
from underfive.files.table import Table
from underfive.read.kinds.estimates.publishers import publisher_of

_NUMBER = r"-?[\d.,' ]+"
_PERIOD = r"(19|20)\d\d(\.0)?( ?[-–/] ?\d{2,4})?"
_AGE_GROUP = r"[1-4][05] ?(?:-|–|to|à|a) ?[1-4][49]\b.*"
_DATE = r".*\b(?:19|20)\d\d\b.*"


class Shape(NamedTuple):
    """What is wrong, and the name of the template to paste the table into."""

    cause: str
    template: str

    def __str__(self) -> str:
        return (
            f"{self.cause} We cannot read that shape: paste it into the template {self.template}."
        )


def unreadable_shape(tables: Sequence[Table]) -> Shape | None:
    """That of the first table that has one, going by its first rows."""
    return next(filter(None, (_shape(t) for t in tables if not publisher_of(t))), None)


def _shape(table: Table) -> Shape | None:
    rows = [] if table.sample is None else [table.columns, *table.sample]
    cells = (
        pd.DataFrame([dict(enumerate(row)) for row in rows])
        .fillna("")
        .map(lambda cell: str(cell).strip())
    )
    cells = cells.replace(UNNAMED, "").pipe(lambda c: c.loc[(c != "").any(axis=1), (c != "").any()])
    if len(cells) < 2:
        return None

    def are(pattern: str) -> pd.DataFrame:
        return cells.map(lambda cell: bool(re.fullmatch(pattern, cell)))

    filled, numbers, ages, years = cells != "", are(_NUMBER), are(_AGE_GROUP), are(_PERIOD)
    causes, by_age = [], ages.sum().max() >= 5
    template = (
        "census_totals.csv"
        if by_age
        else "births.csv"
        if are(_DATE)[2:].mean().max() > 0.5
        else "counts.csv"
    )
    second_is_text = filled.iloc[1] & ~numbers.iloc[1] & (numbers[2:].mean() > 0.7)
    if not filled.iloc[0].all() and (
        second_is_text.sum() >= 2 or years.iloc[1].sum() >= 2 > numbers.iloc[0].sum()
    ):
        causes.append("two rows of headings")
    if not by_age and (years[:2].sum(axis=1) >= [2, max(2, cells.shape[1] - 1)]).any():
        causes.append("years across the top")
        template = "regional_rates.csv" if len(cells) > 2 else "national_rates.csv"
    if by_age:
        column = ages.sum().idxmax()
        labels = cells[column][1:]
        names = labels[(labels != "") & ~labels.str.contains(r"\d")]
        if labels[ages[column][1:]].duplicated().any() and names.nunique() > 1:
            causes.append("areas among the age groups")
    first = filled.iloc[1:, 0]
    if (
        template == "births.csv"
        and not causes
        and first.iloc[0]
        and 2 <= first.sum() < 0.7 * len(first)
    ):
        causes.append("each mother written once, above her children")
    return Shape(f"{table.name} has {', and '.join(causes)}.", template) if causes else None
