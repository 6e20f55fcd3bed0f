"""Weighted deaths and exposure by cluster, group, period and age segment, in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from underfive.births import Floats, Ints, check_births, interview_batches, window_limits
from underfive.characteristics import with_groups
from underfive.direct.jackknife import Design, sample_design
from underfive.direct.methods import Cohort, Method, Passage, find_method
from underfive.direct.periods import Periods, check_periods
from underfive.direct.support import find_support
from underfive.errors import DataError, report
from underfive.flags import Conditions, withheld
from underfive.groups import By, by_columns, combine, sum_by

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

    def under(self, conditions: Conditions) -> "Tabulation":
        """The tabulation with more conditions, and with no totals where any withholds the rate."""
        more = {name: np.broadcast_to(c, self.exposed.shape) for name, c in conditions.items()}
        table = replace(self, conditions=self.conditions | more)
        if (hidden := withheld(table.conditions)).any():
            return replace(table, totals=self.totals * ~hidden[self.design.group][:, None])
        return table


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
    # pandas copies a table's attrs each time that a column is taken from it.
    births = pd.DataFrame(births) if isinstance(births, pd.DataFrame) else births
    check_births(births)
    births = with_groups(births, by_columns(by))
    periods, rule = check_periods(periods), find_method(method)
    edges = check_segments(segments, rule)
    if min(np.subtract(periods.ends, periods.starts)) < rule.least_months:
        raise DataError(
            "The cohort method needs windows of 12 months or more. Use method='hazard'."
        )
    if (
        periods.relative
        and "survey" in births
        and "survey" not in by_columns(by)
        and births["survey"].nunique() > 1
    ):
        report(
            "Years before the survey are different years in each of the pooled surveys, so these "
            "rates mix them. Give periods=calendar_years(...), or by='survey'."
        )
    row, design = sample_design(births, by, variance)
    totals, unweighted = deaths_and_exposure(births, row, design, periods, edges, rule)
    judged = np.zeros_like(design.group) if as_one else design.group
    conditions, reference = find_support(
        births, judged[row], by_columns(by), periods, edges, rule.least_months
    )
    if (
        isinstance(rule, Cohort)
        and (wide := np.diff(np.searchsorted(narrowed(edges), edges)) > 1).any()
    ):
        report(
            "The cohort method gives half of a segment's exposure to the children who are inside "
            "it, which biases a segment wider than DHS's. Use method='hazard', or narrower ones."
        )
        conditions["wide segments"] = wide
    design = replace(design, active=np.einsum("rps->rp", totals[:, 1]) > 0)
    exposed = rule.children(unweighted, np.diff(edges))
    table = Tabulation(design, row, periods, edges, rule, totals, exposed, {}, reference)
    return table.under(conditions)


def narrowed(edges: Floats) -> Floats:
    """The edges, with those of DHS's segments, and of later years of age, that lie between them."""
    usual = np.union1d(DHS_SEGMENTS, np.arange(60, 1200, 12))
    return np.union1d(edges, usual[(usual > edges[0]) & (usual < edges[-1])])


def deaths_and_exposure(
    births: pd.DataFrame, row: Ints, design: Design, periods: Periods, edges: Floats, rule: Method
) -> tuple[Floats, Floats]:
    """Weighted deaths and exposure for each row of the design; unweighted exposure by group.

    Children with the same birth and interview months who outlive a segment all add the same
    exposure to it. That is worked out once for each such cohort, and summed by a sparse product.
    Only the children who die in a segment are treated one by one.
    """
    rows, groups = len(design.group), len(design.groups)
    born = births["birth_month"].to_numpy(np.int64)
    interview = births["interview_month"].to_numpy(np.int64)
    weight = births["weight"].to_numpy(float)
    group = design.group[row]
    batch, one_each = combine(interview_batches(births))
    start, end = periods.observed(
        interview[one_each], rule.least_months, window_limits(births, one_each)
    )
    cohort, first = combine(batch, born - born.min())
    age_at_start, age_at_end = (
        edge.astype(np.int32)[batch[first]] - born[first, None].astype(np.int32)
        for edge in (start, end)
    )
    at_interview = ((end == interview[one_each, None]) & (end > start))[batch[first]]

    def passage(cohorts: Ints) -> Passage:
        return Passage(*(a.take(cohorts, axis=0) for a in (age_at_start, age_at_end, at_interview)))

    seen = (
        (age_at_end > age_at_start) & (age_at_end > edges[0]) & (age_at_start <= edges[-1])
    ).any(axis=1)
    alive = births["alive"].to_numpy()
    dead = np.flatnonzero(~alive & seen[cohort])
    died_from, died_to = rule.death_ages(births.filter(DEATH_COLUMNS).iloc[dead])
    cohorts, column = passage(np.flatnonzero(seen)), (np.cumsum(seen) - 1)[cohort]
    segments = list(pairwise(edges))
    lived = np.stack([rule.survivor(cohorts, segment) for segment in segments], axis=1)

    def outlived(children: Ints, exposure: Floats) -> tuple[Floats, Floats]:
        """The exposure of children who outlive its segments: by row, and unweighted by group."""
        count, shape = len(exposure), exposure.shape[1:]
        flat, own = exposure.reshape(count, int(np.prod(shape))), column[children]
        by_row = sparse.coo_array((weight[children], (row[children], own)), (rows, count))
        by_group = sparse.coo_array((np.ones(len(own)), (group[children], own)), (groups, count))
        if groups * count < 8 * len(own):
            by_group = by_group.toarray()
        return (by_row @ flat).reshape(rows, *shape), (by_group @ flat).reshape(groups, *shape)

    # Segments come before periods here, so that each is one stretch of memory.
    totals = np.zeros((rows, 2, len(segments), len(periods.labels)))
    totals[:, 1], unweighted = outlived(np.flatnonzero(alive & seen[cohort]), lived)
    for index, segment in enumerate(segments):
        weighted, plain = outlived(dead[died_from >= segment[1]], lived[:, index])
        dies = (died_from < segment[1]) & (died_to > segment[0])
        child = dead[dies]
        deaths, exposure = rule.death(
            passage(cohort[child]), segment, (died_from[dies], died_to[dies])
        )
        totals[:, 0, index] = sum_by(row[child], deaths, rows, weight[child])
        totals[:, 1, index] += weighted + sum_by(row[child], exposure, rows, weight[child])
        unweighted[:, index] += plain + sum_by(group[child], exposure, groups)
    return totals.swapaxes(2, 3), unweighted.swapaxes(1, 2)


def check_segments(segments: Sequence[float], rule: Method) -> Floats:
    """The edges of age segments that suit a method."""
    edges = np.asarray(segments, dtype=float)
    ordered = edges.ndim == 1 and len(edges) > 1 and (np.diff(edges) > 0).all()
    if not ordered or edges[0] < 0 or not np.isfinite(edges[-1]):
        raise DataError(
            f"segments must be two or more rising ages in months, such as {DHS_SEGMENTS}."
        )
    if isinstance(rule, Cohort) and (edges % 1).any():
        raise DataError("The cohort method needs segments of whole months. Use method='hazard'.")
    return edges
