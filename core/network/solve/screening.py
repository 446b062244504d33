"""Finds gross slips, which bend a network so far that it converges wrongly or not at all.

The w-test finds an error of any size as long as the equations are linearised about a sound geometry. So the
search has two methods, and a slip costs `GROSS_W`² wherever their fits are compared.

1. Linear tests: snoop in the linear model about the starting values, before any point has moved. Adjust
   without what was found, and snoop again about that better geometry until the answer repeats.
2. Trials, where that leaves doubt because the slip is in the starting values themselves or a wrong id spoils
   a whole sight: leave out each suspect in turn, compute starting values without it, and keep the best fit.

The thresholds only decide how much is tried. What is removed is always listed, and tested again afterwards.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...errors import Cancelled, TrigpointError
from ...estimation.weights import Weights
from ...progress import Progress
from ...quality.bmethod import BMethod
from ...quality.observation_tests import examine_observations
from ...quality.precedence import EQUAL, largest_first
from ...quality.separability import worst_first
from ...quality.snooping import Removal, Suspects, worst_in_turn
from ..kinds import Trait, kinds_with
from .iteration import Converged, NotConverged, is_distorted, iterate
from .linearisation import State
from .problem import Problem
from .singularity import SingularNetwork

GROSS_W = 30.0  # ten times the usual critical w, so that σ which are merely too small make no slip
LINEAR_REACH = 10.0  # m; stands in for the sight of a height difference or a vector
_GROSS_MISS = 0.02  # rad, or share of the sight: about 1°, more than sound starting values miss by
_ABOVE_TYPICAL = 8.0  # × the median |w|, which is 5.4 σ if all σ are wrong by one factor
_OWN_SHARE = 0.2  # of vᵀPv; in a small network a slip raises the median itself, but explains this much

# A wrong unit spoils a whole type of observation, a third of a total station's, and slips spoil few.
_HOPELESS_SHARE = 0.3
_HOPELESS_COUNT = 30  # fewer misses may all come from one misplaced point
_WELL_BRACED = 1.5  # observations per unknown; in a traverse, with fewer, one slip misplaces all that follows

_MOST_ROUNDS = 4  # geometries to test about; bounds the time where the answer never repeats
_MOST_PASSES = 12  # factorisations about one geometry, each of which removes many slips
_FEW = 8  # so many removals may all be the work of one slip, and so many rows may be one sight
_SMALL = 30  # observations, of which each can be tried
_WORST_MISSES = 3  # tried first: a wrong id misses at the starting values, even where its w is small
_WORST_TESTS = 4  # tried next, in a network that is not small
_TRIAL_WORK = 100_000  # trials × observations, so that a failure is explained within seconds
_FEWEST_TRIALS = 4
_FAST_FALL = 0.7  # of the misfit in one step; without the slip it falls far faster
_GOOD_FIT = 2.0  # vᵀPv per observation, at which no further trial can do much better
_BETTER = 1.0  # in vᵀPv, what one sound observation adds; fits nearer than this count as equal
_SLACK = 0.1  # redundancy of an angle in a traverse of ten or more legs
_RIVALS = 200  # the largest |w|, among which a slip's look-alike is sought

Screened = tuple[Converged, list[Removal]]


def screen(problem: Problem, levels: BMethod, progress: Progress) -> Screened | None:
    """The adjustment without the gross slips, and their log. None where that does not converge either."""
    if _is_hopeless(problem):
        return None
    best = _by_linear_tests(problem, levels, progress)
    clean = best is not None and len(best[1]) <= 1 and not is_distorted(problem, best[0].adjustment)
    if not clean and len(problem.rows) <= _TRIAL_WORK and (best is None or len(best[1]) <= _FEW):
        single = _by_trials(problem, levels, progress)
        if single is not None and (best is None or cost(*single) <= cost(*best) + _BETTER):
            best = single
    if best is None or len(best[1]) > _FEW or len(problem.rows) > _TRIAL_WORK:
        return best
    return best[0], [_with_rival(problem, best[0], entry, levels, progress) for entry in best[1]]


def cost(converged: Converged, log: list[Removal]) -> float:
    """To compare fits that leave out different numbers of slips."""
    return converged.adjustment.vtpv + GROSS_W**2 * len(log)


def start_misses(problem: Problem) -> np.ndarray:
    """Each row's misclosure at the starting values, in radians or as a share of the sight."""
    return np.abs(problem.misclosure_at(problem.start)[0]) / sight_reach(problem)


