"""Every field method that a table of counts, or of births, can support."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from underfive.core.births import Floats, check_births
from underfive.core.clustering import measured_effect
from underfive.core.errors import DataError, format_list, warn
from underfive.core.flags import withheld
from underfive.core.groups import (
    NUMBERS,
    By,
    by_columns,
    cluster_codes,
    combine,
    group_rows,
    mother_codes,
)
from underfive.direct.indicators import INDICATORS
from underfive.direct.jackknife import logit_interval
from underfive.direct.periods import before_survey
from underfive.direct.rates import rates
from underfive.direct.support import reach
from underfive.direct.tabulate import tabulate
from underfive.field.counts import (
    Z,
    check_design_effect,
    deaths_over_births,
    five_year_extrapolation,
    perinatal_mortality,
    true_cohort,
)

EXTRAPOLATION, SYNTHETIC = "five-year extrapolation", "synthetic cohort"
_DIRECT, _COHORT = "deaths over births", "true cohort"
GROSS = f"{EXTRAPOLATION} with stillbirths"
_NO_STILLBIRTHS = "stillbirths is blank, so every death is taken to follow a live birth"
_AGES = {"U5MR": "", "IMR": "infant_", "NMR": "neonatal_"}
_FUNCTIONS: dict[str, Callable[..., pd.DataFrame]] = {
    EXTRAPOLATION: five_year_extrapolation,
    GROSS: five_year_extrapolation,
    _DIRECT: deaths_over_births,
    _COHORT: true_cohort,
    "perinatal": lambda *counts, indicator, **options: perinatal_mortality(*counts, **options),
}
# Each result's method and indicator, and the columns that are its function's arguments.
_RECIPES: list[tuple[str, str, tuple[str, ...]]] = [
    (EXTRAPOLATION, "U5MR", ("living", "deaths", "stillbirths")),
    (EXTRAPOLATION, "NMR", ("living", "neonatal_deaths")),
    (GROSS, "U5MR", ("living", "with_stillbirths")),
    (_DIRECT, "NMR", ("year_births", "neonatal_deaths")),
    *[(_DIRECT, name, ("period_births", f"period_{age}deaths")) for name, age in _AGES.items()],
    *[(_COHORT, n, (f"{age}cohort_children", f"{age}cohort_deaths")) for n, age in _AGES.items()],
    ("perinatal", "perinatal", ("births", "stillborn", "early_neonatal_deaths")),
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
    return _counted(births, by)[0]


def _counted(births: pd.DataFrame, by: By) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The counts by group; and by cluster, with the group's number as the index."""
    check_births(births)
    group, counts = group_rows(births, by)
    weight = births["weight"].to_numpy(float)
    weight = weight / (np.bincount(group, weight) / np.bincount(group))[group]
    table = tabulate(
        births.assign(weight=weight), before_survey(1, 2), by, "hazard", segments=(0, 1, 12, 60)
    )
    _, history, _ = reach(births, group, by_columns(by))
    usable = ~(table.conditions["ends at death"] | table.conditions["latest births"]).any((1, 2))
    births, weight = table.births, table.births["weight"].to_numpy()
    ago = (births["interview_month"] - births["birth_month"]).to_numpy()
    age = np.where(births["alive"], np.inf, births["age_at_death"].to_numpy(float, na_value=np.nan))
    owner = table.design.group

    def born(first: int, last: int, among: np.ndarray | bool = True) -> np.ndarray:
        total = np.bincount(table.row, weight * ((ago >= first) & (ago <= last) & among))
        return np.where((usable & (last <= history + 1))[owner], total, np.nan)

    deaths = np.where(withheld(table.conditions)[owner], np.nan, table.totals[:, 0]).cumsum(axis=-1)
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
    each = pd.DataFrame(columns, owner)
    for name, indicator in (("neonatal", "NMR"), ("infant", "IMR"), ("deaths", "U5MR")):
        coarse = table.coarse[owner, 0, INDICATORS.index(indicator)]
        each.loc[coarse, each.filter(like=name).columns] = np.nan
    return counts.join(each.groupby(level=0).sum(min_count=1)), each


