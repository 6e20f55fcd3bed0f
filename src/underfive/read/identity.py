"""Which country's survey or census a file holds, whatever the file is called."""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pycountry

from underfive.core.labels import name_key, simplify
from underfive.files.countries import country_code, named_in
from underfive.files.table import Table

# DHS's codes are ISO's, but for these.
_DHS_CODES = {
    **{"BT": "BWA", "BU": "BDI", "DR": "DOM", "EK": "GNQ", "ES": "SLV", "GU": "GTM", "IA": "IND"},
    **{"KK": "KAZ", "KY": "KGZ", "LB": "LBR", "MB": "MDA", "MD": "MDG", "NC": "NIC", "NI": "NER"},
    "NM": "NAM",
}
# Malawi's later surveys code these apart from the districts of its survey of 2000.
_WITHIN = {"mzuzu": "mzimba", "neno": "mwanza", "likoma": "nkhata bay"}


def samples_of(table: Table) -> list[dict[str, Any] | None]:
    """A value of `where` for each sample in an IPUMS extract; or None, for the whole of a file."""
    name = table.find("SAMPLE")
    found = set()
    for chunk in table.read([name]) if name else ():
        found |= set(chunk[name].dropna().tolist())
    return [{str(name): value} for value in sorted(found)] or [None]


def first_value(table: Table, name: str) -> str:
    """That of a column which has one value for a whole survey."""
    if not (column := table.find(name)):
        return ""
    values = next(iter(table.read([column])))[column].dropna()
    return "".join(str(value).removesuffix(".0") for value in values[:1])


def stated_country(table: Table, sample: str) -> str | None:
    """The code of the country that DHS's or IPUMS's own columns name. MICS has no such column."""
    if dhs := first_value(table, "v000")[:2].upper():
        return _DHS_CODES.get(dhs) or country_code(dhs)
    if not (said := sample or first_value(table, "COUNTRY")).isdigit():
        return named_in(said)
    # A sample's code is the country's number, then two digits for a survey or six for a census.
    number = int(said) // (10**6 if len(said) > 6 else 100 if sample else 1)
    country = pycountry.countries.get(numeric=f"{number:03}")
    return country.alpha_3 if country else None


def census_year(table: Table, sample: str, name: str) -> int | None:
    """From IPUMS's code for the sample, a column of the year, or the file's name."""
    texts = [sample[-6:-2] if sample.isdigit() else sample, first_value(table, "YEAR"), name]
    years = (re.search(r"(?<!\d)(19|20)\d\d(?!\d)", text) for text in texts)
    return next((int(year[0]) for year in years if year), None)


def region_named(label: object, regions: Sequence[str]) -> str | None:
    """The one of these regions that a label names, such as Zomba for "zomba city"."""
    keys = {name_key(region): region for region in regions}
    plain = name_key(re.sub(r"\b(city|rural|urban|municipality)\b", "", simplify(label)))
    plain = plain if plain in keys else name_key(_WITHIN.get(plain, plain))
    return next((keys[key] for key in difflib.get_close_matches(plain, keys, 1, 0.8)), None)


def column_of_regions(
    table: Table, regions: Mapping[str, Sequence[str]], where: Mapping[str, Any] | None
) -> tuple[str, str] | None:
    """The column whose labels name most of some country's regions, and that country's code.

    DHS keeps Malawi's districts in a column of each survey's own. IPUMS may have one for each
    sample, so a column counts only if it has values in the sample that `where` names.
    """
    shares = {}
    for column, labels in table.labels.items():
        for country, names in regions.items():
            if len(labels) >= len(names) / 3:
                found = {region_named(label, names) for label in labels.values()} - {None}
                shares[column, country] = len(found) / len(names)
    likely = sorted((key for key in shares if shares[key] >= 1 / 3), key=lambda key: -shares[key])
    return next((key for key in likely if _has_values(table, key[0], where or {})), None)


def _has_values(table: Table, column: str, where: Mapping[str, Any]) -> bool:
    return all(
        any(
            chunk[column][chunk[name] == value].notna().any()
            for chunk in table.read([column, name])
        )
        for name, value in where.items()
        if table.find(name)
    )
