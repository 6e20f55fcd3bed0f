"""A regression of neonatal mortality on q(28 days, 5 years), where that is high."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from underfive.core.births import Floats, Ints

_LEAST_LATER, _FEWEST_TABLES, _REACH = 0.01, 90, 2.576


@dataclass(frozen=True, eq=False)
class Regression:
    """A quadratic and its margin in logs for each checked age, and the inputs that it serves."""

    coefficients: Any
    margin: Any
    least: float
    most: float


def fit_regression(later: Floats, early: Floats, countries: Ints) -> Regression | None:
    """The margins are 99% normal ranges of the errors in countries left out in turn."""
    high = later > _LEAST_LATER
    names, country = np.unique(countries[high], return_inverse=True)
    if high.sum() < _FEWEST_TABLES or len(names) < 5:
        return None
    powers, logs = np.vander(np.log(later[high]), 3), np.log(early[high])
    errors = np.empty_like(logs)
    for own in country == np.arange(len(names))[:, None]:
        errors[own] = logs[own] - powers[own] @ np.linalg.lstsq(powers[~own], logs[~own])[0]
    margin = _REACH * np.sqrt((errors**2).mean(axis=0))
    return Regression(np.linalg.lstsq(powers, logs)[0].T, margin, _LEAST_LATER, later.max())
