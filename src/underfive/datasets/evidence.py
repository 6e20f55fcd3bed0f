"""The open data files of the evidence chapters, as plain tables."""

import json
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from shapely.geometry import shape

from underfive.areas.neighbours import Boundaries
from underfive.core.errors import DataError, quietly, warn
from underfive.core.labels import simplify
from underfive.datasets import open_data
from underfive.files.countries import country_code, find_country
from underfive.files.sources import open_tables
from underfive.read.kinds.births.reader import read_births
from underfive.read.kinds.boundaries import read_boundaries
from underfive.read.kinds.estimates.reader import read_estimates
from underfive.trend.points import CURVE, points_of, whole_population

UN_SERIES = "igme_2024_series.zip"
_FIRST_SHIFTED = 33
# As in the map of Li and others, which differs a little from Natural Earth's.
SENEGAL_NEIGHBOURS = {
    "Dakar": ["Thies"],
    "Diourbel": ["Fatick", "Louga", "Thies"],
    "Fatick": ["Kaolack", "Louga", "Thies"],
    "Kaolack": ["Louga", "Tambacounda"],
    "Kolda": ["Tambacounda", "Ziguinchor"],
    "Louga": ["Matam", "Saint-Louis", "Tambacounda", "Thies"],
    "Matam": ["Saint-Louis", "Tambacounda"],
    "Saint-Louis": [],
    "Tambacounda": [],
    "Thies": [],
    "Ziguinchor": [],
}
_MALAWI = {
    "Northern": "Chitipa, Karonga, Likoma, Mzimba, Nkhata Bay, Rumphi",
    "Central": "Dedza, Dowa, Kasungu, Lilongwe, Mchinji, Nkhotakota, Ntcheu, Ntchisi, Salima",
}
# Each round's weight and cluster, and the women interviewed.
NSFG = {
    "2002": ("finalwgt", "secu_p", 7643),
    "2006_2010": ("wgtq1q16", "secu", 12279),
    "2011_2013": ("wgt2011_2013", "secu", 5601),
}


def skelleftea() -> pd.DataFrame:
    """By child: `mother`, `birth_month`, `died`; in years `born`, `mother_age` and `exit_age`."""
    with open_tables(open_data.path("skelleftea_children.rda")) as (table,):
        rows = table.load(["m.id", "birthdate", "exit", "event", "m.age"])
    date = rows["birthdate"].dt
    return pd.DataFrame(
        {
            "mother": rows["m.id"],
            "birth_month": (date.year - 1900) * 12 + date.month,
            "born": date.year + (date.day_of_year - 0.5) / (365 + date.is_leap_year),
            "mother_age": rows["m.age"],
            "exit_age": rows["exit"],
            "died": rows["event"] == 1,
        }
    )


def nsfg(survey: str) -> pd.DataFrame:
    """The births table of a round of the US National Survey of Family Growth.

    A child is dead only if its mother said so, and none born 19 years or more before the interview
    is. Ages at death are differences between months, so they give no sound neonatal rate.
    """
    weight, cluster, _ = NSFG[survey]
    shared = {"caseid": "mother", "cmbabdob": "birth_month", "cmintvw": "interview_month"}
    shared |= {weight: "weight", cluster: "cluster", "sest": "stratum"}
    open_data.path(f"nsfg_{survey}.dct")
    with open_tables(open_data.path(f"nsfg_{survey}.dat.gz")) as (table,):
        names = {n: n for n in (*shared, "outcome", "nbrnaliv")}
        names |= {f"{s}{n}": f"{s}{n}" for s in ("alivenow", "cmkidied") for n in (1, 2, 3)}
        found = {table.find(n) or table.require(n[:-1], "of the NSFG"): n for n in names}
        rows = table.load(found).rename(columns=found).query("outcome == 1")
    babies = []
    for number in (1, 2, 3):
        own = rows[(number == 1) | rows["nbrnaliv"].between(number, 6)]
        died = own[f"cmkidied{number}"].where(lambda month: month < 9997)
        babies.append(
            own[list(shared)]
            .rename(columns=shared)
            .assign(
                alive=own[f"alivenow{number}"] != 5,
                age_at_death=np.maximum(died - own["cmbabdob"], 0),
            )
        )
    every = pd.concat(babies, ignore_index=True)
    births, notes = quietly(lambda: read_births(every, impute_seed=1, skip_bad_rows=True))
    for note in notes:
        warn(note.replace("The DataFrame", f"The survey of {survey.replace('_', '-')}"))
    return births


