"""The atlas's page: a search by name, a map, every country's answer, and one table of them all."""

import html
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from underfive.book.answer import Answer, style
from underfive.book.outputs import emit, emit_caption, save
from underfive.book.phrases import chance, count, rate
from underfive.book.tables import as_html
from underfive.core.births import Floats
from underfive.core.labels import simplify
from underfive.files.countries import country_code, country_names
from underfive.trend.outlook import TARGET_YEAR

# The greatest U5MR of each class on the map, with its colour and its label.
_CLASSES = [
    (10, "#92c5de", "10 or fewer"),
    (25, "#d1e5f0", "10 to 25, within the target"),
    (50, "#fed98e", "25 to 50"),
    (75, "#fe9929", "50 to 75"),
    (1000, "#b34700", "over 75"),
]
_NO_ESTIMATE = "#bbbbbb"
_ANTARCTICA = "ATA"


def _names(country: str) -> list[str]:
    """The everyday one comes first."""
    code = country_code(country) or ""
    return [*country_names()[code], country, code]


def address(country: str) -> str:
    """What follows `atlas.html#`."""
    return "-".join(re.findall(r"[a-z]+", simplify(_names(country)[0])))


def show_countries(answers: Mapping[str, Answer], outlines: Mapping[str, Any]) -> None:
    """Show the search and the map. An answer appears between them when its country is chosen."""
    sections = [
        f'<section class="answer" id="{address(country)}" tabindex="-1" hidden '
        f'data-names="{html.escape(";".join(_names(country)))}">'
        f"<h3>{html.escape(country)}</h3>\n{answer.as_html()}</section>\n"
        for country, answer in answers.items()
    ]
    finder = (
        '<div class="finder" role="search" hidden><label for="country-name">A country, in English '
        'or French</label><input id="country-name" type="search" autocomplete="off" '
        'placeholder="Nepal, Tchad, DRC"><div class="matches" aria-live="polite"></div></div>'
    )
    script = f"<script>{Path(__file__).with_suffix('.js').read_text('utf-8')}</script>"
    markup = f'<div class="atlas">{finder}{"".join(sections)}{_map(answers, outlines)}</div>'
    places = {address(country): [country, *_names(country)[:2]] for country in answers}
    emit({"text/html": markup + style() + script}, {"places": places})


def _map(answers: Mapping[str, Answer], outlines: Mapping[str, Any]) -> str:
    by_code = {country_code(country): country for country in answers}
    year, shapes = min(answer.year for answer in answers.values()), []
    for code, outline in outlines.items():
        if code in by_code:
            country = by_code[code]
            level = answers[country].in_year(year).loc[("U5MR", "Total"), "estimate"]
            colour = next(colour for most, colour, _ in _CLASSES if level <= most)
            shapes.append(
                f'<a href="#{address(country)}" tabindex="-1">'
                f"<title>{html.escape(country)} </title>"
                f'<path fill="{colour}" d="{_path(outline)}"/></a>'
            )
        elif code != _ANTARCTICA:
            shapes.append(f'<path fill="{_NO_ESTIMATE}" d="{_path(outline)}"/>')
    classes = [(colour, label) for _, colour, label in _CLASSES] + [
        (_NO_ESTIMATE, "no estimate of its own")
    ]
    key = " ".join(
        f'<span style="border-color:{colour}">{label}</span>' for colour, label in classes
    )
    return (
        f'<svg class="map" viewBox="-830 -500 1800 890" role="img" aria-label="A map of under-five '
        f'mortality in {year}. The table below has its figures.">{"".join(shapes)}</svg>'
        f'<p class="note key">Deaths under five per 1,000 births in {year}: {key}</p>'
        '<p class="note">Tap a country. Most small islands are not drawn, so find those by name. '
        "The borders are Natural Earth’s. Some are disputed, and they are not the UN’s.</p>"
    )


def _equal_earth(degrees: Floats) -> Floats:
    """The projection of Šavrič, Patterson and Jenny, which keeps areas true."""
    east, north = np.radians(degrees).T
    angle = np.arcsin(np.sqrt(3) / 2 * np.sin(north))
    height = np.polynomial.Polynomial([0, 1.340264, 0, -0.081106, 0, 0, 0, 0.000893, 0, 0.003796])
    across = 2 / np.sqrt(3) * east * np.cos(angle) / height.deriv()(angle)
    return 370 * np.column_stack([across, -height(angle)])


def _path(outline: Any) -> str:
    rings = shapely.get_rings(
        shapely.get_parts(shapely.transform(outline, _equal_earth).simplify(1))
    )
    return "".join(
        "M" + " ".join(f"{value:.0f}" for value in shapely.get_coordinates(ring).ravel()) + "Z"
        for ring in rings
    )


def show_table(answers: Mapping[str, Answer], saved: pd.DataFrame, caption: str) -> None:
    """A row for each country, whose name leads to its answer. A run saves `saved` for it."""
    rows = []
    for country, answer in sorted(answers.items(), key=lambda item: simplify(item[0])):
        now, then = answer.in_year(answer.year), answer.in_year(TARGET_YEAR)
        row = {
            "Country": country,
            f"Deaths in {answer.year}": count(now.loc[("U5MR", "Total"), "deaths"]),
        }
        for indicator, label in (("U5MR", "Under five"), ("NMR", "First month")):
            ahead = then.loc[indicator, "Total"]
            row[f"{label}, {answer.year}"] = rate(now.loc[(indicator, "Total"), "estimate"])
            row[f"{label}, {TARGET_YEAR}"] = rate(ahead.estimate)
            row[f"{label}, chance of target"] = (
                "crisis" if pd.isna(ahead.p_target) else chance(ahead.p_target)
            )
        rows.append(row | {"Newest data": str(answer.newest_data)})
    table = as_html(pd.DataFrame(rows))
    for country in answers:
        name = html.escape(country)
        table = table.replace(f">{name}</td>", f'><a href="#{address(country)}">{name}</a></td>')
    emit_caption(caption, False, "table", "countries")
    emit({"text/html": table}, {"unfolded": True})
    save("countries.csv", saved)
