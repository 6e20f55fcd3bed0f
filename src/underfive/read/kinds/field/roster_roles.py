"""Find a roster's children, in numbered columns or in a repeat, and their mothers' columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, counted, format_list
from underfive.files.account import KEPT, ask, object_to
from underfive.files.column import Column
from underfive.files.links import LINK, join, parent_of
from underfive.files.table import Table
from underfive.read import words
from underfive.read.checks.overlooked import drop_unfit
from underfive.read.kinds.births.layouts import one_row_per_child
from underfive.read.roles import Found, find_roles, require_named
from underfive.read.spec import File
from underfive.read.workbook.answers import UNIT

MOTHER: dict[str, Sequence[str]] = {**words.PLACE, **words.INTERVIEW, **words.MOTHER, "mother": ()}
CHILD: dict[str, Sequence[str]] = {**words.CHILD, **words.DEATH}
OF_A_DEATH = ("death_", "died_", "age_at_death")
_BORN = {"birth_date", "birth_year"}
_ONLY_MOTHERS = (
    "It seems to hold only a form's mothers: a CSV export leaves out the repeat sheet. Export all "
    "the tables, as XLSX or ZIP, or give that sheet in children=."
)


@dataclass(frozen=True, kw_only=True)
class RosterFile(File):
    """A roster, with each child's columns by role, and any column that points to the mother."""

    blocks: dict[str, Found]
    link: str | None
    # The children whom the mothers say they bore, less those who are listed.
    lacking: float = 0


def assign_roles(file: File) -> RosterFile:
    """The children's table with its parents' columns, and each role's column."""
    sheet, tables, keep = file.table, file.tables, file.options.keep
    named = {"mother": None} | dict(file.named)
    blocks = find_roles(sheet, CHILD, named)
    if any(role.startswith(("death_", "died_")) for role in blocks):
        named = dict.fromkeys(["age_at_death", UNIT]) | dict(named)
        blocks = find_roles(sheet, CHILD, named)
    sheet.account.use({role: block.values() for role, block in blocks.items()})
    _check_children(sheet, blocks)
    in_order = {
        len(b)
        for r, b in blocks.items()
        if isinstance(named.get(r), tuple)
        and not all(str(n) in b[n] or b[n] in sheet.account.places for n in b)
    }
    if in_order and in_order != {max(map(len, blocks.values()))}:
        raise DataError(
            f"{sheet.name}: the roles have different numbers of columns, and their names do not "
            "say which child each is for. Put the child's number at the end of each heading, or "
            "in the column Child of reading.xlsx."
        )
    if wide := any(len(blocks.get(role, ())) > 1 for role in _BORN):
        # Beside numbered children, a lone column with no number, such as age, is the mother's.
        hers = [
            b[1]
            for r, b in blocks.items()
            if list(b) == [1] and r not in named and not re.search(r"\d", b[1])
        ]
        blocks = find_roles(
            replace(sheet, columns=[c for c in sheet.columns if c not in hers]), CHILD, named
        )
        sheet.account.ignored |= dict.fromkeys(hers, "has no child's number")
        for name in hers:
            del sheet.account.roles[name]
        _check_children(sheet, blocks)
        sheet.account.places |= {name: n for b in blocks.values() for n, name in b.items()}
    parent = parent_of(sheet, tables, lambda t: len(find_roles(t, MOTHER, named)))
    if clash := [n for n in keep if n in CHILD and (wide or (parent and parent[0].find(n)))]:
        raise DataError(
            f"The mother's {format_list(clash)} would be taken for her child's. Rename it to keep "
            "it."
        )
    pointer = sheet.find("_parent_index") or sheet.find("PARENT_KEY")
    own = find_roles(sheet, MOTHER, named, keep)
    if "weight" not in named and (
        pointer or re.search(r"\d", "".join(own.get("weight", {}).values()))
    ):
        own.pop("weight", None)  # Beside a child it may be the child's own.
    if pointer and not parent:
        object_to(
            f"{sheet.name} is a repeat whose mothers' table is absent, and with it their weights, "
            "clusters and areas. Export all the tables, as XLSX or ZIP."
        )
    above = find_roles(parent[0], MOTHER, named, keep) if parent else {}
    roles = {role: found[min(found)] for role, found in (own | above).items()}
    require_named(tables, named, [*roles, *blocks])
    table = sheet
    if parent:
        first = [*(roles[role] for role in above), *filter(None, map(parent[0].find, keep))]
        table = join(sheet, *parent, parent_first=first)
    kept = {name: table.require(name, "given in keep") for name in keep}
    link = LINK if parent else pointer
    in_blocks = [name for block in blocks.values() for name in block.values()]
    file = replace(
        file,
        table=table,
        roles={role: (name,) for role, name in roles.items()},
        kept=kept,
        to_read=[*in_blocks, *roles.values(), *kept.values(), *filter(None, [link])],
    )
    return RosterFile(**vars(file), blocks=blocks, link=link)


