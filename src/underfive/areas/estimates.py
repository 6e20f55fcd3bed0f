"""A table of direct estimates, checked and turned into evidence, with its windows in years."""

import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import special

from underfive.core.births import Floats
from underfive.core.dates import decimal_year, parse_month
from underfive.core.errors import DataError, counted, format_list, refuse_rows, warn
from underfive.core.flags import conditions_of
from underfive.direct.separate import check_rates_table, with_periods

# Keeps the algebra stable. It is a relative error of a hundredth of a percent.
_MOST_PRECISE = 1e8
ENDS = ["start", "end"]
_NUMBERS = ("estimate", "se", "exposed", "reference_date")


@lru_cache(5000)
def window_of(label: object) -> tuple[float, float]:
    """A period's start and end in years. Years before a survey are negative."""
    text = re.sub(r"\s*[-–—]\s*", "-", str(label).strip()).removesuffix(".0")
    if months := re.fullmatch(r"(\d{4}-\d\d) to (\d{4}-\d\d)", text):
        start, end = decimal_year([parse_month(months[1]), parse_month(months[2]) + 1]).tolist()
        return start, end
    if years := re.fullmatch(r"(\d+)(?:-(\d+))?", text):
        first, last = int(years[1]), int(years[2] or years[1])
        if 1000 <= first <= last <= 9999:
            return first, last + 1
        if first <= last < 50 and not re.match(r"0\d", text):
            return -last - 1, -first
    raise DataError(
        f"The period {label!r} is not understood. Write it as 2014, 2010-2014 or, in years before "
        "a survey, 0-4."
    )


def windows_of(labels: Iterable[object]) -> Floats:
    """A row with the start and the end of each period."""
    return np.array([window_of(label) for label in labels], dtype=float)


def prepare(estimates: pd.DataFrame, area: str | None) -> tuple[pd.DataFrame, float | None]:
    """The rows with `label`, `survey`, `start` and `end`; and, for windows that are counted back
    from a survey, its date, which is 0 if the table does not tell it."""
    if not isinstance(estimates, pd.DataFrame):
        raise DataError("Give the estimates as a table, such as a result of rates.")
    if missing := [n for n in (area, "period", "estimate", "se") if n and n not in estimates]:
        raise DataError(
            f"The table has no column {format_list(missing)}, only "
            f"{format_list(estimates.columns, 20)}. Give a result of rates, or published rates "
            "with the area, period, estimate and se."
        )
    numbers = [
        name for name in estimates if estimates[name].dtype.kind in "iuf" and name in _NUMBERS
    ]
    rows = with_periods(estimates).astype(dict.fromkeys(numbers, float))
    rows = rows.assign(
        label=rows[area].astype(object) if area else "",
        indicator=rows.get("indicator", "U5MR"),
        survey=pd.factorize(rows["survey"], sort=True, use_na_sentinel=False)[0]
        if "survey" in rows
        else 0,
        period=rows["period"].astype(str),
    )
    refuse_rows(rows["label"].isna(), "The table of rates", f"{area} is blank", "Leave those out.")
    if rows["se"].isna().all():
        raise DataError(
            "No estimate has a standard error, and smoothing needs them. For a file of births, "
            "name "
            "its clusters or give its design effect.",
            options=["columns", "design_effect"],
        )
    # One cluster gives an estimate but no standard error.
    alone = rows["se"].isna() & rows["estimate"].notna() & ("exposed" in rows)
    check_rates_table(
        rows.assign(se=rows["se"].mask(alone, 0)),
        [area or "label", "period", "indicator"],
        "Name the column of areas and any column survey, and smooth other groups one at a time.",
    )
    rows[ENDS] = windows_of(rows["period"])
    _refuse_overlap(rows)
    if (rows["end"] > 0).all():
        return rows, None
    if (rows["end"] > 0).any() or rows["survey"].nunique() > 1:
        raise DataError(
            "Years before a survey can be smoothed only for that one survey. Give every estimate "
            "a calendar period, as with periods=calendar_years(...)."
        )
    dates = (rows.get("reference_date", np.nan) - rows[ENDS].mean(axis=1)).dropna()
    origin = round(12 * dates.median()) / 12 if len(dates) else 0.0
    rows[ENDS] += origin
    return rows, origin


def _refuse_overlap(rows: pd.DataFrame) -> None:
    keys = ["indicator", "survey", "label"]
    known = rows.dropna(subset="estimate").sort_values([*ENDS])
    before = known.groupby(keys, sort=False, observed=True)[["end", "period"]].shift()
    if (clash := known["start"] < before["end"] - 1e-9).any():
        raise DataError(
            f"The windows {before['period'][clash].iloc[0]} and {known['period'][clash].iloc[0]} "
            "overlap. They share deaths, so their errors are not independent, and the intervals "
            "would be too narrow. Estimate windows that do not overlap, as with "
            "calendar_years(2000, 2015, length=5, step=5). Ask for any others in periods=. If "
            "they are of different surveys, name those in a column survey."
        )


def as_evidence(rows: pd.DataFrame, as_normal: bool) -> pd.DataFrame:
    """One indicator's usable rows with the fields of `Cells`, and windows cut to what was seen.

    A row with no `exposed` has the children that its standard error implies or, where nobody died,
    as many as the area's other rows. With `as_normal`, its logit is taken as normal instead.
    """
    rows = rows.dropna(subset="estimate")
    q, variance = rows["estimate"] / 1000, (rows["se"] / 1000) ** 2
    children = rows.get("exposed", pd.Series(np.nan, rows.index))
    trials = children.where(children > 0) / dispersion(rows[(children > 0) & (rows["place"] >= 0)])
    has_error = trials.isna() & q.between(0, 1, "neither") & (variance > 1e-18)
    precision = ((q * (1 - q)) ** 2 / variance).clip(upper=_MOST_PRECISE).where(has_error)
    if not as_normal:
        trials = trials.fillna(precision / (q * (1 - q)))
        usual = trials.groupby(rows["place"]).transform("median").fillna(trials.dropna().median())
        trials, precision = trials.fillna(usual.where(q == 0)), np.nan * precision
    if (lost := trials.isna() & precision.isna()).any():
        warn(
            f"{counted(lost.sum(), 'estimate')} had no standard error, and no count of children in "
            "a column exposed. Such cells are treated as having no data."
        )
    rows = rows.assign(trials=trials.fillna(0), precision=precision.fillna(0))
    logit = special.logit(q).where(precision.notna(), 0)
    rows = rows.assign(deaths=q * rows["trials"], logit=logit)[~lost]
    if "reference_date" in rows:
        cut = conditions_of(rows)["partial"]
        middle = rows[cut].groupby(["survey", "period"])["reference_date"].transform("median")
        seen = np.round(12 * (2 * middle - rows["start"][cut])) / 12
        rows.loc[cut, "end"] = seen.clip(rows["start"][cut] + 1 / 12, rows["end"][cut]).fillna(
            rows["end"]
        )
    return rows


def dispersion(rows: pd.DataFrame) -> float:
    """How many times the binomial variance a table's cells have, all taken together.

    It is never below 1, for a smaller value is mostly chance.
    """
    rows = rows.reindex(columns=["estimate", "se", "exposed"]).dropna()
    q, se, children = rows["estimate"] / 1000, rows["se"] / 1000, rows["exposed"]
    binomial = (q * (1 - q) * children).sum()
    return max(((se * children) ** 2).sum() / binomial, 1) if binomial else 1.0
