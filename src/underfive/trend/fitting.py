"""Learn the world's constants from all countries' sources, by their marginal likelihood."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, replace

import numpy as np
import pandas as pd
from scipy import optimize

from underfive.core.births import Floats
from underfive.core.errors import DataError
from underfive.core.threads import one_thread
from underfive.trend import neonatal, under_five
from underfive.trend.points import REGISTERS, TYPES
from underfive.trend.world import Share, Shortfall, World

_COLUMNS = ["level", "level_spread", "slope", "slope_spread", "noise"]
# Where the search starts. A zero stays zero: a register has no level,  a DHS is right on
# average, and deaths in the last year have no recall to tilt them.
_START = pd.DataFrame([[1e-6, 0.1, 1e-6, 0.05, 0.02]] * len(TYPES), TYPES, _COLUMNS)
_START.loc[list(REGISTERS), _COLUMNS[:4]] = 0
_START.loc["DHS, direct", "level"] = 0
_START.loc["household deaths", ["slope", "slope_spread"]] = 0
_PATH_START, _SHARE_START = [0.03, 0.5, 0.05, 0.5], Share(0, 0, -0.5, 0.3, 30, 0.1, 0.05)
_SHORTFALL_START = Shortfall(0.5, 0.1, 0.1, 20, 20)
_ROUNDS, _SMALL, _FEWEST_COUNTRIES = 3, 1e-6, 20


@one_thread()
def fit_world(countries: Sequence[pd.DataFrame], share: Share | None = None) -> World:
    """The constants that make many countries' points most likely.

    Parameters
    ----------
    countries
        A result of `points_of` for each country.
    share
        A model of NMR to keep as it is, which saves time.
    """
    if len(countries) < _FEWEST_COUNTRIES:
        raise DataError(f"The world's constants need {_FEWEST_COUNTRIES} countries or more.")
    world = _fit_under_five([points[points["indicator"] == "U5MR"] for points in countries])
    return replace(world, share=share or _fit_share(countries, world))


def _fit_under_five(countries: Sequence[pd.DataFrame]) -> World:
    designs = [under_five.design_of(points, np.inf, -np.inf) for points in countries]
    free = _START.to_numpy() != 0

    def world_of(values: Floats) -> World:
        types = np.zeros(_START.shape)
        path, shortfall, types[free] = np.split(values, [4, 9])
        table = pd.DataFrame(types, _START.index.rename("type"), _COLUMNS)
        decline, correlation, median, spread = path.tolist()
        registers = Shortfall(*shortfall.tolist())
        return World(decline, correlation, median, spread, table, _SHARE_START, registers)

    def scores(values: Floats, weights: list[Floats]) -> tuple[Floats, list[Floats]]:
        world = world_of(values)
        found = [_score(design, world, own) for design, own in zip(designs, weights, strict=True)]
        rows = [[likelihood, *path, *types[free]] for likelihood, path, types, _ in found]
        return np.array(rows), [new for *_, new in found]

    spreads = np.isin(_COLUMNS, ["level_spread", "slope_spread", "noise"])
    lowest = np.broadcast_to(np.where(spreads, 0.001, -1), free.shape)[free]
    bounds = optimize.Bounds(
        [-1, 0, 0.001, 0, 0.01, 0, 0.001, 1, 1, *lowest],
        [0.99, 0.99, 0.99, 0.99, 0.99, 0.99, 0.99, 500, 500, *np.full(free.sum(), 0.99)],
    )
    weights = [np.ones(len(design.date)) for design in designs]
    start = np.array([*_PATH_START, *astuple(_SHORTFALL_START), *_START.to_numpy()[free]])
    return world_of(_maximise(scores, start, bounds, weights))


def _score(
    design: under_five.Design, world: World, weights: Floats
) -> tuple[float, list[float], Floats, Floats]:
    """A country's log-likelihood, its gradients for the priors and the types, and its new weights.

    Let K be the points' covariance, and a = K⁻¹ gaps. Then a change in their mean adds a' dm, and
    one in K adds trace((aa' - K⁻¹) dK) / 2.
    """
    found, new = under_five.given(design, world, weights)
    pull = found.pull

    def to_first_order(near: World) -> float:
        """What a constant of the priors adds to the log-likelihood, but for a fixed term."""
        priors = design.unknowns.priors(near)
        by_model = (
            priors.log_chances
            + np.einsum("mp,mp->m", found.by_mean, priors.means)
            + np.einsum("mpq,mpq->m", found.by_covariance, priors.covariances)
        )
        return found.chances @ by_model

    here = to_first_order(world)
    path = [-pull @ (design.date - 2000)]
    path += [(to_first_order(near) - here) / _SMALL for near in _moved_a_little(world)]

    _, level_spread, _, slope_spread, noise = world.types.to_numpy()[design.type].T
    of_unknowns = found.leverage @ found.covariance @ found.leverage.T
    excess = np.outer(pull, pull) + of_unknowns - found.errors.solve(np.eye(len(pull)))
    within = excess * np.equal.outer(design.series, design.series)
    by_point = [
        pull,
        within @ level_spread,
        pull * design.z,
        within @ (slope_spread * design.z) * design.z,
        np.diag(within) * noise / weights,
    ]
    types = np.eye(len(TYPES))[design.type].T @ np.column_stack(by_point)
    return found.log_likelihood, path, types, new


def _moved_a_little(world: World) -> Iterator[World]:
    for name in ("correlation", "step_median", "step_spread"):
        yield replace(world, **{name: getattr(world, name) + _SMALL})
    for name, value in vars(world.shortfall).items():
        yield replace(world, shortfall=replace(world.shortfall, **{name: value + _SMALL}))


def _fit_share(countries: Sequence[pd.DataFrame], world: World) -> Share:
    data = []
    for points in countries:
        if len(own := points[points["indicator"] == "NMR"]):
            trend, _ = under_five.log_u5mr(
                points[points["indicator"] == "U5MR"], world, neonatal.windows_for(own)
            )
            data.append(neonatal.shares_of(own, trend, np.empty(0)))
    if len(data) < _FEWEST_COUNTRIES:
        raise DataError(f"The model of NMR needs {_FEWEST_COUNTRIES} countries. Or give share=.")

    def scores(values: Floats, weights: list[Floats]) -> tuple[Floats, list[Floats]]:
        """The constants are few, so the gradient is taken by moving each a little."""
        models = [Share(*row) for row in [values, *(values + _SMALL * np.eye(len(values)))]]
        rows, new = [], []
        for shares, own in zip(data, weights, strict=True):
            fits = [neonatal.given(shares, model, own) for model in models]
            here, *near = (found.log_likelihood for found, _ in fits)
            rows.append([here, *(np.array(near) - here) / _SMALL])
            new.append(fits[0][1])
        return np.array(rows), new

    bounds = optimize.Bounds([-5, -5, -5, 0.001, 1, 0.001, 0.001], [5, 5, 5, 5, 500, 5, 5])
    weights = [np.ones(len(shares.logit)) for shares in data]
    return Share(*_maximise(scores, np.array(astuple(_SHARE_START)), bounds, weights).tolist())


def _maximise(
    scores: Callable[[Floats, list[Floats]], tuple[Floats, list[Floats]]],
    values: Floats,
    bounds: optimize.Bounds,
    weights: list[Floats],
) -> Floats:
    """Alternate between the constants and the points' weights.

    `scores` gives a row for each country, with its log-likelihood and then its gradient. The search
    runs in units of each constant's rough standard error, which the spread of the gradients gives.
    """
    for _ in range(_ROUNDS):
        for _ in range(2):
            rows, weights = scores(values, weights)
        unit = 1 / np.sqrt((rows[:, 1:] ** 2).sum(axis=0) + 1)

        def loss(scaled: Floats, unit: Floats, weights: list[Floats]) -> tuple[float, Floats]:
            total = -scores(scaled * unit, weights)[0].sum(axis=0)
            return total[0], total[1:] * unit

        limits = optimize.Bounds(bounds.lb / unit, bounds.ub / unit)
        best = optimize.minimize(
            loss, values / unit, (unit, weights), jac=True, bounds=limits, options={"gtol": 0.1}
        )
        values = best.x * unit
    return values
