"""The separate approach: estimate from each survey, then compare or average the estimates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from underfive.core.births import Floats, Ints
from underfive.core.errors import DataError, check_choice, counted, format_list, refuse_rows, warn
from underfive.core.flags import WITHHELD, conditions_of, flag_columns
from underfive.core.groups import By, by_columns, group_rows
from underfive.direct.factors import (
    NAMED,
    Factors,
    effective_sizes,
    mothers_rows,
    per_survey,
    relative_se,
    warn_if_harmful,
)
from underfive.direct.jackknife import logit_interval
from underfive.direct.periods import Periods, check_periods
from underfive.direct.pooling import only_whole_windows
from underfive.direct.rates import flags_last, rate_table, rates, replicate_rates
from underfive.direct.stacking import Surveys, stack_surveys
from underfive.direct.tabulate import tabulate

# The columns of published rates that say whose they are.
POPULATIONS = ("country", "region", "sex", "wealth", "group")
Source: TypeAlias = Surveys | pd.DataFrame


@dataclass(frozen=True)
class _Cells:
    """The surveys' estimates, and the cell (group, period and indicator) that each is for."""

    rows: pd.DataFrame
    cell: Ints
    labels: pd.DataFrame
    freedom: Floats

    def total(self, values: Floats | pd.Series) -> Floats:
        return np.bincount(
            self.cell, np.nan_to_num(np.asarray(values, dtype=float)), len(self.labels)
        )


def separate_rates(
    source: Source,
    periods: Periods | None = None,
    by: By = None,
    method: str = "cohort",
    *,
    factors: Factors = "equal",
    whole_windows: bool = False,
) -> pd.DataFrame:
    """A weighted mean of several surveys' own estimates, with its sampling error.

    The variance is the sum of each survey's squared factor times its variance. In each period the
    factors are scaled to add up to one over the surveys that have an estimate. From births, the
    interval uses Student's t with Satterthwaite's degrees of freedom. A survey that saw no death
    gets the variance that the combined rate would have among its children.

    Parameters
    ----------
    source
        Births tables by name; a result of `pool`, which can apply a crosswalk; or a table of
        published rates per 1,000 with the columns `survey`, `period`, `estimate` and `se`, and
        optionally `indicator` (else U5MR) and the `by` columns.
    periods, by, method
        As for `rates`. Births need calendar periods; a table of rates has its own.
    factors
        As for `pool`, except that "inverse_variance" uses each estimate's own variance. That
        favours estimates that are low by chance. For "effective", a table of rates needs a column
        `effective_size`.
    whole_windows
        If true, a survey counts only in windows that ended before its fieldwork began.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `period`, `indicator`, `estimate`, `se`, `lower`, `upper` and the number
        of `surveys`. From births, also `reference_date`, `exposed`, and `flag` and `flags`, which
        keep the flags of every survey that was used.

    Examples
    --------
    >>> table = pd.DataFrame({"survey": ["a", "b"], "estimate": [80, 90], "se": [6, 8]})
    >>> separate_rates(table.assign(period="2005-2009"))[["estimate", "se"]].values.tolist()
    [[85.0, 5.0]]
    """
    source = _as_table(source, by)
    cells = _cells(source, periods, by, method, whole_windows)
    if factors == "equal":
        warn_if_harmful(
            _cost(cells), "effective" if "birth_month" in source else "inverse_variance"
        )
    return _average(cells, _sizes(source, cells, factors, by))


def agreement(
    source: Source, periods: Periods | None = None, by: By = None, method: str = "cohort"
) -> pd.DataFrame:
    """Do surveys agree on a period? Cochran's Q test of their estimates, on the logit scale.

    The parameters are those of `separate_rates`. Births count only in windows that their survey
    covers whole, because under a trend a part of a window has another truth. An estimate of zero,
    or without a standard error, has no logit variance and is not compared.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `period` and `indicator`; the number of `surveys` compared; `statistic`
        and `p_value`, small if they disagree and missing if there is only one; and `i_squared`,
        the share of their spread that sampling does not explain.

    Examples
    --------
    >>> table = pd.DataFrame({"survey": ["a", "b"], "estimate": [80, 120], "se": [6, 8]})
    >>> bool(agreement(table.assign(period="2005-2009")).p_value[0] < 0.001)
    True
    """
    cells = _cells(_as_table(source, by), periods, by, method, whole_windows=True)
    usable = (cells.rows["se"] > 0) & cells.rows["estimate"].between(0, 1000, "neither")
    q, se = (cells.rows[name].where(usable).to_numpy() / 1000 for name in ("estimate", "se"))
    logit, weight, count = special.logit(q), (q * (1 - q) / se) ** 2, cells.total(usable)
    mean = cells.total(weight * logit) / np.where(count > 1, cells.total(weight), np.nan)
    statistic = np.where(count > 1, cells.total(weight * (logit - mean[cells.cell]) ** 2), np.nan)
    return cells.labels.assign(
        surveys=count.astype(int),
        statistic=statistic,
        p_value=special.chdtrc(count - 1, statistic),
        i_squared=1 - (count - 1) / np.maximum(statistic, count - 1),
    )


