"""The ordinary ways of saving a table give every reader the result of the clean file."""

import base64
import gzip
import warnings
from decimal import Decimal

import layouts
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from invented import quietly

import underfive as u5
from underfive.files.sources import open_tables
from underfive.simulate.forms import as_roster

DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d %b %Y",
    "%B %d %Y",
    "%Y%m%d",
    "%Y-%m-%dT00:00:00",
]


@pytest.fixture(scope="module")
def samples():
    survey = u5.simulate_survey(
        u5.Population(regions=[u5.Region("Thiès"), u5.Region("São Tomé")]),
        seed=1,
        women=120,
        clusters=8,
    )
    births, women = survey.births, survey.women.assign(weight=survey.women.weight.round(2))
    return {
        "births": (
            layouts.plain(births).assign(
                region=births.region.astype(str), weight=births.weight.round(2)
            ),
            u5.read_births,
        ),
        "census": (
            women[["region", "age", "children_born", "children_dead", "weight"]],
            lambda path: u5.read_census(path, keep=["region"]),
        ),
        "roster": (
            as_roster(births, seed=1, blank=0.1).assign(interview_date="2015-09-28"),
            lambda path: u5.read_roster(path, seed=1).births,
        ),
    }


@pytest.fixture(scope="module")
def clean(samples, tmp_path_factory):
    path, results = tmp_path_factory.mktemp("clean") / "clean.csv", {}
    with warnings.catch_warnings(action="ignore", category=u5.DataWarning):
        for kind, (table, read) in samples.items():
            table.to_csv(path, index=False)
            results[kind] = read(path)
    return results


@pytest.mark.parametrize(
    "kind", ["births", "census", pytest.param("roster", marks=pytest.mark.slow)]
)
@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    marks=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Enquête de 2015\n", "Enquête, 2015\n\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    space=st.sampled_from(["", " "]),
    dates=st.sampled_from(DATES),
)
def test_any_ordinary_csv_gives_the_clean_result(
    samples, clean, tmp_path, kind, marks, encoding, title, newline, space, dates
):
    (table, read), (delimiter, decimal) = samples[kind], marks
    written = table.assign(
        **{
            c: pd.to_datetime(table[c]).dt.strftime(dates)
            for c in ("dob", "dod", "interview_date")
            if c in table
        }
    )
    text = written.to_csv(sep=delimiter, decimal=decimal, index=False).replace(
        delimiter, space + delimiter + space
    )
    (tmp_path / "messy.csv").write_bytes((title + text).replace("\n", newline).encode(encoding))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", u5.DataWarning)
        pd.testing.assert_frame_equal(read(tmp_path / "messy.csv"), clean[kind])


def test_an_ambiguous_date_or_number_names_its_option(tmp_path):
    path = tmp_path / "births.csv"
    path.write_text("dob;dod;interview_date;weight;cluster\n02/03/2010;;05/06/2015;1.250;1\n")
    with pytest.raises(u5.DataError, match="decimal="):
        u5.read_births(path)
    with pytest.raises(u5.DataError, match="day_first="):
        u5.read_births(path, decimal=",")
    child = u5.read_births(path, decimal=",", day_first=True).iloc[0]
    assert (child.birth_month, child.weight) == (1323, 1250)


FORM = "area,living,deaths,note\nHill,1,1,\nHill,2,0,\nHill,4,1,\n"


def households(tmp_path, content):
    path = tmp_path / "form.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return u5.read_households(path, {"ignore": "note"}).values.tolist()


def test_another_code_page_is_refused_until_it_is_named(tmp_path):
    with pytest.raises(u5.DataError, match="CSV UTF-8"):
        households(tmp_path, FORM.replace("Hill", "Бишкек").encode("cp1251"))
    assert quietly(u5.read_households, tmp_path / "form.csv", encoding="cp1251").area[0] == "Бишкек"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_accent_far_down_a_long_file_is_read(encoding, pack, tmp_path, monkeypatch):
    monkeypatch.setattr("underfive.files.text._BLOCK", 256)
    content = pack((FORM + "Hill,0,0,\n" * 99 + "Ségou,1,0,\n" * 30).encode(encoding))
    assert households(tmp_path, content) == [["Hill", 102, 7, 2], ["Ségou", 30, 30, 0]]


@pytest.mark.parametrize(
    "content",
    [
        FORM.replace("2,0,", "2,0,Бишкек").encode("cp1251"),
        FORM.replace("2,0,", '2,0,"away,\nback soon"'),
        FORM.replace("note", '"\nnote"'),
        FORM.replace("Hill,2,0", ' "Hill", "2", "0"'),
        "Form of May\n\n" + FORM.replace("Hill", '"Hill"') + "\n\n",
    ],
)
def test_quotes_and_unused_notes_change_nothing(tmp_path, content):
    assert households(tmp_path, content) == [["Hill", 3, 7, 2]]


@pytest.mark.parametrize(
    "end", ["", "Hill,1,0,", 'Hill,1,0,"late\n', "Hill,1,0,\n" * 20_000], ids=len
)
def test_an_unclosed_quote_does_not_swallow_rows(tmp_path, end):
    with pytest.raises(u5.DataError, match="line 3: a quotation mark"):
        households(tmp_path, FORM.replace("2,0,", '2,0,"away') + end)


