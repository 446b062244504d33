"""The sightings for which a book holds the instrument's own result, by columns, and how far ours is from it.

Each is taken by itself, from the place that the instrument had for its station, so nothing adds up along a
traverse. A result may differ by the rounding of the file's figures. One that was not made of this sighting
alone, such as a mean or a given point, may differ as two measurements do.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .... import crs as systems
from ....errors import TrigpointError
from ....tables.coordinates import crs_units
from ....units import ARCSECOND, MM, UNIT_SIZE, wrap
from ..book import NOWHERE, Correction, FieldBook, Setup
from ..corrections import PPM, held_and_right
from ..repeats import turn

RADIUS = 6_371_000.0  # m
CURVATURE = (1 - 0.13) / (2 * RADIUS)  # height per squared distance, with the usual refraction
OTHER_REFRACTION = 0.15  # of that term: instruments take 0.13, 0.142 or 0.2, or no refraction
FINEST = 0.5 * MM  # what unrounded figures may differ by, as the makers' formulas do
ANGLE_ROUNDING = 5 * ARCSECOND  # the coarsest last digit of a total station
REMEASURED = 0.03  # m; a check shot or an unadjusted point is usually nearer than this
ORIENTED = 60 * ARCSECOND  # between the orientation that was set and the one used, such as a mean of several
GEOID = 10 * PPM  # of a reduction to sea level that knows no geoid, and has 60 m less or more


class Misses(NamedTuple):
    """The instrument's figure less ours, in metres. NaN where it has none."""

    along: np.ndarray
    up: np.ndarray


class Sights:
    def __init__(self, book: FieldBook, crs: str | None) -> None:
        self.book = book
        found = [
            (number, one, one.computed)
            for number, setup in enumerate(book.setups)
            for one in setup.sightings
            if one.computed
        ]
        self.setup = np.array([number for number, _, _ in found], dtype=np.intp)
        self.sightings = [one for _, one, _ in found]
        self.lines = np.array([own.line or one.line for _, one, own in found], dtype=np.intp)
        self.shared = np.array([own.shared for _, _, own in found], dtype=bool)
        readings = [(o.direction, o.zenith, o.slope, o.distance, o.rise, o.hi - o.ht) for o in self.sightings]
        direction, zenith, slope, distance, rise, self.heights = np.array(readings).reshape(-1, 6).T
        self.second_face = (zenith > math.pi) | np.array(
            [one.face == 2 for one in self.sightings], dtype=bool
        )
        self.direction = direction - math.pi * self.second_face
        sine = np.abs(np.sin(zenith))
        slope = np.where(np.isnan(slope), distance / sine, slope)
        self.reach = np.where(np.isnan(slope * sine), distance, slope * sine)
        self.rise = np.where(np.isnan(zenith), rise, slope * np.cos(zenith))
        self.slope = np.where(np.isnan(slope), np.hypot(distance, np.nan_to_num(rise)), slope)

        results = np.array([(*own.xyz, own.distance, own.rise, own.slope) for _, _, own in found]).reshape(
            -1, 6
        )
        places = np.array([place_of(setup, book) for setup in book.setups]).reshape(-1, 3)
        east, north, up = (results[:, :3] - places[self.setup]).T
        self.offset = north + 1j * east  # its argument is the azimuth
        self.own_reach = np.where(np.isnan(self.offset), results[:, 3], np.abs(self.offset))
        self.own_rise = np.where(np.isnan(up), results[:, 4], up)
        self.own_slope = results[:, 5]

        figures = (*results.T, *places.T, np.array([one.slope for one in self.sightings]))
        self.rounding = max(2 * last_digit(figures, float(UNIT_SIZE[book.length_unit])), FINEST)
        self.margin = np.where(self.shared, max(REMEASURED, self.rounding), self.rounding)
        self.steepness = ANGLE_ROUNDING * np.abs(np.nan_to_num(self.rise))
        self.scale, self.scale_doubt = np.ones(len(found)), np.zeros(len(found))
        self._grid_scales = _grid_scales(places, crs)
        self.take_corrections()

    def __len__(self) -> int:
        return len(self.sightings)

    def correction(self, name: str, turned: bool) -> tuple[np.ndarray, np.ndarray]:
        """The prism constant or ppm that is held, and the right one: as in the book, or the opposite."""
        return self._corrections[name, turned]

    def take_corrections(self) -> None:
        """From the sightings; again after theirs have changed."""
        self._corrections = {}
        for name in ("prism", "ppm"):
            own = [getattr(one, name) for one in self.sightings]
            # By identity, as NaN equals nothing. A reader shares one among many sightings.
            _, firsts, codes = np.unique(list(map(id, own)), return_index=True, return_inverse=True)
            for turned in (False, True):
                pairs = [held_and_right(opposite(own[row]) if turned else own[row]) for row in firsts]
                held, right = np.array(pairs).reshape(-1, 2)[codes].T
                self._corrections[name, turned] = held, right

    def stretch(self, other_prism: bool = False, other_ppm: bool = False) -> np.ndarray:
        """Corrected over recorded distance."""
        held_prism, prism = self.correction("prism", other_prism)
        held_ppm, ppm = self.correction("ppm", other_ppm)
        return (self.slope / (1 + held_ppm * PPM) - held_prism + prism) * (1 + ppm * PPM) / self.slope

    def misses(self, stretch: np.ndarray, curved: bool) -> Misses:
        reach, rise = self.reach * stretch, self.rise * stretch
        if curved:  # Leica TS30/TM30 User Manual, "Reduction Formulas"
            reach, rise = reach - (CURVATURE + 0.5 / RADIUS) * reach * rise, rise + CURVATURE * reach**2
        along = self.own_reach - reach * self.scale
        along = np.where(np.isnan(along), self.own_slope - self.slope * stretch, along)
        return Misses(along, self.own_rise - rise - self.heights)

    def limits(self) -> Misses:
        level = np.nan_to_num(self.reach)
        return Misses(
            self.margin + self.steepness + self.scale_doubt * level,
            self.margin + ANGLE_ROUNDING * level + OTHER_REFRACTION * CURVATURE * level**2,
        )

    def take_scales(self, stretch: np.ndarray) -> None:
        """For each set-up, whichever fits best: none, the factor that the file states, or the grid's."""
        own = np.array([setup.scale for setup in self.book.setups])
        stated = np.nan_to_num(np.where(np.isnan(own), self.book.scale, own), nan=1.0)
        on_grid, at_sea_level = stated * self._grid_scales.T
        choices = np.array([np.ones(len(own)), stated, on_grid, at_sea_level])
        doubts = np.array([0.0, 0.0, 0.0, GEOID])
        gaps = np.abs(self.own_reach - self.reach * stretch * choices[:, self.setup])
        misfits = [np.bincount(self.setup, np.where(np.isnan(gap), 0.0, gap), len(own)) for gap in gaps]
        best = np.argmin(np.where(np.isnan(choices), np.inf, misfits), axis=0)[self.setup]
        self.scale, self.scale_doubt = choices[best, self.setup], doubts[best]

    def across(self) -> tuple[np.ndarray, np.ndarray]:
        """The miss across each sight, with the orientation that most of its set-up's results have; and how
        far that orientation is from the backsight's, as an angle."""
        zeros = np.angle(self.offset) - self.direction
        across, turned = np.full(len(self), np.nan), np.full(len(self), np.nan)
        for rows in self.by_setup(np.flatnonzero(np.isfinite(zeros))):
            stated = _stated_zero(self.book.setups[self.setup[rows[0]]])
            for face in (rows[~self.second_face[rows]], rows[self.second_face[rows]]):
                if len(face):
                    zero = _middle(zeros[face], self.own_reach[face])
                    across[face] = wrap(zeros[face] - zero) * self.own_reach[face]
                    turned[face] = turn(zero - stated)
        return across, turned

    def by_setup(self, rows: np.ndarray) -> list[np.ndarray]:
        return np.split(rows, np.flatnonzero(np.diff(self.setup[rows])) + 1) if len(rows) else []


