"""The publishers whose downloads are known, and what reading them has in common."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from underfive.core.errors import DataError
from underfive.core.labels import name_key
from underfive.files.sources import open_tables
from underfive.files.table import Table
from underfive.read.account import Account
from underfive.read.kinds.estimates import dhs, igme, years_as_columns
from underfive.read.kinds.estimates.labels import indicator_of
from underfive.read.spec import File

NAMES = "UN IGME, UNICEF, the World Bank, DHS's API, HDX or STATcompiler"
_NUMBERS = ("estimate", "se", "lower", "upper", "reference_date", "years")
# UNICEF can write a heading as "SEX:Sex", and then its cells as "F: Female".
_CODE = r"^[A-Z\d_.-]+: ?"


@dataclass(frozen=True)
class Publisher:
    """A download's `headings` by role, and how its rows become ours. Some need a `long` table."""

    headings: Mapping[str, Sequence[str]]
    tidy: Callable[[pd.DataFrame, Table], pd.DataFrame]
    long: Callable[[Table], Table] = lambda table: table

    def columns(self, table: Table) -> dict[str, str]:
        """The column for each role. Where a code stands beside a label, that is the label's."""
        columns = sorted(table.columns, key=lambda name: not name.isupper())
        keys = {name_key(part): name for name in columns for part in name.split(":", 1)}
        found = {
            role: [keys[key] for key in map(name_key, names) if key in keys]
            for role, names in self.headings.items()
        }
        return {role: table.require(names[0], role) for role, names in found.items() if names}


_UN, _DHS = Publisher(igme.HEADINGS, igme.tidy), Publisher(dhs.HEADINGS, dhs.tidy)


def publisher_of(table: Table) -> Publisher | None:
    """Whose download a table is, if it is one."""
    if years_as_columns.fits(table):
        return Publisher(igme.HEADINGS, igme.tidy, years_as_columns.in_rows)
    if "indicator" not in {name_key(name.partition(":")[0]) for name in table.columns}:
        return None
    if "country" in (roles := _UN.columns(table)) and roles.keys() & {"series", "time"}:
        return _UN
    if _DHS.columns(table).keys() >= {"country", "estimate", "fieldwork"}:
        return _DHS
    if any(map(dhs.SURVEY.fullmatch, table.columns)):
        return Publisher(dhs.HEADINGS, dhs.tidy, dhs.from_surveys_as_columns)
    return None


def is_download(path: str, encoding: str | None) -> bool:
    """Whether a file has a publisher's layout."""
    with open_tables(str(path), Account(encoding=encoding)) as tables:
        return any(map(publisher_of, tables))


def published_rates(file: File, publisher: Publisher) -> pd.DataFrame:
    """The rows that are rates of ours, in our columns."""
    name = file.roles["indicator"][0]
    meant = {
        text: indicator_of(re.sub(_CODE, "", str(text).strip()))
        for text in file.frame[name].unique()
    }
    for text in filter(meant.get, meant):
        file.account.means(name, text, meant[text])
    indicator = file.frame[name].astype(object).map(meant)
    if indicator.isna().all():
        raise DataError(f"{file.table.name} has no neonatal, infant, child or under-five rate.")
    file = file.with_rows(file.frame.assign(**{name: indicator}))
    file = file.without(indicator.isna(), "rows of tags, notes or other indicators")
    found: dict[str, object] = {r: np.nan if r in _NUMBERS else "" for r in publisher.headings}
    for role, column in file.columns().items():
        codes, text = column.distinct()
        if re.match(_CODE, file.roles[role][0]):
            text = text.str.replace(_CODE, "", regex=True)
        text = np.append(text.str.removesuffix(".0").to_numpy(object), "")
        found[role] = column.numbers() if role in _NUMBERS else text[codes]
    return publisher.tidy(pd.DataFrame(found, file.frame.index), file.table)
