"""Trimble JobXML: the sightings of a total station, and through `jobxml_gnss` the RTK work.

Values are metres and decimal degrees, whatever the controller displayed. Readings are raw: a sighting names
by their ids the records of its station, backsight and target, and the station those of its atmosphere and
instrument. `Reductions` lists the coordinates that the controller had last, from which it computed every
`ComputedGrid`. Source: Trimble's JobXML schema 5.3, and files of version 6.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ....options import ReadOptions
from ....tables.problems import quoted
from ....tables.records import take_each
from ....tables.source import Source
from ....units import DEGREE, Unit
from ..book import (
    CORRECTION,
    MEASUREMENT,
    NOT_STATED,
    UNKNOWN,
    Backsight,
    Computed,
    Correction,
    FieldBook,
    Sighting,
)
from ..corrections import corrected
from ..repeats import turn
from .jobxml_gnss import Receiver
from .jobxml_grid import grid_of, take_system
from .nodes import Node, open_xml, root_tag

LENGTH_UNITS = {"InternationalFeet": Unit.FOOT, "USSurveyFeet": Unit.US_FOOT}
KELVIN = 273.15
# Read when a point names them.
LINKED = (
    "StationRecord",
    "BackBearingRecord",
    "TargetRecord",
    "AtmosphereRecord",
    "AntennaRecord",
    "ReferenceRecord",
)
# An unknown record matters only if it holds one of these.
MEASURED = {"Circle", "RawObservation", "ECEFDeltas", "ECEF", "LevelData", "Polar", "EDMDistance"}
MEANS = ("MeanTurnedAngle", "MeanTurnedAngleHidden", "MatchedPair", "MatchedPairHidden")
OFFSETS = ("AngleOffset", "DistanceOffset", "DualPrismOffset", "CircularObject", "RemoteObject")
NOT_READ = {
    "LevelData": "staff reading",
    "ReducedLevelData": "staff reading",
    "LaserOffset": "laser offset",
    "Polar": "point given by bearing and distance",
    "Ground": "point given by a ground vector",
}
RESULT_CLASSES = ("Averaged", "Adjusted", "NetworkAdjusted", "Check")  # of coordinates
OF_A_POINT = (
    *("ID", "TimeStamp", "Description1", "Description2", "SurveyMethod", "Classification", "Source", "Notes"),
    *("Features", "Stakeout", "ObservationPolarDeltas", "ComputedLocalGrid", "Measure3DAxes"),
    *("Pressure", "Temperature", "Method", *OFFSETS),
)
OF_A_CIRCLE = (
    *("HorizontalCircleStandardError", "VerticalCircleStandardError", "EDMDistanceStandardError"),
    *("Face", "EDMMeasurementMode", "RawVerticalCircle", "RawEDMDistance"),
)


def recognises(source: Source) -> bool:
    return root_tag(source) == "JOBFile"


def parse(source: Source, options: ReadOptions) -> FieldBook:
    book, root = open_xml(source, options)
    records = list(root.part("FieldBook"))
    job = _Job(book, records)
    latest = [record for record in records if record.tag == "UnitsRecord"][-1:]
    job.units(root.part("Environment").child("DisplaySettings") or next(iter(latest), root.part("Units")))
    take_each(root.part("Reductions"), job.receiver.reduction)
    take_each(records, job.take)
    take_each(root.part("Reductions"), job.reduction)
    job.finish()
    take_system(book, root.part("Environment", "CoordinateSystem"), records)
    return book


class _Equipment(NamedTuple):
    """What the records of a station and a target say of all sightings between them."""

    hi: float
    ht: float
    prism: Correction
    ppm: Correction
    has_offset: bool  # of the prism
    factor: float  # N in ppm = J − N·p / T, if the ppm is still to be applied
    density: float  # p / T at the station


class _Job:
    def __init__(self, book: FieldBook, records: list[Node]) -> None:
        self.book = book
        named = (record for record in reversed(records) if record.tag != "PointRecord")
        self.by_id = {(record.tag, record.text("ID")): record for record in named}
        self.linked = partial(_linked, self.by_id)  # no method: a circle would keep the whole tree alive
        self.receiver = Receiver(book, self.linked)
        self.present: tuple[Node, Node | None] | None = None  # station and backsight of the latest set
        self.equipment: dict[tuple[Node, Node], _Equipment] = {}  # by station and target
        self.new_round = False
        self.means: list[tuple[Node, tuple[str, str]]] = []
        self.sighted: set[tuple[str, str]] = set()  # station's id and target
        self.conventional: set[str] = set()  # the points of the total station's work

    def units(self, display: Node) -> None:
        """Those in which the results are shown."""
        self.book.length_unit = LENGTH_UNITS.get(display.text("DistanceUnits"), Unit.METRE)
        angles = display.text("AngleUnits")
        self.book.angle_unit = Unit.GON if angles == "Gons" else Unit.DEGREE
        self.book.sexagesimal = angles == "DMSDegrees"

    def take(self, record: Node) -> None:
        if record.tag == "PointRecord":
            self._point(record)
            return
        # An edit repeats a record, for the points after it.
        self.by_id[record.tag, record.text("ID")] = record
        self.equipment.clear()
        if record.tag == "StartRoundRecord":
            self.new_round = True
        elif record.tag == "NoteRecord":
            self.book.comment("note", record.line, " ".join(note.content for note in record.all("Note")))
        elif record.holds(MEASURED):
            self.book.skip(f"<{record.tag[:40]}>", record.line, *UNKNOWN)
        elif record.tag not in LINKED:
            self.book.skip("record of settings, events or results", record.line)

    def _point(self, record: Node) -> None:
        name, method = record.name("Name", "the point"), record.text("Method")
        unread = NOT_READ.get(record.first_of(NOT_READ))
        if record.flag("Deleted"):
            self.book.withdrawn("point record", [record.line])
        elif method in MEANS or record.child("MTA"):
            self.means.append((record, (record.text("StationID"), name)))
        elif circle := record.child("Circle"):
            self._sighting(record, circle, name)
        elif self.receiver.take(record, name):
            self.book.gnss.codes.setdefault(name, record.text("Code"))
        elif unread:
            self.book.skip(unread, record.line, *MEASUREMENT)
        elif method == "AzimuthOnly":
            self.book.skip("keyed-in azimuth, which the backsight record repeats", record.line)
        elif record.text("Classification") in RESULT_CLASSES:
            self.book.skip("coordinates averaged, adjusted or kept as a check by the controller", record.line)
        elif grid := record.child("Grid") or record.child("ComputedGrid"):
            self.book.place(name, grid_of(grid), record.line)
            self.book.describe(name, record.text("Code"))
        else:
            self.book.skip("point without grid coordinates or readings", record.line, *MEASUREMENT)

    def _sighting(self, record: Node, circle: Node, name: str) -> None:
        station_id = record.name("StationID", "the station")
        station = self.linked(record, "StationID", "StationRecord")
        target = self.linked(record, "TargetID", "TargetRecord")
        self._enter(station, self.linked(record, "BackBearingID", "BackBearingRecord"))
        direction, zenith = (
            circle.number("HorizontalCircle") * DEGREE,
            circle.number("VerticalCircle") * DEGREE,
        )
        one = Sighting(record.line, name, direction, zenith, circle.number("EDMDistance"))
        if (equipment := self.equipment.get((station, target))) is None:
            equipment = self.equipment[station, target] = self._equipment(station, target)
        one.hi, one.ht, one.prism, one.ppm = equipment.hi, equipment.ht, equipment.prism, equipment.ppm
        one.face = {"Face1": 1, "Face2": 2}.get(circle.text("Face"), 0) if math.isnan(zenith) else 0
        one.code, one.starts_round, self.new_round = record.text("Code"), self.new_round, False
        if not math.isnan(one.ppm.right):  # a sighting has its own weather
            change = equipment.factor * (equipment.density - _density(record))
            one.ppm = one.ppm if math.isnan(change) else Correction(0.0, one.ppm.right + change)
        if equipment.has_offset:
            self.book.skip("prism offset", target.line, *CORRECTION)
        if grid := record.child("ComputedGrid"):
            one.computed = Computed(grid_of(grid))
        if record.first_of(OFFSETS):
            what = "readings of an offset"
            self.book.skip(
                what,
                record.line,
                "the point made of them, which is used as if measured",
                "Keep it out of loops.",
            )
        self.book.sight(self._without_height(one) if math.isnan(one.hi + one.ht) else one)
        self.sighted.add((station_id, name))
        self.conventional.add(name)
        circle.close(OF_A_CIRCLE)
        record.close(OF_A_POINT)

    def _without_height(self, one: Sighting) -> Sighting:
        """A height left empty means work in plan, for which the controller gives no elevation either."""
        one = corrected(one)
        if math.isnan(one.slope + one.zenith):
            unused: tuple[str, ...] = ()
        else:
            unused = (
                "the height of the point, which this sighting does not give",
                "Enter it on the controller.",
            )
            one = replace(one, slope=math.nan, distance=abs(one.slope * math.sin(one.zenith)))
        if not math.isnan(one.zenith):
            self.book.skip("zenith angle without a height of instrument or target", one.line, *unused)
        return replace(one, zenith=math.nan, hi=0.0, ht=0.0, face=one.face or 1 + (one.zenith > math.pi))

    def _equipment(self, station: Node, target: Node) -> _Equipment:
        hi, ht = station.number("TheodoliteHeight"), target.number("TargetHeight")
        constant = target.number("PrismConstant")
        prism = NOT_STATED if math.isnan(constant) else Correction(0.0, constant)
        air = self.linked(station, "AtmosphereID", "AtmosphereRecord")
        ppm, factor, density = NOT_STATED, math.nan, math.nan
        if not math.isnan(stated := air.number("PPM")):
            ppm = Correction(held=stated)
            if air.flag("ApplyPPMToRawDistances", True):
                # The instrument's N is its CarrierWavelength.
                factor = self.linked(station, "InstrumentID", "InstrumentRecord").number("CarrierWavelength")
                ppm, density = Correction(0.0, stated), _density(air)
        return _Equipment(hi, ht, prism, ppm, bool(target.number("PrismOffset", 0.0)), factor, density)

    def _enter(self, station: Node, bearing: Node) -> None:
        """Begin a set where the station or its orientation changes."""
        back = bearing if len(bearing.element) else None
        if self.present == (station, back):
            return
        setup = self.book.begin(station.name("StationName", "the station"), station.line)
        self.conventional.add(setup.station)
        self.present, setup.scale = (station, back), station.number("ScaleFactor", 1.0)
        if setup.scale != 1:
            self.book.skip(f"station's scale factor {setup.scale:.6f}", station.line, *CORRECTION)
        if back:
            first, second = (back.number(f"Face{face}HorizontalCircle") * DEGREE for face in (1, 2))
            faces = [one for one in (first, second - math.pi) if not math.isnan(one)] or [0.0]
            circle = (faces[0] + turn(faces[-1] - faces[0]) / 2) % math.tau
            azimuth = (circle + back.number("OrientationCorrection") * DEGREE) % math.tau
            target = "" if math.isnan(first) and math.isnan(second) else back.text("BackSight")
            setup.backsight = Backsight(back.line, target, circle, azimuth)
            self.conventional.add(target)

    def reduction(self, point: Node) -> None:
        name = point.name("Name", "the point")
        self.book.describe(name, point.text("Code"))
        if name not in self.book.gnss.marks or name in self.conventional:
            self.book.place(name, grid_of(point.part("Grid")), point.line)

    def finish(self) -> None:
        self.receiver.finish()
        for record, sight in self.means:
            unused = () if sight in self.sighted else MEASUREMENT
            self.book.skip("mean computed by the controller", record.line, *unused)
        for setup in self.book.setups:
            for one in setup.sightings:
                if one.computed and one.target not in self.book.coordinates:
                    self.book.place(one.target, one.computed.xyz, one.line)
            setup.place = self.book.coordinates.get(setup.station, setup.place)
        self.book.compare_with_stored()


def _linked(by_id: dict[tuple[str, str], Node], record: Node, field: str, tag: str) -> Node:
    """The record that a field names by its id, or an empty one if it names none."""
    if not (key := record.text(field)):
        return record.part(tag)
    if (tag, key) not in by_id:
        raise record.record.fault(
            f"{field} is {quoted(key)}, but no <{tag}> has it.", "Export the job again."
        )
    return by_id[tag, key]


def _density(weather: Node) -> float:
    kelvin = weather.number("Temperature") + KELVIN
    return weather.number("Pressure") / kelvin if kelvin > 0 else math.nan
