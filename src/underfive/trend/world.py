"""What the trend of one country takes from all the others."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

SHIPPED = Path(__file__).with_name("world.json")


@dataclass(frozen=True)
class Share:
    """How NMR's share of U5MR falls as U5MR rises, and how far countries and points stray from it.

    On the logit scale it is ``intercept + slope * u + bend * max(u, 0)``, with u = ln U5MR - 3.5.
    A country's own path has the standard deviation `spread`, and forgets over `range` years.
    Each survey is off by a level with the standard deviation `survey`, and each point by `noise`.
    """

    intercept: float
    slope: float
    bend: float
    spread: float
    range: float
    survey: float
    noise: float


@dataclass(frozen=True)
class Shortfall:
    """How registers fall short of the other sources, on the scale of ln U5MR.

    A register is short with this `chance`, and then by this `mean` and `spread`. Its shortfall
    forgets its past over `range` years. After the last other source it shrinks by the factor e in
    `fading` years.
    """

    chance: float
    mean: float
    spread: float
    range: float
    fading: float


@dataclass(frozen=True)
class World:
    """The constants of `national_trend`. All are on the scale of ln U5MR.

    Attributes
    ----------
    decline
        The usual fall in a year.
    correlation
        Between a country's departures from that fall, in one step of 2.5 years and the next.
    step_median, step_spread
        The median over countries of the standard deviation of what is new in a step, and the
        standard deviation of its logarithm.
    types
        For each type of series: the mean and spread of its `level`, and of its `slope` per ten
        years of recall; and the `noise` of its points, beyond their sampling error.
    share
        The model of NMR.
    shortfall
        The model of incomplete registers.
    """

    decline: float
    correlation: float
    step_median: float
    step_spread: float
    types: pd.DataFrame
    share: Share
    shortfall: Shortfall

    def as_json(self) -> str:
        """As it is shipped."""
        stored = asdict(self) | {"types": self.types.to_dict("index")}
        rounded = json.loads(json.dumps(stored), parse_float=lambda text: round(float(text), 4))
        return json.dumps(rounded, indent=1) + "\n"


def shipped_world() -> World:
    """The constants as fitted to the sources of all 200 countries in UN IGME's round of 2024."""
    stored = json.loads(SHIPPED.read_text("utf-8"))
    types = pd.DataFrame.from_dict(stored["types"], orient="index").rename_axis("type")
    parts = {"share": Share(**stored["share"]), "shortfall": Shortfall(**stored["shortfall"])}
    return World(**stored | parts | {"types": types})
