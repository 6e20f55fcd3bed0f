"""Age patterns of mortality: the probability of dying by each age in months."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from underfive.core.births import Floats

Pattern = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Lognormal:
    """Ages at death whose logarithm, in months, is normal.

    The default has an NMR of 36.3, an IMR of 77.3 and a U5MR of 118.5 per 1,000. It is one of
    the curves that Suelflow and Okonek (2024) chose to resemble African surveys.

    Parameters
    ----------
    mu, log_sigma
        The mean of the log age at death, and the logarithm of its standard deviation.

    Examples
    --------
    >>> (1000 * Lognormal()([1, 12, 60])).round(2).tolist()
    [36.34, 77.34, 118.52]
    """

    mu: float = 12.0
    log_sigma: float = 1.9

    def __call__(self, months: ArrayLike) -> Floats:
        """The probability of dying before each age."""
        with np.errstate(divide="ignore"):
            return special.ndtr((np.log(months) - self.mu) / np.exp(self.log_sigma))


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A life table's pattern, with a constant hazard between its ages and half the last beyond.

    Parameters
    ----------
    months, q
        Rising ages above zero, and the probability of dying by each.

    Examples
    --------
    >>> Tabulated([1, 12, 60], [0.03, 0.06, 0.1])([12]).round(2).tolist()
    [0.06]
    """

    months: ArrayLike
    q: ArrayLike

    def __call__(self, months: ArrayLike) -> Floats:
        """The probability of dying before each age."""
        ages, hazard = np.append(0.0, self.months), np.append(0.0, -np.log1p(-np.asarray(self.q)))
        beyond = (
            np.maximum(np.asarray(months) - ages[-1], 0) * np.diff(hazard)[-1] / np.diff(ages)[-1]
        )
        return -np.expm1(-np.interp(np.asarray(months, dtype=float), ages, hazard) - beyond / 2)


def two_part(months: ArrayLike) -> Floats:
    """A spike of deaths at birth, then a hazard that fades slowly. No estimator's model has it."""
    age = np.asarray(months, dtype=float)
    return -np.expm1(0.035 * np.expm1(-np.sqrt(age / 0.08)) + 0.095 * np.expm1(-age / 22))
