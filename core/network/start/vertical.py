"""Points that lie straight above one another.

The plan grows along lengths and bearings, and a vertical vector or sight has neither. For the starting values
alone, each is lent a short step aside, which the adjustment takes back.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..kinds import DIFFERENCE_KINDS, Kind
from ..model import Observations

LOCAL_HEIGHT = 100.0  # m, where no height is given; keeps a small site positive
STEP = 1e-4  # m; far above the rounding of a geocentric coordinate, and far below any start's error
VERTICAL = 1e-8  # rad; less than any instrument reads, so only a zenith angle written as 0 or a half circle


def is_plumbed(observations: Observations) -> np.ndarray:
    """A mask of the zenith angles that point exactly up or down."""
    plumbed = observations.kind == Kind.ZENITH
    plumbed[plumbed] = np.abs(np.sin(observations.value[plumbed])) < VERTICAL
    return plumbed


def leaning(observations: Observations) -> Observations:
    """With a step in each plan component that is 0, and such a vector beside each plumbed sight."""
    short = observations.is_kind(*DIFFERENCE_KINDS) & (observations.component < 2)
    short &= np.abs(observations.value) < STEP
    if short.any():
        observations = replace(observations, value=np.where(short, STEP, observations.value))
    plumbed = np.flatnonzero(is_plumbed(observations))
    if not len(plumbed):
        return observations
    steps = Observations.of(
        np.full(2 * len(plumbed), Kind.BASELINE),
        component=np.tile([0, 1], len(plumbed)),
        value=STEP,
        **{name: getattr(observations, name)[plumbed].repeat(2) for name in ("station", "target", "row")},
    )
    return Observations.joined([observations, steps])
