"""The neonatal check for a survey or register of which only the published rates are known."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from underfive.ages import prediction
from underfive.ages.logquad import require_region, warn_of_extrapolation
from underfive.ages.model import Model, find_model
from underfive.ages.prediction import CHECKED, PUBLISHED_AGES
from underfive.ages.schedule import AGES, INFANT, NEONATAL
from underfive.ages.solver import Solution
from underfive.core.births import Floats, Ints
from underfive.core.dates import DAYS_PER_MONTH
from underfive.core.errors import check_choice, refuse_rows, same_length
from underfive.direct.jackknife import Z95


def neonatal_check_rates(
    nmr: ArrayLike,
    u5mr: ArrayLike,
    imr: ArrayLike | None = None,
    *,
    nmr_se: ArrayLike | None = None,
    u5mr_se: ArrayLike = 0,
    neonatal: str = "one month",
    model: str | Model = "A",
    region: str | None = None,
    sex: str = "total",
    form: str = "q",
) -> pd.DataFrame:
    """The check of `neonatal_check`, from published rates per 1,000. Arrays give a row each.

    Parameters
    ----------
    nmr, u5mr
        Neonatal and under-five mortality in one period.
    imr
        Infant mortality. It is the only age between the two ends, so without it nothing is
        screened, and a verdict may only show that the age pattern is not the model's.
    nmr_se, u5mr_se
        Standard errors. Without `nmr_se` there are no bounds and no verdict. For a large
        register, give 0.
    neonatal
        "one month", as DHS and MICS publish it, or "28 days", as registers do.
    model, region, sex, form
        As for `logquad`.

    Returns
    -------
    pandas.DataFrame
        `observed` and `predicted` under 28 days, `difference`, `lower`, `upper`, `verdict`,
        `fit_error`, `passes_95` and `passes_99`, as `neonatal_check` gives them. The screens are
        bare, and are missing without `imr`.

    Examples
    --------
    >>> neonatal_check_rates(27, 64, 49, nmr_se=1.6, u5mr_se=2.5).verdict.tolist()
    ['consistent']
    """
    chosen = find_model(model, sex, form, region)
    check_choice("neonatal", neonatal, ("one month", "28 days"))
    given = nmr, u5mr, np.nan if imr is None else imr, nmr_se if nmr_se is not None else 0, u5mr_se
    month, five, year, month_se, five_se = np.reshape(same_length("Rates", given), (5, -1)) / 1000
    rising = (month > 0) & (month < five) & (five < 1) & ~(year < month) & ~(year > five)
    where, remedy = "The published rates", "Give NMR, U5MR and IMR in that order, per 1,000."
    refuse_rows(~rising | (five < 0.001), where, "the rates do not rise with age", remedy)
    refuse_rows(
        ~(month_se >= 0) | ~(five_se >= 0), where, "an error is blank or negative", "Give 0."
    )
    require_region(chosen)
    q = np.full((len(month), len(AGES)), np.nan)
    q[:, NEONATAL], q[:, INFANT], q[:, -1] = month, year, five
    if neonatal == "one month":
        solution, error = to_28_days(chosen, q, PUBLISHED_AGES)
    else:
        solution, error = prediction.predict(chosen, q, chosen.k_range.typical, PUBLISHED_AGES)
    warn_of_extrapolation(solution)
    # Deaths in the first month and later ones are nearly independent.
    later_se = np.sqrt(np.maximum(five_se**2 - month_se**2, 0)) / (five - month)
    margin = Z95 * np.hypot(month_se / month, prediction.elasticity(solution) * later_se)
    ratio = q[:, NEONATAL] / solution.q[:, NEONATAL]
    errors = prediction.model_range(solution, estimated=False)[..., CHECKED.index(NEONATAL)]
    lower, upper = prediction.difference_bounds(ratio, errors, margin)
    passes = {n: prediction.fits(error, ends) for n, ends in chosen.published_screens.items()}
    fitting = (passes[99] | np.isnan(year)) & np.isfinite(ratio)
    columns = {"observed": 1000 * q[:, NEONATAL], "predicted": 1000 * solution.q[:, NEONATAL]}
    verdict = prediction.verdicts(fitting, lower, upper)
    if nmr_se is None:
        lower, upper, verdict = (
            np.nan * lower,
            np.nan * upper,
            np.where(fitting, np.array(None), verdict),
        )
    columns |= {"difference": ratio - 1, "lower": lower, "upper": upper}
    columns |= {"verdict": verdict, "fit_error": error}
    screens = {
        f"passes_{n}": pd.Series(p, dtype="boolean").mask(np.isnan(year)) for n, p in passes.items()
    }
    return pd.DataFrame(columns | screens)


def to_28_days(model: Model, q: Floats, ages: Ints) -> tuple[Solution, Floats]:
    """Predict where `q` has one month in the place of 28 days, and put 28 days there.

    The deaths between the two are taken out at the model's own hazard for the second month.
    """
    month = q[:, NEONATAL].copy()
    share = (DAYS_PER_MONTH - AGES[NEONATAL]) / (AGES[NEONATAL + 1] - AGES[NEONATAL])
    for _ in range(4):
        solution, error = prediction.predict(model, q, model.k_range.typical, ages)
        second_month = (1 - solution.q[:, NEONATAL + 1]) / (1 - solution.q[:, NEONATAL])
        q[:, NEONATAL] = 1 - (1 - month) / second_month**share
    return solution, error
