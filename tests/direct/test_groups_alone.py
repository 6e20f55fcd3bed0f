"""A group's result does not depend on the other groups, or on how the table is laid out."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from invented import JUNE_2015, pooled, quietly, recode
from pandas.testing import assert_frame_equal

import underfive as u5

ESTIMATORS = {
    "cohort": u5.rates,
    "hazard": partial(u5.rates, method="hazard"),
    "components": u5.components,
    "change": u5.change,
    "covariance": u5.covariance,
    "heap index": u5.heap_index,
    "heap index in days": partial(u5.heap_index, at=7, unit="days"),
    "Curtis": u5.adjust_heaping,
    "schedule": u5.age_schedule,
    "neonatal": u5.neonatal_check,
    "discrete hazards": u5.discrete_hazards,
    "log-quad": u5.logquad_rates,
    "parametric": u5.parametric_rates,
}
COMBINERS = (u5.separate_rates, u5.agreement, u5.leave_one_out)
YEARS = u5.calendar_years(2005, 2014, 5)


def mixed_surveys(seed):
    """Full, truncated, without reported ages, without deaths and long ago, each on its own date."""
    rng = np.random.default_rng(seed)

    def table(**options):
        size, clusters, date = rng.integers([3000, 20, JUNE_2015 - 30], [6000, 60, JUNE_2015 + 30])
        return recode(size, rng, **{"interview": date, "clusters": clusters} | options)

    tables = {
        "full": table(),
        "bare": table().drop(columns="b6"),
        "short": table(months=60),
        "deathless": table(),
        "old": table(interview=JUNE_2015 - 200),
    }
    surveys = {name: quietly(u5.read_births, t) for name, t in tables.items()}
    return surveys | {"deathless": surveys["deathless"].query("alive")}


def assert_each_as_alone(estimate, table, by):
    """A group that is refused alone must have no number in company."""
    together, compared = quietly(estimate, table, by=by), 0
    for name, rows in table.groupby(by, observed=True):
        own = together.get("left_out", together[by]).isin([name, *rows.get("survey", [])])
        part = together[own & (together[by] == name)].drop(columns=by).reset_index(drop=True)
        try:
            alone = quietly(estimate, rows)
        except u5.DataError:
            results = ["estimate", "heap_index", "observed", "q", "probability", "covariance"]
            assert part.filter(results).isna().all(axis=None), name
        else:
            assert_same(part, alone.reset_index(drop=True), name)
            compared += 1
    assert compared >= 2


def assert_same(left, right, name=""):
    left, right = (
        t.astype(dict.fromkeys(t.select_dtypes(exclude="number"), str)) for t in (left, right)
    )
    assert_frame_equal(left, right, check_dtype=False, rtol=1e-5, obj=str(name))


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_survey_in_a_pool_has_the_results_and_flags_that_it_has_alone(name, seed):
    periods = [YEARS, u5.before_survey(count=2)][seed % 2]
    stack = quietly(pooled, **mixed_surveys(seed))
    assert_each_as_alone(partial(ESTIMATORS[name], periods=periods), stack, "survey")


@pytest.mark.parametrize("estimate", [*ESTIMATORS.values(), *COMBINERS])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_a_group_drawn_from_several_surveys_is_as_it_is_alone(estimate, seed):
    stack = quietly(pooled, **mixed_surveys(seed))
    rng = np.random.default_rng(seed)
    areas = {"full": "abcd", "bare": "ab", "short": "bc", "deathless": "c", "old": "acd"}
    stack["area"] = [
        areas[s][c % len(areas[s])] for s, c in zip(stack.survey, stack.cluster, strict=True)
    ]
    stack["weight"] *= rng.uniform(0.5, 2, stack.cluster.max() + 1)[stack.cluster]
    assert_each_as_alone(partial(estimate, periods=YEARS), stack, "area")


@pytest.mark.parametrize("estimate", [u5.field_counts, u5.field_rates])
def test_field_methods_judge_each_area_alone(estimate):
    surveys = mixed_surveys(1)
    table = pd.concat([births.assign(area=name) for name, births in surveys.items()])
    assert_each_as_alone(estimate, table.reset_index(drop=True), "area")


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("variance", ["jackknife", "stratified"])
def test_numbering_order_and_a_survey_with_no_exposure_change_nothing(name, variance):
    table = recode(6000, clusters=40).assign(v022=lambda t: (t.v021 - 1) // 4)
    old = u5.read_births(recode(2000, 2, interview=JUNE_2015 - 200).eval("v022 = v021 // 4"))
    births, estimate = u5.read_births(table), partial(ESTIMATORS[name], variance=variance)
    right = quietly(estimate, pooled(new=births), YEARS)
    for other in (
        pooled(new=u5.read_births(table.assign(v021=(table.v021 - 1) % 4 + 1))),
        pooled(new=u5.read_births(table.sample(frac=1, random_state=1))),
        pooled(old=old, new=births).eval("weight = 2 * weight"),
    ):
        assert_same(quietly(estimate, other, YEARS), right)
