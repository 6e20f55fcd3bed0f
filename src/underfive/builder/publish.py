"""Put finished files into a folder, replacing earlier output but never anybody's own files."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from underfive.errors import DataError, some


def check_folder(folder: Path) -> None:
    """Refuse, before any work is done, a place where no folder can be."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise DataError(f"{existing} is a file, not a folder. Choose another place for the output.")


def publish(files: Mapping[str, bytes], folder: Path, owner: str | None = None) -> None:
    """Write files by relative name, in place of all that `owner` wrote here before."""
    check_folder(folder)
    record = folder / f".underfive-{owner}"
    earlier = set(record.read_text("utf-8").splitlines()) if owner and record.is_file() else set()
    in_the_way = [
        name
        for name, content in files.items()
        if name not in earlier
        and (path := folder / name).exists()
        and (path.is_dir() or path.read_bytes() != content)
    ]
    if in_the_way:
        raise DataError(
            f"{folder} already holds {some(in_the_way)}, which may be your own work. "
            "Nothing was written. Choose another folder, or move these files."
        )
    folder.mkdir(parents=True, exist_ok=True)
    # Everything is on the disk before anything is replaced, so a full disk loses nothing.
    with tempfile.TemporaryDirectory(dir=folder, prefix=".unfinished-") as scratch:
        for number, content in enumerate(files.values()):
            Path(scratch, str(number)).write_bytes(content)
        if owner:
            record.write_text("\n".join(sorted(earlier | set(files))), "utf-8")
        for number, name in enumerate(files):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, str(number)).replace(folder / name)
    for name in earlier - set(files):
        if (folder / name).resolve().is_relative_to(folder.resolve()):
            (folder / name).unlink(missing_ok=True)
    if owner:
        record.write_text("\n".join(sorted(files)), "utf-8")
