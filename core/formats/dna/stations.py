"""The stations and the geoid file of a DNA network, and their places on the ellipsoid of its CRS."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ... import crs as systems
from ...crs.ellipsoid import Ellipsoid
from ...errors import TrigpointError, name_some
from ...network.model import Points, Role
from ...notes import Note
from ...tables.problems import quoted
from ...tables.records import Record, take_each
from ...units import ARCSECOND
from .frames import utm
from .layout import DnaFile, is_header

GEOGRAPHIC_TYPES = ("LLH", "LLh")
_TYPES = (*GEOGRAPHIC_TYPES, "XYZ", "UTM")
ELLIPSOIDAL_TYPES = ("LLh", "XYZ")  # LLH and UTM have heights above the geoid
_UTM_ZONES = range(1, 61)
_KEEP_ONE = "Keep one of the two."


class GeoidValues(NamedTuple):
    height: float  # m
    xi: float  # rad
    eta: float


Geoid = Mapping[str, GeoidValues]


class Station(NamedTuple):
    type: str
    zone: int  # negative in the south; 0 unless UTM
    values: tuple[float, float, float]  # east first
    fixed: tuple[bool, bool, bool]
    description: str = ""


def read_stations(file: DnaFile, stations: dict[str, Station]) -> None:
    zones: dict[str, int] = {}  # these by their text, of which a file has few
    held: dict[tuple[str, str], tuple[bool, bool, bool]] = {}

    def take(record: Record) -> None:
        line = file.layout.station(record)
        kind = coordinate_type(file, record, line.type, _TYPES)
        if kind == "UTM" and line.zone not in zones:
            zones[line.zone] = _zone(record, line.zone)
        values = coordinates(record, kind, line.coordinates)
        if (line.constraints, kind) not in held:
            held[line.constraints, kind] = _held_axes(record, line.constraints, kind)
        zone = zones[line.zone] if kind == "UTM" else 0
        station = Station(kind, zone, values, held[line.constraints, kind], line.description)
        if line.zone and kind != "UTM":
            file.leave(record, "zone of a station that is not UTM", line.zone.strip("0"))
        first = stations.setdefault(record.name(line.name, "a station"), station)
        if first is not station and first._replace(description=line.description) != station:
            raise record.fault(f"the station {line.name} was given before with other values.", _KEEP_ONE)

    take_each(file.records, take)


def read_geoid(records: Iterable[Record], geoid: dict[str, GeoidValues]) -> None:
    def take(record: Record) -> None:
        name, *fields = record.text.rsplit(None, 3)
        if len(fields) != 3:
            raise record.fault("this is not a line of a DNA geoid file.", "Write name, N, ξ and η.")
        height, xi, eta = (record.number(text, what) for text, what in zip(fields, ("N", "ξ", "η")))
        values = GeoidValues(height, xi * ARCSECOND, eta * ARCSECOND)
        if geoid.setdefault(name.strip(), values) != values:
            raise record.fault(f"the station {name} was given before with other values.", _KEEP_ONE)

    take_each(
        (record for record in records if record.text[0] not in "#*" and not is_header(record.text)), take
    )


def geoid_heights(geoid: Geoid, names: Iterable[str]) -> np.ndarray:
    """0 where the file has none."""
    return np.array([geoid[name].height if name in geoid else 0.0 for name in names])


def geodetic(stations: Mapping[str, Station], geoid: Geoid, ellipsoid: Ellipsoid, file: str) -> np.ndarray:
    """Longitude, latitude and the height above the geoid, or above the ellipsoid where it has none."""
    llh = np.array([station.values for station in stations.values()])
    types = np.array([station.type for station in stations.values()])
    zones = np.array([station.zone for station in stations.values()])
    llh[types == "XYZ"] = systems.to_geodetic(ellipsoid.geocentric_crs, llh[types == "XYZ"])
    for zone in set(zones.tolist()) - {0}:
        llh[zones == zone] = systems.to_geodetic(utm(zone, ellipsoid.for_proj), llh[zones == zone])
    if lost := list(compress(stations, ~np.isfinite(llh).all(axis=1))):
        text = f"{file}: {name_some(lost)} lie nowhere on the Earth."
        raise TrigpointError(Note(text, "Check type and coordinates.", file=file, points=lost))
    ellipsoidal = np.isin(types, ELLIPSOIDAL_TYPES)
    llh[ellipsoidal, 2] -= geoid_heights(geoid, stations)[ellipsoidal]
    return llh


def as_points(ids: list[str], stations: Mapping[str, Station], xyz: np.ndarray, geoid: Geoid) -> Points:
    """`ids` are the stations, and after them the names that only measurements have."""
    others = len(ids) - len(stations)
    fixed = np.array([station.fixed for station in stations.values()] + [(False,) * 3] * others)
    height, xi, eta = np.array([geoid.get(name, (np.nan,) * 3) for name in ids]).T
    xyz = np.vstack([xyz, np.full((others, 3), np.nan)])
    role, code = np.where(fixed, Role.FIXED, Role.NEW), [one.description for one in stations.values()]
    return Points.of(ids, xyz=xyz, role=role, geoid=height, xi=xi, eta=eta, code=code + [""] * others)


def coordinate_type(file: DnaFile, record: Record, text: str, allowed: Sequence[str]) -> str:
    """In any case, but for the last letter of LLH and LLh, which tells their heights apart."""
    kind = "LL" + text[2:] if text.upper() == "LLH" else text.upper()
    if kind not in allowed:
        raise record.fault(f"the coordinate type {quoted(text)} is not read.", f"Use {', '.join(allowed)}.")
    if text == "llh":
        remedy = "Write LLh for ellipsoidal heights, as these were taken, or LLH for heights above the geoid."
        file.account.leave("small letters of 'llh'", record.line, "heights, by the geoid's height", remedy)
    return kind


def coordinates(record: Record, kind: str, texts: Sequence[str]) -> tuple[float, float, float]:
    """East first; longitude and latitude in radians."""
    first, second, third = texts
    z = record.number(third, "the height or Z")
    if kind in GEOGRAPHIC_TYPES:
        return _packed(record, second, "the longitude", 360), _packed(record, first, "the latitude", 90), z
    return record.number(first, "the easting or X"), record.number(second, "the northing or Y"), z


def _packed(record: Record, text: str, what: str, most: float) -> float:
    value = record.number(text, what)
    if abs(value) > most:
        raise record.fault(f"{what} is {text}, more than {most}°.", "Check the order of the coordinates.")
    return record.unpacked(value, what)


def _held_axes(record: Record, constraints: str, kind: str) -> tuple[bool, bool, bool]:
    """East, north and up. As in DynAdjust, letters left off the end are F."""
    letters = constraints.strip().upper().ljust(3, "F")
    shifted = constraints.startswith(" ") and 0 < len(constraints.strip()) < 3  # which axes are meant?
    if shifted or len(letters) > 3 or letters.strip("CF"):
        raise record.fault(
            f"the constraints are {quoted(constraints)}.", "Write three of C and F, such as FFC."
        )
    first, second, up = (letter == "C" for letter in letters)
    if kind == "XYZ" and not first == second == up:
        raise record.fault(
            f"{letters} would hold single geocentric axes; only east, north and up can be held.",
            "Give this station as LLh, or use CCC or FFF.",
        )
    latitude_first = kind in GEOGRAPHIC_TYPES
    return (second, first, up) if latitude_first else (first, second, up)


def _zone(record: Record, text: str) -> int:
    """A zone without a hemisphere is in the south, as DynAdjust has it."""
    match = re.fullmatch(r"([NS]?) ?([0-9]{1,2})", text.upper())
    if match is None or int(match[2]) not in _UTM_ZONES:
        raise record.fault(f"the UTM zone is {quoted(text)}.", "Write it as 55, S55 or N33.")
    return int(match[2]) if match[1] == "N" else -int(match[2])
