"""The command `report`: pick the chapter for some files, and run it without its studies."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from underfive.builder.chapters import convert
from underfive.builder.commands import run, shell_line
from underfive.builder.kernel import Kernel
from underfive.core.errors import BookError, DataError, format_list, quietly
from underfive.files.sources import has_column
from underfive.files.writing import check_folder
from underfive.read.kinds.estimates.publishers import is_download
from underfive.read.kinds.estimates.reader import read_estimates
from underfive.read.kinds.recognise import KINDS, kind_of
from underfive.read.roles import names_in
from underfive.read.workbook.draft import Draft, draft
from underfive.read.workbook.load import is_reading, load_reading
from underfive.read.workbook.write import save_draft

Pairs = Sequence[tuple[str, str]]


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
        raise _with_workbook(error, _drafted(asked, file), asked) from None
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
            written = _run_chapter(kernel, kinds, pairs, folder, command, asked.encoding)
        except BookError as error:
            raise _with_workbook(error, drafting.result(), asked) from None
    if (found := drafting.result()) and found.is_new:
        written.append(save_draft(found, folder, asked.book))
    return written


def _with_workbook(error: Exception, found: Draft | None, asked: _Request) -> Exception:
    """A file that cannot be read gets the workbook, in place of advice on flags."""
    if found is None:
        return error
    path, cause = save_draft(found, asked.folder, asked.book), found.refusal or error
    if not found.refusal and not found.reading.assumptions.get("kind") and not asked.book:
        kinds = "".join(f"\n  - {meaning}" for meaning in KINDS.values())
        return DataError(
            f"{found.reading.name} has a layout of its own, as most files do. It can hold:{kinds}"
            "\n\nThe next step is to say which of its columns is which."
            f"\n1. Open {path}."
            "\n2. On the sheet Columns, choose a role for each column that matters. On the sheet "
            "Answers, say what its words or codes mean."
            f"\n3. Save it, and run\n{asked.command(path)}"
        )
    remedy = f"You can say how to read the file in {path}. Then run\n{asked.command(path)}"
    return DataError(f"{cause}\n\n{remedy}")


def _drafted(asked: _Request, file: str) -> Draft | None:
    """The file is read as its chapter will read it."""
    kind, typed, keep = asked.kinds[file], dict(asked.pairs), []
    columns, options = (asked.options(asked.prefix(file) + n) for n in ("columns", "reading"))
    try:
        if asked.book:
            options["mapping"] = asked.book
        elif kind in ("census", "totals") and "area" not in columns:
            area = typed.get("area", "district")
            keep = [area] if has_column(file, area, asked.encoding) else []
        if kind in ("households", "roster"):
            columns |= {"area": typed["area"]} if "area" in typed else {}
            options.setdefault("order", convert("order", typed.get("order", "[]"), []))
        if kind == "roster" and "date" in typed:
            options.setdefault("date", convert("date", typed["date"], ""))
        return draft(file, kind, columns, keep, options, typed)
    except (DataError, TypeError):  # The chapter says what is wrong with the file or an option.
        return None


def _run_chapter(
    kernel: Kernel,
    kinds: dict[str, str],
    pairs: Pairs,
    folder: Path,
    command: str,
    encoding: str | None,
) -> list[Path]:
    files = list(kinds)
    surveys = [file for file in files if kinds[file] == "births"]
    others = [file for file in files if kinds[file] != "births"]
    censuses = [file for file in files if kinds[file] in ("census", "totals")]
    chosen: dict[str, object]
    if not others and len(surveys) == 1:
        chapter, chosen = "survey_report", {"births": surveys[0]}
    elif not others:
        _require_counts(surveys, dict(pairs), command)
        chapter, chosen = "pooling", {"files": surveys}
    elif len(others) == len(censuses) == 1:
        chapter, chosen = "census_imputation", {"census": others[0], "donors": surveys}
        # With no donor, the options for reading can only be the census's.
        pairs = [
            (f"census_{n}" if n in ("columns", "reading") and not surveys else n, v)
            for n, v in pairs
        ]
    elif len(others) == 1 and kinds[others[0]] == "estimates" and len(surveys) <= 1:
        chapter, chosen = _for_estimates(others[0], surveys, encoding)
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
    if chapter != "survey_report":
        chosen["studies"] = False
    return run(kernel, chapter, pairs, folder, chosen, command)


def _for_estimates(
    file: str, surveys: Sequence[str], encoding: str | None
) -> tuple[str, dict[str, object]]:
    """Regional rates are smoothed. National ones, or any beside a survey, make a country's page."""
    if not is_download(file, encoding):
        if surveys:
            raise DataError("A table of rates of your own goes with no other file. Give it alone.")
        return "small_areas", {"estimates": file}
    rows = quietly(lambda: read_estimates(file, encoding=encoding))[0]
    if rows["region"].notna().any() and not surveys:
        return "small_areas", {"estimates": file}
    return "your_country", {"estimates": file} | ({"births": surveys[0]} if surveys else {})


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
