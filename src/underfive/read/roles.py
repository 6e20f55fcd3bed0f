"""Find which of a table's columns play which role, by the user's names or else the usual ones."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from typing import Any

from underfive.core.errors import DataError, format_list
from underfive.core.labels import name_key
from underfive.files.account import IGNORE
from underfive.files.table import Table

# Text is a column's name without its number. A list has whole names.
Named = Mapping[str, str | Sequence[str] | None]
# One column can name both the area and the cluster, say. No other can play two roles.
LABELS = frozenset(
    {"area", "step", "cluster", "stratum", "region", "residence", "mother", "survey"}
)
# The columns that play one role together, by their number in the form or their place in a crossing.
Found = dict[int, str]


def numbered(table: Table, stem: str) -> Found:
    """The columns that are `stem` with a number anywhere in it. The bare name is number 1."""
    wanted = name_key(stem.replace("{n}", ""))
    found: Found = {}
    # ODK Central puts a hyphen after a group's name, where Kobo puts a slash.
    between = "-" if "KEY" in table.columns else "/"
    for column in _without_choices(tuple(table.columns)):
        for name in dict.fromkeys([column, column.rpartition(between)[2]]):
            if (number := _stems(name).get(wanted)) is None:
                continue
            if found.setdefault(number, column) != column or table.columns.count(column) > 1:
                raise DataError(
                    f"{table.name}: {found[number]} and {column} could both be {stem} number "
                    f"{number}. Rename one."
                )
    return found


@lru_cache(20)
def _without_choices(columns: tuple[str, ...]) -> list[str]:
    """A question with several answers has a column for each choice too, such as cause/1."""
    questions, from_kobo = set(columns), bool({"_index", "_uuid"} & set(columns))

    def is_choice(question: str, slash: str, choice: str) -> bool:
        return bool(slash) and (question in questions or (from_kobo and choice.isdigit()))

    return [column for column in columns if not is_choice(*column.rpartition("/"))]


@lru_cache(20_000)
def _stems(name: str) -> dict[str, int]:
    """The keys of a name without each of its numbers in turn, and that number."""
    numbers = re.finditer(r"\d+", name)
    stems = {name_key(name[: m.start()] + name[m.end() :]): int(m[0]) for m in numbers}
    return stems | {name_key(name): 1}


def listed(table: Table, names: Sequence[str]) -> Found:
    """Columns by the places given them, or by a number in which their names differ, or in order."""
    found, places = [name for name in map(table.find, names) if name], table.account.places
    if found and all(name in places for name in found):
        return dict(sorted((places[name], name) for name in found))
    if len({re.sub(r"\d+", "0", name) for name in found}) == 1:
        for numbers in zip(*(map(int, re.findall(r"\d+", name)) for name in found), strict=True):
            if len(set(numbers)) == len(found) > 1 and min(numbers) <= 1:
                return dict(zip(numbers, found, strict=True))
    return dict(enumerate(found, start=1))


def names_in(named: Named, but: Iterable[str] = ()) -> list[str]:
    """Every column that the user named, but for some roles."""
    given = [names for role, names in named.items() if names and role not in but]
    return [n for names in given for n in ([names] if isinstance(names, str) else names)]


def by_code(table: Table, code: str) -> list[Found]:
    """The columns of a programme's code. "a+b" is a crossing, and "a*" any name that begins so."""
    if code.endswith("*"):
        begun = [name for name in table.columns if name.upper().startswith(code[:-1])]
        return [{1: name} for name in sorted(begun, key=len)]
    names = [table.find(name) for name in code.split("+")]
    return [dict(enumerate(filter(None, names), start=1))] if all(names) else []


def role_choices(
    table: Table,
    usual: Mapping[str, Sequence[str]],
    named: Named,
    taken: Sequence[str] = (),
    *,
    codes: bool = False,
) -> dict[str, Iterator[Found]]:
    """Each role's candidates, best first: what the user named, or else what has a usual name.

    `codes` are matched whole. Other names are a form's questions, which also go by the role's own
    name. A column that the user named is guessed for no other role, and one that is `taken` only
    by that role's own name.
    """

    def without(names: Iterable[str]) -> Table:
        keys = set(map(name_key, names))
        own = [c for c in table.columns if name_key(c) not in keys] if keys else table.columns
        return replace(table, columns=own) if keys else table

    unnamed, or_label = without(names_in(named)), without(names_in(named, but=LABELS))
    free = without([*taken, *names_in(named)])

    def candidates(role: str) -> Iterable[Found]:
        if role not in named:
            own = or_label if role in LABELS else unnamed
            if codes:
                return chain.from_iterable(by_code(own, code) for code in usual[role])
            return chain([numbered(own, role)], (numbered(free, name) for name in usual[role]))
        if not (name := named[role]):
            return []
        if isinstance(name, list | tuple):
            return [listed(table, name)]
        if codes:
            return [{1: table.require(str(name), f"given for {role}")}]
        return [numbered(table, str(name))]

    return {
        role: filter(None, candidates(role))
        for role in {**usual, **(named if codes else {})}
        if role != IGNORE
    }


def find_roles(
    table: Table,
    usual: Mapping[str, Sequence[str]],
    named: Named,
    taken: Sequence[str] = (),
    *,
    codes: bool = False,
) -> dict[str, Found]:
    """The best of each role's `role_choices`, for the roles that have any."""
    choices = role_choices(table, usual, named, taken, codes=codes)
    return {role: best for role, found in choices.items() if (best := next(found, None))}


def named_roles(
    columns: Named | None, roles: Iterable[str], aliases: Mapping[str, str]
) -> dict[str, Any]:
    """Check the user's `columns=`, which maps roles to the file's columns."""
    if not isinstance(columns, Mapping | None):
        raise DataError("columns must map each role to a column, such as {'weight': 'wt'}.")
    named: dict[str, Any] = {}
    for role, name in (columns or {}).items():
        several = tuple(map(str, name)) if isinstance(name, list | tuple) else None
        named[aliases.get(str(role).lower(), role)] = several or (str(name) if name else None)
    if unknown := [role for role in named if role not in (*roles, IGNORE)]:
        raise DataError(
            f"columns= has the unknown role {format_list(unknown)}. Write the role first and the "
            f"file's column second. The roles are {format_list(roles, 40)}.",
            options=["columns"],
        )
    return named


def require_named(tables: Sequence[Table], named: Named, found: Sequence[str]) -> None:
    """Refuse a column that the user named and that no table has."""
    if missing := [
        f"{name} (for {role})"
        for role, name in named.items()
        if name and role not in (*found, IGNORE)
    ]:
        listings = " ".join(f"{table.name}: {table.listing()}" for table in tables)
        raise DataError(f"There is no column {format_list(missing)}. {listings}")
