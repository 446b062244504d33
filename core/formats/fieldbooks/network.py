"""The two steps from raw files to a Network: a file becomes a `FieldBook`, and books become one network.

A format's module has `recognises(source)` and `parse(source, options)`, which starts with `open_book`.
`as_network` takes the books of all formats together, because counters, start heights and azimuths can only be
judged across the whole job. It leaves them as they are, so they can be corrected and reduced again.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...angles import looks_like_elevations
from ...errors import TrigpointError, name_some
from ...memory import collector_paused
from ...network.model import Booked, Network, Observations, Points
from ...notes import Note, Weight
from ...options import Instrument, ReadOptions
from ...tables.account import not_used
from ...tables.coordinates import crs_units, local_crs
from ...tables.records import ObservationRows, Record, note_on, read_records
from ...tables.source import Source
from ...units import FOOT, UNIT_NAME, US_FOOT, Unit
from .book import NOWHERE, RESTATED, Coordinates, FieldBook, distance_between
from .corrections import apply_corrections
from .counters import separate_counters
from .heights import settle_start_heights
from .known import Known
from .orientation import Orientation, needs_orienting
from .reduction import Reduction

MAX_BOOK_BYTES = 128 * 1024**2  # some 750,000 sightings in GSI-16, which take 2 GB to read


def empty_book(source: Source, options: ReadOptions) -> FieldBook:
    if source.head and source.path.stat().st_size > MAX_BOOK_BYTES:
        cause = f"it is larger than a field book's limit of {MAX_BOOK_BYTES >> 20} MiB."
        raise refusal(source.name, cause, "Split it.")
    path = str(source.path.absolute())
    return FieldBook(source.name, progress=options.progress, path=path, encoding=options.encoding)


def open_book(source: Source, options: ReadOptions) -> tuple[FieldBook, list[Record]]:
    """An empty book for a file, and the lines to fill it from."""
    book = empty_book(source, options)
    records, warnings = read_records(source, options)
    book.warnings += map(Note.of, warnings)
    return book, list(records)


def refusal(file: str, cause: str, remedy: str) -> TrigpointError:
    """A fault of a whole file."""
    return TrigpointError(note_on(file, [], cause, remedy, Weight.SERIOUS))


def crs_of(books: Sequence[FieldBook], options: ReadOptions) -> str | None:
    """Without a CRS, coordinates stay in the unit of the first book."""
    return options.crs or local_crs(options.length_unit or UNIT_NAME[books[0].length_unit])


@collector_paused()
def as_network(books: Sequence[FieldBook], options: ReadOptions, known: Known | None = None) -> Network:
    """Every point is new: a field book does not say which coordinates are control."""
    books, known = [book.copy() for book in books], known or Known()
    instrument, crs = options.instrument or Instrument(), crs_of(books, options)
    for book in books:
        book.progress = options.progress  # the one that it was parsed with may have been cancelled since
        apply_corrections(book)
    separate_counters(books, known)
    settle_start_heights(books, known.heights)
    coordinates = _coordinates(books)
    reductions = [Reduction(book, options) for book in books]
    points = {*coordinates, *known.places, *known.tied}
    for reduction in reductions:
        points.update(reduction.readings.names, [setup.station for setup in reduction.book.setups])
    index: dict[str, int] = {}
    parts: list[Observations] = []
    for reduction in reductions:
        reduction.run(points)
        parts.append(reduction.means.observations(index, earlier=sum(map(len, parts))))
    if not any(map(len, parts)):
        unused = " ".join(note.text for book in books for note in book.account.notes())
        text = f"{name_some(book.name for book in books)} holds no observations. {unused}".strip()
        remedy = "Export the raw measurements, not only the coordinates."
        raise TrigpointError(Note(text, remedy, weight=Weight.SERIOUS, file=books[0].name))
    booked = _booked(reductions, coordinates, known, crs)
    rows = ObservationRows(index)
    if needs_orienting(books, parts, index, known):
        Orientation(rows, coordinates, known, crs).settle(
            [one for each in reductions for one in each.figures()]
        )
    if crs != options.crs and not options.length_unit:
        text = f"it is in {UNIT_NAME[books[0].length_unit]}, so all coordinates are too."
        books[0].warn([], text, "For another unit, set the length unit or a CRS.", Weight.REMARK)
    for reduction in reductions:
        _remark(reduction.book, reduction.readings.zeniths, rows, crs)
    options.progress.check()
    xyz = np.array([coordinates.get(name, NOWHERE) for name in rows.index]) / crs_units(crs)
    notes = tuple(note for book in books for note in (*book.warnings, *book.account.notes()))
    codes = _codes(books)
    listed = Points.of(list(rows.index), xyz=xyz, code=[codes.get(name, "") for name in rows.index])
    observations = Observations.joined([*parts, rows.observations()])
    observations.row[:] = np.arange(1, len(observations) + 1)
    return Network(listed, observations, crs, instrument, books[0].name, notes, booked=booked)


def which_foot(book: FieldBook, options: ReadOptions) -> Unit:
    """The foot that a format means by 'feet': the option's or the CRS's, or else the international one."""
    if options.length_unit in ("ft", "us-ft"):
        return Unit.FOOT if options.length_unit == "ft" else Unit.US_FOOT
    for unit, size in ((Unit.US_FOOT, US_FOOT), (Unit.FOOT, FOOT)):
        if math.isclose(crs_units(options.crs)[0], size, rel_tol=1e-9):
            return unit
    text = "it does not say which foot it uses; 0.3048 m was taken."
    book.warn([], text, "For the US survey foot, set the length unit to us-ft.")
    return Unit.FOOT


def _coordinates(books: Sequence[FieldBook]) -> dict[str, Coordinates]:
    """The first book that gives a point's plan position or height has the say."""
    coordinates: dict[str, Coordinates] = {}
    for book in books:
        for name, xyz in book.coordinates.items():
            earlier = coordinates.get(name, NOWHERE)
            if (gap := distance_between(earlier, xyz)) > RESTATED:
                what = f"coordinates of {name}, {book.display.length(gap)} from those in an earlier file"
                remedy = "If these are right, give the point in a table of control."
                book.skip(what, book.placed_on[name], "where the work lies", remedy)
            east, north, _ = xyz if math.isnan(earlier[0]) else earlier
            coordinates[name] = (east, north, xyz[2] if math.isnan(earlier[2]) else earlier[2])
    return coordinates


