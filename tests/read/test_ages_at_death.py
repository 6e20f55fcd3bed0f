"""Ages at death in any unit, their codes for unknown, and results that cannot be."""

import numpy as np
import pandas as pd
import pytest
from invented import census, quietly

import underfive as u5
from underfive.datasets.content import ROOT
from underfive.read.account import Account
from underfive.read.ages_at_death import no_age

RNG = np.random.default_rng(1)
SINCE = RNG.integers(1, 15 * 365, 5000)
LIVED = np.where(RNG.random(5000) < 0.12, 1826 * RNG.random(5000) ** 3 // 1, np.inf)
DAYS = pd.Series(np.where(LIVED < SINCE, LIVED, np.nan))
BORN = pd.Timestamp("2023-06-15") - pd.to_timedelta(SINCE, "D")
CHILDREN = pd.DataFrame({"birth_date": BORN.strftime("%Y-%m-%d"), "interview_date": "2023-06-15"})
CHILDREN = CHILDREN.assign(cluster=RNG.integers(1, 41, 5000))
ALIVE = np.where(DAYS.isna(), "yes", "no")
MONTHS = DAYS // 30.4375


def roster(table, *arguments, **options):
    return u5.read_roster(table, *arguments, seed=1, **options).births


def questions(table):
    return " ".join(u5.reading_account(table).query("part == 'question'").detail)


@pytest.mark.parametrize("reader", [u5.read_births, roster])
@pytest.mark.parametrize("alive", [{}, {"alive": ALIVE}])
def test_ages_in_days_reach_five_years(reader, alive):
    births = quietly(reader, CHILDREN.assign(idade=DAYS, **alive), {"died_days": "idade"})
    assert (DAYS > 999).sum() > 50 and not questions(births)
    assert births.age_at_death.fillna(-1).tolist() == MONTHS.fillna(-1).tolist()


def test_a_births_file_adds_years_months_and_days():
    parts = {
        "died_years": [1, 0, 0, 2, 0],
        "died_months": [3, 0, 4, 0, 0],
        "died_days": [0, 6, 9, 0, 0],
    }
    births = quietly(u5.read_births, CHILDREN[:5].assign(birth_date="2015-01-01", **parts))
    assert births.age_at_death.tolist() == [15, 0, 4, 24, 0]
    assert births.reported_age.tolist() == [15, 6, 4, 2, 0]
    assert births.reported_unit.tolist() == ["months", "days", "months", "years", "days"]


@pytest.mark.parametrize(
    ("ages", "role", "lost"),
    [
        ([3, 20, 99], "died_days", [99]),
        ([3, 99, 400, 998, 1500], "died_days", []),
        ([3, 99, 99, 99, 400, 999], "died_days", [99, 999]),
        ([3, 98, 120, 721], "died_months", [721]),
        ([-1, 3, 61, 98], "died_years", [-1, 61, 98]),
    ],
)
def test_a_code_is_an_age_only_among_older_ages_and_unheaped(ages, role, lost):
    ages = np.array(ages, float)
    assert sorted(set(ages[no_age(ages, role, Account())])) == lost


@pytest.mark.parametrize(
    ("reader", "impute"), [(u5.read_births, "impute_seed"), (roster, "impute_ages")]
)
@pytest.mark.parametrize("code", [99, 999, 9999, -1, "don't know"])
@pytest.mark.parametrize("more", [{}, {"alive": ALIVE}, {"alive": ALIVE, "age": SINCE // 365.25}])
def test_losing_an_age_never_changes_whether_a_child_died(reader, impute, code, more):
    months = MONTHS.astype(object).mask(DAYS.notna() & (DAYS.index % 5 == 0), code)
    births = quietly(reader, CHILDREN.assign(died_months=months, **more), **{impute: 1})
    assert births.alive.tolist() == DAYS.isna().tolist()
    assert births.age_at_death.max() < 60


@pytest.mark.parametrize("reader", [u5.read_births, roster])
def test_a_code_that_every_living_child_has_is_no_death(reader):
    births = quietly(reader, CHILDREN.assign(died_months=MONTHS.fillna(99)))
    assert births.alive.tolist() == DAYS.isna().tolist()


def test_the_user_says_which_numbers_are_codes():
    coded = CHILDREN.assign(age_at_death=MONTHS.mask(DAYS.notna() & (DAYS.index % 9 == 0), 99))
    assert "99 was taken for an age" in questions(quietly(u5.read_births, coded))
    said = {"age_at_death": {99: "no answer"}}
    births = quietly(u5.read_births, coded, answers=said, impute_seed=1)
    assert not questions(births) and births.age_at_death.max() < 60
    assert births.alive.tolist() == DAYS.isna().tolist()


@pytest.mark.parametrize("reader", [u5.read_births, roster])
def test_years_that_are_read_as_months_raise_a_question(reader):
    births = quietly(reader, CHILDREN.assign(age_at_death=DAYS // 365.25))
    assert "unit of the ages" in questions(births)


def test_days_that_are_read_as_months_raise_a_question():
    births = quietly(u5.read_births, CHILDREN.assign(age_at_death=DAYS), impute_seed=1)
    assert "unit of the ages" in questions(births) and "after the interview" in questions(births)


@pytest.mark.parametrize("reader", [u5.read_births, roster])
def test_a_sampling_weight_does_not_know_who_died(reader):
    table, kilos = CHILDREN.assign(died_days=DAYS), RNG.normal(3.1, 0.5, 5000).round(1)
    assert not questions(quietly(reader, table.assign(weight=kilos)))
    births = quietly(reader, table.assign(weight=kilos - 0.7 * DAYS.notna()))
    assert "between the dead and the living" in questions(births)


def test_men_bear_no_children():
    women = census(2000).set_axis(["age", "weight", "children_born", "children_alive"], axis=1)
    people = pd.concat(
        [women.assign(sex=1), women.assign(sex=2, children_born=0, children_alive=0)]
    )
    assert "If 1 means female" in questions(quietly(u5.read_census, people))
    right = quietly(u5.read_census, people, answers={"sex": {1: "female", 2: "male"}})
    assert right.records @ right.children_born == women.children_born.sum()
    assert not questions(right)


def test_rates_that_are_shares_or_percentages_are_refused():
    rates = pd.DataFrame(
        {"period": ["2005-2009", "2010-2014"], "estimate": [0.11, 0.09], "se": 0.01}
    )
    with pytest.raises(u5.DataError, match="per 1,000"):
        u5.read_estimates(rates)
    for name in ("U5MR (%)", "deaths per 100 births", "pour cent", "per 100,000"):
        with pytest.raises(u5.DataError, match="not per 1,000"):
            u5.read_estimates(rates.assign(**{name: 11}), columns={"estimate": name})
    sound = rates.drop(columns="estimate").assign(**{"per 1000": 110})
    assert u5.read_estimates(sound, columns={"estimate": "per 1000"}).estimate[0] == 110


def test_the_templates_are_settled():
    readers = {"births": u5.read_births, "roster": roster, "kobo": roster}
    readers["census"] = lambda path: u5.read_census(path, keep=["district"])
    readers |= dict.fromkeys(["national_rates", "regional_rates"], u5.read_estimates)
    readers["census_totals"] = lambda path: u5.brass(path, by="area")
    for path in (ROOT / "data" / "templates").iterdir():
        account = u5.reading_account(quietly(readers.get(path.stem, u5.read_households), path))
        assert account.set_index("item").detail["reading"] == "settled", path.name


@pytest.mark.slow
def test_correct_simulated_surveys_raise_hardly_a_question():
    asked = []
    for seed in range(300):
        women = [40, 150, 600, 5000][seed % 4]
        births = u5.simulate_survey(seed=seed, women=women, clusters=max(women // 25, 16)).births
        asked.append(bool(questions(quietly(u5.read_births, births))))
    assert np.mean(asked) <= 0.03


@pytest.mark.parametrize(
    ("reader", "impute"), [(u5.read_births, "impute_seed"), (roster, "impute_ages")]
)
@pytest.mark.parametrize("more", [{}, {"alive": ALIVE, "age": SINCE // 365.25}])
def test_a_unit_with_no_number_is_still_a_death(reader, impute, more):
    unit, months = np.where(DAYS.isna(), None, "months"), MONTHS.mask(DAYS.index % 7 == 0)
    table = CHILDREN.assign(age_at_death=months, age_at_death_unit=unit, **more)
    births = quietly(reader, table, **{impute: 1})
    assert births.alive.tolist() == DAYS.isna().tolist()
    assert "guess" not in set(u5.reading_account(births).part)


@pytest.mark.parametrize("code", [888, 9999])
def test_a_skipped_row_with_a_code_counts_as_a_death_set_aside(code):
    lost = DAYS.index.isin(DAYS.dropna().index[:12])
    table = CHILDREN.assign(died_days=DAYS.mask(lost, code))
    coded = (table.died_days == code).sum()
    account = u5.reading_account(quietly(u5.read_births, table, skip_bad_rows=True))
    assert account.query("part == 'deaths'").detail.tolist()[1:] == [
        str(DAYS.count() - coded),
        str(coded),
    ]


def test_a_household_with_an_age_at_death_and_no_death_raises_a_question():
    form = pd.DataFrame(
        {"living": 2, "deaths": [1, 1] + [0] * 98, "died_days": pd.Series([3, 200, 5])}, range(100)
    )
    assert "data row 3 has more ages" in questions(quietly(u5.read_households, form))
