import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import underfive as u5
from underfive.simulate.heaping_study import (
    Grid,
    as_births,
    draw_counts,
    heaping_study,
    merge_alike,
)
from underfive.simulate.study import summarise

TINY = Grid(curves=[(12, 1.9)], births=[100], shares=[0.5], ranges=[(6, 18)], periods=2)


@pytest.mark.parametrize("grid", [TINY, Grid(periods=3, months=40, widen=(3, 30), shares=[0.2])])
def test_merging_like_children_changes_no_estimate(grid):
    counts = draw_counts(grid, u5.Lognormal(), 300, np.random.default_rng(1))
    whole, merged = as_births(counts), as_births(merge_alike(grid, counts))
    assert len(merged) < len(whole)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Model A is extrapolating")
        for estimate in grid.estimators().values():
            assert_allclose(
                *(
                    estimate(b, grid.windows(), "sample")[["estimate", "se"]]
                    for b in (whole, merged)
                ),
                rtol=1e-5,
            )


@pytest.mark.parametrize(
    ("curve", "expected"), [((12, 1.9), [-3.9, -5.4, -9.0]), ((15, 2.3), [-2.5, -3.4, -5.8])]
)
def test_the_biases_in_imr_are_the_expected_ones(curve, expected):
    grid = Grid(curves=[curve], births=[10_000_000], shares=[0.5])
    scores = summarise(
        heaping_study(grid, 2, seed=1, workers=1), ["estimator", "indicator", "range"]
    )
    bias = 100 * scores.query("indicator == 'IMR'").pivot(
        index="estimator", columns="range", values="bias"
    )
    bias = bias[["none", "9-21", "8-24", "6-18"]]
    assert_allclose(bias.loc["cohort"], [0, *expected], atol=0.1)
    # One probability for months 1 to 11 overstates their mortality, because the true one falls.
    alive = 1 - u5.Lognormal(*curve)(np.arange(1, 13))
    banded = 1 - alive[0] * (1 - (alive[0] - alive[-1]) / alive[:-1].sum()) ** 11
    gap = 100 * (banded / (1 - alive[-1]) - 1)
    assert_allclose(bias.loc["discrete hazards"], gap + np.array([0, *expected]), atol=0.1)
    assert np.ptp(bias.loc["log-quad, ages left out"].iloc[:3]) < 0.1
    assert bias.loc["lognormal"].abs().max() < 0.3


@pytest.mark.slow
def test_the_right_model_is_unbiased_and_covers_without_heaping():
    grid, rng, truth = (
        Grid(shares=[0.1], ranges=[(9, 21)]),
        np.random.default_rng(1),
        1000 * u5.Lognormal()([1, 12, 60]),
    )
    counts = np.stack(
        [draw_counts(grid, u5.Lognormal(), size, rng)[0] for size in (100, 500) * 250]
    )
    births = as_births(merge_alike(grid, counts))
    for estimator in (u5.discrete_hazards, u5.parametric_rates):
        table = estimator(births, grid.windows(), "sample").query(
            "indicator in ['NMR', 'IMR', 'U5MR']"
        )
        estimate, lower, upper = (
            table[c].to_numpy().reshape(-1, 3) for c in ("estimate", "lower", "upper")
        )
        assert np.abs(estimate.mean(axis=0) / truth - 1).max() < 0.01
        assert_allclose(((lower <= truth) & (truth <= upper)).mean(axis=0), 0.95, atol=0.02)


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers_or_on_dask():
    from distributed import LocalCluster

    alone = heaping_study(TINY, 4, seed=1, workers=1)
    assert heaping_study(TINY, 4, seed=1, workers=2).equals(alone)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert heaping_study(TINY, 4, seed=1, cluster=cluster.scheduler_address).equals(alone)
    assert not heaping_study(TINY, 4, seed=2, workers=1).equals(alone)


def test_fits_that_fail_are_counted():
    grid = Grid(curves=[(20, 2.0)], births=[1], shares=[0.5], ranges=[(6, 18)])
    scores = summarise(heaping_study(grid, 3, seed=1, workers=1), "estimator").set_index(
        "estimator"
    )
    assert scores.failed["lognormal"] > 0 == scores.failed["cohort"]
