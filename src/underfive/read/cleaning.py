"""Inter Aide's rules for cleaning a roster, with a log of every change."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.births import UNITS, Bools, Floats
from underfive.core.dates import DAYS_PER_MONTH, parse_month
from underfive.core.errors import DataError, counted, refuse_rows, warn
from underfive.core.labels import simplify
from underfive.core.seeds import Seed, random_generator
from underfive.files.account import Account
from underfive.files.written_dates import calendar_dates, completed_months, day_numbers, month_codes
from underfive.read import ages as age_rules
from underfive.read.births import mark_truncation
from underfive.read.deaths import find_stillbirths

Cleaned = tuple[pd.DataFrame, pd.DataFrame, list[str]]
_PARTS = ("year", "month", "day")
_BIRTH, _DEATH, _INTERVIEW = (
    [f"{event}_{part}" for part in _PARTS] for event in ("birth", "death", "interview")
)
_DIED = ["died_years", "died_months", "died_days"]
_NUMBERS = [*_BIRTH, *_DEATH, *_INTERVIEW, *_DIED, "alive", "age"]
_DAY_DRAWN = "day drawn from those possible"
STILLBORN = "a stillbirth is no live birth"
_AGE_AT_DEATH = "a dead child's age is its age at death"
_AGE_MEANS_ALIVE, _AGE_OF_THE_DEAD = "has an age and no death", "the child is dead"
# The rules that turn on `age_means_alive`.
AGE_RULES = (_AGE_AT_DEATH, _AGE_MEANS_ALIVE, _AGE_OF_THE_DEAD)


@dataclass(frozen=True)
class Rules:
    """The options of `read_roster` that bear on cleaning."""

    date: str | Mapping[Any, str] | None
    seed: Seed
    impute_ages: bool
    stillbirth_answers: Sequence[str] | None
    age_means_alive: bool | None


class _Children:
    """The answers, which change only through `change` and `drop`, so that the log is whole."""

    def __init__(self, answers: pd.DataFrame) -> None:
        self.rows = answers.assign(**{name: np.nan for name in _NUMBERS if name not in answers})
        # Draws are made in this order, so that the order of the file's rows changes no rate.
        keys = [*_NUMBERS, *(name for name in ("weight", "cluster", "area") if name in answers)]
        extra = {name: np.nan for name in ("stillbirth", "born_alive") if name not in answers}
        self.rows = self.rows.sort_values(keys, ignore_index=True).assign(_unaged=False, **extra)
        self.log: list[pd.DataFrame] = []

    def __getitem__(self, names: str | list[str]) -> Floats:
        return self.rows[names].to_numpy(float, copy=True)

    def refuse(self, where: Bools, name: str, problem: str, remedy: str, **more: Any) -> None:
        labels = pd.MultiIndex.from_arrays([self.rows["row"] - 1, self.rows["child"]])
        refuse_rows(where, name, problem, remedy, labels, **more)

    def change(self, where: Bools, names: list[str], value: object, rule: str) -> None:
        for name in names if np.any(where) else ():
            was = self.rows[name]
            now = was.mask(where, value)
            changed = (was != now) & ~(was.isna() & now.isna())
            self._note(changed.to_numpy(), name, was, now, rule)
            self.rows[name] = now

    def drop(self, where: Bools, rule: str) -> None:
        self._note(
            where, "child", self.rows["alive"].map({0: "dead", 1: "alive"}), "left out", rule
        )
        self.rows = self.rows[~where].reset_index(drop=True)

    def _note(self, where: Bools, field: str, was: object, now: object, rule: str) -> None:
        if self.log and not np.any(where):
            return
        entries = self.rows[["row", "child"]].assign(field=field, was=was, now=now, rule=rule)
        self.log.append(entries[where].astype({"was": object, "now": object}))


def clean(answers: pd.DataFrame, name: str, account: Account, rules: Rules) -> Cleaned:
    """The births, the log and the answers taken for stillbirths, from each child's answers."""
    children, rng = _Children(answers), random_generator(rules.seed)
    _set_interview(children, name, rules.date)
    _blank_impossible(children, has_ages=bool(set(_DIED) & set(answers)))
    stillbirths = _drop_stillbirths(children, account, rules.stillbirth_answers)
    _settle_survival(children, rules.age_means_alive)
    _settle_years(children)
    if children.rows.empty:
        raise DataError(
            f"{name} has no child with a usable year of birth. Write years in full, and check the "
            "survey's date."
        )
    _settle_ages(children, name)
    vague = np.isnan(children["birth_month"] + children["death_month"])
    _impute_dates(children, rng)
    ages = _ages_at_death(children, name, rng, rules.impute_ages, vague)
    _settle_cause(children)

    rows = children.rows
    for column, usable in (
        ("weight", rows.get("weight", 1) > 0),
        ("cluster", pd.notna(rows.get("cluster", 1))),
    ):
        bad = ~np.broadcast_to(usable, len(rows))
        children.refuse(bad, name, f"the {column} is blank or not above zero", "Fill it in.")
    if "cluster" not in rows:
        warn(
            f"{name} has no clusters, so each mother is taken as sampled alone. If villages were "
            "sampled, the standard errors are too small."
        )
    births = pd.DataFrame(
        {
            "birth_month": month_codes(children[_BIRTH]).astype(np.int64),
            "interview_month": month_codes(children[_INTERVIEW]).astype(np.int64),
            "alive": children["alive"] == 1,
            "age_at_death": ages.months,
            "reported_age": ages.number,
            "reported_unit": pd.Categorical.from_codes(ages.unit, dtype=UNITS),
            "weight": rows.get("weight", 1.0),
            "cluster": rows.get("cluster", rows["mother"]),
        }
    )
    used = [*_NUMBERS, "row", "child", "weight", "cluster", "cause_other", "_unaged"]
    births = births.join(rows.drop(columns=used, errors="ignore"))
    births = births.loc[rows.sort_values(["row", "child"]).index].reset_index(drop=True)
    log = pd.concat(children.log).sort_values(["row", "child"], kind="stable", ignore_index=True)
    dropped = log[log["field"] == "child"]
    for rule, gone in dropped.groupby("rule"):
        if rule == STILLBORN:
            account.leave_out(len(gone), "stillbirths")
        else:
            dead = (gone["was"] == "dead").sum()
            account.leave_out(len(gone), f"children under the rule {rule!r}", dead)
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
    if edits := int((log["field"] != "child").sum() - (log["rule"] == _DAY_DRAWN).sum()):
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


