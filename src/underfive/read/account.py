"""A reader's account of a file: what became of its children and deaths, and what it doubted."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

import pandas as pd

from underfive.core.errors import BadRows, DataError, counted, format_list, held_warnings, warn
from underfive.files.account import FileAccount, Objection, Question

T = TypeVar("T")
_MOST_WORDS = 60
SO = "that is so"
# What a file's account says of its sample, if it names no clusters.
NO_CLUSTERS = {"clusters": "none are named"}
_BEGUN: ContextVar[list["Account"] | None] = ContextVar("accounts", default=None)


@dataclass(frozen=True)
class Counts:
    """Children, and the deaths among them, unweighted."""

    children: float = 0
    deaths: float = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(self.children + other.children, self.deaths + other.deaths)


@dataclass
class Account(FileAccount):
    """It holds names, counts and single answers, and never a respondent's record."""

    # The roles that were guessed from a heading, by column.
    guesses: dict[str, str] = field(default_factory=dict)
    # What is in the file is either used or set aside. None where nobody is counted.
    in_file: Counts | None = None
    used: Counts = field(default_factory=Counts)
    set_aside: dict[str, Counts] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # The questions to which the user answered "that is so", as `as_asked` words them.
    confirmed: frozenset[str] = frozenset()

    @property
    def questions(self) -> list[str]:
        """Those that are open."""
        return [note for note in self.notes if isinstance(note, Question)]

    def as_asked(self, question: str) -> str:
        """A question as the workbook has it, where it serves for next year's file too."""
        return " ".join(question.replace(self.file, "The file").split())

    def leave_out(self, number: float, what: str, lost: Counts | None = None) -> None:
        """Count rows that are not used, and the children and deaths in them."""
        super().leave_out(number, what)
        if lost is not None:
            self.put_aside(what, lost)

    def put_aside(self, reason: str, lost: Counts) -> None:
        """Count children and deaths that the result lacks. Any that it gains are negative."""
        if lost != Counts():
            self.set_aside[reason] = self.set_aside.get(reason, Counts()) + lost

    def decode_skipping_bad_rows(
        self,
        frame: pd.DataFrame,
        decode: Callable[[pd.DataFrame], T],
        count: Callable[[pd.DataFrame], Counts],
    ) -> T:
        """Decode rows. If the user allows it, leave out those that are refused and try again."""
        whole, size = frame, len(frame)
        while True:
            before = dict(self.left_out), dict(self.set_aside)
            try:
                with held_warnings() as notes:
                    result = decode(frame)
            except BadRows as error:
                bad = frame.index.isin(error.rows)
                # A fault in most rows is a fault of the file or the options, and not of those rows.
                if not bad.any() or 2 * (~bad).sum() < size:
                    raise DataError(str(error), options=error.options) from None
                total, kept = count(whole).deaths, count(frame[~bad]).deaths
                if too_many_lost(total - kept, total):
                    raise DataError(
                        f"{error} They hold most of the deaths, so no rate can do without them.",
                        options=error.options,
                    ) from None
                if not self.skip_bad_rows:
                    raise DataError(
                        f"{error} Or leave them out with skip_bad_rows=True.",
                        options=[*error.options, "skip_bad_rows"],
                    ) from None
                self.left_out, self.set_aside = before
                self.leave_out(bad.sum(), f"rows where {error.problem}", count(frame[bad]))
                frame = frame[~bad]
            else:
                for note in notes:
                    warn(note)
                return result

    @contextmanager
    def collect_warnings(self) -> Iterator["Account"]:
        """Gather the notes of a reading. When it has succeeded, warn of them and of its losses."""
        if (begun := _BEGUN.get()) is not None:
            begun.append(self)
        with held_warnings() as notes:
            try:
                yield self
            finally:
                self.notes = [
                    f"{note} You said: {SO}." if self.as_asked(note) in self.confirmed else note
                    for note in dict.fromkeys(notes)
                ]
        if objections := [note for note in self.notes if isinstance(note, Objection)]:
            raise DataError(" ".join(objections))
        lost = [f"{n:,} {what}{self._with_deaths(what)}" for what, n in self.left_out.items()]
        if lost:
            warn(f"{self.file}: left out {format_list(lost, 20)}.")
        for note in self.notes:
            warn(note)

    def _with_deaths(self, what: str) -> str:
        lost = self.set_aside.get(what, Counts())
        return f" (with {counted(round(lost.deaths), 'death')})" if lost.deaths else ""

    def _balance(self, of: str) -> dict[str, str]:
        if self.in_file is None:
            return {}
        lines = {"in the file": self.in_file, "used": self.used}
        lines |= {why: lost for why, lost in self.set_aside.items() if round(getattr(lost, of))}
        return {line: f"{getattr(counts, of):,.0f}" for line, counts in lines.items()}

    @property
    def attrs(self) -> dict[str, str]:
        """As a table carries it."""
        return {"account": self.as_text()}

    def as_text(self) -> str:
        """The account as JSON. pandas copies a table's attrs often, and text costs nothing."""
        doubtful = self.guesses or self.questions
        parts: dict[str, Mapping[str, object]] = {
            "file": {"name": self.file, "reading": "provisional" if doubtful else "settled"}
            | self.about,
            "guess": self.guesses,
            "column used": self.columns,
            "column ignored": self.ignored,
            "columns not used": {f"{len(self.unused):,}": format_list(self.unused, 40)}
            if self.unused
            else {},
            "assumption": {n: v for n, v in self.assumed.items() if v is not None},
            "rows in": {what: f"{number:,}" for what, number in self.rows.items()},
            "rows left out": {w: f"{n:,}{self._with_deaths(w)}" for w, n in self.left_out.items()},
            "rows out": {what: f"{number:,}" for what, number in self.rows_out.items()},
            "children": self._balance("children"),
            "deaths": self._balance("deaths"),
            "meaning": {
                column: format_list((f"{word} = {m}" for word, m in words.items()), _MOST_WORDS)
                for column, words in self.meanings.items()
            },
        }
        for part, asks in (("question", True), ("note", False)):
            own = [note for note in self.notes if isinstance(note, Question) == asks]
            parts[part] = {str(number): note for number, note in enumerate(own, start=1)}
        return json.dumps(
            [[part, str(k), str(v)] for part, items in parts.items() for k, v in items.items()]
        )


