"""Blanks among a census's answers that evidently stand for zero."""

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, counted
from underfive.read.options import Options

_FEWEST, _SLIGHT, _BEYOND_CHANCE = 5, 0.03, 4


def refuse_blanks_for_zero(counts: pd.DataFrame, name: str, options: Options) -> None:
    """The childless are young, and those with none dead, or none alive, have borne few."""
    mothers = counts[counts["children_born"] > 0]
    for role, rows, guide, option in (
        ("children_born", counts, "age", "blank_is_childless"),
        ("children_dead", mothers, "children_born", "blank_is_zero"),
        ("children_alive", mothers, "children_born", "blank_is_zero"),
    ):
        if role not in rows or getattr(options, option) is not None:
            continue
        records = rows["records"].to_numpy()
        blank, no_zero = records * rows[role].isna().to_numpy(), not (rows[role] == 0).any()
        if blank.sum() < _FEWEST:
            continue
        gaps = rows[guide].to_numpy() - np.average(rows[guide], weights=records)
        error = np.sqrt(np.average(gaps**2, weights=records) * blank.sum())
        gathered = -(blank @ gaps) > _BEYOND_CHANCE * error
        many = blank.sum() > _SLIGHT * records.sum()
        # It is common for no mother of a small file to have lost all her children.
        if (no_zero and role != "children_alive") or (gathered and (many or no_zero)):
            sign = "none has a 0" if no_zero else "they are mostly those who would have a 0"
            if_none = "write 0 there" if role == "children_alive" else f"give {option}=True"
            raise DataError(
                f"{name}: {counted(round(blank.sum()), 'woman has', 'women have')} no answer for "
                f"{role.replace('_', ' ')}, and {sign}. If a blank means none, {if_none}. If it "
                f"means not stated, give {option}=False.",
                options=[option],
            )
