"""The part of the field chapter that shows a monitoring officer's own file."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from underfive.book import inputs, plots, show
from underfive.direct.periods import before_survey
from underfive.direct.rates import rates
from underfive.errors import DataError, DataWarning
from underfive.field.compare import compare_surveys, controlled_change
from underfive.field.counts import cause_shares
from underfive.field.tables import field_counts, field_rates
from underfive.read.households import CAUSE, is_stillbirth, read_households
from underfive.read.roster import Roster, read_roster
from underfive.simulate.study import stacked

_SEEDS = 10
_ALL = "All areas"
Sheets = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class OwnFile:
    """Counts by area; or a roster's reader, which takes a seed."""

    counts: pd.DataFrame | None
    roster: Callable[[int], Roster] | None
    seed: int


def read_own(
    counts: str | None,
    households: str | None,
    roster: str | None,
    columns: Mapping[str, str],
    reading: Mapping[str, Any],
    date: str,
    area: str,
    seed: int,
) -> OwnFile | None:
    """The one file that the user gave, if any."""
    given = [path for path in (counts, households, roster) if path is not None]
    if len(given) > 1:
        raise DataError("Give only one of counts, households and roster.")
    if not given:
        return None
    roles = dict(columns) | ({"area": area} if area else {})
    if roster is None:
        return OwnFile(
            read_households(
                str(given[0]), roles, **inputs.reading_options(read_households, reading)
            ),
            None,
            seed,
        )
    options: dict[str, Any] = {"date": date or None} | inputs.reading_options(read_roster, reading)
    seed = options.pop("seed", seed)
    return OwnFile(None, lambda n: read_roster(str(roster), roles, seed=n, **options), seed)


def show_own(own: OwnFile, control: str, options: Mapping[str, Any]) -> Sheets:
    """Show the results, and return them as the sheets of a workbook."""
    show.say(
        "## Your results\n\nThe sections after this one explain the methods, with Inter Aide's "
        "own surveys."
    )
    if own.roster is None:
        assert own.counts is not None
        counts = own.counts if "area" in own.counts else own.counts.assign(area=_ALL)
        keys = [name for name in ("area", "step") if name in counts]
        causes = (
            counts.set_index(keys)
            .filter(like=CAUSE)
            .rename(columns=lambda c: c.removeprefix(CAUSE))
        )
        if "stillbirths" not in counts:
            show.say(
                "The file does not mark stillbirths, so every death is taken to follow a live "
                "birth."
            )
        sheets = {
            "Rates": _show_rates(field_rates(counts, keys, **options), keys),
            "Counts": counts,
        }
        return (
            sheets
            | _show_causes(causes, options)
            | _show_changes(counts, sheets["Rates"], control, options)
        )

    reader, roster = own.roster, own.roster(own.seed)
    show.say(inputs.describe(roster.births))
    births = roster.births.assign(area=_ALL)
    if "area" in roster.births:
        areas = roster.births.assign(
            area=roster.births["area"].astype(object).fillna("(not stated)").map(str)
        )
        births = (
            pd.concat([areas, births], ignore_index=True) if areas["area"].nunique() > 1 else areas
        )
    sheets = {
        "Rates": _show_rates(field_rates(births, "area", **options), ["area"]),
        "Counts": field_counts(births, "area"),
    }
    if "cause" in births:
        dead = births[
            (births["age_at_death"] < 60) & (births["interview_month"] - births["birth_month"] < 60)
        ]
        sheets |= _show_causes(
            pd.crosstab(dead["area"], dead["cause"].fillna("not stated").map(str)),
            options,
            " among children born in the last five years",
        )
    rules = (
        roster.log["rule"].value_counts().rename_axis("Cleaning rule").reset_index(name="Changes")
    )
    show.table(
        rules,
        "cleaning",
        "What cleaning changed. The workbook lists each change by row, so keep it as private as "
        "the roster.",
        simulated=False,
    )
    show.save("cleaning_log.csv", roster.log)
    return sheets | {
        "Seeds": show_seeds(lambda n: reader(n).births, own.seed, "seeds", simulated=False),
        "Cleaning log": roster.log,
    }


