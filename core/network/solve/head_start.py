"""Adjusts again from where an earlier adjustment of much the same network ended.

Only the iteration's first state and the order of elimination are taken over. The starting values, the datum
and every check are those of a fresh run, and the last step is a full one, so the figures agree with a fresh
run's within the iteration's tolerance. Where anything is in doubt, the fresh run is made instead.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import Cancelled, TrigpointError
from ...estimation.cofactors import Cofactors
from ...progress import Progress
from ..frames import Frame
from .iteration import FEWEST_UNKNOWNS, Converged, is_distorted, iterate, keep_the_shape, refined
from .linearisation import State, Unknowns
from .placing import KeptStart
from .problem import Problem
from .solution import Solution


@dataclass(frozen=True, eq=False)
class Earlier:
    """What an adjustment leaves for the next. Its points must be the first ones of that network."""

    ids: np.ndarray
    frame: Frame
    adjusted: np.ndarray  # (points, 3) mask
    unknowns: Unknowns | None = None  # to which the next two belong
    others: np.ndarray | None = None
    cofactors: Cofactors | None = None

    @classmethod
    def of(cls, solution: Solution) -> Earlier:
        problem, state, cofactors = solution.problem, solution.state, solution.adjustment.cofactors
        return cls(problem.ids, state.frame, problem.scope.needed, problem.unknowns, state.others, cofactors)


class HeadStart:
    """Serves once: a diagnosis's trials are of other networks, and the earlier factor must make room."""

    def __init__(self, earlier: Earlier | None = None) -> None:
        self._kept = [] if earlier is None else [earlier]
        self.start = KeptStart()  # this serves any number of times

    def keep(self, solution: Solution) -> None:
        self._kept = [Earlier.of(solution)] if solution.problem.unknowns.size >= FEWEST_UNKNOWNS else []

    def converged(self, problem: Problem, progress: Progress) -> Converged | None:
        """None where the problem must be iterated from its own start."""
        state = self._first_state(problem, progress)
        if state is None:
            return None
        try:
            converged = iterate(problem, state, problem.weights, progress)
        except Cancelled:
            raise
        except TrigpointError:
            return None  # the fresh run names the cause
        return None if is_distorted(problem, converged.adjustment) else converged

    def _first_state(self, problem: Problem, progress: Progress) -> State | None:
        kept, self._kept = self._kept, []
        if not kept or problem.unknowns.size < FEWEST_UNKNOWNS:
            return None
        earlier, start = kept[0], problem.placement.frame
        count = len(earlier.ids)
        if type(earlier.frame) is not type(start) or not np.array_equal(earlier.ids, problem.ids[:count]):
            return None
        moves = np.zeros((len(problem.ids), 3))
        moves[:count] = np.where(
            earlier.adjusted, -start.take(np.arange(count)).offset_from(earlier.frame), 0
        )
        moves[problem.unknowns.columns < 0] = 0.0
        if not keep_the_shape(problem, moves):
            return None
        frame, cofactors = start.moved(moves), earlier.cofactors
        if cofactors is None or earlier.others is None or not _are_same(earlier.unknowns, problem.unknowns):
            return problem.oriented(frame)
        problem.earlier_structure = cofactors.factor.structure
        return refined(problem, State(frame, earlier.others), problem.weights, cofactors, progress)


def _are_same(earlier: Unknowns | None, now: Unknowns) -> bool:
    return (
        earlier is not None
        and np.array_equal(earlier.columns, now.columns)
        and np.array_equal(earlier.set_station, now.set_station)
        and list(map(str, earlier.extras)) == list(map(str, now.extras))
    )
