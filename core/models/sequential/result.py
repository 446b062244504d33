"""Carries out a step on a model's solution, and tests it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...analysis.sequential import with_step_test
from ...errors import TrigpointError, count_of, name_some
from ...notes import Note, Weight
from ...progress import Progress
from ...quality.forms import Scaling, form_test
from ...quality.global_test import GlobalTest, global_test
from ...quality.summary import Summary
from ...quality.verdict import Figures, Level, one_of
from ...table import Table
from ..general.hypotheses import with_hypotheses
from ..result import ModelResult
from ..summary import verdict_of
from . import tables
from .solution import ModelSolution, Part, checksums
from .step import FEWEST_COPIES, Joined, direct_step
from .update import Step, Updated, add, natural_sigmas, take_out

_BENT = 0.1  # σ: so much curvature over the step's move shows in the results


@dataclass(frozen=True, eq=False, repr=False)
class UpdateResult(ModelResult):
    """`summary` and `parameters` are of all steps. `observations` has the step's, and the carried ones."""

    parameters: Table  # with the `change` that the step made
    results: Table
    tests: Table
    step_test: GlobalTest  # of what the step adds to vᵀPv and to the redundancy, or takes from them
    step_observations: int  # negative where they were taken out
    new_parameters: tuple[str, ...]
    solution: ModelSolution = field(repr=False)

    def __getitem__(self, name: str) -> float:
        """A parameter's value, in its unit."""
        chosen = self.solution.carried.take(self._places([name]))
        return float(chosen.value[0] / chosen.units.size[0])

    def covariance(self, names: Sequence[str] | None = None) -> np.ndarray:
        """Of these parameters, or of those listed, in their `sigma_unit` and scaled like their σ."""
        places = self._places(self.parameters["name"].tolist() if names is None else names)
        size = self.solution.carried.units.small_size[places] / self.summary.sigma_scale
        root = self.solution.root[places] / size[:, None]
        return root @ root.T

    def _places(self, names: Sequence[str]) -> np.ndarray:
        place = {name: at for at, name in enumerate(self.solution.carried.labels)}
        unknown = [name for name in names if name not in place]
        if unknown:
            raise TrigpointError(
                f"There is no parameter {name_some(unknown)}. Use one of {name_some(place)}."
            )
        return np.array([place[name] for name in names], dtype=np.intp)


@dataclass(frozen=True, eq=False)
class _Outcome:
    """A step that has been carried out, and is yet to be tested."""

    earlier: ModelSolution
    solution: ModelSolution
    step: Step
    updated: Updated
    joined: Joined | None  # None where carried observations were taken out
    warnings: list[str]


def added(joined: Joined, progress: Progress) -> UpdateResult:
    earlier, definition, step = joined.earlier, joined.definition, joined.step()
    warnings = [*definition.warnings, *_repeats(joined)]
    if not len(joined.cells) and not len(step.exact_names):
        raise TrigpointError("The solution already holds all that the step has. Give only what is new.")
    updated = add(step, earlier.settings.levels, _scatter(earlier), progress)
    priors = joined.new_priors()
    count = len(joined.cells) + int(
        np.sum(definition.observations.sigma[joined.new_l] > 0) + np.sum(priors.sigma > 0)
    )
    solution = replace(
        earlier,
        name=f"{earlier.name} + {definition.name}",
        carried=replace(joined.carried, value=updated.values),
        root=updated.root,
        linear=step.linear,
        observations=earlier.observations + count,
        dof=earlier.dof + updated.dof,
        vtpv=earlier.vtpv + updated.vtpv,
        checksums=np.concatenate([earlier.checksums, joined.checksums()]),
        contexts=np.concatenate([earlier.contexts, joined.contexts()]),
        applied=np.unique(np.concatenate([earlier.applied, joined.signatures, checksums(priors)])),
    )
    if len(updated.set_aside):
        warnings.append(
            Note(f"Set aside, as they follow from the other conditions: {name_some(updated.set_aside)}.")
        )
    return _result(_Outcome(earlier, solution, step, updated, joined, warnings))


