"""What a file's own values make us ask, with headings that are on no list."""

import numpy as np
import pandas as pd
import pytest
from invented import FIVE, quietly, row
from pytest import approx

import underfive as u5
from underfive.field.analysis import analyse
from underfive.read.kinds.census.totals import read_totals
from underfive.read.kinds.field.households import read_form

OPTIONS = {"interval": "wilson", "design_effect": 1}
RNG = np.random.default_rng(1)
AGES = RNG.integers(15, 50, 9000)
BORN = RNG.poisson((AGES - 15) / 6)
WOMEN = pd.DataFrame(
    {"age": AGES, "children_born": BORN, "children_dead": RNG.binomial(BORN, 0.15)}
)
DAYS = pd.Series(pd.Timestamp("2020-06-15") - pd.to_timedelta(RNG.integers(40, 4000, 3000), "D"))
CHILDREN = pd.DataFrame({"birth_date": DAYS, "death_date": (DAYS + pd.Timedelta(9, "D"))[::10]})
CHILDREN = CHILDREN.assign(interview_date="2020-06-15", cluster=CHILDREN.index % 31)


def form(deaths, size=2500, **columns):
    return pd.DataFrame({"living": 1, "deaths": 1 * (np.arange(size) < deaths)}).assign(**columns)


def counts(*rows):
    return pd.DataFrame(rows, columns=["area", "step", "living", "deaths"])


def roster(table, **options):
    return u5.read_roster(table, seed=1, **options).births


def asked(reader, table, **options):
    account = u5.reading_account(quietly(reader, table, **options))
    return " ".join(account.detail[account.part == "question"])


def swapped(day):
    return pd.Timestamp(day.year, day.day, day.month) if day.day < 13 else f"{day:%d/%m/%Y}"


