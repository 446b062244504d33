"""The points of a gama-local file: their coordinates, and which of those take part."""

from __future__ import annotations

import math

import numpy as np

from ...errors import count_of, name_some
from ...network.kinds import HEIGHT_KINDS, SLOPING_KINDS, VECTOR_KINDS, Kind
from ...network.model import NO_POINT, Network, Points, Role
from ...notes import Note
from ...tables.records import note_on
from .axes import Axes
from .document import Elements
from .elements import Checker

UNUSED = -1  # neither fix nor adj
_STATUS = ("", "xy", "XY", "z", "Z", "xyz", "XYZ", "xyZ", "XYz")
# A status -> the roles of x, y and z.
_FIXED = {word: [Role.FIXED if axis in word.lower() else UNUSED for axis in "xyz"] for word in _STATUS}
_ADJUSTED = {
    word: [Role.NEW if axis in word else Role.DATUM if axis.upper() in word else UNUSED for axis in "xyz"]
    for word in _STATUS
}


class PointList:
    """Several <point> elements may describe one point; as in gama, the later one prevails.

    The points are in the order of their elements. Those that only observations name come after them.
    """

    def __init__(self, elements: Elements, observed: np.ndarray, axes: Axes, check: Checker) -> None:
        """`observed` marks the elements that stand within <coordinates>."""
        self.axes, self.check, self._elements = axes, check, elements
        self._places = {"": NO_POINT}
        self._names = check.names(elements, "id")
        self._point = self.indices(self._names)  # of each element
        values = np.column_stack([check.numbers(elements, axis, math.nan) for axis in "xyz"])
        for index, (x, y) in enumerate(zip(*map(elements.texts, "xy"))):
            if bool(x.strip()) != bool(y.strip()):
                cause = f"gives only one of x and y for {self._names[index]}."
                check.fault(elements[index], cause, "Give both or neither.")
        self.observed_points, self.observed_values = self._point[observed], values[observed]
        # One row more, for the elements without an id.
        self._xyz, self._role = (
            np.full((len(self._places), 3), np.nan),
            np.full((len(self._places), 3), UNUSED),
        )
        self._recast = self._set_roles()
        self._moved = self._set_coordinates(values, observed)

    def indices(self, names: list[str]) -> np.ndarray:
        """NO_POINT for an empty name."""
        places = list(map(self._places.get, names))
        if None in places:
            places = [self._places.setdefault(name, len(self._places) - 1) for name in names]
        return np.array(places, dtype=np.intp)

    def _set_roles(self) -> np.ndarray:
        """Returns the elements that overruled a role. In each, fix comes after adj."""
        roles = np.stack([self._roles_in("adj", _ADJUSTED), self._roles_in("fix", _FIXED)], axis=1)
        recast = np.zeros(len(self._elements), dtype=bool)
        for axis in range(3):
            element, attribute = np.nonzero(roles[:, :, axis] != UNUSED)
            own = roles[element, attribute, axis]
            earlier, later = _assign(self._role[:, axis], self._point[element], own)
            recast[element[later[own[earlier] != own[later]]]] = True
        return np.flatnonzero(recast)

    def _roles_in(self, attribute: str, meanings: dict[str, list[int]]) -> np.ndarray:
        words = self._elements.texts(attribute)
        for index in [index for index, word in enumerate(words) if word not in meanings]:
            words[index] = self.check.choice(self._elements[index], attribute, _STATUS)
        return np.array([meanings[word] for word in _STATUS])[list(map(_STATUS.index, words))]

    def _set_coordinates(self, values: np.ndarray, observed: np.ndarray) -> np.ndarray:
        """Returns the elements that overruled coordinates which are then lost."""
        moved = np.zeros(len(self._elements), dtype=bool)
        for (axis, sign), column in zip(self.axes, values.T):
            element = np.flatnonzero(~np.isnan(column))
            own = sign * column[element] + 0.0  # never -0.0
            earlier, later = _assign(self._xyz[:, axis], self._point[element], own)
            # An earlier observed value lives on as an observation, so nothing is lost with it.
            changed = element[later[(own[earlier] != own[later]) & ~observed[element[earlier]]]]
            # That an observed position replaces a mere starting value is no loss either.
            held = np.isin(self._role[self._point[changed], axis], (Role.FIXED, Role.DATUM))
            moved[changed[held | ~observed[changed]]] = True
        return np.flatnonzero(moved)

    @property
    def role(self) -> np.ndarray:
        return self._for_all(self._role, UNUSED)

    def points(self) -> Points:
        ids = list(self._places)[1:]
        return Points.of(ids, xyz=self._for_all(self._xyz, np.nan), role=np.maximum(self.role, Role.NEW))

    def _for_all(self, declared: np.ndarray, default: float) -> np.ndarray:
        return np.vstack([declared[:-1], np.full((len(self._places) - len(declared), 3), default)])

    def notes(self) -> list[Note]:
        """What was overruled."""
        notes = []
        for found, what in (
            (self._moved, "other coordinates. The later ones were used"),
            (self._recast, "other roles. The later one was used, and fix before adj"),
        ):
            if len(found):
                names = dict.fromkeys(self._names[index] for index in found)
                text = f"{name_some(names)} are given twice with {what}, as in gama."
                lines = self._elements.lines[found].tolist()
                notes.append(note_on(self.check.file, lines, text, "Keep the right one.", points=names))
        return notes


def _assign(column: np.ndarray, points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gives each point the last of its values. Returns the pairs of values that follow each other so."""
    order = np.argsort(points, kind="stable")
    followed = np.flatnonzero(np.diff(points[order]) == 0)
    last = np.delete(order, followed)
    column[points[last]] = values[last]
    return order[followed], order[followed + 1]


def without_unusable(network: Network, listed: PointList, check: Checker) -> Network:
    """Switches off the observations of coordinates that are neither fix nor adj, as gama leaves them out."""
    observations, ids = network.observations, network.points.id
    vector = observations.is_kind(*VECTOR_KINDS)
    needs_plan = np.where(vector, observations.component < 2, ~observations.is_kind(*HEIGHT_KINDS))
    needs_height = observations.is_kind(*HEIGHT_KINDS, *SLOPING_KINDS) | (observations.component == 2)
    plan_unused, _, height_unused = (listed.role == UNUSED).T
    # For a zenith angle gama needs only to know the plan positions: it holds those that are not declared.
    zenith = observations.kind == Kind.ZENITH
    held = plan_unused & ~height_unused & ~np.isnan(network.points.xyz[:, 0])
    held &= np.isin(np.arange(len(ids)), [observations.station[zenith], observations.target[zenith]])
    network.points.role[held, :2] = Role.FIXED
    off = np.zeros(len(observations), dtype=bool)
    undeclared = np.zeros(len(ids), dtype=bool)
    for end in (observations.station, observations.target, observations.back):
        lacks_plan = needs_plan & plan_unused[end] & ~(zenith & held[end])
        lacking = (end != NO_POINT) & (lacks_plan | (needs_height & height_unused[end]))
        off |= lacking
        undeclared[end[lacking]] = True
    if off.any():
        text = (
            f"{check.file}: {count_of(int(off.sum()), 'observation')} switched off, because the coordinates "
            f"they need of {name_some(ids[undeclared])} are neither fix nor adj."
        )
        rows = np.unique(observations.row[off])
        check.notes.append(
            Note(text, "Declare them to use these.", file=check.file, points=ids[undeclared], rows=rows)
        )
    return network.with_observations(enabled=~off)
