"""Names on a map."""

from itertools import combinations

import pandas as pd
import shapely

from underfive.areas.neighbours import Boundaries
from underfive.book import maps

NAMES = ["Wide plain", "First narrow strip", "Second narrow strip"]
STRIPS = [shapely.box(0, 0, 20, 10), shapely.box(20, 0, 20.1, 10), shapely.box(20.1, 0, 20.2, 10)]


def names_drawn(names):
    areas = Boundaries(dict(zip(NAMES, STRIPS, strict=True)))
    figure = maps.draw(areas, {"Rate": pd.Series([50, 60, 70], NAMES)}, names=names)
    figure.draw_without_rendering()
    return {text.get_text(): text.get_window_extent() for text in figure.axes[0].texts}


def test_the_names_of_small_areas_do_not_print_over_each_other():
    drawn = names_drawn(True)
    assert list(drawn) == NAMES
    assert not any(first.overlaps(second) for first, second in combinations(drawn.values(), 2))


def test_only_the_areas_asked_for_are_named():
    assert list(names_drawn(["wide plain"])) == ["Wide plain"]
    assert not names_drawn(False)
