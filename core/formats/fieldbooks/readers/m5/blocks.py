"""The lines of M5, its short forms R4 and R5, and REC 500.

Each has an address, an information field, and up to three values, each after the two letters of its type. The
field holds a text, or a point's number and code. M5 parts them with bars and gives each value its unit;
REC 500 has only columns, and no units. Source: Trimble M3 and DiNi user guides, "Data formats".
"""

from __future__ import annotations

import math
import re
import string
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from .....tables.problems import quoted
from .....tables.records import Record
from ...book import UNKNOWN, FieldBook
from ..notation import ANY_FOOT, Notation, meaning

INFORMATION_WIDTH = 27
REC_500_WIDTHS = (15, 16, 12)  # of the three values, each with its type and a blank before that
LENGTHS = {"M": "m", "MM": "mm", "FT": ANY_FOOT, "IN": "inch", "INCH": "inch"}
ANGLES = {"GON": "gon", "GRD": "gon", "GRAD": "gon", "DEG": "deg", "DMS": "packed", "MIL": "mil"}
BARRED = re.compile(r"For[ _](M5|R[45]) ?\|")
_ADDRESS = re.compile(r" {0,6}[0-9]{1,7}(?: |$)")
_LETTERS = string.ascii_letters + string.digits
_TYPES = {first + second for first in _LETTERS for second in ("", "_", *_LETTERS)}
_OF_A_POINT = re.compile("[XYN]|SD|HD|[DE]|V[1-4]|[RL][bfzrv]?")
_TEXT_TYPES = ("TI", "TO", "TR", "TG", "TP")
_DAMAGED = "Correct the line, or export the file again."


@dataclass
class Block:
    record: Record
    information: str
    is_text: bool
    values: dict[str, tuple[str, str]]  # type -> value and unit; a value is taken out when it is used
    notation: Notation
    short: bool = False  # R4 or R5, whose field has 3 characters of code and 4 of number
    failed: bool = False  # the instrument marked it as an error

    @property
    def line(self) -> int:
        return self.record.line

    def has(self, *types: str) -> bool:
        return not self.values.keys().isdisjoint(types)

    def length(self, *types: str) -> float:
        """The value of the first of these types, in metres. NaN if there is none."""
        for kind in types:
            if kind in self.values:
                text, unit = self.values.pop(kind)
                if unit:
                    self.notation.lengths = LENGTHS.get(unit.upper()) or self._unit(kind, unit, LENGTHS)
                return self.notation.length(self.record, text, kind, None)
        return math.nan

    def angle(self, *types: str) -> float:
        for kind in types:
            if kind in self.values:
                text, unit = self.values.pop(kind)
                if unit:
                    self.notation.angles = ANGLES.get(unit.upper()) or self._unit(kind, unit, ANGLES)
                return self.notation.angle(self.record, text, kind, None)
        return math.nan

    def number(self, kind: str) -> float:
        return self.record.number(self.values.pop(kind)[0], kind)

    def _unit(self, kind: str, word: str, units: Mapping[str, str]) -> str:
        return meaning(self.record, word, f"the unit of {kind}", units)

    def account_for_rest(self, book: FieldBook, harmless: Collection[str]) -> None:
        if not self.values.keys().isdisjoint(harmless):
            book.skip("setting or result of the instrument", self.record.line)
        for kind in self.values:
            if kind not in harmless:
                book.skip(f"value of type {kind}", self.record.line, *UNKNOWN)


def block_of(record: Record, notation: Notation) -> Block:
    if form := BARRED.match(record.text):
        return _barred(record, notation, form[1])
    if address := _ADDRESS.match(record.text):
        return _in_columns(record, notation, record.text[address.end() :])
    raise record.fault(f"{quoted(record.text)} is not an M5 or REC 500 line.", "Correct or remove it.")


def _barred(record: Record, notation: Notation, form: str) -> Block:
    cells = record.text.split("|")[1 if form == "R4" else 2 :]
    if len(cells) < 5:
        raise record.fault("the line ends before its third value.", _DAMAGED)
    head, flag = cells[0], cells[4]
    if record.text.rfind("For") > 0 and BARRED.search(record.text, 1):  # the first test is the quick one
        raise record.fault("two lines have run together.", _DAMAGED)
    information = head[4:] if form == "M5" else head[3:]
    values: dict[str, tuple[str, str]] = {}
    for field in filter(str.strip, cells[1:4]):
        words = field[2:].split() or [""]
        _enter(record, values, field[:2].strip(), words[0], words[1] if len(words) > 1 else "")
    failed = flag.strip() == "e"
    return Block(record, information, head[:2] in _TEXT_TYPES, values, notation, form != "M5", failed)


def _in_columns(record: Record, notation: Notation, text: str) -> Block:
    information, start, fields = text[:INFORMATION_WIDTH], INFORMATION_WIDTH, []
    for width in REC_500_WIDTHS:
        field, start = text[start : start + width], start + width
        if field.strip():
            if field[0] != " " or len(field.rstrip()) < width:
                raise record.fault(f"{quoted(field.strip())} is not in its columns.", _DAMAGED)
            fields.append(field)
    if text[start:].strip():
        raise record.fault(f"{quoted(text[start:].strip())} follows the third value.", _DAMAGED)
    values: dict[str, tuple[str, str]] = {}
    for field in fields:
        _enter(record, values, field[1:3].strip(), field[3:].strip(), "")
    # A text is set to the left. So may a point's number be, but that comes with readings or coordinates.
    of_point = any(map(_OF_A_POINT.fullmatch, values))
    is_text = not information.strip() or information[0].isalpha()
    return Block(record, information, (is_text and not of_point) or not values, values, notation)


def _enter(record: Record, values: dict[str, tuple[str, str]], kind: str, text: str, unit: str) -> None:
    if kind not in _TYPES:
        raise record.fault(f"the value {quoted(f'{text} {unit}'.strip())} has no type.", _DAMAGED)
    values[f"{kind} (again)" if kind in values else kind] = (text, unit)
