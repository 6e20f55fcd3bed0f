"""Every survey in a folder of downloads, one at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from underfive.core.dates import decimal_year
from underfive.core.errors import DataError, held_warnings, quietly
from underfive.core.progress import is_watched
from underfive.files.countries import country_names, named_in
from underfive.files.sources import open_tables
from underfive.read import identity
from underfive.read.account import Account, reading_account
from underfive.read.kinds.births.reader import read_births
from underfive.read.kinds.census.reader import read_census
from underfive.read.kinds.recognise import kind_of

# What comes with the data in a download, and is read with them or holds none.
_COMPANIONS = ".dct .do .xml .map .frq .frw .sps .sas .dcf .cbk .pdf .doc .docx .rtf .html"


class Survey(NamedTuple):
    """A `country` by its ISO code, if known; "DHS", "MICS" or "census"; and its years."""

    country: str
    programme: str
    first: int
    last: int

    @property
    def place(self) -> str:
        """The country's everyday name."""
        return country_names()[self.country][0] if self.country else "Unknown country"

    @property
    def label(self) -> str:
        """Such as "DHS 2010-11"."""
        end = f"-{self.last % 100:02}" if self.last > self.first else ""
        return f"{self.programme} {self.first}{end}"

    def __str__(self) -> str:
        return f"{self.place} {self.label}"

    def is_within(self, other: "Survey") -> bool:
        """Whether it is of that country and programme, and all its fieldwork is in those years."""
        alike = self.country == other.country and self.programme == other.programme
        return alike and other.first <= self.first and self.last <= other.last


class Result(NamedTuple):
    """What was made of one survey, which had so many `rows` in its `file`."""

    survey: Survey
    file: str
    rows: int
    value: Any
    notes: str


@dataclass
class Folder:
    """The `results` for its surveys, and the reason for each file that was `left_out`."""

    results: list[Result] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)

    def add(self, new: Result) -> None:
        """Of two files of one survey, as its births and its women, the fuller one is kept."""
        twins = [old for old in self.results if new.survey.country and old.survey == new.survey]
        kept, *copies = sorted([*twins, new], key=lambda result: -result.rows)
        self.results = [old for old in self.results if not any(old is twin for twin in twins)]
        self.results.append(kept)
        self.left_out |= {copy.file: f"It is the same survey as {kept.file}." for copy in copies}

    def table(self) -> pd.DataFrame:
        """A row for each survey, where the work gave a mapping for each."""
        if not self.results:
            reasons = "".join(f"\n  {file}: {why}" for file, why in self.left_out.items())
            raise DataError(f"No survey in the folder could be used.{reasons}")
        return pd.DataFrame(
            {"country": r.survey.place, "iso": r.survey.country, "year": r.survey.first}
            | {"survey": r.survey.label, **r.value}
            for r in self.results
        )

    def find(self, wanted: Survey) -> Result | None:
        """The result for a survey that a paper used."""
        return next((r for r in self.results if r.survey.is_within(wanted)), None)


