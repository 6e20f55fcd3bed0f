"""The opening of the field chapter for a monitoring officer's own file: the answer first."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from underfive.book import field_details as details
from underfive.book import inputs, plots, report, show
from underfive.book.field_details import ALL, Sheets, show_seeds
from underfive.book.show import interval, percent, plain
from underfive.errors import DataError, DataWarning, some
from underfive.field.changes import against_control, changes, headline_rates
from underfive.field.tables import field_counts, field_rates
from underfive.labels import simplify
from underfive.read.cleaning import deaths_by_rule
from underfive.read.households import read_households
from underfive.read.roster import Roster, read_roster

__all__ = ["OwnFile", "read_own", "show_own", "show_seeds"]
_NAMED_AREAS = 3
# Such an area holds the control, and cannot be judged against it.
_WHOLES = ("all", "all areas", "overall", "ensemble", "global", "toutes", "todas", "todos", "geral")


@dataclass(frozen=True)
class OwnFile:
    """Counts by area; or a roster's reader, which takes a seed and other options."""

    counts: pd.DataFrame | None
    roster: Callable[..., Roster] | None
    seed: int
    notes: list[str] = field(default_factory=list)


def read_own(
    counts: str | None,
    households: str | None,
    roster: str | None,
    columns: Mapping[str, str],
    reading: Mapping[str, Any],
    date: str,
    area: str,
    seed: int,
    order: Sequence[Any] = (),
    control: str = "",
) -> OwnFile | None:
    """The one file that the user gave, if any."""
    given = [path for path in (counts, households, roster) if path is not None]
    if len(given) > 1:
        raise DataError("Give only one of counts, households and roster.")
    if not given:
        inputs.unused(
            "no file was given",
            columns=columns,
            reading=reading,
            date=date,
            area=area,
            order=order,
            control=control,
        )
        return None
    roles = dict(columns) | ({"area": area} if area else {})
    options: dict[str, Any] = {"order": order}
    if roster is None:
        options |= inputs.reading_options(read_households, reading)
        table, notes = report.quietly(lambda: read_households(str(given[0]), roles, **options))
        notes += report.quietly(lambda: inputs.unused("only a roster needs it", date=date))[1]
        return OwnFile(table, None, seed, notes)
    options |= {"date": date or None} | inputs.reading_options(read_roster, reading)
    seed = options.pop("seed", seed)
    return OwnFile(
        None, lambda n, **more: read_roster(str(roster), roles, seed=n, **options | more), seed
    )


def show_own(own: OwnFile, control: str, options: Mapping[str, Any]) -> Sheets:
    """Show the results, and return them as the sheets of a workbook."""
    (source, roster, sheets, main), notes = report.quietly(lambda: _analysed(own, control, options))
    show.say("## Your results")
    show.say(_answer(main, sheets, control) + _lost_deaths(roster))
    _draw(main, source.attrs.get("steps", []))
    _compact_table(sheets)
    details.show_changes(sheets, source.attrs, control)
    for note in [*own.notes, *notes]:
        warnings.warn(note, DataWarning, stacklevel=2)
    show.say("### In detail")
    details.show_rates(sheets["Rates"], source)
    sheets |= details.show_causes(source, options)
    if roster is not None and own.roster is not None:
        show.say(inputs.describe(roster.births))
        sheets |= details.show_cleaning(roster, own.roster, own.seed)
    show.account(source)
    return sheets


def _analysed(
    own: OwnFile, control: str, options: Mapping[str, Any]
) -> tuple[pd.DataFrame, Roster | None, Sheets, pd.DataFrame]:
    roster = own.roster(own.seed) if own.roster else None
    source = _by_area(own.counts if roster is None else roster.births, whole=not control)
    keys = [name for name in ("area", "step") if name in source]
    results, gross = field_rates(source, keys, **options), None
    if own.roster and "step" in keys and source.attrs["stillbirth_answers"]:
        # A step that gave no causes cannot have had its stillbirths taken out.
        reader = own.roster
        every = report.quietly(
            lambda: _by_area(
                reader(own.seed, stillbirth_answers=[], impute_ages=True).births, not control
            )
        )[0]
        dead = every[~every["alive"]]
        told = (
            dead.filter(like="cause").notna().any(axis=1).groupby([dead[k] for k in keys]).mean()
            > 0.5
        )
        gross = report.quietly(lambda: field_rates(every, keys, **options))[0].merge(
            told[told].index.to_frame(index=False)
        )
    sheets = {"Rates": results, "Counts": source if roster is None else field_counts(source, keys)}
    main, order = headline_rates(results, gross), source.attrs.get("steps", [])
    repeated = main["area"][main["area"].duplicated()].unique()
    if len(repeated) and not order:
        raise DataError(
            f"The order of the steps {some(main['step'].unique())} cannot be told from their dates "
            "or names, and the areas list them differently. Give it, earliest first, in order=."
        )
    if len(repeated):
        sheets["Changes"] = changes(main, order, source if roster is None else None)
    if control and len(repeated):
        reference = inputs.one_of("control", control, list(source["area"].unique()))
        if reference in repeated and len(repeated) > 1:
            parts = main[~main["area"].map(simplify).isin(_WHOLES) | (main["area"] == reference)]
            if len(effects := against_control(parts, order, reference)):
                sheets["Against the control"] = effects
    if "Against the control" not in sheets:
        inputs.unused("it needs two steps in the control and in another area", control=control)
    return source, roster, sheets, main


