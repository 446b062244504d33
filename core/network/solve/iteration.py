"""Gauss–Newton iteration of a network."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import TrigpointError, name_some
from ...estimation.adjustment import Adjustment
from ...estimation.cofactors import Cofactors
from ...estimation.weights import Weights
from ...progress import SILENT, Progress
from ..frames import MEAN_RADIUS
from ..kinds import Kind
from ..model import NO_POINT
from ..naming import describe_observations
from .linearisation import State
from .problem import Problem
from .singularity import SingularNetwork

MOST_ITERATIONS = 40
_SETTLED = 1e-6  # a last step below this share of the shortest sight leaves the statistics unchanged
_NONLINEAR = 1e-3  # a residual above this share of its sight bends the network
LONG_STEP = 0.1  # of the shortest sight; a longer step may overshoot, and is tried before it is taken
FEWEST_UNKNOWNS = 3000  # a smaller network gains too little from keeping a factor
_MOST_SOLVES = 6  # they cost as much as the factorisation that they are to save
_NEAR_ENOUGH = 0.01  # of the iteration's tolerance


class NotConverged(TrigpointError):
    """The iteration did not settle. `causes` are as a result's, where a trial has borne one out."""

    causes: tuple[Any, ...] = ()


@dataclass(frozen=True, eq=False)
class Converged:
    state: State  # the adjusted one
    adjustment: Adjustment  # of the last step, whose residuals are final
    iterations: int
    rounding_error: float


def iterate(problem: Problem, state: State, weights: Weights, progress: Progress = SILENT) -> Converged:
    unknowns, rounding_error = problem.unknowns, 0.0
    motion = np.zeros(len(problem.ids))
    for iteration in range(1, MOST_ITERATIONS + 1):
        progress.at(1 - 0.6 ** (iteration - 1))
        try:
            step = problem.step(state, weights, progress, check_rank=iteration == 1)
        except SingularNetwork:
            if iteration == 1:
                raise
            break  # it was regular at the start, so the iteration has run astray
        adjustment, correction = step.adjustment, step.adjustment.correction
        rounding_error = max(rounding_error, adjustment.rounding_error)
        motion = np.abs(unknowns.by_point(correction)).max(axis=1)
        moved, change = unknowns.moved(state, correction), adjustment.residuals + step.misclosure
        if has_settled(problem, correction, change, weights):
            return Converged(moved, adjustment, iteration, rounding_error)
        if _keeps_the_design(problem, motion.max()):
            again = _solved_again(problem, moved, adjustment, progress)
            if np.abs(unknowns.by_point(again.correction)).max() <= tolerance(problem):
                return Converged(unknowns.moved(moved, again.correction), again, iteration, rounding_error)
            del again
        if motion.max() <= LONG_STEP * problem.shortest_sight:
            moved = refined(problem, moved, weights, adjustment.cofactors, progress)
        elif not len(problem.constraints):
            misfit = float(step.misclosure @ (weights.matrix @ step.misclosure))
            moved = _damped(problem, state, weights, correction, misfit)
        state = moved
        del step, adjustment  # frees the factor before the next is made
    restless = np.argsort(-motion)[: min(6, int((motion > tolerance(problem)).sum()))]
    raise NotConverged(
        f"The adjustment does not converge: {name_some(problem.ids[restless])} keep moving. Check their "
        "observations and ids, and the units; leave doubtful approximate coordinates empty."
        + _plumb_sights(problem, restless)
    )


def has_settled(problem: Problem, correction: np.ndarray, change: np.ndarray, weights: Weights) -> bool:
    """Whether a step, which changes the observations by `change`, is small enough to be the last."""
    motion = np.abs(problem.unknowns.by_point(correction)).max()
    # In a weak network rounding alone exceeds the tolerance, in steps that no observation notices.
    unnoticed = motion < 1e-4 and change @ (weights.matrix @ change) < 1e-8
    return bool(motion <= tolerance(problem) or unnoticed)


def tolerance(problem: Problem) -> float:
    return float(np.clip(_SETTLED * problem.shortest_sight, 1e-6, 0.5))