def sight_reach(problem: Problem) -> np.ndarray:
    reach = np.where(np.isfinite(problem.sight_lengths), problem.sight_lengths, LINEAR_REACH)
    reach[problem.equations.angular] = 1.0
    return reach


def _is_hopeless(problem: Problem) -> bool:
    """Whether a well-braced network misses too often for slips, as with a wrong unit."""
    count = len(problem.rows)
    if count < _WELL_BRACED * problem.unknowns.size:
        return False
    return bool((start_misses(problem) > _GROSS_MISS).sum() > max(_HOPELESS_COUNT, _HOPELESS_SHARE * count))


def _by_linear_tests(problem: Problem, levels: BMethod, progress: Progress) -> Screened | None:
    state, best = problem.start, None
    seen: list[set[int]] = []
    for _ in range(_MOST_ROUNDS):
        try:
            log = _gross_slips(problem, state, levels, progress)
        except SingularNetwork:
            break
        slips = {entry.index for entry in log}
        if slips in seen:
            break
        seen.append(slips)
        converged = _converged(problem, state, _without(problem, list(slips)), progress)
        if converged is None:
            break
        if best is None or cost(converged, log) <= cost(*best) * (1 + EQUAL):
            best = converged, log
        state = converged.state
    return best


def _gross_slips(problem: Problem, state: State, levels: BMethod, progress: Progress) -> list[Removal]:
    log: list[Removal] = []
    for _ in range(_MOST_PASSES):
        weights = _without(problem, [entry.index for entry in log])
        adjustment = problem.step(state, weights, progress).adjustment
        tests = examine_observations(adjustment, levels)
        size = np.abs(tests.w[adjustment.weights.active & tests.controlled])
        typical = float(np.median(size)) if len(size) else 0.0

        def limit(vtpv: float, dof: int, typical: float = typical) -> float:
            """A slip stands out from the other w, or explains much of vᵀPv by itself."""
            return max(GROSS_W, min(_ABOVE_TYPICAL * typical, np.sqrt(_OWN_SHARE * max(vtpv, 0.0))))

        entries = worst_in_turn(adjustment, tests, limit)
        if not entries:
            break
        log.extend(replace(entry, method="gross") for entry in entries)
    return log


