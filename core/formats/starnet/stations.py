"""Coordinates (C, CH), geodetic positions (P, PH) and elevations (E, EH)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import crs as systems
from ...network.model import Points, Role
from ...tables.coordinates import crs_units
from ...tables.records import Account
from ...units import ARCSECOND
from .fields import FIXED, SYMBOLS, Line, Modes, sexagesimal, split_values
from .project import Project, unsupported

CODES = ("C", "CH", "P", "PH", "E", "EH")
_SAME = 1e-6  # m; two lines that differ by less repeat each other


class Coordinate(NamedTuple):
    value: float  # m
    role: Role
    sigma: float
    line: Line


class Stations:
    def __init__(self, project: Project, crs: str | None) -> None:
        self.project, self.crs, self.units = project, crs, crs_units(crs)
        self.on_grid = crs is not None and systems.describe(crs).kind == "projected"
        self.given: dict[str, dict[int, Coordinate]] = {}
        self.codes: dict[str, str] = {}

    def describe(self, name: str, line: Line) -> None:
        """The first description of a point stands."""
        if line.description:
            self.codes.setdefault(name, line.description)

    def take(self, line: Line, modes: Modes, account: Account) -> None:
        (name,), fields = modes.names(line, 1), [*line.fields, line.heights] if line.heights else line.fields
        if line.code[0] == "E":
            axes, what = [2], "an elevation"
        else:
            axes = [1, 0] if modes.north_first or line.code[0] == "P" else [0, 1]
            flat = len(fields) == 2 or (len(fields) == 4 and (not modes.spatial or fields[2] in SYMBOLS))
            axes, what = (axes, "2 coordinates") if flat else ([*axes, 2], "3 coordinates")
        texts, sigmas = split_values(line, fields, len(axes), what)
        values = self._position(line, texts, modes) if line.code[0] == "P" else []
        values += [modes.length(line, text, "a coordinate") for text in texts[len(values) :]]
        if axes[-1] == 2 and (line.code.endswith("H") or modes.ellipsoidal):
            if self.project.geoid_model or not self.on_grid:
                where = "with a geoid model" if self.on_grid else "in a local job"
                raise unsupported(
                    line.record, f"the ellipsoid height of {line.code} {where}", "Give the elevation."
                )
            values[-1] -= self.project.geoid
        for axis, value, text in zip(axes, values, sigmas):
            sigma, symbol = modes.sigma(line, text, angular=False)
            role = Role.FIXED if symbol == FIXED else Role.NEW if symbol else Role.WEIGHTED
            self._enter(name, axis, Coordinate(value, role, sigma, line), account)
        self.describe(name, line)

    def _position(self, line: Line, texts: list[str], modes: Modes) -> list[float]:
        """North and east, in metres."""
        if not self.on_grid:
            raise line.fault("a latitude and longitude need a grid.", "Give the job's projected CRS.")
        latitude, longitude = (sexagesimal(line, text, "a latitude or longitude") for text in texts[:2])
        geodetic = np.array([[-longitude if modes.west_positive else longitude, latitude, 0.0]])
        possible = abs(latitude) <= math.pi / 2 and abs(longitude) <= 2 * math.pi
        place = systems.from_geodetic(str(self.crs), geodetic)[0] * self.units if possible else [math.nan]
        if not np.isfinite(place).all():
            raise line.fault("the position lies outside the grid.", "Check it, and the sign of longitudes.")
        return [place[1], place[0]]

    def _enter(self, name: str, axis: int, new: Coordinate, account: Account) -> None:
        """Control goes before approximate values, and of those the first stands."""
        known = self.given.setdefault(name, {})
        old = known.setdefault(axis, new)
        if old is new:
            return
        same = abs(old.value - new.value) < _SAME
        if old.role != Role.NEW and new.role != Role.NEW:
            if not same or old.role != new.role or abs(old.sigma - new.sigma) > 0:
                where = f"{old.line.record.file}, line {old.line.record.line}"
                raise new.line.fault(f"{name} is control here and, otherwise, in {where}.", "Keep one line.")
        elif new.role != Role.NEW:
            known[axis] = new
        if not same and axis != 0:
            account.leave(f"approximate value of {name}, which is given twice", new.line.record.line)

    def is_control(self, name: str, axes: Sequence[int] = (0, 1, 2)) -> bool:
        given = self.given.get(name)
        return given is not None and any(one.role != Role.NEW for axis, one in given.items() if axis in axes)

    def distance(self, first: str, second: str) -> float:
        """In plan; NaN without coordinates."""
        ends = [self.given.get(name, {}) for name in (first, second)]
        if not all(0 in end for end in ends):
            return math.nan
        return math.hypot(*(ends[0][axis].value - ends[1][axis].value for axis in (0, 1)))

    def points(self, ids: Sequence[str]) -> Points:
        points = Points.of(ids, code=[self.codes.get(name, "") for name in ids])
        given = [
            (number, axis, *one[:3])
            for number, name in enumerate(ids)
            for axis, one in self.given.get(name, {}).items()
        ]
        if given:
            numbers, axes, values, roles, sigmas = map(list, zip(*given))
            # Rounded, so that the way through metres leaves the file's own digits.
            points.xyz[numbers, axes] = (np.array(values) / self.units[axes]).round(8)
            points.role[numbers, axes], points.sigma[numbers, axes] = roles, sigmas
        if self.on_grid and self.project.geoid and not self.project.geoid_model:
            points.geoid[:] = self.project.geoid
        if self.on_grid and any(self.project.deflection):
            points.xi[:], points.eta[:] = (value * ARCSECOND for value in self.project.deflection)
        return points
