"""Tie points: held in place, with their errors carried into every result (Skórczyński 2001)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...errors import TrigpointError
from ...estimation.cofactors import Cofactors, unit_rows
from ...estimation.constraints import Restriction, held_shift
from ...estimation.failures import DependentConstraints
from ...progress import Progress
from ..model import Role
from .iteration import MOST_ITERATIONS, Converged, NotConverged, has_settled
from .linearisation import State
from .problem import Problem
from .singularity import SingularNetwork


@dataclass(frozen=True, eq=False)
class Tied:
    """The solution with the ties held, linearised about the coordinates that it gives."""

    rows: np.ndarray  # of the ties' coordinates
    state: State
    residuals: np.ndarray
    weighted_design: sparse.csr_matrix  # P·A at `state`, to which the following belong
    held: Cofactors  # what the observations alone give
    transfer: np.ndarray  # (unknowns × rows): how the unknowns follow each tie coordinate
    cofactors: Cofactors  # held + transfer·Σ·transferᵀ, eq. 28


def hold_ties(problem: Problem, weighted: Converged, progress: Progress) -> Tied | None:
    """None where there are no ties. A tie coordinate that snooping removed is estimated like a new one."""
    observations, weights = problem.rows, weighted.adjustment.weights
    control = np.flatnonzero((observations.row == 0) & weights.active)
    rows = control[
        problem.scope.role[observations.station[control], observations.component[control]] == Role.TIE
    ]
    if not len(rows):
        return None
    try:
        return _held(problem, weighted, rows, progress)
    except DependentConstraints:
        raise TrigpointError(
            "The tie points cannot all be held: a constraint joins them, or their σ is far too large. "
            "Leave the constraint out, or make the points weighted."
        ) from None


def _held(problem: Problem, weighted: Converged, rows: np.ndarray, progress: Progress) -> Tied:
    weights = weighted.adjustment.weights
    columns = problem.unknowns.columns[problem.rows.station[rows], problem.rows.component[rows]]
    ties = unit_rows(columns, problem.unknowns.size)
    # The first step needs no new factor, and is the only one where the equations are linear.
    state, adjustment = weighted.state, weighted.adjustment
    misclosure, correction = -adjustment.residuals, np.zeros(problem.unknowns.size)
    for _ in range(MOST_ITERATIONS):
        correction = correction + held_shift(
            adjustment.cofactors, ties, misclosure[rows] - correction[columns]
        )
        state, change = problem.unknowns.moved(state, correction), adjustment.design @ correction
        if has_settled(problem, correction, change, weights):
            residuals = change - misclosure
            residuals[rows] = 0.0
            restriction = Restriction(adjustment.cofactors, ties)
            held, transfer = restriction.cofactors, restriction.shift(np.eye(len(rows)))
            carried = held.plus(transfer * weights.sigma[rows])
            return Tied(rows, state, residuals, adjustment.weighted_design, held, transfer, carried)
        try:
            step = problem.step(state, weights, progress)
        except SingularNetwork:
            break
        adjustment, misclosure, correction = step.adjustment, step.misclosure, step.adjustment.correction
    raise NotConverged(
        "The tie points are too far from where the observations put them. Check their coordinates."
    )
