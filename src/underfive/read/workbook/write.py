"""Write `reading.xlsx` beside a report, and never over one that the user has edited."""

import datetime
import hashlib
import io
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import xlsxwriter

from underfive.files.account import IGNORE
from underfive.files.writing import write_all
from underfive.read.account import SO
from underfive.read.workbook.answers import MEANINGS, OF_A_NUMBER
from underfive.read.workbook.draft import Draft
from underfive.read.workbook.load import (
    ASSUMPTIONS,
    FULL_COUNT,
    HEADINGS,
    SHEET_USES,
    UNITS,
    VERSION,
)
from underfive.read.workbook.roles import OFFERED, TITLES

_RECORD = ".underfive-readings"
_WIDTHS = {"Child": 8, "Step": 14, "Unit": 10, "Sheet": 18, "What it means": 70, "Question": 100}
_HOW = (
    "This workbook says how your file is read. Correct the yellow cells, save it, and give it with "
    "your file: underfive report YOUR_FILE reading.xlsx. Keep it for next year's file.",
    "Columns: give each column a role, or ignore. The sheet Roles explains them. Columns of counts "
    "with the same role are added up, as for boys and girls. The order of the rows means nothing.",
    "Child: where each child or each death has its own columns, say which each is for, as 1, 2, 3.",
    "Step: where each survey has its own columns, say which each is for, as baseline or endline.",
    "Unit: for an age at death, say whether its numbers are days, months or years.",
    "Answers: say what each means. A code for unknown means: no answer. Those of a column with no "
    "role count only once you give it one.",
    "Assumptions: nothing in a file can tell us these. Fill in the blank ones that apply.",
    "Sheets: where each sheet is one step or one area, say so.",
    f"Questions: one goes away when you mend its cause. If we read the file rightly, answer: {SO}.",
)


def save_draft(draft: Draft, folder: Path, given: str | None) -> Path:
    """Write the workbook under the first name that is free or holds an unedited draft."""
    content, record = workbook(draft), folder / _RECORD
    drafts = record.read_text("utf-8").split() if record.is_file() else []
    for number in count(1):
        path = folder / ("reading.xlsx" if number == 1 else f"reading-{number}.xlsx")
        if not path.exists() or (
            path.is_file()
            and _digest(path.read_bytes()) in drafts
            and not (given and path.samefile(given))
        ):
            break
    digests = "\n".join(dict.fromkeys([*drafts, _digest(content)]))
    write_all({path.name: content, record.name: digests.encode()}, folder)
    return path


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def workbook(draft: Draft) -> bytes:
    """Every cell is text, and those to correct have drop-down lists."""
    reading, content = draft.reading, io.BytesIO()
    answers = [(r, a, said, "") for r, own in reading.answers.items() for a, said in own.items()]
    answers += [("", a, "", column) for column, own in reading.unassigned.items() for a in own]
    any_meaning = list(dict.fromkeys(meaning for own in MEANINGS.values() for meaning in own))
    assumed = [(n, _written(value), ASSUMPTIONS[n][1]) for n, value in reading.assumptions.items()]
    choices: dict[str, Any] = {
        n: ["yes", "no"] for n, (kind, _) in ASSUMPTIONS.items() if kind is bool
    }
    choices |= {"kind": list(OFFERED), "design_effect": [FULL_COUNT, "1.5", "2"]}
    offered = [(role, text, TITLES[k]) for k in draft.kinds for role, text in OFFERED[k].items()]
    offered = [(IGNORE, "The column does not bear on the rates", ""), *offered]
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        text = {"num_format": "@", "text_wrap": True, "valign": "top"}
        plain, bold = book.add_format(text), book.add_format(text | {"bold": True, "bottom": 1})
        open_ = book.add_format(text | {"bg_color": "#FFF6D5"})

        def write(
            name: str, rows: Sequence[Sequence[str]], lists: Mapping[int, Sequence[Any]]
        ) -> Any:
            """`lists` has, for each column that is to be edited, each row's choices."""
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for place, heading in enumerate(rows[0]):
                sheet.set_column(place, place, _WIDTHS.get(heading, 34), plain)
            for number, row in enumerate(rows):
                for place, cell in enumerate(row):
                    look = bold if number == 0 else open_ if place in lists else plain
                    sheet.write_string(number, place, cell, look)
                    if number and place in lists and (source := lists[place][number - 1]):
                        rule = {"validate": "list", "source": source, "error_type": "warning"}
                        sheet.data_validation(number, place, number, place, rule)
            return sheet

        roles, count = f"=Roles!$A$2:$A${len(offered) + 1}", len(reading.columns)
        of_columns = {1: roles, 2: None, 3: None, 4: list(UNITS)}
        meanings = [
            list(MEANINGS.get(role, OF_A_NUMBER)) if role else any_meaning for role, *_ in answers
        ]
        parts: dict[str, tuple[Any, dict[int, list[Any]]]] = {
            "Columns": (
                [h[:-1] for h in reading.columns],
                {n: [own] * count for n, own in of_columns.items()},
            ),
            "Answers": (answers, {2: meanings}),
            "Assumptions": (assumed, {1: [choices.get(name) for name in reading.assumptions]}),
            "Sheets": (reading.sheets.items(), {1: [list(SHEET_USES) for _ in reading.sheets]}),
            "Questions": (reading.questions.items(), {1: [[SO] for _ in reading.questions]}),
        }
        for name, (rows, lists) in parts.items():
            write(name, [[h for h in HEADINGS[name] if h != "Checked"], *rows], lists)
        about = [("Format version", str(VERSION)), *(("How to use it", line) for line in _HOW)]
        write("About", about, {}).set_column(1, 1, 110, plain)
        write("Roles", [("Role", "What it means", "Kind of file"), *offered], {})
    return content.getvalue()


def _written(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return "; ".join(map(str, value))
    return "" if value is None else str(value).removesuffix(".0")
