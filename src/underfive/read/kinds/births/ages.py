"""Ages at death: as reported, as edited, and from dates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from underfive.core.births import INTERVAL, Bools, Floats, Ints
from underfive.core.errors import DataError, format_list, warn
from underfive.files.account import ask
from underfive.files.column import Column
from underfive.files.words import NO_ANSWER
from underfive.files.written_dates import completed_months, day_numbers, month_codes
from underfive.read.ages_at_death import (
    CODES,
    ROLE_DAYS,
    ages_in,
    answers_a_death,
    groups_in,
    heaps,
    known_ages,
    no_age,
)

_UNIT_WORDS = (
    r"\b(day|jour|dia)s?\b",
    r"\b(months?|mois|mes|meses)\b",
    r"\b(year|an|ano|annee)s?\b",
)
_FIRST_MISSING_CODE = 990


@dataclass
class Ages:
    """Completed months, and the reported unit (0 days, 1 months, 2 years, -1 none) and number."""

    months: Floats
    unit: Ints
    number: Floats
    days_in_month: float
    # The `INTERVAL` of each death whose age is vague.
    limits: Floats | None = None

    def intervals(self) -> dict[str, Floats]:
        """The columns of a births table that hold the limits, if any death has them."""
        if self.limits is None or np.isnan(self.limits).all():
            return {}
        return dict(zip(INTERVAL, self.limits.T, strict=True))

    def months_reported(self) -> Floats:
        """The completed months that each report implies."""
        factor = np.array([1 / self.days_in_month, 1, 12, np.nan])[self.unit]
        return np.floor(self.number * factor + 1e-9)


def read_ages(
    columns: Mapping[str, Column], count: int, days_in_month: float, mics: bool = False
) -> Ages:
    """Decode whichever of the columns for age at death the file has."""
    ages = _stated_ages(
        columns.get("reported_age"), columns.get("reported_unit"), count, days_in_month
    )
    if in_units := {role: columns[role] for role in ROLE_DAYS if role in columns}:
        ages = _ages_in_units(in_units, days_in_month)
        for role, given in in_units.items():
            _take_groups(ages, groups_in(given, role))
        return ages
    if column := columns.get("age_at_death"):
        months = ages_in(column, "died_months")
        column.refuse(months < 0, "an age is negative", "Correct it, or blank it.")
        if (
            "reported_age" not in columns
            and column.labels
            and column.says(re.compile(_UNIT_WORDS[0])).any()
        ):
            warn(
                f"{column.where}: its ages in days were read as completed months, so whatever "
                "needs days is not computed. To keep them, give it the role reported_age."
            )
        unreported = mics and "reported_age" in columns and ages.unit < 0
        coded = (months >= _FIRST_MISSING_CODE) | (np.isin(months, CODES) & unreported)
        if not column.account.programme:
            _ask_of_codes(column, np.where(coded, np.nan, months))
        ages.months = np.where(column.guess(months, coded, "no age"), np.nan, np.floor(months))
        _take_groups(ages, groups_in(column, "died_months"))
    if set(INTERVAL) <= set(columns):
        ages.limits = np.column_stack([columns[name].numbers() for name in INTERVAL])
    if {"edited_age", "edited_unit"} <= set(columns):
        edited = _stated_ages(columns["edited_age"], columns["edited_unit"], count, days_in_month)
        first, then = (ages, edited) if column else (edited, ages)
        ages.months = np.where(np.isnan(first.months), then.months, first.months)
    return ages


def _take_groups(ages: Ages, limits: Floats) -> None:
    """A group of ages is no report of its first one."""
    if (grouped := ~np.isnan(limits[:, 0])).any():
        ages.limits = limits if ages.limits is None else np.fmax(ages.limits, limits)
        ages.months[grouped] = np.floor(limits[grouped, 0])
        ages.unit[grouped], ages.number[grouped] = -1, np.nan


def _ask_of_codes(column: Column, months: Floats) -> None:
    """An edited age can be 99 months, so only the user can say that it is a code."""
    stated = column.account.stated("age_at_death")
    if codes := [code for code in heaps(months) if str(code) not in stated]:
        ask(
            f"{column.where}: {format_list(codes)} was taken for an age in months, but is far "
            "commoner than the ages around it. If it means unknown, say so in reading.xlsx, or "
            f"give answers={{'age_at_death': {{{codes[0]}: 'no answer'}}}}."
        )


def _ages_in_units(columns: Mapping[str, Column], days_in_month: float) -> Ages:
    """From any of days, months and years, which add up. Zeros beside an unknown part are no age."""
    parts = {role: known_ages(column, role) for role, column in columns.items()}
    blank = np.full(len(next(iter(parts.values()))), np.nan)
    stated = np.column_stack([parts.get(role, blank) for role in ROLE_DAYS])
    days, months, years = np.nan_to_num(stated).T
    lost = np.any([answers_a_death(columns[r]) & np.isnan(parts[r]) for r in parts], axis=0)
    # "0 days" says more than "0 months", and that more than "0 years".
    finest = np.where(np.isnan(stated).all(axis=1), -1, (~np.isnan(stated)).argmax(axis=1))
    unit = np.select([months > 0, years > 0, lost], [1, 2, np.where(days > 0, 0, -1)], finest)
    whole = 12 * years + months + days / days_in_month
    number = np.floor(
        np.select([unit == 0, unit == 1, unit == 2], [days, whole, years], np.nan) + 1e-9
    )
    return Ages(np.where(unit < 0, np.nan, np.floor(whole + 1e-9)), unit, number, days_in_month)


def _stated_ages(
    ages: Column | None, units: Column | None, count: int, days_in_month: float
) -> Ages:
    """Ages from a number and its unit, in two columns or coded in one as DHS's b6 is."""
    unit, number, coded = np.full(count, np.nan), np.full(count, np.nan), np.zeros(count, bool)
    if ages:
        number = raw = ages.numbers(whole=True, words=None if units else _unit_and_number)
        if units:
            unit = units.numbers(whole=True, words=_unit_code)
        else:
            ages.refuse(
                raw < 100,
                "a reported age has no unit",
                "Name the units in columns={'reported_unit': ...}, or code ages as in DHS's b6.",
                options=["columns"],
            )
            unit, number = np.divmod(raw, 100)
        for code, role in enumerate(ROLE_DAYS, start=1):
            coded |= no_age(np.where(unit == code, number, np.nan), role, ages.account)
        coded = ages.guess(raw, coded, "no age")
    usable = np.isin(unit, (1, 2, 3)) & (number >= 0) & ~coded
    unit, number = np.where(usable, unit - 1, -1).astype(np.int64), np.where(usable, number, np.nan)
    found = Ages(number, unit, number, days_in_month)
    found.months = found.months_reported()
    return found


