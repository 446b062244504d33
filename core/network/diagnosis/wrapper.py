"""Runs an adjustment, and adds the diagnosis to its result or its error.

A cause is sought only where the adjustment fails, is rejected or fits absurdly. So a sound network is
adjusted once, and does not even load the code that seeks. Two checks need no trial and run on every result:
the movement from the approximate coordinates, and twin points.
"""

from __future__ import annotations

from ...errors import Cancelled, TrigpointError
from ...options import Options
from ...progress import Progress
from ...quality.verdict import Level
from ..model import Network
from ..results.result import Result
from ..solve.placing import Unplaced
from ..solve.singularity import SingularNetwork
from .approximations import movement_causes
from .spelling import twin_warnings
from .trials import Bench, Trial, is_absurd


def diagnosed(
    network: Network, options: Options, trial: Trial, progress: Progress, loose: bool = True
) -> Result:
    """`trial` adjusts without a diagnosis. Nothing is ever corrected: causes are only named.

    Without `loose`, the error of a network with loose points passes as it is, for the caller to deal with.
    """
    bench = Bench(trial, Progress(cancelled=progress.cancelled))
    try:
        result = trial(network, options, progress)
    except Cancelled:
        raise
    except TrigpointError as error:
        if isinstance(error, (SingularNetwork, Unplaced)) and not loose:
            raise
        from .explaining import explained_failure

        raise explained_failure(error, network, options, bench) from None
    fits = result.verdict.level != Level.REJECTED and not is_absurd(result)
    if fits and not movement_causes(result) and not twin_warnings(result):
        return result
    from .explaining import explained_result

    return explained_result(result, network, options, bench)
