"""The calculations of `your_country`, for every country in the UN's file."""

import re

import pandas as pd
import pytest

import underfive as u5
from underfive.book import country_page
from underfive.book.answer import Answer
from underfive.book.phrases import rate
from underfive.builder.chapters import chapters
from underfive.builder.cli import main
from underfive.core.errors import held_warnings
from underfive.datasets.evidence import UN_SERIES, un_series
from underfive.datasets.population import yearly_births

pytestmark = pytest.mark.slow


def test_every_country_gets_an_answer_that_leads_with_the_uns_level(need):
    need(*chapters()["atlas"].all_open_data())
    crises, old = set(), set()
    for country, rows in un_series(sexes=True).groupby("country"):
        with held_warnings():
            answer = Answer(u5.forecast(rows, births=yearly_births(country)), rows)
        ahead, sentences = answer.ahead, answer.sentences()
        assert ahead.estimate.between(ahead.lower, ahead.upper).all() and len(ahead) == 40, country
        assert f"{rate(answer.curve('U5MR', 'Total').estimate.iloc[-1])} children" in sentences[0]
        assert "target of 25" in sentences[1] and "target of 12" in sentences[2]
        assert not re.search(r"\bnan\b", answer.as_html(), re.I), country
        crises |= set() if "chance" in sentences[1] else {country}
        old |= {country} if "over ten years" in answer.caution() else set()
    assert crises == {"Libya", "State of Palestine", "The Republic of Türkiye"}
    assert {"Somalia", "South Sudan"} < old and "Norway" not in old


def test_no_saved_table_has_a_chance_that_the_page_withholds(need, tmp_path, monkeypatch):
    need(*chapters()["your_country"].all_open_data())
    monkeypatch.chdir(tmp_path)
    page = page_for(tmp_path, "-p", "country", "Libya", "-p", "sex", "Male")
    assert "boys</strong> die" in page and "if the crisis ends" in page
    for path in tmp_path.glob("results/*.csv"):
        assert pd.read_csv(path).filter(like="p_target").isna().all(axis=None)
    forecast = pd.read_excel(
        "results/your_country_results.xlsx", "Forecast", header=2, engine="calamine"
    )
    assert set(forecast["Chance of the target (%)"]) == {"–"} and len(forecast) == 40
    assert {path.stem for path in tmp_path.glob("results/*.svg")} == {
        f"your_country_{name}" for name in ("answer", "trend", "sources")
    }


def page_for(tmp_path, *flags):
    assert main(["run", "your_country", "-p", "studies", "false", *flags]) == 0
    return (tmp_path / "results/your_country.html").read_text("utf-8")


def test_the_page_has_its_countrys_name_and_tells_the_congos_apart(need, tmp_path, monkeypatch):
    need(UN_SERIES)
    monkeypatch.chdir(tmp_path)
    page = page_for(tmp_path, "-p", "country", "Congo")
    assert "<title>Congo</title>" in page and "not for Democratic Republic of the Congo" in page
    assert page.index("Findings") < page.index("About this chapter")


def test_points_that_the_un_excluded_or_adjusted_are_counted_apart():
    rows = pd.DataFrame(
        {
            "reference_date": [2000, 2000, 2005, 2010],
            "adjustment": ["MM adjusted", "", "", ""],
            "included": pd.array([True, False, False, True], "boolean"),
        }
    )
    table = country_page.source_table(rows.assign(survey="A", indicator="U5MR", kind="other"))
    assert table.values.tolist() == [["A", "other", 2, 1, "MM adjusted"]]


def test_a_report_takes_reading_options_and_girls_by_any_label(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = pd.DataFrame({"SurveyYear": [2004, 2009, 2014], "Value": [100, 80, 60]}).assign(
        CountryName="<b>Aland</b>",
        Indicator="Under-five mortality rate",
        ByVariableLabel="Five years",
    )
    rows = rows.assign(CILow=rows.Value - 8, CIHigh=rows.Value + 8)
    rows.to_csv("all.csv", index=False)
    assert main(["report", "all.csv", "-p", "reading", "{where: {SurveyYear: [2009, 2014]}}"]) == 0
    assert set(pd.read_csv("results/your_country_distances.csv").survey) == {"DHS 2009", "DHS 2014"}
    assert "<b>Aland" not in (tmp_path / "results/your_country.html").read_text("utf-8")

    drawn = u5.simulate_survey(seed=1, date="2020-06")
    drawn.women.to_csv("census.csv", index=False)
    assert main(["report", "all.csv", "census.csv", "-p", "date", "2020-06", "--out", "b"]) == 0
    assert pd.read_csv("b/your_country_sources.csv").set_index("source").used["Your census"] == 5

    rows.assign(CharacteristicCategory="Sex", CharacteristicLabel="Female").to_csv("girls.csv")
    drawn.births.assign(sex=drawn.births.sex.str.upper()).to_csv("births.csv", index=False)
    assert main(["report", "girls.csv", "births.csv", "--out", "c"]) == 0
    assert pd.read_csv("c/your_country_both_rates.csv").period.max() > 2025


def test_a_survey_that_is_published_already_is_not_counted_twice(need, tmp_path, monkeypatch):
    need(UN_SERIES)
    monkeypatch.chdir(tmp_path)
    for year, said in ((2016, "Survey 2016</strong>, and replaces it"), (2024, "taken to be new")):
        u5.simulate_survey(seed=1, date=f"{year}-06").births.to_csv("mine.csv", index=False)
        flags = ["-p", "country", "nepal", "-p", "births", "mine.csv", "-p", "studies", "false"]
        assert main(["run", "your_country", *flags]) == 0
        assert said in (tmp_path / "results/your_country.html").read_text("utf-8")
