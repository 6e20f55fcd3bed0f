"""Sampling errors by the delete-one-cluster jackknife, for any statistic of weighted totals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from underfive.core.births import Bools, Floats, Ints
from underfive.core.errors import DataError, check_choice, counted, warn
from underfive.core.groups import (
    By,
    by_columns,
    cluster_codes,
    combine,
    group_rows,
    keys_of,
    sum_by,
)
from underfive.core.histories import warn_of_unpooled

Z95 = float(special.ndtri(0.975))


@dataclass(frozen=True)
class Design:
    """The rows of a tabulation: one for each cluster of each group.

    Only a stratified design has `stratum`, for each row, and `clusters`, for each stratum.
    `active` says which rows have anything to tell in each period. The others are no replicates.
    """

    groups: pd.DataFrame
    group: Ints
    stratum: Ints | None = None
    clusters: Ints | None = None
    active: Bools | None = None
    # Each row's cluster, numbered alike in all groups.
    cluster: Ints | None = None
    # What the user said that the sampling does to the variance. NaN leaves no standard error.
    effect: float = 1.0

    def total(self, values: Floats) -> Floats:
        """Add up the rows of each group."""
        return sum_by(self.group, values, len(self.groups))


@dataclass(frozen=True)
class Replicates:
    """An estimate for each group, and its replicates' deviations, scaled to give the variance."""

    estimate: Floats
    deviations: Floats
    group: Ints
    freedom: Floats

    def se(self) -> Floats:
        """The standard error: missing where the estimate rests on one cluster."""
        return np.sqrt(sum_by(self.group, self.deviations**2, len(self.estimate)))

    def difference(self, later: Ints, earlier: Ints) -> "Replicates":
        """The replicates of the differences between periods."""
        estimate, deviations = (
            q[:, later] - q[:, earlier] for q in (self.estimate, self.deviations)
        )
        freedom = np.minimum(self.freedom[:, later], self.freedom[:, earlier])
        return Replicates(estimate, deviations, self.group, freedom)

    def degrees(self) -> Floats:
        """The degrees of freedom, shaped to broadcast against the estimate."""
        return _along_rows(np.maximum(self.freedom, 1), self.estimate)

    def gap_degrees(self, one: tuple[Ints | slice, ...], other: tuple[Ints | slice, ...]) -> Floats:
        """The degrees of freedom of the gaps between two sets of these rates.

        A rate that is low by chance also has too small an error. So each error has only as many
        degrees as its effective deaths, (rate / se)², and Welch's rule joins the two. The clusters
        set the most that a gap can have, and a rate with no death leaves it none.
        """
        variance, clusters = self.se() ** 2, self.degrees()
        with np.errstate(divide="ignore", invalid="ignore"):
            doubt = variance**2 / (self.estimate**2 / variance)
            welch = (variance[one] + variance[other]) ** 2 / (doubt[one] + doubt[other])
        return np.minimum(welch, np.minimum(clusters[one], clusters[other]))

    def critical(self) -> Floats:
        """The number of standard errors on each side of a 95% interval."""
        return special.stdtrit(self.degrees(), 0.975)


def sample_design(births: pd.DataFrame, by: By, variance: str) -> tuple[Ints, Design]:
    """Each birth's row in a tabulation by group and cluster, and what those rows are."""
    check_choice("variance", variance, ("jackknife", "stratified"))
    group, groups = group_rows(births, by)
    if "survey" not in by_columns(by):
        warn_of_unpooled(births, "The births table")
    cluster = cluster_codes(births)
    row, first = combine(group, cluster)
    effect = design_effect_of(births)
    if variance == "jackknife":
        return row, Design(groups, group[first], cluster=cluster[first], effect=effect)
    if "stratum" not in births or births["stratum"].isna().any():
        raise DataError(
            "The stratified jackknife needs a stratum for every birth. Name that column in "
            "read_births(columns={'stratum': ...}), or use variance='jackknife'.",
            options=["columns", "variance"],
        )
    stratum = combine(*(keys_of(births[n]) for n in ("survey", "stratum") if n in births))[0]
    clusters = np.bincount(stratum[combine(cluster)[1]])
    if lonely := int((clusters == 1).sum()):
        warn(
            f"{counted(lonely, 'stratum has', 'strata have')} only one cluster. Such a cluster is "
            "compared with the whole sample, which tends to overstate the standard error."
        )
    return row, Design(
        groups, group[first], stratum[first], clusters, cluster=cluster[first], effect=effect
    )


