"""Read birth histories into the births table."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from underfive.core import histories
from underfive.core.births import UNITS, Floats
from underfive.core.errors import DataError, format_list, refuse_rows, warn, whole_number
from underfive.core.groups import mother_codes
from underfive.core.histories import ENDS_AT_DEATH, LATEST_ONLY
from underfive.core.seeds import Seed
from underfive.files.account import IGNORE, Where
from underfive.files.sources import Source
from underfive.files.table import Table
from underfive.files.words import NO_ANSWER
from underfive.read.account import NO_CLUSTERS, Counts
from underfive.read.checks.histories import check_births_listed
from underfive.read.kinds.births import layouts
from underfive.read.kinds.births.calendars import (
    calendar_mark,
    find_calendar,
    marked_calendar,
    new_year,
    warn_of_fieldwork,
)
from underfive.read.kinds.births.covariates import characteristics, risks
from underfive.read.kinds.births.events import dates_and_ages, dead_rows, survival
from underfive.read.kinds.births.layouts import DHS, IPUMS, LAYOUTS, MICS, PLAIN
from underfive.read.kinds.births.roles import (
    Loaded,
    as_births,
    assign_roles,
    with_a_row_for_each_birth,
)
from underfive.read.options import Answers, Sheets, stated_effect, takes_mapping
from underfive.read.pipeline import read
from underfive.read.roles import Named, names_in
from underfive.read.spec import File, Kind, declare
from underfive.read.workbook.load import MappingFile

DHS_NAMES = {name: role for role, names in DHS.roles.items() for name in names.split()}
# Children's files reach back five years, or to January five years before the survey.
_LONGEST_TRUNCATED = 7 * 12


@takes_mapping
def read_births(
    source: Source,
    columns: Named | None = None,
    keep: Sequence[str] = (),
    *,
    date: str | None = None,
    impute_seed: Seed | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    calendar_shift: int | None = None,
    design_effect: float | str | None = None,
    mapping: MappingFile = None,
    answers: Answers = None,
    sheets: Sheets = None,
    where: Where = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """Read a DHS, MICS, IPUMS-DHS or plain file of birth histories.

    Parameters
    ----------
    source
        A DataFrame, or the path of a Stata, SPSS, SAS, R, Parquet, Excel, CSV or ZIP file, or of
        fixed-width text with its dictionary beside it.
    columns
        The file's column for any role that is not recognised, such as ``{"weight": "wt"}``. The
        roles are the columns of the result, and `birth_date`, `death_date`, `interview_date`,
        `birth_year`, `death_year`, `interview_year` and `death_month`.
        None for a role says that the file has no such column. No question is raised about the
        columns listed under "ignore".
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
    design_effect
        For a file with no clusters: "full count", or the factor by which its sampling raises the
        variance. It becomes a column, which every standard error obeys. Without it each mother is
        taken as sampled alone, and a page gives no interval.
    mapping
        The workbook `reading.xlsx`, as `underfive report` wrote it and you corrected it. It alone
        then gives the roles. Any option that you also give here outranks it.
    answers
        The meanings of a role's answers, such as ``{"alive": {"haa": "yes", "maya": "no"}}``.
    sheets
        "ignore" for any sheet. For field files, "step" or "area" where each sheet is one.
    where
        Read only the rows with this code or label, or one of a list: ``{"SAMPLE": 45405}``.
    encoding
        The code page of the file's text, such as "cp1251", if it is not found.
    skip_bad_rows
        Leave out the rows that would be refused, and count them and their deaths. Leaving out
        deaths lowers the rates. A fault in more than half of the rows is still an error.

    Returns
    -------
    pandas.DataFrame
        One row for each live birth: `birth_month` and `interview_month` (month 1 is January 1900),
        `alive`, `age_at_death` (completed months, as edited), `reported_age` in `reported_unit`
        (days, months or years), `weight` and `cluster`. Where the file has them, also `stratum`,
        `mother`, `mother_birth_month`, `region`, `residence`, `sex`, `education`, `wealth`,
        `birth_order`, `date_imputed`, `twin_number` (0 for a single birth), `previous_interval` in
        months and `birth_size`. DHS and MICS files have `boundary_month`, the first month
        of birth for the health questions. A truncated history has `history_months`, and one of
        latest births only has `latest_births`. A sample of ever-married women has `ever_married`.
        A death that is known only by its month, or by a group of ages, has `age_at_death_from`,
        `age_at_death_to` and `age_at_death_margin`, and estimators share it over those ages.

    Raises
    ------
    DataError
        If the file cannot give trustworthy rates. Whatever is left out, shifted or imputed is
        counted in a `DataWarning`. `reading_account` gives the whole account.

    Examples
    --------
    >>> recode = pd.DataFrame(
    ...     {"b3": [1340, 1371], "b5": [1, 0], "b6": [None, 301], "b7": [None, 12]}
    ... ).assign(v008=1386, v005=1_000_000, v021=[1, 2])
    >>> read_births(recode).loc[1, ["age_at_death", "reported_age", "reported_unit"]].tolist()
    [np.float64(12.0), np.float64(1.0), 'years']
    """
    return read(BIRTHS, **locals())


def _count(file: Loaded) -> pd.DataFrame:
    return pd.DataFrame({"deaths": dead_rows(file), "children": 1}, file.frame.index)


def _women_beside(source: Source, file: File) -> list[Path]:
    """MICS's women's file, if it lies beside a birth history that needs it."""
    whole = all(MICS.has(file.table, role) for role in ("weight", "interview_month"))
    alone = len(file.tables) == 1 and layouts.recognise(file.table) is MICS
    if isinstance(source, pd.DataFrame) or whole or not alone:
        return []
    path = Path(source).expanduser()
    return [p for p in path.parent.glob("*") if p.name.lower() == f"wm{path.suffix.lower()}"][:1]


def finish(births: pd.DataFrame, file: Loaded) -> pd.DataFrame:
    """Put what a births table holds, and how it was made, into the account."""
    account, dead = file.account, int((~births["alive"]).sum())
    account.columns = births.attrs["columns"] | {name: name for name in file.kept}
    account.about |= {name: births.attrs[name] for name in ("layout", "calendar", "fieldwork")}
    account.rows_out = {"births": len(births), "of which deaths": dead}
    account.used = Counts(len(births), dead)
    return births


def with_design_effect(births: pd.DataFrame, file: File) -> pd.DataFrame:
    """Where a file has no clusters, take what the user said of its sample, or note the lack."""
    account, effect = file.account, file.options.design_effect
    if effect is None and "design_effect" in file.roles:
        effect = stated_effect(file.column("design_effect").values.iloc[0])
    elif "cluster" in file.roles:
        account.warn_unused_option("design_effect", effect, "its clusters show the effect")
        return births
    account.assumed["design_effect"] = effect
    if effect is not None:
        return births.assign(design_effect=effect)
    account.about |= NO_CLUSTERS
    unit = "mother" if "mother" in births else "birth"
    warn(f"{file.table.name} has no clusters, so any interval takes each {unit} as sampled alone.")
    return births


def decode(file: Loaded, history: bool = True) -> pd.DataFrame:
    """The births table from a file's rows. If they are a `history`, check that it is a full one."""
    options = file.options
    _refuse_several_surveys(file)
    file, weight = _live_births_with_weight(
        _in_one_calendar(file) if file.layout is IPUMS else file
    )
    born, interview, ages = dates_and_ages(file, options.date, options.day_first)
    alive = survival(file, ages, interview - born, options.impute_seed)
    calendar, shift = _calendar(file, interview, options.calendar_shift)

    births = pd.DataFrame(
        {
            "birth_month": (born + shift).astype(np.int64),
            "interview_month": (interview + shift).astype(np.int64),
            "alive": alive,
            "age_at_death": ages.months,
            "reported_age": ages.number,
            "reported_unit": pd.Categorical.from_codes(ages.unit, dtype=UNITS),
            **ages.intervals(),
            "weight": weight,
            **_design(file),
            **characteristics(file, born, shift),
        }
    )
    for name, column in file.kept.items():
        if name not in births:
            births[name] = file.table.column(file.frame, column).categories()
        elif file.roles.get(name) != (column,):
            raise DataError(f"keep= names {name}, which the births table uses. Rename that column.")
    if history:
        _mark_history(births, file, shift)
    births = births.assign(**{n: c for n, c in risks(file).items() if n not in births})
    births = with_design_effect(births, file)
    first, last = births["interview_month"].agg(["min", "max"])
    births.attrs = {
        "file": file.table.name,
        "layout": file.layout.name + (" women's file" if file.mothers is not None else ""),
        "columns": {role: " x ".join(names) for role, names in file.roles.items()},
        "calendar": calendar,
        "calendar_shift": shift,
        "fieldwork": warn_of_fieldwork(file.table.name, calendar, shift, first, last),
    }
    return births


