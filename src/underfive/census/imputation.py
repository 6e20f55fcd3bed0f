"""The exact mean of birth history imputation, by reweighting the donors, with its errors."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from underfive.census.cells import (
    ANSWERS,
    LEAST_MATCHED,
    Matching,
    dead_factors,
    match_cells,
    refuse_several_censuses,
)
from underfive.census.matching import random_rates
from underfive.core.births import Bools, Floats, Ints
from underfive.core.errors import DataError, whole_number
from underfive.core.groups import By, cluster_codes, combine, group_rows, sum_by
from underfive.direct.indicators import INDICATORS, indicators
from underfive.direct.jackknife import Design, Replicates
from underfive.direct.periods import Periods, check_periods
from underfive.direct.rates import flags_last, rate_table
from underfive.direct.tabulate import Tabulation, tabulate

_NUDGE = 1e-6


@dataclass(frozen=True)
class _CellMeans:
    """Deaths and exposure per mother in each cell, and how deleting a donor cluster moves them."""

    mean: Floats  # (cell; deaths, exposure and the dead's exposure; period; segment)
    change: Floats  # the same for each pair of a cell and a cluster that has donors in it
    cell: Ints
    cluster: Ints
    lost: Bools  # the pairs without which the cell has no donor of any age


def imputed_rates(
    census: pd.DataFrame,
    donor: pd.DataFrame,
    periods: Periods | None = None,
    date: str | None = None,
    by: By = None,
    *,
    method: str = "cohort",
    match: str = "age",
    sampled: bool | None = None,
    imputations: int | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Child mortality from a census, with the timing of births and deaths borrowed from a survey.

    Each census mother gets the mean history of the donors with her age group, children born and
    children dead; failing those, of the donors of any age. That is the exact mean of Amouzou and
    Hill's (2013) random matching. Where some mothers have no donor, the others' deaths are scaled
    to the census's share dead; if those mothers hold over a quarter of the deaths, there is no
    rate. The intervals hold the sampling errors of the donor and of the census. They do not hold
    the error of assuming that the timing carries over, which can be large.

    Parameters
    ----------
    census
        A result of `read_census`.
    donor
        A births table with `mother` and `mother_birth_month`.
    periods, method
        As for `rates`, with the census as the interview. For single years use method="hazard".
    date
        The month of the census, such as "2008-06". Without it, the periods must be years before
        the census, and `reference_date` is missing.
    by
        Columns of the census, such as the district. All areas share the donors.
    match
        "age", or "first_birth" for five-year groups of the time since the first birth.
    sampled
        Whether the census is a sample. By default it is taken for one; give False for a full count.
        Women are taken as sampled one by one, with a chance of 1 / weight if the weights average
        over 1.5.
    imputations, seed
        Give both for the mean of that many random matchings, as in the paper, which makes ten.

    Returns
    -------
    pandas.DataFrame
        The columns of `rates`; the shares of the area's mothers with an `exact` match, a
        `fallback` match and none (`unmatched`); and `effective_donors`, by Kish's formula.
        `exposed` is the smaller of the census's children and the donors' effective children.

    Examples
    --------
    >>> import underfive as u5
    >>> survey = u5.simulate_survey(seed=1, women=1000, clusters=40)
    >>> imputed = u5.imputed_rates(u5.read_census(survey.women), survey.births, date="2018-06")
    >>> bool(np.allclose(imputed.estimate, u5.rates(survey.births).estimate))
    True
    """
    if not date and not check_periods(periods).relative:
        raise DataError(
            "Calendar periods need the census's month, such as date='2008-06'.", options=["date"]
        )
    if (imputations is None) != (seed is None):
        raise DataError("Give imputations= and seed= together.")
    # Years before the census are the same whatever its date.
    matching = match_cells(census, donor, date or "2000-01", match)
    refuse_several_censuses(census, by, date)
    area, areas = group_rows(matching.census, by)
    exact, _ = matching.levels()
    table = tabulate(
        matching.births.assign(cell=exact[matching.mother]), periods, "cell", method, as_one=True
    )
    means, rows = _cell_means(matching, table), matching.census
    found = (rows["cell"] >= 0).to_numpy()

    def by_cell(values: pd.Series) -> Floats:
        places = (area[found], rows["cell"][found])
        return sparse.coo_array((values[found], places), (len(areas), matching.cells)).toarray()

    def five_rates(totals: Floats, share: float, matched: Floats) -> Floats:
        """With the dead and the living weighted so that the `matched` have that `share` dead."""
        own = (matched[..., 0] / np.maximum(matched[..., 1], 1e-300))[..., None, None]
        dead, living = share / np.maximum(own, 1e-300), (1 - share) / np.maximum(1 - own, 1e-300)
        deaths, exposure, of_the_dead = totals.swapaxes(0, 1)
        exposure = living * (exposure - of_the_dead) + dead * of_the_dead
        return indicators(table.probabilities(np.stack([dead * deaths, exposure], 1)), table.edges)

    women, variance = by_cell(rows["women"]), by_cell(_sampling_variance(rows, area, sampled))
    children = np.dstack([by_cell(rows["women"] * rows[name]) for name in ANSWERS])
    shares = np.divide(*(np.bincount(area, rows["women"] * rows[name]) for name in ANSWERS))
    totals, clusters = np.tensordot(women, means.mean, 1), int(means.cluster.max()) + 1
    estimate, squared = np.empty((2, len(areas), len(table.periods.labels), len(INDICATORS)))
    for index, (total, share) in enumerate(zip(totals, shares, strict=True)):
        matched = children[index].sum(axis=0)
        (estimate[index],) = five_rates(total[None], share, matched)
        changes = sum_by(means.cluster, means.change, clusters, women[index, means.cell])
        # Where a cluster takes a cell's last donor with it, those mothers are no longer matched.
        lost = sum_by(means.cluster, children[index, means.cell], clusters, 1.0 * means.lost)
        spread = ((five_rates(total + changes, share, matched - lost) - estimate[index]) ** 2).sum(
            0
        )
        nudge, present = _NUDGE * women[index].sum(), variance[index] > 0
        slopes = five_rates(total + nudge * means.mean[present], share, matched) - estimate[index]
        squared[index] = (1 - 1 / clusters or np.nan) * spread * table.design.effect
        squared[index] += np.tensordot(variance[index, present], (slopes / (nudge or 1)) ** 2, 1)
    if seed is not None and imputations is not None:
        draws = [
            random_rates(matching, areas, table.periods, method, [seed, number])
            for number in range(whole_number("imputations", imputations, least=2))
        ]
        estimate = np.mean(draws, axis=0).reshape(estimate.shape)
        squared += np.var(draws, axis=0, ddof=1).reshape(estimate.shape) / len(draws)

    effective, exposed = _information(matching, table, women, by_cell(rows["records"]))
    each = np.arange(len(areas))
    conditions = {name: holds[0 * each] for name, holds in table.conditions.items()}
    unmatched = dead_factors(rows, area)[1] < LEAST_MATCHED
    conditions["unmatched"] = np.broadcast_to(unmatched[:, None, None], exposed.shape)
    estimate[unmatched], squared[unmatched] = np.nan, np.nan
    dates = table.reference_date[0 * each] + (0 if date else np.nan)
    table = replace(
        table, design=Design(areas, each), exposed=exposed, coarse=table.coarse[0 * each]
    )
    result = rate_table(
        replace(table, conditions=conditions, reference_date=dates),
        Replicates(estimate, np.sqrt(squared), each, np.full(len(areas), clusters - 1.0)),
    )
    mothers = np.bincount(area, rows["women"])
    direct, coarse = np.split(women, [matching.exact_cells], axis=1)
    about = {
        "exact": direct.sum(axis=1) / mothers,
        "fallback": coarse.sum(axis=1) / mothers,
        "unmatched": np.bincount(area, rows["women"] * ~found) / mothers,
        "effective_donors": effective,
    }
    return flags_last(result.assign(**{n: v.repeat(estimate[0].size) for n, v in about.items()}))