def design_effect_of(births: pd.DataFrame) -> float:
    """The largest in the table's column, or else 1. There, infinity stands for "not known"."""
    effect = births["design_effect"].fillna(1).max() if "design_effect" in births else 1.0
    return float(effect) if np.isfinite(effect) else np.nan


def jackknife(design: Design, totals: Floats, statistic: Callable[[Floats], Floats]) -> Replicates:
    """Compute a statistic of each group's totals, and again without each cluster.

    `totals` has one row for each row of the design. `statistic` must treat rows separately.
    """
    whole = design.total(totals)
    estimate = statistic(whole)
    active = np.ones(len(totals)) if design.active is None else design.active.astype(float)
    count = design.total(active)
    if design.stratum is None:
        group, removed, freedom = design.group, totals, count - 1
        factor = (1 - 1 / np.maximum(count, 1))[group]
    else:
        group, removed, factor, freedom = _stratified(design, totals, active)
    factor = np.where(count[group] > 1, _along_rows(factor, count) * design.effect, np.nan)
    deviations = statistic(whole[group] - removed) - estimate[group]
    return Replicates(estimate, deviations * _along_rows(np.sqrt(factor), estimate), group, freedom)


def _stratified(
    design: Design, totals: Floats, active: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """Each replicate's group, what it removes and its factor; each group's degrees of freedom."""
    assert design.stratum is not None and design.clusters is not None
    part, first = combine(design.group, design.stratum)
    size = design.clusters[design.stratum[first]]
    present = np.bincount(part)
    # The stratum's other clusters are weighted up to stand for the one that is deleted.
    boost = np.where(size > 1, 1 / np.maximum(size - 1, 1), 0.0)
    factor = np.where(size > 1, 1 - 1 / size, 1.0)
    in_part = sum_by(part, totals, len(first))
    removed = totals - _along_rows(boost[part], totals) * (in_part[part] - totals)
    # A stratum's clusters that hold none of the group are deleted too, and all give one replicate.
    absent = size > present
    used = sum_by(part, active, len(first))
    return (
        np.concatenate([design.group, design.group[first][absent]]),
        np.concatenate([removed, -(_along_rows(boost, totals) * in_part)[absent]]),
        np.concatenate([factor[part], (factor * (size - present))[absent]]),
        sum_by(design.group[first], used - (used > 1), len(design.groups)),
    )


def logit_interval(
    probability: Floats, se: Floats, critical: Floats | float, trials: Floats
) -> tuple[Floats, Floats]:
    """A 95% interval that is symmetric on the logit scale, and so stays between 0 and 1.

    If no child died, or every child did, resampling sees no variation. The interval is then the
    exact binomial one for that number of trials.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        centre = special.logit(probability)
        half = critical * se / (probability * (1 - probability))
        unseen = 1 - 0.025 ** (1 / trials)
        lower, upper = special.expit(centre - half), special.expit(centre + half)
    edges = [(probability == end) & ~np.isnan(se) for end in (0, 1)]
    return np.select(edges, [0.0, 1 - unseen], lower), np.select(edges, [unseen, 1.0], upper)


def wilson_interval(
    share: Floats, trials: Floats, critical: Floats | float = Z95
) -> tuple[Floats, Floats]:
    """Wilson's 95% interval for a share of a number of trials, which may be an effective one."""
    with np.errstate(divide="ignore", invalid="ignore"):
        pull = critical**2 / trials
        half = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
        lower, upper = ((share + pull / 2 + side * half) / (1 + pull) for side in (-1, 1))
    return np.clip(lower, 0, share), np.clip(upper, share, 1)


def _along_rows(values: Floats, like: Floats) -> Floats:
    return values.reshape(*values.shape, *[1] * (like.ndim - values.ndim))
