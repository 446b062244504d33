"""Carlson and TDS RW5: comma-separated records whose fields start with a two-letter code.

The file is a log of the data collector. `MO` sets the units, `OC` the station, `LS` the heights and `BK` the
backsight, each until the next of its type; `DP` deletes a point. A field is taken out of its record when it
is used, so whatever is left goes into the account. Source: TDS Raw Data Record Specification, and the section
"File Format" of Carlson's SurvCE manual.
"""

from __future__ import annotations

import math
import re

from ....notes import Weight
from ....options import ReadOptions
from ....tables.problems import quoted
from ....tables.records import Record, take_each
from ....tables.source import Source
from ....units import FULL_CIRCLE, GON, LENGTH_UNITS, UNIT_SIZE, UNITS, Unit
from ..book import (
    MEASUREMENT,
    UNKNOWN,
    Backsight,
    Coordinates,
    Correction,
    FieldBook,
    Setup,
    Sighting,
)
from ..network import open_book, refusal
from . import rw5_gnss
from .rw5_programs import Repetition, Resection
from .survce import Comments

Fields = dict[str, str]

# Record type -> its face, where the type tells.
SHOTS = {"TR": 0, "SS": 0, "OB": 0, "RB": 0, "RF": 0, "BD": 1, "FD": 1, "BR": 2, "FR": 2}
LENGTH_UNIT_CODES = {"0": Unit.FOOT, "1": Unit.METRE, "2": Unit.US_FOOT}
# Field -> the circle reading is start + sense × value.
TURNED = {"AR": (0.0, 1), "AL": (0.0, -1), "DR": (math.pi, 1), "DL": (math.pi, -1)}
# Record type -> what it is, what it may change, and the remedy.
UNUSED = {
    "OF": (
        "off-centre reading",
        "the shot stored with it, which is used as if measured",
        "Keep such points out of loops.",
    ),
    "GO": ("offset from a GNSS point", *MEASUREMENT),
    "RE": ("remote elevation", *MEASUREMENT),
    "SU": ("sun shot", *MEASUREMENT),
    **dict.fromkeys(("BB", "BS", "BT"), ("staff reading", *MEASUREMENT)),
}
HARMLESS = {
    **dict.fromkeys(("AT", "FC"), "attribute"),
    **dict.fromkeys(("CF", "DE", "DL", "OE", "SD", "SL", "SR"), "design or setting-out figure"),
    "AP": "coordinates adjusted by the collector",
}
# Date, time, and whether the collector's own coordinates allow for the Earth's curvature.
HARMLESS_FIELDS = ("DT", "TM", "EC")
BACKSIGHT_SHOTS = ("BD", "BR", "RB")
_KIND = re.compile("[A-Z][A-Z0-9]{1,3}")
_START = re.compile(r"^(?:--)?(?:JB,NM|MO,AD)|^OC,OP", re.MULTILINE)


def recognises(source: Source) -> bool:
    return source.suffix == ".rw5" or bool(_START.search(source.head))


def parse(source: Source, options: ReadOptions) -> FieldBook:
    book, records = open_book(source, options)
    # Some exports hold the mode only as a comment.
    if not any(record.text.startswith("MO,") for record in records):
        records = [
            one._replace(text=one.text[2:]) if one.text.startswith("--MO,") else one for one in records
        ]
    job = _Job(book, records)
    if first_mode := next((record for record in records if record.text.startswith("MO,")), None):
        job.read_units(first_mode, _fields(first_mode))
    elif options.length_unit and options.angle_unit in ("gon", "packed", "dms"):
        job.set_units(LENGTH_UNITS[options.length_unit], options.angle_unit == "gon")
    else:
        raise refusal(
            book.name,
            "it has no mode record (MO), which holds its units.",
            "Set the length unit, and the angle unit to packed or gon.",
        )
    take_each(records, job.take)
    job.rover.finish()
    job.repetition.abandon()
    job.resection.settle()
    return book


