"""What the births can support in each group, period and age segment. Every estimator asks here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from underfive.core import histories
from underfive.core.births import Bools, Floats, Ints, interview_batches, window_limits
from underfive.core.dates import decimal_year
from underfive.core.errors import DataError, warn
from underfive.core.flags import Conditions
from underfive.core.groups import combine, sum_by, survey_codes
from underfive.core.histories import ENDS_AT_DEATH, LATEST_ONLY
from underfive.direct.periods import Periods

# A five-year history lacks the first two birth months of the neonatal rate for 0-4 years,
# which is too little to withhold it for.
_MONTHS_FORGIVEN = 2
# The share of a survey's weight that would have to move for all to count alike in a window.
_MOST_UNEVEN = 0.05
# Interviews that are spread wider than over so many months are those of a continuous survey or a
# register. Each year of those covers the whole population, so their time counts as it was seen.
_LONGEST_FIELDWORK = 44
_LONGEST_RECALL = 20 * 12
MIXED_YEARS = "Years before the survey are different years in each of the pooled surveys."


@dataclass(frozen=True)
class Support:
    """In a window, a woman's weight is multiplied by `whole` + `monthly` / the months she saw."""

    conditions: Conditions  # (group, period, segment)
    reference_date: Floats  # (group, period): the middle of the time seen
    whole: Floats  # (part, period)
    monthly: Floats  # (part, period)


def parts_of(births: pd.DataFrame, group: Ints) -> Ints:
    """Number each survey's part of each group."""
    survey = survey_codes(births)
    return combine(group, survey)[0] if survey.any() else group


def surveys_differ_in_date(births: pd.DataFrame, group: Ints) -> bool:
    """Whether any group holds surveys that were a year or more apart."""
    if (part := parts_of(births, group)).max() == group.max():
        return False
    dates = np.bincount(part, births["interview_month"].to_numpy(float)) / np.bincount(part)
    each = pd.Series(dates.round()).groupby(group[combine(part)[1]])
    return bool((each.max() - each.min() >= 12).any())


def find_support(
    births: pd.DataFrame,
    group: Ints,
    part: Ints,
    by: Sequence[str],
    periods: Periods,
    edges: Floats,
    least_months: int,
) -> Support:
    """A group is judged on its own births, survey by survey.

    Only what the blanks of a `by` column show depends on the rest of the table. Where a survey's
    women saw unlike parts of a window, each counts as if she had seen the mean. Where some saw
    none of it, the others cannot stand for them, and that survey is not used for it.
    """
    batch, first = combine(part, interview_batches(births))
    weight = np.bincount(batch, births["weight"].to_numpy(float))
    interview = births["interview_month"].to_numpy(np.int64)[first]
    limit, own = window_limits(births, first), part[first]
    start, end = periods.observed(interview, least_months, limit)
    months, groups = (end - start).astype(float), int(group.max()) + 1

    def part_mean(values: Floats) -> Floats:
        return sum_by(own, values, int(own.max()) + 1, weight / np.bincount(own, weight)[own])

    usual = part_mean(months)
    since = np.abs(interview - part_mean(1.0 * interview)[own])
    continuous = part_mean(since)[:, None] > _LONGEST_FIELDWORK / 4
    usable = (usual > 0) & (continuous | (part_mean(1.0 * (months == 0)) <= _MOST_UNEVEN))
    even = continuous | (part_mean(np.abs(months - usual[own])) / 2 <= _MOST_UNEVEN * usual)
    seen = (months > 0) & usable[own]
    counted = seen * np.where(even[own], months, usual[own])

    def anywhere(holds: Bools) -> Bools:
        return sum_by(group[first], holds.astype(float), groups) > 0

    def mean(values: Floats) -> Floats:
        above, total = (sum_by(group[first], v * counted, groups, weight) for v in (values, 1))
        return above / np.where(total, total, np.nan)

    newest, oldest, latest = reach(births, batch, by)
    # As in DHS's table by size at birth, a column that is known for every birth of the window
    # gives infant rates too, although it lacks the infants who were born just before.
    in_file = _history_months(births, batch)[:, None]
    asked = np.minimum(oldest[:, None] + edges[1:] * (edges[1:] <= 12), in_file)
    needed = (interview[:, None] - start)[..., None] + edges[1:]
    lacks_older = needed - asked[:, None] > _MONTHS_FORGIVEN
    lacks_newer = (interview - newest - end.T).T[..., None] + edges[:-1] < -_MONTHS_FORGIVEN
    began = periods.observed(interview, 0, limit)[1] > start
    cut_short = began & (end < periods.bounds(interview)[1])
    by_period = {
        "ends at death": anywhere(seen & histories.ends_at_death(births, part)[own, None]),
        "latest births": anywhere(seen & latest[:, None]),
        "uneven": anywhere(months > 0) & ~anywhere(seen),
        "young mothers": mean(interview[:, None] - (start + end) / 2) >= _LONGEST_RECALL,
        "partial": anywhere(cut_short),
    }
    raise_or_warn_withheld(by_period["ends at death"], ENDS_AT_DEATH, anywhere(seen))
    truncated = anywhere((lacks_older | lacks_newer) & seen[..., None])
    conditions = {n: np.broadcast_to(c[..., None], truncated.shape) for n, c in by_period.items()}
    return Support(
        conditions | {"truncated": truncated},
        decimal_year(mean((start + end) / 2)),
        whole=1.0 * ((usable & even) | (usual == 0)),
        monthly=usual * (usable & ~even),
    )


def raise_or_warn_withheld(unusable: Bools, cause: str, among: Bools | bool = True) -> None:
    """Refuse a table that has no usable cell. Otherwise say why some cells are withheld."""
    if unusable.any():
        if (unusable | np.logical_not(among)).all():
            raise DataError(f"In these births, {cause}")
        warn(f"{unusable.sum():,} of {unusable.size:,} cells have no result: {cause}")


def reach(births: pd.DataFrame, batch: Ints, by: Sequence[str]) -> tuple[Floats, Floats, Bools]:
    """By batch: the least and most months ago that its births reach, and if they are the latest."""
    count = int(batch.max()) + 1
    newest, oldest = np.zeros(count), _history_months(births, batch)
    latest = np.full(count, histories.only_latest(births))
    if "latest_births" in births:
        latest[batch[(births["latest_births"] == 1).to_numpy(bool, na_value=False)]] = True
    for name in by:
        if pattern := histories.blank_pattern(births, name):
            least, most, only_latest = pattern
            np.maximum.at(newest, batch, least)
            np.minimum.at(oldest, batch, most)
            latest[batch[only_latest]] = True
            if least.any():
                warn(
                    f"{name} is blank for births over {least.max() - 1:.0f} months before the "
                    "interview, so its groups' rates are withheld where they need those births."
                )
            if only_latest.any():
                warn(f"In the groups of {name}, {LATEST_ONLY}")
    return newest, oldest, latest


def _history_months(births: pd.DataFrame, batch: Ints) -> Floats:
    oldest = np.full(int(batch.max()) + 1, np.inf)
    if "history_months" in births:
        np.fmin.at(oldest, batch, births["history_months"].to_numpy(float, na_value=np.nan))
    return oldest