def _by_trials(problem: Problem, levels: BMethod, progress: Progress) -> Screened | None:
    """The one observation, or the one sight, without which the network fits best."""
    trials = max(_TRIAL_WORK // len(problem.rows), _FEWEST_TRIALS)
    least, best = math.inf, None
    for _, rows in zip(range(trials), _suspects(problem, levels, progress)):
        weights = _without(problem, rows)
        state, misfit = _probed(problem, _start_without(problem, rows, progress), weights, progress)
        trial_cost = misfit + GROSS_W**2 * len(rows)
        if trial_cost < least - _BETTER:
            least, best = trial_cost, (state, weights, rows)
        # In a small network a whole sight may fit by chance, where one other observation would do.
        if misfit < _GOOD_FIT * len(problem.rows) and (len(rows) == 1 or len(problem.rows) > _SMALL):
            break  # what else fits as well is found as a rival
    converged = None if best is None else _converged(problem, best[0], best[1], progress)
    if best is None or converged is None:
        return None
    return converged, [Removal("removed", index, math.nan, math.nan, method="gross") for index in best[2]]


def _suspects(problem: Problem, levels: BMethod, progress: Progress) -> Iterator[list[int]]:
    """Rows to leave out together, the likeliest first."""
    rows = problem.rows
    adjustment = problem.step(problem.start, problem.weights, progress).adjustment
    tests = examine_observations(adjustment, levels)
    size, misses = np.nan_to_num(np.abs(tests.w)), start_misses(problem)
    if size.max() < GROSS_W:
        return
    missing = np.flatnonzero(misses > _GROSS_MISS)
    missing = missing[largest_first(adjustment, missing, misses[missing])][:_WORST_MISSES]
    tested = worst_first(adjustment, tests, np.flatnonzero(size > 0))
    count = _SMALL if len(rows) <= _SMALL else _WORST_TESTS
    tried_sights = set()
    for index in dict.fromkeys([*missing.tolist(), *tested[:count].tolist()]):
        yield [index]
        same_sight = (rows.station == rows.station[index]) & (rows.target == rows.target[index])
        sight = np.flatnonzero(same_sight)
        if 1 < len(sight) <= _FEW and sight[0] not in tried_sights:
            tried_sights.add(sight[0])
            yield worst_first(adjustment, tests, sight).tolist()
    # A long traverse folds at a wrong angle, and no linear test says where. One reading a station will do.
    turns = rows.is_kind(*kinds_with(Trait.ANGULAR, without=Trait.HEIGHT | Trait.NORTH))
    slack = turns & (tests.redundancy < _SLACK)
    is_traverse = slack.sum() > turns.sum() / 2
    if is_traverse:
        untried = tested[count:]
        folds = untried[slack[untried]]
        for first in np.sort(np.unique(rows.station[folds], return_index=True)[1]):
            yield [int(folds[first])]


def _start_without(problem: Problem, rows: list[int], progress: Progress) -> State:
    """Starting values to which these rows have not contributed."""
    computed, network = ~problem.placement.given, problem.network
    source = problem.source[rows]
    if not (computed & problem.scope.needed).any() or source.max() >= len(network.observations):
        return problem.start
    try:
        other = Problem(network.without(source), problem.options, progress, computed)
    except Cancelled:
        raise
    except TrigpointError:
        return problem.start
    lost = computed & problem.scope.needed & ~other.scope.needed
    return problem.start if lost.any() else problem.oriented(other.placement.frame)


def _probed(problem: Problem, state: State, weights: Weights, progress: Progress) -> tuple[State, float]:
    """Iterate only while the misfit falls fast, as it does without the slip. Gives the state and its vᵀPv."""
    least, best = math.inf, state
    while True:
        misclosure = problem.misclosure_at(state)[0]
        misfit = float(misclosure @ (weights.matrix @ misclosure))
        if not misfit < _FAST_FALL * least:
            return best, least
        least, best = misfit, state
        try:
            correction = problem.step(state, weights, progress, check_rank=True).adjustment.correction
        except SingularNetwork:
            return best, math.inf  # the network needs these rows
        state = problem.unknowns.moved(state, correction)


def _with_rival(
    problem: Problem, converged: Converged, entry: Removal, levels: BMethod, progress: Progress
) -> Removal:
    """The entry as the test gives it about the final geometry, with the other slips out of the way."""
    active = converged.adjustment.weights.active.copy()
    active[entry.index] = True
    adjustment = problem.step(converged.state, problem.weights.only(active), progress).adjustment
    tests = examine_observations(adjustment, levels)
    others = np.flatnonzero(converged.adjustment.weights.active & tests.controlled)
    suspects = Suspects(adjustment, np.append(entry.index, worst_first(adjustment, tests, others)[:_RIVALS]))
    return suspects.remove(0, "gross") if suspects.controlled[0] else entry


def _converged(problem: Problem, state: State, weights: Weights, progress: Progress) -> Converged | None:
    try:
        return iterate(problem, state, weights, progress)
    except (NotConverged, SingularNetwork):
        return None


def _without(problem: Problem, rows: Sequence[int]) -> Weights:
    active = np.ones(len(problem.rows), dtype=bool)
    active[list(rows)] = False
    return problem.weights.only(active)
