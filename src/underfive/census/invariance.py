"""Amouzou and Hill's test of whether the timing of births and deaths is alike in two surveys."""

import pandas as pd
from scipy import special, stats

from underfive.census.cells import summarise_donors
from underfive.core.errors import DataError
from underfive.core.groups import NUMBERS
from underfive.direct.jackknife import Z95

_CELL = ["age", "children_born", "children_dead"]
_OUTCOMES = {
    "time since birth": [*_CELL, "order"],
    "time since death": _CELL,
    "age at death": _CELL,
}


def time_invariance(earlier: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """Regress each cell's mean timing on the survey and the cell, as in the paper's Table 1.

    With two surveys and a term for each cell, the survey's coefficient is the mean difference over
    the cells that both have, and it is fitted in that form. Every cell counts equally. So the test
    sees only a shift that is common to all cells, and not changes that cancel within or between
    them.

    Returns
    -------
    pandas.DataFrame
        For each `outcome`, the later survey minus the earlier in months: `estimate`, `se`, `lower`,
        `upper` and `p_value`; the `cells` compared; and `detectable`, the true difference that the
        test would find four times in five.

    Examples
    --------
    >>> import underfive as u5
    >>> u5.time_invariance(*(u5.simulate_survey(seed=n).births for n in (1, 2))).outcome.tolist()
    ['time since birth', 'time since death', 'age at death']
    """
    rows = []
    first, second = cell_timings(earlier), cell_timings(later)
    for outcome in _OUTCOMES:
        difference = (second[outcome] - first[outcome]).dropna().to_numpy()
        if len(difference) < 3 or not difference.any():
            raise DataError(
                "The test needs two different surveys with deaths in three common cells or more."
            )
        test, se = stats.ttest_1samp(difference, 0), stats.sem(difference)
        bounds = test.confidence_interval()
        rows.append([outcome, difference.mean(), se, *bounds, test.pvalue, len(difference)])
    table = pd.DataFrame(rows, columns=["outcome", *NUMBERS, "p_value", "cells"])
    return table.assign(detectable=(Z95 + special.ndtri(0.8)) * table["se"])


def cell_timings(survey: pd.DataFrame) -> dict[str, pd.Series]:
    """Each outcome's weighted mean in months, by cell."""
    births, mother, mothers = summarise_donors(survey)
    rows = mothers.take(mother).reset_index(drop=True)
    rows["order"] = births["birth_month"].groupby(mother).rank(method="first")
    since = births["interview_month"] - births["birth_month"]
    age = births["age_at_death"].where(~births["alive"])
    means = {}
    for (outcome, keys), values in zip(_OUTCOMES.items(), (since, since - age, age), strict=True):
        known = rows.assign(product=values * rows["weight"]).dropna()
        sums = known.groupby(keys)[["product", "weight"]].sum()
        means[outcome] = sums["product"] / sums["weight"]
    return means
