"""What the tests of an adjustment amount to, in words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from scipy import special

from ..errors import count_of, name_some
from ..notes import Note, Weight
from .bmethod import BMethod
from .chance import Tally, roughly
from .global_test import GlobalTest

_MEDIAN_W = 0.6745  # of |w| among sound observations
_ENOUGH_TESTS = 10  # for a median |w| or a variance factor that says something of all σ
WIDE_SPREAD = 1.5  # of w; at this spread 3 % of sound observations are flagged, where 0.1 % should be
_STANDS_OUT = 5.0  # times the spread of w, which wrong σ alone do not reach in a million observations
_SMALL_FACTOR = 0.5  # a variance factor below it means σ that are 40 % too large


class Level(str, Enum):
    """The outcome of a verdict. For scripts it is the plain word.

    >>> result.verdict.level == trigpoint.Level.REJECTED == "rejected"
    True
    """

    ACCEPTED = "accepted"
    DOUBTFUL = "doubtful"
    REJECTED = "rejected"
    UNCHECKED = "unchecked"

    def __str__(self) -> str:
        return self.value

    def __repr__(self) -> str:
        return repr(self.value)

    @classmethod
    def of(cls, passed: bool | None) -> Level:
        """The status of one test. A table's cell holds its `value`."""
        return cls.UNCHECKED if passed is None else cls.ACCEPTED if passed else cls.REJECTED


class Figures(Note):
    """A detail that only gives statistics. It is never one of the three lines."""


class Essential(Note):
    """A detail without which the outcome would mislead. It is always part of the second line."""


class Removal(Essential):
    """Names what snooping or robust fitting took out. Every verdict beside it repeats it."""


@dataclass(frozen=True)
class Verdict:
    """`details` are whole sentences, the most important first. Printed, a verdict is its `lines`."""

    level: Level
    headline: str
    details: tuple[str, ...] = ()
    precision: str = ""  # of the worst point; `Judged` fills it in

    @property
    def lines(self) -> tuple[str, ...]:
        """The outcome, the cause or the next step, and the worst point's precision, as far as each exists."""
        step = " ".join(Note.of(detail).for_people for detail in self.leading)
        outcome = f"{self.level.capitalize()}. {self.headline}"
        return tuple(str(line) for line in (outcome, step, self.precision) if line)

    @property
    def leading(self) -> tuple[str, ...]:
        """The second line: the first detail that is no figures, the first serious, and the essential."""
        others = [one for one in self.details if not isinstance(one, (Figures, Essential))]
        serious = [one for one in others if Note.of(one).weight == Weight.SERIOUS]
        chosen = [*others[:1], *serious[:1]]
        return tuple(
            dict.fromkeys(one for one in self.details if one in chosen or isinstance(one, Essential))
        )

    @property
    def further(self) -> tuple[str, ...]:
        """The details that the lines leave out."""
        said = " ".join(self.leading)
        return tuple(detail for detail in self.details if detail not in said)

    @property
    def text(self) -> str:
        """The headline and every detail."""
        return " ".join((self.headline, *self.details))

    def __str__(self) -> str:
        return "\n".join(self.lines)


@dataclass(frozen=True)
class Headlines:
    """The words for each outcome of `judge_tally`."""

    sound: str = "No blunder was found."
    poor_fit: str = "No observation stands out, but together they fit worse than their σ allow."
    faulty: str = "A blunder is likely."
    on_poor_fit: str = "Check that the σ are realistic, and look for a fault that many observations share."
    on_fault: str = "Check the first suspect, and adjust again: one blunder can flag its neighbours too."


def judge_tally(
    tally: Tally, test: GlobalTest | None, levels: BMethod, worst: str, words: Headlines, hiding: str = ""
) -> Verdict:
    """Of any adjustment, at the risk of `levels`. Its one detail is the next step.

    `test` is None without σ, `worst` names the first suspect, and `hiding` says what error could still hide.
    """
    chance = levels.chance
    suspect = f" The first suspect is {worst}." if worst and tally.flagged else ""
    if tally.flagged and not chance.explains_worst(tally.smallest_p, tally.tested):
        return Verdict(Level.REJECTED, words.faulty + suspect, (words.on_fault,))
    if not chance.explains_count(tally, test.dof if test else None):
        return Verdict(Level.REJECTED, words.faulty + suspect, (words.on_poor_fit,))
    if test is not None and not test.is_chance(chance):
        return Verdict(Level.REJECTED, words.poor_fit + suspect, (words.on_poor_fit,))
    headline = words.sound
    if tally.flagged:
        headline = f"No blunder was found: chance explains {count_of(tally.flagged, 'flag')}."
    return Verdict(Level.ACCEPTED, headline, (hiding or describe_hiding(levels, tally.tested),))


def hiding_factor(levels: BMethod, tested: int) -> float:
    """From an MDB to the error that the verdict on so many tests finds with the same power β₀."""
    return float(np.sqrt(levels.at_risk(tested).lambda0 / levels.lambda0))


def describe_hiding(levels: BMethod, tested: int, amount: str = "") -> str:
    """`amount` is the largest MDB times `hiding_factor`, in words. Without it, only the factor is stated."""
    factor = hiding_factor(levels, tested)
    amount = amount or ("its MDB" if factor < 1.05 else f"{factor:.1f} times its MDB")
    return f"At {levels.chance}, an observation could still hide an error of up to {amount}."


