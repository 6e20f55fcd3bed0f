"""The table on which hazard ratios are fitted, and the jackknife of that fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from underfive.book.factors import usable_time
from underfive.core.births import Floats
from underfive.core.flags import flag_columns
from underfive.core.groups import tidy
from underfive.direct.periods import Periods
from underfive.direct.tabulate import tabulate

# Clusters are solved together, in batches of about this many numbers.
_BATCH = 2_000_000


@dataclass(frozen=True)
class ByCluster:
    """Each cluster's (rows) deaths and months in each row of the table (columns), kept sparse."""

    deaths: Any
    exposure: Any
    design_effect: float


def person_time(
    births: pd.DataFrame, window: Periods, factors: Sequence[str]
) -> tuple[pd.DataFrame, ByCluster]:
    """Weighted `deaths` and `exposure` in months, for each mix of levels and each `age_from`.

    The table does not grow with the births. With it comes each cluster's part in it.
    """
    # A ratio compares children of one age, so it does not need the older births.
    births = births.drop(columns="history_months", errors="ignore")
    table = tabulate(births, window, list(factors), "hazard", as_one=True)
    design, segments = table.design, len(table.edges) - 1
    deaths, exposure = design.total(table.totals)[:, :, 0].swapaxes(0, 1)
    flags = flag_columns({name: holds[:, 0] for name, holds in table.conditions.items()})
    numbers = {"deaths": deaths, "exposure": exposure, **flags}
    time = usable_time(tidy(design.groups, [{"age_from": table.edges[:-1]}], numbers), factors)

    def by_cluster(values: Floats) -> Any:
        assert design.cluster is not None
        row, segment = np.nonzero(values)
        places = design.cluster[row], design.group[row] * segments + segment
        shape = design.cluster.max() + 1, deaths.size
        return sparse.csr_array((values[row, segment], places), shape)[:, time.index.to_numpy()]

    deaths_by_row, exposure_by_row = table.totals[:, :, 0].swapaxes(0, 1)
    return time, ByCluster(by_cluster(deaths_by_row), by_cluster(exposure_by_row), design.effect)


def without_each_cluster(clusters: ByCluster, terms: pd.DataFrame, logs: Floats) -> pd.DataFrame:
    """How far each coefficient (columns) moves when a cluster (rows) is left out.

    Each is one step of Newton's method from the whole sample's coefficients, `logs`. Any design
    effect that the user gave is put in.
    """
    x, count = sparse.csr_array(terms.to_numpy()), terms.shape[1]
    expected = clusters.exposure @ sparse.diags_array(np.exp(x @ np.asarray(logs)))
    used = np.flatnonzero(expected.sum(axis=1))
    scores = ((clusters.deaths - expected) @ x)[used].toarray()
    products = sparse.hstack([x.multiply(x[:, [n]]) for n in range(count)], format="csr")
    whole = (expected.sum(axis=0) @ products).reshape(count, count)
    # Without its only cluster a level has no coefficient, and this leaves it where it is.
    whole += 1e-7 * np.diag(np.diag(whole))
    moves = []
    for rows in np.array_split(np.arange(len(used)), 1 + len(used) * count**2 // _BATCH):
        own = (expected[used[rows]] @ products).toarray().reshape(-1, count, count)
        moves.append(np.linalg.solve(whole - own, -scores[rows, :, None])[..., 0])
    return pd.DataFrame(np.concatenate(moves) * clusters.design_effect**0.5, columns=terms.columns)
