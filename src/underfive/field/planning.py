"""How many children a five-year extrapolation needs, and what a given number can show."""

import math

from scipy import special

from underfive.core.errors import DataError
from underfive.field.counts import Z, check_design_effect


def children_for_precision(u5mr: float, margin: float, *, design_effect: float = 1.0) -> int:
    """The living children under five for a 95% interval of ± `margin`. Both are per 1,000.

    Examples
    --------
    >>> children_for_precision(150, 20)
    5456
    """
    mu = _yearly_rate(u5mr)
    if not 0 < margin < 1000:
        raise DataError(f"margin is per 1,000 and must be above zero, such as 20, not {margin!r}.")
    slope = 5 * (1000 - u5mr)
    return math.ceil(check_design_effect(design_effect) * (Z * slope / margin) ** 2 * mu * (1 - mu))


def children_for_fall(
    before: float, after: float, *, power: float = 0.8, design_effect: float = 1.0
) -> int:
    """The living children in each of two surveys for `compare_surveys` to detect a change.

    `before` and `after` are the true U5MRs per 1,000, and `power` the chance of a p-value under
    0.05.

    Examples
    --------
    >>> children_for_fall(150, 100) < children_for_fall(75, 50)
    True
    """
    if before == after or not 0.5 <= power < 1:
        raise DataError("Give two different rates, and a power from 0.5 up to 1, such as 0.8.")
    gap, null, spread = _test(before, after, 1, 1, design_effect)
    return math.ceil(((Z * null + special.ndtri(power) * spread) / gap) ** 2)


def survey_power(
    before: float,
    after: float,
    living: float,
    living_after: float | None = None,
    *,
    design_effect: float = 1.0,
) -> float:
    """The chance that `compare_surveys` detects a true change from one U5MR to another.

    `living` is the children under five in the first survey, and by default in the second too. Give
    the change that would matter, not the one that was observed.

    Examples
    --------
    >>> round(survey_power(150, 100, children_for_fall(150, 100)), 2)
    0.8
    """
    second = living if living_after is None else living_after
    if not min(living, second) > 0:
        raise DataError("Each survey needs more than zero living children.")
    gap, null, spread = _test(before, after, living, second, design_effect)
    return float(special.ndtr((gap - Z * null) / spread) + special.ndtr((-gap - Z * null) / spread))


def _test(
    before: float, after: float, first: float, second: float, design_effect: float
) -> tuple[float, float, float]:
    """The gap in yearly rates, and its standard error if there is none and if there is."""
    one, two = _yearly_rate(before), _yearly_rate(after)
    common = (one * first + two * second) / (first + second)
    factor = check_design_effect(design_effect)
    null = common * (1 - common) * (1 / first + 1 / second)
    spread = one * (1 - one) / first + two * (1 - two) / second
    return abs(one - two), math.sqrt(factor * null), math.sqrt(factor * spread)


def _yearly_rate(u5mr: float) -> float:
    if not 1 <= u5mr <= 900:
        raise DataError(f"U5MR is per 1,000, from 1 to 900, such as 150, not {u5mr!r}.")
    return -math.log1p(-u5mr / 1000) / 5
