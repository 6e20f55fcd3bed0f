"""The command `report`: pick the chapter for some files, and run it without its studies."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from underfive.book.box import box_text
from underfive.book.inputs import area_columns, reading_options
from underfive.book.sheets import workbook_bytes
from underfive.builder.chapters import convert
from underfive.builder.commands import run, shell_line
from underfive.builder.kernel import Kernel
from underfive.core.errors import BookError, DataError, format_list, held_warnings, quietly
from underfive.datasets.content import ROOT
from underfive.files.sources import has_column, open_tables
from underfive.files.writing import check_folder, write_all
from underfive.read.account import Account
from underfive.read.checks.shapes import Shape, unreadable_shape
from underfive.read.kinds.estimates.reader import read_estimates
from underfive.read.kinds.recognise import KINDS, kind_of
from underfive.read.roles import names_in
from underfive.read.workbook.draft import Draft, draft
from underfive.read.workbook.load import is_reading, load_reading
from underfive.read.workbook.roles import OFFERED
from underfive.read.workbook.write import save_draft

Pairs = Sequence[tuple[str, str]]
# An empty template also has the columns that can stand in for those of its example.
_ALTERNATIVES = ("children_alive", "lower", "upper", "age_at_death_unit")


@dataclass
class _Request:
    """What was typed after `report`. `kinds` has each file of data, and `book` any reading.xlsx."""

    kinds: dict[str, str]
    book: str | None
    pairs: Pairs
    folder: Path

    def options(self, *names: str) -> dict[str, Any]:
        """The parameters of these names, which are mappings, as one."""
        typed = dict(self.pairs)
        return {k: v for n in names for k, v in convert(n, typed.get(n, "{}"), {}).items()}

    @property
    def encoding(self) -> str | None:
        return self.options("census_reading", "reading").get("encoding")

    def command(self, book: object) -> str:
        """The same command, with this workbook."""
        flags = [word for pair in self.pairs for word in ("-p", *pair)]
        out = ["--out", str(self.folder)] if self.folder != Path("results") else []
        files = [*self.kinds, *([str(book)] if book else [])]
        return shell_line(["underfive", "report", *files, *flags, *out])

    def described(self) -> list[str]:
        """The files that the workbook is for. Of several, those that have its first columns."""
        if not (reading := load_reading(self.book)):
            return []
        marks = names_in(reading.roles)[:3] if len(self.kinds) > 1 else []
        return [f for f in self.kinds if all(has_column(f, c, self.encoding) for c in marks)]

    def prefix(self, file: str) -> str:
        """How the parameters for reading a file begin."""
        apart = len(self.kinds) > 1 or self.options("census_columns", "census_reading")
        return "census_" if self.kinds[file] in ("census", "totals") and apart else ""


def run_for(kernel: Kernel, files: Sequence[str], pairs: Pairs, folder: Path) -> list[Path]:
    """Run the chapter that suits the files, and return what it wrote, with any reading.xlsx."""
    check_folder(folder)
    books = [file for file in files if is_reading(file)]
    if len(books) > 1 or len(books) == len(files):
        raise DataError("Give your data, with at most one reading.xlsx.")
    if len(set(files)) < len(files):
        raise DataError("The same file is listed twice. Give it once.")
    asked = _Request({file: "" for file in files if file not in books}, None, pairs, folder)
    asked.book = books[0] if books else asked.options("census_reading", "reading").get("mapping")
    kinds, described = asked.kinds, asked.described()
    if asked.book and not described:
        raise DataError(f"None of the files has the columns of {asked.book}. Leave it out.")
    try:
        for file in kinds:
            columns, book = asked.options("census_columns", "columns"), asked.book
            kinds[file] = kind_of(
                file, columns, asked.encoding, book if file in described else None
            )
    except DataError as error:
        raise _with_workbook(error, file, _drafted(asked, file), asked) from None
    own = min(described or kinds, key=lambda file: kinds[file] == "births")
    if asked.book:
        name = f"{asked.prefix(own)}reading"
        options = asked.options(name) | {"mapping": asked.book}
        pairs = [*pairs, (name, json.dumps(options, ensure_ascii=False))]
    reading = load_reading(asked.book)
    if (
        reading
        and (month := reading.assumptions.get("census_date"))
        and kinds[own] in ("census", "totals")
    ):
        pairs = [("date", month), *pairs]
    # The kernel does the chapter's work, so this process is free to draft.
    with ThreadPoolExecutor(1) as worker:
        drafting = worker.submit(_drafted, asked, own)
        try:
            command = asked.command(next(iter(books), None))
            written = _run_chapter(kernel, asked, pairs, command)
        except (BookError, DataError) as error:
            for file in dict.fromkeys([own, *kinds]):
                found = drafting.result() if file == own else _drafted(asked, file)
                if found and not found.is_settled:
                    raise _with_workbook(error, file, found, asked) from None
            raise _with_workbook(error, own, drafting.result(), asked) from None
    if (found := drafting.result()) and found.is_new:
        written.append(save_draft(found, folder, asked.book))
    return written


def _with_workbook(error: Exception, file: str, found: Draft | None, asked: _Request) -> Exception:
    """A file that is not settled gets the workbook, any template, and the command to run next."""
    shape = _shape_of(file, asked) if found is None or not found.is_settled else None
    paste = _with_template(shape, asked.folder) if shape else ""
    if found is None:
        return DataError(paste) if shape else error
    path = save_draft(found, asked.folder, asked.book)
    command = asked.command(path)
    if shape:
        return DataError(f"{paste}\n\nIf it has no such shape, say how to read it in {path}.")
    steps = (
        f"\n1. Open {path}.\n2. Check the yellow cells. Columns has each column's role, Answers "
        "what its words and codes mean, Assumptions what no file can tell us, and Questions our "
        "doubts."
        f"\n3. Save it, and run\n{command}"
    )
    if (
        found.refusal
        or found.is_settled
        or (asked.book and not found.reading.assumptions.get("kind"))
    ):
        return DataError(f"{found.refusal or error}\n\nYou can say how to read the file:{steps}")
    if not found.reading.assumptions.get("kind"):
        kinds = "".join(f"\n  - {meaning}" for meaning in KINDS.values())
        opening = (
            f"{found.reading.name} has a layout of its own, as most files do. It can hold:{kinds}"
        )
    else:
        opening = box_text(found.account)
    return DataError(f"{opening}\n\nThere is no rate until you have said how to read it:{steps}")


def _with_template(shape: Shape, folder: Path) -> str:
    """Write the template's headings, without its made-up rows, and say what goes under each."""
    source = ROOT / "data" / "templates" / shape.template
    roles = OFFERED[kind_of(str(source))]
    wanted = [*pd.read_csv(source), *(() if source.stem == "counts" else _ALTERNATIVES)]
    headings = [name for name in dict.fromkeys(wanted) if name in roles]
    path = folder / f"template_{source.stem}.xlsx"
    if not path.exists():
        write_all(
            {path.name: workbook_bytes({source.stem: pd.DataFrame(columns=headings)})}, folder
        )
    return (
        f"{shape.cause} We cannot read that shape.\n1. Open the template {path}.\n2. Paste your "
        "numbers under its headings, with no totals. Delete any column that you lack."
        + "".join(f"\n   {name}: {roles[name]}" for name in headings)
        + f"\n3. Save it, and run\n{shell_line(['underfive', 'report', str(path)])}"
    )


