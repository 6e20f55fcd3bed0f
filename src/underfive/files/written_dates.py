"""Dates as people and spreadsheets write them."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from underfive.core.births import Floats
from underfive.core.errors import DataError
from underfive.core.labels import simplify
from underfive.files.account import ask
from underfive.files.column import Column
from underfive.files.privacy import quoted
from underfive.files.words import BLANKS, NO_ANSWER

# The start of each month's name in English, French, Portuguese, Spanish and German.
_MONTHS = (
    *("jan|ene", "feb|fev", "mar", "apr|avr|abr", "may|mai", "jun|juin"),
    *("jul|juil", "aug|aou|ago", "sep|set", "oct|out|okt", "nov", "dec|dez|dic"),
)
_TIME = re.compile(r"[t ]\s*\d{1,2}:\d\d.*$")
_EXCEL_ZERO = datetime.date(1899, 12, 30)
_MANY_DATES, _BY_CHANCE, _MOST_DIGITS = 20, 5, 20
NO_DATES = "no column holds written dates"
Parts = tuple[float, float, float]


def month_number(word: str) -> float | None:
    """The number of a month from its simplified name."""
    found = (n for n, name in enumerate(_MONTHS, start=1) if re.match(name, word))
    return None if NO_ANSWER.search(word) else next(found, None)


def read_dates(columns: Sequence[Column], day_first: bool | None) -> list[Floats]:
    """Year, month and day (columns) for each row of each column; NaN where blank or not given.

    One order of day and month must fit all the columns. If both do, `day_first` has to say which.
    """
    distinct = [column.distinct() for column in columns]
    orders = (True, False) if day_first is None else (day_first,)
    readings = [
        [[_parts(simplify(value), order) for value in text] for _, text in distinct]
        for order in orders
    ]
    failures = [sum(dates.count(None) for dates in reading) for reading in readings]
    best = readings[int(np.argmin(failures))]
    for column, (codes, _), dates in zip(columns, distinct, best, strict=True):
        unread = np.array([date is None for date in dates] + [False])[codes]
        column.refuse(unread, "a date is not understood", "Write dates as 2015-06-30.", show=True)
    if failures == [0, 0]:
        for column, (_, text), one, other in zip(columns, distinct, *readings, strict=True):
            if unclear := [v for v, a, b in zip(text, one, other, strict=True) if a != b]:
                raise DataError(
                    f"{column.where}: in dates such as {quoted(unclear[0])} the day or the month "
                    "could come first. Say which with day_first=True or day_first=False.",
                    options=["day_first"],
                )
    for column, dates in zip(columns, best, strict=True):
        _ask_of_days(column, [date[2] if date else np.nan for date in dates])
    found = []
    for column, (codes, _), dates in zip(columns, distinct, best, strict=True):
        parts = np.array([date or (np.nan,) * 3 for date in (*dates, None)], dtype=float)
        days = np.unique(parts[~np.isnan(parts[:, 2])], axis=0)[:, 2]
        if len(days) >= _BY_CHANCE and set(days) in ({1}, {15}):
            # A program has filled in the days of dates that had only a month.
            column.account.means(column.name, f"day {days[0]:.0f} in every date", "no day")
            parts[:, 2] = np.nan
        found.append(parts[codes])
    return found


def _ask_of_days(column: Column, days: list[float]) -> None:
    """`days` has the day of the month of each distinct value."""
    known = np.array(days)[~np.isnan(days)]
    if not column.strict or len(known) < _MANY_DATES:
        return
    if column.values.dtype == object:
        stored = [isinstance(value, datetime.date) for value in column.values.dropna().unique()]
        early = np.array(days) <= 12
        if len(stored) == len(days) and 0 < sum(stored) < len(days) and (early == stored).all():
            ask(
                f"{column.where}: dates up to the 12th are stored as dates, and the others as "
                "text. Excel has probably swapped day and month in the former. Export them again."
            )


def _parts(text: str, day_first: bool) -> Parts | None:
    if text in BLANKS or text == "nat":
        return (np.nan,) * 3
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        date = _EXCEL_ZERO + datetime.timedelta(int(text[:5]))
        return date.year, date.month, date.day
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", _TIME.sub("", text))
    numbers = re.findall(r"\d+", text)
    named = [month for word in re.findall("[a-z]+", text) if (month := month_number(word))]
    if len(numbers) + bool(named) not in (2, 3) or max(map(len, numbers)) > _MOST_DIGITS:
        return None
    year_first = len(numbers[0]) == 4
    written = numbers.pop(0 if year_first else -1)
    rest = [int(number) for number in numbers]
    if len(written) not in (2, 4) or (len(written) == 2 and len(rest) + bool(named) == 1):
        return None
    month, *day = (
        [named[-1], *rest] if named else rest[::-1] if day_first and not year_first else rest
    )
    year = int(written)
    if len(written) == 2:
        year += 2000 if year <= datetime.date.today().year % 100 else 1900
    try:
        datetime.date(year, int(month), int(day[0]) if day else 1)
    except (ValueError, OverflowError):
        return None
    return year, month, day[0] if day else np.nan


def month_codes(dates: Floats) -> Floats:
    """The century-month codes of dates given as year, month and day."""
    return (dates[:, 0] - 1900) * 12 + dates[:, 1]


def day_numbers(dates: Floats) -> Floats:
    """The days since 1970 of dates given as year, month and day."""
    months = np.nan_to_num(month_codes(dates) - 841).astype(np.int64).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(float) + dates[:, 2] - 1


def completed_months(born: Floats, died: Floats) -> Floats:
    """The whole calendar months from one date to another."""
    return month_codes(died) - month_codes(born) - (died[:, 2] < born[:, 2])


def calendar_dates(days: Floats) -> Floats:
    """The inverse of `day_numbers`."""
    dates = pd.to_datetime(days, unit="D")
    return np.column_stack([dates.year, dates.month, dates.day]).astype(float)
