"""What a page that reproduces a paper shows: the files found, and each exhibit's verdict."""

from collections.abc import Iterable

import pandas as pd

from underfive.book import show
from underfive.book.outputs import emit, markdown
from underfive.read.folder import Folder, Survey

# What an exhibit rests on, as the list of all exhibits words it.
REAL = "Reproduced on the real data"
NO_DATA = "Reproduced; it needs no data"
COUNTERPART = "A real counterpart"
SIMULATED = "Simulated"
IMPOSSIBLE = "Cannot be made"
_SOURCES = {
    "DHS": "dhsprogram.com: the births recode (BR); or idhsdata.org",
    "MICS": "mics.unicef.org: the SPSS datasets",
    "census": "international.ipums.org, or the country's statistical office",
}


def verdict(basis: str, agrees: bool | None, text: str) -> None:
    """End an exhibit. A simulated value is never said to agree, or to differ.

    `agrees` is None where the paper has nothing to compare with.
    """
    if basis == SIMULATED:
        text = f"**Simulated**, which shows only that the code runs: {text}"
    elif basis == IMPOSSIBLE:
        text = f"**It cannot be made**: {text}"
    else:
        opening = "Nothing to compare" if agrees is None else "Agrees" if agrees else "Differs"
        on = ", on the open data" if basis == COUNTERPART else ""
        text = f"**{opening}**{on}: {text}"
    emit({"text/markdown": markdown(text)}, {"exhibit": {"basis": basis}})


def listed(paper: str, name: str, basis: str, why: str = "") -> None:
    """Enter into the list of all exhibits one that a teaching chapter holds. It shows nothing."""
    about = {"paper": paper, "name": name, "basis": basis, "why": why}
    emit({"text/markdown": ""}, {"exhibit": about})


def lacks(missing: Iterable[object]) -> bool:
    """Whether an exhibit lacks any of its files. If so, say which."""
    if missing := list(missing):
        verdict(IMPOSSIBLE, None, f"the folder lacks {show.listed(missing)}.")
    return bool(missing)


def beside(printed: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """For each of the paper's columns: its value, ours, and ours less its."""
    ours, columns = ours.reindex_like(printed).astype(float), {}
    for name in printed:
        columns[f"{name}, printed"] = printed[name]
        columns[f"{name}, ours"] = ours[name]
        columns[f"{name}, difference"] = ours[name] - printed[name]
    return pd.DataFrame(columns).reset_index()


def beneath(printed: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """The same figures as three rows for each of the paper's, where they would be too wide."""
    ours = ours.reindex_like(printed).astype(float)
    parts = pd.concat({"printed": printed, "ours": ours, "difference": ours - printed}, axis=1)
    return parts.stack(0).rename_axis([printed.index.name, "Whose"]).reset_index()


def show_files(wanted: Iterable[Survey], found: Folder | None, last_years: bool = True) -> None:
    """The files that a paper used, where to get each, and which the user's folder has.

    Without `last_years`, each goes by its first year alone.
    """
    rows = []
    for survey in wanted:
        result = found and found.find(survey)
        state = result.file if result else "not found" if found else "no folder was given"
        named = survey if last_years else survey._replace(last=survey.first)
        rows.append((str(named), _SOURCES[survey.programme], state))
    table = pd.DataFrame(rows, columns=["Survey", "Where to get it", "Your file"])
    show.table(table, "files", "The files that the paper used.", simulated=False)


def show_reading(found: Folder | None) -> None:
    """Each file's survey and the notes on it, and the reason for each that was left out."""
    if found is None:
        return
    rows = [(r.file, str(r.survey), r.notes) for r in found.results]
    rows += [(file, "left out", why) for file, why in found.left_out.items()]
    show.say(f"Surveys read: {len(found.results)}. Files left out: {len(found.left_out)}.")
    if any(not result.survey.country for result in found.results):
        show.say("A file's country is unknown. Put it into a folder that has the country's name.")
    table = pd.DataFrame(rows, columns=["File", "Survey", "Notes, or the reason"])
    show.table(table, "folder", "Every file in your folder.", simulated=False)
