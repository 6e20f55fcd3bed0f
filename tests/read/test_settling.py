"""What cannot be is refused, what no file can tell is asked, and there is always a way on."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from invented import FIVE, quietly, recode

import underfive as u5
from underfive.book.box import require_settled
from underfive.field.analysis import analyse
from underfive.read.kinds.field.households import read_form
from underfive.read.kinds.recognise import ROLES
from underfive.read.workbook.draft import draft
from underfive.read.workbook.roles import OFFERED
from underfive.read.workbook.write import workbook

FORM = pd.DataFrame({"living": 1 + np.arange(3000) % 2, "deaths": 1 * (np.arange(3000) % 30 == 0)})
TOTALS = pd.DataFrame({"age": [f"{a}-{a + 4}" for a in range(15, 50, 5)], "women": 900})
TOTALS = TOTALS.assign(children_born=range(200, 5800, 800), children_dead=range(20, 580, 80))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def is_settled(table):
    return u5.reading_account(table).set_index("item").detail["reading"] == "settled"


def all_confirmed(path, kind):
    book = openpyxl.load_workbook(io.BytesIO(workbook(draft(path, kind, {}, [], {}))))
    for row in book["Questions"].iter_rows(min_row=2):
        row[1].value = "That is so"
    book.save("reading.xlsx")
    return "reading.xlsx"


@pytest.mark.parametrize(
    "heading", ["Deaths <1", "deaths 1-4", "deaths (%)", "infant/deaths", "deaths2"]
)
def test_a_heading_counts_only_when_it_is_whole(heading):
    try:
        counts = quietly(u5.read_households, FORM.rename(columns={"deaths": heading}))
    except u5.DataError as error:
        assert "no column for" in str(error)
    else:
        with pytest.raises(u5.DataError, match="provisional"):
            require_settled(counts)


def test_deaths_under_another_heading_have_no_default():
    form, columns = FORM.rename(columns={"deaths": "lost"}), {"deaths": "lost"}
    said = {"recall_months": 24, "deaths_include_stillbirths": False}
    for options in ({}, *({name: value} for name, value in said.items())):
        assert not is_settled(quietly(u5.read_households, form, columns, **options))
    assert is_settled(u5.read_households(form, columns, **said))


@pytest.mark.parametrize(
    ("table", "finding"),
    [
        (FORM.assign(deaths=FORM.deaths.mask(FORM.index < 3, 9)), "has the count 9"),
        (FORM.assign(living=FORM.living.mask(FORM.index < 3, 9)), "has the count 9"),
        (pd.DataFrame({"area": [*"abc"], "living": 2500, "deaths": [40, 999, 31]}), "count 999"),
        (FORM.assign(living=FORM.living + 2, deaths=0), "has died"),
        (pd.DataFrame({"area": [*"abc"], "living": [300, 250, 550], "deaths": [6, 4, 10]}), "sums"),
    ],
)
def test_what_cannot_be_is_refused_unless_the_user_says_that_it_is_so(table, finding):
    table.to_csv("f.csv", index=False)
    with pytest.raises(u5.DataError, match=finding):
        u5.read_households("f.csv")
    confirmed = quietly(u5.read_households, "f.csv", mapping=all_confirmed("f.csv", "households"))
    assert is_settled(confirmed) and confirmed.deaths.sum() == table.deaths.sum()


def test_a_programmes_file_has_a_way_on_too():
    pd.concat([recode(3000), recode(3000, 2, interview=1330)]).to_csv("f.csv", index=False)
    with pytest.raises(u5.DataError, match="rounds"):
        u5.read_births("f.csv")
    assert len(quietly(u5.read_births, "f.csv", mapping=all_confirmed("f.csv", "births"))) == 6000


def test_surveys_that_a_column_names_are_not_read_as_one():
    both = pd.concat([recode(2000, n).assign(SurveyId=f"AA{n}DHS") for n in (1, 2)])
    with pytest.raises(u5.DataError, match="SurveyId"):
        u5.read_births(both)
    assert len(u5.read_births(both, where={"SurveyId": "AA1DHS"})) == 2000


def test_rows_with_a_code_for_no_answer_are_left_out():
    form = FORM.assign(deaths=FORM.deaths.mask(FORM.index.isin([1, 3]), 9))
    counts = quietly(u5.read_households, form, answers={"deaths": {9: "no answer"}})
    assert counts[["living", "deaths"]].values.tolist() == [[4496, 100]]


def test_deaths_at_five_or_over_are_set_aside_with_their_causes():
    dead = FORM.index[FORM.deaths > 0]
    form = FORM.assign(died_years=pd.Series([0, 1, 7, 12] * 25, dead))
    form["cause"] = pd.Series(["fever", "fever", "accident", "fever"] * 25, dead)
    counts = quietly(u5.read_households, form)
    assert (counts.deaths[0], counts["cause: fever"][0]) == (50, 50) and is_settled(counts)


def export(children, mothers=600):
    women = pd.DataFrame({"KEY": [f"uuid:{n}" for n in range(mothers)], "children_born": 3})
    women = women.assign(cluster=women.index % 30, interview_date="2022-06-15")
    with zipfile.ZipFile("form.zip", "w") as archive:
        archive.writestr("form.csv", women.to_csv(index=False))
        archive.writestr("form-child.csv", children.to_csv(index=False))
    return "form.zip"


def test_a_history_that_lacks_its_births_is_refused_and_ordinary_ones_pass():
    rng, number = np.random.default_rng(1), np.arange(1800)
    children = pd.DataFrame({"PARENT_KEY": [f"uuid:{n // 3}" for n in number]})
    children = children.assign(
        birth_year=rng.integers(2003, 2021, 1800), birth_month=1 + number % 12
    )
    children["died_months"] = np.where(
        rng.random(1800) < 0.1, rng.choice([0, 0, 3, 9, 14], 1800), np.nan
    )
    for lacking in (children[children.died_months.isna() | (number % 2 == 0)], children[150:]):
        with pytest.raises(u5.DataError, match="that its mothers say they had"):
            u5.read_roster(export(lacking), seed=1)
    in_groups = children.assign(PARENT_KEY=children.PARENT_KEY + "/outer[1]/inner")
    for sound in (children.drop([5, 50, 500]), children[children.birth_year > 2016], in_groups):
        births = quietly(u5.read_roster, export(sound), seed=1).births
        assert len(births) == len(sound) and is_settled(births)
    with pytest.raises(u5.DataError, match="mothers' table is absent"):
        u5.read_roster(children, seed=1, date="2022-06-15")


@pytest.mark.parametrize(
    ("rows", "cause", "template"),
    [
        (
            [["Province", 2003, 2008], ["a", 127, 107], ["b", 106, 89]],
            "years across",
            "regional_rates",
        ),
        (
            [
                list(TOTALS),
                *[
                    [n, 1, 9, 1] if r == 0 else list(TOTALS.iloc[r - 1])
                    for n in ("Town", "Hills")
                    for r in range(8)
                ],
            ],
            "areas among",
            "census_totals",
        ),
        (
            [
                ["area", "living", None, "deaths", None],
                [None, "boys", "girls", "boys", "girls"],
                *[["a", 1, 2, 0, 1]] * 30,
            ],
            "two rows",
            "counts",
        ),
        (
            [
                ["mother", "born", "well"],
                *[[None if n % 3 else f"m{n}", f"2015-03-{1 + n}", "y"] for n in range(24)],
            ],
            "written once",
            "births",
        ),
    ],
)
def test_a_shape_that_cannot_be_read_names_its_cause_and_its_template(rows, cause, template):
    pd.DataFrame(rows).to_csv("f.csv", index=False, header=False)
    reader = {"counts": u5.read_households, "census_totals": u5.brass}.get(template, u5.read_births)
    with pytest.raises(u5.DataError, match=f"{cause}.*template {template}"):
        reader("f.csv")


@pytest.mark.parametrize("kind", OFFERED)
def test_the_workbook_offers_only_roles_that_the_reader_has(kind):
    assert OFFERED[kind].keys() <= ROLES[kind].keys()


def test_births_take_every_meaning_that_the_workbook_offers():
    table = pd.DataFrame(
        {"birth_date": "2010-03", "interview_date": "2015-06", "cluster": [1, 2] * 3}
    )
    table = table.assign(alive=[*"abccde"], age_at_death=["x", 2, None, None, None, 3], weight=1)
    table["age_at_death_unit"] = [None, "s", None, None, None, "j"]
    answers = {
        "alive": {"a": "yes", "b": "no", "c": "stillbirth", "d": "no answer", "e": "no answer"},
        "age_at_death": {"x": "no"},
        "age_at_death_unit": {"s": "weeks", "j": "days"},
    }
    births = quietly(u5.read_births, table, answers=answers)
    assert births.alive.tolist() == [True, False, False] and births.reported_age[1:].tolist() == [
        14,
        3,
    ]


@pytest.mark.parametrize(
    ("mark", "shift", "born", "interview"),
    [
        ("ET", 92, "KIDDOBCMC", "INTDATECMC_ET"),
        ("NP", -681, "KIDDOBCMC", "INTDATECMC_NP"),
        ("ET", 92, "KIDDOBCMC_ET", "INTDATECMC"),
    ],
)
def test_ipums_dates_in_two_calendars_are_put_into_one(mark, shift, born, interview):
    made = recode(3000)
    extract = pd.DataFrame(
        {"KIDALIVE": made.b5, "KIDAGEDIEDIMP": made.b7.fillna(999), "PERWEIGHT": 1.0}
    )
    extract = extract.assign(IDHSPSU=made.v021, INTDATECMC=np.nan)
    for name, months in ((born, made.b3), (interview, made.v008)):
        extract[name] = months - shift * name.endswith(mark)
    births = quietly(u5.read_births, extract)
    assert births.birth_month.equals(made.b3) and births.interview_month.equals(made.v008)


def test_a_hidden_sheet_is_called_hidden():
    with pd.ExcelWriter("f.xlsx", engine="openpyxl") as book:
        FORM.to_excel(book, sheet_name="Form", index=False)
        pd.DataFrame({"a": [1], "b": [2]}).to_excel(book, sheet_name="Old", index=False)
        book.sheets["Old"].sheet_state = "hidden"
    with pytest.warns(u5.DataWarning, match="Old .which is hidden"):
        u5.read_households("f.xlsx")


def test_a_design_effect_scales_every_variance():
    table = quietly(u5.read_births, recode(5000)).drop(columns="cluster")
    one, two = (u5.rates(u5.read_births(table, design_effect=d), FIVE) for d in ("full count", 2))
    assert np.allclose(two.se**2, 2 * one.se**2) and two.estimate.equals(one.estimate)


def test_counts_get_a_rate_for_all_areas_and_no_verdict_until_the_design_is_stated():
    counts = pd.DataFrame({"area": [*"aabb"], "step": ["before", "after"] * 2, "living": 3000})
    counts = counts.assign(deaths=[120, 50, 90, 40], weight=[1, 1, 3, 3])
    unsaid, said = (
        analyse(read_form(table), "", {"design_effect": None})
        for table in (counts, counts.assign(design_effect="full count"))
    )
    assert unsaid.rates.lower.isna().all() and set(unsaid.changes.verdict) == {"cannot be told"}
    assert unsaid.rates.estimate.equals(said.rates.estimate) and set(said.changes.verdict) == {
        "a fall"
    }
    whole = u5.five_year_extrapolation(3000 + 9000, 120 + 270).estimate[0]
    assert said.changes.set_index("area").before["All areas"] == pytest.approx(whole)
