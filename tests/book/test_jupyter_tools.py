"""The book under plain Jupyter Book and papermill, and the commands for homework and numbers."""

import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from bs4 import BeautifulSoup

import underfive as u5
from underfive.builder import site
from underfive.builder.chapters import Chapter, as_bytes, chapters, has_tag
from underfive.builder.cli import main
from underfive.builder.renumber import renumber
from underfive.datasets.content import ROOT

METHODS = [n for n, c in chapters().items() if not c.all_open_data() and n != "survey_report"]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def clone(tmp_path):
    for folder in ("book", "notebooks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(ROOT / name, tmp_path)
    return tmp_path


def tool(*words):
    done = subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]


@pytest.mark.slow
def test_plain_jupyter_book_builds_the_book_at_its_addresses(clone):
    (clone / ".venv").mkdir()
    (clone / ".venv/README.md").write_text("[A broken link](nowhere.md)")
    tool("-c", "from jupyter_book.cli.main import main; main()", "build", ".", "-W")
    built = clone / "_build/html"
    page = (built / "pooling.html").read_text("utf-8")
    assert f"Figure {list(chapters()).index('pooling') + 1}.1" in page and "book.css" in page
    assert all((built / f"notebooks/{name}.ipynb").is_file() for name in chapters())
    assert all((built / link).is_file() for link in re.findall(r'href="(tables/[^"]+)"', page))
    assert (built / "tables/life_table_rates.csv").is_file() and (built / "api.html").is_file()


@pytest.mark.slow
def test_plain_papermill_obeys_its_parameters_and_the_tables_can_be_read():
    given = ["-p", "studies", "False", "-p", "regions", "false", "-p", "length", "3"]
    tool("-m", "papermill", chapters()["pooling"].path, "run.ipynb", *given)
    cells = [c for c in nbformat.read("run.ipynb", 4).cells if c.cell_type == "code"]
    left_out = [c for c in cells if has_tag(c, "study") or has_tag(c, "solution")]
    assert left_out and all("was skipped" in output.text for c in left_out for output in c.outputs)
    flags = ["-p", "studies", "false", "-p", "regions", "false", "-p", "length", "3"]
    assert main(["run", "pooling", *flags]) == 0
    theirs, ours = u5.read_results("run.ipynb"), u5.read_results("results/pooling.ipynb")
    assert set(theirs) == set(ours) and all(theirs[name].equals(ours[name]) for name in ours)
    assert any("2012-2014" in set(table.get("period", ())) for table in theirs.values())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b", "is no notebook"),
        ('{"cells": []}', "lacks tables"),
        ('{"cells": [{"outputs": [{"output_type": "error"}]}]}', "stopped at an error"),
    ],
)
def test_a_notebook_with_no_results_is_refused(content, message, tmp_path):
    (tmp_path / "run.ipynb").write_text(content)
    with pytest.raises(u5.DataError, match=message):
        u5.read_results("run.ipynb")


def solutions(notebook, kind):
    return [c for c in notebook.cells if has_tag(c, "solution") and c.cell_type == kind]


@pytest.mark.slow
def test_the_students_edition_has_no_solution_anywhere():
    files, whole = site.render({}, student=True), site.render({})

    def telling(files):
        text = " ".join(content.decode(errors="ignore") for content in files.values())
        answers = [c.source for n in chapters().values() for c in solutions(n.read(), "markdown")]
        plain = [max(re.split(r"[^\w ,]", answer), key=len).strip() for answer in answers]
        return sum(words in text for words in plain if len(words) > 35)

    assert telling(files) == 0 and telling(whole) > 30
    assert not any(b'class="solution"' in content for content in files.values())
    # Only a solution has "halfway", which the index keeps as its stem.
    assert b"halfwai" not in files["searchindex.js"] and b"halfwai" in whole["searchindex.js"]
    assert b"Exercise 3.1" in files["life_table.html"]


def answers_of(path):
    page = BeautifulSoup(path.read_text("utf-8"), "html.parser")
    for code in page.select(".highlight, script, h1"):
        code.extract()
    return re.split(r"Exercise \d+\.\d+\.", page.main.get_text())[1:]


@pytest.mark.slow
def test_each_page_of_answers_is_kept(tmp_path):
    for name in ("pooling_nnmr", "heap_index"):
        assert main(["answers", name, "-p", "seed", "17"]) == 0
    pages = tmp_path.glob("results/**/answers_seed_17.html")
    first, second = map(answers_of, pages)
    assert first != second and min(len(first), len(second)) >= 3


def test_a_students_copy_holds_their_seed_and_no_results_of_another(tmp_path, capsys):
    assert main(["copy", "course", "--student", "-p", "seed", "17"]) == 0
    for name in METHODS:
        copied = Chapter(tmp_path / "course" / f"{name}.ipynb")
        assert copied.parameters()["seed"].default == 17
        assert not any(cell.get("outputs") for cell in copied.read().cells)
        assert not solutions(copied.read(), "markdown")
    assert main(["copy", "other", "-p", "sede", "17"]) == 1 and "sede" in capsys.readouterr().err


def test_the_chapters_have_the_numbers_of_their_places(clone):
    assert renumber(clone) == []


def test_a_new_chapter_renumbers_the_later_ones_and_what_refers_to_them(clone):
    new = nbformat.v4.new_notebook()
    new.cells = [
        nbformat.v4.new_markdown_cell(r"$$x \tag{0.1}$$ Equation 0.1 is not Equation 3.1."),
        nbformat.v4.new_code_cell("show.start(chapter=0)"),
    ]
    (clone / "notebooks/new.ipynb").write_bytes(as_bytes(new))
    toc, line = (clone / "_toc.yml").read_text(), "      - file: notebooks/life_table\n"
    (clone / "_toc.yml").write_text(toc.replace(line, line.replace("life_table", "new") + line))
    assert len(renumber(clone)) == len(chapters()) - 1
    texts = {name: c.path.read_text("utf-8") for name, c in chapters(clone).items()}
    assert r"tag{3.1}$$ Equation 3.1 is not Equation 4.1." in texts["new"]
    assert "Equation 4.1" in texts["validation"]
    assert {*re.findall(r"(?:Figure |Exercise |tag\{|chapter=)(\d+)", texts["life_table"])} == {"4"}
    (clone / "_toc.yml").write_text(toc)
    renumber(clone)
    for name, chapter in chapters().items():
        assert chapters(clone)[name].read() == chapter.read()
