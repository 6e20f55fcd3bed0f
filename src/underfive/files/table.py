"""A table of any format that has been opened but not yet read."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.births import Bools
from underfive.core.errors import DataError, counted, format_list
from underfive.core.labels import name_key, simplify
from underfive.files.account import IGNORE, FileAccount, ask
from underfive.files.column import NOT_AVAILABLE, Column, is_blank
from underfive.files.privacy import is_header, quotable

GB = 10**9
MAX_BYTES = 20 * GB
# Workbooks and R files cannot be read in parts, and take several times their size in memory.
MAX_BYTES_IN_MEMORY = 4 * GB
CHUNK_ROWS = 500_000
_MOST_WATCHED = 50
_STATUS = re.compile(r"(validation.status.)?((not.)?approved|on.hold)")


def check_size(name: str, size: int, *, in_memory: bool = False) -> None:
    """Refuse a file that is, or unpacks to, more than the stated limit."""
    limit = MAX_BYTES_IN_MEMORY if in_memory else MAX_BYTES
    if size > limit:
        raise DataError(
            f"{name} holds more than {limit / GB:g} GB, the limit for this kind of file. "
            "Save only the columns that are needed, as Stata, Parquet or CSV."
        )


@dataclass(frozen=True)
class Table:
    """Column names, value labels, and a function that reads chosen columns in chunks.

    `sample` has the first rows, if the names come from a first row that may be somebody's record.
    """

    name: str
    columns: Sequence[str]
    read: Callable[[list[str]], Iterable[pd.DataFrame]]
    labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    decimal_hint: str | None = None
    sample: Sequence[Sequence[Any]] | None = None
    account: FileAccount = field(default_factory=FileAccount)
    # All of a sheet, with any titles above its header.
    cells: Sequence[Sequence[Any]] = ()
    # The names of the tables whose columns were joined to it.
    joined: tuple[str, ...] = ()
    hidden: bool = False

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for column in self.columns:
            found.setdefault(simplify(column, joint="_", accents=True), []).append(column)
        return found

    @property
    def sheet(self) -> str:
        """Its name within its workbook or ZIP, if it is in one."""
        return self.name.partition(f"{self.account.file}, ")[2].removeprefix("sheet ")

    @property
    def has_header(self) -> bool:
        """Whether the names of its columns are names, and not somebody's record."""
        return self.sample is None or is_header(self.columns, self.sample)

    def find(self, name: str) -> str | None:
        """The table's spelling of a column name, whatever its case, with spaces or underscores."""
        found = self._spellings.get(simplify(name, joint="_", accents=True), [])
        if len(found) > 1 and found.count(name) != 1:
            raise DataError(
                f"{self.name} has {len(found)} columns named {name}. Rename or drop one."
            )
        return name if name in found else next(iter(found), None)

    def require(self, name: str, purpose: str) -> str:
        """Like `find`, but a `DataError` if there is no such column."""
        found = self.find(name)
        if found is None:
            raise DataError(f"{self.name} has no column {name} ({purpose}). {self.listing()}")
        return found

    def lacks(self, what: str, role: str, advice: str = "") -> DataError:
        """The error for a role that no column fills."""
        return DataError(
            f"{self.name} has no column for {what}. {self.listing()} Name it with "
            f"columns={{'{role}': ...}}. {advice}".strip(),
            options=["columns"],
        )

    def listing(self) -> str:
        """A sentence for an error, with the names of the columns if they are names."""
        if self.has_header:
            names = (n for n in self.columns if self.sample is None or quotable(n, 80))
            return f"Its columns are {format_list(names, 20)}."
        return (
            "Its first row does not look like column names. Add a header row or, for fixed-width "
            "text, put its dictionary (.dct or .xml) beside it."
        )

    def whole(self, names: Iterable[str]) -> pd.DataFrame:
        """Every row of these columns, outside the account."""
        names = list(dict.fromkeys(names))
        parts = list(self.read(names)) or [pd.DataFrame(columns=names)]
        return pd.concat(parts, ignore_index=True)

    def chunks(
        self, names: Iterable[str], watched: Mapping[str, set[Any]] | None = None
    ) -> Iterator[pd.DataFrame]:
        """Read the rows that `where` picks and that are not blank, indexed by their position.

        Each `watched` column is not returned, but some of its values are added to its set.
        """
        names, account, watched = list(dict.fromkeys(names)), self.account, watched or {}
        where = {
            self.require(str(n), "given in where"): v for n, v in (account.where or {}).items()
        }
        offered: dict[str, set[Any]] = {name: set() for name in where}
        position = kept = 0
        unmet = {
            (name, value)
            for name in where
            for value in _listed(where[name])
            if value not in ("", None)
        }
        for chunk in self.read(list(dict.fromkeys([*names, *where, *watched]))):
            chunk.index = pd.RangeIndex(position, position + len(chunk))
            position += len(chunk)
            account.count("rows in the file", len(chunk))
            for name, wanted in where.items():
                self._watch(chunk, name, offered[name])
                each = {v: _matches(self.column(chunk, name), v) for v in _listed(wanted)}
                unmet -= {(name, value) for value, rows in each.items() if rows.any()}
                picked = np.any([np.zeros(len(chunk), bool), *each.values()], axis=0)
                account.count(f"of which {name} is not {wanted}", (~picked).sum())
                chunk = chunk[picked]
            blank = chunk
            for name in names:
                if (blank := blank[is_blank(blank[name])]).empty:
                    break
            account.leave_out(len(blank), "rows with no answers")
            chunk = chunk.drop(blank.index) if len(blank) else chunk
            for name, values in watched.items():
                self._watch(chunk, name, values)
            self._ask_of_lookups(chunk)
            kept += len(chunk)
            if len(chunk):
                yield chunk[names]
        if not kept and position and where:
            # A column with a value for each row may hold people's names.
            few = {n: v for n, v in offered.items() if len(v) <= min(position / 3, 30)}
            found = [f"{n} has {format_list(sorted(map(str, v)), 10)}" for n, v in few.items()] or [
                "Check the value"
            ]
            raise DataError(
                f"{self.name}: where= picks none of {counted(position, 'row')}. "
                f"{format_list(found)}.",
                options=["where"],
            )
        # An export has only one of Kobo's two spellings of a status.
        unmet = {
            (name, value)
            for name, value in unmet
            if name_key(name) != "validationstatus" or not _STATUS.fullmatch(simplify(value))
        }
        if unmet:
            lacking = format_list(sorted(f"{value!r} in {name}" for name, value in unmet))
            raise DataError(
                f"{self.name}: no row has {lacking}, given in where=. Check its spelling.",
                options=["where"],
            )
        if not kept:
            raise DataError(f"{self.name} has no rows of data. Export or download it again.")

    def load(
        self, names: Iterable[str], watched: Mapping[str, set[Any]] | None = None
    ) -> pd.DataFrame:
        """Like `chunks`, in one piece."""
        return pd.concat(list(self.chunks(names, watched)))

    def column(self, frame: pd.DataFrame, name: str) -> Column:
        """One column of rows that were read from this table, ready to be decoded."""
        labels, values = self.labels.get(name, {}), frame[name]
        role = self.account.roles.get(name, "")
        # A cause keeps its wording, which its table shows.
        if self.account.stated(role) and not role.startswith("cause"):
            written = {value: str(labels.get(value, value)) for value in values.dropna().unique()}
            meant = {value: self.account.meant(role, text) for value, text in written.items()}
            meant = {value: text for value, text in meant.items() if text != written[value]}
            for value, text in meant.items():
                self.account.means(name, written[value], text)
            values = values.astype(object).map(lambda v: meant.get(v, v)) if meant else values
        return Column(self.name, name, values, labels, self.account, self.decimal_hint)

    def _ask_of_lookups(self, chunk: pd.DataFrame) -> None:
        for name, values in chunk.items():
            used = self.account.roles.get(str(name), IGNORE) != IGNORE
            if used and values.dtype.kind == "O" and (values == NOT_AVAILABLE).any():
                ask(
                    f"{self.name}, column {name}: the error {NOT_AVAILABLE} was read as a blank, "
                    "which can mean none, or a living child. Fill those cells in, or empty them."
                )

    def _watch(self, chunk: pd.DataFrame, name: str, values: set[Any]) -> None:
        if len(values) < _MOST_WATCHED:
            distinct = chunk[[name]].drop_duplicates()[:_MOST_WATCHED]
            found = self.column(distinct, name).identifiers().dropna()
            values.update(value for value in found if quotable(value))


def header_row(rows: Sequence[Sequence[Any]]) -> int:
    """The first row that is more than half as full as the fullest, which skips any title."""
    filled = [sum(str(cell).strip() != "" for cell in row) for row in rows]
    return next((index for index, count in enumerate(filled) if 2 * count > max(filled)), 0)


def _listed(wanted: Any) -> list[Any]:
    return list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]


def _matches(column: Column, wanted: Any) -> Bools:
    """The rows whose code or label is the value wanted."""

    def key(value: object) -> object:
        try:
            return float(str(value))
        except ValueError:
            return simplify(value)

    keys = {key("" if wanted is None else wanted)}
    keys |= {float(code) for code, label in column.labels.items() if key(label) in keys}
    codes, text = column.distinct()
    return np.array([*(key(value) in keys for value in text), "" in keys])[codes]
