"""Which of a country's published rates go into its trend, and how the user's files join them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from underfive.areas.overlapping_estimates import one_copy_each
from underfive.areas.smoothing import smooth_rates
from underfive.book.inputs import whole_nation
from underfive.core.errors import DataError
from underfive.core.labels import FEMALE, MALE, is_one_of, one_of, simplify
from underfive.datasets import open_data
from underfive.datasets.population import BIRTHS, yearly_births
from underfive.direct.fieldwork import fieldwork, last_whole_year
from underfive.direct.jackknife import Z95
from underfive.direct.periods import calendar_years, years_up_to
from underfive.direct.rates import rates
from underfive.read.brass import brass
from underfive.trend.national import national_trend
from underfive.trend.outlook import TARGET_YEAR
from underfive.trend.points import CURVE, whole_population

LEVEL = 0.9
_MODELLED = ["U5MR", "NMR"]
_COLUMNS = [
    *("period", "reference_date", "indicator", "estimate", "se", "lower", "upper"),
    *("p_target", "flag", "flags"),
]


def national_rows(estimates: pd.DataFrame, indicator: str, sex: str = "") -> pd.DataFrame:
    """The rows for the whole nation, from a result of `read_estimates`.

    Either of U5MR and NMR brings the other along. Without a `sex` the rows are for both together,
    or else for the first that the file has.
    """
    indicator = one_of("indicator", indicator, sorted(estimates["indicator"].unique()))
    whole = estimates["region"].isna() & (estimates[["wealth", "group"]] == "Total").all(axis=1)
    sexes = set(estimates["sex"][whole])
    chosen = sex.capitalize() or ("Total" if "Total" in sexes else min(sexes, default=""))
    rows = estimates[whole & (estimates["sex"] == chosen)]
    if indicator not in set(rows["indicator"]):
        raise DataError(
            f"The file has no national {indicator} for {sex or 'either sex'}. Download the totals, "
            "or give regional rates to small_areas."
        )
    return rows[rows["indicator"].isin(_MODELLED if indicator in _MODELLED else [indicator])]


def has_official_level(estimates: pd.DataFrame, indicator: str = "U5MR") -> bool:
    """Whether `forecast` applies: the rate is one of its own, with the UN's curve and sources."""
    rows = estimates[whole_population(estimates) & (estimates["indicator"] == "U5MR")]
    is_curve = rows["kind"] == CURVE
    is_past = rows["reference_date"][is_curve].max() < TARGET_YEAR
    return bool(indicator.upper() in _MODELLED and is_past and is_modelled(rows[~is_curve]))


def known_births(country: str) -> dict[int, float] | None:
    """The UN's births by year, if its files are on this machine and have that country."""
    return None if open_data.missing(BIRTHS) else yearly_births(country)


def trend_through(sources: pd.DataFrame) -> pd.DataFrame:
    """`national_trend` with 90% intervals; or, where that does not apply, `smooth_rates`.

    That is for one sex, for another rate, and for NMR with no U5MR. It takes birth histories alone,
    or else the register, and goes at most ten years beyond them. With no trend the table is empty.
    """
    if is_modelled(sources):
        return national_trend(sources, TARGET_YEAR, LEVEL)
    trends = [_smoothed(rows) for _, rows in sources.groupby("indicator", sort=False)]
    trends = [trend for trend in trends if trend is not None]
    return pd.concat(trends, ignore_index=True) if trends else pd.DataFrame(columns=_COLUMNS)


def is_modelled(sources: pd.DataFrame) -> bool:
    """Whether some rows are for `national_trend`."""
    used = sources[sources["included"].fillna(True) & (sources["estimate"] > 0)]
    return bool(((used["indicator"] == "U5MR") & (used["sex"] == "Total")).any())


def _smoothed(rows: pd.DataFrame) -> pd.DataFrame | None:
    rows = one_copy_each(rows)
    histories = rows[rows["kind"] == "birth history"]
    rows = histories if len(histories) else rows[rows["kind"] == "register"]
    if rows["period"].nunique() < 2:
        return None
    first, last = rows["reference_date"].agg(["min", "max"]).astype(int)
    years = calendar_years(first, max(min(last + 10, TARGET_YEAR), last))
    trend = smooth_rates(rows, periods=years, survey_effects=histories["survey"].nunique() > 1)
    middle, narrowing = (
        special.logit(trend["estimate"] / 1000),
        special.ndtri(0.5 + LEVEL / 2) / Z95,
    )
    for bound in ("lower", "upper"):
        reach = special.logit(trend[bound] / 1000) - middle
        trend[bound] = 1000 * special.expit(middle + narrowing * reach)
    return trend.assign(p_target=1 - trend.get("p_above", np.nan))[_COLUMNS]


