"""A census's rows, decoded into each woman's age, weight and children."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.births import Bools, Floats
from underfive.core.errors import DataError, warn
from underfive.core.labels import FEMALE, MALE, NOT_ASKED
from underfive.files.column import Column, is_blank
from underfive.files.words import NO_ANSWER
from underfive.read.kinds.births.layouts import SEX, ever_married_code, weights
from underfive.read.options import Options
from underfive.read.spec import File, total

ANSWERS = (
    "children_born",
    "children_dead",
    "children_alive",
    "sons_dead",
    "daughters_dead",
    "years_since_first_birth",
)
SUMS = ["women", "records", "squared_weights"]
NOT_FEMALE = "people who are not recorded as female"
# No woman has borne more, so 88, 98, 99 and the like are codes for no answer.
_MOST_CHILDREN = 40


def count_children(file: File) -> pd.DataFrame:
    """Each row's `children` and `deaths`, whoever it is for and whatever else is wrong with it."""
    given = {role: column.lenient() for role, column in file.columns().items()}
    many = given.get("records") or given.get("women")
    people = _row_totals(children_of(given, file.options), many.numbers() if many else 1)
    return people.set_axis(file.frame.index)


def _row_totals(answers: Mapping[str, Floats], records: Any) -> pd.DataFrame:
    born = answers["children_born"]
    dead = born - answers["children_alive"] if "children_alive" in answers else None
    return family_totals(born, answers.get("children_dead", dead), records)


def family_totals(born: Any, dead: Any, records: Any) -> pd.DataFrame:
    """The `children` and `deaths` of so many `records` of women."""
    return pd.DataFrame(
        {"children": born * records, "deaths": np.maximum(dead, 0) * records}, copy=False
    )


def decode_rows(file: File) -> pd.DataFrame:
    """The rows as numbers. `women` is missing for those who are not to be counted."""
    given = file.columns()
    age = given["age"].numbers(words=leading_number)
    amounts = {role: np.ones(len(age)) for role in ("weight", "women")}
    for role in given.keys() & set(SUMS):
        amounts[role] = given[role].numbers()
    if "weight" in given:
        amounts["weight"] = weights(given["weight"])
    female = is_female(given["sex"]) if "sex" in given else np.ones(len(age), dtype=bool)
    inside = female & (age >= 15) & (age < 50)
    for role in given.keys() & set(amounts):
        given[role].refuse(
            inside & ~(amounts[role] >= 0), f"{role} is blank or negative", "Correct it."
        )
    weight, women = amounts["weight"], amounts["women"]
    unknown, people = female & ~((age >= 0) & (age < 130)), np.nan_to_num(women)
    answers, records = children_of(given, file.options), amounts.get("records", women)
    families = _row_totals(answers, records)
    for who, rows in {
        NOT_FEMALE: ~female,
        "women of unknown age": unknown,
        "women under 15 or over 49": female & ~inside & ~unknown,
        "women with a weight of zero": inside & (weight * women == 0),
    }.items():
        file.account.leave_out(people[rows].sum(), who, total(families[rows]))
    if "women" in given and _are_totals(given["children_born"].lenient().numbers()[inside]):
        raise DataError(
            f"{given['children_born'].where}: children_born seems to be a total. Give each row's "
            "children per woman. Totals by age go to brass."
        )
    rows = pd.DataFrame(
        {
            "age": age // 5 * 5,
            **answers,
            "women": np.where(inside & (weight * women > 0), weight * women, np.nan),
            "records": records,
            "squared_weights": amounts.get("squared_weights", women * weight**2),
        }
    )
    return _with_never_married(rows, given)


def _are_totals(born: Floats) -> bool:
    large = (born > 99) & ~np.isin(born, (998, 999))
    return bool((born > 9999).any() or 2 * large.sum() > len(born))


def _with_never_married(rows: pd.DataFrame, given: Mapping[str, Column]) -> pd.DataFrame:
    """In an ever-married sample, each woman also stands for some who are taken as childless."""
    sample, factor = given.get("ever_married"), given.get("all_women_factor")
    name = given["age"].table
    more = factor.lenient().numbers() / 100 - 1 if factor else np.zeros(len(rows))
    if not (more > 0).any() or not factor:
        if sample and (sample.numbers(words=ever_married_code, otherwise=0) == 1).any():
            raise DataError(
                f"{name} has only ever-married women, and parities must be of all women. Give the "
                "file with its column awfactt."
            )
        return rows
    factor.refuse(~(more >= 0), "the factor is blank or under 100", "Correct it.")
    warn(f"{name} has only ever-married women. By {factor.name}, others were added as childless.")
    none = {column: 0.0 for column in (*ANSWERS, "records", "squared_weights") if column in rows}
    return pd.concat([rows, rows.assign(**none, women=rows["women"] * more)[more > 0]])


def children_of(given: Mapping[str, Column], options: Options) -> dict[str, Floats]:
    """The counts of children, NaN where there is no answer."""
    answers = {}
    for role in (role for role in ANSWERS if role in given):
        column = given[role]
        numbers = column.numbers(whole=role != "years_since_first_birth", words=leading_number)
        if column.labels:
            numbers = np.where(column.guess(numbers, column.worded(leading_number)), 999, numbers)
        if role.endswith("_dead") and options.blank_is_zero:
            numbers = np.where(is_blank(column.values), 0, numbers)
        if role == "children_born" and options.blank_is_childless:
            unasked = column.guess(numbers, numbers == 99, "no children")
            numbers = np.where(np.isnan(numbers) | unasked, 0, numbers)
        possible = (numbers >= 0) & (numbers <= _MOST_CHILDREN)
        column.guess(numbers, ~possible & ~np.isnan(numbers) & (numbers != 999))
        answers[role] = np.where(possible, numbers, np.nan)
    if "sons_dead" in answers:
        answers["children_dead"] = answers.pop("sons_dead") + answers.pop("daughters_dead")
    if "years_since_first_birth" in answers:
        answers["years_since_first_birth"] = answers["years_since_first_birth"] // 5 * 5
    return answers


def leading_number(label: str) -> float | None:
    """A number from a label such as '15-19', '3 children', 'no children' or 'unknown'."""
    if NO_ANSWER.search(label):
        return 99 if NOT_ASKED.search(label) else 999
    if label.startswith(
        ("no child", "less than 1", "under 1", "none", "aucun", "nenhum", "ningun")
    ):
        return 0
    found = re.fullmatch(
        r"(\d+)(\+| ?(-|to|a|–) ?\d+)?( or more)?( (child|children|years?|ans|anos|enfants?|"
        r"filhos?|hijos?))?",
        label,
    )
    return int(found[1]) if found else None


def is_female(column: Column) -> Bools:
    """By a word, a label, or the code 2."""

    def code(word: str) -> float | None:
        return 2 if word in FEMALE else 1 if word in MALE else 9 if NO_ANSWER.search(word) else None

    numbers = column.numbers(words=code, otherwise=None if not column.labels else 9)
    if (numbers == 0).any():
        raise DataError(
            f"{column.where}: sex is coded 0. Use 1 for male and 2 for female, or words."
        )
    for number, sex in SEX.items():
        for value in column.values[numbers == number].unique():
            column.account.means(column.name, column.labels.get(value, value), sex)
    return numbers == 2
