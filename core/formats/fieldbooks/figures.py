"""Joins set-ups into rigid parts, roughly, to see what one azimuth orients.

The directions and distances of a set-up form a figure that can be shifted and turned. A figure joins a part
when it sights along a line of that part, or has two of its points. Places are complex numbers,
north + i·east, so that an azimuth is an argument and a turn is a product.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .book import FieldBook, Setup


@dataclass(eq=False)
class Figure:
    book: FieldBook
    setup: Setup
    directions: dict[str, float]  # mean readings in face I
    reaches: dict[str, float]  # horizontal distances, of some of those targets
    places: dict[str, complex] = field(init=False)  # from the station, with the circle's zero as north
    points: list[str] = field(init=False)  # the station and the targets

    def __post_init__(self) -> None:
        self.places, self.points = {self.setup.station: 0j}, [self.setup.station, *self.directions]
        for name, far in self.reaches.items():
            self.places[name] = cmath.rect(far, self.directions[name])

    def turn_onto(self, places: Mapping[str, complex]) -> tuple[float, float]:
        """The azimuth of the circle's zero that these places give, and the length of the line that gives it.

        The length is 0 if they give none.
        """
        station = self.setup.station
        if station in places:
            lines = [
                (places[name] - places[station], way)
                for name, way in self.directions.items()
                if name in places
            ]
        else:
            shared = [name for name in self.places if name in places]
            lines = [
                (places[name] - places[shared[0]], cmath.phase(self.places[name] - self.places[shared[0]]))
                for name in shared[1:]
            ]
        line, direction = max(lines, key=lambda pair: abs(pair[0]), default=(0j, 0.0))
        return cmath.phase(line) - direction, abs(line)


@dataclass
class Part:
    """In the frame of its first figure."""

    turns: dict[Figure, float] = field(default_factory=dict)  # the azimuth of each circle's zero
    places: dict[str, complex] = field(default_factory=dict)
    points: set[str] = field(default_factory=set)  # also those sighted without a distance
    alone: bool = True  # no other part has any of its points
    _azimuths: dict[tuple[str, str], float] = field(default_factory=dict)

    def turn_of(self, figure: Figure) -> float | None:
        """How a figure must be turned to fit; None if it is not tied firmly."""
        for target, direction in figure.directions.items():
            if (figure.setup.station, target) in self._azimuths:
                return self._azimuths[figure.setup.station, target] - direction
        turn, length = figure.turn_onto(self.places)
        return turn if length else None

    def add(self, figure: Figure, turn: float) -> None:
        station, rotation = figure.setup.station, cmath.rect(1, turn)
        shared = next((name for name in figure.places if name in self.places), None)
        if shared is not None or not self.turns:
            origin = 0j if shared is None else self.places[shared] - rotation * figure.places[shared]
            for name, place in figure.places.items():
                self.places.setdefault(name, origin + rotation * place)
        for target, direction in figure.directions.items():
            self._azimuths.setdefault((station, target), turn + direction)
            self._azimuths.setdefault((target, station), turn + direction + math.pi)
        self.turns[figure] = turn
        self.points.update(figure.points)


def rigid_parts(figures: Sequence[Figure]) -> list[Part]:
    figures_at = defaultdict(list)
    for figure in figures:
        for name in figure.points:
            figures_at[name].append(figure)
    parts: list[Part] = []
    joined: set[Figure] = set()
    for first in figures:
        if first not in joined:
            parts.append(_grow(first, figures_at, joined))
    for part in parts:
        part.alone = part.turns.keys() >= set().union(*map(figures_at.__getitem__, part.points))
    return parts


def _grow(first: Figure, figures_at: Mapping[str, list[Figure]], joined: set[Figure]) -> Part:
    """A figure is tried whenever one of its points enters the part, gets a place or is occupied."""
    part, queue = Part(), deque([first])
    occupied: set[str] = set()
    while queue:
        figure = queue.popleft()
        if figure in joined or (turn := 0.0 if figure is first else part.turn_of(figure)) is None:
            continue
        figure.book.progress.check()
        news = [name for name in figure.points if name not in part.points]
        news += [name for name in figure.places if name not in part.places]
        if figure.setup.station not in occupied:
            news.append(figure.setup.station)
        part.add(figure, turn)
        joined.add(figure)
        occupied.add(figure.setup.station)
        queue.extend({other: None for name in news for other in figures_at[name] if other not in joined})
    return part