def without_rows(joined: Joined, progress: Progress) -> UpdateResult:
    earlier, step = joined.earlier, joined.step()
    foreign = [
        *map(step.model.observations.describe, np.flatnonzero(~joined.repeated())),
        *joined.carried.labels[len(earlier.carried) :],
    ]
    if foreign:
        raise TrigpointError(
            f"The solution does not hold {name_some(foreign)}. Give the values as they went in, and leave "
            "out what was removed before."
        )
    changed = np.flatnonzero(~joined.unchanged())
    if len(changed):
        raise TrigpointError(
            f"{name_some(map(step.model.observations.describe, changed))} did not go in like this. Give the "
            "model, the σ and the other columns as they were, even where they were wrong."
        )
    updated = take_out(step, earlier.settings.levels, _scatter(earlier), progress)
    solution = replace(
        earlier,
        checksums=_less(earlier.checksums, joined.checksums()),
        contexts=_less(earlier.contexts, joined.contexts()),
    )
    outcome = _Outcome(earlier, solution, step, updated, joined, list(joined.definition.warnings))
    return _result(_reduced(outcome))


def _less(held: np.ndarray, gone: np.ndarray) -> np.ndarray:
    left = Counter(held.tolist()) - Counter(gone.tolist())
    return np.array(list(left.elements()), dtype=np.int64)


def without_carried(earlier: ModelSolution, places: np.ndarray, progress: Progress) -> UpdateResult:
    chosen = earlier.carried.take(places)
    for unsuited, why in (
        (chosen.part == Part.REMOVED, "was taken out before"),
        (chosen.part == Part.CORRELATED, "is correlated with others"),
        (chosen.sigma == 0, "is exact"),
    ):
        if unsuited.any():
            raise TrigpointError(f"{name_some(chosen.labels[unsuited])} {why}, and cannot be taken out.")
    step = direct_step(earlier, places)
    updated = take_out(step, earlier.settings.levels, _scatter(earlier), progress)
    part = earlier.carried.part.copy()
    part[places] = Part.REMOVED
    solution = replace(earlier, carried=replace(earlier.carried, part=part))
    return _result(_reduced(_Outcome(earlier, solution, step, updated, None, [])))


def _reduced(outcome: _Outcome) -> _Outcome:
    """What nothing determines any more is dropped, unless the solution still knows something of it."""
    earlier, solution, updated = outcome.earlier, outcome.solution, outcome.updated
    carried, lost = replace(solution.carried, value=updated.values), updated.lost
    named = name_some(carried.labels[lost])
    open_directions = earlier.root.shape[1] - updated.root.shape[1]
    if np.sum(lost & (carried.part != Part.REMOVED)) > open_directions or lost.all():
        raise TrigpointError(f"Without these observations, nothing determines {named}. Take out fewer.")
    if lost.any():
        outcome.warnings.append(Note(f"Left out, as nothing determines them any more: {named}."))
    vtpv = earlier.vtpv - updated.vtpv
    if vtpv < -1e-3 * earlier.vtpv - 1e-6 * _scatter(earlier) ** 2:
        raise TrigpointError(
            "These observations fit worse than the whole solution, so they did not go in like this. Check "
            "their model, their σ and their other columns."
        )
    solution = replace(
        solution,
        carried=carried.take(~lost),
        root=updated.root[~lost],
        observations=earlier.observations - len(outcome.step.model.observations),
        dof=earlier.dof - updated.dof,
        vtpv=max(vtpv, 0.0),
    )
    return replace(outcome, solution=solution)


def _result(outcome: _Outcome) -> UpdateResult:
    earlier, solution, step, updated = outcome.earlier, outcome.solution, outcome.step, outcome.updated
    joined, warnings = outcome.joined, outcome.warnings
    carried, count = solution.carried, solution.observations - earlier.observations
    summary = _summary(solution, updated.iterations)
    observations = tables.observations_table(
        solution, summary, step, updated, joined, _summary(earlier, 0), count < 0
    )
    summary = summary.counting(observations)
    is_old = np.arange(len(updated.values)) < len(earlier.carried)
    change = np.where(is_old, updated.values - step.model.parameters.start, np.nan)[~updated.lost]
    results, tests = tables.asked(joined, updated, summary, warnings)
    test = _step_test(updated, solution if count < 0 else earlier, summary)
    used = observations.take(np.isin(observations["status"], ["ok", "flagged", "uncontrolled"]))

    def describe(index: int) -> str:
        size = np.abs(used["w"])
        alike = used.take(np.abs(size - size[index]) <= 1e-6 * size[index])
        return one_of([f"{name} of {of}" if of else name for name, of in zip(alike["name"], alike["id"])])

    verdict = verdict_of(summary, used, describe)
    if not used.size and verdict.level == Level.ACCEPTED:
        untested = (
            "The earlier rows are not tested again, so a blunder among them shows only in the global test."
        )
        verdict = replace(verdict, details=(untested, *verdict.details[1:]))
    if count >= 0:
        verdict = with_step_test(verdict, test, summary.levels, summary.stated)
    elif test.passed is not None:
        fits = "agreed" if test.passed else "did not agree"
        figures = f"{test.variance_factor:,.3f} against a critical {test.f_critical:.3f}"
        text = f"What was taken out {fits} with the rest: {figures}."
        verdict = replace(verdict, details=(*verdict.details, Figures(text)))
    if not solution.linear:
        warnings.append(_nonlinear(step, updated, earlier, summary))
    is_new = ~is_old[~updated.lost] & ~carried.is_observation
    return UpdateResult(
        solution.name,
        summary,
        with_hypotheses(verdict, tests),
        tuple(warnings),
        observations,
        tables.parameters_table(solution, summary, change),
        results,
        tests,
        test,
        count,
        tuple(carried.name[is_new]),
        solution,
    )


