"""Compares a book with the instrument's own results, and says how that went.

The comparison also tells whether the distances hold the prism constant and the ppm that the file names. They
are tried as the reader has them and the other way round. The other way is taken only if it makes most
distances agree and at least halves their misfit. It takes the book as recorded, before any edit.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ....errors import name_some
from ....notes import Note, Weight
from ....tables.records import note_on
from ....units import MM
from ..book import CORRECTION, Correction, FieldBook
from ..corrections import tallies
from .causes import MOST, Cause, Causes
from .levels import level_misses
from .sights import ANGLE_ROUNDING, ORIENTED, Sights, opposite
from .vectors import ROUNDING, vector_misses

CLEARLY_BETTER = 0.5  # of the misfit
MOST_CAUSES = 8  # notes for one book; more have no pattern
NAMED = 6
LAST_DIGIT = 0.2 * MM  # that a note shows, also in feet; "within 0.0 mm" would claim too much
LEVEL_DIGIT = 0.01 * MM
WORDS = {"prism": "prism constant", "ppm": "ppm"}


class Proof(Note):
    """Says how many of a book's results were computed again, and agree."""


class Disagreement(Note):
    """Names points that the instrument has elsewhere than its readings put them. A job need not repeat it."""


def prove(book: FieldBook, crs: str | None = None) -> None:
    """Adds its notes to the book, and settles the book's corrections."""
    with np.errstate(all="ignore"):  # NaN stands for what was not measured
        if any(one.computed for setup in book.setups for one in setup.sightings):
            _prove_sights(Sights(book, crs))
    _name_unsettled(book)
    _prove_levels(book)
    _prove_vectors(book)


def _prove_sights(sights: Sights) -> None:
    book = sights.book
    sights.take_scales(sights.stretch())
    if learnt := _settle_corrections(sights):
        sights.take_corrections()
    stretch = sights.stretch()
    sights.take_scales(stretch)
    limits = sights.limits()
    flat, curved = (sights.misses(stretch, curved) for curved in (False, True))
    is_curved = _misfit(curved.up, limits.up) < _misfit(flat.up, limits.up)
    misses = curved if is_curved else flat
    misses = misses._replace(along=np.where(abs(flat.along) < abs(curved.along), flat.along, curved.along))
    across, turned = sights.across()
    checked = np.isfinite(misses.along) | np.isfinite(misses.up) | np.isfinite(across)
    if not checked.any():
        return

    # A wrong distance spoils the height as well, and a wrong station all three: the first fault is named.
    long = np.abs(misses.along) > limits.along
    aside = ~long & (np.abs(across) > sights.margin + 2 * ANGLE_ROUNDING * sights.own_reach)
    swung = ~(long | aside) & (np.abs(turned) > ORIENTED + sights.margin / sights.own_reach)
    high = ~(long | aside | swung) & (np.abs(misses.up) > limits.up)
    agree = checked & ~(long | aside | swung | high)

    has_places = np.isfinite(sights.offset).any()
    own = "coordinates" if has_places else "reduced distances and heights"
    text = f"{agree.sum():,} of {checked.sum():,} sightings agree with the instrument's own {own}"
    gaps = np.nan_to_num(np.abs([misses.along, misses.up, across])).max(axis=0, initial=LAST_DIGIT)
    alone, shared = agree & ~sights.shared, agree & sights.shared
    if agree.any():
        text += f", within {book.display.small_length(gaps[alone if alone.any() else shared].max())}"
    if alone.any() and shared.any():
        text += f" ({book.display.small_length(gaps[shared].max())} where those are means or given points)"
    sentences = [text + _applied(sights) + ".", *learnt]
    if (scales := sights.scale[agree & (sights.scale != 1)]).size:
        span = " to ".join(dict.fromkeys(f"{end:.6f}" for end in (scales.min(), scales.max())))
        sentences.append(f"Its figures hold a scale factor of {span}, which the readings do not.")
    bulge = np.nan_to_num(flat.up - curved.up)[agree].max(initial=0.0)
    if not is_curved and bulge > sights.rounding:
        sentences.append(
            f"Its heights leave out the Earth's curvature, up to {book.display.small_length(bulge)}."
        )
    _tell(book, Proof, [], " ".join(sentences), weight=Weight.REMARK)

    causes = Causes(sights, misses, turned)
    faults = (
        ("distance", long, misses.along, causes.in_distance),
        ("direction", aside, across, lambda rows: None),
        ("direction", swung, turned * sights.own_reach, causes.in_direction),
        ("height", high, misses.up, causes.in_height),
    )
    for what, wrong, sizes, find in faults:
        for cause, rows in _gathered(causes.of(np.flatnonzero(wrong), find)):
            gaps = [(sights.sightings[row].target, sights.lines[row], sizes[row]) for row in rows]
            _disagree(book, what, gaps, cause)


