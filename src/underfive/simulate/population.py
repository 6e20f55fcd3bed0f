"""A population: who lives where, and how fertility and mortality vary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize

from underfive.core.births import Floats, Ints
from underfive.core.dates import DAYS_PER_MONTH, decimal_year
from underfive.core.errors import DataError
from underfive.simulate.patterns import Lognormal, Pattern

# Hazards are constant between these ages in months: days, then months, then years from five.
CHILD_AGES: Floats = np.concatenate(
    [np.arange(31) / DAYS_PER_MONTH, np.arange(1, 60), np.arange(60, 481, 12)]
)
MOTHER_AGES: Floats = np.arange(15 * 12, 50 * 12 + 1, 12.0)
SEXES = pd.CategoricalDtype(["male", "female"])
RESIDENCES = pd.CategoricalDtype(["urban", "rural"])
MALE_SHARE = 0.512


@dataclass(frozen=True)
class Region:
    """One region of a simulated population.

    Parameters
    ----------
    name
        The label in the births table.
    size
        Its number of women, in any unit that all regions share.
    risk
        Its children's hazard of dying, in any unit that all regions share.
    urban
        The share of its women who live in towns.
    """

    name: str
    size: float = 1.0
    risk: float = 1.0
    urban: float = 0.3


@dataclass(frozen=True, kw_only=True)
class Population:
    """A population with known fertility and mortality, from which surveys can be drawn.

    A child's hazard of dying is the product of an age pattern, a trend, and factors for its
    region, residence, sex and cluster.

    Parameters
    ----------
    pattern
        A function from ages in months to the probability of dying by then. It gives the shape of
        the hazard, and must rise up to 480 months.
    u5mr
        National under-five mortality per 1,000 in the middle of `year`. By default the pattern's.
    year
        The year to which `u5mr` and `fertility` refer.
    decline
        The share by which every hazard falls each year.
    shocks
        Calendar years in which every hazard is multiplied, such as ``{2014: 1.5}``.
    regions
        The regions.
    urban_risk, male_risk
        The hazard in towns relative to the countryside, and of boys relative to girls.
    cluster_sd
        The standard deviation of the clusters' factors, which are gamma with mean 1.
    fertility
        Births per woman per year, in equal age groups from 15 to 49: five-year or single-year.
    fertility_decline
        The share by which fertility falls each year.
    fertility_shocks
        Calendar years in which fertility is multiplied.
    growth
        The share by which each year's cohort of women exceeds the one before.

    Examples
    --------
    >>> Population(u5mr=80, decline=0.04).regions[0].name
    'North'
    """

    pattern: Pattern = field(default_factory=Lognormal)
    u5mr: float | None = None
    year: int = 2015
    decline: float = 0.0
    shocks: Mapping[int, float] = field(default_factory=dict)
    regions: Sequence[Region] = (
        Region("North", size=0.15, risk=1.3, urban=0.15),
        Region("East", size=0.25, risk=1.1, urban=0.2),
        Region("South", size=0.35, risk=0.8, urban=0.5),
        Region("West", size=0.25, risk=1.0, urban=0.25),
    )
    urban_risk: float = 0.8
    male_risk: float = 1.15
    cluster_sd: float = 0.3
    fertility: Sequence[float] = (0.12, 0.24, 0.24, 0.20, 0.14, 0.06, 0.02)
    fertility_decline: float = 0.0
    fertility_shocks: Mapping[int, float] = field(default_factory=dict)
    growth: float = 0.03

    def __post_init__(self) -> None:
        dying = self.pattern(CHILD_AGES)
        factors = [
            self.urban_risk,
            self.male_risk,
            *self.shocks.values(),
            *self.fertility_shocks.values(),
        ]
        factors += [value for region in self.regions for value in (region.size, region.risk)]
        names = [region.name for region in self.regions]
        rules = {
            "u5mr is per 1,000, from 1 to 700": self.u5mr is None or 1 <= self.u5mr <= 700,
            "decline, fertility_decline and growth are yearly shares, such as 0.03, within ±0.25": (
                max(map(abs, (self.decline, self.fertility_decline, self.growth))) <= 0.25
            ),
            "regions need different names": 0 < len(names) == len(set(names)),
            "sizes, risks and shocks must be above zero": min(factors) > 0,
            "urban is a share from 0 to 1": all(0 <= r.urban <= 1 for r in self.regions),
            "cluster_sd cannot be negative": self.cluster_sd >= 0,
            "fertility needs 7 or 35 rates per woman, each from 0 to 1": (
                len(self.fertility) in (7, 35)
                and 0 <= min(self.fertility) <= max(self.fertility) <= 1
            ),
            "pattern must rise from 0 at birth and stay below 1": (
                dying[0] == 0 and (np.diff(dying) >= 0).all() and 0 < dying[-1] < 1
            ),
        }
        if broken := [rule for rule, holds in rules.items() if not holds]:
            raise DataError(f"This population cannot be simulated: {'; '.join(broken)}.")

    @cached_property
    def strata(self) -> pd.DataFrame:
        """Each inhabited region and residence, with its share of women and its relative risk."""
        table = pd.DataFrame(
            [
                (region.name, residence, region.size * share, region.risk * risk)
                for region in self.regions
                for residence, share, risk in (
                    ("urban", region.urban, self.urban_risk),
                    ("rural", 1 - region.urban, 1.0),
                )
                if share > 0
            ],
            columns=["region", "residence", "share", "risk"],
        )
        regions = pd.CategoricalDtype([region.name for region in self.regions])
        table = table.astype({"region": regions, "residence": RESIDENCES})
        return table.assign(share=table["share"] / table["share"].sum())

    @cached_property
    def classes(self) -> pd.DataFrame:
        """Each stratum and sex, with its share of births and its relative risk."""
        sexes = pd.DataFrame({"sex": pd.Categorical(["male", "female"], dtype=SEXES)})
        table = self.strata.merge(sexes, how="cross")
        male = table["sex"] == "male"
        return table.assign(
            share=table["share"] * np.where(male, MALE_SHARE, 1 - MALE_SHARE),
            risk=table["risk"] * np.where(male, self.male_risk, 1.0),
        )

    def survival(self, hazard: Floats) -> Floats:
        """The share surviving a cumulative hazard, averaged over the clusters' factors."""
        spread = self.cluster_sd**2
        return np.exp(-np.log1p(spread * hazard) / spread if spread else -hazard)

    def cumulative_hazard(self, birth_months: Ints) -> Floats:
        """The hazard met by each of `CHILD_AGES` (columns) at unit risk, for each birth month."""
        trend = self._trend(_years_at(birth_months, CHILD_AGES), self.decline, self.shocks)
        return _accumulate(trend * self._hazard_steps)

    def cumulative_fertility(self, birth_months: Ints) -> Floats:
        """The births expected by each of `MOTHER_AGES` (columns), for women born in each month."""
        years = _years_at(birth_months, MOTHER_AGES)
        by_age = np.repeat(self.fertility, 35 // len(self.fertility))
        return _accumulate(
            by_age * self._trend(years, self.fertility_decline, self.fertility_shocks)
        )

    def _trend(self, years: Floats, decline: float, shocks: Mapping[int, float]) -> Floats:
        trend = np.exp(np.log1p(-decline) * (years - self.year - 0.5))
        for year, factor in shocks.items():
            trend[np.floor(years) == year] *= factor
        return trend

    @cached_property
    def _hazard_steps(self) -> Floats:
        """The pattern's hazard in each age step, scaled so that the nation has its U5MR."""
        at_five = float(self.pattern(np.array([60.0]))[0])
        target = at_five if self.u5mr is None else self.u5mr / 1000
        share, risk = self.classes["share"].to_numpy(), self.classes["risk"].to_numpy()
        log_hazard = optimize.brentq(
            lambda x: 1 - share @ self.survival(np.exp(x) * risk) - target, -40, 40, xtol=1e-14
        )
        return (
            np.diff(np.log1p(-self.pattern(CHILD_AGES))) * np.exp(log_hazard) / np.log1p(-at_five)
        )


def _years_at(birth_months: Ints, ages: Floats) -> Floats:
    """The date at the middle of each age step, for people born in the middle of each month."""
    return decimal_year(birth_months[:, None] + 0.5 + (ages[:-1] + ages[1:]) / 2)


def _accumulate(steps: Floats) -> Floats:
    return np.concatenate([np.zeros((len(steps), 1)), steps.cumsum(axis=1)], axis=1)
