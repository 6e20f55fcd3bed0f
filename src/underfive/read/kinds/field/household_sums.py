"""A household form's rows, added up by area and step with their weights and clusters."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from underfive.core.clustering import measured_effect
from underfive.core.errors import DataError, counted, format_list, refuse_rows, warn
from underfive.core.groups import codes_of, combine
from underfive.core.labels import simplify
from underfive.field.forms import CAUSE, recurring
from underfive.files.account import FileAccount, ask, object_to
from underfive.files.column import Column, refuse_totals
from underfive.files.words import NO_ANSWER, YES
from underfive.read import words
from underfive.read.kinds.field.deaths import answers, count_by_age, find_stillbirths
from underfive.read.workbook.answers import COUNT_CODES

LARGE_HOUSEHOLD = 10
# The share of deaths that may lack an age before the neonatal ones cannot be counted.
_MOST_AGELESS = 0.1
_REMEDIES = {
    "stillbirths": "If the deaths leave them out, give deaths_include_stillbirths=False.",
    "neonatal_deaths": "Count them in the deaths too.",
}
_MOST_DEATHS, _MOST_CHILDREN = 5, 30
_YES = re.compile(f"^({'|'.join(YES)})$")


def labels_of(keys: Mapping[str, Column], rows: int) -> pd.DataFrame:
    """The columns that name each row's group."""
    labels = pd.DataFrame({name: column.categories() for name, column in keys.items()}, range(rows))
    for name, column in keys.items():
        remedy = "Fill it in. If this is a row of totals, remove it."
        column.refuse(labels[name].isna(), f"the {name} is blank", remedy)
        refuse_totals(labels[name], column.where)
    return labels.astype(object)


def counts_of(given: Mapping[str, Column], with_stillbirths: bool) -> pd.DataFrame:
    """The counts of each row. Its deaths include stillbirths, whether or not the file's do."""
    for role, column in given.items():
        if column.says(_YES).any() and not column.labels:
            raise DataError(
                f"{column.where} was taken for {role}, but holds yes and no. Name the column "
                f"that counts them, with columns={{'{role}': ...}}.",
                options=["columns"],
            )
    counts = pd.DataFrame({role: column.numbers(whole=True) for role, column in given.items()})
    households = "living" in counts and counts["living"].median() <= LARGE_HOUSEHOLD
    for role, column in given.items():
        column.refuse(counts[role] < 0, "a count is negative", "Correct it.", show=True)
        remedy = "If it is a code for no answer, or a total, remove that row."
        large = (counts[role] > _MOST_CHILDREN) & households
        column.refuse(large, "a count is too large for one household", remedy, show=True)
        column.refuse(column.worded(), "a count's label is no number", "Recode it as a count.")
        column.refuse(
            column.says(NO_ANSWER),
            "a count is a code for no answer",
            "Correct it, or say so in reading.xlsx.",
            True,
        )
    for role in {"living", "deaths"} & set(counts):
        if codes := _codes_among(counts, role, households, given[role]):
            object_to(
                f"{given[role].where} has the count {format_list(codes)}, which can hardly be. If "
                f"it is a code, say so in reading.xlsx, or give answers={{{role!r}: "
                f"{{{codes[0]}: 'no answer'}}}}."
            )
    if not with_stillbirths and {"deaths", "stillbirths"} <= set(counts):
        counts["deaths"] = counts["deaths"].add(
            counts["stillbirths"].replace(0, np.nan), fill_value=0
        )
    for part in {"stillbirths", "neonatal_deaths"} & set(counts) if households else ():
        # A form skips these where nobody died. They are unknown only if they are never filled.
        if "deaths" in counts and counts[part].notna().equals(counts["deaths"] > 0):
            counts[part] = counts[part].fillna(0)
    # Few or small counts can add up by chance, and are let pass.
    filled = counts.fillna(0)
    enough = (((filled > 0).sum() > 3) & (filled.sum() >= 20)).any()
    problems = {
        "the counts are the sums of all the other rows": (
            (2 * filled == filled.sum()).all(axis=1) & enough,
            "Remove the row of totals.",
        )
    }
    for part in ("stillbirths", "neonatal_deaths") if "deaths" in counts else ():
        too_many = counts.get(part, 0) > filled["deaths"]
        problems[f"{part} exceed deaths"] = too_many, _REMEDIES[part]
    for problem, (bad, remedy) in problems.items():
        refuse_rows(bad, column.table, problem, remedy, column.values.index)
    return counts


