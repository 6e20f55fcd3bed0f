"""Differences between groups, from one jackknife over the clusters of both."""

from dataclasses import replace

import numpy as np
import pandas as pd

from underfive.core.births import Floats, Ints
from underfive.core.errors import DataError, format_list
from underfive.core.flags import flag_columns
from underfive.core.groups import By, by_columns, combine, group_rows, tidy
from underfive.core.labels import one_of
from underfive.direct.indicators import INDICATORS, indicators
from underfive.direct.jackknife import Design, jackknife
from underfive.direct.periods import Periods
from underfive.direct.rates import by_indicator, gap_columns, replicate_rates, shown
from underfive.direct.tabulate import Tabulation, tabulate


def difference(
    births: pd.DataFrame,
    periods: Periods | None = None,
    by: By = None,
    method: str = "cohort",
    *,
    variance: str = "jackknife",
    baseline: object = None,
) -> pd.DataFrame:
    """Is mortality higher in one group than in another? Their difference, and their ratio.

    Groups such as boys and girls live in the same clusters, so their errors go together, and cannot
    be combined from two printed standard errors. Here each replicate leaves a cluster out of both.

    The parameters are those of `rates`. Each group of `by` is compared with the one that `baseline`
    names, or else with the first. Of several columns, the last is compared within the others.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, `baseline`, `period` and `indicator`; `estimate` (the group minus the
        baseline), `se`, `lower` and `upper` per 1,000; the two-sided `p_value`; the `ratio` to the
        baseline, with `ratio_lower` and `ratio_upper`; `exposed`,
        in the thinner group; and `flag` and `flags`, of both. Intervals and p-values use Student's
        t, for the clusters of the group that has fewer. The gap has fewer degrees of freedom where
        deaths are few, by Welch's rule. All need deaths in both groups.

    Examples
    --------
    >>> import underfive as u5
    >>> births = u5.simulate_survey(u5.Population(male_risk=1.5), seed=1).births
    >>> boys = u5.difference(births, u5.before_survey(10, count=1), "sex", baseline="female")
    >>> bool(boys.set_index("indicator").loc["U5MR", "ratio_lower"] > 1)
    True
    """
    if not (names := by_columns(by)):
        raise DataError('Name the column whose groups are to be compared, such as by="sex".')
    table = tabulate(births, periods, by, method, variance)
    own, base = _pairs(table.design.groups, baseline)
    design, totals = _paired(table, own, base)

    def contrasts(totals: Floats) -> Floats:
        one, other = (indicators(table.probabilities(totals[:, n]), table.edges) for n in (0, 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            log_ratio = np.where((one > 0) & (other > 0), np.log(one / other), np.nan)
        return np.stack([1000 * (one - other), log_ratio], axis=-1)

    each, pair = replicate_rates(table), (np.s_[own, :], np.s_[base, :])
    replicates = jackknife(design, totals, contrasts)
    replicates = replace(replicates, freedom=np.minimum(each.freedom[own], each.freedom[base]))
    exposed, conditions = by_indicator(table, *pair)
    # Resampling sees no error in a group that has one cluster, or no death.
    known = (replicates.freedom > 0)[..., None] & ~np.isnan(replicates.estimate[..., 1])
    known = known[..., None] & (replicates.se() > 0)
    errors = np.moveaxis(np.where(known, replicates.se(), np.nan), -1, 0)
    estimate, log_ratio = (shown(v, conditions) for v in np.moveaxis(replicates.estimate, -1, 0))
    se, log_se = (shown(values, conditions) for values in errors)
    critical = replicates.critical()[..., 0]

    labels = table.design.groups[names[-1]].to_numpy(object)
    result = tidy(
        design.groups,
        [{"period": table.periods.labels}, {"indicator": INDICATORS}],
        {
            "baseline": labels[base][:, None, None],
            **gap_columns(estimate, se, each.gap_degrees(*pair)),
            "ratio": np.exp(log_ratio),
            "ratio_lower": np.exp(log_ratio - critical * log_se),
            "ratio_upper": np.exp(log_ratio + critical * log_se),
            "exposed": exposed,
            **flag_columns(conditions),
        },
    )
    result.insert(len(names), "baseline", result.pop("baseline"))
    return result


def _pairs(groups: pd.DataFrame, baseline: object) -> tuple[Ints, Ints]:
    """The groups that are compared, and each one's baseline."""
    *outer, name = groups.columns
    labels = groups[name].dropna().unique().tolist()
    if not labels or len(groups[name].unique()) < 2:
        raise DataError(f"A difference needs two groups or more, and {name} has only one.")
    label = labels[0] if baseline is None else one_of("baseline", baseline, labels)
    is_base, within = groups[name].isin([label]).to_numpy(), group_rows(groups, outer)[0]
    base = np.full(within.max() + 1, -1)
    base[within[is_base]] = np.flatnonzero(is_base)
    if (lacking := base[within] < 0).any():
        raise DataError(
            f"No birth has the baseline {label!r} in "
            f"{format_list(groups[outer[-1]][lacking].unique())}. Choose another baseline, or "
            "leave those out."
        )
    return np.flatnonzero(~is_base), base[within[~is_base]]


def _paired(table: Tabulation, own: Ints, base: Ints) -> tuple[Design, Floats]:
    """A row for each cluster of each pair, with the totals of both its groups."""
    design = table.design
    assert design.cluster is not None
    members = pd.DataFrame({"group": np.append(own, base)})
    members["side"], members["pair"] = np.divmod(members.index, len(own))
    members = members.merge(pd.DataFrame({"group": design.group}).reset_index(names="row"))
    side, pair, row = (members[name].to_numpy() for name in ("side", "pair", "row"))
    place, first = combine(pair, design.cluster[row])
    totals = np.zeros((len(first), 2, *table.totals.shape[1:]))
    totals[place, side] = table.totals[row]
    paired = Design(
        groups=design.groups.iloc[own].reset_index(drop=True),
        group=pair[first],
        stratum=None if design.stratum is None else design.stratum[row[first]],
        clusters=design.clusters,
        effect=design.effect,
        active=totals[:, :, 1].sum(axis=(1, 3)) > 0,
    )
    return paired, totals
