"""What one reader notices or obeys, the others do too."""

import uuid
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from invented import FIVE, census, quietly, recode, row, squares

import underfive as u5

RECODE = recode(3000)
NAMES = ["birth_month", "interview_month", "age_at_death", "weight", "cluster"]
PLAIN = RECODE[["b3", "v008", "b7", "v005", "v021"]].set_axis(NAMES, axis=1)
PREGNANCIES = RECODE.assign(p32=1)
ROSTER = pd.DataFrame(
    {
        "birth_year": 1900 + (RECODE.b3 - 1) // 12,
        "birth_month": 1 + (RECODE.b3 - 1) % 12,
        "alive": RECODE.b5,
        "died_months": RECODE.b7,
        "cluster": RECODE.v021,
        "interview_date": "2015-06-28",
    }
)
FORM = pd.DataFrame({"living": 1 + np.arange(3000) % 2, "deaths": 1 * (np.arange(3000) % 50 == 0)})
WOMEN = census(3000).set_axis(["age", "weight", "children_born", "children_alive"], axis=1)
RECODED = WOMEN.set_axis(["v012", "v005", "v201", "v218"], axis=1).assign(v005=1e6)
KEYS = [str(uuid.uuid5(uuid.NAMESPACE_OID, str(number))) for number in range(3000)]


def roster(table, columns=None, **options):
    return u5.read_roster(table, columns, seed=1, **options).births


def said(reader, table, *columns, **options):
    """The questions and notes, or else the refusal."""
    try:
        account = u5.reading_account(quietly(reader, table, *columns, **options))
    except u5.DataError as error:
        return str(error)
    return " ".join(account.detail[account.part.isin(["question", "note"])])


OWN_LAYOUTS = [
    (u5.read_births, PLAIN),
    (roster, ROSTER),
    (u5.read_households, FORM),
    (u5.read_census, WOMEN),
]


@pytest.mark.parametrize(("reader", "table"), OWN_LAYOUTS)
@pytest.mark.parametrize(("key", "copies"), [("KEY", 1), ("_uuid", 900), ("kennung", 3000)])
def test_a_form_that_was_sent_twice_is_noticed(reader, table, key, copies):
    once = table.assign(**{key: [*KEYS[:-1], None]})
    assert "twice" not in said(reader, once)
    assert "twice" in said(reader, pd.concat([once, once[:copies]]))


def test_children_who_share_their_mothers_key_are_no_copies():
    assert not said(u5.read_births, PLAIN.assign(_uuid=KEYS[:1500] * 2))


@pytest.mark.parametrize(
    ("reader", "table"),
    [
        (u5.read_census, RECODED.assign(v008=[1326, 1386] * 1500)),
        (u5.read_pregnancies, PREGNANCIES.assign(v008=[1386, 1446] * 1500)),
        (u5.read_households, FORM.assign(_submission_time=["2018-06-05", "2021-06-05"] * 1500)),
    ],
)
def test_two_rounds_are_noticed(reader, table):
    assert "over a year apart" in said(reader, table)
    assert "over a year apart" not in said(reader, table[::2])


@pytest.mark.parametrize(
    ("reader", "table"),
    [
        (roster, ROSTER[ROSTER.alive == 1]),
        (u5.read_pregnancies, PREGNANCIES[PREGNANCIES.b5 == 1]),
        (u5.read_households, FORM.assign(deaths=0)),
        (u5.read_census, WOMEN.assign(children_alive=WOMEN.children_born)),
    ],
)
def test_a_file_with_no_deaths_is_questioned(reader, table):
    assert "has died" in said(reader, table)


def test_a_failed_lookup_is_a_question_and_other_errors_are_refused_in_any_language():
    failed = FORM.astype(object).mask(FORM == 0, "#N/A")
    assert "column deaths: the error #N/A" in said(u5.read_households, failed)
    for error, problem in (("#N/A", "blank"), ("#VALEUR!", "error"), ("#¿NOMBRE?", "error")):
        with pytest.raises(u5.DataError, match=problem):
            quietly(u5.read_households, FORM.assign(area=[error, *["Hill"] * 2999]))


@pytest.mark.parametrize("name", ["died_months", "age_at_death"])
def test_labels_of_ages_outrank_their_codes_in_a_roster(name, tmp_path):
    codes = np.digitize(RECODE.b7, [0, 1, 12, 60]) + 0 * RECODE.b7
    table, path = ROSTER.drop(columns="died_months").assign(**{name: codes}), tmp_path / "a.dta"

    def labelled(*labels):
        pyreadstat.write_dta(table, path, variable_value_labels={name: dict(enumerate(labels, 1))})
        return path

    births = quietly(roster, labelled("<1m", "1–11m", "1-4 years", "5+ years"))
    assert set(births.age_at_death.dropna()) == {0, 1, 12, 60}
    assert (births.age_at_death == 0).sum() == (RECODE.b7 == 0).sum()
    assert "not understood" in said(roster, labelled("mchanga", "mdogo", "mtoto", "mkubwa"))
    with pytest.raises(u5.DataError, match="Recode"):
        roster(labelled("neonatal", "post-neonatal", "child", "older"))


