"""Complete a roster's dates and ages at death, drawing what was not reported."""

import numpy as np

from underfive.core.births import INTERVAL, Floats
from underfive.core.dates import DAYS_PER_MONTH
from underfive.files.written_dates import calendar_dates, completed_months, day_numbers, month_codes
from underfive.read.kinds.births import ages as age_rules
from underfive.read.kinds.field.children import BIRTH, DEATH, DIED, INTERVIEW, Children, window

DAY_DRAWN = "day drawn from those possible"


def impute_dates(children: Children, rng: np.random.Generator) -> None:
    """Draw each date evenly from the days that its known parts, and the other events, allow."""
    interview = day_numbers(children[INTERVIEW])
    born_from, born_to = window(children[BIRTH])
    died_from, died_to = window(children[DEATH])
    # A stated age, at death or at the interview, narrows the birth if it agrees with the birth's
    # parts.
    stated = np.column_stack(
        [np.fmax(children["age"] // 1, children["died_years"]), children[DIED[1:]]]
    )
    units = np.array([365.25, DAYS_PER_MONTH, 1])
    least = np.nan_to_num(stated * units).max(axis=1)
    most = np.where(least > 0, least + units[(stated > 0).argmax(axis=1)], np.nan)
    first = np.fmax(
        born_from, np.floor(np.where(children["alive"] == 1, interview, died_from) - most) + 1
    )
    last = np.minimum(born_to, np.fmin(died_to, interview) - np.ceil(least))
    unaided = np.maximum(np.fmin(born_to, np.fmin(died_to, interview)), born_from)
    born = _draw(
        np.where(first <= last, first, born_from), np.where(first <= last, last, unaided), rng
    )
    born = np.minimum(born, interview)
    earliest = np.maximum(died_from, born)
    died = np.minimum(
        _draw(earliest, np.maximum(np.minimum(died_to, interview), earliest), rng), interview
    )
    for names, days in ((BIRTH, born), (DEATH, died)):
        known, dates = ~np.isnan(days), calendar_dates(days)
        for index, name in enumerate(names):
            blank = np.isnan(children[name])
            children.change(
                known & ~blank, [name], dates[:, index], "after the survey, so moved to its day"
            )
            rule = DAY_DRAWN if index == 2 else "month drawn from those possible"
            children.change(known & blank, [name], dates[:, index], rule)


def age_limits(children: Children) -> Floats:
    """The `INTERVAL` that the known parts of two dates leave, or NaN if it is under a week."""
    (born_from, born_to), (died_from, died_to) = window(children[BIRTH]), window(children[DEATH])
    first, last = died_from - born_to - 1, died_to - born_from + 1
    margin = np.minimum(born_to - born_from, died_to - died_from) + 1
    limits = np.column_stack([first, last, margin]) / DAYS_PER_MONTH
    return np.where((last - first > 7)[:, None], limits, np.nan)


def ages_at_death(
    children: Children, name: str, rng: np.random.Generator, impute: bool, limits: Floats
) -> age_rules.Ages:
    """From a stated age, in the largest unit that is not zero; or else from the two dates.

    Dates that were partly drawn give no report of an age, but the `limits` of what was known.
    """
    stated = children[DIED]
    largest = np.where((stated > 0).any(axis=1), (stated > 0).argmax(axis=1), 2)
    has_age = ~np.isnan(stated).all(axis=1)
    for index, column in enumerate(DIED):
        smaller = (stated[:, index] > 0) & (largest < index)
        children.change(smaller, [column], np.nan, "only the largest unit of age is kept")
    # "0 months" and "0 years" say less than "0 days".
    largest = np.where(
        np.isnan(stated[:, 2]) & (largest == 2), np.where(np.isnan(stated[:, 1]), 0, 1), largest
    )
    has_age &= (largest > 0) | (stated[:, 0] > 0)
    born, died = children[BIRTH], children[DEATH]
    dated = ~has_age & ~np.isnan(died[:, 0])
    number = np.where(
        has_age, stated[np.arange(len(stated)), largest], day_numbers(died) - day_numbers(born)
    )
    ages = age_rules.Ages(
        number, np.select([has_age, dated], [2 - largest, 0], -1), number, DAYS_PER_MONTH
    )
    ages.months = np.where(dated, completed_months(born, died), ages.months_reported())
    oldest = month_codes(children[INTERVIEW]) - month_codes(born)
    infant = (stated[:, 0] == 0) & np.isnan(ages.months)
    ages.months = np.where(infant, 0, ages.months)
    missing = (children["alive"] == 0) & np.isnan(ages.months)
    if not impute:
        children.refuse(
            missing & ~children.rows["_unaged"].to_numpy(),
            name,
            "a dead child has no usable date or age at death",
            "Fill it in, or have it imputed with impute_ages=True.",
            options=["impute_ages"],
        )
    children.rows["age_at_death"] = ages.months
    age_rules.impute_ages(ages, missing, oldest, rng)
    children.change(
        missing, ["age_at_death"], ages.months, "age at death drawn from other children's"
    )
    children.change(
        ages.months > oldest, ["age_at_death"], oldest, "after the survey, so moved to its day"
    )
    ages.months = children.rows.pop("age_at_death").to_numpy(float)
    groups = np.where(np.isnan(stated).all(axis=1, keepdims=True), np.nan, children[INTERVAL])
    ages.limits = np.where(dated[:, None], limits, groups)
    drawn = ~np.isnan(ages.limits[:, 0])
    ages.unit = np.select([drawn, infant], [-1, 2], ages.unit)
    ages.number = np.select([drawn, infant], [np.nan, 0], ages.number)
    return ages


def _draw(first: Floats, last: Floats, rng: np.random.Generator) -> Floats:
    return np.floor(first + rng.random(len(first)) * (last - first + 1))
