"""The options of every reader, checked and put into one form in one place."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import pandas as pd

from underfive.core.errors import DataError, check_choice, format_list, warn
from underfive.core.labels import simplify
from underfive.core.seeds import Seed
from underfive.files.account import Where
from underfive.files.sources import Source
from underfive.files.words import answer_key
from underfive.read.account import SO, Account
from underfive.read.roles import Named
from underfive.read.workbook.load import (
    FULL_COUNT,
    OF_THE_CHAPTER,
    YES_OR_NO,
    Reading,
    load_reading,
)

Answers = Mapping[str, Mapping[Any, Any]] | None
Sheets = Mapping[str, str] | None
Reader = TypeVar("Reader", bound=Callable[..., Any])
_SWITCHES = {
    *("skip_bad_rows", "day_first", "impute_ages", "age_means_alive", "groups"),
    *("deaths_include_stillbirths", "blank_is_zero", "blank_is_childless"),
}


@dataclass(frozen=True)
class Options:
    """What the user asked of a reader. Each is described with the reader that takes it."""

    columns: Named | None = None
    keep: Sequence[str] = ()
    mapping: Reading | None = None
    answers: Answers = None
    sheets: Sheets = None
    decimal: str | None = None
    where: Where = None
    encoding: str | None = None
    skip_bad_rows: bool = False
    # Histories and rosters.
    date: Any = None
    day_first: bool | None = None
    calendar_shift: int | None = None
    impute_seed: Seed | None = None
    seed: Seed | None = None
    children: Source | None = None
    impute_ages: bool = False
    age_means_alive: bool | None = None
    # Field files and censuses.
    order: Sequence[Any] = ()
    stillbirth_answers: Sequence[str] | None = None
    recall_months: float | None = None
    deaths_include_stillbirths: bool | None = None
    design_effect: float | None = None
    blank_is_zero: bool | None = None
    blank_is_childless: bool | None = None
    # Published rates and maps.
    country: str | None = None
    groups: bool = False
    label: str | None = None
    crosswalk: Mapping[Any, Any] | None = None
    layer: str | None = None


def read_options(given: Mapping[str, Any]) -> Options:
    """A reader's arguments, with yes and no as True and False, and the workbook opened."""
    options = {name: value for name, value in given.items() if value is not None}
    options |= {name: _yes_or_no(name, options[name]) for name in _SWITCHES & options.keys()}
    keep = options.get("keep", ())
    options["keep"] = [keep] if isinstance(keep, str) else list(dict.fromkeys(keep))
    options["mapping"] = load_reading(options.get("mapping"))
    options["design_effect"] = stated_effect(options.get("design_effect"))
    check_choice("decimal", options.get("decimal"), (None, ".", ","))
    if not isinstance(options.get("where"), Mapping | None):
        raise DataError("where must map a column to its value, such as {'SAMPLE': 45405}.")
    answers = options.get("answers") or {}
    if not isinstance(answers, Mapping) or not all(
        isinstance(own, Mapping) for own in answers.values()
    ):
        raise DataError("Give answers by role, such as {'alive': {'haa': 'yes'}}.")
    return Options(**options)


def stated_effect(said: object) -> float | None:
    """A design effect from a number, or from the words "full count". None if nothing was said."""
    if said in (None, ""):
        return None
    number = (
        1.0
        if simplify(said) == FULL_COUNT
        else pd.to_numeric(str(said).replace(",", "."), "coerce")
    )
    if not 0 < number < 100:
        raise DataError(
            f"design_effect must be {FULL_COUNT!r} or a number such as 1.5, not {said!r}."
        )
    return float(number)


def _yes_or_no(name: str, value: object) -> bool:
    if (word := simplify(value).removesuffix(".0")) not in YES_OR_NO:
        raise DataError(f"{name}={value!r} is not known. Give True or False, or yes or no.")
    return YES_OR_NO[word]


def new_account(options: Options) -> Account:
    """An empty account, with what the user said about the file's text, rows and answers."""
    account = Account(options.decimal, options.encoding, options.where, options.skip_bad_rows)
    if reading := options.mapping:
        account.workbook = reading.name if reading.columns else ""
        account.confirmed = frozenset(q for q, answer in reading.questions.items() if answer == SO)
    for answers in (options.mapping.answers if options.mapping else {}, options.answers or {}):
        for role, own in answers.items():
            pairs = ((answer_key(answer), str(meaning)) for answer, meaning in own.items())
            account.said.setdefault(role, {}).update(pairs)
    return account


def with_assumptions(options: Mapping[str, Any], reader: Callable[..., Any]) -> dict[str, Any]:
    """Let a workbook's assumptions fill the options that the caller of a reader leaves empty."""
    if (reading := load_reading(options.get("mapping"))) is None:
        return dict(options)
    known = inspect.signature(reader).parameters
    said = {n: v for n, v in reading.assumptions.items() if n not in OF_THE_CHAPTER}
    if idle := [name for name, value in said.items() if value and name not in known]:
        warn(f"{reading.name}: {format_list(idle)} does not apply to this kind of file.")
    stated = [name for name in known if said.get(name) is not None]
    taken = {name: said[name] for name in stated if options.get(name) in (None, (), [])}
    return {**options, **taken, "mapping": reading}


def takes_mapping(reader: Reader) -> Reader:
    """A reader `with_assumptions`. Only here can an option be told from its default."""

    @wraps(reader)
    def read(*arguments: Any, **options: Any) -> Any:
        return reader(*arguments, **with_assumptions(options, reader))

    return cast(Reader, read)
