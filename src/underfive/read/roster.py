"""Read a field roster, wide or in linked tables, into one row for each child."""

import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, choose, refuse_rows, some, warn
from underfive.core.seeds import Seed
from underfive.field.forms import FormRules
from underfive.files.account import Account, Where
from underfive.files.column import Column, is_blank
from underfive.files.links import LINK, join, parent_of
from underfive.files.roles import find_roles, named_roles, require_named
from underfive.files.sources import Source, best_table, open_tables
from underfive.files.table import Table
from underfive.files.written_dates import month_number, read_dates
from underfive.read import words
from underfive.read.cleaning import Cleaned, Rules, clean
from underfive.read.layouts import SEX, one_row_per_child
from underfive.read.overlooked import Overlooked, drop_unfit
from underfive.read.steps import order_steps

_MOTHER: dict[str, Sequence[str]] = {**words.PLACE, **words.INTERVIEW}
_CHILD: dict[str, Sequence[str]] = {**words.CHILD, **words.DEATH}
_BORN = {"birth_date", "birth_year"}
_ONLY_MOTHERS = (
    "It seems to hold only a form's mothers: a CSV export leaves out the repeat sheet. Export all "
    "the tables, as XLSX or ZIP, or give that sheet in children=."
)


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
    """

    births: pd.DataFrame
    log: pd.DataFrame
    rules: FormRules = field(default_factory=FormRules)


def read_roster(
    source: Source,
    columns: Mapping[str, str | None] | None = None,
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
        `cluster`, `weight` and `interview_date`. For the child: `name` and `sex`; `birth_date`, or
        `birth_year`, `birth_month` and `birth_day`; `alive` and `age`; `death_date`, or
        `death_year`, `death_month` and `death_day`, or the age in `died_years`, `died_months` and
        `died_days`; `cause` and `cause_other`; `stillbirth` or `born_alive`. Inter Aide's Q19A to
        Q19G are recognised, and the usual names in French, Portuguese and Spanish.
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
    day_first, decimal, where, encoding, skip_bad_rows
        As for `read_births`.

    Examples
    --------
    >>> form = pd.DataFrame({"birth_year_1": [2016], "birth_month_1": [3], "alive_1": ["1-Sim"]})
    >>> read_roster(form.assign(cluster=1), seed=1, date="2018-12-16").births.birth_month.tolist()
    [1395]
    """
    named = named_roles(columns, _MOTHER | _CHILD, {})
    choose("age_means_alive", age_means_alive, (None, True, False))
    keep = [keep] if isinstance(keep, str) else list(keep)
    with Account(decimal, encoding, where, skip_bad_rows).kept() as account, ExitStack() as files:
        sources = [source] if children is None else [source, children]
        tables = [table for s in sources for table in files.enter_context(open_tables(s, account))]
        table, roles, frame = _load(tables, named, keep)

        rules = Rules(date, seed, impute_ages, stillbirth_answers, age_means_alive)

        def decode(rows: pd.DataFrame) -> Cleaned:
            problem, remedy = "a child has no mother", "Export all the form's tables together."
            refuse_rows(rows[LINK].isna(), table.name, problem, remedy, rows.index)
            given = {role: table.column(rows, name) for role, name in roles.items()}
            answers = _decode(given, day_first).assign(
                row=rows.index.get_level_values(0) + 1,
                child=rows.index.get_level_values(1),
                mother=pd.factorize(rows[LINK])[0] + 1
                if LINK in table.columns
                else rows[LINK].to_numpy() + 1,
            )
            return clean(answers, table.name, account, rules)

        def deaths(rows: pd.DataFrame) -> int:
            return _count_dead({r: table.column(rows, n).lenient() for r, n in roles.items()})

        births, log, still = account.settle(frame, decode, deaths)
        if len(births) > 5 and not births["alive"].any() and len(tables) > 1:
            raise DataError(
                f"{table.name} holds only dead children. If the living are in another repeat, put "
                "both in one table."
            )
        births = _nested(births, account)
        steps = order_steps(births, births["interview_month"].to_numpy(), order, account)
    used = {"births": len(births), "of which deaths": int((~births["alive"]).sum())}
    births.attrs |= {"file": account.file, "account": account.as_text(used)}
    births.attrs |= steps | {"stillbirth_answers": still}
    return Roster(births, log, FormRules(**steps, stillbirth_answers=still))


