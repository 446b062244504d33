"""Turns a field book's readings into observations: one tested mean per set-up, target and kind.

The readings of a set-up are turned to face I and sorted by what they measure. Those of each quantity are
tested against each other (`repeats`), directions after their rounds have been brought onto one circle
(`rounds`). A reading that fails the test is named, and is kept beside the mean as an observation that is
switched off. A set-up that sights no target twice has nothing to test, and its readings are taken by columns.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...network.model import NO_POINT, Kind, Observations
from ...notes import Note
from ...options import Instrument, ReadOptions
from ...tables.cells import watched
from ...tables.records import note_on
from ...units import ARCSECOND, FULL_CIRCLE, MM
from .book import FieldBook, Levelled, Setup
from .figures import Figure
from .readings import Readings
from .repeats import FaceError, Reading, face_differences, kept_mean, screen
from .rounds import OTHER_ANGLE, Circle

ONE_FACE = math.sqrt(2) * ARCSECOND  # an instrument's σ is stated for the mean of two faces
POINTING = 0.25 * MM  # σ across a sight, which dominates on short ones
LEVEL_READING = 0.2 * MM  # the least σ of one height difference, however short its sights
FINEST_ANGLE = 0.1 * ARCSECOND  # the least σ of an angle: the last digit that instruments record
MOST_NAMED = 30  # rejected readings of a book; more have a common cause
_GENERAL = Instrument()
ANGULAR = (Kind.DIRECTION, Kind.ZENITH)
WORDS: dict[int, str] = {
    Kind.DIRECTION: "direction",
    Kind.ZENITH: "zenith angle",
    Kind.SLOPE: "slope distance",
    Kind.DISTANCE: "distance",
    Kind.DH: "height difference",
}


class Quantity(NamedTuple):
    kind: int
    target: str
    hi: float = 0.0
    ht: float = 0.0


Quantities = dict[Quantity, list[Reading]]
# An observation. `placing` counts the set-ups of a total station, and after them those of a level.
_ROW = np.dtype(
    [
        *(("placing", int), ("kind", int), ("target", object), ("hi", float), ("ht", float)),
        *(("value", float), ("line", int), ("enabled", bool)),
    ]
)


class Reduction:
    """Gives one book's `observations`, and adds what it found to the book's warnings."""

    def __init__(self, book: FieldBook, options: ReadOptions) -> None:
        self.book, self._options = book, options
        self._setups = [setup for setup in book.setups if setup.sightings]
        self._levelled = sorted(book.levelled, key=lambda one: (one.run, one.intermediate))
        self._sorted = np.zeros(0, dtype=_ROW)
        self._added: list[tuple] = []  # rows that are not among those yet
        self._rejections: list[Note] = []

    def run(self, points: Collection[str]) -> list[Figure]:
        """`points` are those that the job observes or has coordinates for. Gives each set-up's figure."""
        readings = Readings(self.book, self._setups)
        self._take_singles(readings)
        self._take_repeats(_gather(readings, self.book))
        rows, figures = self._rows(), []
        sights = _directions_and_reaches(rows[rows["enabled"]], self.book)
        for number, (directions, reaches) in watched(sorted(sights.items()), self.book.progress, 256):
            self._backsight(number, directions, points)
            figures.append(Figure(self.book, self._setups[number], directions, reaches))
        for number, levelled in watched(enumerate(self._levelled, len(self._setups)), self.book.progress):
            self._level(number, levelled)
        for setup in self.book.setups:
            if setup.backsight and not setup.sightings:
                self.book.skip("backsight that no sighting follows", setup.backsight.line)
        self._summarise()
        return figures

    def observations(self, index: dict[str, int], earlier: int) -> Observations:
        """After `run`. New points join `index`. `earlier` counts the observations of the books before."""
        book, rows = self.book, self._rows()
        placing, kind, value = rows["placing"], rows["kind"], rows["value"]
        stations = [one.station for group in (self._setups, self._levelled) for one in group]
        ends = np.column_stack([np.array(stations, dtype=object)[placing], rows["target"]]).ravel().tolist()
        book.progress.check()
        numbers = {
            name: index.setdefault(name, len(index)) if name else NO_POINT for name in dict.fromkeys(ends)
        }
        station, target = np.fromiter(map(numbers.__getitem__, ends), int, len(ends)).reshape(-1, 2).T
        book.progress.check()
        instruments = [setup.instrument or book.instrument for setup in self._setups]
        instruments += [book.instrument] * len(self._levelled)
        lengths = [math.nan] * len(self._setups) + [one.length for one in self._levelled]
        is_direction = kind == Kind.DIRECTION
        return Observations.of(
            kind,
            station=station,
            target=target,
            # The first % rounds -1e-17 up to a full circle.
            value=np.where(is_direction, value % FULL_CIRCLE % FULL_CIRCLE, value),
            unit=np.where(np.isin(kind, ANGULAR), book.angle_unit, book.length_unit),
            length=np.array(lengths)[placing],
            # The number of its set-up's first row, which no other set of any book has.
            set=np.where(is_direction, earlier + 1 + np.searchsorted(placing, placing), 0),
            instrument=np.array(instruments, dtype=object)[placing],
            source=book.name,
            by_line=True,
            **{name: rows[name] for name in ("hi", "ht", "enabled", "line")},
        )

    def _rows(self) -> np.ndarray:
        """All so far, in the order of the set-ups."""
        if self._added:
            rows = np.concatenate([self._sorted, np.array(self._added, dtype=_ROW)])
            self._sorted, self._added = rows[np.argsort(rows["placing"], kind="stable")], []
        return self._sorted

    def _instrument(self, name: str = "") -> Instrument:
        options = self._options
        return options.instruments.get(name or self.book.instrument) or options.instrument or _GENERAL

    def _take_singles(self, readings: Readings) -> None:
        single = ~readings.repeats[readings.setup]
        self._sorted = rows = np.zeros(single.sum(), dtype=_ROW)
        rows["placing"], rows["enabled"] = readings.setup[single], True
        for name in ("kind", "target", "hi", "ht", "value", "line"):
            rows[name] = getattr(readings, name)[single]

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
        self._added.append(
            (number, *Quantity(Kind.DIRECTION, back.target), back.direction, back.line, enabled)
        )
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
        self._added.append((placing, *quantity, mean, first, True))
        for one in readings:
            if one.rejected:
                self._added.append((placing, *quantity, one.value, one.line, False))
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
    setups, *columns = (
        getattr(readings, name)[chosen].tolist()
        for name in ("setup", "kind", "target", "hi", "ht", "line", "value", "face", "round")
    )
    gathered: dict[int, Quantities] = defaultdict(lambda: defaultdict(list))
    rows = zip(setups, map(Quantity, *columns[:4]), map(Reading, *columns[4:]))
    for setup, quantity, reading in watched(rows, book.progress):
        gathered[setup][quantity].append(reading)
    return gathered


