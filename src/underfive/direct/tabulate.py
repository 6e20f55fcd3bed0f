"""Weighted deaths and exposure by cluster, group, period and age segment, in one pass."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from underfive.core.births import (
    Bools,
    Floats,
    Ints,
    check_births,
    interview_batches,
    window_limits,
)
from underfive.core.characteristics import with_groups
from underfive.core.errors import DataError, warn
from underfive.core.flags import Conditions, withheld
from underfive.core.groups import By, by_columns, combine
from underfive.direct.jackknife import Design, sample_design
from underfive.direct.methods import Cohort, Method, Passage, find_method
from underfive.direct.periods import Periods, check_periods
from underfive.direct.support import find_support

DHS_SEGMENTS = (0, 1, 3, 6, 12, 24, 36, 48, 60)
DEATH_COLUMNS = ("birth_month", "interview_month", "age_at_death", "reported_age", "reported_unit")


@dataclass(frozen=True)
class Tabulation:
    """Everything that a direct estimate needs to know about a births table."""

    design: Design
    row: Ints  # each birth's row of the design
    periods: Periods
    edges: Floats
    method: Method
    totals: Floats  # (row of the design, deaths or exposure, period, segment)
    exposed: Floats  # (group, period, segment): unweighted children
    conditions: Conditions  # (group, period, segment): what the births cannot support
    reference_date: Floats  # (group, period)

    def probabilities(self, totals: Floats) -> Floats:
        """The probability of dying in each segment, from totals shaped like ours."""
        return self.method.probability(totals[:, 0], totals[:, 1], np.diff(self.edges))

    def totals_of(self, births: pd.DataFrame, chosen: Bools, edges: Floats) -> Floats:
        """Like `totals`, for some of the births that were tabulated, and in any segments."""
        if not chosen.any():
            return np.zeros((*self.totals.shape[:3], len(edges) - 1))
        rows, design = self.row[chosen], self.design
        return _deaths_and_exposure(births[chosen], rows, design, self.periods, edges, self.method)[
            0
        ]

    def under(self, conditions: Conditions) -> "Tabulation":
        """The tabulation with more conditions, and with no totals where any withholds the rate."""
        more = {name: np.broadcast_to(c, self.exposed.shape) for name, c in conditions.items()}
        table = replace(self, conditions=self.conditions | more)
        if (hidden := withheld(table.conditions)).any():
            return replace(table, totals=self.totals * ~hidden[self.design.group][:, None])
        return table


_SHARED: ContextVar[dict[Any, tuple[pd.DataFrame, Tabulation]] | None] = ContextVar(
    "shared", default=None
)


@contextmanager
def shared_tabulations() -> Iterator[None]:
    """Let estimators reuse each other's tabulations. Meanwhile no births table may be changed."""
    token = _SHARED.set({})
    try:
        yield
    finally:
        _SHARED.reset(token)


def tabulate(
    births: pd.DataFrame,
    periods: Periods | None,
    by: By = None,
    method: str | Method = "cohort",
    variance: str = "jackknife",
    segments: Sequence[float] = DHS_SEGMENTS,
    *,
    as_one: bool = False,
) -> Tabulation:
    """Check the arguments of a direct estimate, and tabulate the births for it.

    With `as_one`, the groups are parts of one estimate, and are judged together.
    """
    periods, rule = check_periods(periods), find_method(method)
    edges, shared = check_segments(segments, rule), _SHARED.get()
    if shared is None:
        return _tabulate(births, periods, by, rule, variance, edges, as_one)
    key = id(births), periods, *by_columns(by), type(rule), variance, edges.tobytes(), as_one
    if key not in shared:
        # Holding the births keeps their id from passing to another table.
        shared[key] = births, _tabulate(births, periods, by, rule, variance, edges, as_one)
    return shared[key][1]


def _tabulate(
    births: pd.DataFrame,
    periods: Periods,
    by: By,
    rule: Method,
    variance: str,
    edges: Floats,
    as_one: bool,
) -> Tabulation:
    # pandas copies a table's attrs each time that a column is taken from it.
    births = pd.DataFrame(births) if isinstance(births, pd.DataFrame) else births
    check_births(births)
    births = with_groups(births, by_columns(by))
    if min(np.subtract(periods.ends, periods.starts)) < rule.least_months:
        raise DataError(
            "The cohort method needs windows of 12 months or more. Use method='hazard'.",
            options=["method"],
        )
    if (
        periods.relative
        and "survey" in births
        and "survey" not in by_columns(by)
        and births["survey"].nunique() > 1
    ):
        warn(
            "Years before the survey are different years in each of the pooled surveys, so these "
            "rates mix them. Give periods=calendar_years(...), or by='survey'."
        )
    row, design = sample_design(births, by, variance)
    totals, unweighted = _deaths_and_exposure(births, row, design, periods, edges, rule)
    judged = np.zeros_like(design.group) if as_one else design.group
    conditions, reference = find_support(
        births, judged[row], by_columns(by), periods, edges, rule.least_months
    )
    if (
        isinstance(rule, Cohort)
        and (wide := np.diff(np.searchsorted(narrowed(edges), edges)) > 1).any()
    ):
        warn(
            "The cohort method gives half of a segment's exposure to the children who are inside "
            "it, which biases a segment wider than DHS's. Use method='hazard', or narrower ones."
        )
        conditions["wide segments"] = wide
    design = replace(design, active=np.einsum("rps->rp", totals[:, 1]) > 0)
    # Exactly 250 children must not fall under the flag's limit by the order of a sum.
    exposed = rule.children(unweighted, np.diff(edges)).round(9)
    table = Tabulation(design, row, periods, edges, rule, totals, exposed, {}, reference)
    return table.under(conditions)


def narrowed(edges: Floats) -> Floats:
    """The edges, with those of DHS's segments, and of later years of age, that lie between them."""
    usual = np.union1d(DHS_SEGMENTS, np.arange(60, 1200, 12))
    return np.union1d(edges, usual[(usual > edges[0]) & (usual < edges[-1])])


def _deaths_and_exposure(
    births: pd.DataFrame, row: Ints, design: Design, periods: Periods, edges: Floats, rule: Method
) -> tuple[Floats, Floats]:
    """Weighted deaths and exposure for each row of the design; unweighted exposure by group.

    Children who meet the windows at the same ages, and who survive or die at the same age, all add
    the same. That is worked out once for each such kind of child, and summed by a matrix product.
    """
    rows, groups = len(design.group), len(design.groups)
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
        return (
            _crossed(own, kind, weight[children], (rows, kinds)),
            _crossed(design.group[own], kind, np.ones(len(own)), (groups, kinds)),
        )

    # Segments come before periods here, so that each is one stretch of memory.
    segments = list(pairwise(edges))
    lived = np.stack([rule.survivor(passage, segment) for segment in segments], axis=1)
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


def check_segments(segments: Sequence[float], rule: Method) -> Floats:
    """The edges of age segments that suit a method."""
    edges = np.asarray(segments, dtype=float)
    ordered = edges.ndim == 1 and len(edges) > 1 and (np.diff(edges) > 0).all()
    if not ordered or edges[0] < 0 or not np.isfinite(edges[-1]):
        raise DataError(
            f"segments must be two or more rising ages in months, such as {DHS_SEGMENTS}."
        )
    if isinstance(rule, Cohort) and (edges % 1).any():
        raise DataError(
            "The cohort method needs segments of whole months. Use method='hazard'.",
            options=["method"],
        )
    return edges
