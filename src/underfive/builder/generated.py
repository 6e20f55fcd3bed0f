"""The parts of the book's pages that are generated, each marked there by an HTML comment."""

import re
from collections.abc import Mapping

from nbformat import NotebookNode

from underfive.builder.chapters import chapters
from underfive.builder.execute import about, outputs
from underfive.read import open_data


def fill_in(text: str, notebooks: Mapping[str, NotebookNode]) -> str:
    """Replace each `<!-- generated: name -->` in a page."""
    makers = {
        "findings": lambda: _findings(notebooks),
        "parameters": _parameters,
        "open data": _open_data,
    }
    return re.sub(r"<!-- generated: ([a-z ]+) -->", lambda mark: makers[mark[1]](), text)


def _findings(notebooks: Mapping[str, NotebookNode]) -> str:
    return "\n".join(
        f"- {' '.join(output.data['text/markdown'].split())} "
        f"[{chapters()[name].opening()[0]}]({name}.ipynb)"
        for name, notebook in notebooks.items()
        for output in outputs(notebook)
        if about(output).get("headline")
    )


def _parameters() -> str:
    lines = []
    for name, chapter in chapters().items():
        needs = " It needs the open data." if chapter.open_data() else ""
        lines += [f"## `{name}`", "", f"[{chapter.opening()[0]}]({name}.ipynb).{needs}", ""]
        lines += ["| Parameter | Default | Meaning |", "|---|---|---|"]
        lines += [
            f"| `{key}` | `{p.default!r}` | {p.meaning} |"
            for key, p in chapter.parameters().items()
        ]
        lines.append("")
    return "\n".join(lines)


def _open_data() -> str:
    files: dict[tuple[str, str], list[str]] = {}
    for name, entry in open_data.registry().items():
        files.setdefault((entry["credit"], entry["terms"]), []).append(
            f"[`{name}`]({entry['url']})"
        )
    rows = [
        f"| {', '.join(names)} | {credit} | {terms} |" for (credit, terms), names in files.items()
    ]
    return "\n".join(["| File | Credit | Terms |", "|---|---|---|", *rows])