def judge(
    test: GlobalTest,
    w: np.ndarray,
    critical: float,
    levels: BMethod,
    worst: str = "",
    by_tau: bool = False,
    hiding: str = "",
) -> Verdict:
    """Weigh the global test and the w of the observations in use (NaN: uncontrolled). `worst` names one.

    `by_tau` says that the flags are Pope's, which do not depend on the given variance factor.
    """
    if test.passed is None:
        return without_redundancy("observations that check the others")
    size = np.abs(w[np.isfinite(w)])
    largest, spread = float(size.max(initial=0.0)), spread_of(size)
    tally = Tally(len(size), int(np.sum(size > critical)), levels.alpha0, _chance_of(largest, test, by_tau))
    if by_tau:
        stands_out = not levels.chance.explains_worst(tally.smallest_p, tally.tested)
    else:
        stands_out = largest >= _STANDS_OUT * spread
    words = Headlines()
    if _all_too_small(test, spread) and not stands_out:
        words = Headlines(
            faulty="The observations fit far worse than their σ allow.", on_fault=caveats(test, w)[0]
        )
    verdict = judge_tally(tally, test, levels, worst, words, hiding)
    figures = (describe_global_test(test, levels), *describe_tally(tally, len(w)))
    return replace(verdict, details=tuple(dict.fromkeys((*verdict.details, *figures, *caveats(test, w)))))


def without_redundancy(lacking: str) -> Verdict:
    advice = f"An error of any size would go unnoticed. Add {lacking}."
    return Verdict(Level.UNCHECKED, "Nothing is checked: there is no redundancy.", (advice,))


def one_of(names: Sequence[str] | np.ndarray, noun: str = "") -> str:
    """The first suspect, where these have the same test: 'point A', or 'one of A, B, which …'."""
    if len(names) == 1:
        return f"{noun} {names[0]}".strip()
    return f"one of {name_some(names, 6)}, which no test can tell apart"


def describe_tally(tally: Tally, count: int, noun: str = "observation") -> list[str]:
    """`count` includes those that have no test."""
    sentences = []
    if tally.flagged:
        sentences.append(
            f"{tally.flagged:,} of {count_of(tally.tested, f'tested {noun}')} "
            f"{'is' if tally.flagged == 1 else 'are'} flagged; "
            f"chance alone would flag {roughly(tally.expected)}."
        )
    if tally.tested < count:
        sentences.append(f"{count_of(count - tally.tested, noun)} cannot be checked (uncontrolled).")
    return [Figures(sentence, weight=Weight.REMARK) for sentence in sentences]


def describe_global_test(test: GlobalTest, levels: BMethod, subject: str = "The variance factor") -> str:
    """Against the limit that the verdict applies. Baarda's own test belongs with the statistics."""
    limit = max(test.f_critical, levels.chance.largest_factor(test.dof))
    return Figures(
        f"{subject} is {test.variance_factor:,.3f} with a redundancy of {test.dof:,}; up to {limit:.3f} is "
        f"accepted at {levels.chance}.",
        weight=Weight.REMARK,
    )


def caveats(test: GlobalTest, w: np.ndarray) -> list[Note]:
    """What would mislead if left unsaid."""
    notes: list[Note] = []
    spread = spread_of(np.abs(w[np.isfinite(w)]))
    if _all_too_small(test, spread):
        notes.append(
            Note(
                f"Even the typical |w| is {spread:.1f} times what the σ predict. Either all σ are too small "
                "by such a factor, so that w flags sound observations, or a gross error has spread through "
                "the adjustment.",
                "If no single w stands out, test with Pope's τ or estimate variance components.",
            )
        )
    elif test.dof >= _ENOUGH_TESTS and test.variance_factor < min(test.lower, _SMALL_FACTOR):
        notes.append(
            Note(
                f"The residuals are only {np.sqrt(test.variance_factor):.2f} times what the σ predict.",
                "If the σ are too large, the w-tests miss errors that Pope's τ would find.",
            )
        )
    return notes


def _chance_of(w: float, test: GlobalTest, by_tau: bool) -> float:
    """That a sound observation gives so large a |w|, or |τ|; τ²/b has a beta distribution."""
    if by_tau and w > 0:
        return float(special.betainc((test.dof - 1) / 2, 0.5, max(1 - w**2 / test.vtpv, 0.0)))
    return float(2 * special.ndtr(-w))


def spread_of(size: np.ndarray) -> float:
    """The standard deviation of w that the median gives, which a few blunders do not change."""
    return float(np.median(size)) / _MEDIAN_W if len(size) >= _ENOUGH_TESTS else 1.0


def _all_too_small(test: GlobalTest, spread: float) -> bool:
    return spread > WIDE_SPREAD and test.above_interval


def judge_many(
    rejected: np.ndarray,
    p_value: np.ndarray,
    expected: float,
    worst: str,
    levels: BMethod,
    only_sign: bool = True,
) -> Verdict:
    """The tests overlap, so their count says little. The smallest p-value decides, by Bonferroni's bound."""
    if not len(rejected):
        return Verdict(
            Level.UNCHECKED, "Nothing can be tested.", ("Add observations that check the others.",)
        )
    count = int(rejected.sum())
    hiding = (
        f"At {levels.chance}, a fault could still hide that is up to about "
        f"{hiding_factor(levels, len(rejected)):.1f} times the size that its own test finds."
    )
    if not count:
        return Verdict(Level.ACCEPTED, f"No test rejects, of {len(rejected):,}.", (hiding,))
    tally = Figures(
        f"{count:,} of {count_of(len(rejected), 'test')} {'rejects' if count == 1 else 'reject'}; chance "
        f"alone would give {roughly(expected)}.",
        weight=Weight.REMARK,
    )
    if levels.chance.explains_worst(p_value[rejected].min(), len(rejected), only_sign):
        headline = "No test rejects by more than chance would give."
        return Verdict(Level.ACCEPTED, headline, (hiding, tally, f"The worst is: {worst}."))
    step = "Check it first: one fault makes many tests reject."
    return Verdict(Level.REJECTED, f"A fault is likely. The first suspect is: {worst}.", (step, tally))
