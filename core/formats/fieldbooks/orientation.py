"""What turns a total station's work to north.

Each rigid part of the work has one orientation, so one source gives it. In order of rank: two control points;
two points with coordinates in the field books; the first azimuth that was keyed in; the points that a table
lists beside the one control point; the circle of the first set-up. Every other stated azimuth is carried to
that source through the measured angles, and named if it disagrees. It is no observation, as a data collector
computes it from the same readings.

A keyed-in azimuth becomes one observation, and so does whatever orients a part that hangs on one control
point, which could otherwise turn about it. In a free network, coordinates and the circle only give starting
values, whose orientation the datum keeps. In a projected CRS the instrument's north is the grid's, so these
are of the type `grid_azimuth`. An azimuth that was measured counts from true north.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ... import crs as systems
from ...network.diagnosis.links import link_matrix
from ...network.model import Kind, Observations
from ...notes import Weight
from ...tables.records import ObservationRows
from ...units import DEGREE
from .book import NOWHERE, Backsight, Coordinates, FieldBook
from .figures import Figure, Part, rigid_parts
from .known import Known
from .repeats import turn

AGREEING = 0.05 * DEGREE  # 3′: more than a long traverse drifts, and less than a slip in the minutes' tens
CENTRING = 0.02  # m across a sight, allowed besides: stored coordinates are rounded and unadjusted
SAME_SYSTEM = 0.05  # m between a control point and the book's coordinates of it
ROUGH_TURN, ROUGH_PLACE = 2 * DEGREE, 1.0  # and m; more than coordinates picked off a map are wrong by
SECOND_CONTROL = "If that is not the north you want, add a second control point."


class _Stated(NamedTuple):
    """An azimuth in the file."""

    figure: Figure
    back: Backsight
    zero: float  # the azimuth of the circle's zero that follows from it

    def __str__(self) -> str:
        to = f" to {self.back.target}" if self.back.target else ""
        azimuth = self.figure.book.display.bearing(self.back.azimuth)
        return f"the azimuth {azimuth} from {self.figure.setup.station}{to}"


def needs_orienting(
    books: Sequence[FieldBook], parts: Sequence[Observations], index: Mapping[str, int], known: Known
) -> bool:
    """False where control orients all the work, and nothing else states a north to compare it with."""
    backsights = (setup.backsight for book in books for setup in book.setups)
    if known.unheld or any(back and not math.isnan(back.azimuth) for back in backsights):
        return True
    links = sum(link_matrix(one, one.enabled & (one.kind == Kind.DIRECTION), len(index)) for one in parts)
    group = csgraph.connected_components(links, directed=False)[1]
    control = np.bincount(
        group[[index[name] for name in known.places if name in index]], minlength=len(index)
    )
    return bool(((np.bincount(group, minlength=len(index)) > 1) & (control < 2)).any())


class Orientation:
    """Adds azimuths to `rows`, starting values to `coordinates`, and notes to the books."""

    def __init__(
        self, rows: ObservationRows, coordinates: dict[str, Coordinates], known: Known, crs: str | None
    ) -> None:
        self.rows, self.coordinates, self.known = rows, coordinates, known
        self.on_grid = bool(crs and systems.describe(crs).kind == "projected")
        self.places = {name: complex(y, x) for name, (x, y, _) in coordinates.items() if not math.isnan(x)}

    def settle(self, figures: Sequence[Figure]) -> None:
        self.occupied = {figure.setup.station for figure in figures}
        order = {figure: number for number, figure in enumerate(figures)}
        for part in rigid_parts(figures):
            stated = [one for figure in sorted(part.turns, key=order.__getitem__) if (one := _stated(figure))]
            measured = [one for one in stated if one.back.measured]
            keyed = [one for one in stated if not one.back.measured]
            for one in measured:
                self._observe(one.figure, one.zero, measured=True)
            control = sorted(part.points & self.known.places.keys())
            if measured or len(control) > 1 or not part.points.isdisjoint(self.known.oriented):
                self._give_way(part, keyed)
            else:
                self._orient(part, keyed, control[0] if control else None)

    def _give_way(self, part: Part, keyed: Sequence[_Stated]) -> None:
        if not keyed:
            return
        first = keyed[0]
        if first.back.target not in self.places:
            self._observe(first.figure, first.zero, first.back.target, enabled=False)
            text = f"{first} is switched off, as control or measured azimuths orient the work."
            self._tell(first, text, "Switch it on if it was measured.", Weight.REMARK)
        zero, length = _zero_by(part, self.places)
        if length:
            self._compare(part, keyed, zero, length, "the file's coordinates give")
        else:
            self._compare_with_first(part, keyed)

    def _orient(self, part: Part, keyed: Sequence[_Stated], control: str | None) -> None:
        zero, length = _zero_by(part, self.places)
        anchor = self._anchor(part, control)
        first = next(iter(part.turns))
        listed_zero, listed_length = self._zero_by_list(part, control)
        if listed_length and (length or keyed):
            own = zero if length else keyed[0].zero - part.turns[keyed[0].figure]
            self._compare_with_list(first, turn(own - listed_zero), listed_length)
        if length:
            self._compare(part, keyed, zero, length, "the file's coordinates give")
            if anchor and control:
                shift = self._shift(part, control, zero)
                self._observe(first, zero)
                text = f"{control} is the only control point, so the file's own coordinates give the azimuth."
                text += f" They were shifted by {first.book.display.length(shift)} onto it." if shift else ""
                first.book.warn([], text, SECOND_CONTROL, points=[control])
        elif keyed:
            self._compare_with_first(part, keyed)
            self._follow(part, keyed[0], anchor)
        elif anchor and listed_length:
            self._lay_out(part, listed_zero, *anchor)
            self._observe(first, listed_zero)
            text = f"{control} is the only control point, so the other listed points give the azimuth."
            first.book.warn([], text, SECOND_CONTROL, points=[anchor[0]])
        elif anchor:
            self._lay_out(part, 0.0, *anchor)
            if control:
                self._observe(first, 0.0)
            text = (
                f"no azimuth is given, so the zero of the circle at {first.setup.station} was taken as north."
            )
            line = first.setup.line or first.setup.sightings[0].line
            first.book.warn([line], text, SECOND_CONTROL, points=[first.setup.station])

    def _zero_by_list(self, part: Part, control: str | None) -> tuple[float, float]:
        """As `_zero_by`, for the one control point and the points that are listed without being held."""
        if control is None or cmath.isnan(self.known.places[control]):
            return 0.0, 0.0
        places = {name: self.known.unheld[name] for name in part.points & self.known.unheld.keys()}
        return _zero_by(part, {**places, control: self.known.places[control]})

    def _compare_with_list(self, first: Figure, difference: float, length: float) -> None:
        if abs(difference) > ROUGH_TURN + ROUGH_PLACE / length:
            text = (
                f"its north orients the work, and is {first.book.display.bearing(abs(difference))} from that "
                "of the listed points. So only the one control point lies where the list has it."
            )
            first.book.warn([], text, "To work in the list's system, fix a second point.", Weight.SERIOUS)

    def _follow(self, part: Part, stated: _Stated, anchor: tuple[str, complex] | None) -> None:
        """Orient a part by the azimuth that was keyed in."""
        if anchor:
            self._lay_out(part, stated.zero - part.turns[stated.figure], *anchor)
        self._observe(stated.figure, stated.zero, stated.back.target)
        text = f"{stated} was keyed in, and orients the work."
        if self.on_grid:
            self._tell(stated, f"{text} It was taken as a grid bearing.", SECOND_CONTROL)
        else:
            self._tell(stated, text, "Switch it off if you add control.", Weight.REMARK)

    def _anchor(self, part: Part, control: str | None) -> tuple[str, complex] | None:
        """The point from which starting values can be laid out, if nothing else has a say in them."""
        if not part.alone or not part.points.isdisjoint(self.known.tied) or len(part.places) < 2:
            return None
        places = {control: self.known.places[control]} if control else self.places
        name = next((name for name in part.places if name in places), None)
        return None if name is None or cmath.isnan(places[name]) else (name, places[name])

    def _shift(self, part: Part, control: str, zero: float) -> float:
        """Move the books' coordinates of a part onto its one control point, and tell how far."""
        name = next((name for name in (control, *part.places) if name in self.places), None)
        if name is None:
            return 0.0
        in_book = self.places[name] + cmath.rect(1, zero) * (part.places[control] - part.places[name])
        shift = self.known.places[control] - in_book
        if abs(shift) <= SAME_SYSTEM:
            return 0.0
        for name in part.points & self.places.keys():
            self._put(name, self.places[name] + shift)
        return abs(shift)

    def _lay_out(self, part: Part, zero: float, anchor: str, at: complex) -> None:
        for name, place in part.places.items():
            self._put(name, at + cmath.rect(1, zero) * (place - part.places[anchor]))

    def _put(self, name: str, place: complex) -> None:
        self.coordinates[name] = (place.imag, place.real, self.coordinates.get(name, NOWHERE)[2])

    def _compare_with_first(self, part: Part, keyed: Sequence[_Stated]) -> None:
        first = keyed[0]
        source = f"{first} on line {first.back.line} of {first.figure.book.name} gives"
        self._compare(part, keyed[1:], first.zero - part.turns[first.figure], math.inf, source)

    def _compare(self, part: Part, keyed: Sequence[_Stated], zero: float, length: float, source: str) -> None:
        """`zero` turns the part to north, and was found along a line of this length."""
        for one in keyed:
            figure, back = one.figure, one.back
            ends = [self.places.get(name) for name in (figure.setup.station, back.target)]
            expected, reach = back.azimuth + zero + part.turns[figure] - one.zero, length
            if ends[0] is not None and ends[1] is not None and ends[0] != ends[1]:
                reach, expected = cmath.polar(ends[1] - ends[0])
            reach = min(reach, figure.reaches.get(back.target, math.inf))
            if abs(turn(back.azimuth - expected)) > AGREEING + CENTRING / reach:
                text = f"{one} was not used: {source} {figure.book.display.bearing(expected)}."
                self._tell(one, text, "Check which is right, and that the backsight is the point named.")

    def _observe(
        self, figure: Figure, zero: float, target: str = "", enabled: bool = True, measured: bool = False
    ) -> None:
        """Along a sight with a distance if there is one, since a point without may have to be left out."""
        if target not in figure.reaches:
            firm = (name for name in figure.reaches if name in self.occupied)  # rather than a side shot
            target = next(firm, next(iter(figure.reaches or figure.directions)))
        value = (zero + figure.directions[target]) % math.tau % math.tau  # the first may round up
        book, setup = figure.book, figure.setup
        self.rows.add(
            Kind.GRID_AZIMUTH if self.on_grid and not measured else Kind.AZIMUTH,
            setup.station,
            target,
            value=value,
            enabled=enabled,
            unit=book.angle_unit,
            source=book.name,
            line=setup.backsight.line if setup.backsight else setup.line or setup.sightings[0].line,
            by_line=True,
        )

    def _tell(self, stated: _Stated, text: str, remedy: str, weight: Weight = Weight.CAUTION) -> None:
        stated.figure.book.warn([stated.back.line], text, remedy, weight, [stated.figure.setup.station])


def _stated(figure: Figure) -> _Stated | None:
    back = figure.setup.backsight
    if back is None or math.isnan(back.azimuth):
        return None
    zero = back.azimuth - figure.directions.get(back.target, back.direction)
    if math.isnan(zero):
        what = "azimuth without a reading of the circle"
        figure.book.skip(what, back.line, "the orientation", "Give the backsight's direction.")
        return None
    return _Stated(figure, back, zero)


def _zero_by(part: Part, places: Mapping[str, complex]) -> tuple[float, float]:
    """The turn of the part that these places give, and the length of the line that gives it, or 0."""
    for figure, own_turn in part.turns.items():
        zero, length = figure.turn_onto(places)
        if length:
            return zero - own_turn, length
    shared = [name for name in part.places if name in places]
    if len(shared) < 2:
        return 0.0, 0.0
    line, own = (where[shared[-1]] - where[shared[0]] for where in (places, part.places))
    return cmath.phase(line) - cmath.phase(own), abs(line)