def leave_one_out(
    source: Source,
    periods: Periods | None = None,
    by: By = None,
    method: str = "cohort",
    *,
    factors: Factors = "equal",
) -> pd.DataFrame:
    """The combined rates without each survey in turn.

    A result of `pool` is estimated by the pooled approach, with the factors that it was pooled
    with. Any other `source` of `separate_rates` is estimated by the separate approach.

    Returns
    -------
    pandas.DataFrame
        `left_out`, the columns of the estimate without that survey, and `shift`: that estimate
        minus the one from all the surveys.

    Examples
    --------
    >>> table = pd.DataFrame({"survey": [*"abc"], "estimate": [80, 80, 110], "se": 6})
    >>> leave_one_out(table.assign(period="2005-2009"))["shift"].round(6).tolist()
    [5.0, 5.0, -10.0]
    """
    table = _as_table(source, by)
    names = table["survey"].unique()
    if len(names) < 2:
        raise DataError("Leaving a survey out needs two surveys or more.")
    if table is source and "birth_month" in table:
        periods = _calendar(periods)
        full = rates(table, periods, by, method)
        parts = [rates(table[table["survey"] != name], periods, by, method) for name in names]
    else:
        cells = _cells(table, periods, by, method, whole_windows=False)
        sizes = _sizes(table, cells, factors, by)
        full = _average(cells, sizes)
        parts = [
            _average(cells, sizes * (cells.rows["survey"] != name).to_numpy()) for name in names
        ]
    keys = [*by_columns(by), "period", "indicator"]
    result = pd.concat(parts, keys=names, names=["left_out"]).reset_index(level=0)
    result = result.merge(full[keys].assign(shift=full["estimate"]), on=keys)
    result = result.assign(shift=result["estimate"] - result["shift"])
    return flags_last(result) if "flags" in result else result


def _as_table(source: Source, by: By) -> pd.DataFrame:
    if not isinstance(source, pd.DataFrame):
        return stack_surveys(source, regions="region" in by_columns(by))
    needed = ["survey"] if "birth_month" in source else ["survey", "period", "estimate", "se"]
    if missing := [name for name in needed if name not in source]:
        raise DataError(
            f"The table has no column {format_list(missing)}. Give births tables by name, a "
            "result of pool, or rates with the columns survey, period, estimate and se."
        )
    return source


def _calendar(periods: Periods | None) -> Periods:
    if periods is None or check_periods(periods).relative:
        raise DataError(
            "Surveys are combined by calendar period. Give periods=calendar_years(...)."
        )
    return periods


def _cells(
    table: pd.DataFrame, periods: Periods | None, by: By, method: str, whole_windows: bool
) -> _Cells:
    keys = [*by_columns(by), "period", "indicator"]
    if "birth_month" in table:
        births = only_whole_windows(table, by) if whole_windows else table
        each = tabulate(births, _calendar(periods), [*by_columns(by), "survey"], method)
        replicates = replicate_rates(each)
        freedom = np.broadcast_to(replicates.degrees(), replicates.estimate.shape).ravel()
        rows = rate_table(each, replicates)
    else:
        if periods is not None:
            raise DataError("A table of rates has its own periods. Leave out periods=.")
        rows = with_periods(table.assign(indicator=table.get("indicator", "U5MR")))
        check_rates_table(rows, keys, "Name the groups in by=.")
        freedom = np.full(len(rows), np.inf)
    cell, labels = group_rows(rows, keys)
    order = pd.factorize(cell)
    return _Cells(rows, order[0], labels.iloc[order[1]].reset_index(drop=True), freedom)


