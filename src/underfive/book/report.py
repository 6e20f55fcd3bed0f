"""The judgements of the survey report, each with the chapter that explains it."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from underfive.book import show
from underfive.book.show import interval, percent
from underfive.errors import DataError, DataWarning
from underfive.flags import FLAGS, conditions_of
from underfive.groups import mother_codes

T = TypeVar("T")
# Our own thresholds. Boys per girl at birth lie in this range nearly everywhere.
USUAL_SEX_RATIO = (1.02, 1.07)
MUCH_IMPUTED = 0.05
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
    """Add DHS's groups of mother's age at the birth and of birth order, where they can be made."""
    order, added = births.get("birth_order"), {}
    if order is None and "mother" in births and "history_months" not in births:
        order = births["birth_month"].groupby(mother_codes(births)).rank(method="first")
    if "mother_birth_month" in births:
        age = (births["birth_month"] - births["mother_birth_month"]) // 12
        added["mother's age"] = pd.cut(
            age, [0, 19, 29, 39, np.inf], labels=["under 20", "20-29", "30-39", "40 or more"]
        )
    if order is not None:
        added["birth order"] = pd.cut(
            order, [0, 1, 3, 6, np.inf], labels=["1", "2-3", "4-6", "7 or more"]
        )
    return births.assign(**added)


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
        yield (
            UNKNOWN,
            link,
            show.plain(
                neonatal["reason"] or "The file has too few deaths, or too short a history."
            ),
        )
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
