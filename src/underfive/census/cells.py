"""The cells in which census women and donor mothers are matched."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from underfive.core.births import Floats, Ints, check_births
from underfive.core.dates import parse_month
from underfive.core.errors import DataError, check_choice, counted, format_list, warn
from underfive.core.groups import By, by_columns, cluster_codes, combine, mother_codes
from underfive.core.histories import only_latest
from underfive.core.labels import simplify

CENSUS_COLUMNS = (
    "age",
    "children_born",
    "children_dead",
    "women",
    "records",
    "squared_weights",
    "problem",
)
ANSWERS = ("children_dead", "children_born")
LEAST_MATCHED = 0.75
_CLOCKS = {"age": "age", "first_birth": "years_since_first_birth"}


@dataclass(frozen=True)
class Matching:
    """Census rows, donor mothers and their births, joined by cell.

    Cells are numbered with the exact ones first, and then those that ignore age. A donor is in one
    of each: `exact` and `coarse`. A census row's `cell` is one or the other, or -1 if it has none.
    """

    census: pd.DataFrame
    mothers: pd.DataFrame
    births: pd.DataFrame
    mother: Ints
    exact_cells: int
    cells: int

    def levels(self) -> tuple[Ints, Ints]:
        """Each donor mother's two cells."""
        return self.mothers["exact"].to_numpy(), self.mothers["coarse"].to_numpy()


