"""Turns a field book's readings into observations: one tested mean per set-up, target and kind.

The readings of a set-up are turned to face I and sorted by what they measure. Those of each quantity are
tested against each other (`repeats`), directions after their rounds have been brought onto one circle
(`rounds`). A reading that fails the test is named, and is kept beside the mean as an observation that is
switched off. A set-up that sights no target twice has nothing to test, and its readings are taken by columns.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from ...network.model import Kind
from ...notes import Note
from ...options import Instrument, ReadOptions
from ...tables.cells import watched
from ...tables.records import note_on
from ...units import ARCSECOND, MM
from .book import FieldBook, Levelled, Setup
from .figures import Figure
from .means import ANGULAR, Means, Quantity
from .readings import Readings
from .repeats import FaceError, Reading, face_differences, kept_mean, screen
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

Quantities = dict[Quantity, list[Reading]]


class Reduction:
    """Fills `means` with one book's observations, and adds what it found to the book's warnings."""

    def __init__(self, book: FieldBook, options: ReadOptions) -> None:
        self.book, self._options = book, options
        self._setups = [setup for setup in book.setups if setup.sightings]
        self._levelled = sorted(book.levelled, key=lambda one: (one.run, one.intermediate))
        self._readings = Readings(book, self._setups)
        self.means = Means(book, self._setups, self._levelled, self._readings)
        self._rejections: list[Note] = []

    def run(self, points: Collection[str]) -> list[Figure]:
        """`points` are those that the job observes or has coordinates for. Gives each set-up's figure."""
        self._take_repeats(_gather(self._readings, self.book))
        sights, figures = zip(self._setups, self.means.directions(), self.means.reaches()), []
        for number, (setup, directions, reaches) in watched(enumerate(sights), self.book.progress, 16):
            if directions:
                self._backsight(number, directions, points)
                figures.append(Figure(self.book, setup, directions, reaches))
        for number, levelled in watched(enumerate(self._levelled, len(self._setups)), self.book.progress):
            self._level(number, levelled)
        for setup in self.book.setups:
            if setup.backsight and not setup.sightings:
                self.book.skip("backsight that no sighting follows", setup.backsight.line)
        self._summarise()
        return figures

    def _instrument(self, name: str = "") -> Instrument:
        options = self._options
        return options.instruments.get(name or self.book.instrument) or options.instrument or _GENERAL

    def _take_repeats(self, gathered: dict[int, Quantities]) -> None:
        errors: dict[int, FaceError] = {kind: _face_error(gathered.values(), kind) for kind in ANGULAR}
        for count, (number, quantities) in enumerate(gathered.items()):
            setup = self._setups[number]
            for quantity, readings in watched(quantities.items(), self.book.progress):
                if quantity.kind in errors:
                    errors[quantity.kind].remove(count, readings)
            self._test(setup, quantities, errors)
            for quantity, readings in watched(quantities.items(), self.book.progress):
                self._add(number, setup.station, quantity, readings)

    def _test(self, setup: Setup, quantities: Quantities, errors: dict[int, FaceError]) -> None:
        lengths = {one.target: one.slope for one in setup.sightings if not math.isnan(one.slope)}
        instrument = self._instrument(setup.instrument)
        stated: dict[int, float] = {
            Kind.DIRECTION: instrument.direction_arcsec,
            Kind.ZENITH: instrument.zenith_arcsec,
        }
        targets, sigmas = {}, {}
        for quantity, readings in watched(quantities.items(), self.book.progress):
            if len(readings) == 1 and quantity.kind != Kind.DIRECTION:
                continue  # nothing to test; a single direction still takes its round's zero
            if quantity.kind in errors:
                angular = max(stated[quantity.kind] * ONE_FACE, errors[quantity.kind].scatter, FINEST_ANGLE)
                sigma = math.hypot(angular, POINTING / lengths.get(quantity.target, math.inf))
            else:
                millimetres = instrument.distance_mm + instrument.distance_ppm * abs(readings[0].value) / 1000
                sigma = max(millimetres * MM, POINTING)
            if quantity.kind == Kind.DIRECTION:
                targets[quantity.target], sigmas[quantity.target] = readings, sigma
            else:
                screen(readings, sigma)
        circle = Circle(targets, sigmas)
        circle.reduce()
        for reading, angle in circle.doubtful:
            target = next(iter(targets))
            text = (
                f"the direction from {setup.station} to {target} changes by "
                f"{self.book.display.signed(angle, angular=True)}. The circle was taken as set anew, which "
                "no other target confirms."
            )
            remedy, points = "If the reading is a slip, remove it.", (setup.station, target)
            self._rejections.append(note_on(self.book.name, [reading.line], text, remedy, points=points))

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
        self.means.add(number, Quantity(Kind.DIRECTION, back.target), back.direction, back.line, enabled)
        if enabled:
            directions[back.target] = back.direction

    def _level(self, number: int, levelled: Levelled) -> None:
        readings = [Reading(line, value) for line, value in levelled.readings]
        sigma = self._instrument().levelling_mm_per_root_km * MM * math.sqrt(levelled.length / 1000)
        screen(readings, sigma if sigma > LEVEL_READING else LEVEL_READING)
        self._add(number, levelled.station, Quantity(Kind.DH, levelled.target), readings)

    def _add(self, placing: int, station: str, quantity: Quantity, readings: Sequence[Reading]) -> None:
        """Add the mean, and each rejected reading."""
        mean, first = readings[0].value, readings[0].line
        if len(readings) > 1:
            mean, first = kept_mean(readings), min([one.line for one in readings if not one.rejected])
        self.means.add(placing, quantity, mean, first)
        for one in readings:
            if one.rejected:
                self.means.add(placing, quantity, one.value, one.line, enabled=False)
                self._rejections.append(self._rejection(station, quantity, one, readings))

    def _rejection(
        self, station: str, quantity: Quantity, reading: Reading, readings: Sequence[Reading]
    ) -> Note:
        face = "" if quantity.kind == Kind.DH else f"face {'I' * reading.face} "
        off = self.book.display.signed(reading.off, angular=quantity.kind in ANGULAR)
        text = (
            f"{self.book.name}, line {reading.line}: the {face}{WORDS[quantity.kind]} from {station} to "
            f"{quantity.target} differs by {off} from "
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
        points = (station, quantity.target)
        return Note(text, remedy, points=points, file=self.book.name, lines=lines)

    def _summarise(self) -> None:
        self.book.warnings += self._rejections[:MOST_NAMED]
        if more := self._rejections[MOST_NAMED:]:
            self.book.warn(
                [note.subject.lines[0] for note in more],
                f"{len(more):,} more readings disagree with their repeats.",
                "Check the instrument's precision, and that every set-up is marked.",
            )


def _gather(readings: Readings, book: FieldBook) -> dict[int, Quantities]:
    """For each set-up with repeats, the readings of each quantity."""
    chosen = readings.repeats[readings.setup]
    setups, kinds, targets, hi, ht, *own = (
        getattr(readings, name)[chosen].tolist()
        for name in ("setup", "kind", "target", "hi", "ht", "line", "value", "face", "round")
    )
    gathered: dict[int, Quantities] = defaultdict(lambda: defaultdict(list))
    quantities = map(Quantity, kinds, map(readings.names.__getitem__, targets), hi, ht)
    rows = zip(setups, quantities, map(Reading, *own))
    for setup, quantity, reading in watched(rows, book.progress):
        gathered[setup][quantity].append(reading)
    return gathered


def _face_error(gathered: Iterable[Quantities], kind: int) -> FaceError:
    return FaceError(
        [
            [
                one
                for quantity, readings in setup.items()
                if quantity.kind == kind and len(readings) > 1
                for one in face_differences(readings)
            ]
            for setup in gathered
        ]
    )
