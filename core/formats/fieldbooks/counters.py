"""Keeps apart the places that share a name only because an instrument counts its points.

Levels number their turning points, and start again with a new line or job. A turning point is taken for a
counter if its number starts or continues a count, or follows a label such as TP. Counters of one number are
different pegs, in one book or in several. Where that number is also a mark (the end of a line, or an id in a
table of points), the counter is the mark, unless the levelled heights show otherwise.

Total stations number their detail points likewise, but so do surveyors their marks. There the geometry
decides: the distances between points do not depend on the set-up, so a run of numbers whose distances all
differ from those seen before is a run of other points.
"""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from ...errors import name_some
from ...notes import Weight
from ...tables.cells import watched
from ...tables.network.level_book import is_turning_label
from .book import MEASUREMENT, FieldBook, Setup, Sighting
from .heights import carry_heights
from .known import Known
from .renumbered import FEWEST_MISFITS, MISFIT_SHARE, SAME_MARK, separate_renumbered
from .rounds import reused_names

LONGEST_COUNTER = 8  # digits, as in a GSI-8 word
COUNT_STEP = 3  # a count may skip a number or two, where a set-up was abandoned
OTHER_POINTS = 0.5  # m in a distance between two points; far beyond a wrong prism or a leaning pole


class _Peg(NamedTuple):
    """One turning point that bears a counter."""

    book: FieldBook
    line: int
    number: str


def separate_counters(books: Sequence[FieldBook], known: Known) -> None:
    """Rename points in the books, and say so."""
    _separate_unnamed_stations(books)
    _separate_detail_points(books, known)
    separate_turning_points(books, known)


def _as_count(name: str) -> int | None:
    return int(name) if name.isdecimal() and len(name) <= LONGEST_COUNTER else None


def turning_count(name: str) -> int | None:
    """The number in 7, TP7 or CP 7."""
    letters = name.rstrip("0123456789")
    return _as_count(name[len(letters) :]) if is_turning_label(letters) else None


def separate_turning_points(books: Sequence[FieldBook], known: Known) -> None:
    pegs = _name_pegs(books)
    for name in separate_renumbered(books, {name: peg.number for name, peg in pegs.items()}, known.listed):
        del pegs[name]  # it is no mark of another site
    if not pegs:
        return
    carried = carry_heights(books, known.heights)
    marks = (carried.keys() - pegs.keys()) | known.listed
    sighted = {name for book in books for setup in book.setups for name in _points_of(setup)}
    uses = Counter(peg.number for peg in pegs.values())
    mark_heights = {(name, carried[name].part): carried[name].height for name in marks & carried.keys()}
    names, apart, unproven = {}, {}, {}
    for name, peg in pegs.items():
        part, height = carried[name]
        if peg.number in marks:
            if (peg.number, part) not in mark_heights:
                unproven[name] = peg
            gap = abs(height - mark_heights.setdefault((peg.number, part), height))
            if gap <= SAME_MARK:
                names[name] = peg.number
            else:
                peg.book.warn(
                    [peg.line],
                    f"the turning point {peg.number} lies {peg.book.display.length(gap)} in height from the "
                    f"mark of that name, so it was kept apart as {name}.",
                    "If it is that mark, a reading or the mark's height is wrong by as much.",
                    points=[name, peg.number],
                )
        elif uses[peg.number] == 1 and peg.number not in sighted:
            names[name] = peg.number
        else:
            apart[name] = peg
    for book in books:
        for leg in book.levelled:
            leg.station, leg.target = names.get(leg.station, leg.station), names.get(leg.target, leg.target)
        if own := {name: peg.line for name, peg in apart.items() if peg.book is book}:
            book.warn(
                own.values(),
                "turning points are only counted, so those of one number were kept apart as "
                f"point/line: {name_some(own)}.",
                "If a number is one and the same mark, list it in a table of points.",
                Weight.REMARK,
                own,
            )
        if own := {peg.number: peg.line for peg in unproven.values() if peg.book is book}:
            book.warn(
                own.values(),
                f"the turning points {name_some(own)} were taken for the marks of those names.",
                "Rename any whose number is only the level's count.",
                points=own,
            )


def _name_pegs(books: Sequence[FieldBook]) -> dict[str, _Peg]:
    """Call each counted turning point 'number/line', with the lines of all books numbered on."""
    runs = [(book, list(legs)) for book in books for _, legs in groupby(book.levelled, lambda leg: leg.run)]
    pegs, count = {}, 0
    for run, (book, legs) in enumerate(runs, start=1):
        chain = [leg for leg in legs if not leg.intermediate]
        turning = [leg.target for leg, following in zip(chain, chain[1:]) if leg.target == following.station]
        counted, count = _counted(turning, count)
        # An operator who never changes the name levels from a point to "itself".
        unchanged = {leg.target for leg in chain if leg.station == leg.target and len(chain) > 1}
        given = name = ""  # the last foresight point, in the file and from now on
        visits: Counter[str] = Counter()
        for leg in legs:
            again = leg.station == leg.target and leg.target in unchanged
            leg.station = name if leg.station == given else leg.station
            if leg.intermediate:
                continue
            given = name = leg.target
            if again or (leg is not chain[-1] and (given in counted or given in unchanged)):
                visits[given] = max(visits[given], 1 if again else 0) + 1
                number = given if visits[given] == 1 else f"{given}.{visits[given]}"
                leg.target = name = f"{number}/{run}"
                pegs[name] = _Peg(book, leg.line, number)
    for book in books:
        for leg in book.levelled:
            if leg.station == leg.target:
                book.skip("height difference from a point to itself", leg.line, *MEASUREMENT)
        book.levelled = [leg for leg in book.levelled if leg.station != leg.target]
    return pegs


