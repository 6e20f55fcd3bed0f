import numpy as np
import pandas as pd
import pytest
from invented import FIVE, JUNE_2015, quietly, recode, row
from pytest import approx

import underfive as u5
from underfive.book.official import beside_dhs
from underfive.book.report import group_table, with_characteristics

TABLE = recode(40_000, months=120).assign(caseid=lambda t: t.index, v017=1321)
RECENT = TABLE[JUNE_2015 - TABLE.b3 < 60]
EARLY = RECENT.b6.between(100, 106).sum()


@pytest.mark.parametrize(
    "without", [[], ["birth_order", "twin_number", "previous_interval"], ["twin_number"]]
)
def test_the_model_data_match_dhss_report(model_births, without):
    cells = beside_dhs(model_births.drop(columns=without))
    assert cells.table.str.startswith("8").sum() == 138
    assert set(cells.row[~cells.matches]) == {"Missing"}
    early = u5.perinatal_rates(model_births, method="dhs").iloc[0]
    assert (round(early.deaths), round(early.births)) == (177, 5906 - 34)


def test_the_groups_are_derived_for_any_rate(model_births):
    rates = u5.rates(model_births, u5.before_survey(10, 1), "order_group").query(
        "indicator == 'U5MR'"
    )
    assert rates.estimate.round().tolist() == [172, 158, 164, 238]
    twins = u5.rates(model_births, by="multiple").query("indicator == 'NMR' and period == '0-4'")
    assert twins.estimate.iloc[1] > 2 * twins.estimate.iloc[0]
    with pytest.raises(u5.DataError, match="order_group needs birth_order"):
        u5.rates(u5.read_births(recode()), by="order_group")


@pytest.mark.parametrize("asked", [60, 36])
def test_size_at_birth_recovers_its_truth(asked):
    """A fifth of babies are small, and have three times the others' risk at every age."""
    rng, births = np.random.default_rng(1), 400_000
    small, born = rng.random(births) < 0.2, JUNE_2015 - rng.integers(0, 120, births)
    life = (rng.exponential(size=births) / (0.02 * (1 + 2 * small))) ** 3
    dead = born + rng.random(births) + life < JUNE_2015 + 0.5
    size = np.where(small, rng.integers(4, 6, births), rng.integers(1, 4, births))
    table = pd.DataFrame({"b3": born, "b5": 1 - dead, "b7": np.where(dead, life // 1, np.nan)})
    table = table.assign(
        v008=JUNE_2015,
        v005=1,
        v021=table.index % 200,
        m18=np.where(JUNE_2015 - born < asked, size, np.nan),
    )
    rates = group_table(u5.read_births(table), ["birth_size"], "jackknife").query(
        "indicator != 'PNMR'"
    )
    truth = -1000 * np.expm1(-0.02 * np.outer([3, 1], np.array([1, 12]) ** (1 / 3))).ravel()
    assert ((rates.estimate - truth) / rates.se).abs().max() < 3
    assert set(rates.period) == {f"0-{asked // 12 - 1}"} and set(rates.indicator) == {"NMR", "IMR"}


def check_perinatal(pregnancies, stillbirths):
    rates = u5.perinatal_rates(pregnancies)
    total = len(RECENT) + stillbirths
    right = [stillbirths / total, EARLY / len(RECENT), (stillbirths + EARLY) / total]
    assert rates.estimate.tolist() == approx(1000 * np.array(right))
    assert rates.se[2] == approx(1000 * (right[2] / total) ** 0.5, rel=0.2)


def test_a_pregnancy_file_gives_its_perinatal_rates():
    lost = TABLE[:900].assign(
        b3=np.repeat([1380, 1380, 1300], 300),
        p32=np.repeat([2, 3, 2], 300),
        p20=np.repeat([8, 3, 9], 300),
    )
    table = pd.concat([TABLE.assign(p32=1, p20=9), lost.assign(b5=np.nan, b6=np.nan, b7=np.nan)])
    table = table.assign(p3=table.b3, b3=table.b3.where(table.p32 == 1))
    check_perinatal(quietly(u5.read_pregnancies, table), 300)
    in_words = table.p32.map({1: "nacido vivo", 2: "nacido muerto", 3: "aborto"})
    check_perinatal(quietly(u5.read_pregnancies, table.assign(p32=in_words)), 300)


def test_a_calendar_gives_stillbirths_of_childless_women_too():
    def calendar(month, letters):
        return " " * 14 + ("0" * (JUNE_2015 - month) + letters).ljust(66, "0")[:66]

    women = TABLE.rename(columns=lambda name: f"{name}_01" if name[0] == "b" else name)
    events = [(1380, "TPPPPPP"), (1380, "TPPPPP"), (1327, "TPPPPPP"), (1386, "TPPPPPPPP")]
    events.append((1326, "TPPPPP"))
    childless = women.filter(regex="^[vc]")[:500].assign(
        vcal_1=[calendar(*event) for event in events] * 100
    )
    table = pd.concat([women.assign(vcal_1=calendar(1386, "0")), childless])
    check_perinatal(u5.read_pregnancies(table), 300)
    with pytest.raises(u5.DataError, match="has no stillbirths"):
        u5.read_pregnancies(women)


def test_first_week_deaths_are_shared_out_when_many_lack_a_day():
    vague = pd.concat([TABLE, TABLE, TABLE.assign(b6=TABLE.b6.mask(TABLE.b6 < 200, 200))])
    assert u5.perinatal_rates(quietly(u5.read_births, vague)).estimate[0] == approx(
        1000 * EARLY / len(RECENT)
    )


def test_a_simple_random_sample_has_a_design_effect_of_one():
    births = u5.read_births(TABLE.assign(v021=TABLE.index))
    assert u5.sampling_errors(births, FIVE).deft.tolist() == approx([1] * 5, abs=0.1)
    twice = u5.sampling_errors(pd.concat([births] * 2), FIVE)
    assert row(twice, "NMR").deft == approx(2**0.5, rel=0.02)


def test_a_numeric_column_with_many_values_is_grouped(model_births):
    births = with_characteristics(model_births)
    with pytest.warns(u5.DataWarning, match="shown in 5 groups"):
        assert group_table(births, ["previous_interval"], "jackknife").group.nunique() == 5
