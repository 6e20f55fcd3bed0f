"""The forecast against its definition, and against the UN's own figures."""

import numpy as np
import pandas as pd
import pytest
from invented import quietly
from scipy import stats

import underfive as u5
from underfive.datasets.evidence import UN_SERIES, un_round_of_2017, un_series
from underfive.datasets.population import BIRTHS, yearly_births
from underfive.files.countries import find_country
from underfive.trend.crises import crisis_years, without
from underfive.trend.infant import infant_rate

YEARS = np.arange(2000, 2021)
SMOOTH = 90 * np.exp(-0.04 * (YEARS - 2000))
DATES = np.array([2002.5, 2007.5, 2012.5, 2017.5])
SOURCES = pd.DataFrame(
    {"reference_date": DATES, "estimate": 70 * np.exp(-0.05 * (DATES - 2000)), "se": 2, "years": 5}
).assign(survey=list("AABB"), kind="birth history", indicator="U5MR", sex="Total", included=True)


def country(rates=SMOOTH, below=0.7, above=1.6):
    parts = {("U5MR", "Total"): 1, ("NMR", "Total"): 0.4}
    parts |= {("U5MR", "Male"): 1.1, ("U5MR", "Female"): 0.9}
    curve = pd.concat(
        pd.DataFrame({"reference_date": YEARS + 0.5, "estimate": share * rates}).assign(
            indicator=indicator, sex=sex, kind="UN estimate"
        )
        for (indicator, sex), share in parts.items()
    )
    return pd.concat(
        [SOURCES, curve.assign(lower=below * curve.estimate, upper=above * curve.estimate)]
    )


def rows(ahead, indicator="U5MR", sex="Total"):
    return ahead[(ahead.indicator == indicator) & (ahead.sex == sex)].set_index("period")


def trend(sources):
    return u5.national_trend(sources, level=0.9).set_index("period").loc["2020":]


def test_the_level_is_the_uns_and_the_change_is_the_trends():
    ahead, ours = u5.forecast(country()), trend(SOURCES).estimate
    total = rows(ahead)
    assert total.estimate.tolist() == pytest.approx(list(SMOOTH[-1] * ours / ours["2020"]))
    assert total.loc["2020", ["lower", "upper"]].tolist() == pytest.approx(
        SMOOTH[-1] * np.array([0.7, 1.6])
    )
    assert total.flag.tolist() == ["", *["projected"] * 10]
    assert (rows(ahead, sex="Male").estimate / total.estimate).tolist() == pytest.approx([1.1] * 11)
    assert rows(ahead, "IMR").estimate.between(rows(ahead, "NMR").estimate, total.estimate).all()
    assert set(rows(ahead, "IMR").flag) == {"modelled"} and rows(ahead, "IMR").p_target.isna().all()
    last = total.loc["2030"]
    below = np.log(last.estimate / last.lower) / stats.norm.ppf(0.95)
    assert last.estimate > 25
    assert last.p_target == pytest.approx(stats.norm.cdf(np.log(25 / last.estimate) / below))


@pytest.mark.parametrize("reach", [1.01, 2.0])
def test_no_interval_is_narrower_than_the_uns_or_the_trends(reach):
    later, ours = rows(u5.forecast(country(below=1 / reach, above=reach)))[1:], trend(SOURCES)[1:]
    least = np.maximum(reach**2, ours.upper / ours.lower)
    assert (later.upper / later.lower > 0.9999 * least).all()


def test_a_new_survey_moves_the_forecast_as_it_moves_the_trend():
    new = SOURCES[-1:].assign(survey="mine", reference_date=2021.5, estimate=45.0, included=None)
    move = trend([SOURCES, new]).estimate / trend(SOURCES).estimate
    assert move.min() > 1.05
    before = rows(u5.forecast(country())).estimate
    for moved in (
        u5.forecast(pd.concat([country(), new])),
        u5.forecast(country(), sources=[SOURCES, new]),
    ):
        assert (rows(moved).estimate / before).tolist() == pytest.approx(move.tolist())


def test_after_a_crisis_the_forecast_is_for_its_end_and_has_no_chance():
    ahead = u5.forecast(country(SMOOTH * np.where(YEARS == 2020, 3, 1)))
    calm = u5.forecast(country())
    assert ahead.p_target.isna().all() and rows(ahead).estimate["2020"] == pytest.approx(
        3 * SMOOTH[-1]
    )
    assert rows(ahead).flag[["2020", "2030"]].tolist() == ["crisis", "if the crisis ends"]
    later = ahead.period > "2020"
    assert ahead.estimate[later].tolist() == pytest.approx(calm.estimate[later].tolist())