def too_many_lost(lost: float, deaths: float) -> bool:
    """Whether most of a file's deaths were dropped, and not just one or two of very few."""
    return lost > max(deaths / 2, 2)


@contextmanager
def accounts() -> Iterator[list[Account]]:
    """Collect the account of each reading that begins, also of one that fails."""
    begun: list[Account] = []
    token = _BEGUN.set(begun)
    try:
        yield begun
    finally:
        _BEGUN.reset(token)


def reading_account(table: pd.DataFrame) -> pd.DataFrame:
    """What a reader did to make a table. It holds no respondent's record.

    Parameters
    ----------
    table
        A result of `read_births`, `read_census`, `read_households` or `read_boundaries`, a
        roster's births, or a result of `brass` for a table of totals.

    Returns
    -------
    pandas.DataFrame
        `part`, `item` and `detail`. The parts are "file", which says whether the reading is
        provisional or settled; "guess", for each role that was told from a heading; "column used",
        for each role; "column ignored", where it may matter; "columns not used"; "assumption";
        "rows in", "rows left out" and "rows out"; "children" and "deaths", in the file, used, and
        set aside for each reason; "meaning", for each word, label or code that was given one;
        "question", where the result may depend on the answer; and "note".

    Examples
    --------
    >>> import underfive as u5
    >>> counts = u5.read_households(pd.DataFrame({"Living U5": [900], "deaths": [20]}))
    >>> reading_account(counts).query("part == 'column used'").detail.tolist()
    ['Living U5', 'deaths']
    """
    if "account" not in getattr(table, "attrs", {}):
        raise DataError("This table has no account. Give it as the reader returned it.")
    return pd.DataFrame(json.loads(table.attrs["account"]), columns=["part", "item", "detail"])
