"""The workbook `reading.xlsx`, in which a user says how a file is to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from underfive.core.errors import DataError, check_choice, format_list
from underfive.core.labels import name_key, simplify
from underfive.files.account import IGNORE
from underfive.read.account import SO

VERSION = 3
FULL_COUNT = "full count"
ANY_OTHER = "(any other answer)"
# Format 2 marked so a column that was ignored only because the file could not be read.
NOT_YET = "not yet"
UNITS = ("days", "months", "years")
SHEET_USES = ("read", IGNORE, "step", "area")
YES_OR_NO = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
HEADINGS = {
    "Columns": ("Column", "Role", "Child", "Step", "Unit", "Sheet", "Checked"),
    "Answers": ("Role", "Answer", "Meaning", "Column"),
    "Assumptions": ("Assumption", "Value", "What it means"),
    "Sheets": ("Sheet", "Use"),
    "Questions": ("Question", "Answer"),
}
OF_THE_CHAPTER = {"kind", "control", "census_date"}
# The others are options of the readers. Each has its type, and what it means.
ASSUMPTIONS: dict[str, tuple[type, str]] = {
    "kind": (str, "The kind of file. If blank, the roles tell it."),
    "control": (str, "The area that had no programme."),
    "census_date": (str, "The month of the census, as 2018-09."),
    "order": (list, "The steps from first to last, parted by semicolons."),
    "recall_months": (float, "The deaths are those of this many months before the visit."),
    "deaths_include_stillbirths": (bool, "The deaths include stillbirths, which are taken off."),
    "design_effect": (
        str,
        f"For a file with no clusters: {FULL_COUNT}, if every household was visited; or else how "
        "many times the sampling multiplies the variance, such as 1.5. Intervals need it.",
    ),
    "blank_is_zero": (bool, "A blank count means none. If no, its row is left out."),
    "blank_is_childless": (bool, "A woman with a blank for children born has had none."),
    "date": (str, "The day of the survey, as 2023-06-15, if no column has it."),
    "day_first": (bool, "In a date such as 02/03/2020, the day comes first."),
    "impute_ages": (bool, "A dead child with no age at death gets that of another."),
    "impute_seed": (int, "With any number here, a dead child with no age gets that of another."),
    "age_means_alive": (bool, "A child with an age and no death is alive, whatever else is said."),
    "skip_bad_rows": (bool, "Rows that would be refused are left out, and counted."),
    "decimal": (str, "The decimal mark, if it is unclear: a point or a comma."),
    "encoding": (str, "The code page of the text, such as cp1251, if it is not found."),
}


class Heading(NamedTuple):
    """A column of the user's file, its role, and any child or step that it alone is for."""

    column: str
    role: str
    child: str = ""
    step: str = ""
    unit: str = ""
    sheet: str = ""
    checked: str = ""


@dataclass(frozen=True)
class Reading:
    """What the workbook says. `answers` has, for each role, each answer's meaning."""

    name: str = ""
    columns: list[Heading] = field(default_factory=list)
    answers: dict[str, dict[str, str]] = field(default_factory=dict)
    assumptions: dict[str, Any] = field(default_factory=dict)
    sheets: dict[str, str] = field(default_factory=dict)
    # Of a draft: the answers of each column that has few, and no role.
    unassigned: dict[str, list[str]] = field(default_factory=dict)
    version: int = VERSION
    questions: dict[str, str] = field(default_factory=dict)

    def in_terms_of(self, aliases: Mapping[str, str]) -> "Reading":
        """With the roles under the names that one kind of file has for them."""
        return replace(
            self, columns=[h._replace(role=aliases.get(h.role, h.role)) for h in self.columns]
        )

    @property
    def roles(self) -> dict[str, list[str]]:
        """Each role's columns, in their order."""
        found: dict[str, dict[str, None]] = {}
        for heading in self.columns:
            if heading.role not in (IGNORE, ""):
                found.setdefault(heading.role, {})[heading.column] = None
        return {role: list(names) for role, names in found.items()}


MappingFile: TypeAlias = str | PathLike[str] | Reading | None


def is_reading(path: str) -> bool:
    """Whether a file is such a workbook."""
    try:
        rows = _sheets(path).get("columns", [])
    except DataError:
        return False
    return any({"column", "role"} <= set(map(name_key, row)) for row in rows)


