from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from underfive.builder import kernel

# The chapter then shows a warning, which the tests of its page refuse.
NO_TEX = """
import warnings
from matplotlib.text import Text

def draw(self, renderer, draw=Text.draw):
    if self.get_text().count("$") > 1 and not self.get_parse_math():
        warnings.warn(f"raw TeX in a figure: {self.get_text()}")
    draw(self, renderer)

Text.draw = draw
"""
RESET = "get_ipython().reset(), __import__('os').chdir({folder!r})"


@pytest.fixture(scope="session")
def _warm():
    """One kernel for the tests of a process. It starts when the first of them asks for it."""
    start, running = kernel.started, []
    with ExitStack() as stack:

        @contextmanager
        def reused(folder=None):
            if not running or not running[-1].is_alive():
                running.append(stack.enter_context(start()))
                running[-1].evaluate(f"exec({NO_TEX!r}, {{}})")
            running[-1].evaluate(RESET.format(folder=str(folder or Path.cwd())))
            try:
                yield running[-1]
            finally:
                running[-1].hang_up()

        yield reused


@pytest.fixture(autouse=True)
def _reuse_a_kernel(request, monkeypatch, _warm):
    if not request.node.get_closest_marker("cold"):
        monkeypatch.setattr(kernel, "started", _warm)
