"""What follows the answer on the page of a field file: methods, causes and cleaning."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from underfive.book import report, show
from underfive.direct.periods import before_survey
from underfive.direct.rates import rates
from underfive.field.counts import cause_shares
from underfive.field.tables import EXTRAPOLATION
from underfive.read.cleaning import deaths_by_rule
from underfive.read.household_sums import CAUSE
from underfive.read.roster import Roster
from underfive.simulate.study import stacked

_SEEDS = 10
# The change in a rate from which a cleaning rule is worth showing both ways.
_MATTERS = 0.02
ALL = "All areas"
Sheets = dict[str, pd.DataFrame]


def show_changes(sheets: Sheets, attrs: Mapping[Any, Any], control: str) -> None:
    """Show the order of the steps, and each area against the control."""
    if "Changes" in sheets:
        steps = ", then ".join(map(show.plain, attrs["steps"]))
        show.say(
            f"The steps are ordered {attrs['steps_by']}: {steps}. If that is wrong, give `order`."
        )
    if (effects := sheets.get("Against the control")) is None:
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
            "Reading": effects["verdict"] + ", by the " + effects["rests_on"],
        }
    )
    differs = effects[effects["verdict"] != effects["by_difference"]]
    show.table(
        table,
        "against_control",
        f"Each area against {show.plain(control)}. A ratio below 1 means that mortality fell by a "
        "larger share than in the control. The difference is in deaths per 1,000."
        + f" For {show.listed(differs['area'])} the difference reads otherwise. It also reflects "
        "where each area started: halving a higher rate saves more deaths." * bool(len(differs)),
        simulated=False,
        data=effects,
    )


def show_rates(results: pd.DataFrame, source: pd.DataFrame) -> None:
    """Show every method that the file supports."""
    keys, known = [n for n in ("area", "step") if n in results], results.dropna(subset="estimate")
    if source.attrs.get("steps"):
        place = {
            label: n for n, label in enumerate([*known["area"].unique(), *source.attrs["steps"]])
        }
        known = known.sort_values(keys, key=lambda labels: labels.map(place), kind="stable")
    caption = "Deaths per 1,000, with 95% intervals. " + show.flag_key(known)
    if known.empty:
        return show.save("rates.csv", results)
    wide = show.by_indicator(known, [*keys, "method"], bounds=True).fillna("")
    show.table(wide, "rates", caption, simulated=False, data=results)
    neonatal, still = known[known["indicator"] == "NMR"], source.attrs.get("stillbirth_answers")
    lines = [
        f"These answers were taken for stillbirths: {show.listed(still)}. To choose others, give "
        "`stillbirth_answers` in `reading`."
        if still
        else "The file does not mark stillbirths, so every death is taken to follow a live birth."
        * ("stillbirths" not in source),
        "There is no neonatal rate, because the file does not show which deaths were in the first "
        "month." * neonatal.empty,
        "The extrapolated NMR tends to run high, the more so where births are rising. Prefer "
        "another "
        "method's where there is one." * bool((neonatal["method"] == EXTRAPOLATION).any()),
        "No clusters are known, so the intervals take a design effect of "
        f"{known['design_effect'].max():.2g}. If villages were sampled, name their column or give "
        "`design_effect`."
        if known["clusters"].isna().all()
        else "The intervals allow for the clusters.",
    ]
    show.say(" ".join(filter(None, lines)))


def show_causes(source: pd.DataFrame, options: Mapping[str, Any]) -> Sheets:
    """Show each cause's share of the deaths, from counts or from births."""
    keys, among = [name for name in ("area", "step") if name in source], ""
    if "birth_month" not in source:
        causes = (
            source.set_index(keys)
            .filter(like=CAUSE)
            .rename(columns=lambda c: c.removeprefix(CAUSE))
        )
        causes = causes.drop(columns=source.attrs.get("stillbirth_answers", []), errors="ignore")
    elif "cause" in source:
        dead = source[
            (source["age_at_death"] < 60) & (source["interview_month"] - source["birth_month"] < 60)
        ]
        weight = dead["weight"] / dead.groupby(keys)["weight"].transform("mean")
        labels = [*(dead[k] for k in keys), dead["cause"].fillna("not stated").map(str)]
        causes = weight.groupby(labels).sum().unstack(fill_value=0)
        among = " among children born in the last five years"
    else:
        return {}
    causes = causes[causes.drop(columns="not stated", errors="ignore").sum(axis=1) > 0]
    if source.attrs.get("steps"):
        causes = causes.reindex(source.attrs["steps"], level="step")
    if causes.empty:
        return {}
    shares = stacked(
        [
            (
                ", ".join(key) if isinstance(key, tuple) else key,
                cause_shares(row, design_effect=options["design_effect"]),
            )
            for key, row in causes.iterrows()
        ],
        "area",
    )
    table = shares[["area", "cause", "deaths"]].rename(columns=str.capitalize)
    table["Share in % (95% interval)"] = show.interval(
        100 * shares[["share", "lower", "upper"]], 0, "share"
    )
    caption = f"Deaths under five by cause{among}, without stillbirths."
    show.table(
        table[table["Deaths"] > 0], "causes", caption, simulated=False, digits=0, data=shares
    )
    return {"Causes": shares}


