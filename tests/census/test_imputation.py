import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import underfive as u5
from underfive.census.invariance import cell_timings
from underfive.datasets.published import published
from underfive.simulate.census import calibrate, expected_totals, simulate_census

DATE = "2018-06"
pytestmark = pytest.mark.filterwarnings("ignore:No donor has")


def summary_histories(births):
    mothers = births.assign(since=births.interview_month - births.birth_month, dead=~births.alive)
    mothers["age"] = (births.interview_month - births.mother_birth_month) // 12
    return mothers.groupby("mother").agg(
        age=("age", "first"),
        weight=("weight", "first"),
        children_born=("dead", "size"),
        children_dead=("dead", "sum"),
        years_since_first_birth=("since", lambda months: months.max() / 12),
    )


@pytest.fixture(scope="module")
def census():
    return u5.read_census(
        simulate_census(u5.Population(u5mr=200), seed=3, women=4000, date=DATE).women,
        keep=["region"],
    )


@pytest.mark.filterwarnings("ignore:.*few of the women")
@pytest.mark.parametrize(("method", "match"), [("cohort", "age"), ("hazard", "first_birth")])
@pytest.mark.parametrize("source", ["survey", "model_births"])
def test_a_survey_imputed_onto_itself_gives_its_direct_rates(request, source, method, match):
    births = request.getfixturevalue(source)
    births = births.births if source == "survey" else births
    table = u5.imputed_rates(
        u5.read_census(summary_histories(births)), births, date=DATE, method=method, match=match
    )
    assert_allclose(table.estimate, u5.rates(births, method=method).estimate, rtol=1e-9)
    assert_allclose(table.exact, 1)


@pytest.mark.slow
def test_random_matching_converges_to_the_exact_result(census, small):
    exact = u5.imputed_rates(census, small, date=DATE, by="region")
    gaps = [
        (
            u5.imputed_rates(census, small, date=DATE, by="region", imputations=n, seed=1).estimate
            / exact.estimate
            - 1
        )
        .abs()
        .mean()
        for n in (4, 400)
    ]
    assert gaps[1] < gaps[0] / 5 and gaps[1] < 0.003


def test_imputed_histories_keep_each_mothers_answers_and_weight(census, survey):
    histories = u5.impute_histories(census, survey.births, date=DATE, seed=1)
    row = u5.imputed_rates(census, survey.births, date=DATE).iloc[0]
    mothers = (
        histories.assign(dead=~histories.alive)
        .groupby("mother")
        .agg(
            children_born=("dead", "size"), children_dead=("dead", "sum"), women=("weight", "first")
        )
    )
    keys = ["children_born", "children_dead"]
    ours, theirs = (
        table.groupby(keys).women.sum()
        for table in (mothers, census.astype(dict.fromkeys(keys, int)))
    )
    # Deaths are scaled up for the few mothers who have no donor, and survivors down.
    assert_allclose(ours, theirs[ours.index], rtol=0.05)
    for region, own in histories.groupby("region"):
        women = census[census.region == region]
        share = (women.women @ women.children_dead) / (women.women @ women.children_born)
        assert np.average(~own.alive, weights=own.weight) == pytest.approx(share, rel=0.01)
    assert row.fallback > 0 and row.unmatched > 0
    assert row.exact + row.fallback + row.unmatched == pytest.approx(1)
    assert histories.equals(u5.impute_histories(census, survey.births, date=DATE, seed=1))


def test_the_donors_error_equals_deleting_each_of_its_clusters(census, small):
    options = {"periods": u5.before_survey(10, 1), "date": DATE, "by": "region", "sampled": False}
    full = u5.imputed_rates(census, small, **options)
    without = np.array(
        [
            u5.imputed_rates(census, small[small.cluster != c], **options).estimate
            for c in range(1, 25)
        ]
    )
    assert_allclose(
        full.se, np.sqrt(23 / 24 * ((without - full.estimate.to_numpy()) ** 2).sum(axis=0))
    )


@pytest.mark.slow
def test_the_census_samples_error_matches_repeated_sampling(survey):
    def rates(seed, **options):
        sample = u5.read_census(
            simulate_census(u5.Population(), seed=seed, women=2000, date=DATE).women
        )
        return u5.imputed_rates(
            sample, survey.births, u5.before_survey(5, 1), DATE, **options
        ).iloc[-1]

    claimed = np.sqrt(rates(0).se ** 2 - rates(0, sampled=False).se ** 2)
    spread = np.std([rates(seed).estimate for seed in range(150)], ddof=1)
    # A tenth is sampled, and the claim is for a finite population.
    assert claimed == pytest.approx(spread * 0.9**0.5, rel=0.15)


