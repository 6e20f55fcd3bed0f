"""Mortality from a handful of counts, by the formulas of Inter Aide's note (2024)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from underfive.births import Floats
from underfive.direct.indicators import INDICATORS, indicator_segments, indicators
from underfive.direct.jackknife import logit_interval, wilson_interval
from underfive.errors import DataError, choose, refuse_rows, some
from underfive.groups import By, group_rows, sum_by, tidy

# Inter Aide's workbooks round the normal quantile, and we reproduce their bounds.
Z = 1.96
_COHORTS = [f"{count}_{cohort}" for cohort in "abc" for count in ("deaths", "survivors")]


def five_year_extrapolation(
    living: ArrayLike,
    deaths: ArrayLike,
    stillbirths: ArrayLike = 0,
    *,
    indicator: str = "U5MR",
    interval: str = "wald",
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
        "wald" is Inter Aide's, which can go below zero. "wilson" cannot, and covers better.
    design_effect
        The factor by which a clustered sample raises the variance.

    Returns
    -------
    pandas.DataFrame
        `period`, `indicator`, and `estimate`, `se`, `lower` and `upper` per 1,000.

    Examples
    --------
    >>> table = five_year_extrapolation(6798, 253, 30)
    >>> table[["estimate", "lower", "upper"]].round().values.tolist()
    [[149.0, 131.0, 167.0]]
    """
    living, dead = live_born_deaths(living, deaths, stillbirths)
    mu = dead / (living + dead / 2)
    se, lower, upper = _binomial(mu, living, interval, design_effect)
    bounds = (-np.expm1(-5 * value) for value in (mu, lower, upper))
    return _result("last 12 months", indicator, 5 * np.exp(-5 * mu) * se, *bounds)


def deaths_over_births(
    births: ArrayLike,
    deaths: ArrayLike,
    *,
    indicator: str = "U5MR",
    interval: str = "wald",
    design_effect: float = 1.0,
) -> pd.DataFrame:
    """The deaths under some age in a period, per 1,000 live births in that period.

    It runs low where births are rising, because the deaths come from smaller, earlier cohorts.
    The options and the result are those of `five_year_extrapolation`.

    Examples
    --------
    >>> float(deaths_over_births(311, 22).estimate[0].round())
    71.0
    """
    return _proportion(
        {"births": births, "deaths": deaths},
        "period of the births",
        indicator,
        interval,
        design_effect,
    )


def true_cohort(
    children: ArrayLike,
    deaths: ArrayLike,
    *,
    indicator: str = "U5MR",
    interval: str = "wald",
    design_effect: float = 1.0,
) -> pd.DataFrame:
    """The deaths under some age per 1,000 children who were all born at least that long ago.

    The options and the result are those of `five_year_extrapolation`.

    Examples
    --------
    >>> float(true_cohort(451, 49).estimate[0].round())
    109.0
    """
    return _proportion(
        {"children": children, "deaths": deaths},
        "life of the cohort",
        indicator,
        interval,
        design_effect,
    )


