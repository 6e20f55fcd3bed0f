"""Read published rates as they were downloaded, into one tidy table."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from underfive.areas.estimates import windows_of
from underfive.core.errors import DataError, format_list
from underfive.core.labels import FEMALE, MALE, is_one_of
from underfive.files.account import IGNORE, Where, ask
from underfive.files.countries import find_country
from underfive.files.sources import Source
from underfive.files.table import Table
from underfive.files.words import answer_key, yes_or_no
from underfive.read.kinds.estimates.labels import WHOLE, indicator_of
from underfive.read.kinds.estimates.plain import BY_AREA, OPTIONAL, table_of_rates
from underfive.read.kinds.estimates.publishers import NAMES, published_rates, publisher_of
from underfive.read.options import Answers, Sheets, takes_mapping
from underfive.read.pipeline import read
from underfive.read.roles import Named
from underfive.read.spec import File
from underfive.read.workbook.load import MappingFile

COLUMNS = [
    *("country", "region", "survey", "period", "indicator", "estimate", "se", "lower", "upper"),
    *("reference_date", "years", "sex", "wealth", "group"),
    *("kind", "adjustment", "included", "fieldwork_from", "fieldwork_to", "parent", "category"),
]
_EVERYBODY = ("total", "all", "both", "both sexes", "national", "ensemble")
_GROUPS = ["sex", "wealth", "group"]
_PLAIN = table_of_rates(
    BY_AREA[1:], [*(c for c in COLUMNS if c not in BY_AREA[1:]), *OPTIONAL, "residence"]
)


@takes_mapping
def read_estimates(
    source: Source,
    *,
    country: str | None = None,
    groups: bool = False,
    columns: Named | None = None,
    mapping: MappingFile = None,
    answers: Answers = None,
    sheets: Sheets = None,
    decimal: str | None = None,
    where: Where = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """Read published rates from UN IGME, UNICEF, the World Bank or DHS, or a table of your own.

    The rows that have a `period` and an `se` go as they are into `separate_rates`, `agreement` and
    `smooth_rates`. Those refuse a survey that is there twice, as adjusted and as reported, or for
    five years and for ten: choose by the columns below, or with `one_copy_each`.

    Parameters
    ----------
    source
        The file as it was downloaded: CSV, Excel, the API's JSON, or a ZIP of one.
    country
        Read only this country, by its name in English or French or its ISO code.
    groups
        By default only the rows for the whole population of a country or region are taken, unless
        the file has none. True takes the sexes, wealth groups and other groups too.
    columns
        For a table of your own, its column for any role: `period`; `estimate`; `se`, or the 95%
        bounds `lower` and `upper`; and optionally `residence`, or any other column of the result.
        With no `indicator`, the rates are U5MR.
    mapping, answers, sheets, decimal, where, encoding, skip_bad_rows
        As for `read_births`.

    Returns
    -------
    pandas.DataFrame
        `country`; `region`, missing for a nation; `survey`; `period`, missing for an indirect
        estimate; `indicator`; `estimate`, `se`, `lower` and `upper` per 1,000, where published;
        `reference_date`; the `years` in the period; `sex`, `wealth` and any other `group`, or
        "Total"; the `kind` of source: "birth history", "summary birth history", "household
        deaths", "register", "other", or "UN estimate", whose bounds are 90% ones; any
        `adjustment`; whether the UN `included` it; the years `fieldwork_from` and `fieldwork_to`;
        the `parent` of a region that is listed as a part of another; and the publisher's `category`
        of the source, such as "DHS", "MICS" or "Census".
        `reading_account` says how each was worked out.

    Examples
    --------
    >>> row = {"CountryName": "A", "SurveyYearLabel": "2014", "Indicator": "Infant mortality rate"}
    >>> row |= {"ByVariableLabel": "Ten years preceding the survey", "Value": 50}
    >>> table = read_estimates(pd.DataFrame([row | {"CILow": 42, "CIHigh": 58}]))
    >>> table[["period", "indicator", "se"]].values.tolist()
    [['2005-2014', 'IMR', 4.0]]
    """
    return read(ESTIMATES, **locals())


def _likeness(table: Table, file: File) -> tuple[int, ...]:
    return (True,) if publisher_of(table) else (False, *_PLAIN.likeness(table, file))


def _assign(file: File) -> File:
    if (publisher := publisher_of(file.table)) is None:
        try:
            return _PLAIN.assign(file)
        except DataError as error:
            raise DataError(
                f"{file.table.name} is not a download of {NAMES}. {error}",
                options=error.options,
            ) from None
    table, account = publisher.long(file.table), file.account
    if others := [t.sheet for t in file.tables if t.name != table.name and publisher_of(t)]:
        ask(
            f"{account.file}: {format_list(others)} has rates too, and was not read. Save it alone."
        )
    account.warn_unused_option("columns", file.options.columns, "its publisher's are known")
    found = publisher.columns(table)
    if "estimate" not in found:
        raise DataError(f"{table.name} has no column of values. Download it again, whole.")
    account.programme, account.columns = True, found
    account.use({IGNORE: [name for name in table.columns if name not in account.columns.values()]})
    return replace(file, table=table, roles={role: (name,) for role, name in found.items()})


def _decode(file: File) -> pd.DataFrame:
    if publisher := publisher_of(file.table):
        return published_rates(file, publisher)
    return _in_our_words(_PLAIN.decode(file), file)


def _in_our_words(rows: pd.DataFrame, file: File) -> pd.DataFrame:
    """A table of the user's own, or a result of `read_estimates` that was saved."""
    rows = rows.assign(country=rows.get("country", "(not stated)"), kind=rows.get("kind", "other"))
    rows["survey"] = rows.get("survey", "your table")
    if "reference_date" not in rows:
        with suppress(DataError):
            middles = windows_of(rows["period"]).mean(axis=1)
            rows["reference_date"] = np.where(middles > 0, middles, np.nan)
    names = rows.get("indicator", pd.Series("U5MR", rows.index)).astype(object)
    rows["indicator"] = names.map(indicator_of).fillna(names)
    for name in rows.columns.intersection([*_GROUPS, "residence"]):
        labels = rows[name].astype(object)
        rows[name] = labels.mask(labels.isna() | is_one_of(labels, _EVERYBODY), WHOLE)
    if "sex" in rows:
        for sex, words in (("Female", FEMALE), ("Male", MALE)):
            rows["sex"] = rows["sex"].mask(is_one_of(rows["sex"], words), sex)
    if "residence" in rows:
        place = rows.pop("residence").map(str)
        rows["group"] = ("Residence: " + place).mask(place == WHOLE, rows.get("group", WHOLE))
    if "included" in rows:
        said = rows["included"].dropna().map(answer_key)
        meant = said.map({"1": 1.0, "0": 0.0}).fillna(said.map(yes_or_no))
        unclear = rows.index.isin(said.index[meant.isna()])
        file.column("included").refuse(unclear, "an answer is not understood", "Write yes or no.")
        rows["included"] = meant.astype("boolean")
    return rows


