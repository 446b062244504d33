"""Why an instrument's results differ from its readings.

Each cause leaves its own pattern. A prism constant is the same on every distance; ppm, a scale factor and the
wrong foot grow with it; a height of instrument or target is the same on every height, and curvature grows
with the square of the distance. A cause is named if one value of it mends most of the sightings that
disagree: first in the whole file, and else in each set-up.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ....units import FOOT, MM, US_FOOT
from ..corrections import PPM
from ..readings import MOST_SCALE
from .sights import CURVATURE, Misses, Sights

MOST = 0.8  # the share of sightings that settles a question; the rest may have been edited or offset
FIGURE = 3  # sightings that it takes to tell a wrong station from wrong distances
LARGEST_PRISM = 0.1  # m; makers' constants lie within 40 mm of zero
LARGEST_PPM = 100  # the atmosphere at 3,000 m; a larger factor is a grid's
LARGEST_CURVATURE = 3  # times the usual term
FEET = {
    FOOT: "the foot: the stored figures are in metres, and the distances in feet",
    1 / FOOT: "the foot: the stored figures are in feet, and the distances in metres",
}
OTHER_FOOT = US_FOOT / FOOT - 1
_SAME_RATIO = 0.1  # relative, for 2 ppm; a ratio of metres to feet is met within MOST_SCALE


class Cause(NamedTuple):
    words: str  # to follow "The likely cause is"
    remedy: str


CHANGED = Cause(
    "an offset, or a reading or point that was changed after it was stored", "Check which is right."
)
GIVEN = Cause(
    "that these points were keyed in or computed from other sightings, so that this is a misclosure",
    "Check the heights of instrument and target, and the backsight. Fix a point that is control.",
)
_HEIGHTS = "If the stored heights are right, correct the height of instrument or target in a job."
Finder = Callable[[np.ndarray], "Cause | None"]


class Causes:
    def __init__(self, sights: Sights, misses: Misses, turned: np.ndarray) -> None:
        self.sights, self.misses, self.limits, self.turned = sights, misses, sights.limits(), turned
        self.display = sights.book.display

    def of(self, rows: np.ndarray, find: Finder) -> Iterator[tuple[Cause, np.ndarray]]:
        if len(rows) and (cause := find(rows)):
            yield cause, rows
            return
        for own in self.sights.by_setup(rows):
            yield find(own) or (GIVEN if self.sights.shared[own].all() else CHANGED), own

    def in_distance(self, rows: np.ndarray) -> Cause | None:
        sights, misses, limits = self.sights, self.misses.along[rows], self.limits.along[rows]
        if sights.shared[rows].all() and len({sights.sightings[row].target for row in rows}) < 2:
            return None
        reach = np.where(np.isnan(sights.own_reach), sights.slope, sights.reach)[rows]
        prism, off_prism = _fitted(misses, reach / sights.slope[rows], limits)
        ratio, off_ratio = _fitted(misses, reach, limits)
        for size, words in FEET.items():
            if math.isclose(1 + ratio, size, rel_tol=MOST_SCALE):
                return Cause(words, "Export the file again in one unit.")
        if len(rows) > 1 and abs(ratio) < MOST_SCALE and not off_prism <= off_ratio:
            return self._scale(ratio) if math.isfinite(off_ratio) else self._station(rows)
        if abs(prism) < LARGEST_PRISM and math.isfinite(off_prism):
            words = f"a prism constant of about {prism / MM:+.0f} mm that the distances lack"
            words += ", or another place of the station" if len(rows) < FIGURE else ""
            return Cause(words, "If they need it, give the prism constant.")
        return self._station(rows)

    def in_height(self, rows: np.ndarray) -> Cause | None:
        misses, limits = self.misses.up[rows], self.limits.up[rows]
        height, off_height = _fitted(misses, np.ones(len(rows)), limits)
        times, off_curvature = _fitted(misses, CURVATURE * self.sights.reach[rows] ** 2, limits)
        if len(rows) > 1 and abs(times) < LARGEST_CURVATURE and off_curvature < off_height:
            words = "the Earth's curvature, for which the instrument allowed otherwise"
            return Cause(words, "Check the coefficient of refraction, and that the zenith angles are raw.")
        if math.isfinite(off_height) and not self.sights.shared[rows].all():
            words = f"a height of instrument, target or station that differs by {self._size(height)}"
            return Cause(words, _HEIGHTS)
        return None

    def in_direction(self, rows: np.ndarray) -> Cause | None:
        angles = self.turned[rows]
        if not np.ptp(angles) * self.sights.own_reach[rows].min() <= self.sights.rounding:
            return None
        words = (
            f"an orientation that differs from the backsight's by {self.display.small_angle(abs(angles[0]))}"
        )
        return Cause(words, "Check the backsight and its azimuth.")

    def _scale(self, ratio: float) -> Cause:
        if self.display.length_unit != "m" and math.isclose(abs(ratio), OTHER_FOOT, rel_tol=_SAME_RATIO):
            return Cause("the foot: the US survey foot is 2 ppm longer", "Check the length unit.")
        if abs(ratio) <= LARGEST_PPM * PPM:
            words = f"{ratio / PPM:+.0f} ppm that the distances lack, for the atmosphere or as a scale factor"
            return Cause(words, "If it is the atmosphere's, give the ppm.")
        words = f"a scale factor of {1 + ratio:.6f} in the stored figures"
        return Cause(words, "For grid coordinates, give the CRS.")

    def _station(self, rows: np.ndarray) -> Cause | None:
        """The stored points have the figure of the readings, but not about the station."""
        sights = self.sights
        ours = (sights.own_reach - self.misses.along)[rows] * np.exp(1j * sights.direction[rows])
        stored = sights.offset[rows]
        if len(rows) < FIGURE or np.ptp(sights.setup[rows]) or not np.isfinite(ours + stored).all():
            return None
        turn = np.exp(1j * np.angle(np.vdot(ours - ours.mean(), stored - stored.mean())))
        shifts = stored - turn * ours
        if np.mean(np.abs(shifts - shifts.mean()) <= 2 * self.limits.along[rows]) < MOST:
            return None
        words = f"a station that the instrument had {self._size(abs(shifts.mean()))} from its stored place"
        return Cause(words, "Check the station's name and coordinates.")

    def _size(self, metres: float) -> str:
        return self.display.small_length(abs(metres))


def _fitted(misses: np.ndarray, pattern: np.ndarray, limits: np.ndarray) -> tuple[float, float]:
    """The multiple of a pattern that fits, and the misfit that it leaves: infinite unless it mends most."""
    size = float(np.median(misses / pattern))
    left = np.abs(misses - size * pattern) / limits
    return size, float(np.minimum(left, 1).mean()) if np.mean(left <= 1) >= MOST else math.inf
