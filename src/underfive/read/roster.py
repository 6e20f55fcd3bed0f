"""Read a field roster, wide or in Kobo's two sheets, into one row for each child."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import pandas as pd

from underfive.errors import DataError, refuse_rows, some
from underfive.files.blocks import find_roles, require_named
from underfive.files.column import Column, is_blank
from underfive.files.sources import Source, best_table, open_tables
from underfive.files.table import Table
from underfive.files.written_dates import month_number, read_dates
from underfive.read.cleaning import clean
from underfive.read.layouts import SEX, named_roles
from underfive.seeds import Seed

_MOTHER: dict[str, Sequence[str]] = dict.fromkeys(
    ("area", "cluster", "weight", "interview_date"), ()
)
# The other names are those of Inter Aide's questionnaire.
_CHILD: dict[str, Sequence[str]] = {
    "name": ["Q19A"],
    "sex": ["Q19B"],
    "birth_date": ["date_of_birth"],
    "birth_day": ["Q19C_dias"],
    "birth_month": ["Q19C_mes"],
    "birth_year": ["Q19C_ano"],
    "alive": ["Q19D"],
    "age": ["Q19E"],
    "death_date": ["date_of_death"],
    "death_day": ["Q19F_dias", "Q19F_dia"],
    "death_month": ["Q19F_mes"],
    "death_year": ["Q19F_anos", "Q19F_ano"],
    "died_days": [],
    "died_months": [],
    "died_years": [],
    "cause": ["Q19G"],
    "cause_other": ["Q19G_outro"],
}
_UNKNOWN = ("dk", "don't know", "unknown", "nsp", "ne sait pas", "ns", "nao sabe", "?")


@dataclass(frozen=True)
class Roster:
    """A roster after cleaning.

    Attributes
    ----------
    births
        The births table, with `area`, `sex` and `cause` where the file has them.
    log
        Every change: the data `row` (of the children's sheet, for Kobo), the `child`'s number, the
        `field`, what it `was` and is `now`, and the `rule`. It holds respondents' answers.
    """

    births: pd.DataFrame
    log: pd.DataFrame


def read_roster(
    source: Source,
    columns: Mapping[str, str | None] | None = None,
    keep: Sequence[str] = (),
    *,
    seed: Seed,
    date: str | None = None,
    children: Source | None = None,
    impute_ages: bool = False,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> Roster:
    """Read and clean a roster of mothers and children by the rules of Inter Aide's slides.

    Parameters
    ----------
    source
        A table with a row for each mother and numbered columns for each child, or a Kobo workbook
        whose repeat sheet of children joins the mothers on `_parent_index`.
    columns
        The file's column for any role, without the child's number. For the mother: `area`,
        `cluster`, `weight` and `interview_date`. For the child: `name` and `sex`; `birth_date`, or
        `birth_year`, `birth_month` and `birth_day`; `alive` and `age`; `death_date`, or
        `death_year`, `death_month` and `death_day`, or the age in `died_years`, `died_months` and
        `died_days`; `cause` and `cause_other`. Inter Aide's Q19A to Q19G are recognised.
    keep
        More of the mother's columns to carry over.
    seed
        Missing days and months are drawn from those that are possible, with this seed.
    date
        The day of the survey, such as "2018-12-16", if the file has no interview dates.
    children
        The repeat sheet, if it is a file of its own.
    impute_ages
        Give a dead child with neither a date nor an age at death the age of another. By default
        such a child is an error.
    day_first, decimal
        As for `read_births`.

    Examples
    --------
    >>> form = pd.DataFrame({"birth_year_1": [2016], "birth_month_1": [3], "alive_1": ["1-Sim"]})
    >>> read_roster(form.assign(cluster=1), seed=1, date="2018-12-16").births.birth_month.tolist()
    [1395]
    """
    named = named_roles(columns, _MOTHER | _CHILD, {})
    with ExitStack() as files:
        tables = [
            t
            for s in (source, children)
            if s is not None
            for t in files.enter_context(open_tables(s, decimal))
        ]
        sheet = best_table(tables, lambda t: (len(find_roles(t, _CHILD, named)),))
        blocks, parent = find_roles(sheet, _CHILD, named), sheet.find("_parent_index")
        _check_children(sheet, blocks)
        parents = [
            t for t in tables if t is not sheet and t.find("_index") and not t.find("_parent_index")
        ]
        top = (
            best_table(parents, lambda t: (len(find_roles(t, _MOTHER, named)),))
            if parent and parents
            else sheet
        )
        own = {role: found[min(found)] for role, found in find_roles(top, _MOTHER, named).items()}
        require_named(tables, named, [*own, *blocks])
        own |= {
            name: top.require(name, "given in keep")
            for name in ([keep] if isinstance(keep, str) else keep)
        }
        in_blocks = [name for block in blocks.values() for name in block.values()]
        frame = sheet.load(
            [*in_blocks, *filter(None, [parent]), *(own.values() if top is sheet else ())]
        )
        mothers = (
            frame if top is sheet else top.load([top.require("_index", "of Kobo"), *own.values()])
        )
    place = (
        np.arange(len(frame))
        if top is sheet
        else _join(top, mothers, sheet.column(frame, str(parent)))
    )
    mother = pd.factorize(sheet.column(frame, parent).identifiers())[0] if parent else place

    numbers = sorted({number for block in blocks.values() for number in block})
    present = np.zeros((len(frame), len(numbers)), dtype=bool)
    for block in blocks.values():
        for number, name in block.items():
            present[:, numbers.index(number)] |= ~is_blank(frame[name])
    row, child = np.nonzero(present)
    if not len(row):
        raise DataError(
            f"{sheet.name}: no mother has a child. Check that the births were exported."
        )

    def stacked(block: Mapping[int, str]) -> Column:
        wide = np.column_stack(
            [
                frame[block[n]].to_numpy(object) if n in block else np.full(len(frame), None)
                for n in numbers
            ]
        )
        first = block[min(block)]
        values = pd.Series(wide[row, child], frame.index[row]).infer_objects()
        return sheet.column(values.to_frame(first), first)

    given = {role: stacked(block) for role, block in blocks.items() if role != "name"}
    given |= {role: top.column(mothers.iloc[place[row]], name) for role, name in own.items()}
    answers = _decode(given, day_first).assign(
        row=frame.index[row] + 1, child=np.array(numbers)[child], mother=mother[row] + 1
    )
    births, log = clean(answers, sheet.name, date, seed, impute_ages)
    births.attrs = {"file": tables[0].name.partition(", sheet")[0]}
    return Roster(births, log)


def _check_children(sheet: Table, blocks: Mapping[str, object]) -> None:
    if not blocks.keys() & {"birth_year", "birth_date"}:
        only_mothers = sheet.find("_index") and not sheet.find("_parent_index")
        raise DataError(
            f"{sheet.name} has no column for the children's years of birth. "
            + (
                "It seems to hold only Kobo's mothers: a CSV export leaves out the repeat sheet. "
                "Export as XLSX, or give that sheet in children=. Otherwise name"
                if only_mothers
                else f"Its columns are {some(sheet.columns, 15)}. Name"
            )
            + " the column, without its number, in columns={'birth_year': ...}."
        )
    if not any(role.startswith(("death_", "died_")) for role in blocks) and "alive" not in blocks:
        raise DataError(
            f"{sheet.name} does not say which children died. Name the columns in "
            f"columns={{'alive': ...}}."
        )


def _join(top: Table, mothers: pd.DataFrame, parent: Column) -> np.ndarray:
    index = top.column(mothers, top.require("_index", "of Kobo"))
    known = pd.Index(index.numbers(whole=True))
    index.refuse(
        known.duplicated() | known.isna(), "_index is blank or repeated", "Export the form again."
    )
    place = known.get_indexer(parent.numbers(whole=True))
    refuse_rows(
        place < 0,
        parent.where,
        "a child has no mother",
        "Export both sheets together.",
        parent.values.index,
    )
    return place


def _decode(given: Mapping[str, Column], day_first: bool | None) -> pd.DataFrame:
    """Numbers for the dates and ages, 1 or 0 for alive, and labels for the rest."""
    answers: dict[str, object] = {}
    written = [role for role in ("birth_date", "death_date", "interview_date") if role in given]
    for role, column in given.items():
        if role == "alive":
            answers[role] = column.yes_no()
        elif role in ("age", "weight") or (
            role in _CHILD
            and role.startswith(("birth_", "death_", "died_"))
            and role not in written
        ):
            answers[role] = column.numbers(
                whole=role not in ("age", "weight"),
                words=lambda w: np.nan if w in _UNKNOWN else month_number(w),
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