def perinatal_mortality(
    births: ArrayLike,
    stillbirths: ArrayLike,
    early_deaths: ArrayLike,
    *,
    interval: str = "wald",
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
    >>> from underfive.read.published import published
    >>> table = synthetic_cohort(published("inter_aide_memba"), method="inter_aide")
    >>> table.estimate.round().tolist()[::2]
    [9.0, 41.0, 80.0]
    """
    choose("method", method, ("cohort", "inter_aide"))
    if missing := [name for name in ("age_from", "age_to", *_COHORTS) if name not in counts]:
        raise DataError(
            f"The counts have no column {some(missing)}. Lay them out as the template's."
        )
    values = np.column_stack(check_counts(**{name: counts[name] for name in _COHORTS}))
    edges, (area, areas) = np.union1d(counts["age_from"], counts["age_to"]), group_rows(counts, by)
    segment = np.searchsorted(edges, counts["age_from"])
    refuse_rows(
        np.searchsorted(edges, counts["age_to"]) != segment + 1,
        "The counts",
        "age segments overlap",
        "Correct them.",
    )
    refuse_rows(
        (values[:, ::2] > values[:, 1::2]).any(axis=1),
        "The counts",
        "deaths exceed survivors",
        "Correct them.",
    )
    totals = sum_by(
        area * (len(edges) - 1) + segment, values, len(areas) * (len(edges) - 1)
    ).reshape(len(areas), 1, -1, 6)
    exposure = totals[..., 1::2] @ [0.5, 1, 0.5 if method == "cohort" else 1]
    exposure = np.where(exposure > 0, exposure, np.nan)
    q = np.minimum(totals[..., ::2] @ [0.5, 1, 1] / exposure, 1)
    estimate, nudge = indicators(q, edges), 1e-7 * np.eye(q.shape[-1])[:, None, None]
    slopes = (indicators(q + nudge, edges) - estimate) / 1e-7
    se = np.sqrt(
        check_design_effect(design_effect)
        * np.einsum("sapi,aps->api", slopes**2, q * (1 - q) / exposure)
    )
    trials = np.stack(
        [exposure[..., span].min(axis=-1) for span in indicator_segments(edges)], axis=-1
    )
    lower, upper = logit_interval(estimate, se, Z, trials / design_effect)
    results = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
    return tidy(
        areas,
        [{"period": ["period of the counts"]}, {"indicator": INDICATORS}],
        {k: 1000 * v for k, v in results.items()},
    )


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
    try:
        arrays = np.broadcast_arrays(
            *(np.asarray(values, dtype=float).ravel() for values in counts.values())
        )
    except (TypeError, ValueError) as error:
        raise DataError(f"{some(counts)} must be numbers, or lists of one length.") from error
    for name, values in zip(counts, arrays, strict=True):
        refuse_rows(
            ~(np.isfinite(values) & (values >= 0)),
            "The counts",
            f"{name} is blank or negative",
            "Give a count of zero or more.",
        )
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
    where = "The counts"
    refuse_rows(living == 0, where, "there are zero living children", "A rate needs children.")
    refuse_rows(
        stillbirths > deaths,
        where,
        "stillbirths exceed deaths",
        "Count the stillbirths in the deaths too.",
    )
    refuse_rows(
        deaths - stillbirths > living,
        where,
        "deaths exceed living children",
        "Check that the two are not swapped.",
    )
    return living, deaths - stillbirths


def _proportion(
    counts: Mapping[str, ArrayLike],
    period: str,
    indicator: str,
    interval: str,
    design_effect: float,
) -> pd.DataFrame:
    (whole, part), (total, dead) = counts, check_counts(**counts)
    refuse_rows(total == 0, "The counts", f"there are zero {whole}", "A rate needs children.")
    refuse_rows(
        dead > total, "The counts", f"{part} exceed {whole}", "Check that the two are not swapped."
    )
    se, lower, upper = _binomial(dead / total, total, interval, design_effect)
    return _result(period, indicator, se, dead / total, lower, upper)


def _binomial(
    share: Floats, trials: Floats, interval: str, design_effect: float
) -> tuple[Floats, Floats, Floats]:
    choose("interval", interval, ("wald", "wilson"))
    effective = trials / check_design_effect(design_effect)
    se = np.sqrt(share * (1 - share) / effective)
    lower, upper = (
        (share - Z * se, share + Z * se)
        if interval == "wald"
        else wilson_interval(share, effective, Z)
    )
    return se, lower, upper


def _result(period: str, indicator: str, se: Floats, *values: Floats) -> pd.DataFrame:
    estimate, lower, upper = values
    numbers = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
    return pd.DataFrame(
        {"period": period, "indicator": indicator} | {k: 1000 * v for k, v in numbers.items()}
    )
