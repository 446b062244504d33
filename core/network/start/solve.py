"""The order of work: observed positions, heights, plan, and heights again.

Plan and height need each other: a slope distance gives a length once the heights of its ends are known, and a
zenith angle gives a height once the plan is. So the heights that follow directly come first, then the plan,
then the heights that needed it. Where points hang on slope distances alone, the three take turns. Only at the
end is a plan system or a height invented for what no known point reaches.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...errors import name_some
from ...memory import collector_paused
from ...notes import Note, Weight
from ...progress import SILENT, Progress
from ..kinds import DIFFERENCE_KINDS, LINEAR_KINDS, Kind
from ..model import Observations
from .details import detail_points, medians, place_details
from .heights import HEIGHT_AGREEMENT, Heights
from .plan import Plan
from .polar import SMOOTH_PLACE, polar_places
from .reductions import Reductions
from .sights import Sights, baseline_rows
from .space import fit_body, grow_in_space, spheres_of
from .tree import relaxed, roots, summed
from .vertical import LOCAL_HEIGHT

MOST_ROUNDS = 12  # of spheres, plan and heights in turn; only bounds the time, as they end on stalling
PLAN, HEIGHT = slice(0, 2), slice(2, 3)  # columns of xyz
MANY_POINTS = 500  # points, from which it pays to take the plain cases all at once


@dataclass(frozen=True, eq=False)
class Start:
    xyz: np.ndarray  # the given values, and those needed that were found
    local_plan: bool = False  # the place, turn or scale of some points is arbitrary
    local_height: bool = False
    warnings: tuple[Note, ...] = ()


def starting_values(
    observations: Observations,
    xyz: np.ndarray,
    needed: np.ndarray,
    progress: Progress = SILENT,
    ids: Sequence[str] | np.ndarray | None = None,
) -> Start:
    """Fill in the `needed` coordinates that `xyz` (east, north, up in metres, on a plane) leaves NaN.

    Those that the observations do not give stay NaN. Warnings name points by their `ids`, or else by number.
    """
    missing = needed & np.isnan(xyz)
    if not missing.any():
        return Start(xyz.copy())
    solver = _Solver(observations, xyz.copy(), missing, progress)
    with collector_paused():
        solver.run()
    names = np.arange(1, len(xyz) + 1) if ids is None else ids
    warnings = (_mirror_warning([names[point] for point in solver.guessed]),) if solver.guessed else ()
    return Start(np.where(missing, solver.xyz, xyz), solver.local_plan, solver.local_height, warnings)


def _mirror_warning(names: list) -> Note:
    """Serious, since the side is a toss of a coin and no test of the adjustment can see the wrong one."""
    names = list(dict.fromkeys(names))
    return Note(
        f"The observations fit a mirror image just as well at {name_some(names)}. "
        "One side was chosen for want of a reason, and points computed from there follow it.",
        "Give rough coordinates there, or add an observation that tells the sides apart.",
        weight=Weight.SERIOUS,
        points=names,
    )


class _Solver:
    def __init__(
        self, observations: Observations, xyz: np.ndarray, missing: np.ndarray, progress: Progress
    ) -> None:
        self.observations, self.xyz, self.missing, self.progress = observations, xyz, missing, progress
        self.reductions = Reductions(observations)
        self.local_plan = self.local_height = False
        self.given_count = np.isfinite(xyz).any(axis=1).sum()
        self.guessed: list[int] = []

    def run(self) -> None:
        self._take_positions()
        self._add_up()
        self._spread_heights(invent=False)
        self._solve_in_space()
        self._follow_lone_components()
        self._solve_plan(final=True)
        self._follow_lone_components()
        self._spread_heights(invent=False)
        self._solve_in_space()
        self._spread_heights(invent=True)
        self.progress.at(1.0)

    def _solve_in_space(self) -> None:
        """Alternate spheres, plan and heights, where heights hang on slope distances without zeniths."""
        observations, xyz = self.observations, self.xyz
        rows = self.reductions.unreduced()
        station, target = observations.station[rows], observations.target[rows]
        spheres = None
        guess = False
        for _ in range(MOST_ROUNDS):
            lacking = self._lacking(HEIGHT)
            if not (lacking[station] | lacking[target]).any():
                return
            spheres = spheres or spheres_of(
                station, target, observations.value[rows], self.reductions.lift[rows]
            )
            before = np.isnan(xyz).sum()
            self.guessed += grow_in_space(spheres, xyz, guess, self.progress)
            if np.isnan(xyz).sum() == before:
                # Only a network of nothing but slope distances has no vertical of its own.
                guessed, invented = fit_body(spheres, xyz, guess and bool(rows.all()), self.progress)
                self.guessed += guessed
                self.local_plan |= invented
                self.local_height |= invented
            self._solve_plan(final=False)
            self._spread_heights(invent=False)
            stalled = np.isnan(xyz).sum() == before
            if stalled and guess:
                return
            guess = stalled  # a side is guessed only after a round that found nothing

    def _lacking(self, axes: slice) -> np.ndarray:
        return (self.missing & np.isnan(self.xyz))[:, axes].any(axis=1)

    def _take_positions(self) -> None:
        observations = self.observations
        rows = np.flatnonzero(observations.kind == Kind.POSITION)
        axis = observations.component[rows]
        values = observations.value[rows] - np.where(axis == 2, np.nan_to_num(observations.hi[rows]), 0)
        cells = observations.station[rows] * 3 + axis  # of xyz, flattened
        observed = medians(cells, values, self.xyz.size).reshape(-1, 3)
        np.copyto(self.xyz, observed, where=np.isnan(self.xyz))

    def _add_up(self) -> None:
        """A large network of nothing but height differences and vectors."""
        observations, xyz = self.observations, self.xyz
        is_linear = observations.is_kind(*LINEAR_KINDS).all()
        if not is_linear or self.missing.any(axis=1).sum() < MANY_POINTS:
            return
        for axis in np.flatnonzero(self.missing.any(axis=0)):
            self.progress.check()
            along_axis = observations.is_kind(*DIFFERENCE_KINDS) & (observations.component == axis)
            steps = (
                self.reductions.rises(xyz) if axis == 2 else np.where(along_axis, observations.value, np.nan)
            )
            rows = np.isfinite(steps)
            station, target = observations.station[rows], observations.target[rows]
            if axis == 2:
                adrift = roots(xyz[:, 2], station, target)
                xyz[adrift, 2] = LOCAL_HEIGHT
                self.local_height |= bool(self.missing[adrift, 2].any())
            xyz[:, axis] = summed(xyz[:, axis], station, target, steps[rows])

    def _follow_lone_components(self) -> None:
        """A vector with only east or only north gives no bearing, so each axis adds up by itself."""
        observations, xyz = self.observations, self.xyz
        in_plan = observations.is_kind(*DIFFERENCE_KINDS) & (observations.component < 2)
        if not self._lacking(PLAN).any() or in_plan.sum() == 2 * len(baseline_rows(observations)[0]):
            return
        self._solve_plan(final=False)
        found = xyz[:, PLAN].copy()
        for axis in (0, 1):
            rows = in_plan & (observations.component == axis)
            steps = observations.station[rows], observations.target[rows], observations.value[rows]
            found[:, axis] = Heights(xyz[:, axis], *steps, self.progress).result()
        whole = np.isfinite(found).all(axis=1)
        xyz[whole, PLAN] = found[whole]

    def _spread_heights(self, invent: bool) -> None:
        if not self._lacking(HEIGHT).any():
            return
        rises = self.reductions.rises(self.xyz)
        rows = np.isfinite(rises)
        station, target = self.observations.station[rows], self.observations.target[rows]
        # With a single given point, a free network takes its datum from the starting values themselves.
        if self._lacking(HEIGHT).sum() >= MANY_POINTS and self.given_count > 1:
            self._add_up_heights(station, target, rises[rows])
        if not self._lacking(HEIGHT).any():
            return
        heights = Heights(self.xyz[:, 2], station, target, rises[rows], self.progress)
        if invent:
            for point in station[self._lacking(HEIGHT)[station]].tolist():
                self.local_height |= heights.assume(point, LOCAL_HEIGHT)
        self.xyz[:, 2] = heights.result()

    def _add_up_heights(self, station: np.ndarray, target: np.ndarray, rises: np.ndarray) -> None:
        """Where all rises agree, there is nothing to vote on."""
        given = self.xyz[:, 2]
        heights = summed(given, station, target, rises)
        heights = relaxed(heights, np.isfinite(given), station, target, rises, SMOOTH_PLACE, self.progress)
        if not (np.abs(heights[target] - heights[station] - rises) > HEIGHT_AGREEMENT / 2).any():
            self.xyz[:, 2] = heights

    def _known_rises(self) -> np.ndarray:
        """Each row's height difference, also between points that are levelled only to each other."""
        station, target, count = self.observations.station, self.observations.target, len(self.xyz)
        heights, part = self.xyz[:, 2], np.zeros(count)
        if np.isnan(heights).any() and self.reductions.needs_heights():
            rises = self.reductions.rises(self.xyz)
            rows = np.isfinite(rises)
            relative = Heights(heights, station[rows], target[rows], rises[rows], self.progress)
            for point in station[rows].tolist():
                relative.assume(point, 0.0)
            links = sparse.coo_matrix((np.ones(rows.sum()), (station[rows], target[rows])), (count, count))
            part = np.where(np.isnan(heights), connected_components(links, directed=False)[1], -1)
            heights = relative.result()
        return np.where(part[station] == part[target], heights[target] - heights[station], np.nan)

    def _solve_plan(self, final: bool) -> None:
        """The `final` pass takes slopes as level if it must, and may guess sides and invent a system."""
        if not self._lacking(PLAN).any():
            return
        xyz, observations = self.xyz, self.observations
        lengths = self.reductions.lengths(self._known_rises(), assume_level=final)
        details = detail_points(observations, lengths, len(xyz)) & np.isnan(xyz[:, :2]).all(axis=1)
        if details.sum() >= MANY_POINTS:
            to_detail = np.append(details, False)[observations.target]  # NO_POINT reads the last
            if (self._lacking(PLAN) & ~details).sum() >= MANY_POINTS:
                self._add_up_plan(observations.take(~to_detail), lengths[~to_detail])
            self._grow_plan(lengths, ~to_detail, final)
            place_details(observations, lengths, details, xyz)
        elif self._lacking(PLAN).sum() >= MANY_POINTS:
            self._add_up_plan(observations, lengths)
        self._grow_plan(lengths, np.ones(len(observations), dtype=bool), final)

    def _add_up_plan(self, observations: Observations, lengths: np.ndarray) -> None:
        xyz = self.xyz
        places = polar_places(observations, lengths, xyz[:, 1] + 1j * xyz[:, 0], self.progress)
        found = np.isfinite(places)
        xyz[found, 0], xyz[found, 1] = places[found].imag, places[found].real

    def _grow_plan(self, lengths: np.ndarray, chosen: np.ndarray, final: bool) -> None:
        xyz, observations = self.xyz, self.observations
        unknown = np.isnan(xyz[:, :2]).any(axis=1)
        rows = _near(observations, unknown) & chosen
        if not rows.any() or not self._lacking(PLAN).any():
            return
        sights = Sights(observations.take(rows), lengths[rows], self.progress)
        known = np.flatnonzero(~unknown)
        positions = dict(zip(known.tolist(), (xyz[known, 1] + 1j * xyz[known, 0]).tolist()))
        plan = Plan(sights, positions, final, self.progress.part(0.1, 0.9))
        points = np.array(list(plan.world.positions), dtype=np.intp)
        found = np.array(list(plan.world.positions.values()), dtype=complex)
        xyz[points, 0], xyz[points, 1] = found.imag, found.real
        self.local_plan |= bool(plan.invented)
        self.guessed += plan.world.guessed


def _near(observations: Observations, unknown: np.ndarray) -> np.ndarray:
    """A mask of the rows that touch an unknown point, or were taken at a station that sees one."""
    unknown = np.append(unknown, False)  # NO_POINT reads this
    touching = unknown[observations.station] | unknown[observations.target] | unknown[observations.back]
    stations = np.zeros(len(unknown), dtype=bool)
    stations[observations.station[touching]] = True
    return stations[observations.station]
