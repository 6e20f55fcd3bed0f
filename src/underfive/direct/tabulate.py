"""Weighted deaths and exposure by cluster, group, period and age segment, in one pass."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.births import Bools, Floats, Ints, check_births
from underfive.core.characteristics import with_groups
from underfive.core.errors import DataError
from underfive.core.flags import Conditions, withheld
from underfive.core.groups import By, by_columns, combine, sum_by
from underfive.direct.exposure import deaths_and_exposure
from underfive.direct.fieldwork import last_whole_year
from underfive.direct.indicators import SPANS
from underfive.direct.jackknife import Design, sample_design
from underfive.direct.methods import Cohort, Method, find_method
from underfive.direct.periods import Periods, before_survey, calendar_years, check_periods
from underfive.direct.spreading import Spread, spread_deaths
from underfive.direct.support import MIXED_YEARS, find_support, parts_of, surveys_differ_in_date

DHS_SEGMENTS = (0, 1, 3, 6, 12, 24, 36, 48, 60)


@dataclass(frozen=True)
class Tabulation:
    """Everything that a direct estimate needs to know about a births table."""

    births: pd.DataFrame  # as given, or as `spread_deaths` left them
    design: Design
    row: Ints  # each birth's row of the design
    periods: Periods
    edges: Floats
    method: Method
    totals: Floats  # (row of the design, deaths or exposure, period, segment)
    exposed: Floats  # (group, period, segment): unweighted children
    conditions: Conditions  # (group, period, segment): what the births cannot support
    reference_date: Floats  # (group, period)
    whole: Floats  # (row of the design, period), as in `Support`
    monthly: Floats
    # (group, period, the indicators and then the segments): the ages at death cannot give it.
    coarse: Bools

    def probabilities(self, totals: Floats) -> Floats:
        """The probability of dying in each segment, from totals shaped like ours."""
        return self.method.probability(totals[:, 0], totals[:, 1], np.diff(self.edges))

    def totals_of(self, births: pd.DataFrame, chosen: Bools, edges: Floats) -> Floats:
        """Like `totals`, for some rows of our `births` or of a changed copy, in any segments."""
        if not chosen.any():
            return np.zeros((len(self.whole), 2, len(self.periods.labels), len(edges) - 1))
        given = births[chosen], self.row[chosen], self.design.group, self.periods, edges
        return self.evened(deaths_and_exposure(*given, self.method)[0], births, chosen, edges)

    def evened(self, totals: Floats, births: pd.DataFrame, chosen: Bools, edges: Floats) -> Floats:
        """The plain totals of those births, reweighted in the windows that were seen unevenly."""
        totals = self.whole[:, None, :, None] * totals
        if (chosen := chosen & (self.monthly.sum(axis=1) > 0)[self.row]).any():
            given = births[chosen], self.row[chosen], self.design.group, self.periods, edges
            per_month = deaths_and_exposure(*given, self.method, per_month=True)[0]
            totals += self.monthly[:, None, :, None] * per_month
        return totals

    def under(self, conditions: Conditions) -> "Tabulation":
        """The tabulation with more conditions, and with no totals where any withholds the rate."""
        more = {name: np.broadcast_to(c, self.exposed.shape) for name, c in conditions.items()}
        table = replace(self, conditions=self.conditions | more)
        if (hidden := withheld(table.conditions)).any():
            return replace(table, totals=self.totals * ~hidden[self.design.group][:, None])
        return table

    def by_segment(self) -> "Tabulation":
        """For a result that shows each segment: without those that the ages cannot tell apart."""
        return self.under({"coarse ages": self.coarse[..., len(SPANS) :]})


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
    count: int = 3,
) -> Tabulation:
    """Check the arguments of a direct estimate, and tabulate the births for it.

    With `as_one`, the groups are parts of one estimate, and are judged together. Without `periods`
    there are `count` windows of five years.
    """
    rule, shared = find_method(method), _SHARED.get()
    edges, windows = check_segments(segments, rule), check_periods(periods, before_survey(5, count))
    given = by, rule, variance, edges, as_one, periods is None
    if shared is None:
        return _tabulate(births, windows, *given)
    key = id(births), windows, *by_columns(by), type(rule), variance, edges.tobytes(), as_one
    if key not in shared:
        # Holding the births keeps their id from passing to another table.
        shared[key] = births, _tabulate(births, windows, *given)
    return shared[key][1]


def _tabulate(
    births: pd.DataFrame,
    periods: Periods,
    by: By,
    rule: Method,
    variance: str,
    edges: Floats,
    as_one: bool,
    default_periods: bool,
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
    row, design = sample_design(births, by, variance)
    group = (np.zeros_like(design.group) if as_one else design.group)[row]
    if periods.relative and surveys_differ_in_date(births, group):
        if not default_periods:
            raise DataError(
                f"{MIXED_YEARS} Give periods=calendar_years(...), or by='survey'.",
                options=["periods", "by"],
            )
        last = last_whole_year(births)
        periods = calendar_years(last - 5 * (len(periods.labels) - 1), last, 5, step=5)
    part = parts_of(births, group)
    support = find_support(births, group, part, by_columns(by), periods, edges, rule.least_months)
    part_of_row = np.empty_like(design.group)
    part_of_row[row] = part
    whole, monthly = support.whole[part_of_row], support.monthly[part_of_row]
    if spread := spread_deaths(births, part):
        births, row = spread.births, row[spread.source]

    owner = design.group if whole.all() else np.arange(len(whole))
    totals, children = deaths_and_exposure(births, row, owner, periods, edges, rule)
    coarse = np.zeros((len(design.groups), len(periods.labels), len(SPANS) + len(edges) - 1), bool)
    table = Tabulation(
        births,
        design,
        row,
        periods,
        edges,
        rule,
        totals,
        children,
        {},
        support.reference_date,
        whole,
        monthly,
        coarse,
    )
    if not whole.all():
        totals = table.evened(totals, births, np.ones(len(births), dtype=bool), edges)
        children = design.total(children * (whole + monthly > 0)[..., None])
    active = np.einsum("rps->rp", totals[:, 1]) > 0
    if spread:
        spans = np.vstack([SPANS, np.column_stack([edges[:-1], edges[1:]])])
        too_coarse = spread.too_coarse(part, spans)[part_of_row, None] & active[..., None]
        coarse = design.total(1.0 * too_coarse) > 0
        if as_one:
            coarse = np.broadcast_to(coarse.any(axis=0), coarse.shape)
        else:
            totals = totals + _through_the_pattern(table, spread, part_of_row)
    # Exactly 250 children must not fall under the flag's limit by the order of a sum.
    exposed = rule.children(children, np.diff(edges)).round(9)
    design = replace(design, active=active)
    table = replace(table, design=design, totals=totals, exposed=exposed, coarse=coarse)
    return table.under(support.conditions)


def _through_the_pattern(table: Tabulation, spread: Spread, part: Ints) -> Floats:
    """What each row adds to its part's totals by moving the fitted age pattern.

    It adds up to nothing, so it changes no estimate, but the jackknife then holds that error too.
    """
    known, parts = len(spread.influence), len(combine(part)[1])
    influence = sum_by(table.row[:known], spread.influence, len(part))
    influence -= (sum_by(part, influence, parts) / np.bincount(part)[:, None])[part]
    added, moved = np.arange(len(table.births)) >= known, np.zeros_like(table.totals)
    for slopes, effect in zip(spread.slopes, influence.T, strict=True):
        changed = table.births.assign(weight=np.append(np.zeros(known), slopes))
        slope = sum_by(part, table.totals_of(changed, added, table.edges), parts)
        moved += effect[:, None, None, None] * slope[part]
    return moved


def narrowed(edges: Floats) -> Floats:
    """The edges, with those of DHS's segments, and of later years of age, that lie between them."""
    usual = np.union1d(DHS_SEGMENTS, np.arange(60, 1200, 12))
    return np.union1d(edges, usual[(usual > edges[0]) & (usual < edges[-1])])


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
