"""Choosing control: a point's role, coordinates, σ and code."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import TrigpointError, name_some
from ...formats.fieldbooks.book import point_names
from ...network.model import ROLE_NAMES, Points, Role
from ...tables.coordinates import crs_units
from ...tables.network.merge import stacked
from ...units import MM
from .base import Edit, figure
from .draft import Draft

PLAN, HEIGHT = slice(0, 2), slice(2, 3)
_ROLE_WORDS = {
    "new": "Free",
    "fixed": "Fix",
    "tie": "Tie to",
    "weighted": "Weight",
    "datum": "Take the datum from",
}


@dataclass(frozen=True)
class SetPoint(Edit):
    """`role` covers the coordinates given here, as in a table's row; without any, all that a point has.

    Each list of values is empty, or has one for all points, or one for each. None keeps what there is.
    """

    NAME = "set_point"

    ids: tuple[str, ...] = ()
    role: str = ""
    plan: str = ""
    height: str = ""
    x: tuple[float | None, ...] = ()
    y: tuple[float | None, ...] = ()
    z: tuple[float | None, ...] = ()
    sigma_x: tuple[float | None, ...] = ()  # mm
    sigma_y: tuple[float | None, ...] = ()
    sigma_z: tuple[float | None, ...] = ()
    code: tuple[str | None, ...] = ()

    def __post_init__(self) -> None:
        names = name_some(self.ids)
        if not self.ids or len(set(self.ids)) < len(self.ids):
            raise TrigpointError(f"The points to set are [{names}]. Name each once.")
        for role in filter(None, (self.role, self.plan, self.height)):
            if role not in _ROLE_WORDS:
                raise TrigpointError(f"There is no role {role!r}. Use one of {', '.join(ROLE_NAMES)}.")
        lists = (self.x, self.y, self.z, self.sigma_x, self.sigma_y, self.sigma_z, self.code)
        if any(len(values) not in (0, 1, len(self.ids)) for values in lists):
            raise TrigpointError(f"The values do not match the points {names}. Give one, or one for each.")
        if (np.isnan(self._xyz[:, 0]) != np.isnan(self._xyz[:, 1])).any():
            raise TrigpointError(f"Only one of x and y is given for {names}. Give both or neither.")
        if (self._sigma <= 0).any():
            raise TrigpointError(f"A σ of {names} is zero or negative. Give a positive σ in mm.")
        if not (self.role or self.plan or self.height or any(lists)):
            raise TrigpointError(f"Nothing is set for {names}. Give a role, coordinates, a σ or a code.")

    def __str__(self) -> str:
        names, values = name_some(self.ids, 8), []
        roles = ((self.role, ""), (self.plan, " in plan"), (self.height, " in height"))
        actions = [f"{_ROLE_WORDS[role]} {names}{axes}" for role, axes in roles if role]
        for name in ("x", "y", "z", "sigma_x", "sigma_y", "sigma_z", "code"):
            given, label = getattr(self, name), name.replace("sigma_", "σ")
            if len(given) > 1:
                values.append(f"each with its {label}")
            elif given and given[0] is not None:
                text = f"“{given[0]}”" if name == "code" else figure(round(given[0], self._decimals(name)))
                values.append(f"{label} {text}{' mm' if label != name else ''}")
        return ": ".join(filter(None, ("; ".join(actions) or f"Set {names}", ", ".join(values))))

    def _decimals(self, name: str) -> int:
        """To 0.01 mm, as a point may be held where it was adjusted. Small x and y may be degrees."""
        may_be_degrees = name in ("x", "y") and (np.abs(self._xyz[0, PLAN]) <= (360, 90)).all()
        return 10 if may_be_degrees else 5

    @property
    def points(self) -> tuple[str, ...]:
        return self.ids

    @property
    def _xyz(self) -> np.ndarray:
        return self._by_axis(self.x, self.y, self.z)

    @property
    def _sigma(self) -> np.ndarray:
        return self._by_axis(self.sigma_x, self.sigma_y, self.sigma_z)

    def _by_axis(self, *lists: Sequence[float | None]) -> np.ndarray:
        columns = (np.array(values or [None], dtype=float) for values in lists)
        return np.column_stack([np.broadcast_to(column, len(self.ids)) for column in columns])

    def apply(self, draft: Draft) -> int:
        names = [draft.called(name) for name in self.ids] if self.reduced else list(self.ids)
        known = set().union(*(points.id for points in draft.point_lists()), *map(point_names, draft.books))
        found = np.array([name in known for name in names])
        xyz = np.where(np.isnan(self._xyz), _coordinates(draft, names), self._xyz)
        roles, sigma = self._roles(xyz, found), self._sigma * MM
        placed = np.isfinite(self._xyz) | (roles > Role.NEW)
        codes = np.broadcast_to(np.array(self.code or [None], dtype=object), len(names))
        # Every list that says something of a point gets the same, or they would contradict each other.
        for number, (own, rows) in enumerate(_holders(draft, names, found)):
            if not len(own):
                continue
            points = draft.point_lists()[number]
            points = points.take(np.arange(len(points)))
            kept = np.where(np.isnan(points.xyz[rows]) & placed[own], Role.NEW, points.role[rows])
            points.role[rows] = np.where(roles[own] < 0, kept, roles[own])
            points.xyz[rows] = np.where(placed[own], xyz[own], points.xyz[rows])
            points.sigma[rows] = np.where(np.isnan(sigma[own]), points.sigma[rows], sigma[own])
            described = [code is not None for code in codes[own]]
            points.code[rows] = np.where(described, codes[own], points.code[rows])
            draft.set_point_list(number, points)
        return int(found.sum())

    def _roles(self, xyz: np.ndarray, found: np.ndarray) -> np.ndarray:
        """For each point and axis; -1 keeps the role that it has."""
        roles, given = np.full(xyz.shape, -1), np.isfinite(self._xyz)
        if self.role:
            covered = np.where(given.any(axis=1, keepdims=True), given, np.isfinite(xyz))
            roles[covered | ~covered.any(axis=1, keepdims=True)] = Role[self.role.upper()]
        for axes, role, wanted in ((PLAN, self.plan, "x and y"), (HEIGHT, self.height, "z")):
            if role:
                roles[:, axes] = Role[role.upper()]
            lacking = found & ((roles > Role.NEW) & np.isnan(xyz))[:, axes].any(axis=1)
            if lacking.any():
                names = name_some(np.array(self.ids, dtype=object)[lacking])
                wanted = wanted if role else "x and y, or z"
                raise TrigpointError(f"No source has the coordinates to hold {names} at. Give {wanted}.")
        return roles


def _rows_of(points: Points, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The indices of those names that the list has, and their rows in it."""
    index = dict(zip(points.id.tolist(), range(len(points))))
    rows = np.array([index.get(name, -1) for name in names], dtype=np.intp)
    return np.flatnonzero(rows >= 0), rows[rows >= 0]


