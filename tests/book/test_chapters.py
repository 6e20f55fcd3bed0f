"""Every chapter runs under other parameters, and every method chapter on a user's files."""

import ast
import io
import json
import re
import zipfile

import layouts
import nbformat
import openpyxl
import pandas as pd
import pytest
from invented import quietly, squares
from nbformat.v4 import new_output

import underfive as u5
from underfive.builder.chapters import Chapter, chapters
from underfive.builder.cli import main
from underfive.datasets.content import ROOT
from underfive.datasets.published import published
from underfive.simulate.forms import as_roster

TEMPLATES = ROOT / "data" / "templates"
SIZES = "{old: 3000, new: 3000}"
TWO = {
    "files": "{old: old.dta, new: new.sav}",
    "interviewed": SIZES,
    "women": "{old: 1000000, new: 1200000}",
}
OTHER = {
    "introduction": {"countries": "[Chad, Peru]"},
    "atlas": {"target": 20},
    "life_table": {
        "births": "old.dta",
        "method": "hazard",
        "variance": "stratified",
        "years": 4,
        "count": 1,
        "by": "[region, v001]",
        "replicates": 2,
    },
    "risk_factors": {
        "births": "old.dta",
        "factors": "[region, sex, wealth, order_group]",
        "baselines": "{sex: female}",
        "years": 5,
        "replicates": 2,
    },
    "brass": {
        "census": TEMPLATES / "census.csv",
        "date": "2018-12",
        "family": "west",
        "standard": "{1: 0.05, 2: 0.06, 3: 0.065, 5: 0.07, 10: 0.075, 15: 0.08, 20: 0.09}",
        "replicates": 2,
    },
    "validation": {"length": 10},
    "field_surveys": {
        "counts": TEMPLATES / "counts.csv",
        "control": "made-up coast",
        "interval": "wald",
        "design_effect": 2,
        "replicates": 2,
    },
    "pooling": TWO
    | {
        "design": "malawi",
        "length": 3,
        "method": "cohort",
        "factors": "effective",
        "whole_windows": "true",
        "reference": "reference.csv",
        "region": 2,
        "boundaries": "map.geojson",
        "replicates": 2,
    },
    "pooling_nnmr": TWO
    | {
        "deaths": "[[0, 3, 1], [2, 9, 0], [1, 1, 1]]",
        "births": "[[5, 90, 5], [9, 200, 9], [4, 50, 4]]",
        "expansion": "[10, 20, 30]",
        "factors": "[1, 2, 3]",
    },
    "pooling_evidence": {"factors": "inverse_variance", "recall": 25, "seed": 2},
    "small_areas": {
        "files": "[old.dta, new.sav]",
        "boundaries": "map.geojson",
        "crosswalk": "{1: 1}",
        "benchmark": "nation.csv",
        "survey_effects": "true",
        "indicator": "imr",
        "length": 5,
        "replicates": 2,
    },
    "small_areas_evidence": {"prior": "li2019", "recall": 10},
    "neonatal_check": {
        "files": "new.sav",
        "k": "estimate",
        "screen": 95,
        "years": 5,
        "replicates": 2,
    },
    "neonatal_evidence": {"sex": "female", "form": "m", "relative_se": 0.2},
    "heap_index": {
        "files": "[old.dta, new.sav]",
        "age": 7,
        "unit": "days",
        "definition": "curtis",
        "share": 0.4,
    },
    "heaping_evidence": {"design_effect": 1.5},
    "heaping_simulation": {
        "births": "new.sav",
        "curves": "[[15, 2.1]]",
        "sizes": 200,
        "shares": 0.3,
        "age": 6,
        "ranges": "[[3, 14]]",
        "periods": 2,
        "replicates": 3,
        "workers": 1,
    },
    "census_imputation": {
        "census": TEMPLATES / "census.csv",
        "donors": "new.sav",
        "date": "2018-12",
        "years": 5,
        "imputations": 2,
        "replicates": 2,
    },
    "census_evidence": {"splits": 2, "family": "west"},
    "national_trend": {
        "estimates": "nation.csv",
        "columns": "{period: year}",
        "until": 2020,
        "level": 0.8,
        "replicates": 2,
    },
    "national_trend_evidence": {"hidden_from": 2005, "on_track": 0.8},
    "your_country": {
        "country": "SÉNÉGAL",
        "indicator": "nmr",
        "births": "new.sav",
        "census": TEMPLATES / "census.csv",
        "date": "2018-12",
        "leave_out": "[world fertility survey 1978]",
    },
    "pooling_paper": {"seed": 2},
    "imputation_paper": {"seed": 2},
    "neonatal_paper": {"years": 5},
    "heaping_paper": {"replicates": 2},
    "survey_report": {"births": "bare.csv", "reading": "{date: 2015-12}"},
}
METHOD_CHAPTERS = [
    name for name, c in chapters().items() if "studies" in c.parameters() and not c.all_open_data()
]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(chapter, **parameters):
        flags = [str(word) for name, value in parameters.items() for word in ("-p", name, value)]
        assert main(["run", chapter, *flags]) == 0, capsys.readouterr().err
        return (tmp_path / "results" / f"{chapter}.html").read_text("utf-8")

    return command


