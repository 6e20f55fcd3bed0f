"""The one decoder of ages at death: their units, their codes for unknown, and their limits.

People also write and label them, as "3 mois", "<1m" or "1-2 months".
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from underfive.core.births import Bools, Floats
from underfive.core.labels import NOT_ASKED, simplify
from underfive.files.account import FileAccount, ask
from underfive.files.column import Column, is_blank
from underfive.files.words import NO_ANSWER, NO_VALUE
from underfive.read import words

_DAYS = {"d|j": 1, "w|sem": 7, "mo|me|m$": 30.4375, "y|an": 365.25, "h|min": 0.0}
ROLE_DAYS = {"died_days": 1, "died_months": 30.4375, "died_years": 365.25}
NEONATAL_DAYS = 28
OLDEST_DAYS = 60 * 365.25
# What forms write for an age that is not known, in any unit.
CODES = (97, 98, 99, 997, 998, 999, 9997, 9998, 9999)
# These are codes in fewer forms, so only a heap shows it.
RARER_CODES = (88, 888, 8888)
# A code is compared with the ages within this distance, and is a heap if this rare by chance.
_NEAR, _CHANCE = 30, 1e-4
_GROUP = re.compile(r"\d ?[a-z]* ?(-|–|to|a) ?\d|^(<|>|under|less|moins|menos|over|more)|\d ?\+")


def days_in(word: str) -> float:
    """The days in the unit that a word names."""
    return next((days for start, days in _DAYS.items() if re.match(start, word)), np.nan)


def days_of(answer: str, unit: float) -> tuple[float, float]:
    """The least and most days that an answer such as '3 mois', '< 1 month' or 'neonatal' means."""
    text = simplify(answer).replace(",", ".").replace("–", "-")
    text = re.sub(r"\b(one|une?|uno|um)\b", "1", text)
    text = re.sub(r"^(\d+) ?\+", r">\1", text)
    if words.is_neonatal(answer):
        return 0, NEONATAL_DAYS
    pairs = re.findall(r"(\d+\.?\d*)\s*([a-z]*)", re.sub(r"(?<=\d)\s*(a|to)\s+(?=\d)", "-", text))
    if not pairs or NO_ANSWER.search(text):
        return np.nan, np.nan
    units = [days_in(word) if word else np.nan for _, word in pairs]
    last = unit if np.isnan(units[-1]) and not pairs[-1][1] else units[-1]
    days = [float(n) * (u if word else last) for (n, word), u in zip(pairs, units, strict=True)]
    if re.match(r">|over|more|plus|mais|mas", text):
        return days[0], np.inf
    if re.match(r"<|under|less|moins|menos", text):
        return 0, days[0]
    if re.search(r"\d\s*[a-z]*\s*(-|a |to )\s*\d", text):
        return days[0], days[-1] + (last if last == 1 else 0)
    return sum(days), sum(days) + max(last, 1)


def ages_in(column: Column, role: str, whole: bool = False) -> Floats:
    """Ages in the unit of one of `ROLE_DAYS`. A label gives the least age that it allows."""
    unit = ROLE_DAYS[role]

    def least(label: str) -> float | None:
        days, _ = days_of(label, unit if re.fullmatch(r"[<>\d\s+–-]+", label) else np.nan)
        return None if np.isnan(days) else (days / unit + 1e-9) // 1

    ages = column.numbers(whole, least)
    used = [simplify(column.labels.get(code, "")) for code in np.unique(ages[~np.isnan(ages)])]
    unread = [label for label in used if label and least(label) is None]
    if 2 * len(unread) > len(used):
        ask(
            f"{column.where}: its labels are not understood, so its codes were taken for "
            f"{role[5:]}. If they are groups of ages, recode each to the start of its group."
        )
    return ages


def groups_in(column: Column, role: str) -> Floats:
    """The `INTERVAL` of each answer that is a group of ages, such as '1-11 months'; else NaN.

    A group holds its last age, but ends where another begins: '1-3' and '3-6' do not overlap.
    """
    if not column.says(_GROUP).any():
        return np.full((len(column.values), 3), np.nan)
    codes, answers = pd.factorize(column.lenient().as_written())
    spans = np.array([days_of(str(answer), ROLE_DAYS[role]) for answer in answers])
    limits = np.full((len(answers) + 1, 3), np.nan)
    for index, (answer, (least, most)) in enumerate(
        zip(map(simplify, answers), spans, strict=True)
    ):
        if not _GROUP.search(answer) or np.isnan(least):
            continue
        last = re.search(r"\d\D*(?:-|–|to|a) ?\d+\s*([a-z]*)", answer)
        step = (days_in(last[1]) if last[1] else ROLE_DAYS[role]) if last else 0
        most += step if step > 1 else 0
        following = spans[:, 0][(spans[:, 0] > least) & (spans[:, 0] >= most - step)]
        most = min(most, following.min(initial=OLDEST_DAYS))
        first, end = np.round(np.array([least, most]) / ROLE_DAYS["died_months"], 6)
        if np.ceil(end) - np.floor(first) > 1:
            limits[index] = first, end, 0
    return limits[codes]


def heaps(ages: Floats) -> list[int]:
    """The usual codes that are heaped among these numbers."""
    return [code for code in (*CODES, *RARER_CODES) if _is_heaped(ages, code)]


def _is_heaped(ages: Floats, code: int) -> bool:
    """Whether a number is far commoner than those around it, as a code is and an age is not."""
    near = (np.abs(ages - code) <= _NEAR) & ~np.isin(ages, CODES)
    seen, expected = (ages == code).sum(), (near.sum() + 0.5) / (2 * _NEAR)
    return bool(seen and special.pdtrc(seen - 1, expected) < _CHANCE)


def no_age(ages: Floats, role: str, account: FileAccount) -> Bools:
    """Which numbers, in the unit of one of `ROLE_DAYS`, are codes for unknown or are impossible.

    A code is an age if the user says so, or if the column has ages beyond it and it is no heap.
    """
    impossible = (ages < 0) | (ages * ROLE_DAYS[role] > OLDEST_DAYS)
    oldest = np.nanmax(ages[~impossible & ~np.isin(ages, CODES)], initial=0)
    stated = {answer for own in (role, "age_at_death") for answer in account.stated(own)}
    codes = [code for code in CODES if code > oldest] + heaps(ages)
    return impossible | np.isin(ages, [code for code in codes if str(code) not in stated])


def known_ages(column: Column, role: str, whole: bool = False) -> Floats:
    """Like `ages_in`, but missing for `no_age`. The account shows each such number."""
    ages = ages_in(column, role, whole)
    return np.where(column.guess(ages, no_age(ages, role, column.account), "no age"), np.nan, ages)


def marks_the_living(ages: Floats) -> Bools:
    """The rows of a code that is commoner than blanks, and so stands where no death is asked of."""
    values, counts = np.unique(ages[~np.isnan(ages)], return_counts=True)
    if not len(values) or counts.max() <= max(np.isnan(ages).sum(), len(ages) / 3):
        return np.zeros(len(ages), dtype=bool)
    usual = values[counts.argmax()]
    return (ages == usual) & (usual < 0 or bool(re.fullmatch(r"9+[6-9]|8+8", f"{usual:g}")))


def answers_a_death(column: Column) -> Bools:
    """Which rows of a death's age or date have any answer, if only "don't know"."""
    none = column.says(NOT_ASKED) | column.says(NO_VALUE) | is_blank(column.values)
    numbers = column.lenient().numbers()
    return ~none & ~marks_the_living(np.where(none, np.nan, np.nan_to_num(numbers)))


