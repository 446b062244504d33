"""A further step of observations added to a solved network, and the test of that step (Baarda 1968, 7).

The solution keeps its observations rather than a dense covariance matrix. Their sparse equations are far
smaller, can be linearised afresh, and let the new step test the old observations too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..arguments import require_kind
from ..errors import Cancelled, TrigpointError
from ..network.adjust import adjust, adjust_from
from ..network.frames import Frame
from ..network.model import Network, Role
from ..network.results.result import Result
from ..network.solve.head_start import Earlier, HeadStart
from ..network.solve.placing import place_points
from ..network.solve.plumb import as_read
from ..network.solve.problem import Problem
from ..network.solve.solution import Solution
from ..notes import Note
from ..options import Options
from ..progress import Progress
from ..quality.bmethod import BMethod
from ..quality.global_test import GlobalTest, global_test
from ..quality.verdict import Figures, Level, Verdict, describe_global_test
from ..table import Heading, Table
from ..units import MM
from .adjusted import require_measured

_AXES = (("x", "east"), ("y", "north"), ("z", "up"))
_SAME_VTPV = 1e-5  # relative; σ that depend on the sights' lengths change a little with the starting values


@dataclass(frozen=True, eq=False)
class SavedSolution:
    network: Network
    options: Options
    adjusted: np.ndarray  # (points, 3) in the network's CRS; NaN where not adjusted
    dof: int
    vtpv: float  # of the global test
    defect: int
    solution: Solution | None = None  # where the result is still at hand, and is of just this network


@dataclass(frozen=True, eq=False, repr=False)
class SequentialResult(Result):
    """The adjustment of all steps together, with the test of the last."""

    step_test: GlobalTest  # E and b are what the step adds to vᵀPv and to the redundancy
    earlier_observations: int  # the step's rows of `observations` begin here
    new_points: tuple[str, ...]


class _Before(NamedTuple):
    """The adjustment of the earlier steps."""

    problem: Problem
    frame: Frame
    vtpv: float
    dof: int


def as_saved(solution: Any, function: str = "save_solution") -> SavedSolution:
    if isinstance(solution, SavedSolution):
        return solution
    require_kind(solution, function, Result)
    require_measured(solution)
    problem, summary = solution.solution.problem, solution.summary
    adjusted = problem.reference.coordinates(solution.solution.state.frame)
    adjusted = np.where(problem.scope.needed, adjusted, np.nan)
    figures = summary.dof, summary.global_test.vtpv, summary.defect
    at_hand = solution.job is None and _are_equal(solution.network, problem.network)
    return SavedSolution(
        solution.network, solution.options, adjusted, *figures, solution.solution if at_hand else None
    )


def _are_equal(network: Network, other: Network) -> bool:
    """A script may have written to the arrays of a result's network."""
    pairs = [
        (getattr(one, column.name), getattr(two, column.name))
        for one, two in ((network.points, other.points), (network.observations, other.observations))
        for column in fields(one)
        if column.name != "correlation"
    ]
    correlations = network.observations.correlation, other.observations.correlation
    if correlations[0] is not None and correlations[1] is not None:
        pairs.append((correlations[0].data, correlations[1].data))
    return all(np.array_equal(one, two, equal_nan=one.dtype == float) for one, two in pairs)


def add_step(saved: SavedSolution, whole: Network, options: Options, progress: Progress) -> SequentialResult:
    """`whole` begins with the saved points and observations, in their order."""
    recalled = _recalled(saved, progress.part(0.0, 0.1)) if options == saved.options else None
    head_start = None
    if saved.solution is not None:
        head_start = HeadStart(Earlier.of(saved.solution))
    elif recalled is not None:
        head_start = HeadStart(Earlier(recalled.problem.ids, recalled.frame, recalled.problem.scope.needed))
    result = adjust_from(head_start, _warm(whole, saved), options, progress.part(0.1, 0.9))
    warnings = list(result.summary.warnings)
    earlier = _earlier(saved, recalled, result, warnings, progress.part(0.9, 1.0))
    total = result.summary.global_test
    before = earlier or total
    test = global_test(
        max(total.vtpv - before.vtpv, 0.0), total.dof - before.dof, result.levels, options.confidence
    )
    parts = {field.name: getattr(result, field.name) for field in fields(Result)}
    parts.update(
        network=whole,
        summary=replace(result.summary, warnings=tuple(warnings)),
        verdict=result.verdict if earlier is None else with_step_test(result.verdict, test, result.levels),
        points=_with_moves(result, earlier),
    )
    return SequentialResult(
        **parts,
        step_test=test,
        earlier_observations=len(saved.network.observations),
        new_points=tuple(whole.points.id[len(saved.network.points) :].tolist()),
    )


def _warm(network: Network, saved: SavedSolution) -> Network:
    """Start from the saved coordinates, except in a free network, whose datum depends on what is given."""
    if saved.defect:
        return network
    xyz, count = network.points.xyz.copy(), len(saved.adjusted)
    np.copyto(
        xyz[:count], saved.adjusted, where=np.isnan(xyz[:count]) & (network.points.role[:count] == Role.NEW)
    )
    return network.with_points(xyz=xyz)


def _recalled(saved: SavedSolution, progress: Progress) -> _Before | None:
    """The earlier steps as they were saved, without adjusting them."""
    if saved.solution is not None:
        return _Before(saved.solution.problem, saved.solution.state.frame, saved.vtpv, saved.dof)
    network, options, known = _warm(saved.network, saved), saved.options, np.isfinite(saved.adjusted)
    adjusted = network.with_points(xyz=np.where(known, saved.adjusted, network.points.xyz))
    try:
        problem = Problem(network, options, progress)
        placed = place_points(
            adjusted, problem.scope, problem.positions, problem.reference, options, [], progress
        )
    except Cancelled:
        raise
    except TrigpointError:
        return None
    return (
        _Before(problem, placed.frame, saved.vtpv, saved.dof) if known[problem.scope.needed].all() else None
    )


