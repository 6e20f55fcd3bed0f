"""Which column plays which role in the births files of each survey programme."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from underfive.errors import DataError, some
from underfive.files.column import is_blank
from underfive.files.table import Table

ROLES = (
    *("birth_month", "interview_month", "alive", "age_at_death", "reported_age", "reported_unit"),
    *("birth_date", "death_date", "interview_date", "weight", "cluster", "stratum", "mother"),
    *("mother_birth_month", "region", "residence", "sex", "education", "wealth", "birth_order"),
    *("date_imputed", "history_months", "survey", "boundary_month", "latest_births"),
    *("windows_from", "windows_until", "twin_number", "previous_interval", "birth_size"),
)
# A plain table may give each date as a year and a month, and a death by its month.
DATE_PARTS = ("birth_year", "interview_year", "death_year", "death_month")
SEX = {1: "male", 2: "female"}
RESIDENCE = {1: "urban", 2: "rural"}
_NUMBERED = re.compile(r"(b\d+|bord|bidx|m18)[_$.](\d{1,2})", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """A programme's columns for each role: choices in order of preference.

    "a+b" is a crossing of two columns, and "a*" is any column whose name begins so.
    """

    name: str
    roles: Mapping[str, str]
    labels: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    # The age in days from which a death counts in the second month, where we must work it out.
    days_in_month: float = 30.4375

    def choices(self, table: Table, role: str) -> list[tuple[str, ...]]:
        """The sets of columns that the table has for a role."""
        options: list[list[str | None]] = []
        for choice in self.roles.get(role, "").split():
            if choice.endswith("*"):
                begun = [name for name in table.columns if name.upper().startswith(choice[:-1])]
                options += [[name] for name in sorted(begun, key=len)]
            else:
                options.append([table.find(name) for name in choice.split("+")])
        return [tuple(filter(None, names)) for names in options if all(names)]

    def score(self, table: Table) -> int:
        """How many of the roles the table can fill."""
        names = {column.strip().casefold() for column in table.columns}
        return sum(
            any(set(choice.casefold().split("+")) <= names for choice in choices.split())
            for choices in self.roles.values()
        )


DHS = Layout(
    "DHS",
    {
        "birth_month": "b3 p3",
        "interview_month": "v008",
        "alive": "b5 p5",
        "age_at_death": "b7 p7",
        "reported_age": "b6 p6",
        "weight": "v005",
        "cluster": "v021 v001",
        "stratum": "v022 v023 v024+v025 v101+v102",
        "mother": "caseid v001+v002+v003",
        "mother_birth_month": "v011",
        "region": "v024 v101",
        "residence": "v025 v102",
        "sex": "b4 p4",
        "education": "v106",
        "wealth": "v190",
        "birth_order": "bord",
        "date_imputed": "b10",
        "boundary_month": "v017",
        "twin_number": "b0",
        "previous_interval": "b11",
        "birth_size": "m18",
        "recency": "bidx",
        "country": "v000",
        "outcome": "p32",
    },
    {
        "sex": SEX,
        "residence": RESIDENCE,
        "education": {0: "no education", 1: "primary", 2: "secondary", 3: "higher"},
        "wealth": {1: "poorest", 2: "poorer", 3: "middle", 4: "richer", 5: "richest"},
    },
    days_in_month=30,
)
MICS = Layout(
    "MICS",
    {
        "birth_month": "BH4C ccdob",
        "interview_month": "WDOI cmcdoiw",
        "alive": "BH5",
        "age_at_death": "BH9C",
        "reported_age": "BH9N BH9B",
        "reported_unit": "BH9U BH9A",
        "imputed_birth_year": "BH4YC",
        "imputed_birth_month": "BH4MC",
        "edited_age": "BH9NC",
        "edited_unit": "BH9UC",
        "weight": "wmweight",
        "cluster": "PSU HH1",
        "stratum": "stratum HH7+HH6",
        "mother": "HH1+HH2+LN",
        "mother_birth_month": "WDOB",
        "region": "HH7",
        "residence": "HH6",
        "sex": "BH3",
        "education": "welevel",
        "wealth": "windex5",
        "date_imputed": "BH4F",
    },
    {"sex": SEX},
)
IPUMS = Layout(
    "IPUMS-DHS",
    {
        "birth_month": "KIDDOBCMC KIDDOBCMC_*",
        "interview_month": "INTDATECMC INTDATECMC_*",
        "alive": "KIDALIVE",
        "age_at_death": "KIDAGEDIEDIMP",
        "reported_age": "KIDAGEDEATH",
        "weight": "PERWEIGHT",
        "cluster": "IDHSPSU PSU",
        "stratum": "IDHSSTRATA",
        "mother": "IDHSPID",
        "mother_birth_month": "DOBCMC DOBCMC_*",
        "region": "GEO_*",
        "residence": "URBAN",
        "sex": "KIDSEX",
        "education": "EDUCLVL",
        "wealth": "WEALTHQ",
        "birth_order": "KIDBORD",
        "recency": "BIDX",
        "country": "SAMPLE",
    },
    DHS.labels,
)
PLAIN = Layout(
    "plain table",
    {role: role for role in (*ROLES, *DATE_PARTS)}
    | {
        "birth_date": "birth_date date_of_birth dob",
        "death_date": "death_date date_of_death dod",
        "interview_date": "interview_date date_of_interview survey_date",
    },
)
LAYOUTS = (PLAIN, DHS, MICS, IPUMS)


def recognise(table: Table) -> Layout:
    """The layout whose columns the table has most of."""
    return max(LAYOUTS, key=lambda layout: layout.score(table))


def named_roles(
    columns: Mapping[str, str | None] | None, roles: Iterable[str], aliases: Mapping[str, str]
) -> dict[str, str | None]:
    """Check the user's `columns=`, which maps roles to the file's columns."""
    if not isinstance(columns, Mapping | None):
        raise DataError("columns must map each role to a column, such as {'weight': 'wt'}.")
    named = {aliases.get(str(role).lower(), role): name for role, name in (columns or {}).items()}
    if unknown := [role for role in named if role not in roles]:
        raise DataError(
            f"columns= has the unknown role {some(unknown)}. Write the role first and the file's "
            f"column second. The roles are {some(roles, 40)}."
        )
    return named


def numbered_columns(table: Table) -> dict[str, dict[int, str]]:
    """The columns of a DHS women's file for each birth, such as b3_01, by stem and number."""
    blocks: dict[str, dict[int, str]] = defaultdict(dict)
    for column in table.columns:
        if found := _NUMBERED.fullmatch(column.strip()):
            blocks[found[1].lower()][int(found[2])] = column
    return dict(blocks) if "b3" in blocks and table.find("b3") is None else {}


def one_row_per_child(women: pd.DataFrame, blocks: Mapping[str, Mapping[int, str]]) -> pd.DataFrame:
    """Stack numbered blocks of columns, but not empty ones, indexed by (mother's row, number)."""
    in_blocks = [name for block in blocks.values() for name in block.values()]
    shared, parts = women.drop(columns=in_blocks), {}
    for number in sorted({number for block in blocks.values() for number in block}):
        child = {stem: women[block[number]] for stem, block in blocks.items() if number in block}
        present = ~pd.DataFrame({stem: is_blank(values) for stem, values in child.items()}).all(
            axis=1
        )
        if present.any():
            parts[number] = shared.assign(**child)[present.to_numpy()]
    if not parts:
        raise DataError("No mother in the file has a child. Check that the births were exported.")
    return pd.concat(parts).swaplevel().sort_index()
