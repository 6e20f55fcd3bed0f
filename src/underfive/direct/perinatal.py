"""Stillbirths and deaths in the first week, among the pregnancies that ended in recent years."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from underfive.core.births import OUTCOMES, Bools, Floats, check_births, first_week
from underfive.core.characteristics import with_groups
from underfive.core.errors import DataError, check_choice, warn, whole_number
from underfive.core.flags import flag_columns, thinness, withheld
from underfive.core.groups import By, by_columns, per_1000, sum_by, tidy
from underfive.core.histories import last_month_asked, months_ago
from underfive.direct.jackknife import jackknife, logit_interval, sample_design
from underfive.direct.spreading import SHARE, spread_deaths
from underfive.direct.support import (
    MIXED_YEARS,
    parts_of,
    raise_or_warn_withheld,
    reach,
    surveys_differ_in_date,
)

_MOST_IGNORED = 0.05
_MONTHS_FORGIVEN = 3
# A stillbirth shows in a calendar only after so many months of pregnancy.
_BLIND_MONTHS = 6
_RATES = np.array(["stillbirth", "early neonatal", "perinatal"])


def perinatal_rates(
    source: pd.DataFrame,
    years: int = 5,
    by: By = None,
    *,
    variance: str = "jackknife",
    method: str = "complete",
) -> pd.DataFrame:
    """Stillbirth, early neonatal and perinatal rates, as in Table 8.4 of a DHS report.

    Early neonatal deaths are those at 0 to 6 days, per 1,000 live births. The other two rates are
    per 1,000 live births and stillbirths. Deaths of the first month that lack a day are shared out
    like the others. A calendar's first six months can show no stillbirth, so the stillbirth rate is
    that of the other months.

    A rate is withheld where the window reaches past the file's births or past its calendar of
    stillbirths, and where a `by` column, such as sex, was not recorded for stillbirths.

    Parameters
    ----------
    source
        A result of `read_pregnancies`; or a births table, which gives the early neonatal rate only.
    years
        The years before the survey, with the month of the interview among them.
    by, variance
        As for `rates`.
    method
        "dhs" gives the figures of DHS's tables, which run low. It counts no stillbirth for those
        six months, and leaves out deaths that lack a day unless they are over 5%.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `period`, `indicator`, `estimate`, `se`, `lower` and `upper` per 1,000;
        the weighted `deaths` and `births` behind each; the unweighted `exposed`; `flag` and
        `flags`.

    Examples
    --------
    >>> import underfive as u5
    >>> perinatal_rates(u5.simulate_survey(seed=1).births).indicator.tolist()
    ['early neonatal']
    """
    has_stillbirths = (
        isinstance(source, pd.DataFrame) and "outcome" in source and "alive" not in source
    )
    if not has_stillbirths:
        check_births(source)
    source, months = with_groups(source, by_columns(by)), 12 * whole_number("years", years)
    check_choice("method", method, ("complete", "dhs"))
    row, design = sample_design(source, by, variance)
    group, rows, own = design.group[row], source, row
    if surveys_differ_in_date(source, group):
        raise DataError(f"{MIXED_YEARS} Give by='survey'.", options=["by"])
    if not has_stillbirths and (spread := spread_deaths(source, parts_of(source, group))):
        rows, own = spread.births, row[spread.source]
    outcome = source["outcome"].to_numpy(object) if has_stillbirths else first_week(rows)
    still, ago = outcome == "stillbirth", months_ago(rows)
    calendar = _calendar_months(rows, still)
    # Where a stillbirth could have been shown.
    shows = (ago < calendar - _BLIND_MONTHS) | (method == "dhs")
    kinds = [still & shows, *(outcome == kind for kind in OUTCOMES[1:4]), ~still, ~still & shows]
    counts = np.column_stack(kinds) * np.asarray((ago < months) * rows.get(SHARE, 1.0))[:, None]
    totals = sum_by(own, 1.0 * (counts > 0), len(design.group), rows["weight"].to_numpy(float))

    whole = design.total(totals)
    if method == "dhs":
        totals[:, 3] *= (whole[:, 3] > _MOST_IGNORED * whole[:, 1:4].sum(axis=1))[design.group]

    def fractions(sums: Floats) -> tuple[Floats, Floats]:
        still, early, late, vague, live, beside_still = sums.T
        early = early * (1 + vague / np.where(early + late > 0, early + late, 1))
        still = still * np.where(beside_still > 0, live / np.maximum(beside_still, 1e-300), 1)
        deaths, births = [still, early, still + early], [live + still, live, live + still]
        return np.column_stack(deaths), np.column_stack(births)

    def ratios(sums: Floats) -> Floats:
        deaths, births = fractions(sums)
        return deaths / np.where(births > 1e-9, births, np.nan)

    whole, replicates = design.total(totals), jackknife(design, totals, ratios)
    exposed = fractions(sum_by(design.group[own], counts, len(design.groups)))[1].round()
    newest, oldest, latest = reach(source, group, by_columns(by))
    of_stillbirths = _RATES != "early neonatal"
    short = (oldest < months - _MONTHS_FORGIVEN) | (newest > 0)
    past_calendar = np.bincount(design.group[own], calendar < months - _MONTHS_FORGIVEN) > 0
    if past_calendar.any():
        warn(
            f"Stillbirths are known for only {calendar.min():.0f} months before the interview, so "
            "their rates are withheld. Ask for fewer years."
        )
    unrecorded = any(_unrecorded(source[name], still) for name in by_columns(by))
    conditions = thinness(exposed) | {
        "no days": (whole[:, 3] > whole[:, 1:3].sum(axis=1))[:, None] & (_RATES != "stillbirth"),
        "truncated": short[:, None] | (past_calendar[:, None] & of_stillbirths),
        "not recorded": unrecorded & of_stillbirths,
        "latest births": latest[:, None],
    }
    shown = slice(None) if has_stillbirths else slice(1, 2)
    raise_or_warn_withheld(
        conditions["no days"][:, shown],
        "most deaths in the first month have no age in days. Use a file with ages as reported.",
    )
    usable = np.where(withheld(conditions), np.nan, 1)
    estimate, se = usable * replicates.estimate, usable * replicates.se()
    lower, upper = logit_interval(estimate, se, replicates.critical(), exposed)
    columns = per_1000(estimate, se, lower, upper)
    columns |= dict(zip(("deaths", "births"), fractions(whole), strict=True))
    columns |= {"exposed": exposed, **flag_columns(conditions)}
    axes: list[dict[str, Any]] = [
        {"period": [f"0-{years - 1}" if years > 1 else "0"]},
        {"indicator": _RATES[shown]},
    ]
    return tidy(
        design.groups, axes, {name: values[:, None, shown] for name, values in columns.items()}
    )


def _calendar_months(source: pd.DataFrame, still: Bools) -> Floats:
    """For each row, the months before the interview for which stillbirths were asked."""
    if "calendar_months" in source:
        return source["calendar_months"].to_numpy(float, na_value=np.inf)
    # A table that was saved without its calendar's length shows it by where the stillbirths stop.
    seen = last_month_asked(months_ago(source), still) if still.any() else None
    return np.full(len(source), np.inf if seen is None else seen + 1 + _BLIND_MONTHS)


def _unrecorded(column: pd.Series, still: Bools) -> bool:
    """Whether a column is blank for far more stillbirths than its live births would suggest."""
    blank = column.isna().to_numpy()
    if not still.any() or still.all():
        return False
    usual, found = blank[~still].mean(), blank[still].sum()
    by_chance = special.bdtrc(found - 1, still.sum(), usual)
    if unrecorded := found / still.sum() - usual > _MOST_IGNORED and by_chance < 0.001:
        warn(
            f"{column.name} is blank for {found:,} of {still.sum():,} stillbirths, so its groups "
            "have no stillbirth or perinatal rate. Group by a trait of the mother."
        )
    return bool(unrecorded)
