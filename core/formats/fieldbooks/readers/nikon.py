"""Nikon RAW V2.00, also written by Trimble and Spectra instruments: comma-separated records.

Comments (`CO`) hold the units, the order of coordinates and the zeros of the circles. `ST` begins a set-up
and states the backsight; a sighting holds its own target height. A `*` marks a record that was deleted or
overwritten. A Trimble M3 may write no `ST`, and notes its heights and circle settings in comments instead.
Source: Nikon DTM-330 and Trimble M3 manuals, "Nikon raw format".
"""

from __future__ import annotations

import math
import re

from ....options import ReadOptions
from ....tables.problems import quoted
from ....tables.records import Record, take_each
from ....tables.source import Source
from ....units import MM
from ..book import CORRECTION, NOT_STATED, UNKNOWN, Backsight, Computed, Correction, FieldBook, Sighting
from ..gsi.stations import settle_stations
from ..network import open_book
from ..repeats import turn
from ..rounds import OTHER_ANGLE
from .axes import check_axes
from .notation import ANY_FOOT, Notation, fields_of, meaning, zenith_of

SHOTS = ("SS", "CP", "SO", "F1", "F2")
POINTS = ("UP", "MP", "CC", "RE", "MC")  # uploaded, keyed in, calculated, resected, measured
LENGTHS = {
    **dict.fromkeys(("METRES", "METERS", "METRE", "METER"), "m"),
    **dict.fromkeys(("FEET", "FT"), ANY_FOOT),
    **dict.fromkeys(("FEETUS", "USFEET", "USFT", "FTUS", "USSURVEYFEET"), "us-ft"),
    **dict.fromkeys(("FEETINT", "INTFEET", "IFT", "FTINT", "FEETINTERNATIONAL", "INTERNATIONALFEET"), "ft"),
}
ANGLES = {
    **dict.fromkeys(("DDDMMSS", "DMS"), "packed"),
    **dict.fromkeys(("DEGREES", "DEGREE", "DEG"), "deg"),
    **dict.fromkeys(("GONS", "GON", "GRADS"), "gon"),
    **dict.fromkeys(("MILS", "MIL", "MIL6400", "MILS6400"), "mil"),
    **dict.fromkeys(("MIL6000", "MILS6000"), "mil6000"),
}
# Setting -> its words. A compass scale reads ±90° in both faces.
CHOICES = {
    "zero azimuth": {"NORTH": "north", "SOUTH": "south"},
    "zero va": {"ZENITH": "zenith", "HORIZON": "horizon", "HORIZONTAL": "horizon", "COMPASS": "compass"},
    "coord order": {"NEZ": "north", "XYZ": "north", "ENZ": "east", "YXZ": "east"},
}
_START = re.compile(r"(?im)^CO,(?:Nikon RAW|Dist Units:|Angle Units:)|^ST,[^,\n]+,,[^,\n]*,,[0-9.]+,[0-9.]+,")
_TITLE = "CO,Nikon RAW"
_RECORD = re.compile(r"\s*\*?[A-Z][A-Z0-9],")
_KIND = re.compile(r"\*?[A-Z][A-Z0-9]")
_TIME = re.compile(r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?")
_PRISM = re.compile(r"\bPrism: *([-+]?[0-9]{1,3}(?:\.[0-9]+)?)")
_HEIGHT = re.compile(r"TI .*\bih +(\S+)")
_NEW_CIRCLE = re.compile(r"TI .*\bHz +[0-9]")
_OFFSET = re.compile(r"\bO/S\b|^Input (?:HD|dSD)")


def recognises(source: Source) -> bool:
    return bool(_START.search(source.head))


def parse(source: Source, options: ReadOptions) -> FieldBook:
    book, records = open_book(source, options)
    title = next((at for at, record in enumerate(records) if record.text.startswith(_TITLE)), 0)
    for record in records[:title]:
        if not _RECORD.match(record.text):  # a terminal program's own words
            book.comment("text before the download", record.line, record.text)
    records = [one for at, one in enumerate(records) if at >= title or _RECORD.match(one.text)]
    take_each(records, _Job(book, Notation(book, options)).take)
    check_axes(book)
    settle_stations(book, {})
    return book


class _Job:
    def __init__(self, book: FieldBook, notation: Notation) -> None:
        self.book, self.notation = book, notation
        self.settings = {"zero azimuth": "north", "zero va": "zenith", "coord order": "north"}
        self.name = ""
        self.circle = ""  # what the header says that horizontal angles count from
        self.hi = self.ht = 0.0
        self.prism = NOT_STATED
        self.quick = False  # the next station is set up without known points
        self.resected = ""  # the latest station that was found by resection
        self.opening = False  # only F1 and F2 have followed the station record
        self.turned = math.nan  # what the circle was turned by after those

    def take(self, record: Record) -> None:
        kind, *cells = record.text.strip().split(",")
        if not _KIND.fullmatch(kind):
            raise record.fault(f"{quoted(record.text)} is not a Nikon record.", "Correct or remove the line.")
        if kind.startswith("*"):
            self.book.withdrawn(f"record {kind[1:]}", [record.line])
            if kind == "*ST":  # whatever sightings it leaves are not those of the station before
                self.book.begin("", record.line)
        elif kind == "CO":
            self._comment(record, ",".join(cells).strip())
        elif kind == "ST":
            self._station(record, cells)
        elif kind in SHOTS:
            self._shot(record, kind, cells)
        elif kind in POINTS:
            self._point(record, kind, cells)
        else:
            self.book.skip(f"record of type {kind}", record.line, *UNKNOWN)

    def _comment(self, record: Record, text: str) -> None:
        key, _, value = (part.strip() for part in text.partition(":"))
        key = key.lower()
        if key == "dist units":
            self.notation.lengths = meaning(record, value, "the unit of length", LENGTHS)
        elif key == "angle units":
            self.notation.angles = meaning(record, value, "the unit of angles", ANGLES)
        elif key == "ha raw data":
            self.circle = value.lower()
        elif key in CHOICES:
            self.settings[key] = meaning(record, value, f"the setting {quoted(key)}", CHOICES[key])
        elif key in ("scale", "scale factor", "sf") and re.fullmatch(r"[01]\.[0-9]+", value):
            self.book.scale = float(value)
            if self.book.scale != 1:
                self.book.skip(f"scale factor {value}", record.line, *CORRECTION)
        elif prism := _PRISM.search(text):
            # A prism that shortens the distance by 30 mm is keyed in as 30 on a Nikon, and as -30 on an M3.
            self.prism = Correction(held=-abs(float(prism[1])) * MM)
        elif height := _HEIGHT.match(text):
            hi = self.notation.length(record, height[1], "the instrument height")
            if hi != self.hi:
                self._set_anew(record)
            self.hi = hi
        elif _NEW_CIRCLE.match(text):
            self._set_anew(record)
        elif _OFFSET.search(text):
            may_change = "the shot stored with it, which is used as if measured"
            self.book.skip("offset measurement", record.line, may_change, "Keep such points out of loops.")
        elif "<JOB>" in text:
            name = text.partition("<JOB>")[0].strip()
            if self.name and name != self.name:
                self.book.another_job(name, record.line)
            self.name = name
        else:
            self.quick = self.quick or "Quick Station" in text
            self.book.comment("comment", record.line, text)

    def _set_anew(self, record: Record) -> None:
        """The circle or the instrument's height has changed without a station record."""
        if self.book.setups and self.book.setups[-1].sightings:
            self.book.begin(self.book.setups[-1].station, record.line)

    def _station(self, record: Record, cells: list[str]) -> None:
        name, _, target, _, hi, azimuth, circle = fields_of(self.book, record, "ST", cells, 5, 7)
        back = Backsight(record.line, target, self.notation.angle(record, circle, "the circle reading"))
        back.azimuth = self.notation.angle(record, azimuth, "the azimuth")
        expected = {"azimuth": back.azimuth, "ha zero to bs": 0.0}.get(self.circle, math.nan)
        if math.isnan(back.direction):
            back.direction = expected
        elif abs(turn(back.direction - expected)) > OTHER_ANGLE:
            text = (
                f"the circle reads {circle} on the backsight, though the header says {quoted(self.circle)}."
            )
            self.book.warn([record.line], f"{text} This line was followed.", "Check the orientation.")
        if self.quick and back.azimuth == 0 and any(one.station == target for one in self.book.setups):
            back.azimuth = math.nan  # the circle was only zeroed on the station before
        back.azimuth += math.pi if self.settings["zero azimuth"] == "south" else 0.0
        self.hi = self.notation.length(record, hi, "the instrument height", 0.0)
        self.book.begin(record.name(name, "the station"), record.line).backsight = back
        self.quick, self.opening, self.turned = False, True, math.nan

    def _shot(self, record: Record, kind: str, cells: list[str]) -> None:
        if kind in ("CP", "SO"):
            cells = cells[:1] + cells[2:]  # without the point's id, or the design point
        name, ht, slope, direction, vertical = fields_of(self.book, record, kind, cells[:5], 5, 5)
        rest = [cell.strip() for cell in cells[5:]]
        has_time = rest and _TIME.fullmatch(rest[0])
        if len(rest) > 1 and rest[0] and not has_time:
            raise record.fault(f"the time is {quoted(rest[0])}.", "Check the line for a comma too many.")
        code = ",".join(rest[1:] if has_time else rest).strip(",")
        self.ht = self.notation.length(record, ht, "the target height", self.ht)
        sighting = Sighting(record.line, name, hi=self.hi, ht=self.ht, code=code, prism=self.prism)
        sighting.slope = self.notation.length(record, slope, "the distance")
        sighting.direction = self.notation.angle(record, direction, "the horizontal angle")
        sighting.zenith = self._zenith(self.notation.angle(record, vertical, "the vertical angle"), kind)
        sighting.face = 2 if kind == "F2" and math.isnan(sighting.zenith) else 0
        setup = self.book.setups[-1] if self.book.setups else self.book.begin("", record.line)
        self.opening = self.opening and kind in ("F1", "F2")
        if self.opening and setup.backsight:
            self._orient(sighting, setup.station, setup.backsight)
        if not name and kind in ("SO", "F1", "F2"):
            self.book.skip("sighting that stored no point", record.line)
        elif kind == "CP" and {
            one.zenith > math.pi for one in setup.sightings[-2:] if one.target == name
        } == {False, True}:
            self.book.skip("mean of two faces computed by the instrument", record.line)
            self.book.describe(name, code)
        else:
            record.name(name, "the target")
            self.book.sight(sighting)

    def _zenith(self, vertical: float, kind: str) -> float:
        zero = self.settings["zero va"]
        if zero != "compass":
            return zenith_of(vertical, zero)
        zenith = zenith_of(vertical, "horizon")
        return math.tau - zenith if kind == "F2" else zenith

    def _orient(self, sighting: Sighting, station: str, back: Backsight) -> None:
        """The sightings that set a station up are recorded before the circle is turned to the backsight."""
        on_backsight = sighting.target == back.target
        if on_backsight and math.isnan(self.turned):
            in_face_two = sighting.face == 2 or sighting.zenith > math.pi
            gap = turn(back.direction - sighting.direction - math.pi * in_face_two)
            self.turned = gap if abs(gap) > OTHER_ANGLE or sighting.direction == 0 else 0.0
        resecting = station == self.resected and sighting.target in self.book.coordinates
        if (on_backsight or resecting) and not math.isnan(self.turned):
            sighting.direction += self.turned

    def _point(self, record: Record, kind: str, cells: list[str]) -> None:
        name, _, *texts = fields_of(self.book, record, kind, cells[:5], 4, 5)
        first, second, up = (self.notation.length(record, text, "a coordinate") for text in texts)
        xyz = (first, second, up) if self.settings["coord order"] == "east" else (second, first, up)
        record.name(name, "the point")
        self.book.describe(name, ",".join(cells[5:]))
        if kind != "MC" or not self.book.result_of(name, Computed(xyz, line=record.line)):
            self.book.place(name, xyz, record.line)
        self.resected = name if kind == "RE" else self.resected
