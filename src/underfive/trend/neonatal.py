"""The model of NMR, as a share of U5MR.

    logit(NMR / U5MR) = the world's curve at that U5MR + the country's path + level + error

The path is Ornstein-Uhlenbeck. Each survey has its own level, and a register has none. A register
that is short is taken to miss the same share of the deaths at each age.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from underfive.core.births import Floats, Ints
from underfive.trend.gaussian import Errors, Posterior, Priors, between_knots, forgetting, posterior
from underfive.trend.points import REGISTERS
from underfive.trend.under_five import KNOTS_APART, knots_over, series_of
from underfive.trend.world import Share

_BEND_AT = 3.5
# A noisy NMR can pass the trend's U5MR, and a logit needs a share under 1.
_GREATEST_SHARE = 0.95
_ROUNDS = 6


@dataclass(frozen=True)
class Shares:
    """A country's points of NMR as arrays, each beside the trend's ln U5MR in its window."""

    logit: Floats
    log_u5mr: Floats
    relative_se: Floats
    series: Ints
    from_a_survey: Floats
    knots: Floats
    basis: Floats


def windows_for(points: pd.DataFrame) -> pd.DataFrame:
    """The points' windows, for U5MR as each source would count it; and again, for the true U5MR."""
    windows = points[["reference_date", "years", "type"]]
    return pd.concat([windows, windows.assign(type="")])


def shares_of(points: pd.DataFrame, trend: Floats, wanted: Floats) -> Shares:
    """`trend` is ln U5MR in the `windows_for` some points. The path also covers `wanted` dates."""
    log_counted, log_u5mr = np.split(trend, 2)
    share = points["estimate"].to_numpy() / np.exp(log_counted)
    date = points["reference_date"].to_numpy()
    knots = knots_over(np.append(date, wanted), KNOTS_APART)
    return Shares(
        logit=special.logit(np.minimum(share, _GREATEST_SHARE)),
        log_u5mr=log_u5mr,
        relative_se=points["relative_se"].to_numpy(),
        series=series_of(points),
        from_a_survey=1 - points["type"].isin(REGISTERS).to_numpy(float),
        knots=knots,
        basis=between_knots(knots, date),
    )


def usual_logit(model: Share, log_u5mr: Floats) -> Floats:
    """The world's curve."""
    u = log_u5mr - _BEND_AT
    return model.intercept + model.slope * u + model.bend * np.maximum(u, 0)


def given(shares: Shares, model: Share, weights: Floats) -> tuple[Posterior, Floats]:
    """What the points say under these weights, and the weights that follow from that."""
    expected = usual_logit(model, shares.log_u5mr)
    variances = (shares.relative_se / special.expit(-expected)) ** 2 + model.noise**2
    errors = Errors(
        variances / weights, shares.series, model.survey * shares.from_a_survey[:, None]
    )
    path = model.spread**2 * forgetting(shares.knots, model.range)
    priors = Priors(np.zeros((1, len(path))), path[None], np.zeros(1))
    found = posterior(shares.logit - expected, shares.basis, errors, priors)
    return found, found.weights(variances)


def log_nmr(
    shares: Shares, model: Share, date: Floats, log_u5mr: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """The mean and variance of ln NMR at each date, from those of ln U5MR."""
    weights = np.ones(len(shares.logit))
    for _ in range(_ROUNDS):
        found, weights = given(shares, model, weights)
    gap, unsure = found.predict(between_knots(shares.knots, date))

    def at(level: Floats) -> Floats:
        return level + special.log_expit(usual_logit(model, level) + gap)

    # A higher U5MR has a lower share, which takes back a part of its error.
    from_u5mr = (at(log_u5mr + np.sqrt(variance)) - at(log_u5mr - np.sqrt(variance))) / 2
    share = np.exp(at(log_u5mr) - log_u5mr)
    return at(log_u5mr), from_u5mr**2 + (1 - share) ** 2 * unsure
