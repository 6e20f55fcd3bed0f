"""A country's rates from 1990 to 2030 as SVG, small enough for a page to hold 200 of them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from underfive.areas.smoothing import TARGETS
from underfive.book import plots
from underfive.book.phrases import rate
from underfive.core.births import Floats
from underfive.trend.outlook import TARGET_YEAR

_FIRST_YEAR = 1990
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 590, 78, 400
_COLOURS = {"U5MR": plots.DIRECT, "NMR": plots.FAULT}


def figure_svg(lines: Mapping[str, tuple[str, pd.DataFrame, pd.DataFrame]]) -> str:
    """`lines` has, for U5MR and NMR, a label, the UN's curve and our forecast."""
    _, curve, ahead = lines["U5MR"]
    shown = pd.concat([curve[curve["reference_date"] > _FIRST_YEAR], ahead])
    highest = max(shown[["estimate", "upper"]].max(axis=None), TARGETS["U5MR"])
    ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, highest))

    def x(years: Floats | int) -> Floats:
        return np.asarray(np.interp(years, [_FIRST_YEAR, TARGET_YEAR], [_LEFT, _RIGHT]))

    def y(rates: Floats | float) -> Floats:
        return np.asarray(np.interp(rates, [0, ticks[-1]], [_BOTTOM, _TOP]))

    grid = "".join(f"M{_LEFT} {height:.0f}H{_RIGHT}" for height in y(ticks))
    parts = [f'<path d="{grid}" stroke="#8885"/>', _text(0, 22, "Deaths per 1,000 births")]
    parts += [_text(_LEFT - 8, y(tick) + 7, f"{tick:g}", 'text-anchor="end"') for tick in ticks]
    parts += [
        _text(x(year), _BOTTOM + 28, str(year), 'text-anchor="middle"')
        for year in range(_FIRST_YEAR, TARGET_YEAR + 1, 10)
    ]
    for place, (indicator, (label, past, future)) in enumerate(lines.items()):
        colour = _COLOURS[indicator]
        for rows, dashes in ((past, ""), (future, ' stroke-dasharray="9 6"')):
            rows = rows[rows["period"].astype(int).between(_FIRST_YEAR, TARGET_YEAR)]
            across = x(rows["period"].to_numpy(int))
            line, lower, upper = (
                y(rows[name].fillna(rows["estimate"]).to_numpy())
                for name in ("estimate", "lower", "upper")
            )
            band = _path(np.append(across, across[::-1]), np.append(lower, upper[::-1]))
            parts.append(f'<path d="{band}" fill="{colour}" opacity=".16"/>')
            stroke = f'fill="none" stroke="{colour}" stroke-width="4"{dashes}'
            parts.append(f'<path d="{_path(across, line)}" {stroke}/>')
        target = y(TARGETS[indicator])
        parts.append(f'<circle cx="{_RIGHT}" cy="{target:.0f}" r="6" fill="{colour}"/>')
        parts.append(_text(_LEFT + 220 * place, 54, f"━ {label}", f'fill="{colour}"'))
        # The labels of the two targets must not overlap where the axis is long.
        height = min(target, y(TARGETS["NMR"]) - 20) if indicator == "U5MR" else target
        parts.append(
            _text(_RIGHT + 11, height + 7, f"Target {TARGETS[indicator]:g}", f'fill="{colour}"')
        )
    first, last = shown.iloc[0], shown.iloc[-1]
    description = (
        f"Under-five mortality goes from {rate(first.estimate)} per 1,000 in {first.period} to a "
        f"forecast of {rate(last.estimate)} in {last.period}."
    )
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 700 436" font-family="sans-serif" '
        f'font-size="21" fill="currentColor" role="img" aria-label="{description}">'
        f"{''.join(parts)}</svg>"
    )


def _text(across: Floats | float, down: Floats | float, words: str, attributes: str = "") -> str:
    return f'<text x="{across:.0f}" y="{down:.0f}" {attributes}>{words} </text>'


def _path(across: Floats, down: Floats) -> str:
    return "M" + " ".join(f"{a:.0f} {d:.0f}" for a, d in zip(across, down, strict=True))
