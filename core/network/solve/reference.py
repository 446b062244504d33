"""Between a network's coordinates and its frame: units, the CRS, the geoid and the deflections."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ... import crs
from ...crs.ellipsoid import Ellipsoid
from ...crs.info import COMPASS, MIRRORED
from ...errors import TrigpointError, name_some
from ...notes import Note, Weight
from ...options import Options
from ...units import DEGREE
from ..frames import MEAN_RADIUS, EarthFrame, FlatFrame, Frame, LocalFrame
from ..kinds import AZIMUTH_KINDS, GNSS_KINDS, Kind
from ..model import Network, Observations, Role
from ..start.vertical import LOCAL_HEIGHT

_AREA_MARGIN = 3.0  # degrees beyond a CRS's area of use that pass without a word
_FARTHEST_HEIGHT = 1e6  # m; geocentric coordinates farther from the ellipsoid are those of a map

ON_THE_GROUND = "the observations to “As measured on the ground”"
EARTH_AUTO = "In a script: earth='auto'."


class Reference:
    """Chooses the flat frame, a site grid or the Earth, and converts coordinates to and from it."""

    def __init__(self, network: Network, options: Options, warnings: list[str]) -> None:
        self.crs = network.crs or None
        self.info = crs.describe(self.crs) if self.crs else None
        self.kind = self.info.kind if self.info else "engineering"
        self._points, self._options = network.points, options
        warnings += network.project.departures(options) if network.project else []
        observations = network.observations
        positions = (
            observations.enabled & (observations.kind == Kind.POSITION) & (observations.component == 0)
        )
        self.placed = bool(np.isfinite(network.points.xyz[:, :2]).all(axis=1).any() or positions.any())
        self.on_earth = options.earth == "auto" and self.kind != "engineering" and self.placed
        if self.on_earth and self._is_tied_to_grid(observations, warnings):
            self.on_earth = False
        self.on_site = options.earth == "local"
        if options.earth != "auto" and self.kind == "geographic" and self.placed:
            raise TrigpointError(
                Note(
                    f"Longitude and latitude ({self.info and self.info.name}) cannot be taken as a plane.",
                    f"Give the points in a projected CRS, or set {ON_THE_GROUND}.",
                    script_remedy=EARTH_AUTO,
                )
            )
        terrestrial = observations.enabled & ~observations.is_kind(*GNSS_KINDS)
        if options.earth != "auto" and self.kind == "geocentric" and self.placed and terrestrial.any():
            raise TrigpointError(
                Note(
                    "Geocentric X and Y are not a horizontal plane, so only baselines and positions can be "
                    "adjusted in them as on a grid.",
                    f"Set {ON_THE_GROUND}.",
                    script_remedy=EARTH_AUTO,
                )
            )
        on_grid = observations.enabled & (observations.kind == Kind.GRID_AZIMUTH)
        if self.on_earth and self.kind != "projected" and on_grid.any():
            text = f"A grid bearing needs a grid, and {self.info and self.info.name} is none."
            remedy = "Give the points in the projected CRS that the bearings belong to."
            raise TrigpointError(Note(text, remedy, rows=observations.row[on_grid]))
        self.to_metre = np.ones(3)
        if self.info is not None:
            across = self.info.xy_to_metre if math.isfinite(self.info.xy_to_metre) else 1.0
            self.to_metre = np.array([across, across, self.info.z_to_metre])
        self.axis_order = [0, 1, 2]
        self.level = self._site_level(observations) if self.on_site else 0.0  # m; where plan distances hold
        if not self.on_earth:
            self._check_flat(warnings)
            self._follow_grid(observations, warnings)

    @property
    def ellipsoid(self) -> Ellipsoid:
        return (
            Ellipsoid(self.info.semi_major, self.info.flattening) if self.info else Ellipsoid(math.nan, 0.0)
        )

    @property
    def curvature(self) -> float:
        """1/m, for sights whose ends have no place."""
        return 1 / MEAN_RADIUS if self.on_earth or self.on_site else 0.0

    @property
    def has_geoid(self) -> bool:
        return self.on_earth and bool(self._options.geoid or np.isfinite(self._points.geoid).any())

    def local(self, xyz: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """East, north, up in metres, or on the Earth longitude, latitude and z in metres. NaN stays NaN."""
        if not self.on_earth:
            return (xyz * self.to_metre)[:, self.axis_order]
        geodetic = crs.to_geodetic(str(self.crs), xyz)
        lost = np.isinf(geodetic).any(axis=1)
        if self.kind == "geocentric":
            lost |= np.abs(geodetic[:, 2]) > _FARTHEST_HEIGHT
        if lost.any():
            raise TrigpointError(
                f"The coordinates of {name_some(dict.fromkeys(ids[lost]))} are not possible in "
                f"{self.info and self.info.name}. Check the CRS, and that x is east and y north."
            )
        return geodetic

    def frame(
        self, local: np.ndarray, ellipsoidal: np.ndarray, spatial: np.ndarray, warnings: list[str]
    ) -> Frame:
        """The frame of all points.

        The masks mark heights that still include the geoid, and points that sloping sights reach.
        """
        if self.on_site and self._options.dimension != 2:
            return LocalFrame(local, self.level, spatial)
        if not self.on_earth:
            return FlatFrame(local)
        points = self._points
        deflection = np.column_stack([points.xi, points.eta])
        lacking = np.isnan(deflection).any(axis=1)
        if lacking.any() and np.isfinite(deflection).any():
            warnings.append(
                Note(
                    f"The deflection of the vertical is not given at {name_some(points.id[lacking])}: 0 is "
                    "used.",
                    "Fill in `xi` and `eta`.",
                    points=points.id[lacking],
                )
            )
        frame = self.bare_frame(local)
        geoid = self._geoid(frame, warnings)
        return replace(
            frame,
            height=local[:, 2] - geoid * ellipsoidal,
            geoid=geoid,
            deflection=np.nan_to_num(deflection),
            geoid_at=self._geoid_from_grid if self._options.geoid else None,
            grid_at=self._on_grid if self.kind == "projected" else None,
        )

    def bare_frame(self, geodetic: np.ndarray) -> EarthFrame:
        """A frame with neither geoid nor deflections."""
        longitude, latitude, height = geodetic.T
        return EarthFrame(
            self.ellipsoid, longitude, latitude, height, np.zeros(len(height)), np.zeros((len(height), 2))
        )

    def coordinates(self, frame: Frame) -> np.ndarray:
        """The frame's points in the network's CRS."""
        if isinstance(frame, FlatFrame):
            return frame.position[:, self.axis_order] / self.to_metre
        if self.kind == "geocentric":
            return frame.position / self.to_metre
        return crs.from_geodetic(
            str(self.crs), np.column_stack([frame.longitude, frame.latitude, frame.height])
        )

    def check_area(self, geodetic: np.ndarray, warnings: list[str]) -> None:
        if not self.on_earth or self.info is None or self.info.area_of_use is None:
            return
        west, south, east, north = self.info.area_of_use
        longitude, latitude = geodetic[:, 0] / DEGREE, geodetic[:, 1] / DEGREE
        width = (east - west) % 360 or 360
        beside = (longitude - west + _AREA_MARGIN) % 360 > width + 2 * _AREA_MARGIN
        outside = beside | (latitude < south - _AREA_MARGIN) | (latitude > north + _AREA_MARGIN)
        if outside.any():
            warnings.append(
                Note(
                    f"The points {name_some(self._points.id[outside])} lie far outside the area of "
                    f"{self.info.name}, so the reductions may be wrong.",
                    "Check the CRS and the order of x and y.",
                    points=self._points.id[outside],
                )
            )

    def _site_level(self, observations: Observations) -> float:
        """From the input alone and in whole metres, so that neither starting values nor snooping move it."""
        if self._options.mean_height is not None:
            return self._options.mean_height
        heights = self._points.xyz[:, 2] * self.to_metre[2]
        observed = np.zeros(len(heights) + 1, dtype=bool)  # the last takes NO_POINT
        observed[observations.station] = observed[observations.target] = True
        known = observed[:-1] & np.isfinite(heights)
        levelled = (observations.kind == Kind.POSITION) & (observations.component == 2)
        for chosen in (
            heights[known & (self._points.role[:, 2] != Role.NEW)],
            observations.value[levelled & np.isfinite(observations.value)] * self.to_metre[2],
            heights[known],
        ):
            if len(chosen):
                return float(round(chosen.mean()))
        return LOCAL_HEIGHT

    def _is_tied_to_grid(self, observations: Observations, warnings: list[str]) -> bool:
        """Differences of grid coordinates have no meaning but on the grid, so they ask for the flat frame."""
        baselines = observations.enabled & (observations.kind == Kind.BASELINE)
        on_grid = baselines & observations.along_grid
        if self.kind == "geocentric" or not on_grid.any():
            return False
        rows = np.unique(observations.row[on_grid])
        if self.kind == "geographic":
            text = "The baselines that run along a grid's axes have no grid: the CRS is geographic."
            raise TrigpointError(Note(text, "Give the projected CRS that they are in.", rows=rows))
        if (baselines & ~on_grid).any():
            text = (
                "Some baselines run along the grid's axes and some are geocentric, and no frame holds both."
            )
            raise TrigpointError(Note(text, "Switch one of the two kinds off.", rows=rows))
        text = "The baselines run along the grid's axes, so the grid is taken as a plane."
        if (observations.enabled & ~observations.is_kind(*GNSS_KINDS)).any():
            text += " The other observations get no scale factor, height reduction or curvature."
            remedy = "Give them reduced to the grid, or switch the baselines off."
            warnings.append(Note(text, remedy, rows=rows))
        else:
            warnings.append(Note(text, weight=Weight.REMARK, rows=rows))
        return True

    def _check_flat(self, warnings: list[str]) -> None:
        options = self._options
        refracted = options.refraction or any(name.startswith("refraction") for name in options.extra)
        if refracted and not self.on_site:
            raise TrigpointError(
                Note(
                    "Refraction goes with the Earth's curvature, which a flat frame lacks.",
                    f"Give the points a CRS and set {ON_THE_GROUND}, set them to a site grid, "
                    "or leave refraction out.",
                    script_remedy="In a script: earth='auto' or earth='local'.",
                )
            )
        points = self._points
        if options.geoid or np.isfinite([points.geoid, points.xi, points.eta]).any():
            warnings.append(
                Note(
                    "Geoid heights and deflections are not used: the frame is "
                    f"{'a site grid' if self.on_site else 'flat'}.",
                    f"To use them, give a CRS and set {ON_THE_GROUND}.",
                    script_remedy=EARTH_AUTO,
                )
            )

    def _follow_grid(self, observations: Observations, warnings: list[str]) -> None:
        """On a mirrored grid, such as Krovak's, x and y change places so that clockwise stays clockwise."""
        if self.kind != "projected" or not self.placed or self.info is None:
            return
        if self.info.compass in MIRRORED:
            self.axis_order = [1, 0, 2]
        zero = self.info.compass[self.axis_order[1]]
        bearings = observations.enabled & observations.is_kind(*AZIMUTH_KINDS)
        offsets = observations.enabled & (observations.kind == Kind.OFFSET) & (observations.component < 2)
        offsets &= observations.value != 0
        if zero != "n" and offsets.any():
            text = f"On the plane of {self.info.name}, an offset's dy runs to grid {COMPASS[zero]}."
            remedy = "If yours run east and north, turn them."
            warnings.append(Note(text, remedy, rows=np.unique(observations.row[offsets])))
        if zero != "n" and bearings.any():
            warnings.append(
                Note(
                    f"On the plane of {self.info.name}, bearings count from grid {COMPASS[zero]}.",
                    "If yours count from north, turn them.",
                    rows=observations.row[bearings],
                )
            )

    def _geoid(self, frame: EarthFrame, warnings: list[str]) -> np.ndarray:
        if self._options.geoid:
            return self._geoid_from_grid(frame.longitude, frame.latitude)
        geoid = self._points.geoid.copy()
        known = np.isfinite(geoid)
        if known.all() or not known.any():
            return np.nan_to_num(geoid)
        from scipy.spatial import cKDTree  # slow to import, and rarely needed

        normal = frame.axes[:, 2]
        geoid[~known] = geoid[known][cKDTree(normal[known]).query(normal[~known])[1]]
        warnings.append(
            Note(
                f"The geoid height is not given at {name_some(self._points.id[~known])}: each takes that of "
                "the nearest point.",
                "Fill it in, or give a geoid grid.",
                points=self._points.id[~known],
            )
        )
        return geoid

    def _on_grid(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With the axes in the order that the flat frame gives them, so that both count a bearing alike."""
        geodetic = np.column_stack([longitude, latitude, np.zeros(len(latitude))])
        order = [1, 0] if self.info and self.info.compass in MIRRORED else [0, 1]
        places, axes = crs.on_map(str(self.crs), geodetic)
        return places[:, order], axes[:, order]

    def _geoid_from_grid(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        grid = str(self._options.geoid)
        heights = crs.geoid_heights(grid, np.column_stack([longitude, latitude, np.zeros(len(latitude))]))
        heights = np.where(np.isfinite(self._points.geoid), self._points.geoid, heights)
        if np.isnan(heights).any():
            raise TrigpointError(
                f"The geoid grid {grid} does not cover {name_some(self._points.id[np.isnan(heights)])}. "
                "Choose another grid, or fill in their column `geoid`."
            )
        return heights
