"""Load the columns of a births file by role, falling back where a programme allows it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from underfive.core.errors import DataError, warn
from underfive.files.account import KEPT
from underfive.files.column import is_blank
from underfive.files.links import join
from underfive.files.table import Table
from underfive.read.ages_at_death import ROLE_DAYS
from underfive.read.kinds.births import layouts
from underfive.read.kinds.births.layouts import MICS, PLAIN, Layout
from underfive.read.roles import Named, role_choices
from underfive.read.spec import File

_NEEDED = {
    "the month of birth": ("birth_month", "birth_date", "imputed_birth_month"),
    "the month of the interview": ("interview_month", "interview_date"),
    "the age at death": (
        "age_at_death",
        "reported_age",
        "death_date",
        "death_month",
        "edited_age",
        *ROLE_DAYS,
    ),
}
_DESIGN = {"the sampling weight": ("weight",), "the cluster": ("cluster",)}
_AGES = (
    "age_at_death",
    "reported_age",
    "reported_unit",
    "edited_age",
    "edited_unit",
    "age_at_death_unit",
)
_RIVALS = {
    "birth_date": ("birth_month", "imputed_birth_month"),
    "interview_date": ("interview_month",),
    "death_date": (*_AGES, *ROLE_DAYS),
    "death_month": (*_AGES, *ROLE_DAYS, "death_date"),
    **dict.fromkeys(ROLE_DAYS, (*_AGES, "death_date", "death_month")),
}
Choices = dict[str, list[tuple[str, ...]]]
_MICS_WOMAN = ("HH1", "HH2", "LN")


@dataclass(frozen=True, kw_only=True)
class Loaded(File):
    """A births file, with its programme's layout and each role's `choices` of columns."""

    layout: Layout
    choices: Choices
    # Of a women's file: the columns for each birth, and its rows, the childless among them.
    blocks: dict[str, dict[int, str]]
    mothers: pd.DataFrame | None = None


def as_births(table: Table) -> Table:
    """The table with a women's file's numbered columns showing as one column each."""
    stems = {stem: block[min(block)] for stem, block in layouts.numbered_columns(table).items()}
    return replace(table, columns=[*table.columns, *stems]) if stems else table


def with_women(table: Table, others: Sequence[Table]) -> Table:
    """A MICS birth history with the columns that only its women's file has."""
    women = [
        other
        for other in others
        if other is not table
        and all(map(other.find, _MICS_WOMAN))
        and (other.find("wmweight") or other.find("WDOI"))
        and not MICS.has(other, "alive")
    ]
    women = [t for t in women if t.name.rpartition(", ")[2].lower().startswith("wm")] or women
    if (
        len(women) != 1
        or layouts.recognise(table) is not MICS
        or not all(map(table.find, _MICS_WOMAN))
    ):
        return table
    keys = [(table.require(n, "of MICS"), women[0].require(n, "of MICS")) for n in _MICS_WOMAN]
    return join(table, women[0], keys)


