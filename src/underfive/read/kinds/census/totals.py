"""Read a published table of women and their children by age group, for Brass's method."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from underfive.core.births import Floats
from underfive.core.errors import DataError, format_list, refuse_rows
from underfive.core.labels import simplify
from underfive.files.account import Where, ask
from underfive.files.column import Column, is_blank
from underfive.files.privacy import quoted
from underfive.files.sources import Source, open_tables
from underfive.files.words import NO_ANSWER, TOTAL
from underfive.read import words
from underfive.read.account import Account, Counts
from underfive.read.combine import with_children_born
from underfive.read.kinds.census.reader import read_census
from underfive.read.options import Answers, Sheets, takes_mapping
from underfive.read.pipeline import read
from underfive.read.roles import Named, find_roles, names_in, require_named
from underfive.read.spec import File, Kind, declare
from underfive.read.workbook.load import MappingFile

# A row for all ages only counts the others again.
_ALL_AGES = re.compile(rf"{TOTAL.pattern}|^\D*$|^15\D+49\D*$")
_SHAPE = "Brass's method needs totals for the five-year groups 15-19 to 45-49"


def census_or_totals(
    source: Source,
    columns: Named | None,
    by: Sequence[str],
    decimal: str | None,
    encoding: str | None,
    where: Where,
    skip_bad_rows: bool,
) -> pd.DataFrame:
    """A census table that was saved, or else a table of totals."""
    with open_tables(source, Account(encoding=encoding)) as tables:
        saved = any("problem" in table.columns for table in tables)
    reader: Callable[..., pd.DataFrame] = read_census if saved else read_totals
    options = {"decimal": decimal, "encoding": encoding, "where": where}
    return reader(source, columns, by, skip_bad_rows=skip_bad_rows, **options)


@takes_mapping
def read_totals(
    source: Source,
    columns: Named | None = None,
    keep: Sequence[str] = (),
    *,
    mapping: MappingFile = None,
    answers: Answers = None,
    sheets: Sheets = None,
    decimal: str | None = None,
    where: Where = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """The `keep` columns, `age` (15, 20 ... 45), `women`, `children_born` and `children_dead`."""
    return read(TOTALS, **locals())


def _assign(file: File) -> File:
    table, named = file.table, file.named
    found = find_roles(table, words.TOTALS, named)
    if several := [role for role, names in found.items() if len(names) > 1]:
        raise DataError(
            f"{table.name} has several columns for {format_list(several)}. Name one in columns=, "
            "or list those to add up.",
            options=["columns"],
        )
    roles = {role: names[min(names)] for role, names in found.items()}
    require_named([table], named, [*roles, "area"])
    table, roles = with_children_born(table, roles)
    if {"children_dead", "children_alive"} <= set(roles):
        del roles["children_dead" if named.get("children_alive") else "children_alive"]
    table.account.use({role: [name] for role, name in roles.items()})
    filled = {"children_dead" if role == "children_alive" else role for role in roles}
    if missing := [role for role in list(words.TOTALS)[:4] if role not in filled]:
        advice = "A file of single women goes to read_census first."
        raise table.lacks(format_list(missing), missing[0], advice)
    areas = {name: table.require(name, "given in by") for name in file.options.keep}
    if area := names_in({"area": named.get("area")}):
        areas["area"] = table.require(area[0], "given for area")
    table.account.columns |= roles | areas
    table.account.use({"area": list(areas.values())})
    given = {role: (name,) for role, name in roles.items()}
    return replace(file, table=table, roles=given, kept=areas, counted=True)


def _totals(given: Mapping[str, Column]) -> dict[str, Floats]:
    counts = {role: column.numbers() for role, column in given.items() if role != "age"}
    if "children_alive" in counts:
        counts["children_dead"] = counts["children_born"] - counts.pop("children_alive")
    return {name: counts[name] for name in ("women", "children_born", "children_dead")}


def _count(file: File) -> pd.DataFrame:
    _, born, dead = _totals({r: column.lenient() for r, column in file.columns().items()}).values()
    age = file.column("age")
    sums = (age.says(_ALL_AGES) & ~age.says(NO_ANSWER)) | is_blank(age.values)
    rows = pd.DataFrame({"children": born, "deaths": dead}, file.frame.index)
    return rows.mul(~sums, axis=0)


def _decode(file: File) -> pd.DataFrame:
    table, years = file.table, file.column("age").lenient().numbers()
    # Single years are put into groups, if they are all there.
    if set(range(15, 50)) <= set(years):
        age = np.where((years >= 15) & (years < 50), years, np.nan)
    else:
        age = _age_groups(file.column("age"))
    file = file.without(np.isnan(age), "rows for totals or for ages outside 15 to 49")
    frame, age = file.frame, age[~np.isnan(age)]
    if frame.empty:
        raise DataError(f"{table.name} has no row for these ages. {_SHAPE}.")
    counts = _totals(file.columns())
    women, born, dead = counts.values()
    bad = ~((women > 0) & (dead >= 0) & (born >= dead))
    refuse_rows(
        bad, table.name, "a total is blank, negative or too high", "Correct it.", frame.index
    )
    areas = {name: _labels(table.column(frame, column)) for name, column in file.kept.items()}
    keys = pd.DataFrame(areas | {"age": pd.Series(age)})
    remedy = "Name the areas in by=, pick one with where=, or use read_census."
    refuse_rows(
        keys.duplicated(), table.name, "an age group is repeated", remedy, options=["where"]
    )
    totals = keys.assign(age=age // 5 * 5, **counts)
    return totals.groupby(list(keys), sort=False, dropna=False, as_index=False).sum()


def _labels(column: Column) -> pd.Series:
    labels = column.categories()
    text = column.values.dtype != "category" and labels.dtype == "category" and not column.labels
    return labels.astype("str") if text else labels


def _finish(totals: pd.DataFrame, file: File) -> pd.DataFrame:
    _check_shape(totals, file.table.name)
    file.account.used = Counts(totals["children_born"].sum(), totals["children_dead"].sum())
    file.account.rows_out = {"age groups": len(totals)}
    return totals


def _age_groups(column: Column) -> np.ndarray:
    """The first age of each row's group; NaN for a row that is about other ages, or about all."""
    codes, text = column.distinct()
    starts, other_shape = np.full(len(text) + 1, np.nan), np.zeros(len(text) + 1, dtype=bool)
    labels = {
        f"{float(code):g}": label
        for code, label in column.labels.items()
        if not isinstance(code, str)
    }
    for index, value in enumerate(text.str.removesuffix(".0")):
        word = simplify(labels.get(value, value))
        ages = [int(number) for number in re.findall(r"\d+", word)]
        if not ages or TOTAL.search(word) or NO_ANSWER.search(word):
            continue
        first, last = _span(word, ages)
        if last - first == 4 and first in range(15, 50, 5):
            starts[index] = first
        else:
            other_shape[index] = first <= 49 and last >= 15 and not (first <= 15 and last >= 49)
    if other_shape.any():
        found = format_list(map(quoted, text[other_shape[:-1]]))
        raise DataError(f"{column.where} has the ages {found}. {_SHAPE}. Regroup them.")
    return starts[codes]


