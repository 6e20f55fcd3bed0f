"""A field file's whole analysis: the rates of each area and step, their changes, and causes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, format_list, quietly
from underfive.core.groups import stacked
from underfive.core.histories import months_ago
from underfive.core.labels import one_of, simplify
from underfive.field.changes import KEYS, against_control, changes, headline_rates
from underfive.field.counts import cause_shares
from underfive.field.forms import CAUSE, RARE, Form, recurring
from underfive.field.tables import SYNTHETIC, field_counts, field_rates

ALL = "All areas"
OVERLAP = "each rate is for the five years before its survey, and those overlap, which hides change"
# Such an area holds the control, and cannot be judged against it.
_WHOLES = ("all", "all areas", "overall", "ensemble", "global", "toutes", "todas", "todos", "geral")


@dataclass(frozen=True)
class Analysis:
    """The labelled `form`, every method's `rates`, and each survey's `headline` U5MR.

    `changes` needs an area with two steps. `effects` needs another, and a `control` with two.
    """

    form: Form
    counts: pd.DataFrame
    rates: pd.DataFrame
    headline: pd.DataFrame
    changes: pd.DataFrame | None
    effects: pd.DataFrame | None
    control: str


def analyse(
    form: Form,
    control: str,
    options: Mapping[str, Any],
    with_stillbirths: Callable[[], pd.DataFrame] | None = None,
) -> Analysis:
    """`options` are those of `field_rates`. A roster can give its births `with_stillbirths` too.

    With a `design_effect` of None, an area has intervals and verdicts only if the file names its
    clusters or states its design.
    """
    said, options = options["design_effect"] is not None, dict(options)
    options["design_effect"] = options["design_effect"] or 1.0
    table, order = _by_area(form.table, whole=not control), form.rules.steps
    keys, from_births = [name for name in KEYS if name in table], "birth_month" in table
    results, gross = field_rates(table, keys, **options), None
    if with_stillbirths and "step" in keys and form.rules.stillbirth_answers:
        every = _by_area(quietly(with_stillbirths)[0], whole=not control)
        # A step that gave no causes cannot have had its stillbirths taken out.
        dead = every[~every["alive"]]
        told = dead.filter(like="cause").notna().any(axis=1).groupby([dead[k] for k in keys]).mean()
        gross = quietly(lambda: field_rates(every, keys, **options))[0]
        gross = gross.merge(told[told > 0.5].index.to_frame(index=False))
    counts = field_counts(table, keys) if from_births else table
    stated = table["area"][table["design_effect"].notna()] if "design_effect" in table else []
    unknown = results["clusters"].isna() & ~results["area"].isin(stated) & (not said)
    results.loc[unknown, ["se", "lower", "upper", "design_effect"]] = np.nan
    if gross is not None and unknown.any():
        gross[["se", "lower", "upper"]] = np.nan
    main, found, effects = headline_rates(results, gross), None, None
    repeated = main["area"][main["area"].duplicated()].unique()
    if len(repeated) and not order:
        raise DataError(
            f"The order of the steps {format_list(main['step'].unique())} cannot be told from "
            "their dates or names, and the areas list them differently. Give it, earliest first, "
            "in order=.",
            options=["order"],
        )
    if len(repeated):
        found = changes(main, order, None if from_births else table)
    if found is not None and main["method"].iloc[0] == SYNTHETIC:
        dates = table.groupby(keys)["interview_month"].median().groupby("area")
        near = found["area"].map(dates.max() - dates.min() < 60)
        found["caution"] = found["caution"].mask(
            near, (found["caution"] + f"; {OVERLAP}").str.lstrip("; ")
        )
    if control and len(repeated):
        control = one_of("control", control, list(table["area"].unique()))
        if control in repeated and len(repeated) > 1:
            parts = main[~main["area"].map(simplify).isin(_WHOLES) | (main["area"] == control)]
            effects = against_control(parts, order, control)
            effects = effects if len(effects) else None
    return Analysis(
        Form(table, form.rules, form.tally), counts, results, main, found, effects, control
    )


def _by_area(source: pd.DataFrame, whole: bool) -> pd.DataFrame:
    """With a label for every area and step. Several areas are there again as one."""
    labels = {
        n: source[n].astype(object).fillna("(not stated)").map(str)
        for n in ("area", "step")
        if n in source
    }
    table = source.assign(**{"area": ALL} | labels)
    # A whole that holds other areas at each step would show a change where there is none.
    if "step" in table and not pd.crosstab(table["area"], table["step"]).all(axis=None):
        return table
    if not whole or table["area"].nunique() < 2 or table["area"].map(simplify).isin(_WHOLES).any():
        return table
    if "birth_month" in table:
        return pd.concat([table, table.assign(area=ALL)], ignore_index=True)
    steps = table.groupby("step", sort=False) if "step" in table else [(None, table)]
    return pd.concat([table, *(_added_up(rows) for _, rows in steps)], ignore_index=True)


def _added_up(areas: pd.DataFrame) -> pd.DataFrame:
    """One row for them all, each counting by its weights. A count that any lacks is blank."""
    size = areas.get("households", pd.Series(1, areas.index))
    weight = areas.get("mean_weight", 1 + 0 * size)
    weight = weight / np.average(weight, weights=size)
    numbers = areas.select_dtypes("number")
    whole = numbers.mul(weight, axis=0).sum(skipna=False)
    whole.update(numbers.filter(["households", "clusters"]).sum(skipna=False))
    whole.update(numbers.filter(["recall_months"]).max())
    share = weight * (areas.get("deaths", size) + 0.5)
    for name in numbers.columns.intersection(
        ["measured_effect", "neonatal_effect", "design_effect"]
    ):
        scale = 1 if name == "design_effect" else weight
        whole[name] = np.average(areas[name] * scale, weights=share)
    return areas[:1].assign(**whole, area=ALL)


def causes_by_area(form: Form, design_effect: float) -> pd.DataFrame | None:
    """Each cause's share of the deaths. From births, those of children born in the last 5 years."""
    table, keys = form.table, [name for name in KEYS if name in form.table]
    if "birth_month" not in table:
        causes = table.set_index(keys).filter(like=CAUSE)
        causes = causes.rename(columns=lambda name: name.removeprefix(CAUSE))
        causes = causes.drop(columns=form.rules.stillbirth_answers, errors="ignore")
    elif "cause" in table:
        dead = table[(table["age_at_death"] < 60) & (months_ago(table) < 60)]
        weight = dead["weight"] / dead.groupby(keys)["weight"].transform("mean")
        labels = [*(dead[k] for k in keys), dead["cause"].fillna("not stated").map(str)]
        causes = weight.groupby(labels).sum().unstack(fill_value=0)
    else:
        return None
    rare = causes.columns.difference([*recurring(causes.sum()), "not stated"])
    if len(rare):
        causes = causes.drop(columns=rare).assign(**{RARE: causes[rare].sum(axis=1)})
    causes = causes[causes.drop(columns="not stated", errors="ignore").sum(axis=1) > 0]
    if form.rules.steps:
        causes = causes.reindex(form.rules.steps, level="step")
    names = [", ".join(key) if isinstance(key, tuple) else key for key in causes.index]
    shares = [cause_shares(row, design_effect=design_effect) for _, row in causes.iterrows()]
    return stacked(zip(names, shares, strict=True), "area") if shares else None
