"""Inter Aide's rules for cleaning a roster, with a log of every change."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

from underfive.core.births import INTERVAL, UNITS
from underfive.core.dates import DAYS_PER_MONTH, parse_month
from underfive.core.errors import DataError, counted, warn
from underfive.core.labels import simplify
from underfive.core.seeds import Seed, random_generator
from underfive.files.written_dates import calendar_dates, day_numbers, month_codes
from underfive.read.account import Account
from underfive.read.ages_at_death import no_age
from underfive.read.kinds.births.reader import mark_truncation
from underfive.read.kinds.field.children import (
    BIRTH,
    DEATH,
    DIED,
    INTERVIEW,
    NUMBERS,
    Children,
    window,
)
from underfive.read.kinds.field.deaths import find_stillbirths
from underfive.read.kinds.field.impute_dates import (
    DAY_DRAWN,
    age_limits,
    ages_at_death,
    impute_dates,
)
from underfive.read.options import Options

Cleaned = tuple[pd.DataFrame, pd.DataFrame, list[str]]
STILLBORN = "a stillbirth is no live birth"
_AGE_AT_DEATH = "a dead child's age is its age at death"
_AGE_MEANS_ALIVE, _AGE_OF_THE_DEAD = "has an age and no death", "the child is dead"
# The rules that turn on `age_means_alive`.
AGE_RULES = (_AGE_AT_DEATH, _AGE_MEANS_ALIVE, _AGE_OF_THE_DEAD)


def clean(answers: pd.DataFrame, name: str, account: Account, rules: Options) -> Cleaned:
    """The births, the log and the answers taken for stillbirths, from each child's answers."""
    children, rng = Children(answers), random_generator(cast(Seed, rules.seed))
    _set_interview(children, name, account, rules.date)
    _blank_impossible(children, account, has_ages=bool(set(DIED) & set(answers)))
    stillbirths = _drop_stillbirths(children, account, rules.stillbirth_answers)
    _settle_survival(children, rules.age_means_alive)
    _settle_years(children)
    if children.rows.empty:
        raise DataError(
            f"{name} has no child with a usable year of birth. Write years in full, and check the "
            "survey's date."
        )
    _settle_ages(children, name)
    limits = age_limits(children)
    impute_dates(children, rng)
    ages = ages_at_death(children, name, rng, rules.impute_ages, limits)
    _settle_cause(children)

    rows = children.rows
    for column, usable in (
        ("weight", rows.get("weight", 1) > 0),
        ("cluster", pd.notna(rows.get("cluster", 1))),
    ):
        bad = ~np.broadcast_to(usable, len(rows))
        children.refuse(bad, name, f"the {column} is blank or not above zero", "Fill it in.")
    births = pd.DataFrame(
        {
            "birth_month": month_codes(children[BIRTH]).astype(np.int64),
            "interview_month": month_codes(children[INTERVIEW]).astype(np.int64),
            "alive": children["alive"] == 1,
            "age_at_death": ages.months,
            "reported_age": ages.number,
            "reported_unit": pd.Categorical.from_codes(ages.unit, dtype=UNITS),
            **ages.intervals(),
            "weight": rows.get("weight", 1.0),
            "cluster": rows.get("cluster", rows["mother"]),
        }
    )
    used = [
        *NUMBERS,
        *INTERVAL,
        "row",
        "child",
        "weight",
        "cluster",
        "cause_other",
        "_unaged",
        "_answered",
    ]
    births = births.join(rows.drop(columns=used, errors="ignore"))
    births = births.loc[rows.sort_values(["row", "child"]).index].reset_index(drop=True)
    log = pd.concat(children.log).sort_values(["row", "child"], kind="stable", ignore_index=True)
    for rule, removed, added in deaths_by_rule(log[log["field"] == "alive"]).itertuples():
        if removed or added:
            warn(
                f"{name}: by the rule {rule!r}, {removed:,} children said to be dead were taken as "
                f"alive, and {added:,} said to be alive as dead."
                + (
                    " If those ages are ages at death, give age_means_alive=False."
                    if removed
                    else ""
                )
            )
    if edits := int((log["field"] != "child").sum() - (log["rule"] == DAY_DRAWN).sum()):
        warn(
            f"{name}: changed or imputed {counted(edits, 'answer')}, besides days of the month. "
            "The log lists them."
        )
    mark_truncation(births, name, programme=False)
    return births, log, stillbirths


