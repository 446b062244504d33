"""Sokkia SDR2x and SDR33: fixed columns after a two-digit record type and a two-letter origin.

The header (00) sets the units, and the instrument record (01) the zero of the vertical circle. Station (02),
target height (03) and backsight (07) hold until the next of their type. Point names take 4 columns and
numbers 10 in SDR2x, and both take 16 in SDR33. The header does not always tell which, so the length of the
observations (09) decides. A description follows a record's last number.
Serial numbers and dates bear on no figure.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from ....options import ReadOptions
from ....tables.problems import quoted
from ....tables.records import Record, take_each
from ....tables.source import Source
from ....units import DEGREE, FULL_CIRCLE, GON, MM, UNIT_SIZE, Unit
from ..book import (
    CORRECTION,
    MEASUREMENT,
    NOT_STATED,
    NOWHERE,
    UNKNOWN,
    Backsight,
    Computed,
    Coordinates,
    Correction,
    FieldBook,
    Sighting,
)
from ..corrections import atmospheric_ppm
from ..network import open_book, refusal, which_foot
from .axes import check_axes

MIL = FULL_CIRCLE / 6400
RAW = ("F1", "F2", "MD")  # origins of an observation as the instrument read it
LONGEST_SHORT_RECORD = 60  # an observation with 4-digit point numbers
MOST_DEGREES = 400  # a zenith angle above this is in mils
ZENITHS_TRIED = 100  # to tell mils from degrees, which the first level sight does
VERTICAL_OPTION = 51  # the column of the instrument record that is 2 for angles from the horizon
DESCRIPTION_WIDTH = 16
HECTOPASCALS = {"1": 1.333224, "2": 33.86389, "3": 1.0}  # in the header's unit: mmHg, inHg or mbar
REFERENCE_TEMPERATURE = 15.0  # °C at which Sokkia's instruments need no correction
HOTTEST = 80  # °C, either way; beyond it the record is damaged
_FIELD_NAMES = [f"the field that ends in column {end}" for end in range(100)]
_MILLIMETRES = re.compile(r"[-+]?[0-9]{1,2}\.[0-9]*")
# Record type, or type and origin -> what it is, what it may change, and the remedy.
UNUSED = {
    "13F1": ("observation stored as a note", *MEASUREMENT),
    "13F2": ("observation stored as a note", *MEASUREMENT),
    "13OS": (
        "offset note",
        "the shot stored with it, which is used as if measured",
        "Check that the shot holds the offset.",
    ),
}
# Nikon states its settings in notes. The records are read as the format defines them.
_OTHER_ZERO = re.compile(r"Zero azimuth: *South", re.IGNORECASE)
# The instrument's note "P.C. mm Applied:-30.000", whose words are in the operator's language.
_PRISM_APPLIED = re.compile(r"13PC.*:\s*([-+]?[0-9]{1,3}\.[0-9]+)$")
# The header's last six digits: angles, lengths, pressure, temperature, order of coordinates, turn of angles.
_UNITS = re.compile(r"([1-4])([1-3])([0-9])([0-9])([12])([0-9])$")


def recognises(source: Source) -> bool:
    return source.suffix == ".sdr" or bool(re.search(r"^\S{0,5}00..SDR", source.head[:400], re.MULTILINE))


def parse(source: Source, options: ReadOptions) -> FieldBook:
    book, records = open_book(source, options)
    if not records or not records[0].text.startswith("00"):
        cause = "it does not start with an SDR header (00NM…), which holds its units."
        raise refusal(book.name, cause, "Export it again.")
    job = _Job(book, records, options)
    job.header(records[0])
    take_each(records[1:], job.take)
    check_axes(book)  # on some collectors the header's order is only that of the prompts
    return book


class _Job:
    def __init__(self, book: FieldBook, records: list[Record], options: ReadOptions) -> None:
        self.book, self.options = book, options
        self.observations = [record for record in records if record.text.startswith("09")]
        self.us_feet = any(record.text.startswith("13DU3") for record in records)
        # Column 21 of the job record is 1 where point names are long.
        numbered = any(record.text[:2] == "10" and record.text[20:21] not in "1 " for record in records)
        long = any(len(record.text) > LONGEST_SHORT_RECORD for record in self.observations)
        wide = long or ("SDR33" in records[0].text and not numbered)
        self.name_width, self.number_width = (16, 16) if wide else (4, 10)
        self.raw_sights = {self._sight_of(one) for one in self.observations if one.text[2:4] in RAW}
        self.name = ""
        self.hi = self.ht = 0.0
        self.from_horizon = False
        self.new_round = False
        self.prism = self.ppm = NOT_STATED

    def header(self, record: Record) -> None:
        units = _UNITS.search(record.text)
        if units is None:
            raise record.fault(
                "the header does not end in the six digits of its units.", "Export the job again."
            )
        angle, length, self.pressure_unit, self.temperature_unit, order, side = units.groups()
        self.east_first, self.sense = order == "2", -1 if side == "2" else 1
        self.angle_size = {"1": DEGREE, "2": GON}.get(angle, MIL)
        if angle == "3":  # mils on some collectors; on others quadrant bearings, stored as degrees
            zeniths = [self._fields(one, 2, "-#-")[1][0] for one in self.observations[:ZENITHS_TRIED]]
            self.angle_size = MIL if any(zenith > MOST_DEGREES for zenith in zeniths) else DEGREE
        self.book.angle_unit = Unit.GON if angle == "2" else Unit.DEGREE
        if length == "3" or (length == "2" and self.us_feet):
            self.book.length_unit = Unit.US_FOOT
        else:
            self.book.length_unit = which_foot(self.book, self.options) if length == "2" else Unit.METRE
        self.length_size = float(UNIT_SIZE[self.book.length_unit])

    def take(self, record: Record) -> None:
        kind = record.text[:2]
        if kind == "09":
            self._observation(record)
        elif kind == "00":
            self.header(record)
        elif kind == "01":
            self._instrument(record)
        elif kind == "02":
            (name,), (*xyz, hi) = self._fields(record, 1, "LLLL")
            self.book.store(record.name(name, "the station"), self._east_first(xyz), record.line)
            self.book.begin(name, record.line)
            self.book.describe(name, self._description(record, 1, 4))
            self.hi = 0.0 if math.isnan(hi) else hi
        elif kind == "03":
            (ht,) = self._fields(record, 0, "L")[1]
            self.ht = 0.0 if math.isnan(ht) else ht
        elif kind == "04":
            self._correction(record, "collimation", self._fields(record, 0, "##")[1], neutral=0)
        elif kind == "05":
            self._atmosphere(record)
        elif kind == "06":
            (self.book.scale,) = self._fields(record, 0, "#")[1]
            self._correction(record, "scale factor", [self.book.scale], neutral=1)
        elif kind == "07":
            (station, target), (azimuth, direction) = self._fields(record, 2, "AA")
            self._setup(record, station)
            self.book.set_backsight(Backsight(record.line, target, self.sense * direction, azimuth))
        elif kind == "08":
            (name,), xyz = self._fields(record, 1, "LLL")
            point, place = record.name(name, "the point"), self._east_first(xyz)
            if record.text[2:4] == "KI":  # keyed in
                self.book.place(point, place, record.line)
            else:
                self.book.store(point, place, record.line, surely_computed=record.text[2:4] == "TP")
            self.book.describe(name, self._description(record, 1, 3))
        elif kind == "10":
            self._job(record)
        elif kind == "11":
            (_, target), (distance, rise) = self._fields(record, 2, "-LL")
            if not self.book.result_of(target, Computed(distance=distance, rise=rise, line=record.line)):
                self.book.skip("reduced observation", record.line, *MEASUREMENT)
        elif kind == "12":
            self.new_round = True
            remedy = "Remove the sightings of any set that was marked as bad."
            self.book.skip("marks in the header of a set", record.line, "which sets count", remedy)
        elif applied := _PRISM_APPLIED.match(record.text):
            self.prism = Correction(held=float(applied[1]) * MM)
        else:
            self._leave(record)

    def _leave(self, record: Record) -> None:
        kind = record.text[:2]
        if unused := UNUSED.get(record.text[:4]) or UNUSED.get(kind):
            self.book.skip(unused[0], record.line, *unused[1:])
        elif kind == "13" and _OTHER_ZERO.search(record.text):
            remedy = "Check the backsight's azimuth, which is read as from north."
            self.book.skip("note that azimuths count from south", record.line, "the orientation", remedy)
        elif kind == "13":
            self.book.comment("note", record.line, record.text[4:])
        elif re.fullmatch("[0-9]{2}", kind):
            self.book.skip(f"record of type {kind}", record.line, *UNKNOWN)
        else:
            raise record.fault(f"{quoted(record.text)} is not an SDR record.", "Correct or remove the line.")

    def _correction(self, record: Record, what: str, values: Sequence[float], neutral: float) -> None:
        if any(abs(value - neutral) > 0 for value in values):
            self.book.skip(f"{what} {' '.join(record.text[4:].split())}", record.line, *CORRECTION)

    def _atmosphere(self, record: Record) -> None:
        pressure, temperature = self._fields(record, 0, "##")[1]
        pressure *= HECTOPASCALS.get(self.pressure_unit, math.nan)
        temperature = (temperature - 32) / 1.8 if self.temperature_unit == "2" else temperature
        if pressure > 0 and abs(temperature) < HOTTEST:
            ppm = atmospheric_ppm(temperature, pressure, REFERENCE_TEMPERATURE)
            self.ppm = Correction(stated=ppm, line=record.line)
        else:
            self.book.skip("atmosphere record", record.line, *CORRECTION)

    def _job(self, record: Record) -> None:
        name = record.text[4:20].strip()
        if self.name and name != self.name:
            self.book.another_job(name, record.line)
        self.name = name

    def _instrument(self, record: Record) -> None:
        # It follows the digit of the mounting; a long instrument name pushes both up to four columns on.
        start = VERTICAL_OPTION - 2
        digits = re.match(r".{0,4}?[123][12](?= )", record.text[start:] + " ")
        end = start + digits.end() if digits else VERTICAL_OPTION
        self.from_horizon = record.text[end - 1 : end] == "2"
        offsets = record.text[end:100].split()
        if offsets and not re.search("[1-9]", "".join(offsets[:-1])) and _MILLIMETRES.fullmatch(offsets[-1]):
            self.prism = Correction(stated=float(offsets[-1]) * MM, line=record.line)
        elif re.search("[1-9]", record.text[end:]):
            what = f"offset or prism constant {' '.join(offsets)}"
            self.book.skip(what, record.line, CORRECTION[0], "If they lack it, give the prism constant.")

    def _sight_of(self, record: Record) -> str:
        return record.text[4 : 4 + 2 * self.name_width]

    def _observation(self, record: Record) -> None:
        origin = record.text[2:4]
        if origin not in RAW and self._sight_of(record) in self.raw_sights:
            (_, target), (slope, zenith) = self._fields(record, 2, "LA")
            reach, rise = abs(slope * math.sin(zenith)), slope * math.cos(zenith)
            if origin != "MC" or not self.book.result_of(
                target, Computed(NOWHERE, reach, rise, line=record.line)
            ):
                self.book.skip(f"observation derived from the raw ones ({origin})", record.line)
            return
        if origin not in RAW and self.raw_sights:
            self.book.skip(f"computed observation ({origin}) among raw ones", record.line, *MEASUREMENT)
            return
        (station, target), (slope, zenith, direction) = self._fields(record, 2, "LAA")
        self._setup(record, station)
        sighting = Sighting(record.line, record.name(target, "the target"), direction, zenith, slope)
        sighting.code, sighting.prism, sighting.ppm = self._description(record, 2, 3), self.prism, self.ppm
        if origin != "MC":  # those are oriented, and reduced to the marks
            sighting.hi, sighting.ht, sighting.direction = self.hi, self.ht, self.sense * direction
            sighting.zenith = (math.pi / 2 - zenith) % FULL_CIRCLE if self.from_horizon else zenith
            sighting.face = 2 if origin == "F2" and math.isnan(zenith) else 0
        elif (back := self.book.setups[-1].backsight) is not None:
            back.direction = back.direction if math.isnan(back.azimuth) else back.azimuth
        sighting.starts_round, self.new_round = self.new_round, False
        self.book.sight(sighting)

    def _setup(self, record: Record, station: str) -> None:
        if not self.book.setups or self.book.setups[-1].station != station:
            self.book.begin(record.name(station, "the station"), record.line)
            self.hi = 0.0
            text = f"{station} has no station record, so its instrument height was taken as 0."
            self.book.warn([record.line], text, "Add the record (02).", points=[station])

    def _fields(self, record: Record, names: int, kinds: str) -> tuple[list[str], list[float]]:
        """The point names, then a number for each of `kinds`: Length, Angle, # as it stands, - not wanted."""
        start = 4 + names * self.name_width
        named = [
            self._name(record.text[at : at + self.name_width]) for at in range(4, start, self.name_width)
        ]
        numbers = []
        for kind in kinds:
            text, start = record.text[start : start + self.number_width], start + self.number_width
            if kind != "-":
                size = 1.0 if kind == "#" else self.length_size if kind == "L" else self.angle_size
                numbers.append(size * record.number(text, _FIELD_NAMES[start], math.nan))
        return named, numbers

    def _description(self, record: Record, names: int, numbers: int) -> str:
        start = 4 + names * self.name_width + numbers * self.number_width
        return record.text[start : start + DESCRIPTION_WIDTH].strip()

    def _name(self, text: str) -> str:
        """Zeros that fill the whole field are padding."""
        if len(text) == self.name_width and text.isdigit():
            return text.lstrip("0") or "0"
        return text.strip()

    def _east_first(self, xyz: Sequence[float]) -> Coordinates:
        return (xyz[0], xyz[1], xyz[2]) if self.east_first else (xyz[1], xyz[0], xyz[2])
