"""Gives every point a place to start from, in the network's frame."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ... import crs
from ...errors import TrigpointError, name_some
from ...notes import Note
from ...options import Options
from ...progress import Progress
from ..frames import Frame, TangentPlane
from ..kinds import GNSS_KINDS, SLOPING_KINDS, Kind
from ..model import Network, Observations, Role
from ..start.vertical import LOCAL_HEIGHT, leaning
from .reference import Reference
from .scope import Scope, axes_touched, gnss_triples
from .vectors import Positions

if TYPE_CHECKING:
    from ..start.solve import Start


class Unplaced(TrigpointError):
    """No starting value could be found for the mask `axes` (points × 3). `plane` holds those that could."""

    def __init__(self, ids: np.ndarray, axes: np.ndarray, plane: np.ndarray) -> None:
        self.axes, self.plane = axes, plane
        self.points = tuple(ids[axes.any(axis=1)].tolist())
        super().__init__(
            f"The observations do not fix a place for {name_some(self.points)}. Check their ids, add "
            "observations that reach them from the other points, or give them approximate coordinates."
        )


ONE_PPM = 6.4  # m of height, by which a distance changes by 1 ppm


@dataclass(frozen=True, eq=False)
class Placement:
    frame: Frame
    given: np.ndarray  # (points, 3) mask of the coordinates that the input gave
    local_plan: bool  # the plan system was invented
    mean_height: float | None  # m, where points without a height took one


class KeptStart:
    """Gives the last starting values again, as long as all that they follow from is the same."""

    def __init__(self) -> None:
        self._kept: tuple[bytes, Start] | None = None

    def values(
        self,
        observations: Observations,
        xyz: np.ndarray,
        needed: np.ndarray,
        progress: Progress,
        ids: np.ndarray,
    ) -> Start:
        digest, kept = hashlib.sha256(repr(ids.tolist()).encode()), self._kept
        columns = ("kind", "station", "target", "back", "component", "value", "hi", "ht", "set", "row")
        for array in (xyz, needed, *(getattr(observations, name) for name in columns)):
            digest.update(array.tobytes())
        if kept is None or kept[0] != digest.digest():
            self._kept = kept = digest.digest(), _starting_values(observations, xyz, needed, progress, ids)
        return kept[1]


def _starting_values(
    observations: Observations,
    xyz: np.ndarray,
    needed: np.ndarray,
    progress: Progress,
    ids: np.ndarray | None = None,
) -> Start:
    from ..start.solve import starting_values  # a dozen modules, which many networks do without

    return starting_values(observations, xyz, needed, progress, ids)


def place_points(
    network: Network,
    scope: Scope,
    positions: Positions,
    reference: Reference,
    options: Options,
    warnings: list[str],
    progress: Progress,
    distrusted: np.ndarray | None = None,
    kept: KeptStart | None = None,
) -> Placement:
    """`distrusted` (points × 3) marks given coordinates to compute afresh."""
    ids, observations = network.points.id, scope.observations
    local = reference.local(network.points.xyz, ids)
    reference.check_area(local, warnings)
    half = np.isfinite(network.points.xyz) & np.isnan(local) & scope.needed & (scope.role != Role.NEW)
    if reference.on_earth and half[:, :2].any():
        raise TrigpointError(
            f"The control points {name_some(ids[half[:, :2].any(axis=1)])} lack a coordinate, "
            "without which the "
            "others say nothing on the Earth. Give it an approximate value."
        )
    if distrusted is not None:
        local[distrusted] = np.nan
    given = np.isfinite(local)
    ellipsoidal = np.full(len(ids), reference.kind == "geocentric")
    _fill_from_positions(local, ellipsoidal, observations, positions)
    wanted, rows = scope.needed, scope.used & (observations.kind != Kind.POSITION)
    baselines = reference.on_earth & observations.enabled & (observations.kind == Kind.BASELINE)
    if baselines.any():
        # A baseline's horizontal part depends on the heights, and its vertical part on the plan positions.
        wanted = wanted | axes_touched(observations, baselines, len(ids), geocentric=True)
        rows = rows | baselines
        _follow_baselines(local, ellipsoidal, observations, reference, progress)
    local_plan = False
    if (wanted & np.isnan(local)).any():
        tangent = TangentPlane(reference.bare_frame(local)) if reference.on_earth else None
        plane = (
            local
            if tangent is None
            else np.column_stack([tangent.project(reference.bare_frame(local)), local[:, 2]])
        )
        start = (kept.values if kept else _starting_values)(
            leaning(_in_plane(observations, reference, tangent).take(rows)), plane, wanted, progress, ids
        )
        if (scope.needed & np.isnan(start.xyz)).any():
            raise Unplaced(ids, scope.needed & np.isnan(start.xyz), start.xyz.copy())
        warnings.extend(start.warnings)
        found = start.xyz.copy()
        if tangent is not None:
            found[:, 0], found[:, 1] = tangent.unproject(found[:, :2])
            if start.local_height and np.isnan(local[wanted[:, 2], 2]).all():
                matters = (wanted[:, 2] & scope.needed[:, 0]).any()
                level = _assumed_level(local[:, 2], network, options, warnings if matters else [])
                found[:, 2] += level - np.nanmean(found[wanted[:, 2], 2])
        elif reference.on_site and start.local_height and np.isnan(local[wanted[:, 2], 2]).all():
            found[:, 2] += reference.level - LOCAL_HEIGHT
        local, local_plan = np.where(np.isnan(local), found, local), start.local_plan
    mean_height = _fill_the_rest(local, scope.needed, network, reference, options, warnings)
    sloping = scope.used & observations.is_kind(*SLOPING_KINDS)
    spatial = axes_touched(observations, sloping, len(ids), geocentric=False)[:, 2]
    return Placement(reference.frame(local, ellipsoidal, spatial, warnings), given, local_plan, mean_height)


def _assumed_level(heights: np.ndarray, network: Network, options: Options, warnings: list[str]) -> float:
    """The mean height of a network whose observations reach no given height."""
    others = heights[np.isfinite(heights)]
    level, display = options.mean_height, network.display.with_settings(options)
    if level is None:
        level = float(others.mean()) if len(others) else 0.0
    warnings.append(
        Note(
            "The observations reach no given height, so the network is set at a mean height of "
            f"{display.length(level, 1)}. Each {display.length(ONE_PPM, 1)} that this is off changes its "
            "scale by 1 ppm.",
            "Give one of its points a height, or set “Height of points that have none”.",
            script_remedy="In a script: mean_height.",
        )
    )
    return level


def _fill_from_positions(
    local: np.ndarray, ellipsoidal: np.ndarray, observations: Observations, positions: Positions
) -> None:
    station = observations.station[positions.rows]
    usable = (
        np.isfinite(positions.local) & np.isnan(local[station]) & observations.enabled[positions.rows, None]
    )
    row, axis = np.nonzero(usable)
    local[station[row], axis] = positions.local[row, axis]
    ellipsoidal[station[usable[:, 2]]] = positions.ellipsoidal[usable[:, 2]]


def _follow_baselines(
    local: np.ndarray,
    ellipsoidal: np.ndarray,
    observations: Observations,
    reference: Reference,
    progress: Progress,
) -> None:
    """Add up geocentric baselines from the points known in full, which holds over any distance."""
    known = np.isfinite(local).all(axis=1)
    rows = observations.enabled & (observations.kind == Kind.BASELINE)
    ends = (observations.station[rows], observations.target[rows])
    graph = sparse.csr_matrix((np.ones(len(ends[0])), ends), shape=(len(local), len(local)))
    component = csgraph.connected_components(graph, directed=False)[1]
    reached = np.isin(component, component[known])
    if known[reached].all():
        return
    baselines = observations.take(rows & reached[observations.station])
    baselines = replace(baselines, hi=np.zeros(len(baselines)), ht=np.zeros(len(baselines)))
    position = np.where(known[:, None], reference.bare_frame(local).position, np.nan)
    found = _starting_values(
        leaning(baselines), position, np.repeat(reached[:, None], 3, axis=1), progress
    ).xyz
    ellipsoidal[np.isnan(local[:, 2]) & reached] = ellipsoidal[known].mean() > 0.5
    np.copyto(local, crs.to_geodetic(reference.ellipsoid.geocentric_crs, found), where=np.isnan(local))


def _in_plane(observations: Observations, reference: Reference, tangent: TangentPlane | None) -> Observations:
    """With the baselines along the plane's own axes."""
    if tangent is None:
        swapped = np.array([*reference.axis_order, -1], dtype=np.int8)[observations.component]
        gnss = observations.is_kind(*GNSS_KINDS)
        return replace(observations, component=np.where(gnss, swapped, observations.component))
    triples, value = gnss_triples(observations), observations.value.copy()
    value[triples] = value[triples] @ tangent.axes.T
    return replace(observations, value=value)