def _misfit(misses: np.ndarray, limits: np.ndarray) -> float:
    """A sighting that disagrees counts 1, however far off it is."""
    return float(np.nansum(np.minimum(np.abs(misses) / limits, 1) ** 2))


def _settle_corrections(sights: Sights) -> list[str]:
    """Change the book's corrections where the results show otherwise, and give the sentences that say so."""
    limits = sights.limits().along - sights.margin + sights.rounding  # a mean shows a prism constant too
    ways = [(False, False), (True, False), (False, True), (True, True)]
    along = {way: sights.misses(sights.stretch(*way), curved=False).along for way in ways}
    count = np.isfinite(along[ways[0]]).sum()
    agreeing = {way: (np.abs(along[way]) <= limits).sum() for way in ways}
    misfits = {way: _misfit(along[way], limits) for way in ways}
    best = ways[0]
    for way in ways[1:]:
        if agreeing[way] > agreeing[best] and misfits[way] < CLEARLY_BETTER * misfits[best]:
            best = way
    if not count or agreeing[best] < MOST * count:
        return []
    sentences = []
    sightings = [one for setup in sights.book.setups for one in setup.sightings]
    for name, is_turned, other in zip(WORDS, best, ((not best[0], best[1]), (best[0], not best[1]))):
        corrections = [getattr(one, name) for one in sightings]
        if is_turned:
            settled = list(map(opposite, corrections))
        elif agreeing[other] < agreeing[best] and any(map(_is_open, corrections)):
            settled = [Correction(held=one.stated) if _is_open(one) else one for one in corrections]
        else:
            continue
        for one, correction in zip(sightings, settled):
            setattr(one, name, correction)
        if any(abs(one.right) > 0 for one in settled):
            sentences.append(f"They show that the recorded distances lack the {WORDS[name]}.")
        else:
            sentences.append(
                f"They show that the distances hold the {WORDS[name]} already: it is not applied."
            )
    return sentences


def _is_open(correction: Correction) -> bool:
    return abs(correction.stated) > 0 and math.isnan(correction.held) and math.isnan(correction.right)


def _applied(sights: Sights) -> str:
    names = [words for name, words in WORDS.items() if np.not_equal(*sights.correction(name, False)).any()]
    return f"; {' and '.join(names)} applied" if names else ""


def _name_unsettled(book: FieldBook) -> None:
    """A value that the file names, and of which nothing tells whether the distances hold it."""
    if not any(_is_open(one) for tally in tallies(book) for one in tally):
        return
    lines: dict[tuple[str, str], dict[int, None]] = {}
    for one in (one for setup in book.setups for one in setup.sightings if one.slope > 0 or one.distance > 0):
        if _is_open(one.prism):
            key = (f"prism constant of {one.prism.stated / MM:g} mm", "give the prism constant")
            lines.setdefault(key, {})[one.prism.line or one.line] = None
        if _is_open(one.ppm):
            key = (f"atmospheric correction of {one.ppm.stated:.1f} ppm", "give the ppm or the weather")
            lines.setdefault(key, {})[one.ppm.line or one.line] = None
    for (what, remedy), stated_on in lines.items():
        for line in stated_on:
            book.skip(what, line, CORRECTION[0], f"If they lack it, {remedy}.")


