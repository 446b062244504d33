"""How a text format writes its angles and lengths, and their values in radians and metres.

A unit is settled when it is first needed, since a file may state one and replace it before any reading.
Where the file states none, the user's option counts, or else the format's usual unit with a warning.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

from ....options import ReadOptions
from ....tables.problems import quoted
from ....tables.records import Record, as_number
from ....units import FULL_CIRCLE, LENGTH_UNITS, METRES, RADIANS, UNIT_NAME, Unit
from ..book import FieldBook
from ..network import which_foot

ANY_FOOT = "feet"  # the file does not say which
ANGLE_SIZES = {**RADIANS, "mil": FULL_CIRCLE / 6400, "mil6000": FULL_CIRCLE / 6000}
_SHOWN_IN = {**dict.fromkeys((*ANGLE_SIZES, "packed"), Unit.DEGREE), "gon": Unit.GON}
_ANGLE_WORDS = {"packed": "packed degrees (D.MMSS)", "gon": "gon"}
_BEARING = re.compile(r"([NS]) *([0-9.]+) *([EW])")


class Notation:
    def __init__(self, book: FieldBook, options: ReadOptions) -> None:
        self.book, self._options = book, options
        self.usual_angles = "packed"
        self.angles = ""  # "packed", or a key of ANGLE_SIZES
        self.lengths = ""  # ANY_FOOT, or a key of METRES
        self._foot = ""

    def length(self, record: Record, text: str, what: str, default: float | None = math.nan) -> float:
        """An empty field is `default`, in metres, or a fault without it."""
        if default is not None and not text.strip():
            return default
        if math.isnan(value := as_number(text)):
            value = record.number(text, what)
        unit = self.lengths = self.lengths or self._unstated_lengths()
        if unit == ANY_FOOT:
            unit = self._foot = self._foot or UNIT_NAME[which_foot(self.book, self._options)]
        self.book.length_unit = LENGTH_UNITS.get(unit, self.book.length_unit)
        return value * METRES[unit]

    def angle(self, record: Record, text: str, what: str, default: float | None = math.nan) -> float:
        if default is not None and not text.strip():
            return default
        if math.isnan(value := as_number(text)):
            if bearing := _BEARING.fullmatch(text.strip()):
                quadrant = ("NE", "SE", "SW", "NW").index(bearing[1] + bearing[3]) + 1
                return azimuth_of(self.angle(record, bearing[2], what), quadrant)
            value = record.number(text, what)
        unit = self.angles = self.angles or self._unstated_angles()
        self.book.angle_unit = _SHOWN_IN[unit]
        self.book.sexagesimal = unit == "packed"
        return record.unpacked(value, what) if unit == "packed" else value * ANGLE_SIZES[unit]

    def _unstated_lengths(self) -> str:
        if not self._options.length_unit:
            text = "it does not state its unit of length; metres were taken."
            self.book.warn([], text, "If it is in feet, set the length unit.")
        return self._options.length_unit or "m"

    def _unstated_angles(self) -> str:
        if self._options.angle_unit != "auto":
            return "packed" if self._options.angle_unit == "dms" else self._options.angle_unit
        text = f"it does not state its unit of angles; {_ANGLE_WORDS[self.usual_angles]} were taken."
        self.book.warn([], text, "If that is wrong, set the angle unit.")
        return self.usual_angles


def meaning(record: Record, word: str, what: str, meanings: Mapping[str, str]) -> str:
    """What a setting's word stands for. The keys are in capitals, without spaces."""
    key = word.upper()
    if key not in meanings:
        key = re.sub(r"[\s._-]", "", key)
    if key not in meanings:
        raise record.fault(f"{what} is {quoted(word)}, which is not known.", "Correct the line.")
    return meanings[key]


def azimuth_of(bearing: float, quadrant: int) -> float:
    """Quadrants count clockwise from north-east, which is 1."""
    return (bearing, math.pi - bearing, math.pi + bearing, FULL_CIRCLE - bearing)[quadrant - 1]


def zenith_of(vertical: float, zero: str) -> float:
    """From an angle that counts from the "zenith", or upwards from the "horizon" or the "nadir"."""
    if zero == "zenith":
        return vertical
    return ((math.pi / 2 if zero == "horizon" else math.pi) - vertical) % FULL_CIRCLE


def fields_of(
    book: FieldBook, record: Record, kind: str, cells: Sequence[str], fewest: int, most: int
) -> list[str]:
    """A record's cells, filled up to `most`. Fewer than `fewest` mean that the line was cut short."""
    if len(cells) < fewest:
        cause = f"{kind} has {len(cells)} of its {fewest} fields."
        raise record.fault(cause, "Correct the line, or export the file again.")
    if "".join(cells[most:]).strip():
        remedy = "Check the line for a comma too many."
        book.skip(f"further fields of {kind}", record.line, "that record's figures", remedy)
    return [*map(str.strip, cells[:most])] + [""] * (most - len(cells))
