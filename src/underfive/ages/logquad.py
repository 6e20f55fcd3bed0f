"""A whole age schedule of under-five mortality from one or more of its parts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from underfive.ages.model import Model, find_model
from underfive.ages.schedule import AGES, EDGES, INFANT, death_rates, years_lived
from underfive.ages.solver import Inputs, Solution, by_length, solve
from underfive.core.births import Floats
from underfive.core.errors import DataError, counted, format_list, same_length, warn

Interval = tuple[float, float]
# 365 days is taken for one year and 1,825 for five, but 30 days is not taken for 28.
_AGE_TOLERANCE = 0.004
# No recorded first week comes near a yearly rate of 10, and no first year near 1.
_HIGHEST_HAZARD = 1.5


@dataclass(frozen=True)
class LogQuad:
    """A solution of the log-quad model. For many cases, each number is an array.

    Attributes
    ----------
    q5, k
        The probability of dying before five, and the shape.
    a0, a1
        1a0 and 4a1: the mean years lived in their interval by those who die under one year, and
        from one to five. The hazard is taken as constant between the 22 ages.
    schedule
        `age_days`; `q`, the probability of dying by then; `m`, the yearly death rate since the age
        before; and `lower` and `upper`, the 95% range of q among real life tables with the same
        inputs. They hold model error only, and are missing if k was fitted to later ages alone.
        For many cases, `case` comes first.
    """

    q5: float | Floats
    k: float | Floats
    a0: float | Floats
    a1: float | Floats
    schedule: pd.DataFrame


def logquad(
    probabilities: Mapping[Interval, ArrayLike] | None = None,
    k: ArrayLike | None = None,
    sex: str = "total",
    *,
    rates: Mapping[Interval, ArrayLike] | None = None,
    match: Interval | None = None,
    weights: Mapping[Interval, float] | None = None,
    model: str | Model = "A",
    region: str | None = None,
    form: str = "q",
) -> LogQuad:
    """Solve the log-quadratic model of Guillot, Romero Prieto, Verhulst and Gerland (2022).

    One input fixes the level. Two fix the level and k. Of more, one is matched and k is fitted to
    the others by least squares on their logarithms.

    Parameters
    ----------
    probabilities
        The probability of dying, from 0 to 1, between two of the model's ages in days. A month is
        30.4375 days. Arrays of values solve many cases at once.
    k
        The shape, with one input. By default 0, or the region's median. In Model A a positive k
        is a late pattern, and in Model B an early one.
    sex
        "total", "female" or "male".
    rates
        More inputs, as deaths per person-year.
    match
        The interval to match exactly. By default the longest.
    weights
        The other intervals' weights. By default the days that each adds to the next shorter
        interval with the same start.
    model
        "A", from vital registration; "B", for sub-Saharan Africa and South Asia, which its authors
        mark as beta and which needs the open data; or a result of `fit_logquad`.
    region
        For Model B: "Eastern Africa", "Middle Africa", "Western Africa", "Sub-Saharan regions" or
        "South Asia". It is needed wherever k is neither given nor fitted.
    form
        "q" models ln q(x), as published. "m" models ln nMx, as the 2020 abstract does.

    Raises
    ------
    DataError
        If no rising schedule has these inputs. Extrapolation gives a `DataWarning`.

    Examples
    --------
    >>> solution = logquad({(28, 1826.25): 0.00804138})
    >>> round(solution.q5, 5), round(float(solution.schedule.q[3]), 5)
    (0.01788, 0.00992)
    """
    chosen = find_model(model, sex, form, region)
    given = [(_places(span), False, v) for span, v in _mapping(probabilities).items()]
    given += [(_places(span), True, v) for span, v in _mapping(rates).items()]
    if not given or len({places for places, _, _ in given}) < len(given):
        raise DataError(
            "Give one input or more, each for a different interval, such as {(0, 365.25): 0.05}."
        )
    if k is not None and len(given) > 1:
        raise DataError("Two inputs or more determine k. Give k with one input only.")
    matched = None if match is None else _places(match)
    given.sort(key=lambda entry: (entry[0] != matched, -np.diff(EDGES[[*entry[0]]])[0]))
    if matched not in (None, given[0][0]):
        raise DataError(f"match={match} is not one of the inputs. Name one of their intervals.")
    places, is_rate, numbers = zip(*given, strict=True)
    start, end = np.array(places).T
    weight = _weights(places, weights) if weights else by_length(start, end)
    inputs = Inputs(start, end, np.array(is_rate), weight)
    k_given = chosen.k_range.typical if k is None else k
    *columns, shape = same_length("The inputs and k", [*numbers, k_given])
    if shape.ndim > 1 or not shape.size or not np.isfinite([*columns, shape]).all():
        raise DataError("The inputs and k must be numbers or flat arrays, with none missing.")
    values = np.stack(columns, axis=-1).reshape(-1, len(given))
    _check_values(inputs, values)
    solution = solve(chosen, inputs, values, shape.ravel())
    if (failed := np.flatnonzero(np.isnan(solution.k))).size:
        which = f" for case {format_list(failed)}" if shape.ndim else ""
        raise DataError(
            f"{chosen.name} has no solution{which}: no rising schedule of its shape has these "
            "inputs. Check that they agree with each other, or try fewer inputs or another k."
        )
    warn_of_extrapolation(solution)
    if k is None and len(given) == 1:
        require_region(chosen)
    result = _result(solution, many=shape.ndim > 0)
    if len(given) > 1 and start.min() > 0:
        warn(
            "No input starts at age 0, and later ages say almost nothing about the shape k, so the "
            "schedule has no range. Add an input from birth, or give the longest interval alone."
        )
        result.schedule[["lower", "upper"]] = np.nan
    return result


def require_region(model: Model) -> None:
    """Refuse to guess k where the regions' differ and none was named."""
    if model.needs_region:
        raise DataError(
            f"South Asia's shape is far from Africa's, so {model.name} needs a region, such as "
            "region='Western Africa' or region='South Asia'.",
            options=["region"],
        )


