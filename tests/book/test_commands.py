import gc
import hashlib
import http.server
import re
import shutil
import subprocess
import sys
import threading
import warnings
from functools import partial
from pathlib import Path

import layouts
import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import underfive as u5
from underfive.builder import cache, execute, site
from underfive.builder.chapters import Chapter, chapters
from underfive.builder.cli import main
from underfive.builder.publish import publish
from underfive.datasets import open_data
from underfive.datasets.content import ROOT


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("underfive.datasets.download._RETRIES", 0)
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")


def tiny_chapter(path, code):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(
        new_notebook(cells=[new_markdown_cell("# Tiny"), new_code_cell(code)], metadata=kernel),
        path,
    )
    return Chapter(path)


def test_bad_input_gives_a_message_and_leaves_earlier_output(tmp_path, small, capsys):
    publish({"life_table.html": b"earlier"}, tmp_path / "results", "life_table")
    layouts.dhs(small).drop(columns="b3").to_csv("births.csv", index=False)
    assert main(["run", "life_table", "-p", "births", "births.csv"]) == 1
    message = capsys.readouterr().err
    assert (
        "no column for the month of birth" in message
        and "-p columns" in message
        and "Traceback" not in message
    )
    assert (tmp_path / "results" / "life_table.html").read_bytes() == b"earlier"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["life_table", "-p", "birth", "x"], "Did you mean births?"),
        (["lifetable"], "Did you mean life_table?"),
        (["life_table", "-p", "years", "five"], "must be a number"),
    ],
)
def test_a_wrong_name_or_value_is_refused_before_anything_runs(arguments, message, capsys):
    assert main(["run", *arguments]) == 1 and message in capsys.readouterr().err


def test_list_shows_every_parameter(capsys):
    assert main(["list"]) == 0
    listing = capsys.readouterr().out
    assert all(
        f"  {name} = " in listing
        for chapter in chapters().values()
        for name in chapter.parameters()
    )


@pytest.mark.slow
def test_student_copies_have_no_solutions_still_run_and_are_never_overwritten(tmp_path, capsys):
    assert main(["copy", "course", "--student"]) == 0
    path = tmp_path / "course" / "heap_index.ipynb"
    assert path.read_text("utf-8").count(
        "# Your answer"
    ) == 3 and "60 / 17.5" not in path.read_text("utf-8")
    assert main(["run", str(path), "-p", "studies", "false"]) == 0
    path.write_text("my work")
    assert main(["copy", "course"]) == 1 and path.read_text() == "my work"
    assert "Nothing was written" in capsys.readouterr().err


@pytest.mark.parametrize("locked", ["a.csv", "stale.csv", "page.html"])
def test_a_file_that_is_open_elsewhere_leaves_all_the_old_results(locked, tmp_path, monkeypatch):
    folder, replace = tmp_path / "results", Path.replace
    publish(dict.fromkeys(["page.html", "a.csv", "stale.csv"], b"old"), folder, "run")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}

    def as_on_windows(source, target):
        if folder / locked in (source, target):
            raise PermissionError(13, "in use")
        return replace(source, target)

    new = dict.fromkeys(["page.html", "a.csv", "b.csv"], b"new")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        with pytest.raises(u5.DataError, match=f"{locked} cannot be replaced.*close it"):
            publish(new, folder, "run")
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before
    publish(new, folder, "run")
    assert {path.name: path.read_bytes() for path in folder.glob("[!.]*")} == new
    (tmp_path / "usual").touch()
    assert (folder / "a.csv").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_listing_the_chapters_loads_no_heavy_library():
    code = "import sys; from underfive.builder.cli import main; main(['list']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, check=True
    ).stdout.split()
    assert b"yaml" in loaded and not {b"pandas", b"nbformat", b"scipy"} & set(loaded)


def test_a_copy_has_a_start_page_that_links_the_notebooks_in_order(tmp_path):
    assert main(["copy", "course"]) == 0
    start = min((tmp_path / "course").glob("*.ipynb"))
    assert re.findall(r"\((\w+)\.ipynb\)", Chapter(start).read().cells[0].source) == list(
        chapters()
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--pdf"], "apt install chromium"),
        (["--repository", "https://me:secret@example.org/a"], "no password"),
    ],
)
def test_a_build_that_cannot_finish_says_so_before_it_starts(flags, message, monkeypatch, capsys):
    monkeypatch.setenv("UNDERFIVE_CHROMIUM", "no-such-browser")
    assert main(["build", *flags]) == 1 and message in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.cold
def test_only_changed_chapters_are_executed_again(tmp_path):
    code = "print(open('runs', 'a').write('x'))"
    for source, runs in ((code, "x"), (code, "x"), (code + " ", "xx")):
        execute.execute_all([tiny_chapter(tmp_path / "tiny.ipynb", source)])
        assert (tmp_path / "runs").read_text() == runs


def test_an_edit_to_a_command_runs_no_chapter_again(monkeypatch):
    before, read = cache.results_digest(), Path.read_bytes
    for name, same in (("cli.py", True), ("commands.py", True), ("rates.py", False)):
        monkeypatch.setattr(Path, "read_bytes", lambda p, n=name: b"" if p.name == n else read(p))
        assert (cache.results_digest() == before) == same


def test_flags_come_from_the_options_of_an_error_and_not_from_its_words(tmp_path, capsys):
    raised = "import underfive as u5\nraise u5.DataError('a label: where=x', options=['encoding'])"
    chapter = tiny_chapter(tmp_path / "tiny.ipynb", raised)
    notebook = chapter.read()
    notebook.cells.insert(1, new_code_cell("reading = {}", metadata={"tags": ["parameters"]}))
    nbformat.write(notebook, chapter.path)
    assert main(["run", "tiny.ipynb"]) == 1
    assert re.findall(r"-p .*", capsys.readouterr().err) == ['-p reading "{encoding: cp1251}"']


