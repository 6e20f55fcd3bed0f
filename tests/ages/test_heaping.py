import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import underfive as u5
from underfive.ages.heaping import reported_ages
from underfive.datasets import evidence
from underfive.simulate.misreporting import heap_deaths
from underfive.simulate.study import repeat

COUNTS = {10: 10, 11: 10, 12: 60, 13: 10, 14: 10}


def test_the_model_data_give_the_published_counts(model_births):
    recent = model_births[model_births.interview_month - model_births.birth_month < 240]
    for unit, at, printed in (
        ("months", 12, [59, 56, 120, 43, 27]),
        ("days", 7, [41, 37, 57, 12, 13]),
    ):
        counts = recent.weight.groupby(reported_ages(recent, unit)).sum().loc[at - 2 : at + 2]
        assert counts.round().tolist() == printed
        assert u5.heap_index(model_births, at=at, unit=unit).deaths[0] == pytest.approx(
            counts.sum()
        )
    row = u5.heap_index(model_births).iloc[0]
    assert (round(row.heap_index, 2), round(row.one_year), round(row.with_one_year, 1)) == (
        1.96,
        244,
        3.3,
    )


def test_both_definitions_and_the_ceiling():
    assert u5.heap_index(COUNTS).heap_index[0] == pytest.approx(3)
    assert u5.heap_index(COUNTS, definition="curtis").heap_index[0] == pytest.approx(6)
    top = u5.heap_index(dict.fromkeys(COUNTS, 0) | {12: 9}).iloc[0]
    assert (top.heap_index, top.upper, top.flag) == (5, 5, "few deaths") and top.lower > 3


def test_a_window_with_no_deaths_is_missing_and_says_why(small):
    for row in (u5.heap_index(dict.fromkeys(COUNTS, 0)), u5.heap_index(small.assign(alive=True))):
        assert (
            row[["heap_index", "lower", "upper"]].isna().all(axis=None)
            and row.flag[0] == "no deaths"
        )


@pytest.mark.slow
def test_the_interval_covers_the_index_of_the_true_curve():
    deaths = np.diff(u5.Lognormal()(np.arange(10, 16)))
    window = u5.calendar_years(2012, 2012, length=15)
    rows = repeat(
        lambda s: u5.heap_index(u5.simulate_survey(seed=s, women=5000).births, window), 400, 1
    )
    truth = deaths[2] / deaths.mean()
    assert rows.eval(f"lower <= {truth} <= upper").mean() == pytest.approx(0.95, abs=0.03)


def test_ages_that_were_not_reported_in_the_unit_are_explained(small):
    edited = small.drop(columns=["reported_age", "reported_unit"])
    with pytest.warns(u5.DataWarning, match="1 year"):
        index = u5.heap_index(edited).iloc[0]
    assert np.isnan(index.heap_index) and index.flag == "coarse ages"
    assert index.with_one_year == pytest.approx(u5.heap_index(small).with_one_year[0], rel=0.1)
    with pytest.warns(u5.DataWarning, match="no adjusted rate"):
        assert u5.adjust_heaping(edited).estimate[:5].notna().tolist() == [True, *[False] * 4]
    for message, call in {
        "no ages at death in days": lambda: u5.heap_index(edited, at=7, unit="days"),
        "longer unit": lambda: u5.heap_index(small, at=24),
        "no row for age 10": lambda: u5.heap_index({12: 5}),
        "negative": lambda: u5.heap_index(COUNTS | {10: -1}),
        "share from 0 to 1": lambda: u5.adjust_heaping(small, share=25),
    }.items():
        with pytest.raises(u5.DataError, match=message):
            call()


def test_curtis_moves_the_share_of_the_excess_worked_by_hand():
    ages = np.repeat([*COUNTS, np.nan], [*COUNTS.values(), 900])
    births = pd.DataFrame({"age_at_death": ages, "alive": np.isnan(ages), "cluster": range(1000)})
    births = births.assign(reported_age=ages, reported_unit="months")
    births = births.assign(birth_month=1300, interview_month=1400, weight=1.0)
    table = u5.adjust_heaping(births, u5.before_survey(10, 1), share=[0, 0.25, 1])
    rates = table.pivot(index="share", columns="indicator", values="estimate")
    assert_allclose(rates.IMR, [20, 32.5, 70])
    assert_allclose(rates.CMR, 1000 * np.array([80 / 980, 67.5 / 967.5, 30 / 930]))
    assert_allclose(rates.U5MR, 100)


def test_curtis_with_no_share_is_the_cohort_method_and_one_year_counts_only_if_asked(survey):
    births = heap_deaths(survey.births, 0.5, seed=1)
    assert_allclose(
        u5.adjust_heaping(births, share=0)[["estimate", "se"]], u5.rates(births)[["estimate", "se"]]
    )
    in_years = births.copy()
    in_years.loc[births.age_at_death == 12, ["reported_age", "reported_unit"]] = 1, "years"
    assert_allclose(u5.adjust_heaping(in_years).estimate, u5.rates(births).estimate)
    assert_allclose(
        u5.adjust_heaping(in_years, include_one_year=True).estimate,
        u5.adjust_heaping(births).estimate,
    )


def test_the_faults_of_the_83_survey_file_are_repaired(need):
    need("dhs_deaths_by_month.rds")
    deaths, repairs = evidence.deaths_by_month()
    surveys = deaths.drop_duplicates("table").set_index("table")
    assert len(surveys) == 83 and not surveys.duplicated(["country", "year"]).any()
    assert repairs.query("repair == 'repeat'").table.tolist() == [6, 13, 25, 57, 82, 83, 88]
    assert surveys.loc[[20, 32, 33, 44, 46, 92], ["country", "year"]].to_numpy().tolist() == [
        ["Ethiopia", 2005],
        ["Guinea", 2012],
        ["Guinea", 2018],
        ["Madagascar", 2021],
        ["Malawi", 2015],
        ["Zimbabwe", 2015],
    ]
    index = u5.heap_index(deaths, by="table").heap_index
    assert (round(index.median(), 1), (index > 1).sum()) == (2.5, 79)
