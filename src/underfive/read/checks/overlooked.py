"""Columns whose names show that some rows do not belong: rejected forms, or other surveys."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from underfive.core.errors import DataError, format_list, warn
from underfive.core.labels import simplify
from underfive.files.account import ask
from underfive.files.table import Table
from underfive.read.questionnaires import QUESTIONS
from underfive.read.spec import File
from underfive.read.words import step_rank

_KINDS = {
    "review": r"reviewstate|validation status",
    "survey": r"(census |survey )?(sample|survey|year|country) ?(id|name)?"
    r"|.*(census|recensement|censo).*|cntry|v000|annee|ano",
}
_YEAR = re.compile(r"year|annee|(?<![a-z])ano(?![a-z])")
_FEW = 12
_OUR_LABELS = {simplify(label) for name, label in QUESTIONS if name == "step"}


class Overlooked:
    """Such columns of one file. Give `watched` to its table's `chunks`, and then call `ask`."""

    def __init__(self, file: File) -> None:
        table, self.file = file.table, file
        used = {*file.names, *table.account.roles}
        # The roles that are filled, or that the user says the file lacks, or that it cannot have.
        settled = {*file.roles, *file.named, *file.kind.skips}
        kinds = {name: _kind(name) for name in table.columns if name not in used}
        once = [name for name, kind in kinds.items() if kind and table.columns.count(name) == 1]
        self.table = table
        self.kinds = {name: kinds[name] for name in once if kinds[name] not in settled}
        self.watched: dict[str, set[Any]] = {column: set() for column in self.kinds}

    def ask(self) -> None:
        """Name the forms that were rejected."""
        for column in (column for column, kind in self.kinds.items() if kind == "review"):
            values = self.watched[column]
            sound = [v for v in values if not re.search("reject|not.approved", simplify(v))]
            if len(sound) < len(values):
                ask(
                    f"{self.table.name}: forms that were rejected in {column} are counted. To "
                    f"leave out only those, give where={{{column!r}: {[*sorted(sound), '']}}}."
                )

    def refuse_samples(self) -> None:
        """Refuse to add up what are surely different censuses or surveys."""
        ipums, kind = self.table.find("CHBORN") is not None, self.file.kind
        for column, values in self.watched.items():
            name = simplify(column, r"[\W_]+")
            years = [v for v in values if not isinstance(v, str)] if _YEAR.search(name) else []
            apart = kind.row == "woman" and 1 < len(years) <= _FEW and max(years) - min(years) > 1
            named = name in ("sample", "v000", "surveyid", "survey id")
            named |= ipums and name in ("country", "cntry")
            if (apart or (named and 1 < len(values) <= 4 * _FEW)) and kind.several_surveys:
                raise DataError(
                    f"{self.table.name} holds several samples, which would be added together: "
                    f"{column} has {format_list(sorted(map(str, values)))}. Pick one with "
                    f"where={{{column!r}: ...}}{kind.several_surveys}. If they are one sample, "
                    f"give columns={{'ignore': {column!r}}}.",
                    options=["where", "columns"],
                )


def drop_unfit(
    table: Table,
    frame: pd.DataFrame,
    roles: Mapping[str, str],
    named: Collection[str],
    counted: bool = False,
) -> list[str]:
    """The roles that were guessed from a name, and whose values cannot be what it suggests."""
    guessed = {
        r: table.column(frame, roles[r])
        for r in ("area", "step", "cluster", "weight")
        if r in roles
    }
    unfit = []
    for role, column in guessed.items():
        values, name = column.identifiers(), simplify(column.name)
        if role in named or (role in ("area", "step") and (name == role or name in _OUR_LABELS)):
            continue
        fits = values.notna().all() or (name == role and values.notna().any())
        if role == "area" and counted and values[:1].notna().all():
            fits = True
        elif role == "step":
            labels = [str(label) for label in values.dropna().unique()]
            telling = all(re.search(r"\d", label) or step_rank(label) >= 0 for label in labels)
            fits &= len(labels) <= _FEW and (telling or name in ("etape", "etapa", "phase", "fase"))
        elif role == "weight" and name != role:
            # It may be a child's own, which differs between neighbours.
            cluster = guessed["cluster"].identifiers() if "cluster" in guessed else 0 * values.index
            kinds = values.groupby(cluster, observed=True).nunique().max()
            fits &= not re.search(r"\d", name) and kinds <= (1 if "cluster" in guessed else _FEW)
            if fits and name in ("poids", "peso"):
                warn(
                    f"{column.where} was taken for the sampling weight. If it is not, give "
                    f"columns={{'weight': None}}."
                )
        if not fits:
            unfit.append(role)
            table.account.ignored[column.name] = f"its values do not suit the {role}"
            table.account.roles.pop(column.name, None)
    return unfit


def _kind(column: str) -> str:
    name = simplify(column.rpartition("/")[2], r"[\W_]+").strip()
    kinds = (kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, name))
    return next(kinds, "")
