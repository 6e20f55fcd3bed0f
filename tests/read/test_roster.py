import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import underfive as u5
from underfive.core.dates import month_name
from underfive.simulate.forms import as_roster

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(changed or imputed|no clusters|left out|truncated|by the rule)"
)
DATE = "2018-12-16"
COLUMNS = ["estimate", "se"]


@pytest.fixture(scope="module")
def clean():
    survey = u5.simulate_survey(
        u5.Population(u5mr=200), seed=1, women=600, clusters=20, date="2018-12", fieldwork_months=1
    )
    return survey.births.assign(weight=1.0)


def read(seed=1, **answers):
    return u5.read_roster(pd.DataFrame([answers]), seed=seed, date=DATE)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_messy_wide_roster_gives_the_rates_of_the_clean_table(clean, tmp_path, suffix):
    form, rng = as_roster(clean, seed=1).astype(object), np.random.default_rng(1)
    for column in form.filter(like="alive"):
        spellings = {"1-Yes": ["1-Sim", " Oui", "YES "], "2-No": ["2-Não", "2-Nao", "non"]}
        form[column] = [
            rng.choice(spellings[a]) if isinstance(a, str) else None for a in form[column]
        ]
    names = {"birth_year": "Q19C_ano", "birth_month": "Q19C_mes", "alive": "Q19D", "cause": "Q19G"}
    names |= {"died_days": "Q19F_dias", "died_months": "Q19F_mes", "died_years": "Q19F_anos"}
    for old, new in names.items():
        form.columns = form.columns.str.replace(f"^{old}_1$", new, regex=True).str.replace(old, new)
    path = tmp_path / f"roster{suffix}"
    if suffix == ".csv":
        path.write_text("Inquérito 2018\n\n" + form.to_csv(sep=";", index=False), "cp1252")
    else:
        form.to_excel(path, index=False, startrow=2)
    births = u5.read_roster(path, seed=1, date=DATE).births
    for method in ("cohort", "hazard"):
        assert_allclose(*(u5.rates(b, method=method)[COLUMNS] for b in (births, clean)))


def test_a_kobo_workbook_or_its_two_files_with_dates_of_death(clean, tmp_path):
    mothers = clean.drop_duplicates("mother")[["mother", "cluster", "region"]].set_axis(
        ["_index", "cluster", "commune"], axis=1
    )
    died = (clean.birth_month + clean.age_at_death).map(month_name, na_action="ignore") + "-03"
    children = pd.DataFrame(
        {
            "kids/dob": clean.birth_month.map(month_name) + "-02",
            "kids/dod": died,
            "_parent_index": clean.mother,
        }
    )
    with pd.ExcelWriter(tmp_path / "kobo.xlsx") as book:
        for name, table in (("mothers", mothers[::-1]), ("kids", children)):
            table.to_excel(book, sheet_name=name, index=False)
            table.to_csv(tmp_path / f"{name}.csv", index=False)
    options = {
        "columns": {"birth_date": "dob", "death_date": "dod", "area": "commune"},
        "seed": 1,
        "date": DATE,
    }
    expected = u5.rates(clean.astype({"region": str}), by="region")[COLUMNS]
    for roster in (
        u5.read_roster(tmp_path / "kobo.xlsx", **options),
        u5.read_roster(tmp_path / "mothers.csv", children=tmp_path / "kids.csv", **options),
    ):
        assert_allclose(u5.rates(roster.births, by="area")[COLUMNS], expected)
    with pytest.raises(u5.DataError, match="leaves out the repeat sheet"):
        u5.read_roster(tmp_path / "mothers.csv", **options)


@pytest.mark.parametrize(
    ("answers", "rule", "outcome"),
    [
        ({"birth_month": 13, "alive": "yes"}, "not a month", None),
        ({"alive": "no", "age": 3}, "has an age and no death", None),
        ({"alive": "yes", "died_months": 4}, "has a death and no age", 4),
        ({"alive": "yes", "died_days": 0, "died_months": 0}, "the child is alive", None),
        ({"alive": "no", "age": 1, "died_months": 4}, "the child is dead", 4),
        ({"alive": "yes", "age": 9}, "age does not fit the year of birth", None),
        (
            {"alive": "no", "died_days": 12, "died_months": 11, "died_years": 1},
            "only the largest unit of age is kept",
            12,
        ),
        (
            {"alive": "no", "birth_month": 1, "died_years": 5},
            "after the survey, so moved to its day",
            47,
        ),
        (
            {"alive": "no", "birth_month": 12, "death_year": 2015, "death_month": 2},
            "died before its birth",
            0,
        ),
    ],
)
def test_each_cleaning_rule_is_applied_and_logged(answers, rule, outcome):
    roster = read(**{"birth_year": 2015, "birth_month": 6} | answers)
    assert rule in set(roster.log.rule) and set(roster.log.row) == {1}
    child = roster.births.iloc[0]
    assert child.alive if outcome is None else child.age_at_death == outcome


