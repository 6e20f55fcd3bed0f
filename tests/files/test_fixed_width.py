import gzip
import zipfile

import pytest
from invented import recode
from pytest import approx

import underfive as u5
from underfive.datasets import evidence
from underfive.files.sources import open_tables

TABLE = recode(900).assign(v024=lambda t: 1 + t.v021 % 2, v005=lambda t: 500_000 * t.v024)
WIDTHS = {"v021": 4, "v005": 8, "v008": 4, "v024": 1, "b3": 4, "b5": 1, "b6": 3, "b7": 3}
ENDS = {name: sum(list(WIDTHS.values())[: n + 1]) for n, name in enumerate(WIDTHS)}
PLACES = [(name, end - WIDTHS[name] + 1, end) for name, end in ENDS.items()]
LINES = [
    "".join(f"{row[name]:{width}.0f}" for name, width in WIDTHS.items()).replace("nan", "   ")
    for _, row in TABLE.iterrows()
]
LABELS = "".join(f"<catgry><catValu>0{n}</catValu><labl>Zone {n}</labl></catgry>" for n in (1, 2))
DICTIONARIES = {
    "infix.dct": 'infix dictionary using "x.dat" {\n1 lines\n'
    + "".join(f"  int {name} 1: {first}-{last}\n" for name, first, last in PLACES)
    + "}\n",
    "infile.dct": "infile dictionary {\n* A comment\n"
    + "".join(f'_column({a}) int {name} %{b - a + 1}f "A {{label}} 1-2"\n' for name, a, b in PLACES)
    + "}\n",
    "ddi.xml": '<codeBook xmlns="ddi:codebook:2_5"><dataDscr>'
    + "".join(
        f'<var name="{name}" dcml="0"><location StartPos="{a}" EndPos="{b}"/>'
        f"{LABELS * (name == 'v024')}</var>"
        for name, a, b in PLACES
    )
    + "</dataDscr></codeBook>",
}


def write(folder, kind, lines=LINES, end="\n"):
    (folder / kind).write_text(DICTIONARIES[kind])
    path = (folder / kind).with_suffix(".dat.gz")
    path.write_bytes(gzip.compress("".join(line + end for line in lines).encode()))
    return path


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("kind", DICTIONARIES)
def test_each_dictionary_gives_the_births_in_any_chunks(tmp_path, monkeypatch, kind, end):
    monkeypatch.setattr("underfive.files.fixed.CHUNK_ROWS", 200)
    right, path = u5.read_births(TABLE).drop(columns="region"), write(tmp_path, kind, end=end)
    for source in (path, tmp_path / kind):
        assert u5.read_births(source).drop(columns="region").equals(right)


def test_a_flat_download_has_its_labels_and_trimmed_lines(tmp_path):
    with zipfile.ZipFile(tmp_path / "flat.zip", "w") as archive:
        archive.writestr("ZZBR71FL.DAT", "\r\n".join(line.rstrip() for line in LINES) + "\r\n")
        archive.writestr("ZZBR71FL.DCT", DICTIONARIES["infix.dct"])
        archive.writestr(
            "ZZBR71FL.DO", 'label define R\n 1 "Hill"\n 2 "Vale"\n;\nlabel values v024 R'
        )
    births = u5.read_births(tmp_path / "flat.zip")
    assert list(births.region.cat.categories) == ["Hill", "Vale"]
    assert births.drop(columns="region").equals(u5.read_births(TABLE).drop(columns="region"))


def test_implied_decimals_and_the_labels_of_a_csv_extract(tmp_path):
    path = write(tmp_path, "ddi.xml")
    (tmp_path / "ddi.xml").write_text(
        DICTIONARIES["ddi.xml"].replace('v005" dcml="0', 'v005" dcml="6')
    )
    with open_tables(path) as (table,):
        assert set(table.load(["v005"]).v005) == {0.5, 1}
    TABLE.to_csv(tmp_path / "ddi.csv", index=False)
    assert set(u5.read_births(tmp_path / "ddi.csv").region) == {"Zone 1", "Zone 2"}


@pytest.mark.parametrize("kind", DICTIONARIES)
@pytest.mark.parametrize("fault", [" " + LINES[5], LINES[5][:19]], ids=["shifted", "cut"])
def test_a_line_that_does_not_fit_is_refused_or_counted(tmp_path, kind, fault):
    path = write(tmp_path, kind, [*LINES, fault])
    with pytest.raises(u5.DataError, match=r"line 901.*skip_bad_rows"):
        u5.read_births(path)
    with pytest.warns(u5.DataWarning, match="left out 1 lines"):
        assert len(u5.read_births(path, skip_bad_rows=True)) == 900


@pytest.mark.parametrize(
    ("survey", "u5mr"), [("2002", 9.1), ("2006_2010", 7.5), ("2011_2013", 7.2)]
)
@pytest.mark.filterwarnings("ignore:.*(left out|imputed)")
def test_the_american_surveys_give_the_rates_of_an_independent_reading(need, survey, u5mr):
    need(f"nsfg_{survey}.dat.gz", f"nsfg_{survey}.dct")
    rates = u5.rates(evidence.nsfg(survey), u5.before_survey(10, 1))
    assert rates.estimate[4] == approx(u5mr, abs=0.05)
