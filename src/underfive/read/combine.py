"""Put together what a file has apart: sheets, a column for each step, and parts of one count."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, check_choice, format_list
from underfive.core.labels import name_key
from underfive.files.account import IGNORE, ask
from underfive.files.column import is_blank
from underfive.files.privacy import quotable
from underfive.files.table import Table
from underfive.read.options import Options
from underfive.read.roles import LABELS
from underfive.read.words import step_rank
from underfive.read.workbook.load import SHEET_USES, Reading

SHEET, STEP = "(sheet)", "(step)"


def named_once(table: Table) -> list[str]:
    """The columns that no other is named like."""
    keys = list(map(name_key, table.columns))
    return [name for name, key in zip(table.columns, keys, strict=True) if keys.count(key) == 1]


def stack_sheets(
    tables: Sequence[Table], options: Options
) -> tuple[list[Table], dict[str, tuple[str]]]:
    """Without the sheets to ignore, and with those that are steps or areas made one table."""
    account, names = tables[0].account, [table.sheet for table in tables]
    for name in options.sheets or ():
        check_choice("sheets", name, names)
    uses = (options.mapping.sheets if options.mapping else {}) | dict(options.sheets or {})
    account.uses = {name: uses[name] for name in names if name in uses}
    for use in account.uses.values():
        check_choice("A sheet's use", use, SHEET_USES)
    if not (kept := [table for table in tables if uses.get(table.sheet) != IGNORE]):
        raise DataError(f"Every sheet of {account.file} is to be ignored. Say which to read.")
    parts = [table for table in kept if uses.get(table.sheet) in LABELS]
    if len(roles := {uses[table.sheet] for table in parts}) > 1:
        raise DataError("Sheets can be steps or areas, but not both. Put one in a column.")
    if not parts:
        return kept, {}

    def read(wanted: list[str]) -> Iterator[pd.DataFrame]:
        for part in parts:
            own = {found: name for name in wanted if (found := part.find(name))}
            rows = part.whole([*own, *named_once(part)])
            rows = rows[~np.all([is_blank(rows[name]) for name in rows], axis=0)]
            if lacking := [n for n in wanted if n not in own.values() and n != SHEET]:
                ask_of_lacking(part, lacking)
            rows = rows[list(own)].rename(columns=own).assign(**{SHEET: part.sheet})
            yield rows.reindex(columns=wanted)

    def ask_of_lacking(part: Table, lacking: list[str]) -> None:
        filled = {IGNORE, *map(account.roles.get, part.columns)}
        if used := [name for name in lacking if account.roles.get(name, IGNORE) not in filled]:
            ask(f"{part.name} lacks the column {format_list(used)}, which was taken as blank.")

    spellings = {
        name_key(n): n for part in reversed(parts) for n in part.columns if quotable(n, 300)
    }
    stack = replace(parts[0], name=account.file, columns=[*spellings.values(), SHEET], read=read)
    others = [table for table in kept if table not in parts]
    return [replace(stack, sample=None), *others], {roles.pop(): (SHEET,)}


def stack_steps(
    tables: Sequence[Table], reading: Reading, named: dict[str, Any]
) -> tuple[list[Table], dict[str, Any]]:
    """With the columns that are each for one step put one below another, and named anew."""
    stepped = [h for h in reading.columns if h.step and h.role not in (IGNORE, "")]
    if not stepped:
        return list(tables), named
    if "step" not in named or named["step"]:
        raise DataError(
            f"{reading.name} gives columns a Step, but this file has its steps in rows or sheets, "
            "or is of a kind that has none. Blank the column Step."
        )
    unsaid = [h for h in reading.columns if not h.step and h.role in {s.role for s in stepped}]
    if unsaid or len({h.step for h in stepped}) < 2:
        raise DataError(
            f"{reading.name}: give a Step to {format_list(h.column for h in unsaid) or 'more'} "
            "too. Where steps stand side by side, each of their columns needs one."
        )
    if shared := [h.column for h in reading.columns if not h.step and "deaths" in h.role]:
        ask(f"{reading.name} gives no Step to {format_list(shared)}, so it counts in every step.")
    table = max(tables, key=lambda table: sum(bool(table.find(h.column)) for h in stepped))
    found = {table.require(h.column, f"given a Step in {reading.name}"): h for h in stepped}
    # The columns that go below one another, by step: those of one role, and one child or place.
    stacks: dict[tuple[str, object], dict[str, str]] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for name in filter(found.get, table.columns):
        heading = found[name]
        seen[heading.role, heading.step] += 1
        place = heading.child or seen[heading.role, heading.step]
        stacks.setdefault((heading.role, place), {})[heading.step] = name
    merged = {" | ".join(stack.values()): stack for stack in stacks.values()}
    for (role, _), (name, stack) in zip(stacks, merged.items(), strict=True):
        named[role] = (*(n for n in named[role] or () if n not in found), name)
        table.account.use({role: stack.values()})
        if (first := next(iter(stack.values()))) in table.account.places:
            table.account.places[name] = table.account.places[first]

    def read(wanted: list[str]) -> Iterator[pd.DataFrame]:
        rows = table.whole([*found, *(name for name in wanted if name not in (*merged, STEP))])
        for step in dict.fromkeys(step for _, step in seen):
            own = {name: rows[stack[step]] for name, stack in merged.items() if step in stack}
            filled = ~np.all([is_blank(values) for values in own.values()], axis=0)
            yield (
                rows.drop(columns=list(found))
                .assign(**own, **{STEP: step})[filled]
                .reindex(columns=wanted)
            )

    labels = {name: table.labels.get(next(iter(s.values())), {}) for name, s in merged.items()}
    columns = [*(name for name in table.columns if name not in found), *merged, STEP]
    long = replace(
        table, columns=columns, read=read, labels={**table.labels, **labels}, sample=None
    )
    return [long if other is table else other for other in tables], named | {"step": (STEP,)}


def combined(table: Table, names: Sequence[str], add: bool) -> Table:
    """The table with one more column: the sum of some, or their labels joined."""
    whole, found = " + ".join(names), [name for name in map(table.find, names) if name]
    if len(found) < len(names):
        return table
    table.account.parts[whole] = tuple(found)
    if add:
        _ask_of_steps(table, found)

    def value(chunk: pd.DataFrame) -> Any:
        parts = [table.column(chunk, name) for name in found]
        if not add:
            text = [
                part.as_written().astype(object).map(str, "ignore").astype("str") for part in parts
            ]
            return text[0].str.cat(text[1:], sep=", ").to_numpy()
        # A blank beside a count is none, but "unknown" leaves the sum unknown.
        blank = np.array([is_blank(part.values) for part in parts])
        counts = np.where(blank, 0, [part.numbers() for part in parts])
        _ask_of_a_total(table, found, counts)
        return np.where(blank.all(axis=0), np.nan, counts.sum(axis=0))

    def read(wanted: list[str]) -> Iterator[pd.DataFrame]:
        needed = [*(name for name in wanted if name != whole), *found]
        for chunk in table.read(list(dict.fromkeys(needed))):
            yield chunk.assign(**{whole: value(chunk)})[wanted]

    return replace(table, columns=[*table.columns, whole], read=read)


def with_children_born(table: Table, roles: dict[str, str]) -> tuple[Table, dict[str, str]]:
    """Where a file counts the living and the dead and not the born, those are their sum."""
    if "children_born" in roles or not {"children_alive", "children_dead"} <= roles.keys():
        return table, roles
    table.account.use({role: [name] for role, name in roles.items()})
    table = combined(table, [roles["children_alive"], roles["children_dead"]], add=True)
    del table.account.parts[born := table.columns[-1]]
    return table, {r: name for r, name in roles.items() if r != "children_alive"} | {
        "children_born": born
    }


def _ask_of_steps(table: Table, names: Sequence[str]) -> None:
    ranks = {rank for rank in map(step_rank, names) if rank >= 0}
    years = {year for name in names for year in re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", name)}
    if len(ranks) > 1 or len(years) > 1:
        ask(
            f"{table.name}: {format_list(names)} were added up, but are named like different "
            "surveys. If they are, give each its Step in reading.xlsx."
        )


def _ask_of_a_total(table: Table, names: Sequence[str], counts: np.ndarray) -> None:
    counts = counts[:, ~np.isnan(counts).any(axis=0)]
    for name, own in zip(names, counts, strict=True) if len(names) > 2 else ():
        if own.sum() >= 20 and np.allclose(2 * own, counts.sum(axis=0)):
            ask(
                f"{table.name}: {name} is the sum of the columns that it was added to, so they are "
                "counted twice. Give the role to it, or to them."
            )
