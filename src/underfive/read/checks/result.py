"""Whether a result is possible, whoever chose the roles, and whether it lost anyone."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from underfive.core.errors import counted
from underfive.core.histories import months_ago
from underfive.files.account import ask, object_to
from underfive.read.account import Account, Counts
from underfive.read.kinds.field.survey_rounds import in_rounds
from underfive.read.spec import File

# A sound file fails any one of these tests less often than this.
_CHANCE = 0.001
# Where this many deaths were to be expected, none is as rare as that.
_SURELY = 7


def check_result(result: Any, file: File) -> None:
    """Ask of what is doubtful, and object to what cannot be. A check needs only its columns."""
    name, used = file.table.name, file.account.used
    _ask_of_balance(file.account)
    if used.children >= file.kind.children_for_a_death and not used.deaths:
        (object_to if used.children >= _SURELY * file.kind.children_for_a_death else ask)(
            f"{name}: none of {used.children:,.0f} children has died. Were the dead lost in a "
            "merge?"
        )
    if not isinstance(result, pd.DataFrame):
        return
    if "interview_month" in result and file.kind.row == "child":
        ask_of_rounds(result, ["survey", "area", "step"], name)
    checks = {"age_at_death": _of_ages, "children_born": _of_parities}
    doubts = [_of_survival(used, file)]
    doubts += [check(result) for column, check in checks.items() if column in result]
    for doubt in chain(*doubts):
        ask(f"{name}: {doubt}")
    for finding in _of_rates(result, file.roles["estimate"][0]) if "estimate" in result else ():
        object_to(f"{name}: {finding}")


def _surely_under(part: float, whole: float, share: float) -> bool:
    """Whether so few of so many would hardly ever be drawn, if the true share were this one."""
    return whole > 0 and special.bdtr(round(part), round(whole), share) < _CHANCE


def _of_survival(used: Counts, file: File) -> Iterator[str]:
    # A year's deaths are among the living and the dead of five years of births.
    most = 0.2 if {"living", "deaths"} <= file.roles.keys() else 0.5
    if used.deaths <= used.children and _surely_under(
        used.children - used.deaths, used.children, 1 - most
    ):
        yield (
            f"{used.deaths / used.children:.0%} of its children have died, which no population "
            "has seen. Are the living and the dead the wrong way round?"
        )


def _of_ages(births: pd.DataFrame) -> Iterator[str]:
    """Everywhere, many of the children who die are newborn, and most are under five."""
    ages = births["age_at_death"][months_ago(births) >= 24].dropna()
    young, later = ages[ages < 60], ages[(ages >= 1) & (ages < 60)]
    newborn, advice = (young < 1).sum(), "Check the unit of the ages, and any code for unknown."
    if _surely_under(len(young), len(ages), 0.6):
        yield f"{1 - len(young) / len(ages):.0%} of its deaths are at age five or over. {advice}"
    elif _surely_under(newborn, len(young), 0.05) or _surely_under(len(later), len(young), 0.15):
        share = newborn / len(young)
        yield f"{share:.0%} of its deaths under five are in the first month. {advice}"
    elif _surely_under((later >= 5).sum(), len(later), 1 / 3):
        yield f"few or none of its deaths are at 5 to 59 months. Are they years? {advice}"


def _of_parities(census: pd.DataFrame) -> Iterator[str]:
    """Older women have borne more children than the youngest."""
    known = census.dropna(subset="children_born")
    per_woman = "records" in known
    women = known["records" if per_woman else "women"]
    born = known["children_born"] * (women if per_woman else 1)
    young, old = known["age"] < 25, known["age"] >= 30
    if min(women[young].sum(), women[old].sum()) >= 100:
        first, then = (born[own].sum() / women[own].sum() for own in (young, old))
        if then < first or not then:
            yield (
                f"women under 25 have {first:.1f} children each, and those over 30 have "
                f"{then:.1f}. Check the columns for age, sex and children born."
            )


def _of_rates(rates: pd.DataFrame, heading: str) -> Iterator[str]:
    if re.search(
        r"(?i)%(?!o|0)|p[eo]r ?cent|pour ?cent|(per|pour|por) 100([ ,.]?000)?(?![ ,.]?\d)", heading
    ):
        yield f"by its heading, {heading} is not per 1,000. Give the rates and errors per 1,000."
    # The UN's file has a few such rates, among those that it excluded.
    rates = rates[rates["included"].fillna(True)] if "included" in rates else rates
    if impossible := ((rates["estimate"] < 0) | (rates["estimate"] > 1000)).sum():
        yield f"{counted(impossible, 'rate is', 'rates are')} not from 0 to 1,000. Blank any code."
    known = rates[rates["estimate"] > 0]
    if len(known) and known["estimate"].max() < 1:
        yield "every rate is under 1. Rates are per 1,000: are these shares?"
    if "se" in known and len(known) > 2 and (known["se"] > known["estimate"]).mean() > 0.5:
        yield "most standard errors exceed their rates. Are the two columns the wrong way round?"


def _ask_of_balance(account: Account) -> None:
    if account.in_file is None:
        return
    found = sum(account.set_aside.values(), account.used)
    for what in ("deaths", "children"):
        listed, traced = getattr(account.in_file, what), getattr(found, what)
        if not np.isclose(listed, traced, rtol=1e-9, atol=0.5):
            ask(
                f"{account.file} seems to hold {listed:,.0f} {what}, but those used and those set "
                f"aside come to {traced:,.0f}. Check what its answers were taken to mean."
            )


def ask_of_rounds(births: pd.DataFrame, apart: list[str], name: str) -> None:
    """Name interviews that are years `apart` within any group, as two surveys' would be."""
    keys = [births[key] for key in apart if key in births] or np.zeros(len(births))
    if (births["interview_month"] / 12).groupby(keys, observed=True).agg(in_rounds).any():
        object_to(
            f"{name} has rounds of fieldwork that are over a year apart. If they are different "
            "surveys, read each with where=, or give a column that names them."
        )