def _shape_of(file: str, asked: _Request) -> Shape | None:
    with (
        suppress(DataError),
        held_warnings(),
        open_tables(file, Account(encoding=asked.encoding)) as tables,
    ):
        return unreadable_shape(tables)
    return None


def _drafted(asked: _Request, file: str) -> Draft | None:
    """The file is read as its chapter will read it."""
    kind, typed, keep = asked.kinds[file], dict(asked.pairs), []
    columns, options = (asked.options(asked.prefix(file) + n) for n in ("columns", "reading"))
    try:
        if file in asked.described():
            options["mapping"] = asked.book
        elif kind in ("census", "totals") and "area" not in columns:
            keep = area_columns(file, typed.get("area", "district"), asked.encoding)
        if kind in ("households", "roster"):
            columns |= {"area": typed["area"]} if "area" in typed else {}
            options.setdefault("order", convert("order", typed.get("order", "[]"), []))
        if kind == "roster" and "date" in typed:
            options.setdefault("date", convert("date", typed["date"], ""))
        return draft(file, kind, columns, keep, options, typed)
    except (DataError, TypeError):  # The chapter says what is wrong with the file or an option.
        return None


def _run_chapter(kernel: Kernel, asked: _Request, pairs: Pairs, command: str) -> list[Path]:
    kinds, files = asked.kinds, list(asked.kinds)
    surveys = [file for file in files if kinds[file] == "births"]
    others = [file for file in files if kinds[file] != "births"]
    censuses = [file for file in files if kinds[file] in ("census", "totals")]
    chosen: dict[str, object]
    if not others and len(surveys) == 1:
        chapter, chosen = "survey_report", {"births": surveys[0]}
    elif not others:
        _require_counts(surveys, dict(pairs), command)
        chapter, chosen = "pooling", {"files": surveys}
    elif len(files) == len(censuses) == 1:
        chapter, chosen = "brass", {"census": files[0]}
        pairs = [(name.removeprefix("census_"), value) for name, value in pairs]
    elif len(others) == len(censuses) == 1:
        chapter, chosen = "census_imputation", {"census": others[0], "donors": surveys}
    elif len(others) == 1 and kinds[others[0]] == "estimates" and len(surveys) <= 1:
        chapter, chosen = _for_estimates(others[0], surveys, asked)
    elif sorted(kinds[file] == "estimates" for file in others) == [False, True] and (
        len(censuses) == 1 and len(surveys) <= 1
    ):
        (download,) = set(others) - set(censuses)
        chapter, chosen = "your_country", {"estimates": download, "census": censuses[0]}
        chosen |= {"births": surveys[0]} if surveys else {}
    elif len(files) == 1:
        chapter, chosen = "field_surveys", {kinds[files[0]]: files[0]}
    else:
        found = "".join(f"\n  - {file}: {KINDS[kind]}" for file, kind in kinds.items())
        raise DataError(
            f"These files do not go together:{found}\nGive one field file; one census, with any "
            "donor surveys; one or more files of births; or one download of rates, with any "
            "survey and census."
        )
    return run(kernel, chapter, pairs, asked.folder, chosen, command)


