"""The five indicators, as functions of the probabilities of dying in age segments."""

import numpy as np

from underfive.core.births import Floats
from underfive.core.errors import DataError

# The ages, in months, on which each indicator depends. PNMR is IMR minus NMR, as DHS defines it.
AGES = {"NMR": (0, 1), "PNMR": (0, 12), "IMR": (0, 12), "CMR": (12, 60), "U5MR": (0, 60)}
INDICATORS = tuple(AGES)
# The ages at which the deaths of each indicator happen.
SPANS = np.array(list((AGES | {"PNMR": (1, 12)}).values()))
_NUDGE = 1e-7


def indicator_segments(edges: Floats) -> list[slice]:
    """The segments on which each indicator depends."""
    if not {0, 1, 12, 60} <= set(edges):
        raise DataError("The five rates need segments with edges at 0, 1, 12 and 60 months.")
    return [slice(*np.searchsorted(edges, ages)) for ages in AGES.values()]


def indicators(probabilities: Floats, edges: Floats) -> Floats:
    """Chain the segments on the last axis into the five indicators, as probabilities."""
    survival = 1 - probabilities
    chained = np.stack(
        [1 - survival[..., span].prod(axis=-1) for span in indicator_segments(edges)], axis=-1
    )
    chained[..., 1] -= chained[..., 0]
    return chained


def binomial_se(q: Floats, children: Floats, edges: Floats) -> Floats:
    """The five indicators' errors if each segment (last axis) is a simple random sample."""
    nudges = _NUDGE * np.eye(q.shape[-1])[:, None, None]
    slopes = (indicators(q + nudges, edges) - indicators(q, edges)) / _NUDGE
    return np.sqrt(np.einsum("sgpi,gps->gpi", slopes**2, q * (1 - q) / children))


def smallest(values: Floats, edges: Floats) -> Floats:
    """The least value among each indicator's segments."""
    return np.stack([values[..., span].min(axis=-1) for span in indicator_segments(edges)], axis=-1)


def from_cumulative(one_month: Floats, one_year: Floats, five_years: Floats) -> Floats:
    """The five indicators (last axis) from the probabilities of dying by three ages."""
    child = (five_years - one_year) / (1 - one_year)
    return np.stack([one_month, one_year - one_month, one_year, child, five_years], axis=-1)