def without(sources: pd.DataFrame, surveys: str | Sequence[str]) -> pd.DataFrame:
    """The sources but for some, by their names in the column `survey`."""
    known = {simplify(name): name for name in sources["survey"].unique()}
    names = [simplify(name) for name in np.atleast_1d(surveys) if name]
    if unknown := [name for name in names if name not in known]:
        raise DataError(
            f"No source is named {unknown[0]!r}. They are: {'; '.join(known.values())}."
        )
    return sources[~sources["survey"].isin([known[name] for name in names])]


def published_copy(sources: pd.DataFrame, births: pd.DataFrame, same_as: str = "") -> str:
    """The published survey that some births are, by their years of fieldwork; or nothing."""
    if same_as:
        if same_as not in (choices := ["none", *sources["survey"].unique()]):
            raise DataError(f"same_as must be one of these, as written: {'; '.join(choices)}.")
        return "" if same_as == "none" else same_as
    dates = fieldwork(births)
    first, last = int(dates["began"].min()), int(dates["ended"].max())
    near = sources[(sources["fieldwork_from"] <= last) & (sources["fieldwork_to"] >= first)]
    near = near[(near["kind"] == "birth history") & near["included"].fillna(True)]
    miss = (near["fieldwork_from"] - first).abs() + (near["fieldwork_to"] - last).abs()
    return str(near["survey"][miss.idxmin()]) if len(near) else ""


def with_survey(
    sources: pd.DataFrame, births: pd.DataFrame, like: pd.DataFrame, copy: str, category: str = ""
) -> pd.DataFrame:
    """The sources, with the last three five-year rates of some births in place of their `copy`.

    The rates are for the indicators and the sex of the rows in `like`. Without a `category`, the
    survey has that of its copy, or else "Others".
    """
    if (sex := like["sex"].min()) != "Total":
        words = FEMALE if sex == "Female" else MALE
        if "sex" not in births or not (chosen := is_one_of(births["sex"], words)).any():
            raise DataError(f"The rates are for {sex.lower()} children, and no birth has that sex.")
        births = births[chosen]
    if category:
        category = one_of("category", category, ["DHS", "MICS", "Others"])
    year, dates = last_whole_year(births), fieldwork(births)
    own = rates(births, years_up_to(year, 5, first=year - 14)).dropna(subset="se")
    own = own[own["indicator"].isin(like["indicator"])].assign(
        survey="Your survey",
        kind="birth history",
        category=category or min(sources["category"][sources["survey"] == copy], default="Others"),
        fieldwork_from=dates["began"].min() // 1,
        fieldwork_to=dates["ended"].max() // 1,
    )
    return _joined(without(sources, copy), own, like)


def with_census(
    sources: pd.DataFrame, census: pd.DataFrame, like: pd.DataFrame, date: str, family: str
) -> pd.DataFrame:
    """The sources, with Brass's estimates from a census in place of any published for its year."""
    if not is_modelled(like):
        raise DataError("A census gives U5MR for both sexes together. Leave out sex and indicator.")
    if not date:
        raise DataError(
            'Give the month of the census as date, such as "2018-09".', options=["date"]
        )
    own = brass(whole_nation(census), date, family)
    own = own.query("age >= 25").assign(
        survey="Your census",
        indicator="U5MR",
        estimate=lambda table: table["u5mr"],
        kind="summary birth history",
        category="Census",
        **dict.fromkeys(["fieldwork_from", "fieldwork_to"], int(date[:4])),
    )
    same = (sources["kind"] == "summary birth history") & (sources["category"] == "Census")
    return _joined(sources[~(same & (sources["fieldwork_from"] == int(date[:4])))], own, like)


def _joined(sources: pd.DataFrame, own: pd.DataFrame, like: pd.DataFrame) -> pd.DataFrame:
    shared = {name: like[name].min() for name in ("country", "sex", "wealth", "group")}
    own = own.assign(**shared, adjustment="").filter(sources.columns)
    return pd.concat([sources, own], ignore_index=True).astype({"included": "boolean"})
