"""A country's rates to 2030: the UN's level, moved by our trend's change."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from underfive.areas.smoothing import TARGETS
from underfive.core.births import Floats
from underfive.core.errors import DataError, format_list, quietly, whole_number
from underfive.core.flags import flag_columns
from underfive.core.threads import one_thread
from underfive.trend.crises import crisis_years, without
from underfive.trend.infant import infant_error, infant_rate
from underfive.trend.national import log_rates, normal_reach
from underfive.trend.points import CURVE, Sources, points_of, whole_population
from underfive.trend.world import World, shipped_world

_LEVEL_OF_THE_UN = 0.9
_SHARE_OF_BIRTHS = {"Male": 0.513, "Female": 0.487}
_ROWS = [
    ("NMR", "Total"),
    ("IMR", "Total"),
    ("U5MR", "Total"),
    ("U5MR", "Male"),
    ("U5MR", "Female"),
]
_NEEDED = {"kind", "indicator", "sex", "reference_date", "estimate"}


class _Rate(NamedTuple):
    """For each year, an estimate and the standard deviations of its logarithm to each side."""

    estimate: Floats
    below: Floats
    above: Floats

    def bounds(self, z: float) -> tuple[Floats, Floats]:
        upper = self.estimate * np.exp(z * self.above)
        return self.estimate * np.exp(-z * self.below), np.minimum(upper, 1000)

    def chance_of_at_most(self, target: float) -> Floats:
        gap = np.log(target / self.estimate)
        return special.ndtr(gap / np.where(gap < 0, self.below, self.above))


@one_thread()
def forecast(
    estimates: pd.DataFrame,
    until: int = 2030,
    level: float = 0.9,
    births: Mapping[int, float] | None = None,
    *,
    sources: Sources | None = None,
    world: World | None = None,
) -> pd.DataFrame:
    """A country's NMR, IMR and U5MR, from the UN's last year on.

    Each year's NMR and U5MR is the UN's last estimate, times the change in `national_trend` since
    then. No interval is narrower than the UN's. The sexes keep the UN's last ratio to the total.
    IMR is ours, from a regression on the other two. If the UN's last year was a crisis, the later
    years are for the case that it ends, and no chance of a target is given.

    Parameters
    ----------
    estimates
        One country's rows of `read_estimates`: the UN's curve, and the sources behind it. For the
        sexes, read it with ``groups=True``. A source that the UN neither included nor excluded is
        taken to be new to it, as under `sources`.
    until
        The last year.
    level
        That of the intervals.
    births
        The number of births in each year, as ``{2023: 650_000, ...}``.
    sources
        Other sources for the trend, as `national_trend` takes them, such as ``[estimates, mine]``.
        Every year moves by as much as they move the trend.
    world
        Other constants than the shipped ones, as from `fit_world`.

    Returns
    -------
    pandas.DataFrame
        `period`, `indicator` and `sex`; `estimate`, `lower` and `upper` per 1,000; `p_target`, the
        chance of being at or under 25 for U5MR and 12 for NMR; `flag` and `flags`; and with
        `births`, the `deaths`. Those are the year's newborns who would die at that year's rate.

    Examples
    --------
    >>> rows = {"reference_date": [2007.5, 2012.5, 2017.5, 2020.5], "estimate": [84, 70, 58, 60]}
    >>> rows |= {"kind": ["birth history"] * 3 + ["UN estimate"], "indicator": "U5MR"}
    >>> ahead = forecast(pd.DataFrame(rows).assign(sex="Total")).query("indicator == 'U5MR'")
    >>> ahead.set_index("period").estimate[["2020", "2030"]].round().tolist()
    [60.0, 43.0]
    """
    z, world = normal_reach(level), world or shipped_world()
    curves = _curves(estimates)
    official = curves["U5MR", "Total"]
    last = official.index.max()
    years = np.arange(last, whole_number("until", until, least=last, most=2100) + 1)

    trend = before = log_rates(points_of(estimates if sources is None else sources), world, years)
    known_to_the_un = _known_to_the_un(estimates)
    if sources is not None or len(known_to_the_un) < len(estimates):
        before = log_rates(quietly(lambda: points_of(known_to_the_un))[0], world, years)

    crises = pd.Series(crisis_years(official["estimate"].to_numpy()), official.index)
    rates = {}
    for name in ("NMR", "U5MR"):
        if (name, "Total") in curves:
            (mean, variance), (mean_before, _) = trend[name], before[name]
            change = np.exp(mean - mean_before[0])
            rates[name, "Total"] = _moved(curves[name, "Total"], crises, change, variance)
    total = rates["U5MR", "Total"]
    if ("NMR", "Total") in rates:
        rates["IMR", "Total"] = _infant(rates["NMR", "Total"], total)
    for sex in _SHARE_OF_BIRTHS:
        if ("U5MR", sex) in curves:
            rates["U5MR", sex] = _of_one_sex(
                curves["U5MR", sex].loc[last], official.loc[last], total
            )

    tables = []
    for name, sex in (key for key in _ROWS if key in rates):
        rate = rates[name, sex]
        lower, upper = rate.bounds(z)
        columns = {"period": years.astype(str), "indicator": name, "sex": sex}
        columns |= {"estimate": rate.estimate, "lower": lower, "upper": upper}
        columns["p_target"] = (
            np.nan if crises[last] else rate.chance_of_at_most(TARGETS.get(name, np.nan))
        )
        conditions = {
            "crisis": crises[last] & (years == last),
            "if the crisis ends": crises[last] & (years > last),
            "projected": years > last,
            "modelled": name == "IMR",
        }
        tables.append(pd.DataFrame(columns | flag_columns(conditions)))
    table = pd.concat(tables, ignore_index=True)
    return table if births is None else table.assign(deaths=_deaths(table, births))


def _curves(estimates: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
    """The UN's curves by indicator and sex, each by year. They reach its last year of U5MR."""
    if not isinstance(estimates, pd.DataFrame) or not set(estimates) >= _NEEDED:
        raise DataError("forecast takes one country's rows of read_estimates, as one table.")
    if "country" in estimates and estimates["country"].nunique() > 1:
        names = format_list(estimates["country"].dropna().unique())
        raise DataError(f"The estimates are of {names}. Take one country at a time.")
    rows = estimates[whole_population(estimates.drop(columns="sex"))]
    rows = rows[(rows["kind"] == CURVE) & (rows["estimate"] > 0)]
    rows = rows.reindex(columns=[*_NEEDED, "lower", "upper"])
    rows = rows.set_axis(rows["reference_date"].astype(int)).sort_index()
    curves = {(str(name), str(sex)): own for (name, sex), own in rows.groupby(["indicator", "sex"])}
    if ("U5MR", "Total") not in curves:
        raise DataError(
            "The estimates lack the UN's curve of U5MR for both sexes, from which a forecast takes "
            "its level. For sources alone, use national_trend."
        )
    if any(own.index.has_duplicates for own in curves.values()):
        raise DataError("The UN's curve is there twice for some year. Keep one round of it.")
    last = curves["U5MR", "Total"].index.max()
    return {key: own.loc[:last] for key, own in curves.items() if last in own.index}