def test_a_steady_decline_is_followed_within_five_percent():
    people, years = u5.Population(u5mr=110, year=2008, decline=0.05), u5.calendar_years(1998, 2007)
    sample = simulate_census(people, seed=1, women=300_000, date="2008-06")
    donor = u5.simulate_survey(people, seed=2, women=400_000, date="2004-10").births
    table = u5.imputed_rates(u5.read_census(sample.women), donor, years, "2008-06", method="hazard")
    error = (table.estimate / sample.truth(years).truth - 1)[4::5]
    print(error.round(3).tolist())
    assert len(error) == 10 and error.abs().max() < 0.05


def test_unusable_input_is_explained(census, small):
    for message, (table, donor, options) in {
        "mothers' identifiers": (census, small.drop(columns="mother"), {}),
        "mothers' dates of birth": (census, small.drop(columns="mother_birth_month"), {}),
        "tell mothers apart": (census, small.assign(mother=1), {}),
        "truncated": (census, small.assign(history_months=60), {}),
        "read_census": (small, small, {}),
        "years_since_first_birth": (census, small, {"match": "first_birth"}),
        "keep=": (census, small, {"by": "district"}),
        "together": (census, small, {"imputations": 10}),
    }.items():
        with pytest.raises(u5.DataError, match=message):
            u5.imputed_rates(table, donor, date=DATE, **options)


def test_the_invariance_test_is_the_papers_regression_and_finds_a_shift(survey, small):
    means = [
        cell_timings(b)["age at death"].reset_index(name="y").assign(time=t)
        for t, b in enumerate((small, survey.births))
    ]
    rows = pd.concat(means).assign(
        code=lambda t: t.groupby(["age", "children_born", "children_dead"]).ngroup()
    )
    fit, ours = (
        smf.ols("y ~ time + C(code)", rows).fit(),
        u5.time_invariance(small, survey.births).iloc[2],
    )
    assert (ours.estimate, ours.se, ours.p_value) == pytest.approx(
        (fit.params.time, fit.bse.time, fit.pvalues.time)
    )
    shifted = u5.time_invariance(
        small, survey.births.assign(birth_month=survey.births.birth_month - 24)
    )
    assert shifted.estimate[0] - u5.time_invariance(small, survey.births).estimate[
        0
    ] == pytest.approx(24)


def test_the_calibrated_population_has_malawis_totals():
    totals = published("malawi_2008_census")
    people = calibrate(u5.Population(year=2008), totals, "2008-06")
    drawn = u5.brass(
        u5.read_census(simulate_census(people, seed=1, women=200_000, date="2008-06").women),
        "2008-06",
    )
    parity, dead = expected_totals(people, "2008-06")
    assert_allclose(drawn.parity, totals.children_born / totals.women, rtol=0.04)
    assert_allclose(drawn.parity[1:], parity[1:], rtol=0.02)
    assert_allclose(drawn.proportion_dead[1:], dead[1:], rtol=0.04)


def test_mothers_with_no_donor_do_not_lower_the_rates():
    """The donors are the census's own mothers, but for those who lost three children or more."""
    people = u5.simulate_survey(u5.Population(u5mr=150), seed=1, women=30_000)
    births, window = people.births.assign(weight=1.0), u5.before_survey(20, 1)
    donor = births[(~births.alive).groupby(births.mother).transform("sum") < 3]
    census = u5.read_census(people.women[["age", "children_born", "children_dead"]])
    with pytest.warns(u5.DataWarning, match="scaled to the census's share dead"):
        found = u5.imputed_rates(census, donor, window).estimate.iloc[-1]
    truth, unscaled = (u5.rates(table, window).estimate.iloc[-1] for table in (births, donor))
    assert unscaled < 0.95 * truth and found == pytest.approx(truth, rel=0.02)
    with pytest.raises(u5.DataError, match="That is too many"):
        u5.imputed_rates(census, donor[donor.groupby("mother").alive.transform("all")], window)


def test_an_unweighted_census_is_taken_for_a_sample(survey):
    census = u5.read_census(survey.women[["age", "children_born", "children_dead"]][::8])
    usual, sample, whole = (
        u5.imputed_rates(census, survey.births, sampled=said).se for said in (None, True, False)
    )
    assert usual.equals(sample) and (usual > whole).all()
