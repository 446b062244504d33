"""Turns many sights into rows at once: their fields into numbers, and those into what is adjusted.

A sight has up to three parts: a horizontal one, a distance and a vertical one. Each is read as a column.
A field that gives no number so, such as a bearing by quadrants, goes to `Modes`, which also words its fault.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...network.frames import MEAN_RADIUS
from ...network.kinds import Kind
from ...notes import Note
from ...tables.records import as_numbers, faults_among, refused
from ...units import ARCSECOND, FULL_CIRCLE, GON
from .fields import CIRCLE, DEFAULT, MISSING, PLANNED, SYMBOLS, Line, Modes, ModesOfLines, all_sexagesimal
from .project import REFRACTION_FACTOR, Project
from .rows import Rows, from_columns, named_twice

RISES = "elevation differences"  # their group
_PLACES = {"angle": 0, "bearing": 0, "direction": 0, "distance": 1, "vertical": 2}

# Its entry, line and modes; station, target and an angle's backsight; its set; its parts, which follow each
# other; and their fields: the values, and then perhaps the σ.
Sight = tuple[int, Line, Modes, str, str, str, int, Sequence[str], list[str]]


class _Part(NamedTuple):
    given: np.ndarray  # the sights that have it
    value: np.ndarray
    sigma: np.ndarray
    symbol: np.ndarray


class Batch:
    """Its `rows` count only if it has no `faults`. These come with their line, in the order of its fields."""

    def __init__(self, sights: Sequence[Sight], project: Project, on_grid: bool) -> None:
        self.project, self.rows = project, list[Rows]()
        self.faults: list[tuple[int, Note]] = []
        entry, self.lines, self.modes, station, target, back, sets, parts, fields = zip(*sights)
        self.mode, self.codes = ModesOfLines(self.modes), _texts([line.code for line in self.lines])
        self.common = {
            "entry": np.array(entry),
            "shot": self.codes == "SS",
            "station": _texts(station),
            "target": _texts(target),
        }
        self.leading = _texts([own[0] for own in parts])
        horizontal, distance, vertical = self._parts(parts, fields)
        zenith = np.where(self.mode["delta"], np.nan, vertical.value % FULL_CIRCLE)
        self._horizontal(horizontal, _texts(back), np.array(sets), zenith, on_grid)
        self.hi, self.ht = self._heights()
        self.in_plan = self.mode["flattened"] | (project.dimension == 2)
        face_one = np.where(zenith > math.pi, FULL_CIRCLE - zenith, zenith)
        self._vertical(vertical, face_one, self._distance(distance, face_one))

    def _parts(self, parts: Sequence[Sequence[str]], fields: Sequence[list[str]]) -> list[_Part]:
        count, length = (np.fromiter(map(len, lists), int, len(lists)) for lists in (parts, fields))
        cells, start = _texts(list(chain.from_iterable(fields))), np.cumsum(length) - length
        first = np.array([_PLACES[own[0]] for own in parts])
        found = []
        for place, names in enumerate((self.leading, _texts(["distance"]), _texts(["vertical"]))):
            has = (first <= place) & (place < first + count)
            if not has.any():
                value, sigma = np.full((2, len(has)), np.nan)
                found.append(_Part(has, value, sigma, _texts([""]).repeat(len(has))))
                continue
            weighed, cell = has & (length > count), start + place - first
            texts, sigmas = (_texts([absent]).repeat(len(has)) for absent in (MISSING, DEFAULT))
            texts[has], sigmas[weighed] = cells[cell[has]], cells[(cell + count)[weighed]]
            angular = ~self.mode["delta"] if place == 2 else np.full(len(has), place == 0)
            found.append(self._part(np.broadcast_to(names, has.shape), texts, sigmas, angular))
        return found

    def _part(self, names: np.ndarray, texts: np.ndarray, sigmas: np.ndarray, angular: np.ndarray) -> _Part:
        mode, value, sigma = self.mode, np.full(len(texts), np.nan), np.full(len(texts), np.nan)
        given = texts != MISSING
        measured, weighed = given & (texts != PLANNED), ~_is_among(sigmas, SYMBOLS)
        dms = measured & angular & ~mode["gons"]
        value[measured & ~dms] = as_numbers(texts[measured & ~dms].tolist())
        value = np.where(angular, value * GON, value * mode["unit"] * mode["multiplier"])
        value[dms] = all_sexagesimal(texts[dms].tolist())
        sigma[weighed] = as_numbers(sigmas[weighed].tolist())
        of_angles = np.where(mode["gons"], mode["gon_sigma"], ARCSECOND)
        sigma *= np.where(angular, of_angles, mode["unit"] * mode["multiplier"])

        def read(at: int) -> None:
            value[at], sigma[at], _ = self.modes[at].reading(self.lines[at], names[at], texts[at], sigmas[at])

        unread = measured & (np.isnan(value) | (angular & (np.abs(value) > CIRCLE)))
        self.faults += faults_among(unread | (weighed & ~(sigma > 0)), read)
        return _Part(given, value, sigma, np.where(weighed, _texts([""]), sigmas))

    def _heights(self) -> np.ndarray:
        """hi and ht."""
        texts = [line.heights for line in self.lines]
        pairs = chain.from_iterable([text.split("/", 1) for text in texts if text])
        heights = np.zeros((2, len(texts)))
        heights[:, np.array(list(map(bool, texts)))] = as_numbers(list(pairs)).reshape(-1, 2).T
        heights = heights * self.mode["unit"] * self.mode["multiplier"]

        def read(index: int) -> None:
            heights[:, index] = self.modes[index].heights(self.lines[index], texts[index])

        self.faults += faults_among(np.isnan(heights).any(axis=0), read)
        return heights

    def _add(self, which: np.ndarray, part: _Part, back: Any = "", **columns: Any) -> None:
        if not which.any():
            return
        station, target = self.common["station"], self.common["target"]

        def refuse(index: int) -> None:
            own = back if isinstance(back, str) else back[index]
            raise named_twice(self.lines[index], list(filter(None, (station[index], target[index], own))))

        self.faults += faults_among(
            which & ((station == target) | (station == back) | (target == back)), refuse
        )
        columns = {**self.common, **part._asdict(), "back": back, **columns}
        chosen = {name: one[which] if isinstance(one, np.ndarray) else one for name, one in columns.items()}
        self.rows.append(from_columns(int(which.sum()), chosen))

    def _horizontal(
        self, part: _Part, back: np.ndarray, sets: np.ndarray, zenith: np.ndarray, on_grid: bool
    ) -> None:
        angle, direction = self.leading == "angle", self.leading == "direction"
        kinds = [Kind.ANGLE, Kind.DIRECTION, Kind.GRID_AZIMUTH]
        kind = np.select([angle, direction, self.mode["grid_bearings"] & on_grid], kinds, Kind.AZIMUTH)
        back[~angle] = ""
        self._add(part.given, part, back, kind=kind, set=np.where(direction, sets, 0), zenith=zenith)

    def _distance(self, part: _Part, zenith: np.ndarray) -> np.ndarray:
        """Returns them. The prism constant goes on first, and the scale only on the horizontal part."""
        mode, scale = self.mode, self.mode["scale"]
        length = part.value + mode["prism"]
        sloping = (mode["spatial"] | (self.codes == "DV")) & ~mode["delta"]
        flattened, sloping = part.given & sloping & self.in_plan, sloping & ~self.in_plan
        if not self.project.planned:
            records = [line.record for line in self.lines]
            cause, remedy = "the distance is not positive.", "Correct it, or write ? if there is none."
            self.faults += refused(records, (part.value <= 0) | (length <= 0), cause, remedy)
            cause = "a slope distance in a 2D job, or after .3REDUCE, needs its zenith angle."
            self.faults += refused(records, flattened & np.isnan(zenith), cause, "Use DV, or .2D.")
        # To the horizontal at the sight's mean height, which curvature less refraction tilts.
        tilt = (1 - REFRACTION_FACTOR * mode["refraction"]) * length * np.sin(zenith) / (2 * MEAN_RADIUS)
        length = np.where(flattened, length * np.sin(zenith - tilt), length)
        zenith = np.where(sloping & ~np.isnan(zenith), zenith, math.pi / 2)
        length = np.where(scale == 1, length, length * np.hypot(scale * np.sin(zenith), np.cos(zenith)))
        kind = np.where(sloping, Kind.SLOPE, Kind.DISTANCE)
        hi, ht = np.where(sloping, [self.hi, self.ht], 0.0)
        self._add(part.given, part, kind=kind, value=length, span=length, zenith=zenith, hi=hi, ht=ht)
        return length

    def _vertical(self, part: _Part, zenith: np.ndarray, span: np.ndarray) -> None:
        used, delta, scale = part.given & ~self.in_plan, self.mode["delta"], self.mode["scale"]
        self._add(
            used & delta, part, kind=Kind.DH, value=part.value + self.hi - self.ht, span=span, group=RISES
        )
        zenith = np.where(scale == 1, zenith, np.arctan2(scale * np.sin(zenith), np.cos(zenith)))
        self._add(used & ~delta, part, kind=Kind.ZENITH, value=zenith, span=span, hi=self.hi, ht=self.ht)


def _texts(items: Sequence[str]) -> np.ndarray:
    return np.array(items, dtype=object)


def _is_among(texts: np.ndarray, wanted: Sequence[str]) -> np.ndarray:
    return np.fromiter(map(set(wanted).__contains__, texts.tolist()), bool, len(texts))
