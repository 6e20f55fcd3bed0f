"""Smooth direct estimates over space and time (Mercer and others 2015; Li and others 2019)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from underfive.areas.benchmark import NATION, area_births, benchmarked
from underfive.areas.estimates import ENDS, as_evidence, prepare, windows_of
from underfive.areas.model import Fit, Model
from underfive.areas.neighbours import Areas, Boundaries, adjacency, places_of
from underfive.areas.posterior import Mixture
from underfive.areas.terms import PRIORS, overlap
from underfive.core.births import Bools, Floats
from underfive.core.errors import DataError, check_choice, format_list, warn
from underfive.core.flags import DOUBTFUL, conditions_of, flag_columns
from underfive.core.groups import per_1000, sum_by, tidy
from underfive.core.labels import label_key
from underfive.core.threads import one_thread
from underfive.direct.indicators import INDICATORS
from underfive.direct.periods import Periods, check_periods

TARGETS = {"NMR": 12.0, "U5MR": 25.0}
_MOST_YEARS_BEYOND = 20


@one_thread()
def smooth_rates(
    estimates: pd.DataFrame,
    by: str | None = None,
    areas: Areas | None = None,
    *,
    periods: Periods | None = None,
    benchmark: pd.DataFrame | Mapping[Any, float] | None = None,
    prior: str = "pc",
    survey_effects: bool = False,
    threshold: float | Mapping[str, float] | None = None,
    births: Mapping[Any, float] | pd.Series | None = None,
) -> pd.DataFrame:
    """Rates for every area and period, each drawing on its neighbours in space and time.

    Each indicator is smoothed on its own, on the logit scale. Where a table has the children
    `exposed`, as those of `rates` do, a cell counts as deaths among them, with one design effect
    for the whole table. Otherwise it has the children that its standard error implies.

    The intervals include the uncertainty of the model's variances, which is integrated to about 5%
    of their width. An island draws on the nation but on no neighbour. A window that the interviews
    cut short counts for the part that was seen.

    Parameters
    ----------
    estimates
        A result of `rates` or `separate_rates`, or a table with `period`, `estimate` and `se` per
        1,000, and optionally `exposed`, `indicator` (else U5MR) and `survey`. One survey's windows
        must not overlap. The limit is 20,000 cells for an indicator.
    by
        The column of areas. Leave it out, with `areas`, for a national trend.
    areas
        A result of `read_boundaries`, or ``{area: [neighbours]}``. Without it, no area has any.
    periods
        The windows to estimate, such as single years or a projection of up to 20 years. By default
        those of the table.
    benchmark
        A national series to scale to: a table with `estimate` and `year` or `period`, or
        ``{year: rate}``. In every period that is returned, the areas' mean then equals it, so it
        must reach to the last of them. Its own error is not in the intervals.
    births
        The areas' births, or numbers in proportion to them, as the weights of that mean. By default
        they are the sizes of the samples. If the table has the nation's own estimates, as the area
        "All", those correct for areas that were oversampled or are missing.
    prior
        "pc" has penalised-complexity priors, under which each standard deviation exceeds 1 with
        probability 0.01. "li2019" reproduces Li and others. It has gamma priors, a free slope for
        each area, and no term for an area's single years. Like them, it takes logits with no
        `exposed` as normal, and scales only the direct estimates to a benchmark.
    survey_effects
        If true, each survey may run high or low as a whole. The result is for an average survey.
    threshold
        The rate for `p_above`, or one for each indicator. By default the targets for 2030: 25 for
        U5MR and 12 for NMR.

    Returns
    -------
    pandas.DataFrame
        The area, `period` and `indicator`; the posterior median `estimate`, `se`, and the 95%
        bounds `lower` and `upper`; `reference_date`; `threshold`, and `p_above`, the probability of
        being above it; `flag` and `flags`, which keep those of the inputs; and `surprise`, the
        standard errors by which the direct estimate of that very period lies from what all the
        other cells predict. Beyond 3, suspect a local shock that smoothing hides. ``attrs["sd"]``
        has the standard deviation of each term, by indicator.

    Examples
    --------
    >>> table = pd.DataFrame({"region": [*"abc"], "estimate": [60, 100, 70], "se": [5, 30, 5]})
    >>> chain = {"a": ["b"], "b": ["c"], "c": []}
    >>> smoothed = smooth_rates(table.assign(period="2010-2014"), "region", chain)
    >>> smoothed.estimate.round().tolist()
    [61.0, 75.0, 70.0]
    """
    check_choice("prior", prior, PRIORS)
    limits = TARGETS if threshold is None else threshold
    if not isinstance(by, str | None) or (by is None and areas is not None):
        raise DataError("Name the one column that holds the areas, such as 'region'.")
    table, origin = prepare(estimates, by)
    for name in threshold if isinstance(threshold, Mapping) else ():
        check_choice("threshold", name, dict.fromkeys([*INDICATORS, *table["indicator"]]))
    if survey_effects and table["survey"].nunique() < 2:
        raise DataError("A term for each survey needs a column survey, with two surveys or more.")
    labels, touching, table["place"] = _places(table, areas, benchmark is not None)
    weights = None if births is None else area_births(births, labels, benchmark is not None)
    names, wanted = _wanted(table, periods, origin)
    span = np.array([table["start"].min(), table["end"].max()])
    model = Model(touching, span, prior, survey_effects)
    model.check_size(table, len(wanted))
    parts, sds = [], {}
    for indicator, given in table.groupby("indicator", sort=False, observed=True):
        if (rows := as_evidence(given, as_normal=prior == "li2019")).empty:
            continue
        _check_reach(rows, wanted)
        if rows["period"].nunique() == 1:
            # With no trend to carry it further, a window that was cut short stands as it is.
            rows = rows.assign(start=wanted[0, 0], end=wanted[0, 1])
        if benchmark is None:
            fitted = model.fit(rows, wanted)
        else:
            fitted = benchmarked(rows, model, wanted, benchmark, indicator, weights)
            rows = rows[rows["place"] >= 0]
        limit = limits.get(indicator, np.nan) if isinstance(limits, Mapping) else limits
        dates = wanted.mean(axis=1) if origin != 0 else np.nan
        values = _summary(fitted.logits, limit, dates) | _flags(rows, wanted, len(labels))
        values["surprise"] = _surprises(fitted, wanted, len(labels))
        groups = pd.DataFrame({by: labels} if by else {}, index=range(len(labels)))
        axis = {"period": names, "indicator": [indicator] * len(names)}
        parts.append(tidy(groups, [axis], values))
        sds[indicator] = fitted.sds
    if not parts:
        raise DataError("No row has an estimate with a standard error. There is nothing to smooth.")
    if lost := set(table["indicator"]).difference(sds):
        warn(
            f"The table has no usable estimate of {format_list(sorted(lost))}, so the result has "
            "none."
        )
    result = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
    result.attrs = {"sd": sds}
    return result


def _places(
    table: pd.DataFrame, areas: Areas | None, benchmarked: bool
) -> tuple[list[Any], Any, pd.Series]:
    """The areas as the table spells them, their links, and each row's area: -1 for the nation."""
    own = list(table["label"].unique())
    nation = [label for label in own if label_key(label) == label_key(NATION)]
    nation = nation if benchmarked and len(own) > 1 else []
    own = [label for label in own if label not in nation]
    areas = areas.named_as(own) if isinstance(areas, Boundaries) else areas
    labels, touching = adjacency(areas if areas is not None else dict.fromkeys(own, ()))
    place = dict(zip(own, places_of(own, labels), strict=True))
    if len(set(place.values())) < len(place):
        twice = [label for label in own if list(place.values()).count(place[label]) > 1]
        raise DataError(
            f"The table spells one area in several ways: {format_list(twice)}. Use one."
        )
    for label, number in place.items():
        labels[number] = label
    return labels, touching, table["label"].map(place | dict.fromkeys(nation, -1)).astype(int)


