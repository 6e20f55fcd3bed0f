"""The words, the table and the figures of a country's page. Nothing here estimates."""

import pandas as pd
from matplotlib.figure import Figure

from underfive.areas.smoothing import TARGETS
from underfive.book import plots
from underfive.book.answer import ROW_NAMES, Answer
from underfive.book.country import is_modelled
from underfive.book.phrases import chance, interval, number, percent
from underfive.book.sheets import Sheet
from underfive.core.flags import FLAGS
from underfive.trend.outlook import TARGET_YEAR
from underfive.trend.points import CURVE

_FIRST_YEAR = 1990
_OLD = 10
_KINDS = {
    "birth history": (plots.DIRECT, "o"),
    "summary birth history": (plots.OTHER, "^"),
    "register": (plots.MODEL, "s"),
    "household deaths": ("#56B4E9", "v"),
    "other": ("#56B4E9", "D"),
}


def table(now: pd.DataFrame, un: pd.DataFrame) -> pd.DataFrame:
    """A column for each rate, from `outlook` and the UN's latest rows."""
    columns = {}
    for name, row in now.iterrows():
        ahead = {key: row[f"forecast_{key}"] for key in ("lower", "upper")}
        years = f"{row.data_from:.0f} to {row.data_to:.0f}"
        cells = {f"Ours, {row.year:.0f}": interval(row)}
        cells |= {
            f"The UN's, {own.period}": interval(own)
            for _, own in un.filter([name], axis=0).iterrows()
        }
        cells["Yearly fall achieved"] = (
            f"{percent(row.achieved, 1)} ({years})" if pd.notna(row.achieved) else "–"
        )
        cells[f"Target for {TARGET_YEAR}"] = number(row.target, 0)
        cells |= {
            "Yearly fall required": "none" if row.required <= 0 else percent(row.required, 1),
            f"Forecast for {TARGET_YEAR}": interval(ahead | {"estimate": row.forecast}),
            "Chance of meeting the target": chance(row.p_target),
        }
        columns[name] = cells
    return pd.DataFrame(columns).fillna("–").reset_index(names="Per 1,000 births")


def headline(place: str, now: pd.DataFrame, un: pd.DataFrame) -> str:
    """Where `forecast` does not apply: our trend's levels and chances, or else the UN's figures."""
    if now.empty:
        theirs = [
            f"{n} at **{interval(row)}** per 1,000 in {row.period}" for n, row in un.iterrows()
        ]
        opening = f"For {place}, the UN puts {', and '.join(theirs)}. " if theirs else ""
        return f"{opening}We fit no trend of our own: these data have too few usable sources."
    levels = [f"{n} at **{interval(row)}** in {row.year:.0f}" for n, row in now.iterrows()]
    chances = [
        f"**{chance(row.p_target)}** for {n} ({row.target:.0f} or less)"
        for n, row in now.dropna(subset="p_target").iterrows()
    ]
    ahead = f"If the past is a guide, the chance of meeting the target for {TARGET_YEAR} is "
    ending = ahead + ", and ".join(chances) if chances else f"We give no chance for {TARGET_YEAR}"
    return f"For {place}, we put {', and '.join(levels)}, per 1,000 births. {ending}."


def cautions(now: pd.DataFrame, sources: pd.DataFrame) -> list[str]:
    """How old the data are, and what a trend rests on."""
    newest = ", and ".join(f"{row.data_to:.0f} for {n}" for n, row in now.iterrows())
    old = "**The data are old.** " if (now["year"] - now["data_to"]).max() >= _OLD else ""
    return [
        f"{old}The newest data reach to {newest}. Any later figure is a projection.",
        "Our model knows of no war, epidemic or disaster that the sources do not show.",
        exclusions(source_table(sources))
        if is_modelled(sources)
        else "This trend smooths the birth histories alone, or else the register.",
    ]


def sheets(answer: Answer) -> dict[str, Sheet]:
    """The forecast and the UN's curve, laid out for a report."""
    ahead, rows = answer.ahead, answer.estimates
    curve = rows[(rows["kind"] == CURVE) & (rows["reference_date"] > _FIRST_YEAR)]
    forecast = _for_a_report(ahead).assign(
        **{"Chance of the target (%)": 100 * ahead["p_target"]},
        **({"Deaths": ahead["deaths"].round(-1)} if "deaths" in ahead else {}),
        Note=[FLAGS.get(flag, "").capitalize() for flag in ahead["flag"]],
    )
    unit = "Deaths per 1,000 births, with 90% intervals."
    digits = {"Chance of the target (%)": 0, "Deaths": 0}
    return {
        "Summary": (answer.table(), unit, 1),
        "Forecast": (forecast, f"{unit} The later years are ours.", digits),
        "UN estimates": (_for_a_report(curve), f"{unit} Source: UN IGME.", 1),
    }


