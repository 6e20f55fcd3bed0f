"""UN IGME's rates and their sources, as its own site and UNICEF's lay them out in rows."""

import numpy as np
import pandas as pd

from underfive.core.errors import refuse_rows
from underfive.direct.jackknife import Z95, logit_interval
from underfive.files.table import Table
from underfive.read.kinds.estimates.labels import WHOLE, fieldwork_years, period_labels
from underfive.trend.points import CURVE

HEADINGS = {
    "country": ["Geographic area", "Country.Name"],
    "indicator": ["Indicator"],
    "series": ["Series Name", "DATA_SOURCE"],
    "estimate": ["Observation Value", "OBS_VALUE", "Estimates"],
    "reference_date": ["Reference Date", "REF_DATE"],
    "time": ["TIME_PERIOD"],
    "years": ["Interval"],
    "se": ["Standard Error", "STD_ERR", "Standard.Error.of.Estimates"],
    "lower": ["Lower Bound"],
    "upper": ["Upper Bound"],
    "sex": ["Sex"],
    "wealth": ["Wealth Quintile"],
    "residence": ["Residence"],
    "world": ["Regional group"],
    "parent": ["Parent reference area"],
    "level": ["ADMIN_LEVEL"],
    "fieldwork": ["Series Year"],
    "method": ["Series Method", "Data.Collection.Method"],
    "status": ["Observation Status"],
    "inclusion": ["Inclusion"],
    "adjustment": ["Adjustment"],
    "category": ["Series Category"],
    "type": ["Series Type"],
}
# What the method says, or else the type.
_KINDS = {
    "birth history": "full birth|^direct$",
    "summary birth history": "summary birth|^indirect$",
    "household deaths": "household death",
    "register": "vital re|^s?vr$",
}
_OWN_CURVE = "^UN[ _]IGME|Inter-agency Group|^$"
_INCLUDED = {"Included in IGME": True, "Excluded from IGME": False, "1": True, "0": False}
_ADJUSTED = r"(?i) ?\(((?:\w+ )?adjusted)\)"


def tidy(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The rows in our columns."""
    about = table.account.about
    if (nations := rows["world"] == "").any():
        table.account.leave_out((~nations).sum(), "rows for regions of the world")
        rows = rows[nations]
    kind = _kinds(rows)
    about["period"] = "Interval years, centred on the reference date; none for indirect estimates"
    about["bounds"] = "95%, from the standard error on the logit scale; the UN's own are 90%"
    date, years = _windows(rows, kind, table)
    q, se = (rows[name].to_numpy() / 1000 for name in ("estimate", "se"))
    lower, upper = logit_interval(q, se, Z95, np.array(np.nan))
    names = pd.Series(rows["series"].unique(), rows["series"].unique(), dtype="str")
    survey = rows["series"].map(
        names.str.replace(_ADJUSTED, "", regex=True).str.removesuffix(" (Direct)")
    )
    # The database of sources, which has a column of inclusion, leaves the year out of a name.
    survey = survey.mask(rows["inclusion"] != "", survey + " " + rows["fieldwork"])
    adjustment = rows["series"].map(names.str.extract(_ADJUSTED)[0])
    return rows.assign(
        **_areas(rows),
        survey=survey.replace("", "UN IGME estimate"),
        adjustment=adjustment.fillna(rows["adjustment"]),
        period=period_labels(date - years / 2, years),
        reference_date=date,
        years=years,
        lower=rows["lower"].fillna(pd.Series(1000 * lower, rows.index)),
        upper=rows["upper"].fillna(pd.Series(1000 * upper, rows.index)),
        sex=rows["sex"].replace("", WHOLE),
        wealth=rows["wealth"].replace("", WHOLE),
        group=("Residence: " + rows["residence"]).mask(rows["residence"].isin(["", WHOLE]), WHOLE),
        kind=kind,
        category=rows["category"].mask(rows["type"] == "Life Table", "Life table"),
        included=rows["inclusion"].mask(rows["inclusion"] == "", rows["status"]).map(_INCLUDED),
        **fieldwork_years(rows["fieldwork"]),
    )


def _kinds(rows: pd.DataFrame) -> pd.Series:
    said = rows["method"].mask(rows["method"] == "", rows["type"])
    said = said.mask(rows["category"].isin(["VR", "SVR"]), "VR")
    matches = [said.str.contains(words, case=False) for words in _KINDS.values()]
    kind = pd.Series(np.select(matches, list(_KINDS), "other"), rows.index)
    return kind.mask(rows["series"].str.contains(_OWN_CURVE) & (kind == "other"), CURVE)


def _windows(rows: pd.DataFrame, kind: pd.Series, table: Table) -> tuple[pd.Series, pd.Series]:
    """The curve has a value for each calendar year, which may be dated to its start."""
    year = pd.to_numeric(rows["time"].str[:4], errors="coerce")
    date = rows["reference_date"].fillna(year + 0.5)
    undated = ~date.between(1700, 2100) & rows["estimate"].notna()
    refuse_rows(undated, table.name, "a rate has no date", "Download it whole.", rows.index)
    years = rows["years"].mask(kind == "summary birth history")
    yearly = (kind == CURVE) & (years.fillna(1) == 1)
    return date.mask(yearly, date // 1 + 0.5), years.mask(yearly, 1)


def _areas(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """A province has a parent, which is its country. A district's parent may be a province."""
    area = rows["country"]
    parent = rows["parent"].where((rows["parent"] != "") & (rows["level"] != "0"))
    parent = parent.where(parent != area)
    above = parent.map(parent.groupby(area).first())
    return {
        "country": above.fillna(parent).fillna(area),
        "region": area.where(parent.notna()),
        "parent": parent.where(above.notna()),
    }
