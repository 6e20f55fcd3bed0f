"""One column of a user's file, decoded into numbers, labels or yes and no."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from underfive.core.births import Bools, Floats, Ints
from underfive.core.errors import DataError, format_list, refuse_rows, warn
from underfive.core.labels import simplify
from underfive.files.account import IGNORE, FileAccount
from underfive.files.privacy import quotable, quoted
from underfive.files.words import BLANKS, NO_ANSWER, TOTAL, YES, yes_or_no

UNCALCULATED = "formula that was never calculated"
# Excel writes them in its own language, as #REF!, #VALEUR! or #¿NOMBRE?.
_ERROR_CELL = rf"#[¡¿]?[A-ZÀ-Ý/0]+[!?]|#N/D|#NV|{UNCALCULATED}"
# Some sheets use this error for a blank, and in others a lookup failed.
NOT_AVAILABLE = "#N/A"
_YES_OR_NO = "Use yes and no, or 1 for yes with either 0 or 2 for no."
_SPECIAL_CODE = re.compile(r"9+[4-9]")
_NUMBER = (
    r"[+-]?(([1-9]\d{{0,2}}([{group} ']\d{{3}})+|\d+)(\{point}\d*)?|\{point}\d+)([eE][+-]?\d+)?"
)


Words = Callable[[str], float | None]


def is_blank(values: pd.Series) -> Bools:
    """Which values are missing or hold only spaces."""
    if values.dtype.kind in "iufbM":
        return values.isna().to_numpy()
    codes, distinct = pd.factorize(values)
    if len(distinct) < 1000:
        return np.array([*(not str(value).strip() for value in distinct.tolist()), True])[codes]
    empty = pd.Series(np.asarray(distinct, dtype=object), dtype="str").str.strip() == ""
    return np.append(empty.to_numpy(), True)[codes]


def one_spelling(labels: pd.Series, where: str, counts: pd.Series | None = None) -> pd.Series:
    """Give labels that differ in case, spacing or a final stop their commonest spelling."""
    if labels.dtype != "category" and labels.dtype != "str":
        return labels
    sizes = labels.value_counts() if counts is None else counts.groupby(labels).sum()
    usual: dict[str, Any] = {}
    changes = {}
    for label in sizes.sort_values(ascending=False, kind="stable").index:
        key = simplify(label, accents=True).removesuffix(".")
        if (spelling := usual.setdefault(key, label)) != label:
            changes[label] = spelling
    if not changes:
        return labels
    warn(f"{where}: read {format_list(f'{old!r} as {new!r}' for old, new in changes.items())}.")
    merged = labels.astype(object).replace(changes).astype(labels.dtype)
    return merged.cat.remove_categories(list(changes)) if labels.dtype == "category" else merged


def refuse_totals(labels: pd.Series, where: str) -> None:
    """Refuse a group such as "Total" beside other groups, whose people it would count again."""
    groups = labels.dropna().unique()
    totals = [str(group) for group in groups if TOTAL.search(simplify(group))]
    if 0 < len(totals) < len(groups):
        raise DataError(
            f"{where}: {format_list(map(repr, totals))} seems to be a total of other rows, which "
            "would be counted twice. Remove its rows, or rename it."
        )


@dataclass(frozen=True)
class Column:
    """Values as stored, indexed by their position in the file. Each distinct one is parsed once."""

    table: str
    name: str
    values: pd.Series
    labels: Mapping[Any, str]
    account: FileAccount = field(default_factory=FileAccount)
    decimal_hint: str | None = None
    strict: bool = True

    @property
    def where(self) -> str:
        """The file and the column, for a message."""
        return f"{self.table}, column {self.name}"

    def lenient(self) -> "Column":
        """The column, with a blank for whatever would be refused."""
        return replace(self, strict=False, account=FileAccount(self.account.decimal))

    def refuse(
        self, bad: ArrayLike, problem: str, remedy: str, show: bool = False, **more: Any
    ) -> None:
        """Raise a `DataError` if any row is bad, with some of their values if `show`."""
        if self.strict and np.any(bad):
            if show:
                seen = pd.unique(self.values[np.asarray(bad)].astype(object))
                more["examples"] = f" ({format_list(map(quoted, seen), 3)})"
            refuse_rows(bad, self.where, problem, remedy, self.values.index, **more)

    def guess(self, numbers: Floats, codes: ArrayLike, meaning: str = "no answer") -> Bools:
        """Take the rows in `codes` for a meaning, unless a label says that they are numbers."""
        real = [code for code, label in self.labels.items() if _counts(simplify(label), code)]
        guessed = np.asarray(codes) & ~np.isin(numbers, real)
        for code in np.unique(numbers[guessed])[:20]:
            self.account.means(self.name, float(code), meaning)
        return guessed

    def worded(self, words: Words | None = None) -> Bools:
        """The rows of a count whose label is no number, unless most are, and so spell numbers."""
        if not self.labels:
            return np.zeros(len(self.values), dtype=bool)
        codes, text = self.distinct()
        labels = [simplify(self.labels.get(n, "")) if n else "" for n in _as_floats(text, ".")]
        odd = np.array(
            [bool(w) and not re.search(r"\d", w) and _meaning(w, words) is None for w in labels],
            dtype=bool,
        )
        odd &= 2 * odd.sum() < len(odd) or any(w in YES for w in labels)
        return np.append(odd, False)[codes]

    def says(self, pattern: re.Pattern[str]) -> Bools:
        """The rows whose text or label matches, once it is simplified."""
        codes, text = self.distinct()
        if self.labels:
            text = pd.Series(map(self.labels.get, _as_floats(text, "."), text))
        return np.array([*(bool(pattern.search(simplify(t))) for t in text), False])[codes]

    def distinct(self) -> tuple[Ints, pd.Series]:
        """Each row's place (-1 if missing) among the distinct values, and those as tidy text."""
        codes, distinct = pd.factorize(self.values, sort=self.values.dtype == "category")
        text = pd.Series(np.asarray(distinct, dtype=object), dtype="str")
        return codes, text.str.normalize("NFKC").str.strip()

    def numbers(
        self, whole: bool = False, words: Words | None = None, otherwise: float | None = None
    ) -> Floats:
        """The column as numbers, NaN where blank or no answer.

        `words` gives the meaning of a simplified word or value label, or None. A label outranks its
        code. Text that has no meaning is `otherwise`, or else is refused.
        """
        numbers = self._codes(whole, words, otherwise)
        if self.labels:
            numbers = self._relabelled(numbers, words, otherwise)
        self.refuse(np.abs(numbers) > 1e15, "a number is far too large", "Correct it.", show=True)
        if whole:
            self.refuse(numbers % 1 > 0, "a number is not whole", "Is this the right column?", True)
        return numbers

    def yes_no(self) -> Floats:
        """1 for yes, 0 for no and NaN where blank. As a code, yes is 1 and no is either 0 or 2."""
        codes, text = self.distinct()
        numbers = _as_floats(text, ".")
        words = [simplify(self.labels.get(n, t)) for n, t in zip(numbers, text, strict=True)]
        answers = np.array([yes_or_no(word) for word in words], dtype=float)
        blank = np.array([w in BLANKS or bool(NO_ANSWER.search(w)) for w in words], dtype=bool)
        usual = np.select([numbers == 1, np.isin(numbers, (0, 2))], [1, 0], np.nan)
        # Where a label contradicts the usual codes, they say nothing of the other codes.
        if not (np.abs(answers - usual) > 0).any():
            guessed = np.isnan(answers) & ~blank
            if {0, 2} <= set(numbers[guessed]) and self.strict:
                raise DataError(f"{self.where}: the codes 0 and 2 are mixed. {_YES_OR_NO}")
            answers = np.where(guessed, usual, answers)
        unknown = np.append(np.isnan(answers) & ~blank, False)[codes]
        self.refuse(unknown, "an answer code is unknown", _YES_OR_NO, show=True)
        for number, word, answer in zip(numbers, text, answers, strict=True):
            if word and not self.account.stated(self.account.roles.get(self.name, "")):
                meaning = {1: "yes", 0: "no"}.get(answer, "no answer")
                shown = self.labels.get(number, word if np.isnan(number) else float(number))
                self.account.means(self.name, shown, meaning)
        return np.append(answers, np.nan)[codes]

    def categories(self, usual: Mapping[int, str] | None = None) -> pd.Series:
        """The column with the file's labels or else the `usual` ones; numbers stay numbers."""
        return one_spelling(self.as_written(usual), self.where)

    def as_written(self, usual: Mapping[int, str] | None = None) -> pd.Series:
        """Like `categories`, but labels that differ only in case stay apart."""
        labels = self.labels or usual or {}
        if self.values.dtype.kind in "bM" or (self.values.dtype.kind in "iuf" and not labels):
            return _integers_if_whole(self.values.reset_index(drop=True))
        codes, text = self.distinct()
        if self.account.roles.get(self.name, IGNORE) != IGNORE:
            failed = np.append(text.str.fullmatch(_ERROR_CELL), False)[codes]
            self.refuse(failed, "a cell holds an error", "Correct it.", show=True)
        numbers = _as_floats(
            text.where(text.str.len() < 16, "x"), self.account.decimal or self.decimal_hint
        )
        blank = text.isin(["", NOT_AVAILABLE]).to_numpy()
        # Codes such as 1.1 and 1.10 are two places, but one number.
        fractions = numbers % 1 > 0
        are_codes = text[fractions].nunique() > len(set(numbers[fractions]))
        if (~np.isnan(numbers) | text.str.casefold().isin(BLANKS)).all() and not are_codes:
            if not any(number in labels for number in numbers):
                return _integers_if_whole(pd.Series(np.append(numbers, np.nan)[codes]))
            for number in numbers if not self.labels else ():
                if number in labels:
                    self.account.means(self.name, float(number), labels[number])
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
        return replace(
            self, labels={}, account=FileAccount(roles=self.account.roles), decimal_hint=None
        ).as_written()

    def places(self) -> pd.Series:
        """Like `identifiers`, but names that differ only in case are one."""
        return one_spelling(self.identifiers(), self.where)

    def _codes(self, whole: bool, words: Words | None, otherwise: float | None) -> Floats:
        if self.values.dtype.kind in "iufb":
            return self.values.to_numpy(float, na_value=np.nan)
        codes, text = self.distinct()
        stored = self._stored_numbers(codes, len(text))
        parsed = self._parse(text.where(np.isnan(stored), "0"), whole)
        parsed = np.where(np.isnan(stored), parsed, stored)
        unread = np.zeros(len(text) + 1, dtype=bool)
        for index in np.flatnonzero(np.isnan(parsed)):
            if simplify(text[index]) not in BLANKS:
                meaning = _meaning(simplify(text[index]), words)
                parsed[index] = meaning = otherwise if meaning is None else meaning
                unread[index] = meaning is None
                self._record(text[index], meaning)
        self.refuse(unread[codes], "a value is not understood", "Correct it.", show=True)
        return np.append(parsed, np.nan)[codes]

    def _relabelled(self, numbers: Floats, words: Words | None, otherwise: float | None) -> Floats:
        place, used = pd.factorize(numbers)
        meant, shifted, unexplained = used.copy(), False, []
        for index, code in enumerate(used.tolist()):
            label = simplify(self.labels.get(code, ""))
            meaning = _meaning(label, words) if label and (label != "none" or code) else None
            # Only such codes have labels among quantities, in whatever language.
            if meaning is None and label and _SPECIAL_CODE.fullmatch(f"{code:g}"):
                meaning = None if re.search(r"\d", label) else np.nan
            if meaning is None:
                unexplained.append(f"{code:g}")
            elif meaning != code:
                meant[index] = meaning
                shifted |= not np.isnan(meaning) and not NO_ANSWER.search(label)
                self._record(f"{code:g} ({self.labels[code]})", meaning, label)
        if shifted and otherwise is not None:
            meant[np.isin([f"{code:g}" for code in used], unexplained)] = otherwise
        elif shifted and unexplained and self.strict:
            raise DataError(
                f"{self.where}: the labels say that the codes are other numbers, but do not say "
                f"which for {format_list(unexplained)}. Recode the column to the numbers "
                "themselves."
            )
        return np.append(meant, np.nan)[place]

    def _record(self, word: str, meaning: float | None, label: str = "") -> None:
        if meaning is not None and quotable(word, 80):
            unanswered = np.isnan(meaning) or NO_ANSWER.search(label or simplify(word))
            self.account.means(self.name, word, "no answer" if unanswered else float(meaning))

    def _stored_numbers(self, codes: Ints, count: int) -> Floats:
        """The distinct values that are numbers among text, to which no decimal mark applies."""
        stored = np.full(count, np.nan)
        if self.values.dtype == object:
            for code, row in zip(*np.unique(codes, return_index=True), strict=True):
                if code >= 0 and isinstance(value := self.values.iloc[row], float):
                    stored[code] = value
        return stored

    def _parse(self, text: pd.Series, whole: bool) -> Floats:
        """Read text as numbers, with whichever decimal mark fits the whole column."""
        if self.account.decimal:
            return _as_floats(text, self.account.decimal)
        point, comma = _as_floats(text, "."), _as_floats(text, ",")
        unread = [int(np.isnan(n).sum() + (whole * (n % 1 > 0)).sum()) for n in (point, comma)]
        if unread[0] != unread[1]:
            return comma if unread[1] < unread[0] else point
        differs = np.abs(point - comma) > 0
        if self.decimal_hint == "." and not text[differs].str.contains(",").any():
            return point
        if differs.any() and self.strict:
            raise DataError(
                f"{self.where}: in {quoted(text[differs].iloc[0])} a mark may be a decimal mark or "
                "may separate thousands. Say which with decimal='.' or decimal=',', or save the "
                "file without separators.",
                options=["decimal"],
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


def _meaning(word: str, words: Words | None) -> float | None:
    meaning = words(word) if words else None
    if meaning is None and (word in BLANKS or NO_ANSWER.search(word)):
        return np.nan
    return float(word) if meaning is None and re.fullmatch(r"\d+", word) else meaning


def _counts(label: str, code: object) -> bool:
    """Whether a label such as "99 days" says that its code is a number."""
    return (
        bool(re.search(rf"\b{code:g}\b", label)) and not NO_ANSWER.search(label)
        if isinstance(code, int | float | np.number)
        else False
    )
