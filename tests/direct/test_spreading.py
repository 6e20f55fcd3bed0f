"""Vague ages at death, uneven windows and short calendars, each against a known truth."""

import numpy as np
import pandas as pd
import pytest
from invented import FIVE, JUNE_2015, quietly

import underfive as u5

GROUPS = {"under 1 month": 0, "1-11 months": 1, "12-59 months": 12}


def lives(count=80_000, seed=0, level=0.11, interview=JUNE_2015):
    """Each child's exact times. The deaths follow no power of age."""
    rng = np.random.default_rng(seed)
    born = interview + 0.5 - 180 * rng.random(count)
    kind = rng.choice(4, count, p=[0.3 * level, 0.3 * level, 0.4 * level, 1 - level])
    life = np.choose(kind, [*(rng.exponential(mean, count) for mean in (0.15, 4, 18)), np.inf])
    life = np.where(born + life < interview + 0.5, life, np.nan)
    file = pd.DataFrame({"birth_month": born // 1, "interview_month": interview, "weight": 1.0})
    return file.assign(cluster=rng.integers(1, 101, count)), born, life


def written(months, day):
    return pd.Series(months).map(
        lambda m: f"{1900 + (m - 1) // 12:.0f}-{(m - 1) % 12 + 1:02.0f}{day}", na_action="ignore"
    )


def as_told(way, file, born, life):
    vague = (life < 12) & (file.index % 4 == 0)
    group = pd.cut(life, [*GROUPS.values(), 60, 999], right=False, labels=[*GROUPS, "60+ months"])
    dates = {"birth_date": born // 1, "death_date": (born + life) // 1}
    columns = {
        "exactly": {"died_months": life // 1},
        "0 years": {
            "died_months": np.where(vague, np.nan, life // 1),
            "died_years": np.where(vague, 0, np.nan),
        },
        "whole years": {"age_at_death": life // 12 * 12},
        "groups": {"age_at_death": group},
        "month of death": {"death_month": (born + life) // 1},
    }
    if way not in columns:
        day = {"no days": "", "the 1st": "-01", "the 15th": "-15"}[way]
        file = file.drop(columns="birth_month")
        columns[way] = {name: written(months, day) for name, months in dates.items()}
    return quietly(u5.read_births, file.assign(**columns[way]))


@pytest.fixture(scope="module")
def known():
    return lives()


@pytest.mark.parametrize("method", ["cohort", "hazard"])
@pytest.mark.parametrize(
    "way", ["0 years", "groups", "month of death", "no days", "the 1st", "the 15th"]
)
def test_vague_ages_give_the_rates_of_exact_ones(known, way, method):
    exact, vague = (u5.rates(as_told(w, *known), FIVE, method=method) for w in ("exactly", way))
    assert np.allclose(vague.estimate, exact.estimate, rtol=0.05)
    assert vague.estimate[4] == pytest.approx(exact.estimate[4], rel=0.02)


def test_whole_years_give_no_neonatal_rate_but_the_others(known):
    births = as_told("whole years", *known)
    exact, vague = u5.rates(as_told("exactly", *known), FIVE), u5.rates(births, FIVE)
    assert vague.flag.tolist() == ["coarse ages"] * 2 + [""] * 3 and vague.estimate.count() == 3
    assert np.allclose(vague.estimate[2:], exact.estimate[2:], rtol=0.03)
    assert u5.field_counts(births).filter(like="neonatal").isna().all(axis=None)


def test_a_segment_within_a_group_is_withheld(known):
    found = u5.components(as_told("groups", *known), FIVE, segments=[0, 1, 6, 12], method="hazard")
    assert found.flag.tolist() == ["", "coarse ages", "coarse ages"]


def test_one_group_for_all_ages_gives_no_rate(known):
    file, _, life = known
    told = file.assign(age_at_death=np.where(life < 60, "0-59 months", None))
    assert u5.rates(quietly(u5.read_births, told), FIVE).estimate.isna().all()


def test_vague_ages_survive_saving(known, tmp_path):
    births = as_told("month of death", *known)[:20_000]
    births.to_csv(tmp_path / "saved.csv", index=False)
    pd.testing.assert_frame_equal(
        u5.rates(u5.read_births(tmp_path / "saved.csv")), u5.rates(births)
    )


def test_the_jackknife_holds_the_error_of_the_fitted_pattern():
    births = as_told("month of death", *lives(10_000))
    births["cluster"] %= 20
    whole = u5.rates(births, FIVE)
    without = np.array([u5.rates(births[births.cluster != c], FIVE).estimate for c in range(20)])
    refitted = np.sqrt(19 * ((without - whole.estimate.to_numpy()) ** 2).mean(axis=0))
    assert np.allclose(whole.se, refitted, rtol=0.03)


def test_a_roster_with_only_years_of_death(known):
    file, born, life = (part[:30_000] for part in known)
    form = pd.DataFrame(
        {"birth_year": 1900 + (born - 1) // 12, "birth_month": (born - 1) % 12 // 1 + 1}
    )
    form = form.assign(death_year=1900 + (born + life - 1) // 12, cluster=file.cluster)
    found = u5.rates(quietly(u5.read_roster, form, seed=1, date="2015-06-15").births, FIVE)
    exact = u5.rates(as_told("exactly", file, born, life), FIVE)
    assert np.allclose(found.estimate[[2, 4]], exact.estimate[[2, 4]], rtol=0.04)


@pytest.mark.parametrize("estimator", [u5.discrete_hazards, u5.parametric_rates])
def test_regions_that_saw_unlike_parts_of_a_window_count_alike(estimator):
    early, late = (
        as_told("exactly", *lives(200_000, seed, level, interview))
        for seed, level, interview in ((1, 0.06, 1383), (2, 0.16, 1391))
    )
    both = pd.concat([early, late.assign(cluster=late.cluster + 100)], ignore_index=True)
    window = u5.calendar_years(2015, 2015)
    apart = np.mean([estimator(part, window).estimate[4] for part in (early, late)])
    assert estimator(both, window).estimate[4] == pytest.approx(apart, rel=0.03)


def test_a_calendars_blind_months_are_out_of_the_denominator():
    number = np.arange(60 * 500)
    ago, still = number // 500, number % 50 == 0
    table = pd.DataFrame({"birth_month": JUNE_2015 - ago, "interview_month": JUNE_2015})
    table = table.assign(weight=1.0, cluster=number % 101, calendar_months=60)
    table["outcome"] = pd.Categorical(np.where(still, "stillbirth", "lived a month"))
    table = table[~(still & (ago >= 54))]
    assert u5.perinatal_rates(table).estimate[0] == pytest.approx(20)
    assert u5.perinatal_rates(table, method="dhs").estimate[0] == pytest.approx(18, abs=0.1)


def test_a_stillbirth_is_dated_by_its_place_in_the_calendar():
    ago = np.arange(200) % 50
    months = [(" " * a + "T" + "P" * 8).ljust(66).rjust(80) for a in ago]
    women = pd.DataFrame({"caseid": range(200), "vcal_1": months, "v005": 1e6, "v008": JUNE_2015})
    women = women.assign(v021=women.caseid % 20, v017=1321, b5_01=1, b3_01=1250, b7_01=np.nan)
    for calendars in (women.vcal_1, women.vcal_1.str.rstrip()):
        found = quietly(u5.read_pregnancies, women.assign(vcal_1=calendars))
        assert u5.months_ago(found[found.outcome == "stillbirth"]).tolist() == ago.tolist()
    with pytest.raises(u5.DataError, match="lost its blank months"):
        u5.read_pregnancies(women.assign(vcal_1=women.vcal_1.str.strip()))
