"""Women of childbearing age and births, from the United Nations' World Population Prospects."""

from functools import cache

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, warn
from underfive.datasets import open_data
from underfive.files.countries import country_code, find_country

_AGES = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
_YEARS = np.arange(1950, 2021, 5)
_LAST_EXTRAPOLATED = 2035
BIRTHS = ("wpp2024_births.txt", "wpp2024_births_projected.txt")
# ISO has no number for Kosovo.
_KOSOVO = 412


def women_in_population(country: str, year: float) -> float:
    """The women aged 15 to 49 in a country in the middle of a year, for `pool`.

    The UN's five-yearly counts are interpolated at a constant rate of growth. After 2020 the last
    rate is carried on, with a warning. The file comes with ``underfive data``.

    Parameters
    ----------
    country
        Its name in English or French, or its ISO code.
    year
        From 1950 to 2035.
    """
    table = pd.read_csv(open_data.path("wpp2019_women.txt"), sep="\t", encoding="latin-1")
    name = find_country(country, table["name"].unique(), "The UN's file of women")
    rows = table[(table["name"] == name) & table["age"].isin(_AGES)].drop_duplicates("age")
    if not _YEARS[0] <= year <= _LAST_EXTRAPOLATED:
        raise DataError(f"The UN's file cannot give {year}. Give the count yourself in women=.")
    log_women = np.log(1000 * rows[_YEARS.astype(str)].sum().to_numpy(float))
    beyond = max(year - _YEARS[-1], 0)
    if beyond:
        warn(f"The UN's counts end in {_YEARS[-1]}, so {country}'s for {year:.0f} is extrapolated.")
    growth = (log_women[-1] - log_women[-2]) / 5
    return float(np.exp(np.interp(year, _YEARS, log_women) + beyond * growth))


@cache
def _births() -> pd.DataFrame:
    parts = [pd.read_csv(open_data.path(name), sep="\t", index_col=0) for name in BIRTHS]
    return 1000 * pd.concat(parts, axis=1).drop(columns="country").rename(columns=int)


def yearly_births(country: str) -> dict[int, float] | None:
    """A country's births in each year from 1950 to 2100, for `forecast`; or None for no country.

    They are from the UN's World Population Prospects 2024, and are projections after 2023.
    """
    import pycountry

    if not (code := country_code(country)):
        return None
    number = _KOSOVO if code == "XKX" else int(pycountry.countries.lookup(code).numeric)
    return _births().loc[number].to_dict() if number in _births().index else None
