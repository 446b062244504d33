"""From the GNSS records of any file to a part of the network.

`own_crs` gives a job that has no CRS one from its GNSS files: the grid that they use, or else longitude and
latitude on their frame. `as_network` then brings each file into the job's. All points are new. What the file
says of their places goes into `Booked`, so that a job without control holds the first base.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np
from scipy import sparse

from ... import crs as systems
from ...crs.frames import frame_key
from ...crs.grids import SAME_GRID, grid_fitting
from ...errors import TrigpointError, count_of
from ...estimation.weights import sigma_and_correlation
from ...network.kinds import Kind
from ...network.model import NO_POINT, Booked, Network, Observations, Points
from ...notes import Note, Weight
from ...options import Instrument, ReadOptions
from ...tables.coordinates import OUTSIDE, crs_units
from ...tables.records import note_on
from . import frames
from .frames import BASELINE, POSITION, START, UNNAMED, Located
from .records import Frame, Gnss, Mark, Solution, local_covariance, lowered
from .site import has_grid, on_site_grid

# What makers state for RTK, in m and per unit of length; for results that state no precision.
ASSUMED_PLAN, ASSUMED_HEIGHT, ASSUMED_PPM = 0.010, 0.020, 1e-6
_NO_GEOID = 0.005  # m; elevations this near the ellipsoidal heights are those


def own_crs(files: Sequence[Gnss], options: ReadOptions, unit: float, notes: list[str]) -> str | None:
    """None for a site's own grid. `unit` is the size of the job's unit of length."""
    stated = frames.stated_frame(options)
    for gnss in files:
        marks = [mark for mark in gnss.marks.values() if math.isfinite(sum(mark.grid[:2]))]
        if not marks:
            continue
        llh = systems.to_geodetic(frames.geocentric_crs(None), np.array([mark.xyz for mark in marks]))
        crs = grid_fitting(llh, np.array([mark.grid for mark in marks]), f"{gnss.system} {stated.name}", unit)
        if crs:
            text = f"the job is in {systems.describe(crs).name} ({crs}), which gives the file's coordinates."
            is_named = frame_key(frames.frame_name(crs)) in frame_key(f"{gnss.system} {stated.name}")
            remedy = "" if is_named else "The same grid may stand on another datum: if so, give the CRS."
            notes.append(note_on(gnss.name, [], text, remedy, Weight.REMARK if is_named else Weight.CAUTION))
            return crs
        if has_grid(gnss):
            return None
    given = [(gnss, frame) for gnss in files for frame in _frames_of(gnss.solutions, stated)]
    for name in dict.fromkeys(frame.name for _, frame in given):
        if name and (crs := frames.crs_named(name)):
            return crs
    gnss, frame = given[0]
    text = (
        "it names no reference frame that is known, so longitude, latitude and height are on the GRS 80 "
        f"ellipsoid, in whatever frame the file is in. {gnss.frame_hint}"
    )
    notes.append(note_on(gnss.name, [], text.strip(), frames.STATE_FRAME))
    return systems.at_epoch(UNNAMED, frame.epoch)


def dated(crs: str, files: Sequence[Gnss], options: ReadOptions) -> str:
    """A CRS that drifts takes the epoch of the first position, or else of the first vector."""
    stated = frames.stated_frame(options)
    solutions = sorted((one for gnss in files for one in gnss.solutions), key=lambda one: bool(one.station))
    epochs = (frame.epoch for frame in _frames_of(solutions, stated))
    return systems.dated_like(crs, [systems.at_epoch(crs, next(filter(None, epochs), None))])


def _frames_of(solutions: Sequence[Solution], stated: Frame) -> list[Frame]:
    return [frames.overruled(frame, stated) for frame in dict.fromkeys(one.frame for one in solutions)]


def as_network(gnss: Gnss, options: ReadOptions) -> Network:
    """In the job's CRS, `options.crs`."""
    crs, notes = options.crs, list(gnss.warnings)
    solutions = _weighted(gnss, notes)
    if crs is None or systems.describe(crs).kind == "engineering":
        solutions = on_site_grid(gnss, solutions, notes)
        xyz = np.array([one.xyz for one in solutions]) / crs_units(crs)
        ids, observations = _observations(gnss, solutions, xyz, along_grid=True)
        places = {one.target: place for one, place in zip(solutions, xyz)}
        points, booked = Points.of(ids, xyz=[places[name] for name in ids]), None
    else:
        xyz, marks = _in_frame(gnss, solutions, crs, options, notes)
        positions = {
            one.target: Mark(one.line, xyz[at]) for at, one in enumerate(solutions) if not one.station
        }
        marks = {**positions, **marks}
        ids, observations = _observations(gnss, solutions, xyz, along_grid=False)
        points, booked = _points(gnss, ids, marks, crs, notes)
    points.code[:] = [gnss.codes.get(name, "") for name in ids]
    instrument = options.instrument or Instrument()
    return Network(points, observations, crs, instrument, gnss.name, tuple(notes), booked=booked)


