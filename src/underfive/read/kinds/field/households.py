"""Read Inter Aide's household form, or a table of counts, and sum it by area."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from underfive.core.errors import DataError, format_list
from underfive.field.forms import Form, FormRules
from underfive.files.account import KEPT, Where, ask
from underfive.files.column import Column
from underfive.files.sources import Source
from underfive.files.table import Table
from underfive.files.words import NO_ANSWER
from underfive.read import words
from underfive.read.account import NO_CLUSTERS, Counts
from underfive.read.ages_at_death import in_units
from underfive.read.checks.overlooked import drop_unfit
from underfive.read.kinds.field import household_sums as sums
from underfive.read.kinds.field.survey_rounds import column_dates, order_steps
from underfive.read.options import Answers, Sheets, stated_effect, takes_mapping, with_assumptions
from underfive.read.pipeline import read
from underfive.read.roles import LABELS, Named, find_roles, require_named
from underfive.read.spec import File, Kind, declare, total
from underfive.read.workbook.answers import UNIT
from underfive.read.workbook.load import MappingFile

_AGES = ("", "infant_", "neonatal_")
_COUNTS = (
    *("living", "deaths", "stillbirths", "neonatal_deaths", "early_neonatal_deaths"),
    *("births", "period_births"),
    *(f"period_{age}deaths" for age in _AGES),
    *(f"{age}cohort_{count}" for age in _AGES for count in ("children", "deaths")),
)
ROLES: dict[str, Sequence[str]] = {
    **dict.fromkeys(_COUNTS, ()),
    **words.DEATH,
    **words.FORM,
    **words.PLACE,
}
_PER_DEATH = tuple(words.DEATH)
_PAIRS = [
    ("living", "deaths"),
    ("period_births", "period_deaths"),
    ("cohort_children", "cohort_deaths"),
]
Roles = dict[str, tuple[str, ...]]


@takes_mapping
def read_households(
    source: Source,
    columns: Named | None = None,
    keep: Sequence[str] = (),
    *,
    order: Sequence[Any] = (),
    stillbirth_answers: Sequence[str] | None = None,
    recall_months: float | None = None,
    deaths_include_stillbirths: bool | None = None,
    design_effect: float | str | None = None,
    blank_is_zero: bool = True,
    mapping: MappingFile = None,
    answers: Answers = None,
    sheets: Sheets = None,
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
        `weight` and `cluster`; `living` children under five; recent `deaths` under five;
        `stillbirths`; `early_neonatal_deaths`; and any column of
        `field_counts`. For each death, in numbered columns or parted by semicolons: `cause`, and
        `age_at_death` with its unit, or `died_days`, `died_months` and `died_years`. The usual
        names in English, French, Portuguese and Spanish are recognised. A list of columns is added
        up, as for boys and girls. The unit of an age may be in `age_at_death_unit`.
    keep
        More columns to sum by.
    order
        The steps from first to last. By default they are ordered by date, else by their names,
        else as they first appear if all areas agree. The order is in ``attrs["steps"]``.
    stillbirth_answers
        The answers that mean a stillbirth, in place of those that we recognise.
    recall_months
        The months before the visit whose deaths were asked about, if no column `recall_months`
        holds them. Any number but 12 is kept in a column of that name.
    deaths_include_stillbirths
        False if the column of deaths leaves out stillbirths. Our heading `deaths` means those of 12
        months, stillbirths included. Under any other heading, both are a question until you say.
    design_effect
        For a file with no clusters: "full count", or the factor by which its sampling raises the
        variance. A column of that name can say it for each area.
    blank_is_zero
        False leaves out a row whose living children or deaths are blank.
    mapping, answers, sheets, decimal, where, encoding, skip_bad_rows
        As for `read_births`.

    Returns
    -------
    pandas.DataFrame
        One row for each area and step, in the file's order, with its `households` and counts, and a
        column such as "cause: malaria" for each cause. Counts are weighted to a mean of one. A
        blank is zero, unless all of the area's are blank. Without columns of their own,
        stillbirths come from the causes, and neonatal deaths from the ages or else from an answer
        such as "neonatal". Both are missing where those cannot show them. Weights or clusters add
        `clusters`, the design effects `measured_effect` and `neonatal_effect`, and the area's
        `mean_weight`. Deaths at five or over, where ages show them, are set aside.

    Examples
    --------
    >>> form = pd.DataFrame({"area": "Hill", "living": [2, 1], "deaths": [0, 1]})
    >>> read_households(form.assign(cause=[None, "fever"])).values.tolist()
    [['Hill', 2, 3.0, 1.0, 1.0]]
    """
    return read(HOUSEHOLDS, **locals()).table


def read_form(source: Source, columns: Named | None = None, **options: Any) -> Form:
    """The result of `read_households`, with the rules by which it was read and its tally."""
    options = with_assumptions(options, read_households)
    return read(HOUSEHOLDS, source, columns=columns, **{"blank_is_zero": True} | options)


