"""The national trend against plain algebra, known truths, invariances and the UN's sources."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest
from invented import quietly
from scipy import stats

import underfive as u5
from underfive.datasets.evidence import UN_SERIES, un_points, un_series
from underfive.trend import fitting, under_five
from underfive.trend.gaussian import Errors, Priors, posterior
from underfive.trend.outlook import outlook
from underfive.trend.points import points_of
from underfive.trend.prediction import in_last_survey, predict_points
from underfive.trend.world import shipped_world

WORLD = shipped_world()


def survey(name, year, rates, **more):
    dates = year - 2.5 - 5 * np.arange(len(rates))
    columns = {"survey": name, "reference_date": dates, "years": 5, "estimate": rates, "se": 4.0}
    return pd.DataFrame(columns | {"category": "DHS"} | more)


THREE = pd.concat(
    [survey("A", 2005, [110, 130]), survey("B", 2012, [80, 104]), survey("C", 2020, [61, 70, 90])]
)


def in_year(trend, year, indicator="U5MR"):
    return trend.set_index(["indicator", "period"]).loc[indicator, str(year)]


def test_the_posterior_is_that_of_the_textbook_formulas():
    random = np.random.default_rng(1)
    basis, wanted, gaps = (
        random.normal(size=(5, 3)),
        random.normal(size=(2, 3)),
        random.normal(size=5),
    )
    errors = Errors(
        random.uniform(0.1, 1, 5), np.array([1, 0, 1, 1, 0]), random.normal(size=(5, 2))
    )
    same_series = np.equal.outer(errors.series, errors.series)
    rest = np.diag(errors.own) + same_series * (errors.loadings @ errors.loadings.T)
    # The second prior is singular.
    covariances = np.array([np.eye(3) + 0.5, np.diag([4.0, 0, 1])])
    priors = Priors(random.normal(size=(2, 3)), covariances, np.log([0.3, 0.7]))
    density, means, variances = [], [], []
    for mean, prior, chance in zip(priors.means, covariances, [0.3, 0.7], strict=True):
        within, between = basis @ prior @ basis.T + rest, wanted @ prior @ basis.T
        density.append(chance * stats.multivariate_normal.pdf(gaps, basis @ mean, within))
        means.append(wanted @ mean + between @ np.linalg.solve(within, gaps - basis @ mean))
        left = wanted @ prior @ wanted.T - between @ np.linalg.solve(within, between.T)
        variances.append(np.diag(left))
    chances, found = np.array(density) / sum(density), posterior(gaps, basis, errors, priors)
    mean, variance = found.predict(wanted)
    assert found.chances == pytest.approx(chances) and mean == pytest.approx(chances @ means)
    assert variance == pytest.approx(chances @ (variances + np.square(means)) - mean**2)
    assert found.log_likelihood == pytest.approx(np.log(sum(density) * (2 * np.pi) ** 2.5))


def test_the_gradient_is_that_of_the_likelihood():
    sources = [THREE, survey("D", 2010, [99, 140, 150], kind="summary birth history")]
    sources += [survey("R", 2030, [30, 40, 45, 60], kind="register", category="VR")]
    design, weights = under_five.design_of(points_of(sources), 2000, 2000), np.linspace(0.5, 1, 14)
    here, path, types, _ = fitting._score(design, WORLD, weights)

    def slope(**moved):
        return (fitting._score(design, replace(WORLD, **moved), weights)[0] - here) / 1e-7

    names = ["decline", "correlation", "step_median", "step_spread"]
    slopes = [slope(**{n: getattr(WORLD, n) + 1e-7}) for n in names]
    for name, value in vars(WORLD.shortfall).items():
        slopes.append(slope(shortfall=replace(WORLD.shortfall, **{name: value + 1e-7})))
    assert slopes == pytest.approx(path, abs=0.01)
    for place in np.ndindex(types.shape):
        moved = WORLD.types.copy()
        moved.iloc[place] += 1e-7
        assert slope(types=moved) == pytest.approx(types[place], abs=0.01)


def test_one_point_gives_its_own_errors_and_then_the_worlds_decline():
    # Ten years of recall, so the series' slope does nothing.
    point = survey(
        "A", 2012.5, [100.0], years=1, se=5.0, fieldwork_from=2019.5, fieldwork_to=2019.5
    )
    trend = u5.national_trend(point.assign(reference_date=2010.5, fieldwork_to=2020.5), level=0.9)
    spread = WORLD.types.loc["DHS, direct", "level_spread"]
    then, later = in_year(trend, 2010), in_year(trend, 2030)
    assert then.estimate == pytest.approx(100, rel=1e-3)
    assert then.se / 100 == pytest.approx(np.hypot(0.05, spread), rel=1e-2)
    assert later.estimate == pytest.approx(100 * np.exp(-20 * WORLD.decline), rel=1e-2)
    sd = later.se / later.estimate
    assert later.upper / later.lower == pytest.approx(np.exp(2 * 1.644854 * sd))
    assert later.p_target == pytest.approx(stats.norm.cdf(np.log(25 / later.estimate) / sd))
    assert (then.flag, in_year(trend, 2011).flag) == ("", "projected")


def test_a_register_is_followed_and_nmr_stays_under_u5mr():
    years = np.arange(1990, 2021)
    truth = 60 * np.exp(-0.06 * (years - 1990))
    register = pd.DataFrame({"period": years, "estimate": truth, "kind": "register"})
    trend = u5.national_trend([register, register.assign(indicator="NMR", estimate=0.4 * truth)])
    assert in_year(trend, 2010).estimate == pytest.approx(truth[20], rel=0.01)
    assert in_year(trend, 2010, "NMR").estimate == pytest.approx(0.4 * truth[20], rel=0.03)
    rates = trend.pivot(index="period", columns="indicator", values="estimate")
    assert (rates.NMR < rates.U5MR).all()
    assert pytest.approx(1 - np.exp(-0.06), abs=0.002) == outlook(trend, 2020).achieved.U5MR


def test_a_register_that_surveys_show_to_be_short_is_not_followed():
    years = np.arange(1990, 2021)
    counted = 0.6 * 100 * np.exp(-0.04 * (years + 0.5 - 1990))
    register = pd.DataFrame({"period": years, "estimate": counted, "kind": "register"})
    surveys = [
        survey(
            str(year), year, 100 * np.exp(-0.04 * (year - 2.5 - np.array([0, 5]) - 1990)), se=2.0
        )
        for year in (2000, 2005, 2010, 2015, 2020)
    ]
    newborn = register.assign(indicator="NMR", estimate=0.4 * counted)
    trend = u5.national_trend([register, newborn, pd.concat(surveys)])
    for name, truth in (("U5MR", counted[20] / 0.6), ("NMR", 0.4 * counted[20] / 0.6)):
        assert in_year(trend, 2010, name).estimate == pytest.approx(truth, rel=0.05)


def test_the_band_of_nmr_has_no_jump_where_the_worlds_curve_bends():
    both = [THREE, THREE.assign(indicator="NMR", estimate=0.35 * THREE.estimate, se=2)]
    nmr = u5.national_trend(both, until=2060).query("indicator == 'NMR' and period > '2020'")
    assert np.diff(nmr.se / nmr.estimate).max() < 0.03


def test_order_and_the_last_year_change_nothing():
    first = u5.national_trend(THREE)
    second = u5.national_trend([THREE[4:][::-1], THREE[:4]], until=2050)
    pd.testing.assert_frame_equal(first, second[: len(first)], rtol=1e-6)


def test_a_wild_point_counts_for_little():
    register = pd.DataFrame({"period": range(2000, 2020), "estimate": 40.0, "kind": "register"})
    register.loc[10, "estimate"] = 400
    assert in_year(u5.national_trend(register), 2010).estimate < 44


def test_excluded_rows_groups_and_the_uns_curve_are_not_taken():
    far = survey("X", 2020, [500, 500])
    others = [far.assign(included=False), far.assign(kind="UN estimate"), far.assign(sex="Male")]
    together = pd.concat([THREE, *others, far.assign(region="North"), far.assign(indicator="IMR")])
    pd.testing.assert_frame_equal(u5.national_trend(together), u5.national_trend(THREE))


def test_results_of_rates_and_brass_recover_a_simulated_truth():
    people = u5.Population(u5mr=90, year=2010, decline=0.04)
    old, new = (u5.simulate_survey(people, seed=y, date=f"{y}-06") for y in (2008, 2016))
    census = u5.brass(u5.read_census(new.women), "2016-06")
    with pytest.warns(u5.DataWarning, match="2 indirect estimates from mothers under 25"):
        points = points_of(sources := [u5.rates(old.births), u5.rates(new.births), census])
    assert points.query("indicator == 'U5MR'").groupby(["survey", "type"]).size().to_dict() == {
        ("source 1", "other survey, direct"): 3,
        ("source 2", "other survey, direct"): 3,
        ("source 3", "census, indirect"): 5,
    }
    trend, truth = quietly(u5.national_trend, sources), new.truth(u5.calendar_years(2000, 2015))
    both = trend.merge(truth, on=["period", "indicator"])
    assert len(both) == 32 and both.truth.between(both.lower, both.upper).all()


def test_sliding_windows_count_each_death_once_and_a_short_one_ends_at_the_interviews():
    births = u5.simulate_survey(seed=1, date="2015-01", fieldwork_months=1).births
    with pytest.warns(u5.DataWarning, match="in another window"):
        points = points_of(u5.rates(births, u5.calendar_years(2007, 2017, length=5)))
    assert points.query("indicator == 'U5MR'").years.round().tolist() == [5, 5, 2]


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ([], "a list of those"),
        ("rates.csv", "a list of those"),
        (THREE.assign(estimate=THREE.estimate / 1000), "per 1,000"),
        ([THREE, THREE.assign(indicator="NMR", estimate=0.03)], "per 1,000"),
        (THREE.assign(indicator="under five"), "indicator"),
        (THREE.assign(included="no"), "True or False"),
        (THREE.assign(se=np.inf), "impossible"),
        (THREE.assign(residence="urban"), "only regions or groups"),
        (THREE.assign(period="1980-1984")[:1], "not inside its period"),
        (THREE.rename(columns={"estimate": "u5mr"}), "needs an estimate"),
        (THREE.assign(estimate=-1), "impossible"),
        (THREE.assign(estimate="high"), "text among its numbers"),
        (THREE.assign(sex="Female"), "only regions or groups"),
        (THREE.assign(indicator="NMR"), "no U5MR"),
        (THREE.assign(included=False), "no U5MR"),
        (THREE.assign(country=list("ABABABA")), "one country at a time"),
        (pd.DataFrame({"period": ["0-4"], "estimate": [50]}), "has no date"),
        (pd.DataFrame({"period": "2010", "estimate": [50, 80]}), "a period is repeated"),
    ],
)
def test_sources_that_would_mislead_are_refused(sources, message):
    with pytest.raises(u5.DataError, match=message):
        u5.national_trend(sources)


def test_a_source_given_twice_counts_once_and_one_in_percent_is_noticed():
    with pytest.warns(u5.DataWarning, match="as a copy"):
        twice = u5.national_trend([THREE, THREE.drop(columns="survey")])
    pd.testing.assert_frame_equal(twice, u5.national_trend(THREE))
    with pytest.warns(u5.DataWarning, match="Is each source per 1,000"):
        u5.national_trend([THREE, survey("D", 2015, [7.5, 9.5], se=0.4)])


def test_the_uns_sources_give_the_same_trend_after_being_saved_and_read(need, tmp_path):
    need(UN_SERIES)
    un_series("Nigeria").to_csv(tmp_path / "saved.csv", index=False)
    again = u5.read_estimates(tmp_path / "saved.csv")
    pd.testing.assert_frame_equal(u5.national_trend(again), u5.national_trend(un_series("Nigeria")))


def test_a_level_in_percent_and_a_census_with_no_date_are_refused():
    with pytest.raises(u5.DataError, match="between 0 and 1"):
        u5.national_trend(THREE, level=90)
    with pytest.raises(u5.DataError, match="date of the census"):
        u5.national_trend(u5.brass(u5.read_census(u5.simulate_survey(seed=1).women)))


def test_a_tiny_countrys_noisy_censuses_give_no_wild_forecast(need):
    need(UN_SERIES)
    for country in ("Palau", "Nauru", "Niue"):
        assert 5 < in_year(quietly(u5.national_trend, un_series(country)), 2023).estimate < 50


@pytest.mark.slow
def test_the_shipped_constants_are_what_the_uns_sources_give(need):
    need(UN_SERIES)
    fitted = fitting.fit_world(list(un_points().values()))
    assert astuple(fitted)[:4] == pytest.approx(astuple(WORLD)[:4], rel=0.02)
    assert astuple(fitted.share) == pytest.approx(astuple(WORLD.share), rel=0.05, abs=0.005)
    assert astuple(fitted.shortfall) == pytest.approx(astuple(WORLD.shortfall), rel=0.05)
    assert np.allclose(fitted.types, WORLD.types, atol=0.01)


@pytest.mark.slow
def test_hidden_surveys_are_predicted_for_both_rates(need):
    need(UN_SERIES)
    misses = []
    for points in un_points().values():
        known, hidden = points[~in_last_survey(points)], points[in_last_survey(points)]
        if len(hidden) and "U5MR" in set(known.indicator):
            newest = hidden.sort_values("reference_date").groupby("indicator").tail(1)
            misses.append(predict_points(known, newest))
            if {"NMR"} <= set(known.indicator) & set(newest.indicator):
                misses.append(miss_of_nmr(known, newest[newest.indicator == "NMR"]))
    for _, own in pd.concat(misses).groupby("indicator"):
        inside = (own.miss.abs() < 1.645 * own.error).mean()
        assert len(own) > 90 and 0.83 <= inside <= 0.97


def miss_of_nmr(known, point):
    kinds = {
        "register": "register",
        "indirect": "summary birth history",
        "deaths": "household deaths",
    }
    kind = known.type.str.split().str[-1].map(kinds)
    category = (
        known.type.str.split(",").str[0].replace({"census": "Census", "sample register": "SVR"})
    )
    year = known.collected - 0.5
    sources = known.assign(
        kind=kind,
        category=category,
        se=known.relative_se * known.estimate,
        fieldwork_from=year,
        fieldwork_to=year,
    )
    trend = u5.national_trend(sources)
    nmr, u5mr = (in_year(trend, int(point.reference_date.min()), n) for n in ("NMR", "U5MR"))
    rest = (1 - nmr.estimate / u5mr.estimate) ** 2
    of_point = 1.5 * (point.relative_se**2 + rest * WORLD.share.noise**2)
    variance = (nmr.se / nmr.estimate) ** 2 + rest * WORLD.share.survey**2 + of_point
    return point.assign(miss=np.log(point.estimate / nmr.estimate), error=np.sqrt(variance))
