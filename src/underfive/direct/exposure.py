"""The sums of deaths and exposure, with no loop over children."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from underfive.core.births import Floats, Ints, interview_batches, window_limits
from underfive.core.groups import combine
from underfive.direct.methods import Method, Passage
from underfive.direct.periods import Periods
from underfive.direct.spreading import SHARE

DEATH_COLUMNS = ("birth_month", "interview_month", "age_at_death", "reported_age", "reported_unit")


def deaths_and_exposure(
    births: pd.DataFrame,
    row: Ints,
    group: Ints,
    periods: Periods,
    edges: Floats,
    rule: Method,
    per_month: bool = False,
) -> tuple[Floats, Floats]:
    """Weighted deaths and exposure for each row; unweighted exposure for the rows' groups.

    `per_month` divides what a child adds by the months of the window that its mother saw.

    Children who meet the windows at the same ages, and who survive or die at the same age, all add
    the same. That is worked out once for each such kind of child, and summed by a matrix product.
    """
    rows, groups = len(group), int(group.max()) + 1
    cohort, passage = _cohorts(births, periods, rule.least_months)
    seen = (
        (passage.end > passage.start) & (passage.end > edges[0]) & (passage.start < edges[-1] + 1)
    ).any(axis=1)
    passage = passage.of(np.flatnonzero(seen))
    counts = seen[cohort]
    cohort = (np.cumsum(seen) - 1)[cohort]
    weight, alive = births["weight"].to_numpy(float), births["alive"].to_numpy()

    def adders(children: Ints, kind: Ints, kinds: int) -> tuple[Any, Any]:
        """The weights of each row's children by kind, and the numbers of each group's."""
        own = row[children]
        number = births[SHARE].to_numpy()[children] if SHARE in births else np.ones(len(own))
        return (
            _crossed(own, kind, weight[children], (rows, kinds)),
            _crossed(group[own], kind, number, (groups, kinds)),
        )

    # Segments come before periods here, so that each is one stretch of memory.
    segments = list(pairwise(edges))
    lived = np.stack([rule.survivor(passage, segment) for segment in segments], axis=1)
    months = np.maximum(passage.end - passage.start, 1)
    if per_month:
        lived = lived / months[:, None]
    shape = len(segments), len(periods.labels)
    living, dead = np.flatnonzero(alive & counts), np.flatnonzero(~alive & counts)
    totals = np.empty((rows, 2, *shape))
    totals[:, 1], unweighted = (
        (adder @ lived.reshape(len(lived), shape[0] * shape[1])).reshape(-1, *shape)
        for adder in adders(living, cohort[living], len(lived))
    )

    died_from, died_to = rule.death_ages(births.filter(DEATH_COLUMNS).iloc[dead])
    kind, first = combine(cohort[dead], pd.factorize(died_from)[0], pd.factorize(died_to)[0])
    died_from, died_to, died_in = died_from[first], died_to[first], cohort[dead[first]]
    by_row, by_group = adders(dead, kind, len(first))
    for index, segment in enumerate(segments):
        exposure = lived[:, index].take(died_in, axis=0)
        exposure[died_from < segment[1]] = 0
        dies = np.flatnonzero((died_from < segment[1]) & (died_to > segment[0]))
        deaths, exposure[dies] = rule.death(
            passage.of(died_in[dies]), segment, (died_from[dies], died_to[dies])
        )
        if per_month:
            deaths, exposure[dies] = (v / months[died_in[dies]] for v in (deaths, exposure[dies]))
        totals[:, 0, index] = by_row[:, dies] @ deaths
        totals[:, 1, index] += by_row @ exposure
        unweighted[:, index] += by_group @ exposure
    return totals.swapaxes(2, 3), unweighted.swapaxes(1, 2)


def _cohorts(births: pd.DataFrame, periods: Periods, least_months: int) -> tuple[Ints, Passage]:
    """Each birth's cohort, and the ages at which each cohort meets the windows' edges."""
    batch, one_each = combine(interview_batches(births))
    interview = births["interview_month"].to_numpy(np.int64)[one_each]
    start, end = periods.observed(interview, least_months, window_limits(births, one_each))
    at_interview, origin = (end == interview[:, None]) & (end > start), start[:, 0]
    start, end = start - origin[:, None], end - origin[:, None]
    # Interviews of different months often see the same windows, or the same but for a shift.
    alike = np.unique(np.hstack([start, end, at_interview]), axis=0, return_inverse=True)[1]
    age = origin[batch] - births["birth_month"].to_numpy(np.int64)
    cohort, first = combine(alike[batch], age)
    ages = ((edge[batch[first]] + age[first, None]).astype(np.int32) for edge in (start, end))
    return cohort, Passage(next(ages), next(ages), at_interview[batch[first]])


def _crossed(row: Ints, column: Ints, values: Floats, shape: tuple[int, int]) -> Any:
    """The sums of values by row and column: a sparse matrix, unless few cells would be empty."""
    if shape[0] * shape[1] < 4 * len(values):
        return np.bincount(row * shape[1] + column, values, shape[0] * shape[1]).reshape(shape)
    return sparse.csc_array((values, (row, column)), shape)
