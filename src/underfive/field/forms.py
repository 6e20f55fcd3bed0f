"""What a field file holds besides its rows: the order of its steps, and its stillbirths."""

from dataclasses import dataclass, field

import pandas as pd

# The start of the name of each column that counts one cause of death.
CAUSE = "cause: "


def recurring(counts: pd.Series) -> pd.Index:
    """The answers that may be shown. Where most differ they are free text, and may hold names."""
    counts = counts[counts > 0]
    return counts.index[counts >= (3 if 2 * len(counts) > counts.sum() > 5 else 0)]


@dataclass(frozen=True)
class FormRules:
    """The `steps` from first to last, what decided that, and the answers taken for stillbirths."""

    steps: list[str] = field(default_factory=list)
    steps_by: str = ""
    stillbirth_answers: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Form:
    """A field file's counts or births, the rules by which it was read, and its plain `tally`."""

    table: pd.DataFrame
    rules: FormRules
    tally: pd.DataFrame = field(default_factory=pd.DataFrame)
