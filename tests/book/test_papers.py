"""The papers' pages on folders of simulated surveys, saved as DHS, MICS and IPUMS ship theirs."""

import re
import shutil
import zipfile

import layouts
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy import stats

import underfive as u5
from underfive.book import exhibits as bases
from underfive.builder.chapters import chapters
from underfive.builder.cli import main
from underfive.builder.execute import about, outputs
from underfive.builder.exhibit_list import exhibit_tables, exhibits
from underfive.datasets.published import published
from underfive.read.folder import Survey, read_folder
from underfive.simulate.census import simulate_census
from underfive.simulate.designs import series
from underfive.simulate.misreporting import heap_deaths

PRINTED = {
    "pooling_paper": [*(f"Figure {n}" for n in range(1, 18)), *(f"Table {n}" for n in range(1, 5))],
    "imputation_paper": ["Table 1", *(f"Figure {n}{part}" for n in "123" for part in "ab")],
    "neonatal_paper": ["Table 1", "Figure 1", "Figure 2"],
    "heaping_paper": ["Table 1", "Table 2"],
}


def drawn(date, people=None, women=2500):
    seed = int(date.replace("-", ""))
    options = {"seed": seed, "women": women, "clusters": 110, "date": date, "fieldwork_months": 2}
    return u5.simulate_survey(people or u5.Population(), **options).births


def region_labels(births):
    return {n: name.lower() for n, name in enumerate(births.region.cat.categories, start=1)}


def as_dhs(births, code, path, districts="v024"):
    """A ZIP of a Stata file and its companions. The regions may be in a column of its own."""
    table = layouts.dhs(births).assign(v000=f"{code}6")
    table = table.assign(v024=1).assign(**{districts: table.v024})
    inner = path.with_name("inner.dta")
    pyreadstat.write_dta(table, inner, variable_value_labels={districts: region_labels(births)})
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(inner, "XXBR61FL.DTA")
        archive.writestr("XXBR61FL.DO", "label data")
    inner.unlink()


def as_mics(births, folder):
    folder.mkdir()
    labels = {"HH7": region_labels(births)}
    pyreadstat.write_sav(layouts.mics6(births), folder / "bh.sav", variable_value_labels=labels)
    pyreadstat.write_sav(pd.DataFrame({"HH1": [1.0], "HH9": [2.0]}), folder / "hh.sav")


def as_ipums(samples, path):
    parts = [layouts.ipums(births).assign(SAMPLE=code) for code, births in samples.items()]
    pd.concat(parts).to_csv(path, index=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "downloads").mkdir()
    return tmp_path / "downloads"


def run(name, folder, need, *more):
    need(*chapters()[name].all_open_data())
    assert main(["run", name, "-p", "folder", str(folder), *more]) == 0
    page = (folder.parent / "results" / f"{name}.html").read_text("utf-8")
    assert str(folder.parent) not in page
    return re.sub(
        r"\s+", " ", re.sub(r"<(script|style|pre)\b.*?</\1>|<[^>]+>", "", page, flags=re.S)
    )


def test_a_survey_is_known_by_its_country_and_years_whatever_it_is_called(folder):
    districts = series("malawi").population
    as_dhs(drawn("2013-12"), "NM", folder / "Kenya.zip")
    layouts.save(layouts.women(drawn("2013-12", women=2000)).assign(v000="NM6"), folder, "dta")
    as_mics(drawn("2006-07", districts), folder / "unnamed")
    as_mics(drawn("2014-03"), folder / "Guinea Bissau_MICS5_Datasets")
    as_mics(drawn("2019-03"), folder / "another")
    as_ipums({56205: drawn("2012-03"), 56604: drawn("2008-06")}, folder / "idhs_00001.csv.gz")
    (folder / "broken.zip").write_bytes((folder / "Kenya.zip").read_bytes()[:900])
    regions = {"MWI": [region.name for region in districts.regions]}
    found = read_folder(folder, lambda _, births: len(births), regions=regions)
    assert [str(result.survey) for result in found.results] == [
        *("Guinea-Bissau MICS 2014", "Malawi MICS 2006", "Namibia DHS 2013-14"),
        *("Niger DHS 2012", "Nigeria DHS 2008", "Unknown country MICS 2019"),
    ]
    assert found.find(Survey("NER", "DHS", 2012, 2012)).value == len(drawn("2012-03"))
    assert "same survey as Kenya.zip" in found.left_out["survey.dta"]
    assert "broken.zip" in found.left_out and str(folder) not in str(found.left_out)


