"""Whether each column's values suit its role, and which roles were only guessed."""

import numpy as np
import pandas as pd

from underfive.core.errors import format_list
from underfive.files.account import IGNORE, KEPT, ask
from underfive.files.column import is_blank
from underfive.read.spec import File, Type

# With fewer rows than this, a label that differs in each says nothing.
_MANY_ROWS = 200


def check_roles(file: File) -> None:
    """Check each column by its role's type. A programme's own layout needs no such check."""
    account = file.account
    absent = [r for r in file.options.answers or () if r not in account.roles.values()]
    account.warn_unused_option("answers", absent, f"no column has the role {format_list(absent)}")
    if account.programme:
        return
    account.guesses = _guesses(file)
    types = {role: file.kind.roles[role].type for role in file.roles if role in file.kind.roles}
    labels = [file.roles[role][0] for role in types if types[role] is Type.LABEL]
    for name in dict.fromkeys([*labels, *file.areas]) if not file.counted else ():
        _check_label(file, name)
    for role in types:
        if types[role] is Type.WEIGHT and file.kind.row == "child":
            _check_weight(file, role)


def _guesses(file: File) -> dict[str, str]:
    """The role of each column that the user did not name, and whose heading is not our own."""
    roles = {names[0]: role for role, names in file.roles.items()} | file.account.roles
    own = {name for name, role in roles.items() if role in (IGNORE, KEPT) or role in file.named}
    own |= {*file.kept.values(), *(name for name in roles if " + " in name)}
    return {
        name: role
        for name, role in roles.items()
        if name not in own and name in file.names and not file.is_documented(name, role)
    }


def _check_label(file: File, name: str) -> None:
    column = file.table.column(file.frame, name)
    blank = is_blank(column.values)
    if 2 * blank.sum() > len(blank) and not blank[0]:
        ask(
            f"{column.where} is blank in most rows. If a blank means the same as above, fill it in."
        )
    elif blank.any() and not blank.all():
        file.account.means(name, "blank", "not stated")
    if len(blank) >= _MANY_ROWS and column.values.nunique() > 0.9 * len(blank):
        ask(f"{column.where} differs in nearly every row, so it seems to name people, not groups.")


def _check_weight(file: File, role: str) -> None:
    """A sampling weight does not know who died. A birth weight does."""
    assert file.kind.count is not None
    column, cluster = file.column(role), file.group_numbers(file.roles.get("cluster", ()))
    weight, dead = (
        pd.Series(column.lenient().numbers()),
        file.kind.count(file)["deaths"].to_numpy(bool),
    )
    spread = (weight - weight.groupby(cluster).transform("mean")).fillna(0)
    if dead.any() and not dead.all() and spread.std() > 1e-6 * weight.mean():
        gap = abs(spread[dead].mean() - spread[~dead].mean()) / spread.std()
        if gap > 0.5 and gap / np.sqrt(1 / dead.sum() + 1 / (~dead).sum()) > 4:
            ask(
                f"{column.where} was taken for the sampling weight, but differs between the dead "
                "and the living of a cluster. If it is the child's own, give it the role 'ignore', "
                "or columns={'weight': None}."
            )
