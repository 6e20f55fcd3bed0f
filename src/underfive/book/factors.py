"""What a regression on risk factors must settle about a user's births before it is fitted."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from underfive.book.wording import in_words
from underfive.core.characteristics import with_groups
from underfive.core.errors import DataError, format_list, warn
from underfive.core.flags import FLAGS, WITHHELD, conditions_of
from underfive.core.groups import cluster_codes
from underfive.core.labels import simplify

_NOT_KNOWN, _MOST_LEVELS, _FEW_DEATHS, _FEW_CLUSTERS = "not known", 40, 25, 10
# How a sentence names the children at a level of a factor, or at any level of it.
_CHILDREN = {
    ("sex", "male"): "boys",
    ("sex", "female"): "girls",
    ("multiple", "multiple"): "twins and triplets",
    ("multiple", "single"): "children born singly",
    ("interval_group", "first birth"): "first children",
    ("interval_group", "2 years"): "children born 24-35 months after a sibling",
    ("interval_group", "3 years"): "children born 36-47 months after a sibling",
    ("education_group", "none"): "children of mothers with no schooling",
}
_ANY_LEVEL = {
    "residence": "{} children",
    "interval_group": "children born {} after a sibling",
    "mother_age_group": "children of mothers aged {}",
    "education_group": "children of mothers with {} schooling",
}


def children_at(factor: str, level: str) -> str:
    """The children at one level of a factor, in words, such as 'girls'."""
    if factor in _ANY_LEVEL and level != _NOT_KNOWN:
        return _CHILDREN.get((factor, level), _ANY_LEVEL[factor].format(level))
    name = in_words(factor.removesuffix("_group"))
    return _CHILDREN.get((factor, level), f"children whose {name} is {level}")


def named_rows(table: pd.DataFrame) -> pd.DataFrame:
    """A table by `factor` and `level`, with each row named by `children_at`."""
    return table.set_axis(pd.Index([children_at(*key) for key in table.index], name="who"))


def with_factors(
    births: pd.DataFrame, factors: str | Sequence[str], baselines: Mapping[str, object]
) -> tuple[pd.DataFrame, list[str]]:
    """The births with each factor as categories, its baseline first; and the factors they have.

    Without a baseline, a factor keeps its first level. A blank becomes the level "not known".
    Clusters that share a number, in different strata or surveys, get numbers of their own.
    """
    clusters = cluster_codes(births)
    if not clusters.any():
        raise DataError(
            "All the births are in one cluster, so no ratio has an interval. Name the right "
            "column for the cluster, or take that column out if the sample had no clusters."
        )
    if clusters.max() >= births["cluster"].nunique():
        births = births.assign(cluster=clusters + 1)
    found, wanted = [], list(dict.fromkeys(np.atleast_1d(factors).tolist()))
    for name in wanted:
        with suppress(DataError):
            births = with_groups(births, [name])
        if name not in births or births[name].nunique() < 2:
            continue
        if births[name].nunique() > _MOST_LEVELS:
            raise DataError(f"{name} has over {_MOST_LEVELS} values. Put them into a few groups.")
        column = births[name].astype("category").cat.remove_unused_categories()
        levels = [str(level).removesuffix(".0") for level in column.cat.categories]
        column = column.cat.rename_categories(levels).astype(object).fillna(_NOT_KNOWN)
        if name in baselines:
            first = [level for level in levels if simplify(level) == simplify(baselines[name])]
            levels = [*first, *levels]
            if not first:
                warn(f"{name} has no level {baselines[name]!r}, so its baseline is {levels[0]!r}.")
        column = pd.Categorical(column, list(dict.fromkeys([*levels, _NOT_KNOWN])))
        births = births.assign(**{name: column.remove_unused_categories()})
        found.append(name)
    if not found:
        raise DataError(
            f"The births differ in none of {format_list(wanted, 10)}. Name other factors."
        )
    if absent := [name for name in wanted if name not in found]:
        warn(
            f"The births have no {format_list(absent, 10)}, or all have the same. Those are left "
            "out."
        )
    return births, found


def usable_time(time: pd.DataFrame, factors: Sequence[str]) -> pd.DataFrame:
    """The rows of a table of deaths and exposure that a regression can take.

    Those have exposure. A level or an age at which nobody died has no ratio, and is left out.
    """
    holds = conditions_of(time)
    for flag in (flag for flag in WITHHELD if flag != "no exposure" and holds[flag].any()):
        raise DataError(f"No ratio can be given, for {FLAGS[flag]}. Try fewer years or factors.")
    time = time[time["exposure"] > 0].astype({"age_from": "category"})
    if not time["deaths"].sum() > 0:
        raise DataError("No child died in these years. Take more of them.")
    died = {
        name: time.groupby(name, observed=True)["deaths"].transform("sum") > 0
        for name in ["age_from", *factors]
    }
    for name in (name for name in factors if not died[name].all()):
        spared = format_list(time[name][~died[name]].unique())
        warn(f"Nobody died where {name} is {spared}. That can have no ratio, and be no baseline.")
    time = time[pd.DataFrame(died).all(axis=1)]
    used = {name: time[name].cat.remove_unused_categories() for name in ["age_from", *factors]}
    return time.assign(**used)


def terms_of(time: pd.DataFrame, factors: Sequence[str]) -> pd.DataFrame:
    """A column of 0 and 1 for each age segment, and for each level of a factor but its baseline.

    The columns are named by `factor` and `level`. Terms that cannot be told apart are refused.
    """
    parts = {name: pd.get_dummies(time[name], drop_first=True, dtype=float) for name in factors}
    ages = pd.get_dummies(time["age_from"], dtype=float)
    terms = pd.concat({"age": ages} | parts, axis=1, names=["factor", "level"])
    products = terms.to_numpy().T @ terms.to_numpy()
    if np.linalg.matrix_rank(products, hermitian=True) < len(products):
        tied = np.abs(np.linalg.eigh(products).eigenvectors[:, 0]) > 1e-6
        names = terms.columns[tied].unique("factor").drop("age", errors="ignore")
        raise DataError(
            f"A level of {format_list(names)} says only what other factors say, as a first birth "
            "does by its order and by its interval. Leave one of those factors out."
        )
    return terms


def clusters_of(births: pd.DataFrame, time: pd.DataFrame, factors: Sequence[str]) -> pd.Series:
    """By `factor` and `level`: the clusters that have the level or, if fewer, its baseline."""
    found = {}
    for name in factors:
        clusters = births.groupby(name, observed=True)["cluster"].nunique()
        clusters = clusters.reindex(list(time[name].cat.categories))
        found[name] = clusters.clip(upper=clusters.iloc[0])
    return pd.concat(found, names=["factor", "level"])


def ratio_flags(births: pd.DataFrame, time: pd.DataFrame, factors: Sequence[str]) -> pd.Series:
    """Why a ratio is imprecise, by `factor` and `level`.

    "few clusters" means that the level or its baseline is found in under 10, and "few deaths"
    that one of them has under 25, counted at its births' mean weight.
    """
    flags, clusters = {}, clusters_of(births, time, factors)
    for name in factors:
        deaths = time.groupby(name, observed=True)["deaths"].sum()
        deaths /= births.groupby(name, observed=True)["weight"].mean().reindex(deaths.index)
        thin = [clusters[name] < _FEW_CLUSTERS, deaths.clip(upper=deaths.iloc[0]) < _FEW_DEATHS]
        flags[name] = pd.Series(np.select(thin, ["few clusters", "few deaths"], ""), deaths.index)
    return pd.concat(flags, names=["factor", "level"])
