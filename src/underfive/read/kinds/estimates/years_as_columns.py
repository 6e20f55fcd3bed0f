"""UN IGME's workbook and the World Bank's files, which have a column for each year."""

import re
from dataclasses import replace

import pandas as pd

from underfive.core.errors import DataError
from underfive.core.labels import name_key
from underfive.files.column import is_blank
from underfive.files.table import Table

_YEAR = re.compile(r"(?:(U5MR|IMR|NMR|CMR)\.|X)?((?:19|20)\d\d)(?:[.,][05])?(?: \[YR\d+\])?")
_SEX = r"(?i),? ?\b((?:fe)?male)\b"
_IN_TITLE = {
    "U5MR": r"\bU5MR\b|under.five mortality rate",
    "IMR": r"\bIMR\b|infant mortality rate",
    "NMR": r"\bNMR\b|\bneonatal mortality rate",
}
_PARTS = ("uncertaintybounds", "quantile")
_BOUNDS = {"median": "OBS_VALUE", "lower": "Lower Bound", "upper": "Upper Bound"}


def fits(table: Table) -> bool:
    """Whether a table has countries in rows and years in columns, and names what it holds."""
    years = [found for found in map(_YEAR.fullmatch, table.columns) if found]
    if not years or not _column(table, "countryname"):
        return False
    if _column(table, *_PARTS):
        return any(found[1] for found in years) or bool(_indicator(table) or _rate_in_title(table))
    return bool(_column(table, "indicatorcode", "seriescode") and _indicator(table))


def in_rows(table: Table) -> Table:
    """The same values, with a row for each year, under the headings of UNICEF's downloads."""
    years = {name: found for name in table.columns if (found := _YEAR.fullmatch(name))}
    if any(table.columns.count(name) > 1 for name in years):
        raise DataError(f"{table.name} has each year twice, as for two sexes. Keep one set.")
    bound, indicator = _column(table, *_PARTS), _indicator(table)
    # Other years' columns, such as the numbers of deaths, are no labels.
    labels = [n for n in table.columns if n and not re.search(r"\d{4}", n)]
    rows = table.whole([*labels, *years]).melt(labels, var_name="heading", value_name="value")
    rows = rows[~is_blank(rows["value"]) & (rows["value"] != "..")]
    in_heading = rows["heading"].map({name: found[1] for name, found in years.items()})
    named = (
        rows[indicator].astype("str") if indicator else pd.Series(_rate_in_title(table), rows.index)
    )
    sex = (named if indicator else named + _sex_in_title(table)).astype("str").str.extract(_SEX)[0]
    rows = rows.assign(
        Indicator=in_heading.fillna(named.str.replace(_SEX, "", regex=True)),
        Sex=rows.get("Sex", rows.get("Subgroup", sex.str.capitalize())),
        TIME_PERIOD=rows["heading"].map({name: found[2] for name, found in years.items()}),
        part=rows[bound].astype("str").map(name_key).map(_BOUNDS) if bound else "OBS_VALUE",
    )
    keys = [name for name in rows if name not in (bound, "heading", "value", "part")]
    if rows["part"].isna().any() or rows.duplicated([*keys, "part"]).any():
        raise DataError(
            f"{table.name} must have one row for each country and rate, or one each of Lower, "
            "Median and Upper. Download it again, and leave its rows as they are."
        )
    rows = rows.set_index([*keys, "part"])["value"].unstack().reset_index()
    # The World Bank's "series" is an indicator, and the UN's is a source.
    rows = rows.drop(columns="Series Name", errors="ignore")
    return replace(table, columns=list(rows), read=lambda names: [rows[names]], sample=None)


def _column(table: Table, *keys: str) -> str | None:
    return next((name for name in table.columns if name_key(name) in keys), None)


def _indicator(table: Table) -> str | None:
    return _column(table, "indicatorname", "seriesname", "indicator")


def _titles(table: Table) -> str:
    return " ".join(str(row[0]) for row in table.cells[:20] if len(row))


def _sex_in_title(table: Table) -> str:
    sexes = {sex.lower() for sex in re.findall(_SEX, f"{table.sheet} {_titles(table)}")}
    return f" {sexes.pop()}" if len(sexes) == 1 else ""


def _rate_in_title(table: Table) -> str:
    """The one rate that the sheet's name gives, or else the titles above its header."""
    if re.search("(?i)deaths", table.sheet):
        return ""
    for text in (table.sheet or table.name.replace("_", " "), _titles(table)):
        if len(found := [r for r, words in _IN_TITLE.items() if re.search(words, text, re.I)]) == 1:
            return found[0]
    return ""