class _Job:
    def __init__(self, book: FieldBook, records: list[Record]) -> None:
        self.book, self.rover = book, rw5_gnss.Rover(book, records)
        self.name = ""
        self.hi = self.ht = 0.0
        self.south = 0.0  # π where azimuths count from south
        self.by_azimuth = False  # the present set-up's directions are azimuths
        self.turned_from: Backsight | None = None  # the backsight before those
        self.repetition, self.resection = Repetition(book), Resection(book)
        self.design_point = self.last_stake = ""  # the names in the latest DE and SK
        self.comments = Comments(book)

    def set_units(self, length: Unit, gon: bool) -> None:
        self.book.length_unit, self.book.angle_unit = length, Unit.GON if gon else Unit.DEGREE
        self.book.sexagesimal, self.length_size = not gon, float(UNIT_SIZE[length])

    def read_units(self, record: Record, fields: Fields) -> None:
        length, angle, origin = fields.pop("UN", ""), fields.pop("AU", "0"), fields.pop("AD", "") or "0"
        if length not in LENGTH_UNIT_CODES or not {angle, origin} <= {"0", "1"}:
            raise record.fault("the units are not known.", "UN must be 0, 1 or 2, and AU and AD 0 or 1.")
        self.set_units(LENGTH_UNIT_CODES[length], angle == "1")
        self.south = math.pi if origin == "1" else 0.0

    def take(self, record: Record) -> None:
        if record.text.startswith("--GS,"):  # Carlson writes this record as a comment
            record = record._replace(text=record.text[2:])
        if record.text.startswith("--"):
            if not self.rover.comment(record):
                self.comments.take(record, record.text[2:], self._commented_length)
            return
        kind = record.text.partition(",")[0].strip()
        if kind not in SHOTS and not _KIND.fullmatch(kind):
            raise record.fault(f"{quoted(record.text)} is not an RW5 record.", "Correct or remove the line.")
        fields = _fields(record)
        if self._use(kind, record, fields):
            for code, value in fields.items():
                if value and code not in HARMLESS_FIELDS:
                    self.book.skip(f"field {code} of {kind}", record.line, *UNKNOWN)
        elif kind in (*rw5_gnss.SETTINGS, *rw5_gnss.LOCALISATION):
            self.rover.setting(kind, record, fields)
        elif kind in HARMLESS:
            self.design_point = fields.get("PN", "") if kind == "DE" else self.design_point
            self.book.skip(HARMLESS[kind], record.line)
        else:
            what, may_change, remedy = UNUSED.get(kind, (f"record of type {kind}", *UNKNOWN))
            self.book.skip(what, record.line, may_change, remedy)

    def _use(self, kind: str, record: Record, fields: Fields) -> bool:
        if kind in SHOTS:
            self._shot(record, fields, SHOTS[kind])
        elif kind in rw5_gnss.KINDS:
            self.rover.take(kind, record, fields, _note(record), self.ht)
        elif kind == "SK":
            self._stake(record, fields)
        elif kind == "RS":
            target = record.name(fields.pop("PN", ""), "the target")
            self.resection.add(self._sighting(record, fields, target, self._angle(record, fields, "CR")))
        elif kind in ("RD", "MD"):
            self._repeat(record, fields)
        elif kind == "MO":
            self.read_units(record, fields)
            self.comments.scale(record, fields.pop("SF", ""))
            if inches := record.number(fields.pop("EO", ""), "the EDM offset", 0.0):
                self.comments.prism = Correction(stated=inches * UNITS["inch"].size, line=record.line)
        elif kind == "JB":
            self._job(record, fields.pop("NM", ""))
        elif kind == "LS":
            self.hi = self._length(record, fields, "HI", self.hi)
            self.ht = self._length(record, fields, "HR", self.ht)
        elif kind in ("OC", "SP"):
            name = record.name(fields.pop("OP", "") or fields.pop("PN", ""), "the point")
            self.book.store(name, self._coordinates(record, fields), record.line)
            self.book.describe(name, _note(record))
            if kind == "OC":
                self.repetition.abandon()
                self.resection.settle(name)
                self._begin(name, record)
        elif kind == "BK":
            self._backsight(record, fields)
        elif kind == "DP":
            name = record.name(fields.pop("PN", ""), "the deleted point")
            self.rover.delete(name)
            self.book.delete_point(name, record.line)
        else:
            return False
        return True

    def _commented_length(self, record: Record, text: str, what: str) -> float:
        return self._length(record, {what: text}, what)

    def _job(self, record: Record, name: str) -> None:
        if self.name and name != self.name:
            self.book.another_job(name, record.line)
        self.name = name

    def _begin(self, station: str, record: Record) -> Setup:
        self.by_azimuth = False
        return self.book.begin(station, record.line)

    def _setup(self, record: Record, fields: Fields) -> Setup:
        present = self.book.setups[-1].station if self.book.setups else ""
        station = record.name(fields.pop("OP", present), "the station")
        return self.book.setups[-1] if station == present else self._begin(station, record)

    def _backsight(self, record: Record, fields: Fields) -> None:
        self.resection.settle(fields.get("OP", ""))
        self._setup(record, fields)
        circle, azimuth = (self._angle(record, fields, code) for code in ("BC", "BS"))
        target = fields.pop("BP", "")
        unnamed = target == "0" and target not in self.book.coordinates
        circle = 0.0 if math.isnan(circle) else circle
        self.book.set_backsight(
            Backsight(record.line, "" if unnamed else target, circle, azimuth + self.south)
        )
        self.by_azimuth = False

    def _shot(self, record: Record, fields: Fields, face: int) -> None:
        self.resection.settle(fields.get("OP", ""))
        setup = self._setup(record, fields)
        if fields.get("ZE", "").startswith("-"):  # a damaged line, whose other fields cannot be trusted
            self.book.skip("sighting with an impossible zenith angle or distance", record.line, *MEASUREMENT)
            fields.clear()
            return
        target = record.name(fields.pop("FP", "") or fields.pop("BP", ""), "the target")
        sighting = self._sighting(record, fields, target, self._direction(record, fields, setup))
        sighting.face = face if math.isnan(sighting.zenith) else 0
        for one in self.repetition.readings_of(sighting, self.book.setups[-1].backsight):
            self.book.sight(one)

    def _stake(self, record: Record, fields: Fields) -> None:
        """Older collectors give the shot the design point's name, though the stake stands beside that."""
        self.resection.settle(fields.get("OP", ""))
        name, setup = fields.get("FP", ""), self._setup(record, fields)
        if not name:
            self.book.skip("setting-out shot that stored no point", record.line)
            fields.clear()
            return
        again, self.last_stake = name == self.last_stake, name
        if again or name == self.design_point or self.book.placed_on.get(name, math.inf) < setup.line:
            fields["FP"] = f"{name}#{record.line}"
            text = f"the stake for {name} was kept apart from that point, as {fields['FP']}."
            self.book.warn([record.line], text, weight=Weight.REMARK, points=[fields["FP"]])
        self._shot(record, fields, 0)

    def _repeat(self, record: Record, fields: Fields) -> None:
        """A value follows the number of its set: `RD,FD 2:91.3020`."""
        for code in [code for code in fields if code in Repetition.CODES]:
            number, _, text = fields.pop(code).rpartition(":")
            value = (self._length if code == "SD" else self._angle)(record, {code: text}, code)
            self.repetition.add(number, code, record.line, value)

    def _sighting(self, record: Record, fields: Fields, target: str, direction: float) -> Sighting:
        zenith = self._angle(record, fields, "ZE")
        if math.isnan(zenith):
            zenith = (math.pi / 2 - self._angle(record, fields, "VA")) % FULL_CIRCLE
        slope, distance = self._length(record, fields, "SD"), self._length(record, fields, "HD")
        change = self._length(record, fields, "CE")
        if slope == 0 and math.isclose(zenith, math.pi / 2, abs_tol=1e-12):  # typed in for an angle-only shot
            zenith = math.nan
        ht = self._length(record, fields, "HR", self.ht)  # a repetition states its own
        sighting = Sighting(record.line, target, direction, zenith, slope, distance, change, self.hi, ht)
        sighting.code = _note(record)
        sighting.prism = self.comments.prism_for(record.text.startswith(BACKSIGHT_SHOTS))
        return sighting

    def _direction(self, record: Record, fields: Fields, setup: Setup) -> float:
        """Azimuths and bearings make a set of their own, whose circle points north."""
        absolute = "AZ" in fields or "BR" in fields
        if absolute and not self.by_azimuth:
            self.turned_from = setup.backsight
            self._begin(setup.station, record).backsight = Backsight(record.line, "", 0.0, 0.0, measured=True)
        elif self.by_azimuth and not absolute:
            self._begin(setup.station, record).backsight = self.turned_from
        self.by_azimuth = absolute
        if "AZ" in fields:
            return self._angle(record, fields, "AZ") + self.south
        if "BR" in fields:
            return self._bearing(record, fields.pop("BR"))
        code = next(filter(fields.__contains__, TURNED), "AR")
        start, sense = TURNED[code]
        return start + sense * self._angle(record, fields, code)

    def _bearing(self, record: Record, text: str) -> float:
        match = re.fullmatch("([NS])(.+)([EW])", text)
        if match is None:
            raise record.fault(f"the bearing is {quoted(text)}.", "Write it as N12.3456E.")
        angle = self._angle(record, {"BR": match[2]}, "BR")
        angle = angle if match[1] == "N" else math.pi - angle
        return angle if match[3] == "E" else -angle

    def _angle(self, record: Record, fields: Fields, code: str) -> float:
        if not (text := fields.pop(code, "").strip()):
            return math.nan
        value = record.number(text, code)
        return record.unpacked(value, code) if self.book.sexagesimal else value * GON

    def _length(self, record: Record, fields: Fields, code: str, default: float = math.nan) -> float:
        text = fields.pop(code, "").strip()
        return record.number(text, code) * self.length_size if text else default

    def _coordinates(self, record: Record, fields: Fields) -> Coordinates:
        east, north, up = (self._length(record, fields, code) for code in ("E", "N", "EL"))
        return east, north, up


def _note(record: Record) -> str:
    """The point's description."""
    return record.text.partition(",--")[2].strip()


def _fields(record: Record) -> Fields:
    """Code -> value. The note, which may hold commas, is cut off."""
    fields: Fields = {}
    for cell in map(str.strip, record.text.partition(",--")[0].split(",")[1:]):
        code, value = cell[:2], cell[2:]
        if cell[:1] in "NE" and not "A" <= cell[1:2] <= "Z":  # north and east have a code of one letter
            code, value = cell[:1], cell[1:]
        fields[f"{code} (again)" if code in fields else code] = value.lstrip()
    return fields
