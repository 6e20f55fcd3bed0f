"""Tables that cannot support a rate, or that are not what they seem."""

import numpy as np
import pandas as pd
import pytest
from invented import FIVE, JUNE_2015, TEN, pooled, quietly, recode, row
from pytest import approx

import underfive as u5
from underfive.core.flags import FLAGS
from underfive.datasets.content import ROOT

TABLE = recode()
AGO = JUNE_2015 - TABLE.b3
WINDOW = u5.calendar_years(2014, 2014, 5)


def test_clusters_numbered_within_strata_are_kept_apart():
    nested = TABLE.assign(v022=TABLE.v021 // 2, v021=TABLE.v021 % 2)
    assert row(u5.rates(u5.read_births(nested))).se == approx(
        row(u5.rates(u5.read_births(TABLE))).se
    )


def test_surveys_put_end_to_end_are_sent_to_pool_and_a_saved_pool_is_not(tmp_path):
    both = pd.concat([recode(3000, n).assign(round=n) for n in (1, 2)])
    with pytest.warns(u5.DataWarning, match="2 surveys.*pool"):
        u5.read_births(both, {"survey": "round"})
    stack = pooled(a=u5.read_births(TABLE), b=u5.read_births(recode(seed=2)))
    stack.to_csv(tmp_path / "pool.csv", index=False)
    again = u5.read_births(tmp_path / "pool.csv")
    assert u5.rates(again, WINDOW).se.tolist() == approx(u5.rates(stack, WINDOW).se.tolist())


def test_a_column_asked_only_of_recent_births_gives_only_recent_rates():
    size = np.where(AGO < 60, np.where(TABLE.v021 % 2, "small", "large"), None)
    births = u5.read_births(TABLE.assign(m18=size), keep="m18")
    with pytest.warns(u5.DataWarning, match="m18 is blank for births over 59 months"):
        ten, five = (u5.rates(births, p, "m18").query("m18 == 'small'") for p in (TEN, FIVE))
    assert set(ten.flag) == {"truncated"} and ten.estimate.isna().all()
    right = u5.rates(births[size == "small"], FIVE)
    assert five.estimate[:3].tolist() == approx(right.estimate[:3].tolist())
    assert five.estimate.notna().tolist() == [True, True, True, False, False]


def test_young_mothers_are_not_a_truncated_history():
    births = u5.simulate_survey(seed=1).births
    young = births.interview_month - births.mother_birth_month < 20 * 12
    for label in ("older", None):
        rates = u5.rates(births.assign(mother_is=np.where(young, "young", label)), TEN, "mother_is")
        assert not rates["flags"].str.contains("truncated").any()


def test_follow_up_that_ends_at_the_death_is_refused():
    seen = (TABLE.b3 + TABLE.b7).fillna(JUNE_2015).clip(upper=JUNE_2015)
    with pytest.raises(u5.DataError, match="follow-up seems to end at the death"):
        u5.read_births(TABLE.assign(v008=seen))


def test_latest_births_are_named_and_flagged():
    births = u5.simulate_survey(seed=1).births.sort_values("birth_month")
    latest = (
        births.assign(birth_order=births.groupby("mother").cumcount() + 1).groupby("mother").tail(1)
    )
    with pytest.warns(u5.DataWarning, match="only her latest birth"):
        assert "latest births" in row(u5.rates(u5.read_births(latest), FIVE))["flags"]


def test_wide_segments_are_chained_from_narrow_ones():
    births = u5.read_births(TABLE)
    with pytest.warns(u5.DataWarning, match="segment"):
        assert u5.rates(births, segments=[0, 1, 12, 60]).equals(u5.rates(births))
    wide, usual = u5.components(births, FIVE, segments=[0, 12, 60]), u5.rates(births, FIVE)[2:4]
    assert np.allclose(1000 * wide[["probability", "se"]], usual[["estimate", "se"]])
    assert np.allclose(wide.deaths / wide.exposure, wide.probability)


def test_a_year_that_half_of_the_clusters_did_not_see_is_uneven():
    late = recode(seed=2, interview=JUNE_2015 + 7).eval("v021 = v021 + 500")
    births = u5.read_births(pd.concat([TABLE, late]))
    found = u5.rates(births, u5.calendar_years(2014, 2015)).query("indicator == 'U5MR'")
    assert found.flag.tolist() == ["", "uneven"] and found.estimate.count() == 1


def test_the_separate_approach_keeps_every_surveys_flags():
    stub = u5.read_births(recode(interview=JUNE_2015 - 63))
    with pytest.warns(u5.DataWarning, match="equal factors"):
        rates = u5.separate_rates({"a": stub, "b": u5.read_births(TABLE)}, WINDOW, method="hazard")
    assert row(rates, "NMR")["flags"] == "unreliable, partial"


def test_the_same_information_gives_the_same_interval():
    new, old = (
        u5.read_births(recode(3000, interview=JUNE_2015 - n, clusters=12)) for n in (0, 120)
    )
    bounds = [
        row(table)[["lower", "upper"]].tolist()
        for table in (
            u5.rates(new, WINDOW),
            u5.rates(pooled(old=old, new=new), WINDOW),
            u5.separate_rates({"old": old, "new": new}, WINDOW),
        )
    ]
    assert bounds[1] == approx(bounds[0]) and bounds[2] == approx(bounds[0])


def test_windows_can_end_before_the_interview(model_births):
    births, skipping = u5.read_births(TABLE), u5.before_survey(5, 1, skip=1)
    same = u5.rates(births, u5.calendar_months(("2009-06", "2014-05")))
    assert u5.rates(births, skipping).estimate.tolist() == approx(same.estimate.tolist())
    assert row(u5.rates(model_births, skipping)).estimate == approx(157.1, abs=0.05)


def test_distant_windows_are_flagged_and_countless_ones_refused():
    rates = u5.rates(u5.read_births(recode(months=400)), u5.before_survey(count=5))
    assert rates[rates["flags"].str.contains("young mothers")].period.unique().tolist() == ["20-24"]
    for periods in (lambda: u5.calendar_years(2000, 20160), lambda: u5.before_survey(1, 10**9)):
        with pytest.raises(u5.DataError, match="limit"):
            periods()


def test_first_month_deaths_without_days_follow_those_with_days():
    vague = pd.concat([TABLE, TABLE, TABLE.assign(b6=TABLE.b6.mask(TABLE.b6 < 200, 200))])
    right, got = (
        quietly(u5.neonatal_check, quietly(u5.read_births, t), TEN) for t in (TABLE, vague)
    )
    assert got.early_observed[0] == approx(right.early_observed[0], rel=0.005)


def test_widening_from_birth_does_not_bias_a_correct_model():
    population = u5.Population(pattern=u5.Lognormal(12, np.exp(1.9)))
    births = u5.simulate_survey(population, seed=1, women=40_000).births
    plain, wide = (quietly(u5.parametric_rates, births, FIVE, widen=w) for w in (None, (0, 24)))
    assert row(wide).estimate == approx(row(plain).estimate, rel=0.02)


def test_the_log_quad_says_when_it_must_guess_the_shape(need):
    q = u5.logquad({(0, 1826.25): 0.05}).schedule.set_index("age_days").q
    later = {(a, b): 1 - (1 - q[b]) / (1 - q[a]) for a, b in ((28, 365.25), (365.25, 1826.25))}
    with pytest.warns(u5.DataWarning, match="age 0"):
        u5.logquad(later)
    need("logquad_coefficients.RData", "logquad_k_bounds.RData")
    with pytest.raises(u5.DataError, match="needs a region"):
        u5.logquad({(28, 1826.25): 0.03}, model="B")


def test_the_reference_explains_every_flag_in_order():
    rows = (
        (ROOT / "book/api.md").read_text("utf-8").split("## Flags")[1].split("##")[0].splitlines()
    )
    assert [r.split("`")[1] for r in rows if r.startswith("| `")] == list(FLAGS)


def test_a_limit_on_recall_keeps_a_survey_out_of_distant_windows(tmp_path):
    old, new = (u5.read_births(recode(5000, n, interview=JUNE_2015 - n)) for n in (120, 0))
    stack = u5.pool(
        {"old": old, "new": new}, {"old": 1e6, "new": 1e6}, {"old": 3000, "new": 3000}, recall=15
    )
    stack.to_csv(tmp_path / "pool.csv", index=False)
    windows = u5.calendar_years(2003, 2004, 5)
    for table in (stack, u5.read_births(tmp_path / "pool.csv")):
        same = np.isclose(u5.rates(table, windows).estimate, u5.rates(old, windows).estimate)
        assert same.tolist() == [True] * 5 + [False] * 5
