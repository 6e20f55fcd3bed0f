"""Mortality rates from birth histories, their components, and their change over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from underfive.core.births import Floats
from underfive.core.errors import DataError, check_choice, warn
from underfive.core.flags import Conditions, flag_columns, thinness, withheld
from underfive.core.groups import By, per_1000, sum_by, tidy
from underfive.direct.indicators import INDICATORS, indicator_segments, indicators, smallest
from underfive.direct.jackknife import Replicates, jackknife, logit_interval
from underfive.direct.methods import Cohort, find_method
from underfive.direct.periods import Periods
from underfive.direct.tabulate import DHS_SEGMENTS, Tabulation, check_segments, narrowed, tabulate


def rates(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    method: str = "cohort",
    *,
    variance: str = "jackknife",
    segments: Sequence[float] = DHS_SEGMENTS,
) -> pd.DataFrame:
    """Estimate neonatal, post-neonatal, infant, child and under-five mortality.

    Parameters
    ----------
    births
        A births table, from `read_births` or `simulate_survey`.
    periods
        The windows of time. By default 0-4, 5-9 and 10-14 years before the survey. No window runs
        past a woman's interview. Pooled surveys that are a year or more apart need calendar
        windows, and by default get the last three of five whole years. Where a survey's women saw
        unlike parts of a window, each counts as if she had seen the mean.
    by
        A column, or several, whose groups are estimated separately. The groups of DHS's tables are
        derived when they are named: "mother_age_group", "order_group", "interval_group",
        "multiple" and "education_group".
    method
        "cohort" is the method of the Guide to DHS Statistics (Croft and others 2018). It uses a
        woman only in windows of which she saw 12 months or more. "hazard" divides deaths by
        person-time, and suits short windows and those that the interview cuts short.
        "inter_aide" is the cohort method with whole exposure for the last cohort. It runs low, and
        is there by name only, to keep Inter Aide's series comparable.
    variance
        "jackknife" deletes one cluster at a time and ignores strata, as DHS does. "stratified"
        does so within strata.
    segments
        The edges of the age segments in months, among them 0, 1, 12 and 60. Wide segments bias the
        cohort method, so it splits them at DHS's edges, and says so.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `period` and `indicator`; `estimate`, `se` and the 95% bounds `lower` and
        `upper`, per 1,000; `reference_date`, the middle of the time observed, in years; `exposed`,
        the unweighted children in the thinnest age segment; `flag`, the gravest of the flags in
        the reference's table, or ""; and `flags`, all that apply, parted by commas.

    Examples
    --------
    >>> import underfive as u5
    >>> births = u5.simulate_survey(seed=1).births
    >>> table = u5.rates(births, u5.before_survey(years=10, count=1), by="sex")
    >>> table.query("indicator == 'U5MR'")[["sex", "period", "flag"]].values.tolist()
    [['male', '0-9', ''], ['female', '0-9', '']]
    """
    edges = check_segments(segments, rule := find_method(method))
    if isinstance(rule, Cohort) and len(narrowed(edges)) > len(edges):
        indicator_segments(edges)
        if len(narrowed(edges[edges <= 60])) > (edges <= 60).sum():
            warn("Wide segments bias the cohort method, so they were split at DHS's edges.")
        edges = narrowed(edges)
    table = tabulate(births, periods, by, rule, variance, list(edges))
    return rate_table(table, replicate_rates(table))


def components(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    method: str = "cohort",
    *,
    variance: str = "jackknife",
    segments: Sequence[float] = DHS_SEGMENTS,
) -> pd.DataFrame:
    """The life table behind `rates`: deaths, exposure and probability in each age segment.

    The parameters are those of `rates`, but `segments` may be any rising ages in months: whole
    months for the cohort method, fractions too for the hazard method. The cohort method chains a
    wide segment from DHS's, and its `exposure` is then the deaths over that probability.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `period`, `age_from` and `age_to` in months; weighted `deaths` and
        `exposure` (children for the cohort method, person-months for the hazard method);
        `probability` of dying in the segment, from 0 to 1, with its `se`; `exposed`, the
        unweighted children; and `flag` and `flags` as in `rates`.

    Examples
    --------
    >>> import underfive as u5
    >>> births = u5.simulate_survey(seed=1).births
    >>> u5.components(births, u5.before_survey(count=1), segments=[3, 6, 12]).age_to.tolist()
    [6.0, 12.0]
    """
    edges = check_segments(segments, rule := find_method(method))
    finer = narrowed(edges) if isinstance(rule, Cohort) else edges
    table = tabulate(births, periods, by, rule, variance, list(finer)).by_segment()
    starts = np.searchsorted(finer, edges[:-1])

    def probabilities(totals: Floats) -> Floats:
        q = table.probabilities(totals)
        return q if len(finer) == len(edges) else 1 - np.multiply.reduceat(1 - q, starts, axis=-1)

    replicates = jackknife(table.design, table.totals, probabilities)
    conditions = {
        n: np.logical_or.reduceat(c, starts, axis=-1) for n, c in table.conditions.items()
    }
    exposed = np.minimum.reduceat(table.exposed, starts, axis=-1)
    deaths, exposure = table.design.total(table.totals).swapaxes(0, 1)
    deaths, exposure = np.add.reduceat(deaths, starts, axis=-1), exposure[..., starts]
    was_split = (np.diff(starts, append=len(finer) - 1) > 1) & (replicates.estimate > 0)
    np.divide(deaths, replicates.estimate, out=exposure, where=was_split)
    hidden = np.where(withheld(conditions), np.nan, 0)
    return tidy(
        table.design.groups,
        [
            {"period": table.periods.labels},
            {"age_from": edges[:-1], "age_to": edges[1:]},
        ],
        {
            "deaths": deaths + hidden,
            "exposure": exposure + hidden,
            "probability": replicates.estimate,
            "se": replicates.se(),
            "exposed": exposed,
            **flag_columns(conditions | thinness(exposed)),
        },
    )


def change(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    method: str = "cohort",
    *,
    variance: str = "jackknife",
    baseline: str | None = None,
) -> pd.DataFrame:
    """Did mortality fall? The difference between periods, allowing for their covariance.

    The parameters are those of `rates`. Each period is compared with the one before it in time
    or, if `baseline` gives a period's label, with that one.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `period`, `baseline` and `indicator`; `estimate` (the period minus the
        baseline, so a fall is negative), `se`, `lower` and `upper` per 1,000; the two-sided
        `p_value`; `exposed`, in the thinner period; and `flag` and `flags`, of both periods.
        Intervals and p-values are as in `difference`, and need deaths in both periods.

    Examples
    --------
    >>> import underfive as u5
    >>> births = u5.simulate_survey(u5.Population(decline=0.08), seed=1).births
    >>> fall = u5.change(births, baseline="10-14").set_index(["period", "indicator"])
    >>> bool(fall.loc[("0-4", "U5MR"), "upper"] < 0)
    True
    """
    table = tabulate(births, periods, by, method, variance)
    labels = np.array(table.periods.labels)
    if len(labels) < 2:
        raise DataError("A change needs two periods or more, such as before_survey(count=2).")
    order = np.argsort(table.periods.ends, kind="stable")
    later, earlier = order[1:], order[:-1]
    if baseline is not None:
        check_choice("baseline", baseline, table.periods.labels)
        later = order[labels[order] != baseline]
        earlier = np.full(len(later), table.periods.labels.index(baseline))
    replicates = replicate_rates(table)
    difference, pair = replicates.difference(later, earlier), (np.s_[:, later], np.s_[:, earlier])
    estimate, se = 1000 * difference.estimate, 1000 * difference.se()
    exposed, conditions = by_indicator(table, *pair)
    estimate, se = shown(estimate, conditions), shown(np.where(se > 0, se, np.nan), conditions)
    return tidy(
        table.design.groups,
        [{"period": labels[later], "baseline": labels[earlier]}, {"indicator": INDICATORS}],
        {
            **gap_columns(estimate, se, replicates.gap_degrees(*pair)),
            "exposed": exposed,
            **flag_columns(conditions),
        },
    )


def covariance(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    method: str = "cohort",
    *,
    variance: str = "jackknife",
) -> pd.DataFrame:
    """The sampling covariance of each rate between periods. The parameters are those of `rates`.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `period`, `other_period`, `indicator` and `covariance`, in squared
        deaths per 1,000; and `flag` and `flags`, of both periods.

    Examples
    --------
    >>> import underfive as u5
    >>> table = u5.covariance(u5.simulate_survey(seed=1).births).query("indicator == 'U5MR'")
    >>> table.pivot(index="period", columns="other_period", values="covariance").shape
    (3, 3)
    """
    table = tabulate(births, periods, by, method, variance)
    replicates = replicate_rates(table)
    deviations, labels = 1000 * replicates.deviations, table.periods.labels
    products = [
        sum_by(replicates.group, deviations * deviations[:, [index]], len(table.design.groups))
        for index in range(len(labels))
    ]
    _, conditions = by_indicator(table, *(np.s_[:, p] for p in np.indices((len(labels),) * 2)))
    return tidy(
        table.design.groups,
        [{"period": labels}, {"other_period": labels}, {"indicator": INDICATORS}],
        {"covariance": shown(np.stack(products, axis=1), conditions), **flag_columns(conditions)},
    )


def gap_columns(estimate: Floats, se: Floats, degrees: Floats) -> dict[str, Floats]:
    """A gap between two rates, with its 95% interval and p-value by Student's t."""
    margin = special.stdtrit(degrees, 0.975) * se
    return {
        "estimate": estimate,
        "se": se,
        "lower": estimate - margin,
        "upper": estimate + margin,
        "p_value": 2 * special.stdtr(degrees, -np.abs(estimate / se)),
    }


