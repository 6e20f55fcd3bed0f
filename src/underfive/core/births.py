"""The births table, which readers and the simulator make and estimators take."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from underfive.core.dates import DAYS_PER_MONTH
from underfive.core.errors import DataError, format_list, refuse_rows

# The names are for the reader: NumPy's own types lose track of the kind in most arithmetic.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[np.bool_]

UNITS = pd.CategoricalDtype(["days", "months", "years"])
OUTCOMES = (
    "stillbirth",
    "died in week 1",
    "died later in month 1",
    "died in month 1",
    "lived a month",
)
# For a death whose age is vague: the months between which it lies. Within the margin of either end
# an age is ever less likely to have given the report, as where both dates lack their days.
INTERVAL = ["age_at_death_from", "age_at_death_to", "age_at_death_margin"]
REQUIRED = ("birth_month", "interview_month", "alive", "age_at_death", "weight", "cluster")


def check_births(births: pd.DataFrame, needs: Sequence[str] = ()) -> None:
    """Refuse a table that is no births table, or that was edited into an unusable one."""
    if not isinstance(births, pd.DataFrame):
        raise DataError(
            f"Expected a births table, not a {type(births).__name__}. "
            "Read the file with read_births first."
        )
    if missing := [name for name in (*REQUIRED, *needs) if name not in births]:
        raise DataError(
            f"The births table has no column {format_list(missing)}. Make the table with "
            "read_births, naming the file's column in columns= if it is not found.",
            options=["columns"],
        )
    if births.empty:
        raise DataError("The births table has no rows. Check the filter that made it.")
    where, remedy = "The births table", "Pass the table through read_births to find the cause."
    numeric = ("birth_month", "interview_month", "age_at_death", "weight")
    if births["alive"].dtype != bool or any(births[c].dtype.kind not in "iuf" for c in numeric):
        raise DataError(
            f"{where} needs True or False in alive, and numbers in {format_list(numeric)}."
        )
    for name in ("birth_month", "interview_month", "cluster"):
        refuse_rows(births[name].isna(), where, f"{name} is missing", remedy)
    weight = births["weight"].to_numpy(float, na_value=np.nan)
    refuse_rows(~(np.isfinite(weight) & (weight > 0)), where, "weight is not above zero", remedy)
    age = births["age_at_death"].to_numpy(float, na_value=np.nan)
    refuse_rows(
        ~births["alive"].to_numpy() & ~(age >= 0), where, "a dead child has no age at death", remedy
    )


def window_limits(births: pd.DataFrame, rows: Ints) -> Ints:
    """The first and last month (columns) between which a calendar window must lie to count."""
    limits = {"windows_from": -(10**6), "windows_until": 10**6}
    return np.column_stack(
        [
            births[n].to_numpy(np.int64)[rows] if n in births else np.full(len(rows), none)
            for n, none in limits.items()
        ]
    )


def interview_batches(births: pd.DataFrame) -> Ints:
    """Numbers that are equal for births that see the same windows."""
    interview = births["interview_month"].to_numpy(np.int64)
    batch = interview - interview.min()
    for name in {"windows_from", "windows_until"} & set(births):
        batch = batch + (batch.max() + 1) * pd.factorize(births[name])[0]
    return batch


def stated_ages(births: pd.DataFrame) -> tuple[Ints, Floats]:
    """Each death as reported: the unit (0 days, 1 months, 2 years, -1 none) and the number."""
    if "reported_unit" not in births or "reported_age" not in births:
        return np.full(len(births), -1), np.full(len(births), np.nan)
    unit = births["reported_unit"]
    if unit.dtype != "category" or not unit.cat.categories.equals(UNITS.categories):
        unit = unit.astype(UNITS).cat.set_categories(UNITS.categories)
    return unit.cat.codes.to_numpy(), births["reported_age"].to_numpy(float, na_value=np.nan)


def has_stated_ages(births: pd.DataFrame, part: Ints) -> Bools:
    """For each part of the table, whether it has any age at death as reported."""
    return np.bincount(part, stated_ages(births)[0] >= 0) > 0


def death_intervals(deaths: pd.DataFrame) -> tuple[Floats, Floats]:
    """The ages in months, from and up to, between which each of these dead children died.

    The edited `age_at_death` decides. A report that agrees with it narrows the interval to a day
    or widens it to a year. Without a report, an exact number of years from two up is taken as a
    year, because DHS and MICS record those ages in years.
    """
    age = deaths["age_at_death"].to_numpy(float, na_value=np.nan)
    unit, number = stated_ages(deaths)
    in_months = (unit == 1) & (number == age)
    whole_years = (age >= 24) & (np.floor(age / 12) * 12 == age)
    in_years = ((unit == 2) & (12 * number == age)) | (whole_years & ~in_months)
    day_from = np.maximum(number / DAYS_PER_MONTH, age)
    day_to = np.minimum((number + 1) / DAYS_PER_MONTH, age + 1)
    in_days = (unit == 0) & (day_from < day_to)
    return (
        np.where(in_days, day_from, age),
        np.where(in_days, day_to, age + np.where(in_years, 12, 1)),
    )


def first_week(births: pd.DataFrame) -> NDArray[np.str_]:
    """One of the `OUTCOMES` of a live birth, for each child."""
    unit, number = stated_ages(births)
    newborn = ~births["alive"].to_numpy() & (births["age_at_death"] == 0).to_numpy()
    return np.select(
        [newborn & (unit == 0) & (number < 7), newborn & (unit == 0), newborn],
        OUTCOMES[1:4],
        OUTCOMES[4],
    )
