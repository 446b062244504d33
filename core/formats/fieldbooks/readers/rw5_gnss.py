"""The GNSS records of an RW5 file, in Carlson's dialect and in TDS's.

Carlson's `BP` is the base, `GPS` the rover's antenna, the comment `--GS` its grid coordinates, and `G0` to
`G4` its vector and covariance, between the antennas. TDS has `EP`, `BL`, `CV`, `AH` and `GS`, between the
marks. Latitude and longitude are packed degrees, and ellipsoidal heights and vectors metres, in any job.

The records of one shot are gathered until the next begins. A shot without a vector gets the one from the base
to its position, which is what the rover measured; only without a base is it an observed position.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....errors import count_of
from ....notes import Weight
from ....tables.records import Record
from ....units import UNIT_SIZE
from ...gnss import records as gnss
from ...gnss.records import NO_GRID, SAME_MARK, Mark, Solution
from ..book import MEASUREMENT, Coordinates, FieldBook

Fields = dict[str, str]

KINDS = ("BP", "GPS", "GS", "G0", "G1", "G2", "G3", "G4", "EP", "BL", "CV", "AH")
LOCALISATION = ("HA", "VA", "CT", "RP")
SETTINGS = ("CS", "DG", "DT", "EE", "EQ", "ES", "GP", "GR", "PE", "PJ", "RX", "ST", "GT")
_STATISTICS = ("DC", "SV", "GM", "CL", "DH", "DV", "SG", "SR", "MA", "ME")  # fields that bear on no figure
_UNFIXED_METHODS = ("1", "2", "3")  # TDS's GM: autonomous, code differential, float
_SYSTEM = re.compile(r"--(?:User Defined|Projection):\s*(.*)")
_LOCALISED = re.compile(r"--(?:Localization File:\s*(?!None|\s|$)|Number of Localization Points Used)")
_PRECISION = re.compile(r"\b([HVNE])(?:RMS|SDV|SIG)(?: Avg)?:\s*([0-9]{1,4}\.[0-9]{1,9})")
_STATUS = re.compile(r"\bSTATUS:\s*([A-Za-z]+)")
_ROVER_OFFSET = re.compile(r"--Antenna Type:.*,L1(-?[0-9]\.[0-9]{1,9})m")
_AGREEING = 0.01  # m; an averaged position and its vector are rounded apart, and differ by less


class _Base(NamedTuple):
    given: str  # its name in the file
    name: str
    mark: np.ndarray
    heights: dict[str, float]  # above the mark: of the phase centre (APC) and the reference point (ARP)
    own: str  # which of the two its position is of


@dataclass
class _Shot:
    record: Record
    height: float  # of the rover's antenna, where the position and the vector hold it
    name: str = ""
    code: str = ""
    position: np.ndarray | None = None
    vector: np.ndarray | None = None
    base: str = ""
    ends: tuple[str, str] | None = None  # where on the antennas the vector starts and ends
    terms: dict[str, float] = field(default_factory=dict)  # of the covariance
    sigmas: dict[str, float] = field(default_factory=dict)  # horizontal, vertical, north, east
    grid: Coordinates = NO_GRID
    fixed: bool = True
    seen: set[str] = field(default_factory=set)  # the types of its records

    def takes(self, kind: str, name: str) -> bool:
        return kind not in self.seen and (not name or self.name in ("", name))


class Rover:
    def __init__(self, book: FieldBook, records: Sequence[Record]) -> None:
        self.book, self.gnss = book, book.gnss
        self._records = records
        self.base: _Base | None = None
        self.bases: dict[str, _Base] = {}
        self.shot: _Shot | None = None
        self.offset = math.nan  # of the rover's phase centre above its reference point
        self.unfixed: list[Solution] = []
        self.gaps: dict[int, float] = {}  # line -> by how much base and vector miss the rover's position

    @cached_property
    def shot_names(self) -> set[str]:
        shots = (re.match(r"(?:GPS,|SS,|TR,).*?(?:PN|FP)([^,]*)", record.text) for record in self._records)
        return {match[1].strip() for match in shots if match}

    def take(self, kind: str, record: Record, fields: Fields, code: str, rod: float) -> None:
        """`rod` is the height in the latest `LS`, which reaches the phase centre."""
        if kind == "BP":
            self._set_base(record, fields, code)
        elif kind == "AH":
            self._antenna(record, fields)
        elif kind == "G0":
            fields.clear()  # the time, and the base's id once more
        elif kind in ("GPS", "EP", "G1", "BL"):
            self._measured(kind, record, fields, code, rod if kind in ("GPS", "G1") else 0.0)
        elif self.shot is None or not self.shot.takes(kind, fields.get("PN", "")):
            self._alone(kind, record, fields, code)
        else:
            self._detail(self.shot, kind, record, fields, code)
        for name in _STATISTICS:
            fields.pop(name, None)

    def comment(self, record: Record) -> bool:
        """Whether it was used."""
        text = record.text
        if system := _SYSTEM.match(text):
            self.gnss.system = system[1]
        elif _LOCALISED.match(text):
            self.gnss.localised = True
        elif offset := _ROVER_OFFSET.match(text):
            self.offset = float(offset[1])
        elif self.shot and (_PRECISION.search(text) or _STATUS.search(text)):
            stated = {axis: float(size) * self._unit for axis, size in _PRECISION.findall(text)}
            self.shot.sigmas = {**stated, **self.shot.sigmas}  # an average comes before the last epoch's
            if status := _STATUS.search(text):
                self.shot.fixed = status[1].upper().startswith("FIX")
        else:
            return False
        return True

    def setting(self, kind: str, record: Record, fields: Fields) -> None:
        """TDS's way from latitude and longitude to the grid. The stored coordinates hold it."""
        if kind == "CS":
            self.gnss.system = " ".join(fields.get(name, "") for name in ("DN", "ZG", "ZN"))
        self.gnss.localised |= kind in LOCALISATION and any(fields.get(one) for one in ("PN", "TH", "LZ"))
        self.book.skip("setting of the receiver or of the collector's grid", record.line)

    def delete(self, name: str) -> None:
        self.close()
        own = self.gnss.solutions
        self.book.withdrawn(f"GNSS shot of {name}", (one.line for one in own if one.target == name))
        own[:] = [one for one in own if one.target != name]
        if all(one.station != name for one in own) and name not in self.bases:
            self.gnss.marks.pop(name, None)
            self.gnss.codes.pop(name, None)

    def finish(self) -> None:
        self.close()
        kept = {one.line for one in self.gnss.solutions}
        self.gnss.warnings += gnss.unfixed_note(
            self.book.name, [one for one in self.unfixed if one.line in kept]
        )
        if apart := [line for line, gap in self.gaps.items() if gap > _AGREEING]:
            text = (
                f"{len(apart):,} of {count_of(len(self.gaps), 'vector')} miss the rover's own position, "
                f"by up to {self.book.display.length(max(self.gaps.values()))}. The vectors were used."
            )
            self.book.warn(apart, text, "Check the base's position and its antenna height.")
        elif count := len(self.gaps):
            text = f"{count:,} of {count_of(count, 'vector')} lead from the base to the rover's own position."
            self.book.warn([], text, weight=Weight.REMARK)

    @property
    def _unit(self) -> float:
        return float(UNIT_SIZE[self.book.length_unit])

    def _position(self, record: Record, fields: Fields) -> np.ndarray:
        latitude, longitude = (
            record.unpacked(record.number(fields.pop(one, ""), one), one) for one in ("LA", "LN")
        )
        height = record.number(fields.pop("EL", "") or fields.pop("HT", ""), "the ellipsoidal height")
        return gnss.checked_geodetic(record, longitude, latitude, height)

    def _set_base(self, record: Record, fields: Fields, code: str) -> None:
        """A base is often called by its radio's id, which may be a point's name or an earlier base's too."""
        self.close()
        given = name = fields.pop("PN", "") or "base"
        ground, offset = (record.number(fields.pop(one, ""), one, 0.0) for one in ("AG", "PA"))
        heights, own = (
            {"ARP": ground, "APC": ground + offset},
            "ARP" if fields.pop("AT", "") == "ARP" else "APC",
        )
        mark = gnss.lowered(self._position(record, fields), heights[own])
        earlier = (one for one in self.bases.values() if one.given == given)
        same = next((one for one in earlier if math.dist(one.mark, mark) < SAME_MARK), None)
        is_id = fields.get("SR") == "ROVER" and given in self.shot_names
        known = self.gnss.marks.get(given)
        if same:
            name = same.name
        elif (known and math.dist(known.xyz, mark) > SAME_MARK) or (is_id and not known):
            name = f"{given}#{record.line}"
            text = f"the base {given} was kept apart from another point of that name, as {name}."
            self.book.warn([record.line], text, "If they are one mark, merge them.", points=[name])
        self.base = self.bases[name] = _Base(given, name, mark, heights, own)
        self.gnss.marks.setdefault(name, Mark(record.line, mark, stated=True))
        if math.dist(self.gnss.marks[name].xyz, mark) > 0:
            self.book.skip("position of a base that is placed already", record.line)
        if code:
            self.gnss.codes.setdefault(name, code)

    def _antenna(self, record: Record, fields: Fields) -> None:
        """TDS's height to the phase centre. The specification does not say whether its vectors hold it."""
        if record.number(fields.pop("RA", ""), "RA", 0.0):
            remedy = "Vectors were taken from mark to mark. Compare the heights with the collector's."
            self.book.skip("antenna height (AH)", record.line, "the heights", remedy)

    def _measured(self, kind: str, record: Record, fields: Fields, code: str, height: float) -> None:
        name, shot = fields.pop("PN", ""), self.shot
        if kind != "EP":
            record.name(name, "the point")
        if shot is None or kind == "GPS" or kind in shot.seen or (name and shot.name not in ("", name)):
            self.close()
            shot = self.shot = _Shot(record, height)
        shot.seen.add(kind)
        if kind == "BL":  # its other fields follow the description
            code, *after = re.split(",(?=(?:GM|CL|HP|VP)[-0-9.]*(?:,|$))", code)
            fields.update((cell[:2], cell[2:]) for cell in after)
        shot.name, shot.code = name or shot.name, shot.code or code
        shot.fixed &= fields.get("GM") not in _UNFIXED_METHODS
        for axis, names in (("H", ("RH", "HP")), ("V", ("RV", "VP"))):
            for one in (one for one in names if fields.get(one)):
                shot.sigmas[axis] = record.number(fields.pop(one), one)
        if kind in ("GPS", "EP"):
            shot.position = self._position(record, fields)
        else:
            shot.vector = np.array([record.number(fields.pop(one, ""), one) for one in ("DX", "DY", "DZ")])
            shot.base = fields.pop("BP", "")

    def _detail(self, shot: _Shot, kind: str, record: Record, fields: Fields, code: str) -> None:
        shot.seen.add(kind)
        if kind == "GS":
            shot.name, shot.code = fields.pop("PN", "") or shot.name, shot.code or code
            shot.grid = self._grid(record, fields)
        elif kind == "G4":
            start, end = ("ARP" if fields.pop(one, "") == "ARP" else "APC" for one in ("BV", "RV"))
            shot.ends = (start, end)
        else:
            names = {"G2": "VX VY VZ", "G3": "XY XZ YZ", "CV": "XX XY XZ YY YZ ZZ"}[kind].split()
            for one in names:
                shot.terms[one[1] * 2 if one[0] == "V" else one] = record.number(fields.pop(one, ""), one)
            if record.number(fields.get("SC", ""), "SC", 1.0) == 1:  # any other is named as not used
                fields.pop("SC", None)

    def _grid(self, record: Record, fields: Fields) -> Coordinates:
        east, north, up = (record.number(fields.pop(one, ""), one, math.nan) for one in ("E", "N", "EL"))
        return east * self._unit, north * self._unit, up * self._unit

    def _alone(self, kind: str, record: Record, fields: Fields, code: str) -> None:
        if kind != "GS":
            self.book.skip(f"record {kind} that belongs to no GNSS shot", record.line, *MEASUREMENT)
            fields.clear()
            return
        name, grid = record.name(fields.pop("PN", ""), "the point"), self._grid(record, fields)
        if self.base and self.base.given == name and math.isnan(self.gnss.marks[self.base.name].grid[0]):
            self.gnss.marks[self.base.name] = self.gnss.marks[self.base.name]._replace(grid=grid)
        else:
            self.book.place(name, grid, record.line)
            self.book.describe(name, code)

    def close(self) -> None:
        shot, self.shot = self.shot, None
        if shot is None or (shot.position is None and shot.vector is None):  # its record had a fault
            return
        base, record = self._base_of(shot), shot.record
        if not shot.name or (shot.position is None and base is None):
            self.book.skip("GNSS shot without a name, or without a base", record.line, *MEASUREMENT)
            return
        place = None if shot.position is None else gnss.lowered(shot.position, shot.height)
        if base is not None and base.name == shot.name:
            self.book.skip("position of the base itself", record.line)
            return
        if base is None:
            one = Solution(record.line, "", shot.name, np.array(shot.position), ht=shot.height)
            if shot.vector is not None:
                self.book.skip(
                    "vector from a base without a position",
                    record.line,
                    "how the points are tied",
                    "Add its BP record.",
                )
        else:
            one = self._vector(shot, base)
            end = gnss.lowered(gnss.lowered(base.mark, -one.hi) + one.xyz, one.ht)
            if shot.vector is not None and place is not None:
                self.gaps[record.line] = math.dist(end, place)
            place = end if place is None else place
        mark = Mark(record.line, gnss.checked_place(record, np.array(place)), shot.grid)
        one = one._replace(covariance=self._covariance(shot, mark.xyz), grid=shot.grid)
        self.gnss.solutions.append(one)
        self.gnss.marks.setdefault(shot.name, mark)
        if shot.code:
            self.gnss.codes.setdefault(shot.name, shot.code)
        if not shot.fixed:
            self.unfixed.append(one)

    def _base_of(self, shot: _Shot) -> _Base | None:
        """The latest one, unless the vector names an earlier. It may also give the latest's radio id."""
        if self.base is None or shot.base in ("", self.base.given):
            return self.base
        return self.bases.get(shot.base, self.base)

    def _vector(self, shot: _Shot, base: _Base) -> Solution:
        start, end = shot.ends or (base.own, "APC")
        hi, ht, record = base.heights[start], shot.height, shot.record
        if shot.vector is not None and end == "ARP":
            if math.isnan(self.offset):
                raise record.fault(
                    "the vector ends under the phase centre, by an unknown offset.",
                    "Add the comment Antenna Type.",
                )
            ht -= self.offset
        vector = shot.vector
        if vector is None and shot.position is not None:
            vector = shot.position - gnss.lowered(base.mark, -hi)
        vector = gnss.checked_vector(record, base.name, shot.name, np.array(vector))
        return Solution(record.line, base.name, shot.name, vector, hi=hi, ht=ht)

    def _covariance(self, shot: _Shot, place: np.ndarray) -> np.ndarray | None:
        if any(shot.terms.values()):
            terms = (shot.terms.get(one, 0.0) for one in ("XX", "XY", "XZ", "YY", "YZ", "ZZ"))
            if gnss.is_covariance(matrix := gnss.symmetric(*terms)):
                return matrix
            what = "covariance that is not positive definite"  # receivers do write such
            self.book.skip(what, shot.record.line, "that shot's weight", "Check the shot.")
        each_way = shot.sigmas.get("H", 0.0) / math.sqrt(2)
        sigmas = (shot.sigmas.get("E", each_way), shot.sigmas.get("N", each_way), shot.sigmas.get("V", 0.0))
        return gnss.local_covariance(place, *sigmas) if min(sigmas) > 0 else None
