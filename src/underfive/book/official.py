"""DHS's published tables for its model data, cell by cell beside ours."""

import pandas as pd

from underfive.book.report import HEADINGS, group_table, with_characteristics
from underfive.datasets.published import published
from underfive.direct.quality_tables import births_by_year, deaths_by_age

# Our labels, where DHS's differ by more than case.
_ROWS = {
    **{"lowest": "poorest", "second": "poorer", "fourth": "richer", "highest": "richest"},
    **{"<20": "under 20", "40-49": "40 or more", "7+": "7 or more", "<2 years": "under 2 years"},
    **{"4+ years": "4 years or more", "<1996": "before 1996", "<1": "0", "24+": "24 or more"},
    **{"missing": "not reported", "total 0-30 days": "total, 0-30 days"},
    "total 0-11": "total, 0-11 months",
}


def beside_dhs(births: pd.DataFrame) -> pd.DataFrame:
    """Each `printed` cell, with `ours` from the model births, and whether it `matches`."""
    names = ["residence", "region", "education", "wealth", "sex", *HEADINGS]
    rates = group_table(with_characteristics(births), names, "jackknife")
    rates = rates.rename(columns={"group": "row", "indicator": "column", "estimate": "ours"})
    # Table C.4's years are two ahead of this copy's, and it lacks the last two.
    later = births.assign(birth_month=births["birth_month"] + 24)
    yearly = births_by_year(later[later["birth_month"] <= 12 * (2015 - 1899)])
    yearly = yearly.melt(["years", "children"], value_name="ours")
    parts = [
        yearly.assign(
            table="C.4", row=yearly["years"], column=yearly["variable"] + " " + yearly["children"]
        )
    ]
    for table, unit in (("C.5", "days"), ("C.6", "months")):
        deaths = deaths_by_age(births, unit).melt("age", var_name="column", value_name="ours")
        parts.append(deaths.assign(table=table, row=deaths["age"]))
    ours = pd.concat([rates, *parts])
    printed = published("dhs_model_report", dtype=str)
    key = [ours["characteristic"].fillna(ours["table"]), ours["row"].map(str).str.lower(), "column"]
    part, row = printed["characteristic"].fillna(printed["table"]), printed["row"].str.lower()
    wanted = pd.MultiIndex.from_arrays([part, row.replace(_ROWS), printed["column"]])
    values = ours.set_index(key)["ours"].reindex(wanted)
    half = 0.5 * 0.1 ** printed["printed"].str.partition(".")[2].str.len()
    return printed.assign(
        ours=values.to_numpy(),
        matches=lambda t: (t["ours"] - t["printed"].astype(float)).abs() <= half + 1e-9,
    )