HOUSEHOLDS = {
    "tuulo": pd.concat(
        [form(120, tuulo="a", step=1), form(40, tuulo="b", step=1), form(80, tuulo="b", step=2)]
    ),
    "nooc": form(60, nooc=pd.Series(["x"] * 15)),
    "yaryar": form(120, yaryar=form(50).deaths),
    "goor": pd.concat([form(60, goor="2018-05-02"), form(60, goor="2022-05-09")]),
    "degmo": counts(*[["A", step, 5000, 90] for step in "wxyz"]).assign(degmo=[*"ppqq"]),
    "Nacála lacks": counts(["Nacála", "before", 5000, 90], ["Nacala", "after", 5000, 90]),
    "three months": pd.concat(
        [form(90, step=1, date="2021-03-02"), form(40, step=2, date="2021-03-09")]
    ),
    "dhicis": form(30, cause=pd.Series(["Malaria", "dhicis"] * 15)),
    "'7'": form(30, cause=pd.Series([7] * 30)),
    "sent twice": form(30, _uuid=[f"uuid:5e1f0000-{n:08}" for n in range(2500)]).iloc[
        [*range(2500), 3]
    ],
    "area above": counts(["A", "before", 5000, 90], [None, "after", 5000, 90]),
}
CENSUSES = {
    "tiro": WOMEN.assign(age=AGES // 5 * 5).value_counts().reset_index(name="tiro"),
    "jinsi": pd.concat([WOMEN.assign(jinsi="d"), WOMEN[["age"]].assign(jinsi="l")]),
    "gobol": pd.concat(
        [WOMEN.assign(gobol=1), WOMEN.assign(gobol=2, children_dead=WOMEN.children_dead // 2)]
    ),
    "top code": WOMEN[["age"]].assign(
        children_born=np.where(BORN > 6, "7+", BORN.astype(str)),
        children_alive=np.where(BORN > 6, "7+", (BORN - WOMEN.children_dead).astype(str)),
    ),
}
ROSTERS = {
    "swapped": CHILDREN.assign(
        birth_date=pd.Series(map(swapped, DAYS), dtype=object), death_date=None, alive="yes"
    ).head(100),
}


@pytest.mark.parametrize(
    ("reader", "tables", "named"),
    [
        (r, t, n)
        for r, t in (
            (u5.read_households, HOUSEHOLDS),
            (u5.read_census, CENSUSES),
            (roster, ROSTERS),
        )
        for n in t
    ],
)
def test_evidence_in_the_file_raises_a_question_that_names_it(reader, tables, named):
    assert named in asked(reader, tables[named])


def test_a_question_is_a_warning_until_the_column_is_ignored():
    with pytest.warns(u5.DataWarning, match="nooc"):
        u5.read_households(HOUSEHOLDS["nooc"])
    assert u5.read_households(HOUSEHOLDS["nooc"], {"ignore": ["nooc"]}).deaths[0] == 60


def test_an_unread_sheet_and_a_merged_heading_are_named(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "x.xlsx") as book:
        form(30, area="A").to_excel(book, sheet_name="Koow", index=False)
        form(30).to_excel(book, sheet_name="Labo", index=False)
    assert "Labo" in asked(u5.read_households, path)
    (path := tmp_path / "x.csv").write_text("deaths,living,,step\n40,900,800,a\n")
    assert "no name after living" in asked(u5.read_households, path)


def test_assumptions_change_the_rate_and_raise_no_warning():
    table = pd.DataFrame({"living": [6000], "deaths": 240, "stillbirths": 40})

    def rate(**options):
        return u5.field_rates(u5.read_households(table, **options)).estimate[0]

    assert rate(recall_months=24) == approx(1000 * (1 - np.exp(-5 * 200 / 12_100)))
    assert rate(deaths_include_stillbirths=False) == approx(1000 * (1 - np.exp(-5 * 240 / 6120)))
    blanks = form(30).replace({"deaths": {0: np.nan}})
    assert u5.read_households(blanks).living[0] == 2500
    assert quietly(u5.read_households, blanks, blank_is_zero=False).living[0] == 30


def test_a_role_may_have_several_columns():
    split = WOMEN.assign(m=BORN // 2, f=BORN - BORN // 2, p=AGES % 2, d=BORN % 2).drop(
        columns="children_born"
    )
    census = quietly(u5.read_census, split, {"children_born": ["m", "f"], "area": ["p", "d"]})
    assert census.area.nunique() == 4
    # The errors are sums of squares over differently grouped rows, so their last bits may differ.
    pd.testing.assert_frame_equal(u5.brass(census), u5.brass(u5.read_census(WOMEN)), rtol=1e-12)
    dead = CHILDREN.death_date.notna()
    aged = CHILDREN.drop(columns="death_date").assign(
        da=np.where(dead, 9, np.nan), halbeeg=np.where(dead, "maalin", None)
    )
    options = {
        "columns": {"age_at_death": ["da", "halbeeg"]},
        "answers": {"age_at_death_unit": {"maalin": "days"}},
    }
    right = row(u5.rates(quietly(roster, CHILDREN), FIVE), "NMR").estimate
    for reader in (roster, u5.read_births):
        assert row(u5.rates(quietly(reader, aged, **options), FIVE), "NMR").estimate == approx(
            right
        )


def test_totals_by_single_year_are_regrouped():
    totals = WOMEN.assign(women=1).groupby("age", as_index=False).sum()
    assert u5.brass(totals).q.tolist() == approx(u5.brass(u5.read_census(WOMEN)).q.tolist())
    with pytest.raises(u5.DataError, match="These are totals"):
        u5.imputed_rates(
            read_totals(totals, None, []), u5.simulate_survey(seed=1, women=900).births
        )


def test_no_rate_is_given_when_most_deaths_were_dropped():
    unaged = CHILDREN.assign(alive=CHILDREN.death_date.isna(), death_date=None)
    for skip in (False, True):
        with pytest.raises(u5.DataError, match="most of the deaths") as refusal:
            roster(unaged, skip_bad_rows=skip)
        assert "skip_bad_rows" not in refusal.value.options
    with pytest.raises(u5.DataError, match="most of the deaths"):
        roster(unaged.assign(age=3))


def test_the_verdict_against_a_control_uses_the_steps_that_both_have():
    rows = [["A", 1, 9000, 300], ["A", 2, 9000, 260], ["B", 1, 9000, 300], ["B", 2, 9000, 150]]
    form = quietly(read_form, counts(*rows, ["B", 3, 9000, 300]))
    effect = analyse(form, "B", OPTIONS).effects.iloc[0]
    assert effect.verdict == "a smaller fall" and effect.p_value < 0.05
    assert (effect.relative, effect.control_relative) == approx((-0.12, -0.48), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [(5000, 600), (600, 5000)])
def test_with_no_change_a_fall_is_seldom_found_and_always_agrees_with_its_p_value(sizes):
    rng, found = np.random.default_rng(1), []
    for rate in (0.005, 0.01, 0.03):
        deaths = rng.binomial(sizes, rate, (400, 2))
        rows = [[f"a{n}", s, sizes[s], deaths[n, s]] for n in range(400) for s in (0, 1)]
        found.append(analyse(read_form(counts(*rows)), "", OPTIONS).changes)
    found = pd.concat(found)
    print(f"A fall in {(found.verdict == 'a fall').mean():.1%} of surveys of {sizes}")
    assert (found.verdict == "a fall").mean() <= 0.04
    assert found.verdict.isin(["a fall", "a rise"]).equals(found.p_value < 0.05)
