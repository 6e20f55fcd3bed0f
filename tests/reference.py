"""The two methods, child by child and straight from their definitions, to test the fast code."""

from itertools import pairwise

import numpy as np

from underfive.core.births import death_intervals

SEGMENTS = list(pairwise((0, 1, 3, 6, 12, 24, 36, 48, 60)))


def cohort_totals(births, start, end):
    totals = np.zeros((2, len(SEGMENTS)))
    for child in births.itertuples():
        stop = min(end, child.interview_month)
        if stop - start < 12:
            continue
        for index, (low, high) in enumerate(SEGMENTS):
            if not child.alive and child.age_at_death < low:
                break
            before, after = (
                1 if child.birth_month + high < t else 0.5 if child.birth_month + low < t else 0
                for t in (start, stop)
            )
            totals[1, index] += child.weight * (after - before)
            if not child.alive and child.age_at_death < high:
                last = stop == child.interview_month and after == 0.5
                totals[0, index] += child.weight * (after - before + 0.5 * last)
    return totals


def hazard_totals(births, start, end, points=2000):
    totals = np.zeros((2, len(SEGMENTS)))
    for child, first, last in zip(births.itertuples(), *death_intervals(births), strict=True):
        oldest = child.interview_month - child.birth_month
        last = min(last, oldest) if oldest > first else last
        grid = first + (last - first) * (np.arange(points) + 0.5) / points
        death = np.array([np.inf]) if child.alive else grid
        for index, (low, high) in enumerate(SEGMENTS):
            enter = max(low, start - child.birth_month - 0.5)
            leave = min(high, min(end, child.interview_month) - child.birth_month - 0.5)
            if leave > enter:
                totals[0, index] += child.weight * np.mean((death >= enter) & (death < leave))
                totals[1, index] += child.weight * np.mean(np.clip(death, enter, leave) - enter)
    return totals
