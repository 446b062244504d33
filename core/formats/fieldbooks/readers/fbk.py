"""Autodesk's field book (FBK): commands of the survey command language, one to a line.

A command is one to three words, then its values, then a description. `STN`, `BS`, `PRISM` and the settings
hold until they are given again. A sighting's first word says how it is turned, and its second whether the
distance is a slope distance with a vertical angle (`VA`) or a horizontal one. `!` starts a comment.
Source: Civil 3D User's Guide, "Survey Command Reference".
"""

from __future__ import annotations

import math
import re

from ....options import ReadOptions
from ....tables.problems import quoted
from ....tables.records import Record, take_each
from ....tables.source import Source
from ..book import CORRECTION, MEASUREMENT, UNKNOWN, Backsight, FieldBook, Setup, Sighting
from ..network import open_book
from .notation import ANY_FOOT, Notation, azimuth_of, fields_of, meaning, zenith_of
from .survce import Comments

SHOTS = ("AD", "DD", "ZD", "BD", "F1", "F2", "FC1", "FC2")
LENGTHS = {
    **dict.fromkeys(("METER", "METERS", "METRE", "METRES", "METRIC"), "m"),
    **dict.fromkeys(("FOOT", "FEET"), ANY_FOOT),
    **dict.fromkeys(("USFOOT", "USFEET"), "us-ft"),
    **dict.fromkeys(("IFOOT", "INTFOOT"), "ft"),
}
ANGLES = {
    "DMS": "packed",
    **dict.fromkeys(("DECDEG", "DEG", "DEGREES"), "deg"),
    **dict.fromkeys(("GRAD", "GRADS", "GON", "GONS"), "gon"),
    **dict.fromkeys(("MIL", "MILS"), "mil"),
    **dict.fromkeys(("RAD", "RADIANS"), "rad"),
}
VERTICAL_ZEROS = {
    "ZENITH": "zenith",
    "NADIR": "nadir",
    **dict.fromkeys(("HORIZ", "HORIZON", "HORIZONTAL"), "horizon"),
}
SIDES = {"RIGHT": "right", "LEFT": "left"}
# What Civil 3D would apply to the readings. They are named unless they are off or zero.
CORRECTIONS = ("PRISM CONSTANT", "PRISM OFFSET", "EDM OFFSET", "ATMOS", "COLL", "COLLIMATION")
_LINEWORK = "BEG BEGIN END CONT START C3 CLOSE CRV PC MCS MCE RT XC POINT OFFSET FIG RECT AREA MAPCHECK"
HARMLESS = {
    **dict.fromkeys((*_LINEWORK.split(), "DEL FIG"), "linework"),
    **dict.fromkeys(("TEMP", "PRESS", "PRESSURE"), "weather"),
    **dict.fromkeys(("CR", "EQUIPMENT", "DISP", "OUTPUT", "INVERSE", "ID"), "setting of the drawing program"),
}
UNUSED = {
    **dict.fromkeys(("LAT", "LL"), "latitude and longitude"),
    **dict.fromkeys(("CL", "XS"), "point by station and offset"),
    **dict.fromkeys(("STADIA", "SD"), "stadia sighting"),
    "SET": "point of a figure",
}
_PAIRED = {"PRISM CONSTANT", "PRISM OFFSET", "EDM OFFSET", "SCALE FACTOR", "HORIZ ANGLE", "VERT ANGLE"}
_PAIRED |= {"NE SS", "NEZ SS", "DEL PTS", "DEL PT", "DEL FIG", "MOD DESC"}
_WORD = re.compile(r'"([^"]*)"|(!.*)|([^\s"!]+|")')
_NOTE = re.compile(r"(?i)!|/+|NOTE\b")
_JOINED = re.compile("(?i)(F[12])(V[AD])")
_COMMAND = re.compile("[A-Z][A-Z0-9 ]{0,15}")
_SIGHTING = re.compile(r"(?im)^[ \t]*(?:[ADZB]D|FC?[12]) +V[AD] +\S+ +[-0-9.]+ +[0-9.]+")
_SETTING = re.compile(r"(?im)^[ \t]*(?:UNITS? +(?:MET|F[OE]|USF)\w+ +\w+|(?:HORIZ|VERT) ANGLE \w+)\s*$")
_STATION = re.compile(r"(?im)^STN +[^\s,]+(?: [^,\n]*)?\n(?:.*\n){0,5}?BS +[^\s,]+(?: +[0-9.]+)? *$")


