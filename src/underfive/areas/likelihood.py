"""What each cell says of its logit: as deaths among children, or as a normal estimate."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from underfive.core.births import Floats

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class Cells:
    """Effective `deaths` among `trials`, and a `logit` with its `precision`. Either may be none."""

    deaths: Floats
    trials: Floats
    logit: Floats
    precision: Floats

    def level(self) -> float:
        """A rough logit of all the cells together."""
        counted = special.logit((self.deaths.sum() + 0.5) / (self.trials.sum() + 1))
        weight = self.deaths.sum() + 0.5 if self.trials.any() else 0
        total = (self.logit * self.precision).sum() + counted * weight
        return total / (self.precision.sum() + weight)

    def first_guess(self) -> Floats:
        """Each cell's own logit, as if it had one more death at the level of all."""
        level = special.expit(self.level())
        return special.logit((self.deaths + 1) / (self.trials + 1 / level))

    def as_normal(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The values and precisions that stand for the cells, near a normal belief about them.

        A count's precision is taken at the believed rate and not at its own. So a cell is believed
        no more for being high by chance, and one with no deaths needs no special rule.
        """
        rate = special.expit(mean[..., None] + np.sqrt(variance)[..., None] * _NODES)
        counted = self.trials * ((rate * (1 - rate)) @ _WEIGHTS)
        total = counted * mean + self.deaths - self.trials * (rate @ _WEIGHTS)
        precision = counted + self.precision
        total += self.logit * self.precision
        return total / np.where(precision > 0, precision, 1), precision

    def surprise(self, mean: Floats, variance: Floats) -> Floats:
        """How many standard errors each cell lies from what the other cells would predict.

        It is the deviance residual over the root of the share that the fit leaves to the cell.
        """
        value, precision = self.as_normal(mean, variance)
        expected = self.trials * special.expit(mean)
        deviance = 2 * special.rel_entr(self.deaths, expected)
        deviance += 2 * special.rel_entr(self.trials - self.deaths, self.trials - expected)
        deviance += self.precision * (self.logit - mean) ** 2
        left = 1 - precision * variance
        # A cell that the fit follows wholly, such as the only one, has nothing to be compared with.
        return np.sign(value - mean) * np.sqrt(
            np.abs(deviance) / np.where(left > 1e-3, left, np.nan)
        )
