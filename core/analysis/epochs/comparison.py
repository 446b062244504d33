"""`trigpoint.compare_epochs`: which points moved between two measurements of a network, and by how much."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...display import Display
from ...errors import TrigpointError, count_of, name_some
from ...network.model import Network
from ...network.results.mapping import MapView
from ...network.results.result import Result
from ...notes import Note
from ...option_kinds import takes_options
from ...options import Options
from ...progress import SILENT, Progress
from ...quality.bmethod import BMethod
from ...quality.chance import roughly
from ...quality.forms import FormTest, FormTests, Scaling, form_test
from ...quality.global_test import GlobalTest, VarianceRatio, global_test, variance_ratio
from ...quality.judged import Judged
from ...quality.verdict import Essential, Figures, Level, Verdict, hiding_factor
from ...table import Table
from ...units import MM
from ..precision import distinct_ids, require_number
from .control import from_control, marked_control
from .doubts import base_doubts, epoch_notes, group_doubts, held_control, movement_notes, precision_doubts
from .epoch_pair import Epoch, adjusted_alike
from .joint import Joint
from .stable import find_stable
from .tables import moved_groups, outline_of, point_table

_GROUPS_NAMED = 3  # in the verdict


@dataclass(frozen=True, eq=False)
class EpochComparison(Judged):
    """The manual's page on comparing epochs lists the columns of `points`."""

    first: Result
    second: Result
    variance_test: VarianceRatio
    pooled: GlobalTest  # of both epochs together
    scale: str  # the variance factor that did scale the tests and σ: "apriori" or "aposteriori"
    congruence: FormTest  # of all reference points
    base_test: FormTest  # of the stable ones among them
    base: tuple[str, ...]  # held control and the stable reference points, which are the common datum
    moved: tuple[str, ...]  # most significant first
    expected_moved: float  # by chance alone
    points: Table  # a row per compared point; displacements are the second epoch less the first
    verdict: Verdict
    warnings: tuple[str, ...]
    map: MapView = field(repr=False)  # of the rows of `points`, in the first epoch
    groups: Table  # a row per connected group of points that share one shift
    congruent_base: bool  # whether the search found one. If not, no point is called stable

    def __repr__(self) -> str:
        return f"<EpochComparison of {self.points.size:,} points: {self.verdict.headline}>"

    @property
    def passed(self) -> bool:
        """The reference points are congruent, and no point moved."""
        return self.congruence.passed is not False and not self.moved

    def outlines(self) -> list[np.ndarray]:
        """For each of `groups`, a convex ring around its points on the `map`; empty without places."""
        numbers = self.groups["group"].tolist()
        return [outline_of(self.map, self.points["group"] == str(number)) for number in numbers]