def _set_interview(children: _Children, name: str, date: str | Mapping[Any, str] | None) -> None:
    blank, steps = np.isnan(children["interview_year"]), children.rows.get("step")
    if date is not None and not blank.any():
        warn(f"{name} holds its own interview dates, so date= was not used.")
    elif isinstance(date, Mapping):
        if steps is None:
            raise DataError(
                f"{name} has no column for the step. Give one date, or name that column."
            )
        for step, day in date.items():
            own = (steps.astype(object).map(simplify) == simplify(step)).to_numpy()
            children.rows.loc[blank & own, _INTERVIEW] = _day(day)
    elif date is not None:
        children.rows.loc[blank, _INTERVIEW] = _day(date)
        if steps is not None and steps[blank].nunique() > 1:
            warn(
                f"{name}: every step was given the one date {date}. If they were at different "
                "times their rates are wrong: give a day for each, as date={'baseline': ...}."
            )
    remedy = "Give the survey's day, such as date='2018-12-16'."
    children.refuse(
        np.isnan(children["interview_year"]),
        name,
        "there is no date of interview",
        remedy,
        options=["date"],
    )
    children.rows[_INTERVIEW] = calendar_dates(_window(children[_INTERVIEW])[1])


def _day(date: str) -> list[float]:
    parse_month(date)
    year, month, *day = map(int, str(date).split("-"))
    try:
        datetime.date(year, month, *day or [1])
    except ValueError as error:
        raise DataError(f"{date} is not a day. Write it like '2018-12-16'.") from error
    return [year, month, day[0] if day else np.nan]


def _drop_stillbirths(
    children: _Children, account: Account, given: Sequence[str] | None
) -> list[str]:
    """Leave out the stillborn, unless they are said to be alive or to have lived a day."""
    causes = (
        children.rows.filter(["cause", "cause_other"]).astype(object).map(str, na_action="ignore")
    )
    stated = pd.Series(causes.to_numpy().ravel()).dropna().unique()
    asked = children.rows[["stillbirth", "born_alive"]].notna().any(axis=None)
    chosen = causes["cause"].value_counts() if "cause" in causes and not asked else None
    found = find_stillbirths(stated, given, account, account.columns.get("cause", "cause"), chosen)
    lived = (children[_DIED] > 0).any(axis=1) | (children["alive"] == 1)
    said = (children.rows.pop("stillbirth") == 1) | (children.rows.pop("born_alive") == 0)
    children.drop((causes.isin(found).any(axis=1) | said).to_numpy() & ~lived, STILLBORN)
    return found