def opposite(correction: Correction) -> Correction:
    """If the distance holds what it was taken to lack, or lacks what it was taken to hold."""
    if not math.isnan(correction.right):
        return Correction(held=correction.right)
    value = correction.stated if math.isnan(correction.held) else correction.held
    return Correction(0.0, value) if abs(value) > 0 else correction


def place_of(setup: Setup, book: FieldBook) -> tuple[float, float, float]:
    return book.coordinates.get(setup.station, NOWHERE) if all(map(math.isnan, setup.place)) else setup.place


def last_digit(columns: Sequence[np.ndarray], unit: float) -> float:
    """In metres, the coarsest to which any of the columns is rounded; 0 if none is.

    Hundredths count only in feet or in a long column, since keyed-in figures are often round.
    """
    coarsest = 0.0
    for column in columns:
        values = column[np.isfinite(column)] / unit
        hundredths = (0.01,) if unit != 1 or len(np.unique(values)) > 5 else ()
        for step in (*hundredths, 1e-3, 1e-4, 1e-5) if len(values) else ():
            if np.abs(values / step - np.round(values / step)).max() < 1e-3:
                coarsest = max(coarsest, step * unit)
                break
    return coarsest


def _grid_scales(places: np.ndarray, crs: str | None) -> np.ndarray:
    """At each station, the projection's scale, and that with the reduction to sea level."""
    scales = np.full(len(places), np.nan)
    if crs and systems.describe(crs).kind == "projected":
        units = crs_units(crs)
        try:
            axes = systems.map_axes(crs, systems.to_geodetic(crs, np.nan_to_num(places) / units))
            scales = np.sqrt(np.abs(np.linalg.det(axes))) * units[0]
        except TrigpointError:  # the book's coordinates are not in that CRS
            pass
    return np.column_stack([scales, scales * RADIUS / (RADIUS + places[:, 2])])


def _stated_zero(setup: Setup) -> float:
    """The azimuth of the circle's zero that the backsight gives, or NaN."""
    back = setup.backsight
    return math.nan if back is None else back.azimuth - back.direction


def _middle(angles: np.ndarray, weights: np.ndarray) -> float:
    """The weighted median, so that a short sight's rounding does not turn the long ones."""
    around = np.angle(np.exp(1j * angles).sum())
    order = np.argsort(wrap(angles - around))
    reached = np.cumsum(weights[order])
    return float(angles[order[np.searchsorted(reached, reached[-1] / 2)]])
