"""A file of boundaries, as labelled areas."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import shapely

from underfive.areas.neighbours import Boundaries
from underfive.core.errors import DataError, format_list, warn
from underfive.core.labels import label_key
from underfive.files.account import Where
from underfive.files.column import is_blank
from underfive.files.shapes import open_shapes
from underfive.files.table import Table
from underfive.read.account import Account
from underfive.read.options import Options
from underfive.read.pipeline import read
from underfive.read.spec import File, Kind, declare

# The columns of names in DHS's spatial repository, geoBoundaries and Natural Earth.
_USUAL = ("DHSREGEN", "shapeName", "name", "region", "district", "area")
_OUTLINE = "(outline)"


def read_boundaries(
    source: Any,
    label: str | None = None,
    *,
    crosswalk: Mapping[Any, Any] | None = None,
    layer: str | None = None,
    where: Where = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> Boundaries:
    """Read a map of areas, and find which are neighbours.

    Parameters
    ----------
    source
        The path of a GeoJSON file or a shapefile, which may be zipped; or GeoJSON as a mapping.
    label
        The column with the areas' names. By default DHS's `DHSREGEN`, or a column such as `name`.
        Then any other column that matches a table's names better is taken in its place, with a
        note of the pairs. Case, accents, hyphens and spaces do not matter.
    crosswalk
        New names for old ones. Areas that get the same name are merged. To merge the pieces of an
        area that the map has twice, give it its own name.
    layer
        The name of the map, if a ZIP holds several.
    where, encoding, skip_bad_rows
        As for `read_births`. A bad row has no name or no polygon.

    Examples
    --------
    >>> def square(name, x):
    ...     ring = [[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]
    ...     outline = {"type": "Polygon", "coordinates": [ring]}
    ...     return {"properties": {"name": name}, "geometry": outline}
    >>> features = [square("West", 0), square("East", 1), square("Isle", 5)]
    >>> read_boundaries({"type": "FeatureCollection", "features": features}).neighbours
    {'West': ['East'], 'East': ['West'], 'Isle': []}
    """
    return read(BOUNDARIES, **locals())


@contextmanager
def _open(source: Any, options: Options, account: Account) -> Iterator[list[Table]]:
    """The map's properties, and a column of functions that give each area's polygons."""
    table, outlines = open_shapes(source, options.layer, account)
    rows = table.whole(table.columns)
    rows[_OUTLINE] = [partial(_polygons, outline) for outline in outlines]
    yield [replace(table, read=lambda names: [rows[names]])]


def _assign(file: File) -> File:
    table, options = file.table, file.options
    every = table.whole(table.columns)
    texts = [c for c in every.select_dtypes("str") if every[c].nunique() == len(every)]
    texts.sort(key=lambda column: "name" not in column.lower())
    usual = [c for key in _USUAL for c in table.columns if label_key(c) == label_key(key)]
    # A column that mostly repeats names the provinces, unless the user merges or picks rows.
    merged = options.crosswalk or options.where
    own = [c for c in usual if merged or 2 * every[c].nunique() > len(every)]
    name = options.label or [*own, *texts, *usual, "name"][0]
    name = file.account.columns["label"] = table.require(name, "the areas' names, given in label=")
    # With every column, a row is not taken for blank because it lacks a name.
    return replace(
        file,
        # That is no guess to confirm, for the data's own regions must match those names.
        named={"label": name},
        roles={"label": (name,)},
        to_read=[*table.columns, _OUTLINE],
    )


def _decode(file: File) -> pd.DataFrame:
    column, outlines = file.column("label"), file.frame[_OUTLINE].map(lambda make: make())
    column.refuse(is_blank(column.values), "an area has no name", "Fill it in.")
    column.refuse(outlines.isna(), "an area has no polygon", "Draw it.")
    return pd.DataFrame({"label": column.identifiers().to_numpy(), "outline": outlines})


def _finish(rows: pd.DataFrame, file: File) -> Boundaries:
    options, spare = file.options, file.frame.drop(columns=[*file.roles["label"], _OUTLINE])
    shapes = _merged(rows, options.crosswalk or {}, file.account)
    others = {} if options.label or options.crosswalk else spare.loc[rows.index].to_dict("list")
    others = {
        column: names
        for column, names in others.items()
        if all(isinstance(name, str) for name in names) and len(set(names)) == len(shapes)
    }
    file.account.rows_out = {"areas": len(shapes)}
    return Boundaries(shapes, {}, others)


def _polygons(outline: Any) -> Any:
    """The outline with any crossed lines mended, or None if it encloses nothing."""
    try:
        shape = shapely.make_valid(shapely.force_2d(shapely.geometry.shape(outline)))
    except (AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError):
        return None
    parts = [part for part in shapely.get_parts(shape) if part.area > 0]
    return shapely.union_all(parts) if parts else None


def _merged(rows: pd.DataFrame, crosswalk: Mapping[Any, Any], account: Account) -> dict[Any, Any]:
    renames = {_key(old): new for old, new in crosswalk.items()}
    keys = rows["label"].map(_key)
    twice = rows["label"][keys.duplicated() & ~keys.isin(renames)].unique()
    if len(twice):
        raise DataError(
            f"{account.file} has {format_list(map(repr, twice))} twice. If those are different "
            "areas, correct the name, choose another column with label=, or pick one survey's "
            "map with where=. If they are pieces of one, merge them with "
            f"crosswalk={{{twice[0]!r}: {twice[0]!r}}}.",
            options=["where", "crosswalk"],
        )
    if unused := set(renames).difference(keys):
        warn(f"The crosswalk renames {format_list(sorted(unused))}, which the map does not have.")
    spelling: dict[str, Any] = {}
    pieces: dict[Any, list[Any]] = {}
    for key, old, outline in zip(keys, rows["label"], rows["outline"], strict=True):
        new = renames.get(key, old)
        pieces.setdefault(spelling.setdefault(label_key(new), new), []).append(outline)
        if key in renames:
            account.means(account.columns["label"], old, new)
    return {label: shapely.union_all(parts) for label, parts in pieces.items()}


def _key(name: object) -> str:
    return label_key(name).replace(" ", "")


BOUNDARIES: Kind[File, Boundaries] = Kind(
    roles=declare({"label": _USUAL}),
    row="group",
    unique=("label",),
    skips={
        "unused columns": "a map's other columns bear on no rate",
        "copies": "an area that is there twice is refused",
    },
    open=_open,
    likeness=lambda table, file: (),
    assign=_assign,
    count=None,
    decode=_decode,
    finish=_finish,
)
