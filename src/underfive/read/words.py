"""What field teams write in English, French, Portuguese and Spanish."""

import re

from underfive.core.labels import name_key, simplify
from underfive.files.words import NO_ANSWER
from underfive.read.questionnaires import CHOICES, QUESTIONS


def _names(**roles: str) -> dict[str, list[str]]:
    """Each role's label in our own questionnaires, and then its other usual headings."""
    return {
        role: [*_labels(role), *filter(None, names.split(", "))] for role, names in roles.items()
    }


def _labels(role: str) -> list[str]:
    return [label for name, label in QUESTIONS if name == role]


def is_documented(heading: str, role: str, repeated: bool, in_groups: bool) -> bool:
    """Whether a whole heading is the role's own name, or a question of a form that we describe.

    A `repeated` role's may hold a child's number. A form's server puts its groups' names in front.
    """
    name = re.split("[/-]", heading)[-1] if in_groups else heading
    key = simplify(name, joint="_")
    key = re.sub(r"_?\d+(?=_|$)|^\d+_?", "", key, count=1) if repeated else key
    of_a_form = name_key(heading) in map(name_key, _labels(role))
    return of_a_form or key.replace("_", "") == role.replace("_", "") or key.startswith("q19")


# A column also goes by its role's own name. Case, accents, spaces and numbers do not matter.
PLACE = _names(
    area="zone, zona, aire",
    step="etape, etapa, phase, fase, stage, round, ronda, wave, vague, survey, enquete, inquerito, "
    "encuesta, period, periode, periodo",
    cluster="grappe, conglomerado, psu, upm",
    weight="poids, ponderation, peso, ponderador, ponderacao, ponderacion, wgt",
)
PLACE["step"].append("Step (baseline, midline, endline, control area, etc.)")
INTERVIEW = _names(
    interview_date="date of interview, survey date, date de l'enquete, date enquete, date de "
    "l'entretien, data da entrevista, data entrevista, fecha de la entrevista, fecha de "
    "entrevista, fecha entrevista"
)
DEATH = _names(
    died_days="age at death days, age au deces jours, idade ao morrer dias, edad al morir dias",
    died_months="age at death months, age au deces mois, idade ao morrer meses, "
    "edad al morir meses",
    died_years="age at death years, age au deces annees, idade ao morrer anos, edad al morir anos",
    age_at_death="",
    age_at_death_unit="",
    cause="Q19G, causa, cause of death, cause du deces, cause de deces, causa da morte, causa do "
    "obito, causa de muerte, causa de la muerte",
)
FORM = _names(
    living="Living U5, living children, vivants, enfants vivants, EM5 vivants, Nombre d'EM5 "
    "vivants (<5ans), vivos, criancas vivas, filhos vivos, ninos vivos",
    deaths="U5 Deaths, deces, decedes, enfants decedes, EM5 decedes, EM5 decedes sur les 12 "
    "derniers mois (ou selon repere temporel), obitos, mortes, falecidos, muertes, defunciones, "
    "fallecidos",
    stillbirths="mort-nes, morts-nes, mortinaissances, nados mortos, natimortos, mortinatos, "
    "nacidos muertos",
    neonatal_deaths="NN Deaths, deces neonatals, deces neonataux, obitos neonatais, mortes "
    "neonatais, muertes neonatales, defunciones neonatales",
    early_neonatal_deaths="",
    births="live births, naissances, Naissances sur les 12 derniers mois (ou selon repere "
    "temporel), nascimentos, nacimientos",
    age_at_death="age du deces, age au deces, idade ao morrer, idade do obito, idade da morte, "
    "edad al morir, edad de muerte, edad al fallecer",
    recall_months="",
    design_effect="",
    date="year, annee, ano, data, fecha, interview date",
)
FORM["date"] += INTERVIEW["interview_date"]
# The Q19 names are those of Inter Aide's questionnaire.
CHILD = _names(
    name="Q19A",
    sex="Q19B, sexe, sexo",
    birth_date="date of birth, date de naissance, date naissance, data de nascimento, fecha de "
    "nacimiento",
    birth_day="Q19C_dias, jour de naissance, jour naissance, dia de nascimento, dia de nacimiento",
    birth_month="Q19C_mes, mois de naissance, mois naissance, mes de nascimento, mes nascimento, "
    "mes de nacimiento, mes nacimiento",
    birth_year="Q19C_ano, annee de naissance, annee naissance, ano de nascimento, ano nascimento, "
    "ano de nacimiento, ano nacimiento",
    alive="Q19D, vivant, en vie, vivo, esta vivo",
    born_alive="ne vivant, nascido vivo, nasceu vivo, nacido vivo",
    stillbirth="stillborn, mort ne, nado morto, natimorto, mortinato",
    age="Q19E",
    death_date="date of death, date de deces, date du deces, date deces, data do obito, data da "
    "morte, fecha de muerte, fecha de defuncion",
    death_day="Q19F_dias, Q19F_dia",
    death_month="Q19F_mes",
    death_year="Q19F_anos, Q19F_ano",
    cause_other="Q19G_outro",
)
MOTHER = _names(children_born="")
# The headings of a published table of totals.
TOTALS = _names(
    age="age group, age of mother, age of woman, age of women, groupe d'ages, grupo etario, grupo"
    " de edad, idade, edad",
    women="number of women, total women, femmes, mulheres, mujeres",
    children_born="children ever born, ever born, CEB, enfants nes vivants, filhos nascidos "
    "vivos, hijos nacidos vivos",
    children_dead="dead children, dead, enfants decedes, filhos falecidos, hijos fallecidos",
    children_alive="children surviving, surviving children, children still alive, surviving, CS, "
    "enfants survivants, filhos sobreviventes, hijos sobrevivientes",
)

