"""Signs that a table is not the full birth histories of one sample."""

import numpy as np
import pandas as pd

from underfive.core.births import Bools, Floats, Ints
from underfive.core.errors import warn
from underfive.core.groups import cluster_codes, combine, keys_of, mother_codes, survey_codes
from underfive.core.labels import NOT_ASKED, simplify

# Fewer births than this can show any of these patterns by chance.
ENOUGH = 100
ENDS_AT_DEATH = (
    "most deaths fall in the month of their own interview, so follow-up seems to end at the death. "
    "That month is left out of every rate. Give each dead child the date on which it would last "
    "have been seen alive: its mother's interview, or the end of the study."
)
LATEST_ONLY = (
    "each mother has only her latest birth. A death hastens the next birth, so such births give no "
    "rate. Use the full birth histories."
)


def months_ago(births: pd.DataFrame) -> Ints:
    """The months from each birth to its interview.

    Examples
    --------
    >>> months_ago(pd.DataFrame({"birth_month": [1380], "interview_month": 1386})).tolist()
    [6]
    """
    return births["interview_month"].to_numpy(np.int64) - births["birth_month"].to_numpy(np.int64)


def ends_at_death(births: pd.DataFrame, part: Ints) -> Bools:
    """For each part of the table, whether most of its dead were last seen when they died."""
    count, dead = int(part.max()) + 1, np.flatnonzero(~births["alive"].to_numpy())
    ago, age = months_ago(births), births["age_at_death"].to_numpy(float, na_value=np.nan)[dead]
    late = np.flatnonzero(ago[dead] - age <= 12)
    in_years = (age[late] >= 24) & (age[late] % 12 == 0)
    at_once = np.bincount(part[dead[late]], in_years | (ago[dead[late]] - age[late] <= 1), count)
    found = (at_once >= 8) & (at_once > 0.6 * np.bincount(part[dead], minlength=count))
    # Among newborns alone, every death is recent.
    return found & (np.bincount(part, ago > 12, count) > 0) if found.any() else found


def only_latest(births: pd.DataFrame) -> bool:
    """Whether mothers have one birth each, twins apart, although its order says they had more."""
    if len(births) < ENOUGH or not {"mother", "birth_order"} <= set(births):
        return False
    order = births["birth_order"].to_numpy(float, na_value=np.nan)
    if not 0.02 < (order == 1).mean() < 0.75 or np.ptp(months_ago(births)) < 48:
        return False
    return bool(mother_codes(births).max() + 1 > 0.975 * len(births))


def blank_pattern(births: pd.DataFrame, name: str) -> tuple[Floats, Floats, Bools] | None:
    """What the blanks of a column show about the births for which it was asked, survey by survey.

    For each birth: the least and the most months before the interview at which its group can have
    births, and whether its group holds latest births only. None if the column has no blanks.
    """
    column = births[name]
    labels = column.cat.categories if column.dtype == "category" else ()
    skipped = [label for label in labels if NOT_ASKED.search(simplify(label))]
    filled = (column.notna() & ~column.isin(skipped) if skipped else column.notna()).to_numpy()
    if filled.all():
        return None
    ago, survey = months_ago(births), survey_codes(births)
    least, most, latest = np.zeros(len(ago)), np.full(len(ago), np.inf), np.zeros_like(filled)
    mother = mother_codes(births) if "mother" in births else np.arange(len(ago))
    newest = pd.Series(ago).groupby(mother).transform("min").to_numpy() == ago
    partly = np.bincount(mother, filled) % np.bincount(mother) > 0
    for own in survey == np.unique(survey)[:, None]:
        # A trait of mothers, such as being young, is known for all of a mother's births or none.
        if not (own & filled).any() or not (partly[mother[own]].any() or newest[own].all()):
            continue
        if (last := last_month_asked(ago[own], filled[own])) is not None:
            most[own & filled], least[own & ~filled] = last, last + 1
        if partly[mother[own & filled]].sum() >= ENOUGH and newest[own & filled].mean() > 0.995:
            latest |= own & filled
    return least, most, latest


def last_month_asked(ago: Ints, filled: Bools) -> int | None:
    """The months before the interview beyond which a column is blank, strays apart."""
    ago = np.maximum(ago, 0)
    edge = np.bincount(ago, filled - filled.mean()).cumsum().argmax()
    older = ago > edge
    expected, found = filled[~older].mean() * older.sum(), filled[older].sum()
    if expected < 20 or found > 0.02 * min(expected, filled.sum()):
        return None
    return int(ago[filled & (ago <= edge + 3)].max(initial=0))


def boundary_months(births: pd.DataFrame, programme: str, shift: int = 0) -> pd.Series:
    """The first month of birth for which DHS or MICS asks its health questions.

    DHS's is the new year, in the survey's calendar, five years before fieldwork began. A few
    misdated interviews do not move it.
    """
    interview = births["interview_month"]
    if programme == "MICS":
        return interview - 24
    began = interview.groupby(survey_codes(births)).transform("quantile", 0.02, "higher")
    return ((began.astype(np.int64) - shift - 1) // 12 - 5) * 12 + 1 + shift


def warn_of_unpooled(births: pd.DataFrame, where: str) -> None:
    """Warn of surveys that were put end to end, and did not come from `pool`."""
    survey = survey_codes(births)
    if not survey.any():
        return
    numbers = keys_of(births["cluster"])
    shared = len(combine(survey, numbers)[1]) > len(combine(numbers)[1])
    mean_weight = np.bincount(survey, births["weight"].to_numpy(float)) / np.bincount(survey)
    as_released = (np.abs(np.log(mean_weight)) < 0.2).all()
    # `pool` numbers the clusters from 1 without gaps, and scales weights to the population.
    if shared or (as_released and births["cluster"].max() != cluster_codes(births).max() + 1):
        warn(
            f"{where} holds {survey.max() + 1} surveys, which count by the sums of their weights "
            "as they stand. To count them by their populations, combine them with pool."
        )
