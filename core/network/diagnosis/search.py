"""Tries the usual causes on a network, and keeps only one that really explains its misfit.

For points that are not determined, a misspelt id is tried first, and then a unit that keeps sights from
meeting. For a bad fit or a failed iteration the order is: a wrong target; σ in the wrong unit; the fine
causes and the gross ones; a fault in one control point; and last a scale that differs from the control's. The
first that a trial bears out is named. Gross causes are many, so they are ranked by their misclosures at the
starting values, which is cheap, and only the best are adjusted.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...errors import TrigpointError
from ...notes import Note
from ...options import Options
from ...units import MM
from ..kinds import DISTANCE_KINDS, HEIGHT_KINDS
from ..model import Network
from ..results.result import Result
from ..solve.screening import sight_reach
from .causes import (
    Suspicion,
    fine_causes,
    gross_causes,
    or_wrong_unit,
    point_causes,
    serious,
    sigma_cause,
    unit_causes,
)
from .links import is_control, observation_counts, part_of, surroundings, touching
from .spelling import Slip, plain, stray_slips, target_slips
from .trials import ABSURD, AMPLE_DOF, FITS, ROUGH, Bench, datum_misfit, explains, misfit, worst_share

BENT = 1e-4  # residual, as a share of its sight, without which no gross cause is tried
BENT_REMOVED = 10 * BENT  # the same for a removed observation, whose error nothing has spread
LINEAR_BEND = 0.2  # m; the same for a height difference or a vector
BENT_SIGMAS = 10  # and the residual must exceed so many σ, or it is the noise of a coarse observation
GROSS_GAIN = 100  # in the misfit; merely taking metres for feet shrinks any residuals enough for 11
FAR = 0.2  # share by which a wrong control point's distance to the others must change; more than strain does
MOST_TRIALS = 2  # of gross causes; the two feet look alike at the start
TOO_ROUGH = 0.2 * ROUGH  # as if a fifth of the observations still missed grossly; no trial could then fit
RUNNER_UP = 1.5  # times the best cause's roughness, up to which the next is worth a trial too
LEAST_KEPT = 0.8  # share of the observations; a change that leaves the misfitting ones out explains nothing
SLIP_TOLERANCE = 2  # times the critical w; a wrong id misses by far more, and the σ may be hopeful
ENLARGED = 100  # a σ that grew more than this was corrected by 1000 or 3600, and not just recomputed
LEAST_MEDIAN_W = 0.1  # sound observations have 0.67; far less means that the σ were made too large
LEAST_SCALE_DOF = 3  # with fewer, a free scale fits by chance too often
MAP_SCALE = 1500  # ppm; the most that a projection and the height usually make


def explain(network: Network, options: Options, bench: Bench, outcome: Result | TrigpointError) -> list[Note]:
    """Notes that name the cause of this outcome of the adjustment. Empty if none is found."""
    search = _Search(network, options, bench, outcome if isinstance(outcome, Result) else None)
    loose = np.isin(network.points.id, getattr(outcome, "points", ()))
    if loose.any():
        return search.stray_ids(loose) or search.unmet_sights()
    return search.wrong_target() or search.systematic()


class _Search:
    def __init__(self, network: Network, options: Options, bench: Bench, result: Result | None) -> None:
        self.network, self.options, self.bench, self.result = network, options, bench, result

    def stray_ids(self, loose: np.ndarray) -> list[Note]:
        found: dict[int, Slip] = {}
        network = self.network
        for slip in stray_slips(network, loose):
            if slip.written not in found and self._confirms(slip, network):
                found[slip.written] = slip
                network = slip.mended(network)
        return [slip.note(self.network) for slip in found.values()]

    def wrong_target(self) -> list[Note]:
        if self.result is None or not self._is_bent():
            return []
        slips = target_slips(self.result.solution.problem)
        slip = next((slip for slip in slips if self._confirms(slip, self.network)), None)
        return [] if slip is None else [slip.note(self.network)]

    def _confirms(self, slip: Slip, network: Network) -> bool:
        """Whether the renamed observations take part, and pass a test that they could have failed."""
        mended, ids = slip.mended(network), network.points.id
        result = self.bench.run(part_of(mended, surroundings(mended, slip.meant)), self.options)
        if result is None:
            return False
        table = result.observations
        named = np.any([table[end] == ids[slip.meant] for end in ("from", "to", "back")], axis=0)
        rows = named & np.isin(table["row"], network.observations.row[slip.rows])
        if not rows.any() or np.isin(table["status"][rows], ["disabled", "removed"]).any():
            return False
        w = np.abs(table["w"][rows & (table["status"] != "uncontrolled")])
        if not len(w):
            return plain(ids[slip.written]) == plain(ids[slip.meant])
        return bool(w.max() < SLIP_TOLERANCE * result.summary.w_critical)

    def _is_bent(self, around: np.ndarray | None = None) -> bool:
        """Whether the adjustment failed, or left residuals so large that a gross cause is possible.

        With the mask `around`, only the observations at those points count.
        """
        if self.result is None or datum_misfit(self.result) >= ABSURD:
            return True
        problem, adjustment = self.result.solution.problem, self.result.solution.adjustment
        allowed = np.where(adjustment.weights.active, BENT, BENT_REMOVED) * sight_reach(problem)
        allowed[np.isinf(problem.sight_lengths)] = LINEAR_BEND
        allowed = np.maximum(allowed, BENT_SIGMAS * adjustment.weights.sigma)
        bent = np.abs(adjustment.residuals) > allowed
        if around is not None:
            bent &= touching(problem.rows, around)
        return bool(bent.any())

    def unmet_sights(self) -> list[Note]:
        """No unit cures a singularity, but a wrong one can keep sights from meeting."""
        part = part_of(self.network, surroundings(self.network, self._focus()))
        before = self.bench.run(part, self.options)
        if before is not None and misfit(before, forgiving=True) >= ABSURD and before.summary.dof:
            return self.systematic(before)
        used = before.summary.observations if before else 0
        for cause in self._promising(gross_causes(part, self.options), part):
            after = self.bench.run(cause.network, cause.options)
            if after and after.summary.observations > used and _fits_with_more_checks(after, before):
                return [cause.confirmed_by(after)]
        return []

    def systematic(self, before: Result | None = None) -> list[Note]:
        """A cause that is no single observation. `before` is the part's adjustment, if it is at hand."""
        result, network, options = self.result, self.network, self.options
        if result is not None and result.summary.dof >= AMPLE_DOF and misfit(result, forgiving=True) < ABSURD:
            return []  # one blunder accounts for it, and the w-test names that
        has_distances = network.observations.is_kind(*DISTANCE_KINDS).any()
        around, is_bent = surroundings(network, self._focus()), self._is_bent()
        # A gross cause bends every part, but for the wrong sign of height differences on flat ground.
        may_be_gross = is_bent if network.observations.is_kind(*HEIGHT_KINDS).any() else self._is_bent(around)
        if not (
            has_distances
            or may_be_gross
            or sigma_cause(network, options)
            or any(fine_causes(network, options))
            or (is_bent and any(point_causes(network, options)))
        ):
            return []  # there is nothing to try
        part = part_of(network, around)
        if before is None:
            is_plain = not (options.snoop or options.robust or options.variance_components)
            same_as_trial = around.all() and (is_plain or result is None)
            before = result if same_as_trial else self.bench.run(part, options)
        found: list[Note] = []
        if misfit(before, forgiving=True) >= ABSURD:
            if before is not None:
                found = self._wrong_sigma(part, before) or self._best(fine_causes(part, options), before)
            if not found and may_be_gross:
                gross = self._promising(gross_causes(part, options), part)
                found = self._best(gross, before, least_gain=GROSS_GAIN)
        if not found and is_bent:
            found = self._wrong_point(before)
        return found or self._wrong_scale(part, before)

    def _wrong_point(self, before: Result | None) -> list[Note]:
        network, options = self.network, self.options
        for point, cause in point_causes(network, options):
            near = surroundings(network, point)
            part, mended = part_of(network, near), replace(cause, network=part_of(cause.network, near))
            if not any(self._promising([mended], part)):
                continue
            stretches = self._stretches(network.points.id[point], part, mended)
            # Letting a control point go eases any strain, so the trial must put it somewhere else altogether.
            if not (np.abs(1 / stretches - 1) > FAR).any():
                continue
            unmended = before if near.all() else self.bench.run(part, options)
            found = []
            if is_control(mended.network).sum() == 1:  # then a wrong unit would fit just as well
                found = self._best(unit_causes(part, options, stretches[0]), unmended, telling=True)
                mended = or_wrong_unit(mended, stretches[0])
            found = found or self._best([mended], unmended, telling=True)
            if found:
                return found
        return []

    def _stretches(self, name: str, part: Network, cause: Suspicion) -> np.ndarray:
        """The point's distances to the other control after the trial, as multiples of those given."""
        after = self.bench.run(cause.network, cause.options)
        own, given = part.points.id == name, part.points.xyz[:, :2]
        others = is_control(cause.network) & ~own & np.isfinite(given).all(axis=1)
        if after is None or not others.any():
            return np.ones(0)
        found = np.column_stack([after.points["x"], after.points["y"]])
        old, new = (np.hypot(*(plan[others] - plan[own]).T) for plan in (given, found))
        return np.maximum(new, MM) / np.maximum(old, MM)  # never zero

    def _promising(self, causes: Iterable[Suspicion], part: Network) -> Iterator[Suspicion]:
        """The few causes that bring the observations nearest to the starting values."""
        scores: dict[str, float] = {}  # by what a cause says, so that the two feet share one start
        ranked = list(causes)
        for cause in ranked:
            if cause.note.text not in scores:
                scores[cause.note.text] = self.bench.roughness(cause.network, cause.options)
        least = min(scores.values(), default=math.inf)
        if least >= TOO_ROUGH:
            return
        limit = min(self.bench.roughness(part, self.options), RUNNER_UP * least + BENT)
        ranked.sort(key=lambda cause: scores[cause.note.text])
        yield from (cause for cause in ranked[:MOST_TRIALS] if scores[cause.note.text] < limit)

    def _focus(self) -> int:
        """The busiest control point, near which a cause that concerns the whole network shows best."""
        counts = observation_counts(self.network)
        of_control = np.where(is_control(self.network), counts, 0)
        return int(np.argmax(of_control if of_control.any() else counts))

    def _best(
        self,
        causes: Iterable[Suspicion],
        before: Result | None,
        telling: bool = False,
        least_gain: float = 1.0,
    ) -> list[Note]:
        """The cause whose trial fits best, if any explains the misfit.

        `telling` causes are so unlikely to fit by chance that they need not beat a single blunder.
        """
        or_one_blunder = not telling and _is_one_blunder(before)
        used = before.summary.observations if before else 0
        least, found = math.inf, []
        for cause in causes:
            after = self.bench.run(cause.network, cause.options)
            if after is None or after.summary.observations < LEAST_KEPT * used:
                continue
            old, new = misfit(before), misfit(after, forgiving=True)
            if explains(old, new, or_one_blunder) and old >= least_gain * new and new < least:
                least, found = new, [cause.confirmed_by(after)]
        return found

    def _wrong_sigma(self, part: Network, before: Result) -> list[Note]:
        """Larger σ hide any fault, so they must leave residuals of just the size that they promise."""
        cause = sigma_cause(part, self.options)
        if cause is None:
            return []
        after = self.bench.run(cause.network, cause.options)
        if after is None or not explains(misfit(before), misfit(after, forgiving=True)):
            return []
        changed = after.observations["sigma"] > ENLARGED * before.observations["sigma"]
        w = np.abs(after.observations["w"][changed & np.isfinite(after.observations["w"])])
        return [cause.confirmed_by(after)] if len(w) and np.median(w) > LEAST_MEDIAN_W else []

    def _wrong_scale(self, part: Network, before: Result | None) -> list[Note]:
        """Estimate a scale for the distances, and name it if the network then fits."""
        has_distances = part.observations.is_kind(*DISTANCE_KINDS).any()
        if not has_distances or self.options.extra or before is None or _is_one_blunder(before):
            return []
        if misfit(before, forgiving=True) < ABSURD:
            return []
        options = replace(self.options, extra=("scale",))
        after = self.bench.run(part, options)
        if after is None or after.summary.dof < LEAST_SCALE_DOF:
            return []
        if misfit(after) > min(FITS, misfit(before) / ABSURD):
            return []
        ppm = float(after.parameters["value"][0])
        longer = "longer" if ppm > 0 else "shorter"
        remedy = "Check the control's coordinates and the instrument's corrections."
        if abs(ppm) < MAP_SCALE and not after.solution.problem.reference.on_earth:
            remedy = f"If these are ground distances and grid coordinates, give the network its CRS. {remedy}"
        note = serious(
            f"The distances are {abs(ppm):,.0f} ppm {longer} than the control points make them.", remedy
        )
        return [Suspicion(note, part, options).confirmed_by(after)]


def _is_one_blunder(result: Result | None) -> bool:
    """Whether the worst observation alone accounts for the misfit."""
    if result is None or datum_misfit(result) >= ABSURD:
        return False
    return result.summary.vtpv - worst_share(result) < FITS * max(result.summary.dof - 1, 1)


def _fits_with_more_checks(after: Result, before: Result | None) -> bool:
    return misfit(after, forgiving=True) <= FITS and after.summary.dof > (before.summary.dof if before else 0)