def assign_roles(file: File) -> Loaded:
    """Recognise the layout, and find the columns for its roles and those to keep."""
    table, named = with_women(file.table, file.tables), file.named
    blocks, table = layouts.numbered_columns(table), as_births(table)
    layout = layouts.recognise(table)
    found = role_choices(table, layout.codes, named, codes=True)
    choices = {
        role: [tuple(c.values()) for c in found[role]] for role in found if role not in named
    }
    choices |= {role: [tuple(c.values()) for c in found[role]] for role in named if role in found}
    choices = {role: options for role, options in choices.items() if options}
    choices = _named_first(choices, named, table.name)
    if choices.keys() & {"age_at_death", "reported_age", "death_date", "death_month"}:
        choices = {r: o for r, o in choices.items() if r not in ROLE_DAYS or r in named}
    table.account.programme = layout is not PLAIN
    table.account.use({role: options[0] for role, options in choices.items() if options})
    for event in ("birth", "interview", "death"):
        aged = event == "death" and choices.keys() & {"age_at_death", "reported_age", "death_date"}
        if aged or f"{event}_month" not in choices:
            choices = {
                r: o for r, o in choices.items() if r not in (f"{event}_year", f"{event}_month")
            }
    dated = [] if file.options.date is None else ["interview_date"]
    _check_needed(table, layout, {*choices, *dated}, named)

    names = {name: None for options in choices.values() for option in options for name in option}
    kept = {name: table.require(name, "given in keep") for name in file.options.keep}
    names |= dict.fromkeys(kept.values())
    table.account.use({KEPT: [name for name in names if name not in table.account.roles]})
    blocks = {stem: block for stem, block in blocks.items() if stem in names}
    wide = [column for block in blocks.values() for column in block.values()]
    file = replace(
        file,
        table=table,
        roles={role: options[0] for role, options in choices.items() if options},
        kept=kept,
        to_read=[*(name for name in names if name not in blocks), *wide],
    )
    return Loaded(**vars(file), layout=layout, choices=choices, blocks=blocks)


def with_a_row_for_each_birth(file: Loaded) -> Loaded:
    """Stack a women's file, and take for each role the first of its choices that is filled."""
    table, frame, blocks, layout, named = (
        file.table,
        file.frame,
        file.blocks,
        file.layout,
        file.named,
    )
    mothers = frame if blocks else None
    if blocks:
        frame = layouts.one_row_per_child(frame, blocks)
        table.account.count("births in the women's numbered columns", len(frame))
        labels = {stem: table.labels.get(block[min(block)], {}) for stem, block in blocks.items()}
        table = replace(table, labels={**table.labels, **labels})

    roles = {}
    for role, options in file.choices.items():
        usable = [option for option in options if _informative(frame, option, role)]
        if usable or role in named or role not in ("stratum", "region", "residence"):
            roles[role] = (usable or options)[0]
    for role in ("cluster", "stratum"):
        preferred = layout.roles.get(role, "").partition(" ")[0]
        used = " x ".join(roles.get(role, ()))
        if layout.name == "DHS" and used and role not in named and used.lower() != preferred:
            warn(f"{table.name} has no usable {preferred}, so each {role} is a value of {used}.")
    return replace(file, table=table, frame=frame, roles=roles, mothers=mothers)


def _named_first(choices: Choices, named: Named, name: str) -> Choices:
    """Of two ways to give one fact, the one that the user named puts out the one that we found."""
    for role, rivals in _RIVALS.items():
        found = [rival for rival in rivals if rival in choices and rival not in named]
        if not (named.get(role) and found):
            continue
        if role == "death_date" and "birth_date" not in choices:
            warn(f"{name}: the column for death_date was not used, because there is no birth_date.")
        else:
            choices = {other: options for other, options in choices.items() if other not in found}
    return choices


def _informative(frame: pd.DataFrame, names: Sequence[str], role: str) -> bool:
    """Old surveys leave design variables empty, or fill them with a single placeholder."""
    values = [frame[name][~is_blank(frame[name])] for name in names]
    if role in ("cluster", "stratum"):
        return all(len(v) == len(frame) for v in values) and any(v.nunique() > 1 for v in values)
    return all(len(column) for column in values)


def _check_needed(table: Table, layout: Layout, found: set[str], named: Named) -> None:
    design = {meaning: roles for meaning, roles in _DESIGN.items() if roles[0] not in named}
    for meaning, roles in (_NEEDED | (design if layout is not PLAIN else {})).items():
        if not found & set(roles):
            usual = " or ".join(n for role in roles for n in layout.roles.get(role, "").split()[:2])
            which = "the whole ZIP, with wm.sav" if layout is MICS else "a DHS or MICS births file"
            error = table.lacks(f"{meaning} ({usual})", roles[0], f"Or use {which}.")
            if "interview_month" in roles:
                raise DataError(
                    f"{error} Or give the month as date='2015-06'.", options=["columns", "date"]
                )
            raise error
