"""The open data behind the log-quad model: real life tables, and its authors' own figures."""

import io
from functools import cache

import numpy as np
import pandas as pd

from underfive.core.births import Floats
from underfive.datasets import open_data


def under_five_database(sex: str = "total") -> tuple[pd.DataFrame, Floats]:
    """Each life table's `country` and `year`, and its yearly death rates at the 22 ages."""
    rows = _matlab_table().sort_values(["table", "index"])
    about = rows.drop_duplicates("table")[["country", "year"]].astype({"country": str, "year": int})
    return about.reset_index(drop=True), rows[f"mx_{sex[0]}"].to_numpy().reshape(len(about), -1)


def authors_coefficients(model: str, sex: str) -> Floats:
    """a, b, c and v (rows) at the 22 ages."""
    table = open_data.r_objects("logquad_coefficients.RData")["coef"]
    rows = table[(table["model"] == model) & (table["sex"] == sex)].sort_values("upper_age")
    return rows[["ax", "bx", "cx", "vx"]].to_numpy(float).T


def authors_k(sex: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The least and greatest k of each model; the 2.5%, 50% and 97.5% points of each region."""
    objects = open_data.r_objects("logquad_k_bounds.RData")
    limits, ranges = (objects[name].set_index("region") for name in ("k_bounds1", "k_bounds2"))
    return limits[limits.pop("sex") == sex], ranges[ranges.pop("sex") == sex]


def dhs_schedules() -> pd.DataFrame:
    """q(x) at 1, 12, 24, 36, 48 and 60 months (columns) by `country` and `year` of survey."""
    rows = open_data.r_objects("dhs_twenty_schedules.rds")
    rows = rows[(rows["age"] > 0) & rows["y"].notna()]
    rows = rows.assign(
        country=rows["country"].str.replace("_", " "), year=rows["survey_year"].astype(int)
    )
    rows = rows.astype({"age": int})
    return rows.pivot(index=["country", "year"], columns="age", values="y").dropna()


@cache
def _matlab_table() -> pd.DataFrame:
    """The table WS. MATLAB keeps a table's columns in a file within the file, as cells."""
    from scipy.io.matlab import loadmat, varmats_from_mat

    content = open_data.path("u5md_life_tables.mat").read_bytes()
    hidden = loadmat(io.BytesIO(content), variable_names=["__function_workspace__"])[
        "__function_workspace__"
    ]
    inner = varmats_from_mat(io.BytesIO(content[:128] + hidden.tobytes()[8:]))[0][1]
    cells = loadmat(inner)["__function_workspace__"]["MCOS"][0, 0][0][-1].ravel()
    # The file's checksum fixes the places of the cells.
    countries, codes, columns, names = (cells[place].ravel() for place in (13, 14, 15, 20))
    table = {name.item(): column.ravel() for name, column in zip(names, columns, strict=True)}
    table["country"] = np.concatenate(countries)[codes - 1]
    return pd.DataFrame({name: column for name, column in table.items() if name != "sample"})