def _start_of(gnss: Gnss, one: Solution) -> np.ndarray:
    """Roughly where a solution lies."""
    if not one.station:
        return one.xyz
    mark = gnss.marks.get(one.station) or gnss.marks.get(one.target) or next(iter(gnss.marks.values()), None)
    if mark is None:
        text = "no point of it has a latitude and a longitude, which this vector needs."
        raise TrigpointError(note_on(gnss.name, [one.line], text, "Export the base too.", Weight.SERIOUS))
    return mark.xyz


def _weighted(gnss: Gnss, notes: list[str]) -> list[Solution]:
    """All with a covariance, and positions on their marks."""
    solutions, assumed = [], []
    for one in gnss.solutions:
        if one.covariance is None:
            growth = ASSUMED_PPM * math.hypot(*one.xyz) if one.station else 0.0
            plan, height = ASSUMED_PLAN + growth, ASSUMED_HEIGHT + growth
            one = one._replace(covariance=local_covariance(_start_of(gnss, one), plan, plan, height))
            assumed.append(one.line)
        solutions.append(one if one.station else one._replace(xyz=lowered(one.xyz, one.ht), ht=0.0))
    if assumed:
        text = (
            f"{count_of(len(assumed), 'GNSS result')} without a precision took {ASSUMED_PLAN * 1000:g} mm "
            f"east and north and {ASSUMED_HEIGHT * 1000:g} mm up, plus 1 ppm. The tests depend on it."
        )
        notes.append(note_on(gnss.name, assumed, text, "If that is wrong, scale the GNSS variances."))
    return solutions


def _in_frame(
    gnss: Gnss, solutions: list[Solution], crs: str, options: ReadOptions, notes: list[str]
) -> tuple[np.ndarray, dict[str, Mark]]:
    """The solutions' `xyz`, and the marks."""
    stated = frames.stated_frame(options)
    both: list[Solution | Mark] = [*solutions, *gnss.marks.values()]
    kinds = [BASELINE if one.station else POSITION for one in solutions] + [START] * len(gnss.marks)
    lines, own, places = [one.line for one in both], [one.frame for one in both], [one.xyz for one in both]
    records = Located.of(lines, kinds, own, places, np.full((len(both), 3), np.nan), stated)
    named = records.frame != ""
    for row in np.flatnonzero(named[: len(solutions)]).tolist():
        records.start[row] = _start_of(gnss, solutions[row])
    xyz = frames.into_frame(gnss.name, records, crs, notes)
    if not named.all():
        notes += _unnamed_frame(gnss, records.take(~named), crs)
    marks = zip(gnss.marks.items(), xyz[len(solutions) :])
    return xyz[: len(solutions)], {name: mark._replace(xyz=moved) for (name, mark), moved in marks}


def _unnamed_frame(gnss: Gnss, records: Located, crs: str) -> list[Note]:
    """A file that has grid coordinates is checked by them. Global frames differ by centimetres at most."""
    if systems.without_epoch(crs) == UNNAMED or any(
        math.isfinite(mark.grid[0]) for mark in gnss.marks.values()
    ):
        return []
    remedy = f"{gnss.frame_hint} {frames.STATE_FRAME}".strip()
    note = frames.not_transformed(gnss.name, records, crs, "", "the file names no frame", remedy)
    if systems.describe(crs).drifts or np.isnan(records.epoch).all():
        return [Note(note.text, note.remedy, **vars(note.subject))]
    return [note]


def _observations(
    gnss: Gnss, solutions: list[Solution], xyz: np.ndarray, along_grid: bool
) -> tuple[list[str], Observations]:
    lines, stations, targets, _, blocks, hi, ht, _, _, enabled = zip(*solutions)
    ids = list(filter(None, dict.fromkeys(chain.from_iterable(zip(stations, targets)))))
    index = {"": NO_POINT, **{name: number for number, name in enumerate(ids)}}
    station, target = (np.array(list(map(index.__getitem__, names))) for names in (stations, targets))
    position, count = station == NO_POINT, np.arange(len(solutions) + 1)
    columns = {
        "kind": np.where(position, Kind.POSITION, Kind.BASELINE),
        "station": np.where(position, target, station),
        "target": np.where(position, NO_POINT, target),
        "hi": np.where(position, 0.0, hi),
        "ht": np.where(position, 0.0, ht),
        "geocentric": position & (not along_grid),
        "along_grid": position & along_grid,
        "enabled": np.array(enabled),
        "row": count[1:],
        "line": np.array(lines),
    }
    if gnss.covariance is None:
        covariance = sparse.csr_matrix(sparse.bsr_matrix((np.array(blocks), count[:-1], count)))
    else:
        covariance = sparse.csr_matrix(gnss.covariance)
    sigma, correlation = sigma_and_correlation((covariance + covariance.T) / 2)
    return ids, Observations.of(
        correlation=correlation,
        component=np.tile([0, 1, 2], len(solutions)),
        value=xyz.ravel(),
        sigma=sigma,
        source=gnss.name,
        by_line=True,
        **{name: np.repeat(column, 3) for name, column in columns.items()},
    )