def with_a_row_for_each_child(file: RosterFile) -> RosterFile:
    """Stack any numbered columns, and give each child its mother's number in `LINK`."""
    table, frame, account = file.table, file.frame, file.account
    roles = {role: names[0] for role, names in file.roles.items()}
    for role in drop_unfit(table, frame, roles, {*file.named, *file.kept}):
        del roles[role]
    account.use({role: [name] for role, name in roles.items()} | {KEPT: file.kept.values()})
    if mother := roles.pop("mother", None):
        mothers = table.column(frame, mother).identifiers()
        frame[LINK] = pd.factorize(mothers, use_na_sentinel=False)[0]
    elif file.link != LINK:
        frame[LINK] = pd.factorize(frame[file.link])[0] if file.link else frame.index
    born = roles.get("children_born")
    stated = table.column(frame, born).lenient().numbers() if born else np.nan
    borne = pd.Series(stated, frame.index).where(lambda n: n <= 30).groupby(frame[LINK]).first()
    frame = one_row_per_child(frame, {block[min(block)]: block for block in file.blocks.values()})
    account.count("children listed", len(frame))
    if born:
        _ask_of_listed(table.column(frame, born), frame[LINK])
        lacking = borne.sub(frame[LINK].value_counts().reindex(borne.index, fill_value=0)).sum()
        file = replace(file, lacking=lacking + _of_mothers_with_no_row(file, born, borne.index))
    listed = {role: format_list(block.values(), 2) for role, block in file.blocks.items()}
    account.columns = roles | file.kept | listed
    roles = {role: b[min(b)] for role, b in file.blocks.items() if role != "name"} | roles
    roles.pop("children_born", None)
    return replace(file, frame=frame, roles={role: (name,) for role, name in roles.items()})


def _of_mothers_with_no_row(file: RosterFile, born: str, listed: pd.Index) -> float:
    """The children of those mothers to whom no row of the repeat points."""
    above = [t for t in file.tables if t.name in file.table.joined[:1] and born in t.columns]
    if not above or file.options.where:
        return 0
    others = above[0].whole([born]).drop(listed, errors="ignore")
    numbers = above[0].column(others, born).lenient().numbers()
    return float(numbers[numbers <= 30].sum())


def _ask_of_listed(born: Column, mothers: pd.Series) -> None:
    """ODK keeps a repeat's rows when its count is lowered."""
    listed = mothers.groupby(mothers).transform("size").to_numpy()
    if too_many := mothers[listed > born.lenient().numbers()].nunique():
        ask(
            f"{born.where}: {counted(too_many, 'mother has', 'mothers have')} more children listed "
            "than born. A form keeps a child's row when the count is lowered: delete such rows."
        )


def _check_children(sheet: Table, blocks: Mapping[str, object]) -> None:
    if not blocks.keys() & _BORN:
        advice = (
            _ONLY_MOTHERS if sheet.find("_index") or sheet.find("KEY") else "Leave out its number."
        )
        raise sheet.lacks("the children's years of birth", "birth_year", advice)
    if not any(role.startswith(OF_A_DEATH) for role in blocks) and "alive" not in blocks:
        raise sheet.lacks("which children died", "alive")
