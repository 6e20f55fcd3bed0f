import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate

import underfive as u5
from underfive.ages.fitting import fit_model_a
from underfive.ages.model import find_model
from underfive.ages.schedule import probabilities
from underfive.datasets import life_tables
from underfive.datasets.open_data import r_objects

FIVE = 1826.25


def summary(solution):
    return solution.q5, solution.k, solution.schedule.q[3]


@pytest.mark.parametrize("form", ["q", "m"])
@pytest.mark.parametrize("sex", ["total", "female", "male"])
def test_the_shipped_model_is_our_fit_and_matches_the_authors(need, sex, form):
    need("u5md_life_tables.mat", "logquad_coefficients.RData")
    shipped, refitted = find_model("A", sex, form), fit_model_a(sex, form)
    for field in ("coefficients", "errors", "k_range"):
        assert_allclose(getattr(shipped, field), getattr(refitted, field), atol=1e-6)
    for ours, again in zip(*(m.calibrations.values() for m in (shipped, refitted)), strict=True):
        for level in ours.screens:
            assert_allclose(ours.screens[level], again.screens[level], atol=1e-6)
        assert_allclose(ours.stretch, again.stretch, atol=1e-6)
    if form == "q":
        assert_allclose(shipped.coefficients, life_tables.authors_coefficients("A", sex), atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (({(28, FIVE): 0.00804138},), (0.01788194, 0, 0.009920333)),
        (({(28, FIVE): 0.00804138}, 0.5), (0.01497156, 0.5, 0.006986357)),
        (
            ({(0, 365.25): 0.00996356, (365.25, FIVE): 0.00207788}, None, "male"),
            (0.01202074, 0.079186, 0.006626414),
        ),
    ],
)
def test_the_authors_examples_are_reproduced(arguments, expected):
    assert summary(u5.logquad(*arguments)) == pytest.approx(expected, rel=1e-4)


def test_the_authors_examples_from_their_files_are_reproduced(need):
    path = need(
        "logquad_finland_1933.RData", "logquad_coefficients.RData", "logquad_k_bounds.RData"
    )[0]
    rows = r_objects(path.name)["fin1933"]
    finland = u5.logquad({(0, age): q for age, q in zip(rows.upper_age, rows.rate, strict=True)})
    assert summary(finland) == pytest.approx((0.1086515, 0.948147, 0.0278004), rel=1e-4)
    congo = u5.logquad({(0, FIVE): 0.10924}, model="B", region="Middle Africa")
    assert summary(congo) == pytest.approx((0.10924, -0.521783, 0.03257001), rel=1e-4)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(q5=st.floats(0.008, 0.14), k=st.floats(-0.5, 1.0), form=st.sampled_from("qm"))
def test_parts_of_a_schedule_lead_back_to_it(q5, k, form):
    table = u5.logquad({(0, FIVE): q5}, k, form=form).schedule
    q, m = table.q, table.m
    for inputs in (
        {"probabilities": {(0, 28): q[3], (28, FIVE): (q5 - q[3]) / (1 - q[3])}},
        {"probabilities": {(0, FIVE): q5}, "rates": {(0, 7): m[0]}},
        {"probabilities": {(0, age): p for age, p in zip(table.age_days, q, strict=True)}},
    ):
        again = u5.logquad(**inputs, form=form)
        assert (again.q5, again.k) == pytest.approx((q5, k), abs=1e-6)


def test_weights_and_match_decide_which_inputs_are_met():
    inputs = {(0, 28): 0.02, (0, 365.25): 0.045, (0, FIVE): 0.07}
    q = u5.logquad(inputs, match=(0, 28), weights={(0, 365.25): 1, (0, FIVE): 0}).schedule.q
    assert (q[3], q[14]) == pytest.approx((0.02, 0.045)) and abs(q[21] - 0.07) > 1e-3


def test_years_lived_and_wide_rates_match_numerical_integration():
    solution = u5.logquad({(0, FIVE): 0.1})
    q, curve = (
        solution.schedule.q,
        u5.Tabulated(solution.schedule.age_days / 365.25, solution.schedule.q),
    )
    years = np.linspace(0, 5, 500_001)
    lived = integrate.cumulative_trapezoid(1 - curve(years), years)[[99_999, -1]]
    assert solution.a0 == pytest.approx((lived[0] - (1 - q[14])) / q[14], rel=1e-5)
    assert solution.a1 == pytest.approx((lived[1] - lived[0] - 4 * 0.9) / (0.1 - q[14]), rel=1e-5)
    assert u5.logquad(rates={(0, 365.25): q[14] / lived[0]}).q5 == pytest.approx(0.1, rel=1e-5)


def test_many_cases_at_once_equal_one_at_a_time():
    many = u5.logquad({(28, FIVE): [0.01, 0.03, 0.05]}, k=[0.3, 0, -0.2])
    one = u5.logquad({(28, FIVE): 0.05}, k=-0.2)
    assert many.q5[2] == pytest.approx(one.q5)
    assert_allclose(many.schedule.query("case == 2").drop(columns="case"), one.schedule)


def test_the_intervals_hold_about_95_percent_of_real_life_tables(need):
    need("u5md_life_tables.mat")
    q = probabilities(life_tables.under_five_database()[1])
    q = q[q[:, -1] < 0.15]
    table = (
        u5.logquad({(0, FIVE): q[:, -1]}).schedule.assign(real=q.ravel()).query("age_days < 1800")
    )
    assert table.eval("lower <= real <= upper").mean() == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(
    ("q5", "k", "message"), [(0.2, 0, "above 0.150"), (0.05, 1.8, "k is outside -1.1 to 1.5")]
)
def test_extrapolation_is_reported(q5, k, message):
    with pytest.warns(u5.DataWarning, match=message):
        u5.logquad({(0, FIVE): q5}, k)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"probabilities": {(0, FIVE): 0}}, "between 0 and 1"),
        ({"probabilities": {(0, FIVE): 85}}, "per 1,000, give 0.085"),
        ({"rates": {(0, 365.25): 42}}, "per 1,000"),
        ({"probabilities": {(0, 30): 0.02}}, "grid of ages"),
        ({"probabilities": {(0, 5): 0.02}}, "ages in days"),
        ({"probabilities": {(0, 365.25): 0.06, (0, FIVE): 0.05}}, "no solution"),
        ({"probabilities": {(0, 28): [0.02, 0.9]}}, "no solution for case 1"),
        ({"probabilities": {(0, 28): 0.02, (0, FIVE): 0.05}, "k": 0}, "one input only"),
        ({"probabilities": {(0, 28): np.nan}}, "missing"),
        ({"probabilities": {(0, 28): 0.02}, "region": "South Asia"}, "Only Model B"),
        ({}, "one input or more"),
    ],
)
def test_bad_inputs_are_explained(arguments, message):
    with pytest.raises(u5.DataError, match=message):
        u5.logquad(**arguments)
