"""The terms of the smoothing model. Each has a covariance over windows, and a reach in space."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from underfive.core.births import Bools, Floats

PRIORS = ("pc", "li2019")
# A term is each area's own, is shared with its neighbours, or is the same for all.
OWN, NEAR, NATION = "own", "near", "nation"
# The variance of a term that is left free. A logit is never as far as 10 from the mean.
_FREE = 100.0
# The variance at each normal score of its prior.
Prior = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Term:
    """A term with no prior has a variance of one."""

    name: str
    space: str
    time: Floats
    prior: Prior | None = None


def penalised(score: Floats) -> Floats:
    """An exponential prior on the standard deviation, which exceeds 1 with probability 0.01."""
    return (special.log_ndtr(-score) / np.log(0.01)) ** 2


def inverse_gamma(rate: float) -> Prior:
    """A gamma prior of shape 0.5 on the precision."""
    return lambda score: rate / special.gammaincinv(0.5, special.ndtr(-score))


def overlap(first: Floats, second: Floats) -> Floats:
    """The years that each of some windows (rows of start and end) shares with each of others."""
    end = np.minimum.outer(first[:, 1], second[:, 1])
    start = np.maximum.outer(first[:, 0], second[:, 0])
    return np.maximum(end - start, 0)


def model_terms(areas: int, windows: Floats, span: Floats, prior: str) -> list[Term]:
    """The terms for the mean of each window's yearly logits.

    They are centred and scaled over the years of `span`, so asking for more windows changes none.
    """
    years = np.arange(np.floor(windows.min()), np.ceil(windows.max()))
    inside = (years + 1 > span[0]) & (years < span[1])
    share = overlap(windows, np.stack([years, years + 1], axis=1))
    share /= share.sum(axis=1, keepdims=True)
    time = share @ (years - years[inside].mean()) / max(inside.sum(), 3)
    level, slope = np.ones((len(windows),) * 2), np.outer(time, time)
    walk, each_year = share @ _walk(years, inside) @ share.T, share @ share.T

    paper = prior == "li2019"
    # The authors' script gives two terms a rate of 0.5, and their tables follow it.
    usual, loose = (inverse_gamma(0.001488), inverse_gamma(0.5)) if paper else (penalised,) * 2
    nation = [
        Term("line", NATION, _FREE * (level + slope)),
        Term("national curve", NATION, walk, loose),
        Term("national years", NATION, each_year, usual),
    ]
    near = [Term("neighbours", NEAR, level, loose), Term("neighbours' curves", NEAR, walk, usual)]
    free = [Term("areas' slopes", OWN, _FREE * slope)]
    drawn = [Term("areas' slopes", OWN, slope, usual), Term("areas' years", OWN, each_year, usual)]
    own = [Term("areas", OWN, level, usual), *(free if paper else drawn)]
    return nation if areas == 1 else own + near + nation


def _walk(years: Floats, inside: Bools) -> Floats:
    """A second-order random walk, less its straight line over the years inside."""
    steps = np.maximum(years[:, None] - years[1:-1], 0)
    line = np.stack([np.ones(len(years)), years - years.mean()], axis=1)
    if inside.sum() < 3:
        return np.zeros((len(years),) * 2)
    steps -= line @ np.linalg.pinv(line[inside]) @ steps[inside]
    covariance = steps @ steps.T
    return covariance / np.exp(np.log(np.diag(covariance)[inside]).mean())
