"""Is a survey's neonatal mortality what its mortality after 28 days would lead one to expect?"""

from numbers import Real

import numpy as np
import pandas as pd

from underfive.ages import prediction
from underfive.ages.logquad import require_region, warn_of_extrapolation
from underfive.ages.model import Model, find_model
from underfive.ages.prediction import CHECKED, PAPER_BAND, PAPER_SCREENS, SCREENS
from underfive.ages.schedule import (
    AGES,
    INFANT,
    NEONATAL,
    WEEK,
    observed_probabilities,
    schedule_flags,
    tabulate_schedule,
)
from underfive.core.births import Floats
from underfive.core.errors import DataError, check_choice
from underfive.core.flags import flag_columns
from underfive.core.groups import By, tidy
from underfive.direct.jackknife import jackknife
from underfive.direct.periods import Periods

# With no death among n children, the 95% upper bound of the probability is this over n.
_NO_DEATHS = -np.log(0.025)


def neonatal_check(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    *,
    model: str | Model = "A",
    k: float | str | None = None,
    screen: int | str = 99,
    sex: str = "total",
    region: str | None = None,
    form: str = "q",
    variance: str = "jackknife",
) -> pd.DataFrame:
    """Compare neonatal mortality with the log-quad model's prediction from later ages.

    This is the check of Verhulst, Romero Prieto and Guillot (2020). Neonatal means under 28 days
    here, not under one month as in `rates`. The check is weak: "consistent" rules out only a
    reporting error beyond `lower` and `upper`.

    Those bounds combine two margins on the log scale, as the root of the sum of their squares. One
    is the sampling margin. The other is the range of `logquad`, stretched until it holds the life
    tables of countries that were left out of the fit.

    Parameters
    ----------
    births, periods, by, variance
        As for `rates`, but the default period is the last five years.
    model, sex, region, form
        As for `logquad`. `sex` chooses the model's coefficients, and does not select births.
    k
        A number; by default the model's or the region's median; or "estimate", to fit it to the
        ages after 28 days. Those say very little about k, so estimating it widens the bounds.
    screen
        95 or 99: the percentage of good life tables whose fit after 28 days would pass. "paper"
        is the paper's own analysis, which goes with form="m": its printed bounds of -13% and 8%
        with no allowance for sampling error, and a verdict of lower or higher beyond 20%.

    Returns
    -------
    pandas.DataFrame
        One row for each group and `period`. `observed` and `predicted` are per 1,000.
        `difference` is observed / predicted - 1, with its sampling error `se`; its 95% bounds
        `lower` and `upper` hold model error too. `verdict` is "consistent", "lower than expected",
        "higher than expected" or "model does not fit", and is missing if the data are too few to
        say. The same columns with `early_` are for the first 7 days. `fit_error` is the mean
        relative error after 28 days. `passes_95` and `passes_99` compare it with the bare screens,
        as the paper does, while the verdict allows for its sampling error. Then come `k`;
        `early_to_late` and `neonatal_to_infant`, each also `predicted_`; `u5mr` and
        `adjusted_u5mr`, with the predicted neonatal rate put in; `exposed`, `flag` and `flags`;
        `expected` and `early_expected`, which repeat the predictions; and `predicted_lower` and
        `predicted_upper`, the model error alone: the 95% range of correct rates in a new country.

    Examples
    --------
    >>> import underfive as u5
    >>> u5.neonatal_check(u5.simulate_survey(seed=1).births).verdict.tolist()
    ['consistent']
    """
    chosen = find_model(model, sex, form, region)
    check_choice("screen", screen, (*SCREENS, "paper"))
    if not (k is None or k == "estimate" or (isinstance(k, Real) and np.isfinite(float(k)))):
        raise DataError(f"k must be a number or 'estimate', not {k!r}.")
    shape = None if k == "estimate" else float(chosen.k_range.typical if k is None else k)
    if k is None:
        require_region(chosen)
    table = tabulate_schedule(births, periods, by, variance)

    def compared(totals: Floats) -> Floats:
        q = observed_probabilities(table, totals).reshape(-1, len(AGES))
        solution, error = prediction.predict(chosen, q, shape)
        ratios = (q / solution.q)[:, CHECKED]
        return np.column_stack([ratios, error]).reshape(len(totals), -1, 3)

    replicates = jackknife(table.design, table.totals, compared)
    q = observed_probabilities(table, table.design.total(table.totals)).reshape(-1, len(AGES))
    solution, error = prediction.predict(chosen, q, shape)
    warn_of_extrapolation(solution)
    se = replicates.se().reshape(-1, 3)
    margin = (replicates.critical() * replicates.se()).reshape(-1, 3)
    paper = screen == "paper"
    screens = PAPER_SCREENS if paper else chosen.calibration(shape is None).screens
    level = 99 if paper else int(screen)
    fitting = prediction.fits(error, screens[level], level, 0.0 if paper else se[:, 2])
    judged = (q[:, -1] > q[:, NEONATAL]) & (np.isfinite(se[:, 0]) | np.isnan(error))
    errors = prediction.model_range(solution, shape is None)

    columns: dict[str, Floats] = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for index, (prefix, age) in enumerate(zip(("", "early_"), CHECKED, strict=True)):
            ratio, strays = q[:, age] / solution.q[:, age], errors[..., index]
            lower, upper = prediction.difference_bounds(ratio, strays, margin[:, index] / ratio)
            unseen = _NO_DEATHS / table.exposed[..., 0].ravel() / solution.q[:, age]
            upper = np.where(ratio == 0, prediction.difference_bounds(unseen, strays)[1], upper)
            band = (ratio - 1 - PAPER_BAND, ratio - 1 + PAPER_BAND) if paper else (lower, upper)
            values = {
                "observed": 1000 * q[:, age],
                "predicted": 1000 * solution.q[:, age],
                "difference": ratio - 1,
                "se": se[:, index],
                "lower": np.where(ratio == 0, -1, lower),
                "upper": upper,
                "verdict": np.where(judged, prediction.verdicts(fitting, *band), np.array(None)),
            }
            columns |= {prefix + name: value for name, value in values.items()}
        columns["fit_error"] = error
        columns |= {f"passes_{n}": prediction.fits(error, ends) for n, ends in screens.items()}
        columns["k"] = solution.k
        for prefix, schedule in (("", q), ("predicted_", solution.q)):
            week, month, year = schedule[:, [WEEK, NEONATAL, INFANT]].T
            columns[f"{prefix}early_to_late"] = week / (month - week)
            columns[f"{prefix}neonatal_to_infant"] = month / year
    columns |= {"u5mr": 1000 * q[:, -1], "adjusted_u5mr": 1000 * solution.q[:, -1]}
    columns["exposed"] = table.exposed.min(axis=-1)
    columns |= flag_columns({name: c[..., -1] for name, c in schedule_flags(table).items()})
    columns |= {"expected": columns["predicted"], "early_expected": columns["early_predicted"]}
    least, most = columns["predicted"] * np.exp(errors[..., CHECKED.index(NEONATAL)])
    columns |= {"predicted_lower": least, "predicted_upper": most}
    return tidy(
        table.design.groups,
        [{"period": table.periods.labels}],
        {name: value.reshape(table.exposed.shape[:2]) for name, value in columns.items()},
    )
