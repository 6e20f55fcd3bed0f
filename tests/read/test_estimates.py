"""Published rates in each publisher's layout. The figures are made up."""

import json

import numpy as np
import pandas as pd
import pytest
from invented import quietly

import underfive as u5
from underfive.builder.cli import main
from underfive.datasets import evidence
from underfive.datasets.published import published
from underfive.read.kinds.recognise import kind_of

U5 = "Under-five mortality rate"
HISTORY = "Survey/Census with Full Birth Histories"


def igme():
    names = ["Series Name", "Series Method", "Reference Date", "Interval", "Observation Value"]
    names += ["Standard Error", "Sex", "Observation Status", "Series Year"]
    used, excluded = "Included in IGME", "Excluded from IGME"
    rows = [
        ["Survey 2010 (Direct)", HISTORY, 2007.5, 5, 100, 5, "Total", excluded, "2010"],
        ["Survey 2010 (MM adjusted) (Direct)", HISTORY, 2007.5, 5, 110, 6, "Total", used, "2010"],
        ["Survey 2015 (Direct)", HISTORY, 2007.5, 5, 90, 6, "Total", used, "2015"],
        ["Survey 2015 (Direct)", HISTORY, 2012.5, 5, 70, 4, "Total", used, "2015"],
        ["Survey 2015 (Direct)", HISTORY, 2012.5, 5, 66, 6, "Female", used, "2015"],
        [
            "Census (Indirect)",
            "Survey/Census with Summary Birth Histories",
            2003.2,
            None,
            120,
            None,
            "Total",
            used,
            "2008",
        ],
    ]
    return pd.DataFrame(rows, columns=names).assign(
        **{"Geographic area": "Côte Haute", "Indicator": U5}
    )


def dhs():
    ten, five = (f"{n} years preceding the survey" for n in ("Ten", "Five"))
    names = [
        "CharacteristicCategory",
        "CharacteristicLabel",
        "ByVariableLabel",
        "Value",
        "CILow",
        "CIHigh",
    ]
    rows = [
        ["Total", "Total", five, 60, 52, 68],
        ["Region", "North", ten, 90, 70, 110],
        ["Region", "..Far North", ten, 95, 65, 125],
        ["Region", "South", ten, 50, 38, 62],
        ["Wealth quintile", "Lowest", ten, 99, 80, 118],
    ]
    shared = {"CountryName": "Côte Haute", "SurveyYear": 2014, "SurveyType": "DHS", "Indicator": U5}
    return pd.DataFrame(rows, columns=names).assign(**shared)


def write_dhs(layout, folder):
    table, path = dhs(), folder / f"rates.{layout}"
    if layout == "json":
        path.write_text(json.dumps({"TotalPages": 1, "Data": table.to_dict("records")}))
    elif layout == "hdx.csv":
        tags = pd.DataFrame([{"CountryName": "#country+name", "Indicator": "#indicator+name"}])
        pd.concat([tags, table.astype(object)]).to_csv(path, index=False)
    elif layout == "xlsx":
        cells = [f"{r.Value} (CI: {r.CILow} - {r.CIHigh})" for r in table.itertuples()]
        group = table.CharacteristicCategory + " : " + table.CharacteristicLabel
        body = np.column_stack([table.Indicator, table.ByVariableLabel, group, cells]).tolist()
        top = [[None, None, None, "Côte Haute"], ["Indicator", "By", "Characteristic", "2014 DHS"]]
        pd.DataFrame(top + body).to_excel(path, index=False, header=False)
    else:
        table.to_csv(path, index=False)
    return path


@pytest.mark.parametrize("layout", ["csv", "json", "hdx.csv", "xlsx"])
def test_each_layout_of_dhs_gives_periods_errors_and_regions(layout, tmp_path):
    path = write_dhs(layout, tmp_path)
    rows = quietly(u5.read_estimates, path)
    assert kind_of(str(path)) == "estimates" and set(rows.country) == {"Côte Haute"}
    assert rows.region.fillna("").tolist() == ["", "North", "Far North", "South"]
    assert rows.period.tolist() == ["2010-2014", *["2005-2014"] * 3]
    assert rows.se.tolist() == [4, 10, 15, 6] and rows.parent.dropna().tolist() == ["North"]
    assert "quarter" in " ".join(u5.reading_account(rows).detail)
    assert quietly(u5.read_estimates, path, groups=True).wealth.tolist()[-1] == "Lowest"


