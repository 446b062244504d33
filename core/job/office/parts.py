"""Gives each connected part of a job its place, in plan and in height apart.

In order of rank: the user's control; the points that a table lists; the first station whose coordinates the
field book states; approximate coordinates; and last an assumed place. One point is held, never two, so
nothing can be strained. Beside real control no place is assumed, since it would pass for a real one.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csgraph

from ...errors import count_of, name_some
from ...network.diagnosis.links import link_matrix
from ...network.model import Role
from ...network.start.vertical import LOCAL_HEIGHT
from ...notes import Note
from ...tables.network.merge import LOCAL_SYSTEM
from .draft import AXES, HEIGHT, PLAN, WORDS, Draft
from .leaving_out import leave_out
from .shots import side_shots

ASSUMED_STEP = 1000.0  # in the CRS's unit: assumed origins are round, and clear of the other parts
MOST_NAMED = 5  # parts in the note
CONTROL = "control"


def connected_parts(draft: Draft, rows: np.ndarray) -> list[np.ndarray]:
    """The points that the masked rows join. Each part lists its stations first, in the order of the work."""
    observations = draft.rows
    links = link_matrix(observations, rows, len(draft.ids))
    label = csgraph.connected_components(links, directed=False)[1]
    ends = np.concatenate([observations.station[rows], observations.target[rows], observations.back[rows]])
    ends = ends[ends >= 0]
    points = ends[np.sort(np.unique(ends, return_index=True)[1])]
    points = points[np.argsort(label[points], kind="stable")]
    return np.split(points, np.flatnonzero(np.diff(label[points])) + 1) if len(points) else []


def place_parts(draft: Draft) -> None:
    separate: dict[tuple[tuple[str, ...], ...], list[str]] = {}  # one note, if plan and height part alike
    for axis in (PLAN, HEIGHT):
        parts = sorted(connected_parts(draft, draft.bearing_on(axis)), key=len, reverse=True)
        if not parts:
            continue
        shots = side_shots(draft).points
        placed = []
        for part in parts:
            datum = _place(draft, part, part[~shots[part]], axis, alone=len(parts) == 1)
            draft.datum[part, axis] = datum
            if datum:
                placed.append((draft.ids[part[0]], count_of(len(part), "point"), datum))
        if len(placed) > 1 and any(datum != CONTROL for *_, datum in placed):
            separate.setdefault(tuple(placed), []).append(WORDS[axis])
    draft.notes += [_separate_parts(placed, " and ".join(axes)) for placed, axes in separate.items()]


def _place(draft: Draft, whole: np.ndarray, part: np.ndarray, axis: int, alone: bool) -> str:
    """`part` is `whole` without its side shots. Says what places it; empty if nothing does."""
    points = draft.points
    if draft.chosen[part, axis].any():
        return CONTROL
    given = part[np.isfinite(points.xyz[part, axis])]
    stated = part[draft.stated[part] & np.isfinite(draft.booked[part, axis])]
    listed = given[draft.listed[given]] if axis == PLAN else given[:0]
    if len(listed):
        points.role[listed, AXES[axis]] = Role.DATUM
        names = name_some(draft.ids[listed], 3)
        if len(listed) > 1 and draft.options.control != "free":
            text = (
                f"The listed points {names} have no role, so they are not held: the work is fitted to them."
            )
            remedy = "To keep their coordinates, fix them."
            draft.notes.append(Note(text, remedy, points=draft.ids[listed]))
        return f"best fit to {names}"
    other_system = axis == PLAN and draft.gap_to_control() > LOCAL_SYSTEM
    if len(stated) and not other_system:
        draft.hold(stated[0], axis)
        return f"{draft.ids[stated[0]]} as in {draft.book}"
    if len(stated):
        reason = f"Its part is not connected to the control, and {draft.book} is in another system than that."
        leave_out(draft, whole, PLAN, f"{reason} Fix a point of this part.")
        return ""
    controlled = bool(draft.chosen[:, axis].any())
    if alone and not controlled and not draft.props:
        return "free network"  # `adjust` sees to it
    if len(given) > (axis == PLAN):
        points.role[given[~draft.hidden[given, axis]], AXES[axis]] = Role.DATUM
        return "approximate coordinates"
    if axis == HEIGHT:
        return _assume_height(draft, whole, controlled)
    if len(given):
        draft.assume(given[0], PLAN, points.xyz[given[0], :2])
        return f"approximate coordinates of {draft.ids[given[0]]}"
    if controlled or draft.reference.on_earth:
        leave_out(draft, whole, PLAN, "Its part of the work is not connected to a point with coordinates.")
        return ""
    origin = np.nan_to_num(points.xyz[:, :2], nan=-math.inf).max(axis=0)
    origin = np.where(np.isfinite(origin), np.ceil(origin / ASSUMED_STEP), 0.0) + 1
    draft.assume(part[0], PLAN, origin * ASSUMED_STEP)
    return f"assumed coordinates of {draft.ids[part[0]]}"


def _assume_height(draft: Draft, part: np.ndarray, controlled: bool) -> str:
    heights = draft.points.xyz[:, 2]
    reason = "No height difference or zenith angle leads to a known height."
    sloping = draft.bearing_on(HEIGHT) & draft.bearing_on(PLAN)
    if controlled and not np.isin(draft.rows.station[sloping], part).any():
        leave_out(draft, part, HEIGHT, reason)
        return ""
    # On the Earth, a height far from the true one would change the scale.
    near_others = draft.reference.on_earth and np.isfinite(heights).any()
    draft.assume(part[0], HEIGHT, round(np.nanmean(heights)) if near_others else LOCAL_HEIGHT)
    if controlled:  # the plan needs these heights, but only their differences
        draft.hidden[part, HEIGHT] = True
        draft.lose(part, HEIGHT, reason)
        return ""
    return f"assumed height of {draft.ids[part[0]]}"


def _separate_parts(placed: tuple[tuple[str, ...], ...], axes: str) -> Note:
    listed = [f"{count} from {first}, by {datum}" for first, count, datum in placed[:MOST_NAMED]]
    more = f"; and {len(placed) - MOST_NAMED:,} more" if len(placed) > MOST_NAMED else ""
    return Note(
        f"In {axes}, the job has {len(placed):,} separate parts, each with its own datum: "
        f"{'; '.join(listed)}{more}. Nothing checks how they lie to each other, and no σ includes it.",
        "Observe between the parts, merge points that are the same, or give each part control.",
        points=[first for first, _, datum in placed if datum != CONTROL],
    )