_STILL = (
    r"still ?(births?|borns?)|(born|delivered) dead|dead (born|at birth)|fo?etal deaths?"
    r"|morts? ?nee?s?|nee?s? morte?s?|mortinaissances?|mortinatalite|(mort|deces) (foetale?|"
    r"in utero)"
    r"|na[dt][oai]s? ?mort[oa]s?|(nasceu|nascid[oa]s?) mort[oa]s?|natimortalidade"
    r"|mortinat[oa]s?|(nacio|nacid[oa]s?) muert[oa]s?|(obito|morte|muerte) fetal"
)
_STILL += r"|nee?s? sans vie|nasceu sem vida|nacio sin vida|mfiu|iufd|fsb|msb"
_DOUBTFUL = r"fausse couche|miscarriage|abortion|avortement|aborto"
_DOUBTFUL += r"|(mort|died|death|morreu) (a la naissance|at birth|ao nascer)"
_NEWBORN = r"neo ?nat(al|ale|als|ales|aux|ais|e)|newborn|nouveau ne|recem nascido|recien nacido"
# Words that may stand beside those without making them a disease.
_FILLER = re.compile(
    r"\b(child|baby|enfant|bebe|crianca|nino|fresh|frais|fresco|macer\w+|early|late|precoce|precoz"
    r"|tardive?|tardi[oa]|tempran[oa]|period[eo]?|causes?|causas?|de|du|of)\b"
)
_DEATH_WORDS = re.compile(
    r"\b(deaths?|mortality|morts?|deces|mortalite|mortes?|obitos?|mortalidade?|muertes?)\b"
)
_CAUSES = (
    r"malar|palud|fever|fievre|febre|fiebre|diarr|dysent|chol|pneum|neumon|respir|ari\b|ira\b|cough"
    r"|toux|tos\b|tosse|measles|rougeole|sarampo|sarampion|nutri|anemi|anaemi|tetan|mening|sepsis"
    r"|septic|infec|accident|acidente|injur|drown|noyade|burn|brulure|convuls|hiv\b|vih\b|aids\b"
    r"|sida\b|congen|malform|other|autre|outr[oa]|otr[oa]"
)
_UNITS = {"days": r"d|j|1$", "weeks": r"w|sem", "months": r"m(?!i)|2$", "years": r"y|an|3$"}
_ORDINALS = (
    "first|premiere?|primeir[oa]|primer[oa]?|i",
    "seconde?|deuxieme|segund[oa]|ii",
    "third|troisieme|terceir[oa]|tercer[oa]?|iii",
    "fourth|quatrieme|quart[oa]|cuart[oa]|iv",
)
_STEPS = (
    r"base ?line|base|basal|initiale?|inicial|inicio|before|avant|antes?|pre|debut|depart|start|"
    r"reference",
    r"mid ?(line|term)?|mi parcours|intermedia(te|ire|ria|rio)?|intermedio|meio|medio|media|mitad|"
    r"intercalar",
    r"follow ?up|suivi|seguimento|seguimiento|evaluation|avaliacao|evaluacion",
    r"end ?(line)?|finale?|fin|fim|after|apres|depois|despues|post|pos|last",
)


