"""Brass's intervals, flags and standards."""

import numpy as np
import pandas as pd
import pytest
from invented import quietly

import underfive as u5
from underfive.datasets.evidence import malawi_2018
from underfive.datasets.published import published
from underfive.simulate.census import simulate_census

TOTALS = published("malawi_2008_census").iloc[:, :4]
NORTH = 1 / (
    1 + np.exp(-2 * published("standard_logits", index_col="family").loc["north"].rename(int))
)


def test_the_error_of_mothers_aged_30_to_34_by_hand():
    row = u5.brass(TOTALS).set_index("age").loc[30]
    born = TOTALS.set_index("age").children_born
    dead = 1 - 1_426_516 / 1_697_566
    b, c = 0.3037 * 0.2833 / 1.5316, -0.5656 * 1.5316 / 2.8487
    of_multiplier = b**2 / born[15] + (c - b) ** 2 / born[20] + c**2 / born[25]
    variance = 0.9567**2 * dead * (1 - dead) / born[30] + dead**2 * of_multiplier
    assert row.se == pytest.approx(1000 * variance**0.5, rel=1e-3) and row.deaths == 271_050
    assert row.upper - row.lower == pytest.approx(2 * 1.96 * row.se, rel=1e-3)


def test_the_scale_of_a_samples_weights_changes_no_error():
    women = simulate_census(u5.Population(), seed=1, women=3000, date="2008-06").women
    one, other = (u5.brass(u5.read_census(women.assign(weight=w))) for w in (1.0, 10.0))
    assert np.allclose(one[["se", "deaths"]], other[["se", "deaths"]], equal_nan=True)


def test_no_deaths_give_a_flag_and_an_upper_bound():
    small = TOTALS.assign(women=100, children_born=[30, 150, 280, 400, 500, 600, 640])
    spared = small.children_born - np.where(small.age == 30, 0, 20)
    row = quietly(u5.brass, small.assign(children_alive=spared)).set_index("age").loc[30]
    assert (row.u5mr, row.lower, row.flag) == (0, 0, "few deaths")
    assert row.upper == pytest.approx(1000 * (1 - 0.025 ** (1 / 400)))


def test_likoma_is_flagged(need):
    need("malawi_2018_census.xlsx")
    with pytest.raises(u5.DataError, match=r"Northern Region.* are the sums of others"):
        u5.brass(tables := malawi_2018(), by="area")
    districts = tables[~tables.area.str.contains("Region|Malawi")]
    found = quietly(u5.brass, districts, by="area").query("age in [25, 30] and flag != ''")
    assert found[["area", "deaths"]].values.tolist() == [["Likoma", 12], ["Likoma", 22]]


def test_a_standard_of_ones_own_changes_only_the_translation():
    usual = u5.brass(TOTALS, family="north")
    pd.testing.assert_frame_equal(u5.brass(TOTALS, standard=NORTH.to_dict()), usual)
    early = u5.brass(TOTALS, standard={**NORTH, 1: NORTH[2]}, youngest=20).set_index("age")
    assert early.q.tolist() == usual.q.tolist() and early.imr[20] == pytest.approx(
        1000 * early.q[20]
    )


@pytest.mark.parametrize(
    "standard", [{1: 0.05, 5: 0.08}, 1 - NORTH, 1000 * NORTH, np.log(NORTH), "west"]
)
def test_a_standard_that_is_no_life_table_is_refused(standard):
    with pytest.raises(u5.DataError, match="probability of dying by each"):
        u5.brass(TOTALS, standard=standard)


@pytest.mark.slow
@pytest.mark.parametrize("size", [1500, 15_000])
def test_intervals_cover_what_an_endless_census_would_give(size):
    def census(seed, women):
        return simulate_census(u5.Population(), seed=seed, women=women, date="2008-06").women

    def totals(women):
        return (
            women.assign(women=1, age=women.age // 5 * 5)
            .groupby("age", as_index=False)[["women", "children_born", "children_dead"]]
            .sum()
        )

    endless, held = census([0, 0], 1_000_000), []
    readers = {"women": u5.read_census, "totals": totals}
    targets = {name: u5.brass(read(endless)).u5mr for name, read in readers.items()}
    for seed in range(400):
        women = census([1, seed], size)
        for name, read in readers.items():
            found = quietly(lambda: u5.brass(read(women)))  # noqa: B023
            held.append(
                found.assign(given=name, holds=targets[name].between(found.lower, found.upper))
            )
    coverage = pd.concat(held).query("age > 20").groupby(["given", "age"]).holds.mean()
    assert ((coverage - 0.95).abs() < 0.04).all()
