"""The terms of the smoothing model. Each is a covariance over areas times one over windows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.sparse.csgraph import connected_components

from underfive.core.births import Bools, Floats

PRIORS = ("pc", "li2019")
# The variance of a term that is left free. A logit is never as far as 10 from the mean.
_FREE = 100.0
# The variance at each normal score of its prior.
Prior = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Term:
    """A term with no prior has a variance of one."""

    name: str
    space: Floats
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


def model_terms(touching: Bools, windows: Floats, span: Floats, prior: str) -> list[Term]:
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
    nation, own, near = np.ones(touching.shape), np.eye(len(touching)), _icar(touching)

    paper = prior == "li2019"
    # The authors' script gives two terms a rate of 0.5, and their tables follow it.
    usual, loose = (inverse_gamma(0.001488), inverse_gamma(0.5)) if paper else (penalised,) * 2
    terms = [
        Term("line", _FREE * nation, level + slope),
        Term("national curve", nation, walk, loose),
        Term("national years", nation, each_year, usual),
    ]
    if len(touching) == 1:
        return terms
    terms += [
        Term("neighbours", near, level, loose),
        Term("areas", own, level, usual),
        Term("neighbours' curves", near, walk, usual),
    ]
    if paper:
        return [*terms, Term("areas' slopes", _FREE * own, slope)]
    return [
        *terms,
        Term("areas' slopes", own, slope, usual),
        Term("areas' years", own, each_year, usual),
    ]


def _scale(covariance: Floats) -> float:
    return float(np.exp(np.log(np.diag(covariance)).mean()))


def _walk(years: Floats, inside: Bools) -> Floats:
    """A second-order random walk, less its straight line over the years inside."""
    steps = np.maximum(years[:, None] - years[1:-1], 0)
    line = np.stack([np.ones(len(years)), years - years.mean()], axis=1)
    if inside.sum() < 3:
        return np.zeros((len(years),) * 2)
    steps -= line @ np.linalg.pinv(line[inside]) @ steps[inside]
    covariance = steps @ steps.T
    return covariance / _scale(covariance[np.ix_(inside, inside)])


def _icar(touching: Bools) -> Floats:
    """Each connected part is scaled on its own, and an island is independent of all others."""
    covariance = np.eye(len(touching))
    count, part = connected_components(touching, directed=False)
    for number in range(count):
        block = np.ix_(part == number, part == number)
        if (links := touching[block].astype(float)).any():
            inverse = np.linalg.pinv(np.diag(links.sum(axis=1)) - links, 1e-10, hermitian=True)
            covariance[block] = inverse / _scale(inverse)
    return covariance
