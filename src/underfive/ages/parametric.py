"""A survival curve for each period, by survey-weighted pseudo-likelihood."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from underfive.ages.smoothed import BANDS, check_ages, fitted_table
from underfive.core.births import Floats, Ints, interview_batches, window_limits
from underfive.core.errors import check_choice
from underfive.core.groups import By, combine
from underfive.direct.exposure import DEATH_COLUMNS
from underfive.direct.indicators import from_cumulative
from underfive.direct.jackknife import jackknife
from underfive.direct.methods import Discrete
from underfive.direct.periods import Periods
from underfive.direct.rates import flags_last
from underfive.direct.tabulate import Tabulation, tabulate

_OLDEST = 60
# Stands for the end of life in an interval of ages, so that surviving is one more interval.
_NEVER = _OLDEST + 1
_LOG_AGES = np.log(np.arange(1.0, _NEVER))
_NUDGE = 1e-5


@dataclass(frozen=True)
class _Family:
    """A distribution of z = alpha + beta ln(age): its F, its density f, and f' / f."""

    cdf: Callable[[Floats], Floats]
    density: Callable[[Floats], Floats]
    bend: Callable[[Floats], Floats]
    start: tuple[float, float]


_FAMILIES = {
    "lognormal": _Family(
        special.ndtr, lambda z: np.exp(-z * z / 2) / np.sqrt(2 * np.pi), np.negative, (-1.8, 0.15)
    ),
    "weibull": _Family(
        lambda z: -np.expm1(-np.exp(z)),
        lambda z: np.exp(z - np.exp(z)),
        lambda z: 1 - np.exp(z),
        (-3.3, 0.3),
    ),
    "loglogistic": _Family(
        special.expit,
        lambda z: special.expit(z) * special.expit(-z),
        lambda z: -np.tanh(z / 2),
        (-3.3, 0.3),
    ),
}


def parametric_rates(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    *,
    family: str = "lognormal",
    widen: tuple[int, int] | None = None,
    variance: str = "jackknife",
) -> pd.DataFrame:
    """The five rates from a fitted survival curve, after Okonek, Wilson and Wakefield (2023).

    Each period and group has its own curve. A child enters at its age when the period starts, and
    is censored when the period ends or it turns five. A death is known only to lie in its month or
    year of age. If that interval straddles the period's edge, it is shared out evenly over its
    months. The standard errors are the sandwich estimate over clusters, and assume that the
    family is right.

    Parameters
    ----------
    births, periods, by, variance
        As for `rates`.
    family
        "lognormal", "weibull" or "loglogistic".
    widen
        Two ages in months, such as (6, 18). All deaths from the first up to the second are taken
        as known only to lie between them, so that heaping within that range does no harm. A child's
        whole passage through that range counts in one period, so a wide range blurs time.

    Returns
    -------
    pandas.DataFrame
        The columns of `rates`, and the curve's `mu` and `log_sigma`: the location of the log age
        at death in months, and the logarithm of its scale. The flag "no convergence" marks a fit
        that failed.

    Examples
    --------
    >>> import underfive as u5
    >>> table = u5.parametric_rates(u5.simulate_survey(seed=1).births, widen=(6, 18))
    >>> bool((table.log_sigma > 0).all())
    True
    """
    check_choice("family", family, _FAMILIES)
    curve, table = _FAMILIES[family], tabulate(births, periods, by, Discrete(), variance, BANDS)
    design, count = table.design, len(table.periods.labels)
    row, period, term, weight, intervals = _terms(table, check_ages("widen", widen))
    cell = design.group[row] * count + period
    shape = (len(design.groups) * count, intervals.shape[1])
    weights = sparse.coo_array((weight, (cell, term)), shape).toarray()
    with np.errstate(all="ignore"):
        theta, scores, inverse = _maximise(curve, intervals, weights)
        nudged = _five_rates(curve, theta + _NUDGE * np.eye(3)[:, None, 1:])
        slopes = np.moveaxis(nudged[1:] - nudged[0], 0, 1) / _NUDGE
        parameters = {"mu": -theta[:, 0] / theta[:, 1], "log_sigma": -np.log(theta[:, 1])}
    # Each cluster's score, carried through the information matrix, is its influence on the rates.
    by_row = [
        np.bincount(row * count + period, weight * s[cell, term], len(design.group) * count)
        for s in scores
    ]
    effect = (inverse @ slopes).reshape(-1, count, 2, 5)[design.group]
    influence = np.einsum("srp,rpsi->rpi", np.reshape(by_row, (2, -1, count)), effect)
    spread = jackknife(design, influence, lambda totals: totals)
    if design.stratum is None:
        # Deleting a cluster here does not weight up the rest, which the sandwich allows for.
        factor = (1 + 1 / np.maximum(spread.freedom, 1))[spread.group, :, None]
        spread = replace(spread, deviations=spread.deviations * factor)
    estimate = nudged[0].reshape(-1, count, 5)
    result = fitted_table(table, replace(spread, estimate=estimate))
    blank = np.where(result["estimate"].isna(), np.nan, 0)
    return flags_last(result.assign(**{n: v.repeat(5) + blank for n, v in parameters.items()}))


