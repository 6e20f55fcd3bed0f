"""Where the `underfive` script of an editable install of version 0.1.0 looks for the command."""

from underfive.builder.cli import main

__all__ = ["main"]
