"""Repeat a simulation, and score its estimates against the truth."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from underfive.core.errors import whole_number
from underfive.core.groups import By, by_columns, stacked

_SCORES = ["bias", "rmse", "coverage", "width"]


def repeat(once: Callable[[list[int]], pd.DataFrame], replicates: int, seed: int) -> pd.DataFrame:
    """Call `once` with a seed of its own for each replicate, and stack the tables."""
    count = whole_number("replicates", replicates, least=2)
    return stacked(((n, once([seed, n])) for n in range(count)), "replicate")


def score(results: pd.DataFrame, by: By) -> pd.DataFrame:
    """Bias, root mean squared error and interval width as shares of the truth, and coverage.

    `results` has `replicate`, `estimate`, `lower`, `upper` and `truth`. The columns ending in
    `_mc` are Monte Carlo standard errors. They are taken over replicates, because the rows of one
    replicate are not independent. `failed` counts the rows that have no estimate or
    no interval.
    """
    return summarise(replicate_errors(results, by), by)


def replicate_errors(results: pd.DataFrame, by: By) -> pd.DataFrame:
    """The first half of `score`: each replicate's mean errors. Workers can do this part."""
    names, truth = [*by_columns(by), "replicate"], results["truth"]
    error = results["estimate"] / truth - 1
    width = (results["upper"] - results["lower"]) / truth
    inside = (results["lower"] <= truth) & (truth <= results["upper"])
    rows = results[names].assign(
        bias=error,
        rmse=error**2,
        coverage=inside.astype(float).where(width.notna()),
        width=width,
        failed=width.isna(),
    )
    each = rows.groupby(names, sort=False)
    return each[_SCORES].mean().join(each["failed"].sum()).reset_index()


def summarise(errors: pd.DataFrame, by: By) -> pd.DataFrame:
    """The second half of `score`. It averages over any columns that `by` leaves out."""
    names = by_columns(by)
    each = (
        errors.groupby([*names, "replicate"], sort=False)[_SCORES].mean().groupby(names, sort=False)
    )
    scores = each.mean().join(each.sem().add_suffix("_mc"))
    scores["rmse"] = np.sqrt(scores["rmse"])
    scores["rmse_mc"] /= 2 * scores["rmse"]
    return scores.join(errors.groupby(names)["failed"].sum()).reset_index()
