"""Read Inter Aide's household form, or a table of counts, and sum it by area."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from underfive.errors import DataError, counted, refuse_rows, report, some
from underfive.files.account import Account, Where
from underfive.files.blocks import find_roles, require_named
from underfive.files.column import Column, refuse_totals
from underfive.files.sources import Source, best_table, open_tables
from underfive.files.table import Table
from underfive.labels import NO_ANSWER, simplify
from underfive.read.layouts import named_roles
from underfive.read.overlooked import Overlooked, report_unread

_AGES = ("", "infant_", "neonatal_")
_COUNTS = (
    *(
        "living",
        "deaths",
        "stillbirths",
        "neonatal_deaths",
        "early_neonatal_deaths",
        "births",
        "period_births",
    ),
    *(f"period_{age}deaths" for age in _AGES),
    *(f"{age}cohort_{count}" for age in _AGES for count in ("children", "deaths")),
)
_ROLES: dict[str, Sequence[str]] = dict.fromkeys([*_COUNTS, "area", "step", "cause"], ()) | {
    "living": ["Living U5"],
    "deaths": ["U5 Deaths"],
    "neonatal_deaths": ["NN Deaths"],
}
_FROM_CAUSE = {
    "stillbirths": r"still ?(birth|born)|mort.?ne|na[dt][oi].?mort",
    "neonatal_deaths": r"(?<!post)(?<!post.)neo.?nat",
}
CAUSE = "cause: "
_LARGE_HOUSEHOLD = 10


def read_households(
    source: Source,
    columns: Mapping[str, str | None] | None = None,
    keep: Sequence[str] = (),
    *,
    decimal: str | None = None,
    where: Where = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """Sum a household form by area. A table that is counted already is read the same way.

    Parameters
    ----------
    source
        A DataFrame, or a file of any format that `read_births` takes.
    columns
        The file's column for any role: `area`; `step`, such as baseline or end line; `living`
        children under five; `deaths` under five in the last 12 months, with stillbirths; `cause`,
        in numbered columns or parted by semicolons if there are several deaths; `stillbirths`;
        `early_neonatal_deaths`; and any column of `field_counts`.
    keep
        More columns to sum by.
    decimal, where, encoding, skip_bad_rows
        As for `read_births`.

    Returns
    -------
    pandas.DataFrame
        One row for each area and step, in the file's order, with its `households` and counts, and a
        column such as "cause: malaria" for each cause. Stillbirths and neonatal deaths are taken
        from the causes if they have no column. A blank is zero, unless all of the area's are blank.

    Examples
    --------
    >>> form = pd.DataFrame({"area": "Hill", "living": [2, 1], "deaths": [0, 1]})
    >>> read_households(form.assign(cause=[None, "fever"])).values.tolist()
    [['Hill', 2, 3.0, 1.0, 1.0]]
    """
    named = named_roles(columns, _ROLES, {})
    with (
        Account(decimal, encoding, where, skip_bad_rows).kept() as account,
        open_tables(source, account) as tables,
    ):
        table = best_table(tables, lambda t: (len(find_roles(t, _ROLES, named)),))
        roles = find_roles(table, _ROLES, named)
        require_named([table], named, list(roles))
        if not any(
            {base, dead} <= set(roles)
            for base, dead in (
                ("living", "deaths"),
                ("period_births", "period_deaths"),
                ("cohort_children", "cohort_deaths"),
            )
        ):
            raise DataError(
                f"{table.name} has no columns for living children and deaths. {table.listing()} "
                "Name them with "
                f"columns={{'living': ..., 'deaths': ...}}."
            )
        if several := [role for role, found in roles.items() if role != "cause" and len(found) > 1]:
            raise DataError(
                f"{table.name} has several columns for {some(several)}. Name one in columns=."
            )
        kept = {
            name: table.require(name, "given in keep")
            for name in ([keep] if isinstance(keep, str) else keep)
        }
        used = [*(name for found in roles.values() for name in found.values()), *kept.values()]
        overlooked = Overlooked(table, used, {*roles, *named})
        frame = table.load(used, overlooked.watched)
        overlooked.report("")
        report_unread(table, used)
        account.columns = {role: some(found.values()) for role, found in roles.items()} | kept
        dead = roles.get("deaths", {}).values()
        sums = account.settle(
            frame,
            lambda rows: _summed(table, rows, dict(roles), kept),
            lambda rows: sum(np.nansum(table.column(rows, n).lenient().numbers()) for n in dead),
        )
    sums.attrs = {"account": account.as_text({"rows added up": int(sums["households"].sum())})}
    return sums


def _summed(
    table: Table, frame: pd.DataFrame, roles: dict[str, dict[int, str]], kept: Mapping[str, str]
) -> pd.DataFrame:
    causes = [
        table.column(frame, name).as_written().astype(object)
        for name in roles.pop("cause", {}).values()
    ]
    given = {
        role: table.column(frame, name) for role, found in roles.items() for name in found.values()
    }
    keys: dict[str, Column] = {role: given.pop(role) for role in ("area", "step") if role in given}
    keys |= {name: table.column(frame, column) for name, column in kept.items()}
    labels = pd.DataFrame(
        {name: column.categories() for name, column in keys.items()}, range(len(frame))
    )
    for name, column in keys.items():
        column.refuse(
            labels[name].isna(),
            f"the {name} is blank",
            "Fill it in. If this is a row of totals, remove it.",
        )
        refuse_totals(labels[name], column.where)
    counts = pd.DataFrame({role: column.numbers(whole=True) for role, column in given.items()})
    for role, column in given.items():
        column.refuse(counts[role] < 0, "a count is negative", "Correct it.", show=True)
        if "living" in counts and counts["living"].median() <= _LARGE_HOUSEHOLD:
            remedy = "If it is a code for no answer, or a total, remove that row."
            column.refuse(
                counts[role] >= 77, "a count is too large for one household", remedy, True
            )
        column.refuse(
            column.says(NO_ANSWER),
            "a count is a code for no answer",
            "Correct or remove these rows.",
            show=True,
        )
    refuse_rows(
        _is_total(counts),
        table.name,
        "the counts are the sums of all the other rows",
        "Remove the row of totals.",
        frame.index,
    )
    if causes and "deaths" in counts:
        counts = _with_causes(counts, causes, table.name, frame.index)
    for part in {"stillbirths", "neonatal_deaths"} & set(counts) if "deaths" in counts else ():
        refuse_rows(
            counts[part] > counts["deaths"].fillna(0),
            table.name,
            f"{part} exceed deaths",
            "Count them in the deaths too.",
            frame.index,
        )
    groups = [labels[name].astype(object) for name in keys] or [np.zeros(len(counts))]
    grouped = counts.groupby(groups, sort=False)
    for role in ("living", "deaths"):
        if role in counts and (
            blank := (counts[role].isna() & (grouped[role].transform("count") > 0)).sum()
        ):
            report(f"{table.name}: {role} is blank in {counted(blank, 'row')}, taken as zero.")
    sums = grouped.sum(min_count=1)
    sums.insert(0, "households", grouped.size())
    if {"living", "deaths"} <= set(sums) and (
        unknown := sums["living"].notna() & sums["deaths"].isna()
    ).any():
        report(
            f"{table.name}: deaths is blank throughout {some(sums.index[unknown])}, so no rate is "
            "made. Write 0 if none died."
        )
    return sums.reset_index(drop=not keys)


def _is_total(counts: pd.DataFrame) -> pd.Series:
    """Which row sums the rest. Few or small counts can do so by chance, and are let pass."""
    filled = counts.fillna(0)
    enough = ((filled > 0).sum() > 3) & (filled.sum() >= 20)
    return (2 * filled == filled.sum()).all(axis=1) & enough.any()


def _with_causes(
    counts: pd.DataFrame, causes: list[pd.Series], name: str, rows: pd.Index
) -> pd.DataFrame:
    stated = pd.concat(causes).dropna().map(str).astype("str").str.split(";").explode().str.strip()
    stated = stated[stated != ""]
    same = stated.map(lambda cause: simplify(cause).removesuffix(".")).to_numpy()
    stated = stated.groupby(same).transform(_usual_spelling)
    by_cause = (
        pd.crosstab(stated.index, stated.to_numpy())
        .reindex(counts.index, fill_value=0)
        .astype(float)
    )
    rest = counts["deaths"].fillna(0) - by_cause.sum(axis=1)
    refuse_rows(
        rest < 0,
        name,
        "there are more causes than deaths",
        "Correct the deaths, or blank the cause.",
        rows,
    )
    for role, words in _FROM_CAUSE.items():
        if role not in counts and (found := [c for c in by_cause if re.search(words, simplify(c))]):
            counts[role] = by_cause[found].sum(axis=1)
    if rest.any():
        by_cause["not stated"] = rest + by_cause.get("not stated", 0)
    return counts.join(by_cause.add_prefix(CAUSE))


def _usual_spelling(spellings: pd.Series) -> str:
    """The commonest; in a tie, the first that is neither in capitals nor ends in a full stop."""
    counts = Counter(spellings)
    return str(max(counts, key=lambda s: (counts[s], not s.isupper(), not s.endswith("."))))


def is_stillbirth(cause: str) -> bool:
    """Whether a cause of death says that the child was born dead."""
    return bool(re.search(_FROM_CAUSE["stillbirths"], simplify(cause)))
