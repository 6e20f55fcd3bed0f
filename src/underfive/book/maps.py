"""Maps of rates by area."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox, offset_copy

from underfive.areas.neighbours import Boundaries, places_of
from underfive.book import inputs, plots, show

_MOST_NAMES = 30
_HALO = [withStroke(linewidth=1.6, foreground="white")]


def draw(
    areas: Boundaries,
    layers: Mapping[str, pd.Series],
    label: str = "U5MR per 1,000",
    *,
    names: bool | Collection[object] = False,
    colours: str = "YlOrBr",
    height: float = 3.0,
) -> Figure:
    """A map for each titled series of values by area, on one scale. No value shows as hatching.

    `names` lists the areas to name, or is true for all.
    """
    areas = areas.named_as(name for series in layers.values() for name in series.index)
    if isinstance(names, bool):
        names = areas.shapes if names and len(areas.shapes) <= _MOST_NAMES else ()
    named = places_of(names, areas.shapes)
    every = pd.concat(layers.values()).astype(float)
    scale = ScalarMappable(Normalize(every.min(), every.max()), colours)
    figure, axes = plots.panels(len(layers), 4, height)
    west, south, east, north = shapely.total_bounds(list(areas.shapes.values()))
    in_degrees = max(abs(south), abs(north)) <= 90 and max(abs(west), abs(east)) <= 360
    shapes = shapely.simplify(list(areas.shapes.values()), (east - west) / 2000)
    for axis, (title, series) in zip(axes, layers.items(), strict=True):
        values = np.full(len(shapes), np.nan)
        values[places_of(series.index, areas.shapes)] = series
        for place, (name, shape, value) in enumerate(
            zip(areas.shapes, shapes, values, strict=True)
        ):
            blank = np.isnan(value)
            fill: Any = "white" if blank else scale.to_rgba(value)
            axis.add_patch(
                PathPatch(_path(shape), fc=fill, ec="#777777", lw=0.4, hatch="///" if blank else "")
            )
            if place in named:
                x, y = shape.point_on_surface().coords[0]
                axis.text(x, y, str(name), ha="center", va="center", size=6, path_effects=_HALO)
        axis.set(xlim=(west, east), ylim=(south, north))
        axis.set_title(title, loc="center")
        axis.set_aspect(1 / np.cos(np.radians((south + north) / 2)) if in_degrees else 1)
        axis.set_axis_off()
    figure.colorbar(scale, ax=axes, label=label, shrink=0.75)
    if named:
        _part_names(figure)
    return figure


def _part_names(figure: Figure) -> None:
    """Move down any name that would be printed over one above it."""
    figure.draw_without_rendering()
    for axis in figure.axes:
        placed: list[Bbox] = []
        for text in sorted(axis.texts, key=lambda text: -text.get_position()[1]):
            while text.get_window_extent().count_overlaps(placed):
                text.set_transform(offset_copy(text.get_transform(), figure, y=-1, units="points"))
            placed.append(text.get_window_extent())


def of_regions(
    rates: pd.DataFrame, path: str, reading: Mapping[str, Any], kind: str, simulated: bool
) -> None:
    """`with_bounds`, on the map in the user's file."""
    if path and not simulated and len(_regional(rates)):
        with_bounds(rates, inputs.own_boundaries(path, reading), kind)
    else:
        reason = "a map needs a file with regions, and boundaries"
        inputs.unused(reason, boundaries=path, map_reading=reading)


def _regional(rates: pd.DataFrame) -> pd.DataFrame:
    return rates[(rates["indicator"] == "U5MR") & rates["region"].notna()].set_index("region")


def with_bounds(rates: pd.DataFrame, areas: Boundaries | None, kind: str) -> None:
    """Show one period's regional U5MR and its bounds on a map, if there are both."""
    if areas is None or (rows := _regional(rates)).empty:
        return
    layers = {
        "Lower bound": rows["lower"],
        "Estimate": rows["estimate"],
        "Upper bound": rows["upper"],
    }
    when = f" for the period {period}" if (period := rows["period"].iloc[0]) else ""
    show.figure(
        draw(areas, layers, names=True),
        f"{kind} U5MR by area{when}, between its 95% bounds. "
        "Part of the pattern is noise, which [smoothing](small_areas.ipynb) reduces. Hatching "
        "means no estimate.",
        alt="Three maps of the regions: the lower bound, the estimate and the upper bound.",
        simulated=False,
        name="map",
    )


def _path(shape: Any) -> Path:
    """Holes must run against their outline to be left unfilled."""
    parts = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(shape)]
    rings = shapely.get_rings(parts)
    return Path.make_compound_path(*(Path(shapely.get_coordinates(r), closed=True) for r in rings))
