import pandas as pd
import pytest
from numpy.testing import assert_allclose

import underfive as u5
from underfive.census.brass import infant_share
from underfive.datasets.published import published

PRINTED = published("malawi_2008_census")
TOTALS = PRINTED[["age", "women", "children_born", "children_alive"]]


def test_malawi_2008_is_reproduced_to_the_printed_digits():
    ours = u5.brass(TOTALS, date="2008-06", family="north", youngest=15)
    for column, digits in (("q", 4), ("years_ago", 2), ("q5", 4)):
        assert ours[column].round(digits).tolist() == PRINTED[column].tolist()
    assert_allclose(ours.reference_date.round(2), PRINTED.reference_date, atol=0.01 + 1e-9)


def test_labels_order_and_areas_change_nothing():
    labelled = TOTALS.assign(age=[f"{age}-{age + 4}" for age in TOTALS.age])[::-1]
    areas = pd.concat(
        [labelled.assign(area="a"), TOTALS.assign(area="b", children_alive=TOTALS.children_born)]
    )
    table = u5.brass(areas, "2008-06", by="area")
    assert_allclose(table.q, [*u5.brass(TOTALS, "2008-06").q, *[0] * 7])


@pytest.mark.parametrize("family", ["north", "south", "east", "west"])
def test_every_family_recovers_constant_mortality_roughly(family):
    women = u5.simulate_survey(u5.Population(cluster_sd=0), seed=1, women=60_000).women
    assert_allclose(u5.brass(u5.read_census(women), "2015-07", family).u5mr[2:4], 118.5, rtol=0.08)


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        (TOTALS.drop(columns="women"), "no column for women"),
        (TOTALS[1:], "15-19"),
        (TOTALS.assign(children_alive=10**8), "too high"),
        (pd.concat([TOTALS, TOTALS]), "repeated"),
    ],
)
def test_bad_totals_are_refused(totals, message):
    with pytest.raises(u5.DataError, match=message):
        u5.brass(totals, "2008-06")


TOTALS = published("malawi_2008_census").iloc[:, :4]


def test_a_printed_table_is_read_as_it_is(tmp_path):
    rows = [
        f"{'Malawi' * (n == 0)};{age} - {age + 4};{women:,};{born:,};{alive:,}".replace(",", " ")
        for n, (age, women, born, alive) in enumerate(TOTALS.itertuples(index=False))
    ]
    header = "Table 7\nArea;Age group;Number of women;Children ever born;Children surviving"
    rest = [";50+;9;40;30", ";Not stated;1;2;2", ";Total;9 000 000;9 000 000;8 000 000"]
    (tmp_path / "table.csv").write_text("\n".join([header, *rows, *rest]))
    with pytest.warns(u5.DataWarning, match="left out 3 rows"):
        read = u5.brass(tmp_path / "table.csv", "2008-06", by="area")
    assert read.drop(columns="area").equals(u5.brass(TOTALS, "2008-06"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t[:5].assign(age=["15-19", "20-24", "25-29", "30-39", "40-49"]), "Regroup"),
        (lambda t: t.assign(age=[*t.age[:6], "45+"]), "Regroup"),
        (
            lambda t: (
                t.groupby(t.age.replace({35: 30, 45: 40}).to_numpy())
                .sum()
                .drop(columns="age")
                .reset_index(names="age")
            ),
            "ten years",
        ),
        (
            lambda t: t.eval(
                "children_born = children_born / women\nchildren_alive = children_alive / women"
            ),
            "means",
        ),
        (lambda t: t.rename(columns={"children_alive": "children_dead"}), "survivors"),
        (
            lambda t: t.eval(
                "children_alive = children_born - 100 * (1 - children_alive / children_born)"
            ),
            "percentages",
        ),
    ],
)
def test_totals_of_another_shape_are_refused(change, message):
    with pytest.raises(u5.DataError, match=message):
        u5.brass(change(TOTALS), "2008-06")


def test_totals_of_married_women_are_refused():
    married = TOTALS.assign(women=TOTALS.women * [0.3, 0.8, 0.9, 1, 1, 1, 1])
    with pytest.warns(u5.DataWarning), pytest.raises(u5.DataError, match="Count all women"):
        u5.brass(married, "2008-06")


@pytest.mark.parametrize(
    ("name", "labels"), [("year", (2010, 2020)), ("x1", ("MW 1998", "MW 2008"))]
)
def test_two_censuses_are_not_given_one_date(name, labels):
    both = pd.concat([TOTALS.assign(**{name: label}) for label in labels])
    with pytest.raises(u5.DataError, match="several censuses"):
        u5.brass(both, "2020-03", by=name)
    assert u5.brass(both, by=name).u5mr.count() == 10


def test_districts_with_codes_like_years_are_one_census():
    both = pd.concat([TOTALS.assign(district=code) for code in (2001, 2002, 2007)])
    assert u5.brass(both, "2020-03", by="district").u5mr.count() == 15


def test_young_mothers_give_no_rate_but_keep_their_level():
    young = u5.brass(TOTALS)[:2]
    assert young[["u5mr", "imr", "q5", "q1", "se", "lower", "upper"]].isna().all(axis=None)
    assert young[["q", "alpha"]].notna().all(axis=None) and set(young.flag) == {"mothers under 25"}


@pytest.mark.parametrize(("low", "high"), [(0, 50), (50, 100), (100, 400)])
def test_the_default_imr_is_unbiased_against_real_surveys(low, high):
    surveys = published("dhs_national_rates").query("@low < U5MR <= @high")
    ratio = infant_share(surveys.U5MR.to_numpy()) * surveys.U5MR / surveys.IMR
    assert abs(ratio.median() - 1) < 0.04


def test_a_row_of_totals_is_not_among_the_deaths_in_the_file():
    with_sum = pd.concat([TOTALS, TOTALS.sum().to_frame().T.assign(age="Total")])
    with pytest.warns(u5.DataWarning, match="left out 1 rows"):
        deaths = u5.reading_account(u5.brass(with_sum)).query("part == 'deaths'").detail
    assert deaths.tolist() == [f"{(TOTALS.children_born - TOTALS.children_alive).sum():,}"] * 2