def _span(word: str, ages: list[int]) -> tuple[int, int]:
    if len(ages) > 1:
        return ages[0], ages[1]
    if re.match(r"<|under|less|moins|menos", word):
        return 0, ages[0] - 1
    if re.search(r"\+|>|over|above|more|plus|mais|mas\b", word):
        return ages[0], 99
    return ages[0], ages[0] + 4 if ages[0] % 5 == 0 else ages[0]


def _check_shape(totals: pd.DataFrame, name: str) -> None:
    """Refuse means or shares in the place of totals, and wide groups that give only a first age."""
    sums = totals.groupby("age")[["women", "children_born", "children_dead"]].sum()
    women, born, dead = (sums[column] for column in sums)
    parity = (born / women).loc[25:]
    if len(parity) and not 0.2 < parity.max() < 15:
        raise DataError(
            f"{name} gives {parity.max():.2g} children to each woman, so it seems to hold means or "
            f"percentages. {_SHAPE}: multiply means by the numbers of women."
        )
    whole = (totals[["children_born", "children_dead"]] % 1 == 0).all()
    if 0 < dead.sum() < 0.002 * born.sum() or (
        whole["children_born"]
        and (totals["children_dead"] % 1 > 0).mean() > 0.5
        and dead.max() < 100
    ):
        raise DataError(f"{name}: the dead seem to be means or percentages. {_SHAPE}.")
    if dead.sum() > 0.6 * born.sum():
        raise DataError(
            f"{name}: most children are dead. If that column is the survivors, give "
            f"columns={{'children_alive': ..., 'children_dead': None}}.",
            options=["columns"],
        )
    gap = ~np.isin(women.index + 5, [*women.index, 50])
    if (gap & (women > 1.1 * women.shift())).any():
        raise DataError(f"{name} seems to have groups of ten years. {_SHAPE}.")
    if {15, 20} <= set(women.index) and (
        born[15] > 0.65 * women[15] or women[15] < 0.5 * women[20]
    ):
        ask(
            f"{name}: women aged 15-19 are few, or have many children. Does it hold all women? "
            "Brass's method needs the childless and the unmarried too."
        )


TOTALS: Kind[File, pd.DataFrame] = Kind(
    roles=declare(words.TOTALS | {"area": []}, counts=list(words.TOTALS)[1:]),
    aliases={"region": "area"},
    row="group",
    unique=("age",),
    skips={
        **dict.fromkeys(["cluster", "weight"], "its totals were made by their publisher"),
        "copies": "an age group that is there twice is refused",
    },
    likeness=lambda table, file: (len(find_roles(table, words.TOTALS, file.named)),),
    assign=_assign,
    count=_count,
    decode=_decode,
    finish=_finish,
)
