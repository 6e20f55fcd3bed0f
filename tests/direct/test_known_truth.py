import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import SurvfuncRight

import underfive as u5
from underfive.datasets import evidence
from underfive.simulate.study import repeat, score
from underfive.simulate.survey import as_reported

TRUTH = 1000 * u5.Lognormal()(60)


@pytest.fixture(scope="module")
def study():
    # Interviews are from June to September 2015, so the last windows end in a stub.
    calendar = u5.calendar_months(
        *[(f"{y - back}-01", f"{y}-12") for y in range(2012, 2016) for back in (0, 4)]
    )

    def once(seed):
        births = u5.simulate_survey(seed=seed).births
        five = u5.before_survey(5, 1)
        tables = [u5.rates(births, five).assign(method="cohort")] + [
            u5.rates(births, windows, method="hazard").assign(method="hazard")
            for windows in (five, u5.before_survey(1, 2), calendar)
        ]
        return pd.concat(tables).query("indicator == 'U5MR'")

    return score(repeat(once, 1000, seed=1).assign(truth=TRUTH), ["method", "period"])


@pytest.mark.slow
def test_the_hazard_method_is_unbiased_up_to_the_interview(study):
    print(study.round(4).to_string())
    assert study.query("method == 'hazard'").bias.abs().max() < 0.01


@pytest.mark.slow
def test_both_methods_cover_a_five_year_truth(study):
    coverage = study.query("period == '0-4'").coverage
    assert len(coverage) == 2 and coverage.between(0.93, 0.97).all()


def test_whole_exposure_for_the_last_cohort_runs_low():
    births = u5.simulate_survey(seed=1, women=200_000).births
    dhs, whole = (u5.rates(births, method=m).estimate for m in ("cohort", "inter_aide"))
    assert whole[4] / dhs[4] == pytest.approx(114.1 / 119.3, abs=0.01)
    assert whole[9] == dhs[9]


@pytest.mark.parametrize("method", ["cohort", "hazard"])
def test_blurred_parish_records_give_the_kaplan_meier_estimate(need, method):
    need("skelleftea_children.rda")
    parish = evidence.skelleftea()
    curve = SurvfuncRight(parish.exit_age, parish.died)
    exact = 1 - curve.surv_prob[curve.surv_times < 5][-1]
    followed = np.where(parish.died, 200, (12 * parish.exit_age).round())
    births = pd.DataFrame(as_reported(12 * parish.exit_age.where(parish.died).to_numpy())).assign(
        birth_month=parish.birth_month,
        interview_month=parish.birth_month + followed,
        weight=1.0,
        cluster=parish.mother,
    )
    ours = u5.rates(births, u5.calendar_years(1890, 1890, length=42), method=method).estimate[4]
    assert round(exact, 3) == 0.164
    assert ours == pytest.approx(1000 * exact, abs=0.5)