def test_every_chapter_has_other_parameters_and_explains_each():
    assert (
        set(OTHER)
        == set(chapters())
        == {path.stem for path in (ROOT / "notebooks").glob("*.ipynb")}
    )
    assert all(p.meaning for chapter in chapters().values() for p in chapter.parameters().values())


def test_the_examples_in_parameter_comments_are_python():
    meanings = " ".join(p.meaning for c in chapters().values() for p in c.parameters().values())
    examples = re.findall(r"\{(?:[^{}]|\{[^{}]*\})*\}|\[[^]]*\]", meanings)
    assert len(examples) > 20 and all(ast.literal_eval(example) for example in examples)


@pytest.mark.slow
@pytest.mark.parametrize("name", METHOD_CHAPTERS)
def test_the_lines_for_a_readers_own_file_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file, year in (("MWBR7ADT.ZIP", 2015), ("SNBR61DT.ZIP", 2010), ("SNBR7ZDT.ZIP", 2017)):
        births = u5.simulate_survey(seed=year, women=3000, clusters=60, date=f"{year}-06").births
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("births.csv", births.to_csv(index=False))
    with zipfile.ZipFile("regions.zip", "w") as archive:
        archive.writestr("map.geojson", json.dumps(squares(births.region.unique())))
    pd.read_csv(TEMPLATES / "households.csv").to_excel("households.xlsx", index=False)
    (tmp_path / "census.csv").write_bytes((TEMPLATES / "census.csv").read_bytes())
    text = "\n".join(cell.source for cell in chapters()[name].read().cells)
    *lines, last = re.search(r"```python\n(.*?)\n```", text, re.DOTALL)[1].splitlines()
    quietly(exec, "\n".join([*lines, f"result = {last}"]), names := {})
    assert names["result"].select_dtypes("number").notna().any(axis=None)