def show_cleaning(roster: Roster, reader: Callable[..., Roster], seed: int) -> Sheets:
    """Show what each rule did to the deaths, and the rates either way where one rule matters."""
    log, sheets = roster.log, {}
    rules = deaths_by_rule(log).add_prefix("Deaths ").rename_axis("Cleaning rule")
    rules.insert(0, "Changes", log["rule"].value_counts())
    if len(rules):
        show.table(
            rules.sort_values("Changes", ascending=False).reset_index(),
            "cleaning",
            "What cleaning changed. The workbook lists each change by row, so keep it as private "
            "as "
            "the roster.",
            simulated=False,
        )
    show.save("cleaning_log.csv", log)
    if log["rule"].str.contains("has an age|dead child's age|the child is dead").any():
        choices = {
            "As above": None,
            "An age always means alive (Inter Aide's rule)": True,
            "A “no” always means dead": False,
        }
        runs = report.quietly(
            lambda: stacked(
                [
                    (
                        name,
                        rates(
                            roster.births
                            if rule is None
                            else reader(seed, age_means_alive=rule).births,
                            before_survey(count=1),
                        ),
                    )
                    for name, rule in choices.items()
                ],
                "rule",
            )
        )[0]
        under_five = runs["estimate"][runs["indicator"] == "U5MR"]
        if under_five.max() > (1 + _MATTERS) * under_five.min():
            shown = runs[runs["indicator"].isin(["NMR", "IMR", "U5MR"])].dropna(subset="estimate")
            show.table(
                show.by_indicator(shown, ["rule"], bounds=True),
                "cleaning_rates",
                "Some children are said to be dead, but have an age as the living do. Their fate "
                "moves the whole file's rates. Check their forms, then set `age_means_alive` in "
                "`reading`.",
                simulated=False,
                data=runs,
            )
            sheets["With and without"] = runs
    seeds = show_seeds(lambda n: reader(n).births, seed, "seeds", simulated=False)
    return sheets | {"Seeds": seeds, "Cleaning log": log}


def show_seeds(
    births: Callable[[int], pd.DataFrame], seed: int, name: str, *, simulated: bool
) -> pd.DataFrame:
    """Show how far the synthetic cohort's rates move when the missing dates are drawn again."""
    # The first reading has shown the notes.
    runs = report.quietly(
        lambda: stacked(
            [(n, rates(births(n), before_survey(count=1))) for n in range(seed, seed + _SEEDS)],
            "seed",
        )
    )[0]
    moves = runs.groupby("indicator", sort=False).agg(
        Lowest=("estimate", "min"),
        Highest=("estimate", "max"),
        **{"Sampling error": ("se", "mean")},
    )
    table = moves.iloc[::2].dropna(how="all").rename_axis("Rate").reset_index()
    show.table(
        table,
        name,
        f"Rates per 1,000 in the last five years under {_SEEDS} seeds. A range well below the "
        "standard error can be ignored.",
        simulated=simulated,
    )
    return table