def summarise_donors(donor: pd.DataFrame) -> tuple[pd.DataFrame, Ints, pd.DataFrame]:
    """The births of mothers aged 15 to 49, each birth's mother, and their summary histories."""
    check_births(donor)
    for name, meaning in (("mother", "identifiers"), ("mother_birth_month", "dates of birth")):
        if name not in donor or donor[name].isna().any():
            raise DataError(
                f"The donor survey lacks mothers' {meaning} for some or all births. Name that "
                f"column in read_births(columns={{'{name}': ...}}), and fill or remove its blanks.",
                options=["columns"],
            )
    if "history_months" in donor or "latest_births" in donor or only_latest(donor):
        raise DataError("The donor's histories are truncated. Use the survey's births (BR) file.")
    age = ((donor["interview_month"] - donor["mother_birth_month"]) // 12).to_numpy(np.int64)
    # A woman in the month of her fiftieth birthday can still be 49.
    inside = (age >= 15) & (age <= 50)
    if not inside.any():
        raise DataError("The donor survey has no mother aged 15 to 49. Check mother_birth_month.")
    if not inside.all():
        warn(f"Left out {counted((~inside).sum(), 'donor birth')} to mothers not aged 15 to 49.")
    births = donor[inside].reset_index(drop=True)
    mother, first = combine(mother_codes(births))
    shared = births[["mother_birth_month", "interview_month", "weight"]].to_numpy(float)
    if not np.allclose(shared, shared[first][mother], rtol=1e-9):
        raise DataError(
            "Births with the same mother differ in her age, interview or weight. The column for "
            "mother must tell mothers apart."
        )
    since = (births["interview_month"] - births["birth_month"]).groupby(mother).max().to_numpy()
    mothers = pd.DataFrame(
        {
            "age": np.minimum(age[inside][first], 49) // 5 * 5,
            "years_since_first_birth": since // 60 * 5,
            "children_born": np.bincount(mother),
            "children_dead": np.bincount(mother, ~births["alive"]).astype(np.int64),
            "weight": shared[first, 2],
        }
    )
    return births, mother, mothers


def match_cells(census: pd.DataFrame, donor: pd.DataFrame, date: str, match: str) -> Matching:
    """Find each census mother's cell, and move the donors' histories to the census date."""
    check_choice("match", match, _CLOCKS)
    if "problem" not in census and {"women", "children_born"} <= set(census):
        raise DataError(
            "These are totals by age, and imputation needs each woman's own answers. Give the "
            "census's records to read_census, or use Brass's method, which needs no donor."
        )
    check_census(census)
    if _CLOCKS[match] not in census:
        raise DataError(
            "The census has no years_since_first_birth. Name it in read_census(columns=), or "
            "match by age.",
            options=["columns"],
        )
    births, mother, mothers = summarise_donors(donor)
    shift = parse_month(date) - births["interview_month"]
    moved = {
        name: births[name] + shift
        for name in ("birth_month", "interview_month", "mother_birth_month")
    }
    rows = census[(census["problem"] == "") & (census["children_born"] > 0)].reset_index(drop=True)
    if rows.empty:
        raise DataError("The census has no mother with usable answers. Check its columns.")
    cell, used = np.full(len(rows), -1), [0]
    for level, keys in (("exact", [_CLOCKS[match]]), ("coarse", [])):
        keys = [*keys, "children_born", "children_dead"]
        own, first = combine(*(mothers[key].to_numpy() for key in keys))
        known = pd.MultiIndex.from_frame(mothers[keys].iloc[first].astype(float))
        found = known.get_indexer(pd.MultiIndex.from_frame(rows[keys].astype(float)))
        mothers[level] = used[-1] + own
        cell = np.where((cell < 0) & (found >= 0), used[-1] + found, cell)
        used.append(used[-1] + len(first))
    if (cell < 0).any():
        lost = rows[cell < 0]
        deaths, every = (part["women"] @ part["children_dead"] for part in (lost, rows))
        unmatched = (
            "No donor has the children born and dead of "
            f"{counted(round(lost['records'].sum()), 'census mother')}"
            f", who hold {deaths / (every or 1):.1%} of the deaths."
        )
        if deaths > (1 - LEAST_MATCHED) * every:
            raise DataError(
                f"{unmatched} That is too many. Use a larger survey, or one with mortality nearer "
                "to the census's."
            )
        warn(f"{unmatched} The others' deaths were scaled to the census's share dead.")
    if (cluster := cluster_codes(births)).max() >= births["cluster"].nunique():
        moved["cluster"] = pd.Series(cluster + 1)
    of_the_survey = ["windows_from", "windows_until", "survey"]
    aligned = births.drop(columns=of_the_survey, errors="ignore").assign(**moved)
    return Matching(rows.assign(cell=cell), mothers, aligned, mother, used[1], used[2])


def parity_known(census: pd.DataFrame) -> pd.Series:
    """The rows whose children born are stated, and are possible at the women's age."""
    return census["children_born"] <= census["age"] - 5


def check_census(census: pd.DataFrame) -> None:
    """Refuse a table that did not come from `read_census`."""
    columns = census.columns if isinstance(census, pd.DataFrame) else ()
    if missing := [name for name in CENSUS_COLUMNS if name not in columns]:
        raise DataError(
            f"The census has no column {format_list(missing)}. Pass it through read_census first."
        )


def refuse_several_censuses(census: pd.DataFrame, by: By, date: str | None) -> None:
    """Refuse to add up censuses, or to date them alike. Their column shows by its name or years."""
    for name in census.columns.difference([*CENSUS_COLUMNS, *_CLOCKS.values()]):
        labels = pd.Series(census[name].dropna().unique()).astype("str")
        years = labels.str.extract(r"(?<!\d)((?:19|20)\d\d)(?!\d)")[0].astype(float)
        gaps = np.diff(np.unique(years)) if years.notna().all() else np.ones(len(labels[1:]))
        named = simplify(name) in ("year", "census", "sample", "survey", "round")
        if len(gaps) and (named or gaps.min() > 3) and (date or name not in by_columns(by)):
            raise DataError(
                f"By its column {name} ({format_list(labels)}), the table holds several censuses. "
                "Give one at a time, each with its own date."
            )


def dead_factors(rows: pd.DataFrame, area: Ints) -> tuple[Floats, Floats]:
    """By area: the census's share dead over that of its matched mothers, and the share matched."""
    every, matched = (
        np.array([np.bincount(area, women * rows[n]) for n in ANSWERS])
        for women in (rows["women"], rows["women"] * (rows["cell"] >= 0))
    )
    dead, born = np.divide(matched, every, out=np.ones(every.shape), where=every > 0)
    return np.divide(born, dead, out=np.ones(len(dead)), where=dead > 0), dead
