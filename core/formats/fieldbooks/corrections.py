"""Prism constants and atmospheric corrections of a field book's distances.

An instrument records (raw + prism)·(1 + ppm·10⁻⁶) with the values that were set on it. A sighting keeps these
as `held`, and the values that should have been set as `right`. The held ones are taken off before the right
ones go on, so nothing is applied twice. A format whose distances are raw has `Correction(0, value)`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from ...errors import TrigpointError, count_of
from ...notes import Note, Weight
from ...options import ReadOptions
from ...units import MM
from .book import Correction, FieldBook, Sighting

PPM = 1e-6
SEA_LEVEL_PRESSURE = 1013.25  # hPa
HUMIDITY = 60  # %, as instruments assume; the real one changes the result by 2 ppm at most


class CorrectionNote(Note):
    """Says which prism constant and ppm a book's distances hold. A report gives it with the instruments."""


def atmospheric_ppm(temperature: float, pressure: float, reference_temperature: float = 12.0) -> float:
    """From °C and hPa, for an instrument that needs no correction at 1013.25 hPa and that temperature."""
    return _refractivity(reference_temperature, SEA_LEVEL_PRESSURE) - _refractivity(temperature, pressure)


def _refractivity(temperature: float, pressure: float) -> float:
    """(n − 1)·10⁶ for red light of 658 nm. Leica TS30/TM30 User Manual, "Scale Correction"."""
    vapour = HUMIDITY * 10 ** (7.5 * temperature / (237.3 + temperature) + 0.7857)
    return (0.29535 * pressure - 4.126e-4 * vapour) / (1 + temperature / 273.15)


def stated_corrections(options: ReadOptions) -> tuple[float | None, float | None]:
    """The prism constant in metres and the ppm that the user gives for all field books."""
    prism = None if options.prism_mm is None else options.prism_mm * MM
    if options.temperature is None and options.pressure is None:
        return prism, options.ppm
    if options.temperature is None or options.pressure is None or options.ppm is not None:
        raise TrigpointError(
            "The atmosphere is not clear. Give both temperature and pressure, or else the ppm."
        )
    return prism, atmospheric_ppm(options.temperature, options.pressure, options.reference_temperature)


def with_corrections(sighting: Sighting, prism: float | None = None, ppm: float | None = None) -> Sighting:
    """The sighting with the prism constant (m) and the ppm that should have been set. Its readings stay."""
    if prism is not None:
        sighting = replace(sighting, prism=sighting.prism._replace(right=prism))
    if ppm is not None:
        sighting = replace(sighting, ppm=sighting.ppm._replace(right=ppm))
    return sighting


def state_corrections(book: FieldBook, options: ReadOptions) -> None:
    """Enter what the user gives for all field books. A job's edits come later, and so prevail."""
    prism, ppm = stated_corrections(options)
    if prism is None and ppm is None:
        return
    if prism is not None:
        warn_of_merged_prisms(book, tallies(book)[0])
    for setup in book.setups:
        setup.sightings = [with_corrections(one, prism, ppm) for one in setup.sightings]


def warn_of_merged_prisms(book: FieldBook, prisms: Collection[Correction], lines: Sequence[int] = ()) -> None:
    """Call before one constant replaces these. Beside a corrected one, one that is not stated counts as 0."""
    some_corrected = not all(math.isnan(one.right) for one in prisms)
    constants = {held_and_right(one)[1] for one in prisms if some_corrected or not math.isnan(one.held)}
    if len(constants) > 1:
        text = f"prism constants of {_span(list(constants), MM)} mm were all replaced by one."
        book.warn(lines, text, "If the targets differed, correct each of them afterwards.")


def corrected(one: Sighting) -> Sighting:
    """The sighting as the instrument would have recorded it with the right values."""
    if math.isnan(one.prism.right) and math.isnan(one.ppm.right):
        return one
    (held_prism, prism), (held_ppm, ppm) = held_and_right(one.prism), held_and_right(one.ppm)
    recorded = _along_the_sight(one)
    if math.isnan(recorded):
        return one
    ratio = (recorded / (1 + held_ppm * PPM) - held_prism + prism) * (1 + ppm * PPM) / recorded
    return replace(
        one,
        slope=one.slope * ratio,
        distance=one.distance * ratio,
        rise=one.rise * ratio,
        prism=_in_force(one.prism),
        ppm=_in_force(one.ppm),
    )


