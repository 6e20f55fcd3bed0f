"""Rows sorted into the groups of a result, and results laid out as tidy tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from underfive.core.births import Floats, Ints
from underfive.core.errors import DataError, format_list

NUMBERS = ["estimate", "se", "lower", "upper"]
_POOLED = " Pooled surveys keep their regions only if all have them by name, or by a crosswalk."
By = str | Sequence[str] | None


def by_columns(by: By) -> list[str]:
    """The `by` argument as a list of column names."""
    return [] if by is None else [by] if isinstance(by, str) else list(dict.fromkeys(by))


def codes_of(column: pd.Series) -> Ints:
    """Number a column's values from zero in their sorted order. Missing values come last."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy(np.int64)
        return np.where(codes < 0, len(column.cat.categories), codes)
    return pd.factorize(column, sort=True, use_na_sentinel=False)[0]


def keys_of(column: pd.Series) -> Ints:
    """Like `codes_of`, for `combine`: small whole numbers serve as they are, which is faster."""
    if column.dtype == np.int64 and column.min() >= 0 and column.max() < 2**31:
        return column.to_numpy()
    return codes_of(column)


def survey_codes(births: pd.DataFrame) -> Ints:
    """Number each birth's survey from zero."""
    if "survey" not in births:
        return np.zeros(len(births), dtype=np.int64)
    return combine(keys_of(births["survey"]))[0]


def cluster_codes(births: pd.DataFrame) -> Ints:
    """Number the clusters from zero. One number in two strata or surveys is two clusters."""
    levels = [keys_of(births[n]) for n in ("survey", "stratum", "cluster") if n in births]
    return combine(*levels)[0]


def mother_codes(births: pd.DataFrame) -> Ints:
    """Number the mothers from zero. One number in two clusters is two mothers."""
    return combine(cluster_codes(births), keys_of(births["mother"]))[0]


def combine(*codes: NDArray[Any]) -> tuple[Ints, Ints]:
    """Number the distinct combinations of codes in sorted order; give also one row of each."""
    key, size = np.zeros(len(codes[0]), dtype=np.int64), 1
    for column in codes:
        least = int(column.min(initial=0))
        if (span := int(column.max(initial=0)) - least + 1) > 1:
            key *= span
            key += column - least if least else column
            size *= span
        if size > 8 * len(key):
            key, distinct = pd.factorize(key, sort=bool((key[1:] < key[:-1]).any()))
            size = len(distinct)
    row = np.full(size, -1)
    row[key] = np.arange(len(key))
    used = np.flatnonzero(row >= 0)
    number = np.empty(size, dtype=np.int64)
    number[used] = np.arange(len(used))
    return (key if len(used) == size else number[key]), row[used]


def group_rows(table: pd.DataFrame, by: By) -> tuple[Ints, pd.DataFrame]:
    """Each row's group number, and the groups' labels. A missing label is a group of its own."""
    names = by_columns(by)
    if missing := [name for name in names if name not in table]:
        raise DataError(
            f"Cannot group by {format_list(missing)}: the table has "
            f"{format_list(table.columns, 30)}. To bring in another column of the file, name it "
            "in keep= when you read it."
            + (_POOLED if "region" in missing and "survey" in table else "")
        )
    if not names:
        return np.zeros(len(table), dtype=np.int64), pd.DataFrame(index=range(1))
    group, rows = combine(*(codes_of(table[name]) for name in names))
    return group, table[names].iloc[rows].reset_index(drop=True)


def sum_by(group: Ints, values: Floats, count: int, weight: Floats | None = None) -> Floats:
    """Add up the rows of `values`, of any shape, within each of `count` groups."""
    rows = len(group)
    if values.size == rows > 0:
        flat = values.ravel() if weight is None else values.ravel() * weight
        return np.bincount(group, flat, count).reshape(count, *values.shape[1:])
    adder = sparse.csc_array(
        (np.ones(rows) if weight is None else weight, group, np.arange(rows + 1)), (count, rows)
    )
    flat = values.reshape(rows, int(np.prod(values.shape[1:])))
    return (adder @ flat).reshape(count, *values.shape[1:])


def per_1000(estimate: Floats, se: Floats, lower: Floats, upper: Floats) -> dict[str, Floats]:
    """The four columns of every mortality result, from probabilities."""
    return dict(zip(NUMBERS, (1000 * v for v in (estimate, se, lower, upper)), strict=True))


def tidy(
    groups: pd.DataFrame,
    axes: Sequence[Mapping[str, ArrayLike]],
    values: Mapping[str, ArrayLike],
) -> pd.DataFrame:
    """Lay out arrays shaped (group, *axes) as a table with one row for each element."""
    labels = [{name: np.asarray(column) for name, column in axis.items()} for axis in axes]
    shape = (len(groups), *(len(next(iter(axis.values()))) for axis in labels))
    position = np.indices(shape).reshape(len(shape), -1)
    columns = {
        name: column[index]
        for axis, index in zip(labels, position[1:], strict=True)
        for name, column in axis.items()
    }
    columns |= {name: np.broadcast_to(array, shape).flatten() for name, array in values.items()}
    if clash := [name for name in groups if name in columns]:
        raise DataError(
            f"The result has its own column {format_list(clash)}. Rename yours to group by it."
        )
    return pd.DataFrame({name: groups[name].array.take(position[0]) for name in groups} | columns)


def stacked(tables: Iterable[tuple[object, pd.DataFrame]], name: str) -> pd.DataFrame:
    """Put labelled tables end to end, with the labels in a first column."""
    labels, parts = zip(*tables, strict=True)
    whole = pd.concat(parts, ignore_index=True)
    whole.insert(0, name, pd.Series(labels).repeat([len(part) for part in parts]).to_numpy())
    return whole
