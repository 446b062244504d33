"""The lines of M5, its short forms R4 and R5, and REC 500.

Each has an address, an information field, and up to three values, each after the two letters of its type. The
field holds a text, or a point's number and code. M5 parts them with bars and gives each value its unit;
REC 500 has only columns, and no units. Source: Trimble M3 and DiNi user guides, "Data formats".
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection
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
_TYPE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_]?")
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
        kind, text, unit = self._take(types)
        if unit:
            self.notation.lengths = meaning(self.record, unit, f"the unit of {kind}", LENGTHS)
        return self.notation.length(self.record, text, kind, None) if kind else math.nan

    def angle(self, *types: str) -> float:
        kind, text, unit = self._take(types)
        if unit:
            self.notation.angles = meaning(self.record, unit, f"the unit of {kind}", ANGLES)
        return self.notation.angle(self.record, text, kind, None) if kind else math.nan

    def number(self, kind: str) -> float:
        return self.record.number(self.values.pop(kind)[0], kind)

    def _take(self, types: Collection[str]) -> tuple[str, str, str]:
        for kind in types:
            if kind in self.values:
                text, unit = self.values.pop(kind)
                return kind, text, unit
        return "", "", ""

    def account_for_rest(self, book: FieldBook, harmless: Collection[str]) -> None:
        if not self.values.keys().isdisjoint(harmless):
            book.skip("setting or result of the instrument", self.record.line)
        for kind in self.values:
            if kind not in harmless:
                book.skip(f"value of type {kind}", self.record.line, *UNKNOWN)


class Blocks:
    """Those of one file."""

    def __init__(self, notation: Notation) -> None:
        self.notation = notation
        self.all: list[Block] = []
        self.types: set[str] = set()
        self.unitless: set[str] = set()  # the types of values that have no unit

    def take(self, record: Record) -> None:
        if form := BARRED.match(record.text):
            self.all.append(self._barred(record, form[1]))
        elif address := _ADDRESS.match(record.text):
            self.all.append(self._in_columns(record, record.text[address.end() :]))
        elif record.text[0] != "!" and record.text.strip() != "END":
            raise record.fault(
                f"{quoted(record.text)} is not an M5 or REC 500 line.", "Correct or remove it."
            )

    def _barred(self, record: Record, form: str) -> Block:
        cells = record.text.split("|")[1 if form == "R4" else 2 :]
        if len(cells) < 5:
            raise record.fault("the line ends before its third value.", _DAMAGED)
        if record.text.rfind("For") > 0 and BARRED.search(record.text, 1):  # the first test is the quick one
            raise record.fault("two lines have run together.", _DAMAGED)
        head, short = cells[0], form != "M5"
        information, failed = head[3:] if short else head[4:], cells[4].strip() == "e"
        block = Block(record, information, head[:2] in _TEXT_TYPES, {}, self.notation, short, failed)
        for field in cells[1:4]:
            if field and not field.isspace():
                words = field[2:].split() or [""]
                self._enter(block, field[:2].strip(), words[0], words[1] if len(words) > 1 else "")
        return block

    def _in_columns(self, record: Record, text: str) -> Block:
        information, start, fields = text[:INFORMATION_WIDTH], INFORMATION_WIDTH, []
        for width in REC_500_WIDTHS:
            field, start = text[start : start + width], start + width
            if field.strip():
                if field[0] != " " or len(field.rstrip()) < width:
                    raise record.fault(f"{quoted(field.strip())} is not in its columns.", _DAMAGED)
                fields.append(field)
        if text[start:].strip():
            raise record.fault(f"{quoted(text[start:].strip())} follows the third value.", _DAMAGED)
        block = Block(
            record, information, not information.strip() or information[0].isalpha(), {}, self.notation
        )
        for field in fields:
            self._enter(block, field[1:3].strip(), field[3:].strip(), "")
        # A text is set to the left. So may a point's number be, but that comes with readings or coordinates.
        of_point = any(map(_OF_A_POINT.fullmatch, block.values))
        block.is_text = (block.is_text and not of_point) or not block.values
        return block

    def _enter(self, block: Block, kind: str, text: str, unit: str) -> None:
        if kind not in self.types:
            if not _TYPE.fullmatch(kind):
                raise block.record.fault(
                    f"the value {quoted(f'{text} {unit}'.strip())} has no type.", _DAMAGED
                )
            self.types.add(kind)
        if kind in block.values:
            kind += " (again)"
        if not unit:
            self.unitless.add(kind)
        block.values[kind] = (text, unit)
