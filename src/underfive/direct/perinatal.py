"""Stillbirths and deaths in the first week, among the pregnancies that ended in recent years."""

from typing import Any

import numpy as np
import pandas as pd

from underfive.core.births import OUTCOMES, Floats, check_births, first_week
from underfive.core.characteristics import with_groups
from underfive.core.errors import whole_number
from underfive.core.flags import flag_columns, thinness
from underfive.core.groups import By, by_columns, per_1000, sum_by, tidy
from underfive.core.histories import months_ago
from underfive.direct.jackknife import jackknife, logit_interval, sample_design
from underfive.direct.support import explain

_MOST_IGNORED = 0.05
_RATES = np.array(["stillbirth", "early neonatal", "perinatal"])


def perinatal_rates(
    source: pd.DataFrame, years: int = 5, by: By = None, *, variance: str = "jackknife"
) -> pd.DataFrame:
    """Stillbirth, early neonatal and perinatal rates, as in Table 8.4 of a DHS report.

    Early neonatal deaths are those at 0 to 6 days, per 1,000 live births. The other two rates are
    per 1,000 live births and stillbirths. Like DHS, we count only deaths reported in days;
    but where over 5% of the first month's deaths lack a day, they are shared out like the others.

    Parameters
    ----------
    source
        A result of `read_pregnancies`; or a births table, which gives the early neonatal rate only.
    years
        The years before the survey, with the month of the interview among them.
    by, variance
        As for `rates`.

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
    outcome = source["outcome"].to_numpy(object) if has_stillbirths else first_week(source)
    kinds = [*(outcome == kind for kind in OUTCOMES[:4]), outcome != "stillbirth"]
    counts = np.column_stack(kinds) * (months_ago(source) < months)[:, None].astype(float)
    row, design = sample_design(source, by, variance)
    totals = sum_by(row, counts, len(design.group), source["weight"].to_numpy(float))

    whole = design.total(totals)
    shared = whole[:, 3] > _MOST_IGNORED * whole[:, 1:4].sum(axis=1)
    totals[:, 3] *= shared[design.group]

    def fractions(sums: Floats) -> tuple[Floats, Floats]:
        still, early, late, vague, live = sums.T
        early = early * (1 + vague / np.where(early + late > 0, early + late, 1))
        deaths, births = [still, early, still + early], [live + still, live, live + still]
        return np.column_stack(deaths), np.column_stack(births)

    def ratios(sums: Floats) -> Floats:
        deaths, births = fractions(sums)
        return deaths / np.where(births > 1e-9, births, np.nan)

    whole, replicates = design.total(totals), jackknife(design, totals, ratios)
    exposed = fractions(sum_by(design.group[row], counts, len(design.groups)))[1]
    history = source.get("history_months", pd.Series(np.inf, source.index))
    reach = history.groupby(design.group[row]).min()
    conditions = thinness(exposed) | {
        "no days": (whole[:, 3] > whole[:, 1:3].sum(axis=1))[:, None] & (_RATES != "stillbirth"),
        "truncated": (reach.to_numpy() < months - 3)[:, None],
    }
    shown = slice(None) if has_stillbirths else slice(1, 2)
    explain(
        conditions["no days"][:, shown],
        "most deaths in the first month have no age in days. Use a file with ages as reported.",
    )
    usable = np.where(conditions["no days"] | conditions["truncated"], np.nan, 1)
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
