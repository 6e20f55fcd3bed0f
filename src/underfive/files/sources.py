"""Open whatever the user points at. The format is told from the content, not from the name."""

import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import pandas as pd

from underfive.errors import DataError, DataWarning, choose, some
from underfive.files import formats
from underfive.files.table import Table, check_size
from underfive.files.text import open_text

Source: TypeAlias = str | PathLike[str] | pd.DataFrame

# In the order of preference for a ZIP that holds one table in several formats.
SUFFIXES = (
    *(".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".parquet"),
    *(".rda", ".rds", ".rdata", ".xlsx", ".xls", ".csv", ".tsv", ".gz"),
)
_SAS_MARK = bytes(12) + b"\xc2\xea\x81\x60"


@contextmanager
def open_tables(source: Source, decimal: str | None = None) -> Iterator[list[Table]]:
    """The tables in a source: one, or one for each sheet of a workbook or file of a ZIP."""
    choose("decimal", decimal, (None, ".", ","))
    with ExitStack() as cleanup:
        if isinstance(source, pd.DataFrame):
            frame = source.set_axis([str(column) for column in source.columns], axis=1)
            columns = list(frame.columns)
            tables = [Table("The DataFrame", columns, lambda c: [frame[c]], decimal_hint=".")]
        elif isinstance(source, str | PathLike):
            path = Path(source).expanduser()
            if not path.is_file():
                found = "a folder, not a file" if path.is_dir() else "not found"
                raise DataError(f"{source} is {found}. Give the path of the data file.")
            tables = _open(path, path.name, cleanup)
        else:
            raise DataError(f"Expected a path or a DataFrame, not a {type(source).__name__}.")
        yield [replace(table, decimal=decimal) for table in tables]


def best_table(tables: list[Table], score: Callable[[Table], tuple[int, ...]]) -> Table:
    """The table that looks most like what is wanted. A tie between real candidates is an error."""
    scores = [score(table) for table in tables]
    best = [table for table, value in zip(tables, scores, strict=True) if value == max(scores)]
    if len(best) > 1 and any(max(scores)):
        raise DataError(
            f"Several tables could be meant: {some(table.name for table in best)}. "
            "Save the one that you want as a file of its own."
        )
    return best[0]


def _open(path: Path, name: str, cleanup: ExitStack, nested: bool = False) -> list[Table]:
    with _damage_explained(name):
        check_size(name, path.stat().st_size)
        kind = _kind(path)
        if kind == "zip" and not nested:
            return _open_zip(path, name, cleanup)
        if kind == "workbook":
            tables = formats.open_workbook(path, name)
        elif kind == "r":
            tables = formats.open_r(path, name)
        elif kind == "parquet":
            tables = [formats.open_parquet(path, name)]
        elif kind in ("text", "zip"):
            tables = [open_text(path, name)]
        else:
            tables = [formats.open_statistical(path, name, kind)]
    if not tables:
        raise DataError(f"{name} is empty. Export or download it again.")
    return [_guarded(table) for table in tables]


def _kind(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(64)
    for mark, unpack in formats.UNPACKERS.items():
        if start.startswith(mark):
            with unpack(path, "rb") as file:
                start = file.read(8)
            return "r" if _is_r(start) else "text"
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            parts = archive.namelist()
        return "workbook" if "mimetype" in parts or "[Content_Types].xml" in parts else "zip"
    old_stata = len(start) > 3 and 102 <= start[0] <= 115 and start[1] < 3 and start[2] == 1
    kinds = {
        "dta": old_stata or start.startswith(b"<stata_dta>"),
        "sav": start.startswith((b"$FL2", b"$FL3")),
        "sas7bdat": start.startswith(_SAS_MARK),
        "xport": start.startswith(b"HEADER RECORD*******LIB"),
        "parquet": start.startswith(b"PAR1"),
        "workbook": start.startswith(b"\xd0\xcf\x11\xe0"),
        "r": _is_r(start),
    }
    return next((kind for kind, matches in kinds.items() if matches), "text")


def _is_r(start: bytes) -> bool:
    return formats.start_of_rda(start) or start.startswith(b"X\n\0\0")


def _open_zip(path: Path, name: str, cleanup: ExitStack) -> list[Table]:
    folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    with zipfile.ZipFile(path) as archive:
        parts = {PurePosixPath(part.filename): part for part in archive.infolist()}
        check_size(name, sum(part.file_size for part in parts.values()))
        wanted = [p for p in parts if p.suffix.lower() in SUFFIXES and not p.name.startswith(".")]
        if not wanted:
            raise DataError(
                f"{name} holds no table that can be read, only {some(p.name for p in parts)}. "
                "Download the Stata or SPSS version of the data, not the flat ASCII one."
            )
        wanted.sort(key=lambda part: SUFFIXES.index(part.suffix.lower()), reverse=True)
        tables = []
        for number, part in enumerate({part.with_suffix(""): part for part in wanted}.values()):
            # A member's own name could point outside the folder, so it is never used as a path.
            target = folder / str(number)
            with archive.open(parts[part]) as packed, target.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked, 1 << 22)
            tables += _open(target, f"{name}, {part.name}", cleanup, nested=True)
    return tables


def _guarded(table: Table) -> Table:
    def read(names: list[str]) -> Iterator[pd.DataFrame]:
        with _damage_explained(table.name):
            yield from table.read(names)

    return replace(table, read=read)


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    """Seven libraries each fail on a damaged file in their own ways, and all mean the same."""
    try:
        yield
    except (DataError, DataWarning, MemoryError):
        raise
    except PermissionError as error:
        raise DataError(
            f"{name} cannot be opened. Close it elsewhere, or check its rights."
        ) from error
    except Exception as error:
        raise DataError(
            f"{name} is damaged, cut off, or not a table ({str(error)[:120] or 'unreadable'}). "
            "Download or export it again, as Stata, SPSS, SAS, R, Parquet, Excel or CSV."
        ) from error
