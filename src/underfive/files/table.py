"""A table of any format that has been opened but not yet read."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from underfive.errors import DataError, counted, report, some
from underfive.files.column import Column, is_blank

GB = 10**9
MAX_BYTES = 20 * GB
# Workbooks and R files cannot be read in parts, and take several times their size in memory.
MAX_BYTES_IN_MEMORY = 4 * GB
CHUNK_ROWS = 500_000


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
    """Column names, value labels, and a function that reads chosen columns in chunks."""

    name: str
    columns: Sequence[str]
    read: Callable[[list[str]], Iterable[pd.DataFrame]]
    labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    decimal: str | None = None
    decimal_hint: str | None = None

    def find(self, name: str) -> str | None:
        """The table's spelling of a column name, whatever its case, with spaces or underscores."""
        found = [column for column in self.columns if _key(column) == _key(name)]
        if len(found) > 1 and found.count(name) != 1:
            raise DataError(
                f"{self.name} has {len(found)} columns named {name}. Rename or drop one."
            )
        return name if name in found else next(iter(found), None)

    def require(self, name: str, purpose: str) -> str:
        """Like `find`, but a `DataError` if there is no such column."""
        found = self.find(name)
        if found is None:
            raise DataError(
                f"{self.name} has no column {name} ({purpose}). Its columns are "
                f"{some(self.columns, 20)}. Check the spelling."
            )
        return found

    def chunks(self, names: Iterable[str]) -> Iterator[pd.DataFrame]:
        """Read these columns in chunks, indexed by position in the file, without blank rows."""
        position = kept = 0
        for chunk in self.read(list(dict.fromkeys(names))):
            chunk.index = pd.RangeIndex(position, position + len(chunk))
            position += len(chunk)
            blank = chunk
            for name in chunk:
                blank = blank[is_blank(blank[name])]
            kept += len(chunk) - len(blank)
            if len(chunk) > len(blank):
                yield chunk.drop(blank.index) if len(blank) else chunk
        if not kept:
            raise DataError(f"{self.name} has no rows of data. Export or download it again.")
        if position > kept:
            report(f"{self.name}: skipped {counted(position - kept, 'row')} with no answers.")

    def load(self, names: Iterable[str]) -> pd.DataFrame:
        """Read these columns whole."""
        return stack(list(self.chunks(names)))

    def column(self, frame: pd.DataFrame, name: str) -> Column:
        """One column of rows that were read from this table, ready to be decoded."""
        where = f"{self.name}, column {name}"
        return Column(
            where, frame[name], self.labels.get(name, {}), self.decimal, self.decimal_hint
        )


def stack(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Put frames end to end. A categorical column keeps its order if all frames agree on it."""
    return frames[0] if len(frames) == 1 else pd.concat(frames)


def header_row(rows: Sequence[Sequence[Any]]) -> int:
    """The first row that is more than half as full as the fullest, which skips any title."""
    filled = [sum(str(cell).strip() != "" for cell in row) for row in rows]
    return next((index for index, count in enumerate(filled) if 2 * count > max(filled)), 0)


def _key(name: str) -> str:
    return "_".join(name.split()).casefold()
