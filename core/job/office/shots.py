"""Sorts the points that one station alone sights, and that are never occupied.

Such a point is a *side shot* if its observations give its place and say nothing of any other: one bearing
(the directions of one set, the angles from one backsight, or azimuths) with a length, or a levelled height,
or a vector. Repeats of these check each other only. A point that two set-ups sight ties their circles
together, and so belongs to the network.

Without a length, a point cannot be placed. It is a *mark* if it has several bearings, for it then carries the
orientation from one to the other; otherwise it is a *bare sight*, which tells nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...network.kinds import (
    AZIMUTH_KINDS,
    DIFFERENCE_KINDS,
    DISTANCE_KINDS,
    HORIZONTAL_ANGLE_KINDS,
    HORIZONTAL_DISTANCE_KINDS,
    Kind,
)
from ...network.model import NO_POINT, Observations, Role
from ...network.start.vertical import is_plumbed
from .draft import HEIGHT, PLAN, Draft


class SideShots(NamedTuple):
    points: np.ndarray  # masks
    rows: np.ndarray


def sights_without_length(draft: Draft) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the marks, and of the bare sights."""
    rows, count = draft.rows, len(draft.ids)
    in_plan = draft.bearing_on(PLAN)
    # An angle sights its backsight too.
    behind = in_plan & (rows.back != NO_POINT)
    sighted = np.concatenate([rows.target[in_plan], rows.back[behind]])
    station = np.concatenate([rows.station[in_plan], rows.station[behind]])
    angular = rows.is_kind(*HORIZONTAL_ANGLE_KINDS, Kind.ZENITH) & ~is_plumbed(rows)
    found = _all_alike(sighted, station, count) & ~draft.chosen[:, PLAN] & ~_constrained(draft)
    found &= ~_among(rows.station[in_plan], count) & ~_among(rows.target[in_plan & ~angular], count)
    found &= ~_among(rows.target[draft.rows.enabled & (rows.kind == Kind.DH)], count) | ~_among(
        rows.target[in_plan & (rows.kind == Kind.ZENITH)], count
    )  # a zenith angle and a height difference give a length
    if not found.any():
        return found, found
    aimed = in_plan & rows.is_kind(*HORIZONTAL_ANGLE_KINDS)
    several = _among(rows.target[aimed], count)
    several &= ~_all_alike(rows.target[aimed], _bearing_keys(rows)[aimed], count)
    marks = found & (several | _among(rows.back[behind], count))
    return marks, found & ~marks


def side_shots(draft: Draft) -> SideShots:
    rows, count = draft.rows, len(draft.ids)
    used = rows.enabled
    shots = _all_alike(rows.target[used], rows.station[used], count)
    shots &= ~_among(rows.station[used], count) & ~_among(rows.back[used], count)
    if not shots.any():
        return SideShots(shots, np.zeros(len(rows), dtype=bool))

    def has(*kinds: Kind) -> np.ndarray:
        return _among(rows.target[used & rows.is_kind(*kinds)], count)

    aimed = used & rows.is_kind(*HORIZONTAL_ANGLE_KINDS)
    sloping = has(Kind.SLOPE) & has(Kind.ZENITH)
    polar = _all_alike(rows.target[aimed], _bearing_keys(rows)[aimed], count) & ~has(*DIFFERENCE_KINDS)
    polar &= sloping | (has(*HORIZONTAL_DISTANCE_KINDS) & ~has(Kind.SLOPE))
    levelled = ~_among(rows.target[used & (rows.kind != Kind.DH)], count)
    vector = ~_among(rows.target[used & ~rows.is_kind(*DIFFERENCE_KINDS)], count)
    for component in range(3):
        vector &= _among(rows.target[used & (rows.component == component)], count)
    shots &= polar | levelled | vector
    shots &= (draft.points.role == Role.NEW).all(axis=1) & ~draft.hidden[:, PLAN] & ~_constrained(draft)
    shots &= ~_among(rows.target[used & _is_entangled(draft)], count) & ~draft.in_network
    _keep_carriers(draft, shots)
    return SideShots(shots, used & np.append(shots, False)[rows.target])


def has_length(draft: Draft) -> np.ndarray:
    """A mask of the points at either end of a distance in use."""
    rows = draft.rows
    measured = rows.enabled & rows.is_kind(*DISTANCE_KINDS)
    return _among(np.concatenate([rows.station[measured], rows.target[measured]]), len(draft.ids))


def set_keys(rows: Observations) -> np.ndarray:
    """A number that the directions of one set share."""
    label = rows.set - rows.set.min()
    return rows.station * (label.max() + 1) + label


def _keep_carriers(draft: Draft, shots: np.ndarray) -> None:
    """Whatever side shots hang on must be in the network, so the first one stays there where it is not."""
    rows, count = draft.rows, len(draft.ids)
    directions = rows.enabled & (rows.kind == Kind.DIRECTION)
    _keep_first(rows, shots, directions, set_keys(rows))
    for axis in (PLAN, HEIGHT):
        bearing = draft.bearing_on(axis)
        in_network = bearing & ~np.append(shots, False)[rows.target]
        reached = _among(np.concatenate([rows.target[in_network], rows.back[in_network]]), count)
        _keep_first(rows, shots, bearing & ~reached[rows.station], rows.station)
        if axis == PLAN:
            reached |= _among(rows.station[in_network], count)
            _keep_first(rows, shots, bearing & ~np.append(reached, True)[rows.back], rows.back)


def _keep_first(rows: Observations, shots: np.ndarray, chosen: np.ndarray, keys: np.ndarray) -> None:
    """Of each group of the chosen rows that holds only side shots, the first target is one no more."""
    target, keys = rows.target[chosen], keys[chosen]
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    in_network = np.bincount(group, ~np.append(shots, False)[target], len(first)) > 0
    shots[target[first[~in_network]]] = False


def _is_entangled(draft: Draft) -> np.ndarray:
    """A mask of the rows that cannot be solved apart from the network."""
    rows = draft.rows
    entangled = is_plumbed(rows)
    if draft.options.extra:  # a group may have an unknown of its own
        entangled = entangled | rows.group.astype(bool)
    if rows.correlation is not None:
        first, second = rows.correlation.nonzero()
        entangled[first[rows.target[first] != rows.target[second]]] = True
    return entangled


def _bearing_keys(rows: Observations) -> np.ndarray:
    """A number for what each horizontal angle counts from: a circle's zero, a backsight or north."""
    from_circle = np.where(rows.is_kind(*AZIMUTH_KINDS), 0, 1 + set_keys(rows))
    return np.where(rows.back != NO_POINT, -1 - rows.back, from_circle)


def _constrained(draft: Draft) -> np.ndarray:
    named = {name for constraint in draft.options.constraints for name in constraint.points}
    return np.array([name in named for name in draft.ids.tolist()], dtype=bool)


def _among(points: np.ndarray, count: int) -> np.ndarray:
    found = np.zeros(count + 1, dtype=bool)  # the last takes NO_POINT
    found[points] = True
    return found[:count]


def _all_alike(points: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """A mask of the points that occur, and always with the same value."""
    last = np.zeros(count + 1, dtype=values.dtype)
    last[points] = values
    return _among(points, count) & ~_among(points[last[points] != values], count)