def recognises(source: Source) -> bool:
    return source.suffix == ".fbk" or any(
        sign.search(source.head) for sign in (_SETTING, _SIGHTING, _STATION)
    )


def parse(source: Source, options: ReadOptions) -> FieldBook:
    book, records = open_book(source, options)
    job = _Job(book, Notation(book, options))
    take_each(records, job.take)
    job.state_azimuths()
    return book


class _Job:
    def __init__(self, book: FieldBook, notation: Notation) -> None:
        self.book, self.notation, self.comments = book, notation, Comments(book)
        self.name = ""
        self.hi = self.ht = 0.0
        self.sense, self.vertical_zero = 1, "zenith"
        self.backsight: Backsight | None = None  # of the present station
        self.by_azimuth = False  # the present set's directions are azimuths
        self.azimuths: list[tuple[int, str, str, float]] = []  # line, from, to, value
        self.next_number: int | None = None  # for a point that the file leaves to be numbered

    def take(self, record: Record) -> None:
        text = record.text.strip()
        if note := _NOTE.match(text):
            self.comments.take(record, text[note.end() :].strip(), self.notation.length)
            return
        words = []
        for in_quotes, comment, bare in _WORD.findall(text):
            if comment:
                self.book.comment("comment", record.line, comment[1:])
            else:
                words.append(in_quotes or bare)
        if joined := _JOINED.fullmatch(words[0]):
            words[:1] = joined.groups()
        length = 2 if " ".join(words[:2]).upper() in _PAIRED else 1
        command, values = " ".join(words[:length]).upper(), words[length:]
        if not _COMMAND.fullmatch(command):
            raise record.fault(f"{quoted(text)} is not an FBK command.", "Correct or remove the line.")
        if not (self._measure(record, command, values) or self._set(record, command, values)):
            self._leave(record, command, values)

    def _measure(self, record: Record, command: str, values: list[str]) -> bool:
        if command in SHOTS:
            self._shot(record, command, values)
        elif command in ("NE", "NEZ", "NE SS", "NEZ SS"):
            count = 2 if command == "NE" else 3
            name, numbers, code = self._point(record, command, values, count)
            north, east, *up = (self.notation.length(record, text, "a coordinate") for text in numbers)
            self.book.store(name, (east, north, up[0] if up else math.nan), record.line)
            self.book.describe(name, code)
        elif command == "STN":
            name, *rest = values or [""]
            has_height = bool(rest and re.match("[-+.0-9]", rest[0]))
            self.hi = self.notation.length(record, rest.pop(0), "the height") if has_height else 0.0
            self.book.begin(record.name(name, "the station"), record.line)
            self.book.describe(name, " ".join(rest))
            self.backsight, self.by_azimuth = None, False
        elif command == "BS":
            name, circle = fields_of(self.book, record, command, values, 1, 2)
            self._setup(record)
            direction = self.sense * self.notation.angle(record, circle, "the circle reading", 0.0)
            self.backsight = Backsight(record.line, record.name(name, "the backsight"), direction)
            self.book.set_backsight(self.backsight)
            self.by_azimuth = False
        elif command in ("AZ", "B"):
            count = 3 if command == "AZ" else 4
            start, end, *angle = fields_of(self.book, record, command, values, count, count)
            self.azimuths.append((record.line, start, end, self._azimuth(record, *angle)))
        elif command in ("DEL PTS", "DEL PT"):
            self._delete(record, *fields_of(self.book, record, command, values, 1, 2))
        else:
            return False
        return True

    def _set(self, record: Record, command: str, values: list[str]) -> bool:
        first = values[0] if values else ""
        if command == "PRISM":
            (height,) = fields_of(self.book, record, command, values, 1, 1)
            self.ht = self.notation.length(record, height, "the target height", None)
        elif command in ("UNITS", "UNIT"):
            lengths, angles = fields_of(self.book, record, command, values, 1, 2)
            self.notation.lengths = meaning(record, lengths, "the unit of length", LENGTHS)
            if angles:
                self.notation.angles = meaning(record, angles, "the unit of angles", ANGLES)
        elif command == "HORIZ ANGLE":
            self.sense = 1 if meaning(record, first, "the turn of angles", SIDES) == "right" else -1
        elif command == "VERT ANGLE":
            self.vertical_zero = meaning(record, first, "the zero of vertical angles", VERTICAL_ZEROS)
        elif command in ("SF", "SCALE FACTOR", "SCALE"):
            self.comments.scale(record, first)
        elif command == "JOB":
            if self.name and values and " ".join(values) != self.name:
                self.book.another_job(" ".join(values), record.line)
            self.name = " ".join(values)
        elif command == "NEXT":
            self.next_number = int(record.number(first, "the next point number"))
        elif command == "AUTO":
            self.next_number = (self.next_number or 1) if first.upper() != "OFF" else None
        elif command == "MOD DESC":
            self.book.codes[record.name(first, "the point")] = " ".join(values[1:])
        else:
            return False
        return True

    def _leave(self, record: Record, command: str, values: list[str]) -> None:
        if command in CORRECTIONS:
            if re.search("(?i)[1-9]|ON", " ".join(values)):
                self.book.skip(" ".join((command, *values)), record.line, *CORRECTION)
        elif command in HARMLESS:
            self.book.skip(HARMLESS[command], record.line)
        elif command in UNUSED:
            self.book.skip(UNUSED[command], record.line, *MEASUREMENT)
        else:
            self.book.skip(f"command {command}", record.line, *UNKNOWN)

    def _point(
        self, record: Record, command: str, values: list[str], count: int
    ) -> tuple[str, list[str], str]:
        """The name, `count` numbers and the description. Only automatic numbering may leave the name out."""
        if self.next_number is not None and (
            len(values) <= count or not re.fullmatch("[-+.0-9]+", values[count])
        ):
            values = [str(self.next_number), *values]
            self.next_number += 1
        name, *numbers = fields_of(self.book, record, command, values[: count + 1], count + 1, count + 1)
        return record.name(name, "the point"), numbers, " ".join(values[count + 1 :])

    def _setup(self, record: Record) -> Setup:
        if not self.book.setups:
            raise record.fault("no station (STN) comes before it.", "Add the station.")
        return self.book.setups[-1]

    def _shot(self, record: Record, command: str, values: list[str]) -> None:
        vertical = values.pop(0).upper() if values and values[0].upper() in ("VA", "VD") else ""
        count = 2 + (command == "BD") + bool(vertical)
        target, numbers, code = self._point(record, command, values, count)
        sighting = Sighting(record.line, target, hi=self.hi, ht=self.ht, code=code)
        if vertical == "VA":
            angle = self.notation.angle(record, numbers.pop(), "the vertical angle")
            sighting.slope = self.notation.length(record, numbers.pop(), "the distance")
            zenith = zenith_of(angle, self.vertical_zero)
            typed_in = sighting.slope == 0 and math.isclose(zenith, math.pi / 2, abs_tol=1e-12)
            sighting.zenith = math.nan if typed_in else zenith
        else:
            rise = self.notation.length(record, numbers.pop() if vertical else "", "the vertical distance")
            sighting.distance = self.notation.length(record, numbers.pop(), "the distance")
            sighting.rise = rise if sighting.distance else math.nan
        sighting.direction = self._direction(record, command, numbers)
        if command.endswith("2") and not sighting.zenith > math.pi:
            self._second_face(sighting)
        sighting.prism = self.comments.prism_for(bool(self.backsight and self.backsight.target == target))
        self.book.sight(sighting)

    def _second_face(self, sighting: Sighting) -> None:
        """Some exporters turn the vertical angle of face II to face I. The direction shows which it is."""
        back, earlier = self.backsight, reversed(self.book.setups[-1].sightings)
        first = next((one for one in earlier if one.target == sighting.target), None)
        if first and (first.face == 2 or first.zenith > math.pi):
            reference = first.direction + math.pi
        else:
            on_backsight = back.direction if back and back.target == sighting.target else math.nan
            reference = first.direction if first else on_backsight
        if not math.cos(sighting.direction - reference) > 0:
            sighting.face, sighting.zenith = 2, math.tau - sighting.zenith

    def _direction(self, record: Record, command: str, numbers: list[str]) -> float:
        """Azimuths and bearings make a set of their own, whose circle points north."""
        station, absolute = self._setup(record).station, command in ("ZD", "BD")
        if absolute != self.by_azimuth:
            north = Backsight(record.line, "", 0.0, 0.0, measured=True)
            self.book.begin(station, record.line).backsight = north if absolute else self.backsight
        self.by_azimuth = absolute
        if absolute:
            return self._azimuth(record, *numbers)
        angle = self.sense * self.notation.angle(record, numbers[0], "the angle")
        if command == "DD":
            return angle + math.pi + (self.backsight.direction if self.backsight else 0.0)
        return angle

    def _azimuth(self, record: Record, angle: str, quadrant: str = "1") -> float:
        if quadrant not in ("1", "2", "3", "4"):
            raise record.fault(f"the quadrant is {quoted(quadrant)}.", "It must be 1 (NE) to 4 (NW).")
        return azimuth_of(self.notation.angle(record, angle, "the azimuth", None), int(quadrant))

    def _delete(self, record: Record, first: str, last: str) -> None:
        """One point, or a range of numbers."""
        names = [first]
        if last:
            low, high = (record.number(text, "a point number") for text in (first, last))
            sighted = (one.target for setup in self.book.setups for one in setup.sightings)
            used = dict.fromkeys((*self.book.coordinates, *sighted))
            names = [name for name in used if re.fullmatch("[0-9]{1,12}", name) and low <= int(name) <= high]
        for name in names:
            self.book.delete_point(name, record.line)

    def state_azimuths(self) -> None:
        """An azimuth belongs to the first set with its line as backsight, or else as a sight."""
        backsights: dict[tuple[str, str], Backsight] = {}
        sighted: dict[tuple[str, str], tuple[Setup, Sighting]] = {}
        for setup in (setup for setup in reversed(self.book.setups) if setup.sightings):
            if setup.backsight:
                backsights[setup.station, setup.backsight.target] = setup.backsight
            sighted.update({(setup.station, one.target): (setup, one) for one in reversed(setup.sightings)})
        for line, start, end, azimuth in self.azimuths:
            ways = {(start, end): azimuth, (end, start): (azimuth + math.pi) % math.tau}
            if way := next((way for way in ways if way in backsights), None):
                back = backsights.pop(way)
                back.azimuth, back.line = ways[way], line
                continue
            if way := next((way for way in ways if way in sighted), None):
                setup, one = sighted.pop(way)
                back_shot = not setup.backsight or (setup.station, setup.backsight.target) in sighted
                if back_shot and not (setup.backsight and setup.backsight.azimuth >= 0):
                    direction = one.direction - math.pi * (one.face == 2 or one.zenith > math.pi)
                    setup.backsight = Backsight(line, one.target, direction, ways[way])
                    continue
            remedy = "If it is needed, enter it in a table of observations."
            self.book.skip(f"azimuth from {start} to {end}", line, "the orientation", remedy)