def warn_of_extrapolation(solution: Solution) -> None:
    """Warn where a solution lies outside the life tables to which the model was fitted."""
    model, (least, most) = solution.model, solution.model.k_limits
    outside = {
        f"q(5) is above {model.q5_limit:.3f}": solution.q[:, -1] > model.q5_limit,
        f"k is outside {least:.1f} to {most:.1f}": (solution.k < least) | (solution.k > most),
    }
    for limit, cases in outside.items():
        if cases.any():
            share = (
                f" in {counted(cases.sum(), 'case')} of {len(cases):,}" if len(cases) > 1 else ""
            )
            warn(f"{model.name} is extrapolating: {limit}{share}. Treat the prediction with care.")


def _mapping(inputs: Mapping[Interval, ArrayLike] | None) -> Mapping[Interval, ArrayLike]:
    if not isinstance(inputs, Mapping | None):
        raise DataError("Give each input with its ages in days, such as {(0, 1826.25): 0.08}.")
    return inputs or {}


def _places(interval: Interval) -> tuple[int, int]:
    if np.shape(interval) == (2,) and np.asarray(interval).dtype.kind in "iuf":
        ages = np.array(interval, dtype=float)
        start, end = np.abs(EDGES[:, None] - ages).argmin(axis=0)
        if start < end and (np.abs(EDGES[[start, end]] - ages) <= _AGE_TOLERANCE * ages).all():
            return int(start), int(end)
    raise DataError(
        f"The interval {interval} is not on the model's grid of ages. Use two rising ages in days "
        f"from {format_list((f'{age:.10g}' for age in EDGES), 23)}."
    )


def _weights(places: tuple[tuple[int, int], ...], weights: Mapping[Interval, float]) -> Floats:
    given = {_places(interval): weight for interval, weight in weights.items()}
    others = np.array([given.get(interval, np.nan) for interval in places[1:]], dtype=float)
    if not ((others >= 0).all() and others.sum() > 0):
        raise DataError(
            "weights needs a number of zero or more for each input that is not matched."
        )
    return np.append(0, others)


def _check_values(inputs: Inputs, values: Floats) -> None:
    years = (EDGES[inputs.end] - EDGES[inputs.start]) / EDGES[INFANT + 1]
    limit = np.where(inputs.is_rate, np.minimum(_HIGHEST_HAZARD / years, 10), 1)
    for case, index in np.argwhere((values <= 0) | (values >= limit))[:1]:
        value, ages = values[case, index], EDGES[[inputs.start[index], inputs.end[index]]]
        need = "in deaths per person-year, above 0" if inputs.is_rate[index] else "between 0 and 1"
        raise DataError(
            f"The {'rate' if inputs.is_rate[index] else 'probability'} from {ages[0]:g} to "
            f"{ages[1]:g} days is {value:g}, but must be {need}."
            + (f" If it is per 1,000, give {value / 1000:g}." if value > 0 else "")
        )


def _result(solution: Solution, many: bool) -> LogQuad:
    q, (below, above) = solution.q, solution.error_range()
    lived, infant, child = years_lived(q), q[:, INFANT], q[:, -1]
    a0 = (lived[:, : INFANT + 1].sum(axis=1) - (1 - infant)) / infant
    a1 = (lived[:, INFANT + 1 :].sum(axis=1) - 4 * (1 - child)) / (child - infant)
    columns = {"age_days": np.tile(AGES, len(q)), "q": q, "m": death_rates(q)}
    columns |= {"lower": q * np.exp(below), "upper": np.minimum(q * np.exp(above), 1)}
    cases = {"case": np.arange(len(q)).repeat(len(AGES))} if many else {}
    schedule = pd.DataFrame({name: values.ravel() for name, values in (cases | columns).items()})
    q5, k, a0, a1 = (v if many else float(v[0]) for v in (child, solution.k, a0, a1))
    return LogQuad(q5, k, a0, a1, schedule)