def _summary(solution: ModelSolution, iterations: int) -> Summary:
    unknowns = int(np.sum(~solution.carried.is_observation))
    counts = solution.observations, solution.dof, solution.vtpv, solution.stated
    return Summary.of(solution.settings, *counts, unknowns=unknowns, iterations=iterations)


def _scatter(solution: ModelSolution) -> float:
    return (
        1.0
        if solution.stated or not solution.dof * solution.vtpv
        else math.sqrt(solution.vtpv / solution.dof)
    )


def _step_test(updated: Updated, rest: ModelSolution, summary: Summary) -> GlobalTest:
    """Baarda 1968, section 7. Without σ it is an F-test against the scatter of the `rest`."""
    levels, dof = summary.levels, updated.dof if summary.stated or rest.dof * rest.vtpv > 0 else 0
    test = global_test(updated.vtpv, dof, levels, summary.confidence)
    if summary.stated or test.passed is None:
        return test
    by_rest = form_test(updated.vtpv, dof, test.alpha, Scaling(rest.vtpv / rest.dof, rest.dof))
    return replace(
        test,
        variance_factor=by_rest.statistic,
        f_critical=by_rest.critical,
        passed=by_rest.passed,
        p_value=by_rest.p_value,
        lower=math.nan,
        upper=math.nan,
    )


def _repeats(joined: Joined) -> list[Note]:
    """Observations given again would count twice, and make the solution look better than it is."""
    repeated = joined.repeated()
    if not repeated.any():
        return []
    named = name_some(map(joined.definition.observations.describe, joined.cells[repeated]))
    if repeated.sum() >= max(FEWEST_COPIES, min(len(repeated), len(joined.earlier.checksums))):
        raise TrigpointError(
            f"The solution already holds these observations, which would count twice: {named}. Give only the "
            "new ones."
        )
    count = count_of(int(repeated.sum()), "new observation")
    text = f"{count} with exactly the value of an earlier one: {named}."
    return [Note(text, "Leave out any that is a copy and not a new measurement.")]


def _nonlinear(step: Step, updated: Updated, earlier: ModelSolution, summary: Summary) -> Note:
    """The step's own equations show how far the earlier ones, which are gone, may have bent over the move."""
    given, start = step.model.observations, step.model.parameters.start
    end, adjusted = updated.values, given.values + updated.residuals
    start = np.where(np.arange(len(start)) < len(earlier.carried), start, end)
    with np.errstate(all="ignore"):
        before, by_y = step.exact(start)
        bends = [(step.exact(end)[0] - before - by_y @ (end - start), natural_sigmas(step, by_y))]
        if len(given):
            before, by_y, by_l = step.model.equations(start, adjusted)
            sigma = given.sigma if by_l is None else np.sqrt(by_l.multiply(by_l) @ given.sigma**2)
            bends.append((step.model.equations(end, adjusted)[0] - before - by_y @ (end - start), sigma))
    limit = _BENT * (1.0 if summary.stated else _scatter(earlier))
    if any((np.abs(bend) > limit * sigma)[sigma > 0].any() for bend, sigma in bends):
        return Note(
            "The step moves the solution so far that the model is no longer linear over the move. The result "
            "differs from that of all observations at once.",
            "Adjust them at once.",
            weight=Weight.SERIOUS,
        )
    text = "The model is not linear, so the update equals the simultaneous solution only to first order."
    return Note(text, weight=Weight.REMARK)
