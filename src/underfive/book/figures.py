"""A chapter's figures, with their captions and sliders."""

import base64
import io
import os
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.figure import Figure
from PIL import Image

from underfive.book.outputs import captioned, described, emit_caption, run, save

_DPI = 160


def figure(
    drawing: Figure, caption: str, *, alt: str, simulated: bool, name: str = "", svg: bool = False
) -> None:
    """Show a figure, with a caption that says what to see and a description for screen readers.

    A run saves it as `name`.png, if it has a name, and with `svg` as `name`.svg too.
    """
    picture, width = _picture(drawing, simulated)
    if svg:
        # Two runs then give the same file.
        with plt.rc_context({"svg.hashsalt": name}):
            drawing.savefig(vector := io.BytesIO(), format="svg", metadata={"Date": None})
    _display(picture, width, alt, simulated, {})
    emit_caption(caption, simulated, "figure", name, alt)
    if name:
        save(f"{name}.png", picture)
    if svg:
        save(f"{name}.svg", vector.getvalue())


def caption(text: str, *, alt: str, simulated: bool, name: str = "") -> None:
    """Give a number, a caption and a description to the figure that the cell before drew.

    A run saves it as `name`.png, if it has a name.
    """
    emit_caption(text, simulated, "figure", name, alt, of_last_cell=True)
    if (drawing := run.pop("drawn", None)) and name:
        save(f"{name}.png", _picture(drawing, simulated)[0])


def slider(
    draw: Callable[[Any], tuple[Figure, str]],
    label: str,
    values: Mapping[str, Any],
    start: str,
    *,
    alt: str,
    simulated: bool,
    name: str,
) -> None:
    """Show a figure that a slider changes. `draw` gives the figure and caption for one of `values`.

    JupyterLab draws as the slider moves. For a page, every stop is drawn beforehand.
    """

    def still(stop: str = start) -> None:
        figure(*draw(values[stop]), alt=alt, simulated=simulated, name=name)

    if widgets := live_widgets():
        # The widget's own readout cuts long values short.
        control = widgets.SelectionSlider(options=list(values), value=start, readout=False)
        widgets.dlink((control, "value"), (readout := widgets.Label(), "value"))
        display(widgets.HBox([widgets.Label(label), control, readout]))
        display(widgets.interactive_output(still, {"stop": control}))
    elif not run["studies"]:
        still()
    else:
        frames = []
        for stop, value in values.items():
            drawing, caption = draw(value)
            picture, width = _picture(drawing, simulated)
            frames.append([stop, base64.b64encode(picture).decode(), captioned(caption, simulated)])
            if stop == start:
                first = picture, width, caption
        about = {"label": label, "start": list(values).index(start), "frames": frames}
        _display(*first[:2], alt, simulated, {"underfive": {"slider": about}})
        emit_caption(first[2], simulated, "figure", name, alt)


def remember(drawing: Figure) -> None:
    """A figure that is drawn in sight is closed before `caption` is called."""
    run["drawn"] = drawing


def live_widgets() -> Any:
    """ipywidgets, if this is JupyterLab and it is installed."""
    live = "JPY_SESSION_NAME" in os.environ and find_spec("ipywidgets")
    return live and import_module("ipywidgets")


def _picture(drawing: Figure, simulated: bool) -> tuple[bytes, int]:
    """The figure as a PNG file, and its width on a screen."""
    if simulated:
        drawing.text(1, 1, "Simulated data", ha="right", va="bottom", size=8, color="#555555")
    full, small = io.BytesIO(), io.BytesIO()
    drawing.savefig(full, format="tiff", dpi=_DPI, bbox_inches="tight", facecolor="white")
    plt.close(drawing)
    run.pop("drawn", None)
    # A palette makes the file a third of the size, and the notebooks are committed.
    image = Image.open(full).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(small, "png")
    return small.getvalue(), round(image.width * 96 / _DPI)


def _display(picture: bytes, width: int, alt: str, simulated: bool, about: dict[str, Any]) -> None:
    data = {
        "image/png": base64.b64encode(picture).decode(),
        "text/plain": described(alt, simulated),
    }
    display(data, metadata={"image/png": {"width": width}} | about, raw=True)
