"""Tables written for spreadsheets, in which somebody's text must never become a formula."""

import datetime
import io
import re
from collections.abc import Mapping
from functools import partial

import pandas as pd
import xlsxwriter

# A table, its caption, and its decimal places, for all columns or by heading.
Sheet = tuple[pd.DataFrame, str, int | Mapping[str, int]]
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d[\d,]*\.?\d*%?")


def csv_bytes(table: pd.DataFrame) -> bytes:
    """CSV in UTF-8. Text that a spreadsheet would run gets an apostrophe in front."""

    def guarded(value: object) -> object:
        risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
        return f"'{value}" if risky else value

    safe = table.apply(lambda c: c if c.dtype.kind in "iufb" else c.astype(object).map(guarded))
    text = safe.rename(columns=guarded).to_csv(index=False, lineterminator="\n")
    # Excel reads accents rightly only after a byte-order mark.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """An Excel workbook with one sheet for each table. Text is stored as text."""
    content = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False}
    with pd.ExcelWriter(content, engine="xlsxwriter", engine_kwargs={"options": options}) as book:
        # A fixed date makes two runs give the same file.
        book.book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        rounded = book.book.add_format({"num_format": "0.0##"})
        for name, table in sheets.items():
            sheet = book.book.add_worksheet(name)
            # Left to itself the writer takes "{=...}" for an array formula, whatever the options.
            sheet.add_write_handler(
                str, lambda s, *cell: s.write_string(*cell) if cell[2] else None
            )
            table.to_excel(book, sheet_name=name, index=False, freeze_panes=(1, 0))
            for index, (heading, column) in enumerate(table.items()):
                numbers = column.dtype.kind == "f"
                longest = 8 if numbers else max((len(str(value)) for value in column), default=0)
                width = min(max(longest, len(str(heading))) + 2, 70)
                sheet.set_column(index, index, width, rounded if numbers else None)
    return content.getvalue()


def report_bytes(tables: Mapping[str, Sheet]) -> bytes:
    """A workbook with a sheet for each table, laid out to be pasted into a report."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        look = partial(_format, book)
        for name, (table, caption, digits) in tables.items():
            sheet, last = book.add_worksheet(name[:31]), max(len(table.columns) - 1, 1)
            sheet.hide_gridlines(2)
            sheet.freeze_panes(3, 0)
            sheet.fit_to_pages(1, 0)
            sheet.write_string(0, 0, name, look(bold=True, font_size=12))
            sheet.merge_range(1, 0, 1, last, "", look())
            sheet.write_string(1, 0, caption, look(italic=True, text_wrap=True, valign="top"))
            sheet.set_row(1, 15 * (1 + len(caption) // (13 * (last + 1))))
            for place, (heading, column) in enumerate(table.items()):
                numeric = column.dtype.kind in "iuf"
                right = numeric or (
                    place > 0
                    and all(re.match(r"[\d–−]|$", str(v)) for v in column)
                    and heading not in ("Group", "Period")
                )
                align = "right" if right else "left"
                sheet.write_string(
                    2,
                    place,
                    str(heading),
                    look(bold=True, top=1, bottom=1, text_wrap=True, align=align),
                )
                places = digits.get(str(heading), 1) if isinstance(digits, Mapping) else digits
                pattern = "#,##0" + ("." + "0" * places) * bool(places and column.dtype.kind == "f")
                for row, value in enumerate(column, start=3):
                    style = look(
                        num_format=pattern, align=align, bottom=int(row == len(column) + 2)
                    )
                    if numeric and pd.notna(value):
                        sheet.write_number(row, place, value, style)
                    else:
                        sheet.write_string(row, place, "–" if pd.isna(value) else str(value), style)
                longest = 0 if numeric else max(map(len, map(str, column)), default=0)
                sheet.set_column(place, place, min(max(longest + 2, 12), 70))
    return content.getvalue()


def _format(book: xlsxwriter.Workbook, **look: object) -> object:
    return book.add_format({"font_name": "Arial", "font_size": 10} | look)
