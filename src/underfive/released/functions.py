"""Functions that only released notebooks call, and the modules in which they look for them."""

from collections.abc import Callable, Mapping

from underfive.book import sheets, show

HOMES = {"underfive.book.show": ["explore"], "underfive.book.sheets": ["report_bytes"]}


def report_bytes(tables: Mapping[str, sheets.Sheet]) -> bytes:
    """The same as `workbook_bytes`."""
    return sheets.workbook_bytes(tables)


def explore(draw: Callable[..., None], **sliders: tuple[float, float, float]) -> None:
    """In JupyterLab, call `draw` as sliders (least, most, step) move. Elsewhere call it once."""
    if widgets := show._widgets():
        widgets.interact(draw, **sliders)
    else:
        draw()
