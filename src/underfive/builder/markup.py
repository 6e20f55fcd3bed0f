"""Notebook outputs and Markdown as HTML, for the book and for the page of a single run."""

import html
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode


def _formula(source: str, options: dict[str, Any]) -> str:
    text = html.escape(source)
    return rf"\[{text}\]" if options["display_mode"] else rf"\({text}\)"


MARKDOWN = (
    MarkdownIt("commonmark", {"html": False})
    .enable("table")
    .use(dollarmath_plugin, renderer=_formula)
    .use(anchors_plugin, max_level=3)
)


def image_html(output: NotebookNode, other: str = "") -> str:
    """An output's image, or another of the same size and description."""
    width = output.metadata.get("image/png", {}).get("width", "")
    picture = other or output.data["image/png"].strip()
    return (
        f'<img class="result-figure" src="data:image/png;base64,{picture}" '
        f'width="{width}" alt="{html.escape(output.data.get("text/plain", ""))}">'
    )


def output_html(output: NotebookNode) -> str:
    """One output as HTML."""
    data = output.get("data", {})
    if "image/png" in data:
        return image_html(output)
    if "text/markdown" in data:
        return MARKDOWN.render(data["text/markdown"])
    if "text/html" in data:
        return data["text/html"]
    return f"<pre>{html.escape(data.get('text/plain', output.get('text', '')))}</pre>"