def deaths_by_rule(log: pd.DataFrame) -> pd.DataFrame:
    """The deaths that each rule of a cleaning log `removed` and `added`."""
    survival = log["field"] == "alive"
    removed = (survival & (log["was"] == 0)) | ((log["field"] == "child") & (log["was"] == "dead"))
    counts = pd.DataFrame({"removed": removed, "added": survival & (log["was"] == 1)})
    return counts.groupby(log["rule"], sort=False).sum()


def _set_interview(
    children: Children, name: str, account: Account, date: str | Mapping[Any, str] | None
) -> None:
    blank, steps = np.isnan(children["interview_year"]), children.rows.get("step")
    if date is not None and not blank.any():
        account.warn_unused_option("date", date, "it holds its own interview dates")
    elif isinstance(date, Mapping):
        if steps is None:
            raise DataError(
                f"{name} has no column for the step. Give one date, or name that column."
            )
        for step, day in date.items():
            own = (steps.astype(object).map(simplify) == simplify(step)).to_numpy()
            children.rows.loc[blank & own, INTERVIEW] = _day(day)
    elif date is not None:
        children.rows.loc[blank, INTERVIEW] = _day(date)
        if steps is not None and steps[blank].nunique() > 1:
            raise DataError(
                f"{name} has several steps, and only the one date {date}. Give a day for each, as "
                "date={'baseline': '2018-12-16', ...}.",
                options=["date"],
            )
    remedy = "Give the survey's day, such as date='2018-12-16'."
    children.refuse(
        np.isnan(children["interview_year"]),
        name,
        "there is no date of interview",
        remedy,
        options=["date"],
    )
    children.rows[INTERVIEW] = calendar_dates(window(children[INTERVIEW])[1])


def _day(date: str) -> list[float]:
    parse_month(date)
    year, month, *day = map(int, str(date).split("-"))
    try:
        datetime.date(year, month, *day or [1])
    except ValueError as error:
        raise DataError(f"{date} is not a day. Write it like '2018-12-16'.") from error
    return [year, month, day[0] if day else np.nan]


def _drop_stillbirths(
    children: Children, account: Account, given: Sequence[str] | None
) -> list[str]:
    """Leave out the stillborn, unless they are said to be alive or to have lived a day."""
    causes = (
        children.rows.filter(["cause", "cause_other"]).astype(object).map(str, na_action="ignore")
    )
    stated = pd.Series(causes.to_numpy().ravel()).value_counts(sort=False)
    asked = children.rows[["stillbirth", "born_alive"]].notna().any(axis=None)
    chosen = causes["cause"].value_counts().index if "cause" in causes and not asked else None
    found = find_stillbirths(stated, given, account, account.columns.get("cause", "cause"), chosen)
    lived = (children[DIED] > 0).any(axis=1) | (children["alive"] == 1)
    said = (children.rows.pop("stillbirth") == 1) | (children.rows.pop("born_alive") == 0)
    children.drop((causes.isin(found).any(axis=1) | said).to_numpy() & ~lived, STILLBORN)
    return found


def _blank_impossible(children: Children, account: Account, has_ages: bool) -> None:
    """The slides' columns for a death hold an age wherever they hold no calendar year."""
    year = children["death_year"]
    as_age = (year < 60) | (np.isnan(year) & (not has_ages))
    for part, age in zip(DEATH, DIED, strict=True):
        if (year >= 1900).any():
            given = as_age & ~np.isnan(children[part])
            children.change(given, [age], children[part], "no calendar year, so read as an age")
        else:
            children.rows[age] = children.rows[age].fillna(children.rows[part].where(as_age))
        children.rows.loc[as_age, part] = np.nan
    for role in DIED:
        children.change(no_age(children[role], role, account), [role], np.nan, "not a possible age")
    wrong = (children["age"] < 0) | (children["age"] > 60)
    children.change(wrong, ["age"], np.nan, "not a possible age")
    for year_name, month, day in (BIRTH, DEATH):
        ago = children["interview_year"] - children[year_name]
        children.change((ago < -1) | (ago > 60), [year_name], np.nan, "not a possible year")
        children.change(
            (children[month] < 1) | (children[month] > 12), [month], np.nan, "not a month"
        )
        first, last = window(children[[year_name, month, day]] * [1, 1, np.nan])
        wrong = (children[day] < 1) | (children[day] > last - first + 1) | np.isnan(children[month])
        children.change(wrong, [day], np.nan, "not a day of a known month")


