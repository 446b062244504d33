"""What the sightings of a book measure, by columns: a row for each reading, turned to face I.

Angles are freed of the collimation or index error, the median of the face differences, so that both faces can
be tested together and a reading that loses its partner is still right.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, compress, count
from operator import attrgetter

import numpy as np

from ...network.model import Kind
from ...tables.cells import watched
from ...units import FULL_CIRCLE, wrap
from .book import MEASUREMENT, FieldBook, Setup
from .repeats import Reading
from .rounds import faces_and_rounds

# A stored horizontal distance may differ from slope and zenith angle by its rounding, and by a grid's scale.
ROUNDING, MOST_SCALE = 0.005, 2e-3  # m, and per metre
MAD_TO_SIGMA = 1.4826  # σ of a normal distribution per median absolute deviation
ENOUGH_PAIRS = 3  # for a median that one bad reading cannot move
ENOUGH_FOR_SCATTER = 10  # pairs; from fewer, that σ is uncertain by more than a third


class Readings:
    """In the order of the book. `setup` counts the set-ups given; a height is 0 where it has no bearing.

    The readings of one set-up, kind, target and heights share a `quantity`, whose first is in `firsts`.
    """

    def __init__(self, book: FieldBook, setups: Sequence[Setup]) -> None:
        sightings = [one for setup in setups for one in setup.sightings]
        numbers_of = attrgetter(
            "direction", "zenith", "slope", "distance", "rise", "hi", "ht", "line", "face"
        )
        table = np.fromiter(chain.from_iterable(map(numbers_of, watched(sightings, book.progress))), float)
        columns = table.reshape(-1, 9).T
        (direction, zenith, slope, distance, rise, hi, ht), (line, face) = (
            columns[:7],
            columns[7:].astype(int),
        )
        _account_for_doubles(book, line, zenith, slope, distance, rise)

        # Only where a target comes again are there rounds, and faces that the directions tell.
        setup = np.repeat(np.arange(len(setups)), [len(setup.sightings) for setup in setups])
        numbers: dict[str, int] = defaultdict(count().__next__)
        target = np.array([numbers[one.target] for one in sightings], dtype=int)
        sight = _first_alike([setup, target])
        repeats = np.isin(np.arange(len(setups)), setup[sight != np.arange(len(sight))])
        face, rounds = np.where(face > 0, face, 1 + (zenith > math.pi)), np.zeros(len(sightings), dtype=int)
        repeating = watched(compress(setups, repeats), book.progress, 16)
        if placed := [pair for one in repeating for pair in faces_and_rounds(one.sightings)]:
            face[repeats[setup]], rounds[repeats[setup]] = zip(*placed)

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
        self.target = target[row]
        self.names = list(numbers)  # of the targets
        self.first_lines = dict(zip(self.names, line[np.unique(target, return_index=True)[1]].tolist()))
        self.zeniths = zenith  # of all sightings, as read
        raised = (self.kind == Kind.ZENITH) | (self.kind == Kind.SLOPE)
        self.hi, self.ht = np.where(raised, hi[row], 0.0), np.where(raised, ht[row], 0.0)
        self.rejected = np.zeros(len(row), dtype=bool)

        book.progress.check()
        first, repeated = np.arange(len(row)), np.flatnonzero(repeats[self.setup])
        keys = (self.setup, self.target, self.kind, self.hi, self.ht)
        first[repeated] = repeated[_first_alike([key[repeated] for key in keys])]
        is_first = first == np.arange(len(row))
        self.firsts, self.quantity = np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first]
        lengths = np.full(len(sightings), np.inf)
        lengths[sight[~np.isnan(slope)]] = slope[~np.isnan(slope)]
        self.length = lengths[sight][row]  # the last slope distance to its target; infinite without one

    def listed(self, rows: np.ndarray) -> list[Reading]:
        return list(
            map(Reading, *(one[rows].tolist() for one in (self.line, self.value, self.face, self.round)))
        )

    def remove_face_error(self, kind: Kind) -> float:
        """Bring both faces to their middle, and give the scatter of one reading, or 0 if too few show it.

        One face alone is corrected only by its own set-up's pairs.
        """
        rows = np.flatnonzero(self.kind == kind)
        second = self.face[rows] == 2
        if not second.any():
            return 0.0
        setups, differences = self._face_differences(rows)
        # One or two pairs cannot tell a slip from the instrument's error, so zero gets the votes they lack.
        usual = np.median(np.append(differences, np.zeros(max(ENOUGH_PAIRS - len(differences), 0))))
        pairs = np.bincount(setups, minlength=self.setup[-1] + 1)
        own, centres = pairs >= ENOUGH_PAIRS, np.full(len(pairs), usual)
        ordered, starts = differences[np.lexsort((differences, setups))], (np.cumsum(pairs) - pairs)[own]
        centres[own] = (ordered[starts + (pairs[own] - 1) // 2] + ordered[starts + pairs[own] // 2]) / 2
        quantity, setup = self.quantity[rows], self.setup[rows]
        in_both = np.isin(quantity, quantity[second]) & np.isin(quantity, quantity[~second])
        self.value[rows] += np.where(own[setup] | in_both, centres[setup] * np.where(second, -0.5, 0.5), 0.0)
        if len(differences) < ENOUGH_FOR_SCATTER:
            return 0.0
        return MAD_TO_SIGMA * float(np.median(np.abs(differences - centres[setups]))) / math.sqrt(2)

    def _face_differences(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The set-up, and face II less face I, of each pair within a round."""
        rows = rows[np.lexsort((self.face[rows], self.round[rows], self.quantity[rows]))]
        keys = [self.quantity[rows], self.round[rows]]
        # The n-th reading in face II goes with the n-th in face I, which stand before it.
        face_start, round_start = _first_alike([*keys, self.face[rows]]), _first_alike(keys)
        partner = round_start + np.arange(len(rows)) - face_start
        paired = partner < face_start
        second, first = rows[paired], rows[partner[paired]]
        return self.setup[second], wrap(self.value[second] - self.value[first])


def _first_alike(keys: Sequence[np.ndarray]) -> np.ndarray:
    """For each row, the first that has the same keys."""
    order = np.lexsort(keys)
    starts = np.ones(len(order), dtype=bool)
    starts[1:] = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    first = np.empty_like(order)
    first[order] = order[starts][np.cumsum(starts) - 1]
    return first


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
