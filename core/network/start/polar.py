"""A large, sound network of directions and distances, computed all at once like a traverse.

A sight's bearing is its set's orientation plus its reading, so bearings are handed on from set to set through
the lines that they share. With the lengths they give steps, which add up to a figure. That is fitted onto the
known points, and bent to meet them. Nothing here outvotes a blunder. So the result counts only if every
observation agrees with it; otherwise `plan` searches a point at a time, which takes twenty times as long.
"""

from __future__ import annotations

import math

import numpy as np

from ...progress import Progress
from ...units import wrap
from ..kinds import AZIMUTH_KINDS, DIFFERENCE_KINDS, Kind
from ..model import Observations
from .geometry import fitted
from .sights import AGREEMENT
from .tree import largest_part, relaxed, summed

SMOOTH_PLACE, SMOOTH_TURN = 5e-4, 2e-6  # m and rad; below the noise of a sight


def polar_places(
    observations: Observations, lengths: np.ndarray, known: np.ndarray, progress: Progress
) -> np.ndarray:
    """`known` (north + i·east, or NaN) with the places of the largest figure, if that is sound."""
    directions = np.flatnonzero(observations.kind == Kind.DIRECTION)
    if not len(directions) or observations.is_kind(Kind.ANGLE, *AZIMUTH_KINDS, *DIFFERENCE_KINDS).any():
        return known  # those would have to be checked too
    measured = np.flatnonzero(lengths > 0)
    rows = np.concatenate([directions, measured])
    station, target = observations.station[rows], observations.target[rows]
    # A line runs from its lower point to its higher.
    keys = np.minimum(station, target) * len(known) + np.maximum(station, target)
    keys, line = np.unique(keys, return_inverse=True)
    low, high = np.divmod(keys, len(known))
    sighted, taped = line[: len(directions)], line[len(directions) :]
    bearings, of_lines = _bearings(observations, directions, sighted, len(keys), progress)
    steps = np.full(len(keys), np.nan, dtype=complex)
    steps[taped] = lengths[measured] * np.exp(1j * of_lines[taped])
    legs = np.isfinite(steps)
    if not legs.any():
        return known

    figure = np.full(len(known), np.nan, dtype=complex)
    figure[largest_part(len(known), low[legs], high[legs])] = 0.0
    figure = summed(figure, low[legs], high[legs], steps[legs])
    held = np.isfinite(known)
    common = held & np.isfinite(figure)
    fit = (
        fitted(list(zip(figure[common].tolist(), known[common].tolist())), True) if common.sum() > 1 else None
    )
    if fit is None:
        return known
    places = np.where(held, known, fit.factor * figure + fit.shift)
    places = relaxed(places, held, low[legs], high[legs], fit.factor * steps[legs], SMOOTH_PLACE, progress)

    sides = places[high] - places[low]
    turned = wrap(np.angle(sides[sighted] / fit.factor) - bearings)
    stretched = np.abs(sides[taped]) / lengths[measured] - 1
    return known if (np.abs(np.concatenate([turned, stretched])) > AGREEMENT).any() else places


def _bearings(
    observations: Observations, rows: np.ndarray, line: np.ndarray, count: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Of these rows' lines as each row has it, and of all `count` lines. NaN outside the largest figure."""
    station, label = observations.station[rows], observations.set[rows] - observations.set.min()
    readings = observations.value[rows] + math.pi * (station > observations.target[rows])
    sets = count + np.unique(station * (label.max() + 1) + label, return_inverse=True)[1]
    angles = np.full(sets.max() + 1, np.nan)  # the lines' bearings, then the sets' orientations
    angles[largest_part(len(angles), sets, line)] = 0.0
    angles = summed(angles, sets, line, readings)
    gaps = angles[line] - angles[sets]
    readings = gaps + wrap(readings - gaps)  # with the full turns that the sums have gathered
    angles = relaxed(angles, np.zeros(len(angles), dtype=bool), sets, line, readings, SMOOTH_TURN, progress)
    return angles[sets] + readings, angles[:count]
