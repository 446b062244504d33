"""Brings GNSS vectors and positions from their own frame into the job's, and says what was done.

PROJ's operation is taken at the record's epoch. A position goes through it, and a vector goes through it with
both its ends, so that it takes the rotation and the scale. Covariances stay: frames differ by seconds of arc.
Nothing is moved from one epoch to another, as that needs velocities; such a difference is named.
"""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ... import crs as systems
from ...crs.ellipsoid import Ellipsoid
from ...crs.epochs import drift_note, epochs_differ, year_text
from ...crs.frames import frame_key, with_heights
from ...errors import TrigpointError, count_of, name_some
from ...notes import Note, Weight
from ...options import ReadOptions
from ...tables.problems import quoted
from ...tables.records import note_on
from .records import GRS80, Frame

UNNAMED = "EPSG:4019"  # an unknown datum on GRS 80: for a frame that is not named, and so may drift
STATE_FRAME = "State it as the frame of the GNSS results."
# The IGS's frames are aligned to the ITRF of their year, with no transformation between them.
_IGS = re.compile(r"IG[SBC](97|00|05|08|14|20)")
_CODE = re.compile(r"EPSG:[0-9]+", re.IGNORECASE)
_GOOD_OPERATION = 0.1  # m of stated accuracy: those between modern frames state less, and guesses 1 m
_SAME_HEIGHT = 1e-6  # m
_DECIMALS = 7  # above the rounding of the way to latitude and back, so that no change leaves the very digits
BASELINE, POSITION, START = "baseline", "GNSS position", "starting position"


@dataclass(frozen=True)
class Located:
    """The vectors and positions of a file, a row for each."""

    line: np.ndarray
    kind: np.ndarray  # BASELINE, POSITION or START
    frame: np.ndarray  # its name
    epoch: np.ndarray  # NaN if not stated
    xyz: np.ndarray
    start: np.ndarray  # roughly where a vector begins, if it names a frame

    @classmethod
    def of(
        cls, line: Any, kind: Sequence[str], frames: Sequence[Frame], xyz: Any, start: Any, stated: Frame
    ) -> Located:
        """What the user has `stated` overrules the frames of the file."""
        numbers = {frame: number for number, frame in enumerate(dict.fromkeys(frames))}
        which, meant = list(map(numbers.__getitem__, frames)), [overruled(frame, stated) for frame in numbers]
        return cls(
            np.array(line, dtype=int),
            np.array(kind, dtype=object),
            np.array([frame.name for frame in meant], dtype=object)[which],
            np.array([frame.epoch for frame in meant], dtype=float)[which],
            np.array(xyz, dtype=float).reshape(-1, 3),
            np.array(start, dtype=float).reshape(-1, 3),
        )

    def take(self, rows: Any) -> Located:
        return Located(*(getattr(self, column.name)[rows] for column in fields(self)))


def crs_named(name: str) -> str | None:
    """Longitude and latitude on a frame that is given by its name or by an EPSG code."""
    if _CODE.fullmatch(name):
        return systems.geographic_of(name)
    if igs := _IGS.fullmatch(frame_key(name)):
        name = "ITRF97" if igs[1] == "97" else f"ITRF20{igs[1]}"
    return systems.frame_named(name)


def stated_frame(options: ReadOptions) -> Frame:
    """What the user says of all GNSS results."""
    text = (options.gnss_frame or "").strip()
    frame = Frame(systems.without_epoch(text), systems.epoch_of(text))
    if text and crs_named(frame.name) is None:
        remedy = "Give a name such as ITRF2020, ETRS89 or NAD83(2011), or an EPSG code."
        raise TrigpointError(Note(f"The frame of the GNSS results, {quoted(text)}, is not known.", remedy))
    return frame


def overruled(frame: Frame, stated: Frame) -> Frame:
    return Frame(stated.name or frame.name, stated.epoch or frame.epoch)


def into_frame(
    file: str, records: Located, crs: str, notes: list[str], baselines_stand: tuple[str, str] | None = None
) -> np.ndarray:
    """(n, 3), geocentric on the datum of `crs`. A record that names no frame is taken to be in it.

    baselines_stand: why no baseline is to be transformed, and the remedy.
    """
    xyz, named = records.xyz.copy(), records.frame != ""
    if baselines_stand and (standing := named & (records.kind == BASELINE)).any():
        where = f" in {name_some(sorted(set(records.frame[standing])))}"
        notes.append(not_transformed(file, records.take(standing), crs, where, *baselines_stand))
        named &= ~standing
    groups: dict[Frame, list[int]] = defaultdict(list)
    for row, name, epoch in zip(
        *(one[named].tolist() for one in (np.arange(len(xyz)), records.frame, records.epoch))
    ):
        groups[Frame(name, None if math.isnan(epoch) else epoch)].append(row)
    unknown: dict[str, list[int]] = defaultdict(list)
    done: dict[str, list[tuple[systems.Operation, list[int]]]] = defaultdict(list)
    own = {name: crs_named(name) for name in {frame.name for frame in groups}}
    foreign = {name for name, source in own.items() if source is None or not is_frame_of(source, crs)}
    for frame, rows in groups.items():
        if frame.name not in foreign:
            continue
        source = own[frame.name]
        moved, operation = _moved(records.take(rows), source, frame.epoch, crs) if source else (None, None)
        if moved is None or operation is None or operation.ballpark or not np.isfinite(moved).all():
            unknown[frame.name] += rows
        else:
            xyz[rows] = moved
            done[operation.name].append((operation, rows))
    for parts in done.values():
        members = records.take([row for _, rows in parts for row in rows])
        notes += _transformed(file, [operation for operation, _ in parts], members, crs)
    for name, rows in unknown.items():
        cause = "PROJ has no operation between the two" if own[name] else "PROJ knows no frame of that name"
        notes.append(
            not_transformed(file, records.take(rows), crs, f" in {_shown(name)}", cause, STATE_FRAME)
        )
    notes += _other_epochs(file, records, crs)
    return xyz


