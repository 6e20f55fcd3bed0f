"""A simulated census, and a population calibrated to a real census's totals."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize

from underfive.core.births import Floats
from underfive.core.dates import parse_month
from underfive.core.errors import check_share
from underfive.core.seeds import Seed, random_generator
from underfive.simulate.population import CHILD_AGES, MOTHER_AGES, Population
from underfive.simulate.survey import SimulatedSurvey, simulate_survey


def simulate_census(
    population: Population, *, seed: Seed, women: int, date: str, fraction: float = 0.1
) -> SimulatedSurvey:
    """An unclustered census sample, whose `women` have summary histories and expansion weights."""
    survey = simulate_survey(
        population, seed=seed, women=women, clusters=women, date=date, fieldwork_months=1
    )
    weight = survey.women.groupby("stratum")["weight"].transform("mean") / check_share(
        "fraction", fraction
    )
    return replace(survey, women=survey.women.assign(weight=weight))


def forget_deaths(women: pd.DataFrame, share: float, *, seed: Seed) -> pd.DataFrame:
    """Leave a share of the dead children out of both answers."""
    lost = random_generator(seed).binomial(women["children_dead"], check_share("share", share))
    return women.assign(
        children_born=women["children_born"] - lost, children_dead=women["children_dead"] - lost
    )


def expected_totals(population: Population, date: str) -> tuple[Floats, Floats]:
    """The mean parity and the proportion dead in each of the seven age groups of women."""
    now = parse_month(date)
    ago: Floats = np.arange(0.5, 35, 1) * 12
    classes = population.classes
    hazard = population.cumulative_hazard(now - ago.astype(int))
    reached = np.array(
        [np.interp(age, CHILD_AGES, row) for age, row in zip(ago, hazard, strict=True)]
    )
    dead = 1 - classes["share"].to_numpy() @ population.survival(
        classes["risk"].to_numpy()[:, None] * reached
    )
    # Births in each past year to women in the middle of each year of age.
    cumulative = population.cumulative_fertility(now - (MOTHER_AGES[0] + ago).astype(int))
    edges: Floats = MOTHER_AGES[0] + ago[:, None] - 12 * np.arange(36)
    births = -np.diff(
        [np.interp(ages, MOTHER_AGES, row) for ages, row in zip(edges, cumulative, strict=True)]
    )
    women = (1 + population.growth) ** -np.arange(35.0)
    yearly = women * np.array([np.ones(35), births.sum(axis=1), births @ dead])
    women, born, died = yearly.reshape(3, 7, 5).sum(axis=-1)
    return born / women, died / born


def calibrate(population: Population, totals: pd.DataFrame, date: str) -> Population:
    """Fit fertility by age, and mortality's level and decline, to seven age groups' totals."""
    parity = (totals["children_born"] / totals["women"]).to_numpy()
    dead = (1 - totals["children_alive"] / totals["children_born"]).to_numpy()
    # Young mothers' children die more than the simulator knows, and they are few.
    importance = np.sqrt(totals["children_born"] / totals["children_born"].mean()).to_numpy()

    def candidate(values: Floats) -> Population:
        return replace(
            population, fertility=tuple(values[:7]), u5mr=1000 * values[7], decline=values[8]
        )

    def misfit(values: Floats) -> Floats:
        born, died = expected_totals(candidate(values), date)
        smooth = 0.1 * np.diff(values[:7], 2)
        return np.concatenate([np.log(born / parity), importance * np.log(died / dead), smooth])

    bounds = ([0] * 7 + [0.005, -0.1], [0.6] * 7 + [0.5, 0.1])
    fit = optimize.least_squares(misfit, [*population.fertility, 0.12, 0.02], bounds=bounds)
    # Rounding keeps the simulated samples the same on every machine.
    return candidate(fit.x.round(3))
