"""The simulation study of Suelflow and Okonek (2024): what heaping does to each estimator."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import product

import joblib
import numpy as np
import pandas as pd
from tqdm import tqdm

from underfive.ages.curtis import adjust_heaping
from underfive.ages.parametric import parametric_rates
from underfive.ages.smoothed import check_ages, discrete_hazards, logquad_rates
from underfive.core.births import Ints
from underfive.core.dates import DAYS_PER_MONTH, month_code, month_name
from underfive.core.errors import DataError, check_choice, check_share, held_warnings, whole_number
from underfive.core.groups import sum_by
from underfive.core.progress import is_watched
from underfive.core.seeds import random_generator
from underfive.direct.indicators import from_cumulative
from underfive.direct.periods import Periods, calendar_months
from underfive.direct.rates import rates
from underfive.direct.tabulate import shared_tabulations
from underfive.simulate.patterns import Lognormal, Pattern, two_part
from underfive.simulate.study import replicate_errors
from underfive.simulate.survey import as_reported

# The ages at which the kinds of report begin: days, months, years, and alive at five. No estimator
# tells apart the days between these.
_DAYS = np.array([0, 1, 3, 7, 14, 21, 28])
_REPORTS = np.concatenate([_DAYS / DAYS_PER_MONTH, np.arange(1, 24), [24, 36, 48, 60]])
_FIRST_PERIOD = month_code(1990)
# Children are independent here, so any grouping of them gives a valid jackknife.
_CLUSTERS = 15
_SCORED = {"NMR": 0, "IMR": 2, "U5MR": 4}
SCENARIO = ["truth_curve", "births", "share", "range"]


@dataclass(frozen=True)
class Grid:
    """Every combination of these is simulated, and each curve and size also without heaping.

    A curve is a lognormal's (mu, ln sigma), or "two_part". `births` is the births in each month.
    Deaths are heaped at `age` months.
    """

    curves: Sequence[Sequence[float] | str] = (
        (12, 1.9),
        (15, 2.1),
        (15, 2.3),
        (20, 2.3),
        "two_part",
    )
    births: Sequence[int] = (100, 500)
    shares: Sequence[float] = (0.1, 0.2, 0.5)
    ranges: Sequence[tuple[int, int]] = ((9, 21), (8, 24), (6, 18))
    periods: int = 5
    months: int = 60
    widen: tuple[int, int] = (6, 18)
    exclude: tuple[int, int] = (8, 24)
    age: int = 12

    def __post_init__(self) -> None:
        if not all(len(values) for values in (self.curves, self.births, self.shares, self.ranges)):
            raise DataError("The study needs at least one curve, size, share and range.")
        whole_number("The heaped age", self.age, least=2, most=23)
        for ages in self.ranges:
            if not 1 <= check_ages("Each range", ages)[0] < self.age < ages[1] <= 24:
                raise DataError(
                    f"A range of heaped ages must surround {self.age}, within 1 to 24 months."
                )
        for share in self.shares:
            check_share("Each share", share)
        for size in self.births:
            whole_number("The births in a month", size)
        whole_number("periods", self.periods)
        whole_number("months", self.months, least=12)

    def heapings(self) -> list[tuple[float, tuple[int, int]]]:
        """Each share and range, with no heaping first."""
        return [(0.0, (12, 12)), *product(self.shares, self.ranges)]

    def windows(self) -> Periods:
        """The periods."""
        starts = [_FIRST_PERIOD + self.months * number for number in range(self.periods)]
        return calendar_months(*[(month_name(s), month_name(s + self.months - 1)) for s in starts])

    def estimators(self) -> dict[str, Callable[..., pd.DataFrame]]:
        """The package's public estimators, by the names that the results give them."""
        return {
            "cohort": rates,
            "Curtis": adjust_heaping,
            "discrete hazards": discrete_hazards,
            "lognormal": parametric_rates,
            "lognormal, widened": partial(parametric_rates, widen=self.widen),
            "log-quad": logquad_rates,
            "log-quad, ages left out": partial(logquad_rates, exclude=self.exclude),
        }


def ranges_around(age: int) -> list[tuple[int, int]]:
    """The book's four ranges about 12 months, scaled to another age, and kept under 24 months.

    Examples
    --------
    >>> ranges_around(6)
    [(4, 11), (4, 12), (3, 9), (5, 12)]
    """
    age = whole_number("The heaped age", age, least=3, most=21)
    around_twelve = np.array([(9, 21), (8, 24), (6, 18), (11, 24)]) * age / 12
    scaled = [(int(low), min(int(np.ceil(high)), 24)) for low, high in around_twelve]
    return list(dict.fromkeys(scaled))


def pattern_of(curve: Sequence[float] | str) -> tuple[str, Pattern]:
    """A curve's name and its age pattern."""
    if isinstance(curve, str):
        check_choice("A curve", curve, ["two_part"])
        return "two-part", two_part
    if np.shape(curve) != (2,):
        raise DataError(f"A curve is [mu, ln sigma] or 'two_part', not {curve!r}.")
    return f"lognormal ({curve[0]:g}, {curve[1]:g})", Lognormal(*curve)


