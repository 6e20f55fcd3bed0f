import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from invented import mics, recode

import underfive as u5

pytestmark = pytest.mark.filterwarnings("ignore:.*changed or imputed")
VILLAGES = pd.DataFrame({"area": ["North", "South"], "interview_date": "2024-06-15"})
HOUSES = pd.DataFrame({"weight": [1, 1, 3, 3], "cluster": [1, 2, 3, 4]})
# Each level's table and its rows' parents. Only the southern houses hold mothers.
LEVELS = {
    "Survey": (VILLAGES, None),
    "houses": (HOUSES, [0, 0, 1, 1]),
    "mothers": (pd.DataFrame({"name": list("abc")}), [3, 2, 3]),
    "children": (
        pd.DataFrame({"birth_date": ["2020-03-15"] * 4, "alive": "yes", "weight": 9}),
        [0, 1, 1, 2],
    ),
}


def kobo(folder, orphan=False):
    with pd.ExcelWriter(folder / "kobo.xlsx") as book:
        for above, (name, (table, parents)) in zip([None, *LEVELS], LEVELS.items(), strict=False):
            sheet = table.assign(_index=table.index + 1)
            if parents:
                sheet = sheet.assign(_parent_index=np.add(parents, 1), _parent_table_name=above)
            sheet[::-1][: -1 if orphan and name == "mothers" else None].to_excel(
                book, sheet_name=name, index=False
            )
    return folder / "kobo.xlsx"


def central(folder):
    with zipfile.ZipFile(folder / "central.zip", "w") as archive:
        for above, (name, (table, parents)) in zip([None, *LEVELS], LEVELS.items(), strict=False):
            sheet = table.add_prefix("group-").assign(KEY=[f"{name}[{n}]" for n in table.index])
            if parents:
                sheet["PARENT_KEY"] = [f"{above}[{n}]" for n in parents]
            archive.writestr(f"form-{name}.csv", sheet.to_csv(index=False))
    return folder / "central.zip"


@pytest.mark.parametrize("export", [kobo, central])
def test_children_keep_every_level_above_them(tmp_path, export):
    births = u5.read_roster(export(tmp_path), seed=1).births
    assert (set(births.area), set(births.weight)) == ({"South"}, {3})
    assert sorted(births.cluster) == [3, 3, 4, 4] and births.mother.nunique() == 3
    assert (
        len(
            u5.read_roster(
                export(tmp_path),
                seed=1,
                where={"cluster" if export is kobo else "group-cluster": 3},
            ).births
        )
        == 2
    )


def test_a_child_without_a_mother_is_refused_or_counted(tmp_path):
    with pytest.raises(u5.DataError, match=r"no mother.* in 1 row.*skip_bad_rows"):
        u5.read_roster(kobo(tmp_path, orphan=True), seed=1)
    with pytest.warns(u5.DataWarning, match="left out 1 rows where a child has no mother"):
        assert (
            len(u5.read_roster(kobo(tmp_path, orphan=True), seed=1, skip_bad_rows=True).births) == 3
        )


def test_mics_weights_and_dates_come_from_the_womens_file(tmp_path):
    table, own = mics(recode(900)), ["wmweight", "WDOI"]
    pyreadstat.write_sav(table.drop(columns=own), tmp_path / "bh.sav")
    pyreadstat.write_sav(table[["HH1", "HH2", "LN", *own]][::-1], tmp_path / "wm.sav")
    with zipfile.ZipFile(tmp_path / "mics.zip", "w") as archive:
        for name in ("bh.sav", "wm.sav"):
            archive.write(tmp_path / name, f"Datasets/{name}")
    for name in ("mics.zip", "bh.sav"):
        assert u5.read_births(tmp_path / name).equals(u5.read_births(table))
