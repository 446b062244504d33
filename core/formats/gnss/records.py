"""GNSS vectors and positions as a file states them, whatever its format. Metres; X, Y, Z are geocentric.

A reader only fills a `Gnss`: a file of results its own, and a field book its `book.gnss`. The CRS, the change
of frame, the kind of heights and the datum are left to `network`, which sees all the sources of a job.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...crs.ellipsoid import Ellipsoid
from ...errors import count_of
from ...network.frames import local_axes
from ...notes import Note
from ...tables.records import Record, note_on

GRS80, WGS84 = Ellipsoid(6378137.0, 1 / 298.257222101), Ellipsoid(6378137.0, 1 / 298.257223563)
SAME_MARK = 0.05  # m; bases that lie further apart are two points, whatever they are called
NO_GRID = (math.nan, math.nan, math.nan)
_FURTHEST_FROM_GROUND = 50_000.0  # m; a place further from the ellipsoid is damage
_LONGEST_VECTOR = 2 * (GRS80.semi_major + _FURTHEST_FROM_GROUND)
_LEAST_EIGENVALUE = 1e-10  # of a correlation matrix; below it, rounding decides the weights
_SURELY_POSITIVE = 1e-9  # a determinant of three correlations, which keeps their eigenvalues above that
_LATITUDE_STEPS = 5  # each gains more than two digits


class Frame(NamedTuple):
    name: str = ""  # such as "ITRF2014", or any CRS on it; empty if not stated
    epoch: float | None = None


class Solution(NamedTuple):
    """A vector from `station` to `target`. Without a station it is the position of `target`."""

    line: int
    station: str
    target: str
    xyz: np.ndarray
    covariance: np.ndarray | None = None  # (3, 3), m²; None takes an assumed precision, with a warning
    hi: float = 0.0  # antenna heights that `xyz` still holds
    ht: float = 0.0
    frame: Frame = Frame()
    grid: tuple[float, float, float] = NO_GRID  # east, north and elevation that the file made of the target
    enabled: bool = True


class Mark(NamedTuple):
    """Where the file puts a point on the ground. It is a starting value, and no observation."""

    line: int
    xyz: np.ndarray
    grid: tuple[float, float, float] = NO_GRID
    stated: bool = False  # it was given, as a base is, so a job without control may hold it
    frame: Frame = Frame()


@dataclass
class Gnss:
    name: str
    solutions: list[Solution] = field(default_factory=list)
    marks: dict[str, Mark] = field(default_factory=dict)
    codes: dict[str, str] = field(default_factory=dict)
    covariance: np.ndarray | None = None  # of all solutions together, where they are correlated
    system: str = ""  # what the file calls its grid
    localised: bool = False  # the file says that its grid was fitted to the site
    elevations: bool = True  # the job's heights are those of `grid`; otherwise only in a CRS that says so
    frame_hint: str = ""  # a sentence on what the file suggests of a frame that it does not state
    warnings: list[str] = field(default_factory=list)


def geocentric(longitude: float, latitude: float, height: float, ellipsoid: Ellipsoid = GRS80) -> np.ndarray:
    """From radians."""
    squared = ellipsoid.eccentricity2
    radius = ellipsoid.semi_major / math.sqrt(1 - squared * math.sin(latitude) ** 2)
    outward = (radius + height) * math.cos(latitude)
    polar = (radius * (1 - squared) + height) * math.sin(latitude)
    return np.array([outward * math.cos(longitude), outward * math.sin(longitude), polar])


def axes_at(xyz: np.ndarray) -> np.ndarray:
    """(3, 3), whose rows are east, north and up at a place. PROJ would cost a thread for each record."""
    squared, outward = GRS80.eccentricity2, math.hypot(xyz[0], xyz[1])
    latitude = math.atan2(xyz[2], outward * (1 - squared))
    for _ in range(_LATITUDE_STEPS):
        radius = GRS80.semi_major / math.sqrt(1 - squared * math.sin(latitude) ** 2)
        latitude = math.atan2(xyz[2] + squared * radius * math.sin(latitude), outward)
    return local_axes(np.array([math.atan2(xyz[1], xyz[0])]), np.array([latitude]))[0]


def lowered(xyz: np.ndarray, height: float) -> np.ndarray:
    """The mark under an antenna."""
    return xyz - height * axes_at(xyz)[2] if height else xyz


def local_covariance(xyz: np.ndarray, east: float, north: float, up: float) -> np.ndarray:
    """From the σ along these axes at a place."""
    axes = axes_at(xyz)
    return axes.T @ np.diag(np.square([east, north, up])) @ axes


def symmetric(xx: float, xy: float, xz: float, yy: float, yz: float, zz: float) -> np.ndarray:
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def is_covariance(matrix: np.ndarray) -> bool:
    variances = np.diag(matrix)
    if not (np.isfinite(matrix).all() and (variances > 0).all()):
        return False
    correlation = matrix / np.sqrt(variances) / np.sqrt(variances)[:, None]
    try:
        np.linalg.cholesky(correlation - _LEAST_EIGENVALUE * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return bool(np.isfinite(correlation).all())


def are_surely_positive(correlation: np.ndarray) -> np.ndarray:
    """For (n, 3, 3), by Sylvester's criterion. Those that are nearly singular need a closer look."""
    xy, xz, yz = correlation[:, 0, 1], correlation[:, 0, 2], correlation[:, 1, 2]
    return (np.abs(xy) < 1) & (1 + 2 * xy * xz * yz - xy**2 - xz**2 - yz**2 > _SURELY_POSITIVE)


def checked_covariance(record: Record, matrix: np.ndarray) -> np.ndarray:
    if not is_covariance(matrix):
        raise record.fault(
            "the covariance is not positive definite.", "Correct it, or export the file again."
        )
    return matrix


def checked_place(record: Record, xyz: np.ndarray) -> np.ndarray:
    polar = GRS80.semi_major * (1 - GRS80.flattening)
    if not polar - _FURTHEST_FROM_GROUND < math.hypot(*xyz) < _LONGEST_VECTOR / 2:
        raise record.fault("this position is not on the Earth's surface.", "Correct the line.")
    return xyz


def checked_geodetic(
    record: Record, longitude: float, latitude: float, height: float, ellipsoid: Ellipsoid = GRS80
) -> np.ndarray:
    if not (abs(latitude) <= math.pi / 2 and abs(longitude) <= math.tau):
        raise record.fault("there is no such latitude or longitude.", "Correct the line.")
    return checked_place(record, geocentric(longitude, latitude, height, ellipsoid))


def checked_vector(record: Record, station: str, target: str, xyz: np.ndarray) -> np.ndarray:
    if station == target:
        raise record.fault(f"the vector leads from {station} to itself.", "Correct the name.")
    if not math.hypot(*xyz.tolist()) < _LONGEST_VECTOR:
        raise record.fault("the vector is longer than the Earth is wide.", "Correct the line.")
    return xyz


def unfixed_note(file: str, solutions: list[Solution]) -> list[Note]:
    """For those whose ambiguities were not fixed, if there are any."""
    text = (
        f"{count_of(len(solutions), 'GNSS solution')} without fixed ambiguities. Such a solution can be "
        "decimetres or metres off, whatever its σ says."
    )
    lines, points = [one.line for one in solutions], dict.fromkeys(one.target for one in solutions)
    return [note_on(file, lines, text, "Switch it off, or measure again.", points=points)] if lines else []
