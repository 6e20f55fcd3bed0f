"""Other people's public files: the registry, and where they are kept."""

import hashlib
import os
import tomllib
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from underfive.core.errors import DataError, check_choice
from underfive.datasets.content import IN_CHECKOUT, ROOT


def registry() -> dict[str, dict[str, str]]:
    """Each file's `url`, `sha256`, `credit` and `terms`."""
    return tomllib.loads((ROOT / "data" / "open.toml").read_text(encoding="utf-8"))


def folder() -> Path:
    """The folder named by UNDERFIVE_DATA; else data/raw in a checkout; else the user's cache."""
    if named := os.environ.get("UNDERFIVE_DATA"):
        return Path(named).expanduser().resolve()
    return ROOT / "data" / "raw" if IN_CHECKOUT else user_cache()


def user_cache() -> Path:
    """The package's folder among the user's caches."""
    import pooch

    return Path(pooch.os_cache("underfive"))


def checksum(file: Path) -> str:
    """A file's SHA-256."""
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def missing(names: Iterable[str]) -> list[str]:
    """Those of the files that are not on this machine."""
    return [name for name in names if not (folder() / name).is_file()]


def path(name: str) -> Path:
    """The checked path of one file. This never downloads."""
    files = registry()
    check_choice("The open data file", name, files)
    if missing([name]):
        raise DataError(
            f"The open data file {name} is not on this machine. Run `underfive data`, or set "
            "UNDERFIVE_DATA to a folder that holds it."
        )
    if checksum(folder() / name) != files[name]["sha256"]:
        raise DataError(f"{name} does not match its checksum. Run `underfive data` to replace it.")
    return folder() / name


def r_objects(name: str) -> Any:
    """The object of an .rds file, or the objects of an .rda file by name."""
    import rdata

    read = rdata.read_rds if name.endswith(".rds") else rdata.read_rda
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown encoding|Missing constructor")
        return read(path(name), default_encoding="utf8")