def _assign(file: File) -> File:
    kept = {name: file.table.require(name, "given in keep") for name in file.options.keep}
    return replace(
        file, roles=_chosen_roles(file.table, file.named, list(kept.values())), kept=kept
    )


def _numbers(file: File, role: str) -> np.ndarray:
    return (
        file.column(role).lenient().numbers() if role in file.roles else np.zeros(len(file.frame))
    )


def _with_roles_settled(file: File) -> File:
    """Whether the rows are households shows in their numbers, and some roles depend on it."""
    table, frame, roles, account = file.table, file.frame, dict(file.roles), file.account
    counted = not 0 < np.nanmean(np.r_[_numbers(file, "living"), 0]) <= sums.LARGE_HOUSEHOLD
    first = {role: names[0] for role, names in roles.items()}
    for role in drop_unfit(table, frame, first, file.named, counted):
        del roles[role]
    _dates_as_steps(table, frame, roles, file.named)
    account.use({KEPT: list(file.kept.values())} | dict(sorted(roles.items())))
    account.columns = {role: format_list(found) for role, found in roles.items()} | file.kept
    if file.options.recall_months is None:
        stated = "recall_months" in roles and _one_recall(_numbers(file, "recall_months"), table)
        account.assumed["recall_months"] = None if stated is False else stated
    file = replace(file, roles=roles, counted=counted)
    _settle_deaths(file)
    return file


def _settle_deaths(file: File) -> None:
    """Our own heading says what its deaths are. Of any other, only the user can say."""
    assumed, name = file.account.assumed, file.roles.get("deaths", ("deaths",))[0]
    usual = {"recall_months": 12, "deaths_include_stillbirths": True}
    taken = {
        "recall_months": "those of the last 12 months",
        "deaths_include_stillbirths": "including the stillbirths",
    }
    for option in (option for option in usual if assumed[option] is None):
        if file.is_documented(name, "deaths"):
            assumed[option] = usual[option]
        else:
            ask(
                f"{file.table.name}: the deaths in {name} were taken as {taken[option]}, which no "
                f"file can show. Give {option}, in reading.xlsx under Assumptions or as an option."
            )


def _pair(columns: Collection[str]) -> tuple[str, str]:
    """The counts of children and of deaths that the first rate of a file is made from."""
    return next(pair for pair in _PAIRS if set(pair) <= set(columns))


def _count(file: File) -> pd.DataFrame:
    """Deaths here take in stillbirths, which are set aside later."""
    base, deaths = (np.nan_to_num(_numbers(file, role)) for role in _pair(file.roles))
    if _pair(file.roles) == _PAIRS[0]:
        if file.options.deaths_include_stillbirths is False:
            deaths = deaths + np.nan_to_num(_numbers(file, "stillbirths"))
        base = base + deaths
    return pd.DataFrame({"children": base, "deaths": deaths}, file.frame.index)


def _with_counts(file: File) -> File:
    for role in (role for role in _COUNTS if role in file.roles and file.account.stated(role)):
        file = file.without(file.column(role).says(NO_ANSWER), "rows with no answer for a count")
    if file.options.blank_is_zero is not False:
        return file
    blank = np.isnan(_numbers(file, "living") + _numbers(file, "deaths"))
    if blank.all():
        raise DataError(f"{file.table.name} has a blank count in every row. Is it zero?")
    return file.without(blank, "rows with a blank count")


def _finish(form: Form, file: File) -> Form:
    file.account.rows_out = {"rows added up": int(form.table["households"].sum())}
    return form


def _one_recall(months: np.ndarray, table: Table) -> float:
    if len(set(months)) > 1 or np.isnan(months[0]):
        raise DataError(
            f"{table.name}: recall_months varies or is blank. Read one survey at a time."
        )
    return float(months[0])


def _chosen_roles(table: Table, named: Named, kept: list[str]) -> Roles:
    roles = {
        role: tuple(found.values()) for role, found in find_roles(table, ROLES, named, kept).items()
    }
    table.account.use({role: names for role, names in roles.items() if role not in LABELS})
    require_named([table], named, list(roles))
    if not any(set(pair) <= set(roles) for pair in _PAIRS):
        raise table.lacks("living children and deaths", "living", "Name 'deaths' likewise.")
    single = {*_COUNTS, *named}.difference(_PER_DEATH)
    if several := [role for role, found in roles.items() if len(found) > 1 and role in single]:
        raise DataError(
            f"{table.name} has several columns for {format_list(several)}. Name one in columns=, "
            "or list those to add up.",
            options=["columns"],
        )
    return {role: found for role, found in roles.items() if len(found) == 1 or role in _PER_DEATH}


def _dates_as_steps(table: Table, frame: pd.DataFrame, roles: Roles, named: Named) -> None:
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
            ask(
                f"{column.where}: rows of one area that are a year or more apart were added up. If "
                f"they are different surveys, give columns={{'step': {column.name!r}}}, or add a "
                "column for the step."
            )


