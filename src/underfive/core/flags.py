"""The flags of a result: what the data behind each of its cells cannot support."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from underfive.core.births import Bools, Floats

Conditions = dict[str, Bools]
# From the gravest down. The first of these withhold the estimate.
WITHHELD = {
    "truncated": "the file lacks the older births, or the group is known only for some years",
    "not recorded": "the file does not say which group its stillbirths belong to",
    "ends at death": "the dead were followed only until they died",
    "latest births": "the file has only each mother's latest birth",
    "uneven": "a part of the sample was interviewed too early to see the window",
    "unmatched": "over a quarter of the deaths are to mothers who have no donor",
    "no days": "most deaths in the first month have no age in days",
    "coarse ages": "the ages at death are not known finely enough",
    "mothers under 25": "the children of such young mothers die more often than others",
    "no exposure": "no child was exposed",
    "no deaths": "nobody died at these ages",
    "no convergence": "the curve could not be fitted",
}
DOUBTFUL = {
    "crisis": "includes the deaths of a war, an epidemic or a disaster",
    "if the crisis ends": "is for the case that such a crisis ends",
    "modelled": "is worked out from other rates",
    "projected": "reaches beyond the years that have data",
    "unreliable": "rests on fewer than 250 children",
    "young mothers": "is 20 years or more before the interviews, when no mother was over 30",
    "weak": "rests on 250 to 499 children",
    "few deaths": "rests on fewer than 25 deaths",
    "partial": "is for a window that the interviews cut short",
    "no data": "rests on other areas and periods alone",
}
FLAGS = WITHHELD | DOUBTFUL
_UNRELIABLE_BELOW, _WEAK_BELOW = 250, 500


def thinness(exposed: Floats) -> Conditions:
    """The flags for a number of children exposed."""
    return {
        "no exposure": exposed == 0,
        "unreliable": (exposed > 0) & (exposed < _UNRELIABLE_BELOW),
        "weak": (exposed >= _UNRELIABLE_BELOW) & (exposed < _WEAK_BELOW),
    }


def withheld(conditions: Mapping[str, Bools]) -> Bools:
    """Where any condition withholds the estimate."""
    return np.any(np.broadcast_arrays(*(c for n, c in conditions.items() if n in WITHHELD)), axis=0)


def flag_columns(conditions: Mapping[str, ArrayLike]) -> dict[str, NDArray[np.object_]]:
    """`flag`, the gravest that applies to each cell, and `flags`, all of them, parted by commas."""
    order = list(FLAGS)
    bits = np.array(sum(np.asarray(c) * (1 << order.index(n)) for n, c in conditions.items()))
    place, kinds = pd.factorize(bits.ravel())
    lists = [[name for bit, name in enumerate(order) if kind >> bit & 1] for kind in kinds]
    texts = {"flag": ["".join(names[:1]) for names in lists], "flags": map(", ".join, lists)}
    return {k: np.array([*v], dtype=object)[place].reshape(bits.shape) for k, v in texts.items()}


def conditions_of(result: pd.DataFrame) -> Conditions:
    """The inverse of `flag_columns`, for the rows of a result. A stored one may lack `flags`."""
    listed = result.get("flags", result.get("flag", pd.Series("", result.index)))
    place, kinds = pd.factorize(listed.astype(object).fillna(""))
    names = [str(kind).split(", ") for kind in kinds]
    return {flag: np.array([flag in n for n in names], dtype=bool)[place] for flag in FLAGS}
