"""Every kind of source as points: a rate over a window of time, from a series of some type."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from underfive.areas.estimates import window_of
from underfive.areas.overlapping_estimates import not_overlapping
from underfive.core.births import Bools
from underfive.core.errors import DataError, counted, format_list, refuse_rows, warn
from underfive.core.labels import one_of
from underfive.direct.indicators import INDICATORS

Sources: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame]

CURVE = "UN estimate"
REGISTERS = ("register", "sample register")
TYPES = (
    *REGISTERS,
    *("DHS, direct", "MICS, direct", "other survey, direct"),
    *("census, indirect", "survey, indirect", "household deaths"),
)
# No point is taken to be surer than this, as a share of its rate. One with no standard error is
# that sure if it counts everybody.
_LEAST_ERROR, _ERROR_OF_A_SAMPLE = 0.025, 0.1
# The UN includes no indirect estimate from younger mothers, so their bias was not learnt.
_YOUNGEST_MOTHERS = 25
_NUMBERS = ["estimate", "se", "reference_date", "years", "fieldwork_from", "fieldwork_to"]
_TEXTS = {
    **{"country": None, "period": None, "indicator": "U5MR"},
    **{"kind": "birth history", "category": "", "adjustment": ""},
}
_GROUPS = ["region", "residence", "sex", "wealth", "group"]
_KINDS = (
    *("birth history", "summary birth history", "household deaths"),
    *("register", "other", CURVE),
)
_LEAST_RATE = 0.5
_WHERE = "The sources"


def points_of(sources: Sources) -> pd.DataFrame:
    """The points that `national_trend` takes from its sources, and what it assumes of each.

    Returns
    -------
    pandas.DataFrame
        `survey`, any `adjustment`, the `type` of series, `indicator` and `estimate`; the window's
        `reference_date` and its length in `years`; the date when it was `collected`; and its
        `relative_se`.

    Examples
    --------
    >>> rates = pd.DataFrame({"period": ["2010-2014"], "estimate": [80.0], "se": [4.0]})
    >>> points_of(rates)[["type", "reference_date", "years", "relative_se"]].values.tolist()
    [['other survey, direct', 2012.5, 5.0, 0.05]]
    """
    tables = [sources] if isinstance(sources, pd.DataFrame) else sources
    if not isinstance(tables, Sequence) or {type(t) for t in tables} != {pd.DataFrame}:
        raise DataError("Give a result of read_estimates, rates or brass, or a list of those.")
    parts = [_rows(table, f"source {n}").assign(given=n) for n, table in enumerate(tables, start=1)]
    rows = pd.concat(parts, ignore_index=True)
    if len(countries := set(rows["country"].dropna()) - {"(not stated)"}) > 1:
        raise DataError(
            f"The sources are of {format_list(sorted(countries))}. Take one country at a time."
        )
    rows = _each_death_once(_with_a_rate(rows))
    if "U5MR" not in set(rows["indicator"]):
        raise DataError(
            "The sources have no U5MR above zero for the whole population, other than any that "
            "the UN made or excluded. For other rates and groups, use smooth_rates."
        )
    kind = _types(rows)
    register = np.isin(kind, REGISTERS)
    everybody = register | (rows["category"].str.lower() == "census")
    unstated = np.where(everybody, _LEAST_ERROR, _ERROR_OF_A_SAMPLE)
    error = (rows["se"] / rows["estimate"]).where(rows["se"].notna(), unstated)
    end = rows["reference_date"] + rows["years"] / 2
    fieldwork = (rows["fieldwork_from"] + rows["fieldwork_to"] + 1) / 2
    collected = fieldwork.fillna(end.groupby(rows["survey"]).transform("max"))
    points = rows.assign(
        type=kind,
        collected=collected.mask(register, end),
        relative_se=error.clip(_LEAST_ERROR),
    )
    columns = ["survey", "adjustment", "type", "indicator", "estimate", "reference_date", "years"]
    return points[[*columns, "collected", "relative_se"]].reset_index(drop=True)


def whole_population(table: pd.DataFrame) -> Bools:
    """Which rows are for no region, sex or other group."""
    groups = table.filter(_GROUPS).to_numpy(object, na_value="Total")
    return (groups == "Total").all(axis=1)


def _rows(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """One table's U5MR and NMR for the whole population, each with its window."""
    table = _from_brass(table, name) if {"u5mr", "years_ago", "age"} <= set(table) else table
    if "estimate" not in table or not {"period", "reference_date"} & set(table):
        raise DataError(
            f"In the sources, {name} needs an estimate, and a period or reference_date."
        )
    table = table.reset_index(drop=True)

    def column(name: str, default: object) -> np.ndarray:
        """A table may lack any column, or any value in it."""
        if name not in table:
            return np.full(len(table), default, dtype=object)
        return table[name].to_numpy(object, na_value=default)

    whole = whole_population(table)
    if len(table) and not whole.any():
        raise DataError(f"In the sources, {name} has only regions or groups. Give its totals.")
    texts = {key: column(key, default) for key, default in (_TEXTS | {"survey": name}).items()}
    try:
        numbers = {key: column(key, np.nan).astype(float) for key in _NUMBERS}
    except (TypeError, ValueError) as error:
        raise DataError(f"In the sources, {name} has text among its numbers: {error}.") from None
    for key, known in (("indicator", INDICATORS), ("kind", _KINDS)):
        spelling = {label: one_of(key, label, known) for label in set(texts[key])}
        texts[key] = np.array(list(map(spelling.get, texts[key])), dtype=object)
    if not set(included := column("included", True)) <= {True, False}:
        raise DataError(f"In the sources, {name} must have True or False in included.")
    used = whole & included.astype(bool) & (texts["kind"] != CURVE)
    used &= np.isin(texts["indicator"], ["U5MR", "NMR"])
    columns = {key: values[used] for key, values in (texts | numbers).items()}
    rows = pd.DataFrame(columns, table.index[used])
    if "kind" not in table:
        twice = rows.duplicated(["survey", "indicator", "period"]) & rows["period"].notna()
        remedy = "Estimate the whole population, with no groups, or name each in a column survey."
        refuse_rows(twice, f"In the sources, {name}", "a period is repeated", remedy, rows.index)
    if (rows.groupby("indicator")["estimate"].max().between(0, _LEAST_RATE, "right")).any():
        raise DataError(f"In the sources, {name} has only rates under 0.5. Give them per 1,000.")
    return _with_windows(rows, name)


