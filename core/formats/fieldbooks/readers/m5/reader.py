"""M5 and REC 500 files, and the lines of a total station in them (Elta, Trimble 3300, 3600 and M3).

A text starts each of the instrument's programs. One that sets a station up records its sightings first, then
the station's coordinates under the code S, and the angle `Om` by which it turns the circle to north. Heights
and the prism constant hold until they are given again. Coordinates after a sighting of their point are the
instrument's result. X is north, unless the header says otherwise.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from statistics import median

from .....angles import unpack
from .....options import ReadOptions
from .....tables.records import take_each
from .....tables.source import Source
from ...book import (
    CORRECTION,
    MEASUREMENT,
    NOT_STATED,
    NOWHERE,
    Backsight,
    Computed,
    Coordinates,
    Correction,
    FieldBook,
    Sighting,
    distance_between,
)
from ...counters import OTHER_POINTS
from ...gsi.stations import settle_stations
from ...network import open_book
from ..axes import check_axes
from ..notation import Notation, zenith_of
from .blocks import BARRED, Block, Blocks
from .levels import READINGS, Level

VERTICAL = (
    "V1",
    "V2",
    "V3",
    "V4",
)  # from the zenith; from the horizon, all round or with a sign; in per cent
SLOPE, HORIZONTAL = ("SD", "D"), ("HD", "E")  # in English and in German
SIGHTED = {"Hz", *VERTICAL, *SLOPE, *HORIZONTAL}
SETTINGS = {"ih", "th", "PC", "Om", "m", "05", "21"}  # those that `_settings` takes
# The header, calibration, weather, and the residuals of a stationing or a setting out.
HARMLESS = {"01", "02", "03", "04", "06", "20", "i", "c", "SK", "SZ", "T_", "P", "A"}
HARMLESS |= {"vy", "vx", "vz", "dy", "dx", "dz", "dl", "dc", "dq", "dr", "dh", "sy", "sx", "sz"}
# Where the number and the code stand in the information field: M3 and Elta R in M5, then REC 500's two.
MARKINGS = (
    (slice(15, 27), slice(10, 15)),
    (slice(0, 14), slice(14, 27)),
    (slice(7, 19), slice(19, 27)),
    (slice(10, 22), slice(22, 27)),
)
SHORT_MARKING = (slice(3, 7), slice(0, 3))
NUMBER_WIDTH, CODE_WIDTH = 12, 5
BETWEEN_LEVELS = 95  # a level sight reads 90 in degrees and 100 in gon
_REC_500 = re.compile(
    r"(?m)^[ 0-9]{6}[0-9] .{27} (?:[A-Za-z][A-Za-z0-9 ][ 0-9-]{2,11}\.[0-9]+ | {15})"
    r"(?:[A-Za-z][A-Za-z0-9 ][ 0-9-]{2,12}\.[0-9]+| {16}Z [ 0-9-]{1,8}\.[0-9]+)"
)
_ONE_WORD = re.compile(r" *\S+")
_MARK = re.compile(r"[A-JS!%] *|[ABP][-=][BPS] *")
_STATIONING = re.compile(r"(?i)STAT|^S-|^OR[.I]|RESEC")
_SETTING = re.compile(r"(?i)INPUT|EINGABE|COM-|KOM-|[PD]R$")


def recognises(source: Source) -> bool:
    return any(map(BARRED.match, source.head.split("\n"))) or bool(_REC_500.search(source.head))


def parse(source: Source, options: ReadOptions) -> FieldBook:
    book, records = open_book(source, options)
    blocks = Blocks(Notation(book, options))
    take_each(records, blocks.take)
    sound = []
    for block in blocks.all:
        if block.failed:
            book.skip("line that the instrument marked as an error", block.line, *MEASUREMENT)
        else:
            sound.append(block)
    if not blocks.unitless.isdisjoint(("Hz", "Om", *VERTICAL)):
        blocks.notation.usual_angles = _likely_angles(blocks.all)
    is_level = not blocks.types.isdisjoint(READINGS)
    instrument = Level(book) if is_level else _TotalStation(book, _marking(blocks.all))
    take_each(sound, instrument.take)
    instrument.finish()
    return book


def _likely_angles(blocks: Sequence[Block]) -> str:
    """REC 500 has no units. Gon show in digits that D.MMSS cannot have, or in level sights near 100."""

    def numbers(*types: str) -> list[float]:
        texts = (block.values[kind][0] for block in blocks for kind in types if kind in block.values)
        return [float(text) for text in texts if re.fullmatch(r"[0-9]{1,4}\.[0-9]{1,8}", text)]

    angles, zeniths = numbers("Hz", "V1"), [one for one in numbers("V1") if one < 180]
    if any(one > 360 for one in angles) or any(map(math.isnan, unpack(angles))):
        return "gon"
    return "gon" if len(angles) < 10 and zeniths and median(zeniths) > BETWEEN_LEVELS else "packed"


def _marking(blocks: Sequence[Block]) -> tuple[slice, slice] | None:
    """The one whose number is one word set to the right in most lines. None if there is no such."""
    fields = Counter([block.information.ljust(27) for block in blocks if not block.is_text])
    fits, total = [], sum(fields.values())
    for number, _ in MARKINGS:
        fits.append(sum([count for field, count in fields.items() if _ONE_WORD.fullmatch(field[number])]))
        if fits[-1] == total:
            break
    return MARKINGS[fits.index(max(fits))] if 2 * max(fits) > total else None


class _TotalStation:
    def __init__(self, book: FieldBook, marking: tuple[slice, slice] | None) -> None:
        self.book, self.marking = book, marking
        self.x_is_north = True
        self.hi = self.ht = 0.0
        self.prism = NOT_STATED
        self.last: Sighting | None = None  # if the line before was that
        self.reduced: list[int] = []  # the lines with a height in place of a vertical angle
        # The program in hand.
        self.stationing = False
        self.references: list[Sighting] = []  # sighted to set a station up
        self.station: tuple[str, Coordinates, int] | None = None
        self.turn: tuple[int, float] | None = None  # line and Om
        self.has_heights = False

    def take(self, block: Block) -> None:
        last, self.last = self.last, None
        if block.is_text:
            self._text(block)
        if not SETTINGS.isdisjoint(block.values):
            self._settings(block)
        if not block.is_text:
            self._point(block, last)
        elif "Z" in block.values:
            self._station_height(block)
        if block.values:
            block.account_for_rest(self.book, HARMLESS)

    def finish(self) -> None:
        self._end_program()
        if self.reduced:
            text = "h and Z were taken to count from mark to mark, with ih and th applied."
            self.book.warn(self.reduced, text, "Check the height of a known point.")
        check_axes(self.book)
        settle_stations(self.book, {})

    def _text(self, block: Block) -> None:
        if not block.values:
            self._program(block.information.strip(), block.record.line)
        elif block.has("c", "i", "SK", "SZ"):  # a calibration, with the readings that it came from
            block.values.clear()
            self.book.skip("calibration", block.record.line)
        elif not math.isnan(block.angle("Hz")):  # the circle was set anew
            self._end_program()
            if self.book.setups and self.book.setups[-1].sightings:
                self.book.begin(self.book.setups[-1].station, block.record.line)

    def _program(self, text: str, line: int) -> None:
        if text and not _SETTING.match(text):
            self._end_program()
            self.stationing = bool(_STATIONING.search(text))
            self.book.comment("text", line, text)

    def _settings(self, block: Block) -> None:
        line, values = block.record.line, block.values
        if "ih" in values:
            self.hi = block.length("ih")
            self.has_heights = self.has_heights or not self.references
        if "th" in values:
            self.ht = block.length("th")
        if "PC" in values:
            self.prism = Correction(held=block.length("PC"))
        if "Om" in values:
            self.turn = (line, block.angle("Om"))
        if "m" in values and (scale := block.number("m")) != 1:
            self.book.scale = scale
            self.book.skip(f"scale factor {scale}", line, *CORRECTION)
        if "05" in values:
            self.x_is_north = block.number("05") != 2
        if "21" in values and "22" in values:
            code, number = (max(int(block.number(kind)) - 1, 0) for kind in ("21", "22"))
            self.marking = (slice(number, number + NUMBER_WIDTH), slice(code, code + CODE_WIDTH))

    def _names(self, block: Block) -> tuple[str, str, str]:
        """The point's number, its code, and the mark that a program sets at the code's left instead."""
        text, marking = block.information.ljust(27), SHORT_MARKING if block.short else self.marking
        if marking is None:
            number, _, code = text.strip().partition(" ")
            return number, code.strip(), ""
        number, code = text[marking[0]].strip(), text[marking[1]]
        if _MARK.fullmatch(code.strip() if self.stationing else code):
            return number, "" if self.stationing else code.strip(), code.strip()
        return number, code.strip(), ""

    def _point(self, block: Block, last: Sighting | None) -> None:
        (name, code, mark), line = self._names(block), block.record.line
        follows = last if last and last.target == name else None
        in_plan = "X" in block.values or "Y" in block.values or "N" in block.values
        if mark == "S" and (follows or block.has("Hz")):  # the user's own code
            code, mark = mark, ""
        if mark in ("!", "%") or len(mark) > 1:
            block.values.clear()
            self.book.skip("design value, or line computed by the instrument", line)
        elif in_plan or ("Z" in block.values and not block.has("Hz", *HORIZONTAL)):
            if mark == "S" and not in_plan:
                self._station_height(block)
            elif mark == "S":
                self._settle_if_complete()
                self.station = (name, self._coordinates(block), line)
            elif follows and not mark:
                follows.computed = Computed(self._coordinates(block), rise=block.length("h"), line=line)
            else:
                self.book.place(block.record.name(name, "the point"), self._coordinates(block), line)
                self.book.describe(name, code)
        elif follows and follows.slope > 0 and block.has(*HORIZONTAL) and not block.has(*SLOPE, *VERTICAL):
            distance, rise, up = (block.length(*kind) for kind in (HORIZONTAL, ("h",), ("Z",)))
            follows.computed, self.last = (
                Computed((math.nan, math.nan, up), distance, rise, line=line),
                follows,
            )
            block.values.pop("Hz", None)
        elif not SIGHTED.isdisjoint(block.values):
            self._sighting(block, name or block.record.name(name, "the target"), code, mark)
        elif block.has("x", "y", "n", "e"):
            block.values.clear()
            self.book.skip("coordinates in a local system", line, *(() if follows else MEASUREMENT))

    def _coordinates(self, block: Block) -> Coordinates:
        north, east = ("X", "Y") if self.x_is_north else ("Y", "X")
        return block.length(east, "E"), block.length(north, "N"), block.length("Z")

    def _station_height(self, block: Block) -> None:
        """It replaces the height that the station was given with its plan position."""
        height, line = block.length("Z"), block.record.line
        self._settle_if_complete()
        setup = self.book.setups[-1] if self.book.setups else self.book.begin("", line)
        east, north, _ = self.book.coordinates.pop(setup.station, NOWHERE)
        setup.place = (east, north, height)
        if setup.station:
            self.book.place(setup.station, setup.place, self.book.placed_on.get(setup.station, line))

    def _sighting(self, block: Block, name: str, code: str, mark: str) -> None:
        self._settle_if_complete()
        one = Sighting(block.record.line, name, block.angle("Hz"))
        one.slope, one.distance = block.length(*SLOPE), block.length(*HORIZONTAL)
        one.hi, one.ht, one.code, one.prism = self.hi, self.ht, code, self.prism
        if "V4" in block.values:
            one.zenith = math.pi / 2 - math.atan(block.number("V4") / 100)
        elif "V1" in block.values:
            one.zenith = block.angle("V1")
        else:
            one.zenith = zenith_of(block.angle(*VERTICAL), "horizon")
        if math.isnan(one.zenith) and block.has("h", "Z"):  # both count from mark to mark
            station = self.book.setups[-1].place[2] if self.book.setups else math.nan
            one.rise = (
                (block.length("h") if block.has("h") else block.length("Z") - station) - one.hi + one.ht
            )
            if one.hi != one.ht:
                self.reduced.append(one.line)
            if math.isnan(one.rise):
                self.book.skip("height from a station that has none", one.line, *MEASUREMENT)
        self.last = one
        if self.stationing or mark:
            self.references.append(one)
        else:
            self._sight(one)

    def _sight(self, sighting: Sighting) -> None:
        if not self.book.setups:
            self.book.begin("", sighting.line)
        self.book.sight(sighting)

    def _settle_if_complete(self) -> None:
        """Whatever follows a station's record belongs to that station."""
        if self.station:
            self._end_program()

    def _end_program(self) -> None:
        if self.station:
            self._begin(*self.station)
        elif self.turn and self.book.setups:  # the same station, oriented anew
            self.book.begin(self.book.setups[-1].station, self.turn[0])
        for one in self.references:
            one.direction += self.turn[1] if self.turn else 0.0
            if self.station and not self.has_heights and not math.isnan(one.zenith):
                # It was set up in plan only, and the heights in hand are those of the station before.
                one.distance, one.face = abs(one.slope * math.sin(one.zenith)), 1 + (one.zenith > math.pi)
                one.slope = one.zenith = math.nan
                self.book.skip("zenith angle of a stationing without heights", one.line)
            self._sight(one)
        if self.book.setups and self.turn:
            self.book.setups[-1].backsight = Backsight(self.turn[0], "", 0.0, 0.0)
        elif self.station and self.references:  # nothing says how the circle was turned after them
            self.book.begin(self.book.setups[-1].station, self.station[2]).place = self.station[1]
        self.stationing, self.has_heights, self.references = False, False, []
        self.station = self.turn = None

    def _begin(self, name: str, xyz: Coordinates, line: int) -> None:
        earlier = self.book.coordinates.get(name, NOWHERE)
        moved = distance_between(earlier, (*xyz[:2], math.nan)) > OTHER_POINTS
        if not name or (moved and any(setup.station == name for setup in self.book.setups)):
            given, name = name, f"{name or 'S'}#{line}"
            cause = f"the station {given} was elsewhere before" if given else "the station has no name"
            self.book.warn([line], f"{cause}, so it became {name}.", "Check its name.", points=[name])
        self.book.place(name, xyz, line)
        self.book.begin(name, line).place = xyz