def _settle_survival(children: Children, age_means_alive: bool | None) -> None:
    death = children[[*DEATH, *DIED]]
    aged, alive = ~np.isnan(children["age"]), children["alive"]
    # A form may fill a living child's death with zeros, so zeros alone never overrule a "yes".
    died = np.where(alive == 1, (death > 0).any(axis=1), ~np.isnan(death).all(axis=1))
    zeros = died & ~(death > 0).any(axis=1)
    if np.isnan(alive).all() and len(zeros) > 20 and zeros.mean() > 0.5:
        raise DataError(
            "Most children's deaths are filled with zeros, and no column says who is alive. Blank "
            "them for the living, or name that column in columns={'alive': ...}.",
            options=["columns"],
        )
    causes = [name for name in ("cause", "cause_other") if name in children.rows]
    has_cause = children.rows[causes].notna().any(axis=1).to_numpy()
    sure = {None: has_cause, True: False, False: True}[age_means_alive]
    # An age or a date that could not be used still says that the child died.
    unknown = children.rows["_answered"].to_numpy() & ~died & (alive != 1)
    dead = aged & ~died & (alive == 0) & (sure | unknown)
    died |= unknown & ~dead
    # An age well short of the time since the birth is the age at death. Any other says nothing.
    early = dead & (children["age"] < children["interview_year"] - children["birth_year"] - 1)
    children.change(early, ["died_years"], children["age"] // 1, _AGE_AT_DEATH)
    children.rows["_unaged"] = dead
    children.change(aged & ~died & ~dead, ["alive"], 1, _AGE_MEANS_ALIVE)
    children.change(~aged & died, ["alive"], 0, "has a death and no age")
    if np.isnan(alive).all():
        children.change(~died, ["alive"], 1, "has no death")
        children.change(died, ["alive"], 0, "has a death")
    children.drop(np.isnan(children["alive"]), "not known to be alive or dead")
    alive = children["alive"] == 1
    children.rows[causes] = children.rows[causes].astype(object)
    children.change(alive, [*DEATH, *DIED, *causes], np.nan, "the child is alive")
    children.change(~alive, ["age"], np.nan, _AGE_OF_THE_DEAD)


def _settle_years(children: Children) -> None:
    reversed_ = children["death_year"] < children["birth_year"]
    children.change(
        reversed_, ["birth_year", "death_year"], np.nan, "died in a year before its birth"
    )
    children.drop(np.isnan(children["birth_year"]), "no year of birth")
    interview = day_numbers(children[INTERVIEW])
    # Fieldwork goes on after its first day, so a birth soon after that is real.
    children.drop(window(children[BIRTH])[0] > interview + 90, "born long after the survey")
    years = children["interview_year"] - children["birth_year"]
    unfit = (children["age"] > years) | (children["age"] < years - 1)
    children.change(unfit, ["age"], np.maximum(years, 0), "age does not fit the year of birth")
    backwards = window(children[DEATH])[1] < window(children[BIRTH])[0]
    same_month = children["death_month"] == children["birth_month"]
    children.change(backwards, ["death_day"], np.nan, "died before its birth")
    children.change(backwards & ~same_month, ["death_month"], np.nan, "died before its birth")


def _settle_ages(children: Children, name: str) -> None:
    """Compare each stated age at death with the dates."""
    stated, (born_from, born_to) = children[DIED], window(children[BIRTH])
    least = np.nan_to_num(stated * [365.25, DAYS_PER_MONTH, 1]).max(axis=1)
    children.refuse(
        least > day_numbers(children[INTERVIEW]) - born_from + 2 * 365.25,
        name,
        "the age at death is years more than the time since the birth",
        "If it is a year of death, write it in full, such as 2012. Otherwise correct it.",
    )
    died_from, died_to = window(children[DEATH])
    unit = np.select(
        [stated[:, 0] > 0, stated[:, 1] > 0, stated[:, 2] > 0], [365.25, DAYS_PER_MONTH, 1], 0
    )
    conflict = (least > died_to - born_from + 3) | (least + unit < died_from - born_to - 3)
    children.change(conflict, DIED, np.nan, "the age at death contradicts the dates, which decide")


def _settle_cause(children: Children) -> None:
    """Where the free text names one of the listed causes, that is the cause."""
    if not {"cause", "cause_other"} <= set(children.rows):
        return
    listed = {
        simplify(cause).lstrip("0123456789-. "): cause for cause in children.rows["cause"].dropna()
    }
    meant = children.rows["cause_other"].map(lambda text: listed.get(simplify(text)))
    children.change(meant.notna().to_numpy(), ["cause"], meant, "the other cause is a listed one")