def _booked(
    reductions: Sequence[Reduction], coordinates: dict[str, Coordinates], known: Known, crs: str | None
) -> Booked:
    """Call it before `Orientation`, which lays the coordinates out anew as starting values."""
    stated: set[str] = set()
    sighted: set[str] = set()  # in an earlier book, whose results a later one may have been given
    for reduction in reductions:
        book, first = reduction.book, reduction.readings.first_lines
        before = {name for name, line in book.placed_on.items() if line < first.get(name, math.inf)}
        stated |= (before - sighted) | {setup.station for setup in book.setups}
        sighted.update(first)
    names = list({**coordinates, **known.places})
    return Booked(
        np.array(names, dtype=object),
        np.array([coordinates.get(name, NOWHERE) for name in names]).reshape(-1, 3) / crs_units(crs),
        np.array([name in stated for name in names], dtype=bool),
        np.array([name in known.places for name in names], dtype=bool),
    )


def _codes(books: Sequence[FieldBook]) -> dict[str, str]:
    """A point's own record has the say, and then its first sighting that has a description."""
    codes: dict[str, str] = {}
    for book in reversed(books):  # the last one written stands
        codes.update({one.target: one.code for one in reversed(book.levelled) if one.code})
        for setup in reversed(book.setups):
            for one in reversed(setup.sightings):
                if one.code:
                    codes[one.target] = one.code
        codes.update(book.codes)
    return codes


def _remark(book: FieldBook, zeniths: np.ndarray, rows: ObservationRows, crs: str | None) -> None:
    if looks_like_elevations(zeniths):
        book.warn(
            [],
            "most sights point nearly straight up or down.",
            "If the instrument counted vertical angles from the horizon, set it to zenith angles and export "
            "the job again.",
        )
    if idle := sorted(book.coordinates.keys() - rows.index.keys()):
        what = f"points that have coordinates but no observations: {name_some(idle)}"
        lines = sorted(book.placed_on[name] for name in idle)
        book.warnings.append(not_used(book.name, what, file=book.name, lines=lines, points=idle))
    if np.isnan(crs_units(crs)[0]) and any(not math.isnan(xyz[0]) for xyz in book.coordinates.values()):
        what, remedy = "its plan coordinates, as the CRS is geographic", "Give control, or a projected CRS."
        book.warnings.append(not_used(book.name, what, "where the work lies", remedy, file=book.name))
