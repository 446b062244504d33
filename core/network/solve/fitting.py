"""From a problem to its final least-squares fit: convergence, snooping, reweighting, variance components."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...errors import TrigpointError, count_of
from ...estimation.adjustment import Adjustment
from ...estimation.weights import Weights
from ...notes import Note, Weight
from ...progress import Progress
from ...quality.bmethod import BMethod
from ...quality.observation_tests import examine_constraints, examine_observations
from ...quality.robust import reweight, set_aside
from ...quality.snooping import Removal, criterion, snoop
from ...quality.variance_components import Components, estimate_components
from ..kinds import KIND_NAMES
from ..naming import about, describe_observations
from .head_start import HeadStart
from .instruments import instruments_in_use
from .iteration import Converged, NotConverged, is_distorted, iterate, refined
from .problem import Problem
from .screening import cost, screen
from .singularity import SingularNetwork

MOST_GROUPS = 200
_MOST_ALTERNATIONS = 5


class Fit:
    """Holds the latest adjustment while the steps that the options ask for improve on it."""

    def __init__(
        self, problem: Problem, levels: BMethod, progress: Progress, head_start: HeadStart | None = None
    ) -> None:
        self.problem, self.levels = problem, levels
        self.log: list[Removal] = []
        self.robust_weights: np.ndarray | None = None
        self.components: Components | None = None
        self._progress = progress.part(1.0, 1.0)  # how long cleaning takes is not known beforehand
        self.converged = (head_start and head_start.converged(problem, progress)) or self._converge(progress)
        self.iterations, self.rounding_error = self.converged.iterations, self.converged.rounding_error

    @property
    def adjustment(self) -> Adjustment:
        return self.converged.adjustment

    @property
    def cost(self) -> float:
        return cost(self.converged, self.log)

    @property
    def removed_too_many(self) -> bool:
        return bool((~self.adjustment.weights.active).sum() > self._most_blunders)

    @property
    def _most_blunders(self) -> float:
        """More than a tenth of the observations are no longer blunders, but a fault in the σ or the model."""
        return max(3, 0.1 * len(self.problem.rows))

    def clean(self) -> None:
        options = self.problem.options
        if (options.snoop or options.robust) and self._constraint_fits_worst(self.adjustment):
            self.problem.warnings.append(
                Note(
                    "A constraint fits worse than any observation, so no observation is removed to suit it.",
                    "Correct it or leave it out, and adjust again.",
                    weight=Weight.SERIOUS,
                )
            )
            return
        remove = options.snoop
        if options.robust and not self._attempt(self._reweight):
            remove = True
            self.problem.warnings.append(
                Note(
                    "Robust reweighting set aside observations that the network needs, so "
                    "snooping took its place.",
                    weight=Weight.REMARK,
                )
            )
        for _ in range(_MOST_ALTERNATIONS):
            if options.variance_components:
                self._estimate_components()
            entries = len(self.log)
            if (remove or self.log) and not self._attempt(lambda: self._snoop(remove)):
                self.problem.warnings.append(
                    Note(
                        "Snooping was undone: without the suspects the network is too weak to converge.",
                        "Add observations, or measure the flagged ones again.",
                        weight=Weight.SERIOUS,
                    )
                )
            if len(self.log) == entries or not options.variance_components:
                break

    def _attempt(self, step: Callable[[], None]) -> bool:
        """Takes a step of cleaning, and undoes it where it leaves a network that cannot be adjusted."""
        state, weights, entries = self.converged.state, self.adjustment.weights, len(self.log)
        try:
            step()
        except (NotConverged, SingularNetwork):
            del self.log[entries:]
            self.converged = iterate(self.problem, state, weights, self._progress)
            return False
        return True

    def _constraint_fits_worst(self, adjustment: Adjustment) -> bool:
        if adjustment.multipliers is None:
            return False
        imposed = np.nan_to_num(np.abs(examine_constraints(adjustment.multipliers, self.levels).w)).max()
        observed = np.nan_to_num(np.abs(examine_observations(adjustment, self.levels).w))
        limit = criterion(self.levels, self.problem.options.test)(adjustment.vtpv, adjustment.dof)
        return bool(imposed > max(limit, (1 + 1e-6) * (observed * adjustment.weights.active).max()))

    def _converge(self, progress: Progress) -> Converged:
        problem, options = self.problem, self.problem.options
        try:
            plain = iterate(problem, problem.start, problem.weights, progress)
        except NotConverged:
            screened = screen(problem, self.levels, self._progress)
            if screened is None or len(screened[1]) > self._most_blunders:
                raise
            self.log = screened[1]
            if self.log and not (options.snoop or options.robust):
                slips = np.array([entry.index for entry in self.log])
                named = describe_observations(problem.rows, problem.ids, slips)
                problem.warnings.append(
                    Note(
                        "The adjustment converges only without "
                        f"{count_of(len(self.log), 'gross slip')}, marked removed: {named}.",
                        "Check the values and the ids.",
                        weight=Weight.SERIOUS,
                        **about(problem.rows, problem.ids, slips),
                    )
                )
            return screened[0]
        distorted = (options.snoop or options.robust) and is_distorted(problem, plain.adjustment)
        if distorted and not self._constraint_fits_worst(plain.adjustment):
            screened = screen(problem, self.levels, self._progress)
            if screened is not None and screened[0].adjustment.vtpv < plain.adjustment.vtpv:
                self.log = screened[1]
                return screened[0]
        return plain

    def _adjusted(self, weights: Weights) -> Adjustment:
        state = refined(
            self.problem, self.converged.state, weights, self.adjustment.cofactors, self._progress
        )
        self.converged = iterate(self.problem, state, weights, self._progress)
        return self.adjustment

    def _with_only(self, active: np.ndarray) -> Adjustment:
        weights = self.adjustment.weights
        return (
            self.adjustment
            if np.array_equal(active, weights.active)
            else self._adjusted(weights.only(active))
        )

    def _linear(self, weights: Weights) -> Adjustment:
        return self.problem.step(self.converged.state, weights, self._progress).adjustment

    def _snoop(self, remove: bool) -> None:
        options, levels = self.problem.options, self.levels
        # Removals leave fewer tests and so a lower limit, at which a second pass looks again.
        for _ in range(2 if options.snoop_until == "risk" else 1):
            active, entries = self.adjustment.weights.active, len(self.log)
            if options.snoop_until == "risk":
                tested = active & examine_observations(self.adjustment, self.levels).controlled
                levels = self.levels.at_risk(int(tested.sum()))
            limit = criterion(levels, options.test)
            self.log.extend(snoop(self._with_only, active, self.levels, limit, remove)[1])
            if len(self.log) == entries:
                break

    def _reweight(self) -> None:
        """Reweighting only finds the slips. The figures come from plain least squares without them."""
        plain, method = self.adjustment, str(self.problem.options.robust)
        factor, size = reweight(self._linear, plain, examine_observations(plain, self.levels), method)
        self.robust_weights = factor * plain.weights.active
        while entries := set_aside(self.adjustment, size, self.levels, method):
            self.log.extend(entries)
            active = self.adjustment.weights.active.copy()
            active[[entry.index for entry in entries]] = False
            self._with_only(active)

    def _estimate_components(self) -> None:
        problem = self.problem
        names, group = variance_groups(problem)
        if len(names) > MOST_GROUPS:
            raise TrigpointError(
                f"There are {len(names):,} groups, and variance components are estimated for at most "
                f"{MOST_GROUPS}. Merge groups in the column `group`."
            )
        mixed = np.zeros(len(group), dtype=bool)
        if problem.weights.correlation is not None:
            first, second = problem.weights.correlation.nonzero()
            mixed[first[group[first] != group[second]]] = True
        if mixed.any():
            raise TrigpointError(
                "Correlated observations must share a group for variance components, and these do not: "
                f"{describe_observations(problem.rows, problem.ids, mixed)}. Give them one `group`."
            )
        weights = problem.weights.only(self.adjustment.weights.active)
        self.components = estimate_components(self._linear, weights, group, len(names))
        self._adjusted(self.components.weights)


def variance_groups(problem: Problem) -> tuple[list[str], np.ndarray]:
    """The groups' names and each row's: its `group`, or else its type and instrument; -1 for control."""
    rows = problem.rows
    names, number = list(KIND_NAMES), rows.kind.astype(np.intp)
    for instrument, own in instruments_in_use(rows, problem.network):
        if instrument:
            number[own] += len(names)
            names += [f"{kind} ({instrument})" for kind in KIND_NAMES]
    named = np.flatnonzero(rows.group.astype(bool))
    if len(named):
        index = {name: place for place, name in enumerate(dict.fromkeys([*names, *rows.group[named]]))}
        names, number[named] = list(index), list(map(index.get, rows.group[named]))
    present = np.bincount(number[rows.row > 0], minlength=len(names)) > 0
    group = np.where(rows.row > 0, (np.cumsum(present) - 1)[number], -1)
    return [name for name, kept in zip(names, present) if kept], group
