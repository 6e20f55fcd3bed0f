import re

import layouts
import openpyxl
import pytest

import underfive as u5
from underfive.builder.cli import main
from underfive.datasets.content import ROOT
from underfive.datasets.published import published
from underfive.read.kinds.recognise import kind_of

TEMPLATES = ROOT / "data" / "templates"
KINDS = {
    "births.csv": "births",
    "census.csv": "census",
    "census_totals.csv": "totals",
    "national_rates.csv": "estimates",
    "regional_rates.csv": "estimates",
    "counts.csv": "households",
    "households.csv": "households",
    "kobo.xlsx": "roster",
    "roster.csv": "roster",
}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_template_and_layout_is_recognised(small, tmp_path):
    assert {path.name: kind_of(str(path)) for path in TEMPLATES.iterdir()} == KINDS
    for layout in layouts.LAYOUTS.values():
        assert kind_of(str(layouts.save(layout(small), tmp_path, "csv"))) == "births"


@pytest.mark.cold
def test_a_births_file_gives_a_page_without_code_a_workbook_and_figures(tmp_path):
    assert main(["report", str(TEMPLATES / "births.csv")]) == 0
    page = (tmp_path / "results" / "survey_report.html").read_text("utf-8")
    assert "<details" not in page and re.search("<h2.*?>(.*?)<", page)[1] == "Summary"
    book = openpyxl.load_workbook("results/survey_report_tables.xlsx")
    national = u5.rates(u5.read_births(TEMPLATES / "births.csv")).estimate[4]
    assert book["Early childhood mortality"]["F4"].value == round(national, 1)
    assert {"By demographic risk", "Perinatal mortality", "Births by year"} < set(book.sheetnames)
    assert len(list((tmp_path / "results").glob("*.png"))) == 3


@pytest.mark.slow
def test_published_totals_get_brass_alone(tmp_path):
    published("malawi_2008_census").iloc[:, :4].to_csv("totals.csv", index=False)
    assert main(["report", "totals.csv", "-p", "date", "2008-06"]) == 0
    page = (tmp_path / "results" / "brass.html").read_text("utf-8")
    # Moultrie and others print 0.1528, at 2001.7.
    assert "<strong>152.8 (152.2 to 153.3)</strong> per 1,000 around 2001" in " ".join(page.split())


def test_what_is_missing_comes_as_a_whole_command(small, tmp_path, capsys):
    for name in ("a.csv", "b.csv"):
        small.to_csv(name, index=False)
    assert main(["report", "a.csv", "b.csv", "-p", "country", "Mali"]) == 1
    wanted = 'report a.csv b.csv -p country Mali -p interviewed "{a.csv: NUMBER, b.csv: NUMBER}"'
    assert wanted in capsys.readouterr().err
    (tmp_path / "other.csv").write_text("item,price\ntea,3\n")
    assert main(["report", "other.csv"]) == 1
    assert capsys.readouterr().err.count("\n  - ") == 6
