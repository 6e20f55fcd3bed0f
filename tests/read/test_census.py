import layouts
import numpy as np
import pandas as pd
import pyreadstat
import pytest

import underfive as u5
from underfive.read.kinds.recognise import kind_of


@pytest.fixture
def extract(survey):
    women = survey.women
    return pd.DataFrame(
        {
            "AGE": women.age,
            "SEX": 2,
            "CHBORN": women.children_born,
            "CHSURV": women.children_born - women.children_dead,
            "PERWT": 10.0,
            "area": women.region.astype(str),
        }
    )


@pytest.mark.parametrize("suffix", layouts.FORMATS)
def test_every_format_streams_to_the_same_counts(extract, tmp_path, monkeypatch, suffix):
    whole = u5.read_census(extract, keep=["area"])
    monkeypatch.setattr("underfive.files.formats.CHUNK_ROWS", 700)
    pd.testing.assert_frame_equal(
        u5.read_census(layouts.save(extract, tmp_path, suffix), keep=["area"]), whole
    )
    assert (whole.women.sum(), whole.women @ whole.children_born) == (
        30_000,
        10 * extract.CHBORN.sum(),
    )


def test_a_counted_table_and_our_own_result_are_read_back(extract):
    whole = u5.read_census(extract)
    counted = extract.value_counts().reset_index(name="n")
    for again in (u5.read_census(counted, {"women": "n"}), u5.read_census(whole)):
        pd.testing.assert_frame_equal(again, whole)


def test_missing_codes_are_counted_by_age_and_never_summed():
    rows = [
        (22, 2, 2, 1),
        (23, 2, 98, 98),
        (17, 2, 99, 99),
        (18, 2, 0, 99),
        (31, 2, 3, 98),
        (32, 2, 2, 3),
        (16, 2, 14, 0),
    ]
    rows += [(30, 1, 99, 99), (999, 2, 1, 0), (8, 2, 99, 99)]
    people = pd.DataFrame(rows, columns=["AGE", "SEX", "CHBORN", "CHDEAD"])
    with pytest.warns(u5.DataWarning) as notes:
        census = u5.read_census(people)
    text = " ".join(str(note.message) for note in notes)
    for part in (
        "1 people who are not recorded as female, 1 women of unknown age, 1 women under 15",
        "children born not stated for 2 women (1 aged 15-19, 1 aged 20-24)",
        "children dead not stated for 1 woman (1 aged 30-34)",
        "more dead or alive than born for 1 woman",
        "too many children for her age for 1 woman",
    ):
        assert part in text
    assert census.women.sum() == 7 and census.query("problem == ''").children_born.tolist() == [
        0,
        2,
    ]
    with pytest.warns(u5.DataWarning):
        assert (
            u5.read_census(people, blank_is_childless=True).query("children_born == 0").women.sum()
            == 2
        )


def test_top_coded_survivors_are_not_taken_for_deaths(extract):
    large = pd.DataFrame(
        {"AGE": 45, "SEX": 2, "CHBORN": np.repeat([15, 17], 6), "CHSURV": 13, "PERWT": 10.0}
    )
    with pytest.warns(u5.DataWarning, match=r"top-coded for 12 women \(12 aged 45-49\)"):
        u5.read_census(pd.concat([extract[extract.CHSURV < 13], large]))


def test_an_ever_married_sample_is_reported(extract):
    with pytest.warns(u5.DataWarning, match="Does it hold all women"):
        u5.read_census(extract[extract.CHBORN > 0].sample(frac=2, replace=True, random_state=1))


def test_a_missing_column_is_named(extract):
    with pytest.raises(u5.DataError, match="no column for children_dead or children_alive"):
        u5.read_census(extract.drop(columns="CHSURV"))


@pytest.mark.parametrize("names", [{"WB4": "age"}, {"WB2": "age", "WB1Y": "year", "WB4": "school"}])
def test_a_mics_womens_file_is_a_census(names, tmp_path):
    age = 15 + np.arange(1400) % 35
    born = (age - 15 + np.arange(1400) % 3) // 5
    dead = (born > 0) & (np.arange(1400) % 4 == 0)
    values = {"age": age, "year": 2019 - age, "school": 2}
    women = pd.DataFrame({name: values[what] for name, what in names.items()})
    women = women.assign(CEB=born, CSURV=born - dead, CDEAD=dead, wmweight=0.5 + age % 2)
    pyreadstat.write_sav(women.astype(float), path := str(tmp_path / "wm.sav"))
    counted = u5.read_census(path)
    assert counted.women @ counted.children_dead == pytest.approx(women.wmweight @ dead)
    assert kind_of(path) == "census"


@pytest.mark.parametrize("share", [1, 0.3])
@pytest.mark.parametrize(
    ("role", "option"),
    [("children_dead", "blank_is_zero"), ("children_born", "blank_is_childless")],
)
def test_blanks_that_stand_for_zero_are_refused_until_the_user_says(role, option, share):
    women = u5.simulate_survey(seed=1, women=10_000).women[
        ["age", "children_born", "children_dead"]
    ]
    some = np.random.default_rng(1).random(len(women)) < share
    blanked = women.assign(**{role: women[role].mask((women[role] == 0) & some)})
    with pytest.raises(u5.DataError, match=f"{option}=True.*{option}=False"):
        u5.read_census(blanked)
    assert u5.read_census(blanked, **{option: True}).equals(u5.read_census(women))
    for table, said in (
        (blanked, False),
        (women.assign(**{role: women[role][women.index % 15 > 0]}), None),
    ):
        with pytest.warns(u5.DataWarning) as notes:
            u5.read_census(table, **{option: said})
        assert "not stated for" in str(notes[0].message)
