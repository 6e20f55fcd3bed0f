"""Which column plays which role in the births files of each survey programme."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from underfive.core.births import INTERVAL, Floats
from underfive.core.errors import DataError
from underfive.files.column import Column, is_blank
from underfive.files.table import Table
from underfive.read.roles import by_code

ROLES = (
    *("birth_month", "interview_month", "alive", "age_at_death", "reported_age", "reported_unit"),
    *("birth_date", "death_date", "interview_date", "weight", "cluster", "stratum", "mother"),
    *("mother_birth_month", "region", "residence", "sex", "education", "wealth", "birth_order"),
    *("date_imputed", "history_months", "survey", "boundary_month", "latest_births"),
    *("windows_from", "windows_until", "twin_number", "previous_interval", "birth_size"),
    *("ever_married", "design_effect", *INTERVAL),
)
# A plain table may give each date as a year and a month, and a death by its month or by
# its age in any unit.
DATE_PARTS = (
    "birth_year",
    "interview_year",
    "death_year",
    "death_month",
    "age_at_death_unit",
    "died_days",
    "died_months",
    "died_years",
)
SEX = {1: "male", 2: "female"}
_MILLION = "1000000"
_RECODE = re.compile(r"\b([a-z]{2})([a-z]r)(\w)\w{1,3}\.\w+$")
_NUMBERED = re.compile(r"(b\d+|bord|bidx|m18)[_$.](\d{1,2})", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """A programme's columns for each role: choices for `by_code`, in order of preference."""

    name: str
    roles: Mapping[str, str]
    labels: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    # The age in days from which a death counts in the second month, where we must work it out.
    days_in_month: float = 30.4375

    @property
    def codes(self) -> dict[str, list[str]]:
        """The choices for each role, as `role_choices` takes them."""
        return {role: choices.split() for role, choices in self.roles.items()}

    def has(self, table: Table, role: str) -> bool:
        """Whether the table has columns for a role."""
        return any(by_code(table, code) for code in self.roles.get(role, "").split())

    def score(self, table: Table) -> int:
        """How many of the roles the table can fill."""
        names = {column.strip().casefold() for column in table.columns}
        return sum(
            any(set(choice.casefold().split("+")) <= names for choice in choices.split())
            for choices in self.roles.values()
        )


# Each role's columns in DHS, MICS and IPUMS-DHS.
_CODES = {
    "birth_month": ("b3 p3", "BH4C ccdob", "KIDDOBCMC KIDDOBCMC_*"),
    "interview_month": ("v008", "WDOI cmcdoiw", "INTDATECMC INTDATECMC_*"),
    "alive": ("b5 p5", "BH5", "KIDALIVE"),
    "age_at_death": ("b7 p7", "BH9C", "KIDAGEDIEDIMP"),
    "reported_age": ("b6 p6", "BH9N BH9B", "KIDAGEDEATH"),
    "reported_unit": ("", "BH9U BH9A", ""),
    "imputed_birth_year": ("", "BH4YC", ""),
    "imputed_birth_month": ("", "BH4MC", ""),
    "edited_age": ("", "BH9NC", ""),
    "edited_unit": ("", "BH9UC", ""),
    "weight": ("v005", "wmweight", "PERWEIGHT"),
    "cluster": ("v021 v001", "PSU HH1", "IDHSPSU PSU"),
    "stratum": ("v022 v023 v024+v025 v101+v102", "stratum HH7+HH6", "IDHSSTRATA"),
    "mother": ("caseid v001+v002+v003", "HH1+HH2+LN", "IDHSPID"),
    "mother_birth_month": ("v011", "WDOB", "DOBCMC DOBCMC_*"),
    "region": ("v024 v101", "HH7", "GEO_*"),
    "residence": ("v025 v102", "HH6", "URBAN"),
    "sex": ("b4 p4", "BH3", "KIDSEX"),
    "education": ("v106", "welevel", "EDUCLVL"),
    "wealth": ("v190", "windex5", "WEALTHQ"),
    "birth_order": ("bord", "", "KIDBORD"),
    "date_imputed": ("b10", "BH4F", ""),
    "boundary_month": ("v017", "", ""),
    "twin_number": ("b0", "", ""),
    "previous_interval": ("b11", "", ""),
    "birth_size": ("m18", "", ""),
    "recency": ("bidx", "", "BIDX"),
    "country": ("v000", "", "SAMPLE"),
    "outcome": ("p32", "", ""),
    "ever_married": ("v020 awfactt", "", ""),
}
_DHS, _MICS, _IPUMS = ({r: codes[n] for r, codes in _CODES.items() if codes[n]} for n in range(3))
_LABELS = {
    "sex": SEX,
    "residence": {1: "urban", 2: "rural"},
    "education": {0: "no education", 1: "primary", 2: "secondary", 3: "higher"},
    "wealth": {1: "poorest", 2: "poorer", 3: "middle", 4: "richer", 5: "richest"},
}
DHS = Layout("DHS", _DHS, _LABELS, days_in_month=30)
MICS = Layout("MICS", _MICS, {"sex": SEX})
IPUMS = Layout("IPUMS-DHS", _IPUMS, _LABELS)
PLAIN = Layout(
    "plain table",
    {role: role for role in (*ROLES, *DATE_PARTS, "children_born")}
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


def whole_history(table: Table) -> bool:
    """False for DHS's recodes of the last years' children (KR) and pregnancies (NR)."""
    found = _RECODE.search(table.name.lower())
    return not found or found[2] not in ("kr", "nr")


def of_couples(table: Table) -> bool:
    """DHS's couples' recode (CR) has the women's columns, but for only some of the women."""
    return bool(table.find("mv012") or table.find("mv005"))


def survey_named(table: Table) -> str:
    """The country and the phase in the name of a DHS file, such as MWBR7AFL.DTA."""
    found = _RECODE.search(table.name.lower())
    return found[1] + found[3] if found and found[3].isdigit() else ""


def ever_married_code(label: str) -> float | None:
    """DHS's v020 from its label."""
    return 1 if "married" in label or "marie" in label else None


def weights(column: Column) -> Floats:
    """DHS writes a weight with six implied decimals, whatever the column is called."""
    numbers, said = column.numbers(), column.account.meanings.get(column.name, {})
    known = numbers[numbers > 0]
    implied = len(known) > 0 and not (known % 1).any() and 2e5 < known.mean() < 5e6
    # A file that is read in parts must be scaled alike in all of them.
    if implied or column.name.strip().lower() == "v005" or _MILLION in said:
        column.account.means(column.name, _MILLION, "a weight of 1")
        return numbers / 1e6
    return numbers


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
