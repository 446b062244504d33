"""Faces and rounds of one set-up: which reading belongs where, and the rounds brought onto one circle.

Few files number their rounds, so a round is taken to end when a target comes again in the same face. The
circle may be turned between rounds. Each round therefore first gets a rough zero, the median of how its
readings differ from earlier ones of the same targets, which one bad reading cannot move. Then each target's
readings are tested, and those that pass go into the least-squares station adjustment.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean, median, median_low

import numpy as np

from ...models.series.station import adjust_station
from ...units import ARCSECOND
from .book import Sighting
from .repeats import Reading, kept_mean, screen, turn

UNMOVED = 60 * ARCSECOND  # more than a pointing errs, and less than anyone turns a circle on purpose
EARLIER_READINGS = 4  # of a target, to compare a new one with: two rounds in two faces, so the work is linear
OPPOSITE = math.pi - 0.05  # rad; face II lies half a turn away, give or take 3° for a slip
TWO_FACE_SHARE = 0.25  # of the sightings in face II: rounds have a half, a detail survey next to none
# A pole put back on the same mark stays within these: 0.1° is 5 cm across a sight of 30 m.
OTHER_ANGLE, OTHER_DISTANCE = 360 * ARCSECOND, 0.05  # rad, m

Targets = Mapping[str, Sequence[Reading]]


def faces_and_rounds(sightings: Sequence[Sighting]) -> Iterator[tuple[int, int]]:
    """The face and the round of each sighting. A round ends when a target comes again in the same face."""
    first: dict[str, float] = {}  # each target's first direction in this round, turned to face I
    seen: set[tuple[str, int]] = set()
    number, last, last_direction = 0, ("", 0), math.nan
    for sighting in sightings:
        opposite = abs(turn(sighting.direction - first.get(sighting.target, math.nan))) > OPPOSITE
        second = opposite if math.isnan(sighting.zenith) else sighting.zenith > math.pi
        key = (sighting.target, sighting.face or (2 if second else 1))
        pointed_again = key == last and not abs(turn(sighting.direction - last_direction)) > UNMOVED
        if seen and (sighting.starts_round or (key in seen and not pointed_again)):
            number, first, seen = number + 1, {}, set()
        first.setdefault(sighting.target, sighting.direction + math.pi * (key[1] - 1))
        seen.add(key)
        last, last_direction = key, sighting.direction
        yield key[1], number


def reused_names(sightings: Sequence[Sighting]) -> Iterator[tuple[Sighting, int]]:
    """Detail sightings whose name was given to another place before, with the number of their place."""
    if len({one.target for one in sightings}) == len(sightings):
        return
    in_face_two = sum(one.zenith > math.pi or one.face == 2 for one in sightings)
    if in_face_two >= TWO_FACE_SHARE * len(sightings):
        return  # in rounds such a sighting is one to the wrong target, and the test names it
    places: dict[str, list[Sighting]] = {}
    for one in sightings:
        known = places.setdefault(one.target, [])
        recent = range(max(len(known) - EARLIER_READINGS, 0), len(known))
        number = next((n for n in (0, *recent) if known and not _is_elsewhere(one, known[n])), len(known))
        if number == len(known):
            known.append(one)
        if number:
            yield one, number + 1


def _is_elsewhere(one: Sighting, other: Sighting) -> bool:
    """A slip or a turned circle changes one reading; another point changes several."""
    raised = abs(one.ht - other.ht) + abs(one.hi - other.hi)
    turned = abs(math.remainder(one.direction - other.direction, math.pi)) > OTHER_ANGLE  # in either face
    tilted = not raised and abs(abs(turn(one.zenith)) - abs(turn(other.zenith))) > OTHER_ANGLE
    farther = abs(one.slope - other.slope) > OTHER_DISTANCE + raised
    return sum((turned, tilted, farther)) > 1


@dataclass
class Circle:
    """Reduces the directions of one set-up, in place: afterwards each target's kept mean is its direction."""

    targets: Targets
    sigmas: Mapping[str, float]
    doubtful: list[tuple[Reading, float]] = field(default_factory=list)  # turns that one target alone shows
    _zeros: dict[int, float] = field(default_factory=dict)  # round -> what was taken off its readings

    def reduce(self) -> None:
        self._align()
        for target, readings in self.targets.items():
            values = [one.value for one in readings]
            middle = math.atan2(sum(map(math.sin, values)), sum(map(math.cos, values)))
            for reading in readings:
                reading.value = middle + turn(reading.value - middle)
            screen(readings, self.sigmas[target])
        if len(self._zeros) > 1:
            self._adjust()

    def _align(self) -> None:
        """Give each round a robust zero. A round that cannot show its own joins the one before."""
        rounds: dict[int, list[tuple[str, Reading]]] = {}
        for target, readings in self.targets.items():
            for reading in readings:
                rounds.setdefault(reading.round, []).append((target, reading))
        earlier: dict[str, list[float]] = {}
        current = min(rounds, default=0)
        self._zeros[current] = 0.0
        for number, members in sorted(rounds.items()):
            zero = self._zero(members, earlier, self._zeros[current])
            if zero is not None:
                current, self._zeros[number] = number, zero
            for target, reading in members:
                reading.round, reading.value = current, reading.value - self._zeros[current]
                earlier.setdefault(target, []).append(reading.value)

    def _zero(
        self, members: list[tuple[str, Reading]], earlier: Mapping[str, list[float]], before: float
    ) -> float | None:
        """The zero of a round: unmoved or turned, whichever half its readings agree on. None if neither."""
        shared = {target for target, _ in members if target in earlier}
        turns = [
            turn(reading.value - value - before)
            for target, reading in members
            for value in earlier.get(target, [])[-EARLIER_READINGS:]
        ]
        if not turns:
            return None
        still = [angle for angle in turns if abs(angle) < UNMOVED]
        middle = math.atan2(sum(map(math.sin, turns)), sum(map(math.cos, turns)))
        moved = middle + median_low(turn(angle - middle) for angle in turns)
        near = [moved + turn(angle - moved) for angle in turns if abs(turn(angle - moved)) < UNMOVED]
        if len(shared) > 1:
            agreed = next((angles for angles in (still, near) if 2 * len(angles) >= len(turns)), None)
            return None if agreed is None else before + median(agreed)
        # One target cannot tell a slip from a new zero. But a circle is set on the reference object.
        if still or shared != {next(iter(self.targets))} or all(target in shared for target, _ in members):
            return None
        self.doubtful.append((members[0][1], turn(moved)))
        return before + moved

    def _adjust(self) -> None:
        """Takes each round's least-squares zero off its readings. Only repeated targets bear on it."""
        repeated = [readings for readings in self.targets.values() if len(readings) > 1]
        means = [kept_mean(readings) for readings in repeated]
        kept = [
            (number, reading.round, reading.value - means[number])
            for number, readings in enumerate(repeated)
            for reading in readings
            if not reading.rejected
        ]
        if kept:
            target, round_number, misclosure = map(np.array, zip(*kept))
            rounds, round_index = np.unique(round_number, return_inverse=True)
            weight = np.ones(len(kept))
            if len(repeated) <= len(rounds):
                zeros = adjust_station(target, round_index, misclosure, weight).zeros
            else:  # with the roles swapped, the system to solve is the smaller
                zeros = adjust_station(round_index, target, misclosure, weight).directions
            self._shift(dict(zip(rounds.tolist(), zeros.tolist())))
        # The zero of the result is the mean one of the rounds in which the circle stood still.
        origin = fmean([turn(zero) for zero in self._zeros.values() if abs(turn(zero)) < UNMOVED] or [0.0])
        self._shift(dict.fromkeys(self._zeros, -origin))

    def _shift(self, shifts: Mapping[int, float]) -> None:
        for number, shift in shifts.items():
            self._zeros[number] += shift
        for readings in self.targets.values():
            for reading in readings:
                reading.value -= shifts.get(reading.round, 0.0)
