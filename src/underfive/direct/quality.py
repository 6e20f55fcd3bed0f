"""Signs of careless fieldwork in a birth history: displaced births, sex ratios, imputed answers."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.births import Bools, Floats, check_births, stated_ages
from underfive.core.dates import parse_month
from underfive.core.groups import sum_by, survey_codes
from underfive.core.histories import boundary_months, months_ago
from underfive.core.labels import FEMALE, MALE, is_one_of
from underfive.direct.jackknife import jackknife, sample_design

_NO_FLAGS = "the file does not flag incomplete dates"
_NO_AGES = "the file has no ages at death as reported"


def years_from_boundary(births: pd.DataFrame) -> pd.Series:
    """Each birth's year, counted from the first for which the survey asks its health questions.

    Where the table has no `boundary_month`, this takes DHS's.
    """
    usual = boundary_months(births, "DHS", births.attrs.get("calendar_shift", 0))
    return (births["birth_month"] - births.get("boundary_month", usual).fillna(usual)) // 12


def data_quality(
    births: pd.DataFrame, *, variance: str = "jackknife", boundary: str | None = None
) -> pd.DataFrame:
    """Five checks of a birth history, over the 15 years before the survey.

    "displacement" is the births in the first year that needs the health questions, over the mean
    of the years on either side. It falls below 1 if interviewers move births back to save work,
    and rises above 1 if dates are heaped there or the boundary is wrong.
    "displacement of the dead" is the same for children who died. "sex ratio" is boys per girl.
    "imputed dates" is the share of births with an incomplete date, and "imputed ages" the share of
    deaths without a reported age. Of pooled surveys, each check uses those that can support it.

    Parameters
    ----------
    births, variance
        As for `rates`.
    boundary
        "DHS", for January five years before fieldwork; "MICS", for 24 months before each
        interview; or a month such as "2010-01". By default it is the table's `boundary_month`,
        which `read_births` makes for those programmes. Without one, displacement is not checked.

    Returns
    -------
    pandas.DataFrame
        `check`, `estimate`, `se`, `lower` and `upper`. They are missing, and `reason` says why,
        where the file cannot support the check.

    Examples
    --------
    >>> import underfive as u5
    >>> u5.data_quality(u5.simulate_survey(seed=1).births).reason[3]
    'the file does not flag incomplete dates'
    """
    check_births(births)
    if boundary is not None:
        shift, programme = births.attrs.get("calendar_shift", 0), str(boundary).upper()
        known = programme in ("DHS", "MICS")
        months = boundary_months(births, programme, shift) if known else parse_month(boundary)
        births = births.assign(boundary_month=months)
    blank, survey = pd.Series(np.nan, births.index), survey_codes(births)
    year, dead = years_from_boundary(births).to_numpy(float), ~births["alive"].to_numpy()
    recent, reported = months_ago(births) <= 180, stated_ages(births)[0] >= 0
    inside = births["interview_month"] - births.get("boundary_month", blank).astype(float)
    # The year after the first must be over, and the year before it must be in the file.
    bounded = (inside.groupby(survey).transform("median") >= 24).to_numpy() & inside.notna()
    whole = (bounded & ~(births.get("history_months", blank) < inside + 12)).to_numpy(bool)
    first, beside = whole & (year == 0), whole * (np.abs(year) == 1) / 2
    why = "the history is truncated" if bounded.any() else "the survey's boundary is not known"
    imputed = births.get("date_imputed", blank).to_numpy(float, na_value=np.nan)
    flagged = recent & ~np.isnan(imputed)
    asked = recent & (np.bincount(survey, reported) > 0)[survey]
    boys, girls = (recent & is_one_of(births.get("sex", blank), sex) for sex in (MALE, FEMALE))
    # Each check's numerator and denominator, whether the file supports it, and why not.
    checks: dict[str, tuple[Bools, Floats, Any, str]] = {
        "displacement": (first, beside, whole.any(), why),
        "displacement of the dead": (first & dead, beside * dead, whole.any(), why),
        "sex ratio": (boys, girls, girls.any(), "the file has no sex that is understood"),
        "imputed dates": (flagged & (imputed == 1), flagged, flagged.any(), _NO_FLAGS),
        "imputed ages": (asked & dead & ~reported, asked & dead, reported.any(), _NO_AGES),
    }
    row, design = sample_design(births, None, variance)
    counts = np.array([[above, below] for above, below, *_ in checks.values()], dtype=float).T
    totals = sum_by(row, counts, len(design.group), births["weight"].to_numpy(float))
    able = np.column_stack([whole, whole, boys | girls, flagged, asked]).astype(float)
    design = replace(design, active=sum_by(row, able, len(design.group)) > 0)
    ratios = jackknife(
        design, totals, lambda t: t[:, 0] / np.where(t[:, 1] > 1e-9, t[:, 1], np.nan)
    )
    estimate, se, margin = ratios.estimate[0], ratios.se()[0], (ratios.critical() * ratios.se())[0]
    lack = "there are too few births" if np.isfinite(design.effect) else "no design is stated"
    few = np.where(np.isnan(se), lack, "").tolist()
    reason = [f if able else why for (*_, able, why), f in zip(checks.values(), few, strict=True)]
    table = pd.DataFrame({"estimate": estimate, "se": se})
    table = table.assign(lower=np.maximum(estimate - margin, 0), upper=estimate + margin)
    table[np.array(reason) != ""] = np.nan
    return pd.DataFrame({"check": list(checks)}).join(table).assign(reason=reason)
