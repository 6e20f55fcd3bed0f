"""The paper's procedure: give each census mother the history of a donor drawn from her cell."""

import numpy as np
import pandas as pd

from underfive.census.cells import (
    ANSWERS,
    CENSUS_COLUMNS,
    Matching,
    dead_factors,
    match_cells,
    refuse_several_censuses,
)
from underfive.core.births import INTERVAL, Floats
from underfive.core.errors import DataError
from underfive.core.groups import group_rows
from underfive.core.seeds import Seed, random_generator
from underfive.direct.periods import Periods
from underfive.direct.rates import rates

_MOST_MOTHERS = 5_000_000
_FROM_DONOR = [
    "birth_month",
    "interview_month",
    "alive",
    "age_at_death",
    "reported_age",
    "reported_unit",
    "sex",
    "cluster",
    *INTERVAL,
]


def impute_histories(
    census: pd.DataFrame, donor: pd.DataFrame, *, date: str, seed: Seed, match: str = "age"
) -> pd.DataFrame:
    """One random imputation of full birth histories onto a census (Amouzou and Hill 2013).

    The donors of each cell are put in a random order and dealt out to its census mothers, each in
    proportion to her survey weight. The other parameters are those of `imputed_rates`.

    Returns
    -------
    pandas.DataFrame
        A births table with the census's weights and kept columns, a `mother` for each census
        record, and the `cluster` of her donor. Standard errors that `rates` takes from it are not
        those of the imputation: use `imputed_rates` for them.

    Examples
    --------
    >>> import underfive as u5
    >>> survey = u5.simulate_survey(seed=1, women=1000, clusters=40)
    >>> census = u5.read_census(survey.women)
    >>> histories = u5.impute_histories(census, survey.births, date="2018-06", seed=1)
    >>> len(histories) == len(survey.births)
    True
    """
    matching = match_cells(census, donor, date, match)
    refuse_several_censuses(census, None, date)
    kept = census.columns.difference([*CENSUS_COLUMNS, "years_since_first_birth"])
    return _draw(matching, list(kept), random_generator(seed))


def random_rates(
    matching: Matching, areas: pd.DataFrame, periods: Periods, method: str, seed: Seed
) -> Floats:
    """One imputation's five rates as probabilities, in the order of the areas."""
    histories = _draw(matching, list(areas), random_generator(seed)).assign(cluster=0)
    table = rates(histories, periods, list(areas), method)
    keys = areas.merge(table[["period", "indicator"]].drop_duplicates(), how="cross")
    return keys.merge(table, how="left")["estimate"].to_numpy() / 1000


def _draw(matching: Matching, by: list[str], rng: np.random.Generator) -> pd.DataFrame:
    """Draw a donor for every census record that has a cell, and copy her births."""
    area, found = group_rows(matching.census, by)[0], matching.census["cell"].to_numpy() >= 0
    factor = dead_factors(matching.census, area)[0][area[found]]
    rows = matching.census[found].reset_index(drop=True)
    dead, born = (np.bincount(area[found], rows["women"] * rows[n]) for n in ANSWERS)
    share = (dead / np.where(born > 0, born, 1))[area[found]]
    records = np.maximum(rows["records"].round().to_numpy(np.int64), 1)
    if records.sum() > _MOST_MOTHERS:
        raise DataError(
            f"Random matching is limited to {_MOST_MOTHERS:,} mothers. Take a sample, or use "
            "imputed_rates without imputations=, which gives its exact mean."
        )
    cell = np.concatenate(matching.levels())
    order = np.lexsort((rng.random(len(cell)), cell))
    weight = np.tile(matching.mothers["weight"].to_numpy(), 2)
    # Each cell's donors share one unit of this scale, on which census mothers are evenly spaced.
    scale = np.cumsum((weight / np.bincount(cell, weight)[cell])[order])
    row = np.repeat(np.arange(len(rows)), records)
    within = (_positions(records) + rng.uniform(1e-7, 1 - 1e-7, len(rows))[row]) / records[row]
    own = rows["cell"].to_numpy()[row]
    ends = np.searchsorted(cell[order], [own, own + 1])
    place = np.clip(np.searchsorted(scale, own + within), ends[0], ends[1] - 1)
    drawn = order[place] % len(matching.mothers)

    born = matching.mothers["children_born"].to_numpy()
    record = np.repeat(np.arange(len(row)), born[drawn])
    birth = np.argsort(matching.mother, kind="stable")[
        (np.cumsum(born) - born)[drawn][record] + _positions(born[drawn])
    ]
    histories = matching.births.filter(_FROM_DONOR).take(birth).reset_index(drop=True)
    kept = rows.drop(columns=[*CENSUS_COLUMNS[1:], "cell"]).take(row[record]).reset_index(drop=True)
    for_the_living = np.maximum(1 - factor * share, 1e-9) / np.maximum(1 - share, 1e-9)
    weight = np.where(histories["alive"], for_the_living[row[record]], factor[row[record]])
    weight = weight * (rows["women"].to_numpy() / records)[row[record]]
    return histories.assign(**kept, mother=record + 1, weight=weight)


def _positions(sizes: np.ndarray) -> np.ndarray:
    """0 to n - 1 for each size n, end to end."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