def _points(
    gnss: Gnss, ids: list[str], marks: dict[str, Mark], crs: str, notes: list[str]
) -> tuple[Points, Booked | None]:
    points, observed = Points.of(ids), set(ids)
    if idle := [name for name in marks if name not in observed]:
        text = f"not used: {count_of(len(idle), 'point')} with coordinates and no GNSS observation."
        notes.append(note_on(gnss.name, [marks[name].line for name in idle], text, "", Weight.REMARK, idle))
    rows = [number for number, name in enumerate(ids) if name in marks]
    own = [marks[ids[number]] for number in rows]
    if not own:
        return points, None
    llh = systems.to_geodetic(frames.geocentric_crs(crs), np.array([mark.xyz for mark in own]))
    geoid = _geoid_heights(gnss, own, llh, crs, notes)
    llh[:, 2] -= np.nan_to_num(geoid)
    xyz = systems.from_geodetic(crs, llh)
    if lost := [mark.line for mark, place in zip(own, xyz) if not np.isfinite(place).all()]:
        raise TrigpointError(note_on(gnss.name, lost, OUTSIDE, weight=Weight.SERIOUS))
    points.xyz[rows], points.geoid[rows] = xyz, geoid
    same_datum = all(np.array_equal(mark.xyz, marks[name].xyz) for name, mark in gnss.marks.items())
    if same_datum and systems.describe(crs).kind == "projected":
        notes += _against_the_grid(gnss, own, xyz * crs_units(crs), crs)
    stated = np.array([mark.stated for mark in own])
    return points, Booked(points.id[rows], xyz, stated, np.zeros(len(rows), dtype=bool))


def _geoid_heights(gnss: Gnss, marks: list[Mark], llh: np.ndarray, crs: str, notes: list[str]) -> np.ndarray:
    """What the file's own elevations imply; a mark without one takes the nearest. NaN if not used."""
    info, geoid = systems.describe(crs), llh[:, 2] - [mark.grid[2] for mark in marks]
    known = np.isfinite(geoid)
    wanted = info.gravity_heights or (gnss.elevations and not info.has_z_axis)
    if not known.any() or np.abs(geoid[known]).max() < _NO_GEOID:
        return np.full(len(marks), np.nan)
    span = " to ".join(dict.fromkeys(f"{value:.2f}" for value in (geoid[known].min(), geoid[known].max())))
    if not wanted:
        text = f"unless the job has a geoid, heights are ellipsoidal: the file's elevations plus {span} m."
        remedy = "For elevations by the file's own geoid, give a CRS with a vertical part."
        notes.append(note_on(gnss.name, [], text, remedy))
        return np.full(len(marks), np.nan)
    xyz = np.array([mark.xyz for mark in marks])
    from scipy.spatial import cKDTree  # slow to import, and seldom needed

    geoid[~known] = geoid[known][cKDTree(xyz[known]).query(xyz[~known])[1]]
    text = f"heights are elevations, by the geoid heights that the file's own imply ({span} m)."
    if not known.all():
        text += f" {count_of(int((~known).sum()), 'point')} without an elevation took the nearest."
    notes.append(note_on(gnss.name, [], text, "For others, give the points a column geoid.", Weight.REMARK))
    return geoid


def _against_the_grid(gnss: Gnss, marks: list[Mark], metres: np.ndarray, crs: str) -> list[Note]:
    gaps = np.hypot(*(metres - [mark.grid for mark in marks])[:, :2].T)
    count, name = int(np.isfinite(gaps).sum()), systems.describe(crs).name
    apart = [mark.line for mark, gap in zip(marks, gaps) if gap > SAME_GRID]
    if not apart:
        text = f"{count:,} of {count:,} grid positions agree with their latitude and longitude in {name}."
        return [note_on(gnss.name, [], text, weight=Weight.REMARK)] if count else []
    cause = "It holds a localisation" if gnss.localised else "It may hold a localisation or another grid"
    text = (
        f"{len(apart):,} of {count:,} grid positions differ from their latitude and longitude in {name}, by "
        f"up to {np.nanmax(gaps):,.3f} m. {cause}, which was not applied."
    )
    return [
        note_on(
            gnss.name,
            apart,
            text,
            "For its own grid, leave the CRS out; for another datum, state the frame of the GNSS results.",
        )
    ]
