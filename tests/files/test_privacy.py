"""Whatever file is given in place of the right one, no message quotes a record."""

import pandas as pd
import pytest

import underfive as u5

PEOPLE = ["Awa Diop", "Rui Sousa", "Ana Gomes"]
WRONG = {
    "no header": [f"{name},Hill,{1990 + n}-03-02,{n}" for n, name in enumerate(PEOPLE)],
    "no answers": ["Awa Diop,Hill,NSP,NA", "Rui Sousa,Vale,23,2", "Ana Gomes,Bay,31,4"],
    "only text": [f"{name};{name[::-1]} Street" for name in PEOPLE],
    "fixed width": [f"{name:10}  4711 1386134{n}" for n, name in enumerate(PEOPLE)],
    "one word each": [name.replace(" ", ",") for name in PEOPLE],
    "a record in a cell": [
        "age,CHBORN,CHSURV,living,deaths",
        '"Awa Diop,31,4,2",1,1,"Awa Diop,3,4",0',
    ],
}
READERS = [
    u5.read_births,
    u5.read_census,
    u5.read_households,
    u5.brass,
    lambda f: u5.read_roster(f, seed=1),
]


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("kind", WRONG)
def test_no_error_quotes_a_record(tmp_path, read, kind):
    path = tmp_path / "wrong.csv"
    path.write_text("\n".join(WRONG[kind]) + "\n")
    pd.read_csv(path).to_excel(tmp_path / "wrong.xlsx", index=False)
    for source in (path, tmp_path / "wrong.xlsx", pd.read_csv(path)):
        with pytest.raises(u5.DataError) as caught:
            read(source)
        assert not any(part in str(caught.value) for part in ("Awa", "Diop", "4711", "1990"))


@pytest.mark.parametrize("read", READERS)
def test_a_real_header_is_listed(tmp_path, read):
    (tmp_path / "other.csv").write_text("Nom du père,Taille\nAwa Diop,150\nRui Sousa,171\n")
    with pytest.raises(u5.DataError, match="columns are Nom du père, Taille"):
        read(tmp_path / "other.csv")