def _load(
    tables: Sequence[Table], named: Mapping[str, str | None], keep: Sequence[str]
) -> tuple[Table, dict[str, str], pd.DataFrame]:
    """The children's table with its parents' columns, each role's column, and a row per child."""
    sheet = best_table(tables, lambda t: (len(find_roles(t, _CHILD, named)),))
    blocks = find_roles(sheet, _CHILD, named)
    _check_children(sheet, blocks)
    if wide := any(len(blocks.get(role, ())) > 1 for role in _BORN):
        # Beside numbered children, a lone column with no number, such as age, is the mother's.
        hers = [
            b[1]
            for r, b in blocks.items()
            if list(b) == [1] and r not in named and not re.search(r"\d", b[1])
        ]
        blocks = find_roles(
            replace(sheet, columns=[c for c in sheet.columns if c not in hers]), _CHILD, named
        )
        sheet.account.ignored |= dict.fromkeys(hers, "has no child's number")
        _check_children(sheet, blocks)
    parent = parent_of(sheet, tables, lambda t: len(find_roles(t, _MOTHER, named)))
    if clash := [n for n in keep if n in _CHILD and (wide or (parent and parent[0].find(n)))]:
        raise DataError(
            f"The mother's {some(clash)} would be taken for her child's. Rename it to keep it."
        )
    joined = str(sheet.account.about) + (parent[0].name if parent else "")
    for other in tables:
        dated = other is not sheet and find_roles(other, _CHILD, named).keys() & _BORN
        if dated and other.name not in joined:
            warn(
                f"{other.name} has dates of birth too, but only {sheet.name} was read for children."
            )
    pointer = sheet.find("_parent_index") or sheet.find("PARENT_KEY")
    own = find_roles(sheet, _MOTHER, named, keep)
    if "weight" not in named and (
        pointer or re.search(r"\d", "".join(own.get("weight", {}).values()))
    ):
        own.pop("weight", None)  # Beside a child it may be the child's own.
    if pointer and not parent:
        warn(f"{sheet.name} is a repeat whose mothers' table is absent, so its columns are too.")
    above = find_roles(parent[0], _MOTHER, named, keep) if parent else {}
    roles = {role: found[min(found)] for role, found in (own | above).items()}
    require_named(tables, named, [*roles, *blocks])
    table = sheet
    if parent:
        first = [*(roles[role] for role in above), *filter(None, map(parent[0].find, keep))]
        table = join(sheet, *parent, parent_first=first)
    roles |= {name: table.require(name, "given in keep") for name in keep}
    in_blocks = [name for block in blocks.values() for name in block.values()]
    link = [LINK] if parent else [pointer] if pointer else []
    overlooked = Overlooked(table, [*in_blocks, *roles.values()], {*roles, *named})
    frame = table.load([*in_blocks, *roles.values(), *link], overlooked.watched)
    overlooked.warn("")
    for role in drop_unfit(table, frame, roles, named):
        del roles[role]
    frame[LINK] = (
        frame[link[0]] if parent else pd.factorize(frame[pointer])[0] if pointer else frame.index
    )

    stems = {block[min(block)]: block for block in blocks.values()}
    frame = one_row_per_child(frame, stems)
    table.account.count("children listed", len(frame))
    table.account.columns = roles | {role: some(b.values(), 2) for role, b in blocks.items()}
    return table, {r: b[min(b)] for r, b in blocks.items() if r != "name"} | roles, frame


def _nested(births: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Where villages are numbered anew in each area, the areas are strata that part them."""
    if "area" in births and "stratum" not in births:
        shared = births.groupby("cluster", observed=True)["area"].nunique() > 1
        if shared.mean() > 0.5:
            account.about["clusters"] = "numbered within areas"
            return births.assign(stratum=births["area"])
    return births


def _check_children(sheet: Table, blocks: Mapping[str, object]) -> None:
    if not blocks.keys() & _BORN:
        advice = (
            _ONLY_MOTHERS if sheet.find("_index") or sheet.find("KEY") else "Leave out its number."
        )
        raise sheet.lacks("the children's years of birth", "birth_year", advice)
    if not any(role.startswith(("death_", "died_")) for role in blocks) and "alive" not in blocks:
        raise sheet.lacks("which children died", "alive")


def _count_dead(given: Mapping[str, Column]) -> int:
    if "alive" in given:
        return int((given["alive"].yes_no() == 0).sum())
    died = [~is_blank(c.values) for r, c in given.items() if r.startswith(("death_", "died_"))]
    return int(np.any(died, axis=0).sum())


def _decode(given: Mapping[str, Column], day_first: bool | None) -> pd.DataFrame:
    """Numbers for the dates and ages, 1 or 0 for alive, and labels for the rest."""
    answers: dict[str, object] = {}
    written = [role for role in ("birth_date", "death_date", "interview_date") if role in given]
    for role, column in given.items():
        if role in ("alive", "born_alive", "stillbirth"):
            answers[role] = column.yes_no()
        elif role in ("age", "weight") or (
            role in _CHILD
            and role.startswith(("birth_", "death_", "died_"))
            and role not in written
        ):
            answers[role] = column.numbers(
                whole=role not in ("age", "weight"),
                words=month_number if role.endswith("_month") else None,
            )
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
    return pd.DataFrame(answers)
