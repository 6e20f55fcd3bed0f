"""Simulated births written out as a field team would record them."""

import numpy as np
import pandas as pd

from underfive.core.births import death_intervals
from underfive.core.seeds import Seed, random_generator

_CAUSES = ("1-Malaria", "2-Diarrhoea", "3-Pneumonia", "6-Other")


def as_roster(births: pd.DataFrame, *, seed: Seed, blank: float = 0.0) -> pd.DataFrame:
    """One row for each mother, with numbered columns for each child, and some months left blank."""
    rng = random_generator(seed)
    year, month = np.divmod(births["birth_month"] - 1, 12)
    cause = np.where(births["age_at_death"] == 0, "4-Neonatal", rng.choice(_CAUSES, len(births)))
    children = pd.DataFrame(
        {
            "birth_year": 1900 + year,
            "birth_month": (month + 1).mask(rng.random(len(births)) < blank),
            "alive": np.where(births["alive"], "1-Yes", "2-No"),
            **{
                f"died_{unit}": births["reported_age"].where(births["reported_unit"] == unit)
                for unit in ("days", "months", "years")
            },
            "cause": pd.Series(cause, births.index).mask(births["alive"]),
        }
    )
    wide = children.set_index([births["mother"], births.groupby("mother").cumcount() + 1]).unstack()
    wide = wide.sort_index(axis=1, level=1, sort_remaining=False)
    wide.columns = [f"{field}_{number}" for field, number in wide.columns]
    mothers = (
        births.groupby("mother")[["region", "cluster"]].first().rename(columns={"region": "area"})
    )
    return mothers.join(wide).reset_index().convert_dtypes()


def as_households(births: pd.DataFrame, *, seed: Seed) -> pd.DataFrame:
    """A row for each mother: her living children under five, and last year's births and deaths."""
    rng, dead = random_generator(seed), ~births["alive"].to_numpy()
    # Months before the interview, which is in the middle of its month.
    born = (births["interview_month"] - births["birth_month"]) + rng.uniform(-0.5, 0.5, len(births))
    born, age = born.clip(lower=0), np.full(len(births), np.inf)
    first, last = death_intervals(births[dead])
    age[dead] = rng.uniform(first, np.clip(born[dead], first, last))
    died = (age < 60) & (born - age < 12)
    counts = {"living": ~dead & (born < 60), "deaths": died, "neonatal_deaths": died & (age < 1)}
    counts["births"] = born < 12
    mothers = births.groupby("mother")[["cluster", "weight"]].first()
    return mothers.join(pd.DataFrame(counts).groupby(births["mother"]).sum()).reset_index(drop=True)
