"""What a network's verdict says of its points: how weak the worst is, and what error could still hide."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...display import Display
from ...errors import count_of, name_some
from ...notes import Note, Weight
from ...quality.bmethod import BMethod
from ...quality.judged import weakest_point
from ...quality.verdict import Verdict, describe_hiding, hiding_factor
from ...table import Table
from ...units import MM, SMALL_UNIT_SIZE, Unit
from ..kinds import Kind
from ..model import Observations
from ..naming import describe_observation
from ..solve.problem import Problem

_WORTH_SAYING = 1.0  # mm; a smaller move of given coordinates is their rounding
_FAR = 100.0  # mm; farther than any control survey would let a mark be off


def describe_precision(points: Table, display: Display) -> str:
    """Side shots have no part in a verdict."""
    counted = ~points.get("side_shot", np.zeros(points.size, dtype=bool))
    weakest, (size, role) = weakest_point(points, display, counted), _moves(points)
    if size.max(initial=0.0) < _WORTH_SAYING:
        return weakest
    point, name = size.argmax(), points["id"][size.argmax()]
    distance = display.small_length(size[point] * MM)
    moved = Note(f"The {role[point]} point {name} moved {distance} from its given place.", points=[name])
    return Note.joined(f"{weakest} {moved}".strip(), [Note.of(weakest), moved])


def with_far_moves(verdict: Verdict, points: Table, display: Display) -> Verdict:
    """The third line names the farthest. Where others moved far too, a detail lists them."""
    size, role = _moves(points)
    far = np.flatnonzero((size > _FAR) & (role == "datum"))
    if len(far) < 2:
        return verdict
    far = far[np.argsort(-size[far], kind="stable")]
    named = [f"{points['id'][point]} ({display.small_length(size[point] * MM)})" for point in far]
    note = Note(
        f"{len(far):,} datum points moved by more than {display.small_length(_FAR * MM)} from their given "
        f"places: {name_some(named, 4)}.",
        "A free network does not test those places. If they are control, adjust on them too.",
        points=points["id"][far],
    )
    return replace(verdict, details=(*verdict.details, note))


def _moves(points: Table) -> tuple[np.ndarray, np.ndarray]:
    """In mm, and the role, of the points that place the network without being held; 0 for the others."""
    roles = np.column_stack([points["role"], points["role"], points["role_z"]])
    placing = (roles == "datum") | (roles == "weighted")
    placing &= ~points.get("side_shot", np.zeros(points.size, dtype=bool))[:, None]
    moves = np.nan_to_num(np.column_stack([points[f"correction_{axis}"] for axis in "xyz"])) * placing
    return np.linalg.norm(moves, axis=1), np.where(placing[:, 0], points["role"], points["role_z"])


def describe_hidden_errors(problem: Problem, observations: Table, levels: BMethod, display: Display) -> str:
    """The largest of each unit, and the one that would do most to its own points."""
    status = observations["status"]
    tested = np.flatnonzero((status == "ok") | (status == "flagged"))
    if not len(tested):
        return ""
    factor, unit = hiding_factor(levels, len(tested)), problem.listed.unit[tested]
    size, angular = factor * observations["mdb"][tested] * SMALL_UNIT_SIZE[unit], unit >= Unit.GON
    largest = [display.small(size[angular == angles].max(), angles) for angles in np.unique(angular).tolist()]
    sentences, rows = [describe_hiding(levels, len(tested), " or ".join(largest))], []
    shift = factor * np.nan_to_num(observations["shift"][tested])
    if shift.max() >= _WORTH_SAYING:
        # Equal shifts must name the same observation on every machine.
        worst = tested[np.argmax(shift >= shift.max() * (1 - 1e-6))]
        name = describe_observation(problem.listed, problem.ids, worst)
        sentences.append(f"One in {name} could move a point by {display.small_length(shift.max() * MM)}.")
        rows = [row for row in [observations["row"][worst]] if row > 0]
    if unchecked := int(np.sum((status == "uncontrolled") & ~only_orienting(problem.listed, status))):
        sentences.append(f"{count_of(unchecked, 'observation')} cannot be checked.")
    return Note(" ".join(sentences), weight=Weight.REMARK, rows=rows)


def only_orienting(listed: Observations, status: np.ndarray) -> np.ndarray:
    """A mask of the directions that are alone in their set, as a backsight for side shots is. They move no
    point of the network.
    """
    rows = np.flatnonzero(
        (listed.kind == Kind.DIRECTION) & np.isin(status, ("ok", "flagged", "uncontrolled"))
    )
    sets = listed.set[rows] * (listed.station.max() + 1) + listed.station[rows]
    _, own, counts = np.unique(sets, return_inverse=True, return_counts=True)
    alone = np.zeros(len(listed), dtype=bool)
    alone[rows] = counts[own] == 1
    return alone & (status == "uncontrolled")
