"""What a workbook of format 2 can say, in one round and in any order of its rows."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from invented import census, quietly

import underfive as u5
from underfive.builder.cli import main
from underfive.read.workbook.draft import draft
from underfive.read.workbook.load import load_reading

RNG = np.random.default_rng(1)
FORM = pd.DataFrame({"cluster": np.arange(900) % 30, "interview_date": "2023-06-15"})
CHILDREN = [("cluster", "cluster"), ("interview_date", "interview_date")]
for child, year, risk, died in (("eldest", 2014, 0.2, "Months"), ("youngest", 2020, 0.05, "Age")):
    FORM[f"Year {child}"] = year + RNG.integers(0, 2, 900)
    FORM[f"{died} {child}"] = np.where(
        RNG.random(900) < risk, RNG.random(900) ** 2 * 12 // 1, np.nan
    )
    CHILDREN += [(f"Year {child}", "birth_year", child), (f"{died} {child}", "died_months", child)]
COUNTS = pd.DataFrame({"area": ["Hill", "Coast"], "Living baseline": [6000, 5000]})
COUNTS = COUNTS.assign(**{"Living endline": [6200, 5100], "Deaths baseline": [150, 130]})
COUNTS["Deaths endline"] = [100, 125]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


DEATHS = {"recall_months": 12, "deaths_include_stillbirths": True}


def saved(columns, answers=(), version=2, above=(), assumptions=()):
    book = openpyxl.Workbook()
    book.active.title = "Columns"
    for row in [*above, ("Column", "Role", "Child", "Step", "Unit"), *columns]:
        book.active.append(row)
    sheet = book.create_sheet("Answers")
    for row in [("Role", "Answer", "Meaning", "Column"), *answers]:
        sheet.append(row)
    sheet = book.create_sheet("Assumptions")
    for row in [("Assumption", "Value"), *assumptions]:
        sheet.append(row)
    book.create_sheet("About").append(("Format version", str(version)))
    book.save("reading.xlsx")
    return "reading.xlsx"


def questions(table):
    return " ".join(u5.reading_account(table).query("part == 'question'").detail)


def roster(book):
    return quietly(u5.read_roster, FORM, mapping=book, seed=1).births


@pytest.mark.parametrize("named", [True, False])
def test_sorting_the_workbook_swaps_no_children(named):
    rows = sorted(row if named else row[:2] for row in CHILDREN)
    births = roster(saved(rows))
    eldest = births.birth_month < (2018 - 1900) * 12
    assert (~births.alive[eldest]).sum() == FORM["Months eldest"].count() and not questions(births)


def test_format_one_keeps_its_order_and_asks_if_that_is_not_the_files():
    rows = [row[:2] for row in CHILDREN]
    assert not questions(roster(saved(rows, version=1)))
    assert "Was it sorted" in questions(roster(saved(sorted(rows), version=1)))


def test_a_role_may_be_asked_of_only_the_second_child():
    births = roster(saved([*CHILDREN[:3], ("Months eldest", "ignore"), *CHILDREN[4:]]))
    assert (births.birth_month[~births.alive] > (2018 - 1900) * 12).all()
    assert (~births.alive).sum() == FORM["Age youngest"].count()


def test_columns_for_each_step_are_stacked_and_not_added():
    rows = [(name, name.split()[0], None, name.partition(" ")[2]) for name in COUNTS]
    counts = u5.read_households(COUNTS, mapping=saved(sorted(rows), assumptions=DEATHS.items()))
    assert counts[["area", "step", "living", "deaths"]].values.tolist() == [
        ["Hill", "baseline", 6000, 150],
        ["Coast", "baseline", 5000, 130],
        ["Hill", "endline", 6200, 100],
        ["Coast", "endline", 5100, 125],
    ]
    COUNTS.to_csv("a.csv", index=False)
    again = draft("a.csv", "households", {}, [], {"mapping": "reading.xlsx"}).reading
    assert u5.read_households(COUNTS, mapping=again).equals(counts)
    added = quietly(u5.read_households, COUNTS, mapping=saved([row[:2] for row in rows]))
    assert "named like different surveys" in questions(added)


def test_a_unit_and_a_code_for_unknown():
    table = pd.DataFrame({"dob": "2015-01-01", "umri": [None, 3, 400, 888], "ziara": "2023-06-15"})
    rows = [("dob", "birth_date"), ("umri", "age_at_death", None, None, "days")]
    book = saved([*rows, ("ziara", "interview_date")], [(None, "888", "no answer", "umri")])
    births = quietly(u5.read_births, table, mapping=book, impute_seed=1)
    assert births.alive.tolist() == [True, False, False, False]
    assert births.age_at_death[1:3].tolist() == [0, 13] and births.age_at_death[3] in (0, 13)
    with pytest.raises(u5.DataError, match="cannot take"):
        load_reading(saved([("dob", "birth_date", None, None, "days")]))


def test_children_born_are_those_at_home_away_and_dead():
    women = pd.DataFrame({"age": np.arange(15, 50), "home": 2, "away": 1, "dead": 1})
    rows = [("age", "age"), ("home", "children_alive"), ("away", "children_alive")]
    book = saved([*rows, ("dead", "children_dead")], above=[("Checked in June",)])
    counted = u5.read_census(women, mapping=book)
    assert set(counted.children_born) == {4} and set(counted.children_dead) == {1}


def test_a_whole_name_is_no_stem_of_a_numbered_one():
    table = pd.DataFrame({"living": [6000], "lost": [150], "lost_13": [170]})
    assert quietly(u5.read_households, table, {"deaths": "lost"}).deaths.tolist() == [150]


def test_the_first_draft_lists_answers_and_no_names():
    table = pd.DataFrame(
        {"hali": ["hai"] * 90 + ["amekufa"] * 10, "jina": [f"Amina {n}" for n in range(100)]}
    )
    table.assign(mwaka=1990 + table.index % 30).to_csv("a.csv", index=False)
    assert draft("a.csv", "", {}, [], {}).reading.unassigned == {"hali": ["hai", "amekufa"]}


def test_a_draft_shows_only_the_meanings_that_were_used():
    table = pd.DataFrame({"birth_date": "2020-01-01", "age_at_death": None, "sex": [1, 2]})
    table.assign(interview_date="2023-06-15").to_csv("a.csv", index=False)
    assert set(draft("a.csv", "births", {}, [], {}).reading.answers["sex"].values()) == {
        "as written"
    }
    assert draft("a.csv", "roster", {}, [], {}).reading.answers["sex"] == {
        "1": "male",
        "2": "female",
    }


@pytest.mark.slow
def test_a_table_of_rates_is_read_in_one_round(capsys):
    rows = [(r, f"{y}-{y + 4}", 150 - y % 100 * 4, 8.5) for r in "ABCD" for y in (2000, 2005, 2010)]
    table = pd.DataFrame(rows, columns=["Wilaya", "Kipindi", "Kiwango", "Kosa"])
    table.to_csv("a.csv", index=False)
    main(["report", "a.csv"])
    assert "underfive report a.csv results/reading.xlsx" in capsys.readouterr().err
    book = openpyxl.load_workbook("results/reading.xlsx")
    for number, role in enumerate(["region", "period", "estimate", "se"], start=2):
        book["Columns"].cell(number, 2).value = role
    book.save("mine.xlsx")
    assert main(["report", "a.csv", "mine.xlsx"]) == 0
    assert "The reading of a.csv is settled." in capsys.readouterr().out


@pytest.mark.slow
def test_a_page_and_the_terminal_open_with_the_box(capsys, tmp_path):
    women = census(3000).set_axis(["age", "weight", "CEB", "children_dead"], axis=1)
    women["children_dead"] = women.CEB - women.children_dead
    lost = women.index[women.children_dead > 0][::5]
    women.assign(CEB=women.CEB.mask(women.index.isin(lost))).to_csv("a.csv", index=False)
    assert main(["report", "a.csv"]) == 1 and "CEB as children_born" in capsys.readouterr().err
    assert main(["report", "a.csv", "results/reading.xlsx"]) == 0
    deaths, gone = women.children_dead.sum(), women.children_dead[lost].sum()
    page = (tmp_path / "results" / "brass.html").read_text("utf-8")
    for text in (capsys.readouterr().out, page.partition("</h1>")[2][:700]):
        assert "a.csv is settled" in text
        assert f"{deaths:,} in the file, {deaths - gone:,} used. Set aside: {gone:,}" in text


@pytest.mark.slow
def test_rare_free_text_is_in_no_output(tmp_path):
    causes = ["malaria"] * 12 + ["diarrhoea"] * 12 + ["stillborn says Amina", "premature, Amina"]
    form = pd.DataFrame({"living": 2, "cause": causes + [None] * 474})
    form.assign(deaths=form.cause.notna() * 1).to_csv("a.csv", index=False)
    assert main(["report", "a.csv"]) == 1
    assert main(["report", "a.csv", "-p", "reading", "{stillbirth_answers: []}"]) == 0
    texts = [
        p.read_text("utf-8")
        for p in tmp_path.glob("results/*")
        if p.suffix in (".html", ".csv", ".ipynb")
    ]
    for path in tmp_path.glob("results/*.xlsx"):
        texts.append(str([list(sheet.values) for sheet in openpyxl.load_workbook(path)]))
    assert sum("diarrhoea" in text for text in texts) >= 4
    assert not any("Amina" in text for text in texts)


def test_a_step_that_is_left_blank_is_refused():
    rows = [(name, name.split()[0], None, name.partition(" ")[2]) for name in COUNTS]
    with pytest.raises(u5.DataError, match="give a Step to Deaths endline"):
        u5.read_households(COUNTS, mapping=saved([*rows[:-1], rows[-1][:2]]))


def test_a_stored_workbook_of_format_two_opens():
    stored = load_reading(Path(__file__).parents[1] / "released" / "reading-2.xlsx")
    assert stored.roles["deaths"] == ["vifo kabla", "vifo baada"]
    assert [heading.step for heading in stored.columns[1:3]] == ["kabla", "kabla"]
    assert stored.columns[-1][:3] == ("umri", "died_days", "1")
    assert stored.answers["died_days"] == {"888": "no answer"}
