import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.meta_analysis import combine_effects

import underfive as u5
from underfive.simulate.designs import series
from underfive.simulate.misreporting import omit_deaths

NUMBERS = ["estimate", "se", "lower", "upper"]
YEARS = u5.calendar_years(2008, 2014, length=5, step=3)
WOMEN, INTERVIEWED = {"old": 1e6, "new": 1.2e6}, {"old": 2000, "new": 4000}


@pytest.fixture(scope="module")
def two():
    return {
        name: u5.simulate_survey(
            seed=year, women=INTERVIEWED[name], clusters=80, date=f"{year}-06"
        ).births
        for name, year in (("old", 2010), ("new", 2015))
    }


def pooled(surveys, **options):
    return u5.pool(surveys, WOMEN, INTERVIEWED, **options)


@pytest.mark.parametrize("variance", ["jackknife", "stratified"])
def test_one_survey_pooled_alone_gives_its_own_rates(two, variance):
    alone, own = (
        u5.rates(b, by="region", variance=variance)
        for b in (pooled({"new": two["new"]}), two["new"])
    )
    assert_allclose(alone[NUMBERS], own[NUMBERS])


@pytest.mark.parametrize(
    "factors", ["equal", "effective", "inverse_variance", {"old": 1, "new": 3}]
)
def test_scaling_one_surveys_weights_changes_nothing(two, factors):
    scaled = two | {"old": two["old"].assign(weight=two["old"].weight * 7.3)}
    assert_allclose(pooled(scaled, factors=factors).weight, pooled(two, factors=factors).weight)


def test_weights_follow_the_papers_equation_and_identifiers_are_unique(two):
    births = pooled(two, normalize=False)
    assert_allclose(births.weight[births.survey == "old"], two["old"].weight * 1e6 / 2000 / 2)
    for column in ("cluster", "stratum", "mother"):
        assert births[column].nunique() == sum(b[column].nunique() for b in two.values())


@pytest.mark.parametrize("factors", ["effective", "inverse_variance"])
def test_a_survey_twice_the_size_gets_more_weight(two, factors):
    ratio = pooled(two, factors=factors).weight / pooled(two).weight / 2
    assert ratio.iloc[0] + ratio.iloc[-1] == pytest.approx(1) and 0.55 < ratio.iloc[-1] < 0.75


@pytest.mark.parametrize("method", ["cohort", "hazard"])
def test_whole_windows_use_only_the_surveys_that_cover_them(two, method):
    whole, every, new = (
        u5.rates(b, YEARS, method=method)
        for b in (pooled(two, whole_windows=True), pooled(two), two["new"])
    )
    columns = ["estimate", "exposed", "reference_date"]
    assert_allclose(whole[columns][:5], every[columns][:5])
    assert_allclose(whole[columns][5:], new[columns][5:])
    assert set(whole.flag) == {""} and set(every.flag[5:10]) == {"partial"}


def test_pooled_hazard_rates_match_the_truth_for_the_observed_exposure():
    design, windows = series("senegal"), u5.calendar_years(2000, 2016, length=5)
    births = u5.pool(design.simulate(1), design.women, design.interviewed)
    table = u5.rates(births, windows, method="hazard")
    seen, whole = (design.truth(births, windows, observed=o).truth for o in (True, False))
    assert ((table.estimate - seen) / table.se).abs().max() < 3.3  # the largest of 85
    assert seen.iloc[-1] > 1.02 * whole.iloc[-1]


def test_regions_match_by_label_and_not_by_code(two):
    respelled = two["old"].region.cat.reorder_categories(["West", "South", "East", "North"])
    respelled = respelled.cat.rename_categories(lambda name: f" {name.upper()}".replace("E", "É"))
    tables = [
        pooled({"new": two["new"], "old": old})
        for old in (two["old"], two["old"].assign(region=respelled))
    ]
    assert tables[0].equals(tables[1])


def test_changed_boundaries_need_a_crosswalk(two):
    split = (
        two["new"]
        .region.astype(str)
        .mask((two["new"].region == "East") & (two["new"].cluster % 2 == 0), "Coast")
    )
    changed = two | {"new": two["new"].assign(region=split)}
    with pytest.raises(u5.DataError, match=r"'Coast' is not in old.*crosswalk"):
        pooled(changed)
    for crosswalk in ({"coast": "East"}, {"new": {"Coast": "East"}}):
        assert pooled(changed, crosswalk=crosswalk).equals(pooled(two))
    assert "region" not in pooled(changed, regions=False)


def test_regions_with_only_numbers_are_not_matched(two):
    with pytest.warns(u5.DataWarning, match="only numbers"):
        both = pooled({name: b.assign(region=b.region.cat.codes) for name, b in two.items()})
    with pytest.raises(u5.DataError, match="crosswalk"):
        u5.rates(both, by="region")


