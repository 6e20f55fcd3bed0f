"""IMR from NMR and U5MR, by a regression on the published rates of DHS surveys."""

from functools import cache

import numpy as np
from scipy import special

from underfive.core.births import Floats
from underfive.datasets.published import published


def _predictors(nmr: Floats, u5mr: Floats) -> Floats:
    level = np.log(u5mr)
    return np.column_stack([np.ones(len(level)), level, level**2, np.log(nmr / u5mr)])


def _between(nmr: Floats, u5mr: Floats, coefficients: Floats) -> Floats:
    return nmr + (u5mr - nmr) * special.expit(_predictors(nmr, u5mr) @ coefficients)


@cache
def _regression() -> tuple[Floats, float]:
    """Of the deaths at 1 to 59 months, the logit of the share that are under a year."""
    surveys = published("dhs_national_rates").query("NMR < IMR < U5MR")
    nmr, imr, u5mr = surveys[["NMR", "IMR", "U5MR"]].to_numpy(float).T
    share = (imr - nmr) / (u5mr - nmr)
    coefficients = np.linalg.lstsq(_predictors(nmr, u5mr), special.logit(share))[0]
    return coefficients, np.log(imr / _between(nmr, u5mr, coefficients)).std()


def infant_rate(nmr: Floats, u5mr: Floats) -> Floats:
    """The usual IMR at these rates, all per 1,000.

    Examples
    --------
    >>> infant_rate(np.array([25.0]), np.array([60.0])).round().tolist()
    [44.0]
    """
    return _between(np.minimum(nmr, u5mr), u5mr, _regression()[0])


def infant_error() -> float:
    """The standard deviation of ln IMR about that."""
    return _regression()[1]
