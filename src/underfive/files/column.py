"""One column of a user's file, decoded into numbers, labels or yes and no."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from underfive.births import Bools, Floats, Ints
from underfive.errors import DataError, refuse_rows, report, some
from underfive.labels import simplify

BLANKS = frozenset({"", ".", "-", "na", "n/a", "#n/a", "nan", "<na>", "null", "none"})
YES = frozenset({"yes", "y", "true", "oui", "sim", "si", "alive", "vivant", "vivo", "vrai"})
NO = frozenset({"no", "n", "false", "non", "nao", "dead", "died", "decede", "morto", "faux"})
NO_ANSWER = re.compile(
    r"unknown|niu|not in universe|missing|not (stated|reported)|don't know|\bdk\b"
)
_TOTAL = re.compile(r"^((grand|sub|sous)[ -]?)?tota(ls?|ux)\b|\btotal$")
_NUMBER = (
    r"[+-]?(([1-9]\d{{0,2}}([{group} ']\d{{3}})+|\d+)(\{point}\d*)?|\{point}\d+)([eE][+-]?\d+)?"
)


def is_blank(values: pd.Series) -> Bools:
    """Which values are missing or hold only spaces."""
    if values.dtype.kind in "iufbM":
        return values.isna().to_numpy()
    codes, distinct = pd.factorize(values)
    empty = pd.Series(np.asarray(distinct, dtype=object), dtype="str").str.strip() == ""
    return np.append(empty.to_numpy(), True)[codes]


def spelling_key(label: object) -> str:
    """What is left of a label without its case, its spacing and a final full stop."""
    return " ".join(str(label).casefold().split()).removesuffix(".")


def one_spelling(labels: pd.Series, where: str, counts: pd.Series | None = None) -> pd.Series:
    """Give labels with one `spelling_key` their commonest spelling, lest a group be split."""
    if labels.dtype != "category" and labels.dtype != "str":
        return labels
    sizes = labels.value_counts() if counts is None else counts.groupby(labels).sum()
    usual: dict[str, Any] = {}
    changes = {}
    for label in sizes.sort_values(ascending=False, kind="stable").index:
        if (spelling := usual.setdefault(spelling_key(label), label)) != label:
            changes[label] = spelling
    if not changes:
        return labels
    report(f"{where}: read {some(f'{old!r} as {new!r}' for old, new in changes.items())}.")
    merged = labels.astype(object).replace(changes).astype(labels.dtype)
    return merged.cat.remove_categories(list(changes)) if labels.dtype == "category" else merged


def refuse_totals(labels: pd.Series, where: str) -> None:
    """Refuse a group such as "Total" beside other groups, whose people it would count again."""
    groups = labels.dropna().unique()
    totals = [str(group) for group in groups if _TOTAL.search(simplify(group))]
    if 0 < len(totals) < len(groups):
        raise DataError(
            f"{where}: {some(map(repr, totals))} seems to be a total of other rows, which would "
            "be counted twice. Remove its rows, or rename it."
        )


@dataclass(frozen=True)
class Column:
    """Values as stored, indexed by their position in the file. Each distinct one is parsed once."""

    where: str
    values: pd.Series
    labels: Mapping[Any, str]
    decimal: str | None = None
    decimal_hint: str | None = None

    def refuse(self, bad: ArrayLike, problem: str, remedy: str, show: bool = False) -> None:
        """Raise a `DataError` if any row is bad, with some of their values if `show`."""
        if show and np.any(bad):
            seen = pd.unique(self.values[np.asarray(bad)].astype(object))
            problem += f" ({some((repr(str(value)[:40]) for value in seen), 3)})"
        refuse_rows(bad, self.where, problem, remedy, self.values.index)

    def distinct(self) -> tuple[Ints, pd.Series]:
        """Each row's place (-1 if missing) among the distinct values, and those as tidy text."""
        codes, distinct = pd.factorize(self.values, sort=self.values.dtype == "category")
        text = pd.Series(np.asarray(distinct, dtype=object), dtype="str")
        return codes, text.str.normalize("NFKC").str.strip()

    def numbers(
        self, whole: bool = False, words: Callable[[str], float | None] | None = None
    ) -> Floats:
        """The column as numbers, NaN where blank. `words` gives the meaning of value labels."""
        if self.values.dtype.kind in "iufb":
            numbers = self.values.to_numpy(float, na_value=np.nan)
        else:
            codes, text = self.distinct()
            stored = self._stored_numbers(codes, len(text))
            parsed = self._parse(text.where(np.isnan(stored), "0"), codes, whole)
            parsed = np.where(np.isnan(stored), parsed, stored)
            unread = np.zeros(len(text) + 1, dtype=bool)
            for index in np.flatnonzero(np.isnan(parsed)):
                if (word := simplify(text[index])) not in BLANKS:
                    meaning = words(word) if words else None
                    parsed[index], unread[index] = meaning, meaning is None
            self.refuse(unread[codes], "a value is not understood", "Correct it.", show=True)
            numbers = np.append(parsed, np.nan)[codes]
        self.refuse(np.abs(numbers) > 1e15, "a number is far too large", "Correct it.", show=True)
        if whole:
            self.refuse(numbers % 1 > 0, "a number is not whole", "Is this the right column?", True)
        return numbers

    def yes_no(self) -> Floats:
        """1 for yes, 0 for no and NaN where blank. As a code, yes is 1 and no is either 0 or 2."""
        remedy = "Use yes and no, or 1 for yes with either 0 or 2 for no."
        meanings = {code: _yes_no(simplify(label)) for code, label in self.labels.items()}
        answers = self.numbers(words=lambda word: {1.0: -1.0, 0.0: -2.0}.get(_yes_no(word)))
        used = {code: meanings.get(code, np.nan) for code in np.unique(answers[answers >= 0])}
        if used and not np.isnan(list(used.values())).any():
            return pd.Series(answers).map(used | {-1: 1.0, -2: 0.0}).to_numpy(float)
        known = np.isin(answers, (-2, -1, 0, 1, 2)) | np.isnan(answers)
        self.refuse(~known, "an answer code is unknown", remedy, show=True)
        if {0, 2} <= set(used):
            rarer = min((0, 2), key=lambda code: (answers == code).sum())
            self.refuse(answers == rarer, "the codes 0 and 2 are mixed", remedy)
        return np.where(np.isnan(answers), np.nan, np.abs(answers) == 1)

    def categories(self, usual: Mapping[int, str] | None = None) -> pd.Series:
        """The column with the file's labels or else the `usual` ones; numbers stay numbers."""
        written = self.as_written(usual)
        return written if self.labels else one_spelling(written, self.where)

    def as_written(self, usual: Mapping[int, str] | None = None) -> pd.Series:
        """Like `categories`, but labels that differ only in case stay apart."""
        labels = self.labels or usual or {}
        if self.values.dtype.kind in "bM" or (self.values.dtype.kind in "iuf" and not labels):
            return _integers_if_whole(self.values.reset_index(drop=True))
        codes, text = self.distinct()
        numbers = _as_floats(
            text.where(text.str.len() < 16, "x"), self.decimal or self.decimal_hint
        )
        blank = (text == "").to_numpy()
        if (~np.isnan(numbers) | text.str.casefold().isin(BLANKS)).all():
            if not any(number in labels for number in numbers):
                return _integers_if_whole(pd.Series(np.append(numbers, np.nan)[codes]))
            names = [str(labels.get(number, f"{number:.15g}")).strip() for number in numbers]
            repeats = Counter(dict(zip(numbers, names, strict=True)).values())
            text = pd.Series(
                [
                    f"{s} ({n:g})" if repeats[s] > 1 else s
                    for s, n in zip(names, numbers, strict=True)
                ]
            )
            order, blank = np.argsort(numbers), np.isnan(numbers)
        else:
            order = np.arange(len(text)) if self.values.dtype == "category" else text.argsort()
        categories = pd.Index(text.iloc[order][~blank[order]].unique())
        place = np.where(blank, -1, categories.get_indexer(text))
        return pd.Series(pd.Categorical.from_codes(np.append(place, -1)[codes], categories))

    def identifiers(self) -> pd.Series:
        """The column as identifiers, for which labels do not matter."""
        return Column(self.where, self.values, {}).as_written()

    def _stored_numbers(self, codes: Ints, count: int) -> Floats:
        """The distinct values that are numbers among text, to which no decimal mark applies."""
        stored = np.full(count, np.nan)
        if self.values.dtype == object:
            for code, row in zip(*np.unique(codes, return_index=True), strict=True):
                if code >= 0 and isinstance(value := self.values.iloc[row], float):
                    stored[code] = value
        return stored

    def _parse(self, text: pd.Series, codes: Ints, whole: bool) -> Floats:
        """Read text as numbers, with whichever decimal mark fits the whole column."""
        if self.decimal:
            return _as_floats(text, self.decimal)
        point, comma = _as_floats(text, "."), _as_floats(text, ",")
        unread = [int(np.isnan(n).sum() + (whole * (n % 1 > 0)).sum()) for n in (point, comma)]
        if unread[0] != unread[1]:
            return comma if unread[1] < unread[0] else point
        differs = np.abs(point - comma) > 0
        if self.decimal_hint == "." and not text[differs].str.contains(",").any():
            return point
        self.refuse(
            np.append(differs, False)[codes],
            "a mark may be a decimal mark or may separate thousands",
            "Say which with decimal='.' or decimal=',', or save the file without separators.",
            show=True,
        )
        return point


def _as_floats(text: pd.Series, point: str | None) -> Floats:
    point, group = (",", ".") if point == "," else (".", ",")
    text = text.str.replace("−", "-").str.replace("’", "'")
    valid = text.str.fullmatch(_NUMBER.format(point=point, group=group))
    digits = text.where(valid).str.replace(f"[{group} ']", "", regex=True).str.replace(point, ".")
    return digits.astype(float).to_numpy(copy=True)


def _integers_if_whole(values: pd.Series) -> pd.Series:
    if values.dtype.kind not in "iuf":
        return values
    if values.dtype.kind == "f" and not (values.dropna() % 1 == 0).all():
        return values.astype(float)
    return values.astype("Int64" if values.isna().any() else np.int64)


def _yes_no(answer: str) -> float:
    """The meaning of a simplified answer such as '1-sim' or 'non'; NaN if it has none."""
    word = re.sub(r"^\d+\s*[-.=:)_]?\s*", "", answer)
    return 1.0 if word in YES else 0.0 if word in NO else np.nan
