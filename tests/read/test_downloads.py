"""What the programmes' and form servers' files say about themselves."""

import io
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import shapefile
from invented import FIVE, JUNE_2015, mics, pooled, quietly, recode, row, squares

import underfive as u5
from underfive.builder.commands import shell_line
from underfive.files import table as limits

TABLE = recode(3000)
RIGHT = u5.read_births(TABLE)


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in members.items():
            archive.writestr(name, part.to_csv(index=False) if hasattr(part, "to_csv") else part)
    return content.getvalue()


def test_a_zip_in_a_zip_is_read_within_the_limit_and_several_are_named(tmp_path, monkeypatch):
    inner, path = zipped(**{"bh.csv": mics(TABLE)}), tmp_path / "MICS_Datasets.zip"
    path.write_bytes(zipped(**{"a/One.zip": inner, "b/Two.zip": inner}))
    with pytest.raises(u5.DataError, match=r"One\.zip, b/Two\.zip\. Unzip"):
        u5.read_births(path)
    path.write_bytes(zipped(**{"a/One.zip": inner}))
    assert len(u5.read_births(path)) == len(TABLE)
    monkeypatch.setattr(limits, "MAX_BYTES", len(mics(TABLE).to_csv(index=False)) + 10)
    with pytest.raises(u5.DataError, match="the limit"):
        u5.read_births(path)


def test_of_several_recodes_the_whole_history_is_taken(tmp_path):
    live = TABLE.assign(p3=TABLE.b3, p32=1, p20=9, v024=1)
    every = pd.concat([live, live[:40].assign(p32=2, p20=6, b5=None, b6=None, b7=None)])
    parts = {
        "XXBR81FL.csv": TABLE,
        "XXGR81FL.csv": every,
        "XXNR81FL.csv": every[every.p3 > JUNE_2015 - 36],
    }
    (path := tmp_path / "all.zip").write_bytes(zipped(**parts))
    assert u5.read_births(path).equals(RIGHT)
    assert (u5.read_pregnancies(path).outcome == "stillbirth").sum() == 40


def test_dates_of_one_calendar_are_paired():
    names = {"b3": "KIDDOBCMC", "b5": "KIDALIVE", "b7": "KIDAGEDIEDIMP", "v021": "IDHSPSU"}
    extract = TABLE[list(names)].rename(columns=names).assign(PERWEIGHT=1, DOBCMC=900)
    extract = extract.assign(KIDDOBCMC_ET=TABLE.b3 - 92, INTDATECMC_ET=JUNE_2015 - 92)
    assert quietly(u5.read_births, extract).birth_month.equals(RIGHT.birth_month)


def test_an_ever_married_sample_is_scaled_up_or_says_that_it_must_be():
    married = pd.DataFrame({"v012": range(15, 50), "v201": 2, "v206": 1, "v207": 0, "v020": 1})
    census = quietly(u5.read_census, married.assign(awfactt=np.where(married.v012 < 20, 400, 125)))
    assert quietly(u5.brass, census).parity[:2].tolist() == [0.5, 1.6]
    with pytest.raises(u5.DataError, match="awfactt"):
        u5.read_census(married)
    with pytest.warns(u5.DataWarning, match="Survey b interviewed only ever-married"):
        pooled(a=RIGHT, b=u5.read_births(recode(3000, seed=2).assign(v020=1)))


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (TABLE[TABLE.b5 == 1], "has died"),
        (pd.concat([TABLE, recode(3000, interview=1330)]), "rounds"),
    ],
)
def test_rows_that_do_not_belong_together_are_noticed(table, said):
    with pytest.raises(u5.DataError, match=said):
        u5.read_births(table)


def test_labels_of_ages_outrank_their_codes(tmp_path):
    table = TABLE.assign(b7=np.digitize(TABLE.b7, [0, 1, 12]) + 0 * TABLE.b7, v024=1).drop(
        columns="b6"
    )
    labels = {
        "b7": {1: "less than 1 month", 2: "1-11 months", 3: "1-4 years"},
        "v024": {1: "Thiès", 2: "a##"},
    }
    pyreadstat.write_sav(table, path := tmp_path / "x.sav", variable_value_labels=labels)
    births = quietly(u5.read_births, path)
    path.write_bytes(path.read_bytes().replace(b"a##", b"a\xff "))
    with pytest.raises(u5.DataError, match="encoding='latin-1'"):
        u5.read_births(path)
    assert len(quietly(u5.read_births, path, encoding="latin-1")) == len(births)
    assert set(births.region) == {"Thiès"} and set(births.age_at_death.dropna()) == {0, 1, 12}
    assert row(u5.rates(births, FIVE), "NMR").estimate == row(u5.rates(RIGHT, FIVE), "NMR").estimate