@pytest.mark.parametrize("stated", [{"died_days": 0, "died_months": 0}, {"died_months": 2}])
def test_two_dates_overrule_an_age_that_contradicts_them(stated):
    roster = read(birth_date="2014-03-10", death_date="2016-08-20", **stated)
    assert roster.births.age_at_death[0] == 29 and roster.log.rule.str.contains("contradicts").any()


def test_a_stated_age_narrows_the_month_of_birth():
    form = pd.DataFrame({"birth_year": [2013] * 200, "age": 4, "alive": "yes"})
    with pytest.warns(u5.DataWarning, match="none of 200 children has died"):
        births = u5.read_roster(form, seed=1, date="2018-06-15").births
    assert set(births.birth_month) == set(range(1362, 1369))
    assert read(birth_year=2014, death_date="2014-12-20", died_days=3).births.birth_month[0] == 1380


def test_children_who_cannot_be_placed_are_left_out_counted_and_logged():
    form = pd.DataFrame(
        {
            "birth_year": [2015, None, 2016, 2014],
            "alive": ["yes", "yes", "no", None],
            "death_year": [None, None, 2012, None],
        }
    )
    with pytest.warns(
        u5.DataWarning, match=r"left out 2 children.*year of birth. \(with 1 death\), 1 "
    ):
        roster = u5.read_roster(form, seed=1, date=DATE)
    assert (
        roster.log.query("now == 'left out'").row.tolist() == [2, 3, 4] and len(roster.births) == 1
    )


def test_imputed_dates_are_possible_and_follow_the_seed():
    form = pd.DataFrame(
        {
            "birth_year": [2018] * 300,
            "alive": "no",
            "death_year": 2018,
            "death_month": [3, None] * 150,
        }
    )
    with pytest.warns(u5.DataWarning, match="100% of its children have died"):
        one, again, other = (u5.read_roster(form, seed=s, date=DATE).births for s in (1, 1, 2))
    assert one.equals(again) and not one.equals(other)
    assert set(one.birth_month[::2]) == {1417, 1418, 1419} and one.reported_age.isna().all()
    assert one.age_at_death_to[::2].round().tolist() == [3] * 150
    assert (one.birth_month + one.age_at_death <= one.interview_month).all()


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({"alive": "3-Talvez"}, "Talvez"),
        ({"alive": 7}, "answer code is unknown"),
        ({"alive": "no"}, "impute_ages=True"),
        ({}, "which children died"),
        ({"death_year": 15, "death_month": 5}, "write it in full"),
    ],
)
def test_bad_answers_are_explained(answers, message):
    with pytest.raises(u5.DataError, match=message):
        read(birth_year=2015, **answers)


def test_the_household_form_is_summed_by_area_with_its_causes():
    form = pd.DataFrame(
        {
            "Commune": ["B", "B", "A", "B"],
            "living": [2, 1, 3, 0],
            "deaths": [0, 2, 1, 2],
            "cause": [None, "Fièvre; mort-né", "fievre", "néonatal"],
        }
    )
    table = u5.read_households(form, {"area": "commune"}).set_index("area")
    wanted = [
        "households",
        "living",
        "deaths",
        "stillbirths",
        "neonatal_deaths",
        "cause: Fièvre",
        "cause: not stated",
    ]
    assert table[wanted].to_numpy().tolist() == [[3, 3, 4, 1, 1, 1, 1], [1, 3, 1, 0, 0, 1, 0]]
    for change, message in (
        ({"deaths": 0}, "more causes"),
        ({"living": -1}, "negative"),
        ({"deaths": [99, 2, 1, 2]}, "too large"),
        ({"stillbirths": 3}, "exceed deaths"),
    ):
        with pytest.raises(u5.DataError, match=message):
            u5.read_households(form.assign(**change))


def test_a_mothers_age_is_not_taken_for_her_first_childs():
    form = {"age": 30, "birth_year_1": 2015, "death_year_1": 2016, "birth_year_2": 2017}
    with pytest.warns(u5.DataWarning, match="were not used: age"):
        assert read(**form).births.alive.tolist() == [False, True]
    with pytest.raises(u5.DataError, match="mother's age would be taken"):
        u5.read_roster(pd.DataFrame([form]), keep=["age"], seed=1, date=DATE)


def test_codes_that_are_one_number_stay_two_areas(tmp_path):
    (tmp_path / "form.csv").write_text("area,birth_year,alive\n1.1,2015,yes\n1.10,2016,yes\n")
    births = u5.read_roster(tmp_path / "form.csv", seed=1, date=DATE).births
    assert births.area.tolist() == ["1.1", "1.10"]
