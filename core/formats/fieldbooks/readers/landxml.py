"""LandXML 1.0 to 2.0: the raw observations of its `Survey`, and its `CgPoints`.

An observation finds its `InstrumentSetup` by its own `setupID`, by that of its group or of the group's
backsight, or by standing inside one. A point is given by its coordinates, north first, or by `pntRef`. Only
local names are read, as the namespace changes with the version. Source: the LandXML 1.2 schema.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ....options import ReadOptions
from ....tables.problems import quoted
from ....tables.records import take_each
from ....tables.source import Source
from ....tables.xml_tree import text_of
from ....units import DEGREE, FOOT, FULL_CIRCLE, GON, UNITS, US_FOOT, Unit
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
    Setup,
    Sighting,
)
from ..network import MAX_BOOK_BYTES, refusal
from .nodes import Node, open_xml, root_tag

PACKED = "decimal dd.mm.ss"
ANGLES = {"radians": 1.0, "grads": GON, "decimal degrees": DEGREE, PACKED: DEGREE}
LENGTHS = {
    **{name: (size, Unit.METRE) for name, size in (("millimeter", 1e-3), ("centimeter", 0.01))},
    **{name: (size, Unit.METRE) for name, size in (("meter", 1.0), ("kilometer", 1000.0))},
    "foot": (FOOT, Unit.FOOT),
    "USSurveyFoot": (US_FOOT, Unit.US_FOOT),
    "inch": (UNITS["inch"].size, Unit.FOOT),
    "mile": (UNITS["mi"].size, Unit.FOOT),
}
# Results in place of readings, and kinds of observation that are not read.
UNUSED = {
    "ReducedObservation": "reduced observation",
    "ReducedArcObservation": "reduced arc",
    "RedHorizontalPosition": "reduced position",
    "RedVerticalObservation": "reduced height",
    "GPSVector": "GNSS vector",
    "GPSPosition": "GNSS position",
}
HARMLESS = (
    "SurveyHeader",
    "Equipment",
    "CgPoints",
    "Feature",
    "InstrumentPoint",
    "TargetPoint",
    "TargetSetup",
)
RESULTS = ("SurveyMonument", "GPSSetup", "PointResults", "ObservationResults", "InverseResults")
DESCRIPTIVE = ("id", "purpose", "timeStamp", "coordGeomRefs", "Feature", "FieldNote", "name", "desc", "date")
STATIONING = ("alignRef", "alignStationName", "alignOffset")
OF_AN_OBSERVATION = (*DESCRIPTIVE, *STATIONING, "setID", "circlePositionSet", "upperStadia", "lowerStadia")
UNREAD = frozenset(("OffsetVals", "rod"))


def recognises(source: Source) -> bool:
    return root_tag(source) == "LandXML"


def holds_survey(source: Source) -> bool:
    """Most LandXML files are designs and surfaces, and the observations come last."""
    if source.path.stat().st_size > MAX_BOOK_BYTES:
        return False
    return b"RawObservation" in source.path.read_bytes().replace(b"\0", b"")  # also in UTF-16


def parse(source: Source, options: ReadOptions) -> FieldBook:
    book, root = open_xml(source, options)
    survey = _Survey(book, root)
    take_each(root.all("CgPoint"), survey.point)
    take_each(root.all("InstrumentSetup"), survey.station)
    for node in root:
        if node.tag == "Survey":
            survey.walk(node, _Within())
        elif node.tag not in ("Units", "CoordinateSystem", "Project", "Application", "CgPoints"):
            book.skip(f"<{node.tag[:40]}>", node.line)  # drawings and designs
    take_each(survey.found, survey.observation)
    book.compare_with_stored(survey.given)
    return book


@dataclass
class _Within:
    """What the elements around an observation say of it."""

    setup: str = ""
    target_setup: str = ""


@dataclass
class _Found:
    """An observation, and the set-ups and backsight that it goes with."""

    node: Node
    setup: str
    target_setup: str  # of its group
    backsight: Node | None

    @property
    def line(self) -> int:
        return self.node.line


class _Survey:
    def __init__(self, book: FieldBook, root: Node) -> None:
        self.book = book
        self._units(root.part("Units"))
        if (code := root.part("CoordinateSystem").text("epsgCode")).isdecimal():
            book.crs = f"EPSG:{code}"
        self.stations: dict[str, Node] = {}
        self.heights: dict[Node, float] = {}  # of their instruments
        self.targets = {node.text("id"): node for node in root.all("TargetSetup")}
        self.backsights: dict[str, Node] = {}  # the latest of each set-up
        self.found: list[_Found] = []
        self.given: set[str] = set()  # control, which was not computed from one sighting
        self.present: tuple[object, ...] = ()
        self.ht = 0.0
        for details in root.all("InstrumentDetails"):
            fields = ((details, "edmVertOffset"), (details, "horizCollimation"), (details, "vertCollimation"))
            for node, field in (*fields, (details.part("Corrections"), "prismEccentricity")):
                if node.number(field, 0.0):
                    book.skip(f"{field} {node.text(field)}", node.line, *CORRECTION)

    def _units(self, units: Node) -> None:
        system = units.child("Metric") or units.child("Imperial")
        if system is None:
            raise refusal(self.book.name, "it has no <Units>.", "Export it again.")
        length = system.text("linearUnit")
        self.angles, self.azimuths = (
            system.text(one) or "radians" for one in ("angularUnit", "directionUnit")
        )
        for name, known in ((length, LENGTHS), (self.angles, ANGLES), (self.azimuths, ANGLES)):
            if name not in known:
                raise system.record.fault(
                    f"the unit {quoted(name)} is not known.", f"Use {', '.join(known)}."
                )
        self.size, self.book.length_unit = LENGTHS[length]
        self.book.angle_unit = Unit.GON if self.angles == "grads" else Unit.DEGREE
        self.book.sexagesimal = self.angles == PACKED

    def point(self, node: Node) -> None:
        name = node.text("name") or node.text("oID")
        if not name or not node.content:
            self.book.skip("point without a name or coordinates of its own", node.line)
            return
        self.book.place(name, self._coordinates(node), node.line)
        self.book.describe(name, node.text("code") or node.text("desc"))
        if node.text("pntSurv") not in ("", "sideShot"):
            self.given.add(name)
        if node.text("pntSurv") == "control" and name in self.book.coordinates:
            self.book.control.append(name)

    def station(self, node: Node) -> None:
        if (key := node.name("id", "the set-up")) in self.stations:
            raise node.record.fault(f"the set-up {quoted(key)} is there twice.", "Give each its own id.")
        self.stations[key] = node

    def walk(self, parent: Node, within: _Within) -> None:
        """Find the observations, in the file's order."""
        for node in parent:
            if node.tag in ("RawObservation", "TestObservation"):
                setup = node.text("setupID") or within.setup
                self.found.append(_Found(node, setup, within.target_setup, self.backsights.get(setup)))
            elif node.tag == "InstrumentSetup":
                self.walk(node, _Within(node.text("id")))
            elif node.tag in ("ObservationGroup", "ControlChecks"):
                setup, target = node.text("setupID") or within.setup, node.text("targetSetupID")
                self.walk(node, _Within(setup, target))
            elif node.tag == "Backsight":
                within.setup = node.text("setupID") or within.setup
                self.backsights[within.setup] = node
            elif node.tag == "FieldNote":
                self.book.comment("field note", node.line, node.content)
            elif node.tag in UNUSED:
                is_mean = node.tag == "ReducedObservation" and any(
                    one.tag == "RawObservation" for one in parent
                )
                self.book.skip(UNUSED[node.tag], node.line, *(() if is_mean else MEASUREMENT))
            elif node.tag in RESULTS:
                self.book.skip(f"<{node.tag}>", node.line)
            elif node.tag not in HARMLESS:
                self.book.skip(f"<{node.tag[:40]}>", node.line, *UNKNOWN)

    def observation(self, found: _Found) -> None:
        node, station = found.node, self._station_of(found)
        if "deleted" in (node.text("status"), station.text("status")) or node.flag("unused"):
            self.book.withdrawn("observation", [node.line])
            return
        point = node.part("TargetPoint")
        named = point.text("pntRef") or point.text("name")
        target = named or point.record.name(point.text("desc"), "the target")
        direction, azimuth = self._angle(node, "horizAngle"), self._angle(node, "azimuth", self.azimuths)
        by_azimuth = math.isnan(direction) and not math.isnan(azimuth)
        self._enter(station, found.backsight, by_azimuth, node.line)
        if not by_azimuth and not math.isnan(azimuth):
            self.book.skip("azimuth computed from the horizontal angle", node.line)

        ht, prism = self._target(found)
        self.ht = self._length(node, "targetHeight", ht)
        one = Sighting(
            node.line, target, azimuth if by_azimuth else direction, self._angle(node, "zenithAngle")
        )
        one.slope, one.ht = node.number("slopeDistance") * self.size, self.ht
        if (hi := self.heights.get(station)) is None:
            hi = self.heights[station] = self._length(station, "instrumentHeight", 0.0)
        one.hi = hi
        one.code, one.prism = point.text("code") or (point.text("desc") if named else _attribute(node)), prism
        one.face = 0 if node.flag("directFace", True) or not math.isnan(one.zenith) else 2
        distance, rise = node.number("horizDistance") * self.size, node.number("vertDistance") * self.size
        xyz = self._coordinates(point)
        if not one.slope * one.zenith > 0:
            one.distance, one.rise = distance, rise
        elif xyz is not NOWHERE or distance > 0:
            one.computed = Computed(xyz, distance, shared=target in self.book.coordinates)
        if xyz is not NOWHERE and target not in self.book.coordinates and (one.slope > 0 or distance > 0):
            self.book.place(target, xyz, node.line)
        for note in node.all("FieldNote"):
            self.book.comment("field note", note.line, note.content)
        if node.has(UNREAD):
            self._account_for_unread(node)
        node.close(OF_AN_OBSERVATION)
        self.book.sight(one)

    def _account_for_unread(self, node: Node) -> None:
        offsets = node.child("OffsetVals")
        if offsets and any(offsets.number(f"offset{way}", 0.0) for way in ("InOut", "LeftRight", "UpDown")):
            remedy = "It lies where the prism stood. Enter the offset in a table of observations."
            self.book.skip("offset of a target", offsets.line, "that point", remedy)
        if not math.isnan(node.number("rod")):
            self.book.skip("staff reading", node.line, *MEASUREMENT)

    def _station_of(self, found: _Found) -> Node:
        key = found.setup or (next(iter(self.stations)) if len(self.stations) == 1 else "")
        if key not in self.stations:
            cause = f"there is no set-up {quoted(key)}." if key else "the observation names no set-up."
            raise found.node.record.fault(cause, "Give it the setupID of an <InstrumentSetup>.")
        return self.stations[key]

    def _enter(self, station: Node, back: Node | None, by_azimuth: bool, line: int) -> None:
        """Begin a set where the station or its backsight changes."""
        if self.present == (station, back, by_azimuth):
            return
        point = station.part("InstrumentPoint")
        name = station.record.name(point.text("pntRef") or station.text("stationName"), "the station")
        setup = self.book.begin(name, station.line)
        self.present = (station, back, by_azimuth)
        setup.place = self._coordinates(point)
        if name not in self.book.coordinates:
            self.book.place(name, setup.place, point.line)
        if by_azimuth:
            setup.backsight = Backsight(line, "", 0.0, 0.0, measured=True)
        else:
            self._orient(setup, station, back)

    def _orient(self, setup: Setup, station: Node, back: Node | None) -> None:
        azimuth, circle = (
            self._angle(station, f"{one}Azimuth", self.azimuths) for one in ("orientation", "circle")
        )
        if back is not None:
            point = back.part("BacksightPoint")
            target, own = (
                point.text("pntRef") or point.text("name"),
                self._angle(back, "azimuth", self.azimuths),
            )
            setup.backsight = Backsight(back.line, target, self._angle(back, "circle"), own)
            if target and target not in self.book.coordinates:
                self.book.place(target, self._coordinates(point), point.line)
            back.close((*DESCRIPTIVE, "setupID", "targetHeight"))
        elif not math.isnan(azimuth + circle):
            setup.backsight = Backsight(station.line, "", circle, azimuth)
            return
        if not math.isnan(azimuth):
            # Alone it is the backsight's azimuth to some programs, and that of the circle's zero to others.
            doubt = back is None and azimuth != 0
            unused = ("the orientation", "Give a second control point.") if doubt else ()
            self.book.skip("orientationAzimuth", station.line, *unused)

    def _target(self, found: _Found) -> tuple[float, Correction]:
        """The height and prism of the observation's `TargetSetup`. Without one, the last height holds."""
        key = found.node.text("targetSetupID") or found.target_setup
        if not key or (key in self.stations and key not in self.targets):  # or it names the next station
            return self.ht, NOT_STATED
        if key not in self.targets:
            raise found.node.record.fault(f"there is no target {quoted(key)}.", "Add its <TargetSetup>.")
        target = self.targets[key]
        prism = Correction(stated=self._length(target, "prismConstant"), line=target.line)
        return self._length(target, "targetHeight", self.ht), prism

    def _coordinates(self, node: Node) -> Coordinates:
        if not (texts := text_of(node.element).split()):
            return NOWHERE
        if len(texts) not in (2, 3):
            raise node.record.fault(f"the point is {quoted(node.content)}.", "Give north, east and height.")
        north, east, *up = (self.size * node.record.number(text, "a coordinate") for text in texts)
        return east, north, up[0] if up else math.nan

    def _length(self, node: Node, field: str, default: float = math.nan) -> float:
        value = node.number(field)
        return default if math.isnan(value) else value * self.size

    def _angle(self, node: Node, field: str, unit: str = "") -> float:
        value, unit = node.number(field), unit or self.angles
        if unit == PACKED and not math.isnan(value):
            value = math.copysign(node.record.unpacked(abs(value), field), value)
        else:
            value *= ANGLES[unit]
        return value % FULL_CIRCLE if value < 0 else value


def _attribute(node: Node) -> str:
    """Where `desc` has to serve as the target's name, its description is a property."""
    return next((one.text("value") for one in node.all("Property") if one.text("value")), "")
