"""DynAdjust's DNA files: stations (.stn), measurements (.msr) and geoid (.geo).

The stations come first. Their header names the frame and the epoch, and so the CRS. Each station, whatever
its type of coordinates, goes through longitude and latitude on that CRS's ellipsoid into the CRS, with its
height above the geoid. The measurements follow, GNSS ones as geocentric vectors. What a line holds beyond
that goes into the file's account, except for what bears on no figure: comments, descriptions, database ids,
the dates of measurements other than GNSS, and the header's date and count.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ... import crs as systems
from ...crs.ellipsoid import Ellipsoid
from ...crs.frames import frame_key
from ...crs.info import CrsInfo, define
from ...errors import TrigpointError, name_some
from ...network.model import Network, Observations
from ...notes import Note, Weight
from ...options import Instrument, ReadOptions
from ...tables.account import not_used
from ...tables.records import Lines, read_lines
from ...tables.source import Source
from ..gnss.frames import Located, into_frame, stated_frame
from ..gnss.records import Frame
from .clusters import Earth
from .frames import choose_crs
from .layout import DnaFile, is_header, stated_type
from .measurements import Measurements
from .stations import (
    ELLIPSOIDAL_TYPES,
    Geoid,
    GeoidValues,
    Station,
    as_points,
    geodetic,
    read_geoid,
    read_stations,
)

SUFFIXES = (".stn", ".msr", ".geo")
# Below a micrometre, and above the rounding of the way to latitude and back: a station keeps its very digits.
_DECIMALS = {"projected": 7, "geographic": 12}
_AS_IN_DYNADJUST = (
    "DynAdjust takes them",
    "To transform them, run dnareftran, or state their frame as the frame of the GNSS results.",
)
_RIGHT_FILE = "Check that it is the file you meant."


def recognises(source: Source) -> bool:
    return source.suffix in SUFFIXES or is_header(source.head) or source.head.startswith("# DNA geoid")


def read(sources: Sequence[Source], options: ReadOptions) -> Network:
    """One network from all the files. A lone .stn or .msr brings the others of its name along."""
    files, notes = _complete(sources)

    def lines(source: Source) -> Lines:
        found, decoding = read_lines(source, options)
        notes.extend(decoding)
        return found

    stations: dict[str, Station] = {}
    geoid: dict[str, GeoidValues] = {}
    station_files = [DnaFile.of(lines(source), options.progress) for source in files[".stn"]]
    for file in station_files:
        read_stations(file, stations)
        notes += file.account.notes()
    for source in files[".geo"]:
        read_geoid(lines(source).records(options.progress), geoid)
    first = station_files[0]
    if not stations:
        raise TrigpointError(Note(f"{first.name} holds no stations.", _RIGHT_FILE, file=first.name))
    zones = {station.zone for station in stations.values()}
    crs = choose_crs({file.name: file.frame for file in station_files}, zones, options.crs, notes)
    info = systems.describe(crs)
    ellipsoid = Ellipsoid(info.semi_major, info.flattening)
    llh = geodetic(stations, geoid, ellipsoid, first.name)

    measurements = Measurements(Earth(ellipsoid, dict(zip(stations, llh)), geoid), define(crs))
    parts = []
    for source in files[".msr"]:
        file = DnaFile.of(lines(source), options.progress)
        parts.append((file.name, *measurements.read(file)))
        notes += file.account.notes()
    stated = stated_frame(options)
    for name, rows, frames in parts:
        notes += _transform(name, rows, measurements.located(rows, frames, stated), first.frame, crs, stated)
    ids, observations = measurements.ids, Observations.joined([rows for _, rows, _ in parts])
    named = files[".msr"][0]
    if not len(observations):
        raise TrigpointError(Note(f"{named.name} holds no measurements.", _RIGHT_FILE, file=named.name))
    if unlisted := ids[len(stations) :]:
        text = f"Not in the station file, and so taken as new points: {name_some(unlisted)}."
        notes.append(Note(text, "Check their spelling.", file=first.name, points=unlisted))
    if geoid:
        notes += _geoid_notes(files[".geo"][0].name, ids, stations, geoid)
    else:
        notes += _height_notes(first.name, stations, info)
    return Network(
        as_points(ids, stations, systems.from_geodetic(crs, llh).round(_DECIMALS[info.kind]), geoid),
        observations,
        crs=crs,
        instrument=options.instrument or Instrument(),
        name=named.path.stem,
        warnings=tuple(notes),
        files=tuple(os.path.abspath(source.path) for group in files.values() for source in group),
    )


def _transform(
    file: str, rows: Observations, vectors: Located, stations: Frame, crs: str, stated: Frame
) -> list[str]:
    """Writes the GNSS records into `rows` in the stations' frame. Notes are only of those in use.

    Baselines stand as they do in DynAdjust, whose figures they must give, until the user states their frame.
    """
    notes: list[str] = []
    for name in set(vectors.frame):
        if frame_key(name) == frame_key(stations.name):
            vectors.frame[vectors.frame == name] = ""
    firsts, standing = np.flatnonzero(rows.component == 0), None if stated.name else _AS_IN_DYNADJUST
    for chosen, told in ((rows.enabled[firsts], notes), (~rows.enabled[firsts], [])):
        places = firsts[chosen, None] + np.arange(3)
        rows.value[places] = into_frame(file, vectors.take(chosen), crs, told, baselines_stand=standing)
    return notes


def _complete(sources: Sequence[Source]) -> tuple[dict[str, list[Source]], list[str]]:
    """The files by their part, and what there is to say about those found beside them."""
    files = {suffix: [source for source in sources if _part(source) == suffix] for suffix in SUFFIXES}
    given, alone = sources[0], not (files[".stn"] and files[".msr"])
    notes: list[str] = []
    for suffix in (suffix for suffix in SUFFIXES if not files[suffix]):
        paths = (given.path.with_suffix(form) for form in (suffix, suffix.upper()))
        beside = next((path for path in paths if path.is_file()), None)
        if beside is not None and alone:
            files[suffix] = [Source(beside)]
            text = f"{beside.name} was read too, as it belongs to {given.name}."
            notes.append(Note(text, weight=Weight.REMARK, file=beside.name))
        elif beside is not None:
            text = f"The geoid file {beside.name} lies beside the others but was not given or used."
            notes.append(Note(text, "Give it too, if it belongs to them.", file=beside.name))
        elif suffix != ".geo":
            text = f"{given.name} is only part of a DNA network."
            raise TrigpointError(Note(text, f"Give its {suffix} file too.", file=given.name))
    return files, notes


def _part(source: Source) -> str:
    """By the header, or else by the name. A file that is recognised by neither has a geoid file's title."""
    stated = stated_type(source.head)
    if stated == "ren":
        text = f"{source.name} renames stations, which is not read."
        raise TrigpointError(
            Note(text, "Apply it with dnaimport, and export the files again.", file=source.name)
        )
    return next((suffix for suffix in (f".{stated}", source.suffix) if suffix in SUFFIXES), ".geo")


