"""Brings a network to what gama-local can express, and says what is lost or refuses it.

gama-local adjusts in one Cartesian system, in metres. So weighted points become observed positions with their
covariance along the grid's axes, every observation gets a σ, and the antenna heights, which gama ignores, are
taken out of baselines and positions. What it would take in another sense is refused.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ... import crs as systems
from ...errors import TrigpointError, count_of, name_some
from ...network.frames import FlatFrame
from ...network.kinds import VECTOR_KINDS, Kind
from ...network.model import Network, Observations, Points, Role
from ...network.naming import describe_observations
from ...network.solve.instruments import needs_places
from ...network.solve.precision import with_sigmas
from ...network.solve.scope import find_scope, is_whole_vector
from ...network.solve.vectors import plan_pairs, with_turned_errors
from ...notes import Note, Weight
from ...options import Options
from ...tables.coordinates import crs_units
from ...tables.network.to_tables import vector_records
from .azimuths import from_grid_north, placed
from .elements import CLUSTERS, SCALARS

_KINDS = (*(kind for kind, _ in SCALARS.values()), *CLUSTERS)
_FLAT_REACH = 100.0  # m; curvature and refraction make 0.7 mm of height there
_UNWRITABLE = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, eq=False)
class Export:
    """In metres, every observation in use and with a σ, and weighted points as observed positions."""

    points: Points
    observations: Observations
    needed: np.ndarray  # (points, 3): the coordinates that are observed
    geocentric: bool
    warnings: list[str]

    def refuse(self, rows: np.ndarray, cause: str, remedy: str) -> None:
        if rows.any():
            named = describe_observations(self.observations, self.points.id, rows)
            text = f"gama-local cannot express these observations: {named}. {cause}"
            raise TrigpointError(Note(text, remedy, rows=np.unique(self.observations.row[rows])))


def prepare(network: Network) -> Export:
    kind = "engineering" if network.crs is None else systems.describe(network.crs).kind
    if kind == "geographic":
        raise TrigpointError(
            Note("gama-local needs plane coordinates.", "Read the network in a projected CRS.")
        )
    _check_points(network.points, kind)
    warnings: list[str] = [*_losses(network, kind)]
    role = network.points.role
    network = network.with_points(role=np.where(role == Role.TIE, Role.FIXED, role))
    scope = find_scope(network, Options(), False, warnings)
    sizes = crs_units(network.crs)
    points = replace(network.points, xyz=network.points.xyz * sizes, role=scope.role)
    rows = scope.observations.take(scope.used)
    frame_of = cache(lambda: placed(network))
    if np.isnan(rows.sigma).any():
        # Only the errors of setting up need the sights' lengths; without them an unsolvable network will do.
        frame = frame_of() if needs_places(network) else FlatFrame(np.zeros(network.points.xyz.shape))
        rows = with_sigmas(rows, rows.enabled, network, frame, Options(), warnings, correlate=False)
    if kind == "engineering":  # east, north and up are its axes, so an offset is a vector like any other
        rows = replace(rows, kind=np.where(rows.kind == Kind.OFFSET, np.int8(Kind.BASELINE), rows.kind))
    if kind == "projected":
        rows = from_grid_north(rows, network, frame_of, warnings)
    rows = replace(rows, kind=np.where(rows.kind == Kind.GRID_AZIMUTH, np.int8(Kind.AZIMUTH), rows.kind))
    export = Export(points, rows, scope.needed, kind == "geocentric", warnings)
    _check_observations(export, kind)
    if kind == "projected":
        rows = _along_grid(rows, str(network.crs))
    _warn_of_datum(export)
    return replace(export, observations=_between_marks(rows, sizes))


def _along_grid(rows: Observations, crs: str) -> Observations:
    """Turns the σ east and north of positions to the grid's axes. A circle of error needs no turning."""
    pairs = plan_pairs(rows, ~rows.along_grid)
    oval = rows.sigma[pairs[:, 0]] != rows.sigma[pairs[:, 1]]
    if rows.correlation is not None:
        oval |= (rows.correlation.getnnz(axis=1)[pairs] > 0).any(axis=1)
    pairs = pairs[oval]
    if not len(pairs):
        return rows
    places = systems.to_geodetic(crs, np.column_stack([rows.value[pairs], np.zeros(len(pairs))]))
    return with_turned_errors(rows, pairs, systems.grid_directions(crs, places))


def _between_marks(rows: Observations, sizes: np.ndarray) -> Observations:
    """With positions in metres, and positions and baselines brought down from the antennas."""
    position, up = rows.kind == Kind.POSITION, rows.component == 2
    value = rows.value * np.where(position, sizes[rows.component], 1.0)
    value[up] += np.where(position, -rows.hi, rows.hi - rows.ht)[up]
    return replace(rows, value=value)


