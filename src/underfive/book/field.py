"""The opening of the field chapter for a monitoring officer's own file: the answer first."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from underfive.book import field_details as details
from underfive.book import inputs, plots, show
from underfive.book.box import require_settled
from underfive.book.field_details import Sheets, show_seeds
from underfive.book.phrases import interval, percent, plain
from underfive.core.errors import DataError, held_warnings, warn
from underfive.field.analysis import ALL, Analysis, analyse, causes_by_area
from underfive.field.changes import UNTOLD
from underfive.field.forms import CAUSE, Form
from underfive.read.account import reading_account
from underfive.read.kinds.field.cleaning import STILLBORN, deaths_by_rule
from underfive.read.kinds.field.households import read_form, read_households
from underfive.read.kinds.field.roster import Roster, read_roster
from underfive.read.options import stated_effect
from underfive.read.workbook.load import load_reading

__all__ = ["OwnFile", "analyse_own", "read_own", "show_analysis", "show_seeds"]
_NAMED_AREAS = 3


@dataclass(frozen=True)
class OwnFile:
    """Counts by area; or a roster's reader, which takes a seed and other options."""

    counts: Form | None
    roster: Callable[..., Roster] | None
    seed: int
    notes: list[str] = field(default_factory=list)
    control: str = ""


@dataclass(frozen=True)
class OwnResults:
    """What was `read`, what was `found` in it, and the notes on both."""

    read: pd.DataFrame
    found: Analysis
    causes: pd.DataFrame | None
    notes: list[str]
    roster: Roster | None
    reread: details.Reread | None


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
    """The one field file that you gave, if any. The arguments are the chapter's parameters."""
    given = [path for path in (counts, households, roster) if path is not None]
    if len(given) > 1:
        raise DataError("Give only one of counts, households and roster.")
    if not given:
        idle = {"date": date, "area": area, "order": order, "control": control}
        inputs.unused("no file was given", columns=columns, reading=reading, **idle)
        return None
    roles = dict(columns) | ({"area": area} if area else {})
    options: dict[str, Any] = {"order": order}
    workbook = load_reading(reading.get("mapping"))
    control = control or (workbook and workbook.assumptions.get("control")) or ""
    if roster is None:
        options |= inputs.reading_options(read_households, reading)
        with held_warnings() as notes:
            form = read_form(str(given[0]), roles, **options)
            inputs.unused("only a roster needs it", date=date)
        return OwnFile(form, None, seed, notes, control)
    options |= {"date": date or None} | inputs.reading_options(read_roster, reading)
    seed = options.pop("seed", seed)
    return OwnFile(
        None,
        lambda n, **more: read_roster(str(roster), roles, seed=n, **options | more),
        seed,
        control=control,
    )


def analyse_own(own: OwnFile | None, control: str, options: Mapping[str, Any]) -> OwnResults | None:
    """The rates, changes and causes in a result of `read_own`, if there is one.

    `options` has the `interval` and the `design_effect`. A roster is also read under other seeds
    and rules, to see how much those matter.
    """
    if own is None:
        return None
    control = control or own.control
    options = {**options, "design_effect": stated_effect(options["design_effect"])}
    with held_warnings() as notes:
        roster, found = _analysed(own, control, options)
        if found.effects is None:
            inputs.unused("it needs two steps in the control and in another area", control=control)
        causes = causes_by_area(found.form, _largest_effect(found))
        if causes is not None and found.rates["se"].isna().all():
            causes[["lower", "upper"]] = np.nan
    read = roster.births if roster else (own.counts or found.form).table
    reread = details.reread(roster, own.roster, own.seed) if roster and own.roster else None
    return OwnResults(
        read, found, causes, list(dict.fromkeys([*own.notes, *notes])), roster, reread
    )


def _largest_effect(found: Analysis) -> float:
    """Among the areas that have no clusters."""
    return max(found.rates["design_effect"][found.rates["clusters"].isna()].dropna(), default=1.0)


def show_analysis(results: OwnResults) -> Sheets:
    """Show the results, and return them as the sheets of a workbook."""
    read, found, notes, roster = results.read, results.found, results.notes, results.roster
    show.box(read, found.rates["se"].notna().any())
    show.say("## Your results")
    show.say(_answer(found) + _lost_deaths(roster))
    steps = ", then ".join(map(plain, found.form.rules.steps))
    show.say(_basis(found, read) + (f" The order of the steps is {steps}." if steps else ""))
    _draw(found.headline, found.form.rules.steps)
    if found.changes is not None:
        _compact_table(found.changes)
        details.show_changes(found)
    details.show_tally(found.form.tally, read)
    for note in notes:
        warn(note)
    show.say("### In detail")
    details.show_rates(found.rates, found.form)
    sheets = {
        "Rates": found.rates,
        "Counts": found.counts.drop(columns=found.counts.filter(like=CAUSE).columns),
        "Tally": found.form.tally,
        "Changes": found.changes,
        "Against the control": found.effects,
        "Causes": details.show_causes(results.causes, found.form),
    }
    if roster is not None and results.reread is not None:
        show.say(inputs.describe(roster.births))
        sheets |= details.show_cleaning(roster, results.reread)
    show.account(read)
    return {name: table for name, table in sheets.items() if table is not None}


