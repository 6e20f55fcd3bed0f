"""The survey report's groups, and its judgements, each with the chapter that explains it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from underfive.ages.prediction import CONSISTENT, NO_FIT
from underfive.book import show
from underfive.book.phrases import interval, percent
from underfive.core.characteristics import DERIVED, FIRST_BIRTH, SECONDARY_OR_HIGHER
from underfive.core.errors import DataError, quietly, warn
from underfive.core.flags import FLAGS
from underfive.core.groups import stacked
from underfive.core.histories import months_ago
from underfive.direct.differences import difference
from underfive.direct.indicators import INDICATORS
from underfive.direct.periods import before_survey
from underfive.direct.precision import sampling_errors

# Our own thresholds. Boys per girl at birth lie in this range nearly everywhere.
USUAL_SEX_RATIO = (1.02, 1.07)
MUCH_IMPUTED = 0.05
_MOST_VALUES = 15
HEADINGS = {
    "mother's age": "mother_age_group",
    "birth order": "order_group",
    "birth interval": "interval_group",
    "multiple birth": "multiple",
}
PASSED, WARNING, UNKNOWN = "No sign of a problem", "Take care", "Not checked"
NO_INTERVAL = "It has no interval to be judged by."
NO_VERDICT = "It needs enough deaths, a long enough history, and clusters or a design effect."
Judgement = tuple[str, str, str]
Finding = tuple[str, str]
_HARM = {
    "12 months": "IMR may be too low and CMR too high. U5MR is not affected.",
    "7 days": "The split of early and late neonatal deaths is unreliable.",
}
_DIP = "Births seem to have been moved back, which can exaggerate a recent fall."
_PILE = "Births pile up in that year: dates are heaped, or the boundary is another."


def attempt(check: Callable[[], pd.DataFrame]) -> dict[str, Any]:
    """A check's one row with its `notes`, or else the `reason` why the file cannot support it."""
    try:
        table, notes = quietly(check)
    except DataError as error:
        return {"reason": str(error), "notes": []}
    return table.iloc[0].to_dict() | {"reason": "", "notes": notes}


def with_characteristics(births: pd.DataFrame) -> pd.DataFrame:
    """Add the groups of DHS's tables that can be made, under their headings."""
    made = {heading: DERIVED[name][0](births) for heading, name in HEADINGS.items()}
    return births.assign(**{name: column for name, column in made.items() if column is not None})


def in_fifths(column: pd.Series) -> pd.Series:
    """A numeric column with too many values for a table, as about five groups."""
    if column.dtype.kind not in "iuf" or column.nunique() <= _MOST_VALUES:
        return column
    part = pd.qcut(column.astype(float), 5, duplicates="drop").cat.codes.where(column.notna())
    ends = column.groupby(part).agg(["min", "max"])
    labels = {code: f"{low:g} to {high:g}" for code, low, high in ends.itertuples()}
    warn(f"{column.name} has {column.nunique():,} values, so it is shown in {len(labels)} groups.")
    return part.map(labels).astype(pd.CategoricalDtype(list(labels.values())))


def group_table(births: pd.DataFrame, names: Sequence[str], variance: str) -> pd.DataFrame:
    """Rates and sampling errors by each `characteristic` in a result of `with_characteristics`.

    They are for ten years; by size at birth, for the years in which it was asked.
    """
    parts = []
    for name in (name for name in names if name in births and births[name].notna().any()):
        column = births[name] if name == "region" else in_fifths(births[name])
        years, sized = 10, name == "birth_size"
        if sized:
            years = int(np.clip(round(months_ago(births)[column.notna()].max() / 12), 1, 5))
        table = births.assign(**{name: column})
        estimate = partial(sampling_errors, table, before_survey(years, 1), name, variance=variance)
        rates = (quietly(estimate)[0] if sized else estimate()).rename(columns={name: "group"})
        rates = rates[rates["group"] != FIRST_BIRTH] if name == "birth interval" else rates
        if sized:
            known = rates["group"].notna() & (rates["group"] != "not known")
            rates = rates[known & rates["indicator"].isin(INDICATORS[:3])]
        if name == "education" and (merged := DERIVED["education_group"][0](births)) is not None:
            more = sampling_errors(
                births.assign(group=merged), before_survey(10, 1), "group", variance=variance
            )
            if merged.nunique() < column.nunique():
                higher = more[more["group"] == SECONDARY_OR_HIGHER]
                rates = pd.concat([t.astype({"group": object}) for t in (rates, higher)])
        parts.append(("size at birth" if sized else name, rates.astype({"group": object})))
    if not parts:
        return sampling_errors(births)[:0].assign(characteristic="", group="")
    return stacked(parts, "characteristic")


def group_differences(births: pd.DataFrame, groups: pd.DataFrame, variance: str) -> pd.DataFrame:
    """For a result of `group_table`, each group against the first of its characteristic."""
    parts = []
    for name, own in groups.groupby("characteristic", sort=False):
        column = "birth_size" if name == "size at birth" else name
        labels = (
            births[column] if name == "region" else quietly(partial(in_fifths, births[column]))[0]
        )
        listed = own["group"].dropna().unique()
        if labels[labels.isin(listed)].nunique() < 2:
            continue
        years = before_survey(1 + int(own["period"].iloc[0].partition("-")[2]), 1)
        table = births.assign(group=labels)
        compare = partial(difference, table, years, "group", variance=variance, baseline=listed[0])
        found = quietly(compare)[0].astype({"group": object})
        parts.append(
            (name, found[found["group"].isin(listed) & found["indicator"].isin(own["indicator"])])
        )
    return stacked(parts, "characteristic") if parts else pd.DataFrame()


