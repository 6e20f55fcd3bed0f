"""The log-quad model's 22 ages, life-table arithmetic on them, and a survey's own schedule."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.births import Floats, death_intervals
from underfive.core.dates import DAYS_PER_MONTH
from underfive.core.errors import counted, warn
from underfive.core.flags import Conditions, flag_columns, thinness
from underfive.core.groups import By, tidy
from underfive.direct.exposure import DEATH_COLUMNS
from underfive.direct.jackknife import jackknife, logit_interval
from underfive.direct.periods import Periods
from underfive.direct.spreading import SHARE
from underfive.direct.support import raise_or_warn_withheld
from underfive.direct.tabulate import Tabulation, tabulate

DAYS_PER_YEAR = 12 * DAYS_PER_MONTH
_MONTHS = [*range(2, 13), 15, 18, 21, 24, 36, 48, 60]
EDGES = np.array([0, 7, 14, 21, 28, *np.multiply(_MONTHS, DAYS_PER_MONTH)])
AGES = EDGES[1:]
WIDTHS = np.diff(EDGES) / DAYS_PER_YEAR
# Places in a schedule of 22 probabilities.
WEEK, NEONATAL, INFANT = 0, 3, 14
# The hazard is far from constant in the first week, so a survey's is tabulated in three parts.
_TABULATED = np.union1d([0, 1, 3, DAYS_PER_MONTH], AGES) / DAYS_PER_MONTH
_AT_AGES = np.searchsorted(_TABULATED, AGES / DAYS_PER_MONTH) - 1
_DAY_WIDTHS = np.diff(_TABULATED[_TABULATED <= 1])
_FIRST_MONTH = len(_DAY_WIDTHS)


def probabilities(m: Floats) -> Floats:
    """The probabilities of dying by `AGES`, from yearly death rates that are constant between."""
    return -np.expm1(-np.cumsum(m * WIDTHS, axis=-1))


def death_rates(q: Floats) -> Floats:
    """The inverse of `probabilities`."""
    return np.diff(-np.log1p(-q), axis=-1, prepend=0) / WIDTHS


def years_lived(q: Floats) -> Floats:
    """The years that a newborn lives in each interval."""
    return np.diff(q, axis=-1, prepend=0) / death_rates(q)


def tabulate_schedule(
    births: pd.DataFrame, periods: Periods | None, by: By, variance: str, count: int = 1
) -> Tabulation:
    """Tabulate for `observed_probabilities`. By default, `count` periods of five years.

    If some deaths of the first month have no day, the totals hold them apart as well.
    """
    table = tabulate(births, periods, by, "hazard", variance, list(_TABULATED), count=count)
    table, births = table.by_segment(), table.births
    young = ~births["alive"].to_numpy() & (births["age_at_death"] == 0).to_numpy(
        bool, na_value=False
    )
    vague = young.copy()
    vague[young] = np.ptp(death_intervals(births.filter(DEATH_COLUMNS)[young]), axis=0) >= 1
    if not vague.any():
        return table
    apart = table.totals_of(births, vague, table.edges)
    without, every = (
        table.design.total(totals[:, 0, :, :_FIRST_MONTH].sum(axis=-1))
        for totals in (apart, table.totals)
    )
    unusable = (2 * without > every * (1 + 1e-9)) & (every > 1e-9)
    raise_or_warn_withheld(
        unusable,
        "most deaths in the first month have no age in days. Use a file with the age as reported "
        "(DHS's b6, or MICS's BH9U and BH9N), or with dates.",
        every > 0,
    )
    if (without[~unusable] > 0).any():
        lacking, total = (round(np.sum(births.get(SHARE, 1) * rows)) for rows in (vague, young))
        warn(
            f"{counted(lacking, 'death')} of {total:,} in the first month had no age in days. They "
            "were spread over the days like the other deaths of their group and period."
        )
    totals = np.concatenate([table.totals, apart[:, :1]], axis=1)
    return replace(table, totals=totals).under({"no days": unusable[..., None]})


def observed_probabilities(table: Tabulation, totals: Floats) -> Floats:
    """The probabilities of dying by `AGES`, shaped (row, period, age)."""
    if totals.shape[1] > 2:
        totals = _spread_by_day(totals)
    return 1 - np.cumprod(1 - table.probabilities(totals), axis=-1)[..., _AT_AGES]


def schedule_flags(table: Tabulation) -> Conditions:
    """The conditions of the probability of dying by each of `AGES`, which needs all before it."""
    exposed = np.minimum.accumulate(table.exposed, axis=-1)[..., _AT_AGES]
    return thinness(exposed) | {
        name: np.logical_or.accumulate(holds, axis=-1)[..., _AT_AGES]
        for name, holds in table.conditions.items()
    }


def _spread_by_day(totals: Floats) -> Floats:
    """Move deaths without a day, and their exposure, from an even spread to the others' days."""
    deaths, _, even = np.moveaxis(totals[..., :_FIRST_MONTH], 1, 0)
    known = np.maximum(deaths - even, 0)
    count = known.sum(axis=-1, keepdims=True)
    shaped = known * even.sum(axis=-1, keepdims=True) / np.where(count > 0, count, 1)
    moved = np.where(count > 1e-9 * deaths.sum(axis=-1, keepdims=True), shaped - even, 0)
    spread = totals[:, :2].copy()
    spread[:, 0, :, :_FIRST_MONTH] += moved
    spread[:, 1, :, :_FIRST_MONTH] -= (moved.cumsum(axis=-1) - moved / 2) * _DAY_WIDTHS
    return spread


def age_schedule(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    *,
    variance: str = "jackknife",
) -> pd.DataFrame:
    """The observed probability of dying by each of the log-quad model's 22 ages.

    The parameters are those of `rates`, but the default period is the last five years. The method
    is the hazard method, and the births need ages at death in days.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `period` and `age_days`; `q`, from 0 to 1, with its jackknife `se` and
        95% bounds `lower` and `upper`; `m`, the yearly death rate since the age before; and
        `flag` and `flags`.

    Examples
    --------
    >>> import underfive as u5
    >>> u5.age_schedule(u5.simulate_survey(seed=1).births).age_days[:5].tolist()
    [7.0, 14.0, 21.0, 28.0, 60.875]
    """
    table = tabulate_schedule(births, periods, by, variance)
    replicates = jackknife(table.design, table.totals, lambda t: observed_probabilities(table, t))
    q, se = replicates.estimate, replicates.se()
    exposed = np.minimum.accumulate(table.exposed, axis=-1)[..., _AT_AGES]
    lower, upper = logit_interval(q, se, replicates.critical(), exposed)
    with np.errstate(divide="ignore", invalid="ignore"):
        m = death_rates(q)
    columns = {"q": q, "se": se, "lower": lower, "upper": upper, "m": m}
    axes: list[dict[str, Any]] = [{"period": table.periods.labels}, {"age_days": AGES}]
    return tidy(table.design.groups, axes, columns | flag_columns(schedule_flags(table)))