def results_of(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return [o.data["text/plain"] for o in outputs if o.output_type == "execute_result"]


def records_shown(path, name):
    """Results that have a column of a respondent's record, other than the made-up examples."""
    column = (
        r"\b(\w+_month|\w*age_at_death|alive|mother|cluster|children_born|reported_age|caseid)\b"
    )
    examples = results_of(chapters()[name].read())
    return [
        text
        for text in results_of(Chapter(path).read())
        if re.search(column, text) and text not in examples
    ]


def test_a_cell_that_shows_rows_would_be_noticed(tmp_path, small):
    notebook = chapters()["heap_index"].read()
    rows = new_output("execute_result", {"text/plain": repr(small.head())})
    notebook.cells[1].outputs = [rows]
    nbformat.write(notebook, tmp_path / "rows.ipynb")
    assert len(records_shown(tmp_path / "rows.ipynb", "heap_index")) == 1


WITH_STUDIES = [name for name, c in chapters().items() if "studies" in c.parameters()]


@pytest.mark.parametrize(
    ("name", "studies"),
    [(name, False) for name in METHOD_CHAPTERS]
    + [pytest.param(name, True, marks=pytest.mark.slow) for name in OTHER],
)
def test_a_chapter_runs_under_other_parameters(name, studies, run, need, tmp_path):
    need(*chapters()[name].all_open_data())
    old, new = (
        u5.simulate_survey(seed=y, women=3000, clusters=60, date=f"{y}-06").births
        for y in (2010, 2015)
    )
    layouts.save(layouts.dhs(old), tmp_path, "dta").rename("old.dta")
    layouts.save(layouts.mics6(new), tmp_path, "sav").rename("new.sav")
    recent = new[new.birth_month > 1335]
    recent[["birth_month", "alive", "age_at_death"]].to_csv("bare.csv", index=False)
    (tmp_path / "reference.csv").write_text("region,year,estimate\n1,2000,120\n1,2010,110\n")
    (tmp_path / "map.geojson").write_text(json.dumps(squares([1, 2, 3, 4, 5])))
    pd.DataFrame({"year": range(1990, 2016), "estimate": 90, "se": 5}).to_csv(
        "nation.csv", index=False
    )
    page = run(name, **OTHER[name], **({"studies": studies} if name in WITH_STUDIES else {}))
    shown = re.sub(r"<(script|style|pre)\b.*?</\1>|<[^>]+>", " ", page, flags=re.DOTALL)
    assert not re.findall(r".{0,60}(?:\bnan\b|Warning\().{0,60}", shown)
    files = re.findall(r"\w+\.(?:csv|dta|sav)", str(OTHER[name]))
    assert all(f"SHA-256 of {file}" in page for file in files) and "Made by underfive" in page
    assert list((tmp_path / "results").glob("*.csv"))
    assert records_shown(tmp_path / "results" / f"{name}.ipynb", name) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"), [("life_table", {"studies": "false"}), ("survey_report", {})]
)
def test_a_run_on_the_model_data_gives_the_published_tables(name, options, run, need):
    page = run(name, births=need("dhs_model_births.rda")[0], **options)
    national = pd.read_csv(f"results/{name}_{'rates' if name == 'life_table' else 'national'}.csv")
    ours = pd.concat([national.assign(group="all"), pd.read_csv(f"results/{name}_groups.csv")])
    both = published("dhs_model_tables").merge(ours, on=["group", "period", "indicator"])
    assert len(both) == 35 and "150 (137 to 164)" in page
    assert (
        (both.estimate_x - both.estimate_y)
        .abs()
        .lt(both.se_x.isna().map({True: 0.5, False: 5e-4}))
        .all()
    )


@pytest.mark.slow
def test_a_roster_workbook_gives_a_page_and_a_workbook_in_which_names_stay_text(run, tmp_path):
    names = ["=1+1", "<b>x</b>"]
    people = u5.Population(regions=[u5.Region(name) for name in names])
    births = u5.simulate_survey(
        people, seed=1, women=600, clusters=20, date="2018-12", fieldwork_months=1
    ).births
    form = as_roster(births, seed=1, blank=0.05).rename(columns={"area": "commune"})
    form.to_excel(
        "roster.xlsx",
        index=False,
        engine="xlsxwriter",
        engine_kwargs={"options": {"strings_to_formulas": False}},
    )
    page = run(
        "field_surveys", roster="roster.xlsx", date="2018-12-16", area="commune", studies="false"
    )
    assert "<b>x</b>" not in page and ">&lt;b&gt;x&lt;/b&gt;</td>" in page and ">=1+1</td>" in page
    assert set(pd.read_csv("results/field_surveys_rates.csv").area) == {
        "'=1+1",
        "<b>x</b>",
        "All areas",
    }
    content = io.BytesIO((tmp_path / "results" / "field_surveys_results.xlsx").read_bytes())
    book = openpyxl.load_workbook(content)
    assert set(names) < {cell.value for cell in book["Rates"]["A"]}
    log = pd.read_csv("results/field_surveys_cleaning_log.csv")
    assert len(log) > 50 and "field_surveys_cleaning_log.csv" in page and "is private" in page
    assert not any("was" in row for sheet in book for row in sheet.values)
    with zipfile.ZipFile(content) as archive:
        assert not any(b"<f>" in archive.read(part) for part in archive.namelist())


@pytest.mark.slow
def test_the_household_template_gives_rates_and_causes(run):
    run("field_surveys", households=TEMPLATES / "households.csv", studies="false")
    assert pd.read_csv("results/field_surveys_causes.csv").groupby(
        "area"
    ).share.sum().tolist() == pytest.approx([1, 1, 1])