def _likeness(table: Table, file: File) -> tuple[int, ...]:
    """How much a table looks like the one meant. DHS's BR beats GR and IR, and those KR and NR."""
    found = sum(table.find(name) is not None for name in names_in(file.named, but=[IGNORE]))
    score = max(layout.score(as_births(table)) for layout in LAYOUTS)
    has_births = any(layout.has(as_births(table), "birth_month") for layout in LAYOUTS)
    if not has_births:
        return found, False, score
    flat = not layouts.numbered_columns(table)
    sample = not layouts.of_couples(table), layouts.whole_history(table)
    return found, True, *sample, flat, not table.find("p32"), score


def _live_births_with_weight(file: Loaded) -> tuple[Loaded, Floats]:
    name = file.table.name
    if "outcome" in file.roles:
        live = re.compile(r"\b(a?live|vivant|vivo)\b")
        outcome = file.column("outcome").numbers(
            words=lambda w: 1 if live.search(w) else None, otherwise=2
        )
        file.column("outcome").refuse(np.isnan(outcome), "the outcome is blank", "Use the BR file.")
        file = file.without(outcome != 1, "pregnancies with no live birth")
    if "alive" in file.roles and file.account.stated("alive"):
        file = file.without(file.column("alive").says(re.compile("^stillbirth$")), "stillbirths")
        unknown = file.column("alive").says(NO_ANSWER) & ~dead_rows(file)
        file = file.without(unknown, "children not known to be alive or dead")
    if "weight" in file.roles:
        column = file.column("weight")
        weight = layouts.weights(column)
        remedy = "Every birth needs a sampling weight of zero or more. Correct it."
        column.refuse(np.isnan(weight), "the weight is blank", remedy)
        column.refuse(weight < 0, "the weight is negative", remedy)
    else:
        warn(f"{name} has no weights, so every birth counts equally.")
        weight = np.ones(len(file.frame))
    if not weight.any():
        raise DataError(f"{name} has no live birth with a weight above zero. Check the weights.")
    return file.without(weight == 0, "births with a weight of zero"), weight[weight != 0]