def test_a_pool_has_calendar_years_and_never_years_before_the_survey(two):
    both = pooled(two)
    last = u5.last_whole_year(both)
    assert u5.rates(both).equals(u5.rates(both, u5.calendar_years(last - 10, last, 5, step=5)))
    assert u5.age_schedule(both).period.unique().tolist() == [f"{last - 4}-{last}"]
    assert u5.rates(both, by="survey").period[0] == "0-4"
    for call in (lambda: u5.rates(both, u5.before_survey()), lambda: u5.perinatal_rates(both)):
        with pytest.raises(u5.DataError, match="different years"):
            call()


def test_bad_input_is_refused(two):
    twin = two["old"].sample(frac=1, random_state=0).assign(weight=1.0)
    for message, call in {
        "women= has no number for survey new": lambda: u5.pool(two, {"old": 1e6}, INTERVIEWED),
        "interviewed= has no number": lambda: u5.pool(two, WOMEN),
        "not in thousands": lambda: u5.pool(two, {"old": 1000, "new": 1200}, INTERVIEWED),
        "mothers, but": lambda: u5.pool(two, WOMEN, {"old": 20, "new": 4000}),
        "the same births": lambda: pooled({"old": two["old"], "new": twin}),
        "pooled already": lambda: pooled({"old": pooled(two)}),
        "above zero": lambda: pooled(two, factors={"old": -1, "new": 2}),
        "calendar period": lambda: u5.separate_rates(two, u5.before_survey()),
    }.items():
        with pytest.raises(u5.DataError, match=message):
            call()


def test_the_separate_approach_is_the_weighted_mean_of_the_surveys_that_saw_the_period(two):
    old, new = (u5.rates(b, YEARS) for b in two.values())
    for source in (two, pooled(two), u5.rates(pooled(two), YEARS, "survey")):
        periods = None if "estimate" in source else YEARS
        mean = u5.separate_rates(source, periods, factors={"old": 1, "new": 3})
        assert_allclose(mean.estimate[:10], (0.25 * old.estimate + 0.75 * new.estimate)[:10])
        assert_allclose(mean.se[:10], np.hypot(0.25 * old.se, 0.75 * new.se)[:10])
        assert_allclose(mean.estimate[10:], new.estimate[10:])
        assert mean.surveys.tolist() == [2] * 10 + [1] * 5


def test_inverse_variance_and_agreement_match_statsmodels():
    table = pd.DataFrame(
        {"survey": [*"abc"], "period": "p", "estimate": [80, 95, 120], "se": [5, 7, 12]}
    )
    fixed = combine_effects(table.estimate.to_numpy(), table.se.to_numpy() ** 2)
    mean = u5.separate_rates(table, factors="inverse_variance").iloc[0]
    assert (mean.estimate, mean.se) == pytest.approx((fixed.mean_effect_fe, fixed.sd_eff_w_fe))
    q = table.estimate.to_numpy() / 1000
    logits = combine_effects(np.log(q / (1 - q)), (table.se.to_numpy() / 1000 / q / (1 - q)) ** 2)
    test = u5.agreement(table).iloc[0]
    assert (test.statistic, test.i_squared) == pytest.approx((logits.q, logits.i2))
    assert test.p_value == pytest.approx(logits.test_homogeneity().pvalue)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"estimate": [0.08, 0.09]}, "per 1,000"),
        ({"se": [5, np.nan]}, "se is blank"),
        ({"survey": "a"}, "repeated"),
    ],
)
def test_a_bad_table_of_rates_is_refused(change, message):
    table = pd.DataFrame({"survey": [*"ab"], "period": "p", "estimate": [80, 95], "se": 5})
    with pytest.raises(u5.DataError, match=message):
        u5.separate_rates(table.assign(**change))


def test_omission_in_one_survey_is_found_and_leaving_it_out_removes_it(two):
    faulty = two | {"new": omit_deaths(two["new"], 0.5, seed=1)}
    test = u5.agreement(faulty, YEARS)
    assert test.p_value[4] < 0.001 and test.p_value[5:].isna().all()
    for source in (faulty, pooled(faulty)):
        row = u5.leave_one_out(source, YEARS).query("left_out == 'new'").iloc[4]
        assert row.estimate == pytest.approx(u5.rates(two["old"], YEARS).estimate[4])
        assert row["shift"] > 10


def test_population_counts_come_from_the_un_file(need):
    (path,) = need("wpp2019_women.txt")
    rows = [
        line.split("\t") for line in path.read_text("latin-1").splitlines() if "\tMalawi\t" in line
    ]
    in_2010, in_2015 = (1000 * sum(float(row[column]) for row in rows[3:10]) for column in (-3, -2))
    assert u5.women_in_population("malawi", 2015) == pytest.approx(in_2015)
    assert u5.women_in_population("Malawi", 2012.5) == pytest.approx((in_2010 * in_2015) ** 0.5)
    with pytest.raises(u5.DataError, match="United Republic of Tanzania"):
        u5.women_in_population("Tanzanya", 2010)
    with pytest.warns(u5.DataWarning, match="extrapolated"):
        assert u5.women_in_population("Malawi", 2024) > u5.women_in_population("Malawi", 2020)
