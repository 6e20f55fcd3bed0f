"""A chapter that is run on a user's files, without its studies, is about those files."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from invented import census, squares
from jupyter_client.manager import start_new_kernel

import underfive as u5
from underfive.builder.cli import main
from underfive.simulate.census import simulate_census
from underfive.simulate.forms import as_roster
from underfive.simulate.misreporting import heap_deaths, omit_deaths

# The quick tests run each chapter once. These run them again, on surveys of a real size.
pytestmark = pytest.mark.slow
PEOPLE = u5.Population(
    u5mr=150, year=1995, regions=[u5.Region("Hill"), u5.Region("Vale", risk=1.5)]
)
BOTH = {"files": "{old: old.csv, new: new.csv}"}
SIZES = {"interviewed": "{old: 6000, new: 9000}", "women": "{old: 1000000, new: 1500000}"}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Surveys of 1997 and 2009. The first lost 40% of its deaths, and the second is heaped."""
    monkeypatch.chdir(tmp_path)
    old, new = (
        u5.simulate_survey(PEOPLE, seed=year, women=women, clusters=80, date=f"{year}-03").births
        for year, women in ((1997, 6000), (2009, 9000))
    )
    omit_deaths(old, 0.4, seed=1).to_csv("old.csv", index=False)
    heap_deaths(new, 0.5, seed=1).to_csv("new.csv", index=False)

    def command(chapter, **parameters):
        """The text of the page's opening, and of all of it."""
        flags = [str(word) for pair in parameters.items() for word in ("-p", *pair)]
        assert main(["run", chapter, "-p", "studies", "false", *flags]) == 0, (
            capsys.readouterr().err
        )
        page = (tmp_path / "results" / f"{chapter}.html").read_text("utf-8")
        page = re.sub(r"<(script|style|pre)\b.*?</\1>", " ", page, flags=re.DOTALL)
        assert not re.search(r"<tr><td>[^<]*</td>(<td[^>]*>–</td>){2,}</tr>", page)
        text = " ".join(re.sub(r"<[^>]+>", " ", page).split())
        assert not re.findall(
            r".{0,50}(?:Simulated\.|Exercise \d|real place|\bnan\b| – ).{0,50}",
            text.partition("How this page")[0],
        )
        assert "was read" in text
        opening = "<h2".join(page.split("<h2")[:2])
        return " ".join(re.sub(r"<[^>]+>", " ", opening).split()), text

    return command


def test_pooling_tests_the_years_shown_and_finds_the_survey_that_lost_deaths(run):
    opening, text = run("pooling", **BOTH, **SIZES)
    assert "The surveys disagree" in opening and "1992-1996" in opening
    assert "After 1996" in opening and "Hill" in text and "The parameter" not in text


def test_pooling_nnmr_takes_fractions_of_deaths(run):
    run("pooling_nnmr", **BOTH, **SIZES, deaths="[[0.5, 10.25, 1], [0, 9.5, 2]]")
    text = Path("results/pooling_nnmr.ipynb").read_text("utf-8")
    # The deaths are 11 and 10.5, among 200 and 400 births, with expansions of 500 and 400.
    assert f">{1000 * 9700 / 260_000:.2f}<" in text and f">{(55 + 26.25) / 2:.2f}<" in text


def test_the_life_table_opens_with_the_files_rate(run):
    opening, _ = run("life_table", births="new.csv")
    rate = u5.rates(u5.read_births("new.csv")).estimate[4]
    assert f"In your file, in the 5 years before the interviews, U5MR was {rate:.1f}" in opening


def test_the_neonatal_check_gives_both_verdicts_by_group_and_compares_surveys(run):
    opening, text = run(
        "neonatal_check", **BOTH, groups="{old: West, new: West}", compare="[old, new]"
    )
    assert "The parameter" not in text
    assert opening.count("By the rule of 20% it is") == 2 and "the surveys disagree" in opening
    assert pd.read_csv("results/neonatal_check_paper_screens.csv").Surveys.tolist() == [2]


@pytest.mark.parametrize(
    ("chapter", "given", "idle"),
    [
        ("neonatal_check", BOTH | {"years": 5}, {"omission": 0, "stillbirths": 5, "replicates": 7}),
        ("life_table", {"births": "new.csv", "count": 2}, {"replicates": 3}),
        ("pooling", BOTH | SIZES, {"design": "malawi", "replicates": 3}),
        ("census_imputation", {"census": "census.csv"}, {"fraction": 0.1, "replicates": 3}),
        ("heaping_simulation", {"births": "new.csv"}, {"workers": 1, "cluster": "unreached"}),
    ],
)
def test_a_parameter_of_the_simulations_is_named_as_unused(run, chapter, given, idle):
    census().to_csv("census.csv", index=False)
    named = re.findall(r"The parameter (.+?) was not used", run(chapter, **given, **idle)[1])
    assert set(re.findall(r"\w+", " ".join(named))) - {"and"} == set(idle)


