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
    """The posterior of the coefficients, for each row of `sds`. `cost` is minus its log likelihood.

    Every array has those rows as its first axis.
    """

    def __init__(self, basis: Basis, evidence: Evidence, sds: Floats) -> None:
        own, near, self.basis = basis.own, basis.near, basis
        self.scale = np.column_stack([sds[:, basis.term], np.ones(len(sds))])
        scales = self.scale[:, :, None] * self.scale[:, None]
        local = evidence.local * scales[:, None, : own + near]
        shared = evidence.shared * scales[:, own + near :, own + near :]
        flat = len(sds), -1, len(evidence.shared)

        root = np.linalg.cholesky(local[..., :own, :own] + np.eye(own))
        self.own_inverse = np.linalg.inv(root)
        self.own_white = self.own_inverse @ local[..., :own, own:]
        self.cost = np.log(root.diagonal(0, 2, 3)).sum(axis=(1, 2))
        rest = self.own_white[..., near:].reshape(flat)
        shared -= rest.mT @ rest
        if near:
            local = local[..., own:, own:] - self.own_white[..., :near].mT @ self.own_white
            self.field = basis.lattice.given(local[..., :near])
            self.near_white = self.field.whiten(local[..., near:].reshape(flat))
            self.cost += self.field.half_log_determinant()
            shared -= self.near_white.mT @ self.near_white

        # The last pivot is what the model leaves unexplained, plus the one that was added to it.
        self.root = np.linalg.cholesky(shared + np.eye(len(evidence.shared)))
        pivots = self.root.diagonal(0, 1, 2)
        self.cost += np.log(pivots[:, :-1]).sum(axis=1) + pivots[:, -1] ** 2 / 2

    def predict(self, design: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of a design's rows, each shaped (row of `sds`, area, row)."""
        own, near = self.basis.own, self.basis.near
        rows = np.pad(design, [(0, 0), (0, 0), (0, 1)]) * self.scale[:, None, None]
        white = rows[..., :own] @ self.own_inverse.mT
        rows, variance = rows[..., own:] - white @ self.own_white, (white**2).sum(axis=-1)
        if near:
            nearby, rows = np.split(rows, [near], axis=-1)
            variance += (nearby @ self.field.covariances() * nearby).sum(axis=-1)
            rows = rows - nearby @ self.field.unwhiten(self.near_white)
        white = rows[..., :-1] @ np.linalg.inv(self.root[:, None, :-1, :-1]).mT
        mean = np.einsum("parc,pc->par", white, self.root[:, -1, :-1]) - rows[..., -1]
        return mean, variance + (white**2).sum(axis=-1)