@pytest.mark.slow
@pytest.mark.cold
def test_a_failed_chapter_names_itself_and_leaves_the_last_book(tmp_path, monkeypatch, capsys):
    publish({"index.html": b"last good"}, tmp_path / "site", "book")
    monkeypatch.setattr(
        site, "chapters", lambda: {"tiny": tiny_chapter(tmp_path / "tiny.ipynb", "1 / 0")}
    )
    assert main(["build", "--out", "site"]) == 1
    assert "tiny stopped at code cell 1. ZeroDivisionError" in capsys.readouterr().err
    assert (tmp_path / "site" / "index.html").read_bytes() == b"last good"


@pytest.mark.slow
def test_nbval_fails_when_the_estimator_changes(tmp_path):
    notebook = chapters()["life_table"].read()
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    notebook.cells = code[
        : next(n for n, cell in enumerate(code) if "u5.rates(" in cell.source) + 1
    ]
    nbformat.write(notebook, "same.ipynb")
    notebook.cells[
        1
    ].source += (
        "\nfrom underfive.direct import methods\nmethods._halves = lambda m, s: 2 * (m > s[1])"
    )
    nbformat.write(notebook, "changed.ipynb")
    shutil.copy(ROOT / "conftest.py", tmp_path)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-rf", "."],
        capture_output=True,
        text=True,
    )
    failed = [line for line in done.stdout.splitlines() if line.startswith("FAILED")]
    assert (
        failed
        and all("changed.ipynb" in line for line in failed)
        and "mismatch 'text/" in done.stdout
    )


def test_open_data_are_downloaded_and_checked(tmp_path, monkeypatch, capsys):
    (tmp_path / "served.txt").write_text("content")
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        entry = {
            "url": f"http://127.0.0.1:{server.server_port}/served.txt",
            "sha256": hashlib.sha256(b"content").hexdigest(),
        }
        monkeypatch.setattr(
            open_data, "registry", lambda: {"good": entry, "bad": entry | {"sha256": "0" * 64}}
        )
        monkeypatch.setenv("UNDERFIVE_DATA", str(tmp_path / "raw"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        status = main(["data"])
        server.shutdown()
    assert status == 1 and "bad (wrong checksum)" in capsys.readouterr().err
    assert open_data.path("good").read_text() == "content"
    with pytest.raises(u5.DataError, match="underfive data"):
        open_data.path("bad")


def test_every_export_is_on_the_reference_page():
    page = (ROOT / "book" / "api.md").read_text("utf-8")
    assert [name for name in u5.__all__ if f":: underfive.{name}\n" not in page] == []


def contents(folder):
    return {p.name: p.read_bytes() for p in folder.glob("[!.]*") if p.is_file()}


@pytest.mark.parametrize("why", ["another run", "an edit", "a record with no checksums"])
def test_an_earlier_run_is_moved_whole(why, tmp_path, capsys):
    publish({"a.html": b"1", "a.csv": b"1"}, tmp_path, "a", "first")
    publish({"b.html": b"b"}, tmp_path, "b", "other")
    (tmp_path / "reading.xlsx").write_bytes(b"mine")
    if why == "an edit":
        (tmp_path / "a.csv").write_bytes(b"1, and my note")
    elif why != "another run":
        (tmp_path / ".underfive-a").write_text("a.csv\na.html")
    before = contents(tmp_path)
    publish({"a.html": b"2"}, tmp_path, "a", "second" if why == "another run" else "first")
    (place,) = (tmp_path / "earlier").iterdir()
    assert contents(place) == {name: before[name] for name in ("a.html", "a.csv")}
    assert contents(tmp_path) == {"a.html": b"2", "b.html": b"b", "reading.xlsx": b"mine"}
    assert str(place) in capsys.readouterr().err


def test_an_earlier_result_that_is_given_as_input_stays(tmp_path):
    publish({"a.html": b"1", "a.csv": b"1"}, tmp_path, "a", "first")
    with pytest.raises(u5.DataError, match="this run's input"):
        publish({"a.csv": b"2"}, tmp_path, "a", "second", [tmp_path / "a.csv"])
    publish({"a.html": b"2"}, tmp_path, "a", "second", [tmp_path / "a.csv"])
    assert contents(tmp_path) == {"a.html": b"2", "a.csv": b"1"}


@pytest.mark.slow
def test_only_an_unedited_run_of_the_same_thing_is_replaced(tmp_path):
    for deaths, kept in ((200, 0), (200, 0), (150, 1)):
        Path("a.csv").write_text(f"area,living,deaths\nHill,6000,{deaths}\n")
        assert main(["report", "a.csv"]) == 0
        assert len(list(tmp_path.glob("results/earlier/*/field_surveys.html"))) == kept


@pytest.mark.slow
@pytest.mark.cold
def test_a_run_leaves_no_event_loop_open_and_draws_no_bar_in_a_log(tmp_path, capsys):
    chapter = tiny_chapter(tmp_path / "tiny.ipynb", "1")
    assert main(["run", str(chapter.path)]) == 0
    with warnings.catch_warnings(record=True, action="always") as caught:
        execute.execute_all([chapter])
        assert main(["run", str(chapter.path)]) == 0
        gc.collect()
    assert not [one for one in caught if "event loop" in str(one.message)]
    assert capsys.readouterr().err == ""