def direct_estimates(country: str) -> pd.DataFrame:
    """Each survey's U5MR per 1,000 by `region` and five-year `period`, from Li and others (2019).

    `year` is the survey's. Periods for which the source has no estimate are left out.
    """
    prefix = f"u5mr_{country.lower()}_"
    years = [int(name[-8:-4]) for name in open_data.registry() if name.startswith(prefix)]
    tables = [pd.read_csv(open_data.path(f"{prefix}{y}.csv")).assign(year=y) for y in years]
    rows = pd.concat(tables).dropna(subset=["u5m", "var.est"]).reset_index(drop=True)
    first = 1950 + (rows["years"].str[:2].astype(int) - 50) % 100
    return pd.DataFrame(
        {
            "survey": "DHS " + rows["year"].astype(str),
            "year": rows["year"],
            "region": rows["region"],
            "period": first.astype(str) + "-" + (first + 4).astype(str),
            "first_year": first,
            "estimate": 1000 * rows["u5m"],
            "se": 1000 * rows["u5m"] * (1 - rows["u5m"]) * rows["var.est"] ** 0.5,
        }
    )


def li_estimates(country: str) -> pd.DataFrame:
    """The five-year U5MR per 1,000 of Li and others (2019), by `method`, `region` and `period`.

    "HT-Direct" is their input, "RW2" their result and "UN" their benchmark.
    """
    rows = pd.read_csv(open_data.path("li2019_periods.csv"), encoding="latin-1")
    rows = rows[rows["Country"] == country].reset_index(drop=True)
    first = 1950 + (rows["Year"].str[:2].astype(int) - 50) % 100
    # The direct estimates have their bounds the wrong way round.
    lower, upper = np.sort(rows[["Lower", "Upper"]], axis=1).T
    q, width = rows["Median"], special.logit(upper) - special.logit(lower)
    return pd.DataFrame(
        {
            "method": rows["Method"],
            "region": rows["Region"].str.title().replace("Zuguinchor", "Ziguinchor"),
            "period": first.astype(str) + "-" + (first + 4).astype(str),
            "reference_date": first + 2.5,
            "estimate": 1000 * q,
            "se": 1000 * q * (1 - q) * width / (2 * special.ndtri(0.975)),
            "lower": 1000 * lower,
            "upper": 1000 * upper,
        }
    )


def boundaries(country: str, districts: bool = False) -> Boundaries:
    """Senegal's or Malawi's regions as Li and others had them, or Malawi's districts."""
    if country == "Senegal":
        merged = {"Kaffrine": "Kaolack", "Kédougou": "Tambacounda", "Sédhiou": "Kolda"}
        return read_boundaries(open_data.path("senegal_regions.geojson"), crosswalk=merged)
    content = json.loads(open_data.path("malawi_districts.geojson").read_bytes())
    for feature in content["features"]:
        if feature["properties"]["adm1_code"] == "MWI-1194":
            feature["properties"]["name"] = "Karonga"  # The source has Chitipa twice.
    names = [feature["properties"]["name"] for feature in content["features"]]
    region = {name: f"{part} Region" for part, own in _MALAWI.items() for name in own.split(", ")}
    crosswalk = {name: region.get(name, "Southern Region") for name in names}
    return read_boundaries(content, crosswalk=None if districts else crosswalk)


def hiv_ratios(country: str) -> pd.DataFrame:
    """UN IGME's `ratio` of reported to true U5MR, by year of `survey` and calendar `year`."""
    rows = open_data.r_objects("igme_hiv_ratios.rda")["hiv.adj"]
    rows = rows.loc[rows["area"] == country, ["survey", "years", "ratio"]]
    return rows.rename(columns={"years": "year"}).astype({"survey": int, "year": int})


@cache
def _igme_sheet() -> pd.DataFrame:
    return pd.read_excel(open_data.path("igme_2017.xlsx"), header=6, engine="calamine")


def igme(country: str) -> pd.DataFrame:
    """UN IGME's 2017 series by `indicator` and `reference_date`, per 1,000, with 90% bounds."""
    sheet = _igme_sheet()
    # The UN's file of women has a longer name for one country.
    name = simplify(country).removesuffix(" of america")
    rows = sheet[sheet["CountryName"].map(simplify) == name].set_index("Uncertainty bounds*")
    if rows.empty:
        raise DataError(f"The UN's series have no country {country!r}. Use its name in English.")
    table = rows.filter(regex=r"^(U5MR|IMR|NMR)\.\d{4}$").T.astype(float).dropna()
    names = table.index.str.split(".")
    return pd.DataFrame(
        {
            "indicator": names.str[0],
            "reference_date": names.str[1].astype(int) + 0.5,
            "estimate": table["Median"].to_numpy(),
            "lower": table["Lower"].to_numpy(),
            "upper": table["Upper"].to_numpy(),
        }
    )


@cache
def _un_file() -> pd.DataFrame:
    rows = quietly(lambda: read_estimates(open_data.path(UN_SERIES), groups=True))[0]
    return pd.DataFrame(rows[whole_population(rows.drop(columns="sex"))])


def un_series(country: str | None = None, *, sexes: bool = False) -> pd.DataFrame:
    """UN IGME's 2024 round of U5MR and NMR, with every source, as `read_estimates` gives it.

    With `sexes`, it has the rows for boys and girls too.
    """
    rows = _un_file()
    if country:
        rows = rows[rows["country"] == find_country(country, rows["country"].unique(), "The UN")]
    return (rows if sexes else rows[rows["sex"] == "Total"]).reset_index(drop=True)


