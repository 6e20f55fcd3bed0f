"""What a kind of file declares about itself, and a file on its way through a reading."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from underfive.core.births import Bools
from underfive.core.errors import held_warnings
from underfive.core.groups import codes_of, combine
from underfive.files.column import Column
from underfive.files.sources import open_tables
from underfive.files.table import Table
from underfive.read.account import Account, Counts
from underfive.read.options import Options
from underfive.read.roles import Named
from underfive.read.words import is_documented

Type = Enum("Type", "LABEL IDENTIFIER COUNT DATE AGE_AT_DEATH WEIGHT NUMBER ANSWER")
# A role's name means the same in every kind of file. Any other role is an answer.
_TYPES = {
    Type.LABEL: "area region residence step survey",
    Type.IDENTIFIER: "cluster stratum mother",
    Type.DATE: "date birth_date death_date interview_date",
    Type.AGE_AT_DEATH: "age_at_death reported_age died_days died_months died_years",
    Type.WEIGHT: "weight",
    Type.NUMBER: (
        "estimate se lower upper exposed year years reference_date fieldwork_from fieldwork_to"
    ),
}
_TYPE_OF = {name: kind for kind, names in _TYPES.items() for name in names.split()}


@dataclass(frozen=True)
class Role:
    """What a column can be for, and the `headings` that it usually has besides the role's name.

    Several columns of counts are added up, and those of a label are joined. A `repeated` role has a
    column for each child, or for each death.
    """

    type: Type
    headings: Sequence[str] = ()
    repeated: bool = False


def declare(
    headings: Mapping[str, Sequence[str]],
    counts: Collection[str] = (),
    repeated: Collection[str] = (),
) -> dict[str, Role]:
    """The roles that have these names and usual headings."""
    types = _TYPE_OF | dict.fromkeys(counts, Type.COUNT)
    return {
        name: Role(types.get(name, Type.ANSWER), usual, name in repeated)
        for name, usual in headings.items()
    }


@dataclass(frozen=True, kw_only=True)
class File:
    """The chosen `table`, among all the source's `tables`; its columns' roles; and its rows."""

    kind: "Kind[Any, Any]"
    options: Options
    account: Account
    tables: Sequence[Table]
    table: Table
    # The columns that the user gave for any roles.
    named: Named
    roles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # The columns to carry over, by the name that each is to have.
    kept: dict[str, str] = field(default_factory=dict)
    # The columns to read, where those are not just the roles' and the kept ones.
    to_read: Sequence[str] = ()
    # Whether each row has the totals of many people.
    counted: bool = False
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def names(self) -> list[str]:
        """The columns that the reading needs."""
        own = [*(name for names in self.roles.values() for name in names), *self.kept.values()]
        return list(dict.fromkeys(self.to_read or own))

    @property
    def areas(self) -> list[str]:
        """The columns that say where each row is. Beside a child, a kept one may say anything."""
        kept = [] if self.kind.row == "child" else self.kept.values()
        named = [*self.roles.get("area", ()), *self.roles.get("region", ()), *kept]
        return list(dict.fromkeys(named))

    def column(self, role: str) -> Column:
        """The column that plays a role."""
        return self.table.column(self.frame, self.roles[role][0])

    def columns(self) -> dict[str, Column]:
        """The column of each role."""
        return {role: self.column(role) for role in self.roles}

    def identifiers(self, role: str) -> pd.Series:
        """The values of a role that may be the crossing of several columns."""
        columns = [self.table.column(self.frame, name) for name in self.roles[role]]
        # A mother's code may differ from another's only in case. A village's name cannot.
        parts = [c.identifiers() if role == "mother" else c.places() for c in columns]
        if len(parts) == 1:
            return parts[0]
        crossing = pd.concat(parts, axis=1, keys=range(len(parts)))
        return crossing.groupby(list(crossing), observed=True).ngroup() + 1

    def group_numbers(self, names: Sequence[str]) -> np.ndarray:
        """A number for each row that is the same for the same labels, however they are spelt."""
        with held_warnings():
            labels = [self.table.column(self.frame, n).lenient().categories() for n in names]
        return combine(*map(codes_of, labels))[0] if labels else np.zeros(len(self.frame), int)

    @property
    def is_from_a_server(self) -> bool:
        """Whether Kobo or ODK exported it."""
        return not {"_index", "_uuid", "KEY", "PARENT_KEY"}.isdisjoint(self.table.columns)

    def is_documented(self, heading: str, role: str) -> bool:
        """Whether a heading is our own for that role."""
        repeated = role in self.kind.roles and self.kind.roles[role].repeated
        return is_documented(heading, role, repeated, self.is_from_a_server)

    def with_rows(self, frame: pd.DataFrame) -> Self:
        return replace(self, frame=frame)

    def counts(self, rows: Bools | slice = slice(None)) -> Counts:
        """The children and deaths in these rows. What a code means shows only in all of them."""
        return total(self.kind.count(self)[rows]) if self.kind.count else Counts()

    def without(self, rows: ArrayLike, what: str) -> Self:
        """Leave out some rows, such as "births with a weight of zero", and account for them."""
        if not (gone := np.asarray(rows, dtype=bool)).any():
            return self
        self.account.leave_out(gone.sum(), what, self.counts(gone))
        return self.with_rows(self.frame[~gone])


def total(rows: pd.DataFrame) -> Counts:
    """The sum of rows that have `children` and `deaths`."""
    return Counts(float(rows["children"].sum()), float(rows["deaths"].sum()))


F = TypeVar("F", bound=File)
R = TypeVar("R")


def _same(value: Any, *_: Any) -> Any:
    return value


def _open(source: Any, _: Options, account: Account) -> AbstractContextManager[list[Table]]:
    return open_tables(source, account)


@dataclass(frozen=True, kw_only=True)
class Kind(Generic[F, R]):
    """A kind of file. `read.pipeline.read` calls its functions in the order given here."""

    roles: Mapping[str, Role]
    # Other names for roles, which the user may give in their place.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # What a row is: a "child", a "woman", a "household" or a "group".
    row: str
    # With the areas, the roles in which any two rows differ, if rows are never added up.
    unique: Sequence[str] = ()
    # The options to show as assumptions.
    assumptions: Sequence[str] = ()
    # What to do with a file of several surveys, besides picking one.
    several_surveys: str = ""
    # So many children, with no death among them, raise a question.
    children_for_a_death: int = 200
    # The checks that do not apply, each with the reason.
    skips: Mapping[str, str] = field(default_factory=dict)

    open: Callable[[Any, Options, Account], AbstractContextManager[list[Table]]] = _open
    # The table with the highest score is the one to read.
    likeness: Callable[[Table, File], tuple[int, ...]]
    # More files that it needs, and that lie beside the source.
    beside: Callable[[Any, File], Sequence[Path]] = lambda source, file: ()
    assign: Callable[[File], F]
    # With the rows at hand: settle the roles that depend on values, and give each child a row.
    reshape: Callable[[F], F] = _same
    # Each row's `children` and `deaths`, read leniently and apart from `decode`.
    count: Callable[[F], pd.DataFrame] | None
    # Leave out the rows that are not meant to be decoded.
    select: Callable[[F], F] = _same
    decode: Callable[[F], Any]
    # A kind that can merge two decoded parts is read in parts. Later steps then see a sample.
    merge: Callable[[Any, Any], Any] | None = None
    # The result, from what was decoded. It puts the children and deaths used into the account.
    finish: Callable[[Any, F], R]
    # The part of the result that carries the account.
    main_table: Callable[[R], Any] = _same

    @property
    def headings(self) -> dict[str, Sequence[str]]:
        """Each role's usual headings."""
        return {name: role.headings for name, role in self.roles.items()}
