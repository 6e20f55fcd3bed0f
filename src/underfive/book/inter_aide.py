"""Inter Aide's printed estimates and bounds, beside ours from the same counts."""

import numpy as np
import pandas as pd

from underfive.datasets.published import published
from underfive.field.tables import GROSS, field_rates

_SHEETS = {
    "inter_aide_extrapolation": "Five-year extrapolation",
    "inter_aide_direct": "Deaths over births",
    "inter_aide_cohorts": "True cohort",
}


def recomputed() -> pd.DataFrame:
    """One row for each printed `figure`, with `ours` and whether it `matches` when rounded."""
    rows = []
    for name, sheet in _SHEETS.items():
        printed = published(name).rename_axis("row").reset_index()
        for result in field_rates(printed, "row", interval="wald").to_dict("records"):
            survey = printed.iloc[result["row"]]
            figure = (
                "with_stillbirths" if result["method"] == GROSS else result["indicator"].lower()
            )
            about = [
                sheet,
                result["row"],
                ", ".join(map(str, survey[["district", "area", "date"]])),
            ]
            for suffix, column in (("", "estimate"), ("_lower", "lower"), ("_upper", "upper")):
                rows.append([*about, figure + suffix, survey[figure + suffix], result[column]])
    table = pd.DataFrame(
        rows, columns=["sheet", "row", "survey", "figure", "printed", "ours"]
    ).dropna()
    # A spreadsheet rounds halves up.
    return table.assign(matches=np.floor(table["ours"] + 0.5) == table["printed"])
