"""Put finished files into a folder, and lose neither an earlier run nor anybody's own files."""

import hashlib
import sys
import time
from collections.abc import Collection, Mapping
from itertools import count
from pathlib import Path

from underfive.core.errors import DataError, format_list
from underfive.files.writing import check_folder, write_all

# The line of a folder's record that says what was run.
_RUN = "(run)"


def publish(
    files: Mapping[str, bytes],
    folder: Path,
    owner: str | None = None,
    identity: object = "",
    inputs: Collection[Path] = (),
) -> None:
    """Write files by relative name, in place of all that `owner` wrote here before.

    Those are replaced if they have the same `identity` and are unedited. Otherwise they move to a
    folder in `earlier`. The run's `inputs` stay where they are.
    """
    check_folder(folder)
    record, run = folder / f".underfive-{owner}", _digest(repr(identity).encode())
    recorded = _recorded(record) if owner else {}
    earlier = {n: (folder / n).read_bytes() for n in recorded if _is_file_in(folder, n)}
    given = {n for n in earlier if any((folder / n).samefile(path) for path in inputs)}
    _refuse_others_files(files, folder, earlier.keys() - given)
    edited = any(_digest(content) != recorded[name] for name, content in earlier.items())
    kept, place = {}, ""
    if earlier and (edited or recorded.get(_RUN) != run):
        place = _free_place(folder, f"{owner}_{_time_of(record)}")
        kept = {f"{place}/{name}": content for name, content in earlier.items()}
    if owner:
        lines = [f"{_RUN}\t{run}", *(f"{n}\t{_digest(files[n])}" for n in sorted(files))]
        files = {**files, record.name: "\n".join(lines).encode()}
    write_all({**kept, **files}, folder, earlier.keys() - files.keys() - given)
    if kept:
        print(f"The earlier run's files were moved to {folder / place}", file=sys.stderr)


def _recorded(record: Path) -> dict[str, str]:
    """Each file's checksum. A file that is listed without one counts as edited."""
    lines = record.read_text("utf-8").splitlines() if record.is_file() else []
    return {name: digest for name, _, digest in (line.partition("\t") for line in lines)}


def _is_file_in(folder: Path, name: str) -> bool:
    return (folder / name).is_file() and (folder / name).resolve().is_relative_to(folder.resolve())


def _refuse_others_files(files: Mapping[str, bytes], folder: Path, ours: Collection[str]) -> None:
    in_the_way = [
        name
        for name, content in files.items()
        if name not in ours
        and (path := folder / name).exists()
        and (path.is_dir() or path.read_bytes() != content)
    ]
    if in_the_way:
        raise DataError(
            f"{folder} already holds {format_list(in_the_way)}, which may be your own work or "
            "this run's input. Nothing was written. Choose another folder, or move these files."
        )


def _free_place(folder: Path, name: str) -> str:
    places = (f"earlier/{name}" + (f"-{number}" if number > 1 else "") for number in count(1))
    return next(place for place in places if not (folder / place).exists())


def _time_of(record: Path) -> str:
    return time.strftime("%Y-%m-%d_%H%M", time.localtime(record.stat().st_mtime))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
