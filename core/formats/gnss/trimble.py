"""Trimble's data exchange format (.asc), as Business Center and Geomatics Office write it.

Sections in brackets hold `Key=value` lines. `[General]` declares the units, the separator of the fields and
the sign for a missing one. Every record starts with its version and a database id.

    Station=2:id:name:latitude:longitude:height:north:east:elevation:fixed:fixed:fixed:code:description
    LLCoord=1:id:name:latitude:longitude:height:elevation:quality:quality:quality:enabled:datum
    Vector=1:id:from:to:dX:dY:dZ:XX:XY:XZ:YY:YZ:ZZ:antenna:antenna:origin:ratio:rms:variance:
             date:time:date:time:enabled:mode:mode:solution:frequency
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence
from itertools import compress, repeat, zip_longest

import numpy as np

from ...crs.epochs import YEARS, decimal_year
from ...errors import TrigpointError
from ...notes import Note, Weight
from ...options import ReadOptions
from ...tables.problems import quoted
from ...tables.records import (
    Account,
    Record,
    as_numbers,
    faults_among,
    faults_of,
    note_on,
    raise_by_line,
    read_records,
)
from ...tables.source import Source
from ...units import DEGREE, FOOT, US_FOOT
from .frames import crs_named
from .records import (
    NO_GRID,
    Frame,
    Gnss,
    Mark,
    Solution,
    are_surely_positive,
    checked_covariance,
    checked_geodetic,
    checked_vector,
    unfixed_note,
)

_START = re.compile(r"^\[General\]\s*$", re.MULTILINE | re.IGNORECASE)
_OWN_KEYS = re.compile(r"^(?:GPSVectors|ProjCoordinateSystem|MissingValue|Vector)=", re.MULTILINE)
_UNITS = {
    **dict.fromkeys(("meters", "metres", "meter", "metre", "m"), 1.0),
    **dict.fromkeys(("ussurveyfeet", "ussurveyfoot", "surveyfeet", "usfeet", "sft"), US_FOOT),
    **dict.fromkeys(("internationalfeet", "internationalfoot", "feet", "foot", "ift", "ft"), FOOT),
}
_LENGTH_KEYS = ("coordinateunits", "elevationheightunits", "distanceunits")
_FIELD_COUNTS = {"station": 14, "llcoord": 12}
_VECTOR_FIELDS = 28
_VECTORS_IN_A_BATCH = 4096  # so that a run can be cancelled; some 20 ms
_SYMMETRIC = [[0, 1, 2], [1, 3, 4], [2, 4, 5]]  # XX, XY, XZ, YY, YZ and ZZ in their matrix
_CONTROL = "C"  # of the qualities of keyed-in coordinates; the others are survey, mapping and unknown


def recognises(source: Source) -> bool:
    return bool(_START.search(source.head) and _OWN_KEYS.search(source.head))


def parse_gnss(sources: Sequence[Source], options: ReadOptions) -> list[Gnss]:
    return [_Exchange(source, options).gnss for source in sources]


class _Exchange:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        records, warnings = read_records(source, options)
        self.gnss = gnss = Gnss(source.name, elevations=False, warnings=list(warnings))
        self.account, self.section = Account(source.name), ""
        self.general: dict[str, str] = {}
        self.units = dict.fromkeys(_LENGTH_KEYS, 1.0)
        self.control: dict[str, Mark] = {}
        self.unfixed: list[Solution] = []
        self.faults: list[tuple[int, Note]] = []
        self._waiting: dict[Record, list[str]] = {}  # vectors with their cells, to be read by columns
        faults = [(record.line, fault) for record, fault in faults_of(records, self._take)]
        self._read_vectors()
        raise_by_line([*faults, *self.faults])
        if not gnss.solutions:
            remedy = "Process the baselines, and export them too."
            raise TrigpointError(note_on(gnss.name, [], "it holds no GNSS vectors.", remedy, Weight.SERIOUS))
        self._finish()

    def _finish(self) -> None:
        gnss = self.gnss
        system, zone = (self.general.get(f"projcoordinate{key}", "") for key in ("system", "zone"))
        gnss.system = f"{system} {zone}"
        name = next((word for word in map(str.strip, system.split("/")) if word and crs_named(word)), "")
        epoch = gnss.solutions[0].frame.epoch
        if name:
            gnss.solutions = [one._replace(frame=Frame(name, one.frame.epoch)) for one in gnss.solutions]
        marks = {point: mark._replace(stated=not self.control) for point, mark in gnss.marks.items()}
        gnss.marks = {
            point: mark._replace(frame=Frame(name, epoch))
            for point, mark in {**marks, **self.control}.items()
        }
        if not self._is_mark_to_mark():
            text = (
                "its vectors are not from mark to mark, so the antenna heights were applied as vertical ones."
            )
            remedy = "Unless they reach the phase centres, export the vectors from mark to mark."
            gnss.warnings.append(note_on(gnss.name, [], text, remedy))
        if self.units["distanceunits"] != 1:
            text = "its vectors were taken in feet, and their covariances in square feet."
            gnss.warnings.append(note_on(gnss.name, [], text, "To be sure of both, export them in metres."))
        gnss.warnings += [*unfixed_note(gnss.name, self.unfixed), *self.account.notes()]

    def _is_mark_to_mark(self) -> bool:
        return self.general.get("gpsvectors", "MarkToMark").lower() == "marktomark"

    def _take(self, record: Record) -> None:
        text = record.text.strip()
        if text.startswith("[") and text.endswith("]"):
            self.section = text[1:-1].strip().lower()
            return
        key, equals, value = text.partition("=")
        key = key.strip().lower()
        if text.startswith((";", "#", "//")):
            self.account.leave("comment", record.line)
        elif not equals:
            raise record.fault(f"{quoted(text)} is no record of this format.", "Correct or remove the line.")
        elif self.section == "general":
            self._setting(record, key, value.strip())
        elif key == "vector":
            self._vector(record, self._cells(value))
        elif key in _FIELD_COUNTS:
            cells = self._cells(value)
            getattr(self, f"_{key}")(record, self._fields(cells + [""] * (_FIELD_COUNTS[key] - len(cells))))
        elif key == "gridcoord":
            remedy = "If they are control, give them in a table of points."
            self.account.leave("keyed-in grid coordinates", record.line, "where the work lies", remedy)
        else:
            what, remedy = f"record of type {quoted(key)}", "If it is needed, export it as JobXML."
            self.account.leave(what, record.line, "the points that it measures", remedy)

    def _setting(self, record: Record, key: str, value: str) -> None:
        self._read_vectors()  # as they were declared
        if key == "separator":
            value = record.text.partition("=")[2].strip(" ") or "\t"  # a tab is lost with the line's end
        self.general[key] = value
        if key in _LENGTH_KEYS:
            size = _UNITS.get(re.sub("[^a-z]", "", value.lower()))
            if size is None:
                raise record.fault(f"the unit {quoted(value)} is not known.", "Export the file in metres.")
            self.units[key] = size

    def _cells(self, text: str) -> list[str]:
        return text.split(self.general.get("separator", ":"))

    def _fields(self, cells: Sequence[str]) -> list[str]:
        """Of a line or a column. Missing ones are empty, as are those that an earlier version lacks."""
        missing, fields = self.general.get("missingvalue", "?"), list(map(str.strip, cells))
        return ["" if field == missing else field for field in fields] if missing in fields else fields

    def _length(self, record: Record, text: str, what: str, key: str, default: float | None = None) -> float:
        return record.number(text, what, default) * self.units[key]

    def _place(self, record: Record, latitude: str, longitude: str, height: float) -> np.ndarray:
        angles = []
        for text, what, letters in ((longitude, "the longitude", "EW"), (latitude, "the latitude", "NS")):
            sign = -1 if text.upper().endswith(letters[1]) else 1
            angles.append(sign * record.number(text.upper().rstrip(letters), what) * DEGREE)
        return checked_geodetic(record, angles[0], angles[1], height)

    def _station(self, record: Record, fields: list[str]) -> None:
        name = record.name(fields[2], "the station")
        if code := fields[12] or fields[13]:
            self.gnss.codes.setdefault(name, code)
        if "1" in fields[9:12]:
            remedy = "To hold it, make it control."
            self.account.leave("mark of a station as fixed", record.line, "where the work lies", remedy)
        north, east = (
            self._length(record, one, "a coordinate", "coordinateunits", math.nan) for one in fields[6:8]
        )
        height, elevation = (
            self._length(record, fields[at], "a height", "elevationheightunits", math.nan) for at in (5, 8)
        )
        if not (fields[3] and fields[4]) or (math.isnan(height) and math.isnan(elevation)):
            self.account.leave("station without latitude, longitude and height", record.line)
        elif name in self.gnss.marks:
            self.account.leave(f"station {name} again", record.line, "where the work lies", "Keep one.")
        elif math.isnan(height):
            remedy = "Give the point as control, with its height."
            self.account.leave("station without an ellipsoidal height", record.line, "all heights", remedy)
        else:
            xyz = self._place(record, fields[3], fields[4], height)
            self.gnss.marks[name] = Mark(record.line, xyz, (east, north, elevation))

    def _llcoord(self, record: Record, fields: list[str]) -> None:
        """Receivers' own rough positions stand here too. Only those of control quality count."""
        name = record.name(fields[2], "the point")
        if _CONTROL not in fields[7:10] or fields[10] == "D":
            self.account.leave("keyed-in coordinates that are not control", record.line)
        elif fields[7] == _CONTROL and all(fields[3:6]) and fields[11] != "L":
            height = self._length(record, fields[5], "the height", "elevationheightunits")
            xyz = self._place(record, fields[3], fields[4], height)
            self.control[name] = Mark(record.line, xyz, stated=True)
        else:
            what, remedy = "control that is partial or on a local datum", "Give it in a table of points."
            self.account.leave(what, record.line, "where the work lies", remedy)

    def _vector(self, record: Record, cells: list[str]) -> None:
        if "".join(cells[_VECTOR_FIELDS:]).strip():
            self.account.leave("further field of a vector", record.line, "that vector", "Check the line.")
        self._waiting[record] = cells[:_VECTOR_FIELDS]
        if len(self._waiting) == _VECTORS_IN_A_BATCH:
            self._read_vectors()

    def _read_vectors(self) -> None:
        """A line's faults are sought in the order of its fields."""
        records, cells, self._waiting = (
            list(self._waiting),
            list(zip_longest(*self._waiting.values(), fillvalue="")),
            {},
        )
        if not records:
            return
        cells += [("",) * len(records)] * (_VECTOR_FIELDS - len(cells))
        station, target, date, status, quality = (self._fields(cells[at]) for at in (2, 3, 19, 23, 26))
        for names in (station, target):
            unnamed = np.array(names, dtype=object) == ""
            self.faults += faults_among(unnamed, lambda at: records[at].name("", "an end of the vector"))
        xyz = self._numbers(records, cells[4:7], "a component") * self.units["distanceunits"]
        covariances = self._covariances(records, cells[7:13])
        heights = np.zeros((len(records), 2))
        if not self._is_mark_to_mark():
            heights = self._numbers(records, cells[13:15], "an antenna height")
        hi, ht = (heights * self.units["elevationheightunits"]).T.tolist()
        frames: dict[str, Frame] = {}  # by date

        def check(at: int) -> None:
            if status[at] not in ("", "E", "D"):
                raise records[at].fault(
                    f"the status is {quoted(status[at])}, not E or D.", "Check the line's fields."
                )
            checked_vector(records[at], station[at], target[at], xyz[at])
            if date[at] not in frames:
                frames[date[at]] = Frame("", _epoch(records[at], date[at]))

        self.faults += faults_among(np.ones(len(records), dtype=bool), check)
        if self.faults:
            return
        lines, enabled = [record.line for record in records], [word != "D" for word in status]
        columns = (
            lines,
            station,
            target,
            xyz,
            covariances,
            hi,
            ht,
            map(frames.__getitem__, date),
            repeat(NO_GRID),
            enabled,
        )
        solutions = list(map(Solution._make, zip(*columns)))
        self.gnss.solutions += solutions
        unfixed = {word for word in set(quality) if word and not re.search("fix", word, re.IGNORECASE)}
        self.unfixed += [one for one, word in zip(solutions, quality) if word in unfixed and one.enabled]

    def _numbers(self, records: list[Record], cells: Sequence[Sequence[str]], what: str) -> np.ndarray:
        """A row for each record, from these columns."""
        texts = list(map(self._fields, cells))
        values = np.column_stack(list(map(as_numbers, texts)))
        unread = np.isnan(values).any(axis=1)
        self.faults += faults_among(unread, lambda at: [records[at].number(own[at], what) for own in texts])
        return values

    def _covariances(self, records: list[Record], cells: Sequence[Sequence[str]]) -> list[np.ndarray | None]:
        """None where the file states none."""
        stated = list(map(any, zip(*map(self._fields, cells))))
        own = list(compress(records, stated))
        terms = self._numbers(own, [list(compress(column, stated)) for column in cells], "a covariance")
        matrices = terms[:, _SYMMETRIC] * self.units["distanceunits"] ** 2
        sigma = np.sqrt(np.einsum("nii->ni", matrices))
        sound = (sigma > 0).all(axis=1) & are_surely_positive(
            matrices / sigma[:, :, None] / sigma[:, None, :]
        )
        self.faults += faults_among(~sound, lambda at: checked_covariance(own[at], matrices[at]))
        remaining = iter(matrices)
        return [next(remaining) if has_one else None for has_one in stated]


def _epoch(record: Record, date: str) -> float | None:
    if not date:
        return None
    try:
        year = decimal_year(datetime.datetime.strptime(date, "%d %m %Y"))
    except ValueError:
        year = math.nan
    if not YEARS[0] <= year <= YEARS[1]:
        raise record.fault(f"the date is {quoted(date)}.", "Write it as day, month and year: 16 12 2019.")
    return year