def with_periods(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a period. An indirect estimate has only a date."""
    if undated := rows["period"].isna().sum():
        warn(f"Left out {counted(undated, 'estimate')} with no period, such as indirect ones.")
    return rows.dropna(subset="period").reset_index(drop=True)


def check_rates_table(rows: pd.DataFrame, keys: list[str], if_repeated: str) -> None:
    """Refuse a table of rates that is not per 1,000, with one row for each survey and key."""
    where = "The table of rates"
    if rows.empty or any(rows[name].dtype.kind not in "iuf" for name in ("estimate", "se")):
        raise DataError(f"{where} needs rows with numbers in estimate and se.")
    estimate, se = rows["estimate"], rows["se"]
    repeated = pd.Series(group_rows(rows, [*keys, "survey"])[0]).duplicated()
    series = group_rows(rows, [key for key in keys if key != "period"])[0]
    apart = rows.filter([n for n in (*POPULATIONS, "adjustment", "included") if n not in keys])
    mixed = apart.columns[apart.groupby(series).nunique(dropna=False).max() > 1]
    if len(mixed):
        if_repeated = f"The rows differ in {format_list(mixed)}: choose among them. {if_repeated}"
    refuse_rows(repeated, where, "a survey's estimate is repeated", if_repeated)
    if len(mixed := mixed.intersection(POPULATIONS)):
        raise DataError(
            f"{where} mixes rows that differ in {format_list(mixed)}. Choose one, or group by it."
        )
    refuse_rows(
        (estimate < 0) | (estimate > 1000), where, "a rate is impossible", "Give it per 1,000."
    )
    refuse_rows(estimate.notna() & ~(se >= 0), where, "se is blank or negative", "Fill it in.")
    if 0 < estimate.max() < 1:
        raise DataError(f"{where} seems to hold probabilities. Give rates and errors per 1,000.")


def _sizes(table: pd.DataFrame, cells: _Cells, factors: Factors, by: By) -> Floats:
    """How much each estimate counts, before scaling within its cell."""
    rows = cells.rows
    survey, names = pd.factorize(rows["survey"])
    if isinstance(factors, Mapping):
        return per_survey("factors", factors, names, "Give each survey its share.")[survey]
    check_choice("factors", factors, NAMED)
    if factors == "inverse_variance":
        flat = cells.total(rows["estimate"].notna() & ~(rows["se"] > 0)) > 0
        if flat.any():
            warn(
                f"In {counted(flat.sum(), 'cell')} a survey has no variance, having seen no deaths "
                "or one cluster. Those cells use equal factors."
            )
        return np.where(flat[cells.cell], 1.0, rows["se"].where(rows["se"] > 0) ** -2.0)
    if factors == "effective" and "birth_month" in table:
        part = group_rows(table, [*by_columns(by), "survey"])[0]
        mothers = mothers_rows(table, part)
        sizes = effective_sizes(table["weight"].to_numpy(float)[mothers], part[mothers])
        return sizes.repeat(len(rows) // len(sizes))
    if factors == "effective":
        if "effective_size" not in rows or not (rows["effective_size"] > 0).all():
            raise DataError("These factors need a column effective_size, above zero in every row.")
        return rows["effective_size"].to_numpy(float)
    return np.ones(len(rows))


def _children(rows: pd.DataFrame) -> pd.Series:
    """The children behind each estimate: as counted, or else as its standard error implies."""
    implied = rows["estimate"] * (1000 - rows["estimate"]) / rows["se"].where(rows["se"] > 0) ** 2
    return rows.get("exposed", implied).fillna(implied).where(rows["estimate"].notna())


def _cost(cells: _Cells) -> float:
    """What equal factors cost in a typical cell that has several surveys."""
    sizes = _children(cells.rows).to_numpy(float, na_value=np.nan)
    each = pd.Series(sizes[sizes > 0]).groupby(cells.cell[sizes > 0])
    costs = [relative_se(own.to_numpy()) for _, own in each if len(own) > 1]
    return float(np.median(costs or [1]))


def _errors(cells: _Cells, combined: Floats) -> pd.Series:
    """Each survey's standard error. Seeing no death, or no variation, does not make one exact."""
    rows, rate = cells.rows, combined[cells.cell]
    children = _children(rows)
    # Without a count, such a survey is taken to be as small as the smallest of the others.
    children = children.where(children > 0).fillna(children.groupby(cells.cell).transform("min"))
    return rows["se"].mask(rows["se"] == 0, np.sqrt(rate * (1000 - rate) / children).fillna(0))


def _average(cells: _Cells, sizes: Floats) -> pd.DataFrame:
    rows = cells.rows
    used = rows["estimate"].notna().to_numpy() & (sizes > 0)
    count = cells.total(used)
    some_used = np.where(count > 0, 1.0, np.nan)
    share = sizes * used / (cells.total(sizes * used) * some_used)[cells.cell]
    estimate = cells.total(share * rows["estimate"]) * some_used
    errors = _errors(cells, estimate)
    se = np.sqrt(cells.total((share * errors) ** 2)) * some_used
    se[cells.total(used & rows["se"].isna()) > 0] = np.nan
    exposed = cells.total(used * rows.get("exposed", np.nan))
    spread = cells.total((share * errors) ** 4 / cells.freedom)
    with np.errstate(divide="ignore", invalid="ignore"):
        critical = special.stdtrit(np.where(spread > 0, se**4 / spread, np.inf), 0.975)
    lower, upper = logit_interval(
        estimate / 1000, se / 1000, critical, np.where(exposed > 0, exposed, np.nan)
    )
    result = cells.labels.assign(
        estimate=estimate, se=se, lower=1000 * lower, upper=1000 * upper, surveys=count.astype(int)
    )
    if not {"exposed", "flag", "reference_date"} <= set(rows):
        return result
    # A survey without an estimate explains a cell only if no other has one.
    counts = used | (count == 0)[cells.cell]
    conditions = {flag: cells.total(counts & c) > 0 for flag, c in conditions_of(rows).items()}
    explained = np.any([conditions[flag] for flag in WITHHELD], axis=0)
    conditions["no exposure"] |= (count == 0) & ~explained
    return result.assign(
        reference_date=cells.total(share * rows["reference_date"]) * some_used,
        exposed=exposed,
        **flag_columns(conditions),
    )
