"""The records of a DNA measurement file. The first letter is the type, and a * after it switches one off."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...crs import from_geodetic
from ...crs.info import Definition
from ...network.kinds import Kind
from ...network.model import Observations
from ...tables.problems import quoted
from ...tables.records import ObservationRows, Record, take_each
from ...units import ARCSECOND, DEGREE, Unit
from ..gnss.frames import BASELINE, POSITION, Located
from ..gnss.records import Frame
from .clusters import Cluster, Earth, distinct_names, member_count, next_line, read_cluster
from .layout import ANGLES, LENGTHS, WITH_HEIGHTS, DnaFile, ScalarLine, is_ignored
from .plain import read_plain

HANDLED = sorted([*ANGLES, *LENGTHS, *"DGHXY"])
NOT_HANDLED = {
    "C": "chord distance",
    "E": "ellipsoid arc",
    "I": "astronomic latitude",
    "J": "astronomic longitude",
    "P": "geodetic latitude",
    "Q": "geodetic longitude",
    "R": "ellipsoidal height",
}
_STATION_COUNT = {"A": 3, "H": 1}  # the other types have two
_HORIZONTAL = "ABDK"  # heights would not change them


class Measurements:
    """Reads any number of files: what is plain by columns, and the rest here, a record at a time."""

    def __init__(self, earth: Earth, crs: Definition) -> None:
        self.earth, self.crs = earth, crs
        self.ids = list(earth.places)  # and after them the names that only measurements have
        self._numbered = 0  # measurements of the earlier files
        xyz = from_geodetic(earth.ellipsoid.geocentric_crs, np.array(list(earth.places.values())))
        self._starts = np.nan_to_num(xyz)

    def read(self, file: DnaFile) -> tuple[Observations, list[Frame]]:
        """Its observations, and the frame of each GNSS vector and position."""
        plain = read_plain(file, self.earth.places, file.progress)
        self.rows = ObservationRows(self.ids)
        self._blocks: list[tuple[int, np.ndarray]] = []  # first row, correlation
        self._frames: list[Frame] = []  # of each vector and position
        self._count = file.lines.numbers[-1] if file.lines.numbers else 0  # beyond the plain ones' numbers
        take_each(self._left_over(file, plain.taken), self._take)
        self.ids = list(self.rows.index)
        both = Observations.joined([plain.observations, self._observations()])
        order = np.argsort(both.line, kind="stable")
        frames, in_order = (
            [*plain.frames, *self._frames],
            np.argsort(both.line[both.component == 0], kind="stable"),
        )
        return self._renumbered(both.take(order)), [frames[index] for index in in_order.tolist()]

    def _left_over(self, file: DnaFile, taken: np.ndarray) -> Iterator[Record]:
        """Each run of lines by itself, so that no record goes on beyond a plain one."""
        for start, end in np.flatnonzero(np.diff(taken, prepend=True, append=True)).reshape(-1, 2):
            self._file, self._after_fault = file.only(file.lines.part(start, end)), False
            yield from self._file.records

    def _observations(self) -> Observations:
        if not self._blocks:
            return self.rows.observations()
        places = np.hstack([start + np.array(np.nonzero(block)) for start, block in self._blocks])
        coefficients = np.concatenate([block[block != 0] for _, block in self._blocks])
        size = len(self.rows)
        return self.rows.observations(sparse.csr_matrix((coefficients, tuple(places)), shape=(size, size)))

    def located(self, rows: Observations, frames: list[Frame], stated: Frame) -> Located:
        """The GNSS vectors and positions of what `read` gave."""
        firsts = np.flatnonzero(rows.component == 0)
        nouns = [POSITION if position else BASELINE for position in rows.geocentric[firsts].tolist()]
        station = rows.station[firsts]
        starts = self._starts[np.where(station < len(self._starts), station, 0)]
        vectors = rows.value[firsts[:, None] + np.arange(3)]
        return Located.of(rows.line[firsts], nouns, frames, vectors, starts, stated)

    def _renumbered(self, rows: Observations) -> Observations:
        """Measurements are counted through all files, and a set has the number of its first direction."""
        row = self._numbered + np.cumsum(np.diff(rows.row, prepend=0) != 0)
        self._numbered = row.max(initial=self._numbered)
        of_last_set = np.maximum.accumulate(np.where(rows.set == rows.row, row, 0))
        return replace(rows, row=row, set=np.where(rows.set > 0, of_last_set, 0))

    def _take(self, record: Record) -> None:
        letter = record.text[0].upper()
        if letter == " " and self._after_fault:  # the rest of a record whose fault has been named
            return
        self._after_fault = True  # until this one is read to its end
        if letter in ANGLES or letter in LENGTHS or letter == "H":
            self._single(record, letter)
        elif letter == "D":
            self._directions(record)
        elif letter in "GXY":
            self._add_cluster(record, read_cluster(self._file, record, self.earth))
        elif letter in NOT_HANDLED and is_ignored(record):
            self._file.account.leave(f"ignored record of type {letter} ({NOT_HANDLED[letter]})", record.line)
        else:
            meaning = f" ({NOT_HANDLED[letter]})" if letter in NOT_HANDLED else ""
            remedy = "Remove it, or put * after its letter" if meaning else "Remove or correct the line"
            raise record.fault(
                f"the measurement type {quoted(letter)}{meaning} is not handled.",
                f"{remedy}; the types handled are {', '.join(HANDLED)}.",
            )
        self._after_fault = False

    def _single(self, record: Record, letter: str) -> None:
        line, count = self._file.layout.scalar(record), _STATION_COUNT.get(letter, 2)
        names = distinct_names(record, line.names[:count])
        self._leave_unused(record, line, letter, line.names[count:])
        columns = self._next_row(record)
        if letter in WITH_HEIGHTS:
            columns["hi"] = record.number(line.hi, "the instrument height", 0.0)
            columns["ht"] = record.number(line.ht, "the target height", 0.0)
        if letter in ANGLES:
            columns.update(self._angle(record, line))
            if letter == "Z":  # counted up from the horizon
                columns["value"] = math.pi / 2 - columns["value"]
            back = names[1] if letter == "A" else ""
            self.rows.add(ANGLES[letter], names[0], names[-1], back, **columns)
            return
        value, columns["sigma"] = record.number(line.length, "the value"), _positive(record, line.sigma, "σ")
        if letter == "H":
            z = (value + self.crs.z_offset) / self.crs.info.z_to_metre
            self.rows.add(Kind.POSITION, *names, component=2, value=z, **columns)
        else:
            value = value if letter == "L" else _positive(record, line.length, "the distance")
            self.rows.add(LENGTHS[letter], *names, value=value, **columns)

    def _directions(self, first: Record) -> None:
        """The first line holds the reference object and the number of lines that follow."""
        line = self._file.layout.scalar(first)
        station, target = distinct_names(first, line.names[:2])
        number = self._count + 1
        self._leave_unused(first, line, "D", [])
        self.rows.add(
            Kind.DIRECTION, station, target, set=number, **self._angle(first, line), **self._next_row(first)
        )
        for _ in range(member_count(first, line.names[2])):
            record = next_line(self._file, first, "D ")
            line = self._file.layout.scalar(record)
            others = [name for name, known in zip(line.names, (station, target)) if name != known]
            self._leave_unused(record, line, "D", others)
            ends = distinct_names(record, [station, line.names[2]])
            columns = {**self._angle(record, line), **self._next_row(record)}
            columns["enabled"] &= not is_ignored(first)
            self.rows.add(Kind.DIRECTION, *ends, set=number, **columns)

    def _leave_unused(self, record: Record, line: ScalarLine, letter: str, names: list[str]) -> None:
        """What stands in a column that this type has no use for may have slipped out of its neighbour."""
        other_value = line.length if letter in ANGLES or letter == "D" else line.angle
        stray = "".join([*names, other_value, line.beyond])
        self._file.leave(
            record, f"text in a column that type {letter} does not have", stray, "that measurement"
        )
        if letter not in WITH_HEIGHTS:
            heights = (line.hi + line.ht).strip("0.")  # zeros say nothing
            may_change = "" if letter in _HORIZONTAL else "that measurement"
            self._file.leave(record, f"instrument or target height of type {letter}", heights, may_change)

    def _add_cluster(self, first: Record, cluster: Cluster) -> None:
        covariance, variances = cluster.covariance, np.diag(cluster.covariance)
        if not (variances > 0).all() or not (is_ignored(first) or np.linalg.eigvalsh(covariance)[0] > 0):
            raise first.fault(
                "the covariance matrix is not positive definite.", "Check its elements and columns."
            )
        sigma = np.sqrt(variances)
        correlation = np.triu(covariance / np.outer(sigma, sigma), 1)
        self._blocks.append((len(self.rows), correlation + correlation.T))
        positions = len(cluster.ends[0]) == 1
        kind = Kind.POSITION if positions else Kind.BASELINE
        for names, vector, sigmas in zip(cluster.ends, cluster.vectors, sigma.reshape(-1, 3)):
            columns = {"geocentric": positions, **self._next_row(first)}
            self._frames.append(cluster.frame)
            for axis in range(3):
                self.rows.add(kind, *names, component=axis, value=vector[axis], sigma=sigmas[axis], **columns)

    def _angle(self, record: Record, line: ScalarLine) -> dict[str, Any]:
        text, degrees = line.angle.strip(), self._file.layout.degrees(line.angle)
        if math.isnan(degrees):
            raise record.fault(
                f"the angle {quoted(text)} is not degrees, minutes and seconds.", "Correct it."
            )
        sigma = _positive(record, line.sigma, "σ") * ARCSECOND
        return {"value": degrees * DEGREE, "sigma": sigma, "unit": Unit.DEGREE}

    def _next_row(self, record: Record) -> dict[str, Any]:
        if record.text[1:2] not in " *":
            remedy = "Only * switches a measurement off, and names start in column 3."
            self._file.account.leave("mark after the type", record.line, "that measurement", remedy)
        self._count += 1
        origin = {"source": record.file, "line": record.line, "by_line": True}
        return {"row": self._count, "enabled": not is_ignored(record), **origin}


def _positive(record: Record, text: str, what: str) -> float:
    value = record.number(text, what)
    if value <= 0:
        raise record.fault(f"{what} is {text}.", "Give a positive one.")
    return value
