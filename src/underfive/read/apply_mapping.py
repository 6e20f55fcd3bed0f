"""A file's tables as the user says that they are to be read: its sheets, columns and answers."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from underfive.core.errors import DataError, format_list
from underfive.core.labels import name_key, simplify
from underfive.files.account import IGNORE, ask
from underfive.files.privacy import quoted
from underfive.files.table import Table
from underfive.files.words import answer_key
from underfive.read.combine import combined, named_once, stack_sheets, stack_steps
from underfive.read.options import Options
from underfive.read.roles import Named, named_roles, names_in
from underfive.read.spec import Kind, Type
from underfive.read.workbook.answers import (
    MEANINGS,
    NUMBER,
    UNIT,
    distinct_answers,
    drafted_meaning,
)
from underfive.read.workbook.load import NOT_YET, Reading


def apply_mapping(
    tables: Sequence[Table], kind: Kind[Any, Any], options: Options
) -> tuple[list[Table], dict[str, Any]]:
    """The tables, and the columns that are named for any roles."""
    account, roles = tables[0].account, kind.roles
    named = named_roles(options.columns, roles, kind.aliases)
    workbook = options.mapping if options.mapping and options.mapping.columns else None
    workbook = workbook and workbook.in_terms_of(kind.aliases)
    _yes_and_no(account.said, kind)
    if unknown := [role for role in options.answers or () if role not in roles]:
        raise DataError(
            f"answers= has the unknown role {format_list(unknown)}. Give {format_list(roles, 40)}."
        )
    # To say that the file has no cluster is to ignore a column of that name.
    account.use({IGNORE: [c for t in tables for r in named if not named[r] and (c := t.find(r))]})
    tables, by_sheet = stack_sheets(tables, options)
    if reading := workbook:
        named = dict.fromkeys(roles) | _as_the_workbook_says(tables, reading, roles, named) | named
        _place_children(tables, reading, kind)
    named |= by_sheet
    if reading:
        tables, named = stack_steps(tables, reading, named)
    for role, names in named.items():
        absent = [n for n in names or () if not any(table.find(n) for table in tables)]
        if isinstance(names, tuple) and absent:
            raise DataError(
                f"{account.file} has no column {format_list(absent)}, given for {role}."
            )
    # A whole name is that column, and no stem of numbered ones, unless the role has a series.
    for role, name in named.items():
        whole = isinstance(name, str) and any(table.find(name) for table in tables)
        if whole and role in roles and not roles[role].repeated:
            named[role] = (name,)
    named |= _units(tables, named) if UNIT in roles else {}
    for role in sorted(named, key=lambda role: role != IGNORE):
        own = names_in({role: named[role]})
        account.use({role: [found for t in tables for name in own if (found := t.find(name))]})
    if reading:
        _ask_of_new_answers(tables, reading)
    for role, names in named.items():
        if (
            isinstance(names, tuple)
            and len(names) > 1
            and role != IGNORE
            and not roles[role].repeated
        ):
            if roles[role].type not in (Type.COUNT, Type.LABEL, Type.IDENTIFIER):
                raise DataError(f"The role {role} takes one column, and not {format_list(names)}.")
            tables = [combined(table, names, roles[role].type is Type.COUNT) for table in tables]
            named[role] = (" + ".join(names),)
    return list(tables), named


def _as_the_workbook_says(
    tables: Sequence[Table], reading: Reading, roles: Collection[str], named: Named
) -> dict[str, Any]:
    """Next year's file may have fewer numbered columns, or new ones."""
    have = {name_key(name): name for table in tables for name in table.columns if name}
    said, overruled = reading.roles, set(map(name_key, names_in(named)))
    if unknown := [role for role in said if role not in roles]:
        raise DataError(
            f"{reading.name} has the role {format_list(unknown)}, which this kind of file lacks. "
            "Take all the roles from one kind, on its sheet Roles."
        )
    found = {}
    for role, names in said.items():
        present = [name for name in names if name_key(name) in have]
        if reading.version > 1:
            present.sort(key=lambda name: list(have).index(name_key(name)))
        if len(present) < len(names) and present:
            ask(
                f"{reading.name} has {format_list(n for n in names if n not in present)}, but not "
                "the file."
            )
        own = [have[name_key(n)] if not any(t.find(n) for t in tables) else n for n in present]
        found[role] = tuple(n for n in own or names if name_key(n) not in overruled) or None
    ignored = {
        name_key(h.column) for h in reading.columns if h.role == IGNORE and h.checked != NOT_YET
    }
    ignored -= overruled | set(map(name_key, names_in(found)))
    return found | {
        IGNORE: tuple(n for t in tables for n in named_once(t) if name_key(n) in ignored)
    }