def _counted(turning: Sequence[str], count: int) -> tuple[set[str], int]:
    """The turning points of one line that start or continue a count, and where the count then stands."""
    visits = Counter(turning)  # a number that comes twice in a line was typed in
    numbered = [(name, number) for name in turning if (number := turning_count(name)) is not None]
    following = [number for _, number in numbered[1:]]
    counted = set()
    for (name, number), after in zip(numbered, [*following, None]):
        counts_on = number == 1 or 0 < number - count <= COUNT_STEP or after == number + 1
        if visits[name] == 1 and (counts_on or not name.isdecimal()):
            counted.add(name)
            count = number
    return counted, count


def _points_of(setup: Setup) -> set[str]:
    return {setup.station, *(one.target for one in setup.sightings)}


def _separate_unnamed_stations(books: Sequence[FieldBook]) -> None:
    """A made-up name holds the file's, which files in two folders may share."""
    owners: dict[str, int] = {}
    for number, book in enumerate(books, start=1):
        for name in dict.fromkeys(setup.station for setup in book.setups if setup.unnamed):
            if owners.setdefault(name, number) != number:
                setups = [setup for setup in book.setups if setup.station == name]
                for setup in setups:
                    setup.station = f"{name}#{number}"
                _move_coordinates(book, name, f"{name}#{number}")
                text = f"another file has an unnamed station {name} too, so this one became {name}#{number}."
                book.warn([setups[0].line], text, weight=Weight.REMARK, points=[setups[0].station])


def _separate_detail_points(books: Sequence[FieldBook], known: Known) -> None:
    setups = [(book, setup) for book in books for setup in book.setups if setup.sightings]
    marks = known.listed | {setup.station for _, setup in setups}
    marks.update(setup.backsight.target for _, setup in setups if setup.backsight)
    seen: dict[int, tuple[int, str, complex]] = {}  # number -> its latest set-up, its name and place there
    renamed: dict[int, list[Sighting]] = {id(book): [] for book in books}
    numbers = _recurring_numbers([setup for _, setup in setups], marks)
    for count, (book, setup) in enumerate(watched(setups, books[0].progress, 16), start=1):
        if not (numbers or setup.has_repeats):
            continue
        names = {one.line: f"{one.target}#{count}.{place}" for one, place in reused_names(setup.sightings)}
        numbered = {
            number: (one.target, place)
            for one, number, place in _numbered_places(setup, numbers)
            if one.line not in names
        }
        if not (names or numbered):
            continue
        others = _other_points(numbered, seen)
        for number, (name, place) in numbered.items():
            earlier = seen[number][1] if number in seen else name
            seen[number] = (count, f"{name}#{count}" if number in others else earlier, place)
        called = {name: seen[number][1] for number, (name, _) in numbered.items() if "#" in seen[number][1]}
        for row, one in enumerate(setup.sightings):
            if new_name := names.get(one.line) or called.get(one.target):
                setup.sightings[row] = replace(one, target=new_name)
                renamed[id(book)].append(setup.sightings[row])
                if book.placed_on.get(one.target) == one.line:
                    _move_coordinates(book, one.target, new_name)
    for book in books:
        if sightings := renamed[id(book)]:
            book.warn(
                [one.line for one in sightings],
                "one name was given to different places. The later ones became points of their own: "
                f"{name_some(f'{one.target} (line {one.line})' for one in sightings)}.",
                "Check their names.",
                points=dict.fromkeys(one.target for one in sightings),
            )


def _recurring_numbers(setups: Sequence[Setup], marks: set[str]) -> dict[str, int]:
    """Of the numbered detail points. A number that is sighted once cannot stand for two places."""
    sighted = Counter([one.target for setup in setups for one in setup.sightings if one.target not in marks])
    numbers = {name: number for name in sighted if (number := _as_count(name)) is not None}
    spellings = Counter(numbers.values())  # 7 and 007
    return {name: number for name, number in numbers.items() if sighted[name] > 1 or spellings[number] > 1}


def _numbered_places(setup: Setup, numbers: Mapping[str, int]) -> Iterator[tuple[Sighting, int, complex]]:
    """Sightings of these points, with the number and the place as seen from the station."""
    for one in [one for one in setup.sightings if one.target in numbers]:
        reach = one.slope * math.sin(one.zenith)  # negative in face II, which undoes the half turn
        reach = one.distance if math.isnan(reach) else reach
        if not math.isnan(reach + one.direction):
            yield one, numbers[one.target], cmath.rect(reach, one.direction)


def _other_points(
    numbered: dict[int, tuple[str, complex]], seen: dict[int, tuple[int, str, complex]]
) -> set[int]:
    """The numbers whose distances to the next two differ from those in an earlier set-up, if most do."""
    again = numbered.keys() & seen.keys()
    pairs = [
        (one, other)
        for one in again
        for other in (one + 1, one + 2)
        if other in again and seen[one][0] == seen[other][0]
    ]
    misfits = [
        (one, other)
        for one, other in pairs
        if abs(abs(numbered[one][1] - numbered[other][1]) - abs(seen[one][2] - seen[other][2])) > OTHER_POINTS
    ]
    if len(misfits) < max(FEWEST_MISFITS, MISFIT_SHARE * len(pairs)):
        return set()
    return {number for pair in pairs for number in pair}


def _move_coordinates(book: FieldBook, name: str, new_name: str) -> None:
    if name in book.codes:
        book.codes[new_name] = book.codes.pop(name)
    if name in book.coordinates:
        book.coordinates[new_name] = book.coordinates.pop(name)
        book.placed_on[new_name] = book.placed_on.pop(name)
