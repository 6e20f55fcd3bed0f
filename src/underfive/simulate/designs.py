"""The sets of simulated surveys on which the chapters work.

A series has the regions' names of the pooling paper, and its Table 1's numbers of women.
Everything else is invented to be plausible: the
clusters, the months of fieldwork, the level of mortality, and each region's size and risk.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from underfive.ages.logquad import logquad
from underfive.core.dates import DAYS_PER_MONTH, decimal_year, parse_month
from underfive.core.errors import DataError, check_choice
from underfive.core.groups import By
from underfive.direct.periods import Periods
from underfive.simulate.misreporting import add_stillbirths, omit_deaths
from underfive.simulate.patterns import Tabulated
from underfive.simulate.population import Population, Region
from underfive.simulate.survey import simulate_survey
from underfive.simulate.truth import true_rates

_SENEGAL = (
    "Dakar Diourbel Fatick Kaffrine Kaolack Kedougou Kolda Louga Matam Saint-Louis Sedhiou "
    "Tambacounda Thies Ziguinchor"
)
MALAWI = (
    "Balaka Blantyre Chikwawa Chiradzulu Chitipa Dedza Dowa Karonga Kasungu Lilongwe Machinga "
    "Mangochi Mchinji Mulanje Mwanza Mzimba Nkhata_Bay Nkhotakota Nsanje Ntcheu Ntchisi Phalombe "
    "Rumphi Salima Thyolo Zomba"
)


@dataclass(frozen=True)
class Series:
    """A population, and each survey's women, clusters, first month and months of fieldwork."""

    population: Population
    women_in_2010: float
    surveys: dict[str, tuple[int, int, str, int]]
    featured: tuple[str, ...]

    @property
    def interviewed(self) -> dict[str, int]:
        """The women whom each survey interviews."""
        return {name: plan[0] for name, plan in self.surveys.items()}

    @property
    def women(self) -> dict[str, float]:
        """The women aged 15 to 49 in the population at each survey."""
        years = {name: decimal_year(parse_month(plan[2])) for name, plan in self.surveys.items()}
        growth = 1 + self.population.growth
        return {name: self.women_in_2010 * growth ** float(y - 2010) for name, y in years.items()}

    def simulate(self, seed: int | list[int]) -> dict[str, pd.DataFrame]:
        """The births table of each survey."""
        return {
            name: simulate_survey(
                self.population,
                seed=[*np.atleast_1d(seed), number],
                women=women,
                clusters=clusters,
                date=date,
                fieldwork_months=months,
            ).births
            for number, (name, (women, clusters, date, months)) in enumerate(self.surveys.items())
        }

    def truth(
        self, births: pd.DataFrame, periods: Periods, by: By = None, observed: bool = False
    ) -> pd.DataFrame:
        """The true rates, as `SimulatedSurvey.truth` gives them, for any of these births."""
        return true_rates(self.population, periods, by, births, observed)


def invented_regions(names: str) -> list[Region]:
    """Regions whose sizes and risks follow a fixed pattern, whatever their names."""
    return [
        Region(name.replace("_", " "), size=1.6 ** np.cos(5.0 * n), risk=1.35 ** np.sin(2.0 * n))
        for n, name in enumerate(names.split())
    ]


def series(design: str) -> Series:
    """The series "senegal" or "malawi"."""
    check_choice("design", str(design).lower(), ("senegal", "malawi"))
    if design.lower() == "senegal":
        return Series(
            Population(u5mr=70, year=2010, decline=0.06, regions=invented_regions(_SENEGAL)),
            3.1e6,
            {
                "DHS 2010-11": (15_688, 391, "2010-10", 7),
                "DHS 2012-13": (8_636, 200, "2012-09", 10),
                "DHS 2014": (8_488, 200, "2014-01", 10),
                "DHS 2015": (8_851, 214, "2015-02", 10),
                "DHS 2016": (8_865, 214, "2016-02", 10),
                "DHS 2017": (16_787, 400, "2017-04", 9),
            },
            ("Kolda", "Kaolack", "Kedougou", "Sedhiou"),
        )
    return Series(
        Population(u5mr=90, year=2010, decline=0.06, regions=invented_regions(MALAWI)),
        3.4e6,
        {
            "DHS 2000": (13_020, 560, "2000-07", 5),
            "DHS 2004": (11_698, 520, "2004-10", 4),
            "MICS 2006": (26_259, 1040, "2006-07", 5),
            "DHS 2010": (23_020, 850, "2010-06", 6),
            "MICS 2013": (24_230, 1140, "2013-11", 6),
            "DHS 2015": (24_562, 850, "2015-10", 5),
        },
        ("Blantyre", "Lilongwe", "Mzimba", "Zomba"),
    )


