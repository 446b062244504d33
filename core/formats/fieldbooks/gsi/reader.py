"""Leica GSI-8 and GSI-16, from total stations and digital levels.

A line is a block of words, and has no type: what it is follows from the words that it holds, which the user
chooses on the instrument. The blocks are read in order, keeping what the instrument knew: station, instrument
height and target height. Each kind of block says which words it used; any other word is harmless by the table
below, or goes into the account. Source: Leica, "GSI Online for Leica TPS and DNA".
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

from ....options import ReadOptions
from ....tables.cells import watched
from ....tables.records import Record, take_each
from ....tables.source import Source
from ....units import UNIT_SIZE, Unit
from ..book import MEASUREMENT, NOWHERE, UNKNOWN, Computed, Coordinates, FieldBook, Sighting
from ..network import open_book, which_foot
from .codes import Codes, looks_steering
from .edm import Edm
from .levels import SINGLE_READING, STAFF_WORDS, Level
from .stations import is_same, settle_stations, station_of
from .words import (
    CIRCLE_TURN,
    CODE,
    DIRECTION,
    DISTANCE,
    FIRST_INFO,
    FIRST_WORD,
    FOOT_DECIMALS,
    HI,
    HT,
    POINT,
    REMARKS,
    RISE,
    SECOND_INFO,
    SEXAGESIMAL,
    SLOPE,
    STATION_NAME,
    STATION_XYZ,
    TARGET_XYZ,
    THIRD_INFO,
    ZENITH,
    Block,
    Word,
)

TARGET_WORDS, STATION_WORDS = set(range(TARGET_XYZ, STATION_XYZ)), set(range(STATION_XYZ, HT))
RESULT_WORDS = {DISTANCE, RISE, *TARGET_WORDS}  # what the instrument makes of a sighting
FOLLOWED_WORDS = {STATION_NAME, *STATION_WORDS}  # by which a sighting shows its station
LENGTH_WORDS = (SLOPE, DISTANCE, RISE, *TARGET_WORDS, *STATION_WORDS, HT, HI, *STAFF_WORDS)
SIGHTING_WORDS = {POINT, STATION_NAME, DIRECTION, ZENITH, *LENGTH_WORDS}
HARMLESS_WORDS = {
    *(12, 13, 590, 591, 592, 593, 594, 595),  # serial number, type and software of the instrument
    *(17, 18, 19, 560, 561, 562),  # date and time
    *(*range(CODE, 50), *REMARKS, 913, 914),  # feature codes, remarks, job and operator
    *(51, 58, 59, 531, 532, 538),  # prism constant, ppm and weather: the distances hold them already
    *(52, 53, 390, 391, 392),  # number and spread of the readings in a mean, signal strength
}
MOST_RESECTION_SIGHTS = 20  # the on-board programs take up to ten targets, in two faces


def recognises(source: Source) -> bool:
    return source.suffix == ".gsi" or bool(FIRST_WORD.match(source.head.lstrip()))


def parse(source: Source, options: ReadOptions) -> FieldBook:
    book, records = open_book(source, options)
    blocks: list[Block] = []

    def split(record: Record) -> None:
        if record.text[0] == "!":
            book.comment("comment", record.line, record.text[1:])
        else:
            blocks.append(Block.of(record))

    take_each(watched(records, options.progress), split)
    units = {(index, word.unit) for block in blocks for index, word in block.words.items()}
    if any(index in LENGTH_WORDS and unit in FOOT_DECIMALS for index, unit in units):
        book.length_unit = which_foot(book, options)
        for block in blocks:
            block.foot = float(UNIT_SIZE[book.length_unit])
    if any(index in (DIRECTION, ZENITH) and unit != "2" for index, unit in units):
        book.angle_unit = Unit.DEGREE
        book.sexagesimal = (DIRECTION, SEXAGESIMAL) in units
    level = Level(book, has_readings=any(index in STAFF_WORDS for index, _ in units))
    job = _Job(book, Codes(book, blocks), level)
    take_each(blocks, job.take)
    job.finish()
    return book


class _Job:
    """What the instrument knew as each line was written."""

    def __init__(self, book: FieldBook, codes: Codes, level: Level) -> None:
        self.book, self.codes, self.level = book, codes, level
        self.coded_heights: list[int] = []  # the lines where a code set the target height
        self.hi = self.ht = 0.0
        self.place: Coordinates = NOWHERE  # of the present station
        self.implied: dict[int, Coordinates] = {}  # a sighting's line -> the place of its station
        self.marked = False  # the present set-up has a record of its own
        self.has_coordinates = False  # sightings come with the target's coordinates
        self.settled = 0  # the line of the last station record, or sighting with coordinates
        self.last_station: dict[int, Word] = {}
        self.edm = Edm()
        self.description = ""  # in or beside the present block

    def take(self, block: Block) -> None:
        self.edm.follow(block)
        self.description = self.codes.description(block)
        used = self.level.take(block, self.description) or self._take(block)
        for index in block.words.keys() - HARMLESS_WORDS:
            if index not in used:
                self.book.skip(f"word {index}", block.record.line, *UNKNOWN)

    def _take(self, block: Block) -> Collection[int]:
        """Use a block of a total station, and give the words that were accounted for."""
        line = block.record.line
        if self._is_station(block):
            self._station(block)
            # The circle is turned before it is read, so only the sights of a resection need word 25.
            return (POINT, STATION_NAME, CIRCLE_TURN, *STATION_WORDS, HT, HI)
        if block.has(DIRECTION, ZENITH, SLOPE):
            self._sighting(block)
            return SIGHTING_WORDS
        if block.has(SINGLE_READING):
            self.book.skip("staff reading outside a line", line, *MEASUREMENT)
            return block.words
        if block.has(POINT) and block.has(*TARGET_WORDS):
            name = block.record.name(block.text(POINT), "the point")
            self.book.place(name, block.coordinates(TARGET_XYZ), line)
            self.book.describe(name, self.description)
            return (POINT, *TARGET_WORDS)
        if block.has(CODE):
            self._code(block)
        if block.has(HI, HT):
            self.ht, hi = _known(block.length(HT), self.ht), _known(block.length(HI), self.hi)
            if hi != self.hi and not self.marked:
                self._begin("", NOWHERE, line)
            self.hi = hi
        elif not block.has(CODE) and block.words.keys() <= {POINT, *HARMLESS_WORDS}:
            self.book.skip(f"block of the words {' '.join(map(str, block.words))}", line)
        return (POINT, HT, HI)

    def _code(self, block: Block) -> None:
        code, line = block.text(CODE).upper(), block.record.line
        if self.codes.marks_setup(block):
            self._begin(block.record.name(block.text(FIRST_INFO), "the station"), NOWHERE, line)
            self.hi = _known(block.length(SECOND_INFO), 0.0)
            self.ht = _known(block.length(THIRD_INFO), self.ht)
        elif self.codes.sets_target_height(block):
            self.ht = block.length(FIRST_INFO)
            self.coded_heights.append(line)
        elif looks_steering(block):
            self.book.skip(
                f"code block {code}",
                line,
                "the sightings after it, if it is no feature code but a set-up or a target height",
                "If so, put a station record or word 87 in its place.",
            )
        elif code.startswith(("!", "?")):  # the instrument's own
            self.book.skip(f"code block {code}", line, *UNKNOWN)
        else:
            text, used = " ".join(map(block.text, block.words)), line in self.codes.describing
            self.book.comment(f"code block {code}", line, text, used)

    def _is_station(self, block: Block) -> bool:
        """Station words may also ride along on every sighting, so a station record has no distance.

        Beside both angles they may belong to a sighting without one. Then only a new place tells.
        """
        if block.length(SLOPE) > 0 or block.length(DISTANCE) > 0:
            return False
        if block.has(DIRECTION) and block.has(ZENITH):
            return block.has(STATION_XYZ) and not is_same(block.coordinates(STATION_XYZ), self.place)
        stated = block.has(STATION_NAME, STATION_XYZ) or (block.has(HI) and not block.has(DIRECTION, ZENITH))
        return stated and block.has(POINT, STATION_NAME)

    def _station(self, block: Block) -> None:
        name = block.record.name(block.text(STATION_NAME) or block.text(POINT), "the station")
        words = {**block.words, POINT: Word("", "", "", name)}
        if words == self.last_station and self.settled == block.record.line - 1:
            self.settled += 1
            self.book.skip("station record that was stored twice", block.record.line)
            return
        resection = self._resection_sights(block)
        self.last_station, self.settled = words, block.record.line
        # A code block may have announced this same set-up.
        again = (
            self.book.setups and self.book.setups[-1].station == name and not self.book.setups[-1].sightings
        )
        self.hi = _known(block.length(HI), self.hi if again else 0.0)
        self.ht = _known(block.length(HT), self.ht)
        if not again:
            self._begin(name, block.coordinates(STATION_XYZ), block.record.line)
        self.place = block.coordinates(STATION_XYZ)
        self.book.place(name, self.place, block.record.line)
        self.book.describe(name, self.description)
        for sighting in resection:
            self.book.sight(
                replace(sighting, direction=sighting.direction + block.angle(CIRCLE_TURN), hi=self.hi)
            )

    def _resection_sights(self, block: Block) -> list[Sighting]:
        """A resection stores its sights, without coordinates, before the station that they give."""
        computed = block.has(STATION_XYZ) and block.words[STATION_XYZ].mode == "4" and block.has(CIRCLE_TURN)
        if not computed or not self.book.setups:
            return []
        sightings = self.book.setups[-1].sightings
        start = len(sightings)
        while start and sightings[start - 1].line > self.settled:
            start -= 1
        # Where no sighting has coordinates, their absence says nothing; then only an unnamed set-up is taken.
        if (self.marked and not self.has_coordinates) or len(sightings) - start > MOST_RESECTION_SIGHTS:
            return []
        taken, sightings[start:] = sightings[start:], []
        if taken:
            self.book.warn(
                [one.line for one in taken],
                f"taken as the sights of the resection on line {block.record.line}.",
                "If they were measured from the station before, remove word 25 from that line.",
                points=dict.fromkeys(one.target for one in taken),
            )
        return taken

    def _begin(self, name: str, place: Coordinates, line: int) -> None:
        self.book.begin(name, line)
        self.place, self.marked = place, bool(name)

    def _sighting(self, block: Block) -> None:
        words = block.words
        hi = _known(block.length(HI), self.hi) if HI in words else self.hi
        self.ht = _known(block.length(HT), self.ht)
        sighting = Sighting(
            block.record.line,
            block.record.name(block.text(POINT), "the target"),
            block.angle(DIRECTION),
            block.angle(ZENITH),
            block.length(SLOPE),
            block.length(DISTANCE),
        )
        sighting.hi, sighting.ht, sighting.code = hi, self.ht, self.description
        sighting.prism, sighting.ppm = self.edm.prism, self.edm.ppm
        if ZENITH not in words:  # word 33 is from mark to mark
            sighting.rise = block.length(RISE) - hi + self.ht
        xyz = NOWHERE if TARGET_WORDS.isdisjoint(words) else block.coordinates(TARGET_XYZ)
        if sighting.slope > 0 and ZENITH in words and not RESULT_WORDS.isdisjoint(words):
            sighting.computed = Computed(xyz, block.length(DISTANCE) or math.nan, block.length(RISE))
        if not self.marked or not FOLLOWED_WORDS.isdisjoint(words):
            self._follow_station(block, hi)
        self.hi = hi
        if TARGET_XYZ in words:
            self.has_coordinates, self.settled = True, sighting.line
        self.book.sight(sighting)
        if xyz is NOWHERE and STATION_XYZ not in words:
            return
        station = block.coordinates(STATION_XYZ) if block.has(STATION_XYZ) else station_of(sighting, xyz)
        if not math.isnan(station[0] + station[1]):
            self.implied[sighting.line] = station
        if sighting.target not in self.book.coordinates and sighting.slope > 0:
            self.book.place(sighting.target, xyz, sighting.line)

    def _follow_station(self, block: Block, hi: float) -> None:
        """Begin a set-up where the station words of a sighting show that the instrument has moved."""
        name, place = block.text(STATION_NAME), block.coordinates(STATION_XYZ)
        moved = not math.isnan(place[0] + self.place[0]) and not is_same(place, self.place)
        renamed = bool(name and self.book.setups) and name != self.book.setups[-1].station
        if not self.book.setups or moved or renamed or (not self.marked and hi != self.hi):
            self._begin(name, place, block.record.line)
        elif math.isnan(self.place[0]):
            self.place = place
        if self.marked:
            self.book.place(self.book.setups[-1].station, place, block.record.line)

    def finish(self) -> None:
        self.level.levelling.finish()
        if self.coded_heights:
            text, remedy = "code 3 was taken to set the target height.", "If it is a feature code, change it."
            self.book.warn(self.coded_heights, text, remedy)
        settle_stations(self.book, self.implied)


def _known(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value