@takes_options(Options)
def compare_epochs(
    first: Network | Result,
    second: Network | Result,
    options: Options | None = None,
    *,
    reference: Iterable[str] | None = None,
    hold_control: bool = False,
    alpha: float = 0.05,
    progress: Progress = SILENT,
    **keywords: Any,
) -> EpochComparison:
    """Compare two epochs of a network, matching points by id. Keywords are the options of `adjust`.

    reference: the points that may serve as stable; by default the control of either epoch. Without
        control, or where the data overrule it, all common points may.
    hold_control: take the control points as stable. Otherwise both epochs are adjusted as free networks.
    alpha: the size of the F-test and of the congruence test. Single points are tested by the B-method.

    `first` and `second` are networks or their results. Returns the table `points`, with each displacement in
    mm and its test, the ids of the stable `base` and of those that `moved`, the table `groups` of neighbours
    that share one shift, and a `verdict`.

    >>> epochs = [trigpoint.read("dam-points.csv", f"dam-epoch-{n}.csv", angle_unit="gon") for n in (1, 2)]
    >>> moved = trigpoint.compare_epochs(*epochs).moved
    """
    require_number("alpha", alpha, "a probability between 0 and 1", 0, 1)
    if keywords.get("control") not in (None, "free"):
        raise TrigpointError(
            Note(
                "Epochs are compared without the option control.",
                "Leave it out. To keep the control points, take them as stable instead.",
                script_remedy="In a script: hold_control=True.",
            )
        )
    notes: list[str] = []
    epochs = Epoch.of(first, options, keywords), Epoch.of(second, options, keywords)
    results = adjusted_alike(epochs, hold_control, notes, progress.part(0.0, 0.3))
    one, other = (result.summary for result in results)
    chosen, levels = epochs[0].options, results[0].levels
    pooled = global_test(one.vtpv + other.vtpv, one.dof + other.dof, levels, chosen.confidence)
    estimated = chosen.scale == "aposteriori" and pooled.variance_factor > 0
    scaling = Scaling(pooled.variance_factor, pooled.dof) if estimated else Scaling()
    joint = Joint(results, levels, scaling, Progress(cancelled=progress.cancelled))
    progress.at(0.4)
    # Where the σ are too small, no base would ever be congruent.
    trusted = estimated or not pooled.above_interval
    control = held_control(results)
    candidates = _candidates(joint, results[0], reference, notes)
    # Held control is the base by itself. Points that joined it could move as a block, and pass as stable.
    on_control = reference is None and bool(control) and not joint.rank
    whole = joint.fit(candidates) if on_control else None
    if on_control:
        candidates = np.zeros_like(candidates)
    ids, searching = results[0].points["id"][joint.points[0]], progress.part(0.4, 0.9)
    marked = marked_control(*(epoch.network for epoch in epochs))
    is_control = np.array([name in marked for name in ids.tolist()])
    control_first = reference is None and not control and bool(is_control.any())
    said: list[Note] = []
    if control_first:
        tested, found, said = from_control(joint, ids, is_control, alpha, trusted, searching)
    else:
        tested = found = find_stable(joint, candidates, alpha, trusted, searching)
    groups = moved_groups(joint, found.best, found.groups, ids, alpha, chosen.confidence)
    points = point_table(joint, found, groups, results[0], chosen.confidence)
    congruence, base_test = (
        form_test(fit.form, fit.dof, alpha, scaling) for fit in (whole or tested.whole, found.best)
    )
    ranked = points.take(np.argsort(-points["statistic"] / points["critical"], kind="stable"))
    moved = tuple(ranked["id"][ranked["status"] == "moved"].tolist())
    expected = float(np.nansum(found.best.tests.alpha))
    ratio = variance_ratio(one.vtpv, one.dof, other.vtpv, other.dof, alpha)
    doubts = [
        *said,
        *base_doubts(found, points, base_test, control_first and not moved),
        *group_doubts(groups, points),
        *precision_doubts(ratio, pooled, estimated, levels.chance),
    ]
    notes += _control_notes(control, hold_control, joint.rank, marked, moved)
    notes += [*movement_notes(groups, points, results[1]), *epoch_notes(results, points), *doubts]
    lines = tuple(_group_lines(groups.table, results[0].display))
    verdict = _verdict(found.best.tests, moved, lines, congruence, levels, trusted)
    view, rows = results[0].map, joint.points[0]
    progress.at(1.0)
    return EpochComparison(
        *results,
        variance_test=ratio,
        pooled=pooled,
        scale="aposteriori" if estimated else "apriori",
        congruence=congruence,
        base_test=base_test,
        base=tuple(dict.fromkeys([*control, *points["id"][found.best.stable].tolist()])),
        moved=moved,
        expected_moved=expected,
        points=points,
        verdict=replace(verdict, details=(*doubts, *verdict.details)),
        warnings=tuple(notes),
        map=MapView(view.crs, view.xy[rows], view.axes[rows]),
        groups=groups.table,
        congruent_base=found.congruent,
    )


def _candidates(joint: Joint, first: Result, reference: Iterable[str] | None, notes: list[str]) -> np.ndarray:
    ids = first.network.points.id[joint.points[0]]
    if joint.axes.sum() <= joint.rank:
        raise TrigpointError(
            f"The epochs have too few adjusted points in common to show a movement "
            f"({name_some(ids) or 'none'}). "
            "Points are matched by id: check that both epochs spell them alike."
        )
    if reference is None:
        return np.ones(len(ids), dtype=bool)
    named = set(distinct_ids(reference, "reference"))
    unknown = named - {id_ for problem in joint.problems for id_ in problem.ids.tolist()}
    if unknown:
        raise TrigpointError(
            f"Neither epoch has the reference point {name_some(sorted(unknown))}. Check the spelling."
        )
    candidates = np.array([id_ in named for id_ in ids.tolist()])
    unused = named - set(ids.tolist())
    if unused:
        named_too = name_some(sorted(unused))
        text = f"The reference points {named_too} are not adjusted in both epochs, and are not tested."
        notes.append(Note(text, points=sorted(unused)))
    if joint.rank_on(candidates) < joint.rank:
        raise TrigpointError(
            f"The reference points ({name_some(ids[candidates]) or 'none in both epochs'}) cannot hold the "
            f"{count_of(joint.rank, 'datum parameter')} between the epochs. Name more of them, well apart."
        )
    return candidates


