"""The words of a Leica GSI line: index, information, sign, and 8 or 16 characters of data.

Words are cut by position, since their data may hold spaces. A word that has lost a character would move
the decimal point, so it is refused, unless it holds only zeros: some converters write those one short.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ....errors import TrigpointError
from ....tables.problems import quoted
from ....tables.records import Record
from ....units import DEGREE, FULL_CIRCLE, GON

FIRST_WORD = re.compile(r"\*?[0-9]{2}[0-9.]{4}[-+].{8}")
_HEAD = re.compile(r"[0-9]{2}[0-9.]{4}[-+]")
_DIGITS = re.compile(r"[0-9]+\.?[0-9]*")
_NEXT_HEAD = re.compile(f" {_HEAD.pattern}")
_HEAD_WIDTH = 7
_NUMBERED = ("11", "41")  # their information is the block's number
REMARKS = range(71, 80)  # free text

# By the last character of the information: the size of the last digit, and the number of decimals.
METRE_DECIMALS = {"0": 3, "6": 4, "8": 5}
FOOT_DECIMALS = {"1": 3, "7": 4}
ANGLE_UNITS = {"2": (GON, 5), "3": (DEGREE, 5), "4": (DEGREE, 5), "5": (FULL_CIRCLE / 6400, 4)}
SEXAGESIMAL = "4"  # dddmmsss, the last digit a tenth of a second

# Word indices.
POINT, STATION_NAME, DIRECTION, ZENITH, CIRCLE_TURN = 11, 16, 21, 22, 25
SLOPE, DISTANCE, RISE = 31, 32, 33
CODE, FIRST_INFO, SECOND_INFO, THIRD_INFO = 41, 42, 43, 44
PPM_AND_PRISM, PRISM, PPM = 51, 58, 59
TARGET_XYZ, HEIGHT, STATION_XYZ, HT, HI = 81, 83, 84, 87, 88


class Word(NamedTuple):
    mode: str  # 4: the result of a program, such as a resection
    unit: str
    sign: str
    data: str


@dataclass
class Block:
    """One line. Numbers are NaN where the word is absent or holds only dashes."""

    record: Record
    words: dict[int, Word]
    width: int
    foot: float = math.nan  # m, in a job measured in feet

    @classmethod
    def of(cls, record: Record) -> Block:
        text = record.text.lstrip()
        second_word = " " in text[_HEAD_WIDTH + 8 : _HEAD_WIDTH + 16]  # where a GSI-8 line has one
        wide = text[0] == "*" or (len(text) > _HEAD_WIDTH + 9 and not second_word)
        width, text = 16 if wide else 8, text.removeprefix("*")
        words: dict[int, Word] = {}
        start, length = 0, len(text)
        while start < length:
            first = start + _HEAD_WIDTH
            end = first + width
            head, data = _head_of(text[start:first]), text[first:end]
            if head is None or not (text[end] == " " if end < length else end == length and " " not in data):
                head, data, end = _odd_word(record, text, start, width)
            index, mode, unit, sign = head
            if index in words and index not in REMARKS:
                raise record.fault(f"word {index} comes twice.", "Put each block on a line of its own.")
            words[index] = tuple.__new__(Word, (mode, unit, sign, data))  # spares a call of Python
            start = end + 1
        return cls(record, words, width)

    @property
    def line(self) -> int:
        return self.record.line

    def has(self, *indices: int) -> bool:
        return not self.words.keys().isdisjoint(indices)

    def text(self, index: int) -> str:
        """Without the zeros that fill the word, so a GSI file cannot tell 007 from 7."""
        if index not in self.words:
            return ""
        data = self.words[index].data.strip()
        return data.lstrip("0").strip() or data[:1]

    def description(self, indices: Collection[int]) -> str:
        """The texts of these words in a row. Zeros or dashes alone fill an unused one."""
        if self.words.keys().isdisjoint(indices):
            return ""
        texts = (self.text(index) for index in self.words if index in indices)
        return " ".join(text for text in texts if text.strip("0-. "))

    def length(self, index: int) -> float:
        word = self.words.get(index)
        if word is None or word.data.rstrip().endswith("-"):
            return math.nan
        unit = word.unit
        if unit in METRE_DECIMALS:
            return self._number(index, METRE_DECIMALS[unit])
        if unit in FOOT_DECIMALS:
            return self._number(index, FOOT_DECIMALS[unit]) * self.foot
        if unit == ".":  # typed into a code block, in thousandths of the job's unit
            return self._number(index, 3) * (1.0 if math.isnan(self.foot) else self.foot)
        raise self.record.fault(f"word {index} has the unit {unit}, which is no length.", "Correct it.")

    def angle(self, index: int) -> float:
        word = self.words.get(index)
        if word is None or word.data.rstrip().endswith("-"):
            return math.nan
        unit = word.unit
        if unit not in ANGLE_UNITS:
            raise self.record.fault(f"word {index} has the unit {unit}, which is no angle.", "Correct it.")
        size, decimals = ANGLE_UNITS[unit]
        value = self._number(index, decimals)
        return self.record.unpacked(value, f"word {index}") if unit == SEXAGESIMAL else value * size

    def coordinates(self, first: int) -> tuple[float, float, float]:
        return self.length(first), self.length(first + 1), self.length(first + 2)

    def _number(self, index: int, decimals: int) -> float:
        _, _, sign, data = self.words[index]
        if len(data) < self.width:
            raise _too_short(self.record, index, data, self.width)
        if data.isdigit() and data.isascii():
            return float(sign + data) / 10**decimals
        if not _DIGITS.fullmatch(data.strip()):
            raise self.record.fault(f"word {index} is {quoted(data)}, which is not a number.", "Correct it.")
        return float(sign + data.strip()) / (1 if "." in data else 10**decimals)


@lru_cache(maxsize=256)
def _head_of(text: str) -> tuple[int, str, str, str] | None:
    """A word's index, mode, unit and sign."""
    if not _HEAD.match(text):
        return None
    return int(text[:2] if text[2] == "." or text[:2] in _NUMBERED else text[:3]), text[4], text[5], text[6]


def _odd_word(
    record: Record, text: str, start: int, width: int
) -> tuple[tuple[int, str, str, str], str, int]:
    """The head, data and end of a word that may be short or damaged."""
    first = start + _HEAD_WIDTH
    is_whole = text.startswith(" ", first + width)
    following = None if is_whole else _NEXT_HEAD.search(text, first, first + width + _HEAD_WIDTH)
    end = following.start() if following else first + width
    head, data = _head_of(text[start:first]), text[first:end]
    if head is None or not (following or end >= len(text)):
        word = quoted(text[start : end + 1])
        raise record.fault(f"{word} is not a GSI-{width} word.", "Correct it, or export again.")
    if len(data) == width - 1 and not data.strip("0"):
        data += "0"
    elif following:
        raise _too_short(record, head[0], data, width)
    return head, data, end


def _too_short(record: Record, index: int, data: str, width: int) -> TrigpointError:
    cause = f"word {index} is short: {quoted(data)} has {len(data)} characters instead of {width}."
    return record.fault(cause, "Correct it, or export again.")