def test_each_sample_of_an_extract_takes_the_column_of_regions_that_it_fills(folder):
    people, parts, labels = series("malawi").population, [], {}
    for code, date in {45403: "2004-10", 45404: "2010-06"}.items():
        births = drawn(date, people)
        column = {f"GEO_MW{date[:4]}": births.region.cat.codes + 1.0}
        parts.append(layouts.ipums(births).assign(SAMPLE=code, **column))
        names = {n: x.replace("mzimba", "mzuzu city") for n, x in region_labels(births).items()}
        labels |= dict.fromkeys(column, names)
    pyreadstat.write_dta(pd.concat(parts), folder / "idhs.dta", variable_value_labels=labels)
    regions = {"MWI": [region.name for region in people.regions]}
    found = read_folder(folder, lambda _, births: list(births.area), regions=regions)
    assert [result.value for result in found.results] == [
        list(drawn(date, people).region) for date in ("2004-10", "2010-06")
    ]


def test_each_exhibit_is_one_whole_row_of_the_list():
    lines = [line for line in exhibit_tables(chapters()).splitlines() if line[:2] not in ("", "##")]
    assert len(lines) > 50 and all(line.count("|") == 4 for line in lines)


@pytest.mark.parametrize("name", PRINTED)
def test_every_printed_exhibit_is_listed_under_a_heading_of_its_own(name):
    listed = list(exhibits(chapters()[name]))
    named = re.findall(r"(?:Figure|Table) \w+", " ".join(exhibit.name for exhibit in listed))
    assert sorted(named) == sorted(PRINTED[name])
    assert len({exhibit.anchor for exhibit in listed if exhibit.anchor}) == len(listed)
    for output in outputs(chapters()[name].read()):
        if about(output).get("exhibit", {}).get("basis") == bases.SIMULATED:
            assert "agrees" not in output.data["text/markdown"].lower()


@pytest.mark.slow
def test_the_pooling_page_pools_as_the_paper_and_a_missing_file_loses_only_its_own(folder, need):
    senegal, malawi = series("senegal"), series("malawi")
    surveys = [drawn(plan[2], senegal.population) for plan in senegal.surveys.values()]
    for number, births in enumerate(surveys):
        as_dhs(births, "SN", folder / f"{9 - number}.zip")
    for name, (*_, date, _) in malawi.surveys.items():
        births = drawn(date, malawi.population)
        if "MICS" in name:
            as_mics(births, folder / date)
        else:
            as_dhs(births, "MW", folder / f"{date}.zip", "sdist")
    page = run("pooling_paper", folder, need)
    assert (
        "cannot be made" not in page and "Blantyre: five-year" in page and "Simulated," not in page
    )

    weighted = []
    for number, (births, asked) in enumerate(
        zip(surveys, published("pooling_surveys").women, strict=False)
    ):
        women = u5.women_in_population(
            "Senegal", 1899.5 + (births.interview_month.mean() - 0.5) / 12
        )
        weight, cluster = births.weight * women / asked / 6, births.cluster + 1000 * number
        weighted.append(births.assign(weight=weight, cluster=cluster))
    by_hand = u5.rates(pd.concat(weighted), u5.calendar_years(2005, 2005, length=5))
    ours = pd.read_csv("results/pooling_paper_senegal.csv").query("period == '2001-2005'")
    assert ours[["estimate", "se"]].to_numpy() == pytest.approx(
        by_hand[["estimate", "se"]].to_numpy(), rel=1e-4
    )
    table = pd.read_csv("results/pooling_paper_standard_errors_5.csv", index_col=0).loc["DHS 2017"]
    alone = u5.rates(surveys[-1], u5.calendar_years(2000, 2009, length=5)).query(
        "indicator == 'IMR'"
    )
    assert table["IMR, ours"] == pytest.approx(alone.se.mean(), rel=1e-4)
    assert table["IMR, difference"] == pytest.approx(alone.se.mean() - 3.21, abs=1e-3)

    shutil.rmtree(folder / "2006-07")
    page = run("pooling_paper", folder, need)
    assert page.count("the folder lacks Malawi MICS 2006") == 6 and "Kolda: five-year" in page