def _codes_among(counts: pd.DataFrame, role: str, households: bool, column: Column) -> list[int]:
    """Too many deaths for one house; or a usual code that stands far from the other counts."""
    own = counts[role]
    if households:
        alone = own.isin(COUNT_CODES) & (own.max() - own[~own.isin(COUNT_CODES)].max() > 3)
        odd = (own > _MOST_DEATHS) if role == "deaths" else alone & own.duplicated(keep=False)
    elif {"living", "deaths"} <= set(counts):
        share, coded = counts["deaths"] / counts["living"], own.isin(COUNT_CODES[1:])
        gap = share / share[~coded].median() if (~coded).any() else share / 0.1
        odd = coded & ((gap > 4) if role == "deaths" else (gap < 1 / 4) & (own >= 999))
    else:
        return []
    return [int(n) for n in own[odd].unique() if f"{n:g}" not in column.account.stated(role)]


def with_deaths_classified(
    counts: pd.DataFrame,
    labels: pd.DataFrame,
    causes: Sequence[Column],
    ages: Mapping[str, Sequence[Column]],
    stillbirth_answers: Sequence[str] | None,
) -> tuple[pd.DataFrame, list[str]]:
    """The counts with causes, stillbirths and neonatal deaths; and the answers for stillbirths."""
    first = [*causes, *(columns[0] for columns in ages.values())][0]
    account, group = first.account, group_numbers(labels)
    aged, too_old = (
        count_by_age(ages, len(counts))
        if ages
        else (pd.DataFrame(), pd.MultiIndex.from_arrays([[]] * 3))
    )
    over_five = too_old.get_level_values(0).value_counts().reindex(counts.index, fill_value=0)
    counts["deaths"] = (counts["deaths"] - over_five).clip(lower=0)
    deaths = counts["deaths"].fillna(0)

    def by_answer(columns: Sequence[Column]) -> pd.DataFrame:
        stated = answers(columns, but=too_old) if columns else pd.Series([], dtype="str")
        table = pd.crosstab(stated.index, stated.to_numpy())
        return table.reindex(counts.index, fill_value=0).astype(float)

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(group).transform("sum")

    by_cause, by_age = by_answer(causes), by_answer(ages.get("age_at_death", ()))
    meant = {cause: account.meant("cause", cause) for cause in by_cause}
    rest = deaths - by_cause.sum(axis=1)
    problem, remedy = "there are more causes than deaths", "Correct the deaths, or blank the cause."
    refuse_rows(rest < 0, first.table, problem, remedy, first.values.index)
    vague = rest + by_cause.loc[
        :, [bool(NO_ANSWER.search(simplify(meant[c]))) for c in by_cause]
    ].sum(axis=1)

    def where_asked(found: pd.Series, what: str, result: str) -> pd.Series:
        """Unknown is not zero."""
        share = found.sum() / max(deaths[total(found) > 0].sum(), 1)
        # Where 7 were to be expected, none by chance is under one time in 1,000.
        unasked = (2 * total(vague) > total(deaths)) | (share * total(deaths) > 7)
        unknown = (total(found) == 0) & unasked
        if unknown.any():
            warn(
                f"{first.table}: {what} are not known in {named(labels[unknown])}, where none "
                f"is among the causes. {result}"
            )
        return found.mask(unknown)

    still = find_stillbirths(
        pd.concat([by_cause.sum(), by_age.sum()]).groupby(level=0, sort=False).sum(),
        stillbirth_answers,
        account,
        first.name,
        None if "stillbirths" in counts else list(by_cause),
    )
    stillborn = np.maximum(*(table.filter(still).sum(axis=1) for table in (by_cause, by_age)))
    if still and "stillbirths" not in counts:
        counts["stillbirths"] = where_asked(stillborn, "stillbirths", "Its rates include them.")
    elif still and stillborn.sum() > counts["stillbirths"].sum():
        warn(
            f"{first.table}: more causes say stillbirth than its column counts. The column is used."
        )

    if "neonatal_deaths" not in counts:
        neonatal = pd.Series(np.nan, counts.index)
        if ages:
            live = deaths - counts.get("stillbirths", 0 * deaths).fillna(0)
            # Where most households without a death have an age, it only fills the column.
            surplus = aged.sum(axis=1) > deaths
            if 0 < surplus.sum() < (deaths == 0).sum() / 2:
                ask(
                    f"{first.table}: data row {format_list(first.values.index[surplus] + 1)} has "
                    "more ages at death than deaths. Only the deaths count. Correct one of them."
                )
            # A stillborn child may have been given an age of zero.
            young = aged["young"].clip(upper=np.maximum(live - aged["older"], 0))
            ageless = np.maximum(live - young - aged["older"], 0)
            share = (total(young) / total(live - ageless)).fillna(0)
            neonatal = (young + share * ageless).where(
                total(ageless) <= _MOST_AGELESS * total(live)
            )
            if (ageless > 0).any():
                warn(
                    f"{first.table}: in {named(labels[ageless > 0])}, some ages at death are blank "
                    "or do not show whether the child lived 28 days. They were shared out like the "
                    f"others, but give no NMR where they are over {_MOST_AGELESS:.0%} of deaths."
                )
        classes = [c for c in by_cause if words.is_neonatal(meant[c]) and c not in still]
        if classes and neonatal.isna().any():
            # Beside such an answer, a disease of newborns is a neonatal death too.
            classes = [c for c in by_cause if words.mentions_newborn(meant[c]) and c not in still]
            for cause in recurring(by_cause[classes].sum()):
                account.means(first.name, cause, "a neonatal death")
            neonatal = neonatal.fillna(
                where_asked(by_cause[classes].sum(axis=1), "neonatal deaths", "It has no NMR.")
            )
        if neonatal.notna().any():
            counts["neonatal_deaths"] = neonatal
    if causes and rest.any():
        by_cause["not stated"] = rest + by_cause.get("not stated", 0)
    return counts.join(by_cause.add_prefix(CAUSE)), still


