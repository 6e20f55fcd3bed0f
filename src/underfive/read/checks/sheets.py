"""Whether the table that was read is all of the survey."""

from underfive.core.errors import format_list
from underfive.files.account import ask
from underfive.read.kinds.births.layouts import of_couples, survey_named
from underfive.read.spec import File


def check_sheets(file: File) -> None:
    """Name the sheets that hold rows and were not read."""
    account, tables, read = file.account, file.tables, [file.table.name, *file.table.joined]
    account.uses |= {t.sheet: "read" for t in tables if t.name in read and t.sheet}
    unread = [
        f"{t.sheet} (which is hidden)" if t.hidden else t.sheet
        for t in tables
        if t.name not in read and (t.sample is None or len(t.sample))
    ]
    if len(set(filter(None, map(survey_named, tables)))) > 1:
        ask(f"{account.file} holds several surveys, and only one was read: {format_list(read)}.")
    if couples := [table.name for table in tables if table.name in read and of_couples(table)]:
        ask(f"{couples[0]} has only the women whose partners answered. Use the women's (IR) file.")
    if unread and not account.programme:
        ask(
            f"{account.file}: the sheet {format_list(unread, 10)} was not read. If it holds more "
            "of the survey, say that it is a step or an area, in reading.xlsx or in sheets=; or "
            "copy its answers into the rows that were read. If not, say 'ignore'."
        )