def test_the_uns_series_keep_their_kinds_adjustments_and_indirect_dates():
    rows = quietly(u5.read_estimates, igme(), country="COTE HAUTE")
    assert rows.period.fillna("").tolist() == [*["2005-2009"] * 3, "2010-2014", ""]
    assert rows.adjustment.tolist()[:2] == ["", "MM adjusted"] and rows.survey[0] == rows.survey[1]
    assert rows.included.tolist() == [False, True, True, True, True]
    assert (rows.kind[4], rows.reference_date[4]) == ("summary birth history", 2003.2)


def test_copies_of_a_survey_and_the_sexes_are_not_mixed_in_silence():
    rows = quietly(u5.read_estimates, igme()).dropna(subset="se")
    with pytest.raises(u5.DataError):
        u5.separate_rates(rows)
    with pytest.raises(u5.DataError, match="sex"):
        u5.separate_rates(u5.one_copy_each(quietly(u5.read_estimates, igme(), groups=True)))
    means = [u5.separate_rates(u5.one_copy_each(rows, a)).estimate[0] for a in (True, False)]
    assert means == [100, 95]


def test_a_misspelt_country_gets_suggestions():
    with pytest.raises(u5.DataError, match="Côte Haute"):
        u5.read_estimates(igme(), country="Cote Hate")


@pytest.mark.slow
def test_a_report_sends_regions_and_nations_to_their_chapters(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("UNDERFIVE_DATA", str(tmp_path))
    pd.concat([igme(), igme().assign(**{"Geographic area": "B"})]).to_csv("un.csv", index=False)
    assert main(["report", "un.csv"]) == 1 and "-p country NAME" in capsys.readouterr().err
    assert main(["report", "un.csv", "-p", "country", "b"]) == 0
    assert '<h1 id="b">B</h1>' in (tmp_path / "results/your_country.html").read_text("utf-8")
    distances = pd.read_csv("results/your_country_distances.csv")
    assert set(distances.survey) == {"Survey 2010", "Survey 2015"}
    assert main(["report", str(write_dhs("json", tmp_path))]) == 0
    assert set(pd.read_csv("results/small_areas_smoothed.csv").region) == {"North", "South"}


def test_brass_gives_the_uns_own_estimates_from_malawis_census(need):
    need("igme_2024_series.zip", "malawi_2018_census.xlsx")
    ours = u5.brass(evidence.malawi_2018().query("area == 'Malawi'").iloc[:, :4], "2018-09")
    theirs = evidence.un_series("Malawi").query(
        "indicator == 'U5MR' and kind == 'summary birth history'"
    )
    theirs = theirs[theirs.survey.str.contains("Census 2018") & (theirs.adjustment == "")]
    theirs = theirs.sort_values("reference_date", ascending=False).estimate.to_numpy()
    assert ours.u5mr[2:].to_numpy() == pytest.approx(theirs[-5:], abs=0.1)


def test_published_rates_pass_the_screens_about_as_often_as_in_the_paper():
    surveys = published("dhs_national_rates").query("year <= 2017")
    checks = quietly(u5.neonatal_check_rates, surveys.NMR, surveys.U5MR, surveys.IMR, form="m")
    # The paper's Table 1, on 263 surveys.
    assert checks[["passes_95", "passes_99"]].mean().tolist() == pytest.approx(
        [0.49, 0.61], abs=0.04
    )


def test_published_rates_give_the_verdict_that_their_births_give():
    # From one month to 28 days we go by the model's hazard, so the truth must have its pattern.
    curve = u5.logquad({(0, 1826.25): 0.08}).schedule
    people = u5.Population(pattern=u5.Tabulated(curve.age_days / 30.4375, curve.q))
    births = u5.simulate_survey(people, seed=1, women=30_000).births
    # One segment for the first month would overstate NMR, which the check's own ages do not.
    finer = [0, *np.array([7, 14, 21, 28]) / 30.4375, 1, 3, 6, 12, 24, 36, 48, 60]
    rates = u5.rates(births, u5.before_survey(count=1), method="hazard", segments=finer)
    nmr, _, imr, _, u5mr = rates.estimate
    short = u5.neonatal_check_rates(nmr, u5mr, imr, nmr_se=rates.se[0], u5mr_se=rates.se[4])
    columns = ["observed", "predicted", "lower", "upper"]
    whole = u5.neonatal_check(births, u5.before_survey(count=1))
    assert short[columns].to_numpy() == pytest.approx(whole[columns].to_numpy(), rel=0.03, abs=0.02)


def test_regions_without_names_do_not_pass_for_the_nation():
    with pytest.raises(u5.DataError, match="a region has no name in 3 rows"):
        u5.read_estimates(dhs().drop(columns="CharacteristicLabel"))
