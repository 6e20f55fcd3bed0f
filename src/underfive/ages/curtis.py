"""Curtis's adjustment: move some of the excess deaths at 12 months back into infancy."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from underfive.core.births import Floats, has_stated_ages, stated_ages
from underfive.core.errors import DataError, check_share, warn
from underfive.core.flags import withheld
from underfive.core.groups import By, by_columns
from underfive.direct.indicators import indicators
from underfive.direct.jackknife import jackknife
from underfive.direct.periods import Periods
from underfive.direct.rates import rate_table
from underfive.direct.support import parts_of
from underfive.direct.tabulate import tabulate


def adjust_heaping(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    *,
    share: float | Sequence[float] = 0.25,
    include_one_year: bool = False,
    variance: str = "jackknife",
) -> pd.DataFrame:
    """The cohort method's rates after moving excess deaths from 12 months to 6-11 months.

    The excess is the deaths at 12 months less the mean of those at 10, 11, 13 and 14, in the same
    period and group, or zero if that is negative. This is the adjustment of Curtis (1995). It
    raises IMR and lowers CMR. The standard errors allow for the excess being estimated.

    Parameters
    ----------
    births, periods, by, variance
        As for `rates`.
    share
        The share of the excess that is moved, or a list of shares. No data fix it.
    include_one_year
        Whether deaths reported as "1 year" count as deaths at 12 months, as they do in DHS's b7.

    Returns
    -------
    pandas.DataFrame
        The columns of `rates`, with `share` before `period`.

    Examples
    --------
    >>> import underfive as u5
    >>> table = u5.adjust_heaping(u5.simulate_survey(seed=1).births, share=[0, 0.25, 0.5])
    >>> len(table.query("indicator == 'IMR' and period == '0-4'"))
    3
    """
    shares = [check_share("share", value) for value in np.atleast_1d(share).tolist()]
    if not shares:
        raise DataError("Give one share or more, such as share=0.25.")
    table = tabulate(births, periods, by, "cohort", variance)
    group = table.design.group[table.row[: len(births)]]
    part = parts_of(births, group)
    bare = np.zeros(len(table.totals), dtype=bool)
    bare[table.row[: len(births)]] = ~has_stated_ages(births, part)[part] & (not include_one_year)
    births = table.births
    age = births["age_at_death"].to_numpy(float, na_value=np.nan)
    near = ~births["alive"].to_numpy() & (age >= 10) & (age < 15)
    near &= include_one_year | (stated_ages(births)[0] != 2)

    months = np.arange(10.0, 16)
    merged = table.totals_of(births, near & bare[table.row], months)[:, 0]
    if (merged := table.design.total(merged).sum(axis=-1) > 0).any():
        warn(
            "Without ages at death as reported, '1 year' cannot be told from 12 months, so such "
            "births have no adjusted rate past the first month. Use a file with DHS's b6, or give "
            "include_one_year=True."
        )
        table = table.under({"coarse ages": merged[..., None] & (table.edges[:-1] >= 6)})
    by_month = table.totals_of(births, near, months)[:, 0]
    heaped = near & (age == 12)
    moved = table.totals_of(births.assign(age_at_death=11), heaped, table.edges)
    moved -= table.totals_of(births, heaped, table.edges)
    moved *= ~withheld(table.conditions)[table.design.group][:, None]
    packed = np.concatenate([table.totals, moved, by_month[:, None].repeat(2, axis=1)], axis=-1)

    def adjusted(totals: Floats, value: float) -> Floats:
        before, change, deaths = np.split(totals, [8, 16], axis=-1)
        at_twelve = deaths[..., 2:3]
        excess = np.maximum(at_twelve - deaths[..., [0, 1, 3, 4]].mean(axis=-1, keepdims=True), 0)
        fraction = value * excess / np.where(at_twelve > 0, at_twelve, 1)
        return indicators(table.probabilities(before + fraction * change), table.edges)

    results = []
    for value in shares:
        result = rate_table(table, jackknife(table.design, packed, partial(adjusted, value=value)))
        result.insert(len(by_columns(by)), "share", value)
        results.append(result)
    return pd.concat(results, ignore_index=True)
