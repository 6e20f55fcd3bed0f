"""What was asked of a reader, and what it made of a file's columns, rows and words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from underfive.core.errors import DataError, warn
from underfive.files.words import answer_key

Where = Mapping[str, Any] | None
# Two roles that any column can have, and a meaning that any answer can.
IGNORE, KEPT, AS_WRITTEN = "ignore", "kept", "as written"


class Question(str):
    """A note that the user should settle, for the result may depend on it."""


class Objection(Question):
    """Something that can hardly be. It refuses the file, unless the user says that it is so."""


def object_to(finding: str) -> None:
    """Refuse a file when its reading ends, together with all else that was found."""
    warn(Objection(finding))


def ask(question: str) -> None:
    """Warn of evidence in a file that makes its result provisional."""
    warn(Question(question))


@dataclass
class FileAccount:
    """The options for opening a file, and the counts of its rows."""

    decimal: str | None = None
    encoding: str | None = None
    where: Where = None
    skip_bad_rows: bool = False
    # The name of any reading.xlsx, and by role the meanings that the user gave to answers.
    workbook: str = ""
    said: dict[str, dict[str, str]] = field(default_factory=dict)
    file: str = ""
    # Whether the layout is a survey programme's, whose columns need no questions.
    programme: bool = False
    # Each column's role or "ignore", the columns that were joined into one, and the sheets read.
    roles: dict[str, str] = field(default_factory=dict)
    parts: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # The number of each column that is one of a series.
    places: dict[str, int] = field(default_factory=dict)
    uses: dict[str, str] = field(default_factory=dict)
    assumed: dict[str, Any] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    about: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    ignored: dict[str, str] = field(default_factory=dict)
    meanings: dict[str, dict[str, str]] = field(default_factory=dict)
    # All three by a noun, such as "rows in the file".
    rows: dict[str, int] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    rows_out: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, TypeError) as error:
            raise DataError(
                f"encoding={self.encoding!r} is not known. Give a name such as 'cp1251'."
            ) from error

    def use(self, roles: Mapping[str, Iterable[str]]) -> None:
        """Record the columns that play each role."""
        for role, names in roles.items():
            for name in names:
                self.roles |= dict.fromkeys([*self.parts.get(name, ()), name], role)

    def stated(self, role: str) -> dict[str, str]:
        """The meanings that the user gave to a role's answers, by their `answer_key`."""
        return self.said.get(role, {})

    def meant(self, role: str, answer: object) -> str:
        """What the user said that an answer means, or else the answer itself."""
        meaning = self.stated(role).get(answer_key(answer), AS_WRITTEN)
        return str(answer) if meaning == AS_WRITTEN else meaning

    def warn_unused_option(self, option: str, given: object, reason: str) -> None:
        """Name an option that was given and cannot apply."""
        if given:
            warn(f"{self.file}: {option}= was not used, because {reason}.")

    def count(self, what: str, number: int) -> None:
        """Add to a count of rows that were taken in."""
        self.rows[what] = self.rows.get(what, 0) + int(number)

    def leave_out(self, number: float, what: str) -> None:
        """Count rows that are not used, such as 3 "births with a weight of zero"."""
        if number:
            self.left_out[what] = self.left_out.get(what, 0) + round(number)

    def means(self, column: str, word: object, meaning: object) -> None:
        """Record the meaning that a word, a label or a code was given."""
        text = (f"{v:.15g}" if isinstance(v, float) else str(v) for v in (word, meaning))
        self.meanings.setdefault(column, {}).update([(next(text), next(text))])