def ages_from_months(months: Floats, days_in_month: float) -> Ages:
    """From the month of death less the month of birth. The age is within a month of that."""
    limits = months[:, None] * [1, 1, 0] + [-1, 1, 1]
    return Ages(months, np.full(len(months), -1), months * np.nan, days_in_month, limits)


def ages_from_dates(born: Floats, died: Floats, column: Column, days_in_month: float) -> Ages:
    """Ages to the day from dates of birth and death, or to the month where a date has no day."""
    days = day_numbers(died) - day_numbers(born)
    dated, months = ~np.isnan(days), month_codes(died) - month_codes(born)
    column.refuse((days < 0) | (months < 0), "a death is before the birth", "Correct the dates.")
    ages = ages_from_months(np.where(dated, np.nan, months), days_in_month)
    ages.months = np.where(dated, completed_months(born, died), months)
    ages.unit, ages.number = np.where(dated, 0, -1), days
    return ages


def impute_ages(ages: Ages, missing: Bools, oldest: Floats, rng: np.random.Generator) -> None:
    """Use the report if there is one; else draw another child's age, among those possible."""
    ages.months = np.where(missing, ages.months_reported(), ages.months)
    missing = missing & np.isnan(ages.months)
    donors = np.sort(ages.months[~np.isnan(ages.months)])
    if missing.any() and not donors.size:
        raise DataError("No child has an age at death, so none can be imputed. Check the columns.")
    possible = np.searchsorted(donors, oldest[missing], side="right")
    drawn = donors[(rng.random(len(possible)) * possible).astype(int)]
    ages.months[missing] = np.where(possible > 0, drawn, 0)


def _unit_code(label: str) -> float | None:
    for code, pattern in enumerate(_UNIT_WORDS, start=1):
        if re.search(pattern, label):
            return code
    return None


def _unit_and_number(label: str) -> float | None:
    """DHS's b6 from a label such as 'died on day of birth' or 'years: 1'."""
    if NO_ANSWER.search(label):
        return np.nan
    if "day of birth" in label:
        return 100
    unit, number = _unit_code(label), re.search(r"\d+", label)
    return 100 * unit + int(number[0]) if unit and number else None
