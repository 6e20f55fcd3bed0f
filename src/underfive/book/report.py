"""The survey report's groups, and its judgements, each with the chapter that explains it."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from underfive.book import show
from underfive.book.show import interval, percent
from underfive.characteristics import DERIVED, FIRST_BIRTH, SECONDARY_OR_HIGHER
from underfive.direct.indicators import INDICATORS
from underfive.direct.periods import before_survey
from underfive.direct.precision import sampling_errors
from underfive.errors import DataError, DataWarning, report
from underfive.flags import FLAGS, conditions_of
from underfive.histories import months_ago
from underfive.simulate.study import stacked

T = TypeVar("T")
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
Judgement = tuple[str, str, str]


def quietly(work: Callable[[], T]) -> tuple[T, list[str]]:
    """A result, and the notes on the data that came with it, to be shown in their proper place."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        result = work()
    return result, list(dict.fromkeys(str(warning.message) for warning in caught))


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
    report(
        f"{column.name} has {column.nunique():,} values, so it is shown in {len(labels)} groups."
    )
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
            rates = rates[
                rates["group"].notna()
                & (rates["group"] != "not known")
                & rates["indicator"].isin(INDICATORS[:3])
            ]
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


def judgements(
    rates: pd.DataFrame,
    groups: pd.DataFrame,
    heaps: dict[str, dict[str, Any]],
    neonatal: dict[str, Any],
    quality: pd.DataFrame,
) -> Iterator[Judgement]:
    """Each check's state, its name as a Markdown link, and what was found."""
    latest, link = rates.iloc[4], "[Sample size](life_table.ipynb)"
    thin = groups[groups["indicator"] == "U5MR"]["exposed"] < 500
    if pd.isna(latest["estimate"]):
        yield WARNING, link, f"The file gives no U5MR for the latest period ({latest['flag']})."
    else:
        margin = (latest["upper"] - latest["lower"]) / 2 / (latest["estimate"] or np.nan)
        found = (
            f"National U5MR is known to ±{percent(margin)}."
            + f" {thin.sum()} of {len(thin)} groups rest on under 500 children." * bool(len(thin))
        )
        yield WARNING if thin.any() or not margin < 0.2 else PASSED, link, found
    shown = conditions_of(pd.concat([rates, groups]))
    for flag in ("latest births", "uneven"):
        if shown[flag].any():
            yield (
                WARNING,
                "[Coverage](life_table.ipynb)",
                f"Some rates are marked: each {FLAGS[flag]}.",
            )

    harm = {
        "12 months": "IMR may be too low and CMR too high. U5MR is not affected.",
        "7 days": "The split of early and late neonatal deaths is unreliable.",
    }
    for age, row in heaps.items():
        link = f"[Heaping at {age}](heap_index.ipynb)"
        if row["reason"] or row["notes"] or pd.isna(row["heap_index"]):
            why = row["reason"] or " ".join(row["notes"]) or "There are no deaths near this age."
            yield UNKNOWN, link, show.plain(why)
        else:
            heaped = bool(row["lower"] > 1)
            yield (
                WARNING if heaped else PASSED,
                link,
                f"The index is {interval(row, 1, 'heap_index')}." + f" {harm[age]}" * heaped,
            )

    link = "[Neonatal deaths](neonatal_check.ipynb)"
    if neonatal["reason"] or pd.isna(neonatal["verdict"]):
        why = neonatal["reason"] or "The file has too few deaths, or too short a history."
        yield UNKNOWN, link, show.plain(why)
    elif neonatal["verdict"] == "model does not fit":
        yield UNKNOWN, link, "The log-quad model does not fit the ages after 28 days."
    else:
        bounds = show.span([neonatal["lower"], neonatal["upper"]], sign=True)
        fine = neonatal["verdict"] == "consistent"
        yield (
            PASSED if fine else WARNING,
            link,
            f"The rate is {neonatal['verdict']}{' with later ages' * fine}. Misreporting of "
            f"{bounds} cannot be ruled out.",
        )

    for row in quality.to_dict("records"):
        link = f"[{row['check'].capitalize()}](#other-signs-of-fieldwork)"
        if row["reason"]:
            yield UNKNOWN, link, f"{row['reason'].capitalize()}."
        elif row["check"].startswith("displacement"):
            dip, pile = bool(row["upper"] < 1), bool(row["lower"] > 1)
            yield (
                WARNING if dip or pile else PASSED,
                link,
                f"The ratio is {interval(row, 2)}."
                + " Births seem to have been moved back, which can exaggerate a recent fall." * dip
                + " Births pile up in that year: dates are heaped, or the boundary is another."
                * pile,
            )
        elif row["check"] == "sex ratio":
            odd = bool(row["upper"] < USUAL_SEX_RATIO[0] or row["lower"] > USUAL_SEX_RATIO[1])
            yield (
                WARNING if odd else PASSED,
                link,
                f"There are {interval(row, 2)} boys per girl."
                + " One sex may be under-reported, or selected against." * odd,
            )
        else:
            yield (
                WARNING if row["estimate"] > MUCH_IMPUTED else PASSED,
                link,
                f"The share is {percent(row['estimate'], 1)}.",
            )
