"""Rates from two models that tie neighbouring ages together: discrete hazards and the log-quad."""

import numpy as np
import pandas as pd

from underfive.ages import schedule
from underfive.ages.logquad import warn_of_extrapolation
from underfive.ages.model import Model, find_model
from underfive.ages.schedule import AGES, INFANT, NEONATAL
from underfive.ages.solver import Inputs, Solution, by_length, solve
from underfive.core.births import Floats
from underfive.core.dates import DAYS_PER_MONTH
from underfive.core.errors import DataError, counted, warn
from underfive.core.flags import WITHHELD, conditions_of, flag_columns, withheld
from underfive.core.groups import By
from underfive.direct.indicators import from_cumulative
from underfive.direct.jackknife import Replicates, jackknife
from underfive.direct.methods import Discrete
from underfive.direct.periods import Periods
from underfive.direct.rates import rate_table, replicate_rates
from underfive.direct.tabulate import Tabulation, tabulate

BANDS = (0, 1, 12, 24, 36, 48, 60)


def discrete_hazards(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    *,
    variance: str = "jackknife",
) -> pd.DataFrame:
    """The five rates from a monthly probability of dying that is constant within six age bands.

    This is the weighted logistic regression of Mercer and others (2015), solved in closed form.
    The bands begin at 0, 1, 12, 24, 36 and 48 months. A death reported in years is spread evenly
    over its months. The parameters and the result are those of `rates`.

    Examples
    --------
    >>> import underfive as u5
    >>> u5.discrete_hazards(u5.simulate_survey(seed=1).births).shape
    (15, 10)
    """
    table = tabulate(births, periods, by, Discrete(), variance, BANDS)
    return rate_table(table, replicate_rates(table))


def logquad_rates(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    *,
    exclude: tuple[float, float] | None = None,
    model: str | Model = "A",
    sex: str = "total",
    variance: str = "jackknife",
) -> pd.DataFrame:
    """The five rates from the log-quad curve that matches U5MR and best fits the younger ages.

    The intervals hold sampling error only. Where the age pattern is not the model's, as in much
    of Africa, IMR can be wrong by far more than heaping would make it.

    Parameters
    ----------
    births, periods, by, variance
        As for `rates`. The births need ages at death in days.
    exclude
        Two ages in months, such as (8, 24). The q(x) between them, which heaping distorts, are
        left out of the fit.
    model, sex
        As for `logquad`.

    Returns
    -------
    pandas.DataFrame
        The columns of `rates`. The flag "no convergence" marks a fit that failed.

    Examples
    --------
    >>> import underfive as u5
    >>> births = u5.simulate_survey(u5.Population(u5mr=90), seed=1).births
    >>> u5.logquad_rates(births, exclude=(8, 24)).indicator[2]
    'IMR'
    """
    chosen, months = find_model(model, sex), AGES / DAYS_PER_MONTH
    first, last = check_ages("exclude", exclude)
    end = np.flatnonzero((months <= first) | (months >= last))[::-1] + 1
    if len(end) < 2 or months[end[-1] - 1] > 12:
        raise DataError(
            "exclude leaves no age in infancy to fit. Give a narrower range, such as (8, 24)."
        )
    all_ages = np.arange(len(AGES)) + 1
    weight = by_length(0 * all_ages, all_ages)[end - 1]
    inputs = Inputs(0 * end, end, np.zeros(len(end), dtype=bool), weight)
    table = schedule.tabulate_schedule(births, periods, by, variance, count=3)

    def fitted(totals: Floats) -> Solution:
        q = schedule.observed_probabilities(table, totals).reshape(-1, len(AGES))
        return solve(chosen, inputs, q[:, end - 1], 0)

    def five_rates(totals: Floats) -> Floats:
        q = fitted(totals).q
        into_second = (1 - months[NEONATAL]) / (2 - months[NEONATAL])
        one_month = (
            1 - (1 - q[:, NEONATAL]) ** (1 - into_second) * (1 - q[:, NEONATAL + 1]) ** into_second
        )
        return from_cumulative(one_month, q[:, INFANT], q[:, -1]).reshape(len(totals), -1, 5)

    warn_of_extrapolation(fitted(table.design.total(table.totals)))
    return fitted_table(table, jackknife(table.design, table.totals, five_rates))


def check_ages(name: str, ages: tuple[float, float] | None) -> tuple[float, float]:
    """A range of ages in months; an empty one for None."""
    if ages is None:
        return 0, 0
    if (
        np.shape(ages) != (2,)
        or np.asarray(ages).dtype.kind not in "iu"
        or not 0 <= ages[0] < ages[1] <= 60
    ):
        raise DataError(
            f"{name} must be two rising whole ages in months up to 60, such as (6, 18)."
        )
    return ages[0], ages[1]


def fitted_table(table: Tabulation, replicates: Replicates) -> pd.DataFrame:
    """The table of `rates` for a fitted curve, with the fits that failed flagged and counted."""
    result = rate_table(table, replicates)
    # A curve needs every age, so what withholds U5MR withholds all five rates.
    conditions = conditions_of(result)
    for flag in WITHHELD:
        conditions[flag] = conditions[flag][4::5].repeat(5)
    hidden = withheld(conditions)
    conditions["no convergence"] = failed = result["estimate"].isna().to_numpy() & ~hidden
    result.loc[hidden, ["estimate", "se", "lower", "upper"]] = np.nan
    result = result.assign(**flag_columns(conditions))
    if failed.any():
        warn(
            f"{counted(failed.sum() // 5, 'fit')} of {len(result) // 5:,} did not converge, and so "
            "gave no rates. The usual cause is too few deaths: use longer periods or larger groups."
        )
    return result
