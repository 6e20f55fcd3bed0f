"""The national trend for one country and for all, beside the smoother of one area."""

import warnings
from functools import partial

import pandas as pd
from harness import best_time

import underfive as u5
from underfive.datasets import open_data
from underfive.datasets.evidence import UN_SERIES, un_series

if open_data.missing([UN_SERIES]):
    print("The national trend is not timed, for want of the open data.")
    raise SystemExit
warnings.simplefilter("ignore", u5.DataWarning)
countries = dict(list(un_series().groupby("country")))
malawi = countries["Malawi"]
histories = u5.one_copy_each(malawi).query("indicator == 'U5MR'")
years = u5.calendar_years(1970, 2030)

one = best_time(lambda: u5.national_trend(malawi))
every = best_time(lambda: list(map(u5.national_trend, countries.values())), repeats=3)
smoother = best_time(lambda: u5.smooth_rates(histories, periods=years, survey_effects=True))
print(f"Malawi: {one:.3f} s; {smoother / one:.1f} times as fast as smooth_rates for U5MR alone")
print(f"All {len(countries)} countries: {every:.1f} s")


forecasts = best_time(lambda: list(map(u5.forecast, countries.values())), repeats=3)
print(f"Their forecasts: {forecasts:.1f} s")


def with_copies(count):
    """Malawi's sources so many times over, each copy a little different."""
    rows = malawi[malawi.kind != "UN estimate"]
    return pd.concat(
        rows.assign(survey=rows.survey + str(n), estimate=rows.estimate * (1 + n / 1000))
        for n in range(count)
    )


few, many = (best_time(partial(u5.national_trend, with_copies(n))) for n in (5, 50))
print(f"Ten times the points, from about 1,000: {many / few:.1f} times as long")
