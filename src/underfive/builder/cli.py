"""The `underfive` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from underfive.builder.chapters import listing
from underfive.core.errors import BookError, DataError
from underfive.datasets.content import IN_CHECKOUT, ROOT


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0, or 1 after an error, or 2 for wrong usage."""
    options = _parser().parse_args(arguments)
    try:
        print(_perform(options))
    except (DataError, BookError) as error:
        print(f"underfive: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        print(
            f"underfive: {error}. Check the path, its rights and the free space.", file=sys.stderr
        )
        return 1
    except KeyboardInterrupt:
        print("underfive: interrupted.", file=sys.stderr)
        return 130
    return 0


def _perform(options: argparse.Namespace) -> str:
    """Each command loads only what it needs."""
    if options.command == "list":
        return listing(options.chapter)
    # jsonschema loads this if JupyterLab brought it. It takes seconds, and no notebook needs it.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    match options.command:
        case "build":
            print("Building the book", file=sys.stderr)
            from underfive.builder.site import build

            page = build(
                options.out, options.force, options.pdf, options.repository, options.student
            )
            return f"The book is at {page.resolve()}"
        case "run" | "report":
            page, *others = _run(options)
            return "\n".join([*(f"Wrote {p}" for p in others), f"The page is at {page.resolve()}"])
        case "copy":
            from underfive.builder.commands import copy

            copy(
                options.folder,
                options.student,
                options.parameter,
                options.chapters,
                options.missing,
            )
            start = "" if options.chapters else " Open 00_start_here.ipynb."
            return f"The notebooks are in {options.folder.resolve()}.{start}"
        case "answers":
            from underfive.builder.commands import answers

            page = answers(options.chapters, options.parameter, options.out)
            return f"The answers are at {page.resolve()}"
        case "renumber":
            from underfive.builder.renumber import renumber

            if not IN_CHECKOUT:
                raise DataError("renumber rewrites the book's own files. Run it in a checkout.")
            return "\n".join(
                [*(f"Rewrote {p.name}" for p in renumber(ROOT)), "The numbers are right."]
            )
        case "refit":
            from underfive.builder.refit import refit

            return f"Wrote {refit()}. Run `underfive refresh`."
        case "countries":
            from underfive.files import countries

            return countries.listing(options.text)
        case "data":
            from underfive.datasets.download import download_all
            from underfive.datasets.open_data import folder, registry

            return f"The open data are in {download_all(registry(), folder())}"
        case _:
            from underfive.builder.commands import refresh

            refresh(options.chapters)
            return "The notebooks hold their current outputs."


def _run(options: argparse.Namespace) -> list[Path]:
    from underfive.builder.kernel import started

    with started() as kernel:
        if options.command == "run":
            from underfive.builder.commands import run

            return run(kernel, options.chapter, options.parameter, options.out)
        from underfive.builder.choose import run_for

        return run_for(kernel, options.files, options.parameter, options.out)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "underfive",
        description="Measuring Child Mortality: build the book, or run a chapter on your own data.",
    )
    parser.add_argument("--version", action="version", version=version("underfive"))
    command = parser.add_subparsers(dest="command", required=True).add_parser

    build = command("build", help="execute the chapters and render the book")
    build.add_argument(
        "--out", type=Path, default="_build/book", metavar="DIR", help="default: %(default)s"
    )
    build.add_argument("--force", action="store_true", help="execute unchanged chapters too")
    build.add_argument("--pdf", action="store_true", help="also print the book, with Chromium")
    build.add_argument("--student", action="store_true", help="leave out the solutions")
    build.add_argument(
        "--repository", default="", metavar="URL", help="its public address, for links to Binder"
    )

    run = command("run", help="run one chapter: a page, a notebook and its tables as CSV")
    run.add_argument("chapter", help="a chapter's name, or the path of an edited notebook")
    report = command(
        "report", help="pick the chapter for your files, and run it without its studies"
    )
    report.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="births, a census, a field file or published rates; and any reading.xlsx",
    )
    copy = command("copy", help="write editable notebooks and input templates to a folder")
    copy.add_argument("folder", type=Path, metavar="DIR")
    copy.add_argument("chapters", nargs="*", help="by default all, with the templates")
    copy.add_argument("--missing", action="store_true", help="write only what the folder lacks")
    copy.add_argument("--student", action="store_true", help="leave out the solutions")
    answers = command("answers", help="work out the exercises under one student's parameters")
    answers.add_argument("chapters", nargs="*")
    for each in (run, report, copy, answers):
        each.add_argument(
            "-p",
            "--parameter",
            nargs=2,
            action="append",
            default=[],
            metavar=("NAME", "VALUE"),
            help='a value may be a list, "[a, b]", or a mapping, "{a: 1}"',
        )
    for each in (run, report, answers):
        each.add_argument(
            "--out", type=Path, default="results", metavar="DIR", help="default: %(default)s"
        )

    command("list", help="show the chapters and their parameters").add_argument(
        "chapter", nargs="?"
    )
    names = command("countries", help="show the names and codes that each country is known by")
    names.add_argument("text", nargs="?", default="", help="a part of a name")
    command("data", help="download the open data")
    refresh = command("refresh", help="in a checkout, store current outputs in the notebooks")
    refresh.add_argument("chapters", nargs="*")
    command("refit", help="in a checkout, learn the constants of national_trend again")
    command("renumber", help="in a checkout, number the chapters by their places in _toc.yml")
    return parser
