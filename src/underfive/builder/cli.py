"""The `underfive` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from underfive.builder import choose, commands, site
from underfive.errors import BookError, DataError
from underfive.read import open_data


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
    match options.command:
        case "build":
            page = site.build(options.out, options.force, options.pdf, options.repository)
            return f"The book is at {page.resolve()}"
        case "run" | "report":
            if options.command == "run":
                page, *others = commands.run(options.chapter, options.parameter, options.out)
            else:
                page, *others = choose.report(options.files, options.parameter, options.out)
            return "\n".join(
                [*(f"Wrote {path}" for path in others), f"The page is at {page.resolve()}"]
            )
        case "list":
            return commands.listing(options.chapter)
        case "copy":
            commands.copy(options.folder, options.student)
            return f"The notebooks are in {options.folder.resolve()}"
        case "data":
            return f"The open data are in {open_data.download()}"
        case _:
            commands.refresh(options.chapters)
            return "The notebooks hold their current outputs."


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
    build.add_argument(
        "--repository", default="", metavar="URL", help="its public address, for links to Binder"
    )

    run = command("run", help="run one chapter: a page, a notebook and its tables as CSV")
    run.add_argument("chapter", help="a chapter's name, or the path of an edited notebook")
    report = command(
        "report", help="pick the chapter for your files, and run it without its studies"
    )
    report.add_argument("files", nargs="+", metavar="FILE", help="births, a census or a field file")
    for each in (run, report):
        each.add_argument(
            "-p",
            "--parameter",
            nargs=2,
            action="append",
            default=[],
            metavar=("NAME", "VALUE"),
            help='a value may be a list, "[a, b]", or a mapping, "{a: 1}"',
        )
        each.add_argument(
            "--out", type=Path, default="results", metavar="DIR", help="default: %(default)s"
        )

    command("list", help="show the chapters and their parameters").add_argument(
        "chapter", nargs="?"
    )
    copy = command("copy", help="write editable notebooks and input templates to a folder")
    copy.add_argument("folder", type=Path, metavar="DIR")
    copy.add_argument("--student", action="store_true", help="leave out the solutions")
    command("data", help="download the open data")
    refresh = command("refresh", help="in a checkout, store current outputs in the notebooks")
    refresh.add_argument("chapters", nargs="*")
    return parser
