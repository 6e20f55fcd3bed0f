"""Tell what kind of file a user has given, by its columns."""

import re
from collections.abc import Mapping
from typing import Any

from underfive.core.errors import DataError
from underfive.files.account import IGNORE
from underfive.files.sources import open_tables
from underfive.files.table import Table
from underfive.read import words
from underfive.read.account import Account
from underfive.read.ages_at_death import ROLE_DAYS
from underfive.read.kinds.births.layouts import LAYOUTS, PLAIN
from underfive.read.kinds.births.reader import BIRTHS
from underfive.read.kinds.births.roles import as_births
from underfive.read.kinds.census.reader import CENSUS
from underfive.read.kinds.census.totals import TOTALS
from underfive.read.kinds.estimates.publishers import publisher_of
from underfive.read.kinds.estimates.reader import ESTIMATES
from underfive.read.kinds.field.households import HOUSEHOLDS
from underfive.read.kinds.field.roster import ROSTER
from underfive.read.roles import by_code, find_roles, named_roles, names_in
from underfive.read.spec import Kind
from underfive.read.workbook.load import MappingFile, load_reading

KINDS = {
    "births": "birth histories from DHS, MICS or IPUMS-DHS, or a table with a row for each child",
    "census": "a census, with each woman's age, children born and children dead or alive",
    "estimates": "rates from UN IGME, UNICEF, the World Bank or DHS, or your own table of them",
    "totals": "a published table of women and their children by age group",
    "households": "a household form or a table of counts, with living children and deaths",
    "roster": "a field roster, with numbered columns or a Kobo or ODK repeat for children",
}


DECLARED: dict[str, Kind[Any, Any]] = {
    "households": HOUSEHOLDS,
    "roster": ROSTER,
    "census": CENSUS,
    "totals": TOTALS,
    "births": BIRTHS,
    "estimates": ESTIMATES,
}
ROLES = {name: kind.roles for name, kind in DECLARED.items()}


def kind_of(
    path: str,
    named: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    mapping: MappingFile = None,
) -> str:
    """One of `KINDS`. `named` and `mapping` have the columns that the user gave for any roles."""
    reading, named = load_reading(mapping), named_roles(named, named or {}, {})
    kind = ""
    if reading:
        named = {role: tuple(names) for role, names in reading.roles.items()} | named
        encoding = encoding or reading.assumptions.get("encoding")
        kind = reading.assumptions.get("kind") or ""

    def takes_all(kind: str) -> bool:
        return named.keys() <= {IGNORE, *ROLES[kind], *DECLARED[kind].aliases}

    if kind in ROLES and takes_all(kind):
        return kind
    with open_tables(path, Account(encoding=encoding)) as tables:
        found = {_kind(table, named) for table in tables}
    for one, other in (("births", "roster"), ("roster", "births")):
        if one in found and reading and not takes_all(one):
            return other
    if kinds := [kind for kind in ("roster", *KINDS) if kind in found]:
        return kinds[0]
    listed = "".join(f"\n  - {meaning}" for meaning in KINDS.values())
    raise DataError(
        f"{tables[0].name} has a layout of its own. {tables[0].listing()} These kinds are "
        f"taken:{listed}\nSay which column plays which role: 'living' and 'deaths' in a household "
        "form; 'birth_date' or 'birth_year', and 'alive', for children; 'age', 'children_born' and "
        "'children_dead' in a census.",
        options=["columns"],
    )


def _kind(table: Table, named: Mapping[str, Any]) -> str:
    def given(role: str) -> bool:
        return any(map(table.find, names_in({role: named.get(role)})))

    def has(layouts: Any, *roles: str) -> bool:
        return any(given(r) or layout.has(as_births(table), r) for layout in layouts for r in roles)

    of_rates = {r for r in ("period", "year", "estimate") if given(r) or table.find(r)}
    if publisher_of(table) or ("estimate" in of_rates and len(of_rates) > 1):
        return "estimates"
    child = find_roles(table, words.CHILD, named)
    born = [name for role in ("birth_date", "birth_year") for name in child.get(role, {}).values()]
    repeat = table.find("_parent_index") or table.find("PARENT_KEY")
    plain = has([PLAIN], "birth_month", "birth_date") and has(
        [PLAIN],
        "age_at_death",
        "reported_age",
        "death_date",
        "death_month",
        *([] if born else ROLE_DAYS),
    )
    several = any(len(child.get(role, ())) > 1 for role in ("birth_date", "birth_year"))
    numbered = (
        born and re.search(r"\d", born[0]) and not (given("birth_date") or given("birth_year"))
    )
    if has(LAYOUTS[1:], "imputed_birth_month") or (
        has(LAYOUTS[1:], "birth_month") and "birth_month" not in named
    ):
        return "births"
    if born and (repeat or not plain or several or numbered or table.find("cause")):
        return "roster"
    if plain:
        return "births"
    if {"living", "deaths"} <= find_roles(table, words.FORM, named).keys():
        return "households"
    summed = find_roles(table, words.TOTALS, named)
    born_or_alive = summed.get("children_born") or summed.get("children_alive")
    if {"age", "women"} <= summed.keys() and born_or_alive:
        first = next(iter(table.read([name := next(iter(born_or_alive.values()))])))
        born_each = table.column(first, name).lenient().numbers()
        # Totals are large, and means are not whole.
        if (born_each > 99).any() or (born_each % 1 > 0).any():
            return "totals"
    usual = {
        role
        for role, codes in CENSUS.headings.items()
        if given(role) or any(by_code(table, code) for code in codes)
    }
    children = "children_born" in usual or {"children_alive", "children_dead"} <= usual
    return "census" if "age" in usual and children else ""
