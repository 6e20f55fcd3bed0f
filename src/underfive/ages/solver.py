"""Find the log-quad model's level and k from mortality inputs, for many cases at once."""

from dataclasses import dataclass

import numpy as np

from underfive.ages.model import Model
from underfive.ages.schedule import EDGES, NEONATAL, years_lived
from underfive.core.births import Bools, Floats, Ints
from underfive.direct.jackknife import Z95

_NUDGE = 1e-6
_TOLERANCE = 1e-8
_LONGEST_STEP = 0.7
_STEPS = 80


@dataclass(frozen=True)
class Inputs:
    """Which intervals are known, as places in `EDGES`. The first is matched exactly.

    If there are others, k is the value that minimises their weighted squared log errors.
    """

    start: Ints
    end: Ints
    is_rate: Bools
    weight: Floats

    def logs(self, q: Floats) -> Floats:
        """The logarithm of each input (last axis) in schedules of 22 probabilities."""
        before = q[..., self.start - 1] * (self.start > 0)
        base = 1 - before
        if self.is_rate.any():
            lived = np.cumsum(years_lived(q), axis=-1)
            between = lived[..., self.end - 1] - lived[..., self.start - 1] * (self.start > 0)
            base = np.where(self.is_rate, between, base)
        return np.log((q[..., self.end - 1] - before) / base)


def by_length(start: Ints, end: Ints) -> Floats:
    """Weights: the days that each interval adds to the next shorter one with the same start."""
    shorter = (start[:, None] == start) & (end[:, None] > end)
    return EDGES[end] - EDGES[np.where(shorter, end, start[:, None]).max(axis=1)]


def after_28_days(ages: Ints) -> Inputs:
    """The inputs q(28 days, x) for x at these places in a schedule, from the oldest down."""
    end = np.sort(ages)[::-1] + 1
    start = np.full(len(end), NEONATAL + 1)
    return Inputs(start, end, np.zeros(len(end), dtype=bool), by_length(start, end))


@dataclass(frozen=True)
class Solution:
    """The schedule for each case (rows). Everything is missing for a case with no solution."""

    model: Model
    inputs: Inputs
    level: Floats
    k: Floats
    q: Floats

    def error_range(self) -> tuple[Floats, Floats]:
        """The 95% range of ln(true q / predicted q) among real life tables with these inputs.

        Each way in which real tables stray from the model is followed through the solver to first
        order. Unless k was estimated, one of those ways is k itself.
        """
        model, level, k = self.model, self.level, self.k
        *_, shape = model.coefficients
        ways = np.vstack([shape, model.errors])
        with np.errstate(all="ignore"):
            strayed = model.probabilities(model.logs(level, k) + _NUDGE * ways[:, None])
            fitted, slopes = _linearised(model, self.inputs, level, k)
            moved = _step(self.inputs, slopes, self.inputs.logs(strayed) - fitted)
            predicted = model.probabilities(model.logs(level + moved[0], k + moved[1]))
            error = np.log(strayed / predicted) / _NUDGE
        low, typical, high = model.k_range
        from_k = np.multiply.outer([low - typical, high - typical], error[0])
        rest = Z95**2 * (error[1:] ** 2).sum(axis=0)
        return -np.sqrt(from_k.min(axis=0) ** 2 + rest), np.sqrt(from_k.max(axis=0) ** 2 + rest)


def solve(model: Model, inputs: Inputs, values: Floats, k: Floats | float) -> Solution:
    """Solve for values shaped (case, input) by Gauss-Newton steps. With one input, k stays."""
    k = np.broadcast_to(k, len(values)).astype(float)
    level, settled = np.full(len(k), np.log(0.04)), np.zeros(len(k), dtype=bool)
    last = np.zeros((2, len(k)))
    with np.errstate(all="ignore"):
        target = np.log(values)
        open_ = np.flatnonzero(np.isfinite(target).all(axis=1))
        for _ in range(_STEPS):
            fitted, slopes = _linearised(model, inputs, level[open_], k[open_])
            step = _step(inputs, slopes, target[open_] - fitted)
            size = np.abs(step).max(axis=0)
            # A step that lands where the model has no schedule is taken half back.
            lost = ~np.isfinite(size)
            step = np.where(lost, -last[:, open_] / 2, step / np.maximum(size / _LONGEST_STEP, 1))
            last[:, open_] = np.where(lost, -step, step)
            level[open_] += step[0]
            k[open_] += step[1]
            settled[open_] = size < _TOLERANCE
            if not (open_ := open_[~settled[open_]]).size:
                break
        q = model.probabilities(model.logs(level, k))
        valid = np.where(settled & (np.diff(q, prepend=0, append=1) > 0).all(axis=1), 1, np.nan)
    return Solution(model, inputs, level * valid, k * valid, q * valid[:, None])


def _linearised(model: Model, inputs: Inputs, level: Floats, k: Floats) -> tuple[Floats, Floats]:
    """The model's log inputs, and their slopes in the level and, if several can move it, in k."""
    nudges = _NUDGE * np.eye(3)[1:, : 1 + min(len(inputs.end), 2), None]
    logs = inputs.logs(model.probabilities(model.logs(level + nudges[0], k + nudges[1])))
    return logs[0], (logs[1:] - logs[0]) / _NUDGE


def _step(inputs: Inputs, slopes: Floats, gap: Floats) -> Floats:
    """The changes in level and k that close the first input's gap, and the others' best."""
    if len(inputs.end) == 1:
        return np.stack([gap[..., 0] / slopes[0, :, 0], np.zeros(gap.shape[:-1])])
    by_level, by_k = slopes
    carried = by_level[:, 1:] / by_level[:, :1]
    slope = by_k[:, 1:] - carried * by_k[:, :1]
    left = gap[..., 1:] - carried * gap[..., :1]
    change = (slope * left) @ inputs.weight[1:] / (slope**2 @ inputs.weight[1:])
    return np.stack([(gap[..., 0] - by_k[:, 0] * change) / by_level[:, 0], change])