def _for_estimates(
    file: str, surveys: Sequence[str], asked: _Request
) -> tuple[str, dict[str, object]]:
    """Regional rates are smoothed. National ones, or any beside a survey, make a country's page."""
    if surveys:
        return "your_country", {"estimates": file, "births": surveys[0]}
    options: dict[str, Any] = asked.options("reading") | (
        {"mapping": asked.book} if asked.book else {}
    )
    options = reading_options(read_estimates, options) | {"columns": asked.options("columns")}
    rows = quietly(lambda: read_estimates(file, **options))[0]
    regional = rows["region"].notna().any() or "area" in dict(asked.pairs)
    return "small_areas" if regional else "your_country", {"estimates": file}


def _require_counts(surveys: Sequence[str], given: dict[str, str], command: str) -> None:
    names = [Path(file).name for file in surveys]
    blanks = ", ".join(
        f"{name}: NUMBER" for name in (names if len(set(names)) == len(names) else surveys)
    )
    needs = {}
    if "interviewed" not in given:
        needs["the women whom each survey interviewed, from its report"] = (
            f'-p interviewed "{{{blanks}}}"'
        )
    if not given.keys() & {"women", "country"}:
        needs[
            "the women aged 15 to 49 in the population (or -p country NAME, after `underfive data`)"
        ] = f'-p women "{{{blanks}}}"'
    if needs:
        raise DataError(
            f"To pool {format_list(names)}, give {', and '.join(needs)}. Fill in the numbers, and "
            f"run:\n\n{command} {' '.join(needs.values())}"
        )