def _summed(file: File) -> Form:
    table, frame, roles, kept, counted = file.table, file.frame, file.roles, file.kept, file.counted
    order, stillbirth_answers = file.options.order, file.options.stillbirth_answers
    rules: dict[str, Any] = {}
    assumed = file.account.assumed
    given = {role: [table.column(frame, name) for name in names] for role, names in roles.items()}
    keys: dict[str, Column] = {role: given[role][0] for role in ("area", "step") if role in given}
    keys |= {name: table.column(frame, column) for name, column in kept.items()}
    labels = sums.labels_of(keys, len(frame))
    counts = sums.counts_of(
        {role: given[role][0] for role in _COUNTS if role in given},
        file.options.deaths_include_stillbirths is not False,
    )
    if units := given.pop(UNIT, None):
        if len(units) != len(given.get("age_at_death", ())):
            raise DataError(f"{table.name} needs one {UNIT} for each age_at_death.")
        each = list(map(in_units, given.pop("age_at_death"), units))
        given |= {role: [own[role] for own in each] for role in each[0]}
    ages = {role: given[role] for role in _PER_DEATH if role in given and role != "cause"}
    if "deaths" in counts and (ages or "cause" in given):
        listed = counts["deaths"].sum()
        counts, rules["stillbirth_answers"] = sums.with_deaths_classified(
            counts, labels, given.get("cause", []), ages, stillbirth_answers
        )
        older = listed - counts["deaths"].sum()
        file.account.put_aside("deaths at age five or over", Counts(older, older))
    else:
        table.account.warn_unused_option(
            "stillbirth_answers", stillbirth_answers is not None, "it has no causes"
        )
    if file.options.deaths_include_stillbirths is False and "stillbirths" not in given:
        # Causes that name stillbirths show that the deaths hold them after all.
        named = "stillbirths" in counts
        assumed["deaths_include_stillbirths"] = named
        table.account.warn_unused_option("deaths_include_stillbirths", named, "causes name some")
    design: dict[str, Column] = {
        role: given[role][0] for role in ("weight", "cluster") if role in given
    }
    result, group = sums.add_up(counts, labels, design, table.account), sums.group_numbers(labels)
    months = 12 if assumed["recall_months"] is None else assumed["recall_months"]
    if not isinstance(months, Real) or not 1 <= float(months) <= 60:
        raise DataError(f"recall_months must be a number from 1 to 60, not {months!r}.")
    result = result if months == 12 else result.assign(recall_months=float(months))
    result = _with_design_effect(result, group, file)
    _account_for(counts, file)
    plain = counts.filter(["living", "deaths", "stillbirths"]).groupby(group).sum(min_count=1)
    tally = result[[*labels, *([] if counted else ["households"])]].join(plain)
    dates = column_dates(given["date"][0]) if "date" in given else None
    result.attrs = rules = rules | order_steps(labels, dates, order, table.account)
    return Form(result, FormRules(**rules), tally)


def _with_design_effect(result: pd.DataFrame, group: np.ndarray, file: File) -> pd.DataFrame:
    """With what the user said of the sample, in an option or for each area in a column."""
    account, effect = file.account, file.options.design_effect
    if effect is None and "design_effect" in file.roles:
        said = file.column("design_effect").as_written().astype(object).dropna().map(stated_effect)
        return result.assign(design_effect=said.astype(float).groupby(group[said.index]).max())
    if "cluster" not in file.roles:
        account.assumed["design_effect"] = effect
        account.about |= NO_CLUSTERS if effect is None else {}
    return result if effect is None else result.assign(design_effect=effect)


def _account_for(counts: pd.DataFrame, file: File) -> None:
    """The children and deaths behind the rates, before any weights."""
    (base, deaths), account = _pair(counts), file.account
    rows = counts.reindex(columns=[base, deaths, "stillbirths"]).fillna(0)
    still = rows["stillbirths"] if base == "living" else 0 * rows[deaths]
    children = rows[base] + rows[deaths] if base == "living" else rows[base]
    live = pd.DataFrame({"children": children - still, "deaths": rows[deaths] - still})
    zero = _numbers(file, "weight") == 0 if "weight" in file.roles else np.zeros(len(rows), bool)
    account.put_aside("stillbirths", Counts(still.sum(), still.sum()))
    account.leave_out(zero.sum(), "rows with a weight of zero", total(live[zero]))
    account.used = total(live[~zero])


HOUSEHOLDS: Kind[File, Form] = Kind(
    roles=declare(ROLES, counts=_COUNTS, repeated=_PER_DEATH),
    aliases={"interview_date": "date", "region": "area"},
    row="household",
    assumptions=("recall_months", "deaths_include_stillbirths", "blank_is_zero"),
    # One year's deaths are far fewer than a lifetime's.
    children_for_a_death=1000,
    skips={"survey": "its surveys are steps, which have checks of their own"},
    likeness=lambda table, file: (len(find_roles(table, ROLES, file.named)),),
    assign=_assign,
    reshape=_with_roles_settled,
    count=_count,
    select=_with_counts,
    decode=_summed,
    finish=_finish,
    main_table=lambda form: form.table,
)