def _refuse_several_surveys(file: Loaded) -> None:
    if "country" in file.roles:
        column = file.column("country")
        if len(surveys := column.categories().dropna().unique()) > 1:
            raise DataError(
                f"{file.table.name} holds several surveys ({format_list(surveys)}), whose weights "
                f"and clusters do not mix. Read each on its own, with where={{{column.name!r}: "
                "...}, and combine them with pool.",
                options=["where"],
            )


def _country(file: Loaded) -> str:
    """DHS's code for the country and the phase, such as ET7."""
    known = "country" in file.roles and file.layout is DHS
    return "".join(map(str, file.column("country").categories().dropna()[:1])) if known else ""


def _in_one_calendar(file: Loaded) -> Loaded:
    """IPUMS may give any date in a country's own calendar or in ours. Use the interview's."""
    roles = [r for r in ("interview_month", "birth_month", "mother_birth_month") if r in file.roles]
    marks = {role: calendar_mark(file.roles[role][0]) for role in roles}
    if len(set(marks.values())) < 2 or len(roles) < 2 or roles[0] != "interview_month":
        return file
    months = {role: file.column(role).numbers() for role in roles}
    latest = {role: np.nanmax(own[own < 9997], initial=0) for role, own in months.items()}
    shifts = {r: marked_calendar(marks[r], latest[r])[1] if marks[r] else 0 for r in roles}
    # A birth with no mark is in the interview's calendar if the latest one falls just before it.
    if not marks[roles[1]] and 0 <= latest[roles[0]] - latest[roles[1]] < 24:
        shifts |= {role: shifts[roles[0]] for role in roles if not marks[role]}
    moved = {file.roles[r][0]: months[r] + shifts[r] - shifts[roles[0]] for r in roles[1:]}
    return file.with_rows(file.frame.assign(**moved))