def load_reading(source: MappingFile) -> Reading | None:
    """Read the workbook. Only its sheet of columns is needed."""
    if source is None or isinstance(source, Reading):
        return source
    name, sheets = Path(source).name, _sheets(source)

    def rows(sheet: str, needed: int) -> list[list[str]]:
        """The filled rows below the headings, which a note may stand above."""
        wanted = list(map(name_key, HEADINGS[sheet]))
        every = sheets.get(sheet.lower()) or [wanted]
        tops = [n for n, row in enumerate(every) if set(wanted[:needed]) <= set(map(name_key, row))]
        if not tops:
            raise DataError(
                f"{name}, sheet {sheet}: no row has the headings "
                f"{format_list(HEADINGS[sheet][:needed])}. Put them back."
            )
        # Sorting the sheet may have moved the headings down among its rows.
        keys, above = list(map(name_key, every[tops[0]])), every[: tops[0]]
        body = [row for row in above if row[keys.index(wanted[1])]] + every[tops[0] + 1 :]
        cells = [[row[keys.index(k)] if k in keys else "" for k in wanted] for row in body]
        return [row for row in cells if row[0] or (sheet == "Answers" and row[-1])]

    version = next((row[1] for row in sheets.get("about", ()) if row[0] == "Format version"), "1")
    if not version.isdigit() or int(version) > VERSION:
        raise DataError(f"{name} has format version {version}. Upgrade underfive to read it.")
    columns = [_heading(name, Heading(*row)) for row in rows("Columns", 2)]
    questions = {" ".join(asked.split()): simplify(said) for asked, said in rows("Questions", 2)}
    # A survey programme's file has its own roles, and only questions to answer.
    if not columns and not questions:
        raise DataError(f"{name} lists no Columns. Give the workbook that underfive report wrote.")
    uses = {sheet: simplify(use) for sheet, use in rows("Sheets", 2) if use}
    reading = Reading(name, columns, sheets=uses, version=int(version), questions=questions)
    for answer in filter(None, questions.values()):
        check_choice(f"In {name}, the answer to a question", answer, [SO])
    role_of = {heading.column: heading.role for heading in columns}
    for role, answer, meaning, column in rows("Answers", 3):
        role = simplify(role, joint="_") or role_of.get(column, IGNORE)
        # An age that was given a unit goes by another role.
        with_unit = [h.role for h in columns if h.unit and role == "age_at_death"]
        for own in [role, *with_unit] if meaning and role not in (IGNORE, "") else ():
            if reading.answers.setdefault(own, {}).setdefault(answer, meaning) != meaning:
                raise DataError(f"{name} gives two meanings to {answer!r} for {own}. Keep one.")
    for key, value, _ in rows("Assumptions", 2):
        check_choice(f"In {name}, the assumption", key := simplify(key, joint="_"), ASSUMPTIONS)
        reading.assumptions[key] = _typed(f"{name}: {key}", ASSUMPTIONS[key][0], value)
    return reading


def _heading(name: str, written: Heading) -> Heading:
    role, unit = simplify(written.role, joint="_"), simplify(written.unit)
    if unit and role not in (IGNORE, ""):
        check_choice(f"In {name}, the unit of {written.column}", unit, UNITS)
        if role not in ("age_at_death", "reported_age", f"died_{unit}"):
            raise DataError(
                f"{name}: {written.column} has the unit {unit}, which its role {role} cannot take. "
                "Give it the role age_at_death, or blank its unit."
            )
        role = f"died_{unit}"
    return written._replace(role=role, unit=unit)


def _typed(where: str, kind: type, text: str) -> Any:
    if not text:
        return None
    if kind is list:
        return [part.strip() for part in text.split(";") if part.strip()]
    try:
        return YES_OR_NO[simplify(text)] if kind is bool else kind(text)
    except (KeyError, ValueError):
        wanted = "yes or no" if kind is bool else "a number"
        raise DataError(f"{where} must be {wanted}, not {text!r}.") from None


def _sheets(path: str | PathLike[str]) -> dict[str, list[list[str]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    def text(cell: object) -> str:
        return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()

    try:
        with CalamineWorkbook.from_path(Path(path).expanduser()) as book:
            names = [n for n in book.sheet_names if n.title() in (*HEADINGS, "About")]
            cells = {name.lower(): book.get_sheet_by_name(name).to_python() for name in names}
    except (OSError, CalamineError):
        raise DataError(
            f"{path} is not found, or is no Excel workbook. Save it as .xlsx."
        ) from None
    return {name: [list(map(text, row)) for row in rows] for name, rows in cells.items()}
