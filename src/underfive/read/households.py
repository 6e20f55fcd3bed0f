"""Read Inter Aide's household form, or a table of counts, and sum it by area."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, some, warn
from underfive.field.forms import Form, FormRules
from underfive.files.account import Account, Where
from underfive.files.column import Column
from underfive.files.roles import Named, find_roles, named_roles, require_named
from underfive.files.sources import Source, best_table, open_tables
from underfive.files.table import Table
from underfive.read import household_sums as sums
from underfive.read import words
from underfive.read.overlooked import Overlooked, drop_unfit, warn_of_differences
from underfive.read.steps import column_dates, order_steps

_AGES = ("", "infant_", "neonatal_")
_COUNTS = (
    *("living", "deaths", "stillbirths", "neonatal_deaths", "early_neonatal_deaths"),
    *("births", "period_births"),
    *(f"period_{age}deaths" for age in _AGES),
    *(f"{age}cohort_{count}" for age in _AGES for count in ("children", "deaths")),
)
_ROLES: dict[str, Sequence[str]] = {
    **dict.fromkeys(_COUNTS, ()),
    **words.FORM,
    **words.PLACE,
    **words.DEATH,
}
_PER_DEATH = (*words.DEATH, "age_at_death")
_PAIRS = [
    {"living", "deaths"},
    {"period_births", "period_deaths"},
    {"cohort_children", "cohort_deaths"},
]
Roles = dict[str, list[str]]


def read_households(
    source: Source,
    columns: Mapping[str, str | None] | None = None,
    keep: Sequence[str] = (),
    *,
    order: Sequence[Any] = (),
    stillbirth_answers: Sequence[str] | None = None,
    decimal: str | None = None,
    where: Where = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """Sum a household form by area. A table that is counted already is read the same way.

    Parameters
    ----------
    source
        A DataFrame, or a file of any format that `read_births` takes.
    columns
        The file's column for any role: `area`; `step`, such as baseline or end line; `date`;
        `weight` and `cluster`; `living` children under five; `deaths` under five in the last 12
        months, with stillbirths; `stillbirths`; `early_neonatal_deaths`; and any column of
        `field_counts`. For each death, in numbered columns or parted by semicolons: `cause`, and
        `age_at_death` with its unit, or `died_days`, `died_months` and `died_years`. The usual
        names in English, French, Portuguese and Spanish are recognised.
    keep
        More columns to sum by.
    order
        The steps from first to last. By default they are ordered by date, else by their names,
        else as they first appear if all areas agree. The order is in ``attrs["steps"]``.
    stillbirth_answers
        The answers that mean a stillbirth, in place of those that we recognise.
    decimal, where, encoding, skip_bad_rows
        As for `read_births`.

    Returns
    -------
    pandas.DataFrame
        One row for each area and step, in the file's order, with its `households` and counts, and a
        column such as "cause: malaria" for each cause. Counts are weighted to a mean of one. A
        blank is zero, unless all of the area's are blank. Without columns of their own,
        stillbirths come from the causes, and neonatal deaths from the ages or else from an answer
        such as "neonatal". Both are missing where those cannot show them. Weights or clusters add
        `clusters`, and the design effects `measured_effect` and `neonatal_effect`.

    Examples
    --------
    >>> form = pd.DataFrame({"area": "Hill", "living": [2, 1], "deaths": [0, 1]})
    >>> read_households(form.assign(cause=[None, "fever"])).values.tolist()
    [['Hill', 2, 3.0, 1.0, 1.0]]
    """
    options = {
        "decimal": decimal,
        "where": where,
        "encoding": encoding,
        "skip_bad_rows": skip_bad_rows,
    }
    return read_form(source, columns, keep, order, stillbirth_answers, **options).table


def read_form(
    source: Source,
    columns: Named | None = None,
    keep: Sequence[str] = (),
    order: Sequence[Any] = (),
    stillbirth_answers: Sequence[str] | None = None,
    **options: Any,
) -> Form:
    """The result of `read_households`, with the rules by which it was read."""
    named, account = named_roles(columns, _ROLES, {}), Account(**options)
    keep = [keep] if isinstance(keep, str) else list(keep)
    with account.kept(), open_tables(source, account) as tables:
        table = best_table(tables, lambda t: (len(find_roles(t, _ROLES, named)),))
        for other in tables:
            if other is not table and find_roles(other, _ROLES, named).keys() & set(_PER_DEATH):
                warn(
                    f"{other.name} has causes or ages at death, which were not read. Put them in "
                    "the households' rows."
                )
        kept = {name: table.require(name, "given in keep") for name in keep}
        roles = _chosen_roles(table, named, list(kept.values()))
        used = [*(name for found in roles.values() for name in found), *kept.values()]
        overlooked = Overlooked(table, used, {*roles, *named, "survey"})
        frame = table.load(used, overlooked.watched)
        overlooked.warn("")
        for role in drop_unfit(table, frame, {r: c[0] for r, c in roles.items()}, named):
            del roles[role]
        _dates_as_steps(table, frame, roles, named)
        account.columns = {role: some(found) for role, found in roles.items()} | kept

        def deaths(rows: pd.DataFrame) -> float:
            return sum(
                np.nansum(table.column(rows, n).lenient().numbers())
                for n in roles.get("deaths", ())
            )

        form = account.settle(
            frame, lambda rows: _summed(table, rows, roles, kept, order, stillbirth_answers), deaths
        )
    added = int(form.table["households"].sum())
    form.table.attrs["account"] = account.as_text({"rows added up": added})
    return form


def _chosen_roles(table: Table, named: Mapping[str, str | None], kept: list[str]) -> Roles:
    roles = {
        role: list(found.values()) for role, found in find_roles(table, _ROLES, named, kept).items()
    }
    require_named([table], named, list(roles))
    if not any(pair <= set(roles) for pair in _PAIRS):
        raise table.lacks("living children and deaths", "living", "Name 'deaths' likewise.")
    single = {*_COUNTS, *named}.difference(_PER_DEATH)
    if several := [role for role, found in roles.items() if len(found) > 1 and role in single]:
        raise DataError(
            f"{table.name} has several columns for {some(several)}. Name one in columns=.",
            options=["columns"],
        )
    return {role: found for role, found in roles.items() if len(found) == 1 or role in _PER_DEATH}


def _dates_as_steps(
    table: Table, frame: pd.DataFrame, roles: Roles, named: Mapping[str, str | None]
) -> None:
    """A few dates, which in some area are over a year apart, name different surveys."""
    if "date" in roles and "step" not in {*roles, *named}:
        column = table.column(frame, roles["date"][0])
        dates, labels = pd.Series(column_dates(column)), column.identifiers()
        area = (
            table.column(frame, roles["area"][0]).identifiers()
            if "area" in roles
            else np.zeros(len(frame))
        )
        spans = dates.groupby(area, observed=True).agg(lambda own: own.max() - own.min())
        if spans.max() > 1 and labels.notna().all() and dates.nunique() == labels.nunique() <= 12:
            roles["step"] = roles["date"]
        elif spans.max() >= 1:
            warn(
                f"{column.where}: rows of one area that are a year or more apart were added up. If "
                f"they are different surveys, give columns={{'step': {column.name!r}}}, or add a "
                "column for the step."
            )


def _summed(
    table: Table,
    frame: pd.DataFrame,
    roles: Roles,
    kept: Mapping[str, str],
    order: Sequence[Any],
    stillbirth_answers: Sequence[str] | None,
) -> Form:
    rules: dict[str, Any] = {}
    given = {role: [table.column(frame, name) for name in names] for role, names in roles.items()}
    keys: dict[str, Column] = {role: given[role][0] for role in ("area", "step") if role in given}
    keys |= {name: table.column(frame, column) for name, column in kept.items()}
    labels = sums.labels_of(keys, len(frame))
    counts = sums.counts_of({role: given[role][0] for role in _COUNTS if role in given})
    ages = {role: given[role] for role in _PER_DEATH if role in given and role != "cause"}
    if "deaths" in counts and (ages or "cause" in given):
        counts, rules["stillbirth_answers"] = sums.with_deaths_classified(
            counts, labels, given.get("cause", []), ages, stillbirth_answers
        )
    elif stillbirth_answers is not None:
        warn(f"{table.name} has no causes of death, so stillbirth_answers= was not used.")
    design: dict[str, Column] = {
        role: given[role][0] for role in ("weight", "cluster") if role in given
    }
    result = sums.add_up(counts, labels, design, table.name)
    households = "living" in counts and counts["living"].median() <= sums.LARGE_HOUSEHOLD
    used = [*(name for names in roles.values() for name in names), *kept.values()]
    warn_of_differences(
        table, used, pd.Series(sums.group_numbers(labels), frame.index), not households
    )
    dates = column_dates(given["date"][0]) if "date" in given else None
    result.attrs = rules = rules | order_steps(labels, dates, order, table.account)
    return Form(result, FormRules(**rules))
