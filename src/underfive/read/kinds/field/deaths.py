"""What a form's causes and ages say of its deaths: which were stillbirths, and which neonatal."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from underfive.core.errors import counted, format_list, warn
from underfive.core.labels import simplify
from underfive.field.forms import recurring
from underfive.files.account import FileAccount, ask
from underfive.files.column import Column
from underfive.files.privacy import quoted
from underfive.read import words
from underfive.read.ages_at_death import NEONATAL_DAYS, ROLE_DAYS, days_in, days_of, no_age
from underfive.read.workbook.load import ANY_OTHER


def find_stillbirths(
    causes: pd.Series,
    given: Sequence[str] | None,
    account: FileAccount,
    column: str,
    chosen: Iterable[str] | None = None,
) -> list[str]:
    """Those of a file's answers that are stillbirths: the user's, or else those that say so.

    `causes` counts each answer. `chosen` has those that are causes, where nothing else tells the
    stillbirths. Any that we do not know is then a question.
    """
    account.assumed["stillbirth_answers"], shown = given, recurring(causes)
    if given is None:
        meant = {cause: account.meant("cause", cause) for cause in causes.index}
        found = [cause for cause in causes.index if words.is_stillbirth(meant[cause])]
        doubtful = [
            c for c in causes.index if c not in found and words.mentions_stillbirth(meant[c])
        ]
        # A workbook raises its own question about the answers that it lacks.
        if (
            chosen is not None
            and not account.workbook
            and not account.stated("cause").get(ANY_OTHER)
        ):
            doubtful += [c for c in chosen if not words.is_classed(meant[c])]
        if doubtful := list(dict.fromkeys(c if c in shown else ANY_OTHER for c in doubtful)):
            ask(
                f"{account.file}: {format_list(map(quoted, doubtful), 12)} was taken for the "
                "death of a child born alive. If any is a stillbirth, say so in reading.xlsx, or "
                "list all such answers in stillbirth_answers=."
            )
    else:
        wanted = {
            simplify(answer): answer for answer in ([given] if isinstance(given, str) else given)
        }
        found = [cause for cause in causes.index if simplify(cause) in wanted]
        if absent := [wanted[key] for key in wanted.keys() - set(map(simplify, found))]:
            warn(
                f"{account.file} has no answer {format_list(map(repr, absent))}, given in "
                "stillbirth_answers=."
            )
    for cause in found:
        account.means(column, cause, "a stillbirth")
    return found


def answers(columns: Sequence[Column], but: pd.Index | None = None) -> pd.Series:
    """Each answer of some columns, by row, in its usual spelling. A semicolon parts several.

    `but` has the deaths to leave out, each by its row, its column's number and its place there.
    """
    parts = dict(enumerate(column.as_written().astype(object) for column in columns))
    stated = pd.concat(parts).dropna().map(str).astype("str").str.split(";").explode().str.strip()
    stated = stated[stated != ""].swaplevel()
    places = [*map(stated.index.get_level_values, (0, 1)), stated.groupby(level=[0, 1]).cumcount()]
    stated = stated[
        ~pd.MultiIndex.from_arrays(places).isin([] if but is None else list(but))
    ].droplevel(1)
    same = stated.map(lambda answer: simplify(answer).removesuffix(".")).to_numpy()
    return stated.groupby(same).transform(_usual_spelling) if len(stated) else stated


def count_by_age(ages: Mapping[str, Sequence[Column]], rows: int) -> tuple[pd.DataFrame, pd.Index]:
    """By row, the deaths that were surely under 28 days (`young`), and surely not (`older`).

    Those at five or over are in neither, and are listed as `answers` takes them.
    """
    parts = []
    for role, columns in ages.items():
        for number, column in enumerate(columns):
            stated = answers([column])
            unit = ROLE_DAYS.get(role) or _unit_of(column, stated)
            spans = {answer: days_of(answer, unit) for answer in stated.unique()}
            spans |= dict.fromkeys(_codes(stated, role, column), (np.nan, np.nan))
            for answer in recurring(stated.value_counts(sort=False)):
                least, most = spans[answer]
                if re.search("[a-z]", simplify(answer)) or not least > 0:
                    kind = "neonatal" if most <= 31 and least < NEONATAL_DAYS else "older"
                    vague = np.isnan(least) or least < NEONATAL_DAYS < most - 3
                    column.account.means(column.name, answer, "no age" if vague else kind)
            part = pd.DataFrame([spans[a] for a in stated], stated.index, ["least", "most"], float)
            parts.append(part.assign(number=number, place=part.groupby(level=0).cumcount()))
    # An age may be in several units, such as 0 years, 0 months and 5 days.
    each = pd.concat(parts).set_index(["number", "place"], append=True)
    unknown = each["least"].isna().groupby(level=[0, 1, 2]).any()
    each = each.assign(width=each["most"] - each["least"]).groupby(level=[0, 1, 2])
    least = each["least"].sum()
    older = least >= NEONATAL_DAYS
    too_old = least >= 5 * ROLE_DAYS["died_years"]
    kinds = pd.DataFrame(
        {"young": ~older & ~unknown & (least + each["width"].min() <= 31), "older": older}
    )
    counts = kinds[~too_old].groupby(level=0).sum().reindex(range(rows), fill_value=0)
    return counts.astype(float), least.index[too_old]


def _codes(stated: pd.Series, role: str, column: Column) -> list[str]:
    """The bare numbers that are no age. Of a column with no unit, days allow the most."""
    numbers = pd.to_numeric(stated, errors="coerce").to_numpy(float)
    unit = role if role in ROLE_DAYS else "died_days"
    return list(stated[no_age(numbers, unit, column.account)].unique())


def _unit_of(column: Column, stated: pd.Series) -> float:
    """The days in the unit of bare numbers: from the column's name, or months for our own name."""
    name, bare = simplify(column.name), pd.to_numeric(stated, errors="coerce").dropna()
    if found := re.search(
        r"(?<![a-z])(days|jours|dias|months|mois|meses|years|ans|annees|anos)", name
    ):
        return days_in(found[1])
    if (
        (re.sub(r"[\W\d_]", "", name) == "ageatdeath" or column.account.workbook)
        and 6 < bare[bare < 97].max() <= 60
        and not (bare > 99).any()
    ):
        column.account.means(column.name, "a bare number", "months")
        return ROLE_DAYS["died_months"]
    if len(bare):
        warn(
            f"{column.where}: {counted(len(bare), 'age has', 'ages have')} no unit. Name the "
            "column for its unit, as in columns={'died_months': ...}, or write ages such as '3 "
            "days'."
        )
    return np.nan


def _usual_spelling(spellings: pd.Series) -> str:
    """The commonest; in a tie, the first that is neither in capitals nor ends in a full stop."""
    counts = Counter(spellings)
    return str(max(counts, key=lambda s: (counts[s], not s.isupper(), not s.endswith("."))))
