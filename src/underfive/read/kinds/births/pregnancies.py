"""Read live births and stillbirths from a DHS pregnancy file, or from a women's file's calendar."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from underfive.core.births import OUTCOMES, first_week
from underfive.core.errors import DataError
from underfive.files.account import Where
from underfive.files.column import is_blank
from underfive.files.sources import Source
from underfive.files.table import Table
from underfive.read import words
from underfive.read.account import Counts
from underfive.read.kinds.births.layouts import numbered_columns, of_couples, whole_history
from underfive.read.kinds.births.reader import BIRTHS, decode, finish, mark_truncation
from underfive.read.kinds.births.roles import Loaded, assign_roles
from underfive.read.pipeline import read
from underfive.read.spec import File

# Later months come first in the calendar: an ending, after six months or more of pregnancy.
_STILLBIRTH = re.compile("T(?=P{6})")
_STILLBORN = "(stillborn)"
# The places in a calendar. The last is the month v017.
_CALENDAR = 80


def has_stillbirths(table: Table) -> bool:
    """Whether a table is a pregnancy file, or a women's file with a calendar."""
    return bool(table.find("p32") or (numbered_columns(table) and _calendar_of(table)))


def read_pregnancies(
    source: Source,
    columns: Mapping[str, str | None] | None = None,
    keep: Sequence[str] = (),
    *,
    decimal: str | None = None,
    calendar_shift: int | None = None,
    where: Where = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """Read the live births and stillbirths of a DHS file, for `perinatal_rates`.

    In a pregnancy (GR) file a stillbirth is what DHS classed as one, with a `p32` of 2. In
    an older women's (IR) file it is a "T" that ends six months or more of "P" in the calendar
    `vcal_1`; women who have no calendar are left out. The parameters are those of `read_births`.

    Returns
    -------
    pandas.DataFrame
        A births table with an `outcome` in place of survival and age at death: "stillbirth",
        "died in week 1", "died later in month 1", "died in month 1" on an unknown day, or "lived
        a month". From a calendar, `calendar_months` says how far back it reaches.

    Examples
    --------
    >>> file = pd.DataFrame({"p3": 1380, "p32": [1, 2], "p5": [1, None], "v021": [1, 2]})
    >>> read_pregnancies(file.assign(p7=None, v008=1386, v005=1_000_000)).outcome.tolist()
    ['lived a month', 'stillbirth']
    """
    return read(PREGNANCIES, **locals(), impute_seed=1)


def _likeness(table: Table, _: File) -> tuple[int, ...]:
    fit = has_stillbirths(table)
    return fit, fit and whole_history(table), not of_couples(table), bool(table.find("p32"))


def _assign(file: File) -> Loaded:
    table = file.table
    if not has_stillbirths(table):
        raise DataError(
            f"{table.name} has no stillbirths. Use a DHS pregnancy (GR) file, or a women's "
            "(IR) file with the calendar vcal_1."
        )
    if not table.find("p32"):
        found = assign_roles(file)
        return replace(found, to_read=[*found.to_read, str(_calendar_of(table))])
    dated = {"birth_month": "p3"} if table.find("p3") else {}
    return assign_roles(replace(file, named=dated | dict(file.named)))


def _live_and_stillborn(file: Loaded) -> Loaded:
    return _marked(*(_from_history(file) if file.table.find("p32") else _from_calendar(file)))


def _finish(births: pd.DataFrame, file: Loaded) -> pd.DataFrame:
    account, history = file.account, file.table.find("p32")
    mark_truncation(finish(births, file), file.table.name)
    outcome = np.where(births.pop(_STILLBORN), "stillbirth", first_week(births))
    result = births.drop(columns=["alive", "age_at_death", "reported_age", "reported_unit"])
    result["outcome"] = pd.Categorical(outcome, OUTCOMES)
    if not history:
        result["calendar_months"] = result["interview_month"] - result["boundary_month"] + 1
    account.columns["stillbirths"] = str(history or _calendar_of(file.table))
    still = int((outcome == "stillbirth").sum())
    account.rows_out = {"births": len(result), "of which stillbirths": still}
    return result


def _calendar_of(table: Table) -> str | None:
    return table.find("v017") and (table.find("vcal_1") or table.find("vcal$1"))


def _from_history(file: Loaded) -> tuple[Loaded, np.ndarray]:
    def meaning(word: str) -> int | None:
        if words.is_stillbirth(word) or re.search(r"still|born dead|mort.?ne|mortinato", word):
            return 2
        return 1 if re.search(r"\b(a?live|vivant|vivo)\b", word) else None

    column = file.column("outcome")
    outcome = column.numbers(words=meaning, otherwise=3)
    column.refuse(np.isnan(outcome), "the outcome is blank", "Correct it.")
    used = np.isin(outcome, (1, 2))
    # A stillborn child that is marked as not alive is no death here.
    marked = file.with_rows(file.frame[outcome == 2]).counts().deaths
    file.account.put_aside("stillbirths", Counts(0, marked))
    return file.without(~used, "miscarriages and abortions"), outcome[used] == 2


def _from_calendar(file: Loaded) -> tuple[Loaded, np.ndarray]:
    assert file.mothers is not None
    name = str(_calendar_of(file.table))
    asked = file.mothers[~is_blank(file.mothers[name])]
    if asked.empty:
        raise DataError(
            f"{file.table.name}: the calendar {name} is blank, so it has no stillbirths."
        )
    starts = file.table.column(asked, file.roles["boundary_month"][0]).numbers(whole=True)
    rows, places, months = [], [], []
    calendars = asked[name].astype(str)
    # Some programs cut the blanks off the start of a text, which moves every place.
    cut = ~calendars.str.startswith(" ").any() and calendars.str.len().max() <= _CALENDAR
    if cut and (calendars.str.len() < _CALENDAR).any():
        interview = file.table.column(asked, file.roles["interview_month"][0]).numbers()
        if (calendars.str.len() < interview - starts + 1).mean() > 0.5:
            raise DataError(
                f"{file.table.name}: the calendar {name} has lost its blank months, so nothing in "
                "it can be dated. Use the file as DHS released it."
            )
        calendars = calendars.str.rjust(_CALENDAR)
    for row, text, start in zip(asked.index, calendars, starts, strict=True):
        for found in _STILLBIRTH.finditer(text):
            rows.append(row)
            places.append(-found.start() - 1)
            months.append(start + _CALENDAR - 1 - found.start())
    lost = asked.loc[rows].assign(**{file.roles["birth_month"][0]: months})
    live = file.without(is_blank(file.frame[name]), "births to women with no calendar").frame
    file.table.account.count("stillbirths in the calendar", len(lost))
    file.account.put_aside("stillbirths added from the calendar", Counts(-len(lost)))
    lost = lost.set_axis(pd.MultiIndex.from_arrays([rows, places]))
    frame = pd.concat([live, lost]) if rows else live
    return replace(file, frame=frame[list(live)]), np.arange(len(frame)) >= len(live)


def _marked(file: Loaded, still: np.ndarray) -> Loaded:
    """Stillbirths pass through the reader of births as children with no death, and a mark."""
    frame = file.frame.assign(**{_STILLBORN: still})
    for role in {"age_at_death", "reported_age", "alive"} & set(file.roles):
        name = file.roles[role][0]
        frame[name] = frame[name].astype(object).mask(still, "yes" if role == "alive" else None)
    roles = {role: names for role, names in file.roles.items() if role != "outcome"}
    return replace(file, frame=frame, roles=roles, kept=file.kept | {_STILLBORN: _STILLBORN})


PREGNANCIES = replace(
    BIRTHS,
    assumptions=(),
    likeness=_likeness,
    assign=_assign,
    select=_live_and_stillborn,
    decode=partial(decode, history=False),
    finish=_finish,
)
