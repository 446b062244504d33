"""The header and the columns of DynAdjust's DNA files, versions 1.00, 3.00 and 3.01.

A line is cut at fixed columns, all of it, so that the reader sees what stands in a column that it does not
use. DynAdjust counts columns in bytes, and an editor in letters. Where the two differ, as in TAUPŌ, the count
is taken that cuts through fewer words.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from operator import itemgetter
from typing import Callable, NamedTuple

import numpy as np

from ...angles import parse_all_dms, parse_dms
from ...network.kinds import Kind
from ...progress import Progress
from ...tables.problems import quoted
from ...tables.records import Account, Lines, Record
from .frames import Frame, frame_of

ANGLES = {"A": Kind.ANGLE, "B": Kind.GEODETIC_AZIMUTH, "K": Kind.AZIMUTH, "V": Kind.ZENITH, "Z": Kind.ZENITH}
LENGTHS = {"L": Kind.DH, "M": Kind.ARC, "S": Kind.SLOPE}
WITH_HEIGHTS = "SVZ"  # DynAdjust reads instrument and target heights for these alone

MARK = "!#=DNA"
_HEADER = (len(MARK), 6, 3, 14, 14, 14)  # mark, version, type, date of writing, frame, epoch; then a count
_DEGREES, _ANGLE = 4, 14  # widths

_DESCRIPTION = 129  # columns: a blank, and up to 128 characters


class StationLine(NamedTuple):
    name: str
    constraints: str  # not stripped: each letter's place counts
    type: str
    coordinates: list[str]
    zone: str
    description: str


class ScalarLine(NamedTuple):
    names: list[str]
    length: str
    angle: str  # not stripped: degrees, minutes and seconds may touch
    sigma: str
    hi: str
    ht: str
    beyond: str  # between ht and the date and database ids, where nothing belongs


class VectorHead(NamedTuple):
    names: list[str]
    scalars: list[str]  # of the variances: all, north, east, up
    frame: str
    epoch: str


class VectorLine(NamedTuple):
    before: str  # the columns of the names, which stay blank
    component: str
    covariances: list[str]


@dataclass(frozen=True)
class Layout:
    """The widths that differ between versions. The columns follow each other without a gap."""

    name: int
    coordinate: int
    minutes: int
    beyond: int
    component: int  # of a GNSS vector
    covariance: int
    scalars: tuple[int, int, int, int]
    frame: int  # and the epoch

    @property
    def scalar_widths(self) -> tuple[int, ...]:
        return 2, *[self.name] * 3, 14, _ANGLE, 9, 7, 7, self.beyond

    @property
    def head_widths(self) -> tuple[int, ...]:
        return 2, *[self.name] * 3, *self.scalars, self.frame, self.frame

    @property
    def vector_widths(self) -> tuple[int, ...]:
        return 2 + 3 * self.name, self.component, *[self.covariance] * 3

    def station(self, record: Record) -> StationLine:
        fields = _cut(record.text, self.name, 4, 3, *[self.coordinate] * 3, 3, _DESCRIPTION)
        name, _, kind, first, second, third, zone, description = map(str.strip, fields)
        return StationLine(name, fields[1], kind, [first, second, third], zone, description)

    def scalar(self, record: Record) -> ScalarLine:
        fields = _cut(record.text, *self.scalar_widths)
        return ScalarLine(_stripped(fields[1:4]), fields[4].strip(), fields[5], *_stripped(fields[6:]))

    def vector_head(self, record: Record) -> VectorHead:
        fields = _stripped(_cut(record.text, *self.head_widths))
        return VectorHead(fields[1:4], fields[4:8], *fields[8:])

    def vector(self, record: Record) -> VectorLine:
        fields = _stripped(_cut(record.text, *self.vector_widths))
        return VectorLine(fields[0], fields[1], fields[2:])

    def degrees(self, angle: str) -> float:
        """NaN unless the field holds degrees, minutes and seconds, which may touch, of at most a circle."""
        degrees = parse_dms(angle)
        if math.isnan(degrees):
            degrees = parse_dms(self._apart(angle))
        return degrees if abs(degrees) <= 360 else math.nan

    def all_degrees(self, angles: Sequence[str]) -> np.ndarray:
        degrees = parse_all_dms(angles)
        touching = np.flatnonzero(np.isnan(degrees))
        degrees[touching] = parse_all_dms([self._apart(angles[index]) for index in touching.tolist()])
        return np.where(np.abs(degrees) <= 360, degrees, np.nan)

    def _apart(self, angle: str) -> str:
        seconds = _DEGREES + self.minutes
        return f"{angle[:_DEGREES]} {angle[_DEGREES:seconds]} {angle[seconds:]}"


LAYOUTS = {
    "1.00": Layout(10, 14, 4, 0, 14, 11, (14, 11, 11, 11), 10),
    "3.00": Layout(20, 14, 2, 5, 14, 14, (7, 7, 7, 7), 14),
    "3.01": Layout(20, 20, 2, 9, 20, 20, (10, 10, 10, 10), 20),
}


@dataclass(frozen=True)
class DnaFile:
    name: str
    layout: Layout
    frame: Frame  # the header's
    lines: Lines  # without the header and comments
    records: Iterator[Record]  # those of them that are yet to be read
    account: Account
    progress: Progress

    @classmethod
    def of(cls, lines: Lines, progress: Progress) -> DnaFile:
        """A file without a header is of version 1.00."""
        lines = lines.where([text[0] != "*" for text in lines.texts])
        file = cls(
            lines.file, LAYOUTS["1.00"], Frame("", None), lines, iter(()), Account(lines.file), progress
        )
        first = next(lines.records(progress), None)
        if first is None or not is_header(first.text):
            return file.only(lines)
        _, version, _, _, frame, epoch = _stripped(_cut(first.text, *_HEADER))
        if version not in LAYOUTS:
            raise first.fault(
                f"DNA version {quoted(version)} is not read.", f"Use one of {', '.join(LAYOUTS)}."
            )
        file = replace(file, layout=LAYOUTS[version], frame=frame_of(first, frame, epoch, file.frame))
        return file.only(lines.part(1))

    def only(self, lines: Lines) -> DnaFile:
        return replace(self, lines=lines, records=lines.records(self.progress))

    def leave(self, record: Record, what: str, text: str, may_change: str = "") -> None:
        """Enter a field in the account, if it holds anything."""
        if text.strip():
            self.account.leave(
                what, record.line, may_change, "Check the line's columns." if may_change else ""
            )


def is_header(text: str) -> bool:
    return text[: len(MARK)].upper() == MARK


def stated_type(text: str) -> str:
    """'stn', 'msr', 'geo' or 'ren' from a header; empty without one."""
    return _cut(text, *_HEADER[:3])[2].lower() if is_header(text) else ""


def is_ignored(record: Record) -> bool:
    return record.text[1:2] == "*"


def _cut(text: str, *widths: int) -> Sequence[str]:
    edges, slices = _columns(widths)
    if not text.isascii():
        in_bytes = text.encode().decode("latin-1")  # a letter for each byte
        if _words_cut(in_bytes, edges) <= _words_cut(text, edges):
            return [field.encode("latin-1").decode(errors="replace") for field in slices(in_bytes)]
    return slices(text)


@cache
def _columns(widths: tuple[int, ...]) -> tuple[list[int], Callable[[str], Sequence[str]]]:
    """Their edges, and what cuts a line there."""
    edges = list(itertools.accumulate(widths, initial=0))
    return edges, itemgetter(*map(slice, edges, edges[1:]))


def _words_cut(text: str, edges: Sequence[int]) -> int:
    return sum(edge < len(text) and " " not in text[edge - 1 : edge + 1] for edge in edges[1:])


def _stripped(fields: Sequence[str]) -> list[str]:
    return list(map(str.strip, fields))