def _yes_and_no(said: dict[str, dict[str, str]], kind: Kind[Any, Any]) -> None:
    """Said of a count, they are 1 and 0. Said of an age or a date, "no" is a blank."""
    meanings = {
        Type.COUNT: {"yes": "1", "no": "0"},
        Type.AGE_AT_DEATH: {"no": ""},
        Type.DATE: {"no": ""},
    }
    for role in said.keys() & kind.roles.keys():
        own = meanings.get(kind.roles[role].type, {})
        said[role] = {answer: own.get(meant, meant) for answer, meant in said[role].items()}


def _place_children(tables: Sequence[Table], reading: Reading, kind: Kind[Any, Any]) -> None:
    """Number the columns for each child. Without numbers, format 1 took them as it listed them."""
    account, order = tables[0].account, [name for table in tables for name in table.columns]
    own = [h for h in reading.columns if h.role in kind.roles and kind.roles[h.role].repeated]
    found = {h: name for h in own for table in tables if (name := table.find(h.column))}
    placed = sorted((h for h in found if h.child), key=lambda h: order.index(found[h]))
    children = list(dict.fromkeys(simplify(heading.child) for heading in placed))
    for heading in placed:
        child = simplify(heading.child)
        as_numbers = all(map(str.isdigit, children))
        account.places[found[heading]] = int(child) if as_numbers else children.index(child) + 1
    for role in dict.fromkeys(heading.role for heading in found):
        series = [heading for heading in found if heading.role == role]
        if 0 < len({(simplify(h.child), h.step) for h in series if h.child}) < len(series):
            raise DataError(f"{reading.name}: give each column for {role} a different Child.")
        names = [found[h] for h in series]
        numbered = all(re.search(r"\d", name) for name in names)
        if reading.version == 1 and not numbered and names != sorted(names, key=order.index):
            ask(
                f"{reading.name} lists {format_list(names)} in another order than the file, and "
                "they were taken for the children in that order. Was it sorted? Say which child "
                "each is for, in the column Child of a new draft."
            )


def _ask_of_new_answers(tables: Sequence[Table], reading: Reading) -> None:
    account = tables[0].account
    for role, answers in distinct_answers(tables, account.roles).items():
        asked = [a for a in answers if role in MEANINGS or not NUMBER.fullmatch(a)]
        unsaid = [a for a in asked if answer_key(a) not in account.stated(role)]
        if new := [a for a in unsaid if not drafted_meaning(role, a, account)]:
            ask(
                f"{reading.name} gives no meaning to the answer "
                f"{format_list(map(quoted, new), 10)} for {role}. Give it one, on the sheet "
                "Answers."
            )


def _units(tables: Sequence[Table], named: Mapping[str, Any]) -> dict[str, Any]:
    """Of the columns of an age at death, half may be numbers and half their units."""
    names = named.get("age_at_death")
    if not isinstance(names, tuple) or len(names) % 2 or named.get(UNIT):
        return {}

    def numeric(name: str) -> bool:
        table = next(table for table in tables if table.find(name))
        values = table.whole([str(table.find(name))]).iloc[:, 0].dropna().map(str).astype("str")
        return bool(values.str.contains(r"\d").any())

    ages = tuple(filter(numeric, names))
    units = tuple(name for name in names if name not in ages)
    return {"age_at_death": ages, UNIT: units} if len(ages) == len(units) else {}