def _from_brass(table: pd.DataFrame, name: str) -> pd.DataFrame:
    if table["reference_date"].isna().all():
        raise DataError(f"In the sources, {name} has no dates. Give brass the date of the census.")
    if table["age"].duplicated().any():
        raise DataError(f"In the sources, {name} has several areas. Call brass without by.")
    if (young := table["age"] < _YOUNGEST_MOTHERS).any():
        warn(
            f"The trend leaves out {counted(young.sum(), 'indirect estimate')} from mothers under "
            f"{_YOUNGEST_MOTHERS}, as the UN does. Their children die more often than others."
        )
    year = (table["reference_date"] + table["years_ago"]) // 1
    return table.assign(
        estimate=table["u5mr"],
        kind="summary birth history",
        category=table.get("category", "Census"),
        fieldwork_from=year,
        fieldwork_to=year,
    )[~young]


def _with_windows(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """A point with no period is for one year. A period that the interviews cut short ends there."""
    windows = [window_of(p) if pd.notna(p) else (np.nan, np.nan) for p in rows["period"]]
    start, end = np.reshape(windows, (-1, 2)).T
    date = rows["reference_date"].to_numpy()
    date = np.where(np.isnan(date), (start + end) / 2, date)
    undated = ~((date > 1700) & (date < 2100)) & rows["estimate"].notna()
    remedy = "Give it a period in calendar years, or a reference_date such as 2012.5."
    refuse_rows(undated, f"In the sources, {name}", "a rate has no date", remedy, rows.index)
    outside = (start > 0) & ((date <= start) | (date >= end))
    remedy = "It is the middle of the time observed. Correct it, or remove that column."
    problem = "a reference_date is not inside its period"
    refuse_rows(outside, f"In the sources, {name}", problem, remedy, rows.index)
    years = np.nan_to_num(np.minimum(end - start, 2 * (date - start)).clip(1 / 12), nan=1)
    stated = rows["years"] > 0
    return rows.assign(reference_date=date, years=np.where(stated, rows["years"], years))


def _with_a_rate(rows: pd.DataFrame) -> pd.DataFrame:
    impossible = (rows["estimate"] < 0) | (rows["estimate"] >= 1000) | (rows["se"] < 0)
    impossible |= (rows["se"] >= 1000) | (rows["years"] > 100)
    refuse_rows(impossible, _WHERE, "a rate or its error is impossible", "Give them per 1,000.")
    if not (known := rows["estimate"] > 0).all():
        warn(f"The trend leaves out {counted((~known).sum(), 'rate')} of zero, or with no value.")
    return rows[known]


def _each_death_once(rows: pd.DataFrame) -> pd.DataFrame:
    """A source can be given twice, and one survey's windows can overlap."""
    point = ["indicator", "reference_date", "estimate"]
    copies = (rows.duplicated(point) & ~rows.duplicated([*point, "given"])).to_numpy()
    windows = rows["reference_date"].to_numpy()[:, None] + np.outer(rows["years"], [-0.5, 0.5])
    series = pd.factorize(rows["survey"].astype("str") + rows["indicator"].astype("str"))[0]
    adjusted = (rows["adjustment"] != "").to_numpy()
    kept, own = ~copies, ~copies & rows["period"].notna().to_numpy()
    kept[own] = not_overlapping(windows[own], series[own], adjusted[own])
    if not kept.all():
        warn(
            f"The trend leaves out {counted((~kept).sum(), 'rate')} of "
            f"{format_list(rows['survey'][~kept].unique())}, as a copy, or because the same deaths "
            "are in another window of that survey."
        )
    return rows[kept]


def _types(rows: pd.DataFrame) -> np.ndarray:
    kind, category = rows["kind"].to_numpy(), rows["category"].astype("str").str.lower().to_numpy()
    rules = {
        "sample register": category == "svr",
        "register": (kind == "register") | (category == "vr"),
        "census, indirect": (kind == "summary birth history") & (category == "census"),
        "survey, indirect": kind == "summary birth history",
        "household deaths": (kind == "household deaths") | (category == "life table"),
        "DHS, direct": category == "dhs",
        "MICS, direct": category == "mics",
    }
    return np.select(list(rules.values()), list(rules), "other survey, direct")
