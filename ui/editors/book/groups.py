"""The branches of the field book's tree: set-ups, levelling lines, and a table's rows by station.

A branch knows its names and lines at once. Its figures and spreads are only worked out when it is looked at.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....core.display import Display
from ....core.display_columns import cell, shown_column
from ....core.formats.fieldbooks.book import FieldBook, Levelled, Setup
from ....core.formats.fieldbooks.listing import levelling_table, sightings_table
from ....core.network.kinds import ANGULAR_KINDS, KIND_NAMES
from ....core.network.model import NO_POINT, Network
from ....core.table import Heading, Table
from ....core.units import UNIT_NAME, UNIT_SIZE, Unit
from ....plugin.compat import tr

READINGS = ("direction", "zenith", "slope", "distance", "rise", "dh", "value")
_SPREADS = ("face_distance", "round_distance", "spread")  # in mm, which a job in feet shows in feet
_EDITABLE = ("station", "target", *READINGS, "hi", "ht", "prism", "ppm")

# A network and rows of it: as edited, and as recorded.
Sides = tuple[tuple[Network, np.ndarray], tuple[Network, np.ndarray]]


class Group:
    """`station` is empty for a levelling line, whose rows each have their own."""

    source: str
    station: str
    line: int
    lines: list[int]
    names: list[tuple[str, ...]]  # of each row: its points, the target last
    codes: list[str]
    length_unit: Unit
    display: Display
    may_be_edited = True

    def _table(self, raw: bool) -> Table:
        raise NotImplementedError

    @cached_property
    def table(self) -> Table:
        return self._table(raw=False)

    @cached_property
    def raw(self) -> Table:
        return self._table(raw=True) if self.may_be_edited else self.table

    @property
    def is_worked_out(self) -> bool:
        return "raw" in vars(self)

    def work_out(self) -> None:
        """Ahead of a look at it, on any thread. `cached_property` would lock every branch meanwhile."""
        self.table = self._table(raw=False)
        self.raw = self._table(raw=True) if self.may_be_edited else self.table

    @cached_property
    def edited(self) -> dict[str, np.ndarray]:
        """For each column in which an edit changed something, the rows."""
        if not self.may_be_edited:
            return {}
        pairs = {name: (self.table[name], self.raw[name]) for name in _EDITABLE if name in self.table}
        masks = {name: _differ(now, was) for name, (now, was) in pairs.items()}
        return {name: mask for name, mask in masks.items() if mask.any()}

    @property
    def title(self) -> str:
        return self.station

    def text(self, row: int, name: str, raw: bool = False) -> str:
        table = self.raw if raw else self.table
        return shown_column(table, name, self.display if name in _SPREADS else None).text(row)

    def _widest(self, spread: str) -> str:
        widest = np.nan_to_num(np.abs(self.table[spread]), nan=-1.0).argmax()
        return self.text(int(widest), spread).lstrip("-")

    def summary(self, name: str) -> str:
        """What the branch's own row shows in a column."""
        return str(self.line) if name == "line" else ""

    def is_off(self, row: int) -> bool:
        """By itself. An observation that is switched off is found by its line."""
        return False


class SetupGroup(Group):
    def __init__(self, book: FieldBook, raw: FieldBook, number: int, off: set[int]) -> None:
        self.book, self.display, self._off = book, book.display, off
        self.sets = [self]  # those of its placing of the instrument
        self.setup: Setup = book.setups[number]
        self._raw, sightings = raw.setups[number], self.setup.sightings
        self.source, self.station, self.line = book.name, self.setup.station, self.setup.line
        self.lines, self.codes = [one.line for one in sightings], [one.code for one in sightings]
        self.names = [(self.station, one.target) for one in sightings]
        self.length_unit = book.length_unit
        replaced = any(one is not was for one, was in zip(sightings, self._raw.sightings))
        self.may_be_edited = replaced or self.station != self._raw.station

    def _table(self, raw: bool) -> Table:
        return self._table_of(self._raw if raw else self.setup)

    def _table_of(self, setup: Setup) -> Table:
        return sightings_table([replace(self.book, setups=[setup])])

    @cached_property
    def _height(self) -> str:
        """Of the instrument. A closed branch shows it, and must not need the table of all its sightings."""
        sightings = self.setup.sightings
        if any(one.hi != sightings[0].hi for one in sightings):
            return "…"
        return shown_column(self._table_of(replace(self.setup, sightings=sightings[:1])), "hi", None).text(0)

    def text(self, row: int, name: str, raw: bool = False) -> str:
        if name == "face":
            return f"{self.table['round'][row]} {'I' * self.table['face'][row]}"
        if name == "hi" and not raw and self.summary("hi") != "…":
            return ""  # the set-up's own row has it
        if name in ("direction", "zenith"):
            one = (self._raw if raw else self.setup).sightings[row]
            return _as_recorded(self.display, getattr(one, name))
        return super().text(row, name, raw)

    def summary(self, name: str) -> str:
        if name == "hi":
            return self._height
        if name.startswith(("face_", "round_")):
            return self._widest(name)
        if name == "direction" and self.setup.backsight and self.setup.backsight.target:
            return tr("back {name}").format(name=self.setup.backsight.target)
        if name == "zenith":
            count = len(self.lines)
            return tr("1 sight") if count == 1 else tr("{count:,} sights").format(count=count)
        return super().summary(name)

    def is_off(self, row: int) -> bool:
        return row in self._off