def _cell_means(matching: Matching, table: Tabulation) -> _CellMeans:
    """A cell that loses its last donor falls back, just as it would in a survey without her."""
    mothers, count = matching.mothers, len(table.design.group)
    row, cluster, coarse = np.zeros(len(mothers), np.int64), *np.zeros((2, count), np.int64)
    own = table.row[: len(matching.births)]
    row[matching.mother], cluster[own] = own, cluster_codes(matching.births)
    coarse[row] = mothers["coarse"]
    wide, first = combine(coarse, cluster)
    cell, cluster = np.append(table.design.group, coarse[first]), np.append(cluster, cluster[first])
    weight = np.bincount(row, mothers["weight"])
    weight = np.append(weight, np.bincount(wide, weight))[:, None, None, None]
    dead = table.totals_of(table.births, ~table.births["alive"].to_numpy(), table.edges)[:, 1:]
    totals = np.concatenate([table.totals, dead * (table.totals[:, 1:] > 0)], axis=1)
    totals = np.concatenate([totals, sum_by(wide, totals, len(first))])
    whole, whole_weight = (sum_by(cell, values, matching.cells) for values in (totals, weight))
    alone = np.bincount(cell)[cell] == 1
    without = (whole[cell] - totals) / np.where(
        alone[:, None, None, None], np.inf, whole_weight[cell] - weight
    )
    without[:count][alone[:count]] = without[count + wide[alone[:count]]]
    mean = whole / whole_weight
    alone[:count] &= alone[count + wide]
    return _CellMeans(mean, without - mean[cell], cell, cluster, alone)


def _sampling_variance(rows: pd.DataFrame, area: Ints, sampled: bool | None) -> pd.Series:
    """The variance of each row's count of women. Each area is judged by its own weights."""
    expanded = (np.bincount(area, rows["women"] - 1.5 * rows["records"]) > 0)[area]
    return (rows["squared_weights"] - rows["women"] * expanded).clip(lower=0) * (
        sampled is not False
    )


def _information(
    matching: Matching, table: Tabulation, women: Floats, records: Floats
) -> tuple[Floats, Floats]:
    """Each area's effective number of donors, and the children on whom its rates rest."""
    weight, (exact, coarse) = matching.mothers["weight"].to_numpy(), matching.levels()
    coarse_of = np.zeros(matching.exact_cells, np.int64)
    coarse_of[exact] = coarse
    cell_weight = np.bincount(np.append(exact, coarse), np.tile(weight, 2))
    factor = (women / cell_weight)[:, : len(coarse_of)] + (women / cell_weight)[:, coarse_of]
    squares = factor**2 @ np.bincount(exact, weight**2)
    effective = women.sum(axis=1) ** 2 / np.maximum(squares, 1e-300)
    exposed = sum_by(coarse_of, table.exposed, matching.cells)
    exposed[: len(coarse_of)] = table.exposed
    per_mother = exposed / np.bincount(np.append(exact, coarse))[:, None, None]
    share = np.minimum(effective / np.maximum(records.sum(axis=1), 1e-300), 1)
    return effective, np.tensordot(records * share[:, None], per_mother, 1)
