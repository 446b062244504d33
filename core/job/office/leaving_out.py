"""Leaves out what cannot be determined, an axis at a time, and keeps the reason."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph

from ...network.diagnosis.links import link_matrix
from ...network.diagnosis.motions import freedoms
from ...network.kinds import AZIMUTH_KINDS, DISTANCE_KINDS, HORIZONTAL_ANGLE_KINDS, Kind
from ...network.model import Network, Role
from ...network.results.result import left_out_table
from ...network.solve.placing import Unplaced
from ...network.solve.singularity import STILL, SingularNetwork
from ...table import Table
from .draft import HEIGHT, PLAN, WORDS, Draft
from .shots import SideShots, set_keys, sights_without_length

MARK_DISTANCE = 100.0  # m; any length would do, as no bearing depends on it
NOMINAL = "nominal distance to a mark"  # its source, wherever the network is listed or exported


def settle_sights_without_length(draft: Draft) -> np.ndarray:
    """Marks get a nominal distance and are not delivered; bare sights go. Returns the rows that went."""
    marks, bare = sights_without_length(draft)
    rows = draft.rows
    if not (marks | bare).any():
        return np.zeros(len(rows), dtype=bool)
    in_plan = draft.bearing_on(PLAN)
    gone = in_plan & draft.naming(bare)
    draft.switch(gone | (in_plan & draft.naming(marks) & (rows.kind == Kind.ZENITH)), False)
    # A book's azimuth to its backsight has been carried to a point with a distance.
    directions = np.flatnonzero(in_plan & (rows.kind == Kind.DIRECTION))
    directions = directions[np.argsort(rows.line[directions], kind="stable")]
    firsts = directions[np.unique(set_keys(rows)[directions], return_index=True)[1]]
    oriented = rows.station[rows.enabled & rows.is_kind(*AZIMUTH_KINDS)]
    for row in firsts[gone[firsts] & np.isin(rows.station[firsts], oriented)].tolist():
        _only_orients(draft, int(rows.target[row]), row)
    for row in np.flatnonzero(gone).tolist():
        station = draft.ids[rows.station[row]]
        draft.lose(rows.target[[row]], PLAN, f"It was sighted from {station} alone, without a distance.")
    for mark in np.flatnonzero(marks).tolist():
        row = int(np.argmax(in_plan & ((rows.target == mark) | (rows.back == mark))))
        draft.props.append(draft.append(row, Kind.DISTANCE, mark, MARK_DISTANCE))
        draft.network.observations.source[-1], draft.network.observations.line[-1] = NOMINAL, 0
        _only_orients(draft, mark, row)
    draft.points.xyz[marks, :2] = np.nan
    return np.append(gone, np.zeros(len(draft.props), dtype=bool))


def _only_orients(draft: Draft, mark: int, row: int) -> None:
    station = draft.ids[draft.rows.station[row]]
    draft.lose(np.array([mark]), PLAN, f"It only orients the work at {station}, and has no distance.")
    draft.hidden[mark, :2] = True


def leave_out(draft: Draft, points: np.ndarray, axis: int, reason: str) -> None:
    """Switch off what depends on the plan position, or the height, of these points (indices)."""
    chosen = np.zeros(len(draft.ids), dtype=bool)
    chosen[points] = True
    draft.switch(draft.bearing_on(axis) & draft.naming(chosen), False)
    draft.lose(points, axis, reason)


def loose_axes(error: SingularNetwork | Unplaced) -> np.ndarray:
    if isinstance(error, Unplaced):
        return error.axes
    size = np.abs(error.motions)
    return (size > STILL * size.max(axis=(0, 1))).any(axis=2)


def seen_from_the_firmest(
    error: SingularNetwork | Unplaced, network: Network, draft: Draft
) -> SingularNetwork | Unplaced:
    """In a free network, which side of a hinge moves depends on the datum. The busiest station's stays."""
    rows = network.observations
    measured = np.flatnonzero(rows.enabled & rows.is_kind(*DISTANCE_KINDS))
    held = np.isin(network.points.role[:, PLAN], (Role.FIXED, Role.TIE, Role.WEIGHTED))
    if isinstance(error, Unplaced) or not len(measured) or held.any():
        return error
    sights = np.bincount(np.concatenate([rows.station[rows.enabled], rows.target[measured]]))
    row = measured[np.argmax(np.minimum(sights[rows.station[measured]], sights[rows.target[measured]]))]
    ends, motions = [rows.station[row], rows.target[row]], error.motions.copy()
    places = error.plane[:, 0] + 1j * error.plane[:, 1]
    moves = motions[:, 0] + 1j * motions[:, 1]
    turn = (moves[ends[1]] - moves[ends[0]]) / (places[ends[1]] - places[ends[0]])
    moves = moves - moves[ends[0]] - np.outer(places - places[ends[0]], turn)
    links = link_matrix(rows, rows.enabled & draft.bearing_on(PLAN), len(places))
    part = csgraph.breadth_first_order(links, ends[0], return_predecessors=False)
    if np.abs(moves[part]).max() < STILL * np.abs(motions).max():
        return error
    motions[part, 0], motions[part, 1] = moves[part].real, moves[part].imag
    return SingularNetwork(network, error.plane, motions, error.defect)


