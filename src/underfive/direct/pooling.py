"""The pooled approach: several surveys' births reweighted into one sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, warn, whole_number
from underfive.core.groups import By, by_columns, group_rows
from underfive.direct.factors import (
    Factors,
    composite_factors,
    effective_sizes,
    mothers_rows,
    per_survey,
    relative_se,
    warn_if_harmful,
)
from underfive.direct.stacking import Crosswalk, Surveys, stack_surveys


def pool(
    surveys: Surveys,
    women: Mapping[Any, float] | None = None,
    interviewed: Mapping[Any, float] | None = None,
    *,
    factors: Factors = "equal",
    crosswalk: Crosswalk = None,
    regions: bool = True,
    whole_windows: bool = False,
    normalize: bool = True,
    recall: int | None = None,
) -> pd.DataFrame:
    """Pool the birth histories of several surveys of one population into one births table.

    Each weight becomes the survey's weight, times the women in the population, over the women
    interviewed, times the survey's composite factor. Estimate for calendar periods: windows
    before the survey are different years in different surveys.

    Parameters
    ----------
    surveys
        Births tables by name.
    women
        The women aged 15 to 49 in the population at each survey. See `women_in_population`.
    interviewed
        The women whom each survey interviewed, from its report. A births file lacks the childless.
    factors
        "equal", as in the paper; "effective", by Kish's effective number of mothers;
        "inverse_variance", by q(1 - q) / variance for each survey's U5MR of its last ten years; or
        your own number for each survey. They are scaled to add up to one. Equal factors for surveys
        of very different sizes are worse than the largest alone, and give a warning.
    crosswalk
        Regions are matched by label, whatever the case, accents and hyphens. This renames labels:
        ``{"Kaffrine": "Kaolack"}`` in all surveys, or ``{"2005": {1: "Dakar"}}`` in one. Regions
        that are only numbers are left out unless it names them.
    regions
        False leaves out the regions, so that they need not match.
    whole_windows
        If true, a survey counts only in calendar windows that ended before its fieldwork began.
    normalize
        Weights are first scaled to a mean of one over the survey's mothers, so that their scale
        does not matter. False takes them as they are, as the paper does; they must then have a
        mean of one over all the women interviewed.
    recall
        A survey then counts only in calendar windows that began at most this many years before
        the year of its first interview. Further back, its mothers were all young.

    Returns
    -------
    pandas.DataFrame
        A births table with a column `survey`, and with clusters, strata and mothers renumbered.

    Examples
    --------
    >>> import underfive as u5
    >>> surveys = {y: u5.simulate_survey(seed=y, date=f"{y}-06").births for y in (2010, 2015)}
    >>> pooled = u5.pool(surveys, {2010: 3.1e6, 2015: 3.6e6}, {2010: 8000, 2015: 8000})
    >>> pooled.cluster.nunique()
    600
    """
    pooled = stack_surveys(surveys, crosswalk, regions)
    remedy = (
        "Give the women aged 15 to 49 in the population, or look them up with women_in_population."
    )
    population = per_survey("women", women, surveys, remedy)
    remedy = "Give the women interviewed, with or without children, from the survey's report."
    sample = per_survey("interviewed", interviewed, surveys, remedy)
    survey = pooled["survey"].cat.codes.to_numpy(np.int64)
    rows = mothers_rows(pooled, survey)
    weights, own = pooled["weight"].to_numpy(float)[rows], survey[rows]
    mothers, total = np.bincount(own), np.bincount(own, weights)
    sizes = effective_sizes(weights, own)
    scale = population / sample * composite_factors(surveys, factors, sizes)
    scale /= total / mothers if normalize else 1
    for index, (name, births) in enumerate(surveys.items()):
        if "ever_married" in births:
            warn(
                f"Survey {name} interviewed only ever-married women. Its women= must count only "
                "those, or its interviewed= be scaled up to all women by awfactt."
            )
        if population[index] < sample[index]:
            raise DataError(
                f"Survey {name} interviewed more women ({sample[index]:,.0f}) than its population "
                f"has ({population[index]:,.0f}). Give women= in persons, not in thousands."
            )
        if sample[index] < mothers[index] < len(births):
            raise DataError(
                f"Survey {name} has {mothers[index]:,} mothers, but interviewed= gives only "
                f"{sample[index]:,.0f} women. Give all the women whom it interviewed."
            )
    if factors == "equal":
        warn_if_harmful(relative_se(sizes, scale * total), "effective")
    pooled["weight"] *= scale[survey]
    if recall is not None:
        first = pooled["interview_month"].groupby(pooled["survey"]).transform("min")
        pooled["windows_from"] = ((first - 1) // 12 - whole_number("recall", recall)) * 12 + 1
    return only_whole_windows(pooled) if whole_windows else pooled


def only_whole_windows(births: pd.DataFrame, by: By = None) -> pd.DataFrame:
    """Mark each survey's births to count only in windows that end by its first interview."""
    part = group_rows(births, [*by_columns(by), "survey"])[0]
    first = births["interview_month"].groupby(part).transform("min")
    return births.assign(windows_until=np.minimum(first, births.get("windows_until", first)))
