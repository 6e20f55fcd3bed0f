"""The command `report`: pick the chapter for some files, and run it without its studies."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from underfive.builder.chapters import convert
from underfive.builder.commands import run
from underfive.builder.kernel import Kernel
from underfive.core.errors import DataError, quietly, some
from underfive.read.estimates import read_estimates
from underfive.read.kinds import KINDS, kind_of

Pairs = Sequence[tuple[str, str]]


def run_for(kernel: Kernel, files: Sequence[str], pairs: Pairs, folder: Path) -> list[Path]:
    """Run the chapter that suits the files, and return what it wrote."""
    given = {
        name: convert(name, text, {})
        for name, text in pairs
        if name.endswith(("columns", "reading"))
    }
    named = given.get("census_columns", {}) | given.get("columns", {})
    encoding = (given.get("census_reading", {}) | given.get("reading", {})).get("encoding")
    kinds = {file: kind_of(file, named, encoding) for file in files}
    surveys = [file for file in files if kinds[file] == "births"]
    others = [file for file in files if kinds[file] != "births"]
    flags = [word for pair in pairs for word in ("-p", *pair)]
    out = ["--out", str(folder)] if folder != Path("results") else []
    command = shlex.join(["underfive", "report", *files, *flags, *out])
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
