"""Sampling errors as a survey report's appendix gives them."""

import numpy as np
import pandas as pd

from underfive.core.groups import By
from underfive.direct.indicators import binomial_se
from underfive.direct.periods import Periods
from underfive.direct.rates import rate_table, replicate_rates
from underfive.direct.tabulate import tabulate


def sampling_errors(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    *,
    variance: str = "jackknife",
) -> pd.DataFrame:
    """The cohort method's rates, with their relative errors and design effects.

    The parameters are those of `rates`.

    Returns
    -------
    pandas.DataFrame
        The columns of `rates`; `relative_error`, which is `se` over `estimate`; and `deft`, which
        is `se` over the standard error of a simple random sample. That is the binomial error of
        each age segment's probability among its unweighted children, carried to the rate.

    Examples
    --------
    >>> import underfive as u5
    >>> bool(sampling_errors(u5.simulate_survey(seed=1).births).deft.between(0.8, 1.6).all())
    True
    """
    table = tabulate(births, periods, by, "cohort", variance)
    result = rate_table(table, replicate_rates(table))
    q = np.nan_to_num(table.probabilities(table.design.total(table.totals)))
    children = np.where(table.exposed > 0, table.exposed, np.inf)
    simple = 1000 * binomial_se(q, children, table.edges).ravel()
    se = result["se"].where(result["estimate"] > 0)
    return result.assign(relative_error=se / result["estimate"], deft=se / simple)
