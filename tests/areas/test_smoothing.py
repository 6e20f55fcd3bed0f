import numpy as np
import pandas as pd
import pytest
from invented import quietly
from scipy import special, stats

import underfive as u5
from underfive.areas import posterior, smoothing
from underfive.areas.estimates import as_evidence
from underfive.datasets import evidence
from underfive.simulate.country import Country
from underfive.simulate.study import repeat, score, stacked

CHAIN = {"a": ["b"], "b": ["c"], "c": ["d"], "d": []}
SERIES = dict.fromkeys(range(1995, 2015), 100)
PERIODS = ["1995-1999", "2000-2004", "2005-2009", "2010-2014"]


@pytest.fixture
def table():
    rows = pd.MultiIndex.from_product([list(CHAIN), PERIODS], names=["region", "period"])
    level = np.outer([80, 100, 120, 160], [1.3, 1.15, 0.95, 0.8]).ravel()
    return rows.to_frame(index=False).assign(
        estimate=level * np.exp(0.1 * np.sin(np.arange(16) * 2)), se=0.1 * level
    )


@pytest.mark.parametrize(("country", "count"), [("Senegal", 77), ("Malawi", 21)])
def test_the_model_of_li_and_others_gives_their_estimates(country, count, need):
    need("li2019_periods.csv", "malawi_districts.geojson")
    rows = evidence.li_estimates(country)
    direct, un, theirs = (rows[rows.method == name] for name in ("HT-Direct", "UN", "RW2"))
    areas = evidence.SENEGAL_NEIGHBOURS if country == "Senegal" else evidence.boundaries(country)
    ours = u5.smooth_rates(direct, "region", areas, prior="li2019", benchmark=un)
    both = ours[ours.flag != "projected"].merge(theirs, on=["region", "period"])
    gap = (both.estimate_x / both.estimate_y - 1).abs()
    assert len(both) == count and gap.median() < 0.005 and gap.max() <= 0.02
    assert ((both.upper_x - both.lower_x) / (both.upper_y - both.lower_y)).between(0.85, 1.15).all()


def test_a_trend_matches_brute_force_integration_of_the_same_model(monkeypatch):
    """The walk is built here from its precision matrix, and the variances are on a fine grid.

    That has a closed form only for normal errors, so the cells are taken as normal.
    """
    monkeypatch.setattr(smoothing, "as_evidence", lambda rows, **_: as_evidence(rows, True))
    q, variance = np.array([0.15, 0.16, 0.11, 0.12, 0.07, 0.08]), np.full(6, 0.01)
    second = np.diff(np.eye(6), 2, axis=0)
    walk = np.linalg.pinv(second.T @ second)
    walk /= stats.gmean(np.diag(walk))
    time, y = (np.arange(6) - 2.5) / 6, special.logit(q)
    grid, parts = (np.arange(60) + 0.5) / 50, []
    for curve in grid:
        for years in grid:
            prior = 100 * (1 + np.outer(time, time)) + curve**2 * walk + years**2 * np.eye(6)
            total = prior + np.diag(variance)
            gain = prior @ np.linalg.inv(total)
            weight = stats.multivariate_normal(np.full(6, y.mean()), total).pdf(y)
            mean, sd = y.mean() + gain @ (y - y.mean()), np.diag(prior - gain @ prior) ** 0.5
            parts.append([np.full(6, weight * 0.01 ** (curve + years)), mean, sd])
    weight, mean, sd = np.moveaxis(parts, 1, 0)
    given = {"period": range(2000, 2006), "estimate": 1000 * q, "se": 100 * q * (1 - q)}
    ours = u5.smooth_rates(pd.DataFrame(given), threshold=100)

    def below(rate):
        return np.average(special.ndtr((special.logit(rate / 1000) - mean) / sd), 0, weight)

    for column, share, margin in (
        ("lower", 0.025, 0.003),
        ("estimate", 0.5, 0.01),
        ("upper", 0.975, 0.003),
    ):
        assert below(ours[column].to_numpy()) == pytest.approx(share, abs=margin)
    assert ours.p_above.to_numpy() == pytest.approx(1 - below(100), abs=0.01)


@pytest.mark.slow
def test_far_more_points_of_integration_change_little(table, monkeypatch):
    two = stacked([(n, table.assign(estimate=table.estimate * n)) for n in (0.8, 1.25)], "survey")
    usual, points = (
        u5.smooth_rates(two, "region", CHAIN, survey_effects=True),
        posterior._normal_points,
    )
    monkeypatch.setattr(posterior, "_normal_points", lambda dimensions, _: points(dimensions, 4096))
    fine = u5.smooth_rates(two, "region", CHAIN, survey_effects=True)
    assert usual.estimate.tolist() == pytest.approx(fine.estimate.tolist(), rel=0.01)
    assert (usual.upper - usual.lower).tolist() == pytest.approx(
        (fine.upper - fine.lower).tolist(), rel=0.05
    )


