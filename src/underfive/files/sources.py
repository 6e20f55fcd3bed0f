"""Open whatever the user points at. The format is told from the content, not from the name."""

import re
import shutil
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import pandas as pd

from underfive.core.errors import DataError, DataWarning, format_list, warn
from underfive.files import formats
from underfive.files.account import FileAccount
from underfive.files.dictionaries import Dictionary, read_dictionary
from underfive.files.fixed import first_line, open_fixed
from underfive.files.privacy import is_header
from underfive.files.table import Table, check_size, header_row
from underfive.files.text import open_text
from underfive.files.writing import temporary_folder

Source: TypeAlias = str | PathLike[str] | pd.DataFrame

# In the order of preference for a ZIP that holds one table in several formats.
SUFFIXES = (
    *(".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".parquet"),
    *(".rda", ".rds", ".rdata", ".xlsx", ".xls", ".csv", ".tsv", ".gz", ".dat", ".raw"),
)
_NO_TABLE = "not a table of Stata, SPSS, SAS, R, Parquet, Excel or CSV"
# What pandas calls a column that has no heading.
UNNAMED = re.compile(r"Unnamed: \d+")
_DESCRIPTIONS = (".dct", ".xml", ".do")
# The dictionaries and .do files that lie beside a file, by name.
Beside = Mapping[str, Path]
_SAS_MARK = bytes(12) + b"\xc2\xea\x81\x60"


@contextmanager
def open_tables(source: Source, account: FileAccount | None = None) -> Iterator[list[Table]]:
    """The tables in a source: one, or one for each sheet of a workbook or file of a ZIP."""
    account = account or FileAccount()
    with ExitStack() as cleanup:
        if isinstance(source, pd.DataFrame):
            name, tables = "The DataFrame", [_from_frame(source, "The DataFrame")]
            _needs_no_encoding(name, account)
        elif isinstance(source, str | PathLike):
            path = Path(source).expanduser()
            if not path.is_file():
                found = "a folder, not a file" if path.is_dir() else "not found"
                raise DataError(f"{source} is {found}. Give the path of the data file.")
            beside = {p.name: p for p in path.parent.glob("*") if p.suffix.lower() in _DESCRIPTIONS}
            path = _data_of(path) if path.name in beside else path
            name, tables = path.name, _open(path, path.name, beside, account, cleanup)
        else:
            raise DataError(f"Expected a path or a DataFrame, not a {type(source).__name__}.")
        account.file = account.file or name
        yield [replace(table, account=account) for table in tables]


def _from_frame(source: pd.DataFrame, name: str) -> Table:
    """pandas takes a title for the header, and calls the other columns Unnamed."""
    frame = source.set_axis([str(column) for column in source.columns], axis=1)
    if 2 * sum(bool(UNNAMED.fullmatch(column)) for column in frame) >= len(frame.columns) > 2:
        top = frame[:60].astype(object).fillna("").map(str).to_numpy()
        if len(top) and is_header(top[row := header_row(top.tolist())], top[row + 1 :].tolist()):
            frame = frame[row + 1 :].set_axis([cell.strip() for cell in top[row]], axis=1)
    frame.attrs = {}
    return Table(
        name, list(frame.columns), lambda c: [frame[c]], {}, ".", frame[:60].to_numpy(object)
    )


def has_column(path: str, name: str, encoding: str | None = None) -> bool:
    """Whether any table in a file has a column."""
    with open_tables(str(path), FileAccount(encoding=encoding)) as tables:
        return any(table.find(name) for table in tables)


def best_table(tables: Sequence[Table], score: Callable[[Table], tuple[int, ...]]) -> Table:
    """The table that looks most like what is wanted. A tie between real candidates is an error."""
    scores = [score(table) for table in tables]
    best = [table for table, value in zip(tables, scores, strict=True) if value == max(scores)]
    if len(best) > 1 and any(max(scores)):
        names = [f"{t.name} (which is hidden)" if t.hidden else t.name for t in best]
        raise DataError(
            f"Several tables could be meant: {format_list(names)}. "
            "Save one on its own, or put them in one sheet. Or say of each whether it is a step, "
            "an area or to be "
            "ignored, as in sheets={'Baseline': 'step'}.",
            options=["sheets"],
        )
    if len(tables) > 1:
        best[0].account.about["table"] = f"{best[0].name}, the likeliest of {len(tables)}"
    return best[0]


def _open(
    path: Path, name: str, beside: Beside, account: FileAccount, cleanup: ExitStack | None = None
) -> list[Table]:
    """Only a file that is not itself in a ZIP has a `cleanup`."""
    with damage_explained(name):
        check_size(name, path.stat().st_size)
        kind = _kind(path)
        if kind == "zip" and cleanup:
            return _open_zip(path, name, account, cleanup)
        if kind in ("workbook", "r", "parquet"):
            _needs_no_encoding(name, account)
        if kind == "workbook":
            tables = formats.open_workbook(path, name)
        elif kind == "r":
            tables = formats.open_r(path, name)
        elif kind == "parquet":
            tables = [formats.open_parquet(path, name)]
        elif kind == "json":
            tables = [formats.open_json(path, name, account.encoding)]
        elif kind in ("text", "zip"):
            tables = [_open_any_text(path, name, beside, account)]
        else:
            tables = [formats.open_statistical(path, name, kind, account.encoding)]
    if not tables:
        raise DataError(f"{name} is empty. Export or download it again.")
    return [_guarded(table) for table in tables]


def _needs_no_encoding(name: str, account: FileAccount) -> None:
    if account.encoding:
        warn(f"{name} has its own encoding, so encoding={account.encoding!r} was not used.")


def _open_any_text(path: Path, name: str, beside: Beside, account: FileAccount) -> Table:
    """A dictionary is a file's if it has its name, or else if it alone has its width."""

    def dictionaries(names: list[str]) -> list[Dictionary]:
        scripts = {_stem(other): beside[other] for other in beside if other.lower().endswith(".do")}
        found = (
            read_dictionary(beside[other], other, scripts.get(_stem(other)), account.encoding)
            for other in names
        )
        return [dictionary for dictionary in found if dictionary]

    line, own = first_line(path), name.rpartition(", ")[2]
    found = dictionaries([other for other in beside if _stem(other) == _stem(own)])
    if not found and not re.search(rb"[,;\t|]", line):
        found = [d for d in dictionaries(list(beside)) if d.width == len(line)]
        found = found if len(found) == 1 else []
    if not found:
        return open_text(path, name, account)
    words = set(re.findall(r"\w+", line.replace(b"\0", b"").decode("latin-1").casefold()))
    if len(
        words & {field.casefold() for field in found[0].fields}
    ) < 2 and not own.lower().endswith((".csv", ".csv.gz", ".tsv")):
        return open_fixed(path, name, found[0], account)
    account.about[f"labels of {name}"] = found[0].name
    return replace(open_text(path, name, account), labels=found[0].labels)


def _stem(name: str) -> str:
    return PurePosixPath(name.casefold().removesuffix(".gz")).stem


def _data_of(path: Path) -> Path:
    """The data file beside a dictionary."""
    for other in sorted(path.parent.glob("*")):
        if _stem(other.name) == _stem(path.name) and other.suffix.lower() in SUFFIXES[-5:]:
            return other
    with damage_explained(path.name):
        if read_dictionary(path, path.name):
            raise DataError(f"{path.name} is a dictionary. Put its data file beside it.")
    return path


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
        "json": bool(re.match(rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"', start)),
    }
    return next((kind for kind, matches in kinds.items() if matches), "text")


def _is_r(start: bytes) -> bool:
    return formats.start_of_rda(start) or start.startswith(b"X\n\0\0")


def _open_zip(
    path: Path,
    name: str,
    account: FileAccount,
    cleanup: ExitStack,
    unpacked: int = 0,
    suffixes: Sequence[str] = SUFFIXES,
) -> list[Table]:
    """A ZIP inside it is opened too, once. `unpacked` has the bytes of the one outside."""
    folder = Path(cleanup.enter_context(temporary_folder()))
    with zipfile.ZipFile(path) as archive:
        parts = {PurePosixPath(part.filename): part for part in archive.infolist()}
        check_size(name, size := unpacked + sum(part.file_size for part in parts.values()))
        members = [part for part in parts if not part.name.startswith(".")]
        wanted = [part for part in members if part.suffix.lower() in suffixes]
        inner = [part for part in members if part.suffix.lower() == ".zip"]
        if not wanted and suffixes == SUFFIXES and (len(inner) > 1 or (inner and unpacked)):
            raise DataError(
                f"{name} holds the archives {format_list(inner, 12)}. Unzip it, and give the one "
                "you need."
            )
        # A workbook may only describe the survey in an archive beside it.
        if unpacked or len(inner) > 1 or any(".xls" not in part.suffix.lower() for part in wanted):
            inner = []
        wanted.sort(key=lambda part: SUFFIXES.index(part.suffix.lower()), reverse=True)
        wanted = list({part.with_name(_stem(part.name)): part for part in wanted}.values())
        described = [part for part in members if part.suffix.lower() in _DESCRIPTIONS]
        # A member's own name could point outside the folder, so it is never used as a path.
        targets = {part: folder / str(n) for n, part in enumerate(wanted + described + inner)}
        for part, target in targets.items():
            with archive.open(parts[part]) as packed, target.open("wb") as copy:
                shutil.copyfileobj(packed, copy, 1 << 22)
    beside = {part.name: targets[part] for part in described}
    tables = [t for p in wanted for t in _open(targets[p], f"{name}, {p.name}", beside, account)]
    for part in inner:
        kinds = (".dta", ".sav") if wanted else SUFFIXES
        tables += _open_zip(targets[part], f"{name}, {part.name}", account, cleanup, size, kinds)
    if not tables and not unpacked:
        raise DataError(
            f"{name} holds no table that can be read, only {format_list(p.name for p in parts)}. "
            "Download the Stata or SPSS version of the data."
        )
    return tables


def _guarded(table: Table) -> Table:
    def read(names: list[str]) -> Iterator[pd.DataFrame]:
        with damage_explained(table.name):
            yield from table.read(names)

    return replace(table, read=read)


@contextmanager
def damage_explained(name: str, wrong: str = _NO_TABLE) -> Iterator[None]:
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
        # The libraries' own messages can quote a row.
        cause = f" ({error})" if isinstance(error, EOFError) else ""
        message = f"{name} is damaged, cut off, or {wrong}{cause}. Download or export it again."
        # Most of these libraries have one class for all their errors.
        if isinstance(error, UnicodeError) or re.search("(en|de)cod", str(error).lower()):
            message += " If its text is in another code page, name it, as in encoding='latin-1'."
            raise DataError(message, options=["encoding"]) from None
        raise DataError(message) from None
