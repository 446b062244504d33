"""Terrestrial records: single observations, those with all measurements to a point, sets and levelling."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...network.kinds import Kind
from ...notes import Note
from ...tables.records import Account
from .batch import Batch, Sight
from .fields import DEFAULT, MISSING, PLANNED, SYMBOLS, Line, Modes, Reading, miscounted
from .sights import Sights

# What each record measures. The vertical part is there only in the 3D format, unless it stands alone.
PARTS: dict[str, Sequence[str]] = {
    "A": ("angle",),
    "B": ("bearing",),
    "D": ("distance",),
    "V": ("vertical",),
    "DV": ("distance", "vertical"),
    "DN": ("direction",),
    "M": ("angle", "distance", "vertical"),
    "SS": ("angle", "distance", "vertical"),
    "T": ("angle", "distance", "vertical"),
    "BM": ("bearing", "distance", "vertical"),
    "DM": ("direction", "distance", "vertical"),
}
_SIGHTS_IN_A_BATCH = 4096  # so that a run can be cancelled; some 10 ms


class Measurements:
    """Takes each line apart as it comes. The numbers of sights wait, and are read in batches."""

    def __init__(self, sights: Sights) -> None:
        self.sights, self.project = sights, sights.project
        self.sets = 0
        self.station = ""  # of the open set
        self._opening: Line | None = None
        self._waiting: list[Sight] = []
        self._faults: list[tuple[int, Note]] = []

    def take(self, line: Line, modes: Modes, account: Account) -> None:
        parts, back = PARTS[line.code], ""
        if parts[0] == "direction":
            if not self.station:
                raise line.fault(f"{line.code} stands outside a set of directions.", "Begin the set with DB.")
            station, (target,) = self.station, modes.names(line, 1)
        elif parts[0] == "angle":
            station, back, target = modes.names(line, 3)
        else:
            station, target = modes.names(line, 2)
        parts, fields = self.fields(line, modes, parts)
        self.enter(line, modes, account, (station, target, back), parts, fields)
        if line.description and self._is_used(modes, parts, fields):
            self.sights.stations.describe(target, line)

    def fields(self, line: Line, modes: Modes, parts: Sequence[str]) -> tuple[Sequence[str], list[str]]:
        """The parts that the line has in these modes, and their values, followed by all their σ or none."""
        fields = line.fields
        if len(parts) == 3 and not modes.spatial:
            parts = parts[:2]
        count = len(parts)
        if self.project.planned:
            if all(field in SYMBOLS for field in fields):
                fields = [PLANNED] * count + fields
            elif fields[:count] == [MISSING] * count:
                fields = [PLANNED] * count + fields[count:]
        if len(fields) != count and len(fields) != 2 * count:
            vertical = "elevation difference" if modes.delta else "zenith angle"
            raise miscounted(line, fields, ", ".join(parts).replace("vertical", vertical))
        return parts, fields

    def enter(
        self,
        line: Line,
        modes: Modes,
        account: Account,
        ends: tuple[str, str, str],
        parts: Sequence[str],
        fields: list[str],
    ) -> None:
        """`ends` are the station, the target and an angle's backsight."""
        self._waiting.append((self.sights.entry(line, modes), line, modes, *ends, self.sets, parts, fields))
        if line.heights or parts[-1] == "vertical":
            self._leave_unused(line, modes, account, _given(parts, fields))
        if len(self._waiting) == _SIGHTS_IN_A_BATCH:
            self._read_waiting()

    def faults(self) -> list[tuple[int, Note]]:
        """Those of the sights that were entered since it was last asked, each with its line."""
        self._read_waiting()
        faults, self._faults = self._faults, []
        return faults

    def _read_waiting(self) -> None:
        if self._waiting:
            batch = Batch(self._waiting, self.project, self.sights.stations.on_grid)
            self.sights.parts += batch.rows
            self._faults += batch.faults
            self._waiting = []

    def _leave_unused(self, line: Line, modes: Modes, account: Account, given: list[str]) -> None:
        if "vertical" not in given:
            sloping = (modes.spatial or line.code == "DV") and not modes.delta
            if line.heights and not (sloping and "distance" in given):
                account.leave("HI/HT beside horizontal data", line.record.line, "heights, if the data are 3D")
        elif self._in_plan(modes) and (modes.delta or "distance" not in given):
            account.leave("vertical observation of data that count in plan only", line.record.line)

    def _is_used(self, modes: Modes, parts: Sequence[str], fields: list[str]) -> bool:
        given = _given(parts, fields)
        return not self._in_plan(modes) if given == ["vertical"] else bool(given)

    def bearing_kind(self, modes: Modes) -> Kind:
        return Kind.GRID_AZIMUTH if modes.grid_bearings and self.sights.stations.on_grid else Kind.AZIMUTH

    def _in_plan(self, modes: Modes) -> bool:
        return self.project.dimension == 2 or modes.flattened

    def level(self, line: Line, modes: Modes, account: Account) -> None:
        """Its difference, its length or number of turns, and perhaps a σ."""
        ends, fields, heights = modes.names(line, 2), list(line.fields), line.heights
        if self.project.planned and len(fields) < 2:
            fields = [MISSING, *(fields or [MISSING])]
        if len(fields) == 2 and fields[1] in SYMBOLS:
            fields.insert(1, MISSING)
        if heights or len(fields) not in (2, 3):
            what = "L needs an elevation difference, a length or a number of turns, and perhaps a σ."
            raise line.fault(what, "Correct the line.")
        rise = math.nan if self.project.planned else modes.length(line, fields[0], "the elevation difference")
        sigma, symbol = modes.sigma(line, [*fields, DEFAULT][2], angular=False)
        size = math.nan if fields[1] == MISSING else line.record.number(fields[1], "the length of the line")
        if size < 0 or (size == 0 and symbol == DEFAULT):
            raise line.fault("the length of the line is not positive.", "Correct it.")
        length = math.nan if modes.turns or not size else size * modes.unit * modes.multiplier
        if symbol == DEFAULT and (modes.turns or self.project.turns):
            per_turn = self.sights.precision(modes.instrument).per_turn or self.sights.precision("").per_turn
            if not (modes.turns and per_turn and size > 0):
                by = "turns" if modes.turns else "length"
                raise line.fault(f"the project gives no σ for levelling by {by}.", "Give the line its own.")
            sigma = per_turn * math.sqrt(size)
        elif modes.turns:
            account.leave("number of turns beside a standard error", line.record.line)
        if self.project.dimension == 2:
            account.leave("levelling in a 2D job", line.record.line, "heights", "Make the project 3D.")
        else:
            self.sights.add(Kind.DH, ends, Reading(rise, sigma, symbol), line, modes, length=length)
            self.sights.stations.describe(ends[1], line)

    def bracket(self, line: Line, modes: Modes, account: Account) -> None:
        was_open, opens = self._opening, line.code == "DB"
        self._opening, self.station = None, ""
        if opens:
            self._opening, self.station, self.sets = line, modes.names(line, 1)[0], self.sets + 1
            self.sights.stations.describe(self.station, line)
        if len(line.words) > opens:
            raise line.fault(f"{line.code} has more fields than it takes.", "Correct the line.")
        if opens and was_open:
            raise line.fault(f"the set of line {was_open.record.line} has not ended.", "End it with DE.")
        if not opens and not was_open:
            raise line.fault("DE ends no set.", "Begin the set with DB.")

    def end_of_file(self) -> None:
        if self._opening is not None:
            raise self._opening.fault("this set has no end.", "Check that the file is whole, and add DE.")


def _given(parts: Sequence[str], fields: list[str]) -> list[str]:
    return (
        [part for part, text in zip(parts, fields) if text != MISSING] if MISSING in fields else list(parts)
    )
