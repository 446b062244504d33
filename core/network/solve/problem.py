"""A network made ready for least squares: its equations with their datum, and one step of solving them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import TrigpointError
from ...estimation.adjustment import Adjustment, solve_linear, structure_for
from ...estimation.constraints import Constraints
from ...estimation.failures import DependentConstraints, SingularSystem
from ...estimation.structure import Structure
from ...estimation.weights import Weights
from ...options import Options
from ...progress import SILENT, Progress
from ...units import FULL_CIRCLE, wrap
from ..frames import Frame, arctan2
from ..model import Network
from .datum import find_datum
from .linearisation import State, Unknowns
from .placing import KeptStart
from .preparation import Formulation

_UNEQUAL_SIGMAS = 1e5  # a smaller ratio is not worth a trial
_SETS_IN_A_NODE = 4  # a station with more keeps its orientations apart, so that its front stays small


class DatumLost(TrigpointError):
    """The datum points cannot hold the network, as also happens once an iteration has run astray."""


@dataclass(frozen=True, eq=False)
class Linearised:
    """The linear adjustment about one state."""

    state: State
    adjustment: Adjustment
    misclosure: np.ndarray


class Problem(Formulation):
    earlier_structure: Structure | None = None  # of a like problem, which the first step takes if it suits

    def __init__(
        self,
        network: Network,
        options: Options,
        progress: Progress = SILENT,
        distrusted: np.ndarray | None = None,
        kept_start: KeptStart | None = None,
    ) -> None:
        super().__init__(network, options, progress, distrusted, kept_start)
        self.datum = find_datum(self)
        self._structure: Structure | None = None

    @cached_property
    def start(self) -> State:
        return self.oriented(self.placement.frame)

    def oriented(self, frame: Frame) -> State:
        """The state with each set's median orientation, which a blunder in the set does not spoil."""
        others = np.zeros(self.unknowns.size - self.unknowns.coordinate_count)
        rows = np.flatnonzero(self.equations.sets >= 0)
        if len(rows):
            sets, seen = self.equations.sets[rows], self.rows
            vector = frame.sight(seen.station[rows], seen.target[rows], seen.hi[rows], seen.ht[rows])[0]
            each = arctan2(vector[:, 0], vector[:, 1]) - self.rows.value[rows]
            mean = np.arctan2(np.bincount(sets, np.sin(each)), np.bincount(sets, np.cos(each)))
            spread, size = wrap(each - mean[sets]), np.bincount(sets)
            # By set, and within it by spread. One key, nearly in order already, sorts faster than two.
            order = np.argsort(2 * FULL_CIRCLE * sets + spread, kind="stable")
            others[: len(size)] = mean + spread[order[np.cumsum(size) - size + size // 2]]
        return State(frame, others)

    def misclosure_at(
        self, state: State, progress: Progress = SILENT
    ) -> tuple[np.ndarray, sparse.csr_matrix]:
        """Observed less computed, and the design matrix there."""
        computed, design = self.equations.at(state, progress)
        return self.equations.misclosure(self.rows.value, computed), design

    def step(
        self, state: State, weights: Weights, progress: Progress = SILENT, check_rank: bool = False
    ) -> Linearised:
        """Linearise about the state and solve."""
        misclosure, design = self.misclosure_at(state, progress)
        constraints = self._constraints_at(state)
        if self._structure is None:
            self._structure = structure_for(
                design, weights, constraints, *self.nodes(), progress, self.earlier_structure
            )
        try:
            adjustment = solve_linear(
                design,
                weights,
                misclosure,
                structure=self._structure,
                constraints=constraints,
                datum=self.datum.at(state.frame),
                check_rank=check_rank,
                progress=progress,
            )
        except SingularSystem as error:
            if check_rank:
                self._refuse_unequal_sigmas(design, weights, state)
            raise self.singular(state.frame, error.motions, error.defect) from None
        except DependentConstraints as error:
            raise self._dependent(error.rows) from None
        return Linearised(state, replace(adjustment, identity=self.identity), misclosure)

    def nodes(self, unknowns: Unknowns | None = None) -> tuple[np.ndarray, np.ndarray | None]:
        """For the order of elimination: the node of each unknown, and where the nodes lie."""
        unknowns = unknowns or self.unknowns
        plane, station = self.placement.frame.plane, unknowns.set_station
        apart = np.bincount(station, minlength=1)[station] > _SETS_IN_A_NODE
        own = len(plane) + np.arange(len(station) + len(unknowns.extras))
        nodes = [
            np.nonzero(unknowns.columns >= 0)[0],
            np.where(apart, own[: len(station)], station),
            own[len(station) :],
        ]
        places = np.vstack([plane, plane[station], plane[np.zeros(len(unknowns.extras), dtype=int)]])[:, :2]
        mapped = (self.scope.needed | self.placement.given)[self.scope.needed.any(axis=1), 0].mean() > 0.95
        return np.concatenate(nodes), places if mapped else None

    def _refuse_unequal_sigmas(self, design: sparse.csr_matrix, weights: Weights, state: State) -> None:
        """Raises where the geometry is sound, and rounding alone made the normal matrix singular."""
        coordinates = design[:, : self.unknowns.coordinate_count]
        gradient = np.sqrt(coordinates.multiply(coordinates) @ np.ones(coordinates.shape[1]))
        rows = np.flatnonzero((gradient > 0) & weights.active)
        reach = weights.sigma[rows] / gradient[rows]  # m by which one σ moves a point
        if not len(rows) or reach.max() < _UNEQUAL_SIGMAS * reach.min():
            return
        balanced = Weights(np.where(gradient > 0, gradient, 1.0), None, weights.active)
        held: dict[str, Any] = {
            "constraints": self._constraints_at(state),
            "datum": self.datum.at(state.frame),
        }
        try:
            solve_linear(design, balanced, np.zeros(len(gradient)), structure=self._structure, **held)
        except (SingularSystem, DependentConstraints):
            return
        raise TrigpointError(
            f"The σ are too unequal to compute with: {self.describe(rows[reach.argmin()])} is "
            f"{reach.max() / reach.min():.0e} times as precise as {self.describe(rows[reach.argmax()])}. "
            "Bring them nearer. To hold a value, use a constraint or the role `fixed`; to let control "
            "float, the role `datum`."
        ) from None

    def _constraints_at(self, state: State) -> Constraints | None:
        if not len(self.constraints):
            return None
        computed, matrix = self.constraint_equations.at(state)
        return Constraints(matrix, self.constraint_equations.misclosure(self.constraints.value, computed))

    def _dependent(self, rows: np.ndarray) -> TrigpointError:
        constraints = self.options.constraints
        named = ", ".join(f"'{constraints[row]}'" for row in rows if row < len(constraints))
        if named:
            return TrigpointError(
                f"The constraints {named} repeat or contradict the others or the fixed points. "
                "Leave them out."
            )
        return DatumLost("The datum points are too close together to hold the network. Choose more of them.")