def test_what_the_user_names_wins_and_implied_decimals_are_scaled():
    table = TABLE.rename(columns={"v005": "d005"})
    assert u5.read_births(table, {"weight": "d005"}).weight.max() == 1
    plain = table.drop(columns="b6").set_axis(
        ["dob", "x", "alive", "age_at_death", "weight", "cluster"], axis=1
    )
    assert u5.read_births(plain, {"birth_month": "dob", "interview_month": "x"}).birth_month.equals(
        RIGHT.birth_month
    )
    assert (
        u5.read_births(TABLE.assign(v024=TABLE.v021 % 2), {"stratum": "v024"}).region.nunique() == 2
    )


def kobo(path, cluster=1, **answers):
    top = pd.DataFrame(
        {
            "_index": [1, 2, 3],
            "cluster": [cluster, 2, 3],
            "_validation_status": ["Approved", None, "Not Approved"],
        }
    )
    repeat = pd.DataFrame(
        {"birth_date": "2015-03-09", "alive": "no", "died_days": 4, "_parent_index": [1, 2, 3]}
    )
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        top.to_excel(book, sheet_name="North, 2020", index=False)
        repeat.assign(_parent_table_name="North, 2020", **answers).to_excel(
            book, sheet_name="c", index=False
        )
    return u5.read_roster(
        path, seed=1, date="2020-06-15", where={"_validation_status": ["Approved", ""]}
    )


def test_kobos_choices_reviews_titles_and_error_cells(tmp_path):
    assert (
        len(kobo(tmp_path / "a.xlsx", cause="Malaria", **{"cause/1": 1, "cause/2": 0}).births) == 2
    )
    with pytest.raises(u5.DataError, match="#REF!"):
        kobo(tmp_path / "b.xlsx", cluster="#REF!")


def test_a_map_takes_the_names_that_match_and_shows_the_pairs():
    rates = pd.DataFrame(
        {"region": ["haute vallee", "lac"], "period": "2015", "estimate": 80, "se": 8}
    )
    content = squares(["Upper Valley", "Lake"])
    for feature, name in zip(content["features"], ["HauteVallée", "Lac"], strict=True):
        feature["properties"]["REGNAME"] = name
    with pytest.warns(u5.DataWarning, match="REGNAME: Upper Valley is haute vallee, Lake is lac"):
        assert u5.smooth_rates(rates, "region", u5.read_boundaries(content)).region.equals(
            rates.region
        )


@pytest.mark.parametrize(
    ("encoding", "stated", "driver"),
    [
        ("utf-8", "65001", 0),
        ("latin-1", "ISO 88591", 0),
        ("cp850", "OEM 850", 0),
        ("cp850", "", 2),
        ("cp850", "", 0x0E),
        ("latin-1", "28591", 0),
        ("cp1252", "ANSI", 0),
        ("utf-8", "", 0x57),
    ],
)
def test_a_shapefiles_stated_code_page_is_used(encoding, stated, driver, tmp_path):
    with shapefile.Writer(tmp_path / "m", encoding=encoding) as writer:
        writer.field("name", "C", 12)
        writer.poly([[[0, 0], [0, 2], [2, 0], [0, 0]]])
        writer.record("Kédougou")
    content = (tmp_path / "m.dbf").read_bytes()
    (tmp_path / "m.dbf").write_bytes(content[:29] + bytes([driver]) + content[30:])
    (tmp_path / "m.cpg").write_text(stated)
    assert list(u5.read_boundaries(tmp_path / "m.shp").shapes) == ["Kédougou"]


def test_a_suggested_command_has_quotes_that_windows_takes():
    assert shell_line(["report", "my file.csv", "{a: 1}"]) == 'report "my file.csv" "{a: 1}"'


def test_a_workbook_does_not_hide_the_archive_beside_it(tmp_path):
    pyreadstat.write_sav(mics(TABLE), tmp_path / "bh.sav")
    pd.DataFrame({"survey": ["One"], "year": [2015]}).to_excel(tmp_path / "list.xlsx", index=False)
    inner = zipped(**{"bh.sav": (tmp_path / "bh.sav").read_bytes()})
    members = {"One.zip": inner, "list.xlsx": (tmp_path / "list.xlsx").read_bytes()}
    (path := tmp_path / "MICS_Datasets.zip").write_bytes(zipped(**members))
    assert len(u5.read_births(path)) == len(TABLE)