@pytest.mark.slow
def test_smoothing_cuts_the_error_by_a_third_and_covers_a_truth_that_is_not_its_own():
    country, windows = Country(), u5.calendar_years(2003, 2015, length=3, step=3)

    def once(seed):
        direct = u5.rates(country.simulate(seed)["2016"], windows, "region", "hazard")[4::5]
        smoothed = quietly(u5.smooth_rates, direct, "region", country.boundaries)
        return stacked([("direct", direct), ("smoothed", smoothed)], "way")

    scores = score(repeat(once, 6, 17).merge(country.truth(windows)), "way").set_index("way")
    assert scores.rmse["smoothed"] < 2 / 3 * scores.rmse["direct"]
    assert 0.9 <= scores.coverage["smoothed"] <= 0.99


def test_the_order_and_spelling_of_rows_and_further_periods_change_nothing(table):
    usual = u5.smooth_rates(table, "region", CHAIN)
    other = table[::-1].assign(region=table.region.str.upper())
    longer = u5.calendar_years(1999, 2024, length=5, step=5)
    again = u5.smooth_rates(other, "region", CHAIN, periods=longer)
    assert set(again.region) == {*"ABCD"}
    assert again[again.flag == ""].upper.tolist() == pytest.approx(usual.upper.tolist(), rel=1e-3)
    ahead = again[again.region == "A"]
    assert ahead.flag.tolist() == [""] * 4 + ["projected"] * 2
    assert (ahead.upper / ahead.lower)[3:].is_monotonic_increasing


def test_an_area_without_data_follows_its_neighbours_and_an_island_the_nation(table):
    areas = CHAIN | {"low": ["a"], "high": ["d"], "isle": []}
    last = (
        u5.smooth_rates(table, "region", areas).query("period == '2010-2014'").set_index("region")
    )
    assert last.estimate["low"] < last.estimate["isle"] < last.estimate["high"]
    assert (last.flag[4:] == "no data").all() and (last.se / last.estimate).idxmax() not in CHAIN


def test_single_years_average_to_their_period(table):
    years = u5.smooth_rates(table, "region", CHAIN, periods=u5.calendar_years(1995, 2014))
    means = special.logit(years.estimate.to_numpy() / 1000).reshape(-1, 5).mean(axis=1)
    assert 1000 * special.expit(means) == pytest.approx(
        u5.smooth_rates(table, "region", CHAIN).estimate, rel=0.005
    )


def test_a_term_for_each_survey_keeps_their_disagreement_in_the_interval(table):
    two = stacked(
        [(n, table.assign(estimate=table.estimate * n, se=table.se / 4)) for n in (0.8, 1.25)],
        "survey",
    )
    plain, apart = (u5.smooth_rates(two, "region", CHAIN, survey_effects=e) for e in (False, True))
    assert (apart.se > 3 * plain.se).all() and 0.15 < apart.attrs["sd"]["U5MR"]["surveys"] < 0.5
    assert (apart.estimate / table.estimate).mean() == pytest.approx(1, abs=0.02)