def _blank_impossible(children: _Children, has_ages: bool) -> None:
    """The slides' columns for a death hold an age wherever they hold no calendar year."""
    year = children["death_year"]
    as_age = (year < 60) | (np.isnan(year) & (not has_ages))
    for part, age in zip(_DEATH, _DIED, strict=True):
        if (year >= 1900).any():
            given = as_age & ~np.isnan(children[part])
            children.change(given, [age], children[part], "no calendar year, so read as an age")
        else:
            children.rows[age] = children.rows[age].fillna(children.rows[part].where(as_age))
        children.rows.loc[as_age, part] = np.nan
    limits = {"died_years": 60, "died_months": 96, "died_days": 997, "age": 60}
    for name, most in limits.items():
        values = children[name]
        wrong = (values < 0) | (values > most) | np.isin(values, (97, 98, 99))
        children.change(wrong, [name], np.nan, "not a possible age")
    for year_name, month, day in (_BIRTH, _DEATH):
        ago = children["interview_year"] - children[year_name]
        children.change((ago < -1) | (ago > 60), [year_name], np.nan, "not a possible year")
        children.change(
            (children[month] < 1) | (children[month] > 12), [month], np.nan, "not a month"
        )
        first, last = _window(children[[year_name, month, day]] * [1, 1, np.nan])
        wrong = (children[day] < 1) | (children[day] > last - first + 1) | np.isnan(children[month])
        children.change(wrong, [day], np.nan, "not a day of a known month")


def _settle_survival(children: _Children, age_means_alive: bool | None) -> None:
    death = children[[*_DEATH, *_DIED]]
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
    dead = aged & ~died & (alive == 0) & sure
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
    children.change(alive, [*_DEATH, *_DIED, *causes], np.nan, "the child is alive")
    children.change(~alive, ["age"], np.nan, _AGE_OF_THE_DEAD)


def _settle_years(children: _Children) -> None:
    reversed_ = children["death_year"] < children["birth_year"]
    children.change(
        reversed_, ["birth_year", "death_year"], np.nan, "died in a year before its birth"
    )
    children.drop(np.isnan(children["birth_year"]), "no year of birth")
    interview = day_numbers(children[_INTERVIEW])
    # Fieldwork goes on after its first day, so a birth soon after that is real.
    children.drop(_window(children[_BIRTH])[0] > interview + 90, "born long after the survey")
    years = children["interview_year"] - children["birth_year"]
    unfit = (children["age"] > years) | (children["age"] < years - 1)
    children.change(unfit, ["age"], np.maximum(years, 0), "age does not fit the year of birth")
    backwards = _window(children[_DEATH])[1] < _window(children[_BIRTH])[0]
    same_month = children["death_month"] == children["birth_month"]
    children.change(backwards, ["death_day"], np.nan, "died before its birth")
    children.change(backwards & ~same_month, ["death_month"], np.nan, "died before its birth")


def _settle_ages(children: _Children, name: str) -> None:
    """Compare each stated age at death with the dates."""
    stated, (born_from, born_to) = children[_DIED], _window(children[_BIRTH])
    least = np.nan_to_num(stated * [365.25, DAYS_PER_MONTH, 1]).max(axis=1)
    children.refuse(
        least > day_numbers(children[_INTERVIEW]) - born_from + 2 * 365.25,
        name,
        "the age at death is years more than the time since the birth",
        "If it is a year of death, write it in full, such as 2012. Otherwise correct it.",
    )
    died_from, died_to = _window(children[_DEATH])
    unit = np.select(
        [stated[:, 0] > 0, stated[:, 1] > 0, stated[:, 2] > 0], [365.25, DAYS_PER_MONTH, 1], 0
    )
    conflict = (least > died_to - born_from + 3) | (least + unit < died_from - born_to - 3)
    children.change(conflict, _DIED, np.nan, "the age at death contradicts the dates, which decide")


