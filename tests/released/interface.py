"""Describe the package's interface. Run as a script, this prints it for a release's record."""

import argparse
import dataclasses
import inspect
import json
import re
import warnings
from pkgutil import resolve_name

import pandas as pd

import underfive as u5
from underfive.builder.chapters import chapters
from underfive.builder.cli import _parser
from underfive.datasets.content import ROOT
from underfive.datasets.published import published


def documented():
    """The names on the reference page."""
    return re.findall(r":: (underfive\S+)", (ROOT / "book/api.md").read_text("utf-8"))


def signature(thing):
    """Each argument as text, in order; None for a thing that takes none."""
    if not (inspect.isroutine(thing) or dataclasses.is_dataclass(thing)) or not callable(thing):
        return None
    return [
        ("*" if p.kind is p.KEYWORD_ONLY else "") + p.name + _default(p.default)
        for p in inspect.signature(thing).parameters.values()
    ]


def _default(value):
    if value is inspect.Parameter.empty:
        return ""
    return "=..." if " at 0x" in repr(value) or len(repr(value)) > 60 else f"={value!r}"


def commands():
    """Each command's flags and positional arguments."""
    top = _parser()
    (choices,) = (a.choices for a in top._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: [word for a in parser._actions for word in a.option_strings or [a.dest]]
        for name, parser in {"": top, **choices}.items()
    }


def results():
    """The columns of a result of each function that returns a table."""
    old, new = (
        u5.simulate_survey(seed=y, women=900, clusters=30, date=f"{y}-06") for y in (2012, 2015)
    )
    births, surveys = new.births, {"old": old.births, "new": new.births}
    window, census = u5.calendar_years(2010, 2010, 5), u5.read_census(new.women)
    sizes, rates = dict.fromkeys(surveys, 1000), u5.five_year_extrapolation([900, 900], [30, 20])
    form = pd.DataFrame({"area": "A", "living": [2, 1], "deaths": [0, 1], "cause": [None, "fever"]})
    roster = pd.DataFrame({"birth_year_1": [2016], "alive_1": ["yes"], "cluster": [1]})
    roster = u5.read_roster(roster, seed=1, date="2018-12-16")
    of_births = (
        "rates components change covariance data_quality age_schedule neonatal_check heap_index "
        "adjust_heaping discrete_hazards parametric_rates logquad_rates field_counts field_rates "
        "read_births"
    )
    tables = {name: getattr(u5, name)(births) for name in of_births.split()}
    for name in ("separate_rates", "agreement", "leave_one_out"):
        tables[name] = getattr(u5, name)(surveys, window)
    tables |= {
        "simulate_survey.births": births,
        "simulate_survey.women": new.women,
        "simulate_survey.truth": new.truth(),
        "pool": u5.pool(surveys, sizes, sizes),
        "logquad.schedule": u5.logquad({(0, 1826.25): 0.05}).schedule,
        "read_census": census,
        "brass": u5.brass(census, "2015-06"),
        "imputed_rates": u5.imputed_rates(census, births, date="2015-06"),
        "impute_histories": u5.impute_histories(census, births, date="2015-06", seed=1),
        "time_invariance": u5.time_invariance(*surveys.values()),
        "read_households": u5.read_households(form),
        "read_roster.births": roster.births,
        "read_roster.log": roster.log,
        "five_year_extrapolation": rates,
        "deaths_over_births": u5.deaths_over_births(311, 22),
        "true_cohort": u5.true_cohort(451, 49),
        "perinatal_mortality": u5.perinatal_mortality(980, 20, 15),
        "synthetic_cohort": u5.synthetic_cohort(published("inter_aide_memba")),
        "cause_shares": u5.cause_shares({"a": 1}),
        "compare_surveys": u5.compare_surveys((900, 30), (900, 20)),
        "controlled_change": u5.controlled_change(rates, rates),
    }
    return {name: list(table.columns) for name, table in tables.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        "names": {name: signature(resolve_name(name)) for name in documented()},
        "results": results(),
        "commands": commands(),
        "chapters": {name: list(chapter.parameters()) for name, chapter in chapters().items()},
    }
    lines = [
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
        + "\n}"
        for part, items in parts.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
