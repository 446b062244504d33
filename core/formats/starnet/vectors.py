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
_NO_COVARIANCE = ("the vector's weights are not those of a covariance.", "Check G2, G3 and .GPS WEIGHT.")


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
        hi, ht = replace(modes, unit=1.0, multiplier=1.0).heights(line, heights) if heights else (0.0, 0.0)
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
        if not self.vectors:
            return
        sigmas, self.sights.correlations = _parted(self._covariances())
        for vector, sigma in zip(self.vectors, sigmas.tolist()):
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
        if not given:
            return np.full((len(self.vectors), 3, 3), np.nan)
        middle = np.median(list(given.values()), axis=0)
        ends = (vector.ends for vector in self.vectors)
        places = np.array([given.get(start, given.get(end, middle)) for start, end in ends])
        geodetic = systems.to_geodetic(str(self.stations.crs), places / self.stations.units)
        return local_axes(geodetic[:, 0], geodetic[:, 1])

    def _covariances(self) -> np.ndarray:
        """(n, 3, 3). The first vector that has a fault is refused."""
        vectors, axes = self.vectors, self._horizons()
        weights = [vector.modes.vectors for vector in vectors]
        faults: list[tuple[int, str, str]] = []

        def refuse(which: np.ndarray, cause: str, remedy: str) -> None:
            faults.extend((first, cause, remedy) for first in np.flatnonzero(which)[:1])

        def along_horizon(pairs: np.ndarray, wanted: np.ndarray | bool) -> np.ndarray:
            alike = pairs[:, 0] == pairs[:, 1]
            unplaced = wanted & ~alike & ~np.isfinite(axes).all(axis=(1, 2))
            refuse(
                unplaced, "weights for the vertical need a place on the grid.", "Give a point coordinates."
            )
            turned = (axes.swapaxes(1, 2) * pairs[:, None, [0, 0, 1]]) @ axes
            return np.where(alike[:, None, None], pairs[:, 0, None, None] * np.eye(3), turned)

        weighted = np.array([len(vector.weights) == 2 for vector in vectors])
        by_default = np.array([not one.weights and one.modes.vectors.default is not None for one in vectors])
        factor, stated = along_horizon(np.array([one.factor for one in weights]), weighted), _stated(vectors)
        refuse(weighted & ~_are_covariances(stated), *_NO_COVARIANCE)
        refuse(
            ~weighted & ~by_default, "the vector has no weights.", "Give it G2 and G3, or set .GPS DEFAULT."
        )
        sigmas = np.zeros((len(vectors), 2))
        for index in np.flatnonzero(by_default):
            sigmas[index] = self._default_sigmas(vectors[index])
        defaults = along_horizon(sigmas**2, by_default)
        covariances = np.where(weighted[:, None, None], factor @ stated @ factor, defaults)
        covariances += along_horizon(2 * np.array([one.centring for one in weights]) ** 2, True)
        refuse(~_are_covariances(covariances), *_NO_COVARIANCE)
        if faults:
            index, cause, remedy = min(faults, key=lambda fault: fault[0])
            raise vectors[index].line.fault(cause, remedy)
        return covariances

    def _default_sigmas(self, vector: Vector) -> np.ndarray:
        """Horizontal and vertical."""
        weights, length = vector.modes.vectors, math.hypot(*vector.values)
        if math.isnan(length):
            length = self.sights.span(vector.line, vector.ends, "a planned vector")
        return np.array(weights.default) + np.array(weights.default_ppm) * 1e-6 * length


def _stated(vectors: list[Vector]) -> np.ndarray:
    """What G2 and G3 give; zeros where one is lacking."""
    numbers = np.array([one.weights if len(one.weights) == 2 else [[0.0] * 3] * 2 for one in vectors])
    diagonal, matrices = numbers[:, 0, :, None], np.zeros((len(vectors), 3, 3))
    matrices[:, _PAIRS[0], _PAIRS[1]] = matrices[:, _PAIRS[1], _PAIRS[0]] = numbers[:, 1]
    scale = diagonal * diagonal.swapaxes(1, 2) * (diagonal > 0).all(axis=1, keepdims=True)
    as_covariances = np.array([vector.modes.covariances for vector in vectors])[:, None, None]
    return np.where(as_covariances, matrices + diagonal * np.eye(3), (matrices + np.eye(3)) * scale)


def _parted(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their σ and their correlations."""
    sigmas = np.sqrt(np.maximum(np.einsum("nii->ni", covariances), 0))
    return sigmas, covariances / (sigmas[:, :, None] * sigmas[:, None, :])


def _are_covariances(matrices: np.ndarray) -> np.ndarray:
    correlations = _parted(matrices)[1]
    sound = np.isfinite(correlations).all(axis=(1, 2))
    sound[sound] = np.linalg.eigvalsh(correlations[sound])[:, 0] >= _LEAST_EIGENVALUE
    return sound


def _three(line: Line, texts: list[str]) -> list[float]:
    if len(texts) != 3:
        raise line.fault(f"{line.code} needs 3 numbers, and has {len(texts)}.", "Correct the line.")
    return [line.record.number(text, f"a value of {line.code}") for text in texts]
