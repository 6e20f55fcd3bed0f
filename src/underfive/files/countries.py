"""Countries by any of their names, in English or French, or by their ISO codes."""

import difflib
import gettext
import re
from collections.abc import Iterable
from functools import cache

from underfive.core.errors import DataError, format_list
from underfive.core.labels import simplify

# What neither ISO 3166 nor Unicode's CLDR has: everyday and former names, and publishers' own.
_OTHER_NAMES = {
    "ARE": "UAE",
    "CAF": "CAR; RCA; Centrafrique",
    "CIV": "Ivory Coast",
    "COD": "DRC; DR Congo; RDC; RD Congo; Zaire",
    "CPV": "Cape Verde",
    "GBR": "UK; Britain; Great Britain",
    "LAO": "Lao PDR",
    "MKD": "Macedonia",
    "MMR": "Burma",
    "PSE": "Palestine; West Bank and Gaza",
    "PRK": "DPRK; DPR Korea",
    "SOM": "Somalia, Fed. Rep.",
    "SWZ": "Swaziland",
    "TLS": "East Timor",
    "TUR": "Turkey",
    "VEN": "Venezuela, RB",
    "XKX": "Kosovo; RKS; XK",
}
_SHORT = {
    "rep": "republic",
    "dem": "democratic",
    "fed": "federated",
    "sts": "states",
    "st": "saint",
    "s": "south",
    "n": "north",
    "eq": "equatorial",
}
_SMALL_WORDS = {"the", "of", "and", "le", "la", "les", "l", "de", "du", "d", "et"}


def _key(name: str) -> str:
    return re.sub(r"\W", "", simplify(name))


def _words(name: str) -> frozenset[str]:
    """The order means nothing: "Congo, Dem. Rep." is the Democratic Republic of the Congo."""
    words = re.findall(r"\w+", simplify(re.sub(r"(?i)['’]s\b", "s", name)))
    # These are codes, such as ET and ST, or the initials of U.S.A.
    if len(words) == 1 or all(len(word) == 1 for word in words):
        return frozenset(["".join(words)])
    return frozenset(_SHORT.get(word, word) for word in words) - _SMALL_WORDS


@cache
def country_names() -> dict[str, list[str]]:
    """Every name of each country, by its code of three letters. The first is the everyday one."""
    # Loaded only now, for a name that is spelt as the file has it needs neither.
    import pycountry
    from babel import Locale

    french = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, ["fr"], fallback=True)
    everyday = [Locale(language).territories for language in ("en", "fr")]
    names = {}
    for country in pycountry.countries:
        iso = [getattr(country, name, "") for name in ("name", "common_name", "official_name")]
        iso = list(filter(None, iso))
        usual = [own[country.alpha_2] for own in everyday]
        names[country.alpha_3] = [*usual, *iso, *map(french.gettext, iso), country.alpha_2]
    for code, others in _OTHER_NAMES.items():
        names.setdefault(code, []).extend(others.split("; "))
    return {code: list(dict.fromkeys(own)) for code, own in names.items()}


@cache
def _codes() -> dict[frozenset[str], str]:
    """A name that two countries share is left out."""
    found: dict[frozenset[str], set[str]] = {}
    for code, names in country_names().items():
        for name in (code, *names):
            found.setdefault(_words(name), set()).add(code)
    return {words: codes.pop() for words, codes in found.items() if words and len(codes) == 1}


def country_code(name: str) -> str | None:
    """The code of three letters for a publisher's name, which may end on a remark in brackets."""
    return _code_as_typed(name) or _codes().get(_words(name.partition(" (")[0]))


def _code_as_typed(name: str) -> str | None:
    """What is in brackets counts: "Congo (DRC)" is the country that fits both of its parts."""
    if code := _codes().get(_words(name)):
        return code
    outside, _, inside = name.partition("(")
    code = _codes().get(_words(inside))
    fits = code and any(_words(outside) <= _words(own) for own in (code, *country_names()[code]))
    return code if fits else None


def find_country(name: str, countries: Iterable[str], source: str) -> str:
    """The one of these countries that a name or a code stands for. A doubtful name is an error."""
    name, countries = str(name), list(countries)
    keys = {_key(country): country for country in countries}
    if _key(name) in keys:
        return keys[_key(name)]
    if len(short := [c for c in countries if _key(c.partition(" (")[0]) == _key(name)]) == 1:
        return short[0]
    code = _code_as_typed(name)
    if same := [country for country in countries if code and country_code(country) == code]:
        return same[0]
    for country in countries:
        keys |= {_key(n): country for n in country_names().get(country_code(country) or "", ())}
    close = [] if code else difflib.get_close_matches(_key(name), keys, 3, cutoff=0.75)
    parts = [keys.get(_key(part)) for part in name.split("(")]
    similar = [*namesakes(name, countries), *map(keys.__getitem__, close), *filter(None, parts)]
    near = dict.fromkeys(similar)
    hint = f"Did you mean {' or '.join(near)}?" if near else f"It has {format_list(countries)}."
    raise DataError(
        f"{source} has no country {name!r}. {hint} `underfive countries` lists the names.",
        options=["country"],
    )


def namesakes(name: str, countries: Iterable[str]) -> list[str]:
    """The other countries whose everyday names hold all the words of this one."""
    words, code = _words(name), country_code(name)
    others = {c: country_code(c) for c in countries if not code or country_code(c) != code}
    everyday = {c: country_names()[own][0] if own else c for c, own in others.items()}
    return [country for country in others if words and words < _words(everyday[country])]


def listing(text: str = "") -> str:
    """A line for each country that has a name with this text in it."""
    lines = [f"{code}  {'; '.join(names)}" for code, names in sorted(country_names().items())]
    if found := [line for line in lines if simplify(text) in simplify(line)]:
        return "\n".join(found)
    raise DataError(f"No country's name has {text!r} in it. Give a shorter part, or none.")


def named_in(text: str) -> str | None:
    """The code of the country with the longest name in some text, such as a file's."""
    words = re.findall(r"[^\W\d_]+", text)
    runs = (words[n : n + size] for size in range(6, 0, -1) for n in range(len(words) - size + 1))
    names = (" ".join(run) for run in runs if max(map(len, run)) > 3)
    return next(filter(None, (_codes().get(_words(name)) for name in names)), None)
