"""A chapter's parameters turned into tables, and a sentence on what those tables are."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from underfive.areas.neighbours import Boundaries
from underfive.areas.overlapping_estimates import one_copy_each, without_parts
from underfive.book import show
from underfive.book.box import lacks_design
from underfive.core.characteristics import DERIVED
from underfive.core.dates import decimal_year, month_name
from underfive.core.errors import DataError, check_choice, format_list, quietly, warn
from underfive.core.groups import By, by_columns, cluster_codes
from underfive.core.labels import one_of
from underfive.datasets.evidence import un_curve
from underfive.datasets.population import women_in_population
from underfive.files.sources import has_column, open_tables
from underfive.read.account import Account
from underfive.read.kinds.births.layouts import ROLES
from underfive.read.kinds.births.pregnancies import has_stillbirths, read_pregnancies
from underfive.read.kinds.births.reader import read_births
from underfive.read.kinds.boundaries import read_boundaries
from underfive.read.kinds.census.reader import read_census
from underfive.read.kinds.census.totals import read_totals
from underfive.read.kinds.estimates.plain import BY_AREA, OPTIONAL, table_of_rates
from underfive.read.kinds.estimates.publishers import is_download
from underfive.read.kinds.estimates.reader import read_estimates
from underfive.read.kinds.recognise import kind_of
from underfive.read.options import with_assumptions
from underfive.read.pipeline import read

T = TypeVar("T")


def reading_options(reader: Callable[..., Any], reading: Mapping[str, Any]) -> dict[str, Any]:
    """A chapter's `reading` parameter, checked against the options of a reader."""
    options = inspect.signature(reader).parameters.values()
    for name in reading:
        check_choice("reading", name, [o.name for o in options if o.kind is o.KEYWORD_ONLY])
    return dict(reading)


def _shown(reading: Callable[[], T], account: bool = True) -> T:
    """Read a file. Show the box that opens its page, then any other notes, then the account."""
    result, notes = quietly(reading)
    show.box(result)
    for note in notes:
        warn(note)
    if account:
        show.account(result)
    if isinstance(result, pd.DataFrame) and "birth_month" in result and lacks_design(result):
        result["design_effect"] = np.inf
    return result


def own_estimates(path: str, reading: Mapping[str, Any], country: str | None) -> pd.DataFrame:
    """One country's rows of the user's download."""
    options = reading_options(read_estimates, reading)
    if country:
        options["country"] = country
    rows = _shown(lambda: read_estimates(str(path), **options))
    if rows["country"].nunique() > 1:
        raise DataError(
            f"{Path(path).name} holds {format_list(rows['country'].unique())}. Name one with "
            "country=.",
            options=["country"],
        )
    return rows


def own_rates(
    path: str, columns: Mapping[str, str], reading: Mapping[str, Any], area: str
) -> pd.DataFrame:
    """The user's rates by area, from a table of their own or from a download."""
    if is_download(path, reading.get("encoding")):
        rows = one_copy_each(own_estimates(path, {**reading, "columns": columns}, None))
        if rows.empty:
            raise DataError(f"{Path(path).name} has no bounds. Download it with its intervals.")
        if rows["parent"].notna().any():
            warn(
                "Some areas are parts of others: "
                f"{format_list(rows['region'][rows['parent'].notna()].unique(), 20)}. They share "
                "deaths, so where a survey gives both, only the whole is used. To choose "
                "otherwise, filter the result of read_estimates and save it."
            )
            rows = without_parts(rows)
        return rows.assign(**{area: rows.pop("region").fillna("All")})
    options = with_assumptions(reading_options(read_estimates, reading), read_estimates)
    unused("the table is your own", **{n: options.pop(n, None) for n in ("country", "groups")})
    named = {} if area == "region" or "mapping" in options else {"region": area}
    optional = [*OPTIONAL, "country"]
    rates = own_table(path, BY_AREA, optional, options | {"columns": named | dict(columns)})
    return rates.rename(columns={"region": area}).astype({"period": str})


def own_series(source: str, indicator: str) -> pd.DataFrame:
    """A national series from a table with `year` and `estimate`, or the UN's for a country."""
    if not (Path(source).expanduser().is_file() or Path(source).suffix):
        return un_curve(source)
    series = own_table(source, ["year", "estimate"], ["indicator"])
    return series.assign(indicator=series.get("indicator", indicator.upper()))


def own_births(
    path: str,
    columns: Mapping[str, str],
    reading: Mapping[str, Any],
    by: By = None,
    *,
    account: bool = True,
) -> pd.DataFrame:
    """Read the user's file, with any other columns of it that the chapter groups by."""
    keep = [name for name in by_columns(by) if name not in (*ROLES, *DERIVED)]
    options = reading_options(read_births, reading)
    return _shown(lambda: read_births(str(path), columns, keep, **options), account)


def own_pregnancies(
    path: str, columns: Mapping[str, str], reading: Mapping[str, Any]
) -> pd.DataFrame | None:
    """Read the live births and stillbirths of the user's file, if it has both."""
    with open_tables(str(path), Account(encoding=reading.get("encoding"))) as tables:
        if not any(map(has_stillbirths, tables)):
            return None
    options = {
        n: v for n, v in reading.items() if n in inspect.signature(read_pregnancies).parameters
    }
    return read_pregnancies(str(path), columns, **options)