def _geoid_notes(file: str, ids: list[str], stations: Mapping[str, Station], geoid: Geoid) -> Iterator[Note]:
    if without := [name for name in ids if name not in geoid]:
        # Such a height could not be brought down to the geoid, and is held a geoid height too high.
        held = any(name in stations and _holds_ellipsoidal_height(stations[name]) for name in without)
        yield Note(
            f"The geoid file has no values for {name_some(without)}.",
            "Add them, or check their heights.",
            weight=Weight.SERIOUS if held else Weight.CAUTION,
            file=file,
            points=without,
        )
    known = set(ids)
    if spare := [name for name in geoid if name not in known]:
        yield not_used(file, f"the values of {name_some(spare)}, which are no stations", file=file)


def _height_notes(file: str, stations: Mapping[str, Station], info: CrsInfo) -> Iterator[Note]:
    """For a network without a geoid file."""
    ellipsoidal = [name for name, station in stations.items() if station.type in ELLIPSOIDAL_TYPES]
    if ellipsoidal and info.gravity_heights:
        yield Note(
            f"The heights may be wrong by tens of metres. Those of {name_some(ellipsoidal)} are ellipsoidal "
            f"(LLh, XYZ), those of {info.name} are above the geoid, and there is no geoid file.",
            "Give one.",
            weight=Weight.SERIOUS,
            file=file,
            points=ellipsoidal,
        )
    elif 0 < len(ellipsoidal) < len(stations):
        yield Note(
            "Some stations have ellipsoidal heights (LLh, XYZ) and some heights above the geoid (LLH, UTM). "
            "Without a geoid file all are taken as ellipsoidal.",
            "Give one.",
            file=file,
            points=ellipsoidal,
        )


def _holds_ellipsoidal_height(station: Station) -> bool:
    return station.type in ELLIPSOIDAL_TYPES and station.fixed[2]
