"""Neonatal mortality predicted from later ages, and the verdict on an observed value."""

import numpy as np
from scipy import special

from underfive.ages.model import Model, Range
from underfive.ages.schedule import AGES, INFANT, NEONATAL, WEEK
from underfive.ages.solver import Solution, after_28_days, solve
from underfive.core.births import Bools, Floats, Ints

LATER_AGES = np.arange(NEONATAL + 1, len(AGES))
# The ages after 28 days that a report publishes.
PUBLISHED_AGES = np.array([INFANT, len(AGES) - 1])
CHECKED = [NEONATAL, WEEK]
SCREENS = (95, 99)
VERDICTS = ("consistent", "lower than expected", "higher than expected", "model does not fit")
CONSISTENT, TOO_LOW, TOO_HIGH, NO_FIT = VERDICTS
# The bounds that the paper prints for its two screens, and its band around the prediction.
PAPER_SCREENS, PAPER_BAND = {95: Range(-0.09, 0.06), 99: Range(-0.13, 0.08)}, 0.2
_K_STEPS = 27


def predict(
    model: Model, q: Floats, k: float | None, ages: Ints = LATER_AGES
) -> tuple[Solution, Floats]:
    """Solve from q(28 days, 5 years) of each schedule (rows), and give each one's fit error.

    The fit error is the mean of observed / predicted - 1 for q(28 days, x) at `ages`, weighted by
    the length of the age intervals. If k is None, it is the value within the model's limits that
    fits those best. It is found by search, because it moves them too little for a solver to follow.
    """
    later, whole = after_28_days(ages), after_28_days(ages[-1:])
    weight = later.weight / later.weight.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        observed = np.exp(later.logs(q))
        shape: Floats | float = k or 0.0
        if k is None:
            grid = np.linspace(model.k_limits.low, model.k_limits.high, _K_STEPS)
            # A small sample may have no death in the second month, and zero has no logarithm.
            target = np.log(np.maximum(observed, observed[:, :1] / 1000))
            tried = solve(
                model, whole, np.tile(observed[:, :1], (_K_STEPS, 1)), grid.repeat(len(q))
            )
            misfit = (target - later.logs(tried.q).reshape(_K_STEPS, *target.shape)) ** 2 @ weight
            shape = grid[np.nan_to_num(misfit, nan=np.inf).argmin(axis=0)]
        solution = solve(model, whole, observed[:, :1], shape)
        return solution, (observed / np.exp(later.logs(solution.q)) - 1) @ weight


def screens_of(errors: Floats) -> dict[int, Range]:
    """The central 95 and 99 percent of good life tables' fit errors."""
    return {n: Range(*np.nanpercentile(errors, [50 - n / 2, 50 + n / 2])) for n in SCREENS}


def model_range(solution: Solution, estimated: bool) -> Floats:
    """The 95% range of ln(true / predicted), shaped (below or above, case, 28 or 7 days)."""
    stretch = np.array(solution.model.calibration(estimated).stretch)
    return np.array(solution.error_range())[..., CHECKED] * stretch[:, None]


def after_neonatal(q: Floats) -> Floats:
    """q(28 days, 5 years) of each schedule (rows)."""
    return (q[:, -1] - q[:, NEONATAL]) / (1 - q[:, NEONATAL])


def elasticity(solution: Solution) -> Floats:
    """The share by which the predicted q(28 days) moves with each share of q(28 days, 5 years)."""
    model = solution.model
    higher = model.probabilities(model.logs(solution.level + 1e-4, solution.k))
    later = np.log(after_neonatal(higher) / after_neonatal(solution.q))
    return np.log(higher / solution.q)[:, NEONATAL] / later


def fits(error: Floats, bounds: Range, level: float = 99, se: Floats | float = 0.0) -> Bools:
    """Whether each fit error is inside a screen, once that is widened for sampling error."""
    noise = special.ndtri(0.5 + level / 200) * np.nan_to_num(se)
    return (error > -np.hypot(bounds.low, noise)) & (error < np.hypot(bounds.high, noise))


def difference_bounds(
    ratio: Floats, errors: Floats, margin: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """95% bounds of reported / true - 1, from observed / predicted and both its errors in logs."""
    below, above = errors
    return ratio * np.exp(-np.hypot(above, margin)) - 1, ratio * np.exp(np.hypot(below, margin)) - 1


def verdicts(fitting: Bools, lower: Floats, upper: Floats) -> Floats:
    """One of `VERDICTS` for each case."""
    found = np.select([~fitting, upper < 0, lower > 0], [NO_FIT, TOO_LOW, TOO_HIGH], CONSISTENT)
    return found.astype(object)