def _directions_and_reaches(
    means: np.ndarray, book: FieldBook
) -> dict[int, tuple[dict[str, float], dict[str, float]]]:
    """For each set-up with directions: those, and the rough horizontal distances to the same targets."""

    def of_kind(*kinds: int) -> Iterator[tuple]:
        chosen = np.isin(means["kind"], kinds)
        names = ("placing", "kind", "target", "hi", "ht", "value")
        return watched(zip(*(means[name][chosen].tolist() for name in names)), book.progress)

    directions: dict[int, dict[str, float]] = defaultdict(dict)
    for setup, _, target, _, _, value in of_kind(Kind.DIRECTION):
        directions[setup][target] = value
    sines = {
        (setup, target, hi, ht): math.sin(value) for setup, _, target, hi, ht, value in of_kind(Kind.ZENITH)
    }
    reaches: dict[int, dict[str, float]] = defaultdict(dict)
    slope = int(Kind.SLOPE)
    for setup, kind, target, hi, ht, value in of_kind(Kind.SLOPE, Kind.DISTANCE):
        reaches[setup][target] = value * sines.get((setup, target, hi, ht), 1.0) if kind == slope else value
    return {
        setup: (own, {target: far for target, far in reaches[setup].items() if far > 0 and target in own})
        for setup, own in directions.items()
    }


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
