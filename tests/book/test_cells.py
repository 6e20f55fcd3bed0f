"""The visible cells of a chapter are a whole analysis, in short steps and documented names."""

import ast
import re
import statistics

import nbformat
import pytest

import underfive as u5
from underfive.builder.chapters import chapters, has_tag
from underfive.builder.cli import main
from underfive.builder.commands import copy
from underfive.builder.execute import about, outputs
from underfive.datasets.content import ROOT

TAUGHT = [name for name in chapters() if name != "survey_report"]
MAIN = {
    "life_table": "rates",
    "field_surveys": "five_year_extrapolation",
    "pooling": "pool",
    "pooling_nnmr": "separate_rates",
    "small_areas": "smooth_rates",
    "neonatal_check": "neonatal_check",
    "heap_index": "heap_index",
    "heaping_simulation": "parametric_rates",
    "census_imputation": "imputed_rates",
}


def code_of(name):
    """The code cells, apart from parameters and solutions."""
    cells = [cell for cell in chapters()[name].read().cells if cell.cell_type == "code"]
    return [c for c in cells if not has_tag(c, "parameters") and not has_tag(c, "solution")]


def visible(cells):
    return [cell for cell in cells if not has_tag(cell, "hide-input")]


def lines(*cells):
    return sum(bool(line.strip()) for cell in cells for line in cell.source.splitlines())


def shows_result(cell):
    return any(output.output_type == "execute_result" for output in cell.outputs)


def few(name):
    return ["-p", "replicates", "2"] if "replicates" in chapters()[name].parameters() else []


@pytest.mark.parametrize("name", TAUGHT)
def test_a_chapter_shows_a_good_part_of_its_code_in_short_cells(name):
    shown = visible(code_of(name))
    assert lines(*shown) >= 0.15 * lines(*code_of(name))
    assert f"u5.{MAIN[name]}(" in "".join(c.source for c in shown) if name in MAIN else shown


def test_the_book_shows_a_quarter_of_its_code_and_most_cells_end_on_a_result():
    code = [cell for name in TAUGHT for cell in code_of(name)]
    shown = visible(code)
    assert lines(*shown) >= lines(*code) / 4
    assert statistics.median(map(lines, shown)) <= 8
    assert statistics.mean(map(shows_result, shown)) >= 2 / 3


@pytest.mark.parametrize("name", TAUGHT)
def test_visible_cells_use_only_documented_names(name):
    documented = set(re.findall(r":: (underfive\S+)", (ROOT / "book/api.md").read_text("utf-8")))
    cells = visible(c for c in chapters()[name].read().cells if c.cell_type == "code")
    nodes = list(ast.walk(ast.parse("\n".join(cell.source for cell in cells))))
    imported = {"u5": "underfive"} | {
        alias.name: f"{node.module}.{alias.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("underfive")
        for alias in node.names
    }
    modules = {n: path for n, path in imported.items() if path not in documented}
    through = [n for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.value, ast.Name)]
    used = {f"{modules[n.value.id]}.{n.attr}" for n in through if n.value.id in modules}
    assert used <= documented
    assert set(modules) - {"u5"} <= {n.value.id for n in through}


@pytest.mark.parametrize("name", chapters())
def test_no_paragraph_is_over_110_words(name):
    cells = chapters()[name].read().cells
    texts = [cell.source for cell in cells if cell.cell_type == "markdown"]
    texts += [
        o.get("data", {}).get("text/markdown", "") for c in cells for o in c.get("outputs", ())
    ]
    parts = re.split(r"\n\s*\n|\n(?=[-|]|\d\. )", "\n\n".join(texts))
    assert [part[:60] for part in parts if len(part.split()) > 110] == []


@pytest.mark.parametrize("name", chapters())
def test_figures_and_tables_carry_the_books_numbers_in_the_notebook(name):
    number, labels = list(chapters()).index(name) + 1, []
    for cell in chapters()[name].read().cells:
        captions = [
            o
            for o in cell.get("outputs", ())
            if "kind" in o.get("metadata", {}).get("underfive", {})
        ]
        labels += re.findall(r"\*\*Table[ \d.]*\*\*", cell.source)
        labels += [" ".join(o.data["text/markdown"].split()[:2]) for o in captions]
    tables = [label for label in labels if label.startswith("**Table")]
    figures = [label for label in labels if label not in tables]
    for kind, found in (("Table", tables), ("Figure", figures)):
        assert found == [f"**{kind} {number}.{n + 1}.**" for n in range(len(found))]


@pytest.mark.parametrize("name", TAUGHT)
def test_a_solution_is_plain_code_that_ends_on_its_answer(name):
    solutions = [cell for cell in chapters()[name].read().cells if has_tag(cell, "solution")]
    assert solutions and all(map(shows_result, solutions))


@pytest.mark.slow
@pytest.mark.cold
@pytest.mark.parametrize("name", TAUGHT)
def test_the_visible_cells_run_alone_and_so_do_the_students_starts(name, need, tmp_path):
    need(*chapters()[name].all_open_data())
    copy(tmp_path / "course", student=True)
    student = nbformat.read(tmp_path / "course" / f"{name}.ipynb", 4)
    notebook = chapters()[name].read()
    starts = [cell for cell in student.cells if cell.source.endswith("# Your answer")]
    solutions = [cell for cell in notebook.cells if has_tag(cell, "solution")]
    assert len(starts) == len(solutions) and any("=" in cell.source for cell in starts)
    for start in starts:
        start.id += "-start"
    notebook.cells = [
        *visible(c for c in notebook.cells if c not in solutions),
        *starts,
        *solutions,
    ]
    nbformat.write(notebook, tmp_path / "alone.ipynb")
    out = ["--out", str(tmp_path / "results")]
    assert main(["run", str(tmp_path / "alone.ipynb"), *few(name), *out]) == 0


@pytest.mark.slow
def test_a_report_folds_the_code_and_its_raw_results(tmp_path, monkeypatch):
    from bs4 import BeautifulSoup

    monkeypatch.chdir(tmp_path)
    u5.simulate_survey(seed=1, women=3000).women.to_csv("census.csv", index=False)
    assert main(["report", "census.csv"]) == 0
    page = BeautifulSoup(
        (tmp_path / "results/census_imputation.html").read_text("utf-8"), "html.parser"
    )
    parts = page.select(".highlight, table.dataframe")
    assert len(parts) > 10 and all(part.find_parent("details") for part in parts)
    assert page.find("h2").text == "Findings"


def test_no_example_of_the_book_raises_a_question():
    notebooks = {name: chapter.read() for name, chapter in chapters().items()}
    assert not [n for n, book in notebooks.items() for o in outputs(book) if "question" in about(o)]
