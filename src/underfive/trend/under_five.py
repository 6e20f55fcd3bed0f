"""The model of ln U5MR: a smooth path, seen through series that are each off as a whole.

    point = mean of the path over its window + level + slope * z + error

The path is a cubic B-spline. The steps between its coefficients are AR(1) about the world's
decline. Each series has its own level and slope, and z = (years of recall - 10) / 10.

A register has neither. It is complete, or else short by a share that changes slowly, and both
models are fitted. Only another kind of source can show a shortfall, so it fades after the last.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special
from scipy.interpolate import BSpline

from underfive.core.births import Floats, Ints
from underfive.trend.gaussian import Errors, Posterior, Priors, between_knots, forgetting, posterior
from underfive.trend.points import REGISTERS, TYPES
from underfive.trend.world import World

KNOTS_APART = 2.5
_SHORTFALL_KNOTS_APART = 5
# Nothing is assumed about a country's level: this mean for 2000 has so great a variance.
_LEVEL, _LEVEL_VARIANCE = 4.0, 25.0
_ROUNDS = 6
# The middles of its ninths stand for a standard normal.
_NODES = special.ndtri((np.arange(9) + 0.5) / 9)


@dataclass(frozen=True)
class Unknowns:
    """The country's level, the spline's steps, and the register's shortfall at its own knots."""

    knots: Floats
    # There are none unless a country has both a register and another kind of source.
    shortfall_knots: Floats
    last_other_source: float

    def basis(self, date: Floats, years: Floats, registered: Floats) -> Floats:
        """How far each moves ln U5MR over some windows, as a register sees it or as it is."""
        count = len(self.knots) - 4
        area = BSpline(self.knots, np.eye(count), 3).antiderivative()
        means = (area(date + years / 2) - area(date - years / 2)) / years[:, None]
        # The level raises all the spline's coefficients, and a step all later ones.
        path = means @ np.tri(count)
        if not len(self.shortfall_knots):
            return path
        return np.hstack([path, -registered[:, None] * between_knots(self.shortfall_knots, date)])

    def priors(self, world: World) -> Priors:
        """A model for each of nine sizes of step; and the nine again, with a short register."""
        path, short = len(self.knots) - 4, len(self.shortfall_knots)
        apart = np.abs(np.subtract.outer(np.arange(path - 1), np.arange(path - 1)))
        steps = world.correlation**apart / (1 - world.correlation**2)
        sizes = world.step_median * np.exp(world.step_spread * _NODES)
        means = np.zeros((len(sizes), path + short))
        covariances = np.zeros((len(sizes), path + short, path + short))
        covariances[:, 0, 0] = _LEVEL_VARIANCE
        covariances[:, 1:path, 1:path] = sizes[:, None, None] ** 2 * steps
        if not short:
            return Priors(means, covariances, np.full(len(sizes), -np.log(len(sizes))))

        model = world.shortfall
        left = np.exp(-np.maximum(self.shortfall_knots - self.last_other_source, 0) / model.fading)
        lasting = forgetting(self.shortfall_knots, model.range)
        short_means, short_covariances = means.copy(), covariances.copy()
        short_means[:, path:] = model.mean * left
        short_covariances[:, path:, path:] = model.spread**2 * np.outer(left, left) * lasting
        return Priors(
            np.concatenate([means, short_means]),
            np.concatenate([covariances, short_covariances]),
            np.repeat(np.log([1 - model.chance, model.chance]) - np.log(len(sizes)), len(sizes)),
        )


@dataclass(frozen=True)
class Design:
    """A country's points as arrays. Nothing here depends on the world's constants."""

    log_rate: Floats
    date: Floats
    relative_se: Floats
    type: Ints
    z: Floats
    series: Ints
    unknowns: Unknowns
    basis: Floats


def design_of(points: pd.DataFrame, first: float, last: float) -> Design:
    """The arrays for some points, with a spline from the `first` date to the `last`."""
    date, years = points["reference_date"].to_numpy(), points["years"].to_numpy()
    start = min(first, (date - years / 2).min()) // KNOTS_APART
    end = max(last, (date + years / 2).max()) // KNOTS_APART
    registered = points["type"].isin(REGISTERS).to_numpy()
    can_be_short = registered.any() and not registered.all()
    unknowns = Unknowns(
        knots=KNOTS_APART * np.arange(start - 3, end + 5),
        shortfall_knots=(
            knots_over(date[registered], _SHORTFALL_KNOTS_APART) if can_be_short else np.empty(0)
        ),
        last_other_source=date[~registered].max(initial=-np.inf),
    )
    return Design(
        log_rate=np.log(points["estimate"].to_numpy()),
        date=date,
        relative_se=points["relative_se"].to_numpy(),
        type=pd.Index(TYPES).get_indexer(points["type"]),
        z=(points["collected"].to_numpy() - date - 10) / 10,
        series=series_of(points),
        unknowns=unknowns,
        basis=unknowns.basis(date, years, registered.astype(float)),
    )


def knots_over(dates: Floats, apart: float) -> Floats:
    """Evenly spaced dates, from before the first of some to after the last."""
    return apart * np.arange(dates.min() // apart, dates.max() // apart + 2)


def series_of(points: pd.DataFrame) -> Ints:
    """A number for each point, which is the same for those that share a level."""
    return points.groupby(["survey", "adjustment", "type"], dropna=False).ngroup().to_numpy()


def usual_path(world: World, date: Floats) -> Floats:
    """ln U5MR before any point is seen."""
    return _LEVEL - world.decline * (date - 2000)


def given(design: Design, world: World, weights: Floats) -> tuple[Posterior, Floats]:
    """What the points say under these weights, and the weights that follow from that."""
    level, level_spread, slope, slope_spread, noise = world.types.to_numpy()[design.type].T
    expected = usual_path(world, design.date) + level + slope * design.z
    variances = design.relative_se**2 + noise**2
    shared = np.column_stack([level_spread, slope_spread * design.z])
    errors = Errors(variances / weights, design.series, shared)
    priors = design.unknowns.priors(world)
    found = posterior(design.log_rate - expected, design.basis, errors, priors)
    return found, found.weights(variances)


def log_u5mr(points: pd.DataFrame, world: World, windows: pd.DataFrame) -> tuple[Floats, Floats]:
    """The mean and variance of ln U5MR in windows, each of some `years` about a `reference_date`.

    Where a window's `type` is that of a register, it is U5MR as the register would count it.
    """
    date, years = windows["reference_date"].to_numpy(), windows["years"].to_numpy()
    design = design_of(points, (date - years / 2).min(), (date + years / 2).max())
    weights = np.ones(len(points))
    for _ in range(_ROUNDS):
        found, weights = given(design, world, weights)
    registered = windows["type"].isin(REGISTERS).to_numpy(float)
    gap, variance = found.predict(design.unknowns.basis(date, years, registered))
    return usual_path(world, date) + gap, variance