def show_seeds(
    births: Callable[[int], pd.DataFrame], seed: int, name: str, *, simulated: bool
) -> pd.DataFrame:
    """Show how far the synthetic cohort's rates move when the missing dates are drawn again."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # the first reading has shown them
        runs = stacked(
            [(n, rates(births(n), before_survey(count=1))) for n in range(seed, seed + _SEEDS)],
            "seed",
        )
    moves = runs.groupby("indicator", sort=False).agg(
        Lowest=("estimate", "min"),
        Highest=("estimate", "max"),
        **{"Sampling error": ("se", "mean")},
    )
    table = moves.iloc[::2].rename_axis("Rate").reset_index()
    show.table(
        table,
        name,
        f"Rates per 1,000 in the last five years under {_SEEDS} seeds. A range well below the "
        "standard error can be ignored.",
        simulated=simulated,
    )
    return table


def _show_rates(results: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    show.table(
        show.by_indicator(results, [*keys, "method"], bounds=True),
        "rates",
        "Deaths per 1,000, with 95% intervals.",
        simulated=False,
        data=results,
    )
    under_five = results[results["indicator"] == "U5MR"]
    method = (
        "synthetic cohort"
        if (results["method"] == "synthetic cohort").any()
        else results["method"].iloc[0]
    )
    if len(shown := under_five[under_five["method"] == method].head(60)):
        figure, (axis,) = plots.panels(height=1 + 0.25 * len(shown))
        plots.forest(axis, shown, [", ".join(map(str, row))[:60] for row in shown[keys].to_numpy()])
        axis.set_xlabel("U5MR per 1,000")
        show.figure(
            figure,
            f"U5MR by {method}, with 95% intervals.",
            alt="A point and an interval for each area.",
            simulated=False,
        )
    return results


def _show_causes(causes: pd.DataFrame, options: Mapping[str, Any], among: str = "") -> Sheets:
    causes = causes[[cause for cause in causes if not is_stillbirth(cause)]]
    if causes.empty:
        return {}
    labels = [", ".join(map(str, key)) if isinstance(key, tuple) else key for key in causes.index]
    shares = stacked(
        zip(
            labels,
            (
                cause_shares(row, design_effect=options["design_effect"])
                for _, row in causes.iterrows()
            ),
            strict=True,
        ),
        "area",
    )
    table = (
        shares[["area", "cause"]]
        .rename(columns=str.capitalize)
        .assign(Deaths=shares["deaths"].astype(int))
    )
    table["Share in % (95% interval)"] = show.interval(
        100 * shares[["share", "lower", "upper"]], 0, "share"
    )
    show.table(
        table,
        "causes",
        f"Deaths under five by cause{among}, without stillbirths.",
        simulated=False,
        data=shares,
    )
    return {"Causes": shares}


def _show_changes(
    counts: pd.DataFrame, results: pd.DataFrame, control: str, options: Mapping[str, Any]
) -> Sheets:
    """Compare each area's first step in the file with its last."""
    usable = counts.assign(stillbirths=counts.get("stillbirths", 0)).reindex(
        columns=["area", "step", "living", "deaths", "stillbirths"]
    )
    pairs = {
        area: rows.iloc[[0, -1]]
        for area, rows in usable.fillna({"stillbirths": 0}).dropna().groupby("area", sort=False)
        if len(rows) > 1
    }
    reference = inputs.one_of("control", control, list(pairs)) if control else None
    if not pairs:
        return {}
    changes = stacked(
        [
            (
                area,
                compare_surveys(
                    *rows.iloc[:, 2:].to_numpy(float), design_effect=options["design_effect"]
                ),
            )
            for area, rows in pairs.items()
        ],
        "area",
    )
    table = pd.DataFrame(
        {
            "Area": changes["area"],
            "Steps": [" to ".join(map(str, rows["step"])) for rows in pairs.values()],
        }
    )
    table = table.assign(
        **{
            "Change (95% interval)": show.interval(changes, 0),
            "Chi-squared": changes["chi_squared"],
            "p": changes["p_value"].map(show.p_value),
        }
    )
    show.table(
        table,
        "changes",
        "The change in U5MR per 1,000, from each area's first step in the file to its last.",
        simulated=False,
        digits=2,
        data=changes,
    )
    if reference is None or len(pairs) < 2:
        return {"Changes": changes}
    chosen = results[
        (results["method"] == "five-year extrapolation") & (results["indicator"] == "U5MR")
    ]
    ends = {area: rows[["area", "step"]].merge(chosen) for area, rows in pairs.items()}
    effects = stacked(
        [
            (area, controlled_change(rows, ends[reference]))
            for area, rows in ends.items()
            if area != reference
        ],
        "area",
    )
    table = pd.DataFrame(
        {
            "Area": effects["area"],
            "Difference (95% interval)": show.interval(effects, 0),
            "Reading": effects.apply(show.direction, axis=1),
        }
    )
    show.table(
        table,
        "against_control",
        f"Each area's change in U5MR per 1,000, less the change in {show.plain(reference)}.",
        simulated=False,
        data=effects,
    )
    return {"Changes": changes, "Against the control": effects}
