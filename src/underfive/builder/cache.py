"""Executed chapters and the rendered book, kept between builds."""

import hashlib
import sys
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path

from underfive.datasets.content import ROOT
from underfive.datasets.open_data import user_cache
from underfive.files.writing import write_all

_LIBRARIES = ("numpy", "pandas", "scipy", "statsmodels", "matplotlib", "seaborn", "jupyter-book")


def kept(name: str, key: object, make: Callable[[], bytes], force: bool) -> bytes:
    """What `make` gave under this name and key. Anything older under the name is dropped."""
    path = user_cache() / "executed" / f"{name}-{hashlib.sha256(repr(key).encode()).hexdigest()}"
    if path.is_file() and not force:
        return path.read_bytes()
    content = make()
    older = [old.name for old in path.parent.glob(f"{name}-*") if old != path]
    write_all({path.name: content}, path.parent, older)
    return content


def digest(paths: Iterable[Path]) -> list[str]:
    """Changes with the content of any of the files."""
    return [hashlib.sha256(p.read_bytes()).hexdigest() for p in sorted(paths) if p.is_file()]


def results_digest() -> list[str]:
    """Changes with whatever a chapter's results can depend on, which the commands' code is not."""
    package, data = Path(__file__).parents[1], ROOT / "data"
    code = [p for p in package.rglob("*.py") if p.parent != Path(__file__).parent]
    shipped = [*data.glob("*.toml"), *data.glob("published/*"), *data.glob("templates/*")]
    files = digest([*code, *package.glob("*/*.json"), *package.glob("book/*.*s"), *shipped])
    return [sys.version, *map(version, ("underfive", *_LIBRARIES)), *files]
