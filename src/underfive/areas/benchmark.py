"""Make smoothed areas agree with a national series."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from underfive.areas.estimates import ENDS, windows_of
from underfive.areas.model import Fit, Model
from underfive.areas.neighbours import adjacency
from underfive.areas.terms import overlap
from underfive.core.births import Floats
from underfive.core.errors import DataError, counted, format_list, refuse_rows, warn
from underfive.core.labels import label_key

NATION = "All"


def area_births(births: Any, labels: list[Any], has_benchmark: bool) -> Floats:
    """The births that a user gave, in the order of the areas."""
    if not has_benchmark:
        raise DataError("births= are the weights for a benchmark. Give one, or leave them out.")
    given = {label_key(area): number for area, number in pd.Series(births).items()}
    numbers = pd.to_numeric(pd.Series([given.get(label_key(a)) for a in labels]), errors="coerce")
    if lacking := [area for area, n in zip(labels, numbers, strict=True) if not 0 < n < np.inf]:
        raise DataError(f"births= needs a number above zero for {format_list(lacking)}.")
    if extra := given.keys() - set(map(label_key, [*labels, NATION])):
        raise DataError(
            f"births= has {format_list(sorted(extra))}, which is no area of the table or the map. "
            "Add it to the map, or leave it out."
        )
    return numbers.to_numpy(float)


def benchmarked(
    rows: pd.DataFrame,
    model: Model,
    wanted: Floats,
    benchmark: Any,
    indicator: str,
    births: Floats | None,
) -> Fit:
    """Scale the direct estimates to the benchmark and smooth them. Then close what gap is left."""
    nation, rows = rows[rows["place"] < 0], rows[rows["place"] >= 0]
    if rows.empty:
        raise DataError(f"Only {NATION!r} has estimates of {indicator}. Leave that indicator out.")
    windows, window = np.unique(rows[ENDS].to_numpy(), axis=0, return_inverse=True)
    target = benchmark_for(benchmark, indicator, windows) / 1000
    weights = _sample_sizes(rows, model.touching.shape[0]) if births is None else births
    if by_nation := len(nation) > 0 and births is None:
        if not overlap(windows, nation[ENDS].to_numpy()).any(axis=1).all():
            raise DataError(f"The rows for {NATION!r} lack a period that the areas have. Add it.")
        alone = replace(model, touching=adjacency({NATION: ()})[1])
        ours = _mean(alone.fit(nation.assign(place=0), windows).logits.quantile(0.5), np.ones(1))
    elif len(weights) == 1 and (rows["label"] != "").any() and births is None:
        raise DataError(
            f"One area cannot stand for the nation. Add the others, or the nation's estimates as "
            f"the area {NATION!r}. If it is the nation, leave out by=."
        )
    else:
        ours = _mean(model.fit(rows, windows).logits.quantile(0.5), weights)
        if births is None and len(weights) > 1:
            warn(
                f"For the benchmark, {counted(len(weights), 'area')} were weighted by the sizes of "
                "their samples. To weight them by their births, give births=."
            )
    ratio = (target / ours)[window]
    scaled = special.logit((special.expit(rows["logit"]) * ratio).clip(upper=0.999))
    # The same deaths among fewer children give a higher rate, and say as much as before.
    rows = rows.assign(logit=scaled, trials=np.maximum(rows["trials"] / ratio, rows["deaths"]))
    if model.prior == "li2019":
        return model.fit(rows, wanted)

    goal = benchmark_for(benchmark, indicator, wanted) / 1000
    fit = model.fit(rows, np.concatenate([wanted, windows]))
    medians, seen = np.split(fit.logits.quantile(0.5), [len(wanted)], axis=1)
    if by_nation:
        # The mean by sample sizes is to stay as far from the nation as the data put it.
        goal = goal * np.mean(_mean(seen, weights) / target)
    shift = np.zeros(len(wanted))
    for _ in range(20):
        shift += special.logit(goal) - special.logit(_mean(medians + shift, weights))
    logits = fit.logits.of(np.s_[:, : len(wanted)])
    return replace(fit, logits=replace(logits, mean=logits.mean + shift))


def _mean(logits: Floats, weights: Floats) -> Floats:
    return np.average(special.expit(logits), axis=0, weights=weights)


def _sample_sizes(rows: pd.DataFrame, areas: int) -> Floats:
    effective = rows["trials"] + 1000 * rows["precision"] / rows["estimate"].clip(lower=1)
    size = rows["exposed"] if "exposed" in rows and (rows["exposed"] > 0).all() else effective
    return np.bincount(rows["place"], size, areas)


def benchmark_for(benchmark: Any, indicator: str, windows: Floats) -> Floats:
    """A national series' mean over each window, per 1,000."""
    if not isinstance(benchmark, pd.DataFrame):
        benchmark = pd.Series(benchmark).rename_axis("period").reset_index(name="estimate")
    when = next((n for n in ("period", "year", "reference_date") if n in benchmark), None)
    if when is None or "estimate" not in benchmark or benchmark["estimate"].dtype.kind not in "iuf":
        raise DataError("The benchmark needs numbers in a column estimate, and a period or a year.")
    rows = benchmark.assign(indicator=benchmark.get("indicator", "U5MR")).dropna(subset="estimate")
    rows = rows[rows["indicator"] == indicator]
    if rows.empty or not rows["estimate"].between(1, 1000, "left").all():
        raise DataError(
            f"The benchmark has no {indicator} per 1,000. Give it one, with a column indicator, or "
            "leave that indicator out of the estimates."
        )
    labels = rows[when] // 1 if rows[when].dtype.kind == "f" else rows[when]
    refuse_rows(labels.duplicated(), "The benchmark", f"a {when} is repeated", "Give one series.")
    shared = overlap(windows, windows_of(labels))
    covered = shared.sum(axis=1) / np.diff(windows)[:, 0]
    if (bad := np.abs(covered - 1) > 0.1).any():
        start, end = windows[bad][0]
        raise DataError(
            f"The benchmark does not cover the time from {start:g} to {end:g} exactly once. Give "
            "it one value for every year or period that has estimates or is asked for."
        )
    return shared @ rows["estimate"].to_numpy(float) / shared.sum(axis=1)
