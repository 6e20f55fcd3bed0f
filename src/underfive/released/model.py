"""The packed arrays of a log-quad model, which released notebooks index by number."""

from typing import Any

import numpy as np

_REGRESSION = [
    [-0.0396577595, 0.1213597973, -2.7934025126, 0.4247777022],
    [-0.0757660439, -0.2738499149, -3.9886479066, 0.518428207],
]
_INPUTS = 0.01, 0.1177669835


class PackedViews:
    """Read-only views of a `Model`."""

    @property
    def screens(self: Any) -> Any:
        """(k fixed or estimated, 95% or 99%, least or greatest fit error)."""
        return np.array([list(each.screens.values()) for each in self.calibrations.values()])

    @property
    def widening(self: Any) -> Any:
        """(k fixed or estimated, below or above, 28 or 7 days)."""
        return np.array([each.stretch for each in self.calibrations.values()])

    @property
    def direct(self) -> Any:
        """The regression that the second release used for both sexes, which no check uses now.

        (28 or 7 days; three coefficients, the range of the errors, and that of the input).
        """
        from underfive.ages.model import find_model

        rows = [[*terms, -half, half, *_INPUTS] for *terms, half in _REGRESSION]
        return np.array(rows) if self is find_model("A") else None
