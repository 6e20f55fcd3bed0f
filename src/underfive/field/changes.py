"""Each area's change from its first step to its last, alone and against a control area."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from underfive.core.groups import NUMBERS
from underfive.direct.jackknife import Z95
from underfive.field.compare import compare_surveys, controlled_change
from underfive.field.counts import Z
from underfive.field.tables import EXTRAPOLATION, SYNTHETIC, critical_value, in_person_years

KEYS = ["area", "step"]
WITH_STILLBIRTHS = "stillbirths are included, because one step cannot leave them out"
UNTOLD = "cannot be told"
OTHER_STEPS = "the control was surveyed at other steps"


def headline_rates(results: pd.DataFrame, gross: pd.DataFrame | None = None) -> pd.DataFrame:
    """Each survey's U5MR by its best method, from a result of `field_rates` by area and step.

    The columns that end in `_gross` include stillbirths. They are missing for a survey that does
    not tell stillbirths apart. For births, `gross` is the same result with stillbirths left in.
    """

    def by(table: pd.DataFrame, method: str) -> pd.DataFrame:
        rows = table[(table["indicator"] == "U5MR") & (table["method"] == method)]
        return rows.dropna(subset="estimate")

    methods = (SYNTHETIC, EXTRAPOLATION, "true cohort", "deaths over births")
    method = next((m for m in methods if len(by(results, m))), EXTRAPOLATION)
    other = by(results, f"{method} with stillbirths") if gross is None else by(gross, method)
    keys = [name for name in KEYS if name in results]
    return by(results, method).merge(
        other[[*keys, *NUMBERS]], "left", keys, suffixes=("", "_gross")
    )


def changes(rates: pd.DataFrame, order: Sequence[str], counts: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each area with two steps or more, with the columns of `compare_surveys`.

    One test gives the p-value, the interval and the verdict. It takes the standard error that the
    change would have if the two rates were equal, so a small survey with few deaths is not trusted.
    """
    found = []
    for area, own in _in_order(rates, order).items():
        (pair,), caution = _comparable(own.iloc[[0, -1]])
        before, after = pair["estimate"]
        change, se, statistic = after - before, _error_if_equal(pair), np.nan
        if pair["se"].isna().any():
            se = np.nan
        elif counts is not None and pair["method"].iloc[0] == EXTRAPOLATION:
            given = pair[KEYS].merge(in_person_years(counts))
            given = given.reindex(columns=["living", "deaths", "stillbirths"])
            given["stillbirths"] = 0 if caution else given["stillbirths"].fillna(0)
            effect = np.average(
                pair["design_effect"] * pair["widening"] ** 2, weights=1 / given["living"]
            )
            test = compare_surveys(*given.to_numpy(float), design_effect=effect)
            statistic = test["chi_squared"][0]
            se = abs(change) / np.sqrt(statistic) if statistic > 1e-9 else se
        row: dict[str, Any] = {"area": area, "before": before, "after": after, "estimate": change}
        row |= {"se": se, "lower": change - Z95 * se, "upper": change + Z95 * se}
        row |= {"relative": change / before if before else np.nan, "chi_squared": statistic}
        row["p_value"] = 2 * special.ndtr(-abs(change / se))
        verdict = _reading(row["lower"], row["upper"], 0, "a fall", "a rise", "no clear change")
        found.append(row | {"steps": _steps(pair), "verdict": verdict, "caution": caution})
    return pd.DataFrame(found)


def _error_if_equal(pair: pd.DataFrame) -> float:
    """Each survey counts as the children who would give its error, or its bound if none died."""
    rate, se, upper = pair[["estimate", "se", "upper"]].to_numpy(float).T
    with np.errstate(divide="ignore", invalid="ignore"):
        children = np.where(se > 0, rate * (1000 - rate) / se**2, Z95**2 * 1000 / upper)
        common = np.average(rate, weights=children)
        return float(np.sqrt(common * (1000 - common) * (1 / children).sum())) or np.nan


def against_control(rates: pd.DataFrame, order: Sequence[str], control: Any) -> pd.DataFrame:
    """A row for each other area with two steps, with the columns of `controlled_change`.

    The verdict rests on the ratio, because areas that start at different levels and improve alike
    fall by different amounts. Only where a survey has no deaths does it rest on the difference.
    """
    areas, found = _in_order(rates, order), []
    untreated = areas.pop(control)
    for area, treated in areas.items():
        shared = set(treated["step"]) & set(untreated["step"])
        both = [
            own[own["step"].isin(shared)] if len(shared) > 1 else own
            for own in (treated, untreated)
        ]
        pairs, caution = _comparable(*(own.iloc[[0, -1]] for own in both))
        row = controlled_change(*pairs).iloc[0].to_dict()
        fell = row["intervention"] < 0
        words = ("a fall", "a smaller fall") if fell else ("a smaller rise", "a rise")
        difference = _reading(row["lower"], row["upper"], 0, *words, "no clear difference")
        ratio = _reading(row["ratio_lower"], row["ratio_upper"], 1, *words, "no clear difference")
        verdict, basis = (difference, "difference") if np.isnan(row["ratio"]) else (ratio, "ratio")
        if basis == "ratio":
            z = Z * np.log(row["ratio"]) / np.log(row["ratio_upper"] / row["ratio"])
            row["p_value"] = 2 * special.ndtr(-abs(z))
        own, other = (np.diff(p["estimate"])[0] / (p["estimate"].iloc[0] or np.nan) for p in pairs)
        steps = " against ".join(dict.fromkeys(map(_steps, pairs)))
        cautions = "; ".join(filter(None, [caution, OTHER_STEPS if len(shared) < 2 else ""]))
        row |= {"steps": steps, "verdict": UNTOLD if len(shared) == 1 else verdict}
        found.append(
            {"area": area}
            | row
            | {"rests_on": basis, "by_difference": difference, "caution": cautions}
            | {"relative": own, "control_relative": other}
        )
    return pd.DataFrame(found)


def _in_order(rates: pd.DataFrame, order: Sequence[str]) -> dict[Any, pd.DataFrame]:
    place = rates["step"].map(str).map({step: index for index, step in enumerate(order)})
    areas = rates.assign(place=place).groupby("area", sort=False)
    return {area: own.sort_values("place") for area, own in areas if len(own) > 1}


def _comparable(*pairs: pd.DataFrame) -> tuple[list[pd.DataFrame], str]:
    """The surveys on one footing as to stillbirths, with errors that allow for few clusters."""
    mixed = pd.concat(pairs)["estimate_gross"].notna().nunique() > 1
    found = []
    for pair in pairs:
        gross = {n: pair[f"{n}_gross"].fillna(pair[n]) for n in NUMBERS if mixed}
        widening = critical_value(pair["clusters"].to_numpy(float)) / Z
        found.append(
            pair.assign(**gross).assign(widening=widening, se=lambda t: t["se"] * t["widening"])
        )
    return found, WITH_STILLBIRTHS if mixed else ""


def _steps(pair: pd.DataFrame) -> str:
    return " to ".join(map(str, pair["step"]))


def _reading(lower: float, upper: float, none: float, below: str, above: str, neither: str) -> str:
    if np.isnan(lower):
        return UNTOLD
    return below if upper < none else above if lower > none else neither
