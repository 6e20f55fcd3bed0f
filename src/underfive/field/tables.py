"""Every field method that a table of counts, or of births, can support."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from underfive.births import check_births
from underfive.direct.periods import before_survey
from underfive.direct.rates import rates
from underfive.direct.support import reach
from underfive.direct.tabulate import tabulate
from underfive.errors import DataError, report, some
from underfive.field.counts import (
    deaths_over_births,
    five_year_extrapolation,
    perinatal_mortality,
    true_cohort,
)
from underfive.flags import withheld
from underfive.groups import By, by_columns, group_rows

_EXTRAPOLATION = "five-year extrapolation"
# Each result: its method, its function, and the columns that are the function's arguments.
_RECIPES: list[tuple[str, Callable[..., pd.DataFrame], tuple[str, ...]]] = [
    (_EXTRAPOLATION, five_year_extrapolation, ("living", "deaths", "stillbirths")),
    (
        _EXTRAPOLATION,
        partial(five_year_extrapolation, indicator="NMR"),
        ("living", "neonatal_deaths"),
    ),
    (f"{_EXTRAPOLATION} with stillbirths", five_year_extrapolation, ("living", "with_stillbirths")),
    *[
        (
            "deaths over births",
            partial(deaths_over_births, indicator=name),
            ("period_births", f"period_{age}deaths"),
        )
        for name, age in (("U5MR", ""), ("IMR", "infant_"), ("NMR", "neonatal_"))
    ],
    *[
        (
            "true cohort",
            partial(true_cohort, indicator=name),
            (f"{age}cohort_children", f"{age}cohort_deaths"),
        )
        for name, age in (("U5MR", ""), ("IMR", "infant_"), ("NMR", "neonatal_"))
    ],
    ("perinatal", perinatal_mortality, ("births", "stillborn", "early_neonatal_deaths")),
]


def field_counts(births: pd.DataFrame, by: By = None) -> pd.DataFrame:
    """The counts that the simple methods need, from a births table, with weights of mean one.

    Periods end where the month of the interview begins, and neonatal means under one month. A
    death whose date is vague is shared between the periods in which it can have happened.

    Returns
    -------
    pandas.DataFrame
        The `by` columns. `living` under five, and the `deaths`, `neonatal_deaths` and `births` of
        the last 12 months. `period_births`, `period_deaths`, `period_infant_deaths` and
        `period_neonatal_deaths` of the last 24. `cohort_children` and `cohort_deaths` for the five
        years of births that have all reached five, and the same with `infant_` and `neonatal_`.

    Examples
    --------
    >>> import underfive as u5
    >>> field_counts(u5.simulate_survey(seed=1).births, by="region").shape
    (4, 15)
    """
    check_births(births)
    group, counts = group_rows(births, by)
    weight = births["weight"].to_numpy(float)
    weight = weight / (np.bincount(group, weight) / np.bincount(group))[group]
    ago = (births["interview_month"] - births["birth_month"]).to_numpy()
    age = np.where(births["alive"], np.inf, births["age_at_death"].to_numpy(float, na_value=np.nan))
    table = tabulate(
        births.assign(weight=weight), before_survey(1, 2), by, "hazard", segments=(0, 1, 12, 60)
    )
    _, history, _ = reach(births, group, by_columns(by))
    usable = ~table.conditions["ends at death"].any(axis=(1, 2))

    def born(first: int, last: int, among: np.ndarray | bool = True) -> np.ndarray:
        total = np.bincount(group, weight * ((ago >= first) & (ago <= last) & among))
        return np.where(usable & (last <= history + 1), total, np.nan)

    deaths = np.where(
        withheld(table.conditions), np.nan, table.design.total(table.totals)[:, 0]
    ).cumsum(axis=-1)
    columns = {
        "living": born(1, 60, np.isinf(age)),
        "deaths": deaths[:, 0, 2],
        "neonatal_deaths": deaths[:, 0, 0],
    }
    columns |= {"births": born(1, 12), "period_births": born(1, 24)}
    for index, (name, months) in enumerate((("neonatal_", 1), ("infant_", 12), ("", 60))):
        columns[f"period_{name}deaths"] = deaths[..., index].sum(axis=1)
        columns[f"{name}cohort_children"] = born(months + 1, months + 60)
        columns[f"{name}cohort_deaths"] = born(months + 1, months + 60, age < months)
    return counts.assign(**columns)


def field_rates(
    source: pd.DataFrame, by: By = None, *, interval: str = "wilson", design_effect: float = 1.0
) -> pd.DataFrame:
    """Apply each field method that the data allow.

    Parameters
    ----------
    source
        A births table, which gives all four methods. Or counts, with any of the columns of
        `field_counts`, `stillbirths` and `early_neonatal_deaths`, as `read_households` gives them.
    by
        The columns that name the areas. Counts have one row for each.
    interval, design_effect
        As for `five_year_extrapolation`. The synthetic cohort has the jackknife of `rates` instead.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `method`, `period`, `indicator`, `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> field_rates(pd.DataFrame({"living": [6798], "deaths": [223]})).estimate.round().tolist()
    [149.0]
    """
    keys, from_births = by_columns(by), "birth_month" in source
    counts = field_counts(source, by) if from_births else source.reset_index(drop=True)
    group_rows(counts, by)
    still = counts.get("stillbirths", pd.Series(np.nan, counts.index))
    known = counts.assign(
        stillbirths=still.fillna(0),
        stillborn=still,
        with_stillbirths=counts.get("deaths", np.nan) + 0 * still,
    )
    parts, used = [], np.zeros(len(counts), dtype=bool)
    for method, function, needs in _RECIPES:
        rows = known.reindex(columns=needs).dropna()
        if (
            from_births
            and (thin := (rows.iloc[:, 0] == 0) | (rows.iloc[:, 0] < rows.iloc[:, 1])).any()
        ):
            report(
                f"{some(counts.loc[rows.index[thin], keys].to_numpy().ravel()) or 'The survey'}: "
                f"too few children for {method}."
            )
            rows = rows[~thin]
        used[rows.index] = True
        if len(rows):
            result = function(*rows.to_numpy().T, interval=interval, design_effect=design_effect)
            parts.append(
                counts[keys].assign(method=method).join(result.set_axis(rows.index), how="inner")
            )
    if from_births:
        for label, method in (
            ("synthetic cohort", "cohort"),
            ("synthetic cohort, Inter Aide's rule", "inter_aide"),
        ):
            table = rates(source, before_survey(count=1), by, method).assign(method=label)
            table = table.set_axis(np.arange(len(table)) // 5).query(
                "indicator in ['NMR', 'IMR', 'U5MR']"
            )
            parts.append(
                table[[*keys, "method", "period", "indicator", "estimate", "se", "lower", "upper"]]
            )
    if not parts:
        raise DataError(
            "No method can use these counts. Give at least the columns living and deaths."
        )
    for rows_of, what in (
        (~used & (not from_births), "counts are blank, so there is no rate"),
        (
            still.isna() & still.notna().any(),
            "stillbirths is blank, so every death is taken to follow a live birth",
        ),
    ):
        if rows_of.any():
            names = (
                counts[keys][rows_of].to_numpy().ravel() if keys else np.flatnonzero(rows_of) + 1
            )
            report(f"For {'' if keys else 'row '}{some(names)}, {what}.")
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