def read_folder(
    folder: str | Path,
    work: Callable[[Survey, pd.DataFrame], Any],
    reading: Mapping[str, Any] | None = None,
    *,
    regions: Mapping[str, Sequence[str]] | None = None,
    censuses: bool = False,
) -> Folder:
    """Do some `work` on each survey in a folder and its subfolders, and keep only what it returns.

    A survey is known by what its file says. MICS does not name its country, so that comes from the
    labels of its `regions`, or else from the name of its ZIP or folder. A file that cannot be read
    for sure is left out with its reason, and the others go on.

    Parameters
    ----------
    work
        It gets the `Survey` and its births table, and may raise a `DataError`.
    reading
        Options of `read_births`, for every file.
    regions
        For some countries by ISO code, their regions' names. The births of those countries get a
        column `area` with these names.
    censuses
        True reads censuses too.
    """
    folder, found = Path(folder).expanduser(), Folder()
    if not folder.is_dir():
        raise DataError(f"{folder} is no folder. Give the one that holds your downloads.")
    names = [p.relative_to(folder) for p in sorted(folder.rglob("*")) if p.is_file()]
    names = [n for n in names if n.suffix.lower() not in _COMPANIONS.split() and n.name[0] != "."]
    for name in tqdm(names, "Files", disable=not is_watched()):
        try:
            parts = list(_parts(folder, name, reading or {}, regions or {}, censuses))
        except DataError as error:
            found.left_out[name.as_posix()], parts = str(error), []
        for label, read in parts:
            try:
                (survey, rows, value), notes = quietly(partial(_worked, read, work))
                found.add(Result(survey, label, rows, value, " ".join(notes)))
            except DataError as error:
                found.left_out[label] = str(error)
    found.results.sort(key=lambda result: (result.survey.place, result.survey.first))
    found.left_out = {n: why.replace(f"{folder}/", "") for n, why in found.left_out.items()}
    return found


_Read = Callable[[], tuple[Survey, pd.DataFrame]]


def _worked(read: _Read, work: Callable[[Survey, pd.DataFrame], Any]) -> tuple[Survey, int, Any]:
    """The table lives only as long as this call."""
    survey, table = read()
    account = reading_account(table)
    doubts = account[account["part"].isin(["question", "guess"])]
    if len(doubts):
        asked = doubts["detail"].where(doubts["part"] == "question", "A column's role was guessed.")
        raise DataError(f"Its reading is not settled. {' '.join(asked.unique())}")
    return survey, len(table), work(survey, table)


def _parts(
    folder: Path,
    name: Path,
    reading: Mapping[str, Any],
    regions: Mapping[str, Sequence[str]],
    censuses: bool,
) -> Iterator[tuple[str, _Read]]:
    """A label and a reader for each sample in a file."""
    path, encoding = str(folder / name), reading.get("encoding")
    with held_warnings():
        try:
            kind = kind_of(path, encoding=encoding)
        except DataError as error:
            raise DataError(str(error).partition(" Its columns")[0]) from None
        if kind != "births" and not (censuses and kind == "census"):
            raise DataError("It holds no birth histories.")
        with open_tables(path, Account(encoding=encoding)) as tables:
            for where in identity.samples_of(tables[0]):
                sample = "".join(str(code).removesuffix(".0") for code in (where or {}).values())
                stated = (identity.stated_country(table, sample) for table in tables)
                columns = (identity.column_of_regions(table, regions, where) for table in tables)
                column, by_regions = next(filter(None, columns), (None, None))
                in_names = named_in(" ".join([name.as_posix(), *(table.name for table in tables)]))
                country = next(filter(None, stated), by_regions or in_names or "")
                if kind == "census":
                    year = identity.census_year(tables[0], sample, name.as_posix()) or 0
                    read = partial(_census, path, Survey(country, "census", year, year), where)
                else:
                    roles = {"region": column} if column and country == by_regions else {}
                    options = {"columns": roles, "where": where, **reading}
                    read = partial(_births, path, country, regions.get(country, ()), options)
                yield name.as_posix() + (f", sample {sample}" if sample else ""), read


def _census(path: str, survey: Survey, where: Any) -> tuple[Survey, pd.DataFrame]:
    return survey, read_census(path, where=where)


def _births(
    path: str, country: str, regions: Sequence[str], options: Mapping[str, Any]
) -> tuple[Survey, pd.DataFrame]:
    births = read_births(path, **options)
    if regions:
        labels = births.get("region", pd.Series(index=births.index)).astype(object)
        areas = {label: identity.region_named(label, regions) for label in labels.dropna().unique()}
        births["area"] = labels.map(areas).astype("str")
    first, last = (int(decimal_year(m)) for m in births["interview_month"].agg(["min", "max"]))
    programme = "MICS" if "MICS" in births.attrs["layout"] else "DHS"
    return Survey(country, programme, first, last), births
