import numpy as np
import pandas as pd
import pytest
from invented import notes_of
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

import underfive as u5
from underfive.book.inter_aide import recomputed
from underfive.datasets.published import published


def test_the_workbook_is_reproduced_but_for_one_neonatal_bound():
    table = recomputed()
    assert table.groupby("sheet", sort=False).row.nunique().tolist() == [30, 4, 16]
    # This bound is printed as 8, where its counts give 8.52.
    assert table[~table.matches][["row", "figure"]].to_numpy().tolist() == [[16, "nmr_lower"]]


def test_memba_by_both_rules():
    counts = published("inter_aide_memba")
    for method, expected in (
        ("inter_aide", [9.49, 40.73, 79.72]),
        ("cohort", [9.55, 41.96, 85.47]),
    ):
        assert (
            u5.synthetic_cohort(counts, method=method).estimate[::2].round(2).tolist() == expected
        )
    areas = u5.synthetic_cohort(counts, "area", method="inter_aide").query(
        "indicator in ['NMR', 'IMR', 'U5MR']"
    )
    assert areas.estimate.round(1).tolist() == [15.9, 44.1, 79.5, 2.8, 37.1, 79.8]


@pytest.mark.parametrize("method", ["cohort", "inter_aide"])
def test_the_templates_counts_give_what_the_births_give(small, method):
    ago, age, rows = small.interview_month - small.birth_month, small.age_at_death.fillna(999), []
    for low, high in zip((0, 1, 3, 6, 12, 24, 36, 48), (1, 3, 6, 12, 24, 36, 48, 60), strict=True):
        row = {"age_from": low, "age_to": high}
        for cohort, (first, last) in {
            "c": (low, high),
            "b": (high, 60 + low),
            "a": (60 + low, 60 + high),
        }.items():
            reached = (ago > first) & (ago <= last) & (age >= low)
            row |= {
                f"survivors_{cohort}": reached.sum(),
                f"deaths_{cohort}": (reached & (age < high)).sum(),
            }
        rows.append(row)
    direct = u5.rates(small.assign(weight=1.0), method=method).estimate[:5]
    assert_allclose(u5.synthetic_cohort(pd.DataFrame(rows), method=method).estimate, direct)


def test_chi_squared_is_pearsons_and_matches_farafangana():
    row = u5.compare_surveys((9843, 392, 32), (8279, 148, 17)).iloc[0]
    pearson = stats.chi2_contingency([[360, 9843 - 180], [131, 8279 - 65.5]], correction=False)
    assert (row.chi_squared, row.p_value) == pytest.approx(pearson[:2]) and round(
        row.chi_squared, 2
    ) == 71.54
    assert round(u5.compare_surveys((9843, 392), (8279, 148)).chi_squared[0], 2) == 72.79


def test_wilsons_interval_and_the_design_effect_match_statsmodels():
    row = u5.true_cohort(600, 2, interval="wilson", design_effect=2).iloc[0]
    assert [row.lower, row.upper] == pytest.approx(
        1000 * np.array(proportion_confint(1, 300, method="wilson")), rel=1e-4
    )
    none = u5.five_year_extrapolation(600, 0, interval="wilson").iloc[0]
    assert none.lower == 0 < none.upper
    assert u5.cause_shares({"a": 1, "b": 299}).lower[0] == pytest.approx(row.lower / 1000)


def test_a_controlled_change_worked_by_hand():
    row = u5.controlled_change(
        {"estimate": [150, 75], "se": [6, 6]}, {"estimate": [100, 80], "se": [6, 6]}
    ).iloc[0]
    assert row[["estimate", "se", "upper", "ratio"]].tolist() == pytest.approx(
        [-55, 12, -55 + 1.96 * 12, 0.625]
    )


def test_sample_sizes_give_the_precision_and_the_power_that_they_promise():
    assert_allclose(
        [u5.children_for_precision(level, 20) for level in (200, 150, 75)],
        [6550, 5455, 3150],
        atol=10,
    )
    children, rng = u5.children_for_fall(150, 110), np.random.default_rng(1)
    deaths = rng.poisson(-np.log1p(-np.array([0.15, 0.11])) / 5 * children, (600, 2))
    found = [
        u5.compare_surveys((children - a / 2, a), (children - b / 2, b)).p_value[0] < 0.05
        for a, b in deaths
    ]
    assert np.mean(found) == pytest.approx(0.8, abs=0.05)
    assert u5.survey_power(150, 150, 5000) == pytest.approx(0.05, abs=1e-4)


def test_every_method_recovers_a_population_in_which_nothing_changes():
    survey = u5.simulate_survey(u5.Population(growth=0, cluster_sd=0), seed=1, women=300_000)
    table = u5.field_rates(survey.births).merge(
        survey.truth(u5.before_survey(count=1)), on="indicator"
    )
    table = table[
        ~table.method.str.contains("Inter Aide")
        & ((table.indicator == "U5MR") | ~table.method.str.contains("extrap"))
    ]
    assert table.method.nunique() == 4
    assert ((table.estimate - table.truth) / table.se).abs().max() < 3.5


def test_blank_counts_are_reported_by_area():
    counts = pd.DataFrame(
        {"area": [*"abc"], "living": [900, 900, None], "deaths": 30, "stillbirths": [5, None, 5]}
    )
    with pytest.warns(u5.DataWarning) as notes:
        u5.field_rates(counts, "area")
    assert [note[:18] for note in notes_of(notes)] == [
        "For c, counts are ",
        "For b, stillbirths",
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: u5.five_year_extrapolation(1000, 5, 6), "stillbirths exceed deaths"),
        (lambda: u5.five_year_extrapolation(1000, -5), "deaths is blank or negative"),
        (lambda: u5.five_year_extrapolation(0, 0), "zero living children"),
        (lambda: u5.five_year_extrapolation(20, 3000), "swapped"),
        (lambda: u5.five_year_extrapolation("many", 3), "must be numbers"),
        (lambda: u5.true_cohort(0, 0), "zero children"),
        (lambda: u5.deaths_over_births(10, 1, design_effect=0), "design_effect"),
        (lambda: u5.children_for_precision(0.15, 0.02), "per 1,000"),
    ],
)
def test_bad_counts_are_explained(call, message):
    with pytest.raises(u5.DataError, match=message):
        call()


@pytest.mark.parametrize("deaths", [1, 3, 10])
def test_the_default_interval_of_few_deaths_covers(deaths):
    drawn = np.random.default_rng(1).binomial(300, deaths / 300, 4000)
    found = u5.true_cohort(300, drawn)
    assert ((found.lower <= deaths / 0.3) & (deaths / 0.3 <= found.upper)).mean() > 0.9
    assert (found.lower >= 0).all() and (found.upper > found.lower).all()
