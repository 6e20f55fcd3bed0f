"""Every kind of file, crossed with every fault. None may change a result in silence."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from invented import census, recode, squares

import underfive as u5
from underfive.core.errors import quietly
from underfive.read.kinds.census.totals import read_totals

RNG = np.random.default_rng(1)
RECODE = recode(1500)
PLACES = RNG.choice(["Hill", "Coast", "Lake"], 1500)
CHILDREN = pd.DataFrame(
    {"birth_year": 1900 + (RECODE.b3 - 1) // 12, "birth_month": (RECODE.b3 - 1) % 12 + 1}
)
CHILDREN = CHILDREN.assign(
    died_months=RECODE.b7,
    alive=RECODE.b5,
    interview_date="2015-06-30",
    cluster=RECODE.v021,
    weight=1,
)
WOMEN = census(1500).set_axis(["age", "weight", "children_born", "children_alive"], axis=1)
TOTALS = pd.concat(
    pd.DataFrame(
        {
            "area": area,
            "age": [f"{age}-{age + 4}" for age in range(15, 50, 5)],
            "women": size * np.array([90, 85, 80, 70, 60, 50, 40]),
            "children_born": size * np.array([14, 64, 116, 144, 147, 137, 120]),
            "children_dead": size * np.array([1, 4, 8, 11, 13, 14, 15]),
        }
    )
    for area, size in {"Hill": 31, "Coast": 53, "Lake": 97}.items()
).reset_index(drop=True)
COUNTS = pd.DataFrame(
    {
        "area": np.repeat(["Hill", "Coast", "Lake"], 2),
        "step": ["baseline", "endline"] * 3,
        "living": [6200, 6310, 5100, 5230, 4040, 4170],
        "deaths": [220, 171, 250, 233, 131, 118],
    }
)
RATES = COUNTS[["area"]].set_axis(["region"], axis=1)
RATES = RATES.assign(period=["2005-2009", "2010-2014"] * 3, estimate=COUNTS.deaths / 2, se=8.5)
HOUSES = pd.DataFrame(
    {"area": PLACES, "living": RNG.integers(0, 5, 1500), "deaths": RNG.binomial(1, 0.05, 1500)}
)


@dataclass
class Kind:
    reader: object
    table: pd.DataFrame
    area: str
    # The column that tells of deaths, and whether each row is for many people.
    deaths: str
    counted: bool = False


def roster(source, **options):
    return u5.read_roster(source, seed=1, **options).births


KINDS = {
    "births": Kind(u5.read_births, CHILDREN.assign(region=PLACES), "region", "died_months"),
    "roster": Kind(roster, CHILDREN.assign(area=PLACES), "area", "died_months"),
    "census": Kind(
        lambda source, **options: u5.read_census(source, keep=["area"], **options),
        WOMEN.assign(area=PLACES),
        "area",
        "children_alive",
    ),
    "totals": Kind(
        lambda source, **options: read_totals(source, keep=["area"], **options),
        TOTALS,
        "area",
        "children_dead",
        True,
    ),
    "households": Kind(u5.read_households, HOUSES, "area", "deaths"),
    "counts": Kind(u5.read_households, COUNTS, "area", "deaths", True),
    "rates": Kind(u5.read_estimates, RATES, "region", "estimate", True),
}


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


@pytest.fixture(params=["file", "DataFrame"])
def given(request, tmp_path):
    """A table, with any lines above or below its header, as a CSV file or as pandas reads that."""

    def save(table, above="", below=""):
        header, _, body = table.to_csv(index=False).partition("\n")
        (path := tmp_path / "a.csv").write_text(f"{above}{header}\n{below}{body}", "utf-8")
        return path if request.param == "file" else pd.read_csv(path)

    return save


def outcome(kind, source, **options):
    """ "right" if the result is that of the sound table; or else "refused", "asked" or "told"."""
    expected, usual = quietly(lambda: kind.reader(kind.table))
    try:
        result, notes = quietly(lambda: kind.reader(source, **options))
    except u5.DataError:
        return "refused"
    if "question" in set(u5.reading_account(result).part):
        return "asked"
    if result.astype(object).fillna("").equals(expected.astype(object).fillna("")):
        return "right"
    return "told" if len(notes) > len(usual) else "silent"


def test_a_sound_table_is_settled_and_reads_alike_from_a_file(kind, given):
    assert outcome(kind, given(kind.table)) == "right"
    account = u5.reading_account(quietly(lambda: kind.reader(given(kind.table)))[0])
    assert account.set_index("item").detail["reading"] == "settled"


def test_a_title(kind, given):
    title = "Survey of 2015" + "," * (kind.table.shape[1] - 1) + "\n"
    assert outcome(kind, given(kind.table, above=title)) == "right"


def test_a_header_of_two_rows(kind, given):
    labels = ",".join(f"About {name}" for name in kind.table) + "\n"
    assert outcome(kind, given(kind.table, below=labels)) in ("refused", "right")


def test_a_row_that_sums_others(kind, given):
    table = kind.table[kind.table[kind.area] != "Lake"]
    within = [name for name in ("age", "step") if name in table and kind.counted]
    sums = table.groupby(within or np.zeros(len(table))).sum(numeric_only=True)
    sums = sums.reset_index(drop=not within).assign(**{kind.area: "Jumla"})
    found = outcome(kind, given(pd.concat([kind.table, sums])))
    assert found in ("asked", "refused", "right")


def test_a_column_that_sums_others(kind, given):
    whole = kind.table[kind.deaths]
    parts = kind.table.assign(boys=whole // 2, girls=whole - whole // 2)
    roles = {kind.deaths: ["boys", "girls", kind.deaths]}
    assert outcome(kind, given(parts), columns=roles) in ("asked", "refused")


def test_rows_pasted_twice(kind, given):
    twice = pd.concat([kind.table, kind.table[len(kind.table) // 2 :]])
    assert outcome(kind, given(twice)) in ("asked", "refused")


def test_an_area_that_is_named_only_in_its_first_row(kind, given):
    table = kind.table if kind.counted else kind.table.sort_values(kind.area)
    merged = table.assign(**{kind.area: table[kind.area].mask(table[kind.area].duplicated())})
    assert outcome(kind, given(merged)) in ("right", "asked", "refused")


def test_labels_that_differ_in_case(kind, given):
    table = kind.table.copy()
    last = table.index[table[kind.area] == "Hill"][-1]
    table.loc[last, kind.area] = "HILL"
    result, notes = quietly(lambda: kind.reader(given(table)))
    assert result[kind.area].nunique() == 3 and "HILL" in " ".join(notes)


@pytest.mark.parametrize("code", [999, -9, "don't know"])
def test_a_code_for_unknown(kind, given, code):
    table = kind.table.astype({kind.deaths: object})
    rows = table.index[kind.table[kind.deaths] > 0][:3]
    # Among large numbers 999 may be true, so its owner has to say that it is not.
    said = {"answers": {kind.deaths: {999: "no answer"}}}
    options = said if kind.counted and code == 999 else {}
    table.loc[rows, kind.deaths] = code
    assert outcome(kind, given(table), **options) in ("asked", "refused", "told")


def test_an_unread_sheet(kind, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        kind.table.to_excel(book, sheet_name="Data", index=False)
        pd.DataFrame({"kijiji": ["a", "b"], "vifo": [3, 4]}).to_excel(book, sheet_name="Later")
    assert outcome(kind, path) == "asked"
    assert outcome(kind, path, sheets={"Later": "ignore"}) == "right"


def test_an_idle_option(kind):
    assert "encoding" in " ".join(quietly(lambda: kind.reader(kind.table, encoding="cp1251"))[1])


@pytest.mark.parametrize("no", [0, "no", "No", "false", False, np.False_])
@pytest.mark.slow
def test_no_means_no_and_yes_means_yes(kind, no):
    table = kind.table.astype({kind.deaths: object})
    table.loc[table.index[-1], kind.deaths] = "x y"
    assert outcome(kind, table, skip_bad_rows=no) == "refused"
    assert outcome(kind, table, skip_bad_rows="yes") in ("told", "asked")
    assert outcome(kind, kind.table, skip_bad_rows="perhaps") == "refused"


def test_deaths_in_the_file_are_those_used_and_those_set_aside(kind):
    table = kind.table.astype({kind.area: object})
    faults = {"weight": -1, "women": -1, "living": -1, "se": "x"}
    role = next(name for name in faults if name in table)
    table = table.astype({role: object})
    row = table.index[
        (kind.table[kind.deaths] > 0) & (table.get("children_born", 99) != table[kind.deaths])
    ][0]
    table.loc[row, role] = faults[role]
    account = u5.reading_account(quietly(lambda: kind.reader(table, skip_bad_rows=True))[0])
    lines = account.query("part == 'deaths'").detail.str.replace(",", "").astype(int).tolist()
    truth = {
        "died_months": kind.table[kind.deaths].notna(),
        "children_alive": WOMEN.children_born - WOMEN.children_alive,
    }.get(kind.deaths, kind.table[kind.deaths])
    expected = [truth.sum(), truth.sum() - truth[row], truth[row]]
    assert lines == ([] if kind.deaths == "estimate" else expected)


def test_the_layouts_with_no_headings_of_the_users_take_the_same_road():
    file = recode(300).rename(columns=lambda name: name.replace("b", "p")).assign(p32=1)
    twice = quietly(lambda: u5.read_pregnancies(pd.concat([file, file])))[0]
    assert "pasted twice" in twice.attrs["account"]
    for read in (u5.read_pregnancies, u5.read_boundaries):
        with pytest.raises(u5.DataError, match="yes or no"):
            read(squares("AB"), skip_bad_rows="perhaps")