def _fill_the_rest(
    local: np.ndarray,
    needed: np.ndarray,
    network: Network,
    reference: Reference,
    options: Options,
    warnings: list[str],
) -> float | None:
    """Coordinates that no observation determines still need a number. Only heights on the Earth matter."""
    no_plan, no_height = np.isnan(local[:, :2]).any(axis=1), np.isnan(local[:, 2])
    if not reference.on_earth:
        np.copyto(local, 0.0, where=np.isnan(local))
        return None
    local[no_plan, :2] = local[~no_plan][0, :2]
    heights = (
        local[~no_height & needed[:, 0], 2] if (~no_height & needed[:, 0]).any() else local[~no_height, 2]
    )
    if options.mean_height is not None:
        mean, source = options.mean_height, "as set"
    elif len(heights):
        mean, source = float(heights.mean()), "the mean of the others"
    else:
        mean, source = 0.0, "none is known"
    local[no_height, 2] = mean
    if not (no_height & needed[:, 0]).any():
        return None
    ids, display = network.points.id, network.display.with_settings(options)
    warnings.append(
        Note(
            f"The points {name_some(ids[no_height & needed[:, 0]], 6)} have no height and take the mean "
            f"height {display.length(mean, 1)} ({source}). Each {display.length(ONE_PPM, 1)} that this is "
            "off changes their distances by 1 ppm.",
            "Give heights, or set “Height of points that have none”.",
            script_remedy="In a script: mean_height.",
            points=ids[no_height & needed[:, 0]],
        )
    )
    return mean
