"""Damaged text gives a result or a DataError, and never ends the process."""

import subprocess
import sys
from pathlib import Path

import pytest

import underfive as u5

# Arrow's thread is in our file's `read` when Python exits, and the reading is still referred to.
INTERRUPTED = """
import io, pathlib, sys, threading, time
from underfive.files import text
from underfive.read.account import Account

class Slow(io.FileIO):
    def read(self, size=-1):
        if threading.current_thread() is not threading.main_thread() and self.tell() > 6 << 20:
            for _ in range(300):
                time.sleep(0.001)
        return super().read(size)

table = text.open_text(pathlib.Path(sys.argv[1]), "a.csv", Account())
text.open_bytes, text.CHUNK_ROWS = Slow, 10
next(rows := iter(table.read(["b"])))
"""


def python(*words):
    done = subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr[-1000:]


def test_our_parsers_survive_damaged_text():
    python(Path(__file__).with_name("fuzz.py"), 1, 120)


def test_a_reading_that_an_error_cut_short_does_not_abort_the_exit(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n" + "1,2\n" * 4_000_000)
    python("-c", INTERRUPTED, tmp_path / "a.csv")


@pytest.mark.parametrize("place", ["5-2", "0-2", "3-999999999999"])
def test_a_field_with_an_impossible_place_is_refused(place, tmp_path):
    (tmp_path / "a.dat").write_text("12345\n")
    (tmp_path / "a.dct").write_text(f"infix dictionary {{\nbyte b3 {place}\n}}\n")
    with pytest.raises(u5.DataError, match="'b3' an impossible place"):
        u5.read_births(tmp_path / "a.dat")
