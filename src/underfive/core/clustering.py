"""How much clusters and weights raise the variance of a simple ratio of counts."""

import numpy as np

from underfive.core.births import Floats, Ints


def measured_effect(deaths: Floats, children: Floats, group: Ints) -> Floats:
    """For each group, the variance of deaths per child between its clusters, over Poisson's.

    The arrays have one weighted total for each cluster, and weights have a mean of one. The result
    is never below 1: with few deaths a smaller value is mostly chance (Korn and Graubard 1998).
    """
    clusters, dead, total = (np.bincount(group, v) for v in (np.ones(len(group)), deaths, children))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = dead / total
        squares = np.bincount(group, (deaths - share[group] * children) ** 2)
        effect = clusters / (clusters - 1) * squares / dead
    return np.where(np.isfinite(effect), np.maximum(effect, 1), 1.0)
