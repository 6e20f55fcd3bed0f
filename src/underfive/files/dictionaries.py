"""Where the fields of fixed-width text are: Stata's two kinds of .dct, and IPUMS's DDI .xml."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from underfive.core.errors import DataError
from underfive.files.decoding import decoded
from underfive.files.privacy import quoted

_TYPE = r"(?:(byte|int|long|float|double|str\d*|strL)\s+)?"
_INFIX = re.compile(_TYPE + r"([A-Za-z_]\w*)\s+(?:\d+\s*:\s*)?(\d+)(?:\s*-\s*(\d+))?")
_INFILE = re.compile(
    r"(?:_column\((\d+)\)\s*)?(?:_skip\((\d+)\)\s*)?" + _TYPE + r"([A-Za-z_]\w*)(?::\w+)?\s+"
    r"%(\d+)(?:\.(\d+))?([fgesS])"
)
_SEVERAL_LINES = re.compile(r"\b([2-9]|\d\d+)\s+lines\b|_lines?\(([2-9]|\d\d+)\)|_newline")
_WIDEST, _DECIMALS = 200_000, 30
_LABEL = r'(-?\d+)\s+"([^"\n]*)"'


@dataclass(frozen=True)
class Field:
    """A field's place in a line, counted from zero, and its implied decimal places."""

    start: int
    end: int
    text: bool
    decimals: int = 0


@dataclass(frozen=True)
class Dictionary:
    """The fields and their value labels. If `exact`, every line ends with the last field."""

    name: str
    fields: dict[str, Field]
    labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    exact: bool = False

    def __post_init__(self) -> None:
        for name, place in self.fields.items():
            if not (0 <= place.start < place.end <= _WIDEST and 0 <= place.decimals <= _DECIMALS):
                raise DataError(
                    f"{self.name} gives {quoted(name)} an impossible place or number of decimals. "
                    "Correct it, or download it again."
                )

    @property
    def width(self) -> int:
        """The end of the last field."""
        return max(place.end for place in self.fields.values())


def read_dictionary(
    path: Path, name: str, commands: Path | None = None, encoding: str | None = None
) -> Dictionary | None:
    """The dictionary in a file, if it is one. `commands` is a .do file with the value labels."""
    with path.open("rb") as file:
        start = file.read(1 << 16)
    if b"<codeBook" in start:
        return _ddi(path, name)
    if not re.search(rb"(?mi)^\W*(infi(x|le)\s+)?dictionary\b[^{\n]*\s*\{", start):
        return None
    head, _, body = _text(path, name, encoding).partition("{")
    lines = [re.sub(r'".*"|^\s*\*.*', "", line).strip() for line in body.splitlines()]
    if _SEVERAL_LINES.search("\n".join(lines)):
        raise DataError(f"{name} spreads each record over several lines. Get the Stata version.")
    infix = re.search(r"(?i)infix\s+dictionary", head)
    fields = dict(_infix(lines) if infix else _infile(lines, name))
    if not fields:
        raise DataError(f"{name} gives no field's place. Get the Stata version of the data.")
    return Dictionary(name, fields, _labels(_text(commands, name, encoding)) if commands else {})


def _text(path: Path, name: str, encoding: str | None) -> str:
    return decoded([path.read_bytes()], name, encoding)[0]


def _infix(lines: list[str]) -> Iterator[tuple[str, Field]]:
    for line in lines:
        if not re.fullmatch(r"\d+\s+(lines|firstlineoffile)", line):
            for kind, name, first, last in _INFIX.findall(line):
                yield name, Field(int(first) - 1, int(last or first), kind.startswith("str"))


def _infile(lines: list[str], source: str) -> Iterator[tuple[str, Field]]:
    end = 0
    for line in lines:
        if found := _INFILE.match(line):
            column, skip, _, name, width, decimals, kind = found.groups()
            start = (int(column) - 1 if column else end) + int(skip or 0)
            end = start + int(width)
            yield name, Field(start, end, kind in "sS", int(decimals or 0))
        elif line.strip("}\x1a") and not re.fullmatch(r"_lines?\(1\)|_lrecl\(\d+\)", line):
            raise DataError(
                f"{source}: a line gives no place and width, such as _column(1) int age %2f. "
                "Correct it, or read the data in Stata and save them from there."
            )


def _labels(commands: str) -> dict[str, dict[Any, str]]:
    sets = {
        found[1]: {int(code): label for code, label in re.findall(_LABEL, found[2])}
        for found in re.finditer(rf"label\s+define\s+(\w+)((?:\s+{_LABEL})+)", commands)
    }
    uses = re.findall(r"label\s+values\s+(\w+)\s+(\w+)", commands)
    return {column: sets[name] for column, name in uses if name in sets}


def _ddi(path: Path, name: str) -> Dictionary:
    book = ElementTree.parse(path)
    if book.find(".//{*}fileStrc[@type='hierarchical']") is not None:
        raise DataError(
            f"{name} describes a hierarchical extract. Ask IPUMS for a rectangular one."
        )
    fields, labels = {}, {}
    for variable in book.iterfind(".//{*}var"):
        if (place := variable.find("{*}location")) is not None:
            column = variable.get("name") or variable.attrib["ID"]
            text = variable.find("{*}varFormat[@type='character']") is not None
            first, last = (int(place.attrib[edge]) for edge in ("StartPos", "EndPos"))
            fields[column] = Field(first - 1, last, text, int(variable.get("dcml") or 0))
            codes = [
                (category.findtext("{*}catValu", ""), category.findtext("{*}labl", ""))
                for category in variable.iterfind("{*}catgry")
            ]
            labels[column] = {
                int(code): label for code, label in codes if code.isdigit() and not text
            }
    if not fields:
        raise DataError(f"{name} gives no field's place. Download the extract's DDI codebook.")
    return Dictionary(name, fields, labels, exact=True)