def test_the_advice_on_rejected_forms_keeps_all_the_others():
    form = FORM.assign(ReviewState=np.repeat(["rejected", "approved", "edited", None], 750))
    assert "['approved', 'edited', '']" in said(u5.read_households, form)
    kept = u5.read_households(form, where={"ReviewState": ["approved", "edited", ""]})
    assert kept.households[0] == 2250
    misspelt = {"ReviewState": ["aproved", ""]}
    assert "no row has 'aproved'" in said(u5.read_households, form, where=misspelt)


def test_the_all_women_factor_needs_no_other_column():
    scaled = quietly(u5.read_census, RECODED.assign(awfactt=125))
    assert scaled.women.sum() == 1.25 * len(RECODED)
    assert not said(u5.read_census, RECODED.assign(awfactt=100, v020=0))
    assert u5.read_births(RECODE.assign(awfactt=125)).ever_married.all()


def test_a_named_column_outranks_another_way_to_give_the_same_fact():
    births = u5.read_births(RECODE.assign(day="2017-06-15"), {"interview_date": "day"})
    assert births.attrs["fieldwork"] == "2017-06 to 2017-06"
    women = RECODED.assign(CHDEAD=0, boys=WOMEN.children_born.clip(upper=1), girls=np.nan)
    named = {"sons_dead": "boys", "daughters_dead": "girls"}
    counted = u5.read_census(women, named, blank_is_zero=True)
    assert counted.women @ counted.children_dead == women.boys.sum()


@pytest.mark.parametrize(
    ("reader", "table", "option"),
    [
        (u5.read_births, RECODE, {"day_first": True}),
        (u5.read_births, RECODE, {"answers": {"sex": {"a": "male"}}}),
        (
            u5.read_households,
            FORM.assign(cause=np.where(FORM.deaths, "stillbirth", None)),
            {"deaths_include_stillbirths": False},
        ),
        (u5.read_census, WOMEN, {"blank_is_zero": True}),
    ],
)
def test_an_option_that_had_no_effect_is_named(reader, table, option):
    assert f"{next(iter(option))}= was not used" in said(reader, table, **option)


def test_a_roster_scales_implied_decimals_and_kobos_bare_choices_are_no_children():
    choices = {f"cause/{n}": RECODE.b7 * 0 + (n == 2) for n in (1, 2, 3)}
    births = quietly(roster, ROSTER.assign(weight=1_500_000, _uuid=KEYS, **choices))
    assert births.weight.sum() == 1.5 * len(ROSTER)
    right = row(u5.rates(quietly(roster, ROSTER), FIVE)).estimate
    assert row(u5.rates(births, FIVE)).estimate == pytest.approx(right)


def test_of_a_download_the_womens_own_file_is_taken_and_a_second_survey_is_named(tmp_path):
    def download(**members):
        with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as archive:
            for name, table in members.items():
                archive.writestr(f"{name}.csv", table.to_csv(index=False))
        return path

    couples, children = RECODED[::3].assign(mv012=40), RECODED.assign(b3=1300, v206=0, v207=0)
    whole = download(XXCR81FL=couples, XXIR81FL=RECODED, XXKR81FL=children)
    assert u5.read_census(whole).records.sum() == len(RECODED)
    assert "partners" in said(u5.read_census, couples)
    two = download(XXBR61FL=RECODE, XXKR81FL=RECODE[:900])
    assert "several surveys" in said(u5.read_births, two)


def test_a_map_is_named_by_the_column_that_tells_its_areas_apart():
    def areas(names, **more):
        features = squares(names)["features"]
        own = [f | {"properties": {"ADM2": f["properties"]["name"]} | more} for f in features]
        return {"type": "FeatureCollection", "features": own}

    assert list(u5.read_boundaries(areas("abc", DHSREGEN="NULL", region="N")).shapes) == [*"abc"]
    merged = u5.read_boundaries(areas(["UpperHill", "Lake"]), crosswalk={"Upper Hill": "Lake"})
    assert list(merged.shapes) == ["Lake"]
    nepali = u5.read_boundaries(areas(["a", "b"]))
    nepali.other_names["own"] = ["कोशी", "काशी"]
    assert list(quietly(nepali.named_as, ["काशी", "कोशी"]).shapes) == ["कोशी", "काशी"]


def test_rounds_that_are_kept_apart_raise_no_question():
    both = RECODED.assign(v008=[1326, 1386] * 1500).eval("interview_month = v008")
    assert u5.read_census(both, keep=["interview_month"]).interview_month.nunique() == 2
    assert u5.read_census(both, keep=["v008"]).v008.nunique() == 2


@pytest.mark.parametrize("reader", [u5.read_births, roster])
def test_births_and_rosters_read_ages_alike(reader):
    ages = [
        None,
        "3 days",
        "2 weeks",
        "5 hours",
        "2 mois",
        "1 año y 5 meses",
        "1.5 years",
        "1-11 months",
    ]
    table = pd.DataFrame(
        {"birth_date": "2010-03-04", "interview_date": "2015-06-28", "age_at_death": ages}
    )
    births = quietly(reader, table)
    assert births.age_at_death[1:].tolist() == [0, 0, 0, 2, 17, 18, 1]
    assert births.reported_age[1:4].tolist() == [3, 14, 0] and births.age_at_death_to[7] == 12
