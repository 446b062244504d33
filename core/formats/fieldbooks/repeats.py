"""Tests the repeated readings of one quantity before they are averaged.

Readings are compared with their median, which a bad one cannot move, at the σ that the instrument should
reach.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from ...units import FULL_CIRCLE

CRITICAL = 4.0  # σ; a sound reading lies farther out once in 16,000


@dataclass
class Reading:
    line: int
    value: float  # turned to face I
    face: int = 1
    round: int = 0
    off: float = 0.0  # how far it lies from the others, once rejected
    rejected: bool = False
    undecided: bool = False  # rejected without a majority against it


def turn(angle: float) -> float:
    """`units.wrap` for one float, without numpy's cost per call."""
    return math.remainder(angle, FULL_CIRCLE)


def tolerance_of(sigma: Any, count: Any) -> Any:
    """The median of `count` readings is itself uncertain; for two, this takes the σ of their difference."""
    return CRITICAL * sigma * (1 + 1 / (count - 1)) ** 0.5


def screen(readings: Sequence[Reading], sigma: float) -> None:
    """Reject readings far from the median. Without a majority, those that agree with the first are kept."""
    if len(readings) < 2:
        return
    tolerance = tolerance_of(sigma, len(readings))
    centre = median(reading.value for reading in readings)
    undecided = 2 * sum(abs(reading.value - centre) > tolerance for reading in readings) >= len(readings)
    if undecided or len(readings) == 2:
        undecided, centre = True, min(readings, key=lambda reading: reading.face).value
    for reading in readings:
        if abs(reading.value - centre) > tolerance:
            reading.off, reading.rejected, reading.undecided = reading.value - centre, True, undecided


def kept_mean(readings: Iterable[Reading]) -> float:
    values = [reading.value for reading in readings if not reading.rejected]
    return math.fsum(values) / len(values)
