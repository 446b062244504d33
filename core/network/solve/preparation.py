"""From a network as read to its weighted observation equations."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...display import Display
from ...errors import TrigpointError
from ...estimation.failures import BadCovariance
from ...estimation.weights import Weights
from ...memory import require_memory
from ...options import Options
from ...progress import SILENT, Progress
from ..frames import Frame
from ..kinds import GNSS_KINDS, HORIZONTAL_KINDS, LINEAR_KINDS, Kind
from ..model import NO_POINT, Network, Observations, Role
from ..naming import Identity, describe_observation, describe_observations
from .extras import extras_for
from .linearisation import Anchors, Linearisation, Unknowns
from .placing import KeptStart, Placement, Unplaced, place_points
from .plumb import with_tilts, without_vertical_bearings
from .precision import with_sigmas
from .reference import Reference
from .relations import constraint_rows
from .scope import find_scope
from .singularity import SingularNetwork
from .trigonometric import as_height_differences, points_in_lines, points_not_levelled, points_without_plan
from .vectors import locate_positions, refuse_partial_baselines, resolve_vectors

_BYTES_PER_OBSERVATION = 1200  # a little below the peak of the largest benchmarks


class CoincidentPoints(TrigpointError):
    """An observation joins two points that start at the same place."""


class Preparation:
    """The steps that all uses of a network share. A caller may narrow `scope` before it places the points.

    Notes go to `warnings`; those on what is estimated and what is left out go to `scope_warnings`.
    """

    def __init__(
        self,
        network: Network,
        options: Options,
        warnings: list[str],
        scope_warnings: list[str],
        heights_only: np.ndarray | None = None,
        kept_start: KeptStart | None = None,
    ) -> None:
        """`heights_only` marks the points whose zenith angles and distances become height differences."""
        self.network, self.options, self.ids = network, options, network.points.id
        self.warnings, self._kept_start = warnings, kept_start
        self.reference = Reference(network, options, warnings)
        self._set_scope(
            points_not_levelled(network) if options.dimension == 1 else heights_only, scope_warnings
        )

    @property
    def display(self) -> Display:
        return self.network.display_in(self.options.output_crs or self.network.crs).with_settings(
            self.options
        )

    def settle_for_heights(self, error: Unplaced, scope_warnings: list[str]) -> bool:
        """Gives up the plan of the points that zenith angles can still give a height. False if none can."""
        points = points_without_plan(self.network, self.options, error.axes[:, 0])
        if self.options.dimension is not None or not points.any():
            return False
        self._set_scope(points | points_in_lines(self.network, self.options), scope_warnings)
        return True

    def _set_scope(self, heights_only: np.ndarray | None, warnings: list[str]) -> None:
        network, reference = self.network, self.reference
        if heights_only is not None and heights_only.any():
            rows = as_height_differences(network, heights_only, reference.curvature, self.options, warnings)
            network = replace(network, observations=rows)
        self.scope = find_scope(network, self.options, reference.on_earth, warnings)
        if reference.on_earth:
            refuse_partial_baselines(self.scope.observations, network)
        self.positions = locate_positions(self.scope.observations, network, reference)

    def place(
        self, warnings: list[str], progress: Progress = SILENT, distrusted: np.ndarray | None = None
    ) -> Placement:
        """`distrusted` (points × 3) marks given coordinates to compute afresh."""
        return place_points(
            self.network,
            self.scope,
            self.positions,
            self.reference,
            self.options,
            warnings,
            progress,
            distrusted,
            self._kept_start,
        )

    def with_sigmas(self, frame: Frame, rows: np.ndarray) -> Observations:
        """The scope's observations, with a σ in each of the masked rows."""
        return with_sigmas(self.scope.observations, rows, self.network, frame, self.options, self.warnings)

    def level_offsets(self, along: np.ndarray, placed: np.ndarray) -> None:
        """Clears `along` for each dz of an offset whose ends lack a plan position: see `equations.offset`."""
        rows = self.scope.observations
        upward = np.flatnonzero((rows.kind == Kind.OFFSET) & (rows.component == 2))
        along[upward[~(placed[rows.station[upward]] & placed[rows.target[upward]])]] = 0.0

    def weights_of(self, rows: Observations) -> Weights:
        try:
            return Weights(rows.sigma, rows.correlation)
        except BadCovariance as error:
            named = describe_observations(rows, self.ids, error.rows)
            raise TrigpointError(f"The covariance of {named} {error.fault}") from None


