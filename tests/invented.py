"""Made-up inputs with a known truth, which share no code with the package's simulator."""

import warnings

import numpy as np
import pandas as pd

import underfive as u5

JUNE_2015 = 1386
FIVE, TEN = u5.before_survey(5, 1), u5.before_survey(10, 1)


def recode(births=20_000, seed=1, months=240, interview=JUNE_2015, clusters=120):
    """Births in DHS's columns, with exponential lives after a neonatal risk of 4%."""
    rng = np.random.default_rng(seed)
    born = interview - rng.integers(0, months, births)
    early = rng.random(births) < 0.04
    life = np.where(early, rng.random(births) ** 3, 1 + rng.exponential(15, births))
    life[~early & (rng.random(births) > 0.1)] = np.inf
    dead = born + rng.random(births) + life < interview + 0.5
    life = np.where(dead, life, np.nan)
    scales = [life < 1, life < 24]
    return pd.DataFrame(
        {
            "b3": born,
            "v008": interview,
            "b5": 1 - dead,
            "b6": np.select(scales, [100 + life * 30, 200 + life], 300 + life / 12) // 1,
            "b7": np.where(life < 24, life // 1, life // 12 * 12),
            "v005": 1_000_000,
            "v021": rng.integers(1, clusters + 1, births),
        }
    )


def pooled(**surveys):
    women = dict.fromkeys(surveys, 1e6)
    return u5.pool(surveys, women, dict.fromkeys(surveys, 8000), regions=False)


def quietly(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", u5.DataWarning)
        return call(*arguments, **options)


def row(table, indicator="U5MR"):
    return table[table.indicator == indicator].iloc[0]


def mics(table):
    """The births of `recode` in MICS's columns."""
    names = {"v021": "HH1", "b3": "BH4C", "v008": "WDOI", "b7": "BH9C"}
    return (
        table[list(names)]
        .rename(columns=names)
        .assign(
            HH2=table.index,
            LN=2,
            BH5=2 - table.b5,
            BH9U=table.b6 // 100,
            BH9N=table.b6 % 100,
            wmweight=1 + table.v021 % 2,
        )
    )


def census(women=20_000, seed=1):
    """Women in IPUMS's columns, an eighth of whose children have died."""
    rng = np.random.default_rng(seed)
    age = rng.integers(15, 50, women)
    born = rng.binomial((age - 14) // 2, 0.35)
    return pd.DataFrame(
        {"AGE": age, "PERWT": 2.0, "CHBORN": born, "CHSURV": rng.binomial(born, 7 / 8)}
    )


def squares(names, gap=0):
    """GeoJSON of unit squares, two to a row."""
    features = []
    for number, name in enumerate(names):
        y, x = divmod(number, 2)
        ring = [
            [x + dx * (1 - gap), y + dy * (1 - gap)]
            for dx, dy in ((0, 0), (0, 1), (1, 1), (1, 0), (0, 0))
        ]
        outline = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": outline})
    return {"type": "FeatureCollection", "features": features}


def notes_of(caught):
    """The messages of our own warnings. A library may add others at any time."""
    return [str(one.message) for one in caught if issubclass(one.category, u5.DataWarning)]
