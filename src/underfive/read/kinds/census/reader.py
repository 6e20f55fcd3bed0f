"""Stream a census's summary birth histories into weighted counts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from underfive.census.cells import parity_known
from underfive.core.births import Floats
from underfive.core.errors import DataError, counted, format_list, warn
from underfive.core.groups import codes_of, combine
from underfive.core.labels import simplify
from underfive.files.account import IGNORE, Where, ask
from underfive.files.column import is_blank, one_spelling, refuse_totals
from underfive.files.sources import Source
from underfive.files.table import Table
from underfive.read.account import Counts
from underfive.read.checks.result import ask_of_rounds
from underfive.read.combine import with_children_born
from underfive.read.kinds.births.layouts import of_couples
from underfive.read.kinds.census.blanks import refuse_blanks_for_zero
from underfive.read.kinds.census.rows import (
    ANSWERS,
    NOT_FEMALE,
    SUMS,
    count_children,
    decode_rows,
    family_totals,
    leading_number,
)
from underfive.read.options import Answers, Options, Sheets, takes_mapping
from underfive.read.pipeline import read
from underfive.read.roles import Named, find_roles, names_in
from underfive.read.spec import File, Kind, declare, total
from underfive.read.workbook.load import MappingFile

# Ours, IPUMS's, DHS's and MICS's. Until MICS6 the age was WB2, beside WB1Y, and WB4 was schooling.
ROLES = {
    "age": ("age", "v012", "WB2+WB1Y", "WB4"),
    "children_born": ("children_born", "CHBORN", "v201", "CEB"),
    "children_dead": ("children_dead", "CHDEAD", "CDEAD"),
    "children_alive": ("children_alive", "CHSURV", "v218", "CSURV"),
    "weight": ("weight", "PERWT", "v005", "wmweight"),
    "sons_dead": ("v206",),
    "daughters_dead": ("v207",),
    "women": ("women",),
    "sex": ("sex",),
    "area": (),
    "years_since_first_birth": ("years_since_first_birth",),
    "all_women_factor": ("awfactt",),
    "ever_married": ("v020",),
    "interview_month": ("v008",),
    "records": ("records",),
    "squared_weights": ("squared_weights",),
}
# The result has no column of its own for these, so one of that name may be kept.
_ONLY_READ = {"area", "all_women_factor", "ever_married", "interview_month"}
_TOP_CODE_RECORDS = 5
_UNSTATED, _DEAD_UNSTATED = "children born not stated", "children dead not stated"


@takes_mapping
def read_census(
    source: Source,
    columns: Named | None = None,
    keep: Sequence[str] = (),
    *,
    blank_is_childless: bool | None = None,
    blank_is_zero: bool | None = None,
    mapping: MappingFile = None,
    answers: Answers = None,
    sheets: Sheets = None,
    decimal: str | None = None,
    where: Where = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """Count the women aged 15 to 49 of a census by age group, children born and children dead.

    The file is read in parts, so memory does not grow with the number of women.

    Parameters
    ----------
    source
        A DataFrame, or a file of any format that `read_births` takes. IPUMS-International's names
        are recognised, and those of a DHS women's (IR) file and of MICS's `wm.sav`.
    columns
        The file's column for any role: `age`; `children_born`; `children_dead` or
        `children_alive`; and optionally `weight`, `sex` (2 or a word for female),
        `years_since_first_birth`, and `women`, the women that a row of a counted table stands for.
        A list of columns is added up, as for sons and daughters. `area` is kept under that name,
        and may be a list too, such as a province and a district.
    keep
        Columns to count by as well, such as the district.
    blank_is_childless, blank_is_zero
        Whether a blank or "not in universe" for children born, and a mother's blank for children
        dead, mean none. Enumerators often leave them so. False means "not stated", and leaves those
        women out. By default scattered blanks are left out and counted, and blanks that evidently
        stand for zero are refused.
    mapping, answers, sheets, decimal, where, encoding, skip_bad_rows
        As for `read_births`. Several samples in one file are an error, unless `where` picks one or
        `keep` keeps them apart.

    Returns
    -------
    pandas.DataFrame
        The `keep` columns; `age`, the first year of the five-year group; `children_born` and
        `children_dead` of each woman; the weighted `women`, unweighted `records` and
        `squared_weights`; and `problem`, which is empty where the answers can be used. Problems
        are also counted by age in a `DataWarning`.

    Examples
    --------
    >>> people = pd.DataFrame({"AGE": [22, 24, 31], "CHBORN": [2, 2, 4], "CHSURV": [1, 1, 4]})
    >>> read_census(people)[["age", "children_dead", "women"]].values.tolist()
    [[20.0, 1.0, 2.0], [30.0, 0.0, 1.0]]
    """
    return read(CENSUS, **locals())


@dataclass(frozen=True)
class _Part:
    """Some rows counted up, and the labelled codes for children born that they hold."""

    counts: pd.DataFrame
    codes: set[object]
    has_blanks: bool


def _likeness(table: Table, file: File) -> tuple[int, ...]:
    usual = [name for names in ROLES.values() for name in names]
    names = [*names_in(file.named, but=[IGNORE]), *usual, *file.options.keep]
    found = sum(map(bool, map(table.find, names)))
    return found > 1, not _of_children(table), not of_couples(table), found


def _assign(file: File) -> File:
    table, account, keep = file.table, file.account, file.options.keep
    if clash := set(keep) & {*ROLES, "problem"} - _ONLY_READ:
        raise DataError(
            f"keep= names {format_list(clash)}, which the census table uses. Leave it out."
        )
    keep = [*keep, *names_in({"survey": file.named.get("survey")})]
    kept = {name: table.require(name, "given in keep") for name in keep}
    account.use({"area": list(kept.values())})
    table, roles = _chosen_roles(
        table, {r: name for r, name in file.named.items() if r != "survey"}
    )
    kept |= {"area": roles.pop("area")} if "area" in roles else {}
    account.columns = roles | kept
    alive = file.options.blank_is_zero and "children_alive" in roles
    account.warn_unused_option("blank_is_zero", alive, "the file counts the living children")
    found = {role: (name,) for role, name in roles.items()}
    return replace(file, table=table, roles=found, kept=kept, counted="women" in roles)


def _decode(file: File) -> _Part:
    table, frame, born = file.table, file.frame, file.roles["children_born"][0]
    labels = {name: table.column(frame, column).as_written() for name, column in file.kept.items()}
    rows = pd.DataFrame(labels, pd.RangeIndex(len(frame))).join(decode_rows(file))
    counts = _count(rows.dropna(subset="women")).astype(dict.fromkeys(file.kept, object))
    if file.options.blank_is_childless and table.labels.get(born):
        return _Part(counts, set(frame[born].dropna().unique()), bool(is_blank(frame[born]).any()))
    return _Part(counts, set(), False)


def _merge(first: _Part, then: _Part) -> _Part:
    counts = _count(pd.concat([first.counts, then.counts], ignore_index=True))
    return _Part(counts, first.codes | then.codes, first.has_blanks or then.has_blanks)


def _finish(whole: _Part, file: File) -> pd.DataFrame:
    table, account = file.table, file.account
    if whole.counts.empty:
        raise DataError(
            f"{table.name} has no woman aged 15 to 49. Check the columns for age and sex."
        )
    if whole.has_blanks:
        _warn_of_hidden_codes(table, file.roles["children_born"][0], whole.codes)
    _ask_of_answers(file)
    refuse_blanks_for_zero(whole.counts, table.name, file.options)
    census = _mark_problems(_count(whole.counts))
    for name, column in file.kept.items():
        labels = census[name].infer_objects()
        labels = labels.map(str, na_action="ignore") if labels.dtype == object else labels
        place = f"{table.name}, column {column}"
        census[name] = one_spelling(labels, place, census["records"])
        refuse_totals(census[name], place)
    census = _count(census)
    _warn_of_problems(census, table.name, file.options)
    people = family_totals(census["children_born"], census["children_dead"], census["records"])
    account.used = total(people[census["problem"] == ""])
    for problem, rows in people[census["problem"] != ""].groupby(census["problem"]):
        account.put_aside(f"women with {problem}", total(rows))
    if account.set_aside.get(NOT_FEMALE, Counts()).children > account.used.children:
        ask(
            f"{table.name}: those who were left out as not female have more children than the "
            "women. If 1 means female, say so in reading.xlsx, or give "
            "answers={'sex': {1: 'female', 2: 'male'}}."
        )
    women = census["records"].groupby(census["problem"] != "").sum().round()
    account.rows_out = {
        "women": int(women.sum()),
        "of whom estimates leave out": int(women.get(True, 0)),
    }
    census.attrs = {"file": table.name}
    return census


def _ask_of_answers(file: File) -> None:
    table, kept = file.table, list(file.kept.values())
    given = {role: column.lenient() for role, column in file.columns().items()}
    if "interview_month" in given:
        dated = file.frame[kept].assign(interview_month=given["interview_month"].numbers())
        ask_of_rounds(dated, kept, table.name)
    open_ended = [
        given[r].says(re.compile(r"\d ?\+")).any()
        for r in ("children_born", "children_alive")
        if r in given
    ]
    if open_ended == [True, True] and not table.account.programme:
        ask(
            f"{table.name}: children born and alive share a top code, such as 8+, so the largest "
            "families seem to have lost none. Use only the younger mothers, or give children dead."
        )


def _of_children(table: Table) -> bool:
    """DHS's files of births, children and pregnancies repeat the mother's answers in each row."""
    return bool(table.find("v012")) and any(map(table.find, ("b3", "bidx", "p3", "pidx")))


def _warn_of_hidden_codes(table: Table, column: str, seen: set[object]) -> None:
    """A code that SPSS or Stata declares missing is read as a blank, and only its label is left."""
    if hidden := [
        repr(label)
        for code, label in table.labels[column].items()
        if code not in seen and leading_number(simplify(label)) == 999
    ]:
        ask(
            f"{table.name}, column {column}: if {format_list(hidden)} is declared as a missing "
            "value, those women were taken as childless with the blanks. Recode it as a plain 98."
        )


def _chosen_roles(table: Table, named: Named) -> tuple[Table, dict[str, str]]:
    roles = {role: found[1] for role, found in find_roles(table, ROLES, named, codes=True).items()}
    if _of_children(table) and not named.get("children_born"):
        raise DataError(
            f"{table.name} has a row for each child, and none for a childless woman. Use the "
            "survey's women's (IR) file."
        )
    table, roles = with_children_born(table, roles)
    by_sex = {"sons_dead", "daughters_dead"}
    if any(map(named.get, by_sex)):
        if lacking := by_sex - set(roles):
            raise table.lacks(format_list(lacking), lacking.pop())
        roles = {r: name for r, name in roles.items() if r != "children_dead" or r in named}
    if by_sex <= set(roles) and "children_dead" not in roles and not named.get("children_alive"):
        roles.pop("children_alive", None)
    else:
        roles = {role: name for role, name in roles.items() if role not in by_sex}
    if "children_dead" in roles and "children_alive" in roles:
        del roles["children_dead" if named.get("children_alive") else "children_alive"]
    table.account.use({role: [name] for role, name in roles.items()})
    born = roles.get("children_born", "").lower()
    table.account.programme = born in ("chborn", "v201") or (
        born == "ceb" and bool(table.find("wmweight"))
    )
    filled = {*roles, "children_dead"} if "sons_dead" in roles else set(roles)
    for choices in (["age"], ["children_born"], ["children_dead", "children_alive"]):
        if filled.isdisjoint(choices):
            raise table.lacks(" or ".join(choices), choices[0])
    return table, roles


def _count(rows: pd.DataFrame) -> pd.DataFrame:
    """Add up the rows that are alike in everything but their counts."""
    keys = rows.columns.drop(SUMS)
    group, first = combine(*(codes_of(rows[name]) for name in keys))
    sums = {name: np.bincount(group, rows[name].to_numpy(float), len(first)) for name in SUMS}
    return rows[keys].iloc[first].reset_index(drop=True).assign(**sums)


def _mark_problems(counts: pd.DataFrame) -> pd.DataFrame:
    born, top_coded = counts["children_born"], np.zeros(len(counts), dtype=bool)
    if "children_alive" in counts:
        alive = counts.pop("children_alive")
        # A true greatest value is rare. One that many women share, with more born, is a ceiling.
        at_top = (alive == alive.max()) & (born > alive) & (10 <= alive.max() < born.max())
        if counts["records"][at_top].sum() >= _TOP_CODE_RECORDS:
            top_coded = at_top.to_numpy()
        counts["children_dead"] = born - alive
    dead: Floats = counts["children_dead"].mask((born == 0) & counts["children_dead"].isna(), 0)
    problems = {
        _UNSTATED: born.isna(),
        "too many children for her age": ~parity_known(counts),
        _DEAD_UNSTATED: np.isnan(dead),
        "more dead or alive than born": (dead < 0) | (dead > born),
        "children alive top-coded": top_coded,
    }
    problem = np.select(list(problems.values()), list(problems), "")
    return counts.assign(children_dead=dead, problem=problem).astype({"age": np.int64})


def _warn_of_problems(census: pd.DataFrame, name: str, options: Options) -> None:
    said = {_UNSTATED: options.blank_is_childless, _DEAD_UNSTATED: options.blank_is_zero}
    for problem, rows in census[census["problem"] != ""].groupby("problem"):
        by_age = rows.groupby("age")["records"].sum()
        ages = ", ".join(f"{n:,.0f} aged {age}-{age + 4}" for age, n in by_age.items())
        many = 10 * rows["records"].sum() > census["records"].sum()
        (ask if many and said.get(str(problem)) is None else warn)(
            f"{name}: {problem} for {counted(round(by_age.sum()), 'woman', 'women')} ({ages}), "
            "whom estimates leave out."
        )
    young = census[(census["age"] == 15) & census["children_born"].notna()]
    if (
        young["records"].sum() >= 100
        and young["women"][young["children_born"] == 0].sum() < 0.55 * young["women"].sum()
    ):
        ask(
            f"{name}: few of the women aged 15-19 who answered are childless. Does it hold all "
            "women? Brass's method needs the childless and the unmarried too."
        )


CENSUS: Kind[File, pd.DataFrame] = Kind(
    roles=declare(ROLES | {"survey": ()}, counts=[*ANSWERS[:3], "women"]),
    aliases={"region": "area"},
    row="woman",
    assumptions=("blank_is_childless", "blank_is_zero"),
    several_surveys=", or keep them apart with keep=",
    skips={
        "cluster": "a census is counted whole, with no sampling error",
        "filling down": "the area of some women is not known",
    },
    likeness=_likeness,
    assign=_assign,
    count=count_children,
    decode=_decode,
    merge=_merge,
    finish=_finish,
)
