"""Functions that only released notebooks call, and the modules in which they look for them."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from underfive.ages.prediction import after_neonatal, model_range
from underfive.ages.schedule import NEONATAL, probabilities
from underfive.book import sheets, show
from underfive.core.births import Floats
from underfive.core.seeds import Seed
from underfive.simulate.appraisal import Drawn, Fits, drawn_surveys

HOMES = {
    "underfive.simulate.appraisal": ["held_out_power"],
    "underfive.book.show": ["explore"],
    "underfive.book.sheets": ["report_bytes"],
}


def report_bytes(tables: Mapping[str, sheets.Sheet]) -> bytes:
    """The same as `workbook_bytes`."""
    return sheets.workbook_bytes(tables)


def explore(draw: Callable[..., None], **sliders: tuple[float, float, float]) -> None:
    """In JupyterLab, call `draw` as sliders (least, most, step) move. Elsewhere call it once."""
    if widgets := show._widgets():
        widgets.interact(draw, **sliders)
    else:
        draw()


def held_out_power(
    rates: Floats, models: Fits, omissions: Sequence[float], seed: Seed, draws: int = 10
) -> pd.DataFrame:
    """The shares of verdicts by today's `rule`, "log-quad", and by the withdrawn "regression"."""
    country, results = np.argmax([own for _, own, _ in models], axis=0), []
    for drawn in drawn_surveys(rates, models, omissions, seed, draws):
        regressed = _by_regression(drawn, probabilities(rates[~drawn.own]), country[~drawn.own])
        results += [regressed.assign(rule="regression"), drawn.verdicts().assign(rule="log-quad")]
    return pd.concat(results, ignore_index=True)[["table", "omitted", "rule", "lower", "higher"]]


def _by_regression(drawn: Drawn, q: Floats, country: Floats) -> pd.DataFrame:
    """ln q(28 days) as a quadratic in ln q(28 days, 5 years), where that is over 0.01."""
    high = after_neonatal(q) > 0.01
    x, y, country = np.log(after_neonatal(q[high])), np.log(q[high, NEONATAL]), country[high]
    owns = country == np.unique(country)[:, None]
    misses = [y[own] - np.polyval(np.polyfit(x[~own], y[~own], 2), x[own]) for own in owns]
    margin = 2.576 * np.sqrt(np.mean(np.concatenate(misses) ** 2))
    later = np.log(after_neonatal(drawn.solution.q))
    inside = (later > np.log(0.01)) & (later <= x.max())
    regressed = np.exp(np.polyval(np.polyfit(x, y, 2), later))
    return drawn.shares(
        np.where(inside, regressed, drawn.solution.q[:, NEONATAL]),
        np.where(inside, [[-margin], [margin]], model_range(drawn.solution, False)[..., 0]),
    )
