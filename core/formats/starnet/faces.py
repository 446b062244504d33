"""Brings the directions of the second face round to the first, as STAR*NET's .NORMALIZE does."""

from __future__ import annotations

import math

import numpy as np

from ...units import FULL_CIRCLE

_HALF_CIRCLE = math.cos(math.radians(179))  # the faces of one target are opposite within a degree


def in_first_face(value: np.ndarray, zenith: np.ndarray, sets: np.ndarray, target: np.ndarray) -> np.ndarray:
    """A zenith angle tells the face. Without one, a target's first reading in its set counts as face I."""
    face_one = zenith < math.pi
    order = np.lexsort((np.isnan(zenith), ~face_one, target, sets))
    leads = (np.diff(sets[order], prepend=-1) != 0) | (np.diff(target[order], prepend=-1) != 0)
    leader = np.empty(len(value), dtype=np.intp)  # the reading that tells the face of its target
    leader[order] = order[leads][np.cumsum(leads) - 1]
    by_zenith = np.isin(sets, sets[face_one]) & (zenith > math.pi)
    opposite = np.cos(value - (value + math.pi * by_zenith)[leader]) < _HALF_CIRCLE
    turned = np.where(leader == np.arange(len(value)), by_zenith, opposite)
    return (value + math.pi * turned) % FULL_CIRCLE