def field_rates(
    source: pd.DataFrame, by: By = None, *, interval: str = "wilson", design_effect: float = 1.0
) -> pd.DataFrame:
    """Apply each field method that the data allow.

    Parameters
    ----------
    source
        A births table, which gives all four methods. Or counts, with any of the columns of
        `field_counts`, `stillbirths`, `early_neonatal_deaths` and `recall_months`, as
        `read_households` gives them.
    by
        The columns that name the areas. Counts have one row for each.
    interval, design_effect
        As for `five_year_extrapolation`. Where clusters are known their effect is measured, and
        `design_effect` is not used. A column of that name outranks it. The synthetic cohort has the
        interval of `rates`.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `method`, `period`, `indicator`, `estimate`, `se`, `lower` and `upper`;
        the synthetic cohort's `flag` and `flags`; the `clusters`, where they are known; and the
        `design_effect` that was applied.

    Examples
    --------
    >>> field_rates(pd.DataFrame({"living": [6798], "deaths": [223]})).estimate.round().tolist()
    [149.0]
    """
    keys, from_births = by_columns(by), "birth_month" in source
    stated = source.get("design_effect", np.nan) + np.zeros(len(source))
    stated = (
        pd.Series(np.asarray(stated, float))
        .groupby(group_rows(source, by)[0] if from_births else np.arange(len(source)))
        .max()
    )
    source = source.drop(columns="design_effect", errors="ignore")
    counts, each = _counted(source, by) if from_births else (source.reset_index(drop=True), None)
    group_rows(counts, by)
    clusters = _clusters(source, counts, by)
    assumed = np.where(np.isnan(clusters), stated.fillna(check_design_effect(design_effect)), 1.0)
    if design_effect != 1 and not np.isnan(clusters).all():
        warn(
            f"design_effect={design_effect:g} was not used where the clusters are known, because "
            "their effect is measured."
        )
    still = counts.get("stillbirths", pd.Series(np.nan, counts.index))
    known = in_person_years(counts).assign(
        stillbirths=still.fillna(0),
        stillborn=still,
        with_stillbirths=counts.get("deaths", np.nan) + 0 * still,
        year_births=np.nan if "period_neonatal_deaths" in counts else counts.get("births", np.nan),
    )
    # Weights alone can raise the variance too.
    measure = from_births and (
        np.ptp(source["weight"].to_numpy()) > 0 or not np.isnan(clusters).all()
    )
    parts, used = [], np.zeros(len(counts), dtype=bool)
    for method, indicator, needs in _RECIPES:
        if not set(needs) <= set(known):
            continue
        rows = known[list(needs)].dropna()
        thin = (rows.iloc[:, 0] == 0) | (rows.iloc[:, 0] < rows.iloc[:, 1])
        if (from_births or "year_births" in needs) and thin.any():
            areas = format_list(counts.loc[rows.index[thin], keys].to_numpy().ravel())
            warn(f"{areas or 'The survey'}: too few children for {method}.")
            rows = rows[~thin]
        if rows.empty:
            continue
        used[rows.index] = True
        effect = counts.get("neonatal_effect" if "neonatal" in needs[1] else "measured_effect", 1)
        if measure and each is not None:
            children, deaths = each[list(needs[:2])].to_numpy().T
            effect = measured_effect(deaths, children, each.index.to_numpy())
        effect = np.asarray(effect * assumed)[rows.index]
        widening = (critical_value(clusters[rows.index]) / Z) ** 2
        options = {"indicator": indicator, "interval": interval, "design_effect": effect * widening}
        result = _FUNCTIONS[method](*rows.to_numpy().T, **options)
        result = result.assign(se=result["se"] / np.sqrt(widening), flag="", flags="")
        result = result.assign(clusters=clusters[rows.index], design_effect=effect)
        if "recall_months" in counts and method in (EXTRAPOLATION, GROSS):
            months = counts["recall_months"][rows.index]
            result["period"] = [f"last {number:g} months" for number in months]
        labels = counts[keys].assign(method=method)
        parts.append(labels.join(result.set_axis(rows.index), how="inner"))
    if from_births:
        parts += _synthetic_cohorts(source, keys, clusters, assumed)
    if not parts:
        raise DataError(
            "No method can use these counts. Give at least the columns living and deaths."
        )
    if not from_births and not used.all():
        warn(f"For {_named(counts[keys], ~used)}, counts are blank, so there is no rate.")
    if still.isna().any() and still.notna().any():
        warn(f"For {_named(counts[keys], still.isna())}, {_NO_STILLBIRTHS}.")
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def _named(labels: pd.DataFrame, rows: Any) -> str:
    return (
        format_list(labels[rows].to_numpy().ravel())
        or f"row {format_list(np.flatnonzero(rows) + 1)}"
    )


def in_person_years(counts: pd.DataFrame) -> pd.DataFrame:
    """Children whose deaths were asked for over two years count as twice as many over one."""
    if not {"living", "recall_months"} <= set(counts):
        return counts
    return counts.assign(living=counts["living"] * counts["recall_months"] / 12)


def critical_value(clusters: Floats) -> Floats:
    """The standard errors on each side of a 95% interval. Few clusters need more of them."""
    return np.where(
        np.isnan(clusters), Z, special.stdtrit(np.nan_to_num(clusters, nan=2) - 1, 0.975)
    )


def _clusters(source: pd.DataFrame, counts: pd.DataFrame, by: By) -> Floats:
    """Each group's number of clusters. It is missing if they are only its mothers or its births."""
    if "birth_month" not in source:
        known = {"measured_effect", "clusters"} <= set(counts)
        return counts["clusters"].to_numpy(float) if known else np.full(len(counts), np.nan)
    group = group_rows(source, by)[0]
    units = mother_codes(source) if "mother" in source else np.arange(len(source))
    clusters, mothers = (
        np.bincount(group[combine(group, codes)[1]]) for codes in (cluster_codes(source), units)
    )
    return np.where((clusters > 1) & (clusters < mothers), clusters, np.nan)


def _synthetic_cohorts(
    births: pd.DataFrame, keys: list[str], clusters: Floats, assumed: Floats
) -> Iterator[pd.DataFrame]:
    for label, method in ((SYNTHETIC, "cohort"), (f"{SYNTHETIC}, Inter Aide's rule", "inter_aide")):
        table = rates(births, before_survey(count=1), keys, method).assign(method=label)
        table = table.set_axis(np.arange(len(table)) // 5)
        table = table[table["indicator"].isin(["NMR", "IMR", "U5MR"])]
        effect = assumed[table.index]
        estimate, se = table["estimate"].to_numpy(), table["se"].to_numpy() * effect**0.5
        bounds = logit_interval(estimate / 1000, se / 1000, Z, table["exposed"].to_numpy() / effect)
        wider = np.column_stack([estimate, se, 1000 * np.transpose(bounds)])
        table[NUMBERS] = np.where((effect != 1)[:, None], wider, table[NUMBERS])
        columns = [*keys, "method", "period", "indicator", *NUMBERS, "flag", "flags"]
        yield table[columns].assign(clusters=clusters[table.index], design_effect=effect)
