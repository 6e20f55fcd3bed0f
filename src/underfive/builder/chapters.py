"""The chapters: their notebooks, their parameters, and the open data that they need."""

import ast
import difflib
import json
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from underfive.core.errors import DataError, format_list
from underfive.datasets.content import ROOT

if TYPE_CHECKING:
    from nbformat import NotebookNode

# These take a path, a list of paths, or a mapping of names to paths.
_SURVEY_FILES = ("files", "donors")
_WORDS = {"true": True, "false": False, "none": None, "null": None}


@dataclass(frozen=True)
class Parameter:
    """One assignment of a chapter's parameters cell, and the comment above it."""

    default: Any
    meaning: str


@dataclass(frozen=True)
class Chapter:
    """A chapter's notebook."""

    path: Path

    @property
    def name(self) -> str:
        """The name by which it is run."""
        return self.path.stem

    def read(self) -> "NotebookNode":
        """The notebook, with the outputs that were saved in it."""
        import nbformat

        return self._parsed(lambda text: nbformat.reads(text, 4), nbformat.ValidationError)

    def _parsed(self, parse: Callable[[str], Any], fault: type[Exception] = ValueError) -> Any:
        try:
            return parse(self.path.read_text("utf-8-sig"))
        except (ValueError, KeyError, TypeError, fault) as error:
            raise DataError(
                f"{self.path.name} is not a notebook. Save it from JupyterLab."
            ) from error

    def _first(self, wanted: Callable[[Any], bool]) -> str:
        """A cell's text, found without nbformat, which is slow to load."""
        cells = self._parsed(lambda text: json.loads(text)["cells"])
        return next(("".join(cell["source"]) for cell in cells if wanted(cell)), "")

    def opening(self) -> tuple[str, str]:
        """The title and the first paragraph."""
        text = self._first(lambda cell: cell["cell_type"] == "markdown") or self.name
        title, _, rest = text.partition("\n\n")
        return title.lstrip("# "), " ".join(rest.partition("\n\n")[0].split())

    def open_data(self, which: str = "open_data") -> list[str]:
        """The open files without which it cannot run; or, as "newer_data", some of its cells."""
        metadata = self._parsed(lambda text: json.loads(text)["metadata"])
        return list(metadata.get("underfive", {}).get(which, []))

    def all_open_data(self) -> list[str]:
        """Every open file that it uses."""
        return self.open_data() + self.open_data("newer_data")

    def parameters(self) -> dict[str, Parameter]:
        """The parameters, in their order."""
        source = self._first(lambda cell: has_tag(cell, "parameters"))
        lines, found, done = source.split("\n"), {}, 0
        for node in ast.parse(source).body:
            comment = " ".join(line.lstrip("# ") for line in lines[done : node.lineno - 1]).strip()
            done = node.end_lineno or node.lineno
            if isinstance(node, ast.Assign):
                try:
                    default = ast.literal_eval(node.value)
                except ValueError:
                    default = None
                found[ast.unparse(node.targets[0])] = Parameter(default, comment)
        return found

    def parse(self, pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
        """Check and convert parameters as they were typed on the command line."""
        known, values = self.parameters(), {}
        for name, text in pairs:
            if name not in known:
                raise DataError(
                    f"{self.name} has no parameter {name}.{_hint(name, known)} "
                    f"Its parameters are {format_list(known, 40)}."
                )
            values[name] = convert(name, text, known[name].default)
        return values


def with_survey_names(parameters: dict[str, Any]) -> dict[str, Any]:
    """Surveys whose files have one name, as MICS's do, would go by their paths. Number them."""
    for key in filter(lambda key: isinstance(parameters.get(key), list), _SURVEY_FILES):
        paths = list(map(str, parameters[key]))
        if len({Path(path).name for path in paths}) < len(set(paths)) == len(paths):
            names = {path: f"{Path(path).name} ({n})" for n, path in enumerate(paths, start=1)}
            return _renamed(parameters, names) | {key: {names[path]: path for path in paths}}
    return parameters


def _renamed(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {_renamed(key, names): _renamed(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, names) for item in value]
    return names.get(value, value)


def has_tag(cell: Any, tag: str) -> bool:
    """Whether a cell carries a tag."""
    return tag in cell["metadata"].get("tags", ())


def is_folded(cell: Any) -> bool:
    """Whether a cell only formats, or computes an answer that is to come before any code."""
    return has_tag(cell, "hide-input") or has_tag(cell, "folded")


def contents(root: Path = ROOT) -> dict[str, list[str]]:
    """The names of the book's pages, by part."""
    toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    return {
        part["caption"]: [page["file"].rpartition("/")[2] for page in part["chapters"]]
        for part in toc["parts"]
    }


def chapters(root: Path = ROOT) -> dict[str, Chapter]:
    """The book's chapters, in the order of its table of contents."""
    names = [name for part in contents(root).values() for name in part]
    paths = [root / "notebooks" / f"{name}.ipynb" for name in names]
    return {path.stem: Chapter(path) for path in paths if path.is_file()}


def find_chapter(name: str) -> Chapter:
    """A chapter of the book by its name, or an edited copy by its path."""
    if name.endswith(".ipynb") and Path(name).is_file():
        return Chapter(Path(name))
    known = chapters()
    if name not in known:
        raise DataError(
            f"There is no chapter {name}.{_hint(name, known)} The chapters are "
            f"{format_list(known, 40)}."
        )
    return known[name]


def listing(name: str | None = None) -> str:
    """The chapters, or one of them, with their parameters."""
    lines = []
    for chapter in [find_chapter(name)] if name else chapters().values():
        needs = " (needs `underfive data`)" if chapter.open_data() else ""
        lines.append(f"{chapter.name}: {chapter.opening()[0]}{needs}")
        for key, parameter in chapter.parameters().items():
            lines.append(f"  {key} = {json.dumps(parameter.default)}")
            lines.append(textwrap.indent(textwrap.fill(parameter.meaning, 90), " " * 6))
        lines.append("")
    return "\n".join(lines)


def _hint(name: str, known: Iterable[str]) -> str:
    return "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))


def convert(name: str, text: str, default: Any) -> Any:
    """A parameter as it was typed, as a value of its default's kind."""
    # Unlike pathlib, os.path does not raise for a very long value.
    if os.path.isfile(text) or (isinstance(default, str) and not text.startswith("{")):  # noqa: PTH113
        return [text] if isinstance(default, list) else text
    try:
        # The base loader leaves every word as text, so that "2008-06-15" and "no" stay as typed.
        value = _typed(yaml.load(text, yaml.BaseLoader) if text.startswith(("[", "{")) else text)
    except yaml.YAMLError as error:
        raise DataError(
            f'The value of {name} cannot be read. Write a list as "[a, b]" and a mapping as '
            '"{a: 1, b: 2}", with a space after each colon. Put single quotes around a name '
            "that has a comma, a colon or a question mark."
        ) from error
    if isinstance(default, list) and not isinstance(value, list | dict):
        return [value]
    kinds = {bool: "true or false", int: "a number", float: "a number", dict: "a mapping"}
    if name in _SURVEY_FILES or (name, value) == ("screen", "paper"):
        return value
    if type(default) in kinds and kinds.get(type(value)) != kinds[type(default)]:
        raise DataError(f"{name} must be {kinds[type(default)]}, like {default!r}, not {text!r}.")
    return value


def _typed(value: Any) -> Any:
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if re.fullmatch(r"-?(0|[1-9][\d_]*)", value):
        return int(value)
    if re.fullmatch(r"-?(\d*\.\d+|\d+(?=e))(e[+-]?\d+)?", value):
        return float(value)
    return _WORDS.get(value.lower(), value)


def as_bytes(notebook: "NotebookNode") -> bytes:
    """A notebook as its file."""
    import nbformat

    return (nbformat.writes(notebook) + "\n").encode()