def un_round_of_2017() -> pd.DataFrame:
    """The UN's curves as it published them in 2017, under the countries' names of 2024."""
    rows = quietly(lambda: read_estimates(open_data.path("igme_2017.xlsx")))[0]
    today = {country_code(name): name for name in _un_file()["country"].unique()}
    names = {name: today.get(country_code(name)) for name in rows["country"].unique()}
    return pd.DataFrame(rows).assign(country=rows["country"].map(names)).dropna(subset="country")


def world_outlines() -> dict[str, Any]:
    """Natural Earth's outlines of 177 countries and territories, by codes of three letters."""
    content = json.loads(open_data.path("world_countries.geojson").read_bytes())
    outlines = {}
    for feature in content["features"]:
        about = feature["properties"]
        code = about["ISO_A3"] if about["ISO_A3"].isalpha() else about["ADM0_A3"]
        outlines["XKX" if code == "KOS" else code] = shape(feature["geometry"])
    return outlines


def un_points() -> dict[str, pd.DataFrame]:
    """For each country of the UN's round of 2024, the points that `national_trend` takes."""
    each = un_series().groupby("country")
    return dict(quietly(lambda: {name: points_of(rows) for name, rows in each})[0])


def un_curve(country: str) -> pd.DataFrame:
    """The UN's latest series by `indicator` and `reference_date`, with 90% bounds and its `round`.

    That is the round of 2024. IMR is that of 2017, and so is all if the newer file is absent.
    """
    parts, fault = [], None
    try:
        new = un_series(country)
        new = new[new["kind"] == CURVE]
        parts.append(
            new[["indicator", "reference_date", "estimate", "lower", "upper"]].assign(round=2024)
        )
    except DataError as error:
        fault = error
    try:
        old = igme(country).assign(round=2017)
        parts.append(old[old["indicator"] == "IMR"] if parts else old)
    except DataError as error:
        if fault:
            raise (error if open_data.missing([UN_SERIES]) else fault) from None
    return pd.concat(parts, ignore_index=True)


def deaths_by_month() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Unweighted deaths by `age` in months in each distinct survey, and the repairs that it took.

    `table` is the survey's place in the source, from 1, and `all_deaths` its deaths under five.
    """
    parts, repairs, before, label = [], [], None, ""
    for number, table in enumerate(open_data.r_objects("dhs_deaths_by_month.rds"), start=1):
        if table is None:
            repairs.append((number, "empty", ""))
            continue
        counts = table.filter(like="int_")
        given = table["country"].iloc[0]
        year = int(table["survey_year"].iloc[0])
        # Two failed surveys put every later label one place ahead.
        country, label = (label if number >= _FIRST_SHIFTED else given), given
        if before is not None and counts.equals(before):
            repairs.append((number, "repeat", f"{given} {year}"))
            continue
        before = counts
        if pd.isna(given) or country != given:
            repairs.append((number, "country", f"{country} {year}"))
        if country == "Ethiopia":
            year += 8
            repairs.append((number, "calendar", f"{country} {year}"))
        deaths = counts.sum().to_numpy()
        about = {"table": number, "country": country, "year": year, "all_deaths": deaths[:-1].sum()}
        parts.append(pd.DataFrame(about | {"age": range(24), "deaths": deaths[:24]}))
    return pd.concat(parts, ignore_index=True), pd.DataFrame(
        repairs, columns=["table", "repair", "survey"]
    )


def malawi_2018() -> pd.DataFrame:
    """Women aged 15 to 49 and their children by `area` and `age`, from Malawi's 2018 census."""
    sheet = pd.read_excel(
        open_data.path("malawi_2018_census.xlsx"), header=None, skiprows=4, engine="calamine"
    )
    names = {
        1: "age",
        2: "women",
        3: "children_born",
        9: "children_dead",
        10: "boys_dead",
        11: "girls_dead",
    }
    rows = sheet[list(names)].rename(columns=names).dropna()
    label = rows["age"].astype(str).str.strip()
    rows = rows.assign(
        area=label.where(label.str[0].str.isalpha()).ffill(),
        age=pd.to_numeric(label.str[:2], errors="coerce"),
    )
    rows = rows[rows["age"].between(15, 45)].reset_index(drop=True)
    return rows.astype(dict.fromkeys(names.values(), int))


def malawi_2018_districts() -> pd.DataFrame:
    """The totals of `malawi_2018` for each district of `boundaries`, with its city."""
    rows = malawi_2018().drop(columns=["boys_dead", "girls_dead"])
    rows = rows[(rows["area"] != "Malawi") & ~rows["area"].str.endswith("Region")]
    names = rows["area"].replace({"Mzuzu City": "Mzimba", "Nkhatabay": "Nkhata Bay"})
    rows = rows.assign(area=names.str.replace(" (Rural|City)", "", regex=True))
    return rows.groupby(["area", "age"], as_index=False).sum()
