"""Whether a history lists the births that its mothers say they have had."""

import pandas as pd

from underfive.core.errors import counted
from underfive.core.histories import months_ago
from underfive.files.account import ask, object_to
from underfive.read.spec import File

# A history that reaches no further back than this was asked only for recent births.
_RECENT = 11 * 12
# The missing may all have died. So many of them, and such a share of the deaths, move the rates.
_FEWEST, _SHARE = 10, 0.1


def check_births_listed(births: pd.DataFrame, lacking: float, file: File) -> None:
    """`lacking` is the children whom mothers say they bore, less the rows that list them."""
    deaths = (~births["alive"]).sum()
    if lacking > max(_FEWEST, _SHARE * deaths) and months_ago(births).max() > _RECENT:
        # The user's own choice of rows may have left them out.
        (ask if file.options.where else object_to)(
            f"{file.account.file} lacks {counted(round(lacking), 'birth')} that its mothers say "
            f"they had, beside {counted(deaths, 'death')} that it lists. Export it again, whole. "
            "If only some births were to be listed, give that column of children born the role "
            "'ignore'."
        )
