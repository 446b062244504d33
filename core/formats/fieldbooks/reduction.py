"""Turns a field book's readings into observations: one tested mean per set-up, target and kind.

The readings of a set-up are turned to face I and sorted by what they measure. Those of each quantity are
tested against each other (`repeats`), directions after their rounds have been brought onto one circle
(`rounds`). A reading that fails the test is named, and is kept beside the mean as an observation that is
switched off.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from ...network.model import Kind
from ...notes import Note
from ...options import Instrument, ReadOptions
from ...tables.cells import watched
from ...tables.records import note_on
from ...units import ARCSECOND, MM, wrap
from .book import FieldBook, Levelled
from .figures import Figure
from .means import ANGULAR, Means
from .readings import Readings
from .repeats import Reading, kept_mean, screen, tolerance_of
from .rounds import OTHER_ANGLE, Circle

ONE_FACE = math.sqrt(2) * ARCSECOND  # an instrument's σ is stated for the mean of two faces
POINTING = 0.25 * MM  # σ across a sight, which dominates on short ones
LEVEL_READING = 0.2 * MM  # the least σ of one height difference, however short its sights
FINEST_ANGLE = 0.1 * ARCSECOND  # the least σ of an angle: the last digit that instruments record
MOST_NAMED = 30  # rejected readings of a book; more have a common cause
_GENERAL = Instrument()
WORDS: dict[int, str] = {
    Kind.DIRECTION: "direction",
    Kind.ZENITH: "zenith angle",
    Kind.SLOPE: "slope distance",
    Kind.DISTANCE: "distance",
    Kind.DH: "height difference",
}


class Reduction:
    """Fills `means` with one book's observations, and adds what it found to the book's warnings."""

    def __init__(self, book: FieldBook, options: ReadOptions) -> None:
        self.book, self._options = book, options
        self._setups = [setup for setup in book.setups if setup.sightings]
        self._levelled = sorted(book.levelled, key=lambda one: (one.run, one.intermediate))
        self._directions: list[dict[str, float]] = []  # of each set-up
        self._rejections: list[Note] = []
        self.readings = Readings(book, self._setups)
        if len(self.readings.firsts) < len(self.readings.value):
            self._test()
        self.means = Means(book, self._setups, self._levelled, self.readings)

    def run(self, points: Collection[str]) -> None:
        """`points` are those that the job observes or has coordinates for."""
        self._directions = self.means.directions()
        for number, directions in watched(enumerate(self._directions), self.book.progress):
            if directions:
                self._backsight(number, directions, points)
        for number, levelled in watched(enumerate(self._levelled, len(self._setups)), self.book.progress):
            self._level(number, levelled)
        for setup in self.book.setups:
            if setup.backsight and not setup.sightings:
                self.book.skip("backsight that no sighting follows", setup.backsight.line)
        self._summarise()

    def figures(self) -> list[Figure]:
        """After `run`, of each set-up with directions."""
        sights = watched(zip(self._setups, self._directions, self.means.reaches()), self.book.progress, 16)
        return [
            Figure(self.book, setup, directions, reaches)
            for setup, directions, reaches in sights
            if directions
        ]

    def _instrument(self, name: str = "") -> Instrument:
        options = self._options
        return options.instruments.get(name or self.book.instrument) or options.instrument or _GENERAL

    def _test(self) -> None:
        """Most repeats agree. Only the others, and directions in rounds, are taken one quantity at a time."""
        readings = self.readings
        sigma, quantity, value = self._sigmas(), readings.quantity, readings.value
        is_direction = readings.kind == Kind.DIRECTION
        in_rounds = is_direction & np.isin(
            readings.setup, readings.setup[is_direction & (readings.round > 0)]
        )
        rows = np.flatnonzero(is_direction & ~in_rounds)
        sine, cosine = (np.bincount(quantity[rows], part(value[rows])) for part in (np.sin, np.cos))
        middle = np.arctan2(sine, cosine)[quantity[rows]]
        value[rows] = middle + wrap(value[rows] - middle)

        order, count = np.argsort(quantity, kind="stable"), np.bincount(quantity)
        starts = np.cumsum(count) - count
        spread = np.maximum.reduceat(value[order], starts) - np.minimum.reduceat(value[order], starts)
        apart = (spread > tolerance_of(sigma, np.maximum(count, 2))) | in_rounds[readings.firsts]
        chosen = np.flatnonzero(apart)
        for own in np.split(chosen, np.flatnonzero(np.diff(readings.setup[readings.firsts[chosen]])) + 1):
            if len(own):
                rows = order[np.concatenate([np.arange(count[one]) + starts[one] for one in own])]
                self._test_setup(rows, sigma[own].tolist(), in_rounds[readings.firsts[own]].tolist())

    def _sigmas(self) -> np.ndarray:
        """Of one reading of each quantity. It frees the angles of their face errors."""
        readings = self.readings
        kind, setup, length, value = (
            one[readings.firsts] for one in (readings.kind, readings.setup, readings.length, readings.value)
        )
        stated = [
            (one.direction_arcsec, one.zenith_arcsec, one.distance_mm, one.distance_ppm)
            for one in (self._instrument(setup.instrument) for setup in self._setups)
        ]
        *angles, constant, ppm = np.array(stated, dtype=float)[setup].T
        sigma = np.maximum((constant + ppm * np.abs(value) / 1000) * MM, POINTING)
        for angle, arcseconds in zip(ANGULAR, angles):
            self.book.progress.check()
            angular = np.maximum(arcseconds * ONE_FACE, max(readings.remove_face_error(angle), FINEST_ANGLE))
            sigma = np.where(kind == angle, np.hypot(angular, POINTING / length), sigma)
        return sigma

    def _test_setup(self, rows: np.ndarray, sigmas: list[float], in_rounds: list[bool]) -> None:
        """`rows` are the readings of some of its quantities, each of which has an entry in the lists."""
        readings, listed = self.readings, self.readings.listed(rows)
        number = int(readings.setup[rows[0]])
        station, starts = (
            self._setups[number].station,
            np.unique(readings.quantity[rows], return_index=True)[1],
        )
        groups = [listed[start:end] for start, end in zip(starts.tolist(), [*starts[1:].tolist(), None])]
        targets = [readings.names[target] for target in readings.target[rows[starts]].tolist()]
        directions, their_sigmas = {}, {}
        for group, target, sigma, is_in_rounds in watched(
            zip(groups, targets, sigmas, in_rounds), self.book.progress
        ):
            if is_in_rounds:
                directions[target], their_sigmas[target] = group, sigma
            else:
                screen(group, sigma)
        circle = Circle(directions, their_sigmas)
        circle.reduce()
        for reading, angle in circle.doubtful:
            target = next(iter(directions))
            text = (
                f"the direction from {station} to {target} changes by "
                f"{self.book.display.signed(angle, angular=True)}. The circle was taken as set anew, which "
                "no other target confirms."
            )
            remedy, points = "If the reading is a slip, remove it.", (station, target)
            self._rejections.append(note_on(self.book.name, [reading.line], text, remedy, points=points))
        for group, target, kind in zip(groups, targets, readings.kind[rows[starts]].tolist()):
            self._rejections += [
                self._rejection(station, target, kind, one, group) for one in group if one.rejected
            ]
        readings.value[rows] = [one.value for one in listed]
        readings.rejected[rows] = [one.rejected for one in listed]

    def _backsight(self, number: int, directions: dict[str, float], points: Collection[str]) -> None:
        """A backsight that was set but not shot is a direction, and joins `directions`."""
        setup = self._setups[number]
        back = setup.backsight
        if back is None or back.target in ("", setup.station) or math.isnan(back.direction):
            return
        if back.target in directions:
            if (
                abs(math.remainder(directions[back.target] - back.direction, math.pi)) > OTHER_ANGLE
            ):  # any face
                set_to, read = map(self.book.display.bearing, (back.direction, directions[back.target]))
                self.book.warn(
                    [back.line],
                    f"the circle was set to {set_to} on {back.target}, but its sighting reads {read}. The "
                    "sighting is used.",
                    "Check that both are the same point.",
                    points=(setup.station, back.target),
                )
            return
        # A point that nothing else mentions only names the azimuth, and one direction cannot place it.
        enabled = back.target in points or math.isnan(back.azimuth)
        self.means.add(number, Kind.DIRECTION, back.target, back.direction, back.line, enabled)
        if enabled:
            directions[back.target] = back.direction

    def _level(self, number: int, levelled: Levelled) -> None:
        readings = [Reading(line, value) for line, value in levelled.readings]
        sigma = self._instrument().levelling_mm_per_root_km * MM * math.sqrt(levelled.length / 1000)
        screen(readings, sigma if sigma > LEVEL_READING else LEVEL_READING)
        station, target = levelled.station, levelled.target
        first = min([one.line for one in readings if not one.rejected])
        self.means.add(number, Kind.DH, target, kept_mean(readings), first, enabled=True)
        for one in readings:
            if one.rejected:
                self.means.add(number, Kind.DH, target, one.value, one.line, enabled=False)
                self._rejections.append(self._rejection(station, target, Kind.DH, one, readings))

    def _rejection(
        self, station: str, target: str, kind: int, reading: Reading, readings: Sequence[Reading]
    ) -> Note:
        face = "" if kind == Kind.DH else f"face {'I' * reading.face} "
        off = self.book.display.signed(reading.off, angular=kind in ANGULAR)
        text = (
            f"{self.book.name}, line {reading.line}: the {face}{WORDS[kind]} from {station} to "
            f"{target} differs by {off} from "
        )
        lines = [reading.line]
        if reading.undecided:
            kept = next(other.line for other in readings if not other.rejected)
            lines.append(kept)
            text += (
                f"line {kept}, and the readings cannot tell which is wrong. They were not averaged: line "
                f"{kept} is used and line {reading.line} is switched off."
            )
            remedy = "Check it, or measure again."
        else:
            text += "the other readings. It was left out of the mean and switched off."
            remedy = "Check that it was aimed at that point."
        points = (station, target)
        return Note(text, remedy, points=points, file=self.book.name, lines=lines)

    def _summarise(self) -> None:
        self.book.warnings += self._rejections[:MOST_NAMED]
        if more := self._rejections[MOST_NAMED:]:
            self.book.warn(
                [note.subject.lines[0] for note in more],
                f"{len(more):,} more readings disagree with their repeats.",
                "Check the instrument's precision, and that every set-up is marked.",
            )
