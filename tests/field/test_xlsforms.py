"""The questionnaires that ship, and exports in their layout."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from pyxform.xls2xform import convert

import underfive as u5
from underfive.core.errors import quietly
from underfive.datasets.content import ROOT
from underfive.read.kinds.recognise import kind_of
from underfive.simulate.forms import as_households

FORMS = ROOT / "data" / "forms"
BIRTHS = u5.simulate_survey(
    seed=1, women=3000, clusters=40, date="2023-06", fieldwork_months=1
).births


def questions(name):
    return pd.read_excel(FORMS / f"{name}.xlsx", engine="calamine").dropna(subset="name")


def exported(table, **answers):
    """With what Kobo adds to each form."""
    number = np.arange(len(table)) + 1
    table = table.assign(step="baseline", area="programme", **answers, _id=number + 7000)
    return table.assign(
        _uuid=[f"c0ffee00-0000-4000-{n:012}" for n in number],
        _validation_status=None,
        _index=number,
    )


@pytest.mark.parametrize("name", ["household", "roster"])
def test_a_form_compiles_in_three_languages_and_bounds_every_number(name):
    result, rows = convert(FORMS / f"{name}.xlsx"), questions(name)
    assert all(f"({code})" in result.xform for code in ("en", "fr", "pt")) and not result.warnings
    assert (
        rows[rows.type.isin(["integer", "date"])].filter(like="constraint").notna().all(axis=None)
    )


def as_labelled(table, name, language):
    """As Kobo exports by default: with labels for headings, and for the answers to choices."""
    if not language:
        return table
    sheets = pd.read_excel(FORMS / f"{name}.xlsx", None, engine="calamine")
    asked, choices = (
        sheets[sheet].set_index("name").filter(like=f"({language})").iloc[:, 0].dropna().to_dict()
        for sheet in ("survey", "choices")
    )
    return table.astype(object).replace(choices).rename(columns=asked)


def is_settled(table):
    return u5.reading_account(table).set_index("item").detail["reading"] == "settled"


@pytest.mark.parametrize("language", ["", "en", "fr", "pt"])
def test_a_household_export_raises_no_question(language):
    form = as_households(BIRTHS, seed=1).drop(columns="weight").assign(stillbirths=0)
    form.loc[form.deaths == 0, ["stillbirths", "neonatal_deaths"]] = None
    export = exported(form, date="2023-06-15", recall_months=12)
    assert set(export.filter(regex="^[^_]")) == set(questions("household").name)
    counts = u5.read_households(as_labelled(export, "household", language))
    assert is_settled(counts) and counts.neonatal_deaths[0] == form.neonatal_deaths.sum()
    assert counts.births[0] == form.births.sum() and counts.clusters[0] == 40
    rates = u5.field_rates(counts)
    assert (
        rates.estimate[0]
        == u5.five_year_extrapolation(form.living.sum(), form.deaths.sum()).estimate[0]
    )


@pytest.mark.parametrize("language", ["", "en", "fr", "pt"])
@pytest.mark.slow
def test_a_roster_export_raises_no_question(tmp_path, language):
    mothers = BIRTHS.groupby("mother").agg(
        cluster=("cluster", "first"), children_born=("alive", "size")
    )
    top = exported(mothers, interview_date="2023-06-30")
    year, month = np.divmod(BIRTHS.birth_month - 1, 12)
    children = pd.DataFrame(
        {"sex": BIRTHS.sex, "birth_year": year + 1900, "birth_month": month + 1}
    )
    children["alive"] = np.where(BIRTHS.alive, "yes", "no")
    children = children.assign(
        age_at_death_unit=BIRTHS.reported_unit, age_at_death=BIRTHS.reported_age
    )
    assert {*top.filter(regex="^[^_]"), *children, "children", "child"} == set(
        questions("roster").name
    )
    children = children.assign(_index=children.index + 1, _parent_table_name="Birth roster")
    children["_parent_index"] = BIRTHS.mother.map(top["_index"])
    top, children = (as_labelled(table, "roster", language) for table in (top, children))
    with pd.ExcelWriter(path := tmp_path / "export.xlsx") as book:
        top.to_excel(book, sheet_name="Birth roster", index=False)
        children.to_excel(book, sheet_name="children", index=False)
    births = u5.read_roster(path, seed=1).births
    assert kind_of(str(path)) == "roster" and is_settled(births)
    assert u5.rates(births).estimate.tolist() == pytest.approx(
        u5.rates(BIRTHS.assign(weight=1)).estimate.tolist()
    )


def test_a_child_beyond_the_mothers_count_is_not_asked_and_is_noticed(tmp_path):
    xform = convert(FORMS / "roster.xlsx").xform
    assert re.search(r'nodeset="/data/children/child" relevant="position\(\.\.\) &lt;=', xform)
    top = exported(
        pd.DataFrame({"cluster": [1, 2], "children_born": 1}), interview_date="2023-06-30"
    )
    rows = pd.DataFrame({"birth_year": 2020, "alive": "yes", "_parent_index": [1, 2, 2]})
    with pd.ExcelWriter(path := tmp_path / "export.xlsx") as book:
        top.to_excel(book, sheet_name="Birth roster", index=False)
        rows.to_excel(book, sheet_name="children", index=False)
    notes = quietly(lambda: u5.read_roster(path, seed=1))[1]
    assert any("1 mother has more children listed than born" in note for note in notes)


@pytest.mark.parametrize("approved", ["Approved", "validation_status_approved"])
def test_the_manuals_filter_keeps_approved_and_unreviewed_forms(approved):
    manual = (ROOT / "book" / "files.md").read_text("utf-8")
    where = yaml.safe_load(re.search(r"`({_validation_status: .*?})`", manual)[1])
    form = pd.DataFrame({"living": [1, 2, 4], "deaths": 0})
    form["_validation_status"] = [approved, None, "validation_status_not_approved"]
    assert quietly(lambda: u5.read_households(form, where=where))[0].living.tolist() == [3]