def test_deaths_are_births_times_the_rate_and_the_sexes_add_up():
    ahead = u5.forecast(country(), births=dict.fromkeys(range(2020, 2031), 50_000))
    assert rows(ahead).deaths["2020"] == pytest.approx(50 * SMOOTH[-1])
    both = rows(ahead, sex="Male").deaths + rows(ahead, sex="Female").deaths
    assert both.tolist() == pytest.approx(rows(ahead).deaths.tolist())


@pytest.mark.parametrize(
    ("estimates", "options", "message"),
    [
        (SOURCES, {}, "use national_trend"),
        (country().query("kind == 'UN estimate'"), {}, "no U5MR"),
        (country(), {"births": {2020: 100}}, "2021"),
        (country(), {"until": 2010}, "until"),
        (country(), {"level": 90}, "between 0 and 1"),
        (pd.concat([country(), country()]), {}, "there twice"),
        (pd.concat([country().assign(country=name) for name in "AB"]), {}, "one country"),
    ],
)
def test_what_cannot_be_forecast_is_refused(estimates, options, message):
    with pytest.raises(u5.DataError, match=message):
        u5.forecast(estimates, **options)


def test_crises_are_found_as_the_un_added_them(need):
    files = need("igme_2022_u5mr.csv", "igme_2022_u5mr_no_crises.csv")
    tables = [pd.read_csv(file, encoding="latin-1") for file in files]
    medians = [t[t.Quantile == "Median"].set_index("ISO.Code") for t in tables]
    with_crises, calm = (t.filter(regex="19[89]|20[01]|202[01]").dropna() for t in medians)
    calm = calm.loc[with_crises.index].set_axis(with_crises.columns, axis=1)
    found = np.array([crisis_years(rates) for rates in with_crises.to_numpy()])
    smooth = np.array(list(map(without, with_crises.to_numpy(), found)))
    great = (with_crises / calm > 1.1).to_numpy()
    assert great.sum() > 30 and found[great].mean() > 0.8
    assert np.median(np.abs(smooth / calm.to_numpy() - 1)[found & great]) < 0.01


def test_the_infant_rate_is_near_the_uns(need):
    need(UN_SERIES, "igme_2017.xlsx")
    un = un_round_of_2017().query("period == '2016'")
    un = un.pivot(index="country", columns="indicator", values="estimate")
    gaps = infant_rate(un.NMR.to_numpy(), un.U5MR.to_numpy()) / un.IMR - 1
    assert len(gaps) > 190 and gaps.abs().median() < 0.04 and abs(gaps.median()) < 0.01


def test_somalia_has_the_uns_level_and_libya_a_crisis(need):
    need(UN_SERIES, *BIRTHS)
    somalia = quietly(u5.forecast, un_series("Somalia", sexes=True), births=yearly_births("SOM"))
    assert rows(somalia).estimate["2023"] == pytest.approx(104, abs=0.5) and len(somalia) == 5 * 8
    assert rows(u5.forecast(un_series("Libya"))).flag["2023"] == "crisis"


COUNTRIES = ["Sudan", "South Sudan", "Congo", "Democratic Republic of the Congo", "Ethiopia"]
COUNTRIES += ["Germany", "Lao People's Democratic Republic", "Republic of Korea", "North Korea"]
COUNTRIES += ["United States of America", "Sao Tome and Principe"]


@pytest.mark.parametrize(
    ("typed", "place"),
    [
        *{"S. Sudan": 1, "Sudan (South)": 1, "Congo (DRC)": 3, "Congo (Brazzaville)": 2}.items(),
        *{
            "ET": 4,
            "de": 5,
            "LA": 6,
            "S Korea": 7,
            "Korea (DPRK)": 8,
            "U.S.A.": 9,
            "ST": 10,
        }.items(),
    ],
)
def test_a_name_as_it_is_typed(typed, place):
    assert find_country(typed, COUNTRIES, "The list") == COUNTRIES[place]


@pytest.mark.parametrize("typed", ["Korea", "Sudan (former)", "Sudan (Ethiopia)"])
def test_a_name_that_fits_two_countries_is_asked_about(typed):
    with pytest.raises(u5.DataError, match="Did you mean"):
        find_country(typed, COUNTRIES, "The list")