def apply_corrections(book: FieldBook) -> None:
    """Correct the book's distances, and say so if there was anything to apply."""
    if all(math.isnan(one.right) for tally in tallies(book) for one in tally):
        return
    book.warnings += correction_notes([book])
    for setup in book.setups:
        setup.sightings = list(map(corrected, setup.sightings))
        if lines := [one.line for one in setup.sightings if one.slope <= 0 or one.distance <= 0]:
            text = f"{book.name}, line {lines[0]}: the prism constant is longer than the distance."
            raise TrigpointError(Note(text, "Check both.", file=book.name, lines=lines))


def correction_notes(books: Sequence[FieldBook]) -> list[Note]:
    """For each book with distances, what they held and what is applied. Give the books as recorded."""
    notes: list[Note] = []
    for book in books:
        prisms, ppms = tallies(book)
        if not prisms:
            continue
        text = (
            f"{book.name}: prism constant: {_statement(prisms, MM, 'mm')}. "
            f"Atmospheric correction: {_statement(ppms, 1.0, 'ppm')}."
        )
        # Only where the file is silent can a value go on twice.
        if any(math.isnan(one.held) and abs(one.right) > 0 for one in (*prisms, *ppms)):
            remedy = "If the instrument had applied a value already, give only the difference."
            notes.append(CorrectionNote(text, remedy, file=book.name))
        else:
            notes.append(CorrectionNote(text, weight=Weight.REMARK, file=book.name))
    return notes


def _statement(corrections: Counter[Correction], size: float, unit: str) -> str:
    """'-30 mm applied to 4 distances in place of 0 mm; 0 mm in 12 distances as recorded'."""
    groups: dict[tuple[bool, bool], list[Correction]] = {}
    for one in corrections:
        applied = not math.isnan(one.right) and not math.isclose(one.right, one.held, abs_tol=1e-9)
        groups.setdefault((applied, not math.isnan(one.held)), []).append(one)
    parts = []
    for (applied, stated), group in sorted(groups.items(), reverse=True):
        distances, held = (
            count_of(sum(map(corrections.__getitem__, group)), "distance"),
            [one.held for one in group],
        )
        if not applied:
            own = f"{_span(held, size)} {unit} already in" if stated else "not stated for"
            parts.append(f"{own} {distances}, so none applied")
            continue
        before = f"in place of {_span(held, size)} {unit}" if stated else "for which the file states none"
        parts.append(f"{_span([one.right for one in group], size)} {unit} applied to {distances}, {before}")
    return "; ".join(parts)


def _span(values: Sequence[float], size: float) -> str:
    return " to ".join(dict.fromkeys(f"{round(end(values) / size, 1) + 0.0:g}" for end in (min, max)))


def tallies(book: FieldBook) -> tuple[Counter[Correction], Counter[Correction]]:
    """The prism constants and the ppm of the book's distances, with how many have each."""
    prisms, ppms = [], []
    for setup in book.setups:
        for one in setup.sightings:
            if not (math.isnan(one.slope) and math.isnan(one.distance)):
                prisms.append(one.prism)
                ppms.append(one.ppm)
    return _tally(prisms), _tally(ppms)


def _tally(values: list[Correction]) -> Counter[Correction]:
    """Most books have one value, and comparing is quicker than hashing."""
    if values and values.count(values[0]) == len(values):
        return Counter({values[0]: len(values)})
    return Counter(values)


def held_and_right(correction: Correction) -> tuple[float, float]:
    held = 0.0 if math.isnan(correction.held) else correction.held
    return held, held if math.isnan(correction.right) else correction.right


def _in_force(correction: Correction) -> Correction:
    return correction if math.isnan(correction.right) else Correction(held=correction.right)


def _along_the_sight(one: Sighting) -> float:
    """The length that the instrument measured, also where the file has only its horizontal part."""
    if not math.isnan(one.slope):
        return one.slope
    if abs(math.sin(one.zenith)) > 0:
        return one.distance / abs(math.sin(one.zenith))
    return one.distance if math.isnan(one.rise) else math.hypot(one.distance, one.rise)
