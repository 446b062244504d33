"""Which code blocks of a GSI file steer the survey, and which only describe a feature.

The format gives codes no meaning. By custom, one code marks a set-up, with the station in word 42 and the
heights of instrument and target in 43 and 44, and code 3 sets the target height. But the same numbers serve
as feature codes. So a file that has station records has no such codes, except to announce one of those
stations. In any other file, the code that precedes the first sighting marks the set-ups, if it is a customary
one or behaves like one.

A feature code describes one point. The instrument can be set to store it before or after the measurement,
and the file does not say which. It is taken as after only if the last point is followed by a code and the
first is not preceded by one.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from ....notes import Weight
from ..book import FieldBook
from .words import (
    CODE,
    DIRECTION,
    FIRST_INFO,
    HI,
    POINT,
    REMARKS,
    SECOND_INFO,
    SLOPE,
    STATION_NAME,
    STATION_XYZ,
    ZENITH,
    Block,
)

STATION_CODES = ("2", "21", "ST", "STN", "STAT", "STATION", "SETUP", "OCC")
TARGET_HEIGHT_CODE = "3"
CODE_WORDS = frozenset(range(CODE, 50))  # the code, and up to eight words of information
_DESCRIBING = frozenset((*CODE_WORDS, *REMARKS))
HIGHEST_INSTRUMENT = 3.0  # m; no tripod is taller
MOST_OPENING_CODES = 10  # tried before the first sighting: job, date, operator, weather and the like


class Codes:
    def __init__(self, book: FieldBook, blocks: Sequence[Block]) -> None:
        records = [block for block in blocks if _states_station(block)]
        self._stations = {block.text(STATION_NAME) or block.text(POINT) for block in records}
        self._opening = "" if records else _opening_code(book, blocks)
        self._features: dict[int, str] = {}  # the line of a point's block -> the code stored beside it
        self.describing: set[int] = set()  # the lines of those codes
        self._attach_features(book, blocks)

    def description(self, block: Block) -> str:
        """Of the point in this block: its feature code, and then its remarks."""
        own = block.description(_DESCRIBING)
        return f"{self._features.get(block.record.line, '')} {own}".strip() if self._features else own

    def marks_setup(self, block: Block) -> bool:
        code = block.text(CODE).upper()
        if not block.has(FIRST_INFO):
            return False
        if self._stations:
            return code in STATION_CODES and block.text(FIRST_INFO) in self._stations
        return code == self._opening or (code in STATION_CODES and _has_height(block))

    def sets_target_height(self, block: Block) -> bool:
        return not self._stations and _looks_like_target_height(block)

    def _is_feature(self, block: Block) -> bool:
        if block.has(POINT) or block.text(CODE).startswith(("!", "?")):
            return False
        return not (self.marks_setup(block) or self.sets_target_height(block))

    def _attach_features(self, book: FieldBook, blocks: Sequence[Block]) -> None:
        features = {
            row for row, block in enumerate(blocks) if CODE in block.words and self._is_feature(block)
        }
        points = [row for row, block in enumerate(blocks) if _is_measured_point(block)] if features else []
        if not points:
            return
        step = 1 if points[-1] + 1 in features and points[0] - 1 not in features else -1
        for row in points:
            beside = row + step
            while beside in features:
                beside += step
            codes = [blocks[each] for each in sorted(range(row + step, beside, step))]
            self._features[blocks[row].record.line] = " ".join(one.description(CODE_WORDS) for one in codes)
            self.describing.update(one.record.line for one in codes)
        if self.describing:
            text = f"each code block was taken to describe the point {'before' if step > 0 else 'after'} it."
            book.warn(self.describing, text, weight=Weight.REMARK)


def _is_measured_point(block: Block) -> bool:
    return block.has(POINT) and (block.has(SLOPE, DIRECTION) or not _states_station(block))


def looks_steering(block: Block) -> bool:
    """Whether another file might mean a set-up or a target height by it."""
    marks_setup = block.text(CODE).upper() in STATION_CODES and block.has(FIRST_INFO)
    return marks_setup or _looks_like_target_height(block)


def _states_station(block: Block) -> bool:
    words = block.words
    height_alone = HI in words and POINT in words and not block.has(DIRECTION, ZENITH, SLOPE)
    return STATION_NAME in words or STATION_XYZ in words or height_alone


def _looks_like_target_height(block: Block) -> bool:
    return block.text(CODE) == TARGET_HEIGHT_CODE and _is_number(block.text(FIRST_INFO))


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]*\.?[0-9]+", text))


def _has_height(block: Block) -> bool:
    return _is_number(block.text(SECOND_INFO))


def _opening_code(book: FieldBook, blocks: Sequence[Block]) -> str:
    first = next((row for row, block in enumerate(blocks) if block.has(DIRECTION, ZENITH, SLOPE)), 0)
    opening = [block for block in reversed(blocks[:first]) if block.has(FIRST_INFO)][:MOST_OPENING_CODES]
    for block in opening:
        if block.text(CODE).upper() in STATION_CODES:
            return block.text(CODE).upper()
    if any(block.text(CODE).upper() in STATION_CODES and _has_height(block) for block in blocks):
        return ""
    for block in opening:
        if (code := block.text(CODE)) and _behaves_like_station_code(code, blocks):
            book.warn(
                [block.record.line],
                f"the code {code} was taken to mark the set-ups, with the station in word 42 and the "
                "instrument height in word 43.",
                "If it is a feature code, add a station record.",
            )
            return code.upper()
    return ""


def _behaves_like_station_code(code: str, blocks: Sequence[Block]) -> bool:
    """Each such block has a name and a likely height; and if there are several, they share points."""
    stations: set[str] = set()
    setups: list[set[str]] = []
    for block in blocks:
        if block.text(CODE) == code:
            if not (block.has(FIRST_INFO) and _has_height(block)):
                return False
            if not block.length(SECOND_INFO) < HIGHEST_INSTRUMENT:
                return False
            stations.add(block.text(FIRST_INFO))
            setups.append({block.text(FIRST_INFO)})
        elif setups and block.has(DIRECTION):
            setups[-1].add(block.text(POINT))
    targets = [points - stations for points in setups]
    share_a_target = sum(map(len, targets)) > len(set().union(*targets))
    sight_each_other = any(len(points & stations) > 1 for points in setups)
    return len(setups) == 1 or share_a_target or sight_each_other
