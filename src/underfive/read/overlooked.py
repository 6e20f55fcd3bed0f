"""Columns that play no role in a reading, although their names suggest that they matter."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from underfive.errors import DataError, report, some
from underfive.files.table import Table
from underfive.labels import simplify

_KINDS = {
    "weight": r".*(weight|wgt|poids|ponder).*|(.* )?(wt|peso|factor)( .*)?|(per|hh)?wt\d*|v005",
    "cluster": r"(.* )?(cluster|psu|upm|ea|grappe|"
    r"conglomerado|village|aldeia|aldea|fokontany)( .*)?",
    "survey": r"(census |survey )?(sample|survey|census|round|wave|phase|year|country)( id| name)?"
    r"|v000|annee|ano|pays|pais|enquete|inquerito|encuesta|recensement|censo|vague|ronda|echantillon",
}
_BODY = re.compile(r"birth|naiss|nasc|nac|child|enfant|baby|kg|body")
_FEW = 12


class Overlooked:
    """Such columns of one table. Give `watched` to its `chunks`, and then call `report`."""

    def __init__(self, table: Table, used: Iterable[str], settled: Collection[str]) -> None:
        """`settled` has the roles that are filled, or that the user says the file lacks."""
        self.table, self.kinds, used = table, {}, set(used)
        for column in table.columns:
            name = re.sub(r"[\W_]+", " ", simplify(column.rpartition("/")[2])).strip()
            for kind, pattern in _KINDS.items():
                unique = table.columns.count(column) == 1
                if kind not in settled and re.fullmatch(pattern, name) and unique:
                    self.kinds[column] = kind
            if column in used or _BODY.search(name):
                self.kinds.pop(column, None)
        self.watched: dict[str, set[Any]] = {column: set() for column in self.kinds}

    def report(self, remedy: str) -> None:
        """Account for those that vary. `remedy` is for a column that seems to name surveys."""
        for column, kind in self.kinds.items():
            values = self.watched[column]
            if len(values) < 2 or (kind == "survey" and len(values) > _FEW):
                continue
            self.table.account.ignored[column] = f"it varies, and may name a {kind}"
            if kind == "survey":
                problem = f"has {some(sorted(map(str, values)))}. If those are different surveys"
                advice = f"pick one with where={{{column!r}: ...}}{remedy}"
            else:
                problem, advice = (
                    f"varies. If it is the sample's {kind}",
                    f"give columns={{{kind!r}: {column!r}}}",
                )
            report(f"{self.table.name}: {column} was not used, but {problem}, {advice}.")

    def refuse_samples(self, ipums: bool) -> None:
        """Refuse to add up what are surely different censuses or surveys."""
        for column, values in self.watched.items():
            name = simplify(column)
            years = [v for v in values if not isinstance(v, str)] if name.endswith("year") else []
            apart = 1 < len(years) <= _FEW and max(years) - min(years) > 1
            named = name in ("sample", "v000") or (ipums and name == "country")
            if apart or (named and len(values) > 1):
                raise DataError(
                    f"{self.table.name} holds several samples, which would be added together: "
                    f"{column} has {some(sorted(map(str, values)))}. Pick one with "
                    f"where={{{column!r}: ...}}, or keep them apart with keep=[{column!r}]. If "
                    "they "
                    "are one sample, give columns={'survey': None}."
                )


def report_unread(table: Table, used: Iterable[str]) -> None:
    """List the other columns of a table whose rows are added up."""
    others = [
        name for name in table.columns if name and name not in {*used, *table.account.ignored}
    ]
    if others:
        table.account.ignored[some(others, 30)] = "rows were added up whatever these hold"
