"""Poor lines, full disks, Ctrl-C and killed runs; and what a page that is passed on gives away."""

import hashlib
import http.server
import os
import re
import signal
import ssl
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest
import requests

import underfive as u5
from underfive.builder.chapters import chapters, with_survey_names
from underfive.builder.cli import main
from underfive.datasets import download
from underfive.files.writing import temporary_folder, write_all

BODY = b"made up\n" * 100


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)


def fetch(faults, folder):
    """Serve the files named in `faults`, each after those faults. Return the requests made."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path[1:])
            if (
                fault := next(iter(faults[asked[-1]][asked.count(asked[-1]) - 1 :]), 200)
            ) != "hang up":
                self.send_response(200 if fault == "cut" else fault)
                if fault == 429:
                    self.send_header("Retry-After", "120")
                self.send_header("Content-Length", str(len(BODY)))
                self.end_headers()
                self.wfile.write(BODY[:9] if fault == "cut" else BODY)

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url, digest = f"http://127.0.0.1:{server.server_port}/", hashlib.sha256(BODY).hexdigest()
        try:
            download.download_all({n: {"url": url + n, "sha256": digest} for n in faults}, folder)
        finally:
            server.shutdown()
    return asked


def test_passing_faults_are_tried_again_and_the_files_can_be_shared(tmp_path):
    assert fetch({"a": ["hang up", 503], "b": ["cut"], "c": []}, tmp_path) == list("aaabbc")
    (tmp_path / "usual").touch()
    assert (tmp_path / "a").read_bytes() == BODY
    assert (tmp_path / "a").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_every_missing_file_is_listed_with_its_reason(tmp_path):
    faults = {name: [404] for name in "abcdef"} | {"g": ["hang up"] * 9, "h": []}
    with pytest.raises(
        u5.DataError, match=r"(?s)f \(the server answered 404.*g \(the server was not"
    ):
        fetch(faults, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["h"]


def test_a_server_that_asks_us_to_wait_is_left_alone(tmp_path):
    with pytest.raises(u5.DataError, match=r"(?s)b \(.*429: wait 120 seconds.*c \(.*wait 120"):
        fetch({"a": [], "b": [429], "c": []}, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_a_certificates_failure_is_called_that(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise requests.exceptions.SSLError from ssl.SSLCertVerificationError()

    monkeypatch.setattr(requests, "get", refuse)
    with pytest.raises(u5.DataError, match="certificate is not trusted"):
        fetch({"a": []}, tmp_path)


@pytest.mark.parametrize(
    "name", [n for n, chapter in chapters().items() if chapter.all_open_data()]
)
def test_a_chapter_that_needs_the_open_data_names_the_command(name):
    assert any("`underfive data`" in cell.source for cell in chapters()[name].read().cells)


def test_a_workbook_that_is_open_in_excel_stays_whole(tmp_path, monkeypatch, capsys):
    Path("a.csv").write_text("Kata,Watoto,Vifo\nHill,6000,150\n")
    Path("b.csv").write_text("Mtaa,Watoto\nHill,6000\n")
    assert main(["report", "a.csv"]) == 1
    before, replace = Path("results/reading.xlsx").read_bytes(), Path.replace

    def as_on_windows(source, target):
        if source.name == "reading.xlsx":
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert main(["report", "b.csv"]) == 1 and "as in Excel, close it" in capsys.readouterr().err
    assert Path("results/reading.xlsx").read_bytes() == before


def test_an_unwritable_folder_is_reported_before_the_run(monkeypatch, capsys):
    mkdir = Path.mkdir

    def denied(path, *given, **more):
        if path.name.startswith(".unfinished"):
            raise PermissionError(13, "Permission denied")
        mkdir(path, *given, **more)

    monkeypatch.setattr(Path, "mkdir", denied)
    assert main(["run", "life_table"]) == 1
    assert capsys.readouterr().err.startswith("underfive: Nothing can be written")


def test_the_leftovers_of_a_killed_run_are_cleared_and_a_running_ones_are_not(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for name in (".unfinished-old", "underfive-tmp-old", "underfive-tmp-new", "underfive-mine"):
        Path(name).mkdir()
        Path(name, "file").touch()
        os.utime(name, None if name.endswith("new") else (0, 0))
    write_all({"a": b""}, tmp_path)
    temporary_folder().cleanup()
    assert {path.name for path in tmp_path.iterdir()} == {
        "a",
        "underfive-tmp-new",
        "underfive-mine",
    }


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="Windows has no such signal")
@pytest.mark.parametrize(
    ("command", "started"), [("run pooling", r" [1-9]\d*/"), ("build --force", "started")]
)
def test_ctrl_c_prints_no_traceback_and_leaves_nothing(command, started, tmp_path):
    code = "import signal, sys; signal.signal(2, signal.default_int_handler)\n"
    code += "from underfive.builder.cli import main; sys.exit(main())"
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    words = [sys.executable, "-c", code, *command.split(), "--out", "out"]
    # Bars, which show how far it is, are drawn only on a terminal.
    screen, terminal = os.openpty()
    pytest.importorskip("termios").tcsetwinsize(terminal, (24, 120))
    with subprocess.Popen(words, stderr=terminal, env=env) as running:
        os.close(terminal)
        said = ""
        while not re.search(started, said):
            said += os.read(screen, 999).decode(errors="ignore")
        running.send_signal(signal.SIGINT)
        with suppress(OSError):  # The terminal closes when the command ends.
            while more := os.read(screen, 999):
                said += more.decode(errors="ignore")
    os.close(screen)
    assert running.returncode == 130 and "Traceback" not in said and not Path("out").exists()


def test_a_page_names_files_and_not_folders_and_has_a_workbook(tmp_path):
    for folder, year in (("first", 2010), ("second", 2015)):
        (tmp_path / "secret" / folder).mkdir(parents=True)
        births = u5.simulate_survey(seed=year, women=2000, clusters=40, date=f"{year}-06").births
        births.to_csv(tmp_path / "secret" / folder / "births.csv", index=False)
    files = ", ".join(map(str, tmp_path.glob("secret/*/births.csv")))
    assert main(["run", "heap_index", "-p", "files", f"[{files}]", "-p", "studies", "false"]) == 0
    page = Path("results/heap_index.html").read_text("utf-8")
    assert "secret" not in page and "births.csv" in page and "heap_index_results.xlsx" in page
    cells = {
        cell
        for sheet in openpyxl.load_workbook("results/heap_index_results.xlsx")
        for row in sheet.values
        for cell in row
    }
    assert "0-19" in cells and any(isinstance(cell, float) for cell in cells)
    assert "births.csv (2)" in cells and "secret" not in str(cells)


def test_parameters_that_name_a_survey_by_its_path_follow_its_new_name():
    given = {"files": ["a/bh.sav", "b/bh.sav"], "women": {"b/bh.sav": 20, "a/bh.sav": 10}}
    assert with_survey_names(given | {"compare": ["b/bh.sav"]}) == {
        "compare": ["bh.sav (2)"],
        "files": {"bh.sav (1)": "a/bh.sav", "bh.sav (2)": "b/bh.sav"},
        "women": {"bh.sav (1)": 10, "bh.sav (2)": 20},
    }
