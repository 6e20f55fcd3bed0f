"""Find a form's questions among its columns, where they are numbered or carry a group's prefix."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from underfive.errors import DataError, some
from underfive.files.table import Table
from underfive.labels import simplify


def numbered(table: Table, stem: str) -> dict[int, str]:
    """The columns that are `stem` with a number anywhere in it. The bare name is number 1."""
    wanted = _squeezed(stem.replace("{n}", ""))
    found: dict[int, str] = {}
    # ODK Central puts a hyphen after a group's name, where Kobo puts a slash.
    between = "-" if "KEY" in table.columns else "/"
    for column in table.columns:
        for name in dict.fromkeys([column, column.rpartition(between)[2]]):
            numbers = [
                int(m[0])
                for m in re.finditer(r"\d+", name)
                if _squeezed(name[: m.start()] + name[m.end() :]) == wanted
            ]
            for number in [1] if _squeezed(name) == wanted else numbers[-1:]:
                if found.setdefault(number, column) != column or table.columns.count(column) > 1:
                    raise DataError(
                        f"{table.name}: {found[number]} and {column} could both be {stem} number "
                        f"{number}. Rename one."
                    )
    return found


def find_roles(
    table: Table,
    usual: Mapping[str, Sequence[str]],
    named: Mapping[str, str | None],
    taken: Sequence[str] = (),
) -> dict[str, dict[int, str]]:
    """Each role's columns by number: those that the user named, or else the usual ones.

    A column that the user named, or that is `taken`, plays no other role by a usual name.
    """
    roles, others = {}, {*taken, *(name for name in named.values() if name)}
    free = replace(table, columns=[column for column in table.columns if column not in others])
    for role, names in usual.items():
        stems = [str(named[role])] * bool(named[role]) if role in named else [role, *names]
        options = (numbered(free if place else table, stem) for place, stem in enumerate(stems))
        if found := next(filter(None, options), None):
            roles[role] = found
    return roles


def require_named(
    tables: Sequence[Table], named: Mapping[str, str | None], found: Sequence[str]
) -> None:
    """Refuse a column that the user named and that no table has."""
    if missing := [
        f"{name} (for {role})" for role, name in named.items() if name and role not in found
    ]:
        listings = " ".join(f"{table.name}: {table.listing()}" for table in tables)
        raise DataError(f"There is no column {some(missing)}. {listings}")


@lru_cache(10_000)
def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]+", "", simplify(name))
