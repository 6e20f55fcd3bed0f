"""The heap index: how many more deaths are reported at one age than at the ages around it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from underfive.core.births import Bools, Floats, Ints, check_births, has_stated_ages, stated_ages
from underfive.core.errors import DataError, check_choice, refuse_rows, warn, whole_number
from underfive.core.flags import Conditions, flag_columns, withheld
from underfive.core.groups import By, by_columns, combine, group_rows, sum_by, survey_codes, tidy
from underfive.direct.jackknife import Z95, Design, jackknife, sample_design, wilson_interval
from underfive.direct.periods import Periods, before_survey, check_periods
from underfive.direct.spreading import vague_ages
from underfive.direct.support import raise_or_warn_withheld

_LAST_AGE = {"days": 30, "months": 23}
_FEW_DEATHS = 25


def heap_index(
    births: pd.DataFrame | pd.Series | Mapping[int, float],
    periods: Periods | None = None,
    by: By = None,
    *,
    at: int = 12,
    unit: str = "months",
    definition: str = "hill_choi",
    variance: str = "jackknife",
    design_effect: float = 1.0,
) -> pd.DataFrame:
    """The deaths reported at an age, over the mean of those reported at the five ages around it.

    Parameters
    ----------
    births
        A births table; or counts, as a table with the columns `age` and `deaths` or as a mapping
        from age to deaths.
    periods
        Windows of *birth* dates, as in DHS's data quality tables. By default the last 20 years.
    by, variance
        As for `rates`.
    at, unit
        The age, in "months" or "days". Ages are taken as reported, so "1 year" is not 12 months,
        and an age that was imputed is not a report.
    definition
        "hill_choi" (2006), whose ceiling is 5, or "curtis" (1995), which leaves the heaped age out
        of the mean. Without heaping both are near 1.
    design_effect
        For counts, the factor by which clustering raises the variance.

    Returns
    -------
    pandas.DataFrame
        The `by` columns and, from births, `period`; `heap_index` with 95% bounds `lower` and
        `upper`; the weighted `deaths` at the five ages, and those `at_age`; and `flag` and
        `flags`, with "no deaths", and "few deaths" under 25. From births at 12 months,
        `one_year` counts the reports of "1 year", and `with_one_year` is the index with them.

    Examples
    --------
    >>> float(heap_index({10: 59, 11: 56, 12: 120, 13: 43, 14: 27}).heap_index[0].round(2))
    1.97
    """
    check_choice("unit", unit, _LAST_AGE)
    check_choice("definition", definition, ("hill_choi", "curtis"))
    ages = whole_number("at", at, least=2) + np.arange(-2, 3)
    if isinstance(births, Mapping | pd.Series):
        births = pd.Series(births).rename_axis("age").reset_index(name="deaths")
    extra: dict[str, Floats] = {}
    conditions: Conditions = {}
    if isinstance(births, pd.DataFrame) and "birth_month" not in births:
        if periods is not None or not design_effect > 0:
            raise DataError(
                "Counts take no periods: name their column in by=. design_effect must be above 0."
            )
        groups, counts = _from_counts(births, by, ages)
        axes, seen = [], counts.sum(axis=-1)
        share, trials, critical = _share(counts), seen / design_effect, np.array(Z95)
    else:
        if design_effect != 1:
            raise DataError("design_effect is for counts. With births, the jackknife measures it.")
        windows = check_periods(periods, before_survey(years=20, count=1))
        design, totals, seen, conditions = _from_births(births, windows, by, ages, unit, variance)
        replicates = jackknife(design, totals[..., :5], _share)
        groups, axes, share = design.groups, [{"period": windows.labels}], replicates.estimate
        counts, one_year = design.total(totals)[..., :5], design.total(totals)[..., 5]
        with np.errstate(divide="ignore", invalid="ignore"):
            # The design may cost precision, but a variance from few deaths is not trusted to add
            # any.
            trials = np.fmin(share * (1 - share) / replicates.se() ** 2, seen)
        critical = replicates.critical() + 0 * design.effect
        if (at, unit) == (12, "months"):
            merged = counts + one_year[..., None] * (ages == at)
            extra = {"one_year": one_year, "with_one_year": _index(_share(merged), definition)}
        share = np.where(withheld(conditions), np.nan, share)
    lower, upper = wilson_interval(share, trials, critical)
    columns = {
        "heap_index": _index(share, definition),
        "lower": _index(lower, definition),
        "upper": _index(upper, definition),
        "deaths": counts.sum(axis=-1),
        "at_age": counts[..., 2],
        **extra,
    }
    few = {"no deaths": seen == 0, "few deaths": (seen > 0) & (seen < _FEW_DEATHS)}
    return tidy(groups, axes, columns | flag_columns(conditions | few))


def reported_ages(births: pd.DataFrame, unit: str, group: Ints | None = None) -> Floats:
    """Each death's age as it was reported in that unit. A report in years has none in months.

    A group without any reports has only its edited months.
    """
    (kind, number), dead = stated_ages(births), ~births["alive"].to_numpy()
    group = np.zeros(len(births), dtype=np.int64) if group is None else group
    if unit == "days":
        raise_or_warn_withheld(
            _lacks_days(births, group),
            "there are no ages at death in days. Use a file with the age as reported (DHS's b6).",
            np.bincount(group, dead) > 0,
        )
        return np.where(dead & (kind == 0), number, np.nan)
    edited = births["age_at_death"].to_numpy(float, na_value=np.nan)
    bare = ~has_stated_ages(births, group)[group]
    dead[vague_ages(births, group)[0]] = False
    return np.select([~dead, bare | (kind == 0), kind == 1], [np.nan, edited, number], np.nan)


def _lacks_days(births: pd.DataFrame, group: Ints) -> Bools:
    in_days = np.bincount(group, stated_ages(births)[0] == 0)
    return (np.bincount(group, ~births["alive"].to_numpy()) > 0) & (in_days == 0)


def _from_births(
    births: pd.DataFrame, periods: Periods, by: By, ages: Floats, unit: str, variance: str
) -> tuple[Design, Floats, Floats, Conditions]:
    """Weighted deaths by design row, period and age, with '1 year' last; unweighted by group."""
    check_births(births)
    row, design = sample_design(births, by, variance)
    group, dead = design.group[row], ~births["alive"].to_numpy()
    kind, number = stated_ages(births)
    age = reported_ages(births, unit, group)
    coarse = (ages[-1] > _LAST_AGE[unit]) & (np.bincount(group, kind > (unit == "months")) > 0)
    raise_or_warn_withheld(
        coarse,
        f"ages at death beyond {_LAST_AGE[unit]} {unit} were reported in a longer unit, so the "
        f"index at {ages[2]} {unit} would mean nothing. Choose an earlier age.",
    )
    bare = ~has_stated_ages(births, group) & (unit == "months")
    in_intervals = np.bincount(group[vague_ages(births, group)[0]], minlength=len(bare)) > 0
    conditions = {
        "coarse ages": coarse | (bare & in_intervals),
        "no days": _lacks_days(births, group) & (unit == "days"),
    }
    part = combine(group, survey_codes(births))[0]
    counted = has_stated_ages(births, part)[part] | ~has_stated_ages(births, group)[group]
    if (dead & ~counted).any():
        warn("A survey with no ages at death as reported is left out of the others' heap index.")
    kinds = np.column_stack([age[:, None] == ages, (kind == 2) & (number == 1)])
    kinds &= (dead & ~withheld(conditions)[group])[:, None]
    used = np.flatnonzero(kinds.any(axis=1))
    if 12 in ages and (merged := bare & ~withheld(conditions)).any():
        warn(
            "Without ages at death as reported, '1 year' cannot be told from 12 months, so such "
            "births have no index near that age but with_one_year. Use a file with DHS's b6."
        )
        conditions["coarse ages"] |= merged
    # Unlike its rates, DHS's tables of deaths by age count from the month of the interview itself.
    start, end = periods.bounds(births["interview_month"].to_numpy(np.int64) + 1)
    born = births["birth_month"].to_numpy(np.int64)[:, None]
    inside = ((start <= born) & (born < end) & counted[:, None]).astype(float)
    cells = inside[used, :, None] * kinds[used, None]
    return (
        replace(design, active=sum_by(row, inside, len(design.group)) > 0),
        sum_by(row[used], cells, len(design.group), births["weight"].to_numpy(float)[used]),
        sum_by(group[used], cells[..., :5].sum(axis=-1), len(design.groups)),
        {name: holds[:, None] for name, holds in conditions.items()},
    )


def _from_counts(table: pd.DataFrame, by: By, ages: Floats) -> tuple[pd.DataFrame, Floats]:
    if any(name not in table or table[name].dtype.kind not in "iuf" for name in ("age", "deaths")):
        raise DataError(
            "Give a births table from read_births, or counts with numbers in the columns age and "
            "deaths."
        )
    where = "The table of counts"
    refuse_rows(~(table["deaths"] >= 0), where, "deaths is blank or negative", "Correct it.")
    refuse_rows(~(table["age"] % 1 == 0), where, "age is not a whole number", "Correct it.")
    if absent := sorted(set(ages.tolist()) - set(table["age"])):
        raise DataError(
            f"{where} has no row for age {absent[0]}. Give all five ages, with 0 if nobody died."
        )
    group, groups = group_rows(table, by_columns(by))
    at_ages = (table["age"].to_numpy()[:, None] == ages).astype(float)
    return groups, sum_by(group, at_ages, len(groups), table["deaths"].to_numpy(float))


def _share(counts: Floats) -> Floats:
    total = counts.sum(axis=-1)
    return counts[..., 2] / np.where(total > 1e-12, total, np.nan)


def _index(share: Floats, definition: str) -> Floats:
    with np.errstate(divide="ignore"):
        return 5 * share if definition == "hill_choi" else 4 * share / (1 - share)
