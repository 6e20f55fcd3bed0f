"""Brass's indirect method, with Trussell's multipliers."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from underfive.census.answers import MOTHERS, answers_by_age
from underfive.census.cells import refuse_several_censuses
from underfive.core.births import Floats
from underfive.core.dates import decimal_year, parse_month
from underfive.core.errors import DataError, check_choice, counted, format_list, warn, whole_number
from underfive.core.flags import flag_columns
from underfive.core.groups import By, tidy
from underfive.datasets.published import published
from underfive.direct.jackknife import Z95, logit_interval

FAMILIES = ("north", "south", "east", "west")
_FEW_DEATHS = 25
# Where childbearing is earliest, women of 15-19 have about a third of the parity at 20-24.
_HIGHEST_FIRST_RATIO = 0.4
_CHILDREN = np.array([1, 2, 3, 5, 10, 15, 20])


def brass_estimates(
    table: pd.DataFrame,
    date: str | None,
    family: str | None,
    by: By,
    standard: Mapping[int, float] | None = None,
    youngest: int = 25,
) -> pd.DataFrame:
    """The result of `brass`, from a census table or from totals by age that have been read."""
    from_surveys = not family and standard is None
    family = str(family or "north").lower()
    check_choice("family", family, FAMILIES)
    areas, answers = answers_by_age(table, by)
    refuse_several_censuses(table, by, date)
    parity, dead = answers.parity, answers.dead
    # The delta method, here and below: the errors of the three parities, as shares of them.
    one, two, three = (answers.parity_variance / parity**2)[:, :3].T[..., None]
    a, b, c, e, f, g = published("trussell").query("family == @family").iloc[:, 2:].to_numpy(float)
    logits = _logits(family, standard)
    first, second = parity[:, :1] / parity[:, 1:2], parity[:, 1:2] / parity[:, 2:3]
    multiplier, years_ago = a + b * first + c * second, e + f * first + g * second
    q = multiplier * dead
    impossible = first * (1 - Z95 * np.sqrt(one + two)) > _HIGHEST_FIRST_RATIO
    if impossible.all():
        raise DataError(
            "Women aged 15-19 have too many children beside those aged 20-24. That happens where "
            "only mothers or married women are counted. Count all women, the childless too."
        )
    if (odd := (q < 0) | (q >= 1) | (years_ago < 0) | impossible).any():
        warn(
            "The mean parities are too unusual for Trussell's multipliers in "
            f"{counted(odd.sum(), 'age group')}, which give no estimate."
        )
        q = np.where(odd, np.nan, q)

    def level(q: Floats) -> Floats:
        return special.logit(q) / 2 - logits[_CHILDREN].to_numpy()

    def by_age(age: int, q: Floats) -> Floats:
        return special.expit(2 * (level(q) + logits[age]))

    of_multiplier = (b * first) ** 2 * one + (c * second - b * first) ** 2 * two
    of_multiplier += (c * second) ** 2 * three
    se = np.sqrt(multiplier**2 * answers.dead_variance + dead**2 * of_multiplier)
    lower, upper = logit_interval(q, se, Z95, answers.children)
    young = whole_number("youngest", youngest, least=15, most=25) > MOTHERS
    usable = np.where(young, np.nan, 1)
    q5 = usable * by_age(5, q)
    q1 = q5 * infant_share(1000 * q5) if from_surveys else usable * by_age(1, q)
    odds_scale = np.exp(2 * (logits[5] - logits[_CHILDREN].to_numpy()))
    results = {
        "parity": parity,
        "proportion_dead": dead,
        "multiplier": multiplier,
        "q": q,
        "years_ago": years_ago,
        "reference_date": (decimal_year(parse_month(date) + 0.5) if date else np.nan) - years_ago,
        "alpha": level(q),
        "q5": q5,
        "q1": q1,
        "u5mr": 1000 * q5,
        "imr": 1000 * q1,
        "se": 1000 * usable * se * odds_scale / (1 - q + q * odds_scale) ** 2,
        "lower": 1000 * usable * by_age(5, lower),
        "upper": 1000 * usable * by_age(5, upper),
        "deaths": answers.deaths,
        **flag_columns({"mothers under 25": young, "few deaths": answers.deaths < _FEW_DEATHS}),
    }
    result = tidy(areas, [{"age": MOTHERS, "x": _CHILDREN}], results)
    result.attrs = {name: value for name, value in table.attrs.items() if name == "account"}
    return result


def _logits(family: str, standard: Mapping[int, float] | None) -> pd.Series:
    """Half the logit of the standard's probability of dying by each age."""
    if standard is None:
        return published("standard_logits", index_col="family").loc[family].rename(int)
    try:
        q = pd.Series(dict(standard), dtype=float).rename(float).sort_index()[_CHILDREN]
    except (KeyError, TypeError, ValueError):
        q = pd.Series([np.nan])
    if not (q.between(0, 1, "neither").all() and q.is_monotonic_increasing):
        raise DataError(
            "A standard gives the probability of dying by each of the ages "
            f"{format_list(_CHILDREN, 7)}, such as {{1: 0.05, 2: 0.055, ...}}. They lie between 0 "
            "and 1, and never fall."
        )
    return special.logit(q) / 2


def infant_share(u5mr: Floats) -> Floats:
    """IMR over U5MR at that level: its logit is a line in ln U5MR, fitted to 321 DHS."""
    surveys = published("dhs_national_rates")
    line = np.polyfit(np.log(surveys["U5MR"]), special.logit(surveys["IMR"] / surveys["U5MR"]), 1)
    return special.expit(np.polyval(line, np.log(np.maximum(u5mr, surveys["U5MR"].min()))))
