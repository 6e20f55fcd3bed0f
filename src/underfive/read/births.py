"""Read birth histories into the births table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from underfive.births import UNITS, Bools, Floats
from underfive.dates import parse_month
from underfive.errors import DataError, counted, refuse_rows, report, some, whole_number
from underfive.files.sources import Source, best_table, open_tables
from underfive.files.table import Table
from underfive.files.written_dates import month_codes, read_dates
from underfive.histories import (
    ENDS_AT_DEATH,
    LATEST_ONLY,
    boundary_months,
    ends_at_death,
    only_latest,
    report_unpooled,
    truncated_at,
)
from underfive.labels import simplify
from underfive.read.ages import Ages, ages_from_dates, impute_ages, read_ages
from underfive.read.calendars import find_calendar, new_year, report_fieldwork
from underfive.read.layouts import DHS, LAYOUTS, MICS, PLAIN, ROLES, named_roles, numbered_columns
from underfive.read.roles import Loaded, as_births, load_roles
from underfive.seeds import Seed, random_generator

_DHS_NAMES = {name: role for role, names in DHS.roles.items() for name in names.split()}
_LABELLED = ("region", "residence", "sex", "education", "wealth", "survey")
_OLDEST_CHILD = 60 * 12


def read_births(
    source: Source,
    columns: Mapping[str, str | None] | None = None,
    keep: Sequence[str] = (),
    *,
    date: str | None = None,
    impute_seed: Seed | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    calendar_shift: int | None = None,
) -> pd.DataFrame:
    """Read a DHS, MICS, IPUMS-DHS or plain file of birth histories.

    Parameters
    ----------
    source
        A DataFrame, or the path of a Stata, SPSS, SAS, R, Parquet, Excel, CSV or ZIP file.
    columns
        The file's column for any role that is not recognised, such as ``{"weight": "wt"}``. The
        roles are the columns of the result, and `birth_date`, `death_date` and `interview_date`.
        None for a role says that the file has no such column.
    keep
        More columns to carry over, with their labels.
    date
        The month of the interviews, such as "2015-06", for a file that does not hold it.
    impute_seed
        By default a dead child with no age at death is an error. Given a seed, it gets the age of
        another dead child, drawn from those that are possible.
    day_first, decimal
        The order of day and month, and the decimal mark, where the file leaves them ambiguous.
    calendar_shift
        The months to add to every date. DHS files in the Ethiopian, Nepali and Afghan calendars
        are converted without it.

    Returns
    -------
    pandas.DataFrame
        One row for each live birth: `birth_month` and `interview_month` (month 1 is January 1900),
        `alive`, `age_at_death` (completed months, as edited), `reported_age` in `reported_unit`
        (days, months or years), `weight` and `cluster`. Where the file has them, also `stratum`,
        `mother`, `mother_birth_month`, `region`, `residence`, `sex`, `education`, `wealth`,
        `birth_order` and `date_imputed`. DHS and MICS files have `boundary_month`, the first month
        of birth for the health questions. A truncated history has `history_months`, and one of
        latest births only has `latest_births`.

    Raises
    ------
    DataError
        If the file cannot give trustworthy rates. Whatever is left out, shifted or imputed is
        counted in a `DataWarning`.

    Examples
    --------
    >>> recode = pd.DataFrame(
    ...     {"b3": [1340, 1371], "b5": [1, 0], "b6": [None, 301], "b7": [None, 12]}
    ... ).assign(v008=1386, v005=1_000_000, v021=[1, 2])
    >>> read_births(recode).loc[1, ["age_at_death", "reported_age", "reported_unit"]].tolist()
    [np.float64(12.0), np.float64(1.0), 'years']
    """
    named = named_roles(columns, ROLES, _DHS_NAMES)
    keep = [keep] if isinstance(keep, str) else list(keep)
    with open_tables(source, decimal) as tables:
        table = best_table(tables, lambda table: _likeness(table, named))
        file = load_roles(table, named, keep, has_date=date is not None)
    file, weight = _live_births_with_weight(file)
    born, interview, ages = _dates_and_ages(file, date, day_first)
    alive = _survival(file, ages, interview - born, impute_seed)
    calendar, shift = _calendar(file, interview, calendar_shift)

    births = pd.DataFrame(
        {
            "birth_month": (born + shift).astype(np.int64),
            "interview_month": (interview + shift).astype(np.int64),
            "alive": alive,
            "age_at_death": ages.months,
            "reported_age": ages.number,
            "reported_unit": pd.Categorical.from_codes(ages.unit, dtype=UNITS),
            "weight": weight,
            **_design(file),
            **_characteristics(file, born, shift),
        }
    )
    for name in keep:
        column = file.table.require(name, "given in keep")
        if name not in births:
            births[name] = file.table.column(file.frame, column).categories()
        elif file.roles.get(name) != (column,):
            raise DataError(f"keep= names {name}, which the births table uses. Rename that column.")
    _mark_history(births, file, shift)
    first, last = births["interview_month"].agg(["min", "max"])
    births.attrs = {
        "file": file.table.name,
        "layout": file.layout.name + (" women's file" if file.women else ""),
        "columns": {role: " x ".join(names) for role, names in file.roles.items()},
        "calendar": calendar,
        "calendar_shift": shift,
        "fieldwork": report_fieldwork(file.table.name, calendar, shift, first, last),
    }
    return births


def _likeness(table: Table, named: Mapping[str, str | None]) -> tuple[int, ...]:
    """How much a table looks like the one meant. A births file beats a women's file."""
    found = sum(table.find(name) is not None for name in named.values() if name)
    score = max(layout.score(as_births(table)) for layout in LAYOUTS)
    has_births = any(layout.choices(as_births(table), "birth_month") for layout in LAYOUTS)
    return found, has_births, has_births and not numbered_columns(table), score


