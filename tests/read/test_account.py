"""Every row, column and word of a file is accounted for."""

import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from invented import census, mics, quietly, recode

import underfive as u5

TABLE = recode(3000)
DEAD = TABLE.index[TABLE.b5 == 0]
BIRTHS = u5.read_births(TABLE)
EVENTS = ["birth_month", "interview_month", "alive", "age_at_death"]


def part(result, name):
    return u5.reading_account(result).query("part == @name").set_index("item").detail.to_dict()


def labelled(folder, table, **labels):
    pyreadstat.write_sav(table, folder / "file.sav", variable_value_labels=labels)
    return folder / "file.sav"


def test_rows_in_less_rows_left_out_are_rows_out():
    faulty = TABLE.assign(v005=TABLE.v005.mask(TABLE.index.isin(DEAD[:3])), v000="ZZ7")
    faulty.loc[DEAD[3], "b3"] = 2000
    faulty.loc[faulty.index[faulty.b5 == 1][:5], "v005"] = 0
    both = pd.concat([faulty, TABLE[:100].assign(v000="ZZ6")])
    with pytest.raises(u5.DataError, match="where="):
        u5.read_births(both)
    with pytest.raises(u5.DataError, match="skip_bad_rows"):
        u5.read_births(both, where={"V000": "zz7"})
    with pytest.warns(u5.DataWarning, match=r"3 rows where the weight is blank \(with 3 deaths\)"):
        births = u5.read_births(both, where={"V000": "zz7"}, skip_bad_rows=True)
    assert list(part(births, "rows in").values()) == ["3,100", "100"]
    assert sorted(part(births, "rows left out").values()) == [
        "1 (with 1 death)",
        "3 (with 3 deaths)",
        "5",
    ]
    assert part(births, "rows out")["births"] == "2,991" and len(births) == 2991
    assert part(births, "meaning")["b5"] in ("1 = yes, 0 = no", "0 = no, 1 = yes")


def test_skipping_takes_one_child_of_a_mother_and_never_most_of_a_file():
    women = pd.DataFrame(
        {"v008": 1386, "v005": 1, "v021": [1, 2], "b3_01": [1300, 1400], "b3_02": 1200}
    )
    women = women.assign(b7_01=np.nan, b7_02=[3, np.nan])
    assert len(quietly(u5.read_births, women, skip_bad_rows=True)) == 3
    with pytest.raises(u5.DataError, match="after the interview") as caught:
        u5.read_births(TABLE.assign(v008=1160), skip_bad_rows=True)
    assert "skip_bad_rows" not in str(caught.value)


def test_every_reader_picks_decodes_and_skips(tmp_path):
    tables = {
        u5.read_census: census(300).assign(PERWT=lambda t: t.PERWT.mask(t.index == 4, -1)),
        u5.read_households: pd.DataFrame({"living": [1, 2, -1], "deaths": [0, 0, 1]}),
        lambda *a, **k: u5.read_roster(*a, seed=1, date="2020-01-01", **k).births: pd.DataFrame(
            {"birth_year": 2015, "alive": ["yes", "yes", "perhaps"]}
        ),
        u5.read_births: TABLE.assign(v008=TABLE.v008.mask(TABLE.index == 4)),
    }
    for read, table in tables.items():
        both = pd.concat([table.assign(part="Север"), table.assign(part="Юг")])
        (tmp_path / "file.csv").write_text(both.to_csv(index=False) + "1\n", "cp1251")
        options = {"where": {"part": "Север"}, "encoding": "cp1251", "skip_bad_rows": True}
        result = quietly(read, tmp_path / "file.csv", **options)
        assert part(result, "rows in")["of which part is not Север"] == f"{len(table):,}"
        assert [n[:2].strip() for n in part(result, "rows left out").values()] == ["1", "1"]
        with pytest.raises(u5.DataError, match="part has Север, Юг"):
            read(tmp_path / "file.csv", **options | {"where": {"part": "Запад"}})


def test_the_columns_with_no_role_make_one_question_whatever_their_values():
    plain = BIRTHS[EVENTS].assign(Poids=1 + TABLE.v021 % 3, roof="tin", empty=None)
    (question,) = part(quietly(u5.read_births, plain), "question").values()
    assert "Poids, roof, empty" in question
    ignored = quietly(u5.read_births, plain, {"ignore": ["Poids", "roof", "empty"]})
    assert not part(ignored, "question")


@pytest.mark.parametrize(("column", "values"), [("SAMPLE", (45401, 45402)), ("YEAR", (1998, 2008))])
def test_two_censuses_are_picked_or_kept_apart_but_never_added(column, values):
    early, late = census(500), census(500, seed=2)
    both = pd.concat([early.assign(**{column: values[0]}), late.assign(**{column: values[1]})])
    with pytest.raises(u5.DataError, match=r"several samples.*where="):
        u5.read_census(both)
    assert u5.read_census(both, where={column: values[1]}).equals(u5.read_census(late))
    assert u5.read_census(both, keep=column).groupby(column).women.sum().tolist() == [1000, 1000]


@pytest.mark.parametrize("label", ["Missing", "Em falta", "Ne sait pas", "Нет ответа"])
def test_a_label_says_that_a_code_is_no_age(tmp_path, label):
    table = mics(TABLE).drop(columns=["BH9U", "BH9N"])
    table.loc[DEAD[:9], "BH9C"] = 99
    with pytest.raises(u5.DataError, match="no age at death in 9 rows"):
        u5.read_births(labelled(tmp_path, table, BH9C={99: label}))


