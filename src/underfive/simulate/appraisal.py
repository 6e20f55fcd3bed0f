"""The neonatal check on the life tables of countries that were held out of the fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from underfive.ages import prediction
from underfive.ages.fitting import fit_logquad
from underfive.ages.model import Model
from underfive.ages.prediction import CHECKED
from underfive.ages.schedule import AGES, NEONATAL, probabilities
from underfive.core.births import Bools, Floats
from underfive.core.seeds import Seed, random_generator
from underfive.direct.jackknife import Z95

_DRAWS = 10
Fits = list[tuple[str, Bools, Model]]
# The births of ten years to 8,000 women, and the design effect of their deaths.
_BIRTHS, _DESIGN_EFFECT = 10_800, 1.2


def without_each(rates: Floats, countries: pd.Series, form: str = "q") -> Fits:
    """Each country, which tables are its own, and the model fitted to the others."""
    owns = {country: (countries == country).to_numpy() for country in countries.unique()}
    return [
        (c, own, fit_logquad(rates[~own], form, countries=countries[~own]))
        for c, own in owns.items()
    ]


def held_out_omissions(
    rates: Floats, models: Fits, omissions: Sequence[float], seed: Seed
) -> pd.DataFrame:
    """How often the check says `lower` and `higher` of simulated surveys of each life `table`.

    Each survey has 8,000 women, and omits one of those shares of its neonatal deaths.
    """
    results = []
    rng, size = random_generator(seed), _BIRTHS / _DESIGN_EFFECT
    for _, own, model in models:
        chances = np.diff(probabilities(rates[own]), prepend=0).repeat(_DRAWS, axis=0)
        deaths, young = rng.poisson(size * chances), np.arange(len(AGES)) <= NEONATAL
        for omitted in omissions:
            seen = np.where(young, rng.binomial(deaths, 1 - omitted), deaths)
            q = seen.cumsum(axis=1) / (size - (deaths - seen).sum(axis=1, keepdims=True))
            solution, error = prediction.predict(model, q, 0)
            noise = (
                pd.Series(error).groupby(np.arange(len(q)) // _DRAWS).transform("std").to_numpy()
            )
            fitting = prediction.fits(error, model.calibration(False).screens[99], 99, noise)
            early, later = (np.maximum(seen[:, ages].sum(axis=1), 0.5) for ages in (young, ~young))
            margin = Z95 * np.sqrt(1 / early + prediction.elasticity(solution) ** 2 / later)
            errors = prediction.model_range(solution, estimated=False)[..., CHECKED.index(NEONATAL)]
            ratio = q[:, NEONATAL] / solution.q[:, NEONATAL]
            low, high = prediction.difference_bounds(ratio, errors, margin)
            found = {"lower": fitting & (high < 0), "higher": fitting & (low > 0)}
            shares = {name: v.reshape(own.sum(), -1).mean(axis=1) for name, v in found.items()}
            labels = {"table": np.flatnonzero(own), "omitted": omitted}
            results.append(pd.DataFrame(labels | shares))
    return pd.concat(results, ignore_index=True)


def held_out(
    rates: Floats, countries: pd.Series, form: str = "q", models: Fits | None = None
) -> pd.DataFrame:
    """Check each country's life tables with a model, errors and screens fitted to the others.

    There is one row for each `table`, `k` ("0" or "estimated") and `indicator`. Life tables from
    registration are taken to have no sampling error.
    """
    results = []
    for country, own, model in models or without_each(rates, countries, form):
        q = probabilities(rates[own])
        for name, k in (("0", 0), ("estimated", None)):
            screens = model.calibration(k is None).screens
            solution, error = prediction.predict(model, q, k)
            errors = prediction.model_range(solution, estimated=k is None)
            for index, indicator in enumerate(("neonatal", "early neonatal")):
                ratio = (q / solution.q)[:, CHECKED[index]]
                bounds = prediction.difference_bounds(ratio, errors[..., index])
                rows = {"table": np.flatnonzero(own), "country": country, "k": name}
                rows |= {"indicator": indicator, "difference": ratio - 1}
                rows["verdict"] = prediction.verdicts(prediction.fits(error, screens[99]), *bounds)
                results.append(pd.DataFrame(rows))
    return pd.concat(results, ignore_index=True)
