"""Turns the observing elements of a gama-local file into rows, an attribute of all of them at a time.

Each observed number becomes a row in metres or radians, turned to clockwise angles and to the axes of the
CRS. The row keeps the sign and the unit that it had, since a covariance matrix is in the file's own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from ...angles import parse_all_dms
from ...network.kinds import ANGULAR_KINDS, DISTANCE_KINDS, HORIZONTAL_ANGLE_KINDS, Kind, is_kind
from ...network.model import NO_POINT
from ...units import ARCSECOND, DEGREE, FULL_CIRCLE, GON, MM, Unit
from .axes import Axes
from .document import Elements
from .elements import CC, SCALARS, Checker, looks_sexagesimal
from .points import PointList

_KM = 1000.0

# The names are those of `Observations`, but for the last two.
Rows = dict[str, np.ndarray]
_DEFAULTS = {
    "station": NO_POINT,
    "target": NO_POINT,
    "back": NO_POINT,
    "component": -1,
    "sigma": math.nan,
    "unit": int(Unit.METRE),
    "hi": 0.0,
    "ht": 0.0,
    "length": math.nan,
    "set": 0,
    "small_unit": MM,  # of its σ in the file
    "sign": 1.0,  # -1 where the file counts it the other way
}


@dataclass
class Groups:
    """<obs>, <height-differences>, <coordinates> and <vectors>. The members of each share a matrix."""

    elements: Elements
    section: np.ndarray  # of each its <points-observations>, counted from 0
    members: Elements
    of_member: np.ndarray
    matrices: Elements
    of_matrix: np.ndarray


class RowReader:
    """A record is a member of a group. They are counted from 0 here, and from 1 in the column `row`."""

    def __init__(self, groups: Groups, points: PointList, check: Checker) -> None:
        self.groups, self.points, self.check = groups, points, check
        self.records, self.group_of = groups.members, groups.of_member
        kinds = {tag: kind for tag, (kind, _) in SCALARS.items()}
        kinds.update(vec=Kind.BASELINE, point=Kind.POSITION)
        self.kind = np.select(list(map(self.records.are, kinds)), list(kinds.values())).astype(np.int8)
        self.lines = self.records.lines
        self.antenna_lines: list[int] = []

    def rows(self, implicit: Sequence[dict[str, list[float]]], sigma_apriori: float, clockwise: bool) -> Rows:
        """In the file's order, which the covariance matrices follow. `implicit` has each section's σ."""
        scalar = np.flatnonzero(~is_kind(self.kind, Kind.BASELINE, Kind.POSITION))
        ends = self._ends()
        scalars = self._scalars(scalar, clockwise)
        self._fill_in_sigmas(scalar, scalars, implicit, sigma_apriori)
        parts = [scalars, *self._vectors(), *self._positions()]
        order = np.argsort(np.concatenate([part["row"] for part in parts]), kind="stable")
        rows = {name: np.concatenate([part[name] for part in parts])[order] for name in scalars}
        rows.update(zip(("station", "target", "back"), ends[rows["row"] - 1].T))
        return rows

    def _rows(self, records: np.ndarray, **columns: Any) -> Rows:
        columns = {**_DEFAULTS, "kind": self.kind[records], "row": records + 1, **columns}
        return {name: np.full(len(records), values) for name, values in columns.items()}

    def _ends(self) -> np.ndarray:
        """Of each record the station, target and backsight."""
        check, names = self.check, np.full((len(self.records), 3), "", dtype=object)
        angle, position = self.kind == Kind.ANGLE, self.kind == Kind.POSITION
        stations = np.array(self.groups.elements.texts("from"), dtype=object)
        inherited = stations[self.group_of[~position]].tolist()
        names[~position, 0] = check.names(self.records.chosen(~position), "from", inherited)
        names[~position & ~angle, 1] = check.names(self.records.chosen(~position & ~angle), "to")
        names[angle, 1] = self._legs(self.records.chosen(angle), "fs", older="rs")
        names[angle, 2] = self._legs(self.records.chosen(angle), "bs", older="to")
        ends = np.full(names.shape, NO_POINT)
        stated = np.column_stack([~position, ~position, angle])
        ends[stated] = self.points.indices(names[stated].tolist())
        station, target, back = ends.T
        named = (station != NO_POINT) & (target != NO_POINT) & (~angle | (back != NO_POINT))
        for record in np.flatnonzero(named & ((station == target) | (back == station) | (back == target))):
            cause = f"is an observation from a point to itself ({', '.join(filter(None, names[record]))})."
            check.fault(self.records[record], cause, "Correct the id.")
        ends[position, 0] = self.points.observed_points
        return ends

    def _legs(self, angles: Elements, attribute: str, older: str) -> list[str]:
        """Older files have another name for the attribute."""
        others = angles.texts(older)
        names = self.check.names(angles, attribute, others)
        for index, (name, other) in enumerate(zip(names, others)):
            if other and other.split() not in ([], name.split()):
                cause = f"names two points with {attribute} and {older}."
                self.check.fault(angles[index], cause, f"Remove {older}.")
        return names

    def _scalars(self, records: np.ndarray, clockwise: bool) -> Rows:
        check, kind, group = self.check, self.kind[records], self.group_of[records]
        elements = self.records.chosen(records)
        rows = self._rows(records, **self._values(elements, kind))
        if not clockwise:
            turned = is_kind(kind, *HORIZONTAL_ANGLE_KINDS)
            rows["value"][turned], rows["sign"][turned] = -rows["value"][turned] % FULL_CIRCLE, -1.0
        levelled, angle = kind == Kind.DH, kind == Kind.ANGLE
        rows["length"][levelled] = self._line_lengths(elements.chosen(levelled))
        rows["sigma"] = check.numbers(elements, "stdev", math.nan)
        check.require_positive(elements, "stdev", np.where(self._has_matrix(records), 1.0, rows["sigma"]))
        sighting, of_group = np.unique(group[~levelled], return_inverse=True)
        inherited = check.numbers(self.groups.elements.chosen(sighting), "from_dh", 0.0)
        sights = elements.chosen(~levelled)
        rows["hi"][~levelled] = check.numbers(sights, "from_dh", inherited[of_group])
        rows["ht"][angle] = check.numbers(elements.chosen(angle), "fs_dh", 0.0)
        rows["ht"][~levelled & ~angle] = check.numbers(sights.chosen(~angle[~levelled]), "to_dh", 0.0)
        is_set = self.groups.elements.are("obs")
        rows["set"] = np.where(is_set, np.cumsum(is_set), 0)[group]
        return rows

    def _has_matrix(self, records: np.ndarray) -> np.ndarray:
        return np.isin(self.group_of[records], self.groups.of_matrix)

    def _values(self, elements: Elements, kind: np.ndarray) -> Rows:
        """In metres or radians, with their unit and the size of the unit of their σ."""
        angular, value = is_kind(kind, *ANGULAR_KINDS), np.full(len(elements), np.nan)
        texts = elements.texts("val")
        if "-" in "".join(compress(texts, angular.tolist())):
            dashed = angular & list(map(looks_sexagesimal, texts))
            value[dashed] = parse_all_dms(list(compress(texts, dashed.tolist())))
        dms = ~np.isnan(value)
        value[~dms] = self.check.numbers(elements.chosen(~dms), "val")
        self.check.require_positive(elements, "val", np.where(is_kind(kind, *DISTANCE_KINDS), value, 1.0))
        return {
            "value": value * np.select([dms, angular], [DEGREE, GON], 1.0),
            "unit": np.select([dms, angular], [Unit.DEGREE, Unit.GON], Unit.METRE),
            "small_unit": np.select([dms, angular], [ARCSECOND, CC], MM),
        }

    def _line_lengths(self, elements: Elements) -> np.ndarray:
        """In metres; NaN where there is none, for which gama also writes 0."""
        length = self.check.numbers(elements, "dist", math.nan)
        for index in np.flatnonzero(length < 0):
            self.check.fault(elements[index], f"has dist={length[index]:g}.", "Give the line's length in km.")
        return np.where(length > 0, length * _KM, np.nan)

    def _fill_in_sigmas(
        self,
        records: np.ndarray,
        rows: Rows,
        implicit: Sequence[dict[str, list[float]]],
        sigma_apriori: float,
    ) -> None:
        """In metres or radians. NaN, which takes the instrument's, stays where the file has none."""
        sigma, kind = rows["sigma"], rows["kind"]
        lacking = np.isnan(sigma) & ~self._has_matrix(records)
        sigma[lacking] = sigma_apriori * np.sqrt(rows["length"][lacking] / _KM)
        section = self.groups.section[self.group_of[records]]
        for own_kind, attribute in SCALARS.values():
            own = lacking & (kind == own_kind) & np.isnan(sigma)
            terms = np.array([sigmas.get(attribute, [math.nan, 0.0, 1.0]) for sigmas in implicit])
            constant, factor, power = terms.reshape(-1, 3)[section[own]].T
            by_distance = factor * np.power(rows["value"][own] / _KM, power)
            sigma[own] = constant + np.where(factor > 0, by_distance, 0.0)
        self.check.unweighted += self.lines[records[lacking & np.isnan(sigma)]].tolist()
        sigma *= rows["small_unit"]

    def _vectors(self) -> list[Rows]:
        records = np.flatnonzero(self.kind == Kind.BASELINE)
        elements = self.records.chosen(records)
        hi, ht = (self.check.numbers(elements, name, 0.0) for name in ("from_dh", "to_dh"))
        self.antenna_lines = self.lines[records[hi != ht]].tolist()
        values = [self.check.numbers(elements, name) for name in ("dx", "dy", "dz")]
        return _components(self._rows(records, hi=hi, ht=ht), self.points.axes, values)

    def _positions(self) -> list[Rows]:
        records, values = np.flatnonzero(self.kind == Kind.POSITION), self.points.observed_values
        for element in self.records.chosen(records[np.isnan(values).all(axis=1)]):
            self.check.fault(element, "within <coordinates> has none.", "Give x and y, or z, or all three.")
        parts = _components(self._rows(records), self.points.axes, list(values.T))
        return [{name: column[~np.isnan(part["value"])] for name, column in part.items()} for part in parts]


def _components(common: Rows, axes: Axes, values: Sequence[np.ndarray]) -> list[Rows]:
    return [
        {**common, "component": np.full(len(own), axis), "value": sign * own, "sign": np.full(len(own), sign)}
        for (axis, sign), own in zip(axes, values)
    ]
