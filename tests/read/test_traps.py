import zipfile

import layouts
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from invented import notes_of
from numpy.testing import assert_allclose

import underfive as u5


@pytest.fixture
def recode(small):
    return layouts.dhs(small)


def estimates(source, **options):
    return u5.rates(u5.read_births(source, **options)).estimate


def first_dead(recode):
    return recode.index[(recode.b5 == 0) & (recode.v008 - recode.b3 > 100)][0]


def test_labels_in_place_of_codes_give_the_same_births(recode):
    def label(code):
        return (
            "died on day of birth"
            if code == 100
            else f"{['days', 'months', 'years'][int(code // 100) - 1]}: {code % 100:.0f}"
        )

    labelled = recode.assign(
        b5=recode.b5.map({0: "no", 1: "yes"}), b6=recode.b6.map(label, na_action="ignore")
    )
    assert u5.read_births(labelled).equals(u5.read_births(recode))


def test_other_names_and_kept_columns(recode):
    renamed = recode.rename(columns={"b3": "born", "v005": "wt"}).assign(faith=recode.v021 % 2)
    births = u5.read_births(renamed, {"birth_month": "born", "weight": "wt"}, ["faith"])
    assert_allclose(u5.rates(births).estimate, estimates(recode))
    assert set(births.faith) == {0, 1}


def test_a_childrens_file_withholds_the_rates_that_need_older_births(recode):
    with pytest.warns(u5.DataWarning, match="truncated"):
        table = u5.rates(u5.read_births(recode[recode.v008 - recode.b3 < 60]))
    assert table.estimate.notna().tolist() == [True] + [False] * 14 and set(table.flag[1:]) == {
        "truncated"
    }


def test_a_pregnancy_file_keeps_live_births_under_either_name(recode):
    losses = recode[:50].assign(p32=2, b3=np.nan, b5=np.nan, b6=np.nan, b7=np.nan)
    pregnancies = pd.concat([recode.assign(p32=1), losses])
    with pytest.warns(u5.DataWarning, match="50 pregnancies"):
        assert_allclose(estimates(pregnancies), estimates(recode))
        renamed = pregnancies.rename(columns=lambda name: name.replace("b", "p"))
        assert_allclose(estimates(renamed), estimates(recode))


def test_a_dead_child_with_no_age_is_an_error_unless_imputing_is_asked_for(recode):
    recode.loc[first_dead(recode), ["b6", "b7"]] = np.nan
    with pytest.raises(
        u5.DataError,
        match=rf"no age at death in 1 row \(data row {first_dead(recode) + 1}\).*impute_seed",
    ):
        u5.read_births(recode)
    with pytest.warns(u5.DataWarning, match="imputed the age at death of 1 child"):
        assert u5.read_births(recode, impute_seed=1).age_at_death[first_dead(recode)] >= 0


@pytest.mark.parametrize(
    ("reported", "edited"),
    [(199, 0), (299, 7), (399, 24), (997, 25), (998, 26), (302, 35), (130, 1), (205, 3)],
)
def test_the_edited_age_decides(recode, reported, edited):
    recode.loc[first_dead(recode), ["b6", "b7"]] = reported, edited
    child = u5.read_births(recode).loc[first_dead(recode)]
    assert child.age_at_death == edited and pd.isna(child.reported_unit) == (reported % 100 > 96)


def test_a_death_after_the_interview_is_cut_and_a_birth_after_it_refused(recode):
    row = first_dead(recode)
    recode.loc[row, ["b3", "b7"]] = recode.v008[row] - 5, 9
    with pytest.warns(u5.DataWarning, match="moved 1 death"):
        assert u5.read_births(recode).age_at_death[row] == 5
    with pytest.raises(u5.DataError, match="birth is after the interview"):
        u5.read_births(recode.assign(b3=recode.v008 + 1))


def test_zero_weights_are_left_out_and_reported(recode):
    with pytest.warns(u5.DataWarning, match=f"left out {(recode.v024 == 1).sum()} births"):
        assert_allclose(
            estimates(recode.assign(v005=recode.v005 * (recode.v024 > 1))),
            estimates(recode[recode.v024 > 1]),
        )


def test_an_old_survey_falls_back_and_says_to_what(recode):
    old = recode.drop(columns=["v021", "v022"]).rename(columns={"v024": "v101", "v025": "v102"})
    with pytest.warns(u5.DataWarning) as notes:
        births = u5.read_births(old)
    assert [note.split("value of ")[1] for note in notes_of(notes)] == ["v001.", "v101 x v102."]
    assert_allclose(
        u5.rates(births, variance="stratified").se,
        u5.rates(u5.read_births(recode), variance="stratified").se,
    )


@pytest.mark.parametrize(
    ("code", "year", "shift"),
    [
        ("ET7", 2016, 92),
        ("ET4", 2000, 92),
        ("NP3", 1996, 519),
        ("NP7", 2016, -681),
        ("AF7", 2015, 255),
    ],
)
def test_other_calendars_are_converted_once(recode, code, year, shift):
    def moved(months):
        return recode.assign(
            v000=code, **{name: recode[name] + months for name in ("b3", "v008", "v011")}
        )

    converted = u5.read_births(moved(12 * (year - 2015)))
    with pytest.warns(u5.DataWarning, match=f"{shift} months. Fieldwork then ran from {year}-06"):
        assert u5.read_births(moved(12 * (year - 2015) - shift)).equals(converted)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="b3"), "no column for the month of birth"),
        (lambda t: t.drop(columns="v005"), "sampling weight"),
        (lambda t: t.assign(v005=-t.v005), "v005: the weight is negative"),
        (lambda t: t.assign(b5=1), "living child has an age at death"),
        (lambda t: t.assign(b5=t.b5 * 7), "answer code is unknown"),
        (lambda t: t.assign(v000=np.where(t.v021 > 5, "ZZ6", "ZZ7")), "several surveys"),
        (lambda t: t[:0], "no rows"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(recode, change, message):
    with pytest.raises(u5.DataError, match=message):
        u5.read_births(change(recode))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7 report", "not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a table"),
    ],
)
def test_a_file_that_is_no_table_is_refused(tmp_path, content, message):
    (tmp_path / "births.dta").write_bytes(content)
    with pytest.raises(u5.DataError, match=f"births.dta.*{message}"):
        u5.read_births(tmp_path / "births.dta")


@pytest.mark.parametrize("suffix", layouts.FORMATS)
@settings(max_examples=12, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(kept=st.floats(0.01, 0.99))
def test_a_cut_off_file_never_gives_rates(recode, tmp_path, suffix, kept):
    path = layouts.save(recode[:300], tmp_path, suffix)
    content = path.read_bytes()
    cut = content[: int(kept * len(content))]
    if suffix == "csv":  # Text that ends with a whole row cannot be told from a smaller survey.
        cut = content[: content.index(b"\n", len(cut) - 20) - 15]
    path.write_bytes(cut)
    with pytest.raises(u5.DataError):
        u5.read_births(path)


def test_a_file_that_unpacks_past_the_limit_is_refused(recode, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("births.csv", "0" * 10**6)
    paths = [
        tmp_path / "big.zip",
        *(layouts.save(recode, tmp_path, s) for s in ("csv.gz", "xlsx", "dta")),
    ]
    for limit in ("MAX_BYTES", "MAX_BYTES_IN_MEMORY"):
        monkeypatch.setattr(f"underfive.files.table.{limit}", 40_000)
    for path in paths:
        with pytest.raises(u5.DataError, match="the limit for this kind of file"):
            u5.read_births(path)
