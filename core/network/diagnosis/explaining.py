"""Seeks the cause of a failure or a rejection, which then leads the error's message or the verdict."""

from __future__ import annotations

from dataclasses import replace

from ...errors import TrigpointError
from ...notes import Note, Omission, Weight
from ...options import Options
from ..model import Network
from ..results.result import Result
from ..solve.iteration import NotConverged
from ..solve.placing import Unplaced
from ..solve.plumb import lost_in_plan
from ..solve.preparation import CoincidentPoints
from ..solve.problem import DatumLost
from ..solve.reference import Reference
from ..solve.singularity import SingularNetwork
from .approximations import movement_causes
from .headline import led_by, statement
from .inquiry import Inquiry, causes_of_failure
from .loose import describe_singularity
from .scatter import led_by_scatter
from .search import explain
from .spelling import twin_warnings
from .trials import Bench, is_absurd

_MOST_OMISSIONS = 3  # more would bury the message


def explained_failure(
    error: TrigpointError, network: Network, options: Options, bench: Bench
) -> TrigpointError:
    if isinstance(error, (SingularNetwork, Unplaced)):
        notes = explain(network, options, bench, error)
        if options.dimension == 2:
            notes = [*notes, *lost_in_plan(network.observations, network.points.id)]
        return _led_by(notes, _with_omissions(network, describe_singularity(error, network, options, bench)))
    astray = isinstance(error, (NotConverged, CoincidentPoints, DatumLost))
    if not astray and not _is_off_the_map(network, options):
        return error  # any other refusal already names its cause
    notes = explain(network, options, bench, error)
    if isinstance(error, NotConverged):
        error.causes, fits = causes_of_failure(network, options, bench, notes)
        notes = notes or (list(statement(error.causes, fits)) if error.causes else [])
    return _led_by(notes, error)


def explained_result(result: Result, network: Network, options: Options, bench: Bench) -> Result:
    inquiry = Inquiry(result, bench)
    notes = explain(network, options, bench, result) if is_absurd(result) and not inquiry.is_settled else []
    notes = notes or movement_causes(result)
    twins = [] if notes else twin_warnings(result)
    causes, fits = inquiry.causes(notes)
    scatter = [] if notes or fits else inquiry.scatter()
    if not (notes or twins or causes or scatter):
        return result
    verdict = replace(result.verdict, details=(*notes, *result.verdict.details))
    if scatter:
        verdict, causes = led_by_scatter(scatter, causes, verdict), ()
    return replace(
        result,
        summary=replace(result.summary, warnings=(*notes, *result.summary.warnings, *twins)),
        verdict=led_by(causes, fits, verdict) if causes else verdict,
        causes=causes,
    )


def _is_off_the_map(network: Network, options: Options) -> bool:
    """Whether the CRS is sound, but cannot take the coordinates."""
    try:
        reference = Reference(network, options, [])
    except TrigpointError:
        return False
    try:
        reference.local(network.points.xyz, network.points.id)
    except TrigpointError:
        return True
    return False


def _with_omissions(network: Network, error: TrigpointError) -> TrigpointError:
    """The observations that are lacking may be in what the readers left out, and no result will say so."""
    omissions = [note.for_people for note in network.warnings if isinstance(note, Omission)]
    if omissions:
        note = error.note
        remedy = " ".join([note.remedy, "Some input was left out:", *omissions[:_MOST_OMISSIONS]]).strip()
        error.args = (
            Note(
                note.text, remedy, weight=note.weight, script_remedy=note.script_remedy, **vars(note.subject)
            ),
        )
    return error


def _led_by(causes: list[Note], error: TrigpointError) -> TrigpointError:
    """Put the causes, each with its remedy, before the error's own message."""
    if causes:
        notes = [*causes, error.note]
        message = Note(
            " ".join([*(cause.for_people for cause in causes), error.note.text]),
            error.note.remedy,
            weight=Weight.SERIOUS,
            script_remedy=" ".join(note.script_remedy for note in notes if note.script_remedy),
            points=dict.fromkeys(point for note in notes for point in note.subject.points),
            rows=dict.fromkeys(row for note in notes for row in note.subject.rows),
        )
        error.args = (message,)
    return error