def _check_points(points: Points, kind: str) -> None:
    odd = [name for name in points.id if _UNWRITABLE.search(name) or name != " ".join(name.split())]
    if odd:
        text = f"gama-local cannot hold the ids {name_some(map(repr, odd))}."
        raise TrigpointError(Note(text, "Use letters and single spaces.", points=odd))
    split = points.id[points.role[:, 0] != points.role[:, 1]]
    if len(split):
        remedy = f"Give {name_some(split)} one plan role."
        raise TrigpointError(Note("gama-local treats x and y alike.", remedy, points=split))
    upright = points.id[(points.role[:, 0] != points.role[:, 2]) | (points.role == Role.WEIGHTED).any(axis=1)]
    if kind == "geocentric" and len(upright):
        text = (
            f"gama-local has no vertical in a geocentric CRS, so {name_some(upright)} cannot be weighted or "
            "held in part."
        )
        raise TrigpointError(Note(text, "Give them as positions, or fix them.", points=upright))


def _losses(network: Network, kind: str) -> Iterator[Note]:
    points, rows = network.points, network.observations
    ties = points.id[(points.role == Role.TIE).any(axis=1)]
    if len(ties):
        text = (
            f"The tie points {name_some(ties)} are written as fixed: gama-local cannot carry their errors, "
            "so its σ will be too small."
        )
        yield Note(text, "For it to count them, give them the role weighted.", points=ties)
    if not rows.enabled.all():
        text = f"Left out, being switched off: {count_of(int((~rows.enabled).sum()), 'observation')}."
        yield Note(text, weight=Weight.REMARK, rows=np.unique(rows.row[~rows.enabled]))
    if rows.group.any() or rows.step.any():
        yield Note("Groups and steps are left out.", weight=Weight.REMARK)
    if (crs_units(network.crs) != 1).any():
        yield Note(
            "The coordinates are written in metres, the only unit of gama-local.", weight=Weight.REMARK
        )
    if kind != "engineering" and np.nan_to_num([points.geoid, points.xi, points.eta]).any():
        text = "Geoid heights and deflections are left out, so results on the Earth will differ."
        yield Note(text, "Keep the points' table beside the file.")
    if kind == "projected":
        text = (
            "gama-local takes the map grid as a plane: it applies no scale factor, height reduction "
            "or curvature."
        )
        yield Note(text, "Compare its result with that of the flat frame.")
    far = rows.enabled & (rows.kind == Kind.SLOPE) & (rows.value > _FLAT_REACH)
    if kind == "engineering" and far.any() and (rows.enabled & (rows.kind == Kind.ZENITH)).any():
        text = "gama-local applies no curvature or refraction, so its heights will differ from a site grid's."
        yield Note(text, "Compare its result with that of the flat frame.", weight=Weight.REMARK)


def _check_observations(export: Export, kind: str) -> None:
    rows, switch_off = export.observations, "Switch them off."
    vector, whole = rows.is_kind(*VECTOR_KINDS), is_whole_vector(rows)
    export.refuse(~rows.is_kind(*_KINDS), "It has no such type.", switch_off)
    export.refuse((rows.kind == Kind.BASELINE) & ~whole, "Its vectors need dx, dy and dz.", switch_off)
    record = vector_records(rows)
    in_plan = vector & (rows.component < 2)
    lone = in_plan & (np.bincount(record, weights=in_plan)[record] == 1)
    export.refuse(lone, "It needs x and y together.", "Give both, or switch them off.")
    if kind == "geocentric":
        upright = ~vector | (rows.hi != 0) | (rows.ht != 0)
        export.refuse(
            upright, "It has no vertical in a geocentric CRS.", "Switch them off, or use a projected CRS."
        )
    else:
        from_gnss = whole & (rows.row > 0) & ~rows.along_grid & (kind == "projected")
        export.refuse(
            rows.geocentric | from_gnss,
            "They are geocentric, and it would take them along the grid's axes.",
            "Switch them off, or set `along_grid` if they do follow those axes.",
        )


def _warn_of_datum(export: Export) -> None:
    held = export.points.role != Role.NEW
    observed = export.observations.kind == Kind.POSITION
    held[export.observations.station[observed], export.observations.component[observed]] = True
    if (export.needed.any(axis=0) & ~(held & export.needed).any(axis=0)).any():
        text = "The plan or the heights have no control, and gama-local chooses no datum by itself."
        export.warnings.append(
            Note(text, "Give some points coordinates and the role datum before you run it.")
        )
