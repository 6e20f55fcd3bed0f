"""The posterior of a sum of Gaussian terms, integrated over their variances without a sampler.

Given the variances it is linear algebra. They are integrated by importance weights at fixed
points, which are spread around their mode. The result is a mixture of normal distributions.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from underfive.areas.gaussian import Basis, Conditional, Evidence
from underfive.areas.likelihood import Cells
from underfive.areas.terms import Prior
from underfive.core.births import Floats

_NUDGE, _STEP = 1e-4, 0.02
# Points are fitted together, in batches of about this many numbers.
_BATCH = 200_000
_MOST_ROUNDS = 25
# The change in a logit below which counts need no further round.
_SETTLED = 0.01


@dataclass(frozen=True)
class Mixture:
    """Normal distributions by point (first axis) and cell."""

    weight: Floats
    mean: Floats
    sd: Floats

    def of(self, cells: tuple[Any, ...]) -> "Mixture":
        """The distributions of the cells at an index."""
        return Mixture(self.weight, self.mean[:, *cells], self.sd[:, *cells])

    def below(self, value: Floats | float) -> Floats:
        """The probability that each cell is below a value."""
        return np.tensordot(self.weight, special.ndtr((value - self.mean) / self.sd), 1)

    def quantile(self, share: float) -> Floats:
        """By bisection, between the components' own quantiles."""
        own = self.mean + special.ndtri(share) * self.sd
        low, high = own.min(axis=0), own.max(axis=0)
        for _ in range(24):
            middle = (low + high) / 2
            under = self.below(middle) < share
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return (low + high) / 2

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance of each cell."""
        mean = np.tensordot(self.weight, self.mean, 1)
        return mean, np.tensordot(self.weight, self.sd**2 + (self.mean - mean) ** 2, 1)


@dataclass(frozen=True)
class Posterior:
    """The logits of the `seen` cells and of the `wanted` ones, and each term's mean size."""

    seen: Mixture
    wanted: Mixture
    sds: Floats


def posterior(
    basis: Basis, cells: Cells, design: Floats, unseen: Floats, priors: Sequence[Prior | None]
) -> Posterior:
    """Counts are replaced by normal values near the last fit, and fitted again until it settles.

    `design` has each area's cells, and then the windows that are wanted. `unseen` has the variance
    that each term (last axis) adds to those windows and no cell shows.
    """
    unknown = {term: prior for term, prior in enumerate(priors) if prior}
    level, mean, scores = cells.level(), cells.first_guess(), np.full(len(unknown), -0.5)
    variance, seen = np.zeros_like(mean), mean.shape[1]

    def sds(points: Floats) -> Floats:
        variances = np.ones((len(points), len(priors)))
        for own, (term, prior) in zip(points.T, unknown.items(), strict=True):
            variances[:, term] = prior(own)
        return np.sqrt(variances)

    def fits(points: Floats) -> Iterator[Conditional]:
        batches = min(len(points), 1 + len(points) * evidence.local.size // _BATCH)
        return (Conditional(basis, evidence, own) for own in np.array_split(sds(points), batches))

    def cost(points: Floats) -> Floats:
        return np.concatenate([fit.cost for fit in fits(points)]) + (points**2).sum(axis=1) / 2

    def with_slopes(scores: Floats) -> tuple[float, Floats]:
        near = cost(np.vstack([scores, scores + _NUDGE * np.eye(len(scores))]))
        return near[0], (near[1:] - near[0]) / _NUDGE

    bounds, options = [(-5, 4)] * len(scores), {"ftol": 1e-11, "gtol": 0.05}
    for _ in range(_MOST_ROUNDS):
        value, precision = cells.as_normal(mean, variance)
        evidence = Evidence.of(basis, design[:, :seen], value - level, precision)
        scores = optimize.minimize(with_slopes, scores, jac=True, bounds=bounds, options=options).x
        (shift,), (variance,) = next(fits(scores[None])).predict(design[:, :seen])
        before, mean = mean, level + shift
        if np.abs(mean - before)[cells.trials > 0].max(initial=0) < _SETTLED:
            break
    points, proposal = _spread_around(scores, cost, int(np.count_nonzero(precision)))
    each = [(fit.cost, *fit.predict(design)) for fit in fits(points)]
    costs, shift, variance = map(np.concatenate, zip(*each, strict=True))
    weight = _weights(proposal - costs - (points**2).sum(axis=1) / 2)
    variance[..., seen:] += np.einsum("pt,awt->paw", sds(points) ** 2, unseen)
    logits = Mixture(weight, level + shift, np.sqrt(np.maximum(variance, 1e-12)))
    return Posterior(logits.of(np.s_[:, :seen]), logits.of(np.s_[:, seen:]), weight @ sds(points))


def _spread_around(
    mode: Floats, cost: Callable[[Floats], Floats], size: int
) -> tuple[Floats, Floats]:
    """Points of the variances' normal scores, and minus the log density of each as a draw."""
    steps = _STEP * np.vstack([np.zeros(len(mode)), np.eye(len(mode))])
    near, (i, j) = np.zeros((len(steps), len(steps))), np.triu_indices(len(steps))
    near[i, j] = near[j, i] = cost(mode + steps[i] + steps[j])
    curvature = (near[1:, 1:] - near[:1, 1:] - near[1:, :1] + near[0, 0]) / _STEP**2
    values, vectors = np.linalg.eigh(curvature)
    # The prior alone has a curvature of one, so the posterior is hardly wider in any direction.
    spread = (vectors / np.maximum(values, 0.8)) @ vectors.T
    draws = _normal_points(len(mode), 256 if size <= 100 else 128 if size <= 400 else 48)
    proposal = (draws**2).sum(axis=1) / 2

    def around(middle: Floats, spread: Floats) -> Floats:
        return np.clip(middle + 1.2 * draws @ np.linalg.cholesky(spread).T, -6, 5)

    # The posterior is skewed, so the points follow the moments that a first set of them found.
    first = around(mode, spread)
    weight = _weights(proposal - cost(first))
    return around(weight @ first, 0.3 * spread + 0.7 * np.cov(first.T, aweights=weight)), proposal


def _weights(logs: Floats) -> Floats:
    """One point far out in a tail must not decide the result (Ionides 2008)."""
    weight = np.minimum(special.softmax(logs), len(logs) ** -0.5)
    return weight / weight.sum()


def _normal_points(dimensions: int, count: int) -> Floats:
    """Evenly spread points in mirrored pairs, with exactly the standard normal's covariance."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19][:dimensions])
    half = special.ndtri(np.outer(np.arange(1, count // 2 + 1), steps) % 1)
    points = np.concatenate([half, -half])
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / count)).T