def test_heaping_is_found_in_the_survey_that_has_it(run):
    opening, _ = run("heap_index", **BOTH)
    assert re.findall(r"reads as ([a-z ]+?) \.", opening) == ["no clear heaping", "heaping"]
    assert "In your file, IMR runs from" in run("heaping_simulation", births="new.csv")[0]


@pytest.mark.parametrize("date", ["", "2015-09"])
def test_a_census_has_its_own_date_or_none(run, date):
    census().assign(PERWT=1, district=lambda t: t.index % 3).to_csv("census.csv", index=False)
    opening, _ = run(
        "census_imputation", census="census.csv", donors="new.csv", date=date, family="west"
    )
    assert ("2010-2014" if date else "five years before the census") in opening
    assert "2007" not in opening and "taken as a sample" in opening and "West family" in opening
    assert pd.read_csv("results/census_imputation_brass_areas.csv").district.nunique() == 3


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (
            lambda w: w.assign(children_dead=w.children_dead.mask(w.age // 5 == 6, 0)),
            "no dead child",
        ),
        (lambda women: women[women.age < 30], "give no estimate here"),
    ],
)
def test_brass_says_why_a_census_gives_no_estimate(run, change, said):
    women = simulate_census(PEOPLE, seed=1, women=6000, date="2008-06").women
    change(women.assign(district=women.index % 3)).to_csv("census.csv", index=False)
    opening, page = run("brass", census="census.csv")
    assert said in opening and "families agree best" not in page
    assert pd.read_csv("results/brass_areas.csv").district.nunique() == 3


def test_a_roster_with_steps_is_judged_against_its_control(run):
    forms = []
    for number, (area, step, level) in enumerate(
        [
            ("Côte", "finale", 60),
            ("Côte", "initiale", 200),
            ("Témoin", "initiale", 200),
            ("Témoin", "finale", 200),
        ]
    ):
        date = "2020-06" if step == "finale" else "2013-06"
        births = u5.simulate_survey(
            u5.Population(u5mr=level),
            seed=number,
            women=1500,
            clusters=30,
            date=date,
            fieldwork_months=1,
        ).births
        forms.append(
            as_roster(births, seed=1).assign(area=area, step=step, interview_date=f"{date}-20")
        )
    pd.concat(forms).to_csv("roster.csv", index=False)
    opening, text = run("field_surveys", roster="roster.csv", control="témoin", design_effect=2)
    assert (
        "Judged by the ratio of the two changes, the result against the control is a fall"
        in opening
    )
    assert "initiale to finale" in opening and "design_effect=2 was not used" in text


def test_jupyterlab_skips_the_studies_too():
    manager, kernel = start_new_kernel()
    try:
        kernel.execute_interactive(
            "from underfive.book import show; show.start(False)", timeout=120
        )
        replies = []
        for code in ("# Study\n1 / 0", "1 / 0"):
            replies.append(kernel.execute_interactive(code, timeout=60)["content"]["status"])
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)
    assert replies == ["ok", "error"]


def test_small_areas_takes_births_or_published_rates_and_maps_them(run, tmp_path):
    (tmp_path / "map.json").write_text(json.dumps(squares(["HILL", "vale"])))
    opening, text = run("small_areas", files="new.csv", boundaries="map.json", threshold=150)
    assert "in 2006-2008" in opening and "over 90% (Vale)" in opening and "How map.json" in text
    rates = pd.read_csv("results/small_areas_direct.csv").rename(columns={"region": "Zone"})
    rates[["Zone", "period", "estimate", "se"]].to_excel("rates.xlsx", index=False)
    assert (
        "over 90% (Vale)"
        in run("small_areas", estimates="rates.xlsx", area="Zone", threshold=150)[0]
    )


def test_the_survey_report_draws_the_users_map(run, tmp_path):
    (tmp_path / "map.json").write_text(json.dumps(squares(["Hill", "Vale", "Lake"])))
    assert main(["report", "new.csv", "-p", "boundaries", "map.json"]) == 0
    assert (tmp_path / "results" / "survey_report_map.png").read_bytes().startswith(b"\x89PNG")


def test_a_note_that_the_lesson_raised_first_is_on_the_page_once(run):
    births = u5.simulate_survey(PEOPLE, seed=1, women=3000).births
    spared = births.alive & (births.cluster % 2 == 0)
    births.assign(kind=spared.map({True: "spared", False: "other"})).to_csv("a.csv", index=False)
    _, text = run("risk_factors", births="a.csv", factors="[sex, kind]")
    assert text.count("Nobody died where kind is spared") == 1 and "Warning" not in text