def _control_notes(
    held: tuple[str, ...], asked: bool, open_datum: int, control: set[str], moved: tuple[str, ...]
) -> Iterator[Note]:
    """`open_datum` counts the datum parameters that the held control leaves to other points."""
    if held:
        yield Note(f"The control points {name_some(held)} are held, and not tested.", points=held)
    if asked and (open_datum or not held):
        yield Note(
            f"{'The control does not fix the whole datum' if held else 'There is no control point to hold'}, "
            "so the points that kept their shape are taken as stable.",
            "Give enough points the role fixed, or name the reference points.",
        )
    lost = [name for name in moved if name in control]
    if not held and 2 * len(lost) > len(control):
        yield Note(
            f"Most control points are among those that moved ({name_some(lost, 6)}). If they are stable, it "
            "is the other points that moved, the opposite way.",
            "If you trust them more than their test, take the control points as stable.",
            script_remedy="In a script: hold_control=True.",
            points=lost,
        )


def _group_lines(groups: Table, display: Display) -> Iterator[Note]:
    for row in map(groups.row, range(min(groups.size, _GROUPS_NAMED))):
        ways = [
            f"{display.small_length(abs(row[name]) * MM)} {forward if row[name] >= 0 else back}"
            for name, forward, back in (
                ("dx", "east", "west"),
                ("dy", "north", "south"),
                ("dz", "up", "down"),
            )
            if np.isfinite(row[name])
        ]
        yield Essential(f"Group {row['group']}, of {row['count']:,} points, moved {', '.join(ways)}.")


def _verdict(
    tests: FormTests,
    moved: tuple[str, ...],
    groups: tuple[Note, ...],
    congruence: FormTest,
    levels: BMethod,
    trusted: bool,
) -> Verdict:
    """`trusted` says that the σ fit the residuals of the epochs."""
    details: list[str] = []
    tally = tests.tally
    if congruence.passed is not None:
        details.append(
            Figures(
                f"The congruence test {'passes' if congruence.passed else 'fails'}: "
                f"{congruence.statistic:,.3f} against a critical {congruence.critical:.3f} "
                f"({count_of(congruence.dof, 'dimension')}, α = {congruence.alpha:g})."
            )
        )
    congruent = congruence.passed is not False or levels.chance.explains_fit(congruence.p_value)
    hiding = (
        f"At {levels.chance}, a point could still hide a movement of up to about "
        f"{hiding_factor(levels, tally.tested):.1f} times its detectable one, "
        "and more together with its neighbours."
    )
    if moved:
        details.append(Figures(f"Chance alone would flag {roughly(tally.expected)}."))
        named = name_some(moved, 6)
        if congruent and not groups and levels.chance.explains(tally):
            headline = f"{count_of(len(moved), 'point')} flagged, no more than chance would give: {named}."
            return Verdict(Level.ACCEPTED, headline, (Essential(hiding), *details))
        headline = f"{len(moved):,} of {count_of(len(tests.statistic), 'point')} moved: {named}."
        step = "Compare the displacements with what the job allows."
        return Verdict(Level.REJECTED, headline, (*groups, step, *details))
    if congruent:
        return Verdict(Level.ACCEPTED, "No point is found to have moved.", (Essential(hiding), *details))
    # A block that moved as one fails this test, while its points hold each other.
    level = Level.REJECTED if trusted and congruence.p_value < levels.alpha0 else Level.DOUBTFUL
    headline = "No single point stands out, but together they did not stay in place."
    return Verdict(level, headline, ("Look for neighbours that moved alike.", *details))
