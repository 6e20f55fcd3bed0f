"""Deaths whose age is known only to an interval, shared out over its months.

The shares follow the file's own age pattern. The deaths up to each age are fitted as a power of
age that bends at a few ages, by maximum likelihood, allowing for the children who were still young
at the interview.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from underfive.core.births import (
    INTERVAL,
    UNITS,
    Bools,
    Floats,
    Ints,
    death_intervals,
    stated_ages,
)
from underfive.core.groups import combine, sum_by
from underfive.core.histories import months_ago

SHARE = "share of a child"
_KEPT = (
    *("birth_month", "interview_month", "alive", "age_at_death", "reported_age", "reported_unit"),
    *("weight", "cluster", "stratum", "survey", "windows_from", "windows_until"),
)
_BENDS = np.log([1e-12, 2, 6, 12, 24, 60, 120])
# Where the file says nothing, each power is near its neighbours, and the two ends near a third.
_USUAL_POWER = 1 / 3
_PENALTY = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1)
# A span of ages has no rate if more of the deaths that were placed in it may belong elsewhere.
_MOST_DOUBT = 0.25


@dataclass(frozen=True)
class Spread:
    """The births, and after them a row for each month of age that a vague death can have had.

    `source` is the birth that each row stands for. `shares` has a row for each `vague` birth and a
    column for each month. `slopes` (power, row) say how the added rows' weights move with the
    fitted powers, and `influence` (birth, power) how each birth moves those.
    """

    births: pd.DataFrame
    source: Ints
    vague: Ints
    shares: Floats
    slopes: Floats
    influence: Floats

    def too_coarse(self, part: Ints, spans: Floats) -> Bools:
        """By part and span of ages. Where infancy cannot be told from childhood, all are."""
        spans = np.vstack([[0, 12], spans])
        first, last = np.floor(spans[:, 0]), np.ceil(spans[:, 1])
        month, count = np.arange(self.shares.shape[1])[:, None], int(part.max()) + 1
        inside = self.shares @ ((month >= first) & (month < last))
        doubt = sum_by(part[self.vague], inside * (1 - inside), count)
        dead = np.flatnonzero(~self.births["alive"].to_numpy())
        age, share = self.births[["age_at_death", SHARE]].to_numpy(float)[dead].T[..., None]
        placed = sum_by(part[self.source[dead]], share * ((age >= first) & (age < last)), count)
        coarse = doubt > _MOST_DOUBT * placed + 1e-9
        return coarse[:, 1:] | coarse[:, :1]


def vague_ages(births: pd.DataFrame, part: Ints) -> tuple[Ints, Floats]:
    """The deaths under five that are known only to an interval, and the `INTERVAL` of each."""
    dead = np.flatnonzero(~births["alive"].to_numpy())
    age, part = births["age_at_death"].to_numpy(float, na_value=np.nan)[dead], part[dead]
    unit, number = (values[dead] for values in stated_ages(births))

    def total(which: Bools) -> Ints:
        return np.bincount(part[which], minlength=part.max(initial=0) + 1)[part]

    no_months = (unit == 2) & (number == 0)
    if "boundary_month" in births and no_months.any():
        # A programme's editors give such a death its month, and their tables count it there.
        no_months &= (total(no_months & (age > 0)) == 0) & (total(no_months) >= 8)
    finer = (np.floor(age / 12) * 12 < age) | ((unit >= 0) & (unit < 2) & (number > 0))
    years = (total(finer & (age < 60)) == 0) & (total(age == 0) >= 20) & (total(age >= 12) > 0)
    found = np.flatnonzero(no_months | (years & (age < 24)))
    limits = np.full((len(dead), 3), np.nan)
    limits[found] = (age * ~no_months)[found, None] * [1, 1, 0] + [0, 12, 0]
    if INTERVAL[0] in births:
        given = births.reindex(columns=INTERVAL).iloc[dead].to_numpy(float, na_value=np.nan)
        limits = np.where(np.isnan(given[:, :1] + given[:, 1:2]), limits, np.nan_to_num(given))
    vague = limits[:, 0] < 60
    return dead[vague], limits[vague]


def spread_deaths(births: pd.DataFrame, part: Ints) -> Spread | None:
    """Share out the vague deaths of each part by its own pattern. None if there are none."""
    vague, limits = vague_ages(births, part)
    if not len(vague):
        return None
    oldest = int(np.clip(np.ceil(limits[:, 1].max()), 60, 120))
    ages = np.append(np.linspace(0, 1, 13) ** 3, np.arange(1.25, oldest + 0.1, 0.25))
    first, last = death_intervals(births)
    every = np.column_stack([np.floor(first), np.ceil(last), np.zeros(len(births))])
    every[vague] = limits
    every = np.column_stack([every, np.minimum(months_ago(births), oldest + 1)])
    # An interval that begins after the interview is moved back to it.
    every[:, 0] = np.minimum(every[:, 0], every[:, 3])
    used = ~births["alive"].to_numpy() & (every[:, 0] < oldest)
    weight = births["weight"].to_numpy(float)
    shares, influence = np.zeros((7, len(vague), oldest)), np.zeros((len(births), 6))
    for own in np.unique(part[vague]):
        rows, places = np.flatnonzero(used & (part == own)), np.flatnonzero(part[vague] == own)
        kind, one_each = combine(*(pd.factorize(column)[0] for column in every[rows].T))
        relative = weight[rows] / weight[rows].mean()
        by_month, effect = _fit(every[rows[one_each]], np.bincount(kind, relative), ages)
        shares[:, places] = by_month[:, kind[np.searchsorted(rows, vague[places])]]
        influence[rows] = relative[:, None] * effect[kind]

    death, month = np.nonzero(shares[0] > 0)
    source = np.append(np.arange(len(births)), vague[death])
    share = np.append(np.ones(len(births)), shares[0, death, month])
    share[vague] = 0
    unit, number = stated_ages(births)
    age = births["age_at_death"].to_numpy(float, na_value=np.nan)
    table = births.filter(_KEPT).take(source).reset_index(drop=True)
    table["age_at_death"], table["reported_age"] = np.append(age, month), np.append(number, month)
    table["reported_unit"] = pd.Categorical.from_codes(np.append(unit, 0 * month + 1), dtype=UNITS)
    table["weight"], table[SHARE] = weight[source] * share, share
    slopes = weight[vague[death]] * shares[1:, death, month]
    return Spread(table, source, vague, shares[0], slopes, influence)


def _fit(reports: Floats, count: Floats, ages: Floats) -> tuple[Floats, Floats]:
    """For each report: its shares by month, then their slopes; and its effect on the powers.

    A report is an `INTERVAL`, and the months from the birth to the interview.
    """
    first, last, margin, ago = reports.T[..., None]
    middle = (ages[1:] + ages[:-1]) / 2
    seen = np.clip(ago + 0.5 - middle, 0, 1)
    inside = np.minimum(middle - first, last - middle) / np.maximum(margin, 1e-9)
    reported = seen * np.clip(inside, 0, 1)
    stretches = np.clip(np.log(ages[1:, None]), _BENDS[:-1], _BENDS[1:]) - _BENDS[1:]

    def deaths(logs: Floats) -> Floats:
        """The deaths between the ages (rows), and then their slopes in the powers' logarithms."""
        terms = stretches * _USUAL_POWER * np.exp(logs)
        terms -= terms[-1]
        by_age = np.exp(terms.sum(axis=1, keepdims=True)) * np.insert(terms, 0, 1, axis=1)
        return np.diff(by_age, axis=0, prepend=0)

    def likelihood(logs: Floats) -> tuple[Floats, Floats]:
        above, below = (kernel @ deaths(logs) for kernel in (reported, seen))
        scores = above[:, 1:] / above[:, :1] - below[:, 1:] / below[:, :1]
        return np.log(above[:, 0] / below[:, 0]), scores

    def cost(logs: Floats) -> tuple[float, Floats]:
        values, scores = likelihood(logs)
        return logs @ _PENALTY @ logs / 2 - count @ values, _PENALTY @ logs - count @ scores

    logs = optimize.minimize(cost, np.zeros(6), jac=True, bounds=[(-7, 2)] * 6, tol=1e-12).x
    scores = likelihood(logs)[1]
    month_starts = np.flatnonzero(ages[:-1] % 1 == 0)
    by_month = np.stack([np.add.reduceat(reported * d, month_starts, 1) for d in deaths(logs).T])
    by_month /= by_month[0].sum(axis=1, keepdims=True)
    by_month[1:] -= by_month[0] * by_month[1:].sum(axis=2, keepdims=True)
    return by_month, np.linalg.solve((count * scores.T) @ scores + _PENALTY, scores.T).T
