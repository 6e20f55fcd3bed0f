"""Tables that point to one another, as a form's repeats do, joined level by level."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, format_list
from underfive.core.labels import name_key
from underfive.files.account import ask, object_to
from underfive.files.table import Table

# The column of a joined table that gives each row's place in its parent. It is blank for orphans.
LINK = "(parent's row)"
_GROUP = r"/[\w-]+(?:\[1\])?$"
Score = Callable[[Table], int]


def join(
    child: Table,
    parent: Table,
    keys: Sequence[tuple[str, str]],
    parent_first: Iterable[str] = (),
) -> Table:
    """The child's rows with their parent's columns. `keys` pairs their columns.

    Of two columns with one name the child's is kept, unless it is in `parent_first`.
    """
    own, shadowed = [name for name, _ in keys], set(parent_first)
    taken = [n for n in parent.columns if n != LINK and (n in shadowed or not child.find(n))]
    columns = [*(n for n in child.columns if n not in taken), *taken, LINK]

    def read(names: list[str]) -> Iterator[pd.DataFrame]:
        wanted = [name for name in names if name in taken]
        above = parent.whole([*wanted, *(k for _, k in keys), *{LINK} & set(parent.columns)])
        known = _keys(parent, above, [key for _, key in keys])
        usable = ~known.duplicated(keep=False) & (above[LINK].notna() if LINK in above else True)
        above, known = above[usable], known[usable]
        for chunk in child.read(
            [*dict.fromkeys([*own, *(n for n in names if n not in [*taken, LINK])])]
        ):
            place = pd.Index(known).get_indexer(_without_groups(_keys(child, chunk, own), known))
            found = (
                above[wanted].assign(**{LINK: above.index}).reset_index(drop=True).reindex(place)
            )
            yield chunk.assign(**found.set_axis(chunk.index))[names]

    child.account.about[f"joined to {child.name}"] = f"{parent.name}, on {format_list(own)}"
    labels = {**child.labels, **{name: parent.labels.get(name, {}) for name in taken}}
    return replace(
        child, columns=columns, read=read, labels=labels, joined=(parent.name, *parent.joined)
    )


def parent_of(
    child: Table, tables: Sequence[Table], score: Score
) -> tuple[Table, list[tuple[str, str]]] | None:
    """The table that a Kobo or ODK Central repeat points to, joined to those above; and the keys.

    `score` chooses between several top tables, where nothing else does.
    """
    others = [table for table in tables if table is not child]
    if pointer := child.find("PARENT_KEY"):
        key, pointers = "KEY", _keys(child, child.whole([pointer]), [pointer])
        found = [
            table
            for table in others
            if (own := table.find(key))
            and (known := _keys(table, table.whole([own]), [own]))
            .isin(_without_groups(pointers, known))
            .any()
        ]
        # Cut short enough, a pointer fits the tables above its parent too.
        depth = {t.name: str(t.whole([str(t.find(key))]).iloc[0, 0]).count("/") for t in found}
        found = [table for table in found if depth[table.name] == max(depth.values())]
    elif pointer := child.find("_parent_index"):
        key, found = "_index", _kobo_parents(child, [t for t in others if t.find("_index")])
    else:
        return None
    if not found:
        return None
    best = [table for table in found if score(table) == max(map(score, found))]
    if len(best) > 1:
        raise DataError(
            f"{child.name} could belong to {format_list(t.name for t in best)}. Remove the wrong "
            "one."
        )
    parent, above = best[0], parent_of(best[0], others, score)
    keys = [(pointer, parent.require(key, "that the repeat points to"))]
    return (join(parent, *above) if above else parent), keys


def _kobo_parents(child: Table, candidates: list[Table]) -> list[Table]:
    named = _parent_named(child)
    wanted = _stem(named)
    sheets = [
        (_stem(table.name.partition(", sheet ")[2] or table.name.rpartition(", ")[2]), table)
        for table in candidates
    ]
    # Excel cuts a sheet's name at 31 characters.
    found = [t for name, t in sheets if name == wanted] or [
        t for name, t in sheets if len(name) >= 20 and wanted.startswith(name[:20])
    ]
    tops = [table for table in candidates if not table.find("_parent_index")]
    if not found and tops and (named or len(candidates) > len(tops)):
        target = f"the sheet {named!r}, which is absent" if named else "no sheet"
        # Repeats that name one parent share it, and Kobo may have renamed the top sheet.
        others = {_parent_named(table) for table in candidates if table not in tops}
        (object_to if others - {named} else ask)(
            f"{child.name} points to {target}, and would be joined to the top table. If it is a "
            "repeat within a repeat, give the workbook as Kobo exports it, with every sheet's name."
        )
    return found or tops


def _parent_named(table: Table) -> str:
    column = table.find("_parent_table_name")
    return "".join(map(str, table.whole([column])[column].dropna()[:1])) if column else ""


def _without_groups(pointers: pd.Series, known: pd.Series) -> pd.Series:
    """ODK Briefcase puts the names of the groups around a repeat after its parent's key."""
    while (longer := ~pointers.isin(known) & pointers.str.contains(_GROUP)).any():
        pointers = pointers.mask(longer, pointers.str.replace(_GROUP, "", regex=True))
    return pointers


def _keys(table: Table, frame: pd.DataFrame, names: Sequence[str]) -> pd.Series:
    """The keys as text, in which 7, 7.0 and "07" are alike."""
    parts = [table.column(frame, name).identifiers().astype(object).map(str) for name in names]
    parts = [part.str.removesuffix(".0") for part in parts]
    keys = parts[0].str.cat(parts[1:], sep="|") if parts[1:] else parts[0]
    return pd.Series(np.asarray(keys), frame.index, dtype="str")


def _stem(name: str) -> str:
    return name_key(re.sub(r"\.\w{3,4}$", "", name))
