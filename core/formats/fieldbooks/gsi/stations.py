"""Set-ups that a GSI file does not mark or name, found from the coordinates stored with its sightings.

The instrument computes a target's coordinates from its own, so the computation can be run backwards: each
sighting tells where the instrument stood. A set-up is split where that place jumps. A station without a name
is the known point at that place, or else a new point.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ....notes import Note
from ..book import NOWHERE, Coordinates, FieldBook, Setup, Sighting
from ..readings import MOST_SCALE

SAME_PLACE = 0.05  # m; a resection lands this near a mark, and no two marks are closer
SAME_DIGITS = 1e-4  # m; coordinates that were copied, not computed again


def is_same(first: Coordinates, second: Coordinates, tolerance: float = SAME_DIGITS) -> bool:
    return math.dist(first[:2], second[:2]) <= tolerance


def station_of(sighting: Sighting, target: Coordinates) -> Coordinates:
    """Where the instrument believed itself to be, as it computes coordinates with the circle as azimuth."""
    reach, rise = sighting.slope * math.sin(sighting.zenith), sighting.slope * math.cos(sighting.zenith)
    east, north = reach * math.sin(sighting.direction), reach * math.cos(sighting.direction)
    return target[0] - east, target[1] - north, target[2] - rise + sighting.ht - sighting.hi


def settle_stations(book: FieldBook, implied: Mapping[int, Coordinates]) -> None:
    """Split set-ups where the instrument moved, and name the unnamed. `implied` is the station by line."""
    if implied:
        book.setups = [part for setup in book.setups for part in _split(setup, implied, book)]
    unnamed = [setup for setup in book.setups if not setup.station and setup.sightings]
    known = _Neighbours(book.coordinates if unnamed else {})
    for number, setup in enumerate(unnamed, start=1):
        place = next((implied[one.line] for one in setup.sightings if one.line in implied), NOWHERE)
        how = _name(setup, place, book, known, f"{book.name.rpartition('.')[0] or book.name}:{number}")
        first, last = setup.sightings[0].line, setup.sightings[-1].line
        text = (
            f"{book.name}, lines {first} to {last}: no station is named. They were taken as one set-up on "
            f"{setup.station}, {how}."
        )
        remedy = "If that is wrong, add a station record."
        book.warnings.append(Note(text, remedy, points=[setup.station], file=book.name, lines=(first, last)))


def _split(setup: Setup, implied: Mapping[int, Coordinates], book: FieldBook) -> Iterator[Setup]:
    """One sighting may have had an offset; two targets in a row that agree on a new place show a move."""
    placed = [(row, one) for row, one in enumerate(setup.sightings) if one.line in implied]
    starts, here = [0], None
    for (row, one), (_, following) in zip(placed, placed[1:]):
        place, tolerance = implied[one.line], SAME_PLACE + MOST_SCALE * max(one.slope, following.slope)
        if one.target == following.target or not is_same(place, implied[following.line], tolerance):
            continue
        if here is None and not is_same(place, book.coordinates.get(setup.station, place), tolerance):
            break  # the coordinates were not computed from this station and circle
        if here is None or not is_same(place, here, tolerance):
            if here is not None:
                starts.append(row)
            here = place
    for start, end in zip(starts, [*starts[1:], None]):
        sightings = setup.sightings[start:end]
        yield Setup("", sightings, line=sightings[0].line) if start else replace(setup, sightings=sightings)


class _Neighbours:
    """Points filed by their square metre, so that a search need not look at all of them."""

    def __init__(self, places: Mapping[str, Coordinates]) -> None:
        self._squares: dict[tuple[float, float], list[tuple[str, Coordinates]]] = {}
        for name, place in places.items():
            self.add(name, place)

    def add(self, name: str, place: Coordinates) -> None:
        self._squares.setdefault((place[0] // 1, place[1] // 1), []).append((name, place))

    def at(self, place: Coordinates) -> Iterator[str]:
        for east, north in itertools.product((0, -1, 1), repeat=2):
            square = self._squares.get((place[0] // 1 + east, place[1] // 1 + north), ())
            yield from (name for name, other in square if is_same(other, place, SAME_PLACE))


def _name(setup: Setup, place: Coordinates, book: FieldBook, known: _Neighbours, new_name: str) -> str:
    """An unnamed station is the known point at its place, or else a new one."""
    sighted = {sighting.target for sighting in setup.sightings}
    setup.station = next((name for name in known.at(place) if name not in sighted), new_name)
    if setup.station == new_name:
        setup.unnamed = True
        book.place(new_name, place, setup.line)
        known.add(new_name, place)
        return "a new point"
    return "the point at its place" + _adopt_height(
        setup.sightings, place[2] - book.coordinates[setup.station][2], book
    )


def _adopt_height(sightings: Sequence[Sighting], hi: float, book: FieldBook) -> str:
    if math.isnan(hi) or any(sighting.hi for sighting in sightings):
        return ""
    for sighting in sightings:
        sighting.hi = hi
    return f", with the instrument height of {book.display.length(hi)} that the coordinates imply"