def heaping_study(
    grid: Grid, replicates: int, seed: int, workers: int = -1, cluster: str = ""
) -> pd.DataFrame:
    """Each replicate's errors by scenario, estimator and indicator, for `summarise`.

    The work goes to `workers` processes (-1 for all cores), or to the Dask scheduler at the
    address `cluster`. Every replicate has its own seed, so the results depend on neither.
    """
    count = whole_number("replicates", replicates, least=2)
    for curve in grid.curves:
        pattern_of(curve)
    tasks = list(product(range(count), range(len(grid.curves))))
    with _backend(cluster):
        done = joblib.Parallel(workers, return_as="generator")(
            joblib.delayed(_replicate)(grid, seed, *task) for task in tasks
        )
        counted = tqdm(done, "Simulating", len(tasks), mininterval=2, disable=not is_watched())
        errors = pd.concat(counted, ignore_index=True)
    return errors.astype(
        dict.fromkeys(["truth_curve", "range", "estimator", "indicator"], "category")
    )


def draw_counts(grid: Grid, pattern: Pattern, births: int, rng: np.random.Generator) -> Ints:
    """Children by heaping, birth month and kind of report. All heapings share one true cohort."""
    # Births start five years early, so that the first period has children of every age.
    true = rng.multinomial(
        births, np.diff(pattern(_REPORTS), append=1), 60 + grid.periods * grid.months
    )
    counts = np.tile(true, (len(grid.heapings()), 1, 1))
    for heaped, (share, (first, last)) in zip(counts, grid.heapings(), strict=True):
        inside = (first <= _REPORTS) & (last > _REPORTS)
        moved = rng.binomial(true[:, inside], share)
        heaped[:, inside] -= moved
        heaped[:, np.searchsorted(_REPORTS, grid.age)] += moved.sum(axis=1)
    return counts


def merge_alike(grid: Grid, counts: Ints) -> Ints:
    """Fewer kinds of children, with the same estimates: this halves the study's time.

    A death whose whole age segment lies in its period of birth counts the same in any birth month
    of that period, so it joins its cluster's first one. Before the first period it counts nothing.
    """
    reach = np.select([_REPORTS < 1, _REPORTS < 6, _REPORTS < 24], [1, 6, 24], _REPORTS + 12)
    reach = np.where(
        grid.widen[0] - 12 * (_REPORTS >= 24) <= _REPORTS, np.maximum(reach, grid.widen[1]), reach
    )
    month, kind = np.indices(counts.shape[1:])
    into = (month - 60) % grid.months
    settled = (month >= 60) & (into + reach < grid.months) & (_REPORTS < 60)
    place = np.where(settled, month - into + into % _CLUSTERS, month) * len(_REPORTS) + kind
    counted = (counts * (month + reach >= 60)).reshape(len(counts), -1)
    return sum_by(place.ravel(), counted.T, place.size).T.reshape(counts.shape)


def as_births(counts: Ints) -> pd.DataFrame:
    """A births table with a `sample` for each set of counts. Like children share a weighted row."""
    sample, month, kind = np.nonzero(counts)
    reported = pd.DataFrame(as_reported(np.where(_REPORTS < 60, _REPORTS + 1e-9, np.nan))).take(
        kind
    )
    return reported.reset_index(drop=True).assign(
        birth_month=_FIRST_PERIOD - 60 + month,
        interview_month=_FIRST_PERIOD + counts.shape[1],
        weight=counts[sample, month, kind].astype(float),
        cluster=month % _CLUSTERS,
        sample=sample,
    )


def _replicate(grid: Grid, seed: int, replicate: int, curve: int) -> pd.DataFrame:
    name, pattern = pattern_of(grid.curves[curve])
    rng = random_generator([seed, replicate, curve])
    births = as_births(
        merge_alike(
            grid, np.concatenate([draw_counts(grid, pattern, size, rng) for size in grid.births])
        )
    )
    # Fits that fail are counted in the scores, and extrapolation is part of what is scored.
    with held_warnings(), shared_tabulations():
        tables = [
            estimate(births, grid.windows(), "sample").assign(estimator=label)
            for label, estimate in grid.estimators().items()
        ]
    results = pd.concat(tables).query("indicator in @_SCORED")
    truth = 1000 * from_cumulative(*pattern(np.array([1.0, 12, 60])))
    results = results.assign(replicate=replicate, truth=truth[results["indicator"].map(_SCORED)])
    errors = replicate_errors(results, ["sample", "estimator", "indicator"])
    scenarios = pd.DataFrame(
        [
            (name, size, share, f"{first}-{last}" if first < last else "none")
            for size, (share, (first, last)) in product(grid.births, grid.heapings())
        ],
        columns=SCENARIO,
    )
    return scenarios.take(errors.pop("sample")).reset_index(drop=True).join(errors)


@contextmanager
def _backend(cluster: str) -> Iterator[None]:
    if not cluster:
        yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise DataError(
            'A cluster needs Dask. In the checkout, run pip install ".[dask]".'
        ) from error
    try:
        client = Client(cluster, timeout=15)
    except (OSError, ValueError) as error:
        raise DataError(
            f"No Dask scheduler answers at {cluster}. Check its address, such as tcp://host:8786."
        ) from error
    with client, joblib.parallel_config("dask"):
        yield
