"""The one headline for the causes of a rejection, and the step that follows from it."""

from __future__ import annotations

from collections.abc import Sequence

from ...notes import Note, Weight
from ...quality.verdict import Level, Verdict
from ..results.cause import Cause, likeliest
from ..results.verdicts import OnFirstSuspect

_IN_A_HEADLINE = 3
_LISTED = 8


def led_by(causes: Sequence[Cause], fits: bool, verdict: Verdict) -> Verdict:
    """`fits` says that the causes explain all of the misfit. The verdict's own step gives way to theirs."""
    headline, step = statement(causes, fits)
    alike, more = likeliest(causes)[_IN_A_HEADLINE:], []
    if alike:
        named = "; ".join(map(_clause, alike[:_LISTED]))
        more = [_note(alike, f"These fit as well: {named}{'; and more' * (len(alike) > _LISTED)}.")]
    notes = (one for one in verdict.details if isinstance(one, Note) and not isinstance(one, OnFirstSuspect))
    return Verdict(Level.REJECTED, headline.text, (step, *more, *notes))


def statement(causes: Sequence[Cause], fits: bool) -> tuple[Note, Note]:
    """The headline and the step."""
    first, alike = causes[0], likeliest(causes)
    headline, step = str(first), first.advice
    if len(alike) > 1:
        headline = "; or ".join([headline, *map(_clause, alike[1:_IN_A_HEADLINE])])
        if len(alike) > _IN_A_HEADLINE:
            others = len(alike) - _IN_A_HEADLINE
            headline += "; or one more cause" if others == 1 else f"; or one of {others} more causes"
        step = (
            "The observations cannot tell these apart: check each, or measure again, before you correct one."
        )
    if further := [cause for cause in causes if cause.separable]:
        step += f" Besides, {', and '.join(map(_clause, further))}."
        step += "" if fits else " Even together they do not explain all of the misfit."
    elif not fits:
        step += " It is the worst fault, but does not explain all of the misfit."
    return _note(alike, f"{headline}."), _note(alike, step)


def _clause(cause: Cause) -> str:
    return cause.text[0].lower() + cause.text[1:]


def _note(causes: Sequence[Cause], text: str) -> Note:
    """With the causes' points and rows, for a panel to lead to."""
    points = dict.fromkeys(point for cause in causes for point in cause.points)
    rows = dict.fromkeys(
        row for cause in causes if cause.kind != "control" and cause.points for row in cause.rows
    )
    return Note(text, weight=Weight.SERIOUS, points=points, rows=rows)