def add_up(
    counts: pd.DataFrame, labels: pd.DataFrame, design: Mapping[str, Column], account: FileAccount
) -> pd.DataFrame:
    """One row for each group, in the file's order. `design` has any `weight` and `cluster`."""
    group, weight = group_numbers(labels), np.ones(len(counts))
    if column := design.get("weight"):
        weight = column.numbers()
        column.refuse(~(weight >= 0), "the weight is blank or negative", "Correct it.")
        means = np.bincount(group, weight) / np.bincount(group, weight > 0).clip(1)
        if not means.all():
            raise DataError(f"{column.where}: all of an area's weights are zero. Remove that area.")
        weight = weight / means[group]
    weighted = counts.mul(weight, axis=0)
    grouped = weighted.groupby(group)
    for role in {"living", "deaths"} & set(counts):
        if blank := (counts[role].isna() & (grouped[role].transform("count") > 0)).sum():
            account.means(role, f"a blank, in {counted(blank, 'row')}", 0)
    sums = labels.groupby(group).first().infer_objects()
    sums["households"] = np.bincount(group, weight > 0).astype(int)
    sums = sums.join(grouped.sum(min_count=1))
    if {"living", "deaths"} <= set(sums):
        if (unknown := sums["living"].notna() & sums["deaths"].isna()).any():
            warn(
                f"{account.file}: deaths is blank throughout "
                f"{named(sums.loc[unknown, list(labels)])}, so "
                "no rate is made. Write 0 if none died."
            )
        sums = sums.assign(**_effects(weighted.fillna(0), group, design)) if design else sums
    sums = sums.assign(mean_weight=means) if "weight" in design else sums
    return sums.reset_index(drop=True)


def group_numbers(labels: pd.DataFrame) -> np.ndarray:
    """Each row's group, numbered in the order of the file."""
    if labels.columns.empty:
        return np.zeros(len(labels), dtype=np.int64)
    return labels.groupby(list(labels), sort=False).ngroup().to_numpy()


def named(labels: pd.DataFrame) -> str:
    """Some groups, for a message."""
    if labels.columns.empty:
        return "the file"
    return format_list(" ".join(map(str, row)) for row in labels.drop_duplicates().to_numpy())


def _effects(
    rows: pd.DataFrame, group: np.ndarray, design: Mapping[str, Column]
) -> dict[str, np.ndarray]:
    unit, clusters = np.arange(len(rows)), np.full(group.max() + 1, np.nan)
    if column := design.get("cluster"):
        column.refuse(column.identifiers().isna(), "the cluster is blank", "Fill it in.")
        place, first = combine(group, codes_of(column.places()))
        # One cluster shows nothing of the differences between clusters.
        clusters = np.where(np.bincount(group[first]) > 1, np.bincount(group[first]), np.nan)
        unit = np.where(np.isnan(clusters)[group], len(rows) + unit, place)
    unit, first = combine(unit)
    totals = rows.groupby(unit).sum()
    deaths = {"measured_effect": totals["deaths"] - totals.get("stillbirths", 0)}
    if "neonatal_deaths" in totals:
        deaths["neonatal_effect"] = totals["neonatal_deaths"]
    living = totals["living"].to_numpy()
    return {"clusters": clusters} | {
        name: measured_effect(dead.to_numpy(), living, group[first])
        for name, dead in deaths.items()
    }
