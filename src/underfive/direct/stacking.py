"""Several surveys as one births table, with their own clusters and with matched labels."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.births import check_births
from underfive.core.errors import DataError, format_list, warn
from underfive.core.groups import cluster_codes, mother_codes
from underfive.core.labels import label_key

Surveys = Mapping[Any, pd.DataFrame]
Crosswalk = Mapping[Any, Any] | None


def stack_surveys(
    surveys: Surveys, crosswalk: Crosswalk = None, regions: bool = True
) -> pd.DataFrame:
    """Put surveys end to end under a column `survey`. Their weights are left as they are."""
    _check_surveys(surveys)
    parts = {name: births.reset_index(drop=True) for name, births in surveys.items()}
    without = [name for name, births in parts.items() if "region" not in births]
    if regions and 0 < len(without) < len(parts):
        warn(f"Survey {format_list(without)} has no regions, so the surveys together have none.")
    labels = (
        label for b in parts.values() if "region" in b for label in b["region"].dropna().unique()
    )
    if regions and not without and len(parts) > 1 and not crosswalk and _are_numbers(labels):
        warn(
            "The regions have only numbers, which often change their meaning between surveys, so "
            "the surveys together have none. To keep them, name them: crosswalk={1: 'North'}."
        )
        regions = False
    if without or not regions:
        parts = {name: b.drop(columns="region", errors="ignore") for name, b in parts.items()}
    else:
        _match_regions(parts, crosswalk or {})
    for column in ("residence", "sex", "education", "wealth"):
        kinds = {births[column].dtype if column in births else None for births in parts.values()}
        alike = len(kinds) == 1 and isinstance(next(iter(kinds)), pd.CategoricalDtype)
        if (
            all(column in births for births in parts.values())
            and not alike
            and _match(parts, column)
        ):
            warn(
                f"The surveys' labels for {column} differ, so a group may hold only some of the "
                f"surveys. Rename the labels before grouping by {column}."
            )
    # Each is numbered before the column that it is nested in.
    for column, nested in (("mother", mother_codes), ("cluster", cluster_codes), ("stratum", None)):
        used = 0
        for births in parts.values():
            if column in births:
                own = pd.Series(nested(births)) if nested else births[column]
                codes, distinct = pd.factorize(own.where(births[column].notna()))
                numbers = used + 1 + codes
                births[column] = (
                    numbers if codes.min() >= 0 else np.where(codes < 0, np.nan, numbers)
                )
                used += len(distinct)
    whole = pd.concat(parts.values(), ignore_index=True).drop(columns="survey", errors="ignore")
    survey = np.repeat(np.arange(len(parts)), [len(births) for births in parts.values()])
    whole.insert(0, "survey", pd.Categorical.from_codes(survey, list(parts)))
    whole.attrs = {}
    return whole


def _are_numbers(labels: Iterable[object]) -> bool:
    return all(str(label).removesuffix(".0").isdigit() for label in labels)


def _check_surveys(surveys: Surveys) -> None:
    if not isinstance(surveys, Mapping) or not surveys:
        raise DataError("Give the surveys by name, such as {'2010': births, '2015': others}.")
    seen: dict[bytes, object] = {}
    for name, births in surveys.items():
        try:
            check_births(births)
        except DataError as error:
            raise DataError(f"Survey {name}: {error}") from None
        if "survey" in births and births["survey"].nunique() > 1:
            raise DataError(f"Survey {name} is pooled already. Give its surveys one by one.")
        # The same births in another order, format or scale of weights are the same survey.
        born, interview = (births[c].to_numpy(np.int64) for c in ("birth_month", "interview_month"))
        key = np.sort((born * 10_000 + interview) * 2 + births["alive"].to_numpy())
        if (twin := seen.setdefault(hashlib.sha256(key.tobytes()).digest(), name)) != name:
            raise DataError(
                f"Surveys {twin} and {name} hold the same births. Counting a survey twice would "
                "make the intervals too narrow. Give it once."
            )


def _match_regions(parts: dict[Any, pd.DataFrame], crosswalk: Mapping[Any, Any]) -> None:
    keyed = {k: v for k, v in crosswalk.items() if isinstance(v, Mapping)}
    if strange := [name for name in keyed if str(name) not in map(str, parts)]:
        raise DataError(
            f"The crosswalk names survey {format_list(strange)}, but there are only "
            f"{format_list(parts)}."
        )
    common = {label_key(old): new for old, new in crosswalk.items() if old not in keyed}
    own = {str(k): {label_key(old): new for old, new in v.items()} for k, v in keyed.items()}
    known = (label_key(label) for births in parts.values() for label in births["region"].unique())
    if crosswalk and (unused := set(common).union(*own.values()).difference(known)):
        warn(
            f"The crosswalk renames {format_list(sorted(unused))}, which no survey has as a region."
        )
    if unmatched := _match(
        parts, "region", {name: common | own.get(str(name), {}) for name in parts}
    ):
        raise DataError(
            f"The regions do not match: {format_list(unmatched, 12)}. Give a crosswalk from old "
            "labels to common ones, such as crosswalk={'Kaffrine': 'Kaolack'}, or "
            "regions=False for national rates only.",
            options=["crosswalk", "regions"],
        )


def _match(parts: dict[Any, pd.DataFrame], column: str, renames: Crosswalk = None) -> list[str]:
    """Give every survey the first spelling of each label. Describe those that some lack."""
    spelling: dict[str, object] = {}
    codes, keys = {}, {}
    for name, births in parts.items():
        codes[name], labels = pd.factorize(births[column], sort=True)
        new = [(renames or {}).get(name, {}).get(label_key(label), label) for label in labels]
        keys[name] = [label_key(label) for label in new]
        for key, label in zip(keys[name], new, strict=True):
            spelling.setdefault(key, label)
    kind, order = pd.CategoricalDtype(list(spelling.values())), list(spelling)
    for name, births in parts.items():
        place = np.array([*map(order.index, keys[name]), -1])
        births[column] = pd.Categorical.from_codes(place[codes[name]], dtype=kind, validate=False)
    lacking = {key: [name for name in parts if key not in keys[name]] for key in spelling}
    return [
        f"{spelling[key]!r} is not in {format_list(names)}"
        for key, names in lacking.items()
        if names
    ]