def _holders(draft: Draft, names: Sequence[str], found: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """`_rows_of` each list, where it holds data. A point that none holds is added to the tables' list."""
    holders, unheld = [], found.copy()
    for part in draft.parts:
        own, rows = _rows_of(part.points, names)
        says = np.isfinite(part.points.xyz[rows]) | (part.points.role[rows] != Role.NEW)
        holds = says.any(axis=1) | draft.records.reduced
        holders.append((own[holds], rows[holds]))
        unheld[own[holds]] = False
    unheld[_rows_of(draft.listed, names)[0]] = False
    if unheld.any():
        added = dict.fromkeys(names[number] for number in np.flatnonzero(unheld))
        draft.listed = stacked([draft.listed, Points.of(list(added))])
    return [_rows_of(draft.listed, names), *holders]


def _coordinates(draft: Draft, names: Sequence[str]) -> np.ndarray:
    """As joining would choose them: control first, then tables and other files, then field books."""
    size, xyz = crs_units(draft.raw.options.crs), np.full((len(names), 3), np.nan)
    lists = draft.point_lists()
    control = [replace(own, xyz=np.where(own.role != Role.NEW, own.xyz, np.nan)) for own in lists]
    for book in draft.books:
        stored = np.reshape(list(book.coordinates.values()), (-1, 3))
        lists.append(Points.of(list(book.coordinates), xyz=stored / size))
    stated: list[Any] = [*(start for book in draft.books for start in book.start_heights), *draft.levels]
    for one in stated:
        lists.append(Points.of([one.point], xyz=[np.nan, np.nan, one.height / size[2]]))
    for points in (*control, *lists):
        own, rows = _rows_of(points, names)
        xyz[own] = np.where(np.isnan(xyz[own]), points.xyz[rows], xyz[own])
    return xyz
