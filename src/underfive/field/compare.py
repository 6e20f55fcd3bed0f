"""Did mortality change between two field surveys, and by more than in a control area?"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from underfive.core.errors import DataError
from underfive.field.counts import Z, check_design_effect, five_year_extrapolation, live_born_deaths


def compare_surveys(
    before: Sequence[float], after: Sequence[float], *, design_effect: float = 1.0
) -> pd.DataFrame:
    """Compare two five-year extrapolations by Pearson's chi-squared test, as Inter Aide does.

    Parameters
    ----------
    before, after
        Each survey's (living, deaths) or (living, deaths, stillbirths).
    design_effect
        The factor by which a clustered sample raises the variance.

    Returns
    -------
    pandas.DataFrame
        One row: U5MR `before` and `after`; their difference as `estimate`, `se`, `lower` and
        `upper` per 1,000; the `relative` change; and `chi_squared`, uncorrected, with `p_value`.

    Examples
    --------
    >>> float(compare_surveys((9843, 392, 32), (8279, 148, 17)).chi_squared[0].round(2))
    71.54
    """
    if any(np.shape(survey) not in ((2,), (3,)) for survey in (before, after)):
        raise DataError("Give each survey as (living, deaths) or (living, deaths, stillbirths).")
    counts = np.array([[*survey, 0][:3] for survey in (before, after)]).T
    rates = five_year_extrapolation(*counts, design_effect=design_effect)
    living, dead = live_born_deaths(*counts)
    at_risk = living + dead / 2
    common = dead.sum() / at_risk.sum() or np.nan
    statistic = np.diff(dead / at_risk)[0] ** 2 / (common * (1 - common) * (1 / at_risk).sum())
    statistic /= check_design_effect(design_effect)
    first, second = rates["estimate"]
    row = {"before": first, "after": second} | _difference(second - first, np.hypot(*rates["se"]))
    row |= {"relative": second / first - 1 if first else np.nan, "chi_squared": statistic}
    return pd.DataFrame([row | {"p_value": special.chdtrc(1, statistic)}])


def controlled_change(
    intervention: pd.DataFrame | Mapping[str, Sequence[float]],
    control: pd.DataFrame | Mapping[str, Sequence[float]],
) -> pd.DataFrame:
    """The change in an intervention area less the change in a control area.

    It is the programme's effect only if the two areas would otherwise have changed alike. The four
    surveys are taken as independent.

    Parameters
    ----------
    intervention, control
        Each area's two rates, before and then after, with `estimate` and `se`, from any method.

    Returns
    -------
    pandas.DataFrame
        One row: each area's change; their difference as `estimate`, `se`, `lower` and `upper` per
        1,000, with `p_value`; and the `ratio` of the two relative changes with `ratio_lower` and
        `ratio_upper`, which is the fairer measure where the areas start at different levels.

    Examples
    --------
    >>> treated = five_year_extrapolation([6000, 6000], [200, 100])
    >>> control = five_year_extrapolation([6000, 6000], [200, 180])
    >>> bool(controlled_change(treated, control).upper[0] < 0)
    True
    """
    given = [
        [area.get(name, ()) for area in (intervention, control)] for name in ("estimate", "se")
    ]
    if any(np.shape(values) != (2,) for both in given for values in both):
        raise DataError("Give each area as two rows, before and after, with estimate and se.")
    estimate, se = np.array(given, dtype=float)
    changes = estimate[:, 1] - estimate[:, 0]
    row = {"intervention": changes[0], "control": changes[1]}
    row |= _difference(changes[0] - changes[1], np.sqrt((se**2).sum()))
    row["p_value"] = 2 * special.ndtr(-abs(row["estimate"] / row["se"]))
    positive = np.where(estimate > 0, estimate, np.nan)
    ratio = positive[0, 1] / positive[0, 0] / (positive[1, 1] / positive[1, 0])
    factor = np.exp(Z * np.sqrt(((se / positive) ** 2).sum()))
    return pd.DataFrame(
        [row | {"ratio": ratio, "ratio_lower": ratio / factor, "ratio_upper": ratio * factor}]
    )


def _difference(estimate: float, se: float) -> dict[str, float]:
    se = se or np.nan
    return {"estimate": estimate, "se": se, "lower": estimate - Z * se, "upper": estimate + Z * se}
