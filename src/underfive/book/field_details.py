"""What follows the answer on the page of a field file: methods, causes and cleaning."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from underfive.book import show
from underfive.core.errors import held_warnings
from underfive.core.groups import stacked
from underfive.direct.periods import before_survey
from underfive.direct.rates import rates
from underfive.field.analysis import Analysis
from underfive.field.forms import RARE, Form, recurring
from underfive.field.tables import EXTRAPOLATION
from underfive.read.account import reading_account
from underfive.read.kinds.field.cleaning import AGE_RULES, deaths_by_rule
from underfive.read.kinds.field.roster import Roster

_SEEDS = 10
# The change in a rate from which a cleaning rule is worth showing both ways.
_MATTERS = 0.02
Sheets = dict[str, pd.DataFrame]


def show_changes(found: Analysis) -> None:
    """Show the order of the steps, and each area against the control."""
    rules = found.form.rules
    show.say(f"The steps are ordered {rules.steps_by}. If that is wrong, give their `order`.")
    if (effects := found.effects) is None:
        return
    ratios = effects[["ratio", "ratio_lower", "ratio_upper"]].set_axis(
        ["estimate", "lower", "upper"], axis=1
    )
    table = pd.DataFrame(
        {
            "Area": effects["area"],
            "Steps": effects["steps"],
            "Ratio (95% interval)": show.interval(ratios, 2),
            "Difference (95% interval)": show.interval(effects, 0),
            "p": effects["p_value"].map(show.p_value),
            "Reading": effects["verdict"] + ", by the " + effects["rests_on"],
        }
    )
    differs = effects[effects["verdict"] != effects["by_difference"]]
    show.table(
        table,
        "against_control",
        f"Each area against {show.plain(found.control)}. A ratio below 1 means that mortality fell "
        "by a larger share than in the control. The difference is in deaths per 1,000."
        + (
            f" For {show.listed(differs['area'])} the difference reads otherwise. It also reflects "
            "where each area started: halving a higher rate saves more deaths."
            if len(differs)
            else ""
        ),
        simulated=False,
        data=effects,
    )


def show_tally(tally: pd.DataFrame, read: pd.DataFrame) -> None:
    """Show the plain counts behind the answer, and the columns that had no part in it."""
    caption = "What the answer rests on, unweighted. Check it against your own tally."
    if "stillbirths" in tally and "birth_month" not in read:
        caption += " The deaths here include the stillbirths."
    table = tally.rename(columns={"living": "living children"}).rename(columns=str.capitalize)
    show.table(table, "tally", caption, simulated=False, digits=0, data=tally)
    for names in reading_account(read).query("part == 'columns not used'")["detail"]:
        show.say(f"These columns were not used: {show.plain(names)}.")


def show_rates(results: pd.DataFrame, form: Form) -> None:
    """Show every method that the file supports."""
    keys, known = [n for n in ("area", "step") if n in results], results.dropna(subset="estimate")
    if form.rules.steps:
        place = {label: n for n, label in enumerate([*known["area"].unique(), *form.rules.steps])}
        known = known.sort_values(keys, key=lambda labels: labels.map(place), kind="stable")
    caption = "Deaths per 1,000. Any brackets are 95% intervals. " + show.flag_key(known)
    if known.empty:
        return show.save("rates.csv", results)
    wide = show.by_indicator(known, [*keys, "method"], bounds=True).fillna("")
    show.table(wide, "rates", caption, simulated=False, data=results)
    neonatal, lines = known[known["indicator"] == "NMR"], []
    if still := form.rules.stillbirth_answers:
        lines.append(
            f"These answers were taken for stillbirths: {show.listed(still)}. To choose others, "
            "give `stillbirth_answers` in `reading`."
        )
    if neonatal.empty:
        lines.append(
            "There is no neonatal rate, because the file does not show which deaths were in the "
            "first month."
        )
    elif (neonatal["method"] == EXTRAPOLATION).any():
        lines.append(
            "The extrapolated NMR takes a year's births to be a fifth of the living children. "
            "Prefer another method's, which counts them, where there is one."
        )
    if known["se"].isna().any():
        lines.append("A rate has no interval where neither clusters nor a design effect are known.")
    elif known["clusters"].isna().all():
        lines.append(f"The intervals take a design effect of {known['design_effect'].max():.2g}.")
    else:
        lines.append("The intervals allow for the clusters.")
    show.say(" ".join(lines))


def show_causes(shares: pd.DataFrame | None, form: Form) -> pd.DataFrame | None:
    """Show each cause's share of the deaths, from counts or from births."""
    if shares is None:
        return None
    among = " among children born in the last five years" if "birth_month" in form.table else ""
    table = shares[["area", "cause", "deaths"]].rename(columns=str.capitalize)
    table["Share in % (95% interval)"] = show.interval(
        100 * shares[["share", "lower", "upper"]], 0, "share"
    )
    caption = f"Deaths under five by cause{among}, without stillbirths."
    show.table(
        table[table["Deaths"] > 0], "causes", caption, simulated=False, digits=0, data=shares
    )
    return shares


