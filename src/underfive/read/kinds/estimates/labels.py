"""How publishers write a rate's name, the years of fieldwork and a period."""

import re
from functools import cache

import numpy as np
import pandas as pd

from underfive.core.dates import month_name
from underfive.core.labels import name_key

WHOLE = "Total"
# A name without the words "mortality rate", which publishers put first or last.
_INDICATORS = {
    **{"neonatal": "NMR", "postneonatal": "PNMR", "infant": "IMR"},
    **{
        "child": "CMR",
        "childage14": "CMR",
        "childaged14years": "CMR",
        "underfive": "U5MR",
        "under5": "U5MR",
    },
}


def indicator_of(name: object) -> str | None:
    """Our name for a publisher's indicator, if it is one of ours."""
    if str(name).upper() in _INDICATORS.values():
        return str(name).upper()
    key, found = re.subn("mortality(rate)?", "", name_key(str(name)))
    return _INDICATORS.get(re.sub("5yearperiods|per1000livebirths", "", key)) if found else None


def fieldwork_years(labels: pd.Series) -> dict[str, pd.Series]:
    """The first and last year of labels such as 2014, 2015-2016 and 1999-00."""
    codes, distinct = pd.factorize(labels, use_na_sentinel=False)
    years = distinct.str.extract(r"(\d{4})(?:\D\d*(\d\d))?").astype(float)
    years = years.take(codes).set_axis(labels.index)
    last = years[0] + ((years[1] - years[0]) % 100).fillna(0)
    return {"fieldwork_from": years[0], "fieldwork_to": last}


def period_labels(start: pd.Series, years: pd.Series) -> list[str | None]:
    """The label of each window, to the month; or None."""

    @cache
    def label(first: float, end: float) -> str | None:
        if not end > first:
            return None
        if first % 12 or end % 12:
            return f"{month_name(first + 1)} to {month_name(end)}"
        return "-".join(dict.fromkeys(f"{1900 + month // 12:.0f}" for month in (first, end - 1)))

    first, months = np.round(12 * (start - 1900)).fillna(0), np.round(12 * years).fillna(0)
    return list(map(label, first, first + months.where(start.notna(), 0)))
