"""The S-transformation: a free network's result on other datum points."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import fields, replace

import numpy as np

from ..arguments import checks_keywords, require_kind
from ..errors import TrigpointError, name_some
from ..estimation.cofactors import unit_rows
from ..network.frames import Frame
from ..network.model import Role
from ..network.results.descriptions import describe_datum
from ..network.results.mapping import output_coordinates
from ..network.results.observation_table import observation_table
from ..network.results.parameter_tables import orientation_table
from ..network.results.point_table import point_table
from ..network.results.result import Result
from ..network.results.withheld import withheld
from ..network.solve.datum import NONE_HELD
from ..network.solve.iteration import MOST_ITERATIONS, Converged, iterate
from ..network.solve.problem import Problem
from ..network.solve.solution import Solution
from ..network.solve.ties import hold_ties
from ..notes import Note
from ..progress import SILENT, Progress
from ..quality.updates import s_transformed
from .motions import free_motions
from .precision import distinct_ids

_LARGEST_TURN = 2e-4  # relative change of the design matrix up to which the cofactors still hold
_MOST_STEPS = 10


@checks_keywords
def change_datum(result: Result, base: Iterable[str], *, progress: Progress = SILENT) -> Result:
    """The result of a free network with the points `base` as its datum points.

    It equals a new adjustment in which those points have the role `datum`, and needs no new factorisation
    unless the network has to turn by more than about 0.01 gon.

    Returns a new `Result`. The residuals and their tests stay; coordinates and their σ change.

    >>> rebased = trigpoint.change_datum(trigpoint.adjust(network, control="free"), ["A", "C"])
    """
    require_kind(result, "change_datum", Result)
    old = result.solution.problem
    if not old.datum.pins:
        raise TrigpointError(
            Note(
                "The control holds this network, so it has no datum to change.",
                "Adjust it as a free network.",
                script_remedy="In a script: control='free'.",
            )
        )
    members = np.zeros(old.unknowns.columns.shape, dtype=bool)
    members[result.point_indices(distinct_ids(base, "base"))] = True
    members &= old.unknowns.columns >= 0
    if not holds_datum(old, members):
        raise TrigpointError(
            f"The base ({name_some(old.ids[members.any(axis=1)]) or 'no adjusted point'}) cannot hold a "
            f"network "
            f"with a defect of {len(old.datum.pins)}. Name more points, well apart and in each of its parts."
        )
    members &= np.abs(free_motions(old)).max(axis=2) > 1e-9
    warnings = [text for text in result.summary.warnings if not text.startswith(NONE_HELD)]
    lacking = members & ~old.placement.given
    if lacking.any():
        named = name_some(old.ids[lacking.any(axis=1)])
        warnings.append(
            Note(
                f"The base points {named} lack given coordinates; their adjusted ones stand in.",
                "Give them coordinates, or choose other base points.",
                points=old.ids[lacking.any(axis=1)],
            )
        )
    origin = old.placement.frame
    origin = (
        origin.moved(result.solution.state.frame.offset_from(origin) * lacking) if lacking.any() else origin
    )
    return _with_solution(result, rebased(result.solution, members, origin, progress), warnings)


def holds_datum(problem: Problem, members: np.ndarray) -> bool:
    motions = free_motions(problem)
    return bool(members.any()) and np.linalg.matrix_rank(motions[members], 1e-8) == motions.shape[2]


def rebased(solution: Solution, members: np.ndarray, origin: Frame, progress: Progress) -> Solution:
    """The solution whose coordinates in the mask `members` lie nearest to `origin`."""
    problem = _with_datum(solution.problem, members, origin)
    converged = None if len(problem.constraints) else _transformed(problem, solution)
    if converged is None:
        converged = _linearised_again(problem, solution, progress)
        converged.adjustment.cofactors.factor.progress = SILENT
    tied = hold_ties(problem, converged, progress)
    tests = replace(solution.tests, response=None)  # the one part of them that depends on the datum
    return Solution(problem, converged.adjustment, tests, tied.state if tied else converged.state, tied)


def _linearised_again(problem: Problem, solution: Solution, progress: Progress) -> Converged:
    """The first steps are taken whole: a long turn worsens the fit at first, so `iterate` would damp it."""
    state, weights = solution.state, solution.adjustment.weights
    for _ in range(MOST_ITERATIONS):
        step = problem.unknowns.by_point(problem.step(state, weights, progress).adjustment.correction)
        state = problem.oriented(state.frame.moved(step))
        if np.abs(step).max() < 0.01 * problem.shortest_sight:
            break
    return iterate(problem, state, weights, progress)


def _with_datum(old: Problem, members: np.ndarray, origin: Frame) -> Problem:
    def recast(role: np.ndarray) -> np.ndarray:
        estimated = (old.scope.role == Role.NEW) | (old.scope.role == Role.DATUM)
        chosen = members.any(axis=1, keepdims=True)
        return np.where(estimated, np.where(chosen, Role.DATUM, Role.NEW), role).astype(role.dtype)

    problem = copy.copy(old)
    problem.datum = replace(old.datum, origin=origin, members=members)
    problem.scope = replace(old.scope, role=recast(old.scope.role))
    problem.network = old.network.with_points(role=recast(old.network.points.role))
    return problem


def _transformed(problem: Problem, solution: Solution) -> Converged | None:
    """By the old factor alone. None where the network moves too far for that."""
    adjustment, unknowns, state = solution.adjustment, problem.unknowns, solution.state
    pins = unit_rows(np.array(problem.datum.pins), unknowns.size)
    motions = adjustment.cofactors.factor.solve(pins.T.toarray(order="C"))
    motions /= np.linalg.norm(motions, axis=0)
    inside = np.zeros(unknowns.size, dtype=bool)
    inside[unknowns.columns[problem.datum.members]] = True
    fit = np.zeros(motions.T.shape)
    fit[:, inside] = np.linalg.pinv(motions[inside], 1e-13)
    cofactors = s_transformed(adjustment.cofactors, motions, fit)
    before, weight = adjustment.design, adjustment.weights.matrix
    for _ in range(_MOST_STEPS):
        misclosure, design = problem.misclosure_at(state)
        change, size = (
            (matrix.multiply(matrix) @ np.ones(unknowns.size)) for matrix in (design - before, before)
        )
        if (change > _LARGEST_TURN**2 * size).any():
            return None
        offset = state.frame.offset_from(problem.datum.origin)[problem.datum.members]
        # A finite step along the motions strains the network a little, which the second term takes back.
        step = -motions @ (fit[:, inside] @ offset)
        step += cofactors.times(design.T @ (weight @ misclosure))
        state = unknowns.moved(state, step)
        if np.abs(unknowns.by_point(step)).max() < 1e-7:
            return Converged(state, replace(adjustment, cofactors=cofactors), 0, adjustment.rounding_error)
    return None


def _with_solution(result: Result, solution: Solution, warnings: list[str]) -> Result:
    summary = result.summary
    output = output_coordinates(solution, warnings)
    points = point_table(solution, output, summary.sigma_scale, summary.ellipse_factor, summary.confidence)
    added = [name for name in result.points if name == "side_shot"]  # a job's `datum` no longer holds
    points = points.extended(
        {name: result.points[name] for name in added}, {name: result.points.heading(name) for name in added}
    )
    points, view = withheld(points, output.view, result.left_out)
    observations = observation_table(solution, output, summary.w_critical, None, SILENT)
    # What a subclass adds was made for the old datum.
    return replace(
        Result(**{part.name: getattr(result, part.name) for part in fields(Result)}),
        network=solution.problem.network.copy(),
        summary=replace(
            summary, datum=describe_datum(solution.problem), warnings=tuple(dict.fromkeys(warnings))
        ),
        points=points,
        observations=result.observations.extended(
            {name: observations[name] for name in ("shift", "grid_distance")}
        ),
        orientations=orientation_table(solution, summary.sigma_scale),
        map=view,
        solution=solution,
    )
