"""A small table of rates in the user's own layout."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, format_list
from underfive.direct.jackknife import Z95
from underfive.files.column import is_blank, one_spelling
from underfive.files.table import Table
from underfive.read.roles import find_roles, names_in
from underfive.read.spec import File, Kind, Type, declare

BY_AREA = ("region", "period", "estimate", "se")
_BOUNDS = ("lower", "upper")
OPTIONAL = ("survey", "indicator", "exposed", "reference_date", "flags")


def table_of_rates(needed: Sequence[str], optional: Sequence[str] = ()) -> Kind[File, pd.DataFrame]:
    """The kind of table that has these columns, each under its own name. Bounds do for `se`."""
    optional = [*optional, *(_BOUNDS if "se" in needed else ())]
    headings = {name: [name] for name in (*needed, *optional)}
    headings |= {"period": ["period", "year"]} if "period" in needed else {}
    skips = dict.fromkeys(["cluster", "weight"], "its rates were made elsewhere")
    if "year" in needed:
        skips["unused columns"] = "it is only drawn beside the results, or scales them"

    def likeness(table: Table, file: File) -> tuple[int, ...]:
        """Of the sheets that fit, the first. The others then raise a question."""
        names = names_in({role: file.named.get(role, role) for role in needed[-2:] if role != "se"})
        fits = all(map(table.find, names))
        return fits, -[other.name for other in file.tables].index(table.name)

    def assign(file: File) -> File:
        found = find_roles(file.table, headings, file.named, codes=True)
        filled = {*found, *(["se"] if set(_BOUNDS) <= set(found) else [])}
        missing = [role for role in needed if role not in filled]
        if missing == ["se"]:
            raise DataError(
                f"{file.table.name} does not say how sure each rate is. Add a column se, or the "
                "95% bounds as lower and upper, or give those roles to its columns. For a full "
                "count, se is the rate over the square root of its deaths.",
                options=["columns"],
            )
        if missing:
            raise file.table.lacks(f"{format_list(missing)}, of a table of rates", missing[0])
        roles = {role: tuple(names.values()) for role, names in found.items()}
        file.account.use(roles)
        file.account.columns = {role: names[0] for role, names in roles.items()}
        return replace(file, roles=roles, counted=True)

    return Kind(
        roles=declare(headings),
        row="group",
        unique=("period", "year", "survey", "indicator"),
        aliases={"area": "region"},
        skips=skips,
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
    if "se" not in found and set(_BOUNDS) <= set(found):
        found["se"] = (found["upper"] - found["lower"]) / (2 * Z95)
        file.account.about["standard error"] = "from the bounds, which were taken to be 95% ones"
    return pd.DataFrame(found)


def _finish(rates: pd.DataFrame, file: File) -> pd.DataFrame:
    file.account.rows_out = {"estimates": len(rates)}
    return rates
