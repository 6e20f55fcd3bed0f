"""Field files as teams fill them in, in four languages."""

import numpy as np
import pandas as pd
import pytest
from invented import FIVE, quietly, recode, row
from pytest import approx

import underfive as u5
from underfive.field.changes import against_control, changes, headline_rates
from underfive.read.kinds.field.cleaning import deaths_by_rule
from underfive.simulate.forms import as_households

# The columns for area, step, living, deaths and cause; the steps; a stillbirth, a class, a disease.
LANGUAGES = [
    "area|step|living|deaths|cause|Baseline|Midline|End line|Born dead|Neonatal|Neonatal sepsis",
    "Zone|Étape|Enfants vivants|Décès|Cause du décès|Enquête initiale|Mi-parcours|Enquête "
    "finale|3-Né(e) mort(e)|Mort néonatale|Tétanos néonatal",
    "Área|Etapa|Vivos|Óbitos|Causa|Linha de base|Intermédia|Final|Nasceu morto|Morte "
    "neonatal|Tétano neonatal",
    "Zona|Fase|Niños vivos|Muertes|Causa de muerte|Antes|Intermedio|Después|Nacido muerto|Muerte "
    "neonatal|Sepsis neonatal",
]
TABLE = recode(8000, months=150)
ROSTER = pd.DataFrame(
    {
        "cluster": TABLE.v021,
        "Année de naissance": 1900 + (TABLE.b3 - 1) // 12,
        "Mois de naissance": (TABLE.b3 - 1) % 12 + 1,
        "Vivant": np.where(TABLE.b5, "Oui", "Non"),
        "died_months": TABLE.b7.clip(upper=96),
        "cause": np.where(TABLE.b5, None, "Paludisme"),
    }
)


def form(answers, households=1500, **columns):
    rest = households - len(answers)
    deaths = {"deaths": [1] * len(answers) + [0] * rest, "cause": [*answers, *[None] * rest]}
    return pd.DataFrame({"living": 1} | deaths).assign(**columns)


def roster(table, **options):
    return quietly(u5.read_roster, table, seed=1, date="2015-06-20", **options)


def verdicts(table, control="B", **options):
    counts = quietly(u5.read_households, table, **options)
    rates = headline_rates(quietly(u5.field_rates, counts, ["area", "step"]))
    order = counts.attrs["steps"]
    return changes(rates, order, counts).sort_values("area"), against_control(rates, order, control)


@pytest.mark.parametrize("seed", range(4))
def test_neither_language_nor_the_order_of_rows_changes_a_rate_or_a_verdict(seed):
    sizes, results = np.random.default_rng(seed).integers(5, 60, (2, 3, 3)), []
    for number, language in enumerate(LANGUAGES):
        words = language.split("|")
        table = pd.concat(
            form(np.repeat(words[8:], sizes[a, s]), area=area, step=step)
            for a, area in enumerate("AB")
            for s, step in enumerate(words[5:8])
        )
        table = table[["area", "step", "living", "deaths", "cause"]].set_axis(words[:5], axis=1)
        table = table.sample(frac=1, random_state=number)
        counts = quietly(u5.read_households, table).set_index(["area", "step"])
        found = counts.loc[("A", words[5]), ["stillbirths", "neonatal_deaths"]].tolist()
        assert found == [sizes[0, 0, 0], sizes[0, 0, 1:].sum()]
        results.append([t.drop(columns="steps").reset_index(drop=True) for t in verdicts(table)])
    for other in results[1:]:
        for left, right in zip(other, results[0], strict=True):
            pd.testing.assert_frame_equal(left, right)


def test_shuffling_a_roster_changes_no_rate_although_dates_are_drawn():
    vague = ROSTER.assign(
        **{"Mois de naissance": ROSTER["Mois de naissance"].mask(ROSTER.index % 3 == 0)}
    )
    one, other = (u5.rates(roster(t).births) for t in (vague, vague.sample(frac=1, random_state=1)))
    pd.testing.assert_frame_equal(one, other)


@pytest.mark.parametrize(
    ("steps", "more", "basis"),
    [
        (["x", "y"], {"Année": [2016, 2020, 2022, 2018]}, "by date"),
        (["juin 2019", "octobre 2019"], {}, "by the dates in their names"),
        (["Round 2", "Round 10"], {}, "by their numbers"),
    ],
)
def test_steps_have_one_order_for_the_whole_file(steps, more, basis):
    table = pd.DataFrame({"area": [*"AABB"], "step": steps + steps[::-1], "living": 6000} | more)
    table["deaths"] = [200, 100, 100, 200]
    assert u5.read_households(table).attrs["steps_by"] == basis
    assert verdicts(table)[1].estimate[0] == approx(0)