@pytest.mark.slow
def test_the_imputation_page_gives_the_ratios_to_the_direct_rates(folder, need):
    people = u5.Population(u5mr=120, year=2008)
    women = simulate_census(people, seed=1, women=9000, date="2008-06").women
    columns = {"AGE": women.age, "CHBORN": women.children_born, "CHDEAD": women.children_dead}
    census = pd.DataFrame(columns | {"SEX": 2, "PERWT": 10, "COUNTRY": 454, "YEAR": 2008})
    census.assign(SAMPLE=454200801).to_csv(folder / "ipumsi_00001.csv.gz", index=False)
    old, new = drawn("2004-10", people), drawn("2010-06", people)
    as_dhs(new, "MW", folder / "b.zip")
    page = run("imputation_paper", folder, need)
    assert page.count("the folder lacks Malawi DHS 2004") == 5 and "Imputed over direct" in page

    as_ipums({45403: old}, folder / "a.csv")
    page = run("imputation_paper", folder, need)
    years = u5.calendar_years(1998, 2007)
    old = old.drop(columns=["reported_age", "reported_unit"])  # This extract lacks them.
    with pytest.warns(u5.DataWarning, match="No donor"):
        imputed = u5.imputed_rates(u5.read_census(census), old, years, "2008-06", method="hazard")
    ratios = imputed.estimate / u5.rates(new, years, method="hazard").estimate
    ours = pd.read_csv("results/imputation_paper_imr_ratio.csv")["DHS 2004-05"]
    assert ours.tolist() == pytest.approx(ratios[imputed.indicator == "IMR"].tolist(), rel=1e-4)
    assert "cannot be made" not in page


@pytest.mark.slow
def test_the_neonatal_and_heaping_pages_take_every_survey_in_a_folder(folder, need):
    people = u5.Population(pattern=u5.Lognormal(15, 2.1), cluster_sd=0)
    surveys = {
        code: heap_deaths(drawn(date, people, 20_000), share, seed=1)
        for code, date, share in (
            ("GH", "2014-09", 0),
            ("IA", "2015-06", 0.4),
            ("PE", "2012-03", 0),
        )
    }
    for code, births in surveys.items():
        as_dhs(births, code, folder / f"{code}.zip")
    (folder / "notes.txt").write_text("to do\n")

    page = run("neonatal_paper", folder, need)
    assert "Surveys read: 3. Files left out: 1." in page and "notes.txt" in page
    rows = pd.read_csv("results/neonatal_paper_surveys.csv", index_col="country")
    assert rows.region.to_dict() == {"Ghana": "SAWC", "India": "ASIA", "Peru": "LATC"}
    ghana = surveys["GH"][np.isin(u5.months_ago(surveys["GH"]), range(1, 121))]
    newborn = (ghana.reported_unit == "days") & (ghana.reported_age < 28)
    assert rows.observed["Ghana"] == pytest.approx(
        1000 * np.average(newborn, weights=ghana.weight), rel=0.02
    )
    total = pd.read_csv("results/neonatal_paper_included_99.csv", index_col=0).loc["Total"]
    assert total["Included, ours"] == rows.passes_99.sum() and total["Included, printed"] == 161

    run("heaping_paper", folder, need, "-p", "replicates", "2")
    rows = pd.read_csv("results/heaping_paper_surveys.csv", index_col="country")
    india = surveys["IA"][np.isin(u5.months_ago(surveys["IA"]), range(1, 61))]
    deaths = india.groupby("age_at_death").weight.sum().loc[10:14]
    assert rows.heap_index["India"] == pytest.approx(deaths[12] / deaths.mean(), rel=0.02)
    curve = pd.read_csv("results/heaping_paper_lognormals.csv").dropna().squeeze()
    fits = pd.read_csv("results/heaping_paper_implied_u5mr.csv").dropna(subset="U5MR, ours")
    assert fits[["Country", "Year"]].values.tolist() == [["Ghana", 2014]]
    implied = stats.norm.cdf(np.log(60), curve["μ, ours"], np.exp(curve["ln σ, ours"]))
    assert fits["U5MR, ours"].item() == pytest.approx(1000 * implied)
    assert fits["U5MR, ours"].item() == pytest.approx(
        1000 * stats.norm.cdf(np.log(60), 15, np.exp(2.1)), rel=0.1
    )