def leave_out_loose(
    draft: Draft, network: Network, error: SingularNetwork | Unplaced, shots: SideShots
) -> bool:
    """`error` is that of `network`, the draft without its side shots. False if nothing could go."""
    axes, before = loose_axes(error), int(draft.rows.enabled.sum())
    motions = None if isinstance(error, Unplaced) else error.motions
    for freedom in freedoms(network, error.plane, axes, motions):
        axis = PLAN if axes[freedom.points, :2].any() else HEIGHT
        can = f"It can {freedom.motion}".replace("can not", "cannot")
        leave_out(draft, freedom.points, axis, f"{can}: {freedom.cause}. {freedom.remedy}.")
    _leave_out_stranded(draft, shots)
    return int(draft.rows.enabled.sum()) < before


def _leave_out_stranded(draft: Draft, shots: SideShots) -> None:
    """The side shots that have lost their station, or what oriented it."""
    rows, keys = draft.rows, set_keys(draft.rows)
    directions = rows.kind == Kind.DIRECTION
    unoriented = directions & ~np.isin(keys, keys[directions & rows.enabled & ~shots.rows])
    for row in np.flatnonzero(shots.rows & (unoriented | ~rows.enabled)).tolist():
        station = int(rows.station[row])
        axis = HEIGHT if rows.kind[row] == Kind.DH else PLAN
        fault = "could not be computed" if station in draft.lost[axis] else "has nothing to orient it"
        draft.lose(rows.target[[row]], axis, f"Its station {draft.ids[station]} {fault}.")
    stranded = np.zeros(len(draft.ids), dtype=bool)
    stranded[rows.target[shots.rows & (unoriented | (~rows.enabled & (rows.kind != Kind.DH)))]] = True
    draft.switch(draft.bearing_on(PLAN) & draft.naming(stranded), False)


def keep_for_heights(draft: Draft, computed: np.ndarray, shots: SideShots) -> bool:
    """Where `adjust` gave points a height alone, the side shots that hang on them can have no more.

    They join the network, to be treated alike. False if there are none.
    """
    rows, keys = draft.rows, set_keys(draft.rows)
    in_plan = draft.bearing_on(PLAN)
    unplaced = np.zeros(len(draft.ids), dtype=bool)
    for end in (rows.station, rows.target):
        unplaced[end[in_plan & ~shots.rows & (end >= 0)]] = True
    unplaced &= ~computed[:, PLAN]
    draft.lose(np.flatnonzero(unplaced), PLAN, "Its observations give a height, but no plan position.")
    directions, touched = in_plan & (rows.kind == Kind.DIRECTION), draft.naming(unplaced)
    unoriented = directions & ~np.isin(keys, keys[directions & ~shots.rows & ~touched])
    stranded = rows.target[shots.rows & in_plan & (touched | unoriented)]
    draft.in_network[stranded] = True
    return bool(len(stranded))


def lacking_axes(draft: Draft, computed: np.ndarray) -> np.ndarray:
    """(points, 3): what was observed, but has no coordinate. `computed` masks what was adjusted."""
    known = (draft.chosen | draft.held) & np.isfinite(draft.points.xyz)
    lacking = draft.hidden | (draft.needed & ~computed & ~known)
    if not (draft.rows.is_kind(*HORIZONTAL_ANGLE_KINDS).any() or computed[:, PLAN].any()):
        lacking[computed[:, HEIGHT], :2] = False  # trigonometric levelling, which asks for no plan
    return lacking


def list_left_out(draft: Draft, computed: np.ndarray) -> Table:
    """Also the points that no observation reaches, and those without a height among others that have one."""
    lacking = lacking_axes(draft, computed)
    known = (draft.chosen | draft.held) & np.isfinite(draft.points.xyz)
    idle = ~draft.needed.any(axis=1) & ~known.any(axis=1)
    lacking[idle] = draft.needed.any(axis=0)
    in_plan = (computed | lacking)[:, PLAN]
    lacking[:, HEIGHT] |= in_plan & ~(computed | known)[:, HEIGHT] & computed[:, HEIGHT].any()
    points, reasons, lacks = np.flatnonzero(lacking.any(axis=1)), [], []
    for point in points.tolist():
        axes = [axis for axis in (PLAN, HEIGHT) if lacking[point, axis]]
        reason = next(filter(None, (draft.lost[axis].get(point) for axis in (*axes, PLAN, HEIGHT))), "")
        if idle[point]:
            reason = "No observation in use reaches it."
        elif not draft.needed[point, axes[0]]:
            reason = reason or "No observation gives its height."
        reasons.append(reason or "It is observed only with points that could not be computed.")
        lacks.append(" and ".join(WORDS[axis] for axis in axes))
    return left_out_table(draft.ids[points].tolist(), reasons, lacks)
