"""Read a field roster, wide or in linked tables, into one row for each child."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.births import INTERVAL
from underfive.core.dates import decimal_year
from underfive.core.errors import (
    DataError,
    held_warnings,
    refuse_rows,
)
from underfive.core.seeds import Seed
from underfive.field.forms import FormRules
from underfive.files.account import Where, ask
from underfive.files.column import Column
from underfive.files.links import LINK
from underfive.files.sources import Source
from underfive.files.written_dates import NO_DATES, month_number, read_dates
from underfive.read.account import Account, Counts, too_many_lost
from underfive.read.ages_at_death import (
    ROLE_DAYS,
    ages_in,
    answers_a_death,
    groups_in,
    in_units,
    names_a_unit,
)
from underfive.read.checks.histories import check_births_listed
from underfive.read.kinds.births.layouts import SEX, weights
from underfive.read.kinds.births.reader import with_design_effect
from underfive.read.kinds.field.cleaning import STILLBORN, Cleaned, clean
from underfive.read.kinds.field.roster_roles import (
    CHILD,
    MOTHER,
    OF_A_DEATH,
    RosterFile,
    assign_roles,
    with_a_row_for_each_child,
)
from underfive.read.kinds.field.survey_rounds import order_steps
from underfive.read.options import Answers, Sheets, takes_mapping
from underfive.read.pipeline import read
from underfive.read.roles import Named, find_roles
from underfive.read.spec import Kind, declare
from underfive.read.workbook.answers import UNIT
from underfive.read.workbook.load import MappingFile

_STILLBORN = re.compile("^still(birth|born)$")


@dataclass(frozen=True)
class Roster:
    """A roster after cleaning.

    Attributes
    ----------
    births
        The births table, with `area`, `step`, `sex` and `cause` where the file has them.
    log
        Every change: the data `row` (of the children's sheet, for Kobo), the `child`'s number, the
        `field`, what it `was` and is `now`, and the `rule`. It holds respondents' answers.
    rules
        The `steps` from first to last, and the `stillbirth_answers`.
    tally
        The mothers, living children, deaths and stillbirths of each area and step, unweighted.
    """

    births: pd.DataFrame
    log: pd.DataFrame
    rules: FormRules = field(default_factory=FormRules)
    tally: pd.DataFrame = field(default_factory=pd.DataFrame)


@takes_mapping
def read_roster(
    source: Source,
    columns: Named | None = None,
    keep: Sequence[str] = (),
    *,
    seed: Seed,
    date: str | Mapping[Any, str] | None = None,
    children: Source | None = None,
    impute_ages: bool = False,
    day_first: bool | None = None,
    order: Sequence[Any] = (),
    stillbirth_answers: Sequence[str] | None = None,
    age_means_alive: bool | None = None,
    design_effect: float | str | None = None,
    mapping: MappingFile = None,
    answers: Answers = None,
    sheets: Sheets = None,
    decimal: str | None = None,
    where: Where = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> Roster:
    """Read and clean a roster of mothers and children by the rules of Inter Aide's slides.

    Parameters
    ----------
    source
        A table with a row for each mother and numbered columns for each child, or a Kobo workbook
        or ODK Central ZIP with a repeat of children, at any depth.
    columns
        The file's column for any role, without the child's number. For the mother: `area`, `step`,
        `cluster`, `weight`, `interview_date`, and `mother` where each row is a child.
        For the child: `name` and `sex`; `birth_date`, or
        `birth_year`, `birth_month` and `birth_day`; `alive` and `age`; `death_date`, or
        `death_year`, `death_month` and `death_day`, or the age in `died_years`, `died_months` and
        `died_days`, or in `age_at_death` with `age_at_death_unit`; `cause` and `cause_other`;
        `stillbirth` or `born_alive`. Inter Aide's Q19A to Q19G are recognised, and the usual names
        in French, Portuguese and Spanish. A list has a whole name for each child, in order.
    keep
        More of the mother's columns to carry over.
    seed
        Missing days and months are drawn from those that are possible, with this seed.
    date
        The day of the survey, such as "2018-12-16", if the file has no interview dates; or a
        day for each step.
    children
        The repeat sheet, if it is a file of its own.
    impute_ages
        Give a dead child with neither a date nor an age at death the age of another. By default
        such a child is an error.
    order, stillbirth_answers
        As for `read_households`. Stillbirths are left out of the births.
    age_means_alive
        Whether a child said to be dead, with an age but no date or age at death, is alive. True is
        Inter Aide's rule. By default a stated cause of death outweighs it. False never applies it.
    design_effect, mapping, answers, sheets, day_first, decimal, where, encoding, skip_bad_rows
        As for `read_births`.

    Examples
    --------
    >>> form = pd.DataFrame({"birth_year_1": [2016], "birth_month_1": [3], "alive_1": ["1-Sim"]})
    >>> read_roster(form.assign(cluster=1), seed=1, date="2018-12-16").births.birth_month.tolist()
    [1395]
    """
    return read(ROSTER, **locals())


def _count(file: RosterFile) -> pd.DataFrame:
    """The children who are said to be dead, or else have a death, before any cleaning."""
    dead = _has_death(file)
    if "alive" in file.roles:
        column = file.column("alive").lenient()
        alive = np.where(column.says(_STILLBORN), 0, column.yes_no())
        dead = np.where(np.isnan(alive), dead, alive == 0)
    return pd.DataFrame({"children": 1, "deaths": dead}, file.frame.index)


def _has_death(file: RosterFile) -> np.ndarray:
    found = np.zeros(len(file.frame), dtype=bool)
    for role in file.roles:
        if role.startswith(OF_A_DEATH):
            found |= (names_a_unit if role == UNIT else answers_a_death)(file.column(role))
    return found


def _cleaned(file: RosterFile) -> Cleaned:
    table, rows, options = file.table, file.frame, file.options
    problem = "a child has no mother, or her form is there twice"
    remedy = "Export all the form's tables together, with each form once."
    refuse_rows(rows[LINK].isna(), table.name, problem, remedy, rows.index)
    given = file.columns() | {name: table.column(rows, c) for name, c in file.kept.items()}
    dated = any(role.endswith("_date") for role in given)
    idle = options.day_first is not None and not dated
    file.account.warn_unused_option("day_first", idle, NO_DATES)
    mother = pd.factorize(rows[LINK])[0] if LINK in table.columns else rows[LINK].to_numpy()
    stated = _decode(given, options.day_first).assign(
        row=rows.index.get_level_values(0) + 1,
        child=rows.index.get_level_values(1),
        mother=mother + 1,
        _answered=_has_death(file),
    )
    return clean(stated, table.name, file.account, options)


def _finish(cleaned: Cleaned, file: RosterFile) -> Roster:
    (births, log, still), account, options = cleaned, file.account, file.options
    listed, name = _count(file), file.table.name
    _account_for(log, listed["deaths"], account)
    with held_warnings():
        for key in {"area", "step"} & file.roles.keys():
            listed[key] = file.column(key).categories().set_axis(listed.index)
    tally = _tally(listed, births, log)
    left = (log["field"] == "child") & (log["rule"] != STILLBORN)
    if left.sum() > max(len(listed) / 10, 5):
        ask(
            f"{name}: {left.sum():,} of {len(listed):,} children lack an answer that is needed, "
            "and were left out. Has a column no role?"
        )
    lost = tally.pop("listed").sum() - tally["stillbirths"].sum() - tally["deaths"].sum()
    if options.age_means_alive is None and too_many_lost(lost, lost + tally["deaths"].sum()):
        raise DataError(
            f"{name}: cleaning would take out most of the deaths, so there is no rate. Check the "
            "columns for alive and for age. If dead children have an age too, give "
            "age_means_alive=False.",
            options=["age_means_alive", "columns"],
        )
    if len(births) > 5 and not births["alive"].any() and len(file.tables) > 1:
        raise DataError(
            f"{name} holds only dead children. If the living are in another repeat, put both in "
            "one table."
        )
    check_births_listed(births, file.lacking, file)
    births = with_design_effect(_nested(births, account), file)
    years = decimal_year(births["interview_month"] + 0.5)
    steps = order_steps(births, years, options.order, account)
    dead = int((~births["alive"]).sum())
    account.rows_out = {"births": len(births), "of which deaths": dead}
    account.used = Counts(len(births), dead)
    births.attrs |= {"file": account.file} | steps | {"stillbirth_answers": still}
    return Roster(births, log, FormRules(**steps, stillbirth_answers=still), tally)


def _account_for(log: pd.DataFrame, listed_dead: pd.Series, account: Account) -> None:
    """Set each child that cleaning dropped, or whose survival it changed, against its last rule."""
    last = log[log["field"].isin(["child", "alive"])].drop_duplicates(["row", "child"], keep="last")
    before = listed_dead.reindex(pd.MultiIndex.from_arrays([last["row"] - 1, last["child"]]))
    last = last.assign(deaths=before.to_numpy(float) - (last["now"] == 0))
    for (rule, changed), own in last.groupby(["rule", "field"]):
        lost = Counts(len(own) if changed == "child" else 0, own["deaths"].sum())
        if changed == "alive":
            account.put_aside(f"children under the rule {rule!r}", lost)
        elif rule == STILLBORN:
            account.leave_out(len(own), "stillbirths")
            account.put_aside("stillborn children", lost)
        else:
            account.leave_out(len(own), f"children under the rule {rule!r}", lost)


def _tally(listed: pd.DataFrame, births: pd.DataFrame, log: pd.DataFrame) -> pd.DataFrame:
    """The births' plain counts, with the stillbirths and the deaths that the file `listed`."""
    keys = [key for key in ("area", "step") if key in listed]
    still = log[log["rule"] == STILLBORN]
    marked = listed.index.isin(list(zip(still["row"] - 1, still["child"], strict=True)))
    before = listed.assign(stillbirths=marked, listed=listed["deaths"] | marked, deaths=False)
    after = births.assign(mothers=~births["mother"].duplicated(), living=births["alive"])
    counts = ["mothers", "living", "deaths", "stillbirths", "listed"]
    counts = counts[1:] if births["mother"].is_unique else counts  # The rows may be children's.
    both = pd.concat(
        [
            t.reindex(columns=[*keys, *counts], fill_value=0)
            for t in (after.assign(deaths=~births["alive"]), before)
        ]
    )
    both = both.astype(dict.fromkeys(counts, int) | dict.fromkeys(keys, object)).reset_index(
        drop=True
    )
    return (
        both.groupby(keys or np.zeros(len(both)), sort=False, dropna=False)
        .sum()
        .reset_index(drop=not keys)
    )


def _nested(births: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Where villages are numbered anew in each area, the areas are strata that part them."""
    if "area" in births and "stratum" not in births:
        shared = births.groupby("cluster", observed=True)["area"].nunique() > 1
        if shared.mean() > 0.5:
            account.about["clusters"] = "numbered within areas"
            return births.assign(stratum=births["area"])
    return births


def _decode(given: Mapping[str, Column], day_first: bool | None) -> pd.DataFrame:
    """Numbers for the dates and ages, 1 or 0 for alive, and labels for the rest."""
    answers: dict[str, object] = {}
    if "age_at_death" in given:
        given = {**given, **in_units(given["age_at_death"], given.get(UNIT))}
    given = {role: column for role, column in given.items() if role not in ("age_at_death", UNIT)}
    groups = np.full((len(next(iter(given.values())).values), 3), np.nan)
    written = [role for role in ("birth_date", "death_date", "interview_date") if role in given]
    for role, column in given.items():
        if role == "alive" and (still := column.says(_STILLBORN)).any():
            answers[role] = replace(
                column, values=column.values.astype(object).mask(still, "no")
            ).yes_no()
            answers["born_alive"] = np.where(still, 0.0, 1.0)
        elif role in ("alive", "born_alive", "stillbirth"):
            answers[role] = column.yes_no()
        elif role in ROLE_DAYS:
            answers[role] = ages_in(column, role) // 1
            groups = np.fmax(groups, groups_in(column, role))
        elif role in ("age", "weight"):
            answers[role] = weights(column) if role == "weight" else column.numbers()
        elif role in CHILD and role.startswith(("birth_", "death_")) and role not in written:
            answers[role] = column.numbers(True, month_number if role.endswith("_month") else None)
        elif role not in written:
            answers[role] = column.categories(SEX if role == "sex" else None)
    for role, parts in zip(
        written, read_dates([given[r] for r in written], day_first), strict=True
    ):
        for index, part in enumerate(("year", "month", "day")):
            name = role.replace("date", part)
            answers[name] = np.where(
                np.isnan(parts[:, 0]), np.asarray(answers.get(name, np.nan)), parts[:, index]
            )
    return pd.DataFrame(answers | dict(zip(INTERVAL, groups.T, strict=True)))


ROSTER: Kind[RosterFile, Roster] = Kind(
    roles=declare(MOTHER | CHILD, repeated=CHILD),
    aliases={"date": "interview_date", "region": "area"},
    row="child",
    assumptions=("date", "day_first", "impute_ages", "age_means_alive"),
    likeness=lambda table, file: (len(find_roles(table, CHILD, file.named)),),
    assign=assign_roles,
    reshape=with_a_row_for_each_child,
    count=_count,
    decode=_cleaned,
    finish=_finish,
    main_table=lambda roster: roster.births,
)
