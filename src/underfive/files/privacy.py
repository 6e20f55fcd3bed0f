"""What a message may quote from a file: names of columns and single answers, never a record."""

import re
from collections.abc import Sequence
from typing import Any

from underfive.core.labels import simplify

# Several fields run together, a line break, or the digits of fixed-width text or of a telephone.
_RECORD = re.compile(r"([,;\t|].*){2}|\n|\d{10}|@|(\d\s+){3}")
_NUMBER = re.compile(r"[-+.]?\d[\d\s.,:/+-]*")
_CODE_NAME = re.compile(r"[A-Za-z]*_\w+|[A-Za-z]{1,2}\d\w*")
_NO_VALUE = re.compile(r"n/?a|nan|nsp|dk|ns|unknown|missing|none|null|inconnu|[.?-]")


def quotable(value: object, longest: int = 40) -> bool:
    """Whether a cell seems to hold one answer, or one name."""
    return len(str(value)) <= longest and not _RECORD.search(str(value))


def quoted(value: object) -> str:
    """A cell for a message."""
    return repr(str(value)) if quotable(value) else "a long value"


def is_header(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> bool:
    """Whether a first row is unlike the rows below it, as a header is and a record is not."""
    like = unlike = 0
    named = [(place, name) for place, name in enumerate(names) if name]
    below = {
        place: [cell for row in rows if place < len(row) and (cell := str(row[place]).strip())]
        for place, _ in named
    }
    for place, name in named:
        if (
            _NO_VALUE.fullmatch(simplify(name))
            or _NUMBER.fullmatch(name)
            or re.search(r"\d{5}|@", name)
            or name in below[place]
        ):
            like += 1
        elif 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in below[place]) > len(below[place]):
            unlike += 1
    if like or unlike:
        return unlike > 3 * like
    # Where all is text, only a name that no person has will do, or small letters over capitals.
    cells = [cell for column in below.values() for cell in column]
    small = (
        bool(cells)
        and all(name.islower() for _, name in named)
        and not any(map(str.islower, cells))
    )
    return small or any(
        _CODE_NAME.fullmatch(name) for _, name in named if not any(map(_CODE_NAME.fullmatch, cells))
    )
