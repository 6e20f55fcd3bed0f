"""When to draw a progress bar."""

import sys


def is_watched() -> bool:
    """Whether stderr is a terminal or a notebook, and not a log.

    A command passes its kernel's stderr on only if its own is a terminal.
    """
    return sys.stderr.isatty() or "ipykernel.iostream" in type(sys.stderr).__module__
