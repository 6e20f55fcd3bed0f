"""The book's look, and the plots that several chapters draw."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import scale
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, MaxNLocator

from underfive.ages.heaping import reported_ages
from underfive.ages.prediction import VERDICTS
from underfive.areas.estimates import window_of
from underfive.core.births import stated_ages
from underfive.direct.jackknife import Z95, logit_interval

# Okabe and Ito's colour-blind-safe palette. Each colour means the same in every chapter.
TRUTH = "#000000"  # what the simulation knows
DIRECT = "#0072B2"  # the chapter's main estimate from the data
OTHER = "#E69F00"  # a second way to estimate the same thing
MODEL = "#009E73"  # what a model predicts
FAULT = "#D55E00"  # an error in the data or the method
OUTSIDE = "#CC79A7"  # somebody else's published estimate
CONTEXT = "#8C8C8C"  # background
PER_1000 = "Deaths per 1,000"
_CYCLE = [DIRECT, OTHER, MODEL, OUTSIDE, FAULT, "#56B4E9"]


class _InFigures(LogFormatter):
    """Labels such as 0.1 and 5,000. Matplotlib's own are TeX, which our style does not parse."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:,.10g}" if super().__call__(x, pos) else ""


class _Log(scale.LogScale):
    def set_default_locators_and_formatters(self, axis: Axis) -> None:
        super().set_default_locators_and_formatters(axis)
        axis.set_major_formatter(_InFigures(self.base))
        axis.set_minor_formatter(_InFigures(self.base))


class _SymmetricalLog(scale.SymmetricalLogScale):
    def set_default_locators_and_formatters(self, axis: Axis) -> None:
        super().set_default_locators_and_formatters(axis)
        axis.set_major_formatter(_InFigures(self.base))


def use_style() -> None:
    """Apply the book's style to all later figures, seaborn's too."""
    scale.register_scale(_Log)
    scale.register_scale(_SymmetricalLog)
    ink, large, small = "0.15", 10.2, 9.35
    plt.rc("figure", figsize=(7.6, 3.3), dpi=96)
    plt.rc("figure.constrained_layout", use=True)
    plt.rc("font", family="DejaVu Sans", size=large)
    # A region's name may hold a dollar sign.
    plt.rc("text", color=ink, parse_math=False)
    plt.rc("axes", edgecolor=ink, labelcolor=ink, grid=True, axisbelow=True)
    plt.rc("axes", labelsize=large, titlesize=large, titlelocation="left")
    plt.rc("axes", prop_cycle=plt.cycler(color=_CYCLE))
    plt.rc("axes.spines", top=False, right=False)
    plt.rc("grid", color="#ECECEC", linewidth=1)
    ticks = {"color": ink, "labelsize": small}
    ticks |= {"major.size": 6, "major.width": 1.25, "minor.size": 4, "minor.width": 1}
    plt.rc("xtick", **ticks)
    plt.rc("ytick", **ticks)
    plt.rc("legend", frameon=False, fontsize=small, title_fontsize=large)
    plt.rc("lines", markersize=4.5, solid_capstyle="round")
    plt.rc("patch", edgecolor="white", force_edgecolor=True)


def panels(
    count: int = 1, columns: int = 3, height: float = 3.3, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, with `count` panels in rows of the given height in inches."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure, grid = plt.subplots(
        rows, columns, figsize=(7.6, height * rows), squeeze=False, **options
    )
    axes = list(grid.flat)
    for index in range(count, len(axes)):
        axes[index].remove()
        axes[index - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


def hues(count: int) -> list[Any]:
    """Colours for lines that must be told apart. The first six suit colour-blind readers."""
    more = plt.colormaps["turbo"](np.linspace(0, 1, max(count - len(_CYCLE), 0)))
    return [*_CYCLE, *map(tuple, more)][:count]


def label_ends(axis: Axes) -> None:
    """Name each labelled line to the right of the plot, at the height where it ends."""
    lines = [line for line in axis.lines if not str(line.get_label()).startswith("_")]
    low, high = axis.get_ylim()
    ends = [(np.asarray(line.get_ydata())[-1] - low) / (high - low) for line in lines]
    height = -1.0
    for end, line in sorted(zip(ends, lines, strict=True), key=lambda pair: pair[0]):
        height = max(end, height + 0.055)
        name, colour = str(line.get_label()), line.get_color()
        axis.text(1.01, height, name, transform=axis.transAxes, c=colour, va="center", size="small")


def trend(
    axis: Axes,
    table: pd.DataFrame,
    colour: Any = DIRECT,
    label: str | None = None,
    *,
    x: str = "reference_date",
    band: bool = True,
    opacity: float = 0.18,
    **style: Any,
) -> None:
    """Draw `estimate` against `x`, with the band from `lower` to `upper`."""
    table = table.sort_values(x)
    axis.plot(table[x], table["estimate"], color=colour, label=label, **style)
    if band:
        axis.fill_between(
            table[x], table["lower"], table["upper"], color=colour, alpha=opacity, lw=0
        )
    axis.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))


