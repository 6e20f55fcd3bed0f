"""The posterior of a sum of Gaussian terms, integrated over their variances without a sampler.

Given the variances it is exact linear algebra. They are integrated by importance weights at fixed
points, which are spread around their mode. The result is a mixture of normal distributions.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from underfive.areas.terms import Prior, Term
from underfive.core.births import Floats, Ints
from underfive.core.errors import DataError

MOST_CELLS = 5000
_STEP = 1e-3


@dataclass(frozen=True)
class Observed:
    """Logits with known variances, and the number of each one's area, window and survey."""

    logit: Floats
    variance: Floats
    area: Ints
    window: Ints
    survey: Ints


@dataclass(frozen=True)
class Mixture:
    """Normal distributions by point (rows) and cell (columns), and each term's typical size."""

    weight: Floats
    mean: Floats
    sd: Floats
    term_sds: dict[str, float]

    def below(self, value: Floats | float) -> Floats:
        """The probability that each cell is below a value."""
        return self.weight @ special.ndtr((value - self.mean) / self.sd)

    def quantile(self, share: float) -> Floats:
        """By bisection, between the components' own quantiles."""
        own = self.mean + special.ndtri(share) * self.sd
        low, high = own.min(axis=0), own.max(axis=0)
        for _ in range(24):
            middle = (low + high) / 2
            under = self.below(middle) < share
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return (low + high) / 2

    def spread(self) -> Floats:
        """The standard deviation of each cell."""
        return np.sqrt(self.weight @ (self.sd**2 + (self.mean - self.weight @ self.mean) ** 2))


def posterior(
    data: Observed, terms: list[Term], wanted: Ints, survey_prior: Prior | None = None
) -> Mixture:
    """The logits of every area in the `wanted` windows. Surveys' own terms are no part of them."""
    size, areas = len(data.logit), len(terms[0].space)
    if size > MOST_CELLS:
        raise DataError(
            f"There are {size:,} estimates to smooth, and the limit is {MOST_CELLS:,}. Use longer "
            "or fewer periods, or no term for each survey."
        )
    priors = {term.name: term.prior for term in terms}
    parts = np.empty((len(terms) + bool(survey_prior), size, size))
    for part, term in zip(parts, terms, strict=False):
        part[:] = (
            term.space[np.ix_(data.area, data.area)] * term.time[np.ix_(data.window, data.window)]
        )
    if survey_prior:
        priors["surveys"], parts[-1] = survey_prior, data.survey[:, None] == data.survey
    unknown = {n: prior for n, prior in enumerate(priors.values()) if prior}
    centre = np.average(data.logit, weights=1 / data.variance)
    logit = data.logit - centre

    def variances(scores: Floats) -> Floats:
        values = np.ones(len(parts))
        values[list(unknown)] = [
            prior(z) for prior, z in zip(unknown.values(), scores, strict=True)
        ]
        return values

    def factor(scores: Floats) -> tuple[Floats, Floats, float]:
        """Cholesky's factor, the whitened data, and minus the log posterior."""
        # NumPy and SciPy each have threads for algebra, which fight if used in turn. einsum has
        # none.
        covariance = np.einsum("t,tij->ij", variances(scores), parts)
        covariance.flat[:: size + 1] += data.variance
        root = linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
        white = linalg.solve_triangular(root, logit, lower=True, check_finite=False)
        return root, white, np.log(np.diag(root)).sum() + (white @ white + scores @ scores) / 2

    def cost(scores: Floats) -> tuple[float, Floats]:
        root, white, value = factor(scores)
        solved = linalg.solve_triangular(root, white, lower=True, trans="T", check_finite=False)
        # Only one triangle of the inverse is filled in, and every part is symmetric.
        inverse = 2 * linalg.lapack.dpotri(root, lower=True, overwrite_c=True)[0].T
        inverse.flat[:: size + 1] /= 2
        slopes = np.einsum("tij,ij->t", parts, inverse - np.outer(solved, solved)) / 2
        chain = (variances(scores + _STEP) - variances(scores - _STEP)) / (2 * _STEP)
        return value, (slopes * chain)[list(unknown)] + scores

    start = np.full(len(unknown), -0.5)
    limits = [(-5, 4)] * len(start)
    mode = optimize.minimize(
        cost, start, jac=True, bounds=limits, options={"ftol": 1e-11, "gtol": 0.01}
    )
    hessian = np.array([cost(mode.x + _STEP * way)[1] - mode.jac for way in np.eye(len(start))])
    values, vectors = np.linalg.eigh((hessian + hessian.T) / (2 * _STEP))
    # The prior alone has a curvature of one, so the posterior is hardly wider in any direction.
    middle, spread = mode.x, (vectors / np.maximum(values, 0.8)) @ vectors.T
    draws = _normal_points(len(start), 256 if size <= 100 else 128 if size <= 400 else 48)
    # The posterior is skewed, so the second set of points follows the moments that the first found.
    for _ in range(2):
        points = np.clip(middle + 1.2 * draws @ np.linalg.cholesky(spread).T, -6, 5)
        weight = special.softmax((draws**2).sum(axis=1) / 2 - [factor(z)[2] for z in points])
        # One point far out in a tail must not decide the result (Ionides 2008).
        weight = np.minimum(weight, len(weight) ** -0.5)
        weight /= weight.sum()
        middle, spread = weight @ points, 0.3 * spread + 0.7 * np.cov(points.T, aweights=weight)

    space = np.stack([term.space[data.area] for term in terms], axis=-1)
    time = np.stack([term.time[np.ix_(data.window, wanted)] for term in terms], axis=1)
    own = np.array([np.outer(np.diag(t.space), np.diag(t.time)[wanted]).ravel() for t in terms])
    mean, sd = np.empty((2, len(points), areas * len(wanted)))
    for number, scores in enumerate(points):
        root, white, _ = factor(scores)
        scale = variances(scores)[: len(terms)]
        between = (space @ (scale[:, None] * time)).reshape(size, -1)
        between = linalg.solve_triangular(root, between, lower=True, check_finite=False)
        mean[number] = centre + np.einsum("i,ij->j", white, between)
        sd[number] = np.sqrt(
            np.maximum(scale @ own - np.einsum("ij,ij->j", between, between), 1e-12)
        )
    sizes = weight @ np.sqrt([variances(scores) for scores in points])
    return Mixture(weight, mean, sd, {list(priors)[n]: float(sizes[n]) for n in unknown})


def _normal_points(dimensions: int, count: int) -> Floats:
    """Evenly spread points in mirrored pairs, with exactly the standard normal's covariance."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19][:dimensions])
    half = special.ndtri(np.outer(np.arange(1, count // 2 + 1), steps) % 1)
    points = np.concatenate([half, -half])
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / count)).T