def _for_a_report(rows: pd.DataFrame) -> pd.DataFrame:
    names = [
        ROW_NAMES.get(key, " ".join(key))
        for key in zip(rows["indicator"], rows["sex"], strict=True)
    ]
    headings = {"estimate": "Per 1,000 births", "lower": "Lower bound", "upper": "Upper bound"}
    table = pd.DataFrame({"Year": rows["period"], "Age": names})
    return table.join(rows[list(headings)].round(1).rename(columns=headings))


def source_table(sources: pd.DataFrame) -> pd.DataFrame:
    """Each source's points: those used, and those that the UN excluded."""
    used = sources["included"].fillna(True).astype(bool)
    adjusted = sources["adjustment"].where(used & (sources["adjustment"] != ""))
    # The reported copy of an adjusted point was replaced, and not found faulty.
    replaced = adjusted.groupby([sources[n] for n in ("survey", "indicator", "reference_date")])
    excluded = ~used & (replaced.transform("count") == 0)
    rows = sources.assign(used=used, excluded=excluded, adjusted=adjusted)
    counts = rows.groupby(["survey", "kind"], as_index=False).agg(
        newest=("reference_date", "max"),
        used=("used", "sum"),
        excluded=("excluded", "sum"),
        adjustment=("adjusted", "first"),
    )
    counts = counts.sort_values("newest", ascending=False).fillna({"adjustment": ""})
    return counts.drop(columns="newest").rename(columns={"survey": "source"})


def exclusions(counts: pd.DataFrame) -> str:
    """A sentence on a result of `source_table`."""
    points, sources = counts["used"].sum(), (counts["used"] > 0).sum()
    text = f"The trend has {points:,} points from {sources} of the sources."
    if excluded := counts["excluded"].sum():
        text += f" The UN excluded {excluded:,} more, and so do we."
    if len(adjusted := counts[counts["adjustment"] != ""]):
        text += f" The UN adjusted {len(adjusted)} of the sources"
        text += (
            ", for mothers who died of AIDS."
            if set(adjusted["adjustment"]) == {"MM adjusted"}
            else "."
        )
    return f"{text} [The table of sources](#table-sources) names them."


def trend_figure(
    sources: pd.DataFrame, curve: pd.DataFrame, trend: pd.DataFrame, before: pd.DataFrame
) -> Figure:
    """A panel for each rate. `before` is the trend without the user's changes, if there are any."""
    names = list(trend["indicator"].unique())
    figure, axes = plots.panels(len(names), height=3.7)
    first = min(_FIRST_YEAR, sources["reference_date"].max() - 20)
    for axis, name in zip(axes, names, strict=True):
        points, un, ours, earlier = (
            rows[(rows["indicator"] == name) & (rows["reference_date"] > first)]
            for rows in (sources[sources["included"].fillna(True)], curve, trend, before)
        )
        yours = points["survey"].str.startswith("Your ")
        for chosen, colour, label in (
            (~yours, plots.CONTEXT, "sources"),
            (yours, plots.OTHER, "yours"),
        ):
            if chosen.any():
                axis.plot(
                    "reference_date",
                    "estimate",
                    "o",
                    data=points[chosen],
                    c=colour,
                    ms=3,
                    label=label,
                )
        if len(un):
            plots.trend(axis, un, plots.OUTSIDE, "UN IGME", band=False)
        if len(earlier):
            plots.trend(axis, earlier, plots.MODEL, "without your changes", band=False, ls=":")
        plots.trend(axis, ours, plots.MODEL, "our trend, 90% interval")
        if name in TARGETS and ours["reference_date"].max() > TARGET_YEAR:
            axis.plot(TARGET_YEAR + 0.5, TARGETS[name], "k*", ms=10, label="target")
        axis.set(xlabel="Year", ylabel=f"{name} per 1,000", ylim=(0, None))
    plots.legend(figure, 3)
    return figure


def source_figure(sources: pd.DataFrame, curve: pd.DataFrame, name: str) -> Figure:
    """Every point of one rate, by its kind. A point that the UN excluded is a grey cross."""
    figure, (axis,) = plots.panels(height=3.9)
    rows = sources[sources["indicator"] == name].sort_values("reference_date")
    used = rows["included"].fillna(True).astype(bool)
    if not used.all():
        axis.plot(
            "reference_date",
            "estimate",
            "x",
            data=rows[~used],
            c=plots.CONTEXT,
            ms=3,
            mew=0.6,
            label="excluded",
        )
    for (kind, *_), own in rows[used].groupby(["kind", "survey", "adjustment"]):
        colour, marker = _KINDS[kind]
        axis.plot(
            own["reference_date"],
            own["estimate"],
            f"{marker}-",
            c=colour,
            ms=2.5,
            lw=0.6,
            label=kind,
        )
    if len(un := curve[curve["indicator"] == name]):
        plots.trend(axis, un, plots.OUTSIDE, "UN IGME, 90% interval", lw=2)
    axis.set(xlabel="Year", ylabel=f"{name} per 1,000", ylim=(0, None))
    plots.legend(figure, 3)
    return figure