def _keeps_the_design(problem: Problem, motion: float) -> bool:
    """Among vectors and height differences a step of metres only turns the points' axes, and that barely."""
    return not problem.unknowns.extras and motion <= _SETTLED * min(problem.shortest_sight, MEAN_RADIUS)


def _solved_again(problem: Problem, state: State, adjustment: Adjustment, progress: Progress) -> Adjustment:
    """With the same design and factor, for the misclosures at `state`."""
    misclosure = problem.misclosure_at(state, progress)[0]
    correction = adjustment.response(misclosure)
    return replace(adjustment, correction=correction, residuals=adjustment.design @ correction - misclosure)


def _plumb_sights(problem: Problem, restless: np.ndarray) -> str:
    """A zenith angle has a kink at the vertical, about which the iteration swings."""
    rows = problem.rows
    plumb = (rows.kind == Kind.ZENITH) & (np.abs(np.sin(rows.value)) < 3 * rows.sigma) & (rows.component < 0)
    plumb &= np.isin(rows.station, restless) | np.isin(rows.target, restless)
    if not plumb.any():
        return ""
    return (
        " A sight within 3 σ of the vertical cannot be adjusted as a zenith angle: switch off "
        f"{describe_observations(rows, problem.ids, plumb)}, or write it as exactly vertical."
    )


def is_distorted(problem: Problem, adjustment: Adjustment, share: float = _NONLINEAR) -> bool:
    """Whether some residual is so large, for its sight, that the linear tests cannot be trusted."""
    bend = np.abs(adjustment.residuals) * adjustment.weights.active
    lengths = problem.sight_lengths.copy()
    lengths[problem.equations.angular] = 1.0
    level = np.isinf(lengths)
    lengths[level] = problem.shortest_sight
    return bool(((bend > share * lengths) & (bend > 10 * adjustment.weights.sigma)).any())


def _damped(problem: Problem, state: State, weights: Weights, correction: np.ndarray, misfit: float) -> State:
    """Halve a long step until it no longer makes the fit worse."""
    for halvings in range(12):
        trial = problem.unknowns.moved(state, correction / 2**halvings)
        misclosure = problem.misclosure_at(trial)[0]
        if misclosure @ (weights.matrix @ misclosure) <= misfit + len(misclosure):
            break
    return trial


def keep_the_shape(problem: Problem, moves: np.ndarray) -> bool:
    """Whether no sight changes so much that the problem's own start could lead to another minimum."""
    rows = problem.rows
    for end in (rows.target, rows.back):
        sighted = np.flatnonzero(end != NO_POINT)
        change = moves.take(end[sighted], axis=0) - moves.take(rows.station[sighted], axis=0)
        if not (
            np.einsum("ni,ni->n", change, change) <= (LONG_STEP * problem.sight_lengths[sighted]) ** 2
        ).all():
            return False
    return True


def refined(
    problem: Problem, state: State, weights: Weights, cofactors: Cofactors, progress: Progress
) -> State:
    """One linear step by conjugate gradients, which saves a factorisation.

    The cofactors of an earlier step are the preconditioner (Golub and Van Loan 2013, section 11.5). The fewer
    weights have changed since then, the fewer solves it takes.
    """
    if problem.unknowns.size < FEWEST_UNKNOWNS:
        return state
    misclosure, design = problem.misclosure_at(state, progress)
    weight = weights.matrix
    load = design.T @ (weight @ misclosure)
    correction, direction, earlier_energy = np.zeros(len(load)), np.zeros(len(load)), 1.0
    for _ in range(_MOST_SOLVES):
        progress.check()
        step = cofactors.times(load)
        if np.abs(problem.unknowns.by_point(step)).max() < _NEAR_ENOUGH * tolerance(problem):
            correction += step
            break
        energy = load @ step
        direction, earlier_energy = step + direction * (energy / earlier_energy), energy
        resistance = design.T @ (weight @ (design @ direction))
        if not direction @ resistance > 0:  # the new weights leave a point loose
            return state
        length = energy / (direction @ resistance)
        correction += length * direction
        load -= length * resistance
    is_short = keep_the_shape(problem, problem.unknowns.by_point(correction))
    return problem.unknowns.moved(state, correction) if is_short else state
