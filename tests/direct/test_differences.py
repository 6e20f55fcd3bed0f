"""Differences between groups, against outside values, a plain jackknife and known truths."""

import numpy as np
import pandas as pd
import pytest
from invented import quietly

import underfive as u5

DECADE = u5.before_survey(10, count=1)


def u5mr(table):
    return table[table.indicator == "U5MR"].squeeze()


def test_the_model_data_give_the_reference_values(need):
    births = quietly(u5.read_births, need("dhs_model_births.rda")[0])
    boys = u5mr(u5.difference(births, DECADE, "sex", baseline="Female"))
    assert (boys.estimate, boys.se) == pytest.approx((17.059, 8.263), abs=5e-4)
    # 2.0645 standard errors, by Student's t with 216 degrees of freedom.
    assert boys.p_value == pytest.approx(0.0402, abs=1e-4)
    rural = u5mr(u5.difference(births, DECADE, "residence", baseline="urban"))
    assert (rural.estimate, rural.se) == pytest.approx((-0.008, 14.204), abs=5e-4)


@pytest.mark.parametrize("variance", ["jackknife", "stratified"])
@pytest.mark.parametrize("by", ["sex", "residence"])
def test_the_errors_are_those_of_leaving_out_each_cluster_by_hand(by, variance):
    births = u5.simulate_survey(seed=3, women=1500, clusters=24).births
    births = births if variance == "stratified" else births.assign(stratum=1)

    def contrast(rows):
        base, other = u5.rates(rows, DECADE, by).query("indicator == 'U5MR'").estimate
        return np.array([other - base, np.log(other / base)])

    whole, squares = contrast(births), 0
    for stratum, own in births.groupby("stratum"):
        n = own.cluster.nunique()
        for cluster in own.cluster.unique():
            rest = births[births.cluster != cluster]
            rest = rest.assign(
                weight=rest.weight * np.where(rest.stratum == stratum, n / (n - 1), 1)
            )
            squares += (n - 1) / n * (contrast(rest) - whole) ** 2
    found = u5mr(u5.difference(births, DECADE, by, variance=variance))
    critical = (found.upper - found.estimate) / found.se
    assert [found.estimate, np.log(found.ratio)] == pytest.approx(whole)
    assert [found.se, np.log(found.ratio_upper / found.ratio) / critical] == pytest.approx(
        squares**0.5
    )


def test_it_has_the_columns_of_change_and_swapping_the_baseline_turns_it_round(small):
    boys, girls = (u5.difference(small, by="sex", baseline=b) for b in ("female", "male"))
    assert set(u5.change(small, by="sex")) < set(boys) and set(boys.baseline) == {"female"}
    assert np.allclose(boys.estimate, -girls.estimate) and np.allclose(boys.p_value, girls.p_value)
    assert np.allclose(boys.ratio_upper, 1 / girls.ratio_lower, equal_nan=True)


def test_the_last_column_is_compared_within_the_others(small):
    both = u5.difference(small, DECADE, ["residence", "sex"]).query("residence == 'rural'")
    alone = u5.difference(small[small.residence == "rural"], DECADE, "sex")
    pd.testing.assert_frame_equal(both[alone.columns].reset_index(drop=True), alone)


def test_a_group_in_one_cluster_or_with_no_deaths_gets_no_false_certainty(small):
    one = u5mr(u5.difference(small.assign(g=small.cluster == small.cluster.min()), DECADE, "g"))
    assert np.isnan([one.se, one.p_value, one.ratio_lower]).all()
    spared = small.alive & (np.arange(len(small)) % 200 == 0)
    none = u5mr(u5.difference(small.assign(g=spared), DECADE, "g"))
    assert np.isnan([none.ratio, none.se, none.p_value]).all() and none.estimate < 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Name the column"),
        ({"by": "sex", "baseline": "girl"}, "female"),
        ({"by": "one"}, "only one"),
    ],
)
def test_what_cannot_be_compared_is_refused(options, message, small):
    with pytest.raises(u5.DataError, match=message):
        u5.difference(small.assign(one=1), **options)


@pytest.mark.slow
def test_intervals_cover_for_groups_that_share_clusters_or_not_and_for_pooled_births():
    window, sizes, held = u5.calendar_years(2009, 2009, length=10), {0: 3000, 1: 3000}, []
    for seed in range(400):
        surveys = [
            u5.simulate_survey(seed=[seed, n], women=3000, clusters=100, date=f"{2011 + 4 * n}-06")
            for n in sizes
        ]
        pooled = u5.pool({n: surveys[n].births for n in sizes}, sizes, sizes)
        for name, births in (("one", surveys[0].births), ("pooled", pooled)):
            for by in ("sex", "residence"):
                base, other = surveys[0].truth(window, by).query("indicator == 'U5MR'").truth
                row = u5mr(u5.difference(births, window, by))
                covers = row.lower < other - base < row.upper
                held.append((name, by, covers, row.ratio_lower < other / base < row.ratio_upper))
    coverage = pd.DataFrame(held).groupby([0, 1]).mean()
    # Three Monte Carlo errors on each side of 95%.
    assert ((coverage - 0.95).abs() < 0.033).all(axis=None)


@pytest.mark.slow
def test_a_small_group_that_is_like_the_rest_is_seldom_said_to_differ():
    found = []
    for seed in range(1500):
        births = u5.simulate_survey(seed=seed, women=4000, clusters=100).births
        chosen = np.random.default_rng(seed).random(len(births)) < 0.03
        found.append(u5.difference(births.assign(g=chosen), DECADE, "g"))
    found = pd.concat(found).dropna(subset="p_value")
    assert ((found.p_value < 0.05) == (found.lower * found.upper > 0)).all()
    # A few deaths are expected in the group. The limit is three Monte Carlo errors above 5%.
    assert ((found.p_value < 0.05).groupby(found.indicator).mean() < 0.067).all()