def points(axis: Axes, table: pd.DataFrame, label: str, colour: Any = DIRECT) -> None:
    """Draw estimates at the middle of their periods, with their bounds or else those of `se`."""
    table = table.dropna(subset="estimate")
    middle = [np.mean(window_of(period)) for period in table["period"]]
    share, se = table[["estimate", "se"]].to_numpy(float, na_value=np.nan).T / 1000
    if {"lower", "upper"} <= set(table):
        bounds = table[["lower", "upper"]].to_numpy(float, na_value=np.nan).T / 1000
    else:
        bounds = np.array(logit_interval(share, se, Z95, np.array(np.inf)))
    error = 1000 * np.abs(bounds - share)
    axis.errorbar(middle, table["estimate"], error, fmt="o", ms=3, lw=1, color=colour, label=label)


def forest(
    axis: Axes,
    table: pd.DataFrame,
    names: Sequence[object],
    colour: Any = DIRECT,
    label: str | None = None,
    *,
    shift: float = 0.0,
    value: str = "estimate",
    marker: str = "o",
) -> None:
    """Draw one estimate with its interval on each line, from the top down."""
    place = np.arange(len(table)) + shift
    axis.hlines(place, table["lower"], table["upper"], color=colour, lw=1.4)
    axis.plot(table[value], place, marker, color=colour, label=label)
    axis.set_yticks(range(len(table)), [str(name) for name in names])
    axis.set_ylim(len(table) - 0.4, -0.6)
    axis.grid(axis="y", visible=False)


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend under the figure, for the labels of all its panels."""
    entries = {
        label: handle
        for axis in figure.axes
        for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def log_ages(axis: Axes) -> None:
    """Make the horizontal axis one of ages in days, on a log scale."""
    axis.set(xscale="log", xlabel="Age (log scale)")
    axis.set_xticks([7, 28, 182.6, 365.25, 1826.25], ["7 d", "28 d", "6 m", "1 y", "5 y"])
    axis.minorticks_off()


def verdicts(axis: Axes, checks: pd.DataFrame, names: Sequence[object]) -> None:
    """Draw the differences of neonatal checks, with a colour and a mark for each verdict."""
    kinds = dict(
        zip(VERDICTS, [(DIRECT, "o"), (FAULT, "<"), (OTHER, ">"), (CONTEXT, "x")], strict=True)
    )
    shown = 100 * checks[["difference", "lower", "upper"]].reset_index(drop=True)
    for verdict, (colour, marker) in kinds.items():
        if (chosen := (checks["verdict"] == verdict).to_numpy()).any():
            part = shown.mask(np.broadcast_to(~chosen[:, None], shown.shape))
            forest(axis, part, names, colour, verdict, value="difference", marker=marker)
    axis.axvline(0, color=TRUTH, lw=1)
    axis.set_xlabel("Observed against predicted (%)")


def deaths_by_age(axes: Sequence[Axes], births: pd.DataFrame, title: str = "") -> None:
    """On two axes, weighted deaths by reported month and by reported day of age."""
    unit, number = stated_ages(births)
    weight, months, days = births["weight"], np.arange(1, 24), np.arange(31)
    by_month = weight.groupby(reported_ages(births, "months")).sum().reindex(months, fill_value=0)
    by_day = weight.groupby(np.where(unit == 0, number, np.nan)).sum().reindex(days, fill_value=0)
    for axis, counts, boundary, name in zip(
        axes, (by_month, by_day), (12, 7), ("months", "days"), strict=True
    ):
        axis.bar(
            counts.index, counts, color=np.where(counts.index == boundary, FAULT, DIRECT), lw=0
        )
        axis.set(xlabel=f"Age at death in {name}", ylabel="Deaths")
    axes[0].set(title=title, xticks=[1, 6, 12, 18, 23])
    axes[1].set(xticks=[0, 7, 14, 21, 28], ylim=(0, None))
    if one_year := weight[(unit == 2) & (number == 1)].sum():
        axes[0].bar(
            12, one_year, bottom=by_month[12], color=CONTEXT, lw=0, label="reported as “1 year”"
        )


def grid_of_rates(
    rows: Mapping[str, pd.DataFrame], indicators: Sequence[str], height: float = 1.7
) -> Figure:
    """A row of panels for each titled table of rates, and a column for each indicator."""
    figure, axes = panels(
        len(rows) * len(indicators), len(indicators), height, sharex=True, sharey="col"
    )
    for axis, ((title, table), name) in zip(axes, product(rows.items(), indicators), strict=True):
        own = table[table["indicator"] == name].dropna(subset="estimate")
        if "survey" in own and own["survey"].nunique() > 1:
            axis.vlines(own["reference_date"], own["lower"], own["upper"], OTHER)
            trend(axis, own, OTHER, band=False, marker="o")
        else:
            trend(axis, own)
        axis.set_title(f"{name}, {title}", size="small")
    figure.supylabel(PER_1000, size="medium")
    figure.supxlabel("Middle of the time observed", size="medium")
    return figure
