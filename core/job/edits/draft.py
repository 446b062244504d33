"""The working copy that edits change, between the sources as parsed and the network."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from copy import copy
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ...formats.fieldbooks.book import FieldBook, Setup, Sighting, point_names
from ...formats.fieldbooks.rounds import reused_names
from ...formats.joining import joined
from ...formats.parsing import Parsed
from ...network.kinds import AZIMUTH_KINDS, Kind
from ...network.model import Network, Points
from ...progress import Progress
from .records import Records, Sight


class Mark(NamedTuple):
    """A column's value for the observations that some lines of a field book will be reduced to."""

    column: str
    value: Any
    source: str
    lines: Collection[int] | None  # None: all
    kinds: Collection[int] = tuple(Kind)


class _Joined:
    """Keeps the last reduction, as many edits only switch or weigh the observations that it gives."""

    def __init__(self) -> None:
        self._kept: tuple[Parsed, Network] | None = None

    def of(self, parsed: Parsed, progress: Progress) -> Network:
        if not parsed.books:
            return joined(parsed, progress)
        kept = self._kept
        if kept is None or not _are_same(kept[0], parsed):
            books = tuple(book.copy() for book in parsed.books)  # the draft's own may be edited further
            self._kept = kept = replace(parsed, books=books), joined(parsed, progress)
        return kept[1]


def _are_same(one: Parsed, other: Parsed) -> bool:
    same_tables = one.listed is other.listed and one.parts == other.parts and one.levels is other.levels
    return same_tables and all(map(FieldBook.says_the_same, one.books, other.books))


class Draft:
    """Edits replace arrays and sightings and never write to them, as the parsed sources share those."""

    def __init__(self, records: Records) -> None:
        self.records, self.raw = records, records.parsed
        self.listed, self.parts = self.raw.listed, list(self.raw.parts)
        self.books = [book.copy() for book in self.raw.books]
        self.levels = self.raw.levels
        self.marks: list[Mark] = []
        self.switched_off: set[Sight] = set()
        self.prisms: dict[tuple[int, str], np.ndarray] = {}  # (part, "prism" or "ppm") -> that of each row
        self.renamed: dict[str, str] = {}
        self._joined = _Joined()  # its copies share it

    def copy(self) -> Draft:
        other = copy(self)
        other.books = [book.copy() for book in self.books]
        for name in ("parts", "marks", "switched_off", "prisms", "renamed"):
            setattr(other, name, copy(getattr(self, name)))
        return other

    def setup(self, place: Sight | tuple[int, int]) -> Setup:
        return self.books[place[0]].setups[place[1]]

    def sighting(self, place: Sight) -> Sighting:
        return self.setup(place).sightings[place.number]

    def change_sighting(self, place: Sight, **values: Any) -> None:
        self.setup(place).sightings[place.number] = replace(self.sighting(place), **values)

    def change_rows(self, part: int, rows: np.ndarray, **values: Any) -> None:
        columns = {name: getattr(self.parts[part].observations, name).copy() for name in values}
        for name, value in values.items():
            columns[name][rows] = value
        self.parts[part] = self.parts[part].with_observations(**columns)

    def point_lists(self) -> list[Points]:
        """That of the tables of points, then one for each part."""
        return [self.listed, *(part.points for part in self.parts)]

    def set_point_list(self, number: int, points: Points) -> None:
        if number:
            self.parts[number - 1] = replace(self.parts[number - 1], points=points)
        else:
            self.listed = points

    def has_point(self, name: str) -> bool:
        listed = any((points.id == name).any() for points in self.point_lists())
        return listed or any(name in point_names(book) for book in self.books)

    def called(self, name: str) -> str:
        """What a name that is gone has been renamed to."""
        return self.renamed[name] if name in self.renamed and not self.has_point(name) else name

    def network(self, progress: Progress) -> Network:
        draft = self.copy() if self.switched_off else self
        draft._withdraw_sightings()
        books, parts = tuple(draft.books), tuple(draft.parts)
        parsed = replace(self.raw, listed=self.listed, parts=parts, books=books, levels=self.levels)
        network = self._joined.of(parsed, progress)
        for mark in draft.marks:
            rows = network.observations
            chosen = rows.is_kind(*mark.kinds)
            if mark.lines is not None:
                chosen &= np.isin(rows.line, list(mark.lines))
            chosen[chosen] = rows.source[chosen] == mark.source
            values = getattr(rows, mark.column).copy()
            values[chosen] = mark.value
            network = network.with_observations(**{mark.column: values})
        return network

    def after_reduction(self, network: Network) -> Draft:
        """A draft of the whole network, for the edits of what only the reduction makes or names."""
        whole = replace(self.raw, listed=Points.of([]), parts=(network,), books=(), levels=())
        draft = Draft(Records(whole, reduced=True))
        draft.renamed = dict(self.renamed)
        return draft

    def repeats_of(self, place: Sight) -> list[Sight]:
        """All sightings of its set-up at the same point."""
        aims = aims_of(self.setup(place))
        return [place._replace(number=number) for number, aim in enumerate(aims) if aim == aims[place.number]]

    def lines_of(self, places: Iterable[Sight]) -> set[int]:
        return {self.sighting(place).line for place in places}

    def _withdraw_sightings(self) -> None:
        """A sighting leaves its means. Where none would be left, they stay and are switched off instead."""
        measured = [kind for kind in Kind if kind not in AZIMUTH_KINDS]  # an azimuth only borrows the sight
        for book_number, setup_number in sorted({place[:2] for place in self.switched_off}):
            book, setup = self.books[book_number], self.setup((book_number, setup_number))
            off = [
                Sight(book_number, setup_number, n) in self.switched_off for n in range(len(setup.sightings))
            ]
            aims = aims_of(setup)
            seen = {aim for aim, is_off in zip(aims, off) if not is_off}
            lines = [one.line for one, aim in zip(setup.sightings, aims) if aim not in seen]
            self.marks.insert(0, Mark("enabled", False, book.name, lines, measured))  # a later switch wins
            kept = (not is_off or aim not in seen for aim, is_off in zip(aims, off))
            setup.sightings = list(compress(setup.sightings, kept))


def aims_of(setup: Setup) -> list[tuple[str, int]]:
    """For each sighting, its target and which of the places of that name it is, from 1."""
    later = {id(one): place for one, place in reused_names(setup.sightings)}
    return [(one.target, later.get(id(one), 1)) for one in setup.sightings]