def _finish(rows: pd.DataFrame, file: File) -> pd.DataFrame:
    account, name, country = file.account, file.table.name, file.options.country

    def keep(chosen: pd.Series, others: str) -> pd.DataFrame:
        account.leave_out((~chosen).sum(), others)
        return rows[chosen]

    if country and len(rows):
        named = rows["country"] == find_country(country, rows["country"].unique(), name)
        account.count("of which other countries", (~named).sum())
        rows = rows[named]
    rows = rows.assign(**{group: WHOLE for group in _GROUPS if group not in rows})
    columns = [*COLUMNS, *rows.filter(["exposed", "flags"])]
    rows = keep(rows["estimate"].notna(), "rows with no value").reindex(columns=columns)
    if not file.options.groups:
        whole = (rows[_GROUPS] == WHOLE).all(axis=1)
        any_whole = whole.groupby([rows["country"], rows["indicator"]], dropna=False).transform(
            "any"
        )
        rows = keep(whole | ~any_whole, "rows for a sex or another group (groups=True takes them)")
    rows = keep(~rows.duplicated(), "rows that repeat another")
    _ask_of_hidden_groups(rows, name)
    if rows.empty:
        raise DataError(f"{name} has no neonatal, infant, child or under-five rate.")
    rows = rows.astype({"included": "boolean", "region": "str", "period": "str"})
    account.rows_out = {"estimates": len(rows)}
    return rows.assign(adjustment=rows["adjustment"].replace(np.nan, "")).reset_index(drop=True)


def _ask_of_hidden_groups(rows: pd.DataFrame, name: str) -> None:
    """Rows that differ only in their values are for places or groups that were not recognised."""
    labels = [column for column in COLUMNS if column not in ("estimate", "se", "lower", "upper")]
    # The UN's sources can have two points for one date.
    alike = rows.duplicated(labels) & rows["included"].isna()
    if alike.any():
        ask(
            f"{name} has several rates for the same place, group and time, as for "
            f"{rows['country'][alike].iloc[0]} in {rows['period'][alike].iloc[0]}. If a column "
            "that was not read tells them apart, pick one of its values with where=."
        )


ESTIMATES = replace(
    _PLAIN,
    likeness=_likeness,
    assign=_assign,
    decode=_decode,
    finish=_finish,
)