class Formulation(Preparation):
    """Places, unknowns, equations and weights: all of a `Problem` but its datum.

    `rows` are the observations in use; `source` says where each stands in `listed`, the result's table.
    """

    def __init__(
        self,
        network: Network,
        options: Options,
        progress: Progress,
        distrusted: np.ndarray | None,
        kept_start: KeptStart | None = None,
    ) -> None:
        count = len(network.observations)
        require_memory(_BYTES_PER_OBSERVATION * count, f"A network of {count:,} observations")
        warnings = list(network.warnings)
        notes: list[str] = []  # of the scope and the places, which a second attempt replaces
        in_lines = points_in_lines(network, options) if options.dimension is None else None
        super().__init__(network, options, warnings, notes, in_lines, kept_start)
        progress.at(0.1)
        try:
            self.placement = self._placed(notes, progress, distrusted)
        except Unplaced as error:
            notes = []
            if not self.settle_for_heights(error, notes):
                raise
            self.placement = self._placed(notes, progress, distrusted)
        warnings += notes
        self.scope = scope = with_tilts(self.scope, self.ids, warnings)
        frame = self.placement.frame
        progress.at(0.6)
        to_horizon = self.reference.on_earth and options.dimension in (1, 2)
        turned = to_horizon & scope.observations.enabled & scope.observations.is_kind(*GNSS_KINDS)
        observations = self.with_sigmas(frame, scope.used | turned)
        self.vectors = resolve_vectors(observations, self.positions, frame, self.reference, to_horizon)
        self.level_offsets(self.vectors.along, self.placement.given[:, 0] | scope.needed[:, 0])
        self.listed = self.vectors.observations
        self.source = np.flatnonzero(scope.used)
        self.rows = self.listed if scope.used.all() else self.listed.take(self.source)
        self.identity = Identity(self.rows, self.ids)
        self.weights = self.weights_of(self.rows)
        progress.at(0.7)
        self.unknowns, self.equations = self._equations(progress)
        progress.check()
        self.shortest_sight = self._shortest_sight()
        progress.check()
        self.constraints = constraint_rows(options.constraints, self.ids, scope, frame.plane)
        self.constraint_equations = Linearisation(self.constraints, self.unknowns)
        progress.at(0.8)

    def _placed(self, notes: list[str], progress: Progress, distrusted: np.ndarray | None) -> Placement:
        self.scope = without_vertical_bearings(self.scope, self.ids, notes)
        return self.place(notes, progress, distrusted)

    def describe(self, row: int) -> str:
        return describe_observation(self.rows, self.ids, row)

    def singular(self, frame: Frame, motions: np.ndarray, defect: int) -> SingularNetwork:
        """The error for these motions (unknowns × a few)."""
        unknowns = self.unknowns
        extras = zip(unknowns.extras, np.abs(motions[unknowns.first_extra :]).max(axis=1, initial=0.0))
        parameters = [str(extra) for extra, motion in extras if motion / extra.unit_size > 1e-4]
        return SingularNetwork(self.network, frame.plane, unknowns.by_point(motions), defect, parameters)

    @cached_property
    def sight_lengths(self) -> np.ndarray:
        """Per row at the starting values, m; infinite where the equation is linear."""
        rows, frame = self.rows, self.placement.frame
        curved = np.flatnonzero(~rows.is_kind(*LINEAR_KINDS))
        lengths = np.full(len(rows), np.inf)
        for end in (rows.target, rows.back):
            chosen = curved[end[curved] != NO_POINT]
            vector = frame.sight(rows.station[chosen], end[chosen], rows.hi[chosen], rows.ht[chosen])[0]
            vector[rows.is_kind(*HORIZONTAL_KINDS)[chosen], 2] = 0.0
            lengths[chosen] = np.minimum(lengths[chosen], np.sqrt(np.einsum("ni,ni->n", vector, vector)))
        return lengths

    def _shortest_sight(self) -> float:
        coincident = self.sight_lengths < 1e-5
        if coincident.any():
            raise CoincidentPoints(
                "These observations join points that start at the same place: "
                f"{describe_observations(self.rows, self.ids, coincident)}. Correct their coordinates, or "
                "leave those of new points empty so that they are computed."
            )
        shortest = float(self.sight_lengths.min())
        return min(shortest, 10.0) if self.options.constraints else shortest

    def _equations(self, progress: Progress) -> tuple[Unknowns, Linearisation]:
        rows, scope = self.rows, self.scope
        free = scope.needed & (scope.role != Role.FIXED)
        columns = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
        sets, set_station = _number_sets(rows)
        unknowns = Unknowns(
            columns, set_station, extras_for(self.options.extra, rows, bool(free[:, 2].any()))
        )
        anchors, along = self.vectors.anchors, self.vectors.along
        kept = np.flatnonzero(scope.used[anchors.rows])
        in_use = Anchors(self.source.searchsorted(anchors.rows[kept]), anchors.frame.take(kept))
        along = along[self.source] if len(along) else along
        return unknowns, Linearisation(rows, unknowns, sets, along, in_use, self.options.refraction, progress)


def _number_sets(rows: Observations) -> tuple[np.ndarray, np.ndarray]:
    """The orientation of each row (-1 for none), and the station of each orientation."""
    directions = np.flatnonzero(rows.kind == Kind.DIRECTION)
    label = rows.set[directions] - rows.set.min()
    width = int(label.max(initial=0)) + 1
    keys, number = np.unique(rows.station[directions] * width + label, return_inverse=True)
    sets = np.full(len(rows), -1)
    sets[directions] = number
    return sets, keys // width