def _live_births_with_weight(file: Loaded) -> tuple[Loaded, Floats]:
    name = file.table.name
    if "outcome" in file.roles:
        outcome = file.column("outcome").numbers(
            words=lambda w: float("live" in w.split() or "alive" in w.split())
        )
        file.column("outcome").refuse(np.isnan(outcome), "the outcome is blank", "Use the BR file.")
        if other := int((outcome != 1).sum()):
            report(
                f"{name}: left out {counted(other, 'pregnancy', 'pregnancies')} with no live birth."
            )
            file = replace(file, frame=file.frame[outcome == 1])
    if "weight" in file.roles:
        column = file.column("weight")
        weight = column.numbers()
        remedy = (
            "Every birth needs a sampling weight of zero or more. Correct or remove these rows."
        )
        column.refuse(np.isnan(weight), "the weight is blank", remedy)
        column.refuse(weight < 0, "the weight is negative", remedy)
        weight = weight / (1e6 if file.roles["weight"][0].strip().lower() == "v005" else 1)
    else:
        report(f"{name} has no weights, so every birth counts equally.")
        weight = np.ones(len(file.frame))
    if not weight.any():
        raise DataError(f"{name} has no live birth with a weight above zero. Check the weights.")
    if zero := int((weight == 0).sum()):
        report(f"{name}: left out {counted(zero, 'birth')} with a weight of zero.")
    return replace(file, frame=file.frame[weight > 0]), weight[weight > 0]


def _dates_and_ages(
    file: Loaded, date: str | None, day_first: bool | None
) -> tuple[Floats, Floats, Ages]:
    written = [
        role for role in ("birth_date", "death_date", "interview_date") if role in file.roles
    ]
    dates = dict(
        zip(written, read_dates([file.column(r) for r in written], day_first), strict=True)
    )

    def months(event: str) -> Floats:
        role = f"{event}_month" if f"{event}_month" in file.roles else f"{event}_date"
        values = (
            month_codes(dates[role]) if role in dates else file.column(role).numbers(whole=True)
        )
        file.column(role).refuse(
            np.isnan(values), "the date is blank", "Fill in or remove these rows."
        )
        return values

    born = months("birth")
    if file.roles.keys() & {"interview_month", "interview_date"}:
        if date is not None:
            raise DataError(f"{file.table.name} holds its own interview dates. Leave out date=.")
        interview = months("interview")
    else:
        interview = np.full(len(born), float(parse_month(str(date))))
    column = file.column("birth_month" if "birth_month" in file.roles else "birth_date")
    remedy = "Correct or remove these rows. Months are counted from January 1900, which is 1."
    column.refuse(born > interview, "the birth is after the interview", remedy)
    column.refuse(
        interview - born > _OLDEST_CHILD, "the birth is over 60 years before the interview", remedy
    )

    given = {role: file.column(role) for role in file.roles}
    if given.keys() & {"age_at_death", "reported_age"}:
        return born, interview, read_ages(given, len(born), file.layout.days_in_month)
    if "birth_date" not in dates:
        raise DataError(f"{file.table.name} has dates of death, so it needs a birth_date too.")
    ages = ages_from_dates(
        dates["birth_date"], dates["death_date"], given["death_date"], file.layout.days_in_month
    )
    return born, interview, ages


def _survival(file: Loaded, ages: Ages, oldest: Floats, seed: Seed | None) -> Bools:
    """Which children are alive. Ages at death are checked, and imputed or cut in place."""
    name = file.table.name
    role = next(r for r in ("age_at_death", "reported_age", "death_date") if r in file.roles)
    alive = np.isnan(ages.months)
    if "alive" in file.roles:
        answers = file.column("alive").yes_no()
        file.column("alive").refuse(
            np.isnan(answers), "it is not said whether the child is alive", "Fill in these rows."
        )
        alive = answers == 1
    file.column(role).refuse(
        alive & ~np.isnan(ages.months),
        "a living child has an age at death",
        "Blank the age for living children, or check that 1 means alive.",
    )
    ages.unit[alive], ages.number[alive] = -1, np.nan
    missing = ~alive & np.isnan(ages.months)
    if seed is None:
        file.column(role).refuse(
            missing,
            "a dead child has no age at death",
            "Fill in the ages, or have them imputed with impute_seed=1.",
        )
    elif missing.any():
        impute_ages(ages, missing, oldest, random_generator(seed))
        report(
            f"{name}: imputed the age at death of {counted(missing.sum(), 'child', 'children')}."
        )
    if late := int((ages.months > oldest).sum()):
        report(f"{name}: moved {counted(late, 'death')} from after the interview back to it.")
        ages.months = np.minimum(ages.months, oldest)
    return alive


