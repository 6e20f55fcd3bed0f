"""The model's exact algebra, given normal observations and the standard deviation of each term.

A term's values over time are a few independent coefficients. Those that are an area's own are
integrated out first, then those that neighbours share, and last those that all areas share.
"""

from dataclasses import dataclass

import numpy as np

from underfive.areas.lattice import Lattice
from underfive.core.births import Floats, Ints


@dataclass(frozen=True)
class Basis:
    """The term of each coefficient: first `own` for an area, then `near` for neighbours."""

    term: Ints
    own: int
    near: int
    lattice: Lattice


@dataclass(frozen=True)
class Evidence:
    """Weighted products of the coefficients' columns, with the observed values as a last column.

    `local` has each area's rows for its own and near coefficients. `shared` adds up the rest.
    """

    local: Floats
    shared: Floats

    @classmethod
    def of(cls, basis: Basis, design: Floats, value: Floats, precision: Floats) -> "Evidence":
        """From arrays shaped (area, observation), and the design's (area, observation, column)."""
        rows = np.concatenate([design, value[..., None]], axis=-1) * np.sqrt(precision)[..., None]
        local, shared = np.split(rows, [basis.own + basis.near], axis=-1)
        shared = shared.reshape(-1, shared.shape[-1])
        return cls(local.mT @ rows, shared.T @ shared)


class Conditional:
    """The posterior of the coefficients. `cost` is minus the log likelihood of the `sds`."""

    def __init__(self, basis: Basis, evidence: Evidence, sds: Floats) -> None:
        own, near, self.scale = basis.own, basis.near, sds[basis.term]
        scale, self.basis = np.append(self.scale, 1), basis
        local = evidence.local * np.outer(scale[: own + near], scale)
        shared = evidence.shared * np.outer(scale[own + near :], scale[own + near :])

        root = np.linalg.cholesky(local[:, :own, :own] + np.eye(own))
        self.own_inverse = np.linalg.inv(root)
        self.own_white = self.own_inverse @ local[:, :own, own:]
        self.cost = np.log(np.einsum("aii->ai", root)).sum()
        rest = self.own_white[..., near:].reshape(-1, len(shared))
        shared -= rest.T @ rest
        if near:
            local = local[:, own:, own:] - self.own_white[..., :near].mT @ self.own_white
            self.field = basis.lattice.given(local[..., :near])
            self.near_white = self.field.whiten(local[..., near:].reshape(-1, len(shared)))
            self.cost += self.field.half_log_determinant()
            shared -= self.near_white.T @ self.near_white

        # The last pivot is what the model leaves unexplained, plus the one that was added to it.
        self.root = np.linalg.cholesky(shared + np.eye(len(shared)))
        *pivots, unexplained = np.diag(self.root)
        self.cost += np.log(pivots).sum() + unexplained**2 / 2

    def predict(self, *designs: Floats) -> list[tuple[Floats, Floats]]:
        """The mean and variance of each design's rows, shaped (area, row)."""
        own, near, found = self.basis.own, self.basis.near, []
        if near:
            within, pull = self.field.covariances(), self.field.unwhiten(self.near_white)
        inverse = np.linalg.inv(self.root[:-1, :-1])
        coefficients = np.append(self.root[-1, :-1] @ inverse, -1)
        for design in designs:
            rows = np.concatenate([design * self.scale, np.zeros_like(design[..., :1])], axis=-1)
            white = rows[..., :own] @ self.own_inverse.mT
            rows, variance = rows[..., own:] - white @ self.own_white, (white**2).sum(axis=-1)
            if near:
                nearby, rows = np.split(rows, [near], axis=-1)
                variance += (nearby @ within * nearby).sum(axis=-1)
                rows = rows - nearby @ pull
            variance += ((rows[..., :-1] @ inverse.T) ** 2).sum(axis=-1)
            found.append((rows @ coefficients, variance))
        return found
