"""The binary formats: Stata, SPSS, SAS, Parquet, Excel and R; and JSON."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import dropwhile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from underfive.core.errors import DataError
from underfive.files.column import UNCALCULATED
from underfive.files.decoding import decoded
from underfive.files.table import CHUNK_ROWS, Table, check_size, header_row

UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def open_statistical(path: Path, name: str, kind: str, given: str | None = None) -> Table:
    """A Stata ("dta"), SPSS ("sav") or SAS ("sas7bdat", "xport") file, as codes and labels."""
    import pyreadstat

    # Before release 118 a Stata file states no encoding. Latin-1 hands us its bytes as they are.
    unstated = kind == "dta" and not given and _stata_release(path) < 118
    encoding = "LATIN1" if unstated else given and _iconv_name(given)

    def call(**options: Any) -> tuple[pd.DataFrame, Any]:
        return getattr(pyreadstat, f"read_{kind}")(str(path), encoding=encoding, **options)

    _, about = call(metadataonly=True)
    if kind == "xport" and not _whole_transport_file(path, about):
        raise EOFError("it ends inside a record")

    def read(names: list[str]) -> Iterator[pd.DataFrame]:
        done, more = 0, True
        while more:
            frame, _ = call(usecols=names, row_offset=done, row_limit=CHUNK_ROWS)
            done += len(frame)
            more = len(frame) == CHUNK_ROWS and done != about.number_rows
            for column in frame.select_dtypes(["str", "object"]) if unstated else ():
                frame[column] = frame[column].replace(_from_latin1(frame[column].unique(), name))
            yield frame
        if done < (about.number_rows or 0):
            raise EOFError(f"it holds {done:,} of its {about.number_rows:,} rows")

    labels = about.variable_value_labels
    if unstated:
        texts = _from_latin1((text for own in labels.values() for text in own.values()), name)
        labels = {
            n: {code: texts.get(t, t) for code, t in own.items()} for n, own in labels.items()
        }
    return Table(name, about.column_names, read, labels)


def _stata_release(path: Path) -> int:
    with path.open("rb") as file:
        start = file.read(31)
    return int(start[28:]) if start.startswith(b"<") else start[0]


def _from_latin1(values: Iterable[Any], name: str) -> dict[str, str]:
    """What each text with an accent really says."""
    texts = [text for text in dict.fromkeys(values) if isinstance(text, str)]
    found = decoded([text.encode("latin-1") for text in texts], name, None)
    return {text: real for text, real in zip(texts, found, strict=True) if text != real}


def _iconv_name(encoding: str) -> str:
    name = codecs.lookup(encoding).name.upper()
    return name.replace("ISO8859", "ISO-8859").replace("MAC-ROMAN", "MACINTOSH")


def _whole_transport_file(path: Path, about: Any) -> bool:
    """A SAS transport file states no row count, but holds whole rows padded with spaces."""
    size, width = path.stat().st_size, sum(about.variable_storage_width.values())
    with path.open("rb") as file:
        start = file.read(1 << 24).find(b"HEADER RECORD*******OBS") + 80
        file.seek(size - (size - start) % width)
        return size % 80 == 0 and not file.read().strip(b" ")


def open_json(path: Path, name: str, encoding: str | None) -> Table:
    """A list of records, bare or under "Data" as DHS's API gives it."""
    check_size(name, path.stat().st_size, in_memory=True)
    content = json.loads(path.read_text(encoding) if encoding else path.read_bytes())
    records = content.get("Data") if isinstance(content, dict) else content
    if not isinstance(records, list):
        raise DataError(f"{name} is not a table that can be read. Save it as CSV or Excel.")
    if isinstance(content, dict) and content.get("TotalPages", 1) > 1:
        raise DataError(
            f"{name} is one page of {content['TotalPages']}. Ask for them all, with perPage=5000."
        )
    frame = pd.DataFrame(records).replace("", None)
    return Table(name, list(frame.columns), lambda names: [frame[names]], decimal_hint=".")


