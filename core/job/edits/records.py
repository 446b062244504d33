"""Knowing a record by what it says, so that it is found again in a file that grew or was sorted anew.

A `Record` holds the names and readings as the file has them, before any edit, and in the file's own units.
So it depends neither on other edits nor on which foot the job takes. Records that say just the same are
twins, as the zero to the backsight often is. Their set-up tells them apart, and within it their order.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...formats.parsing import Parsed
from ...network.kinds import KIND_NAMES, Kind
from ...network.model import NO_POINT, Network
from ...units import UNIT_SIZE

SIGHTING, LEVELLED = "sighting", "levelled"
_DECIMALS = 9  # far below what is recorded, and above the rounding of a conversion
_SAME = 2.5 * 10.0**-_DECIMALS


class Sight(NamedTuple):
    book: int
    setup: int
    number: int


class Leg(NamedTuple):
    book: int
    number: int


class Row(NamedTuple):
    part: int
    number: int


@dataclass(frozen=True)
class Record:
    source: str  # empty for an observation of the reduced network, whose value is in metres or radians
    type: str  # SIGHTING, LEVELLED or a type of observation
    points: tuple[str, ...]  # from, to, back
    readings: tuple[float | None, ...]
    component: int = -1
    beside: Record | None = None  # a record without twins in the same set-up or set
    twin: int = 0  # counted among those beside that, or else in the whole source
    line: int = 0  # where it stood when the edit was made; for people, and for twins without a source

    def agrees_with(self, other: Record) -> bool:
        if (self.source, self.type, self.component) != (other.source, other.type, other.component):
            return False
        return len(self.readings) == len(other.readings) and all(map(_same, self.readings, other.readings))


class Records:
    """The records of the sources as they are now. Edits move none, so a place holds in a draft too."""

    def __init__(self, parsed: Parsed, reduced: bool = False) -> None:
        self.parsed, self.reduced = parsed, reduced

    def at(self, place: Sight | Leg | Row) -> Record:
        record = self._said(place)
        if len(twins := self._twins(record)) > 1:
            if (anchor := self._without_twin(self._circle(place))) is not None:
                circle = set(self._circle(place))
                record, twins = replace(record, beside=anchor), [one for one in twins if one in circle]
            record = replace(record, twin=twins.index(place))
        return record

    def of_setup(self, sight: Sight) -> Record:
        """A record by which the sighting's set-up is known."""
        return self._without_twin([sight, *self._circle(sight)]) or self.at(sight)

    def find(self, record: Record) -> Sight | Leg | Row | None:
        twins = self._twins(record)
        if self.reduced:
            return min(twins, key=lambda place: abs(self._said(place).line - record.line), default=None)
        if record.beside is not None and (anchor := self.find(record.beside)) is not None:
            circle = set(self._circle(anchor))
            twins = [one for one in twins if one in circle]
        elif record.beside is not None:
            return None
        return twins[record.twin] if 0 <= record.twin < len(twins) else None

    def _without_twin(self, places: Iterable[Sight | Leg | Row]) -> Record | None:
        return next((record for record in map(self._said, places) if len(self._twins(record)) == 1), None)

    def _circle(self, place: Sight | Leg | Row) -> list[Sight | Leg | Row]:
        """The sightings of its set-up, or the directions of its set."""
        if isinstance(place, Sight):
            count = len(self.parsed.books[place.book].setups[place.setup].sightings)
            return [place._replace(number=number) for number in range(count)]
        if isinstance(place, Leg):
            return []
        rows, own = self.parsed.parts[place.part].observations, place.number
        same = (
            rows.is_kind(Kind.DIRECTION) & (rows.station == rows.station[own]) & (rows.set == rows.set[own])
        )
        return [Row(place.part, row) for row in np.flatnonzero(same).tolist()] if same[own] else []

    def _twins(self, record: Record) -> list[Sight | Leg | Row]:
        places = self._rows_between(record.points) if record.type not in (SIGHTING, LEVELLED) else None
        between = self._in_books.get(record.points, ()) if places is None else places
        return [place for place in between if record.agrees_with(self._said(place))]

    def _rows_between(self, names: tuple[str, ...]) -> list[Sight | Leg | Row]:
        places: list[Sight | Leg | Row] = []
        for number, (part, index) in enumerate(zip(self.parsed.parts, self._indices)):
            rows = part.observations
            chosen = np.ones(len(rows), dtype=bool)
            for end, name in zip((rows.station, rows.target, rows.back), (*names, "", "", "")):
                chosen &= end == (index.get(name, len(index)) if name else NO_POINT)
            places += [Row(number, row) for row in np.flatnonzero(chosen).tolist()]
        return places

    @cached_property
    def _indices(self) -> list[dict[str, int]]:
        return [dict(zip(part.points.id.tolist(), range(len(part.points)))) for part in self.parsed.parts]

    @cached_property
    def _in_books(self) -> dict[tuple[str, ...], list[Sight | Leg | Row]]:
        places: dict[tuple[str, ...], list[Sight | Leg | Row]] = defaultdict(list)
        for book_number, book in enumerate(self.parsed.books):
            for setup_number, setup in enumerate(book.setups):
                for number, one in enumerate(setup.sightings):
                    places[setup.station, one.target].append(Sight(book_number, setup_number, number))
            for number, leg in enumerate(book.levelled):
                places[leg.station, leg.target].append(Leg(book_number, number))
        return places

    def _said(self, place: Sight | Leg | Row) -> Record:
        if isinstance(place, Row):
            part = self.parsed.parts[place.part]
            return (reduced_record if self.reduced else _row_record)(part, place.number)
        book = self.parsed.books[place.book]
        angle, length = UNIT_SIZE[book.angle_unit], UNIT_SIZE[book.length_unit]
        if isinstance(place, Leg):
            leg = book.levelled[place.number]
            rises = _rounded(rise / length for _, rise in leg.readings)
            return Record(book.name, LEVELLED, (leg.station, leg.target), rises, line=leg.line)
        setup = book.setups[place.setup]
        one = setup.sightings[place.number]
        angles, lengths = (one.direction, one.zenith), (one.slope, one.distance, one.rise)
        readings = _rounded([*(value / angle for value in angles), *(value / length for value in lengths)])
        return Record(book.name, SIGHTING, (setup.station, one.target), readings, line=one.line)


def reduced_record(network: Network, index: int) -> Record:
    """For an observation that no one record stands for, such as an azimuth that the reduction computed."""
    rows = network.observations
    ends = (rows.station[index], rows.target[index], rows.back[index])
    return Record(
        "",
        KIND_NAMES[rows.kind[index]],
        tuple(network.points.id[end] for end in ends if end != NO_POINT),
        _rounded([rows.value[index]]),
        int(rows.component[index]),
        line=int(rows.row[index]),
    )


def _row_record(part: Network, index: int) -> Record:
    rows = part.observations
    return replace(
        reduced_record(part, index),
        source=rows.source[index],
        readings=_rounded([rows.value[index] / UNIT_SIZE[rows.unit[index]]]),
        line=int(rows.line[index] or rows.row[index]),
    )


def _rounded(values: Iterable[float]) -> tuple[float | None, ...]:
    return tuple(None if math.isnan(value) else round(float(value), _DECIMALS) for value in values)


def _same(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=1e-14, abs_tol=_SAME)
