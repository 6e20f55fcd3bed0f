"""Where the book's own files are: inside an installed package, or in a checkout."""

from pathlib import Path

_BUNDLED = Path(__file__).parents[1] / "_content"
IN_CHECKOUT = not _BUNDLED.is_dir()
ROOT = Path(__file__).parents[3] if IN_CHECKOUT else _BUNDLED
# The cells of a chapter that `studies = False` leaves out.
STUDY_TAGS = frozenset({"study", "exercise", "solution"})
# A kernel sees no tags, so the code of those cells begins with one of these.
STUDY_LINES = ("# Study", "# Solution")
