"""Mortality from a handful of counts, by the formulas of Inter Aide's note (2024)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from underfive.core.births import Floats
from underfive.core.errors import DataError, check_choice, format_list, refuse_rows, same_length
from underfive.core.groups import By, group_rows, per_1000, sum_by, tidy
from underfive.direct.indicators import INDICATORS, binomial_se, indicators, smallest
from underfive.direct.jackknife import logit_interval, wilson_interval

# Inter Aide's workbooks round the normal quantile, and we reproduce their bounds.
Z = 1.96
_SWAPPED = "Check that the two are not swapped."
_COHORTS = [f"{count}_{cohort}" for cohort in "abc" for count in ("deaths", "survivors")]


def five_year_extrapolation(
    living: ArrayLike,
    deaths: ArrayLike,
    stillbirths: ArrayLike = 0,
    *,
    indicator: str = "U5MR",
    interval: str = "wilson",
    design_effect: float = 1.0,
) -> pd.DataFrame:
    """U5MR from one year's deaths, as if their rate held for five years.

    With D = deaths - stillbirths, the yearly rate is mu = D / (living + D / 2), and U5MR is
    1000 (1 - exp(-5 mu)). Every count may be an array, for one row of results each.

    Parameters
    ----------
    living
        The children under five who are alive on the day of the survey.
    deaths
        The deaths under five in the last 12 months, stillbirths included.
    stillbirths
        How many of those were stillbirths. Leave it at 0 for the figure with stillbirths.
    indicator
        The result's label. For Inter Aide's neonatal figure, give the neonatal deaths and "NMR".
    interval
        "wilson", or "wald" for Inter Aide's, which can go below zero and covers too seldom.
    design_effect
        The factor by which a clustered sample raises the variance.

    Returns
    -------
    pandas.DataFrame
        `period`, `indicator`, and `estimate`, `se`, `lower` and `upper` per 1,000.

    Examples
    --------
    >>> table = five_year_extrapolation(6798, 253, 30, interval="wald")
    >>> table[["estimate", "lower", "upper"]].round().values.tolist()
    [[149.0, 131.0, 167.0]]
    """
    living, dead = live_born_deaths(living, deaths, stillbirths)
    mu = dead / (living + dead / 2)
    se, lower, upper = _binomial(mu, living, interval, design_effect)
    estimate, lower, upper = (-np.expm1(-5 * value) for value in (mu, lower, upper))
    numbers = per_1000(estimate, 5 * np.exp(-5 * mu) * se, lower, upper)
    return pd.DataFrame({"period": "last 12 months", "indicator": indicator} | numbers)


def deaths_over_births(
    births: ArrayLike,
    deaths: ArrayLike,
    *,
    indicator: str = "U5MR",
    interval: str = "wilson",
    design_effect: float = 1.0,
) -> pd.DataFrame:
    """The deaths under some age in a period, per 1,000 live births in that period.

    It takes the number of births to be steady, for some of the deaths are of earlier cohorts.
    The options and the result are those of `five_year_extrapolation`.

    Examples
    --------
    >>> float(deaths_over_births(311, 22).estimate[0].round())
    71.0
    """
    counts = {"births": births, "deaths": deaths}
    return _proportion(counts, "period of the births", indicator, interval, design_effect)


def true_cohort(
    children: ArrayLike,
    deaths: ArrayLike,
    *,
    indicator: str = "U5MR",
    interval: str = "wilson",
    design_effect: float = 1.0,
) -> pd.DataFrame:
    """The deaths under some age per 1,000 children who were all born at least that long ago.

    The options and the result are those of `five_year_extrapolation`.

    Examples
    --------
    >>> float(true_cohort(451, 49).estimate[0].round())
    109.0
    """
    counts = {"children": children, "deaths": deaths}
    return _proportion(counts, "life of the cohort", indicator, interval, design_effect)


def perinatal_mortality(
    births: ArrayLike,
    stillbirths: ArrayLike,
    early_deaths: ArrayLike,
    *,
    interval: str = "wilson",
    design_effect: float = 1.0,
) -> pd.DataFrame:
    """Stillbirths and deaths in the first week, per 1,000 live births and stillbirths.

    `births` are the live births. The options and the result are those of `five_year_extrapolation`.

    Examples
    --------
    >>> float(perinatal_mortality(980, 20, 15).estimate[0])
    35.0
    """
    live, still, early = check_counts(
        births=births, stillbirths=stillbirths, early_deaths=early_deaths
    )
    counts = {"births and stillbirths": live + still, "perinatal deaths": still + early}
    return _proportion(counts, "period of the births", "perinatal", interval, design_effect)


def synthetic_cohort(
    counts: pd.DataFrame, by: By = None, *, method: str = "cohort", design_effect: float = 1.0
) -> pd.DataFrame:
    """The five rates from the counts of Inter Aide's template, for a period up to the survey.

    Parameters
    ----------
    counts
        Rows with `age_from` and `age_to` in months, and `deaths_a`, `survivors_a` and the like for
        cohorts A, B and C. Survivors are those who reach the segment. Rows of one segment are
        added.
    by
        Columns that name areas.
    method
        "cohort" gives cohort C half its exposure, as DHS does. "inter_aide" gives it the whole.
    design_effect
        The factor on the binomial variance.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `period`, `indicator`, `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> from underfive.datasets.published import published
    >>> table = synthetic_cohort(published("inter_aide_memba"), method="inter_aide")
    >>> table.estimate.round().tolist()[::2]
    [9.0, 41.0, 80.0]
    """
    check_choice("method", method, ("cohort", "inter_aide"))
    if missing := [name for name in ("age_from", "age_to", *_COHORTS) if name not in counts]:
        raise DataError(
            f"The counts have no column {format_list(missing)}. Lay them out as the template's."
        )
    values = np.column_stack(check_counts(**{name: counts[name] for name in _COHORTS}))
    edges, (area, areas) = np.union1d(counts["age_from"], counts["age_to"]), group_rows(counts, by)
    segment = np.searchsorted(edges, counts["age_from"])
    _refuse(np.searchsorted(edges, counts["age_to"]) != segment + 1, "age segments overlap")
    _refuse((values[:, ::2] > values[:, 1::2]).any(axis=1), "deaths exceed survivors")
    segments = len(edges) - 1
    totals = sum_by(area * segments + segment, values, len(areas) * segments)
    totals = totals.reshape(len(areas), 1, segments, len(_COHORTS))
    exposure = totals[..., 1::2] @ [0.5, 1, 0.5 if method == "cohort" else 1]
    exposure = np.where(exposure > 0, exposure, np.nan)
    q = np.minimum(totals[..., ::2] @ [0.5, 1, 1] / exposure, 1)
    effective = exposure / check_design_effect(design_effect)
    estimate, se = indicators(q, edges), binomial_se(q, effective, edges)
    lower, upper = logit_interval(estimate, se, Z, smallest(effective, edges))
    axes: list[dict[str, Any]] = [{"period": ["period of the counts"]}, {"indicator": INDICATORS}]
    return tidy(areas, axes, per_1000(estimate, se, lower, upper))


def cause_shares(
    deaths: Mapping[str, float] | pd.Series, *, design_effect: float = 1.0
) -> pd.DataFrame:
    """Each cause's share of the deaths given, from 0 to 1, with Wilson's 95% interval.

    Examples
    --------
    >>> cause_shares({"malaria": 30, "other": 70}).share.tolist()
    [0.3, 0.7]
    """
    table = pd.Series(deaths).rename_axis("cause").reset_index(name="deaths")
    (counts,) = check_counts(deaths=table["deaths"])
    total = counts.sum() or np.nan
    lower, upper = wilson_interval(
        counts / total, np.array(total / check_design_effect(design_effect)), Z
    )
    return table.assign(share=counts / total, lower=lower, upper=upper)


def check_counts(**counts: ArrayLike) -> tuple[Floats, ...]:
    """The counts as flat arrays of one length, none of them blank or negative."""
    arrays = [values.ravel() for values in same_length(format_list(counts), counts.values())]
    for name, values in zip(counts, arrays, strict=True):
        bad = ~(np.isfinite(values) & (values >= 0))
        _refuse(bad, f"{name} is blank or negative", "Give a count of zero or more.")
    return tuple(arrays)


def check_design_effect(design_effect: Any) -> Any:
    """Refuse a design effect, or an array of them, that is not a number above zero."""
    values = np.asarray(design_effect)
    if values.dtype.kind not in "iuf" or not ((values > 0) & (values < np.inf)).all():
        raise DataError(f"design_effect must be above zero, such as 1.5, not {design_effect!r}.")
    return design_effect


def live_born_deaths(
    living: ArrayLike, deaths: ArrayLike, stillbirths: ArrayLike
) -> tuple[Floats, Floats]:
    """Check a survey's three counts, and give the living and the deaths without stillbirths."""
    living, deaths, stillbirths = check_counts(
        living=living, deaths=deaths, stillbirths=stillbirths
    )
    _refuse(living == 0, "there are zero living children", "A rate needs children.")
    _refuse(
        stillbirths > deaths,
        "stillbirths exceed deaths",
        "Count the stillbirths in the deaths too.",
    )
    _refuse(deaths - stillbirths > living, "deaths exceed living children", _SWAPPED)
    return living, deaths - stillbirths


def _refuse(bad: ArrayLike, problem: str, remedy: str = "Correct them.") -> None:
    refuse_rows(bad, "The counts", problem, remedy)


def _proportion(
    counts: Mapping[str, ArrayLike], period: str, indicator: str, interval: str, effect: float
) -> pd.DataFrame:
    (whole, part), (total, dead) = counts, check_counts(**counts)
    _refuse(total == 0, f"there are zero {whole}", "A rate needs children.")
    _refuse(dead > total, f"{part} exceed {whole}", _SWAPPED)
    numbers = per_1000(dead / total, *_binomial(dead / total, total, interval, effect))
    return pd.DataFrame({"period": period, "indicator": indicator} | numbers)


def _binomial(
    share: Floats, trials: Floats, interval: str, design_effect: float
) -> tuple[Floats, Floats, Floats]:
    check_choice("interval", interval, ("wald", "wilson"))
    effective = trials / check_design_effect(design_effect)
    se = np.sqrt(share * (1 - share) / effective)
    if interval == "wald":
        return se, share - Z * se, share + Z * se
    return se, *wilson_interval(share, effective, Z)
