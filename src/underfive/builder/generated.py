"""The parts of the book's pages that are generated, each marked there by an HTML comment."""

import re
from collections.abc import Callable, Mapping

from nbformat import NotebookNode

from underfive.builder.chapters import Chapter
from underfive.builder.execute import about, outputs
from underfive.builder.exhibit_list import exhibit_tables
from underfive.builder.markup import image_html
from underfive.datasets import open_data


def fill_in(text: str, known: Mapping[str, Chapter]) -> str:
    """Replace each `<!-- generated: what -->` or `<!-- generated: what chapter -->` in a page."""
    makers: dict[str, Callable[..., str]] = {
        "finding": lambda name: _finding(known[name].read()),
        "figure": lambda name: _first_figure(known[name].read()),
        "parameters": lambda: _parameters(known),
        "data": _open_data,
        "exhibits": lambda: exhibit_tables(known),
    }
    return re.sub(r"<!-- generated: (\w+) ?(\w*) -->", lambda m: makers[m[1]](*m[2].split()), text)


def _finding(notebook: NotebookNode) -> str:
    headline = next(output for output in outputs(notebook) if about(output).get("headline"))
    return " ".join(headline.data["text/markdown"].split())


def _first_figure(notebook: NotebookNode) -> str:
    return image_html(next(o for o in outputs(notebook) if "image/png" in o.get("data", {})))


def _parameters(known: Mapping[str, Chapter]) -> str:
    lines = []
    for name, chapter in known.items():
        needs = " (needs the open data)" if chapter.open_data() else ""
        lines += [
            f"## `{name}`",
            "",
            f"[{chapter.opening()[0]}](../notebooks/{name}.ipynb){needs}",
            "",
        ]
        lines += ["| Parameter | Default | Meaning |", "|---|---|---|"]
        lines += [
            f"| `{key}` | `{p.default!r}` | {_with_code(p.meaning)} |"
            for key, p in chapter.parameters().items()
        ]
        lines.append("")
    return "\n".join(lines)


def _with_code(meaning: str) -> str:
    """Examples are set as code, since prose would curl their quotes."""
    return re.sub(r'\{(?:[^{}]|\{[^{}]*\})*\}|\[[^\]]*\]+|"[^"]*"', r"`\g<0>`", meaning)


def _open_data() -> str:
    files: dict[tuple[str, str], list[str]] = {}
    for name, entry in open_data.registry().items():
        files.setdefault((entry["credit"], entry["terms"]), []).append(
            f"[`{name}`]({entry['url']})"
        )
    rows = [
        f"| {'<br>'.join(names)} | {credit} | {terms} |" for (credit, terms), names in files.items()
    ]
    return "\n".join(["| File | Credit | Terms |", "|---|---|---|", *rows])