def unused(reason: str, **parameters: object) -> None:
    """Name the parameters that were given but cannot apply."""
    if given := [name for name, value in parameters.items() if value]:
        warn(f"The parameter {format_list(given, 10)} was not used, because {reason}.")


def only_for_examples(files: object, studies: bool, seed: int, **of_files: object) -> None:
    """Name a seed that was changed, in a run whose results draw nothing at random.

    Without files, name any of the parameters `of_files` that was given.
    """
    if not files:
        unused("no file was given for it", **of_files)
    elif not studies:
        unused("nothing is drawn at random from your files", seed=seed != 1)


def describe(births: pd.DataFrame) -> str:
    """What a births table holds, in a sentence that gives no respondent away."""
    first, last = map(month_name, births["interview_month"].agg(["min", "max"]))
    name = births.attrs.get("file")
    clusters = f" in {cluster_codes(births).max() + 1:,} clusters"
    clusters = "" if "design_effect" in births else clusters
    return (
        f"{f'The file {show.plain(name)}' if name else 'The **simulated** survey'} holds "
        f"{len(births):,} births{clusters}; "
        f"{(~births['alive']).sum():,} of the children have died. Its interviews were "
        + (f"in {first}." if first == last else f"from {first} to {last}.")
    )


def own_surveys(
    files: Mapping[str, str] | Sequence[str],
    columns: Mapping[str, str],
    reading: Mapping[str, Any],
    by: By = None,
) -> dict[str, pd.DataFrame]:
    """Read the user's files. Unnamed ones go by their file names, or their paths if those clash."""
    files = [files] if isinstance(files, str) else files
    if not isinstance(files, Mapping):
        if len(set(files)) < len(files):
            raise DataError("The same file is listed twice. Give it once.")
        short = {Path(str(path)).name: path for path in files}
        files = short if len(short) == len(files) else {path: path for path in files}
    return {str(name): own_births(path, columns, reading, by) for name, path in files.items()}


def area_columns(path: str, area: str, encoding: str | None) -> list[str]:
    """The column of a census that the chapter names, or else our own heading, if it has either."""
    return [name for name in (area, "area") if has_column(path, name, encoding)][:1]


def own_census(
    path: str, columns: Mapping[str, str], reading: Mapping[str, Any], area: str = "area"
) -> pd.DataFrame:
    """Read the user's census, or a table of its totals, by area if it has that column."""
    options, encoding = reading_options(read_census, reading), reading.get("encoding")
    named = "area" in columns or "mapping" in options
    keep = [] if named else area_columns(path, area, encoding)
    try:
        summed = kind_of(str(path), columns, encoding, options.get("mapping")) == "totals"
    except DataError:
        summed = False
    if summed:
        blanks = {name: options.pop(name, None) for name in ("blank_is_childless", "blank_is_zero")}
        unused("the file holds totals", **blanks)
    reader = read_totals if summed else read_census
    census = _shown(lambda: reader(str(path), columns, keep, **options))
    return census.rename(columns={"area": area})


def own_table(
    path: str,
    needed: Sequence[str],
    optional: Sequence[str] = (),
    options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """The user's small table of rates, with its numbers as numbers."""
    return _shown(lambda: read(table_of_rates(needed, optional), str(path), **options or {}))


def own_boundaries(path: str, reading: Mapping[str, Any]) -> Boundaries:
    """Read the user's map. `reading` may hold `label` too."""
    options = dict(reading)
    label = options.pop("label", None)
    options = reading_options(read_boundaries, options)
    return _shown(lambda: read_boundaries(str(path), label, **options))


def reference_series(path: str, regions: Sequence[Any]) -> pd.DataFrame:
    """The user's table of `region`, `year` and `estimate`, with the surveys' labels for regions."""
    rows = own_table(path, ["region", "year", "estimate"])
    return pd.DataFrame(
        {
            "region": [one_of("The reference's region", r, regions) for r in rows["region"]],
            "reference_date": rows["year"] + 0.5 * (rows["year"] % 1 == 0),
            "estimate": rows["estimate"],
        }
    )


def women_counts(
    surveys: Mapping[str, pd.DataFrame], women: Mapping[str, float], country: str
) -> dict[str, float]:
    """The user's counts of women, and for the other surveys the UN's at their fieldwork."""
    counts = {str(name): count for name, count in women.items()}
    for name, births in surveys.items():
        if country and name not in counts:
            middle = float(decimal_year(births["interview_month"].mean() + 0.5))
            counts[name] = women_in_population(country, middle - 0.5)
    return counts


def only_one(**parameters: object) -> None:
    """Refuse two parameters of which each would take the other's place."""
    if len(given := [name for name, value in parameters.items() if value]) > 1:
        raise DataError(f"Give either {' or '.join(given)}, not both.")


def whole_nation(census: pd.DataFrame) -> pd.DataFrame:
    """A census as `brass` takes it for all its areas together. Published totals are added up."""
    if "problem" in census:
        return census
    return census.groupby("age", as_index=False).sum(numeric_only=True)