def tiny_surveys(
    deaths: Sequence[Sequence[float]],
    births: Sequence[Sequence[float]],
    expansion: Sequence[float],
    factors: Sequence[float],
) -> dict[int, pd.DataFrame]:
    """A births table for each survey, from the newborn deaths and births of three cohorts.

    They were born in December 2009, June 2010 and December 2010, so they are the cohorts of the
    year 2010. A fraction of a child is a child with that weight. Each survey's `expansion` and
    composite factor are only checked.

    Examples
    --------
    >>> tiny_surveys([[0, 1, 0]], [[1, 2.5, 1]], [500], [1])[0].weight.tolist()
    [1.0, 1.0, 1.0, 0.5, 1.0]
    """
    alike = len({len(deaths), len(births), len(expansion), len(factors)}) == 1
    if not alike or any(np.shape(row) != (3,) for row in [*deaths, *births]):
        raise DataError(
            "Give deaths, births, expansion and factors for the same surveys, with three cohorts "
            "in each."
        )
    impossible = np.min(deaths) < 0 or np.any(np.greater(deaths, births))
    if impossible or min(*np.sum(births, 1), *factors) <= 0 or min(expansion) < 1:
        raise DataError(
            "Deaths must lie between zero and births. Each survey needs births, a factor above "
            "zero, and an expansion of 1 or more."
        )
    months, surveys = list(map(parse_month, ["2009-12", "2010-06", "2010-12"])), {}
    for number in range(len(births)):
        rows = [
            (month, alive, np.nan if alive else 0, weight)
            for month, born, died in zip(months, births[number], deaths[number], strict=True)
            for alive, count in ((False, died), (True, born - died))
            for weight in filter(None, [1.0] * int(count) + [count % 1])
        ]
        table = pd.DataFrame(rows, columns=["birth_month", "alive", "age_at_death", "weight"])
        interview = parse_month("2012-01") + number
        surveys[number] = table.assign(interview_month=interview, cluster=table.index)
    return surveys


def logquad_population(q5: float, k: float, late_excess: float = 0.0) -> Population:
    """One whose deaths follow Model A, but for a share that is an excess at ages one to three."""
    curve = logquad({(0, 60 * DAYS_PER_MONTH): q5 * (1 - late_excess)}, k=k).schedule
    months = curve["age_days"] / DAYS_PER_MONTH
    extra = q5 * late_excess * np.clip((months - 12) / 24, 0, 1)
    return Population(pattern=Tabulated(months, curve["q"] + extra))


def neonatal_surveys(seed: int, omission: float, stillbirths: float) -> dict[str, pd.DataFrame]:
    """Six surveys of each of four kinds, all with their own levels and shapes.

    They are correct; or omit that share of neonatal deaths; or report so many stillbirths per 1,000
    as deaths; or have a third of all deaths as an excess that the model does not expect.
    """
    random, surveys = np.random.default_rng(seed), {}
    for n, kind in enumerate(np.repeat(["correct", "omission", "stillbirths", "other pattern"], 6)):
        level, shape = random.uniform(0.04, 0.1), random.uniform(-0.5, 0.7)
        people = logquad_population(level, shape, 1 / 3 if kind == "other pattern" else 0)
        births = simulate_survey(people, seed=[seed, n], women=12_000).births
        if kind == "omission":
            births = omit_deaths(births, omission, under=28 / DAYS_PER_MONTH, seed=[seed, n, 1])
        if kind == "stillbirths":
            births = add_stillbirths(births, stillbirths, seed=[seed, n, 2])
        surveys[f"{kind} {n % 6 + 1}"] = births
    return surveys
