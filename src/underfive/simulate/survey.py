"""A stratified, clustered, weighted sample of women who report their births as in a DHS."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.births import UNITS, Floats, Ints
from underfive.core.dates import DAYS_PER_MONTH, parse_month
from underfive.core.errors import DataError, whole_number
from underfive.core.groups import By
from underfive.core.seeds import Seed, random_generator
from underfive.direct.periods import Periods, check_periods
from underfive.simulate.population import CHILD_AGES, MALE_SHARE, MOTHER_AGES, SEXES, Population
from underfive.simulate.truth import true_rates

# Listing and non-response make weights vary between the clusters of one stratum.
_WEIGHT_SD = 0.25


@dataclass(frozen=True)
class SimulatedSurvey:
    """A simulated survey and the population that it was drawn from.

    Attributes
    ----------
    births
        The births table.
    women
        One row for each woman interviewed, with or without children: her `age` in years,
        `children_born`, `children_dead`, and her place in the sample.
    population
        The population.
    """

    births: pd.DataFrame
    women: pd.DataFrame
    population: Population

    def truth(
        self, periods: Periods | None = None, by: By = None, *, observed: bool = False
    ) -> pd.DataFrame:
        """The population's true rates per 1,000, in a column `truth`, in the order of `rates`.

        Parameters
        ----------
        periods
            The windows, as for `rates`.
        by
            Any of "region", "residence" and "sex".
        observed
            By default every month of a window counts equally. If true, each counts as much as it
            does in this survey, and months after the interviews do not count.
        """
        return true_rates(self.population, check_periods(periods), by, self.births, observed)


def simulate_survey(
    population: Population | None = None,
    *,
    seed: Seed,
    women: int = 8000,
    clusters: int = 300,
    date: str = "2015-06",
    fieldwork_months: int = 4,
) -> SimulatedSurvey:
    """Interview a sample of women aged 15 to 49 about all their births.

    Strata are regions by residence, and small strata are oversampled. Ages at death are reported
    in days under one month, in months under two years, and in years after that. Reports are
    complete and correct. Births to one woman are independent events, with no minimum spacing.

    Parameters
    ----------
    population
        By default one with a constant U5MR of 118.5 per 1,000.
    seed
        A whole number, or a list of them. The same seed gives the same survey.
    women, clusters
        The size of the sample.
    date, fieldwork_months
        The first month of interviews, and how many months they take.

    Examples
    --------
    >>> survey = simulate_survey(seed=1, women=2000, clusters=80)
    >>> len(survey.women), round(float(survey.truth().truth[4]), 1)
    (2000, 118.5)
    """
    population = population or Population()
    rng = random_generator(seed)
    places = _draw_clusters(population, whole_number("clusters", clusters), rng)
    months = whole_number("fieldwork_months", fieldwork_months)
    count = len(places["cluster"])
    places["interview_month"] = parse_month(date) + rng.integers(months, size=count)
    place = np.sort(np.arange(size := whole_number("women", women, count)) % count)
    sample = {"mother": np.arange(1, size + 1)} | {n: c.take(place) for n, c in places.items()}
    stratum, risk = sample["stratum"] - 1, sample.pop("risk")
    sample["weight"] *= size / np.bincount(stratum)[stratum]

    interviewed = sample["interview_month"] + rng.random(size)
    age = _draw_ages(population.growth, size, rng)
    # As in a DHS, her age is worked out from the two months, and is never 50.
    sample["mother_birth_month"] = np.maximum(
        np.floor(interviewed - age).astype(np.int64), sample["interview_month"] - 599
    )
    mother, born = _draw_births(population, interviewed - age, age, rng)
    male = rng.random(len(mother)) < MALE_SHARE
    birth_month = np.floor(born).astype(np.int64)
    cohort, months_of_birth = pd.factorize(birth_month)
    lifespan = _invert(
        population.cumulative_hazard(months_of_birth),
        CHILD_AGES,
        cohort,
        rng.exponential(size=len(mother)) / risk[mother] / np.where(male, population.male_risk, 1),
    )
    dead = born + lifespan < interviewed[mother]
    births = {"birth_month": birth_month, **as_reported(np.where(dead, lifespan, np.nan))}
    births |= {name: column.take(mother) for name, column in sample.items()}
    births["sex"] = pd.Categorical.from_codes((~male).astype(int), dtype=SEXES)
    births["boundary_month"] = (parse_month(date) - 1) // 12 * 12 - 59
    sample["age"] = (sample["interview_month"] - sample["mother_birth_month"]) // 12
    sample["children_born"] = np.bincount(mother, minlength=size)
    sample["children_dead"] = np.bincount(mother[dead], minlength=size)
    return SimulatedSurvey(pd.DataFrame(births), pd.DataFrame(sample), population)


def as_reported(age: Floats) -> dict[str, object]:
    """The columns of the births table for exact ages at death in months; NaN is alive."""
    unit = np.select([age < 1, age < 24, age >= 24], [0, 1, 2], -1)
    number = np.floor(age * np.array([DAYS_PER_MONTH, 1, 1 / 12])[unit])
    return {
        "alive": unit < 0,
        "age_at_death": number * np.array([0, 1, 12])[unit],
        "reported_age": number,
        "reported_unit": pd.Categorical.from_codes(unit, dtype=UNITS),
    }


def _draw_clusters(population: Population, count: int, rng: np.random.Generator) -> dict[str, Any]:
    """Give each stratum two clusters, and share out the rest by the square root of its size."""
    strata = population.strata
    spare = count - 2 * len(strata)
    if spare < 0:
        raise DataError(
            f"{len(strata)} strata need {2 * len(strata)} clusters or more, not {count}."
        )
    reach = np.sqrt(strata["share"].to_numpy()).cumsum()
    each = 2 + np.diff(np.rint(spare * reach / reach[-1]), prepend=0).astype(int)
    stratum = np.repeat(np.arange(len(strata)), each)

    def factors(sd: float) -> Floats:
        return rng.gamma(sd**-2, sd**2, count) if sd else np.ones(count)

    return {
        "weight": strata["share"].to_numpy()[stratum] * factors(_WEIGHT_SD),
        "cluster": np.arange(1, count + 1),
        "stratum": stratum + 1,
        "region": strata["region"].array.take(stratum),
        "residence": strata["residence"].array.take(stratum),
        "risk": strata["risk"].to_numpy()[stratum] * factors(population.cluster_sd),
    }


def _draw_ages(growth: float, count: int, rng: np.random.Generator) -> Floats:
    """Women's exact ages in months."""
    sizes = np.concatenate([[0], np.cumsum((1 + growth) ** -np.arange(35.0))])
    return np.interp(rng.random(count) * sizes[-1], sizes, MOTHER_AGES)


