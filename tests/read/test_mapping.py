"""The workbook of a reading: how it is drafted, corrected and given back."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from invented import quietly

import underfive as u5
from underfive.builder.cli import main
from underfive.datasets.content import ROOT
from underfive.datasets.published import published
from underfive.read.kinds.recognise import kind_of
from underfive.read.workbook.draft import draft
from underfive.read.workbook.load import load_reading
from underfive.read.workbook.write import save_draft, workbook

TEMPLATES = ROOT / "data" / "templates"
READERS = {
    "households": u5.read_households,
    "roster": lambda path, **options: u5.read_roster(path, seed=1, **options).births,
    "census": u5.read_census,
}
FORM = pd.DataFrame(
    {"wiilal": 1, "gabdho": 1, "dhimasho": [1] * 60 + [0] * 1440, "magac": "Amina Warsame"}
)
ROLES = {"wiilal": "living", "gabdho": "living", "dhimasho": "deaths"}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


DEATHS = {"recall_months": "12", "deaths_include_stillbirths": "yes"}


def edit(source, target="reading.xlsx", **sheets):
    """Fill in the yellow cells of each sheet, by the cell that names their row."""
    book = openpyxl.load_workbook(source)
    for sheet, values in sheets.items():
        key = 1 if sheet == "Answers" else 0
        for row in book[sheet].iter_rows(min_row=2):
            row[key + 1].value = values.get(row[key].value, row[key + 1].value)
    book.save(target)
    return target


def drafted(path, kind="", **options):
    return io.BytesIO(workbook(draft(str(path), kind, {}, [], options)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", READERS)
@pytest.mark.slow
def test_nonsense_headings_and_answers_change_no_result(kind, seed):
    rng, table = np.random.default_rng(seed), pd.read_csv(TEMPLATES / f"{kind}.csv")

    def nonsense(words):
        return {word: "".join(rng.choice([*"qxzkwжщλ"], 9)) for word in words}

    known = draft(
        str(TEMPLATES / f"{kind}.csv"), kind, {}, ["district"] if kind == "census" else [], {}
    ).reading
    text = table.select_dtypes("str")
    text = text.drop(columns=["interview_date", "design_effect"], errors="ignore")
    headings, answers = nonsense(table), nonsense(text.stack().dropna().unique())
    table.replace(answers).rename(columns=headings).to_csv("x.csv", index=False)
    roles = {headings[heading.column]: heading.role for heading in known.columns}
    first = edit(drafted("x.csv"), Columns=roles)
    assert kind_of("x.csv", mapping=first) == kind
    meanings = {answers[a]: meaning for own in known.answers.values() for a, meaning in own.items()}
    book = edit(drafted("x.csv", kind, mapping=first), Answers=meanings, Assumptions=DEATHS)
    found = quietly(READERS[kind], "x.csv", mapping=book)
    expected = quietly(
        READERS[kind], table, **({"columns": {"area": "district"}} if kind == "census" else {})
    )
    assert "question" not in set(u5.reading_account(found).part)
    back = {new: old for old, new in answers.items()}
    found = (
        found.astype(object)
        .replace(back)
        .rename(columns={f"cause: {n}": f"cause: {o}" for n, o in back.items()})
    )
    if kind == "census":  # Its rows are in the order of their areas' names.
        found = found.sort_values("area", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(
        found, expected.astype(object), check_like=True, check_dtype=False
    )


@pytest.mark.slow
def test_an_unknown_file_gets_a_workbook_which_is_never_replaced_once_edited(capsys):
    FORM.to_excel("form.xlsx", index=False)
    assert main(["report", "form.xlsx"]) == 1
    said = capsys.readouterr().err
    assert "underfive report form.xlsx results/reading.xlsx" in said and "{" not in said
    book = edit(
        "results/reading.xlsx",
        "results/reading.xlsx",
        Columns=ROLES,
        Assumptions=DEATHS | {"recall_months": 24},
    )
    edited = Path(book).read_bytes()
    FORM.assign(cusub=FORM.index % 2).to_excel("form.xlsx", index=False)
    assert main(["report", "form.xlsx", book]) == 1 and "cusub" in capsys.readouterr().err
    second = edit("results/reading-2.xlsx", "results/reading-2.xlsx", Columns={"cusub": "ignore"})
    assert main(["report", "form.xlsx", second]) == 0
    page = Path("results/field_surveys.html").read_text("utf-8")
    assert "last 24 months" in page and 'href="field_surveys_results.xlsx"' in page
    rate = pd.read_csv("results/field_surveys_rates.csv").estimate[0]
    assert rate == pytest.approx(1000 * (1 - np.exp(-5 * 60 / 6030)))
    assert Path(book).read_bytes() == edited
    assert load_reading(book).roles.items() <= load_reading(second).roles.items()
    assert [path.name for path in Path("results").rglob("*memba*")] == ["field_surveys_memba.csv"]
    assert Path("results/book_examples/field_surveys_memba.csv").is_file()


def test_a_draft_decides_nothing_that_we_could_not_ask_about():
    form = FORM.assign(nooc=pd.Series(["x"] * 20), sabab=pd.Series(["dhicis", "Malaria"] * 30))
    form.to_csv("a.csv", index=False)
    first = edit(drafted("a.csv"), Columns=ROLES | {"sabab": "cause"}, Assumptions=DEATHS)
    with pytest.warns(u5.DataWarning, match="dhicis"):
        u5.read_households("a.csv", mapping=first)
    second = edit(drafted("a.csv", "households", mapping=first))
    with pytest.warns(u5.DataWarning, match="no meaning to the answer 'dhicis' for"):
        u5.read_households("a.csv", mapping=second)


def test_a_status_can_mean_a_stillbirth_and_an_age_can_be_in_weeks():
    rows = pd.DataFrame(
        {"birth_date": "2019-03-02", "xaal": ["nool", "dhintay", "dhicis"], "hooyo": 7}
    )
    rows = rows.assign(age_at_death=[None, 2, None], age_at_death_unit=[None, "toddobaad", None])
    answers = {
        "alive": {"nool": "yes", "dhintay": "no", "dhicis": "stillbirth"},
        "age_at_death_unit": {"toddobaad": "weeks"},
    }
    read = quietly(
        u5.read_roster,
        rows,
        {"alive": "xaal", "mother": "hooyo"},
        seed=1,
        date="2020-06-15",
        answers=answers,
    )
    assert read.tally.values.tolist() == [[1, 1, 1, 1]] and read.births.reported_age[1] == 14


@pytest.mark.slow
def test_totals_by_area_take_their_date_from_the_workbook():
    totals = published("malawi_2008_census").iloc[:, :4]
    pd.concat(totals.assign(district=name) for name in "AB").to_csv("t.csv", index=False)
    book = edit(
        io.BytesIO(workbook(draft("t.csv", "totals", {}, ["district"], {}))),
        Assumptions={"census_date": "2008-06"},
    )
    assert main(["report", "t.csv", book]) == 0
    page = Path("results/brass.html").read_text("utf-8")
    assert "<strong>152.8 (152.4 to 153.1)</strong> per 1,000 around 2001" in " ".join(page.split())
    assert set(pd.read_csv("results/brass_areas.csv").district) == {"A", "B"}


def test_an_unedited_draft_is_replaced(tmp_path):
    FORM.to_csv("a.csv", index=False)
    one, other = (draft("a.csv", "", {}, [], {}, {"control": control}) for control in ("x", "y"))
    assert save_draft(one, tmp_path, None) == save_draft(other, tmp_path, None)
    assert load_reading("reading.xlsx").assumptions["control"] == "y"


def test_the_workbook_holds_no_record_and_no_formula():
    causes = [f"Fever of Amina {n}" for n in range(57)] + ["=1+1"] * 3
    form = FORM.rename(columns={"wiilal": "living", "dhimasho": "deaths", "gabdho": "=A1"})
    form.assign(cause=pd.Series(causes)).to_csv("a.csv", index=False)
    book = openpyxl.load_workbook(drafted("a.csv", "households"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {"=A1", "=1+1"} <= {cell.value for cell in cells}
    assert not [cell.value for cell in cells if cell.data_type == "f" or "Amina" in str(cell.value)]
    assert (
        "Amina"
        not in quietly(
            u5.read_households, form.assign(cause=pd.Series(causes).str.replace("Fever", "Qandho"))
        ).attrs["account"]
    )
    assert book["Columns"].data_validations.count == 2 * 5  # for a role and a unit


def test_a_workbook_of_version_one_opens_and_a_later_one_is_refused():
    stored = load_reading(Path(__file__).parents[1] / "released" / "reading-1.xlsx")
    assert stored.roles == {
        "living": ["wiilal", "gabdho"],
        "deaths": ["dhimasho"],
        "cause": ["sabab"],
    }
    assert (
        stored.answers["cause"]["dhicis"] == "stillbirth"
        and stored.assumptions["recall_months"] == 24
    )
    book = openpyxl.load_workbook(Path(__file__).parents[1] / "released" / "reading-1.xlsx")
    book["About"]["B1"] = 4
    book.save("later.xlsx")
    with pytest.raises(u5.DataError, match="version 4"):
        load_reading("later.xlsx")


def test_python_can_say_what_the_workbook_says():
    parts = {
        "Hore": FORM.assign(sabab=pd.Series(["dhicis"] * 10)),
        "Dambe": FORM[20:].assign(sabab=pd.Series("dhicis", [20])),
    }
    with pd.ExcelWriter("x.xlsx") as book:
        for name, part in (parts | {"Fiiro": pd.DataFrame({"a": [1, 2]})}).items():
            part.to_excel(book, sheet_name=name, index=False)
    said = {"Hore": "step", "Dambe": "step", "Fiiro": "ignore"}
    first = edit(
        drafted("x.xlsx"),
        Columns=ROLES | {"sabab": "cause"},
        Sheets=said,
        Assumptions={"order": "Dambe; Hore"} | DEATHS,
    )
    mapping = edit(drafted("x.xlsx", "households", mapping=first), Answers={"dhicis": "stillbirth"})
    columns = {
        "living": ["wiilal", "gabdho"],
        "deaths": "dhimasho",
        "cause": "sabab",
        "ignore": ["magac"],
    }
    counts = u5.read_households(
        "x.xlsx",
        columns,
        sheets=said,
        order=["Dambe", "Hore"],
        recall_months=12,
        deaths_include_stillbirths=True,
        answers={"cause": {"dhicis": "stillbirth"}},
    )
    assert counts[["step", "living", "deaths", "stillbirths"]].values.tolist() == [
        ["Hore", 3000, 60, 10],
        ["Dambe", 2960, 40, 1],
    ]
    from_book = u5.read_households("x.xlsx", mapping=mapping)
    assert from_book.equals(counts) and from_book.attrs["steps"] == ["Dambe", "Hore"]


def test_births_take_a_workbook_with_only_its_sheet_of_columns():
    births = pd.read_csv(TEMPLATES / "births.csv")
    births.add_prefix("q_").to_csv("x.csv", index=False)
    roles = pd.DataFrame({"Column": "q_" + births.columns, "Role": births.columns})
    roles.to_excel("reading.xlsx", sheet_name="Columns", index=False)
    assert u5.read_births("x.csv", mapping="reading.xlsx").equals(u5.read_births(births))
    assert kind_of("x.csv", mapping="reading.xlsx") == "births"
