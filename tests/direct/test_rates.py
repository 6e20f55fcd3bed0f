import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import underfive as u5
from underfive.core.dates import month_name
from underfive.datasets.published import published

NUMBERS = ["estimate", "se", "lower", "upper"]
METHODS = ["cohort", "hazard"]


def test_every_published_value_of_the_model_data_matches(model_births):
    decade = u5.before_survey(10, 1)
    tables = [u5.rates(model_births).assign(group="all")] + [
        u5.rates(model_births, decade, by).rename(columns={by: "group"})
        for by in ("residence", "sex")
    ]
    ours = pd.concat(tables).set_index(["group", "period", "indicator"])
    theirs = published("dhs_model_tables", dtype=str).set_index(ours.index.names).stack().dropna()
    assert len(theirs) == 50
    for (*cell, column), printed in theirs.items():
        assert f"{ours.loc[tuple(cell), column]:.{len(printed.partition('.')[2])}f}" == printed


def test_exposure_stops_at_the_interview(model_births):
    table = u5.rates(model_births, u5.calendar_years(2016, 2016, length=5)).iloc[-1]
    assert (round(table.estimate, 2), table.flag) == (139.93, "partial")


@settings(max_examples=12, deadline=None, derandomize=True)
@given(start=st.integers(1290, 1365), months=st.integers(12, 90))
def test_components_equal_a_child_by_child_count(_small, start, months):
    """A window that begins later is seen unevenly, and so is reweighted."""
    window = u5.calendar_months((month_name(start), month_name(start + months - 1)))
    for method, count, error in [
        ("cohort", reference.cohort_totals, 1e-9),
        ("hazard", reference.hazard_totals, 2e-3),  # its grid has steps of 1/2000 of a death
    ]:
        ours = u5.components(_small, window, method=method)[["deaths", "exposure"]].T
        assert_allclose(ours, count(_small, start, start + months), atol=error)


@pytest.mark.parametrize("method", METHODS)
def test_order_weight_scale_and_date_shift_change_nothing(small, method):
    changed = small.sample(frac=1, random_state=0).eval(
        "weight = weight * 1e4\nbirth_month = birth_month - 77\ninterview_month = interview_month "
        "- 77"
    )
    before, after = (u5.rates(b, by="sex", method=method)[NUMBERS] for b in (small, changed))
    assert_allclose(after, before)


@pytest.mark.parametrize("method", METHODS)
def test_a_group_gets_the_rates_of_its_own_births(small, method):
    table = u5.rates(small, by=["residence", "sex"], method=method)
    rule = "residence == 'rural' and sex == 'female'"
    assert_allclose(table.query(rule)[NUMBERS], u5.rates(small.query(rule), method=method)[NUMBERS])


def test_a_missing_label_is_a_group_and_is_not_dropped(small):
    small.loc[:99, "region"] = None
    parts, whole = (u5.components(small, by=by).deaths.sum() for by in ("region", None))
    assert parts == pytest.approx(whole)


def test_the_jackknife_and_its_covariance_equal_deleting_each_cluster(small):
    full = u5.rates(small)
    without = np.array([u5.rates(small[small.cluster != c]).estimate for c in range(1, 25)])
    deviations = (without - full.estimate.to_numpy()) * np.sqrt(23 / 24)
    assert_allclose(full.se, np.sqrt((deviations**2).sum(axis=0)))
    u5mr = deviations[:, 4::5]
    assert_allclose(u5.covariance(small).covariance[4::5], (u5mr.T @ u5mr).ravel())
    fall = u5.change(small).iloc[-1]
    assert (fall.period, fall.baseline) == ("0-4", "5-9")
    assert fall.estimate == pytest.approx(full.estimate[4] - full.estimate[9])
    assert fall.se == pytest.approx(np.sqrt(((u5mr[:, 0] - u5mr[:, 1]) ** 2).sum()))


def test_the_stratified_jackknife_equals_deleting_and_reweighting(small):
    small["half"] = small.cluster % 3 == 0
    full = u5.rates(small, by="half", variance="stratified")
    variance = 0
    for stratum, clusters in small.groupby("stratum").cluster.unique().items():
        boost = np.where(small.stratum == stratum, len(clusters) / (len(clusters) - 1), 1)
        for cluster in clusters:
            rest = small.assign(weight=small.weight * boost)[small.cluster != cluster]
            change = u5.rates(rest, by="half").estimate - full.estimate
            variance += (1 - 1 / len(clusters)) * change**2
    assert_allclose(full.se, np.sqrt(variance))


def test_a_stratum_with_one_cluster_is_reported_and_gives_a_number(small):
    small.loc[small.cluster == 1, "stratum"] = 99
    with pytest.warns(u5.DataWarning, match="only one cluster"):
        assert (u5.rates(small, variance="stratified").se > 0).all()


def test_no_exposure_is_missing_and_no_deaths_has_an_upper_bound(small):
    empty = u5.rates(small, u5.calendar_years(2030, 2030))
    assert empty[NUMBERS].isna().all(axis=None) and set(empty.flag) == {"no exposure"}
    none = u5.rates(small.assign(alive=True))
    assert (none.estimate == 0).all() and (none.lower == 0).all() and (none.upper > 0).all()


def test_thin_groups_are_flagged_and_their_intervals_stay_in_range(small):
    table = u5.rates(small, by="region").dropna()
    assert table.eval("0 <= lower <= estimate <= upper <= 1000").all()
    assert set(table.flag[table.exposed < 250]) == {"unreliable"}
    assert set(u5.rates(small).query("250 <= exposed < 500").flag) == {"weak"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: u5.rates(b, method="magic"), "Choose from 'cohort'"),
        (lambda b: u5.rates(b, by="colour"), "keep="),
        (lambda b: u5.rates(b, 5), "before_survey"),
        (lambda b: u5.rates(b.iloc[:0]), "no rows"),
        (lambda b: u5.rates(b.assign(weight=-1)), "weight"),
        (lambda b: u5.rates(b.assign(age_at_death=np.nan)), "no age at death"),
        (lambda b: u5.rates(b, u5.calendar_months(("2014-01", "2014-03"))), "hazard"),
        (lambda b: u5.rates("births.dta"), "read_births"),
    ],
)
def test_bad_arguments_name_the_remedy(small, call, message):
    with pytest.raises(u5.DataError, match=message):
        call(small)


def test_a_segment_of_under_a_month_has_the_exposure_that_it_has_among_others(survey):
    month, days = u5.calendar_months(("2014-01", "2014-01")), 28 / 30.4375
    alone, among = (
        u5.components(survey.births, month, method="hazard", segments=edges)
        for edges in ([0, days], [0, days, 12])
    )
    assert alone.exposure[0] == pytest.approx(among.exposure[0])


def test_the_cohort_method_counts_a_death_at_a_fraction_of_a_month_once(survey):
    later = survey.births.assign(age_at_death=survey.births.age_at_death + 0.5)
    assert u5.rates(later).estimate.tolist() == pytest.approx(
        u5.rates(survey.births).estimate.tolist()
    )