def test_a_benchmark_sets_the_level_and_keeps_the_gaps(table):
    nation = table.groupby("period", as_index=False).estimate.mean().assign(se=1.0, region="All")
    series = {year: 1.2 * nation.estimate[(year - 1995) // 5] for year in range(1995, 2015)}
    usual = u5.smooth_rates(table, "region", CHAIN)
    scaled = u5.smooth_rates(pd.concat([table, nation]), "region", CHAIN, benchmark=series)
    raised = (scaled.estimate / usual.estimate).groupby(scaled.period)
    assert (raised.max() / raised.min()).max() < 1.01
    with pytest.warns(u5.DataWarning, match="sizes of their samples"):
        by_samples = u5.smooth_rates(table.assign(exposed=500), "region", CHAIN, benchmark=series)
    for found, within in ((scaled, 0.01), (by_samples, 1e-6)):
        assert found.groupby("period").estimate.mean().tolist() == pytest.approx(
            (1.2 * nation.estimate).tolist(), rel=within
        )


def test_areas_weighted_by_their_births_meet_the_benchmark_in_projections_too(table):
    series = {year: 150 * 0.99 ** (year - 1995) for year in range(1995, 2031)}
    births = dict(zip(table.region.unique(), [1, 2, 3, 20], strict=True))
    options = {"periods": u5.calendar_years(2000, 2030, step=10), "births": births}
    found = u5.smooth_rates(table, "region", CHAIN, benchmark=series, **options)
    means = (found.estimate * found.region.map(births) / 26).groupby(found.period).sum()
    assert means.tolist() == pytest.approx([series[int(year)] for year in means.index])
    for message, other in {
        "does not cover": {"benchmark": {y: v for y, v in series.items() if y < 2020}},
        "needs a number above zero": {"benchmark": series, "births": {"nowhere": 1}},
        "weights for a benchmark": {},
    }.items():
        with pytest.raises(u5.DataError, match=message):
            u5.smooth_rates(table, "region", CHAIN, **options | other)


def test_a_cell_with_no_deaths_lowers_its_area(table):
    left_out = u5.smooth_rates(table.drop(3), "region", CHAIN)
    table.loc[3, ["estimate", "se"]] = 0
    for given in (table, table.assign(exposed=200)):
        assert 0 < u5.smooth_rates(given, "region", CHAIN).estimate[3] < left_out.estimate[3]
    assert left_out.flag[3] == "no data"


def test_a_result_of_rates_is_smoothed_whole_and_dated(survey):
    direct = u5.rates(survey.births, by="region")
    smoothed = u5.smooth_rates(direct, "region")
    keys = ["region", "period", "indicator"]
    assert smoothed[keys].to_numpy().tolist() == direct[keys].to_numpy().tolist()
    # A cell's own standard error may be small by luck, so each rate is compared over its cells.
    assert ((smoothed.se / direct.se).groupby(direct.indicator).mean() < 1).all()
    assert smoothed.reference_date.tolist() == pytest.approx(
        direct.reference_date.tolist(), abs=0.2
    )
    assert smoothed.threshold[:5].fillna(0).tolist() == [12, 0, 0, 0, 25]


def test_a_window_cut_short_counts_for_the_years_that_were_seen():
    seen = pd.DataFrame(
        {"period": ["2000-2004", "2005-2009", "2010"], "estimate": [150, 110, 90], "se": 3}
    )
    cut = seen.assign(period=["2000-2004", "2005-2009", "2010-2014"], flag=["", "", "partial"])
    windows = u5.calendar_years(2014, 2014, length=5)
    ours = u5.smooth_rates(cut.assign(reference_date=[2002.5, 2007.5, 2010.5]), periods=windows)
    assert ours.estimate[0] == pytest.approx(
        u5.smooth_rates(seen, periods=windows).estimate[0], rel=0.01
    )
    assert ours.flag[0] == "projected"


def test_one_window_that_was_cut_short_is_smoothed_as_it_stands(survey):
    direct = u5.rates(survey.births, u5.calendar_years(2016, 2016, length=5), "region")[4::5]
    smoothed = u5.smooth_rates(direct.convert_dtypes(), "region")
    assert (smoothed.se < direct.se.to_numpy()).all() and smoothed["flags"].str.contains(
        "partial"
    ).all()


def test_one_region_is_not_taken_for_the_nation_in_silence(table):
    with pytest.raises(u5.DataError, match="One area cannot"):
        u5.smooth_rates(table[:4], "region", benchmark=SERIES)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.replace("d", "Dakar"), {}, "'Dakar' is not on the map, where d has no"),
        (lambda t: t.replace("2000-2004", "1996-2000"), {}, "1995-1999 and 1996-2000 overlap"),
        (lambda t: pd.concat([t, t]), {}, "repeated"),
        (lambda t: t.replace("2000-2004", "00-04"), {}, "not understood"),
        (lambda t: t.replace("2000-2004", "0-4"), {}, "calendar period"),
        (lambda t: t.assign(estimate=t.estimate / 1000), {}, "probabilities"),
        (lambda t: t.drop(columns="se"), {}, "no column se"),
        (lambda t: t[::4], {"periods": u5.calendar_years(1995, 1999)}, "nothing of a trend"),
        (lambda t: t, {"periods": u5.calendar_years(2050, 2050)}, "over 20 years"),
        (lambda t: t, {"periods": u5.before_survey()}, "as the table does"),
        (lambda t: t, {"benchmark": {2000: 100}}, "does not cover"),
        (
            lambda t: pd.concat([t, t[3:4].assign(region="All")]),
            {"benchmark": SERIES},
            "lack a period",
        ),
        (lambda t: t, {"threshold": {"u5mr": 25}}, "not known"),
        (
            lambda t: t,
            {"benchmark": pd.DataFrame({"year": [2000, 2000], "estimate": 90})},
            "repeated",
        ),
        (lambda t: t, {"survey_effects": True}, "two surveys"),
        (lambda t: t, {"threshold": 0.025}, "per 1,000"),
        (lambda t: t, {"areas": CHAIN | {"A": []}}, "twice"),
        (lambda t: t, {"areas": CHAIN | {"d": ["e"]}}, "neighbour e"),
    ],
)
def test_bad_input_is_refused(table, change, options, message):
    with pytest.raises(u5.DataError, match=message):
        u5.smooth_rates(change(table), "region", **{"areas": CHAIN} | options)