def is_frame_of(geographic: str, crs: str) -> bool:
    return systems.is_equivalent(geographic, systems.geographic_of(crs))


def _moved(
    records: Located, source: str, epoch: float | None, crs: str
) -> tuple[np.ndarray, systems.Operation]:
    """All of one frame and epoch."""
    vectors = records.kind == BASELINE
    starts, ends = records.start[vectors], records.xyz.copy()
    ends[vectors] += starts
    first, second = (systems.at_epoch(with_heights(one), epoch) for one in (source, crs))
    given = systems.to_geodetic(geocentric_crs(first), np.vstack([ends, starts]))
    moved, operation = systems.transform(first, second, systems.from_geodetic(first, given))
    llh = systems.to_geodetic(second, moved)
    other_ellipsoid = systems.describe(first).semi_major != systems.describe(second).semi_major
    if other_ellipsoid and np.allclose(llh[:, 2], given[:, 2], rtol=0, atol=_SAME_HEIGHT):
        text = f"“{operation.name}” has no heights, so they stay above the ellipsoid of {frame_name(source)}."
        operation = operation.noting(Note(text, "Use a geoid that refers to it."))
    xyz = systems.from_geodetic(geocentric_crs(second), llh)
    ends, starts = xyz[: len(ends)], xyz[len(ends) :]
    ends[vectors] -= starts
    return ends.round(_DECIMALS), operation


def geocentric_crs(crs: str | None) -> str:
    """X, Y and Z on its ellipsoid, with no datum."""
    info = crs and systems.describe(crs)
    return (Ellipsoid(info.semi_major, info.flattening) if info else GRS80).geocentric_crs


def _transformed(
    file: str, operations: Sequence[systems.Operation], records: Located, crs: str
) -> list[Note]:
    """For one operation, at any number of epochs."""
    operation, epochs = operations[0], [one.epoch for one in operations if one.epoch is not None]
    name = " + ".join(step for step in operation.name.split(" + ") if not step.startswith("Conversion from"))
    accuracy = "unknown" if operation.accuracy is None else f"{operation.accuracy:g} m"
    text = (
        f"{_counted(records)} transformed from {_shown(records.frame[0])} to {frame_name(crs)} by "
        f"“{name}”{f' at epoch {_span(epochs)}' if epochs else ''}. Its stated accuracy, "
        f"{accuracy}, is not part of the σ."
    )
    lines = records.line.tolist()
    if operation.accuracy is not None and operation.accuracy <= _GOOD_OPERATION:
        note = note_on(file, lines, text, weight=Weight.REMARK)
    else:
        note = note_on(file, lines, text, f"Are the results really in another frame? {STATE_FRAME}")
    warnings = dict.fromkeys(warning for one in operations for warning in one.warnings)
    return [note, *(note_on(file, lines, one.text, one.remedy, one.weight) for one in warnings)]


def not_transformed(file: str, records: Located, crs: str, where: str, cause: str, remedy: str) -> Note:
    kinds = set(records.kind)
    size = "millimetres in ten kilometres" if kinds == {BASELINE} else "metres"
    text = (
        f"{_counted(records)}{where} taken as {frame_name(crs)} without a transformation, as {cause}. "
        f"That can matter by {size}."
    )
    weight = Weight.SERIOUS if POSITION in kinds else Weight.CAUTION
    return note_on(file, records.line.tolist(), text, remedy, weight)


def _other_epochs(file: str, records: Located, crs: str) -> list[Note]:
    epoch = systems.epoch_of(crs)
    if epoch is None:
        return []
    drifts = systems.describe(crs).drifts or systems.without_epoch(crs) == UNNAMED
    years = np.unique(records.epoch[~np.isnan(records.epoch)]).tolist()
    dated = np.isin(records.epoch, [year for year in years if drifts and epochs_differ(year, epoch)])
    positions, vectors = (records.take(dated & (records.kind == kind)) for kind in (POSITION, BASELINE))
    notes = []
    if len(positions.line):
        furthest = max(positions.epoch.tolist(), key=lambda own: abs(own - epoch))
        lines = np.unique(positions.line).tolist()
        notes.append(drift_note(f"{file}: GNSS positions", furthest, epoch, file=file, lines=lines))
    if len(vectors.line):
        span = _span(vectors.epoch.tolist())
        text = (
            f"baselines of another epoch ({span}) were taken as of epoch {year_text(epoch)}. Within one "
            "plate that matters by about 0.01 ppm a year, and across a fault by all its slip."
        )
        notes.append(note_on(file, vectors.line.tolist(), text, "Check that the ground is stable."))
    return notes


def _counted(records: Located) -> str:
    return " and ".join(count_of(count, kind) for kind, count in Counter(records.kind).items())


def _span(epochs: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(map(year_text, (min(epochs), max(epochs)))))


def _shown(name: str) -> str:
    """A frame's name as the file gives it, and that of an EPSG code's frame."""
    return frame_name(name) if _CODE.fullmatch(name) else name


def frame_name(crs: str) -> str:
    return systems.describe(systems.geographic_of(crs)).name
