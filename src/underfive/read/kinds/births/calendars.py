"""Surveys that record their dates in a calendar other than the Gregorian."""

import datetime

from underfive.core.dates import month_name
from underfive.core.errors import DataError, warn

# The first Gregorian year of each DHS phase in Ethiopia. Its own calendar is seven or eight
# years behind, and no phase lasts that long, so an earlier date cannot be a converted one.
_ETHIOPIAN_PHASES = {"4": 2000, "5": 2003, "6": 2009, "7": 2014, "8": 2019}


def new_year(country_and_phase: str) -> int:
    """The months from January to the start of the year in a DHS country's own calendar."""
    return {"ET": 8, "NP": 3, "AF": 3}.get(country_and_phase[:2].upper(), 0)


def find_calendar(country_and_phase: str, interview_month: float) -> tuple[str, int]:
    """The survey's calendar, and the months to add, from DHS's v000 and a typical interview."""
    country, phase = country_and_phase[:2].upper(), country_and_phase[2:3]
    year = 1900 + (interview_month - 1) // 12
    if country == "ET" and year < _ETHIOPIAN_PHASES.get(phase, 2024 if phase == "9" else 2000):
        return "Ethiopian", 92
    if country == "NP" and year < 1980:
        return "Nepali, with two-digit years", 519
    if country == "NP" and year > 2050:
        return "Nepali", -681
    if country == "AF" and year < 2005:
        return "Afghan", 255
    return "Gregorian", 0


def calendar_mark(name: str) -> str:
    """The country whose calendar an IPUMS column has, as ET for INTDATECMC_ET; or nothing."""
    return name.upper().partition("CMC_")[2]


def marked_calendar(country: str, interview_month: float) -> tuple[str, int]:
    """The same for dates that are known to be in a country's own calendar, as IPUMS marks them."""
    return find_calendar(country, interview_month if country.upper() == "NP" else 1)


def warn_of_fieldwork(name: str, calendar: str, shift: int, first: int, last: int) -> str:
    """Say what a shift did, and refuse dates in the future. Return the fieldwork dates."""
    fieldwork = f"{month_name(first)} to {month_name(last)}"
    if shift:
        warn(
            f"{name}: the calendar is {calendar}, so every date was moved by {shift:+d} months. "
            f"Fieldwork then ran from {fieldwork}."
        )
    if 1900 + (last - 1) // 12 > datetime.date.today().year:
        raise DataError(
            f"{name}: fieldwork from {fieldwork} is in the future. Correct the dates or, for "
            "another calendar, give the months to add in calendar_shift= (Nepali: -681).",
            options=["calendar_shift"],
        )
    return fieldwork
