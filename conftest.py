"""What the tests, the docstring examples and the notebooks share."""

import os

import pytest

# Before NumPy loads: the tests run side by side, and more threads only fight for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

from underfive.builder.chapters import Chapter
from underfive.datasets import open_data

QUICK_CHAPTERS = ("introduction", "pooling_nnmr", "heap_index", "survey_report")


def _unavailable(reason):
    if os.environ.get("CI") and os.environ.get("UNDERFIVE_DATA"):
        pytest.fail(f"CI may not skip this: {reason}")
    pytest.skip(reason)


def _need(*names):
    if absent := open_data.missing(names):
        _unavailable(f"the open data ({absent[0]}) are absent; run `make data`")
    return [open_data.path(name) for name in names]


@pytest.fixture(scope="session")
def unavailable():
    """Skip for a reason; in CI, fail."""
    return _unavailable


@pytest.fixture(scope="session")
def need():
    """The paths of open data files, without which the test is skipped."""
    return _need


def pytest_collectstart(collector):
    # Progress bars go to stderr, and are not results.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr",)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # A notebook's cells share a kernel, and some files share a costly fixture.
    for item in items:
        if item.path.suffix == ".ipynb" or item.path.stem in ("test_browser", "test_known_truth"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
        if item.path.suffix == ".ipynb" and item.path.stem not in QUICK_CHAPTERS:
            item.add_marker(pytest.mark.slow)


def pytest_runtest_setup(item):
    if item.path.suffix == ".ipynb":
        _need(*Chapter(item.path).all_open_data())
