"""What noisy points say about a few unknowns, when all is normal under each of some priors.

Nothing here has a row and a column for each point, so the work grows in step with the points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from underfive.core.births import Floats, Ints

DEGREES_OF_FREEDOM = 6


@dataclass(frozen=True)
class Priors:
    """For each model: the `means` and `covariances` of the unknowns, and its log chance."""

    means: Floats
    covariances: Floats
    log_chances: Floats


@dataclass(frozen=True)
class Errors:
    """The points' covariance R: each has its `own` variance, and its `series` shares some effects.

    `loadings` has a column for each such effect: how far one standard deviation moves each point.
    """

    own: Floats
    series: Ints
    loadings: Floats

    @cached_property
    def _scaled(self) -> Floats:
        return self.loadings / self.own[:, None]

    @cached_property
    def _members(self) -> sparse.csc_array:
        count = len(self.own)
        parts = np.ones(count), self.series, np.arange(count + 1)
        return sparse.csc_array(parts, shape=(self.series.max(initial=0) + 1, count))

    def _by_series(self, values: Floats) -> Floats:
        return np.stack([self._members @ (own[:, None] * values) for own in self._scaled.T], axis=1)

    @cached_property
    def _precision_of_effects(self) -> Floats:
        return np.eye(self.loadings.shape[1]) + self._by_series(self.loadings)

    @cached_property
    def _shared(self) -> Floats:
        covariance = np.linalg.inv(self._precision_of_effects)[self.series]
        return np.einsum("nk,nkj->nj", self._scaled, covariance)

    def solve(self, values: Floats) -> Floats:
        """R⁻¹ times some columns, by Woodbury's identity within each series."""
        sums = self._by_series(values)[self.series]
        return values / self.own[:, None] - np.einsum("nk,nkp->np", self._shared, sums)

    def inverse_diagonal(self) -> Floats:
        """That of R⁻¹."""
        return 1 / self.own - (self._shared * self._scaled).sum(axis=1)

    def log_determinant(self) -> float:
        """That of R."""
        return np.log(self.own).sum() + np.linalg.slogdet(self._precision_of_effects)[1].sum()


@dataclass(frozen=True)
class Posterior:
    """The `mean` and `covariance` of the unknowns, over all models by their `chances`.

    `pull` is R⁻¹ times the points' residuals, and `leverage` is R⁻¹ times the basis. The gradient
    of each model's log-likelihood is `by_mean` for its prior's means, and `by_covariance` for the
    covariances.
    """

    chances: Floats
    mean: Floats
    covariance: Floats
    log_likelihood: float
    errors: Errors
    pull: Floats
    leverage: Floats
    by_mean: Floats
    by_covariance: Floats

    def predict(self, basis: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of each row of a basis, times the unknowns."""
        return basis @ self.mean, (basis @ self.covariance * basis).sum(axis=1)

    def weights(self, variances: Floats) -> Floats:
        """The weights that make each point's error a Student t: a far point counts for less.

        `variances` are the points' own, before they were divided by any earlier weights.
        """
        _, of_unknowns = self.predict(self.leverage)
        excess = self.pull**2 + of_unknowns - self.errors.inverse_diagonal()
        squared_error = self.errors.own + self.errors.own**2 * excess
        return (DEGREES_OF_FREEDOM + 1) / (DEGREES_OF_FREEDOM + squared_error / variances)


def posterior(gaps: Floats, basis: Floats, errors: Errors, priors: Priors) -> Posterior:
    """Fit gaps = basis @ unknowns + errors under each prior, and weigh each by its likelihood."""
    solved = errors.solve(np.column_stack([gaps, basis]))
    solved_gaps, leverage = solved[:, 0], solved[:, 1:]
    information, evidence = basis.T @ leverage, basis.T @ solved_gaps

    gain = np.eye(basis.shape[1]) + priors.covariances @ information
    shrinkage = np.linalg.inv(gain)
    surprise = evidence - priors.means @ information
    by_mean = np.einsum("mp,mpq->mq", surprise, shrinkage)
    moves = np.einsum("mpq,mq->mp", priors.covariances, by_mean)

    squares = gaps @ solved_gaps - (priors.means * (evidence + surprise) + moves * surprise).sum(1)
    log_volume = errors.log_determinant() + np.linalg.slogdet(gain)[1]
    log_joint = priors.log_chances - (squares + log_volume) / 2
    total = np.logaddexp.reduce(log_joint)
    chances = np.exp(log_joint - total)

    mean = chances @ (priors.means + moves)
    apart = priors.means + moves - mean
    within = np.einsum("m,mpq->pq", chances, shrinkage @ priors.covariances)
    return Posterior(
        chances=chances,
        mean=mean,
        covariance=within + apart.T * chances @ apart,
        log_likelihood=total,
        errors=errors,
        pull=solved_gaps - leverage @ mean,
        leverage=leverage,
        by_mean=by_mean,
        by_covariance=(by_mean[:, :, None] * by_mean[:, None] - information @ shrinkage) / 2,
    )


def between_knots(knots: Floats, date: Floats) -> Floats:
    """The basis of a path that runs straight from knot to knot, and stays level beyond them."""
    return np.column_stack([np.interp(date, knots, height) for height in np.eye(len(knots))])


def forgetting(knots: Floats, years: float) -> Floats:
    """The correlation of a path that forgets its past over so many years."""
    return np.exp(-np.abs(np.subtract.outer(knots, knots)) / years)