def test_an_order_that_nothing_shows_is_left_to_the_user():
    table = pd.DataFrame({"area": [*"AABB"], "step": [*"xyyx"], "living": 6000, "deaths": 100})
    assert u5.read_households(table).attrs["steps"] == []
    assert u5.read_households(table, order=["Y", "x"]).attrs["steps"] == ["y", "x"]
    assert u5.read_households(table.assign(step=[*"yxyx"])).attrs["steps"] == ["y", "x"]


def test_two_surveys_are_not_added_up_in_silence():
    table = pd.DataFrame({"area": "A", "living": [9843, 8279], "deaths": [392, 148]})
    assert u5.read_households(table.assign(Ano=[2016, 2021])).step.tolist() == [2016, 2021]
    with pytest.warns(u5.DataWarning, match="were not used: Moment"):
        u5.read_households(table.assign(Moment=["un", "deux"]))


def test_areas_that_both_halve_show_no_effect():
    table = pd.DataFrame({"area": [*"AABB"], "step": [1, 2] * 2, "living": 20_000})
    effect = verdicts(table.assign(deaths=[800, 400, 300, 150]))[1].iloc[0]
    assert effect[["verdict", "rests_on", "by_difference"]].tolist() == [
        "no clear difference",
        "ratio",
        "a fall",
    ]


def test_a_step_without_causes_is_compared_with_stillbirths_left_in():
    table = pd.concat(
        form(answers, area=area, step=step)
        for area in "AB"
        for step, answers in (("before", [None] * 90), ("after", ["Fever"] * 45 + ["Mort-né"] * 45))
    )
    with pytest.warns(u5.DataWarning, match="stillbirths are not known in A before"):
        assert u5.read_households(table).stillbirths.isna().tolist() == [True, False] * 2
    change = verdicts(table)[0].iloc[0]
    assert (change.estimate, change.chi_squared) == (0, 0) and "stillbirths" in change.caution


def test_the_user_can_say_which_answers_are_stillbirths():
    table = form(["Mort-né ou avortement"] * 3 + ["Zaza maty"] * 2)
    with pytest.warns(u5.DataWarning, match="stillbirth_answers="):
        assert "stillbirths" not in u5.read_households(table)
    assert u5.read_households(table, stillbirth_answers=["zaza maty"]).stillbirths[0] == 2


@pytest.mark.parametrize(
    ("column", "ages", "neonatal"),
    [
        (
            "Age du décès",
            ["3 jours", "2 semaines", "< 1 mois", "0 mois", "30 j", "1 mois", "2 ans"],
            4,
        ),
        ("Idade ao morrer (meses)", [0, 0, 1, 5, 30], 2),
        ("age_at_death", [0, 7, 14], 1),
        ("Age du décès", ["2d", "8m 5d", "plus de 2 mois"], 1),
        ("Age du décès", ["2 j", "plus de 7 jours"], None),
        ("died_days", [0, 27, 28, 400], 2),
        ("age_at_death", [0, 0, 1, 2, 4], None),
        ("Age du décès", ["0 an", "0 an", "2 ans"], None),
        ("died_months", [0, None, None, 7], None),
    ],
)
def test_ages_give_neonatal_deaths_only_where_they_can(column, ages, neonatal):
    table = form(
        ["Fever"] * len(ages) + ["Stillbirth"],
        **{column: pd.Series([*ages, ages[0]], dtype=object)},
    )
    assert quietly(u5.read_households, table).get("neonatal_deaths", [None])[0] == neonatal


def test_known_births_give_a_neonatal_rate_of_their_own():
    counts = pd.DataFrame({"living": [4000], "deaths": 90, "neonatal_deaths": 30, "births": 1000})
    assert u5.field_rates(counts).query("method == 'deaths over births'").estimate.tolist() == [30]