def open_parquet(path: Path, name: str) -> Table:
    """A Parquet file."""
    import pyarrow as pa
    from pyarrow import parquet

    def read(names: list[str]) -> Iterator[pd.DataFrame]:
        with parquet.ParquetFile(path) as file:
            for batch in file.iter_batches(CHUNK_ROWS, columns=names):
                exact = [field.name for field in batch.schema if pa.types.is_decimal(field.type)]
                yield batch.to_pandas(ignore_metadata=True).astype(dict.fromkeys(exact, float))

    about = parquet.read_metadata(path)
    check_size(name, sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    return Table(name, parquet.read_schema(path).names, read)


def open_workbook(path: Path, name: str) -> list[Table]:
    """Each sheet of an Excel workbook that holds anything."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    errors = []
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_size(name, sum(part.file_size for part in archive.infolist()), in_memory=True)
            errors = list(_error_cells(archive))
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        sheets = {
            sheet: book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            for sheet in book.sheet_names
        }
        seen = {s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible}
    for sheet, row, column, text in errors:
        rows = sheets[sheet]
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text
    return [
        replace(_sheet(f"{name}, sheet {sheet}", rows), hidden=sheet not in seen)
        for sheet, rows in sheets.items()
        if rows
    ]


def _error_cells(archive: zipfile.ZipFile) -> Iterator[tuple[str, int, int, str]]:
    """The sheet, row, column and text of each error or uncalculated formula in an .xlsx file.

    Calamine gives these as empty cells, and an empty date of death means a living child.
    """
    if "xl/workbook.xml" not in archive.namelist():
        return
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(targets[link] for key, link in sheet.items() if key.endswith("}id"))
        content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        if b't="e"' not in content and not re.search(rb"</f>(<v ?/>|<v></v>|</c>)", content):
            continue
        for _, node in ElementTree.iterparse(io.BytesIO(content)):
            if node.tag.endswith("}row"):
                node.clear()
            elif node.tag.endswith("}c"):
                kind, value = node.get("t", "n"), node.findtext("{*}v")
                if kind == "e" or (kind == "n" and not value and node.find("{*}f") is not None):
                    yield sheet.attrib["name"], *_place(node.attrib["r"]), value or UNCALCULATED


def _place(cell: str) -> tuple[int, int]:
    """The row and column, from zero, of a cell such as AB12."""
    letters = cell.rstrip("0123456789")
    column = sum(26**power * (ord(letter) - 64) for power, letter in enumerate(letters[::-1]))
    return int(cell[len(letters) :]) - 1, column - 1


def _sheet(name: str, rows: list[list[Any]]) -> Table:
    rows = list(dropwhile(lambda row: all(cell == "" for cell in row), rows)) or rows
    top = header_row(rows[:60])
    header = [str(cell).strip() for cell in rows[top]]

    def cells(column: str) -> pd.Series:
        index = header.index(column)
        values = [
            None if row[index : index + 1] in ([], [""]) else row[index] for row in rows[top + 1 :]
        ]
        return pd.Series(values, dtype=None if values else object)

    def read(names: list[str]) -> list[pd.DataFrame]:
        return [pd.DataFrame({column: cells(column) for column in names})]

    return Table(name, header, read, sample=rows[top + 1 : top + 60], cells=rows)


def parse_r(path: Path, name: str) -> Any:
    """The parse tree of an .rda or .rds file."""
    about = path.stat()
    return _parse_r(path.resolve(), name, about.st_mtime_ns, about.st_size)


@lru_cache(1)
def _parse_r(path: Path, name: str, *_: int) -> Any:
    """A report opens its file several times, so the last is kept until it changes."""
    import rdata

    with path.open("rb") as file:
        start = file.read(8)
    unpack = next((how for mark, how in UNPACKERS.items() if start.startswith(mark)), open)
    content = bytearray()
    with unpack(path, "rb") as file:
        while block := file.read(1 << 24):
            content += block
            check_size(name, len(content), in_memory=True)
    return rdata.parser.parse_data(
        bytes(content), extension=".rda" if start_of_rda(content) else ".rds"
    )


def start_of_rda(content: bytes | bytearray) -> bool:
    """Whether unpacked bytes begin as an R workspace does."""
    return content[:5] in (b"RDX2\n", b"RDX3\n")


def open_r(path: Path, name: str) -> list[Table]:
    """Each data frame in an R file. Only the columns asked for are converted, which is slow."""
    node, objects = parse_r(path, name).object, []
    while node.info.type.name == "LIST":
        objects.append(node.value[0])
        node = node.value[1]
    frames = [item for item in objects or [node] if "data.frame" in _attributes(item, "class")]
    if not frames:
        raise DataError(f"{name} holds no data frame. Save the table itself, with saveRDS.")
    return [_r_frame(name, frame) for frame in frames]


def _r_frame(name: str, frame: Any) -> Table:
    header = [str(column) for column in _attributes(frame, "names")]
    vectors = dict(zip(header, frame.value, strict=True))
    labels: dict[str, dict[Any, str]] = {}

    def column(key: str) -> pd.Series:
        vector = vectors[key]
        if vector.info.type.name == "STR":
            return pd.Series(np.asarray(_convert(vector), dtype=object))
        values = pd.Series(np.ma.filled(np.ma.asarray(vector.value).astype(float), np.nan))
        classes = _attributes(vector, "class")
        if "integer64" in classes:
            # The bits of a 64-bit integer are kept in a double, and the least one means missing.
            whole = pd.Series(np.asarray(vector.value, dtype=float).view(np.int64), dtype="Int64")
            return whole.mask(whole == np.iinfo(np.int64).min)
        if "Date" in classes:
            return pd.to_datetime(values, unit="D")
        if "POSIXct" in classes:
            if not (zone := next(iter(_attributes(vector, "tzone")), "")):
                raise DataError(
                    f"{name}, column {key}: the times have no time zone, so their days are not "
                    "known. Convert them in R with as.Date(format(x))."
                )
            times = pd.to_datetime(values, unit="s", utc=True)
            return times.dt.tz_convert(str(zone)).dt.tz_localize(None)
        # haven can keep SPSS's missing codes as numbers, where the .sav file itself gives blanks.
        values = values.mask(values.isin(list(_attributes(vector, "na_values"))))
        if len(limits := _attributes(vector, "na_range")):
            values = values.mask(values.between(*limits))
        if len(levels := _attributes(vector, "levels")):
            names = dict(enumerate(map(str, levels), start=1))
            return values.map(names).astype(
                pd.CategoricalDtype(list(dict.fromkeys(names.values())))
            )
        if len(named := _attributes(vector, "labels")):
            labels[key] = dict(
                zip(named.values, map(str, named[named.dims[0]].values), strict=True)
            )
        return values

    return Table(name, header, lambda names: [pd.DataFrame({n: column(n) for n in names})], labels)


def _attributes(vector: Any, wanted: str) -> Any:
    node = vector.attributes
    while node is not None and node.info.type.name == "LIST":
        if (node.tag.referenced_object or node.tag).value.value == wanted.encode():
            return _convert(node.value[0])
        node = node.value[1]
    return ()


def _convert(node: Any) -> Any:
    import rdata

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown encoding|Missing constructor")
        return rdata.conversion.convert(node, default_encoding="utf8")
