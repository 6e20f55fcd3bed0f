"""Labels that mean the same, however they were typed."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from underfive.core.errors import DataError, choose, some

FEMALE = (
    "f",
    "female",
    "woman",
    "girl",
    "femme",
    "fille",
    "feminin",
    "feminino",
    "femenino",
    "mujer",
    "mulher",
    "menina",
)
MALE = (
    "m",
    "male",
    "man",
    "boy",
    "homme",
    "garcon",
    "masculin",
    "masculino",
    "hombre",
    "homem",
    "menino",
)
# What a simplified label says, in English, French, Portuguese or Spanish, if it is no answer.
NOT_ASKED = re.compile(
    r"\bniu\b|not in universe|not (applicable|asked)|non concerne|n(ao|o) (se )?aplica"
)
NO_ANSWER = re.compile(
    r"unknown|missing|inconsist|incoher|not (stated|reported|known)|(don'?t|do(es)? not) know"
    r"|no (response|answer)|refus|\b(dk|nsp|ns|nr|special)\b|^\?$"
    r"|manquant|sait pas|inconnu|non (declare|precise|renseigne)|(pas de|non|sans)[ -]reponse"
    r"|em falta|faltante|n(ao|o) sabe|desconh?[eo]cid|ignorad|omiss|n(ao|o) (declar|respond|"
    r"especific)"
    r"|s(em|in) (dado|dato|informac|respo|respu)|" + NOT_ASKED.pattern
)


def simplify(value: object, gaps: str = r"\s+", joint: str = " ", *, accents: bool = False) -> str:
    """Text in lower case, without accents or stray spaces, and with a `joint` for other `gaps`."""
    text = str(value)
    if not accents and not text.isascii():
        parts = unicodedata.normalize("NFKD", text).replace("’", "'")
        text = "".join(c for c in parts if not unicodedata.combining(c))
    return re.sub(gaps, joint, text.casefold().strip())


def label_key(label: object) -> str:
    """What two spellings of one place have in common."""
    return simplify(label, r"[\s_-]+")


@lru_cache(20_000)
def name_key(name: str) -> str:
    """What two spellings of the name of a question or a sheet have in common."""
    return simplify(name, r"[\W_]+", "")


def answer_key(answer: object) -> str:
    """What two spellings of one answer have in common, whether it is held as text or a number."""
    return simplify(answer).removesuffix(".0").removesuffix(".")


def is_one_of(labels: pd.Series, words: tuple[str, ...]) -> NDArray[np.bool_]:
    """Which labels are among some simplified words."""
    return labels.isin(
        [label for label in labels.dropna().unique() if simplify(label) in words]
    ).to_numpy()


def one_of(parameter: str, value: object, labels: Sequence[Any]) -> Any:
    """The label that the user means, whatever its case and accents."""
    found = [label for label in labels if simplify(label) == simplify(value)]
    if not found:
        choose(parameter, value, labels)
    return found[0]


def find_country(name: str, countries: Iterable[str], source: str) -> str:
    """The country of that name, whatever its case, accents and any part in brackets."""
    keys = {name_key(country.partition(" (")[0]): country for country in countries}
    keys |= {name_key(country): country for country in keys.values()}
    if (key := name_key(str(name))) in keys:
        return keys[key]
    near = [*(other for other in keys if key in other), *difflib.get_close_matches(key, keys, 3)]
    hint = " or ".join(list(dict.fromkeys(keys[other] for other in near))[:4])
    raise DataError(
        f"{source} has no country {name!r}. "
        + (f"Did you mean {hint}?" if hint else f"It has {some(dict.fromkeys(keys.values()))}."),
        options=["country"],
    )