def test_weights_and_clusters_of_a_form_are_used():
    table = form(["Fever"] * 100, 4000)
    weighted = u5.field_rates(u5.read_households(table.assign(Pondération=[3] * 1000 + [1] * 3000)))
    assert weighted.estimate[0] == approx(u5.five_year_extrapolation(6000, 300).estimate[0])
    # Of 20 villages of 200 children, one has all the deaths: 20 / 19 * (95**2 + 19 * 5**2) / 100.
    counts = u5.read_households(table.assign(Grappe=np.arange(4000) // 200))
    plain = u5.field_rates(u5.read_households(table))
    assert u5.field_rates(counts).se[0] == approx(10 * plain.se[0])
    with pytest.warns(u5.DataWarning, match="design_effect=2 was not used"):
        assert u5.field_rates(counts, design_effect=2).equals(u5.field_rates(counts))


@pytest.mark.slow
def test_a_form_that_names_its_villages_covers_as_the_synthetic_cohort_does():
    population, truth, covered = (
        u5.Population(growth=0, cluster_sd=0.7),
        1000 * u5.Lognormal()(60),
        [],
    )
    for seed in range(300):
        births = u5.simulate_survey(population, seed=seed, women=5000, clusters=30).births
        table = as_households(births, seed=seed)
        named, unnamed = (u5.read_households(table, c) for c in ({}, {"cluster": None}))
        results = map(row, (u5.field_rates(named), u5.field_rates(unnamed), u5.rates(births, FIVE)))
        covered.append([result.lower <= truth <= result.upper for result in results])
    named, unnamed, synthetic = np.mean(covered, axis=0)
    print(f"Coverage: named {named:.1%}, unnamed {unnamed:.1%}, synthetic cohort {synthetic:.1%}")
    assert named == approx(synthetic, abs=0.04) and unnamed < named - 0.05


def test_a_design_effect_reaches_every_method_of_a_roster_without_clusters():
    births = roster(ROSTER.drop(columns="cluster")).births
    plain, wide = (u5.field_rates(births, design_effect=effect) for effect in (1, 4))
    assert wide.se.tolist() == approx((2 * plain.se).tolist()) and (wide.upper > plain.upper).all()


def test_stillbirths_leave_a_roster():
    stillborn = ROSTER[:200].assign(Vivant="Non", died_months=0, cause="Mort-né")
    births = roster(pd.concat([ROSTER, stillborn], ignore_index=True)).births
    assert births.equals(roster(ROSTER).births)
    assert "stillbirths" in set(u5.reading_account(births).item)


def test_an_age_does_not_outweigh_a_no_and_a_cause_unless_asked_and_then_it_is_counted():
    slip = (TABLE.b5 == 0) & (TABLE.index % 4 == 0)
    table = ROSTER.assign(
        age=(TABLE.b7 // 12).where(slip), died_months=ROSTER.died_months.mask(slip)
    )
    right, default = (row(u5.rates(roster(t).births, FIVE)).estimate for t in (ROSTER, table))
    assert default == approx(right, rel=0.03)
    theirs = roster(table, age_means_alive=True)
    assert deaths_by_rule(theirs.log).removed["has an age and no death"] == slip.sum()


@pytest.mark.parametrize("kind", ["ages", "dates"])
def test_whole_years_give_no_neonatal_rate_but_keep_the_others(kind):
    year = (
        {"died_years": TABLE.b7 // 12}
        if kind == "ages"
        else {"death_year": 1900 + (TABLE.b3 + TABLE.b7 - 1) // 12}
    )
    births = roster(ROSTER.drop(columns="died_months").assign(**year), impute_ages=True).births
    rates, right = (u5.rates(table, FIVE) for table in (births, roster(ROSTER).births))
    assert rates.flag.tolist()[:2] == ["coarse ages"] * 2 and rates.estimate[:2].isna().all()
    assert rates.estimate[4] == approx(right.estimate[4], rel=0.05)
    assert u5.field_rates(births).query("indicator == 'NMR'").estimate.isna().all()


@pytest.mark.parametrize(
    "steps",
    [
        ("11/19", "03/23"),
        ("15/11/19", "02/03/23"),
        ("Fin phase 1", "Début phase 2"),
        ("Première", "Deuxième"),
        ("Phase I", "Phase II"),
        ("Ex-ante", "Ex-post"),
    ],
)
def test_steps_typed_last_first_are_put_right(steps):
    table = pd.DataFrame({"step": steps[::-1], "living": 6000, "deaths": 100})
    assert u5.read_households(table).attrs["steps"] == list(steps)


@pytest.mark.parametrize("name", ["peso_1", "poids", "weight_1"])
def test_a_childs_own_weight_is_no_sampling_weight(name):
    assert (roster(ROSTER.assign(**{name: 2 + TABLE.b5})).births.weight == 1).all()


@pytest.mark.parametrize(
    "column", [{"poids": np.nan}, {"grappe": np.nan}, {"periode": ["matin", "soir"] * 750}]
)
def test_a_column_that_cannot_play_its_names_role_is_named_and_ignored(column):
    with pytest.warns(u5.DataWarning, match=f"were not used: {next(iter(column))}"):
        assert u5.read_households(form(["Fever"] * 40, **column)).deaths.tolist() == [40]


def test_stillbirths_that_one_step_never_offered_are_unknown():
    table = pd.concat(
        [form(["Autre"] * 120, step="avant"), form(["Autre", "1 Mort-né"] * 60, step="après")]
    )
    assert quietly(u5.read_households, table).stillbirths.fillna(-1).tolist() == [-1, 60]


def test_zeros_that_fill_a_form_are_not_ages():
    years = ROSTER.assign(
        died_years=TABLE.b7 // 12, died_months=0 * TABLE.b7, died_days=0 * TABLE.b7
    )
    assert u5.rates(roster(years).births).flag[0] == "coarse ages"
    with pytest.raises(u5.DataError, match="filled with zeros"):
        roster(ROSTER.drop(columns="Vivant").fillna({"died_months": 0}))
