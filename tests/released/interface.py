"""Describe the package's interface. Run as a script, this prints it for a release's record."""

import argparse
import ast
import dataclasses
import importlib
import inspect
import json
import warnings
from functools import reduce

import pandas as pd

import underfive as u5
from underfive.builder.chapters import chapters
from underfive.builder.cli import _parser


def resolve(name):
    """The object of a name such as 'underfive.book:show.table'."""
    module, _, path = name.partition(":")

    def step(owner, part):
        if inspect.ismodule(owner) and not hasattr(owner, part):
            return importlib.import_module(f"{owner.__name__}.{part}")
        return getattr(owner, part)

    return reduce(step, path.split("."), importlib.import_module(module))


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


def names_in_notebooks():
    """Every name that a chapter imports from the package, or takes from an imported module."""
    names = set()
    for chapter in chapters().values():
        code = "\n".join(c.source for c in chapter.read().cells if c.cell_type == "code")
        nodes = list(ast.walk(ast.parse(code)))
        imported = {
            alias.asname or alias.name: f"{node.module}:{alias.name}"
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module.startswith("underfive")
            for alias in node.names
        }
        names |= set(imported.values())
        names |= {
            f"{imported[node.value.id]}.{node.attr}"
            for node in nodes
            if isinstance(node, ast.Attribute)
            and getattr(node.value, "id", "") in imported
            and hasattr(resolve(imported[node.value.id]), node.attr)
        }
    return names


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
        "synthetic_cohort": u5.synthetic_cohort(
            resolve("underfive.datasets.published:published")("inter_aide_memba")
        ),
        "cause_shares": u5.cause_shares({"a": 1}),
        "compare_surveys": u5.compare_surveys((900, 30), (900, 20)),
        "controlled_change": u5.controlled_change(rates, rates),
    }
    return {name: list(table.columns) for name, table in tables.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    names = sorted({f"underfive:{name}" for name in u5.__all__} | names_in_notebooks())
    parts = {
        "names": {name: signature(resolve(name)) for name in names},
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
