import numpy as np
import pandas as pd
import pytest
from invented import quietly

import underfive as u5
from underfive.ages.model import find_model
from underfive.ages.prediction import after_neonatal, model_range
from underfive.ages.schedule import probabilities
from underfive.ages.solver import after_28_days, solve
from underfive.datasets import life_tables
from underfive.simulate.appraisal import held_out, held_out_omissions, without_each
from underfive.simulate.misreporting import add_stillbirths, omit_deaths
from underfive.simulate.study import repeat

CURVE = u5.logquad({(0, 1826.25): 0.08}).schedule
PATTERN = u5.Tabulated(CURVE.age_days / 30.4375, CURVE.q)
DECADE = u5.before_survey(10, 1)


@pytest.fixture(scope="module")
def births():
    return u5.simulate_survey(
        u5.Population(pattern=PATTERN, cluster_sd=0), seed=1, women=60_000
    ).births


def test_the_observed_schedule_recovers_the_pattern(births):
    observed = u5.age_schedule(births, DECADE)
    assert ((observed.q - CURVE.q) / observed.se).abs().max() < 3


def test_each_verdict_is_reached_when_it_should_be(births):
    late = u5.Population(pattern=u5.Tabulated([1, 12, 36, 60], [0.02, 0.03, 0.075, 0.08]))
    cases = {
        "consistent": births,
        "lower than expected": omit_deaths(births, 0.6, under=28 / 30.4375, seed=1),
        "higher than expected": add_stillbirths(births, 40, seed=1),
        "model does not fit": u5.simulate_survey(late, seed=1).births,
    }
    rows = pd.concat(u5.neonatal_check(table, DECADE) for table in cases.values())
    assert rows.verdict.tolist() == rows.early_verdict.tolist() == list(cases)
    assert rows.difference.iloc[1] == pytest.approx(-0.6, abs=0.04)
    assert rows.predicted.iloc[:3].tolist() == pytest.approx([rows.predicted.iloc[0]] * 3)
    assert rows.adjusted_u5mr.iloc[1] == pytest.approx(80, rel=0.04)


def test_the_prediction_is_that_of_logquad_and_the_ratios_those_of_the_schedule(births):
    q, row = u5.age_schedule(births).q, u5.neonatal_check(births, k=0.4).iloc[0]
    model = u5.logquad({(28, 1826.25): (q[21] - q[3]) / (1 - q[3])}, k=0.4).schedule.q
    assert (row.predicted, row.early_predicted) == pytest.approx((1000 * model[3], 1000 * model[0]))
    assert (row.early_to_late, row.neonatal_to_infant) == pytest.approx(
        (q[0] / (q[3] - q[0]), q[3] / q[14])
    )


def test_the_interval_holds_both_model_and_sampling_error(births):
    large, small, free = (
        u5.neonatal_check(b, k=k).iloc[0]
        for b, k in ((births, None), (births[births.mother % 20 == 0], None), (births, "estimate"))
    )
    width = [np.log((1 + row.upper) / (1 + row.lower)) for row in (large, small, free)]
    assert 8 * large.se < width[0] < min(width[1:])


def test_no_neonatal_deaths_is_low_and_no_data_has_no_verdict(births):
    assert (
        u5.neonatal_check(omit_deaths(births, 1, under=0.95, seed=1)).verdict[0]
        == "lower than expected"
    )
    assert u5.neonatal_check(births.assign(alive=True)).verdict.isna().all()
    assert u5.neonatal_check(births, u5.calendar_years(2030, 2030)).flag[0] == "no exposure"


def test_a_file_without_days_is_refused(births):
    with pytest.raises(u5.DataError, match="no age in days"):
        u5.neonatal_check(births.drop(columns=["reported_age", "reported_unit"]))


@pytest.mark.slow
def test_false_alarms_in_held_out_countries_are_five_percent_at_most(need):
    need("u5md_life_tables.mat")
    about, rates = life_tables.under_five_database()
    trial = held_out(rates, about.country)
    alarms = trial.verdict.str.endswith("than expected").groupby([trial.k, trial.indicator]).mean()
    assert len(alarms) == 4 and alarms.between(0.02, 0.05).all()


@pytest.mark.slow
def test_surveys_of_held_out_countries_are_rarely_accused_and_large_omissions_are_found(need):
    need("u5md_life_tables.mat")
    about, rates = life_tables.under_five_database()
    power = held_out_omissions(rates, without_each(rates, about.country), [0, 0.5], seed=1)
    high = after_neonatal(probabilities(rates))[power.table] > 0.01
    assert power.query("omitted == 0")[["lower", "higher"]].sum(axis=1).mean() <= 0.07
    assert power[high].query("omitted == 0.5").lower.mean() > 0.45


@pytest.mark.slow
@pytest.mark.parametrize("level", [10, 20, 40, 80, 130])
def test_correct_surveys_are_rarely_accused_at_any_level(level):
    def once(seed):
        shape = np.random.default_rng(seed).uniform(-0.6, 0.9)
        curve = u5.logquad({(0, 1826.25): level / 1000}, k=shape).schedule
        people = u5.Population(pattern=u5.Tabulated(curve.age_days / 30.4375, curve.q))
        births = u5.simulate_survey(people, seed=seed, clusters=100).births
        return quietly(u5.neonatal_check, births, DECADE)

    alarms = repeat(once, 100, level).verdict.str.endswith("than expected", na=False).mean()
    print(level, alarms)
    assert alarms <= 0.07


def test_the_range_that_passes_moves_smoothly_with_the_level():
    later = np.geomspace(0.002, 0.14, 200)
    solution = solve(find_model("A"), after_28_days(np.array([21])), later[:, None], 0)
    ends = np.log(solution.q[:, 3]) + model_range(solution, False)[..., 0]
    assert np.abs(np.diff(ends)).max() < 0.05


def test_the_bounds_follow_from_the_predictions_range_and_the_standard_error(births):
    row = u5.neonatal_check(births).iloc[0]
    margin = np.hypot(
        np.log(row.predicted_upper / row.predicted), 1.968 * row.se / (1 + row.difference)
    )
    assert 1 + row.lower == pytest.approx((1 + row.difference) * np.exp(-margin), rel=1e-4)
    assert row.expected == row.predicted


def test_the_papers_analysis_has_bare_bounds_and_a_band_of_a_fifth(births, model_births):
    paper = {"form": "m", "screen": "paper"}
    fewer = omit_deaths(births, 0.3, under=28 / 30.4375, seed=1)
    assert u5.neonatal_check(fewer, DECADE, **paper).verdict[0] == "lower than expected"
    assert u5.neonatal_check(births, DECADE, **paper).verdict[0] == "consistent"
    assert quietly(u5.neonatal_check, model_births, **paper).verdict[0] == "model does not fit"
