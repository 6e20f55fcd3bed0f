"""A rate never reaches past its data, and combining surveys never claims what they lack."""

import numpy as np
import pandas as pd
import pytest

import underfive as u5


@pytest.fixture(scope="module")
def pregnancies():
    """A made-up women's file of 15 years, with a calendar of 66 months and 10% stillbirths."""
    rng, rows = np.random.default_rng(1), []
    for woman in range(1200):
        row = {"caseid": woman, "v021": woman % 40, "v022": woman % 2, "v005": 1e6, "v025": 1}
        calendar = ["0"] * 66
        for order, ago in enumerate(range(int(rng.integers(36)), 180, 36), start=1):
            still = rng.random() < 0.1
            calendar[ago : ago + 9] = ("T" if still else "B") + "P" * 8
            if not still:
                row |= {f"b3_{order}": 1386 - ago, f"b4_{order}": 1 + order % 2, f"b5_{order}": 1}
                row[f"b7_{order}"] = np.nan
        rows.append(row | {"v008": 1386, "v017": 1321, "vcal_1": "".join(calendar[:66])})
    women = pd.DataFrame(rows)
    women.loc[women.b5_4.dropna().index[:20], ["b5_4", "b7_4"]] = 0, 12
    return u5.read_pregnancies(women)


@pytest.mark.parametrize("lost", [[], ["calendar_months"]], ids=["as read", "saved earlier"])
def test_stillbirths_are_withheld_beyond_the_calendar(pregnancies, lost):
    table = pregnancies.drop(columns=lost)
    assert u5.perinatal_rates(table).estimate[0] == pytest.approx(100, rel=0.15)
    with pytest.warns(u5.DataWarning, match="known for only 6[56] months"):
        ten = u5.perinatal_rates(table, years=10)
    assert ten.flag.tolist() == ["truncated", "", "truncated"] and ten.estimate.count() == 1


def test_stillbirths_are_not_grouped_by_what_was_not_asked_of_them(pregnancies):
    with pytest.warns(u5.DataWarning, match="sex is blank for"):
        by_sex = u5.perinatal_rates(pregnancies, by="sex").query("indicator != 'early neonatal'")
    assert by_sex.estimate.isna().all() and (by_sex.flag == "not recorded").all()
    assert u5.perinatal_rates(pregnancies, by="residence").estimate.notna().all()


def test_equal_factors_for_unequal_surveys_warn_with_the_remedy(survey, small):
    surveys, women = {"a": survey.births, "b": small}, {"a": 1e6, "b": 1e6}
    with pytest.warns(u5.DataWarning, match="largest survey alone. Give factors='effective'"):
        u5.pool(surveys, women, {"a": 3000, "b": 400})
    with pytest.warns(u5.DataWarning, match="factors='effective'"):
        u5.separate_rates(surveys, u5.calendar_years(2014, 2014, 10))
    assert len(u5.pool(surveys, women, {"a": 3000, "b": 400}, factors="effective"))


def test_a_survey_that_saw_no_death_is_not_exact():
    table = pd.DataFrame({"survey": [1, 2], "period": "2010", "estimate": [20, 0], "se": [14, 0]})
    expected = np.hypot(14, np.sqrt(10 * 990 / 100)) / 2
    assert u5.separate_rates(table.assign(exposed=100)).se[0] == pytest.approx(expected)
    assert u5.separate_rates(table).se[0] == pytest.approx(expected)
