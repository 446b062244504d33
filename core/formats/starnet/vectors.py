"""GNSS vectors: G0 names one, G1 holds it, and G2 and G3 weight it. They are in metres in any job."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ... import crs as systems
from ...network.frames import local_axes
from ...network.kinds import Kind
from ...tables.records import Account
from .fields import FREE, Line, Modes, Reading
from .sights import Sights

CODES = ("G0", "G1", "G2", "G3")
_PAIRS = ([0, 0, 1], [1, 2, 2])  # G3 holds XY, XZ and YZ
_LEAST_EIGENVALUE = 1e-12  # of a matrix of correlations that can still be inverted


@dataclass
class Vector:
    line: Line
    modes: Modes
    number: int | None
    ends: list[str]
    rows: list[dict[str, Any]]
    values: list[float]
    weights: list[list[float]] = field(default_factory=list)  # of G2 and G3


class Vectors:
    def __init__(self, sights: Sights) -> None:
        self.sights, self.stations = sights, sights.stations
        self.vectors: list[Vector] = []
        self._number: int | None = None
        self._latest: Vector | None = None

    def take(self, line: Line, modes: Modes, account: Account) -> None:
        if line.code == "G0":
            named = re.match(r"V(\d{1,9})\b", " ".join([*line.words, line.description]).strip())
            self._number, self._latest = int(named[1]) if named else None, None
        elif line.code == "G1":
            self._latest = None
            self._begin(line, modes)
        elif self._latest is None or len(self._latest.weights) != CODES.index(line.code) - 2:
            raise line.fault(
                f"{line.code} is out of its place.", "A vector has G1, G2 and G3, in this order."
            )
        else:
            self._latest.weights.append(_three(line, line.words))

    def _begin(self, line: Line, modes: Modes) -> None:
        if not self.stations.on_grid:
            raise line.fault("a GNSS vector needs a grid.", "Give the job's projected CRS.")
        ends, fields, heights = modes.names(line, 2), line.fields, line.heights
        values = [math.nan] * 3 if self.sights.project.planned and not fields else _three(line, fields)
        hi, ht = replace(modes, unit=1.0, multiplier=1.0).heights(line, heights)
        self._latest = Vector(line, modes, self._number, ends, [], values)
        self._number = None
        columns = {"entry": self.sights.entry(line, modes), "shot": modes.vector_shots, "hi": hi, "ht": ht}
        for axis, value in enumerate(values):
            reading = Reading(value, math.nan, "")
            row = self.sights.add(Kind.BASELINE, ends, reading, line, modes, component=axis, **columns)
            self._latest.rows.append(row)
        self.stations.describe(ends[1], line)
        self.vectors.append(self._latest)

    def finish(self, ignored: list[tuple[Line, int, int]], accounts: dict[str, Account]) -> None:
        numbers = [vector.number for vector in self.vectors if vector.number is not None]
        for line, first, last in ignored:
            if not any(first <= number <= last for number in numbers):
                what = f".GPS {line.words[0].upper()} of V{first}, which no G0 names"
                accounts[line.record.file].leave(what, line.record.line, "which vectors are used")
        for vector, axes in zip(self.vectors, self._horizons()):
            covariance = self._covariance(vector, axes)
            sigma = np.sqrt(covariance.diagonal())
            self.sights.correlations.append(covariance / np.outer(sigma, sigma))
            used = vector.number is None or not any(
                first <= vector.number <= last for _, first, last in ignored
            )
            for row, own in zip(vector.rows, sigma):
                row.update(sigma=own, symbol="" if used else FREE)

    def _horizons(self) -> np.ndarray:
        """East, north and up at each vector's start, or else at its end, or else amid the known points."""
        given = {
            name: [own[0].value, own[1].value, 0.0] for name, own in self.stations.given.items() if 0 in own
        }
        if not self.vectors or not given:
            return np.full((len(self.vectors), 3, 3), np.nan)
        middle = np.median(list(given.values()), axis=0)
        ends = (vector.ends for vector in self.vectors)
        places = np.array([given.get(start, given.get(end, middle)) for start, end in ends])
        geodetic = systems.to_geodetic(str(self.stations.crs), places / self.stations.units)
        return local_axes(geodetic[:, 0], geodetic[:, 1])

    def _covariance(self, vector: Vector, axes: np.ndarray) -> np.ndarray:
        line, weights = vector.line, vector.modes.vectors

        def along_horizon(pair: tuple[float, float] | np.ndarray) -> np.ndarray:
            if pair[0] == pair[1]:
                return pair[0] * np.eye(3)
            if not np.isfinite(axes).all():
                raise line.fault(
                    "weights for the vertical need a place on the grid.", "Give a point coordinates."
                )
            return axes.T @ np.diag([pair[0], pair[0], pair[1]]) @ axes

        if len(vector.weights) == 2:
            factor = along_horizon(weights.factor)
            covariance = factor @ _stated(vector) @ factor
        elif vector.weights or weights.default is None:
            raise line.fault("the vector has no weights.", "Give it G2 and G3, or set .GPS DEFAULT.")
        else:
            length = math.hypot(*vector.values)
            if math.isnan(length):
                length = self.sights.span(line, vector.ends, "a planned vector")
            covariance = along_horizon(
                (np.array(weights.default) + np.array(weights.default_ppm) * 1e-6 * length) ** 2
            )
        covariance = covariance + along_horizon(2 * np.array(weights.centring) ** 2)
        _check(line, covariance)
        return covariance


def _stated(vector: Vector) -> np.ndarray:
    diagonal, others = np.array(vector.weights)
    matrix = np.zeros((3, 3))
    matrix[_PAIRS[0], _PAIRS[1]] = matrix[_PAIRS[1], _PAIRS[0]] = others
    if vector.modes.covariances:
        matrix += np.diag(diagonal)
    else:
        matrix = (matrix + np.eye(3)) * np.outer(diagonal, diagonal) * (diagonal > 0).all()
    _check(vector.line, matrix)
    return matrix


def _check(line: Line, covariance: np.ndarray) -> None:
    sigma = np.sqrt(np.maximum(covariance.diagonal(), 0))
    correlation = covariance / np.outer(sigma, sigma)
    if not np.isfinite(correlation).all() or np.linalg.eigvalsh(correlation)[0] < _LEAST_EIGENVALUE:
        raise line.fault(
            "the vector's weights are not those of a covariance.", "Check G2, G3 and .GPS WEIGHT."
        )


def _three(line: Line, texts: list[str]) -> list[float]:
    if len(texts) != 3:
        raise line.fault(f"{line.code} needs 3 numbers, and has {len(texts)}.", "Correct the line.")
    return [line.record.number(text, f"a value of {line.code}") for text in texts]
