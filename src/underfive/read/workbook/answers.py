"""The distinct answers of a file that need a meaning, and the meanings that our lists draft."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

import pandas as pd

from underfive.core.errors import DataError
from underfive.core.labels import simplify
from underfive.direct.indicators import INDICATORS
from underfive.field.forms import recurring
from underfive.files.account import AS_WRITTEN, IGNORE, KEPT, FileAccount
from underfive.files.privacy import quotable
from underfive.files.table import Table
from underfive.files.words import BLANKS, NO_ANSWER, answer_key, yes_or_no
from underfive.read import words
from underfive.read.ages_at_death import CODES, ROLE_DAYS
from underfive.read.kinds.estimates.labels import indicator_of
from underfive.read.roles import LABELS
from underfive.read.workbook.load import ANY_OTHER

UNIT, UNANSWERED = "age_at_death_unit", "no answer"
MEANINGS = {
    "alive": ("yes", "no", "stillbirth", UNANSWERED),
    **dict.fromkeys(["born_alive", "stillbirth"], ("yes", "no", UNANSWERED)),
    UNIT: ("days", "weeks", "months", "years", UNANSWERED),
    "reported_unit": ("days", "months", "years", UNANSWERED),
    "sex": ("male", "female", UNANSWERED, AS_WRITTEN),
    "cause": ("stillbirth", "neonatal", "other cause", UNANSWERED),
    "indicator": (*INDICATORS, AS_WRITTEN),
}
OF_A_NUMBER = (UNANSWERED, AS_WRITTEN)
_FREE = {*LABELS, IGNORE, KEPT, "name", "cause_other", "education", "wealth", "birth_size"}
_FREE |= {"period", "flags", "country", "design_effect"}
NUMBER = re.compile(r"[-+]?[\d.,' ]+(e[-+]?\d+)?")
_AGES = ("age_at_death", "reported_age", *ROLE_DAYS)
COUNT_CODES = (9, 77, 88, 97, 98, 99, 888, 998, 999, 9999)
_FEW, _MOST_WITH_FREE_TEXT = 12, 200


def distinct_answers(tables: Sequence[Table], roles: Mapping[str, str]) -> dict[str, list[str]]:
    """By role: every code of a choice, and the words and codes among numbers. `roles` is by column.

    Free text is left out, and one answer stands for all such causes.
    """
    counts: dict[str, Counter[str]] = {}
    for table in tables:
        names = [n for n in table.columns if roles.get(n, IGNORE) not in _FREE]
        names = [n for n in names if not roles[n].endswith("date") and table.columns.count(n) == 1]
        for chunk in table.read(names) if names else ():
            for name in names:
                counts.setdefault(roles[name], Counter()).update(_counted(table, chunk[name]))
    found = {}
    for role, seen in counts.items():
        answers = _shown(seen)
        if role == "cause" and len(answers) < len(seen):
            answers.append(ANY_OTHER)
        if role not in MEANINGS:
            usual = CODES if role in _AGES else COUNT_CODES if role in ("living", "deaths") else ()
            codes = [str(code) for code in usual if str(code) in seen]
            answers = [answer for answer in answers if not NUMBER.fullmatch(answer)] + codes
        if answers:
            found[role] = answers
    return found


def few_answers(tables: Sequence[Table], names: Collection[str]) -> dict[str, list[str]]:
    """The answers of each of these columns that holds a choice, going by its first rows."""
    found = {}
    for table in tables:
        own = [name for name in table.columns if name in names and table.columns.count(name) == 1]
        with suppress(DataError, StopIteration):
            rows = next(iter(table.read(own))) if own else pd.DataFrame()
            for name in rows.columns[rows.nunique() <= _MOST_WITH_FREE_TEXT]:
                seen = _counted(table, rows[name])
                shown, recur = _shown(seen), sum(count for count in seen.values() if count >= 3)
                # Answers that seldom recur may be names. One answer in every row says nothing.
                few = len(shown) <= min(_FEW, len(rows) / 3) and 2 * recur > seen.total()
                if few and max(seen.values()) < len(rows):
                    found[name] = shown + ([ANY_OTHER] if len(shown) < len(seen) else [])
    return found


def _counted(table: Table, values: pd.Series) -> Counter[str]:
    seen: Counter[str] = Counter()
    for value, count in values.value_counts().items():
        label = table.labels.get(str(values.name), {}).get(value, value)
        parts = [part.strip().removesuffix(".0") for part in str(label).split(";")]
        seen.update({part: count for part in parts if count and simplify(part) not in BLANKS})
    return seen


def _shown(seen: Counter[str]) -> list[str]:
    spellings: dict[str, str] = {}
    for answer in recurring(pd.Series(dict(seen.most_common()), dtype=int)):
        if quotable(answer, 80):
            spellings.setdefault(answer_key(answer), answer)
    return list(spellings.values())


def drafted_meaning(role: str, answer: str, account: FileAccount) -> str:
    """What the user said, or else what our lists say. It is empty if they have nothing to say."""
    word = simplify(answer)
    if stated := account.stated(role).get(answer_key(answer)):
        return stated
    taken = [
        own.get(answer) for name, own in account.meanings.items() if account.roles.get(name) == role
    ]
    if role not in MEANINGS and answer.isdigit():
        return UNANSWERED if "no age" in taken else ""
    if NO_ANSWER.search(word) and role != "sex":
        return UNANSWERED
    if role not in MEANINGS:
        return AS_WRITTEN
    if role == "cause":
        chosen = account.assumed.get("stillbirth_answers")
        still = words.is_stillbirth(answer) if chosen is None else word in map(simplify, chosen)
        known = answer != ANY_OTHER and (chosen is not None or words.is_classed(answer))
        other = "neonatal" if words.is_neonatal(answer) else "other cause" if known else ""
        return "stillbirth" if still else other
    if role == "indicator":
        return indicator_of(answer) or ""
    if role == "sex":
        return next((sex for sex in MEANINGS[role] if sex in taken), AS_WRITTEN)
    if role.endswith("unit"):
        return words.unit_of(word)
    said = {"1": 1.0, "0": 0.0, "2": 0.0}.get(word, yes_or_no(word))
    return {1.0: "yes", 0.0: "no"}.get(said, "")
