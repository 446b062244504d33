"""Adjusts what can be determined of a job, in one go, and lists the rest."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import TrigpointError
from ...network import diagnosis
from ...network.adjust import adjust, adjust_plainly
from ...network.diagnosis.search import explain
from ...network.diagnosis.trials import Bench
from ...network.model import Network, Role
from ...network.results.misfits import are_computable
from ...network.results.result import Result
from ...network.results.withheld import withheld
from ...network.solve.head_start import HeadStart
from ...network.solve.placing import KeptStart, Unplaced
from ...network.solve.preparation import Preparation
from ...network.solve.problem import Problem
from ...network.solve.scope import Unreached
from ...network.solve.singularity import SingularNetwork
from ...notes import by_weight
from ...options import Options
from ...progress import SILENT, Progress
from ...table import Heading, Table
from . import remarks
from .book_datum import BookDatum
from .completion import with_side_shots
from .draft import HEIGHT, PLAN, Draft
from .leaving_out import (
    keep_for_heights,
    lacking_axes,
    leave_out_loose,
    list_left_out,
    loose_axes,
    seen_from_the_firmest,
    settle_sights_without_length,
)
from .parts import place_parts
from .shots import SideShots, side_shots

_HEADINGS = {"side_shot": Heading("Side shot"), "datum": Heading("Placed by")}


def adjust_job(
    network: Network, options: Options, progress: Progress = SILENT, head_start: HeadStart | None = None
) -> Result:
    """As `adjust`, but with a datum for every part, and without what cannot be determined.

    The result has a row for each point and each observation of the network, in their order. Azimuths taken
    from a field book follow them. Raises as `adjust` does where nothing at all can be determined.
    `head_start` is used, and then holds this adjustment for the next.
    """
    draft = Draft(network, options)
    book = BookDatum(draft, reserve=settle_sights_without_length(draft))
    place_parts(draft)
    found = _determined(draft, book, head_start or HeadStart(), progress.part(0.0, 0.6))
    if found is None:
        return adjust(network, options, progress=progress)  # which says why
    result, shots = found
    if shots.points.any():
        result = with_side_shots(result, _without_places(draft, shots), shots, progress.part(0.6, 1.0))
    result = _delivered(draft, result, shots, options)
    progress.at(1.0)
    return result


def _determined(
    draft: Draft, book: BookDatum, head_start: HeadStart, progress: Progress
) -> tuple[Result, SideShots] | None:
    """Tries the network without its side shots until it adjusts. A sound one is adjusted only once."""
    explained, trial = False, partial(adjust_plainly, head_start=head_start)
    while draft.rows.enabled.any():
        shots = side_shots(draft)
        network = _without_places(draft, shots)
        network = network.without(draft.naming(shots.points))
        # The book comes first, as `adjust` settles for the height of a point that it cannot place.
        if book.has_offers and book.complete(
            _loose_in_plan(network, draft.options, head_start.start), shots.points
        ):
            continue
        try:
            result = diagnosis.diagnosed(network, draft.options, trial, progress, loose=False)
            if keep_for_heights(draft, result.solution.problem.scope.needed, shots):
                continue
            head_start.keep(result.solution)
            return result, shots
        except (SingularNetwork, Unplaced) as refusal:
            if isinstance(refusal, SingularNetwork) and refusal.parameters:
                raise
            error = seen_from_the_firmest(refusal.with_traceback(None), network, draft)
        if book.complete(loose_axes(error)[:, :2].any(axis=1), shots.points):
            continue
        if not explained:  # a misspelt id is the usual cause
            bench = Bench(adjust_plainly, Progress(cancelled=progress.cancelled))
            draft.notes += explain(network, draft.options, bench, error)
            explained = True
        if not leave_out_loose(draft, network, error, shots):
            break
    return None


def _loose_in_plan(network: Network, options: Options, kept: KeptStart) -> np.ndarray:
    """A mask of the points that get no starting value, or that can move about the datum points.

    Those are held for this test: in a free network, a single loose point makes all seem to move.
    """
    role = network.points.role
    datum = (role == Role.DATUM) & np.isfinite(network.points.xyz)
    try:
        Preparation(network, options, [], [], kept_start=kept).place([])
        if datum[:, PLAN].any():
            held = network.with_points(role=np.where(datum, np.int8(Role.FIXED), role))
            problem = Problem(held, replace(options, control=None, constraints=(), extra=()))
            problem.step(problem.start, problem.weights, check_rank=True)
    except (SingularNetwork, Unplaced) as error:
        return loose_axes(error)[:, :2].any(axis=1)
    except TrigpointError:
        pass  # the adjustment meets it too, and names the cause
    return np.zeros(len(role), dtype=bool)


def _without_places(draft: Draft, shots: SideShots) -> Network:
    """Coordinates given for side shots have no say in the datum or the starting values."""
    network = draft.network.copy()
    network.points.xyz[shots.points[:, None] & draft.needed] = np.nan
    return network


def _delivered(draft: Draft, result: Result, shots: SideShots, options: Options) -> Result:
    computed = result.solution.problem.scope.needed
    lacking, left_out = lacking_axes(draft, computed), list_left_out(draft, computed)
    columns = {"side_shot": shots.points, "datum": _datum_words(draft, computed & ~lacking)}
    points, view = withheld(result.points.extended(columns, _HEADINGS), result.map, left_out)
    notes = [
        *draft.notes,
        *remarks.from_the_book(draft, computed),
        *remarks.assumed_places(draft, computed),
        *remarks.on_left_out(draft, left_out, lacking),
        *remarks.against_the_book(draft, result),
        *(note for note in result.warnings if not isinstance(note, Unreached)),
        *remarks.unreached(draft),
    ]
    props = [row for row in draft.props if draft.rows.enabled[row]]
    summary = replace(
        result.summary,
        warnings=by_weight(notes),
        datum=f"{result.summary.datum} {remarks.datum_remark(draft, computed)}".strip(),
        observations=result.summary.observations - len(props),
        unknowns=result.summary.unknowns - len(props),
        uncontrolled=result.summary.uncontrolled - len(props),
    )
    return replace(
        result,
        network=result.solution.problem.network.copy(),
        options=options,
        summary=summary,
        points=points,
        observations=_without_figures(_with_true_misfits(result, lacking), draft.props),
        map=view,
        left_out=left_out,
    )


def _datum_words(draft: Draft, delivered: np.ndarray) -> np.ndarray:
    plan, height = (np.where(delivered[:, axis], draft.datum[:, axis], "") for axis in (PLAN, HEIGHT))
    differ = (plan != height) & (plan != "") & (height != "")
    words = np.where(plan == "", height, plan)
    words[differ] = plan[differ] + "; height: " + height[differ]
    return words


def _with_true_misfits(result: Result, lacking: np.ndarray) -> Table:
    """None against a coordinate that is not delivered, such as that of a mark at its nominal distance."""
    problem, table = result.solution.problem, result.observations
    computable = are_computable(problem.listed, ~lacking, problem.reference.on_earth)
    return table.extended({"misfit": np.where(computable, table["misfit"], np.nan)})


def _without_figures(observations: Table, rows: list[int]) -> Table:
    """The nominal distance to a mark is no observation, and must not be read as one."""
    if not rows:
        return observations
    chosen = np.isin(np.arange(observations.size), rows)
    numbers = [name for name, values in observations.items() if values.dtype.kind == "f"]
    columns = {name: np.where(chosen, np.nan, observations[name]) for name in numbers}
    return observations.extended({**columns, "status": np.where(chosen, "disabled", observations["status"])})
