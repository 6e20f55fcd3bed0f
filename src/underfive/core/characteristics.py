"""The groups of a survey report's tables, which `by=` can name although no table holds them."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from underfive.core.errors import DataError
from underfive.core.groups import mother_codes
from underfive.core.labels import simplify

FIRST_BIRTH = "first birth"
SECONDARY_OR_HIGHER = "secondary or higher"
_FURTHER = ("second", "secund", "higher", "super")


def _full_histories(births: pd.DataFrame) -> bool:
    known = "mother" in births and births["mother"].notna().all()
    return known and not {"history_months", "latest_births"} & set(births)


def _mother_age(births: pd.DataFrame) -> pd.Series | None:
    if "mother_birth_month" not in births:
        return None
    age = (births["birth_month"] - births["mother_birth_month"]) // 12
    return pd.cut(age, [0, 19, 29, 39, np.inf], labels=["under 20", "20-29", "30-39", "40 or more"])


def _order(births: pd.DataFrame) -> pd.Series | None:
    """Twins share the order of the first of them, as in DHS's tables."""
    order = births.get("birth_order")
    if order is None and _full_histories(births):
        order = births["birth_month"].groupby(mother_codes(births)).rank(method="min")
    elif order is not None and "twin_number" in births:
        order = order - (births["twin_number"].fillna(0) - 1).clip(lower=0)
    elif order is not None and "mother" in births:
        order = order.groupby([mother_codes(births), births["birth_month"]]).transform("min")
    labels = ["1", "2-3", "4-6", "7 or more"]
    return None if order is None else pd.cut(order, [0, 1, 3, 6, np.inf], labels=labels)


def _interval(births: pd.DataFrame) -> pd.Series | None:
    """The months since the mother's last delivery, so that twins share them."""
    months, order = births.get("previous_interval"), _order(births)
    if _full_histories(births):
        rows = pd.DataFrame(
            {"mother": mother_codes(births), "month": births["birth_month"].to_numpy()}
        )
        each = rows.drop_duplicates().sort_values("month")
        gaps = rows.merge(each.assign(gap=each.groupby("mother")["month"].diff()), "left")["gap"]
        months = gaps.set_axis(births.index) if months is None else months
    if months is None:
        return None
    months = months.mask(months.isna() & (True if order is None else order == "1"), -1)
    labels = [FIRST_BIRTH, "under 2 years", "2 years", "3 years", "4 years or more"]
    return pd.cut(months, [-2, -1, 23, 35, 47, np.inf], labels=labels)


def _multiple(births: pd.DataFrame) -> pd.Series | None:
    if "twin_number" in births:
        others = births["twin_number"]
    elif "mother" in births and "latest_births" not in births:
        delivery = [mother_codes(births), births["birth_month"]]
        others = births["weight"].groupby(delivery).transform("size") - 1
    else:
        return None
    return pd.cut(others, [-1, 0, np.inf], labels=["single", "multiple"])


def _education(births: pd.DataFrame) -> pd.Series | None:
    if "education" not in births:
        return None
    levels = births["education"].astype("category")
    names = {
        n: SECONDARY_OR_HIGHER if any(w in simplify(n) for w in _FURTHER) else n
        for n in levels.cat.categories
    }
    merged = pd.CategoricalDtype(list(dict.fromkeys(names.values())))
    return levels.astype(object).map(names).astype(merged)


# Each group's maker, and what it needs.
DERIVED: dict[str, tuple[Callable[[pd.DataFrame], pd.Series | None], str]] = {
    "mother_age_group": (_mother_age, "mother_birth_month"),
    "order_group": (_order, "birth_order, or full histories with a mother"),
    "interval_group": (_interval, "previous_interval, or full histories with a mother"),
    "multiple": (_multiple, "twin_number or mother"),
    "education_group": (_education, "education"),
}


def with_groups(births: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The table with those of the named columns that it lacks and that can be derived."""
    added = {
        name: DERIVED[name][0](births) for name in names if name in DERIVED and name not in births
    }
    for name, column in added.items():
        if column is None:
            raise DataError(
                f"{name} needs {DERIVED[name][1]}. Name the column in read_births(columns=).",
                options=["columns"],
            )
    return births.assign(**added) if added else births