def _known_to_the_un(estimates: pd.DataFrame) -> pd.DataFrame:
    """Its curve, and the sources that it judged. Where the rows do not say, that is all."""
    judged = estimates.reindex(columns=["included"])["included"].notna()
    return estimates[judged | (estimates["kind"] == CURVE)] if judged.any() else estimates


def _errors_of(row: pd.Series) -> Floats:
    """The standard deviations below and above an estimate of the UN's, or zero with no bounds."""
    reach = np.log([row["estimate"] / row["lower"], row["upper"] / row["estimate"]])
    return np.nan_to_num(reach) / normal_reach(_LEVEL_OF_THE_UN)


def _moved(curve: pd.DataFrame, crises: pd.Series, change: Floats, variance: Floats) -> _Rate:
    """The UN's last estimate, carried on from the level that it would have had with no crisis."""
    last, in_crisis = curve.iloc[-1], crises.reindex(curve.index, fill_value=False).to_numpy()
    start = np.full(len(change), last["estimate"])
    if in_crisis[-1]:
        start[1:] = without(curve["estimate"].to_numpy(), in_crisis)[-1]

    # The later years start from the UN's error or ours, whichever is greater, and add our growth.
    of_the_un = _errors_of(last)[:, None] ** 2
    squares = np.maximum(of_the_un, variance[0]) + np.maximum(variance - variance[0], 0)
    if of_the_un.all():
        squares[:, :1] = of_the_un
    return _Rate(start * change, *np.sqrt(squares))


def _of_one_sex(own: pd.Series, both: pd.Series, total: _Rate) -> _Rate:
    below, above = _errors_of(own)
    return _Rate(
        total.estimate * own["estimate"] / both["estimate"],
        np.append(below or total.below[0], np.maximum(total.below[1:], below)),
        np.append(above or total.above[0], np.maximum(total.above[1:], above)),
    )


def _infant(nmr: _Rate, u5mr: _Rate) -> _Rate:
    """NMR and U5MR are taken to err together, and the regression on its own."""
    estimate = infant_rate(nmr.estimate, u5mr.estimate)
    lower, upper = map(infant_rate, nmr.bounds(1), u5mr.bounds(1))
    below, above = np.hypot(np.log([estimate / lower, upper / estimate]), infant_error())
    return _Rate(estimate, below, above)


def _deaths(table: pd.DataFrame, births: Mapping[int, float]) -> pd.Series:
    """The two sexes share the total's deaths, so that they add up."""
    born = pd.to_numeric(pd.Series(dict(births)).rename(str), errors="coerce")
    born = table["period"].map(born)
    if not (born > 0).all():
        years = format_list(table["period"][~(born > 0)].unique())
        raise DataError(f"births has no number above zero for {years}. Give one for each year.")
    deaths = born * table["sex"].map(_SHARE_OF_BIRTHS).fillna(1) * table["estimate"] / 1000
    one_sex = table["sex"] != "Total"
    if table["sex"][one_sex].nunique() == len(_SHARE_OF_BIRTHS):
        total = deaths[~one_sex & (table["indicator"] == "U5MR")]
        added = deaths[one_sex].groupby(table["period"]).transform("sum")
        deaths[one_sex] *= table["period"].map(total.set_axis(table["period"][total.index])) / added
    return deaths
