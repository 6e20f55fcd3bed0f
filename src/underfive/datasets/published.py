"""Figures from the papers and from official reports, which ship with the book."""

from typing import Any

import pandas as pd

from underfive.datasets.content import ROOT


def published(name: str, **options: Any) -> pd.DataFrame:
    """One table of data/published. Its source is in the comment at the top of its file."""
    return pd.read_csv(ROOT / "data" / "published" / f"{name}.csv", comment="#", **options)
