"""The workbook of a reading, drafted from what a reader made of a file, or failed to."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from underfive.core.errors import DataError, held_warnings
from underfive.files.account import IGNORE, KEPT
from underfive.files.privacy import quotable
from underfive.files.sources import open_tables
from underfive.files.table import Table
from underfive.read.account import Account, accounts
from underfive.read.kinds.births.reader import read_births
from underfive.read.kinds.census.reader import read_census
from underfive.read.kinds.census.totals import read_totals
from underfive.read.kinds.estimates.reader import read_estimates
from underfive.read.kinds.field import households, roster
from underfive.read.kinds.recognise import DECLARED
from underfive.read.options import Options, new_account
from underfive.read.roles import Named, find_roles, names_in
from underfive.read.workbook.answers import distinct_answers, drafted_meaning, few_answers
from underfive.read.workbook.load import ASSUMPTIONS, NOT_YET, Heading, Reading, load_reading
from underfive.read.workbook.roles import OFFERED

_READERS: dict[str, Callable[..., Any]] = {
    "households": households.read_households,
    "roster": partial(roster.read_roster, seed=1),
    "births": read_births,
    "census": read_census,
    "totals": read_totals,
    "estimates": lambda path, columns, _, **options: read_estimates(
        path, columns=columns, **options
    ),
}
_FOR_ALL = ("skip_bad_rows", "decimal", "encoding")


@dataclass(frozen=True)
class Draft:
    """A `reading`, the `kinds` whose roles it offers, and the `account` or `refusal` behind it."""

    reading: Reading
    kinds: list[str]
    is_new: bool
    refusal: str
    account: Account

    @property
    def is_settled(self) -> bool:
        """Whether the file was read, with nothing guessed and no question open."""
        known = bool(self.reading.assumptions.get("kind"))
        return known and not (self.refusal or self.account.guesses or self.account.questions)


def draft(
    path: str,
    kind: str,
    columns: Named,
    keep: list[str],
    options: Mapping[str, Any],
    chapter: Mapping[str, str] | None = None,
) -> Draft | None:
    """None for a programme's file that raises no question, or one with no headings.

    `kind` may be empty. `chapter` has any `control` and `date` that the chapter was given.
    """
    given, refusal = load_reading(options.get("mapping")), ""
    with accounts() as begun, held_warnings():
        try:
            if kind:
                _READERS[kind](path, columns, keep, **options)
        except DataError as error:
            refusal = str(error)
    account = (
        begun[-1]
        if begun
        else new_account(Options(encoding=options.get("encoding"), mapping=given))
    )
    questions = (given.questions if given else {}) | dict.fromkeys(
        map(account.as_asked, account.questions), ""
    )
    if account.programme:
        reading = Reading(Path(path).name, assumptions={"kind": kind}, questions=questions)
        return Draft(reading, [], True, refusal, account) if account.questions else None
    roles = {name: role for role in columns for name in names_in({role: columns[role]})}
    roles |= {h.column: h.role for h in given.columns if h.role} if given else {}
    settled = (
        {h.column for h in given.columns if h.role and h.checked != NOT_YET} if given else set()
    )
    with held_warnings(), open_tables(path, Account(encoding=account.encoding)) as tables:
        if not (tables := [table for table in tables if table.has_header]):
            return None
        if not account.roles and not given:
            roles = _guessed(tables, [kind] if kind else list(OFFERED)) | roles
        roles |= {name: role for name, role in account.roles.items() if role not in (KEPT, IGNORE)}
        before = {heading.column: heading for heading in given.columns} if given else {}
        blank = Heading("", "")
        headings = [
            Heading(
                name,
                roles.get(name, IGNORE),
                child=str(account.places.get(name, before.get(name, blank).child)),
                step=before.get(name, blank).step,
                sheet=table.sheet,
            )
            for table in tables
            for name in dict.fromkeys(table.columns)
            if name
            and (name in roles or table.sample is None or quotable(name.replace(",", ""), 300))
        ]
        open_ = [h.column for h in headings if h.role == IGNORE and h.column not in settled]
        unassigned = few_answers(tables, open_)
        answers = {
            role: {answer: drafted_meaning(role, answer, account) for answer in own}
            for role, own in distinct_answers(tables, roles).items()
        }
        sheets = {t.sheet: account.uses.get(t.sheet, "") for t in tables if len(tables) > 1}
    said, typed = given.assumptions if given else {}, chapter or {}
    taken = {"kind": kind} | {name: getattr(account, name) or None for name in _FOR_ALL}
    if kind in ("households", "roster", ""):
        taken |= {
            "control": typed.get("control") or said.get("control"),
            "order": said.get("order"),
        }
    if kind in ("census", "totals"):
        taken["census_date"] = typed.get("date") or said.get("census_date")
    # It is offered also where the reading stopped before it came to the clusters.
    if kind in ("households", "roster", "births") and "cluster" not in roles.values():
        taken["design_effect"] = None
    taken |= {n: v for n, v in account.assumed.items() if not isinstance(v, Mapping)}
    taken |= {"design_effect": said["design_effect"]} if said.get("design_effect") else {}
    assumptions = {n: taken.get(n, said.get(n)) for n in ASSUMPTIONS if n in taken or not kind}
    reading = Reading(
        Path(path).name, headings, answers, assumptions, sheets, unassigned, questions=questions
    )
    # What we took for the first time is worth a new draft.
    news = not given or bool(assumptions.get("order") and not said.get("order"))
    return Draft(reading, [kind] if kind else list(OFFERED), news, refusal, account)


def _guessed(tables: Sequence[Table], kinds: Sequence[str]) -> dict[str, str]:
    """The roles that the headings suggest, all of the one kind of file that they suit best."""
    found: list[dict[str, str]] = [{} for _ in kinds]
    for roles, kind in zip(found, kinds, strict=True):
        headings = {r: own for r, own in DECLARED[kind].headings.items() if r in OFFERED[kind]}
        for table in tables:
            with suppress(DataError):
                each = find_roles(table, headings, {})
                roles |= {name: role for role, own in each.items() for name in own.values()}
    return max(found, key=len)
