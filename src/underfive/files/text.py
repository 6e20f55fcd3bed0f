"""Delimited text, however it was saved."""

import codecs
import csv
import gzip
import io
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from underfive.core.errors import DataError
from underfive.files.account import FileAccount
from underfive.files.decoding import encoding_of, not_text
from underfive.files.table import CHUNK_ROWS, Table, check_size, header_row

_BLOCK = 1 << 21
_SAMPLE_ROWS = 60


@dataclass(frozen=True)
class _Text:
    """A file whose rows begin after `skip` lines, and have `width` fields."""

    path: Path
    name: str
    encoding: str
    delimiter: str
    skip: int
    width: int


def _is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def open_bytes(path: Path) -> IO[bytes] | gzip.GzipFile:
    """Open a file, through gzip if it is compressed."""
    return gzip.open(path) if _is_gzipped(path) else path.open("rb")


def open_text(path: Path, name: str, account: FileAccount) -> Table:
    """Find the encoding, the delimiter and the header of a text file."""
    telling, quoted_lines = _scan(path, name)
    encoding = account.encoding or encoding_of(telling, name)
    if telling.startswith(codecs.BOM_UTF8) and "8" not in encoding:
        raise not_text(name, encoding)
    with io.TextIOWrapper(open_bytes(path), encoding) as file:
        sample = file.read(_BLOCK).removeprefix("\ufeff")
    if not sample.strip():
        raise DataError(f"{name} is empty. Export or download it again.")
    if "\0" in sample or sample.lstrip().startswith(("%PDF", "<", "{")):
        raise DataError(
            f"{name} is not a table that can be read. Use a Stata, SPSS, SAS, R, Parquet, Excel "
            "or CSV file, or a ZIP that holds one. If it is text, save it as CSV UTF-8."
        )
    lines = sample.split("\n")[:_SAMPLE_ROWS]
    delimiter = max(",;\t|", key=lambda mark: _agreement(_split(lines, mark)))
    rows = _split(lines, delimiter)
    top = header_row(rows)
    # A column name may hold a line break, and Arrow skips lines, not rows.
    height, first = next(_records((line + "\n" for line in lines[top:]), delimiter))
    header, skip = [cell.strip() for cell in first], top + height
    text = _Text(path, name, encoding, delimiter, skip, len(header))

    def read(names: list[str]) -> Iterator[pd.DataFrame]:
        table, ragged = _parse(text, [header.index(c) for c in names], account.skip_bad_rows)
        if ragged > len(table):
            raise DataError(f"{name}: most lines do not fit the header. Export it again.")
        what = f"lines of {name} with too many or too few fields, whose deaths are not known"
        if ragged and what not in account.left_out:
            account.count("rows in the file", ragged)
            account.leave_out(ragged, what)
        if skip + len(table) < quoted_lines:
            _refuse_open_quote(text)
        for start in range(0, len(table), CHUNK_ROWS):
            yield table.slice(start, CHUNK_ROWS).to_pandas().set_axis(names, axis=1).apply(_tidy)

    hint = {",": ".", ";": ","}.get(delimiter)
    return Table(name, header, read, decimal_hint=hint, sample=rows[skip:])


def _tidy(column: pd.Series) -> pd.Series:
    """Remove quotes that follow a space, which Arrow keeps, and sort the categories."""
    text = column.cat.categories.str.replace(r'^ +"(.*)" *$', r"\1", regex=True)
    places, categories = pd.factorize(text, sort=True)
    return pd.Series(pd.Categorical.from_codes(np.append(places, -1)[column.cat.codes], categories))


def _refuse_open_quote(text: _Text) -> None:
    """Arrow takes the rows after an unclosed quote as part of one value, and does not say so."""
    start = text.skip + 1
    with io.TextIOWrapper(open_bytes(text.path), text.encoding) as file:
        try:
            for end, row in _records(islice(file, text.skip, None), text.delimiter):
                if any(
                    "\n" in c.strip() and c.count(text.delimiter) >= text.width - 1 for c in row
                ):
                    break
                start = text.skip + end + 1
            else:
                return
        except csv.Error:
            pass  # The value is over the module's limit on length, which has the same cause.
    raise DataError(
        f"{text.name}, line {start}: a quotation mark is not closed, so the next rows would be "
        "lost. Close or remove it."
    )


def _parse(text: _Text, places: list[int], skip_ragged: bool) -> tuple[pa.Table, int]:
    """Some columns as categories, and the number of ragged lines that were left out."""
    fields, skipped, refused = list(map(str, places)), [], []

    def odd_row(row: Any) -> str:
        if not row.text.strip(text.delimiter + " \t\r\n\x1a"):
            return "skip"
        if skip_ragged and "\n" not in row.text.strip():
            skipped.append(row.number)
            return "skip"
        refused.append(row)
        return "error"

    try:
        table = arrow_csv.read_csv(
            _as_utf8(text),
            arrow_csv.ReadOptions(
                column_names=[str(place) for place in range(text.width)],
                skip_rows=text.skip,
                block_size=_BLOCK,
                use_threads=False,
            ),
            arrow_csv.ParseOptions(
                delimiter=text.delimiter, newlines_in_values=True, invalid_row_handler=odd_row
            ),
            arrow_csv.ConvertOptions(
                include_columns=fields,
                column_types=dict.fromkeys(fields, pa.dictionary(pa.int32(), pa.string())),
            ),
        )
    except pa.ArrowInvalid as error:
        if refused:
            raise DataError(
                f"{text.name}, line {refused[0].number}: {refused[0].actual_columns} fields where "
                f"the header has {text.width}. If the file is cut off, get it again; otherwise "
                "correct that line, or leave it out with skip_bad_rows=True.",
                options=["skip_bad_rows"],
            ) from None
        if "invalid UTF8" in str(error):
            raise not_text(text.name, text.encoding) from None
        if "Empty CSV" not in str(error) and "Could not skip" not in str(error):
            raise
        table = pa.table({})
    return table, len(skipped)


def _as_utf8(text: _Text) -> pa.NativeFile:
    """Arrow reads ahead in a thread. If that calls a Python file at exit, the process aborts."""
    if codecs.lookup(text.encoding).name == "utf-8":
        return pa.input_stream(text.path, "gzip" if _is_gzipped(text.path) else None)
    recoded = pa.BufferOutputStream()
    with io.TextIOWrapper(open_bytes(text.path), text.encoding, newline="") as file:
        while block := file.read(_BLOCK):
            recoded.write(block.encode())
    return pa.BufferReader(recoded.getvalue())


def _scan(path: Path, name: str) -> tuple[bytes, int]:
    """The first block that is not all ASCII; and a bound on the lines, if there are quotes."""
    telling, quotes, unended = b"", False, False
    feeds = returns = size = 0
    with open_bytes(path) as file:
        while block := file.read(_BLOCK):
            while not block[-2:].isascii() and (rest := file.read(2)):
                block += rest  # A block ends between two characters.
            check_size(name, size := size + len(block))
            telling = telling or (b"" if block.isascii() else block)
            quotes, unended = quotes or b'"' in block, block[-1] not in b"\r\n"
            feeds += block.count(b"\n")
            returns += block.count(b"\r") if b"\r" in block else 0
    return telling, max(feeds, returns) + unended if quotes else 0


def _records(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of the line on which it ends."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, row) for row in reader)


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    return [
        next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
        for line in lines
    ]


def _agreement(rows: list[list[str]]) -> tuple[int, int]:
    """How many rows share one width above 1, and that width. The true delimiter scores highest."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))