def beyond_chance(differences: pd.DataFrame, rates: pd.DataFrame) -> list[str]:
    """For each group in some rates, those that differ from its baseline's by more than chance."""
    said = {}
    for key, own in differences.groupby(["characteristic", "group"]) if len(differences) else ():
        said[key[0], own["baseline"].iloc[0]] = "baseline"
        clear = own[own["p_value"] < 0.05]
        sides = clear["indicator"].groupby(np.where(clear["estimate"] > 0, "higher", "lower"))
        words = "; ".join(f"{side} {', '.join(names)}" for side, names in sides)
        said[key] = words or (
            "no clear difference" if own["p_value"].notna().any() else "not tested"
        )
    rows = rates[["characteristic", "group"]].drop_duplicates()
    return [said.get(tuple(key), "not tested") for key in rows.to_numpy()]


def judgements(
    rates: pd.DataFrame,
    groups: pd.DataFrame,
    heaps: dict[str, dict[str, Any]],
    neonatal: dict[str, Any],
    quality: pd.DataFrame,
) -> Iterator[Judgement]:
    """Each check's state, its name as a Markdown link, and what was found."""
    checks = [("[Sample size](life_table.ipynb)", _precision(rates.iloc[4], groups))]
    flags = pd.concat([rates, groups])["flag"]
    for flag in filter(lambda flag: (flags == flag).any(), ("latest births", "uneven")):
        marked = WARNING, f"Some rates are withheld, for {FLAGS[flag]}."
        checks.append(("[Coverage](life_table.ipynb)", marked))
    checks += [
        (f"[Heaping at {age}](heap_index.ipynb)", _heaping(age, heaps[age])) for age in heaps
    ]
    checks.append(("[Neonatal deaths](neonatal_check.ipynb)", _neonatal(neonatal)))
    for row in quality.to_dict("records"):
        checks.append((f"[{row['check'].capitalize()}](#other-signs-of-fieldwork)", _quality(row)))
    return ((state, link, found) for link, (state, found) in checks)


def _finding(text: str, fault: object, meaning: str) -> Finding:
    return (WARNING, f"{text} {meaning}") if fault else (PASSED, text)


def _precision(latest: pd.Series, groups: pd.DataFrame) -> Finding:
    if pd.isna(latest["estimate"]):
        return WARNING, f"The file gives no U5MR for the latest period ({latest['flag']})."
    if pd.isna(latest["upper"]):
        return UNKNOWN, NO_INTERVAL
    margin = (latest["upper"] - latest["lower"]) / 2 / (latest["estimate"] or np.nan)
    room = show.span(latest[["lower", "upper"]] / (latest["estimate"] or np.nan) - 1, sign=True)
    found = f"Sampling error alone leaves national U5MR uncertain by {room}."
    if not latest["estimate"]:
        found = f"No child died in the latest period, yet U5MR may be up to {latest['upper']:.0f}."
    if len(thin := groups[groups["indicator"] == "U5MR"]["exposed"] < 500):
        found += f" {thin.sum()} of {len(thin)} groups rest on under 500 children."
    return WARNING if thin.any() or not margin < 0.2 else PASSED, found


def _heaping(age: str, row: dict[str, Any]) -> Finding:
    if row["reason"] or row["notes"] or pd.isna(row["heap_index"]):
        why = row["reason"] or " ".join(row["notes"]) or "There are no deaths near this age."
        return UNKNOWN, show.plain(why)
    if pd.isna(row["lower"]):
        return UNKNOWN, f"The index is {row['heap_index']:.1f}. {NO_INTERVAL}"
    return _finding(f"The index is {interval(row, 1, 'heap_index')}.", row["lower"] > 1, _HARM[age])


def _neonatal(row: dict[str, Any]) -> Finding:
    if row["reason"] or pd.isna(row["verdict"]):
        return UNKNOWN, show.plain(row["reason"] or NO_VERDICT)
    if row["verdict"] == NO_FIT:
        return UNKNOWN, "The log-quad model does not fit the ages after 28 days."
    bounds = show.span([row["lower"], row["upper"]], sign=True)
    room = f"Misreporting of {bounds} cannot be ruled out."
    if row["verdict"] == CONSISTENT:
        return PASSED, f"The rate is consistent with later ages. {room}"
    return WARNING, f"The rate is {row['verdict']}. {room}"


def _quality(row: dict[str, Any]) -> Finding:
    if row["reason"]:
        return UNKNOWN, f"{row['reason'].capitalize()}."
    if row["check"] in ("displacement", "displacement of the dead"):
        dip, pile = row["upper"] < 1, row["lower"] > 1
        return _finding(
            f"Births just inside the cut-off for the health questions are {interval(row, 2)} "
            f"times those of the years around.",
            dip or pile,
            _DIP if dip else _PILE,
        )
    if row["check"] == "sex ratio":
        odd = row["upper"] < USUAL_SEX_RATIO[0] or row["lower"] > USUAL_SEX_RATIO[1]
        meaning = "One sex may be under-reported, or selected against."
        return _finding(f"There are {interval(row, 2)} boys per girl.", odd, meaning)
    state = WARNING if row["estimate"] > MUCH_IMPUTED else PASSED
    return state, f"The survey's editors filled in {percent(row['estimate'], 1)} of them."
