"""An invented country of small regions, whose mortality is not drawn from the smoothing model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.stats import qmc

from underfive.areas.neighbours import Boundaries
from underfive.core.groups import stacked
from underfive.direct.periods import Periods
from underfive.simulate.population import Population, Region
from underfive.simulate.survey import simulate_survey
from underfive.simulate.truth import true_rates

DATES = ("2010-01", "2013-01", "2016-01")
_CLUSTERS = 16


@dataclass(frozen=True)
class Country:
    """Mortality rises to the north-east, where it also falls more slowly, and has local quirks.

    The first region is a capital, far healthier than its neighbours. A `shock` multiplies the
    hazard of the region `struck` in `shock_years`.
    """

    regions: int = 24
    women: int = 400
    u5mr: float = 100
    shock: float = 1.0
    struck: str = "R08"
    shock_years: tuple[int, ...] = (2007, 2008, 2009)

    @cached_property
    def _centres(self) -> dict[str, np.ndarray]:
        points = qmc.Halton(2, scramble=False).random(self.regions + 1)[1:]
        return {f"R{n:02}": point for n, point in enumerate(points, start=1)}

    @cached_property
    def boundaries(self) -> Boundaries:
        """Each region is the land nearest to its centre."""
        turn = np.linspace(0, 2 * np.pi, 120, endpoint=False)
        reach = 700 + 40 * np.sin(3 * turn) + 25 * np.cos(7 * turn) - 50 * np.cos(4 * turn)
        coast = shapely.Polygon(500 + reach[:, None] * np.stack([np.cos(turn), np.sin(turn)], 1))
        centres = shapely.points(1000 * np.array(list(self._centres.values())))
        cells = shapely.get_parts(
            shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=coast)
        )
        own = [cells[shapely.contains(cells, centre).argmax()] & coast for centre in centres]
        return Boundaries(dict(zip(self._centres, own, strict=True)))

    @cached_property
    def populations(self) -> dict[str, Population]:
        """Each region's own population."""
        found = {}
        for n, (name, (east, north)) in enumerate(self._centres.items()):
            level = 0.4 * np.tanh(2 * (east + north - 1)) + 0.12 * np.sin(2.4 * n)
            level -= 0.45 if n == 0 else 0
            found[name] = Population(
                u5mr=self.u5mr * np.exp(level),
                year=2008,
                decline=0.065 - 0.04 * north + 0.01 * np.cos(1.7 * n),
                regions=[Region(name, urban=0)],
            )
        if self.shock != 1:
            shocks = dict.fromkeys(self.shock_years, self.shock)
            found[self.struck] = replace(found[self.struck], shocks=shocks)
        return found

    def simulate(self, seed: int | list[int]) -> dict[str, pd.DataFrame]:
        """Three surveys' births by year, each with `women` women in every region."""
        surveys = {}
        for date in DATES:
            parts = [
                simulate_survey(
                    population,
                    seed=[*np.atleast_1d(seed), int(date[:4]), n],
                    women=self.women,
                    clusters=_CLUSTERS,
                    date=date,
                ).births.assign(region=name, stratum=n + 1)
                for n, (name, population) in enumerate(self.populations.items())
            ]
            surveys[date[:4]] = pd.concat(parts, ignore_index=True).astype({"region": "category"})
        return surveys

    def truth(self, periods: Periods) -> pd.DataFrame:
        """The true rates of each region, for calendar periods."""
        anyone = pd.DataFrame({"interview_month": [1400], "weight": 1.0})
        each = self.populations.items()
        return stacked(
            ((n, true_rates(p, periods, None, anyone, False)) for n, p in each), "region"
        )
