import layouts
import pyreadstat
import pytest
from numpy.testing import assert_allclose

import underfive as u5


def numbers(births):
    return u5.rates(births, by="sex").sort_values(
        "sex", key=lambda s: s.astype(str), kind="stable"
    )[["estimate", "se"]]


# Writing 23,666 rows as a workbook takes longer than all the other formats together.
FORMATS = [
    pytest.param(f, marks=[pytest.mark.slow] if f == "xlsx" else []) for f in layouts.FORMATS
]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("layout", layouts.LAYOUTS)
@pytest.mark.slow
def test_the_model_data_give_the_same_rates_however_they_are_saved(
    model_births, tmp_path, layout, suffix
):
    path = layouts.save(layouts.LAYOUTS[layout](model_births), tmp_path, suffix)
    assert_allclose(numbers(u5.read_births(path)), numbers(model_births), rtol=1e-9)


def test_the_model_womens_file_gives_the_rates_of_the_births_file(model_births, need):
    women = u5.read_births(*need("dhs_model_women.rda"))
    assert women.attrs["layout"] == "DHS women's file"
    assert_allclose(numbers(women), numbers(model_births), rtol=1e-9)


@pytest.mark.parametrize("layout", layouts.LAYOUTS)
def test_names_are_matched_in_any_case_and_order(small, layout):
    table = layouts.LAYOUTS[layout](small)
    table = table.rename(columns=str.swapcase).iloc[::-1, ::-1]
    assert_allclose(numbers(u5.read_births(table)), numbers(small), rtol=1e-4)


@pytest.mark.parametrize(("encoding", "version"), [("cp1252", 12), ("utf-8", 13)])
def test_duplicate_labels_and_an_unstated_encoding(encoding, version, small, tmp_path):
    path = tmp_path / "old.dta"
    name = "Thiès".encode(encoding)
    labels = {"v024": {1: "x" * len(name), 2: "Other", 3: "Other", 4: "West"}}
    pyreadstat.write_dta(
        layouts.dhs(small).astype({"v024": "int32"}),
        path,
        version=version,
        variable_value_labels=labels,
    )
    path.write_bytes(path.read_bytes().replace(b"x" * len(name), name))
    assert list(u5.read_births(path).region.cat.categories) == [
        "Thiès",
        "Other (2)",
        "Other (3)",
        "West",
    ]


def test_only_the_needed_columns_of_a_wide_file_are_read(small, tmp_path, monkeypatch):
    table = layouts.dhs(small)
    path = layouts.save(
        table.reindex(columns=[*table, *(f"s{n}" for n in range(1500))]), tmp_path, "dta"
    )
    original, widths = pyreadstat.read_dta, []

    def watched(*arguments, **options):
        frame, about = original(*arguments, **options)
        widths.append(frame.shape[1] * bool(len(frame)))
        return frame, about

    monkeypatch.setattr(pyreadstat, "read_dta", watched)
    assert "s7" in u5.read_births(path, keep=["s7"]) and max(widths) == len(table.columns) + 1


@pytest.mark.parametrize("suffix", ["dta", "sav", "xpt", "csv", "parquet"])
def test_reading_in_parts_loses_no_row(small, tmp_path, monkeypatch, suffix):
    path = layouts.save(layouts.dhs(small)[:900], tmp_path, suffix)
    whole = u5.read_births(path)
    for module in ("formats", "text"):
        monkeypatch.setattr(f"underfive.files.{module}.CHUNK_ROWS", 300)
    assert u5.read_births(path).equals(whole) and len(whole) == 900