def names_a_unit(column: Column) -> Bools:
    """Which rows give the unit of an age at death, unless a form fills one in for everybody."""
    named = answers_a_death(column)
    return named if named.mean() < 0.5 else np.zeros(len(named), dtype=bool)


def in_units(age: Column, unit: Column | None) -> dict[str, Column]:
    """An age at death as a column for each unit. A number with no unit is in months.

    Anything longer, such as "1 year and 5 months" or "1-11 months", is left to `ages_in`.
    """
    if age.labels and unit is None:
        return {"died_months": age}
    codes, text = age.distinct()
    parts = text.map(simplify).astype("str").str.extract(r"^(\d+)(?:\.0)?\s*([a-z]*)$")
    hours = parts[1].fillna("").map(days_in) == 0
    number = parts[0].astype(float).mask(hours, parts[0].astype(float) // 24)
    units = parts[1].fillna("").map(lambda w: words.unit_of(w or "months")).mask(hours, "days")
    number, units = np.append(number, np.nan)[codes], np.append(units, "")[codes]
    if unit is None:
        age.account.means(age.name, "a bare number", "months")
    else:
        stated = unit.as_written().astype(object).mask(unknown := unit.says(NO_ANSWER))
        meant = {word: words.unit_of(simplify(word)) for word in stated.dropna().unique()}
        for word, meaning in meant.items():
            age.account.means(unit.name, word, meaning or "no unit")
        units = stated.map(meant).fillna("").to_numpy()
        number = np.where(np.isnan(number), age.lenient().numbers(), number)
        number[unknown] = np.nan
    remedy = "Say what it means, in reading.xlsx or in answers=."
    (unit or age).refuse(~np.isnan(number) & (units == ""), "a unit is not known", remedy, True)
    number = np.where((units == "weeks") & ~np.isin(number, CODES), 7 * number, number)
    units = np.where(units == "weeks", "days", units)
    values = {
        role: pd.Series(number, age.values.index).where(units == role[5:]) for role in ROLE_DAYS
    }
    if (longer := np.append(parts[0].isna() & (text != ""), False)[codes] & np.isnan(number)).any():
        values["died_months"] = values["died_months"].astype(object).mask(longer, age.values)
    return {role: replace(age, values=own, labels={}) for role, own in values.items()}
