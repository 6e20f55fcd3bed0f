"""Rows that were pasted twice, even where no identifier shows it."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from underfive.core.errors import DataError
from underfive.files.account import IGNORE, ask
from underfive.files.links import LINK
from underfive.files.table import Table
from underfive.read.kinds.field.survey_rounds import in_rounds, written_date
from underfive.read.spec import File

# People's answers are often alike, but not those of so many people in a row. A stretch counts the
# changes of answer, so a sorted file has none twice. A small file has shorter ones.
_STRETCH, _SHORTEST = 30, 10
# A stretch that recurs more often than this is the pattern of a made-up file.
_MOST_COPIES = 3
# In a large file, only the stretches that begin with one in so many kinds of change are kept.
_LARGE, _ONE_IN = 100_000, 16
# Fewer children than this may be a household's, and two households may be alike.
_GROUP = 50
_FORMS_KEY = re.compile(r"(?i)(.*[/-])?(_?uuid|instanceid)|_id|(?-i:KEY)")
_UUID = re.compile(r"(uuid:)?[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


class Copies:
    """`add` each part of a file, and then `ask`."""

    def __init__(self) -> None:
        self.marks: list[pd.Series] = []
        self.large = False

    def add(self, file: File) -> None:
        """Keep a number for each stretch of rows, by the position of its first row."""
        # A publisher's own file repeats a few rates, and its reader leaves those out.
        if "copies" in file.kind.skips or (file.account.programme and not file.kind.count):
            return
        rows = file.frame.drop(columns=LINK, errors="ignore")
        keys = pd.util.hash_pandas_object(rows, index=False).to_numpy()
        places = rows.index.get_level_values(0)
        if file.counted:
            large = file.kind.count(file)["children"] >= _GROUP if file.kind.count else slice(None)
            self.marks.append(pd.Series(keys, places)[large])
            return
        starts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
        changes = keys[starts] + np.diff(starts, append=len(keys)).astype(np.uint64)
        if (length := min(_STRETCH, len(changes) // 2 - 2)) < _SHORTEST:
            return
        self.large |= len(keys) > _LARGE
        chosen = np.arange(len(changes) - length + 1)
        if self.large:
            chosen = chosen[(changes[chosen] ^ changes[chosen + 1] >> 7) % _ONE_IN == 0]
        factors = pd.util.hash_array(np.arange(1, length + 1)) | 1
        marks = sliding_window_view(changes, length)[chosen] @ factors
        self.marks.append(pd.Series(marks, places[starts[chosen]]))

    def ask(self, file: File) -> None:
        """Name the first rows that repeat others, in the columns that were not used too."""
        marks = pd.concat(self.marks) if self.marks else pd.Series()
        marks = marks[marks.duplicated(keep=False)]
        if not file.counted and marks.value_counts().max() > _MOST_COPIES:
            return
        suspects = marks.to_frame("(mark)")
        table = file.table
        others = [n for n in table.columns if n and n not in file.names and n != LINK]
        others = [n for n in others if table.columns.count(n) == 1 and not n.startswith("_")]
        others = [n for n in others if table.account.roles.get(n, IGNORE) == IGNORE]
        if len(suspects) and others and not file.account.programme:
            with suppress(DataError):
                suspects[others] = _values_at(file.table, others, marks.index).to_numpy()
        if (again := suspects.duplicated()).any():
            ask(
                f"{file.table.name}: from data row {suspects.index[again].min() + 1:,}, rows "
                "repeat earlier ones. If they were pasted twice, remove the copy, which counts "
                "them twice."
            )


def ask_of_forms_sent_twice(file: File) -> None:
    """A form's server gives each form a key, which its copies share."""
    for table in file.tables if not file.account.programme else ():
        sample = [] if table.sample is None else list(table.sample)
        first = dict(zip(table.columns, sample[0], strict=False)) if sample else {}
        names = [n for n in table.columns if table.columns.count(n) == 1]
        names = [n for n in names if _FORMS_KEY.fullmatch(n) or _UUID.fullmatch(str(first.get(n)))]
        for name, keys in table.whole(names).items() if names else ():
            # In a flat file, all the children of one form share its key.
            if 0 < (copies := keys.dropna().duplicated().sum()) <= len(keys) / 2 and (
                file.kind.row != "child" or len(file.tables) > 1 or copies < len(keys) / 20
            ):
                return ask(
                    f"{table.name}: {name} repeats. If a form was sent twice, remove the copy."
                )
    return None


def ask_of_submission_dates(file: File) -> None:
    """A form that stays on its server collects every round of a survey."""
    if "step" in file.roles:
        return
    for table in file.tables:
        for name in filter(None, map(table.find, ("_submission_time", "SubmissionDate", "today"))):
            months = table.whole([name])[name].dropna().astype("str").str[:7]
            if in_rounds(months.map({month: written_date(month) for month in months.unique()})):
                ask(f"{table.name}: {name} has dates over a year apart. Are these two surveys?")
                return


def _values_at(table: Table, names: list[str], index: pd.Index) -> pd.DataFrame:
    """Some columns of the rows at these positions, read anew."""
    parts, position = [], 0
    for chunk in table.read(names):
        chunk = chunk.set_axis(pd.RangeIndex(position, position + len(chunk)))
        position += len(chunk)
        parts.append(chunk[chunk.index.isin(index)])
    return pd.concat(parts).loc[index]
