"""GeoJSON or a shapefile, as a table of properties and a list of outlines."""

import io
import json
import re
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd
import shapefile

from underfive.core.errors import DataError, check_choice, format_list
from underfive.files.account import FileAccount
from underfive.files.decoding import encoding_of
from underfive.files.sources import damage_explained
from underfive.files.table import Table, check_size

_FORMATS = (".shp", ".geojson", ".json")
# Each code page, and the values of byte 29 of a .dbf that name it, as dBASE and FoxPro define them.
_DRIVERS = {
    437: (1, 9, 11, 13, 15, 17, 21, 24, 25, 27),
    850: (2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55),
    852: (31, 34, 35, 100, 135),
    857: (107, 136),
    860: (36,),
    866: (38, 101),
    874: (80, 124),
    936: (77, 122),
    1250: (200,),
    1251: (201,),
    1252: (3, 87, 88, 89),
    1253: (203,),
    1254: (202,),
    1256: (126,),
}


def open_shapes(source: Any, layer: str | None, account: FileAccount) -> tuple[Table, list[Any]]:
    """A source is a path, GeoJSON as a mapping, or anything with a `__geo_interface__`."""
    content = getattr(source, "__geo_interface__", source)
    account.file = "The map" if isinstance(content, Mapping) else Path(str(source)).name
    with damage_explained(account.file, "neither GeoJSON nor a shapefile with its .dbf"):
        if not isinstance(content, Mapping):
            content = _read(Path(str(source)).expanduser(), layer, account)
        features = [content] if content["type"] == "Feature" else content["features"]
        rows = pd.DataFrame([dict(feature.get("properties") or {}) for feature in features])
        outlines = [feature.get("geometry") for feature in features]
    # A feature with no properties is still a row.
    rows = rows.assign(feature=rows.get("feature", range(1, len(rows) + 1)))
    table = Table(account.file, list(rows), lambda names: [rows[names]], account=account)
    return table, outlines


def _read(path: Path, layer: str | None, account: FileAccount) -> Any:
    if not path.is_file():
        raise DataError(f"{path} is not found. Give the path of the boundaries.")
    check_size(path.name, path.stat().st_size, in_memory=True)
    if not zipfile.is_zipfile(path):
        check_choice("layer", layer, (None, path.stem))
        beside = {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem == path.stem}
        own = path.suffix.lower()
        return _parse(own, set(beside), lambda suffix: beside[suffix].read_bytes(), account)
    with zipfile.ZipFile(path) as archive:
        check_size(path.name, sum(part.file_size for part in archive.infolist()), in_memory=True)
        names = [PurePosixPath(name) for name in archive.namelist()]
        layers = {n.stem: n for n in names if n.suffix.lower() in _FORMATS and n.name[0] != "."}
        if layer is None and len(layers) != 1:
            raise DataError(
                f"{path.name} holds the maps {format_list(layers, 12)}. Name one with layer=."
                if layers
                else f"{path.name} holds no .shp or .geojson file, only {format_list(names)}."
            )
        check_choice("layer", layer, (None, *layers))
        main = layers[layer or next(iter(layers))]
        account.about["layer"] = main.name
        parts = {n.suffix.lower(): str(n) for n in names if n.with_suffix(main.suffix) == main}
        return _parse(main.suffix.lower(), set(parts), lambda s: archive.read(parts[s]), account)


def _parse(own: str, suffixes: set[str], read: Callable[[str], bytes], account: FileAccount) -> Any:
    if own != ".shp":
        return json.loads(read(own).decode(account.encoding) if account.encoding else read(own))
    shp, dbf = io.BytesIO(read(".shp")), io.BytesIO(read(".dbf"))
    stated = read(".cpg").decode("utf-8-sig", "ignore").strip() if ".cpg" in suffixes else ""
    # These stand for whichever code page the writer's Windows had.
    stated = "" if stated.upper() in ("ANSI", "SYSTEM") else _code_page(stated)
    content = dbf.getvalue()
    driver = next((f"cp{n}" for n, marks in _DRIVERS.items() if content[29] in marks), "cp1252")
    records = content[int.from_bytes(content[8:10], "little") :].replace(b"\0", b" ")
    encoding = account.encoding or stated or encoding_of(records, account.file, driver)
    account.about["encoding"] = encoding
    with shapefile.Reader(shp=shp, dbf=dbf, encoding=encoding) as reader:
        return reader.__geo_interface__


def _code_page(stated: str) -> str:
    """Python's name for what a .cpg says, such as "65001", "28591", "ISO 88591" or "OEM 850"."""
    found = re.fullmatch(r"(?:ANSI|OEM|ISO)?[ -]?(8859|2859)?[-_]?(\d+)", stated.upper())
    if not found:
        return stated
    return (
        f"iso8859-{found[2]}" if found[1] else "utf-8" if found[2] == "65001" else f"cp{found[2]}"
    )
