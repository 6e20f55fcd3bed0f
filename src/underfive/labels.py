"""Labels that mean the same, however they were typed."""

import re
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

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
)
MALE = ("m", "male", "man", "boy", "homme", "garcon", "masculin", "masculino", "hombre")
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


def simplify(value: object) -> str:
    """Text in lower case, without accents or stray spaces."""
    plain = unicodedata.normalize("NFKD", str(value)).replace("’", "'")
    return " ".join("".join(c for c in plain if not unicodedata.combining(c)).casefold().split())


def label_key(label: object) -> str:
    """What two spellings of one place have in common."""
    return re.sub(r"[\s_-]+", " ", simplify(label))


def is_one_of(labels: pd.Series, words: tuple[str, ...]) -> NDArray[np.bool_]:
    """Which labels are among some simplified words."""
    return labels.isin(
        [label for label in labels.dropna().unique() if simplify(label) in words]
    ).to_numpy()