def _terms(table: Tabulation, widen: tuple[float, float]) -> tuple[Ints, Ints, Ints, Floats, Ints]:
    """The log-likelihood as weighted terms ln P(first <= age at death < last).

    Returns each term's row of the design, period, interval and weight, and the distinct intervals.
    """
    births = table.births
    born, interview = (
        births[name].to_numpy(np.int64) for name in ("birth_month", "interview_month")
    )
    dead = ~births["alive"].to_numpy()
    first, last = np.full(len(births), 1000), np.full(len(births), 1001)
    first[dead], last[dead] = Discrete().death_ages(births.filter(DEATH_COLUMNS)[dead])

    batch, one_each = combine(interview_batches(births))
    start, end = table.periods.observed(interview[one_each], 0, window_limits(births, one_each))
    start, end = start[batch], end[batch]
    reach = np.minimum(np.maximum(last, widen[1]), _OLDEST)
    child, period = np.nonzero(
        (end > np.maximum(start, born[:, None])) & (start < (born + reach)[:, None])
    )
    ages = (np.clip(edge[child, period] - born[child], 0, _OLDEST) for edge in (start, end))
    enter, leave = (_outside(age, widen, (interview - born)[child]) for age in ages)
    first, last, weight = first[child], last[child], births["weight"].to_numpy(float)[child]
    cell, months = (table.row[child], period), (end - start)[child, period]
    weight = weight * (table.whole[cell] + table.monthly[cell] / months)
    low = np.clip(first, enter, leave)
    high = np.clip(last, enter, leave)
    never = np.full(len(child), _NEVER)
    dies = weight * (high - low) / (last - first)
    survives = weight * np.clip((last - leave) / (last - first), 0, 1)
    vague = (low < widen[1]) & (high > widen[0])
    low = np.where(vague, np.minimum(low, widen[0]), low)
    high = np.where(vague, np.maximum(high, np.minimum(widen[1], leave)), high)
    # A death, a censoring, and the truncation that divides both by the chance of entering.
    bounds = np.concatenate([[low, high], [leave, never], [enter, never]], axis=1)
    weights = np.concatenate([dies, survives, -(dies + survives)])
    used = np.flatnonzero((weights != 0) & ((bounds[0] > 0) | (bounds[1] < _NEVER)))
    term, one_each = combine(bounds[0, used], bounds[1, used])
    own = used % len(child)
    return table.row[child[own]], period[own], term, weights[used], bounds[:, used[one_each]]


def _outside(age: Ints, widen: tuple[float, float], at_interview: Ints) -> Ints:
    """Move a window's edge out of the widened range, where it cannot be said who had died by it.

    The edge goes to the end that is nearer on a log scale, on which deaths are roughly even. Only
    the child's age decides, and so the likelihood stays true.
    """
    early = (age < np.sqrt((widen[0] + 0.5) * widen[1])) & (age < at_interview)
    moved = np.where(early, widen[0], np.minimum(widen[1], at_interview))
    return np.where((age > widen[0]) & (age < widen[1]), moved, age)


def _maximise(curve: _Family, intervals: Ints, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Newton's method for all cells at once: parameters, scores and inverse information."""
    theta = np.tile(curve.start, (len(weights), 1))
    for _ in range(60):
        scores, curvature = _derivatives(curve, intervals, theta)
        gradient = (scores * weights).sum(axis=-1).T
        aa, ab, bb = -(curvature * weights).sum(axis=-1)
        inverse = np.moveaxis(np.array([[bb, -ab], [-ab, aa]]) / (aa * bb - ab**2), -1, 0)
        step = (inverse @ gradient[..., None])[..., 0]
        size = np.abs(step).max(axis=1)
        if not (size > 1e-9).any():
            break
        # Short steps keep beta above zero, where the curve rises.
        longest = np.maximum(np.abs(step[:, :1]), np.abs(step[:, 1:]) / theta[:, 1:])
        theta += step / np.maximum(2 * longest, 1)
    at_maximum = (size <= 1e-9) & (aa > 0) & (aa * bb > ab**2) & (theta[:, 1] > 1e-3)
    return np.where(at_maximum[:, None], theta, np.nan), scores, inverse


def _derivatives(curve: _Family, intervals: Ints, theta: Floats) -> tuple[Floats, Floats]:
    """Each term's two first and three second derivatives, for each cell's parameters."""
    z = theta[:, :1] + theta[:, 1:] * _LOG_AGES
    f = curve.density(z)
    bend = f * curve.bend(z)
    at_ages = np.zeros((6, len(z), _NEVER + 1))
    at_ages[..., 1:-1] = curve.cdf(z), f, f * _LOG_AGES, bend, bend * _LOG_AGES, bend * _LOG_AGES**2
    at_ages[0, :, -1] = 1
    differences = at_ages[..., intervals[1]] - at_ages[..., intervals[0]]
    scores, second = differences[1:3] / differences[0], differences[3:] / differences[0]
    return scores, second - scores[[0, 0, 1]] * scores[[0, 1, 1]]


def _five_rates(curve: _Family, theta: Floats) -> Floats:
    return from_cumulative(
        *(curve.cdf(theta[..., 0] + theta[..., 1] * np.log(age)) for age in (1, 12, 60))
    )
