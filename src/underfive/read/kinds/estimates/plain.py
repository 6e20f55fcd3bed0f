"""A small table of rates in the user's own layout."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from underfive.core.errors import format_list
from underfive.files.column import is_blank, one_spelling
from underfive.files.table import Table
from underfive.read.roles import find_roles, names_in
from underfive.read.spec import File, Kind, Type, declare

BY_AREA = ("region", "period", "estimate", "se")
OPTIONAL = ("survey", "indicator", "exposed", "reference_date", "flags")


def table_of_rates(needed: Sequence[str], optional: Sequence[str] = ()) -> Kind[File, pd.DataFrame]:
    """The kind of table that has these columns, each under its own name."""
    headings = {name: (name,) for name in (*needed, *optional)}

    def likeness(table: Table, file: File) -> tuple[int, ...]:
        """Of the sheets that fit, the first. The others then raise a question."""
        names = names_in({role: file.named.get(role, role) for role in needed})
        fits = all(map(table.find, names))
        return fits, -[other.name for other in file.tables].index(table.name)

    def assign(file: File) -> File:
        found = find_roles(file.table, headings, file.named, codes=True)
        if missing := [role for role in needed if role not in found]:
            raise file.table.lacks(f"{format_list(missing)}, of a table of rates", missing[0])
        roles = {role: tuple(names.values()) for role, names in found.items()}
        file.account.use(roles)
        file.account.columns = {role: names[0] for role, names in roles.items()}
        return replace(file, roles=roles, counted=True)

    return Kind(
        roles=declare(headings),
        row="group",
        unique=("period", "year", "survey", "indicator"),
        skips=dict.fromkeys(["cluster", "weight"], "its rates were made elsewhere"),
        likeness=likeness,
        assign=assign,
        count=None,
        decode=_decode,
        finish=_finish,
    )


def _decode(file: File) -> pd.DataFrame:
    found = {}
    for role, column in file.columns().items():
        if file.kind.roles[role].type is Type.NUMBER:
            found[role] = column.numbers()
        else:
            found[role] = one_spelling(column.identifiers(), column.where).to_numpy()
    if "period" in file.roles:
        undated = is_blank(file.column("period").values)
        if "kind" in file.roles and "reference_date" in file.roles:
            undated = undated & np.isnan(found["reference_date"])
        file.column("period").refuse(undated, "a rate has no period", "Fill it in, or remove it.")
    return pd.DataFrame(found)


def _finish(rates: pd.DataFrame, file: File) -> pd.DataFrame:
    file.account.rows_out = {"estimates": len(rates)}
    return rates