def replicate_rates(table: Tabulation) -> Replicates:
    """The five indicators as probabilities, shaped (group, period, indicator), with replicates."""
    return jackknife(
        table.design, table.totals, lambda t: indicators(table.probabilities(t), table.edges)
    )


def rate_table(table: Tabulation, replicates: Replicates) -> pd.DataFrame:
    """The tidy table that `rates` returns."""
    exposed, conditions = by_indicator(table, np.s_[:, :])
    estimate, se = shown(replicates.estimate, conditions), shown(replicates.se(), conditions)
    lower, upper = logit_interval(estimate, se, replicates.critical(), exposed)
    columns = per_1000(estimate, se, lower, upper)
    columns |= {"reference_date": table.reference_date[..., None], "exposed": exposed}
    axes = [{"period": table.periods.labels}, {"indicator": INDICATORS}]
    return tidy(table.design.groups, axes, columns | flag_columns(conditions))


def flags_last(result: pd.DataFrame) -> pd.DataFrame:
    """Put `flags` after the columns that an estimator added to those of `rates`."""
    return result[[*result.columns.drop("flags"), "flags"]]


def by_indicator(table: Tabulation, *cells: tuple[Any, Any]) -> tuple[np.ndarray, Conditions]:
    """The children exposed and the conditions of each rate: the worst among the selections.

    Each selection picks groups and periods.
    """
    exposed = smallest(np.min([table.exposed[c] for c in cells], axis=0), table.edges)
    conditions = thinness(exposed) | {
        name: ~smallest(np.min([~holds[c] for c in cells], axis=0), table.edges)
        for name, holds in table.conditions.items()
        if holds.any()
    }
    if (coarse := table.coarse[..., : len(INDICATORS)]).any():
        conditions["coarse ages"] = conditions.get("coarse ages", False) | np.any(
            [coarse[c] for c in cells], axis=0
        )
    return exposed, conditions


def shown(values: np.ndarray, conditions: Conditions) -> np.ndarray:
    """The first year's deaths can give IMR even where they cannot be split at one month."""
    return np.where(conditions.get("coarse ages", False), np.nan, values)
