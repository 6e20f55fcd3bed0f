"""Find which of a table's columns play which role, by the user's names or else the usual ones."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from underfive.core.errors import DataError, some
from underfive.core.labels import name_key
from underfive.files.table import Table

Named = Mapping[str, str | None]
# The columns that play one role together, by their number in the form or their place in a crossing.
Found = dict[int, str]


def numbered(table: Table, stem: str) -> Found:
    """The columns that are `stem` with a number anywhere in it. The bare name is number 1."""
    wanted = name_key(stem.replace("{n}", ""))
    found: Found = {}
    # ODK Central puts a hyphen after a group's name, where Kobo puts a slash.
    between = "-" if "KEY" in table.columns else "/"
    for column in table.columns:
        for name in dict.fromkeys([column, column.rpartition(between)[2]]):
            numbers = [
                int(m[0])
                for m in re.finditer(r"\d+", name)
                if name_key(name[: m.start()] + name[m.end() :]) == wanted
            ]
            for number in [1] if name_key(name) == wanted else numbers[-1:]:
                if found.setdefault(number, column) != column or table.columns.count(column) > 1:
                    raise DataError(
                        f"{table.name}: {found[number]} and {column} could both be {stem} number "
                        f"{number}. Rename one."
                    )
    return found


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
    name. A question that the user named, or that is `taken`, plays no other role by a usual name.
    """
    others = {*taken, *named.values()}
    free = replace(table, columns=[column for column in table.columns if column not in others])

    def candidates(role: str) -> Iterable[Found]:
        if role in named and not named[role]:
            return []
        if role in named:
            name = str(named[role])
            return [
                {1: table.require(name, f"given for {role}")} if codes else numbered(table, name)
            ]
        if codes:
            return chain.from_iterable(by_code(table, code) for code in usual[role])
        return chain([numbered(table, role)], (numbered(free, name) for name in usual[role]))

    return {role: filter(None, candidates(role)) for role in {**usual, **(named if codes else {})}}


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
) -> dict[str, str | None]:
    """Check the user's `columns=`, which maps roles to the file's columns."""
    if not isinstance(columns, Mapping | None):
        raise DataError("columns must map each role to a column, such as {'weight': 'wt'}.")
    named = {aliases.get(str(role).lower(), role): name for role, name in (columns or {}).items()}
    if unknown := [role for role in named if role not in roles]:
        raise DataError(
            f"columns= has the unknown role {some(unknown)}. Write the role first and the file's "
            f"column second. The roles are {some(roles, 40)}.",
            options=["columns"],
        )
    return named


def require_named(tables: Sequence[Table], named: Named, found: Sequence[str]) -> None:
    """Refuse a column that the user named and that no table has."""
    if missing := [
        f"{name} (for {role})" for role, name in named.items() if name and role not in found
    ]:
        listings = " ".join(f"{table.name}: {table.listing()}" for table in tables)
        raise DataError(f"There is no column {some(missing)}. {listings}")