def _wanted(
    table: pd.DataFrame, periods: Periods | None, origin: float | None
) -> tuple[list[str], Floats]:
    if periods is None:
        own = table.drop_duplicates("period").sort_values(ENDS, ascending=origin is None)
        return list(own["period"]), own[ENDS].to_numpy()
    if origin is None if check_periods(periods).relative else origin == 0:
        raise DataError(
            "Count periods= as the table does: in calendar years, or years before the survey."
        )
    windows = windows_of(periods.labels)
    return list(periods.labels), windows + (origin or 0) if periods.relative else windows


def _check_reach(rows: pd.DataFrame, wanted: Floats) -> None:
    seen = rows[ENDS].drop_duplicates().to_numpy()
    if max(seen.min() - wanted.min(), wanted.max() - seen.max()) > _MOST_YEARS_BEYOND:
        raise DataError(
            f"A period lies over {_MOST_YEARS_BEYOND} years from any estimate. Ask for nearer "
            "ones in periods=."
        )
    if rows["period"].nunique() == 1 and (
        len(wanted) > 1 or seen[0, 0] != wanted[0, 0] or seen.max() > wanted.max()
    ):
        raise DataError(
            f"Only {rows['period'].iloc[0]} has estimates, and one period tells nothing of a "
            "trend. Give more periods, or ask for that one alone."
        )


def _summary(fitted: Mixture, limit: float, dates: Floats | float) -> dict[str, Any]:
    if not isinstance(limit, int | float | np.number) or limit < 1 or limit >= 1000:
        raise DataError(f"threshold is a rate per 1,000, such as 25, not {limit!r}.")
    lower, median, upper = (special.expit(fitted.quantile(p)) for p in (0.025, 0.5, 0.975))
    _, variance = fitted.moments()
    above = np.clip(1 - fitted.below(special.logit(limit / 1000)), 0, 1)
    columns = per_1000(median, median * (1 - median) * np.sqrt(variance), lower, upper)
    return {**columns, "reference_date": dates, "threshold": float(limit), "p_above": above}


def _surprises(fitted: Fit, wanted: Floats, areas: int) -> Floats:
    """By area and wanted window. Of several surveys' cells, the one that is farthest out."""
    cells = fitted.cells.sort_values("surprise", key=abs)
    found = np.full((areas, len(wanted)), np.nan)
    cell, window = np.nonzero(np.isclose(cells[ENDS].to_numpy()[:, None], wanted, 0).all(axis=-1))
    found[cells["place"].to_numpy()[cell], window] = cells["surprise"].to_numpy()[cell]
    return found


def _flags(rows: pd.DataFrame, wanted: Floats, areas: int) -> dict[str, Any]:
    shared, given = overlap(rows[ENDS].to_numpy(), wanted) > 1e-9, conditions_of(rows)

    def among(chosen: Bools | bool) -> Bools:
        return sum_by(rows["place"].to_numpy(), (shared.T & chosen).T.astype(float), areas) > 0

    conditions = {flag: among(given[flag]) for flag in DOUBTFUL}
    beyond = (wanted[:, 0] < rows["start"].min() - 0.5) | (wanted[:, 1] > rows["end"].max() + 0.5)
    conditions["no data"] |= ~among(True) & ~beyond
    conditions["projected"] |= beyond
    return flag_columns(conditions)