def _calendar(file: Loaded, interview: Floats, shift: int | None) -> tuple[str, int]:
    if shift is not None:
        return "as you gave it", whole_number("calendar_shift", shift, least=-10_000)
    if file.layout is IPUMS and (
        mark := calendar_mark(file.roles.get("interview_month", ("",))[0])
    ):
        return marked_calendar(mark, float(np.median(interview)))
    return find_calendar(_country(file), float(np.median(interview)))


def _design(file: Loaded) -> dict[str, pd.Series]:
    design: dict[str, pd.Series] = {
        r: file.identifiers(r) for r in ("cluster", "stratum", "mother") if r in file.roles
    }
    if "mother" not in design and file.mothers is not None:
        design["mother"] = pd.Series(file.frame.index.get_level_values(0) + 1)
    if "cluster" not in design:
        design = {
            "cluster": design.get("mother", pd.Series(np.arange(len(file.frame)) + 1))
        } | design
    names = file.roles.get("cluster") or file.roles.get("mother", ())
    refuse_rows(
        design["cluster"].isna(),
        f"{file.table.name}, column {format_list(names)}",
        "the cluster is blank",
        "Fill it in, or name another column with columns={'cluster': ...}.",
        file.frame.index,
        options=["columns"],
    )
    return design


def _mark_history(births: pd.DataFrame, file: Loaded, shift: int) -> None:
    """Refuse or mark what is no full birth history, and give each birth its survey's boundary."""
    name = file.table.name
    if histories.ends_at_death(births, np.zeros(len(births), dtype=np.int64))[0]:
        raise DataError(f"{name}: {ENDS_AT_DEATH}")
    recency = file.column("recency").numbers() if "recency" in file.roles else np.zeros(1)
    if histories.only_latest(births) or (len(recency) >= 100 and (recency == 1).all()):
        births["latest_births"] = True
        warn(f"{name}: {LATEST_ONLY}")
    histories.warn_of_unpooled(births, name)
    if "children_born" in file.roles and "mother" in births:
        borne = pd.Series(file.column("children_born").lenient().numbers()).where(lambda n: n <= 30)
        each = borne.groupby(mother_codes(births))
        check_births_listed(births, (each.first() - each.size()).sum(), file)
    mark_truncation(births, name, file.layout is not PLAIN)
    if file.layout is not PLAIN:
        programme = "MICS" if file.layout is MICS else "DHS"
        usual = histories.boundary_months(births, programme, shift or new_year(_country(file)))
        own = births.pop("boundary_month") if "boundary_month" in births else usual
        # A survey without a calendar leaves v017 blank or zero.
        births["boundary_month"] = own.where((own - usual).abs() <= 48, usual).astype(np.int64)


def mark_truncation(births: pd.DataFrame, name: str, programme: bool = True) -> None:
    """Give a table that lacks its older births the length of its history."""
    if "history_months" not in births and (longest := _truncated_at(births)) is not None:
        births["history_months"] = longest
        warn(
            f"{name}: the history is truncated at {longest} months before the interview. Rates "
            "that need older children are withheld."
            + (
                " For those, use the births (BR) file, and not the children's (KR)."
                if programme
                else ""
            )
        )


def _truncated_at(births: pd.DataFrame) -> int | None:
    """The length of a history with no child over seven, strays apart, though some could be."""
    ago = histories.months_ago(births)
    recent = ago < _LONGEST_TRUNCATED
    if len(ago) < histories.ENOUGH or recent.mean() < 0.998:
        return None
    longest = int(ago[recent].max())
    oldest_mother = (births["interview_month"] - births.get("mother_birth_month", np.nan)).max()
    return None if oldest_mother - longest < 16 * 12 else longest


BIRTHS: Kind[Loaded, pd.DataFrame] = Kind(
    roles=declare(PLAIN.codes),
    aliases=DHS_NAMES | {"date": "interview_date", "area": "region"},
    row="child",
    assumptions=("date", "day_first", "impute_seed"),
    several_surveys=", and combine them with pool",
    likeness=_likeness,
    beside=_women_beside,
    assign=assign_roles,
    reshape=with_a_row_for_each_birth,
    count=_count,
    decode=decode,
    finish=finish,
)
