"""`trigpoint.adjust`: a network in, a tested result out."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arguments import require_keywords, require_kind
from ..errors import Cancelled, TrigpointError
from ..notes import Note
from ..option_kinds import takes_options
from ..options import Options
from ..progress import SILENT, Progress
from ..quality.bmethod import BMethod
from . import diagnosis
from .model import Network, Role
from .results.assembly import assemble
from .results.result import Result
from .solve.fitting import Fit
from .solve.head_start import HeadStart
from .solve.iteration import NotConverged, is_distorted
from .solve.preparation import CoincidentPoints
from .solve.problem import Problem
from .solve.singularity import SingularNetwork

_WRONG_MINIMUM = 0.02  # a residual of this share of its sight may come from approximate coordinates


@takes_options(Options)
def adjust(
    network: Network, options: Options | None = None, *, progress: Progress = SILENT, **keywords: Any
) -> Result:
    """Adjust a network by least squares and test it.

    Minimises vᵀPv by Gauss–Newton iteration. Raises a `TrigpointError` where the input is unusable, the
    network is singular or the iteration does not converge, naming the points or rows and the likely cause.

    network: what `read` returns. It is not changed, and the result shares no memory with it.
    options: an `Options` object. Keywords replace single values of it.

    Returns a `Result`: coordinates in the units of the CRS, their σ in mm, every test and a verdict.

    >>> result = trigpoint.adjust(network, control="free", snoop=True)
    >>> heights, sigmas = result.points["z"], result.points["sigma_z"]
    """
    require_kind(network, "adjust", Network)
    return adjust_from(None, network, with_keywords(options, keywords, network), progress)


def adjust_from(
    head_start: HeadStart | None, network: Network, options: Options, progress: Progress
) -> Result:
    """`adjust`, sooner where an earlier adjustment of much the same network gives a head start."""
    # The solution keeps one copy to itself, and the result hands out another.
    trial = partial(adjust_plainly, head_start=head_start)
    result = diagnosis.diagnosed(network.compact_copy(), options, trial, progress)
    result.solution.adjustment.release_weighted_design()  # the copy would set the peak of memory
    return replace(result, network=result.network.copy())


def adjust_plainly(
    network: Network, options: Options, progress: Progress = SILENT, head_start: HeadStart | None = None
) -> Result:
    """The same, without looking for the cause of a failure."""
    fit = _best_fit(network, options, BMethod.of(options), progress.part(0.0, 0.7), head_start)
    fit.clean()
    return assemble(fit, progress.part(0.7, 1.0))


def with_keywords(options: Options | None, keywords: dict[str, Any], network: Any = None) -> Options:
    """Without `options`, those of the network's project lie under the keywords."""
    require_keywords(keywords, Options.declared())
    if options is None and isinstance(network, Network):
        keywords = network.settings_under(keywords)
    return replace(options or Options(), **keywords)


def _best_fit(
    network: Network, options: Options, levels: BMethod, progress: Progress, head_start: HeadStart | None
) -> Fit:
    """Start from the approximate coordinates given; where they lead astray, from computed ones."""
    approximate = (network.points.role == Role.NEW) & np.isfinite(network.points.xyz)
    failure: TrigpointError | None = None
    try:
        kept = head_start.start if head_start else None
        problem = Problem(network, options, progress.part(0.0, 0.3), kept_start=kept)
        first = Fit(problem, levels, progress.part(0.3, 1.0), head_start)
        if not first.log and not is_distorted(first.problem, first.adjustment, _WRONG_MINIMUM):
            return first
        approximate &= first.problem.scope.needed & ~first.problem.datum.members
    except (NotConverged, CoincidentPoints, SingularNetwork) as error:
        failure = error
    second = _fresh_fit(network, options, levels, progress.part(1.0, 1.0), approximate)
    if failure is not None:
        if second is None:
            raise failure
    elif second is None or second.cost > 0.5 * first.cost:
        return first
    second.problem.warnings.append(
        Note(
            "The approximate coordinates of new points led the adjustment astray, so "
            "starting values were computed from the observations instead.",
            "Check them for placeholders and slips, or leave them empty.",
            points=network.points.id[approximate.any(axis=1)],
        )
    )
    return second


def _fresh_fit(
    network: Network, options: Options, levels: BMethod, progress: Progress, distrusted: np.ndarray
) -> Fit | None:
    if not distrusted.any():
        return None
    try:
        return Fit(Problem(network, options, progress, distrusted), levels, progress)
    except Cancelled:
        raise
    except TrigpointError:
        return None  # the first attempt's outcome says more
