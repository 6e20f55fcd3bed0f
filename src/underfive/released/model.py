"""The packed arrays of a log-quad model, which released notebooks index by number."""

from typing import Any

import numpy as np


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
    def direct(self: Any) -> Any:
        """(28 or 7 days; three coefficients, the range of the errors, and that of the input)."""
        if (fit := self.regression) is None:
            return None
        rows = zip(fit.coefficients, fit.margin, strict=True)
        return np.array([[*terms, -half, half, fit.least, fit.most] for terms, half in rows])
