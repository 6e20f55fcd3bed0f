"""The regression of `risk_factors`: its guards, its known truth, and R's values."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from invented import notes_of, quietly, recode
from scipy import stats

import underfive as u5
from underfive.book import factors as book_factors
from underfive.book import regression, report
from underfive.book.factors import ratio_flags, with_factors
from underfive.builder.chapters import chapters
from underfive.datasets.published import published
from underfive.simulate.risks import TRUE_RATIOS, simulate_risks

DECADE = u5.before_survey(10, count=1)


def chapters_ratios(births, factors, window=DECADE, baselines=None):
    """By the chapter's own two functions."""
    cells = [cell.source for cell in chapters()["risk_factors"].read().cells]
    names = {"u5": u5, "sm": sm, "np": np, "pd": pd, "window": window}
    names |= vars(book_factors) | vars(regression) | {"stats": stats}
    for source in (s for s in cells if s.startswith("def hazard_ratios")):
        exec(source.partition("\n\n\n")[0], names)
    return names["hazard_ratios"](*with_factors(births, factors, baselines or {}))


def test_the_model_datas_ratios_are_near_those_of_r(need):
    births = quietly(u5.read_births, need("dhs_model_births.rda")[0])
    births = births[np.isin(u5.months_ago(births), range(1, 121))]
    theirs = published("dhs_model_ratios", index_col=["factor", "level"])
    ours = chapters_ratios(births, ["sex", "residence", "multiple"], u5.before_survey(11, count=1))
    # R had deaths at b7 + 0.5. The gap must be slight beside the sampling error.
    assert (np.log(ours.ratio / theirs.ratio).abs() < theirs.se / 4).all()
    # R's are sandwich errors, which a jackknife always exceeds a little.
    assert (np.log(ours.upper / ours.lower) / 3.94 / theirs.se).between(1, 1.1).all()


def test_the_scale_of_the_weights_changes_nothing(small):
    one, other = (chapters_ratios(small.assign(weight=small.weight * k), "sex") for k in (1, 1000))
    assert np.allclose(one, other, rtol=1e-5)


def test_blanks_are_a_level_and_absent_factors_are_named(small):
    births = small.assign(sex=small.sex.mask(small.index % 7 == 0))
    with pytest.warns(u5.DataWarning, match="no education_group"):
        births, found = with_factors(births, ["sex", "education_group"], {"sex": "Female"})
    assert found == ["sex"] and list(births.sex.cat.categories) == ["female", "male", "not known"]


def test_a_level_with_no_deaths_gets_no_ratio(small):
    spared = np.where(
        small.alive & (small.index % 50 == 0), "c", np.where(small.index % 2, "a", "b")
    )
    with pytest.warns(u5.DataWarning, match="Nobody died where g is c"):
        assert chapters_ratios(small.assign(g=spared), "g").index.tolist() == [("g", "b")]


def test_each_factor_that_loses_a_level_is_named(small):
    spared = small.alive & (small.index % 50 == 0)
    births = small.assign(g=np.where(spared, "a", "b"), h=np.where(spared, "x", "y"))
    with pytest.warns(u5.DataWarning) as said:
        chapters_ratios(births, ["sex", "g", "h"])
    assert [note[:24] for note in notes_of(said)] == [
        "Nobody died where g is a",
        "Nobody died where h is x",
    ]


def test_clusters_numbered_anew_in_each_stratum_stay_apart(small):
    anew = small.groupby("stratum").cluster.rank("dense").astype(int)
    assert anew.nunique() < small.cluster.nunique()
    ours = chapters_ratios(small.assign(cluster=anew), "sex")
    assert np.allclose(ours, chapters_ratios(small, "sex"), rtol=1e-9)


def test_a_single_cluster_is_refused(small):
    with pytest.raises(u5.DataError, match="one cluster"):
        with_factors(small.assign(cluster=1, stratum=1), "sex", {})


