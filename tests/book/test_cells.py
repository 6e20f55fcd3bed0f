"""The visible cells of a chapter are a whole analysis, to be read aloud, in documented names."""

import ast
import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell

import underfive as u5
from underfive.builder.chapters import chapters, has_tag
from underfive.builder.cli import main
from underfive.builder.commands import copy
from underfive.builder.execute import about, outputs
from underfive.builder.homework import is_worked_answer
from underfive.datasets.content import ROOT

TAUGHT = [name for name in chapters() if name != "survey_report"]
# What a hidden cell may use: these draw, word a result, give printed values, or check parameters.
FORMATTING = tuple(
    f"underfive.{name}"
    for name in (
        *("book.show", "book.plots", "book.maps", "book.sheets", "book.field.show_analysis"),
        *("book.inputs.unused", "book.inputs.only_", "book.inputs.describe", "core.errors"),
        *(
            "book.country_page",
            "book.exhibits",
            "book.factors.children_at",
            "book.factors.named_rows",
            "datasets.published",
            "book.atlas",
            "book.answer.show_answer",
            "simulate.study.stacked",
        ),
    )
)


def code_of(name):
    """The code cells, apart from parameters and solutions."""
    cells = [cell for cell in chapters()[name].read().cells if cell.cell_type == "code"]
    return [c for c in cells if not has_tag(c, "parameters") and not has_tag(c, "solution")]


def visible(cells):
    return [cell for cell in cells if not has_tag(cell, "hide-input")]


def few(name):
    return ["-p", "replicates", "2"] if "replicates" in chapters()[name].parameters() else []


def in_sight(name):
    """The code that a student reads: the visible cells and the solutions."""
    return visible(c for c in chapters()[name].read().cells if c.cell_type == "code")


def imports(cells):
    """The full path of each name that the cells import from the package."""
    nodes = ast.walk(ast.parse("\n".join(cell.source for cell in cells)))
    return {"u5": "underfive"} | {
        alias.asname or alias.name: f"{node.module}.{alias.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("underfive")
        for alias in node.names
    }


def computing_in_hidden_cells(cells):
    """Uses of the package's functions, other than those that format, and of the chapter's own."""
    shown = [n for cell in visible(cells) for n in ast.parse(cell.source).body]
    paths = imports(cells)

    def computes(node):
        through = {p.value: f".{p.attr}" for p in ast.walk(node) if isinstance(p, ast.Attribute)}
        for part in ast.walk(node):
            called = getattr(getattr(part, "func", None), "attr", "")
            if called in ("simulate", "fit", "truth"):
                yield called
            if isinstance(part, ast.Name) and part.id in paths:
                path = paths[part.id] + through.get(part, "")
                if not (path.startswith(FORMATTING) or any(map(str.isupper, path.split(".")))):
                    yield path

    paths |= {n.name: n.name for n in shown if isinstance(n, ast.FunctionDef) and any(computes(n))}
    hidden = [cell for cell in cells if has_tag(cell, "hide-input")]
    return {use for cell in hidden for use in computes(ast.parse(cell.source))}


@pytest.mark.parametrize("name", TAUGHT)
def test_a_hidden_cell_only_formats(name):
    assert computing_in_hidden_cells(code_of(name)) == set()


@pytest.mark.parametrize("hidden", ["u5.rates(births, years)", "list(map(mine, [1]))", "heap(b)"])
def test_an_estimate_in_a_hidden_cell_would_be_noticed(hidden):
    shown = "from underfive.simulate.misreporting import heap\ndef mine(x): return u5.rates(x)"
    cells = [new_code_cell(shown), new_code_cell(hidden, metadata={"tags": ["hide-input"]})]
    assert computing_in_hidden_cells(cells)


@pytest.mark.parametrize("name", chapters())
def test_a_cells_first_line_tells_the_kernel_what_its_tags_say(name):
    for cell in (c for c in chapters()[name].read().cells if c.cell_type == "code"):
        assert cell.source.startswith("# Solution\n") == has_tag(cell, "solution")
        is_study = has_tag(cell, "study") and not has_tag(cell, "solution")
        assert cell.source.startswith("# Study\n") == is_study


@pytest.mark.parametrize("name", TAUGHT)
def test_visible_cells_use_only_documented_names(name):
    documented = set(re.findall(r":: (underfive\S+)", (ROOT / "book/api.md").read_text("utf-8")))
    nodes = list(ast.walk(ast.parse("\n".join(cell.source for cell in in_sight(name)))))
    imported = imports(in_sight(name))
    modules = {n: path for n, path in imported.items() if path not in documented}
    through = [n for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.value, ast.Name)]
    used = {f"{modules[n.value.id]}.{n.attr}" for n in through if n.value.id in modules}
    assert used <= documented
    assert set(modules) - {"u5"} <= {n.value.id for n in through}


