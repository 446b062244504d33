"""Which observation comes first where the tests are equal.

Observations that check only each other, such as the legs of one levelling loop, have the same |w|, and a
plain maximum would choose among them by rounding or by row order. So figures that agree within `EQUAL` count
as the same, and the next measure decides. Callers give the redundancy as that measure: it prefers the
observation in which the smallest error, counted in its own σ, explains the misfit. What is still equal goes
by `Adjustment.identity`, which is what the observations are.
"""

from __future__ import annotations

import numpy as np

from ..estimation.adjustment import Adjustment

EQUAL = 1e-6  # relative; rounding leaves about 1e-9 between equal w on a railway survey of 800 points


def largest_first(adjustment: Adjustment, rows: np.ndarray, *measures: np.ndarray) -> np.ndarray:
    """The order of these rows. Each measure has a value for each of them, and none is negative."""
    rank = np.zeros(len(rows), dtype=np.intp)
    if measures:
        rank = ranks(measures[0], rank)
    order = np.argsort(rank, kind="stable")
    equal = np.bincount(rank)[rank[order]] > 1
    if equal.any():
        tied = order[equal]
        rank = rank[tied]
        for measure in measures[1:]:
            rank = ranks(measure[tied], rank)
        order[equal] = tied[np.lexsort([rank, *(column[rows[tied]] for column in adjustment.identity)][::-1])]
    return order


def largest(adjustment: Adjustment, rows: np.ndarray, *measures: np.ndarray) -> int:
    """The first of that order, without sorting."""
    places = np.arange(len(rows))
    for measure in measures:
        values = measure[places]
        places = places[~(values < values.max() * (1 - EQUAL))]
    if len(places) > 1:
        for column in adjustment.identity:
            values = column[rows[places]]
            places = places[~(values > values.min())]
    return int(places[0])


def ranks(measure: np.ndarray, within: np.ndarray, tolerance: float = EQUAL) -> np.ndarray:
    """Splits the ranks `within` by the measure, from its largest value. Equal values share a rank."""
    measure = np.nan_to_num(measure)
    order = np.lexsort((-measure, within))
    values = measure[order]
    lower = (within[order[1:]] != within[order[:-1]]) | (values[1:] < values[:-1] * (1 - tolerance))
    rank = np.zeros(len(order), dtype=np.intp)
    rank[order[1:]] = np.cumsum(lower)
    return rank