@dataclass(frozen=True)
class Reread:
    """A roster's rates under other seeds and, if they matter, under other rules for ages."""

    seeds: pd.DataFrame
    rules: pd.DataFrame | None


def reread(roster: Roster, reader: Callable[..., Roster], seed: int) -> Reread:
    """Read a roster again in each of those ways."""
    seeds = _by_seed(lambda n: reader(n).births, seed)
    if not roster.log["rule"].isin(AGE_RULES).any():
        return Reread(seeds, None)
    readings = {
        "As above": lambda: roster.births,
        "An age always means alive (Inter Aide's rule)": lambda: (
            reader(seed, age_means_alive=True).births
        ),
        "A “no” always means dead": lambda: reader(seed, age_means_alive=False).births,
    }
    runs = _reread_rates(readings, "rule")
    under_five = runs["estimate"][runs["indicator"] == "U5MR"]
    return Reread(seeds, runs if under_five.max() > (1 + _MATTERS) * under_five.min() else None)


def show_cleaning(roster: Roster, again: Reread) -> Sheets:
    """Show what each rule did to the deaths, and the rates either way where one rule matters."""
    log, sheets = _without_free_text(roster), {}
    rules = deaths_by_rule(log).add_prefix("Deaths ").rename_axis("Cleaning rule")
    rules.insert(0, "Changes", log["rule"].value_counts())
    if len(rules):
        show.table(
            rules.sort_values("Changes", ascending=False).reset_index(),
            "cleaning",
            "What cleaning changed.",
            simulated=False,
        )
    show.save("cleaning_log.csv", log)
    show.say(
        "**One file is private:** `field_surveys_cleaning_log.csv` lists each change by row, with "
        "the respondent's answer. Keep it with the roster. This page and the workbook can be "
        "passed on."
    )
    if (runs := again.rules) is not None:
        shown = runs[runs["indicator"].isin(["NMR", "IMR", "U5MR"])].dropna(subset="estimate")
        show.table(
            show.by_indicator(shown, ["rule"], bounds=True),
            "cleaning_rates",
            "Some children are said to be dead, but have an age as the living do. Their fate moves "
            "the whole file's rates. Check their forms, then set `age_means_alive` in `reading`.",
            simulated=False,
            data=runs,
        )
        sheets["With and without"] = runs
    seeds = _show_range(again.seeds, "seeds", simulated=False)
    return sheets | {"Seeds": seeds}


def _without_free_text(roster: Roster) -> pd.DataFrame:
    log, worded = roster.log.copy(), roster.log["field"].isin(["cause", "cause_other"])
    answers = pd.concat([log["was"][worded], roster.births.get("cause")])
    shown = recurring(answers.astype(object).value_counts())
    for name in ("was", "now"):
        log.loc[worded & log[name].notna() & ~log[name].isin(shown), name] = RARE
    return log


def show_seeds(
    births: Callable[[int], pd.DataFrame], seed: int, name: str, *, simulated: bool
) -> pd.DataFrame:
    """Show how far the synthetic cohort's rates move when the missing dates are drawn again."""
    return _show_range(_by_seed(births, seed), name, simulated)


def _by_seed(births: Callable[[int], pd.DataFrame], seed: int) -> pd.DataFrame:
    return _reread_rates({n: partial(births, n) for n in range(seed, seed + _SEEDS)}, "seed")


def _show_range(runs: pd.DataFrame, name: str, simulated: bool) -> pd.DataFrame:
    moves = runs.groupby("indicator", sort=False).agg(
        Lowest=("estimate", "min"),
        Highest=("estimate", "max"),
        **{"Sampling error": ("se", "mean")},
    )
    table = moves.iloc[::2].dropna(how="all").rename_axis("Rate").reset_index()
    show.table(
        table,
        name,
        f"Rates per 1,000 in the last five years, from one roster whose missing dates are drawn "
        f"{_SEEDS} times. A range well below the "
        "standard error can be ignored.",
        simulated=simulated,
    )
    return table


def _reread_rates(readings: Mapping[Any, Callable[[], pd.DataFrame]], name: str) -> pd.DataFrame:
    """The last five years' rates under several readings of a roster, whose notes are known."""
    with held_warnings():
        found = ((key, rates(read(), before_survey(count=1))) for key, read in readings.items())
        return stacked(found, name)
