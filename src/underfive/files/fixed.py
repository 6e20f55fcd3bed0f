"""Fixed-width text, read in chunks by its dictionary."""

import codecs
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from underfive.core.errors import DataError
from underfive.files.account import FileAccount
from underfive.files.decoding import decoded
from underfive.files.dictionaries import Dictionary, Field
from underfive.files.table import CHUNK_ROWS, Table, check_size
from underfive.files.text import open_bytes

_CHUNK_BYTES = 1 << 25


def first_line(path: Path) -> bytes:
    """The start of a file, up to its first line break."""
    with open_bytes(path) as file:
        return file.readline(1 << 20).removeprefix(codecs.BOM_UTF8).rstrip(b"\r\n")


def open_fixed(path: Path, name: str, dictionary: Dictionary, account: FileAccount) -> Table:
    """The table that a dictionary describes. Numbers have their implied decimals."""
    if b"\0" in first_line(path) or b"\r" in first_line(path):
        raise DataError(f"{name} was saved again in another form. Use the file as it was released.")

    def read(names: list[str]) -> Iterator[pd.DataFrame]:
        done = size = usual = 0
        with open_bytes(path) as file:
            while lines := file.readlines(min(_CHUNK_BYTES, CHUNK_ROWS * dictionary.width)):
                check_size(name, size := size + sum(map(len, lines)))
                lines[0] = lines[0].removeprefix(codecs.BOM_UTF8)
                block = np.strings.rstrip(np.array(lines), b"\r\n\x1a")
                lengths = np.strings.str_len(block)
                usual = usual or _usual_length(lengths, dictionary)
                odd = _misfits(lengths, usual, dictionary, ended=lines[-1].endswith(b"\n"))
                few = odd.mean() <= 0.5
                if odd.any() and not (account.skip_bad_rows and few):
                    raise DataError(
                        f"{name}, line {done + odd.argmax() + 1}: {lengths[odd][0]} characters do "
                        f"not fit the dictionary {dictionary.name}. Check that the two belong "
                        "together, and that the file is whole."
                        + (" Or leave out such lines with skip_bad_rows=True." if few else ""),
                        options=["skip_bad_rows"] if few else [],
                    )
                account.count("rows in the file", odd.sum())
                account.leave_out(
                    odd.sum(), "lines of the wrong length, whose deaths are not known"
                )
                done += len(lines)
                cells = block[~odd].astype(f"S{dictionary.width}").view(np.uint8)
                cells = cells.reshape(-1, dictionary.width)
                yield pd.DataFrame(
                    {n: _values(cells, dictionary.fields[n], name, account.encoding) for n in names}
                )

    account.about[f"dictionary of {name}"] = dictionary.name
    return Table(name, list(dictionary.fields), read, dictionary.labels, decimal_hint=".")


def _usual_length(lengths: np.ndarray, dictionary: Dictionary) -> int:
    """A Stata dictionary may leave out the last fields."""
    commonest = int(np.bincount(lengths)[1:].argmax() + 1) if lengths.any() else 0
    return dictionary.width if dictionary.exact else max(dictionary.width, commonest)


def _misfits(lengths: np.ndarray, usual: int, dictionary: Dictionary, ended: bool) -> np.ndarray:
    """The lines that are too long, or end inside a number. Blanks at the end may be trimmed."""
    fits = np.zeros(max(usual, lengths.max()) + 1, dtype=bool)
    fits[[0, usual]] = True
    if not dictionary.exact:
        fits[dictionary.width : usual] = True
        for place in dictionary.fields.values():
            fits[place.start + 1 if place.text else place.end : place.end + 1] = True
    odd = ~fits[lengths]
    odd[-1] |= not ended and len(lengths) > 1 and 0 < lengths[-1] < lengths[:-1].min()
    return odd


def _values(cells: np.ndarray, place: Field, name: str, encoding: str | None) -> pd.Series:
    width = place.end - place.start
    content = pa.py_buffer(np.ascontiguousarray(cells[:, place.start : place.end]))
    coded = pa.Array.from_buffers(pa.binary(width), len(cells), [None, content]).dictionary_encode()
    # A blank at the start of a text may hold a place, as in a calendar of months.
    trim = bytes.rstrip if place.text else bytes.strip
    distinct = [trim(value, b"\0 ") for value in coded.dictionary.to_pylist()]
    text, codes = (
        pd.Series(decoded(distinct, name, encoding), dtype="str"),
        coded.indices.to_numpy(),
    )
    blank = text.isin(["", "."])
    numbers = pd.to_numeric(text.mask(blank), errors="coerce").astype(float)
    if place.decimals:
        numbers = numbers.where(text.str.contains(".", regex=False), numbers / 10**place.decimals)
    # Text in a number's place is left for the reader to refuse, row by row.
    if place.text or (place.end - place.start > 15 and (numbers.abs() > 2**53).any()):
        values = text.mask(text == "")
    else:
        unread = numbers.isna() & ~blank
        values = numbers.astype(object).mask(unread, text) if unread.any() else numbers
    return values.iloc[codes].reset_index(drop=True)