def _prove_levels(book: FieldBook) -> None:
    if not book.computed_heights:
        return
    misses, limit = level_misses(book)
    agreeing = [abs(miss) for _, miss in misses if abs(miss) <= limit]
    if misses:
        within = f", within {max(*agreeing, LEVEL_DIGIT) / MM:.2f} mm" if agreeing else ""
        text = f"{len(agreeing):,} of {len(misses):,} heights of the level agree with its readings{within}."
        _tell(book, Proof, [], text, weight=Weight.REMARK)
    if gaps := [(own.point, own.line, miss) for own, miss in misses if abs(miss) > limit]:
        words = "a record that was changed or removed afterwards, or a line that the level has adjusted"
        _disagree(book, "height", gaps, Cause(words, "Check which is right."))


def _prove_vectors(book: FieldBook) -> None:
    misses = [(one, math.hypot(*miss[:2]), float(miss[2])) for one, miss in vector_misses(book.gnss)]
    aside = [(one.target, one.line, plan) for one, plan, _ in misses if plan > ROUNDING]
    high = [(one.target, one.line, up) for one, plan, up in misses if plan <= ROUNDING < abs(up)]
    if misses:
        count = f"{len(misses) - len(aside) - len(high):,} of {len(misses):,}"
        applied = "; antenna heights applied" if any(one.hi or one.ht for one, _, _ in misses) else ""
        text = f"{count} GNSS vectors agree with the collector's own positions{applied}."
        _tell(book, Proof, [], text, weight=Weight.REMARK)
    if aside:
        cause = Cause("another position of the base, an offset or a tilted pole", "Check which is right.")
        _disagree(book, "plan", aside, cause)
    if high:
        _disagree(book, "height", high, Cause("the height of an antenna", "Check those of base and rover."))


def _gathered(found: Iterable[tuple[Cause, np.ndarray]]) -> Iterator[tuple[Cause, np.ndarray]]:
    """The rows of each cause, the commonest first. The rarest share one note."""
    groups: dict[Cause, list[np.ndarray]] = {}
    for cause, rows in found:
        groups.setdefault(cause, []).append(rows)
    ranked = sorted(
        ((cause, np.concatenate(rows)) for cause, rows in groups.items()), key=lambda one: -len(one[1])
    )
    yield from ranked[:MOST_CAUSES]
    if rest := ranked[MOST_CAUSES:]:
        yield (
            Cause("another in each set-up", "Check which is right."),
            np.concatenate([one[1] for one in rest]),
        )


def _disagree(book: FieldBook, what: str, gaps: list[tuple[str, int, float]], cause: Cause) -> None:
    """`gaps` are a point, a line, and the miss in metres."""
    largest: dict[str, float] = {}
    for point, _, gap in sorted(gaps, key=lambda one: -abs(one[2])):
        largest.setdefault(point, gap)
    listed = (f"{point} ({book.display.signed(gap, angular=False)})" for point, gap in largest.items())
    text = (
        f"the instrument's own result differs from the readings in {what} for {name_some(listed, NAMED)}. "
        f"The likely cause is {cause.words}. The readings were followed."
    )
    _tell(book, Disagreement, [int(line) for _, line, _ in gaps], text, cause.remedy, points=largest)


def _tell(
    book: FieldBook,
    kind: type[Note],
    lines: list[int],
    text: str,
    remedy: str = "",
    weight: Weight = Weight.CAUTION,
    points: Iterable[str] = (),
) -> None:
    note = note_on(book.name, lines, text, remedy, weight, points)
    book.warnings.append(kind(note.text, remedy, weight=weight, **vars(note.subject)))
