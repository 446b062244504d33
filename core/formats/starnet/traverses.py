"""Traverses: TB, a T for each station, and TE. A leg's target is the station of the next line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...network.kinds import Kind
from ...tables.records import Account
from .fields import DEFAULT, MISSING, Line, Modes, Reading, fields_in, split_values
from .measurements import Measurements

CODES = ("TB", "T", "TE")
_CORRECT = "Correct the line."


class Leg(NamedTuple):
    station: str
    parts: Sequence[str]
    fields: list[str]
    readings: dict[str, Reading]  # by part, without those marked as missing
    line: Line
    modes: Modes


class Traverses:
    def __init__(self, measurements: Measurements) -> None:
        self.measurements, self.sights = measurements, measurements.sights
        self._opening: Line | None = None
        self._back: tuple[str, float] = ("", math.nan)  # the first backsight's name and bearing
        self._legs: list[Leg] = []

    def take(self, line: Line, modes: Modes, account: Account) -> None:
        if line.code == "TB":
            was_open, self._opening, self._legs = self._opening, line, []
            self._back = _backsight(line, modes, line.words)
            if was_open:
                raise line.fault(f"the traverse of line {was_open.record.line} has not ended.", "Add its TE.")
        elif self._opening is None:
            raise line.fault(f"{line.code} stands outside a traverse.", "Begin it with TB.")
        elif line.code == "T":
            (station,) = modes.names(line, 1)
            horizontal = "bearing" if modes.map_mode else "angle"
            parts, fields = self.measurements.fields(line, modes, (horizontal, "distance", "vertical"))
            cells = zip(parts, *split_values(line, fields, len(parts), ""))
            readings = {(part, text): modes.reading(line, part, text, sigma) for part, text, sigma in cells}
            given = {part: reading for (part, text), reading in readings.items() if text != MISSING}
            self._legs.append(Leg(station, parts, fields, given, line, modes))
            self.sights.stations.describe(station, line)
        else:
            opening, self._opening = self._opening, None
            self._end(opening, line, modes, account)

    def end_of_file(self) -> None:
        if self._opening is not None:
            raise self._opening.fault(
                "this traverse has no end.", "Check that the file is whole, and add TE."
            )

    def _end(self, opening: Line, line: Line, modes: Modes, account: Account) -> None:
        legs, (last,) = self._legs, modes.names(line, 1)
        if not legs:
            raise line.fault("the traverse has no leg.", "Add its T lines.")
        self.sights.stations.describe(last, line)
        back, bearing = self._back
        if modes.map_angles and not back and last == legs[0].station:
            back, bearing = legs[-1].station, _bearing_of(legs[-1]) + math.pi
        if modes.map_mode and not modes.map_angles and opening.words:
            raise opening.fault("in map mode, TB takes no backsight.", _CORRECT)
        for leg, target in zip(legs, [*(leg.station for leg in legs[1:]), last]):
            fields, without_horizontal = leg.fields, [MISSING, *leg.fields[1:]]
            if modes.map_angles:
                ahead, fields = _bearing_of(leg), without_horizontal
                if not back or math.isnan(bearing):
                    raise opening.fault("TB needs the bearing and the name of the backsight.", _CORRECT)
                angle = leg.readings["bearing"]._replace(value=ahead - bearing)
                self.sights.add(Kind.ANGLE, [leg.station, target, back], angle, leg.line, leg.modes)
                bearing = ahead + math.pi
            elif "angle" in leg.readings and not back:
                if math.isnan(bearing):
                    raise opening.fault("TB needs a backsight or a bearing.", _CORRECT)
                angle, fields = leg.readings["angle"], without_horizontal
                self._azimuth([leg.station, target], angle, bearing + angle.value, leg.line, leg.modes)
            ends = (leg.station, target, back)
            self.measurements.enter(leg.line, leg.modes, account, ends, leg.parts, fields)
            back = leg.station
        if len(line.words) > 1:
            self._close(line, modes, last, back, bearing)

    def _close(self, line: Line, modes: Modes, station: str, back: str, back_bearing: float) -> None:
        """TE, the last station, the closing angle, the station or bearing that it turns to, and a σ."""
        if len(line.words) < 3 or (modes.map_mode and not modes.map_angles):
            raise line.fault("TE takes a station, and then a closing angle with its foresight.", _CORRECT)
        fields, heights = fields_in(line.words[3:])
        _, (sigma,) = split_values(line, [line.words[1], *fields, *filter(None, [heights])], 1, "an angle")
        target, bearing = _backsight(line, modes, line.words[2:3])
        if modes.map_angles:
            value = modes.bearing(line, line.words[1]) - back_bearing
        elif not target and not modes.is_bearing(line.words[1]):
            raise line.fault("in TE, the closing angle comes before its foresight.", _CORRECT)
        else:
            value = modes.angle(line, line.words[1], "the closing angle")
        angle = Reading(value, *modes.sigma(line, sigma, angular=True))
        if target:
            self.sights.add(Kind.ANGLE, [station, target, back], angle, line, modes)
        else:
            self._azimuth([station, back], angle, bearing - value, line, modes)

    def _azimuth(self, ends: list[str], angle: Reading, value: float, line: Line, modes: Modes) -> None:
        """An angle from a fixed bearing is an azimuth with that angle's σ."""
        kind, own = self.measurements.bearing_kind(modes), replace(modes)
        if angle.symbol == DEFAULT:
            own.instrument = self.sights.variant(
                own.instrument, kind, self.sights.angle_sigma(own.instrument)
            )
        self.sights.add(kind, ends, angle._replace(value=value), line, own)


def _backsight(line: Line, modes: Modes, words: list[str]) -> tuple[str, float]:
    if len(words) > 1 + modes.map_angles:
        raise line.fault(f"{line.code} has more fields than it takes.", _CORRECT)
    if len(words) == 2:
        return modes.point(words[1]), modes.bearing(line, words[0])
    if words and modes.is_bearing(words[0]):
        return "", modes.bearing(line, words[0])
    return modes.point("".join(words)), math.nan


def _bearing_of(leg: Leg) -> float:
    if "bearing" not in leg.readings:
        raise leg.line.fault("angles are made from the bearings here, and this leg has none.", _CORRECT)
    return leg.readings["bearing"].value