def _by_area(source: pd.DataFrame, whole: bool) -> pd.DataFrame:
    """With a label for every area and step. Births of several areas are there again as one."""
    labels = {
        n: source[n].astype(object).fillna("(not stated)").map(str)
        for n in ("area", "step")
        if n in source
    }
    table = source.assign(**{"area": ALL} | labels)
    # A whole that holds other areas at each step would show a change where there is none.
    if "step" in table and not pd.crosstab(table["area"], table["step"]).all(axis=None):
        return table
    if whole and "birth_month" in table and table["area"].nunique() > 1:
        table = pd.concat([table, table.assign(area=ALL)], ignore_index=True)
    return table


def _answer(main: pd.DataFrame, sheets: Sheets, control: str) -> str:
    if main.empty:
        return "The file gives no under-five rate. The notes below say why."
    if "Changes" not in sheets:
        rows = main.set_index("area")
        if ALL in rows.index or len(rows) == 1:
            row = rows.loc[ALL] if ALL in rows.index else rows.iloc[0]
            level = (
                f"Of every 1,000 children born alive, **{interval(row, 0)}** die before age five"
            )
        else:
            low, high = (rows.iloc[pick(rows["estimate"])] for pick in (np.argmin, np.argmax))
            level = (
                f"Of every 1,000 children born alive, between **{interval(low, 0)}** in "
                f"{plain(low.name)} and **{interval(high, 0)}** in {plain(high.name)} die before "
                "age five"
            )
        return (
            f"{level}, by the {main['method'].iloc[0]} method. The brackets give the range that "
            "chance alone allows (95%). No area has two surveys, so no change can be measured."
        )
    found, effects = sheets["Changes"], sheets.get("Against the control")
    found = found if effects is None else found[found["area"].isin(effects["area"])]
    if len(found) > _NAMED_AREAS:
        text = f"Under-five mortality shows {_tally(found)}."
    else:
        parts = [
            f"from **{row.before:.0f} to {row.after:.0f}** {'per 1,000 ' * (not n)}"
            + f"in {plain(row.area)} " * (row.area != ALL or len(found) > 1)
            + f"({plain(row.steps)}), which is **{row.verdict}**"
            for n, row in enumerate(found.itertuples())
        ]
        text = f"Under-five mortality went {'; and '.join(parts)}."
    if effects is None:
        text += " Without a control area, this does not show what the programme did."
    elif len(effects) > 1:
        text += f" Against {plain(control)}, by the ratio of the changes, there is "
        text += f"{_tally(effects)}."
    else:
        row = effects.iloc[0]
        change = sheets["Changes"].set_index("area")["relative"]
        change = change[inputs.one_of("control", control, list(change.index))]
        text += (
            f" In the control, {plain(control)}, it changed by {percent(change, sign=True)}, "
            "against "
            f"{percent(found['relative'].iloc[0], sign=True)}. Judged by the {row['rests_on']} of "
            "the "
            f"two changes, the result against the control is **{row['verdict']}**."
        ).replace("is **cannot", "**cannot")
    cautions = dict.fromkeys(
        c for t in (found, effects) if t is not None for c in t["caution"] if c
    )
    return text + f" Take care: {'; '.join(cautions)}." * bool(cautions)


def _lost_deaths(roster: Roster | None) -> str:
    if roster is None:
        return ""
    rules = deaths_by_rule(roster.log)
    lost = rules["removed"][~rules.index.str.contains("stillbirth")].sum()
    share = lost / max(lost + (~roster.births["alive"]).sum(), 1)
    return (
        f" **Take care:** cleaning took out {percent(share)} of the deaths. The rates may be too "
        "low, and a change may only reflect how the forms were filled in."
    ) * bool(share > 0.03)


def _tally(table: pd.DataFrame) -> str:
    parts = [
        f"**{verdict.replace('cannot be told', 'no answer')}** in "
        + (show.listed(rows["area"]) if len(rows) <= _NAMED_AREAS else f"{len(rows)} areas")
        for verdict, rows in table.groupby("verdict")
    ]
    return "; ".join(parts)


def _draw(main: pd.DataFrame, order: Sequence[str]) -> None:
    areas = list(main["area"].unique())[:40]
    if not areas:
        return
    steps = list(order) if main["area"].duplicated().any() else [None]
    figure, (axis,) = plots.panels(height=1.3 + 0.2 * len(areas) * (len(steps) + 0.5))
    colours = [plots.CONTEXT, *plots.shades(len(steps))[1:-1], plots.DIRECT][-len(steps) :]
    for place, (step, colour) in enumerate(zip(steps, colours, strict=True)):
        rows = (
            (main if step is None else main[main["step"] == step]).set_index("area").reindex(areas)
        )
        shift = 0.6 * (place - (len(steps) - 1) / 2) / len(steps)
        names = [area[:40] for area in areas]
        plots.forest(axis, rows, names, colour, step, shift=shift, marker="osD^"[place % 4])
    axis.set(xlabel="Deaths under five per 1,000 live births", xlim=(0, None))
    plots.legend(figure)
    show.figure(
        figure,
        f"Under-five mortality by the {main['method'].iloc[0]} method. Each line is a 95% "
        "interval.",
        alt="A point and an interval for each area and step.",
        simulated=False,
    )


def _compact_table(sheets: Sheets) -> None:
    if "Changes" not in sheets:
        return
    found = sheets["Changes"]
    table = pd.DataFrame(
        {
            "Area": found["area"],
            "Steps": found["steps"] + found["caution"].map(lambda text: f" ({text})" * bool(text)),
            "Before": found["before"],
            "After": found["after"],
            "Change (95% interval)": interval(found, 0),
            "p": found["p_value"].map(show.p_value),
            "Reading": found["verdict"],
        }
    )
    show.table(
        table, "changes", "Deaths under five per 1,000.", simulated=False, digits=0, data=found
    )