def test_labels_outrank_the_usual_codes(tmp_path):
    table = mics(TABLE).drop(columns="BH9C")
    swapped = table.assign(BH5=3 - table.BH5, BH9U=4 - table.BH9U)
    labels = {"BH5": {1: "Non", 2: "Oui"}, "BH9U": {1: "Années", 2: "Mois", 3: "Jours"}}
    assert u5.read_births(labelled(tmp_path, swapped, **labels)).equals(u5.read_births(table))
    women, plus_one = census(500), {1: "No children"} | {n + 1: str(n) for n in range(1, 20)}
    coded = women.assign(CHBORN=women.CHBORN + 1, CHSURV=women.CHSURV + 1)
    path = labelled(tmp_path, coded, CHBORN=plus_one, CHSURV=plus_one)
    assert u5.read_census(path).equals(u5.read_census(women))
    with pytest.raises(u5.DataError, match="labels say that the codes are other numbers"):
        u5.read_census(labelled(tmp_path, coded, CHBORN={1: "No children"}))


def test_mics_falls_back_on_its_imputed_dates_and_ages():
    table = mics(TABLE)
    lost = table.index % 20 == 0
    given = table.drop(columns="BH9C").assign(
        BH4YC=1900 + (table.BH4C - 1) // 12,
        BH4MC=(table.BH4C - 1) % 12 + 1,
        BH9UC=table.BH9U,
        BH9NC=table.BH9N,
    )
    given.loc[lost, "BH4C"] = 9999
    given.loc[lost & (table.BH5 == 2), ["BH9U", "BH9N"]] = 9, 99
    with pytest.warns(u5.DataWarning, match="imputed date of 150 births"):
        assert u5.read_births(given)[EVENTS].equals(BIRTHS[EVENTS])


@pytest.mark.parametrize(("mark", "shift"), [("", 0), ("_ET", 92), ("_NP", -681), ("_AF", 255)])
def test_ipums_dhs_has_reports_regions_and_calendars(mark, shift):
    table = pd.DataFrame(
        {f"KIDDOBCMC{mark}": TABLE.b3 - shift, f"INTDATECMC{mark}": TABLE.v008 - shift}
    ).assign(
        KIDALIVE=TABLE.b5, KIDAGEDEATH=TABLE.b6.fillna(999), KIDAGEDIEDIMP=TABLE.b7.fillna(999)
    )
    table = table.assign(
        PERWEIGHT=1, IDHSPSU=TABLE.v021, GEO_AA2010=np.nan, GEO_ZZ2015=TABLE.v021 % 3
    )
    births, same = quietly(u5.read_births, table), [*EVENTS, "reported_age"]
    assert births[same].equals(BIRTHS[same]) and births.region.nunique() == 3


def test_a_plain_table_may_lack_survival_and_give_dates_in_parts():
    assert u5.read_births(TABLE.drop(columns="b5")).equals(BIRTHS)
    unknown = TABLE.drop(columns="b5").assign(b6=TABLE.b6.mask(TABLE.index == DEAD[0], 998))
    with pytest.raises(u5.DataError, match="dead child has no age"):
        u5.read_births(unknown.assign(b7=TABLE.b7.drop(DEAD[0])))
    plain = pd.DataFrame(
        {"birth_year": 1900 + (TABLE.b3 - 1) // 12, "birth_month": (TABLE.b3 - 1) % 12 + 1}
    )
    plain = plain.assign(death_month=TABLE.b3 + TABLE.b7, weight=1, cluster=TABLE.v021)
    assert u5.read_births(plain, date="2015-06")[EVENTS].equals(BIRTHS[EVENTS])


def test_the_births_file_of_a_download_is_preferred(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("ZZKR71FL.csv", TABLE[TABLE.b3 > 1326].to_csv(index=False))
        archive.writestr("ZZBR71FL.csv", TABLE.to_csv(index=False))
    assert u5.read_births(tmp_path / "all.zip").equals(BIRTHS)


def test_a_dhs_womens_file_is_a_summary_history_and_a_births_file_is_not(need, model_births):
    women, births = need("dhs_model_women.rda", "dhs_model_births.rda")
    counts = quietly(u5.read_census, women)
    assert counts.records.sum() == 8348
    assert counts.women @ counts.children_dead == pytest.approx(
        model_births.weight @ ~model_births.alive
    )
    with pytest.raises(u5.DataError, match=r"women's \(IR\) file"):
        u5.read_census(births)


def test_a_count_whose_label_is_no_number_is_not_counted(tmp_path):
    women = census(500).assign(CHBORN=lambda t: t.CHBORN.mask(t.index < 20, 9))
    counts = quietly(u5.read_census, labelled(tmp_path, women, CHBORN={9: "ND"}))
    assert counts.records[counts.children_born.isna()].sum() == (women.CHBORN == 9).sum()
    form = pd.DataFrame({"living": 1, "deaths": [1, 2, 2, 2]})
    with pytest.raises(u5.DataError, match="label is no number"):
        u5.read_households(labelled(tmp_path, form, deaths={1: "Oui", 2: "Non"}))
