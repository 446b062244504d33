"""The blocks of a Leica digital level.

The code `?......1` starts a line, with its method as the digit. A block of a point and a height alone is the
start height, or, after a reading of that point, the level's own result. Each reading has a word of its own,
and the code `!....332` withdraws the reading of that word so that it can be taken again.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection

from ..book import FieldBook, Staff, StartHeight
from ..staff import Levelling, Sight
from .words import CODE, DIRECTION, DISTANCE, HEIGHT, POINT, SLOPE, TARGET_XYZ, ZENITH, Block

STAFF_WORDS = {
    331: Sight.BACK,
    332: Sight.FORE,
    333: Sight.INTERMEDIATE,
    334: Sight.INTERMEDIATE,  # setting out
    335: Sight.SECOND_BACK,
    336: Sight.SECOND_FORE,
}
SINGLE_READING = 330  # outside any line
SETUP_RESULTS = (571, 572, 573, 574)  # station difference, its sum, balance and sum of the distances
LINE_RESULTS = range(500, 520)  # the closing of a line: heights, misclosure and tolerance
_WITHOUT_READINGS = {CODE, *SETUP_RESULTS}  # what may be a level's in a file that has none
_NEW_LINE = re.compile(r"\?\.*[0-9]+")
_WITHDRAWAL = re.compile(r"!\.*(33[1-6])")


class Level:
    def __init__(self, book: FieldBook, has_readings: bool) -> None:
        self.book, self.has_readings = book, has_readings
        self.levelling = Levelling(book)

    def take(self, block: Block, description: str) -> Collection[int]:
        """The words that were accounted for; none if the block is not a level's."""
        if not self.has_readings and _WITHOUT_READINGS.isdisjoint(block.words):
            return ()
        line = block.record.line
        if readings := STAFF_WORDS.keys() & block.words.keys():
            index = min(readings)
            point = block.record.name(block.text(POINT), "the point")
            distance = abs(block.length(DISTANCE)) or math.nan
            staff = Staff(line, point, block.length(index), distance, description)
            self.levelling.read(STAFF_WORDS[index], staff)
            self._result(block)
            return (POINT, DISTANCE, index, HEIGHT, *SETUP_RESULTS)
        code = block.text(CODE)
        if _NEW_LINE.fullmatch(code):
            self.levelling.start_line()
        elif withdrawal := _WITHDRAWAL.fullmatch(code):
            self.levelling.withdraw(STAFF_WORDS[int(withdrawal[1])], line)
        elif block.has(*SETUP_RESULTS):
            self.levelling.end_setup()
            self._result(block)
        elif self.has_readings and next(iter(block.words)) in LINE_RESULTS:
            self.book.skip("closing of a line computed by the level", line)
        elif self.has_readings and _is_height(block):
            self._height(block, description)
            return (POINT, HEIGHT)
        else:
            return ()
        return block.words

    def _result(self, block: Block) -> None:
        if not math.isnan(height := block.length(HEIGHT)):
            self.book.computed_heights.append(StartHeight(block.record.line, block.text(POINT), height))

    def _height(self, block: Block, description: str) -> None:
        point, latest = block.record.name(block.text(POINT), "the point"), self.levelling.latest
        if latest and latest.point == point:
            self._result(block)
        elif not math.isnan(height := block.length(HEIGHT)):
            self.book.start_heights.append(StartHeight(block.record.line, point, height))
            self.book.describe(point, description)


def _is_height(block: Block) -> bool:
    other_work = block.has(TARGET_XYZ, DIRECTION, ZENITH, SLOPE, SINGLE_READING)
    return block.has(POINT) and block.has(HEIGHT) and not other_work
