"""The deaths that the UN adds to its smooth curve for a war, an epidemic or a disaster."""

import numpy as np

from underfive.core.births import Bools, Floats

# A year this far above the smooth curve is left out of it, and one this far above is a crisis.
_LEFT_OUT, _CRISIS = 0.03, 0.05


def crisis_years(rates: Floats) -> Bools:
    """Which of some consecutive years stand out above the smooth curve through the others.

    That finds short crises. One that lasts for many years passes for a part of the trend.

    Examples
    --------
    >>> crisis_years(np.array([50.0, 48, 46, 44, 90, 41, 39, 38])).nonzero()[0].tolist()
    [4]
    """
    left_out = np.zeros(len(rates), dtype=bool)
    while True:
        excess = rates / without(rates, left_out) - 1
        if not (new := (excess > _LEFT_OUT) & ~left_out).any():
            return left_out & (excess > _CRISIS)
        left_out |= new


def without(rates: Floats, left_out: Bools) -> Floats:
    """The smooth curve through the other years, with a penalty of 1 on its logarithm's bends."""
    bends = np.diff(np.eye(len(rates)), 2, axis=0)
    used = np.diag(1.0 - left_out)
    return np.exp(np.linalg.lstsq(used + bends.T @ bends, used @ np.log(rates))[0])
