"""Reads the plain measurements of a DNA file by columns, which is ten times as quick as one by one.

A measurement is plain if there is nothing to say about it: its lines are ASCII and all there, its stations
are in the station file, its numbers are sound, and nothing stands in a column that its type does not have.
Those of the types H, X and Y never are, nor baselines with scalars by direction. `Measurements` reads all
that is left, and words every fault and note.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...errors import TrigpointError
from ...network.kinds import Kind
from ...network.model import NO_POINT, Observations
from ...progress import Progress
from ...tables.records import Record
from ...units import ARCSECOND, DEGREE, Unit
from ..gnss.records import Frame, are_surely_positive
from .columns import BLANK, as_block, fields, is_blank, meanings, numbers, texts_of
from .frames import frame_of
from .layout import ANGLES, LENGTHS, WITH_HEIGHTS, DnaFile

_UNLISTED = -2  # a name that is no station's; NO_POINT is none at all


class Plain(NamedTuple):
    observations: Observations  # `row` is the measurement's line, and `set` that of its set's first
    frames: list[Frame]  # of each baseline
    taken: np.ndarray  # a mask of the file's lines


def read_plain(file: DnaFile, stations: Iterable[str], progress: Progress) -> Plain:
    reader = _Reader(file, {name: number for number, name in enumerate(stations)}, progress)
    baselines, frames = reader.baselines()
    parts = [baselines, reader.singles(), reader.directions()]
    return Plain(Observations.joined(parts), frames, reader.taken)


class _Reader:
    """Lines are known by their place among those of the file that are neither blank nor comments."""

    def __init__(self, file: DnaFile, stations: Mapping[str, int], progress: Progress) -> None:
        self.file, self.layout, self.progress = file, file.layout, progress
        self.stations = {**stations, "": NO_POINT}
        texts, layout = file.lines.texts, file.layout
        self.line = np.array(file.lines.numbers, dtype=int)
        self.block = as_block(
            texts, max(map(sum, (layout.scalar_widths, layout.head_widths, layout.vector_widths)))
        )
        self.letter, mark = self.block[:, 0], self.block[:, 1]
        self.enabled = mark == BLANK
        self.sound = np.fromiter(map(str.isascii, texts), bool, len(texts)) & (
            self.enabled | (mark == ord("*"))
        )
        self.taken = np.zeros(len(texts), dtype=bool)

    def baselines(self) -> tuple[Observations, list[Frame]]:
        heads = self._starting("G")
        heads = heads[heads + 3 < len(self.block)]
        _, station, target, third, *scalars, frame, epoch = self._fields(heads, self.layout.head_widths)
        ends = self._points(station), self._points(target)
        scale, *by_direction = (numbers(field, 1.0) for field in scalars)
        frames = meanings(np.hstack([frame, epoch]), self._frame)
        plain = (
            _are_stations(*ends) & is_blank(third) & (scale > 0) & np.all(np.equal(by_direction, 1), axis=0)
        )
        plain &= np.array([frame is not None for frame in frames], dtype=bool)
        vectors, covariance = np.empty((len(heads), 3)), np.empty((len(heads), 3, 3))
        for axis in range(3):
            lines = heads + 1 + axis
            before, component, *triangle = self._fields(lines, self.layout.vector_widths)
            vectors[:, axis] = numbers(component)
            for other, field in enumerate(triangle[: axis + 1]):
                covariance[:, axis, other] = covariance[:, other, axis] = scale * numbers(field)
            plain &= self.sound[lines] & is_blank(np.hstack([before, *triangle[axis + 1 :]]))
        sigma = np.sqrt(np.einsum("nii->ni", covariance))
        correlation = covariance / (sigma[:, :, None] * sigma[:, None, :])
        plain &= np.isfinite(vectors).all(axis=1) & are_surely_positive(correlation)
        self.taken[heads[plain, None] + np.arange(4)] = True
        observations = self._observations(
            np.repeat(heads[plain], 3),
            Kind.BASELINE,
            correlation=_along_diagonal(correlation[plain]),
            station=np.repeat(ends[0][plain], 3),
            target=np.repeat(ends[1][plain], 3),
            component=np.tile([0, 1, 2], plain.sum()),
            value=vectors[plain].ravel(),
            sigma=sigma[plain].ravel(),
        )
        return observations, [frame for frame, kept in zip(frames, plain.tolist()) if kept]

    def singles(self) -> Observations:
        kinds = {**ANGLES, **LENGTHS}
        lines = self._starting("".join(kinds))
        names, plain, columns = self._scalars(lines, self._is(lines, "".join(ANGLES)))
        station, second, third = map(self._points, names)
        angle = self._is(lines, "A")
        plain &= _are_stations(station, second)
        plain &= np.where(angle, _are_stations(station, third) & (second != third), third == NO_POINT)
        plain &= ~self._is(lines, "MS") | (columns["value"] > 0)
        upwards = self._is(lines, "Z")  # counted from the horizon
        columns["value"][upwards] = np.pi / 2 - columns["value"][upwards]
        columns.update(
            station=station, target=np.where(angle, third, second), back=np.where(angle, second, NO_POINT)
        )
        self.taken[lines[plain]] = True
        kind = np.select([self._is(lines[plain], letter) for letter in kinds], list(kinds.values()))
        return self._observations(lines[plain], kind, **{name: one[plain] for name, one in columns.items()})

    def directions(self) -> Observations:
        """A set's first line has the station, the reference object and a count; the others only a target."""
        lines = self._starting("D")
        names, plain, columns = self._scalars(lines, np.ones(len(lines), dtype=bool))
        station, reference, target = map(self._points, names)
        first = (station != NO_POINT) | (np.arange(len(lines)) == 0)
        firsts, own = np.flatnonzero(first), np.cumsum(first) - 1  # of each line its set
        head = firsts[own]
        target = np.where(first, reference, target)
        plain &= _are_stations(station[head], target) & (first | (reference == NO_POINT))
        plain &= lines - lines[head] == np.arange(len(lines)) - head  # no other line comes between
        complete = np.bincount(own, weights=plain) == np.bincount(own)
        count = numbers(names[2][firsts])
        plain = (complete & (count > 0) & (count == np.bincount(own) - 1))[own]
        columns.update(station=station[head], target=target, set=self.line[lines[head]])
        columns["enabled"] = self.enabled[lines] & self.enabled[lines[head]]
        self.taken[lines[plain]] = True
        return self._observations(
            lines[plain], Kind.DIRECTION, **{name: one[plain] for name, one in columns.items()}
        )

    def _scalars(
        self, lines: np.ndarray, angular: np.ndarray
    ) -> tuple[list[np.ndarray], np.ndarray, dict[str, np.ndarray]]:
        """The three fields of names, whether the others are plain, and the columns that they give."""
        _, *names, length, angle, sigma, hi, ht, beyond = self._fields(lines, self.layout.scalar_widths)
        value, sigmas = numbers(length), numbers(sigma) * np.where(angular, ARCSECOND, 1.0)
        value[angular] = self.layout.all_degrees(texts_of(angle[angular])) * DEGREE
        heights = numbers(hi, 0.0), numbers(ht, 0.0)
        plain = np.isfinite(value + heights[0] + heights[1]) & (sigmas > 0) & is_blank(beyond)
        plain &= np.where(angular, is_blank(length), is_blank(angle))
        only_zeros = np.isin(np.hstack([hi, ht]), list(b" 0.")).all(axis=1)
        plain &= self._is(lines, WITH_HEIGHTS) | only_zeros
        unit = np.where(angular, Unit.DEGREE, Unit.METRE)
        return (
            names,
            plain,
            {"value": value, "sigma": sigmas, "unit": unit, "hi": heights[0], "ht": heights[1]},
        )

    def _is(self, lines: np.ndarray, letters: str) -> np.ndarray:
        return np.isin(self.letter[lines], list(letters.encode()))

    def _starting(self, letters: str) -> np.ndarray:
        lines = np.flatnonzero(self.sound)
        return lines[self._is(lines, letters)]

    def _fields(self, lines: np.ndarray, widths: tuple[int, ...]) -> list[np.ndarray]:
        self.progress.check()
        return fields(self.block[lines], widths)

    def _points(self, field: np.ndarray) -> np.ndarray:
        return np.array(
            meanings(field, lambda text: self.stations.get(text.strip(), _UNLISTED)), dtype=np.intp
        )

    def _frame(self, text: str) -> Frame | None:
        name, date = text[: self.layout.frame].strip(), text[self.layout.frame :].strip()
        try:
            return frame_of(Record(self.file.name, 0, text), name, date, self.file.frame)
        except TrigpointError:
            return None

    def _observations(self, lines: np.ndarray, kind: Any, **columns: Any) -> Observations:
        columns = {
            "enabled": self.enabled[lines],
            "row": self.line[lines],
            "line": self.line[lines],
            **columns,
        }
        return Observations.of(np.full(len(lines), kind), source=self.file.name, by_line=True, **columns)


def _are_stations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first >= 0) & (second >= 0) & (first != second)


def _along_diagonal(correlation: np.ndarray) -> sparse.csr_matrix | None:
    """The 3 × 3 blocks as one matrix, without its diagonal."""
    if not len(correlation):
        return None
    block, row, column = np.nonzero(correlation * (1 - np.eye(3)))
    places = (3 * block + row, 3 * block + column)
    return sparse.csr_matrix((correlation[block, row, column], places), shape=(3 * len(correlation),) * 2)