@pytest.mark.parametrize(
    ("baseline", "expected"),
    [("rest", ["few clusters", "few deaths", ""]), ("nine", ["few clusters"] * 3)],
)
def test_a_ratio_is_flagged_for_its_level_or_its_baseline(baseline, expected):
    births = u5.simulate_survey(seed=1).births
    groups = [births.cluster <= 9, births.index % 150 == 0, births.index % 5 == 0]
    births["g"] = np.select(groups, ["nine", "rare", "slight"], "rest")
    # Small weights do not make deaths few.
    births["weight"] *= np.where(births.g == "slight", 0.001, 1)
    births, found = with_factors(births, "g", {"g": baseline})
    time, _ = regression.person_time(births, DECADE, found)
    assert ratio_flags(births, time, found)["g"].drop(baseline).tolist() == expected


def test_factors_that_say_the_same_are_refused(small):
    with pytest.raises(u5.DataError, match="order_group, interval_group"):
        quietly(chapters_ratios, small, ["sex", "order_group", "interval_group"])


def test_the_report_marks_a_real_gap_and_tests_no_group_without_deaths():
    births = u5.simulate_survey(u5.Population(male_risk=2), seed=1).births
    few = [births.index % 150 == 0, (births.index % 150 == 1) & births.alive]
    births["rare"] = np.select(few, ["rare", "spared"], "common")
    groups = report.group_table(births, ["sex", "rare"], "jackknife")
    said = report.beyond_chance(report.group_differences(births, groups, "jackknife"), groups)
    assert said[:2] == ["baseline", "lower NMR, PNMR, IMR, CMR, U5MR"]
    assert said[2:] == ["baseline", "no clear difference", "not tested"]


@pytest.mark.slow
def test_the_intervals_hold_the_true_ratios():
    factors, baselines = (
        ["residence", *TRUE_RATIOS],
        {"interval_group": "2 years", "mother_age_group": "20-29"},
    )
    fits = [chapters_ratios(simulate_risks(seed=n), factors, DECADE, baselines) for n in range(60)]
    found = pd.concat(fits)
    found["truth"] = [TRUE_RATIOS.get(factor, {}).get(level, 1) for factor, level in found.index]
    errors = np.log(found.ratio / found.truth).groupby(["factor", "level"])
    assert (errors.mean().abs() < 0.03 + 3 * errors.sem()).all()
    assert 0.92 < found.truth.between(found.lower, found.upper).mean() < 0.98


def test_a_level_in_one_cluster_has_a_ratio_and_no_interval(small):
    camp = small.cluster == small.cluster[~small.alive].mode()[0]
    found = chapters_ratios(small.assign(g=np.where(camp, "camp", "a")), ["g", "sex"])
    assert found.ratio.notna().all() and found.lower.isna().tolist() == [True, False]


def test_one_step_is_near_refitting_without_each_cluster():
    births = u5.read_births(recode(6000, clusters=25)).assign(g=lambda b: b.index % 2)
    whole = np.log(chapters_ratios(births, "g").iloc[0])
    refits = [chapters_ratios(births[births.cluster != c], "g").ratio.iloc[0] for c in range(1, 26)]
    se = np.sqrt(24 * np.mean((np.log(refits) - whole.ratio) ** 2))
    assert whole.upper - whole.ratio == pytest.approx(stats.t.ppf(0.975, 24) * se, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("clusters", [2, 3, 5])
def test_a_level_in_few_clusters_is_covered(clusters):
    people, held = u5.Population(cluster_sd=0.4), []
    for seed in range(150):
        births = u5.simulate_survey(people, seed=seed, women=4000, clusters=40).births
        chosen = np.random.default_rng(seed).choice(births.cluster.unique(), clusters, False)
        found = quietly(chapters_ratios, births.assign(g=births.cluster.isin(chosen)), "g")
        held += list((found.lower < 1) & (found.upper > 1))
    assert np.mean(held) > 0.9
