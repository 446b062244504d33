"""Trial adjustments, and the rule by which one counts as an explanation.

A trial is a plain adjustment of a part of the network, with a suspected mistake undone. It is judged by its
*misfit*: about 1 where the network fits, like the variance factor. The mistake explains the data if the
trial fits, and fits many times better than before. The gain must be greater where a single blunder would
explain the data too, and greater again where the trial still does not quite fit.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Callable, TypeVar

import numpy as np

from ...errors import Cancelled, TrigpointError
from ...options import Options
from ...progress import Progress
from ..model import Network, Role
from ..results.result import Result
from ..solve.placing import Unplaced
from ..solve.problem import Problem
from ..solve.screening import start_misses
from ..solve.singularity import SingularNetwork
from .links import is_control, without_points

Trial = Callable[[Network, Options, Progress], Result]
Outcome = TypeVar("Outcome")

ROUGH = 0.1  # misclosure, in radians or as a share of the sight, beyond which one is as bad as another
ABSURD = 10.0  # variance factor from which a cause is looked for: residuals of three times their σ
FITS = 5.0  # and up to which a network counts as mended, since σ are often hopeful by a factor of two
NEARLY_FITS = 100 * FITS  # mended, if the σ are ten times too small as well
ROUGH_DATUM = 0.02  # share of their spread by which datum points may be off, as approximations are
AMPLE_DOF = 10  # with so many, setting the worst observation aside still leaves a test
MOST_ATTEMPTS = 3  # at a trial: as it is, as a free network or without its loose points, and once more
# By how many times the misfit must shrink. The weaker the other evidence, the more is asked.
GAIN = ABSURD
GAIN_AGAINST_BLUNDER = 100
GAIN_NEARLY_FITTING = 300
GAIN_NEARLY_FITTING_AGAINST_BLUNDER = 1e5


@dataclass(frozen=True)
class Bench:
    """Runs plain adjustments of parts of a network."""

    trial: Trial
    progress: Progress

    def run(self, network: Network, options: Options) -> Result | None:
        """The adjustment without the points that are not determined; None if there is none."""
        return self._leniently(self.trial, network, options)

    def refusal(self, network: Network, options: Options) -> TrigpointError | None:
        """Why the network cannot be adjusted as it is; None if it can."""
        try:
            self.trial(
                network, replace(options, snoop=False, robust=None, variance_components=False), self.progress
            )
        except Cancelled:
            raise
        except TrigpointError as error:
            return error.with_traceback(None)  # which would keep the attempt's matrices alive
        return None

    def roughness(self, network: Network, options: Options) -> float:
        """The mean misclosure at computed starting values. Far cheaper than a trial that fails."""
        problem = self._leniently(_freshly_started, network, options)
        return math.inf if problem is None else float(np.minimum(start_misses(problem), ROUGH).mean())

    def _leniently(
        self, work: Callable[[Network, Options, Progress], Outcome], network: Network, options: Options
    ) -> Outcome | None:
        names = set(network.points.id.tolist())
        options = replace(
            options,
            snoop=False,
            robust=None,
            variance_components=False,
            output_crs=None,
            transformation=None,
            constraints=[each for each in options.constraints if names.issuperset(each.points)],
        )
        for _ in range(MOST_ATTEMPTS):
            try:
                with np.errstate(all="ignore"):  # a wrong guess may make nonsense of the numbers
                    return work(network, options, self.progress)
            except Cancelled:
                raise
            except (SingularNetwork, Unplaced) as error:
                loose = np.isin(network.points.id, error.points)
                if is_control(network).sum() < 2 and options.control != "free":
                    options = replace(options, control="free")
                elif loose.any():
                    network = without_points(network, loose)
                else:
                    return None
            except TrigpointError:
                return None
        return None


def _freshly_started(network: Network, options: Options, progress: Progress) -> Problem:
    """Where the control allows, without the approximate coordinates, which may share the mistake."""
    approximate = (network.points.role == Role.NEW) & np.isfinite(network.points.xyz)
    if approximate.any() and is_control(network).sum() > 1:
        with suppress(Unplaced):
            return Problem(network, options, progress, approximate)
    return Problem(network, options, progress)


def misfit(result: Result | None, forgiving: bool = False) -> float:
    """About 1 for a network that fits, and infinite for one that fails or that nothing checks.

    It is the variance factor, or the like for the shifts of the datum points, which strain no observation.
    `forgiving` overlooks one blunder, where there is the redundancy to spare.
    """
    if result is None or not result.summary.dof:
        return math.inf
    summary = result.summary
    blunders_allowed = int(forgiving and summary.dof >= AMPLE_DOF)
    if summary.removed > blunders_allowed:
        return math.inf
    if blunders_allowed > summary.removed:
        without_worst = max(summary.vtpv - worst_share(result), 0.0) / (summary.dof - 1)
        return max(without_worst, datum_misfit(result))
    return max(summary.variance_factor, datum_misfit(result))


def worst_share(result: Result) -> float:
    """The part of vᵀPv that the worst measurement accounts for."""
    measured = result.observations["row"] > 0
    return float(np.nan_to_num(result.observations["w"][measured] ** 2).max(initial=0.0))


def datum_misfit(result: Result) -> float:
    """The squared shifts of the datum points in plan, in units of ROUGH_DATUM times their spread."""
    problem = result.solution.problem
    points = problem.datum.members[:, 0] & (problem.scope.role[:, 0] == Role.DATUM)
    points &= problem.placement.given[:, 0]
    if points.sum() < 2:
        return 0.0
    before, after = (
        frame.plane[points, :2] for frame in (problem.placement.frame, result.solution.state.frame)
    )
    before, after = before - before.mean(axis=0), after - after.mean(axis=0)
    spread = max((after**2).sum(), 1e-12)  # never zero
    return float(((after - before) ** 2).sum() / spread / ROUGH_DATUM**2)


def is_absurd(result: Result) -> bool:
    """Whether the result is bad enough to look for a cause."""
    summary = result.summary
    return bool(summary.removed or summary.variance_factor >= ABSURD or datum_misfit(result) >= ABSURD)


def explains(before: float, after: float, or_one_blunder: bool = False) -> bool:
    """Whether a change that takes the misfit from `before` to `after` can hardly be chance.

    `or_one_blunder` says that one blunder would explain the misfit too.
    """
    if after <= FITS:
        gain = GAIN_AGAINST_BLUNDER if or_one_blunder else GAIN
        return before >= gain * max(after, 1.0)  # below 1, a better fit is luck
    gain = GAIN_NEARLY_FITTING_AGAINST_BLUNDER if or_one_blunder else GAIN_NEARLY_FITTING
    return after <= NEARLY_FITS and before >= gain * after