def _impute_dates(children: _Children, rng: np.random.Generator) -> None:
    """Draw each date evenly from the days that its known parts, and the other events, allow."""
    interview = day_numbers(children[_INTERVIEW])
    born_from, born_to = _window(children[_BIRTH])
    died_from, died_to = _window(children[_DEATH])
    # A stated age, at death or at the interview, narrows the birth if it agrees with the birth's
    # parts.
    stated = np.column_stack(
        [np.fmax(children["age"] // 1, children["died_years"]), children[_DIED[1:]]]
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
    for names, days in ((_BIRTH, born), (_DEATH, died)):
        known, dates = ~np.isnan(days), calendar_dates(days)
        for index, name in enumerate(names):
            blank = np.isnan(children[name])
            children.change(
                known & ~blank, [name], dates[:, index], "after the survey, so moved to its day"
            )
            rule = _DAY_DRAWN if index == 2 else "month drawn from those possible"
            children.change(known & blank, [name], dates[:, index], rule)


def _ages_at_death(
    children: _Children, name: str, rng: np.random.Generator, impute: bool, vague: Bools
) -> age_rules.Ages:
    """From a stated age, in the largest unit that is not zero; or else from the two dates.

    An infant's age is reported as "0 years" if that is all that is known, or if it comes from
    `vague` dates, whose months were drawn.
    """
    stated = children[_DIED]
    largest = np.where((stated > 0).any(axis=1), (stated > 0).argmax(axis=1), 2)
    has_age = ~np.isnan(stated).all(axis=1)
    for index, column in enumerate(_DIED):
        smaller = (stated[:, index] > 0) & (largest < index)
        children.change(smaller, [column], np.nan, "only the largest unit of age is kept")
    # "0 months" and "0 years" say less than "0 days".
    largest = np.where(
        np.isnan(stated[:, 2]) & (largest == 2), np.where(np.isnan(stated[:, 1]), 0, 1), largest
    )
    has_age &= (largest > 0) | (stated[:, 0] > 0)
    born, died = children[_BIRTH], children[_DEATH]
    dated = ~has_age & ~np.isnan(died[:, 0])
    number = np.where(
        has_age, stated[np.arange(len(stated)), largest], day_numbers(died) - day_numbers(born)
    )
    ages = age_rules.Ages(
        number, np.select([has_age, dated], [2 - largest, 0], -1), number, DAYS_PER_MONTH
    )
    ages.months = np.where(dated, completed_months(born, died), ages.months_reported())
    oldest = month_codes(children[_INTERVIEW]) - month_codes(born)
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
    age_rules.impute_ages(
        ages, missing, np.where(stated[:, 0] == 0, np.minimum(oldest, 11), oldest), rng
    )
    children.change(
        missing, ["age_at_death"], ages.months, "age at death drawn from other children's"
    )
    children.change(
        ages.months > oldest, ["age_at_death"], oldest, "after the survey, so moved to its day"
    )
    ages.months = children.rows.pop("age_at_death").to_numpy(float)
    infant = (missing & (stated[:, 0] == 0)) | (dated & vague & (ages.months < 12))
    ages.unit, ages.number = np.where(infant, 2, ages.unit), np.where(infant, 0, ages.number)
    return ages


def _settle_cause(children: _Children) -> None:
    """Where the free text names one of the listed causes, that is the cause."""
    if not {"cause", "cause_other"} <= set(children.rows):
        return
    listed = {
        simplify(cause).lstrip("0123456789-. "): cause for cause in children.rows["cause"].dropna()
    }
    meant = children.rows["cause_other"].map(lambda text: listed.get(simplify(text)))
    children.change(meant.notna().to_numpy(), ["cause"], meant, "the other cause is a listed one")


def _window(dates: Floats) -> tuple[Floats, Floats]:
    """The first and last day that a date can be, given its known parts."""
    year, month, day = dates.T
    first = day_numbers(
        np.column_stack([year, np.nan_to_num(month, nan=1), np.nan_to_num(day, nan=1)])
    )
    after = day_numbers(
        np.column_stack([year, np.nan_to_num(month, nan=12) + 1, np.ones(len(year))])
    )
    known = np.where(np.isnan(year), np.nan, 1)
    return first * known, np.where(np.isnan(day), after - 1, first) * known


def _draw(first: Floats, last: Floats, rng: np.random.Generator) -> Floats:
    return np.floor(first + rng.random(len(first)) * (last - first + 1))