@pytest.mark.parametrize("name", chapters())
def test_figures_and_tables_carry_the_books_numbers_in_the_notebook(name):
    number, labels = list(chapters()).index(name) + 1, []
    for cell in chapters()[name].read().cells:
        captions = [
            o
            for o in cell.get("outputs", ())
            if "kind" in about(o) and "unnumbered" not in about(o)
        ]
        labels += re.findall(r"\*\*Table[ \d.]*\*\*", cell.source)
        labels += [" ".join(o.data["text/markdown"].split()[:2]) for o in captions]
    tables = [label for label in labels if label.startswith("**Table")]
    figures = [label for label in labels if label not in tables]
    for kind, found in (("Table", tables), ("Figure", figures)):
        assert found == [f"**{kind} {number}.{n + 1}.**" for n in range(len(found))]


@pytest.mark.parametrize("name", TAUGHT)
def test_a_figure_that_is_drawn_in_sight_is_saved_under_its_name(name):
    notes = [about(output) for output in outputs(chapters()[name].read())]
    named = {f"{note['name']}.png" for note in notes if "alt" in note and note["name"]}
    assert named <= {note.get("file") for note in notes}


def test_every_equation_and_exercise_that_is_referred_to_exists():
    text = "\n".join(
        cell.source for chapter in chapters().values() for cell in chapter.read().cells
    )
    labels = {f"Equation {number}" for number in re.findall(r"\\tag\{(.*?)\}", text)}
    labels |= set(re.findall(r"\*\*(Exercise \d+\.\d+)", text))
    assert set(re.findall(r"(?:Equation|Exercise) \d+\.\d+", text)) - labels == set()


def solved(notebook):
    cells = [c for c in notebook.cells if is_worked_answer(c)]
    return [[o.get("data", {}).get("text/plain", o.get("text")) for o in c.outputs] for c in cells]


@pytest.mark.slow
@pytest.mark.cold
@pytest.mark.parametrize("name", TAUGHT)
def test_the_visible_cells_run_alone_and_two_answers_follow_a_students_seed(name, need, tmp_path):
    need(*chapters()[name].all_open_data())
    copy(tmp_path / "course", student=True)
    student = nbformat.read(tmp_path / "course" / f"{name}.ipynb", 4)
    notebook = chapters()[name].read()
    starts = [cell for cell in student.cells if cell.source.endswith("# Your answer")]
    solutions = [c for c in notebook.cells if is_worked_answer(c)]
    assert len(starts) == len(solutions)
    assert not solutions or any("=" in cell.source for cell in starts)
    for start in starts:
        start.id += "-start"
    notebook.cells = [
        *visible(c for c in notebook.cells if c not in solutions),
        *starts,
        *solutions,
    ]
    nbformat.write(notebook, tmp_path / "alone.ipynb")
    out = ["--out", str(tmp_path / "results")]
    is_seeded = "seed" in chapters()[name].parameters() and not chapters()[name].open_data()
    seed = ["-p", "seed", "17"] if is_seeded and solutions else []
    assert main(["run", str(tmp_path / "alone.ipynb"), *few(name), *seed, *out]) == 0
    if seed:
        own = solved(nbformat.read(tmp_path / "results/alone.ipynb", 4))[-len(solutions) :]
        assert sum(a != b for a, b in zip(own, solved(chapters()[name].read()), strict=True)) >= 2


@pytest.mark.slow
def test_a_report_folds_the_code_and_no_number(tmp_path, monkeypatch):
    from bs4 import BeautifulSoup

    monkeypatch.chdir(tmp_path)
    u5.simulate_survey(seed=1, women=3000).women.to_csv("census.csv", index=False)
    assert main(["report", "census.csv"]) == 0
    page = BeautifulSoup((tmp_path / "results/brass.html").read_text("utf-8"), "html.parser")
    code, results = page.select(".highlight"), page.select("table:not(.account *, .provenance *)")
    assert len(code) > 2 and all(part.find_parent("details") for part in code)
    assert len(results) > 1 and not any(table.find_parent("details") for table in results)
    assert page.find("h2").text == "Findings"


def test_no_example_of_the_book_raises_a_question():
    notebooks = {name: chapter.read() for name, chapter in chapters().items()}
    assert not [n for n, book in notebooks.items() for o in outputs(book) if "question" in about(o)]
