"""Turns azimuths from true north into the grid's bearings, which is how gama-local counts them.

The turn is the meridian convergence, and a little more that depends on the line. So it takes the places of
the points. A network that cannot be placed is still written: a line that lacks an end is then turned as if it
lay at its other end, or else amid the points that have coordinates. A warning names those lines.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Callable

import numpy as np

from ...errors import TrigpointError, count_of
from ...network.equations import Sights, azimuth, grid_azimuth
from ...network.frames import Frame
from ...network.kinds import Kind
from ...network.model import Network, Observations, Points, Role
from ...network.solve.preparation import Preparation
from ...notes import Note, Weight
from ...options import Options
from ...units import FULL_CIRCLE

_SHORT_LINE = 100.0  # in the CRS's unit: of a line that lacks an end, only the direction counts
_GIVE_PLACES = "Give their points rough coordinates, and export again."


def placed(network: Network) -> Frame:
    return Preparation(network, Options(), [], []).place([]).frame


def from_grid_north(
    rows: Observations, network: Network, frame_of: Callable[[], Frame], warnings: list[str]
) -> Observations:
    """`frame_of` places the whole network."""
    true = rows.kind == Kind.AZIMUTH
    if not true.any():
        return rows
    lines = rows.take(true)
    turns, doubts = None, list[Note]()
    try:
        # Without any place, a network would be put where the convergence is none.
        if np.isfinite(network.points.xyz[:, 0]).any() or (rows.kind == Kind.POSITION).any():
            turns = _turns(frame_of(), lines)
    except TrigpointError:
        with suppress(TrigpointError):
            turns, doubts = _turns_by_given_places(network, lines)
    if turns is None:
        text = (
            "Azimuths from true north are written as they are, as no point has coordinates on the grid. "
            "gama-local counts them from grid north, so they are off by the meridian convergence."
        )
        warnings.append(Note(text, _GIVE_PLACES, weight=Weight.SERIOUS, rows=lines.row))
        return rows
    text = "Azimuths from true north are written as grid bearings, which is how gama-local counts them."
    remedy = "If they are grid bearings already, give them the type grid_azimuth."
    warnings += [Note(text, remedy, rows=lines.row), *doubts]
    value = rows.value.copy()
    value[true] = (value[true] + turns) % FULL_CIRCLE
    return replace(rows, value=value)


def _turns(frame: Frame, lines: Observations) -> np.ndarray:
    sights = Sights(lines.station, lines.target, lines.back, lines.hi, lines.ht, np.empty((0, 3)))
    return grid_azimuth(frame, sights).value - azimuth(frame, sights).value


def _turns_by_given_places(network: Network, lines: Observations) -> tuple[np.ndarray | None, list[Note]]:
    """Each line is laid down by itself, between two points of its own. None without any coordinates."""
    xyz, count = network.points.xyz, len(lines)
    known = np.isfinite(xyz[:, :2]).all(axis=1)
    if not known.any():
        return None, []
    whole = known[lines.station] & known[lines.target]
    start = np.where(known[lines.station, None], xyz[lines.station], xyz[lines.target])
    start[~known[lines.station] & ~known[lines.target], :2] = np.median(xyz[known, :2], axis=0)
    along = np.column_stack([np.sin(lines.value), np.cos(lines.value), np.zeros(count)])
    end = np.where(whole[:, None], xyz[lines.target], start + _SHORT_LINE * along)
    points = network.points.take(np.r_[lines.station, lines.target])
    points = Points.of(
        list(map(str, range(2 * count))),
        xyz=np.nan_to_num(np.vstack([start, end])),
        role=Role.NEW,
        **{name: getattr(points, name) for name in ("geoid", "xi", "eta")},
    )
    apart = replace(lines, station=np.arange(count), target=count + np.arange(count))
    turns = _turns(placed(Network(points, apart, network.crs)), apart)
    rough = ~known[lines.station]
    if not rough.any():
        return turns, []
    text = (
        f"The network cannot be placed, so {count_of(int(rough.sum()), 'azimuth')} from a point without "
        "coordinates took the meridian convergence at the target, or amid the points that have some. At "
        "45° of latitude it changes by 32″ for each kilometre east or west."
    )
    return turns, [Note(text, _GIVE_PLACES, rows=lines.row[rough])]