def test_a_label_in_another_case_joins_its_group(tmp_path):
    with pytest.warns(u5.DataWarning, match=r"'HILL\.' as 'Hill'"):
        assert households(tmp_path, FORM.replace("Hill", "HILL.", 1)) == [["Hill", 3, 7, 2]]
    women = pd.DataFrame({"district": ["hill", "Hill", "Hill"], "age": 30, "Children Born": 2})
    with pytest.warns(u5.DataWarning, match="'hill' as 'Hill'"):
        census = u5.read_census(women.assign(children_dead=0), keep=["district"])
    assert census[["district", "children_born", "women"]].values.tolist() == [["Hill", 2, 3]]
    form = pd.DataFrame({"living": 1, "deaths": 1, "cause": ["FEVER.", "fever", "fever"]})
    assert u5.read_households(form)["cause: fever"].tolist() == [3]


def test_a_row_of_totals_is_not_counted_again(tmp_path):
    with pytest.raises(u5.DataError, match="'Total' seems to be a total"):
        households(tmp_path, FORM + "Total,7,2,\n")
    with pytest.raises(u5.DataError, match="row of totals"):
        u5.read_households(pd.DataFrame({"living": [3, 4, 5, 12], "deaths": [0, 1, 1, 2]}))
    women = pd.DataFrame({"district": ["Hill", "Total"], "age": 30, "children_born": 2})
    with pytest.raises(u5.DataError, match="'Total' seems to be a total"):
        u5.read_census(women.assign(children_dead=0), keep=["district"])


@pytest.mark.parametrize(("value", "shown"), [("#REF!", "#REF!"), ("", "never calculated")])
def test_an_excel_error_is_not_a_blank(tmp_path, value, shown):
    with xlsxwriter.Workbook(tmp_path / "form.xlsx") as book:
        book.add_worksheet()
        sheet = book.add_worksheet()
        for row, cells in enumerate([["living", "deaths"], [1, 0], [2]], start=2):
            sheet.write_row(row, 25, cells)
        sheet.write_formula(4, 26, "=A1", None, value)
    with pytest.raises(u5.DataError, match=f"column deaths.*{shown}.*data row 2"):
        u5.read_households(tmp_path / "form.xlsx")


def test_a_stored_number_has_no_decimal_mark_to_guess(tmp_path):
    women = pd.DataFrame({"age": [20, 30], "children_born": 1, "children_dead": 0})
    assert u5.read_census(women.assign(weight=[1.125, "1,5"])).women.tolist() == [1.125, 1.5]
    women.assign(weight=Decimal("1.250")).to_parquet(tmp_path / "women.parquet")
    assert u5.read_census(tmp_path / "women.parquet").women.tolist() == [1.25, 1.25]


def test_a_code_for_no_answer_is_not_a_count(tmp_path):
    path, labels = tmp_path / "form.sav", {"deaths": {98: "Unknown"}, "CHBORN": {98: "Unknown"}}
    form = pd.DataFrame({"living": 1, "deaths": [0, 98], "age": 30, "CHBORN": [1, 98], "CHSURV": 0})
    pyreadstat.write_sav(form, path, variable_value_labels=labels)
    with pytest.raises(u5.DataError, match="code for no answer"):
        u5.read_households(path)
    pyreadstat.write_sav(form, path, variable_value_labels=labels, missing_ranges={"CHBORN": [98]})
    with pytest.warns(u5.DataWarning, match="'Unknown' is declared as a missing value"):
        u5.read_census(path, blank_is_childless=True)


def test_r_times_missing_codes_and_long_integers(tmp_path):
    # From saveRDS: t is midnight of 1 June 2015 in Nairobi and NA; a is 1 and 99 with na_values
    # 99; b is 2 and 97 with na_range 90 to 99; c is the integer64 3 and NA.
    saved = (
        "H4sIAAAAAAAAA4vgYmBgYGZgYWJiYGYFMhlYQ0PcdC2AYsJADguQ5gPSTI5Xo+5OATLqP4DUsC8CSjEBGYxAFZwg"
        "Tck5icXFQIYASDFUkD3AP9gzIrkEymUDc0vQdZZU5eelQnXCBPkc04oykxP1/RIzi/KTMoEi/4DGgh1iD3YAA4ND"
        "xAEIA9U4zrzE+LLEnNJUkGNAGhgRChGGODDADHHAZggH0JCixLz0VKgZTA5hDWiWgsyChAyUz9wAkwGbxfgfzUuc"
        "mXklqempRWYmEM2ogZCXmJsKCz4WqCAjLOAYE2GMJBgjGd3bRfnlejBDeEHOAjnn/////3A4hyslsSRRL60IqAXk"
        "HgCwX06bBgIAAA=="
    )
    (tmp_path / "table.rds").write_bytes(base64.b64decode(saved))
    with open_tables(tmp_path / "table.rds") as (table,):
        (frame,) = table.read(list("tabc"))
    assert frame.iloc[0].tolist() == [pd.Timestamp("2015-06-01"), 1, 2, 3]
    assert frame.iloc[1].isna().all()