def _calendar(file: Loaded, interview: Floats, shift: int | None) -> tuple[str, int]:
    surveys = (
        file.column("country").categories().dropna().unique() if "country" in file.roles else []
    )
    if len(surveys) > 1:
        raise DataError(
            f"{file.table.name} holds several surveys ({some(surveys)}), whose weights and "
            "clusters do not mix. Read each on its own, and combine them with pool."
        )
    if shift is not None:
        return "as you gave it", whole_number("calendar_shift", shift, least=-10_000)
    code = str(surveys[0]) if len(surveys) and file.layout is DHS else ""
    return find_calendar(code, float(np.median(interview)))


def _design(file: Loaded) -> dict[str, pd.Series]:
    design: dict[str, pd.Series] = {
        r: file.identifiers(r) for r in ("cluster", "stratum", "mother") if r in file.roles
    }
    if "mother" not in design and file.women:
        design["mother"] = pd.Series(file.frame.index + 1)
    if "cluster" not in design:
        unit = "mother" if "mother" in design else "birth"
        report(
            f"{file.table.name} has no clusters, so each {unit} is taken as sampled alone. "
            "If the sample was clustered, the standard errors are too small."
        )
        design = {
            "cluster": design.get("mother", pd.Series(np.arange(len(file.frame)) + 1))
        } | design
    names = file.roles.get("cluster") or file.roles.get("mother", ())
    refuse_rows(
        design["cluster"].isna(),
        f"{file.table.name}, column {some(names)}",
        "the cluster is blank",
        "Fill it in, or name another column with columns={'cluster': ...}.",
        file.frame.index,
    )
    return design


def _characteristics(file: Loaded, born: Floats, shift: int) -> dict[str, object]:
    found: dict[str, object] = {}
    if "mother_birth_month" in file.roles:
        column = file.column("mother_birth_month")
        months = column.numbers(whole=True)
        months = np.where(months < 9997, months, np.nan)
        column.refuse(
            months >= born, "a child is not younger than its mother", "Correct the dates."
        )
        found["mother_birth_month"] = months + shift
    for role in _LABELLED:
        if role in file.roles:
            found[role] = file.column(role).categories(file.layout.labels.get(role))
    for role in ("birth_order", "history_months", "windows_until"):
        if role in file.roles:
            found[role] = file.column(role).numbers(whole=True)
    if "boundary_month" in file.roles:
        found["boundary_month"] = file.column("boundary_month").numbers(whole=True) + shift
    if "latest_births" in file.roles:
        found["latest_births"] = file.column("latest_births").yes_no() == 1
    if "date_imputed" in file.roles:
        column = file.column("date_imputed")
        if file.roles["date_imputed"][0].strip().lower() in ("b10", "bh4f"):
            complete = ("month and year", "month, year", "mois et annee", "mes y ano", "mes e ano")
            flag = column.numbers(
                words=lambda label: 1 if simplify(label).startswith(complete) else 2
            )
            imputed = np.where(np.isnan(flag), np.nan, flag > 1)
        else:
            imputed = column.yes_no()
        found["date_imputed"] = pd.Series(
            imputed, dtype="boolean" if np.isnan(imputed).any() else bool
        )
    return found


def _mark_history(births: pd.DataFrame, file: Loaded, shift: int) -> None:
    """Refuse or mark what is no full birth history, and give each birth its survey's boundary."""
    name = file.table.name
    if ends_at_death(births, np.zeros(len(births), dtype=np.int64))[0]:
        raise DataError(f"{name}: {ENDS_AT_DEATH}")
    recency = file.column("recency").numbers() if "recency" in file.roles else np.zeros(1)
    if only_latest(births) or (len(recency) >= 100 and (recency == 1).all()):
        births["latest_births"] = True
        report(f"{name}: {LATEST_ONLY}")
    report_unpooled(births, name)
    mark_truncation(births, name)
    if file.layout is not PLAIN:
        code = str(file.column("country").categories()[0]) if "country" in file.roles else ""
        programme = "MICS" if file.layout is MICS else "DHS"
        usual = boundary_months(births, programme, shift or new_year(code))
        own = births.pop("boundary_month") if "boundary_month" in births else usual
        # A survey without a calendar leaves v017 blank or zero.
        births["boundary_month"] = own.where((own - usual).abs() <= 48, usual).astype(np.int64)


def mark_truncation(births: pd.DataFrame, name: str) -> None:
    """Give a table that lacks its older births the length of its history."""
    if "history_months" not in births and (longest := truncated_at(births)) is not None:
        births["history_months"] = longest
        report(
            f"{name}: the history is truncated at {longest} months before the interview, as in a "
            "DHS children's (KR) file. Rates that need older children are withheld: for those, "
            "use the births (BR) file."
        )