class RunGroup(Group):
    def __init__(self, book: FieldBook, legs: list[tuple[Levelled, Levelled]]) -> None:
        """Each leg comes as it is, and as it was recorded."""
        self.book, self.display, self._legs = book, book.display, legs
        readings = [(leg, line) for leg, raw in legs for line, _ in raw.readings]
        self.source, self.station, self.length_unit = book.name, "", book.length_unit
        self.lines, self.codes = [line for _, line in readings], [leg.code for leg, _ in readings]
        self.line, self.names = self.lines[0], [(leg.station, leg.target) for leg, _ in readings]

    def _table(self, raw: bool) -> Table:
        legs = [was if raw else _read_as_often(leg, was) for leg, was in self._legs]
        return levelling_table([replace(self.book, levelled=legs)])

    @property
    def title(self) -> str:
        ends = [leg for leg, _ in self._legs if not leg.intermediate] or [self._legs[-1][0]]
        return f"{self.names[0][0]} … {ends[-1].target}"

    def text(self, row: int, name: str, raw: bool = False) -> str:
        if name == "target":
            return " → ".join(Group.text(self, row, end, raw) for end in ("station", "target"))
        return super().text(row, name, raw)

    def summary(self, name: str) -> str:
        if name == "dh":
            rises = [
                np.mean([rise for _, rise in leg.readings]) for leg, _ in self._legs if not leg.intermediate
            ]
            return cell(float(sum(rises) / UNIT_SIZE[self.length_unit]), self.table.heading("dh").decimals)
        return self._widest(name) if name == "spread" else super().summary(name)


class RowsGroup(Group):
    """Rows of a table, or of another program's file. The job's network begins with them, in their order."""

    def __init__(self, sides: Sides, lines: list[int], names: list[tuple[str, ...]], unit: Unit) -> None:
        (network, self.rows), (raw, _) = self._sides = sides
        self.source, self.station = network.observations.source[self.rows[0]], names[0][0]
        self.lines, self.names, self.length_unit = lines, names, unit
        self.line, self.codes, self.display = lines[0], [""] * len(lines), raw.display

    def _table(self, raw: bool) -> Table:
        network, rows = self._sides[raw]
        of, length = network.observations, UNIT_SIZE[self.length_unit]
        axes = np.array(["", " x", " y", " z"], dtype=object)[of.component[rows] + 1]
        columns = {
            "station": names_at(network, of.station[rows]),
            "target": names_at(network, of.target[rows]),
            "back": names_at(network, of.back[rows]),
            "type": KIND_NAMES[of.kind[rows]] + axes,
            "value": of.value[rows] / UNIT_SIZE[of.unit[rows]],
            "unit": UNIT_NAME[of.unit[rows]],
            "hi": of.hi[rows] / length,
            "ht": of.ht[rows] / length,
            "line": np.array(self.lines),
        }
        return Table(columns, {name: Heading(name, decimals=3) for name in ("hi", "ht")})

    def text(self, row: int, name: str, raw: bool = False) -> str:
        network, rows = self._sides[raw]
        of, index = network.observations, rows[row]
        if name == "value" and of.kind[index] in ANGULAR_KINDS:
            in_degrees = "deg" if self.display.angle_form == "deg" else "dms"
            form = in_degrees if of.unit[index] == Unit.DEGREE else "gon"
            return _as_recorded(replace(self.display, angle_form=form), of.value[index])
        return super().text(row, name, raw)

    def is_off(self, row: int) -> bool:
        return not self._sides[0][0].observations.enabled[self.rows[row]]


def _as_recorded(display: Display, radians: float) -> str:
    """With every digit that an instrument gives. Decimal degrees are a plain number, to be retyped as one."""
    return replace(display, fine_angles=True).angle_figure(radians).removesuffix("°")


def _read_as_often(leg: Levelled, raw: Levelled) -> Levelled:
    """A corrected height difference stands for all readings of its leg, and is shown on the line of each."""
    if len(leg.readings) == len(raw.readings):
        return leg
    return replace(leg, readings=[(line, leg.readings[0][1]) for line, _ in raw.readings])


def names_at(network: Network, indices: np.ndarray) -> np.ndarray:
    return np.where(indices == NO_POINT, "", network.points.id[indices])


def _differ(now: np.ndarray, was: np.ndarray) -> np.ndarray:
    both_empty = np.isnan(now) & np.isnan(was) if now.dtype.kind == "f" else np.zeros(len(now), dtype=bool)
    return (now != was) & ~both_empty
