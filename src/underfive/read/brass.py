"""`brass` as users call it: on a census table, or on totals that have still to be read."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import pandas as pd

from underfive.census.brass import brass_estimates
from underfive.core.groups import By, by_columns


def brass(
    totals: str | PathLike[str] | pd.DataFrame,
    date: str | None = None,
    family: str | None = None,
    by: By = None,
    *,
    standard: Mapping[int, float] | None = None,
    youngest: int = 25,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
    where: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """Turn the proportion dead among each age group's children into a dated probability of dying.

    This is Trussell's variant (United Nations 1983). The children of mothers under 25 die more
    often than others, so those rows have their `q` and `alpha`, but no U5MR or IMR.

    Parameters
    ----------
    totals
        A result of `read_census`. Or a table or file with a row for each `age` (15, 20 ... 45, or
        "15-19" ...) and the totals of `women`, `children_born`, and `children_dead` or
        `children_alive`. Rows for other ages and for totals are left out. Means, percentages and
        groups of another width are refused.
    date
        The month of the census, such as "2008-06". Without it, `reference_date` is missing. Give
        one census at a time.
    family
        The Coale-Demeny age pattern: "north", "south", "east" or "west". By default U5MR is the
        North family's, and IMR is the share of it that 321 DHS show at that level.
    by
        Columns that name areas.
    standard
        Your own life table in place of the family's, which has a life expectancy of 60: the
        probability of dying by each of the ages 1, 2, 3, 5, 10, 15 and 20. The family still gives
        the multipliers and the dates.
    youngest
        The age from which mothers give a U5MR. Manuals print it for all, which 15 reproduces.
    columns, decimal, where, encoding, skip_bad_rows
        As for `read_births`.

    Returns
    -------
    pandas.DataFrame
        The `by` columns and the mothers' `age`; mean `parity`, `proportion_dead` and `multiplier`;
        `q`, the probability of dying by age `x`; `years_ago` and `reference_date`; the level
        `alpha` against the family's standard; the probabilities `q5` and `q1` that it implies; and
        those per 1,000, as `u5mr` and `imr`. Then the `se` and the 95% bounds `lower` and `upper`
        of `u5mr`; the unweighted `deaths` behind it; and `flag` and `flags`, with "few deaths"
        under 25. The interval is for chance alone, with women taken as sampled one by one. From
        totals it takes each child as counted: give a sample's totals as they were before they were
        weighted up.

    Examples
    --------
    >>> from underfive.datasets.published import published
    >>> totals = published("malawi_2008_census").iloc[:, :4]
    >>> brass(totals, date="2008-06").u5mr.round(1).tolist()[2:5]
    [139.6, 152.8, 165.0]
    """
    options = decimal, encoding, where, skip_bad_rows
    if isinstance(totals, pd.DataFrame) and "problem" in totals and not (columns or any(options)):
        table = totals.assign(problem=totals["problem"].fillna(""))
    else:
        # The readers need libraries that the method does not.
        from underfive.read.kinds.census.totals import census_or_totals

        table = census_or_totals(totals, columns, by_columns(by), *options)
    return brass_estimates(table, date, family, by, standard, youngest)