def _confirmed(recalled: _Before, removed: np.ndarray) -> _Before | None:
    """With the vᵀPv that its coordinates give without the removed observations, if that is the saved one.

    It is not where the geoid grid has changed. Held tie points and further unknowns need an adjustment.
    """
    problem, equations = recalled.problem, recalled.problem.equations
    if problem.unknowns.extras or (problem.scope.role == Role.TIE).any():
        return None
    active = ~np.isin(problem.source, removed)
    weight = (problem.weights.only(active) if len(removed) else problem.weights).matrix
    misclosure = problem.misclosure_at(problem.oriented(recalled.frame))[0]
    # Orientations are not saved. Each takes up the weighted mean of its set's misclosures.
    directions = (equations.sets >= 0) & active
    sets = equations.sets[directions]
    sums, totals = (np.bincount(sets, (weight @ values)[directions]) for values in (misclosure, directions))
    misclosure[directions] -= sums[sets] / totals[sets]
    vtpv = float(misclosure @ (weight @ misclosure))
    dof = active.sum() + len(problem.constraints) + len(problem.datum.pins) - problem.unknowns.size
    holds = dof == recalled.dof and math.isclose(vtpv, recalled.vtpv, rel_tol=_SAME_VTPV)
    return recalled._replace(vtpv=vtpv) if holds else None


def _earlier(
    saved: SavedSolution, recalled: _Before | None, result: Result, warnings: list[str], progress: Progress
) -> _Before | None:
    """The saved network under the options of the whole and without what it removed, so that the two nest."""
    options, problem = result.options, result.solution.problem
    if options.variance_components:
        text = "The new step is not tested: variance components have changed the σ of all steps."
        warnings.append(Note(text, "Add it without them first."))
        return None
    network = _warm(saved.network, saved)
    removed = as_read(problem.listed, problem.source[~result.solution.adjustment.weights.active])
    control = problem.listed.take(removed[removed >= len(result.network.observations)])
    known = control.station < len(network.points)
    own = removed[removed < len(network.observations)]
    if recalled and not known.any() and (confirmed := _confirmed(recalled, own)):
        return confirmed
    role = network.points.role.copy()
    role[control.station[known], control.component[known]] = Role.NEW
    network = network.without(own).with_points(role=role)
    ids = set(network.points.id)
    constraints = [constraint for constraint in options.constraints if ids.issuperset(constraint.points)]
    try:
        earlier = adjust(
            network, options, progress=progress, snoop=False, robust=None, constraints=constraints
        )
    except Cancelled:
        raise
    except TrigpointError as error:
        warnings.append(
            error.note.prefixed("The new step is not tested, since the earlier ones now fail on their own. ")
        )
        return None
    vtpv = earlier.summary.global_test.vtpv
    comparable = options == saved.options and earlier.summary.dof == saved.dof and not len(removed)
    if comparable and not math.isclose(vtpv, saved.vtpv, rel_tol=1e-3, abs_tol=1e-3):
        warnings.append(
            Note(
                f"The saved observations now give vᵀPv = {vtpv:,.3f}, and gave {saved.vtpv:,.3f} when they "
                "were saved.",
                "Check whether the geoid grid or the CRS's definition has changed.",
            )
        )
    return _Before(
        earlier.solution.problem, earlier.solution.state.frame, vtpv, earlier.summary.global_test.dof
    )


def _with_moves(result: Result, before: _Before | None) -> Table:
    moves = np.full((result.points.size, 3), np.nan)
    if before is not None and before.problem.reference.on_earth == result.solution.problem.reference.on_earth:
        needed = before.problem.scope.needed
        offset = result.solution.state.frame.take(np.arange(len(needed))).offset_from(before.frame)
        moves[: len(needed)] = np.where(needed & ~_invented_axes(before.problem), offset / MM, np.nan)
    return result.points.extended(
        {f"step_{name}": moves[:, axis] for axis, (name, _) in enumerate(_AXES)},
        {f"step_{name}": Heading(f"Moved {way} by the step", "mm", 1) for name, way in _AXES},
    )


def _invented_axes(problem: Problem) -> np.ndarray:
    """Axes whose datum rests on computed coordinates. Another adjustment may invent another system."""
    return (problem.datum.members & ~problem.placement.given).any(axis=0)


def with_step_test(whole: Verdict, test: GlobalTest, levels: BMethod, stated: bool = True) -> Verdict:
    """Without `stated` σ, the test is against the scatter of the earlier steps."""
    if test.passed is None and not stated:
        return replace(
            whole, details=("The new step could not be tested against the earlier ones.", *whole.details)
        )
    if test.passed is None:
        unchecked = "The new step adds no redundancy, so an error of any size in it would go unnoticed."
        level = Level.UNCHECKED if whole.level == Level.ACCEPTED else whole.level
        return Verdict(level, f"{whole.headline} Nothing checks the new step.", (unchecked, *whole.details))
    figures = describe_global_test(test, levels, "The variance factor E/b of the new step")
    if not stated:
        figures = Figures(
            f"The variance of the new step is {test.variance_factor:,.3f} times that of the earlier ones "
            f"(p = {test.p_value:.2g})."
        )
    if test.is_chance(levels.chance):
        return replace(whole, details=(figures, *whole.details))
    step = whole.headline
    if whole.level == Level.ACCEPTED:
        step = "Check its observations, and whether a mark has moved since the earlier steps."
    return Verdict(Level.REJECTED, "The new step does not fit.", (step, figures, *whole.details))
