"""What the sightings of a book measure, by columns: a row for each reading, turned to face I."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from ...network.model import Kind
from ...tables.cells import watched
from ...units import FULL_CIRCLE
from .book import MEASUREMENT, FieldBook, Setup, Sighting
from .rounds import faces_and_rounds

# A stored horizontal distance may differ from slope and zenith angle by its rounding, and by a grid's scale.
ROUNDING, MOST_SCALE = 0.005, 2e-3  # m, and per metre


def _column(sightings: Sequence[Sighting], name: str, dtype: type = float) -> np.ndarray:
    return np.fromiter(map(attrgetter(name), sightings), dtype, len(sightings))


class Readings:
    """In the order of the book. `setup` counts the set-ups given; a height is 0 where it has no bearing."""

    def __init__(self, book: FieldBook, setups: Sequence[Setup]) -> None:
        sightings = [one for setup in watched(setups, book.progress, 16) for one in setup.sightings]
        direction, zenith, slope, distance, rise, hi, ht = (
            _column(sightings, name)
            for name in watched(
                ("direction", "zenith", "slope", "distance", "rise", "hi", "ht"), book.progress, 1
            )
        )
        line, face = _column(sightings, "line", int), _column(sightings, "face", int)
        _account_for_doubles(book, line, zenith, slope, distance, rise)

        # Only where a target comes again are there rounds, and faces that the directions tell.
        self.repeats = np.array([setup.has_repeats for setup in setups], dtype=bool)
        setup = np.repeat(np.arange(len(setups)), [len(setup.sightings) for setup in setups])
        face, rounds = np.where(face > 0, face, 1 + (zenith > math.pi)), np.zeros(len(sightings), dtype=int)
        repeating = watched((one for one, repeats in zip(setups, self.repeats) if repeats), book.progress, 16)
        if placed := [pair for one in repeating for pair in faces_and_rounds(one.sightings)]:
            face[self.repeats[setup]], rounds[self.repeats[setup]] = zip(*placed)

        is_slope = np.isnan(distance) | ~np.isnan(slope + zenith)
        values = np.column_stack(
            [
                direction - math.pi * (face - 1),
                np.minimum(zenith, FULL_CIRCLE - zenith),
                np.where(is_slope, slope, np.nan),
                np.where(is_slope, np.nan, distance),
                np.where(np.isnan(zenith), rise + hi - ht, np.nan),
            ]
        )
        kinds = np.array([Kind.DIRECTION, Kind.ZENITH, Kind.SLOPE, Kind.DISTANCE, Kind.DH])
        row, column = np.nonzero(~np.isnan(values))
        self.kind, self.value = kinds[column], values[row, column]
        self.setup, self.line, self.face, self.round = setup[row], line[row], face[row], rounds[row]
        numbers: dict[str, int] = {}
        self.target = np.array([numbers.setdefault(one.target, len(numbers)) for one in sightings], int)[row]
        self.names = list(numbers)  # of the targets
        raised = (self.kind == Kind.ZENITH) | (self.kind == Kind.SLOPE)
        self.hi, self.ht = np.where(raised, hi[row], 0.0), np.where(raised, ht[row], 0.0)


def _account_for_doubles(
    book: FieldBook,
    line: np.ndarray,
    zenith: np.ndarray,
    slope: np.ndarray,
    distance: np.ndarray,
    rise: np.ndarray,
) -> None:
    """A sighting may state a length twice over. The one left out is harmless only if the rest gives it."""
    reach = np.abs(slope * np.sin(zenith))
    doubles = {
        "horizontal distance that differs from the slope distance and zenith angle": (
            np.abs(reach - distance) > ROUNDING + MOST_SCALE * reach,
            ("the point sighted", "Check which is right."),
        ),
        "slope distance beside a horizontal one, without a zenith angle": (
            np.isnan(zenith) & ~np.isnan(slope + distance),
            MEASUREMENT,
        ),
        "height difference beside a zenith angle": (~np.isnan(zenith + rise), MEASUREMENT),
    }
    for row in np.flatnonzero(np.any([found for found, _ in doubles.values()], axis=0)):
        for what, (found, bearing) in doubles.items():
            if found[row]:
                book.skip(what, int(line[row]), *bearing)
