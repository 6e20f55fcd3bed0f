"""The command `report`: pick the chapter for some files, and run it without its studies."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from underfive.builder.chapters import convert
from underfive.builder.commands import run, shell_line
from underfive.builder.kernel import Kernel
from underfive.builder.publish import check_folder
from underfive.builder.reading import save_draft
from underfive.core.errors import BookError, DataError, quietly, some
from underfive.files.mapping import is_reading, load_reading
from underfive.files.roles import names_in
from underfive.files.sources import has_column
from underfive.read.draft import Draft, draft
from underfive.read.estimates import read_estimates
from underfive.read.kinds import KINDS, kind_of

Pairs = Sequence[tuple[str, str]]


def run_for(kernel: Kernel, files: Sequence[str], pairs: Pairs, folder: Path) -> list[Path]:
    """Run the chapter that suits the files, and return what it wrote."""
    check_folder(folder)
    books = [file for file in files if is_reading(file)]
    if len(books) > 1 or len(books) == len(files):
        raise DataError("Give your data, with at most one reading.xlsx.")
    data, book = [file for file in files if file not in books], next(iter(books), None)
    given = {n: convert(n, text, {}) for n, text in pairs if n.endswith(("columns", "reading"))}
    columns = given.get("census_columns", {}) | given.get("columns", {})
    encoding = (given.get("census_reading", {}) | given.get("reading", {})).get("encoding")
    book = book or (given.get("census_reading", {}) | given.get("reading", {})).get("mapping")
    reading = load_reading(book)
    # The workbook is for the files that have its columns.
    marks = names_in(reading.roles) if reading else []
    described = [
        f
        for f in data
        if reading and (len(data) == 1 or all(has_column(f, c, encoding) for c in marks[:3]))
    ]
    kinds = dict.fromkeys(data, "")
    failure: Exception | None = None
    try:
        for file in data:
            kinds[file] = kind_of(file, columns, encoding, reading if file in described else None)
    except DataError as error:
        failure = error
    own = (
        described[0]
        if described
        else min(data, key=lambda file: (bool(kinds[file]), kinds[file] == "births"))
    )
    prefix = (
        "census_"
        if kinds[own] in ("census", "totals")
        and (len(data) > 1 or given.keys() & {"census_columns", "census_reading"})
        else ""
    )
    options = given.get(f"{prefix}reading", {}) | ({"mapping": book} if book else {})
    flags = [word for pair in pairs for word in ("-p", *pair)]
    pairs = (
        [*pairs, (f"{prefix}reading", json.dumps(options, ensure_ascii=False))] if book else pairs
    )
    out = ["--out", str(folder)] if folder != Path("results") else []
    with ThreadPoolExecutor(1) as worker:
        drafting = worker.submit(
            _drafted, own, kinds[own], given.get(f"{prefix}columns", {}), options, dict(pairs)
        )
        written: list[Path] = []
        try:
            if failure:
                raise failure
            written = _run_chapter(
                kernel,
                kinds,
                pairs,
                folder,
                shell_line(["underfive", "report", *files, *flags, *out]),
                encoding,
            )
        except (DataError, BookError) as error:
            failure = error
        found = drafting.result()
    if found and (not reading or found.questions):
        path = save_draft(found, folder, Path(book) if book else None)
        written.append(path)
        if failure and (found.questions or not kinds[own]):
            again = shell_line(["underfive", "report", *data, str(path), *flags, *out])
            cause = found.questions[0] if kinds[own] else failure
            raise DataError(
                f"{cause}\n\nYou can say how to read the file in {path}. Then run\n{again}"
            ) from None
    if failure:
        raise failure
    return written


def _drafted(
    file: str, kind: str, columns: dict[str, Any], options: dict[str, Any], typed: dict[str, str]
) -> Draft | None:
    """The file is read as its chapter will read it."""
    if kind == "estimates":
        return None
    keep = []
    try:
        if kind in ("census", "totals") and "mapping" not in options:
            keep = [
                n
                for n in [typed.get("area", "district")]
                if has_column(file, n, options.get("encoding"))
            ]
        elif kind in ("households", "roster"):
            columns = columns | {n: typed[n] for n in ["area"] if n in typed}
            options = {"order": convert("order", typed.get("order", "[]"), [])} | options
            options = {n: typed[n] for n in ["date"] if n in typed and kind == "roster"} | options
        return draft(file, kind, columns, keep, options, typed.get("control", ""))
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
    chosen: dict[str, object]
    if not others and len(surveys) == 1:
        chapter, chosen = "survey_report", {"births": surveys[0]}
    elif not others:
        _require_counts(surveys, dict(pairs), command)
        chapter, chosen = "pooling", {"files": surveys}
    elif len(others) == 1 and kinds[others[0]] in ("census", "totals"):
        chapter, chosen = "census_imputation", {"census": others[0], "donors": surveys}
        # With no donor, the options for reading can only be the census's.
        pairs = [
            (f"census_{n}" if n in ("columns", "reading") and not surveys else n, v)
            for n, v in pairs
        ]
    elif len(others) == 1 and kinds[others[0]] == "estimates" and len(surveys) <= 1:
        chapter, chosen = _for_estimates(others[0], surveys, encoding)
    elif len(files) == 1:
        chapter, chosen = "field_surveys", {kinds[files[0]]: files[0]}
    else:
        found = "".join(f"\n  - {file}: {KINDS[kind]}" for file, kind in kinds.items())
        raise DataError(
            f"These files do not go together:{found}\nGive one field file; one census, with any "
            "donor surveys; one or more files of births; or one download of rates."
        )
    if chapter != "survey_report":
        chosen["studies"] = False
    return run(kernel, chapter, pairs, folder, chosen, command)


def _for_estimates(
    file: str, surveys: Sequence[str], encoding: str | None
) -> tuple[str, dict[str, object]]:
    """Regional rates are smoothed. National ones, or any beside a survey, make a country's page."""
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
            f"To pool {some(names)}, give {', and '.join(needs)}. Fill in the numbers, and run:\n\n"
            f"{command} {' '.join(needs.values())}"
        )
