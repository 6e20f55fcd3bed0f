"""A chapter without its solutions, with one student's own parameters, or as only its answers."""

import ast
from collections.abc import Mapping, Sequence
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from underfive.builder.chapters import Chapter, has_tag
from underfive.core.errors import DataError, format_list, whole_number


def is_worked_answer(cell: NotebookNode) -> bool:
    """Whether a cell is the code of a solution, and not the words that follow it."""
    is_code = cell.cell_type == "code" and not has_tag(cell, "hide-input")
    return is_code and has_tag(cell, "solution")


def for_students(notebook: NotebookNode) -> NotebookNode:
    """A copy with a cell to start from in place of each solution, and none of its prose."""
    notebook = nbformat.from_dict(notebook)
    cells = [c for c in notebook.cells if is_worked_answer(c) or not has_tag(c, "solution")]
    for cell in (cell for cell in cells if has_tag(cell, "solution")):
        start = cell.metadata.get("underfive", {}).get("start", "")
        cell.source = "\n".join(filter(None, [start, "# Your answer"]))
        needs = [tag for tag in cell.metadata.tags if tag.startswith("needs:")]
        cell.update(outputs=[], execution_count=None, metadata={"tags": needs})
    notebook.cells = cells
    return notebook


def shared_parameters(
    chapters: Sequence[Chapter], pairs: Sequence[tuple[str, str]]
) -> dict[str, dict[str, Any]]:
    """For each chapter, those of the typed parameters that it has."""
    known = {chapter.name: chapter.parameters() for chapter in chapters}
    if unknown := [name for name, _ in pairs if not any(name in own for own in known.values())]:
        raise DataError(
            f"No chapter has the parameter {format_list(unknown)}. See `underfive list`."
        )
    values = {c.name: c.parse(pair for pair in pairs if pair[0] in known[c.name]) for c in chapters}
    for own in values.values():
        whole_number("seed", own.get("seed", 0), least=0, most=2**32 - 1)
    return values


def with_defaults(notebook: NotebookNode, values: Mapping[str, Any]) -> NotebookNode:
    """A copy whose parameters cell holds these values. Results made with others are removed."""
    notebook = nbformat.from_dict(notebook)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code" and values):
        cell.update(outputs=[], execution_count=None)
        if has_tag(cell, "parameters"):
            lines = cell.source.split("\n")
            for node in reversed(ast.parse(cell.source).body):
                if (
                    isinstance(node, ast.Assign)
                    and (name := ast.unparse(node.targets[0])) in values
                ):
                    lines[node.lineno - 1 : node.end_lineno] = [f"{name} = {values[name]!r}"]
            cell.source = "\n".join(lines)
    return notebook


def for_marking(notebook: NotebookNode) -> NotebookNode:
    """A copy without the simulation studies, on which no solution depends."""
    notebook = nbformat.from_dict(notebook)
    notebook.cells = [cell for cell in notebook.cells if not has_tag(cell, "study")]
    return notebook


def only_answers(title: str, executed: NotebookNode) -> list[NotebookNode]:
    """A heading, and an executed chapter's exercises and solutions."""
    cells = [c for c in executed.cells if has_tag(c, "exercise") or has_tag(c, "solution")]
    return [new_markdown_cell(f"## {title}"), *cells]
