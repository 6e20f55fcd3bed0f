"""Smoothing where a cell has a death or two. All the data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import underfive as u5
from underfive.areas.lattice import lattice_of
from underfive.areas.neighbours import adjacency
from underfive.simulate.country import Country

PERIODS = u5.calendar_years(2005, 2015, 5, step=5)
AREAS = {f"d{n}": [f"d{n - 1}"] if n % 10 else [] for n in range(40)} | {"isle": []}


def drawn(truth, children, seed):
    q = np.random.default_rng(seed).binomial(children, truth.truth / 1000) / children
    se = np.sqrt(q * (1 - q) / children)
    return truth.assign(estimate=1000 * q, se=1000 * se, exposed=children)


@pytest.fixture
def table():
    cells = pd.MultiIndex.from_product([AREAS, PERIODS.labels], names=["region", "period"])
    return drawn(cells.to_frame(index=False).assign(indicator="NMR", truth=8.0), 125, 1)


def test_one_death_in_a_cell_keeps_the_level_and_the_target(table):
    result = u5.smooth_rates(table, "region", AREAS)
    assert result.estimate.mean() == pytest.approx(table.estimate.mean(), rel=0.1)
    assert (result.p_above < 0.5).all() and (result.flag == "").all()


def test_standard_errors_alone_give_what_counts_give(table):
    alone = u5.smooth_rates(table.drop(columns="exposed"), "region", AREAS)
    assert alone.estimate.mean() == pytest.approx(table.estimate.mean(), rel=0.05)
    assert np.allclose(alone.estimate, u5.smooth_rates(table, "region", AREAS).estimate, rtol=0.01)


def test_counts_can_be_benchmarked_and_surveys_can_differ(table):
    other = drawn(table.assign(truth=16.0), 125, 2)
    both = pd.concat([table.assign(survey="a"), other.assign(survey="b")])
    apart = u5.smooth_rates(both, "region", AREAS, survey_effects=True)
    assert apart.attrs["sd"]["NMR"]["surveys"] > 0.25 and 8 < apart.estimate.mean() < 16
    target = pd.DataFrame({"period": PERIODS.labels, "estimate": 20.0, "indicator": "NMR"})
    with pytest.warns(u5.DataWarning, match="41 areas were weighted"):
        scaled = u5.smooth_rates(table, "region", AREAS, benchmark=target)
    assert scaled.estimate.mean() == pytest.approx(20, rel=0.05)


def test_a_lucky_standard_error_pins_nothing_and_flags_are_kept(table):
    table = drawn(table.assign(truth=25.0), 300, 3).assign(flags="")
    table.loc[0, ["estimate", "se", "exposed", "flags"]] = 74, 0.5, 54, "unreliable"
    result = u5.smooth_rates(table, "region", AREAS)
    assert result.lower[0] < 25 and result.flag[:2].tolist() == ["unreliable", ""]


def test_a_shock_is_a_surprise(table):
    table.loc[:, "truth"] = np.where(table.index == 4, 180.0, 100.0)
    result = u5.smooth_rates(drawn(table, 1000, 4), "region", AREAS)
    assert result.surprise[4] > 4 and result.surprise.drop(4).std() == pytest.approx(1, abs=0.25)


def test_the_banded_icar_is_the_scaled_pseudo_inverse():
    touching = adjacency(Country(regions=90).boundaries.neighbours | {"isle": []})[1]
    links = touching.toarray()[:90, :90].astype(float)
    dense = np.diag(np.linalg.pinv(np.diag(links.sum(axis=1)) - links))
    lattice, variance = lattice_of(touching)
    assert variance[lattice.place] == pytest.approx([*dense / stats.gmean(dense), 1], rel=1e-5)


def test_too_many_areas_are_refused_before_any_work():
    table = pd.DataFrame({"region": np.arange(9000).repeat(3), "period": PERIODS.labels * 9000})
    with pytest.raises(u5.DataError, match="too many to smooth"):
        u5.smooth_rates(table.assign(estimate=50, se=5), "region")


@pytest.mark.slow
@pytest.mark.parametrize("deaths", [1, 2, 5, 40])
def test_districts_that_differ_are_unbiased_and_covered_at_every_size(deaths):
    country = Country(regions=49)
    truth = country.truth(PERIODS).query("indicator == 'NMR'")
    children = round(1000 * deaths / truth.truth.mean())
    tables = (drawn(truth, children, [deaths, n]) for n in range(10))
    fits = pd.concat(u5.smooth_rates(t, "region", country.boundaries) for t in tables).merge(truth)
    inside = fits.truth.between(fits.lower, fits.upper)
    fifths = inside.groupby(pd.qcut(fits.groupby("region").truth.transform("mean"), 5)).mean()
    bias = (fits.estimate / fits.truth).mean() - 1
    print(deaths, round(bias, 3), round(inside.mean(), 3), fifths.round(3).tolist())
    assert abs(bias) < 0.1 and inside.mean() >= 0.93 and fifths.min() >= 0.9
