"""U5MR and NMR for each year, from all of a country's sources."""

import numpy as np
import pandas as pd
from scipy import special

from underfive.areas.smoothing import TARGETS
from underfive.core.births import Floats, Ints
from underfive.core.errors import DataError, format_list, warn, whole_number
from underfive.core.flags import flag_columns
from underfive.core.threads import one_thread
from underfive.trend.neonatal import log_nmr, shares_of, windows_for
from underfive.trend.points import Sources, points_of
from underfive.trend.under_five import log_u5mr
from underfive.trend.world import World, shipped_world

_FAR = 2.5


@one_thread()
def national_trend(
    sources: Sources, until: int = 2030, level: float = 0.95, *, world: World | None = None
) -> pd.DataFrame:
    """A country's U5MR and NMR through all its surveys, censuses and registers, with a forecast.

    It is a simpler relative of the UN's model (Alkema and New 2014), and needs no sampler. It knows
    nothing of wars, epidemics or disasters that the sources do not show. A register counts as
    complete
    unless other sources show it to be short. It adjusts no survey for mothers who died of AIDS.

    Parameters
    ----------
    sources
        One country's rows of `read_estimates`, or a list of such tables and of results of `rates`
        and `brass`. It takes the rows for the whole population that the UN did not exclude, and
        never the UN's own curve. Each result is one source, named by any column `survey`. One of
        `rates` is taken for a survey other than DHS or MICS, and one of `brass` for a census,
        unless a column `category` says "DHS", "MICS" or "Others". A survey is dated by the end of
        its last window, unless columns `fieldwork_from` and `fieldwork_to` give its years.
        `points_of` shows what is used.
    until
        The last year.
    level
        That of the intervals. The UN's are 0.9.
    world
        Other constants than the shipped ones, as from `fit_world`.

    Returns
    -------
    pandas.DataFrame
        A row for each year of U5MR and, if it has sources, of NMR, from the first point on:
        `period`, `reference_date` and `indicator`; `estimate`, `se`, `lower` and `upper` per 1,000;
        `p_target`, the chance of being at or under 25 for U5MR and 12 for NMR; and `flag` and
        `flags`, which say "projected" for the years outside that rate's sources.

    Examples
    --------
    >>> periods = ["2000-2004", "2005-2009", "2010-2014"]
    >>> survey = pd.DataFrame({"period": periods, "estimate": [100, 84, 70], "se": 4})
    >>> trend = national_trend(survey).set_index("period")
    >>> trend.loc[["2012", "2030"], ["estimate", "flag"]].round().values.tolist()
    [[70.0, ''], [38.0, 'projected']]
    """
    z = normal_reach(level)
    world, points = world or shipped_world(), points_of(sources)
    under_five = points[points["indicator"] == "U5MR"]
    first = int((under_five["reference_date"] - under_five["years"] / 2).min())
    years = np.arange(first, whole_number("until", until, least=first, most=2100) + 1)
    logs = log_rates(points, world, years)

    tables = []
    for name in sorted(set(points["indicator"]), reverse=True):
        mean, variance = logs[name]
        own, sd = points[points["indicator"] == name], np.sqrt(variance)
        start = (own["reference_date"] - own["years"] / 2).min()
        end = (own["reference_date"] + own["years"] / 2).max()
        columns = {
            "period": years.astype(str),
            "reference_date": years + 0.5,
            "indicator": name,
            "estimate": np.exp(mean),
            "se": np.exp(mean) * sd,
            "lower": np.exp(mean - z * sd),
            "upper": np.exp(mean + z * sd).clip(max=1000),
            "p_target": special.ndtr((np.log(TARGETS[name]) - mean) / sd),
        }
        outside = (years + 1 <= start) | (years + 0.5 > end)
        tables.append(pd.DataFrame(columns | flag_columns({"projected": outside})))
        _warn_of_far_series(own, years + 0.5, mean)
    return pd.concat(tables, ignore_index=True)


def normal_reach(level: float) -> float:
    """How many standard errors an interval reaches to each side."""
    if not (isinstance(level, float) and 0 < level < 1):
        raise DataError(f"level must lie between 0 and 1, such as 0.9, not {level!r}.")
    return special.ndtri(0.5 + level / 2)


def log_rates(points: pd.DataFrame, world: World, years: Ints) -> dict[str, tuple[Floats, Floats]]:
    """The mean and variance of ln U5MR and ln NMR in each year. NMR needs no points of its own."""
    under_five, neonatal = (points[points["indicator"] == name] for name in ("U5MR", "NMR"))
    # U5MR is wanted for each year, and for the window of each point of NMR.
    each_year = pd.DataFrame({"reference_date": years + 0.5, "years": 1.0, "type": ""})
    mean, variance = log_u5mr(under_five, world, pd.concat([each_year, windows_for(neonatal)]))
    u5mr = mean[: len(years)], variance[: len(years)]
    shares = shares_of(neonatal, mean[len(years) :], years + 0.5)
    return {"U5MR": u5mr, "NMR": log_nmr(shares, world.share, years + 0.5, *u5mr)}


def _warn_of_far_series(points: pd.DataFrame, dates: Floats, log_trend: Floats) -> None:
    """The trend splits the difference between sources, also where one is in the wrong unit."""
    points = points[points["reference_date"] < dates[-1]]
    gaps = np.log(points["estimate"]) - np.interp(points["reference_date"], dates, log_trend)
    distance = gaps.groupby(points["survey"]).median().abs()
    if len(far := distance.index[distance > np.log(_FAR)]):
        warn(
            f"The {points['indicator'].min()} of {format_list(far)} is over {_FAR:g} times the "
            "trend's, or as far below it. Is each source per 1,000, and of this population?"
        )