def _analysed(
    own: OwnFile, control: str, options: Mapping[str, Any]
) -> tuple[Roster | None, Analysis]:
    if (read := own.roster) is None:
        assert own.counts is not None
        require_settled(own.counts.table)
        return None, analyse(own.counts, control, options)
    roster, every = read(own.seed), {"stillbirth_answers": [], "impute_ages": True}
    require_settled(roster.births)
    form = Form(roster.births, roster.rules, roster.tally)
    return roster, analyse(form, control, options, lambda: read(own.seed, **every).births)


def _answer(analysis: Analysis) -> str:
    main, control, effects = analysis.headline, analysis.control, analysis.effects
    if main.empty:
        return "The file gives no under-five rate. The notes below say why."
    if (found := analysis.changes) is None:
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
        brackets = " The brackets give the range that chance alone allows (95%)."
        return (
            f"{level}, by the {main['method'].iloc[0]} method."
            f"{brackets if main['se'].count() else ''} "
            "No area has two surveys, so no change can be measured."
        )
    found = found if effects is None else found[found["area"].isin(effects["area"])]
    if len(found) > _NAMED_AREAS:
        text = f"Under-five mortality shows {_tally(found)}."
    else:
        parts = []
        for number, row in enumerate(found.itertuples()):
            unit = "" if number else "per 1,000 "
            place = f"in {plain(row.area)} " if row.area != ALL or len(found) > 1 else ""
            parts.append(
                f"from **{row.before:.0f} to {row.after:.0f}** {unit}{place}({plain(row.steps)})"
                + (f", which is **{row.verdict}**" if row.verdict != UNTOLD else "")
            )
        text = f"Under-five mortality went {'; and '.join(parts)}."
    if effects is None:
        text += " Without a control area, this does not show what the programme did."
    elif len(effects) > 1:
        text += f" Against {plain(control)}, by the ratio of the changes, there is "
        text += f"{_tally(effects)}."
    else:
        row = effects.iloc[0]
        verb = "" if row["verdict"] == UNTOLD else "is "
        text += (
            f" Over the steps compared ({plain(row['steps'])}), the control, {plain(control)}, "
            f"changed by {percent(row['control_relative'], sign=True)}, against "
            f"{percent(row['relative'], sign=True)}. Judged by the {row['rests_on']} of the "
            f"two changes, the result against the control {verb}**{row['verdict']}**."
        )
    cautions = dict.fromkeys(
        c for t in (found, effects) if t is not None for c in t["caution"] if c
    )
    return text + (f" Take care: {'; '.join(cautions)}." if cautions else "")


def _basis(found: Analysis, read: pd.DataFrame) -> str:
    """What the answer takes for granted, which nothing in the file can confirm."""
    still = found.form.tally.get("stillbirths", pd.Series(0)).sum()
    if "birth_month" in read:
        return "Each rate is for the five years before its survey" + (
            f", without {still:,.0f} stillbirths." if still else "."
        )
    assumed = reading_account(read).query("part == 'assumption'").set_index("item")["detail"]
    months = float(assumed.get("recall_months", 12))
    included = assumed.get("deaths_include_stillbirths", "True") == "True"
    if "stillbirths" not in read:
        stillbirths = "No stillbirth is marked, so any that are among them count as deaths."
        stillbirths = stillbirths if included else "They leave out stillbirths."
    elif included:
        stillbirths = (
            f"We take them to include the {still:,.0f} stillbirths, which were subtracted."
        )
    else:
        stillbirths = f"They leave out the {still:,.0f} stillbirths, so none was subtracted."
    return f"We take the deaths to be those of the last {months:g} months. {stillbirths}"


def _lost_deaths(roster: Roster | None) -> str:
    if roster is None:
        return ""
    lost = deaths_by_rule(roster.log)["removed"].drop(STILLBORN, errors="ignore").sum()
    share = lost / max(lost + (~roster.births["alive"]).sum(), 1)
    if share <= 0.03:
        return ""
    return (
        f" **Take care:** cleaning took out {percent(share)} of the deaths. The rates may be too "
        "low, and a change may only reflect how the forms were filled in."
    )


def _tally(table: pd.DataFrame) -> str:
    parts = [
        f"**{'no answer' if verdict == UNTOLD else verdict}** in "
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
    colours = plots.hues(len(steps))[::-1]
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
        f"Under-five mortality by the {main['method'].iloc[0]} method."
        + (" Each line is a 95% interval." if main["se"].count() else ""),
        alt="A point and an interval for each area and step.",
        simulated=False,
    )


def _compact_table(found: pd.DataFrame) -> None:
    table = pd.DataFrame(
        {
            "Area": found["area"],
            "Steps": found["steps"]
            + found["caution"].map(lambda text: f" ({text})" if text else ""),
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
