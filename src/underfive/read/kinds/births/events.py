"""When each child of a births file was born and last seen, and whether and at what age it died."""

import re

import numpy as np

from underfive.core.births import Bools, Floats
from underfive.core.dates import parse_month
from underfive.core.errors import DataError, counted, warn
from underfive.core.seeds import Seed, random_generator
from underfive.files.account import ask
from underfive.files.written_dates import NO_DATES, month_codes, month_number, read_dates
from underfive.read.ages_at_death import ROLE_DAYS, answers_a_death, in_units, names_a_unit
from underfive.read.kinds.births.ages import (
    Ages,
    ages_from_dates,
    ages_from_months,
    impute_ages,
    read_ages,
)
from underfive.read.kinds.births.layouts import MICS, PLAIN
from underfive.read.kinds.births.roles import Loaded

_A_UNIT = re.compile(r"\d ?[a-z]")
_OLDEST_CHILD = 60 * 12
_AGES = (*ROLE_DAYS, "age_at_death", "reported_age", "edited_age")
_AGE_ROLES = (*_AGES, "death_date", "death_month")


def dates_and_ages(
    file: Loaded, date: str | None, day_first: bool | None
) -> tuple[Floats, Floats, Ages]:
    """The months of birth and of interview, and the ages at death."""
    written = [r for r in ("birth_date", "death_date", "interview_date") if r in file.roles]
    given, count = {role: file.column(role) for role in file.roles}, len(file.frame)
    file.table.account.warn_unused_option(
        "day_first", day_first is not None and not written, NO_DATES
    )
    dates = dict(zip(written, read_dates([given[r] for r in written], day_first), strict=True))

    def months(event: str) -> Floats:
        role = next(
            r for r in (f"{event}_month", f"{event}_date", f"imputed_{event}_month") if r in given
        )
        values = month_codes(dates[role]) if role in dates else _month_codes(file, event)
        given[role].refuse(np.isnan(values), "the date is blank or unknown", "Fill it in.")
        return values

    born = months("birth")
    if file.roles.keys() & {"interview_month", "interview_date"}:
        if date is not None:
            raise DataError(f"{file.table.name} holds its own interview dates. Leave out date=.")
        interview = months("interview")
    else:
        interview = np.full(count, float(parse_month(str(date))))
    column = next(
        given[r] for r in ("birth_month", "birth_date", "imputed_birth_month") if r in given
    )
    remedy = "Correct it. Months are counted from January 1900, which is 1."
    column.refuse(born > interview, "the birth is after the interview", remedy)
    column.refuse(
        interview - born > _OLDEST_CHILD, "the birth is over 60 years before the interview", remedy
    )

    days = file.layout.days_in_month
    if "death_month" in given:
        ages = ages_from_months(_month_codes(file, "death") - born, days)
        given["death_month"].refuse(ages.months < 0, "a death is before the birth", remedy)
        return born, interview, ages
    if (age := given.get("age_at_death")) and "reported_age" not in given:
        unit = given.get("age_at_death_unit")
        if unit or (file.layout is PLAIN and not age.labels and age.says(_A_UNIT).any()):
            given |= in_units(given.pop("age_at_death"), unit)
    if given.keys() & set(_AGES):
        return born, interview, read_ages(given, count, days, mics=file.layout is MICS)
    if "birth_date" not in dates:
        raise DataError(f"{file.table.name} has dates of death, so it needs a birth_date too.")
    ages = ages_from_dates(dates["birth_date"], dates["death_date"], given["death_date"], days)
    return born, interview, ages


def _month_codes(file: Loaded, event: str) -> Floats:
    """From a code, or a year and a month; where those are unknown, from MICS's imputed ones."""
    codes = np.full(len(file.frame), np.nan)
    for prefix in (event, f"imputed_{event}"):
        if f"{prefix}_month" in file.roles and np.isnan(codes).any():
            column = file.column(f"{prefix}_month")
            found = column.numbers(whole=True, words=month_number)
            in_year = (found >= 1) & (found <= 12)
            if f"{prefix}_year" in file.roles and 2 * in_year.sum() > (~np.isnan(found)).sum():
                year = file.column(f"{prefix}_year").numbers(whole=True)
                found = np.where(in_year & (year < 9997), (year - 1900) * 12 + found, np.nan)
            found = np.where(column.guess(found, found >= 9997), np.nan, found)
            if prefix != event and (filled := (np.isnan(codes) & ~np.isnan(found)).sum()):
                warn(f"{column.where}: took the imputed date of {counted(filled, 'birth')}.")
            codes = np.where(np.isnan(codes), found, codes)
    return codes


def survival(file: Loaded, ages: Ages, oldest: Floats, seed: Seed | None) -> Bools:
    """Which children are alive. Ages at death are checked, and imputed or cut in place."""
    name, column = file.table.name, file.column(next(r for r in _AGE_ROLES if r in file.roles))
    if "alive" in file.roles:
        answers = file.column("alive").yes_no()
        answers = np.where(np.isnan(answers) & ~np.isnan(ages.months), 0, answers)
        file.column("alive").refuse(
            np.isnan(answers), "it is not said whether the child is alive", "Fill it in."
        )
        alive = answers == 1
    else:
        alive = np.isnan(ages.months) & ~_has_death(file)
        file.table.account.means(column.name, "blank", "alive")
        if len(alive) > 20 and (ages.months == 0).mean() > 0.5:
            raise DataError(
                f"{column.where}: most ages at death are 0, and no column says who is alive. Blank "
                "the living children's ages, or name that column with columns={'alive': ...}.",
                options=["columns"],
            )
    column.refuse(
        alive & ~np.isnan(ages.months),
        "a living child has an age at death",
        "Blank the age for living children, or check that 1 means alive.",
    )
    ages.unit[alive], ages.number[alive] = -1, np.nan
    missing = ~alive & np.isnan(ages.months)
    if seed is None:
        column.refuse(
            missing,
            "a dead child has no age at death",
            "Fill in the ages, or have them imputed with impute_seed=1.",
            options=["impute_seed"],
        )
    elif missing.any():
        impute_ages(ages, missing, oldest, random_generator(seed))
        warn(f"{name}: imputed the age at death of {counted(missing.sum(), 'child', 'children')}.")
    if late := int((ages.months > oldest).sum()):
        moved = f"{name}: moved {counted(late, 'death')} from after the interview back to it."
        if late > max((~alive).sum() / 5, 5):
            ask(f"{moved} That is too many. Check the unit of the ages.")
        else:
            warn(moved)
        ages.months = np.minimum(ages.months, oldest)
    return alive


def dead_rows(file: Loaded) -> Bools:
    """Which children died, as far as their answers can be read."""
    answers = np.full(len(file.frame), np.nan)
    if "alive" in file.roles:
        answers = file.column("alive").lenient().yes_no()
    return np.where(np.isnan(answers), _has_death(file), answers == 0)


def _has_death(file: Loaded) -> Bools:
    roles = file.roles.keys() & {*_AGE_ROLES, "death_year"}
    found = [answers_a_death(file.column(role)) for role in roles]
    units = file.roles.keys() & {"reported_unit", "age_at_death_unit"}
    found += [names_a_unit(file.column(role)) for role in units]
    return np.any(found, axis=0)
