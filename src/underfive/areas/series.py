"""Published series made comparable: one copy of each survey, and windows that surveys share."""

import numpy as np
import pandas as pd

from underfive.areas.estimates import window_of
from underfive.areas.terms import overlap
from underfive.core.births import Floats
from underfive.core.errors import DataError
from underfive.direct.periods import Periods, check_periods
from underfive.direct.separate import POPULATIONS

_KEYS = (*POPULATIONS, "survey", "indicator")


def one_copy_each(estimates: pd.DataFrame, adjusted: bool = True) -> pd.DataFrame:
    """Of a result of `read_estimates`, the rows that can be combined, with no death counted twice.

    They have a period and a standard error, and the UN did not exclude them. Of a survey's
    windows that overlap, the shorter is kept.

    Parameters
    ----------
    estimates
        A result of `read_estimates`.
    adjusted
        Where the UN included a survey only as adjusted, false takes it as it was reported.

    Examples
    --------
    >>> rows = pd.DataFrame({"survey": "A", "period": ["2010-2014", "2005-2014"], "se": [5, 4]})
    >>> one_copy_each(rows).period.tolist()
    ['2010-2014']
    """
    rows = estimates.dropna(subset=["period", "se"]).reset_index(drop=True)
    if rows.empty:
        return rows
    survey = rows.groupby(rows.filter(_KEYS).columns.tolist(), dropna=False).ngroup()
    changed = rows.get("adjustment", pd.Series("", rows.index)).fillna("") != ""
    used = rows.get("included", pd.Series(True, rows.index)).astype("boolean").fillna(True)
    if not adjusted:
        replaced = (used & changed).groupby([survey, rows["period"]]).transform("any")
        used = (used | replaced) & ~changed
    windows, kept = _windows(rows), []
    order = pd.DataFrame({"length": np.diff(windows)[:, 0], "plain": ~changed, "survey": survey})
    for _, own in order[used].sort_values(["length", "plain"], kind="stable").groupby("survey"):
        clash = overlap(windows[own.index], windows[own.index]) > 1e-9
        chosen: list[int] = []
        for place in range(len(own)):
            if not clash[place, chosen].any():
                chosen.append(place)
        kept += list(own.index[chosen])
    return rows.loc[sorted(kept)].reset_index(drop=True)


def rates_in_windows(estimates: pd.DataFrame, periods: Periods) -> pd.DataFrame:
    """Each survey's rates for other calendar windows, by interpolating those that it published.

    A window's rate is the mean of the published ones over its years, so a trend within a long
    published window is lost. Its error is that of a sample of its own length. A survey gives
    only the windows that it covers whole.

    Parameters
    ----------
    estimates
        A result of `one_copy_each`.
    periods
        Calendar windows.

    Examples
    --------
    >>> import underfive as u5
    >>> rows = pd.DataFrame({"survey": "A", "period": ["2001-2005", "2006-2010"], "se": 5})
    >>> moved = rates_in_windows(rows.assign(estimate=[90, 70]), u5.calendar_years(2008, 2008, 5))
    >>> moved[["period", "estimate", "se"]].values.tolist()
    [['2004-2008', 78.0, 5.0]]
    """
    if check_periods(periods).relative or estimates[["period", "se"]].isna().any(axis=None):
        raise DataError("Give calendar periods, and the rows of one_copy_each(estimates).")
    wanted = pd.DataFrame({"period": periods.labels})
    length, parts = np.diff(_windows(wanted)), []
    keys = estimates.filter(_KEYS).columns.tolist()
    for key, own in estimates.groupby(keys, dropna=False, sort=False):
        share = overlap(_windows(wanted), _windows(own)) / length
        if (share.sum(axis=1) > 1 + 1e-9).any():
            raise DataError(f"{own['survey'].iloc[0]} has windows that overlap. Use one_copy_each.")
        yearly = own["se"].to_numpy() ** 2 * np.diff(_windows(own))[:, 0]
        part = wanted.assign(**dict(zip(keys, key, strict=True)), estimate=share @ own["estimate"])
        part = part.assign(se=np.sqrt(share @ yearly / length[:, 0]))
        parts.append(
            part.assign(reference_date=_windows(wanted).mean(axis=1))[share.sum(axis=1) > 1 - 1e-9]
        )
    return pd.concat(parts, ignore_index=True)


def _windows(rows: pd.DataFrame) -> Floats:
    return np.array([window_of(label) for label in rows["period"]], dtype=float)


def without_parts(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows whose area is not a part of another area of the same survey."""
    wholes = pd.MultiIndex.from_frame(rows[["survey", "indicator", "region"]].dropna())
    return rows[~pd.MultiIndex.from_frame(rows[["survey", "indicator", "parent"]]).isin(wholes)]