def _draw_births(
    population: Population, born: Floats, age: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Each birth's mother and exact date, in order of mother and then of date."""
    cohort, months = pd.factorize(np.floor(born).astype(np.int64))
    cumulative = population.cumulative_fertility(months)
    step, into = np.divmod(age - MOTHER_AGES[0], 12)
    before, after = (cumulative[cohort, step.astype(int) + shift] for shift in (0, 1))
    expected = before + (after - before) * into / 12
    mother = np.repeat(np.arange(len(age)), rng.poisson(expected))
    share = np.sort(mother + rng.random(len(mother))) - mother
    mothers_age = _invert(cumulative, MOTHER_AGES, cohort[mother], share * expected[mother])
    return mother, born[mother] + mothers_age


def _invert(cumulative: Floats, ages: Floats, row: Ints, target: Floats) -> Floats:
    """The age at which each target is reached in its row of a table; infinite if it never is."""
    result = np.full(len(row), np.inf)
    reached = target < cumulative[row, -1]
    if reached.any():
        # Stacking the rows into one rising curve lets a single interpolation serve them all.
        offset = np.arange(len(cumulative)) * (cumulative.max() + 1)
        result[reached] = np.interp(
            target[reached] + offset[row[reached]],
            (cumulative + offset[:, None]).ravel(),
            np.tile(ages, len(cumulative)),
        )
    return result
