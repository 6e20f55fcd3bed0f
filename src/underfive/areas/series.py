"""Published series made comparable, in windows that surveys share."""

import numpy as np
import pandas as pd

from underfive.areas.estimates import windows_of
from underfive.areas.terms import overlap
from underfive.core.errors import DataError
from underfive.direct.periods import Periods, check_periods
from underfive.direct.separate import POPULATIONS

SERIES = (*POPULATIONS, "survey", "indicator")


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
    windows, keys, parts = windows_of(periods.labels), estimates.filter(SERIES).columns.tolist(), []
    for key, own in estimates.groupby(keys, dropna=False, sort=False):
        published, length = windows_of(own["period"]), np.diff(windows)
        share = overlap(windows, published) / length
        if (share.sum(axis=1) > 1 + 1e-9).any():
            raise DataError(f"{own['survey'].iloc[0]} has windows that overlap. Use one_copy_each.")
        yearly = own["se"].to_numpy() ** 2 * np.diff(published)[:, 0]
        part = wanted.assign(**dict(zip(keys, key, strict=True)), estimate=share @ own["estimate"])
        part = part.assign(se=np.sqrt(share @ yearly / length[:, 0]))
        parts.append(part.assign(reference_date=windows.mean(axis=1))[share.sum(axis=1) > 1 - 1e-9])
    return pd.concat(parts, ignore_index=True)