def _plain(answer: object) -> str:
    """An answer without its accents, its punctuation and a code in front."""
    return re.sub(
        r"[\W_]+", " ", re.sub(r"^\d+[\s.=:)_-]+", "", simplify(answer).replace("œ", "oe"))
    ).strip()


def _whole(answer: object, pattern: str, *fillers: re.Pattern[str]) -> bool:
    """Whether an answer is the pattern, or is it twice, as in "Mort-né (stillbirth)"."""
    parts = [_plain(part) for part in re.split(r"[/(]|\([^)]*\d[^)]*\)|[<≤].*", str(answer))]
    for filler in fillers:
        parts = [" ".join(filler.sub("", part).split()) for part in parts]
    parts = [part for part in parts if re.search("[a-z]", part) and not re.search(r"\d", part)]
    return bool(parts) and all(re.fullmatch(pattern, part) for part in parts)


def is_stillbirth(answer: object) -> bool:
    """Whether a whole answer says that the child was born dead."""
    return _whole(re.sub(r"\((e|s|es|a)\)", "", str(answer)), _STILL, _FILLER)


def mentions_stillbirth(answer: object) -> bool:
    """Whether an answer holds such words among others, or may mean that no child was born alive."""
    return bool(re.search(rf"\b({_STILL}|{_DOUBTFUL})\b", _plain(answer)))


def is_neonatal(answer: object) -> bool:
    """Whether a whole answer is the age class, and not a disease of newborns."""
    return _whole(answer, _NEWBORN, _FILLER, _DEATH_WORDS)


def mentions_newborn(answer: object) -> bool:
    """Whether a cause is one of which only newborns die."""
    found = re.search(rf"(?<!post)(?<!post )\b({_NEWBORN}|prematur|asphyx|asfix)", _plain(answer))
    return bool(found)


def is_classed(cause: object) -> bool:
    """Whether a cause is known to be a stillbirth, or known to be the death of a live child."""
    usual = re.search(rf"\b({_CAUSES})", _plain(cause)) or NO_ANSWER.search(simplify(cause))
    return bool(usual) or is_stillbirth(cause) or mentions_newborn(cause)


def unit_of(word: str) -> str:
    """The unit of a simplified word or of DHS's code: days, weeks, months, years, or nothing."""
    word = CHOICES.get(word, word)
    return next((unit for unit, start in _UNITS.items() if re.match(start, word)), "")


def with_ordinals(label: object) -> str:
    """A simplified label, with digits for words such as "second" and for Roman numerals."""
    text = simplify(label)
    for number, ordinal in enumerate(_ORDINALS, start=1):
        text = re.sub(rf"\b({ordinal}|{number}(st|nd|rd|th|ere?|e|eme|[oa]))\b", str(number), text)
    return text


def step_rank(label: object) -> float:
    """0 for a baseline, and more for each later kind of survey. NaN for another label."""
    text = simplify(label, r"[\W_]+")
    found = [rank for rank, words in enumerate(_STEPS) if re.search(rf"\b({words})\b", text)]
    # "Evaluation" alone follows a baseline, but an "évaluation initiale" is one.
    found = [rank for rank in found if rank != 2] or found
    return found[0] if len(found) == 1 else float("nan")
