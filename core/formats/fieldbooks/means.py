"""The observations that one book is reduced to, as they are gathered: a mean each, and rejected readings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...network.model import NO_POINT, Kind, Observations
from ...units import FULL_CIRCLE
from .book import FieldBook, Levelled, Setup
from .readings import Readings

ANGULAR = (Kind.DIRECTION, Kind.ZENITH)
# `placing` counts the set-ups of a total station, and after them those of a level.
_ROW = np.dtype(
    [
        *(("placing", int), ("kind", int), ("target", int), ("hi", float), ("ht", float)),
        *(("value", float), ("line", int), ("enabled", bool)),
    ]
)


def _rows_of(readings: Readings) -> np.ndarray:
    """Each quantity's mean, with the line of its first reading, and after it those that were rejected."""
    kept, rejected = ~readings.rejected, np.flatnonzero(readings.rejected)
    quantity, count = readings.quantity[kept], len(readings.firsts)
    chosen = np.concatenate([readings.firsts, rejected])
    rows = np.zeros(len(chosen), dtype=_ROW)
    rows["placing"], rows["enabled"][:count] = readings.setup[chosen], True
    for name in ("kind", "target", "hi", "ht", "value", "line"):
        rows[name] = getattr(readings, name)[chosen]
    if count < len(kept):
        rows["value"][:count] = np.bincount(quantity, readings.value[kept]) / np.bincount(quantity)
        by_line = np.argsort(-readings.line[kept])  # the lowest is written last
        rows["line"][quantity[by_line]] = readings.line[kept][by_line]
    return rows[np.argsort(readings.quantity[chosen], kind="stable")] if len(rejected) else rows


class Means:
    """It starts with those of the readings, once they are tested."""

    def __init__(
        self, book: FieldBook, setups: Sequence[Setup], levelled: Sequence[Levelled], readings: Readings
    ) -> None:
        self._book, self._setups, self._levelled = book, setups, levelled
        self._numbers = {name: number for number, name in enumerate(readings.names)}
        self._sorted = _rows_of(readings)
        self._added: list[tuple] = []  # rows that are not among those yet

    def add(self, placing: int, kind: Kind, target: str, value: float, line: int, enabled: bool) -> None:
        self._added.append((placing, kind, self._number(target), 0.0, 0.0, value, line, enabled))

    def directions(self) -> list[dict[str, float]]:
        """For each set-up, by target."""
        rows = self._rows()
        rows = rows[rows["enabled"] & (rows["kind"] == Kind.DIRECTION)]
        return list(self._by_setup(rows["placing"], rows["target"], rows["value"]))

    def reaches(self) -> list[dict[str, float]]:
        """Likewise, rough horizontal distances to the targets that have a direction."""
        rows = self._rows()
        placing, kind, target, hi, ht, value = (
            rows[name][rows["enabled"]] for name in ("placing", "kind", "target", "hi", "ht", "value")
        )
        sight = placing * len(self._numbers) + target
        # A slope distance comes to stand after the zenith angle of its sight and heights.
        paired = np.flatnonzero((kind == Kind.ZENITH) | (kind == Kind.SLOPE))
        paired = paired[np.lexsort([key[paired] for key in (kind == Kind.SLOPE, ht, hi, sight)])]
        zeniths, slopes = paired[:-1], paired[1:]
        same = np.all([key[zeniths] == key[slopes] for key in (sight, hi, ht)], axis=0)
        value[slopes[same]] *= np.sin(value[zeniths[same]])
        chosen = ((kind == Kind.SLOPE) | (kind == Kind.DISTANCE)) & (value > 0)
        chosen &= np.isin(sight, sight[kind == Kind.DIRECTION])
        return list(self._by_setup(placing[chosen], target[chosen], value[chosen]))

    def observations(self, index: dict[str, int], earlier: int) -> Observations:
        """New points join `index`. `earlier` counts the observations of the books before."""
        book, rows = self._book, self._rows()
        placing, kind, value = rows["placing"], rows["kind"], rows["value"]
        stations = [self._number(one.station) for group in (self._setups, self._levelled) for one in group]
        ends = np.column_stack([np.array(stations, dtype=int)[placing], rows["target"]])
        names, points = list(self._numbers), np.full(len(self._numbers), NO_POINT)
        met = list(dict.fromkeys(ends.ravel().tolist()))
        points[met] = [index.setdefault(names[one], len(index)) if names[one] else NO_POINT for one in met]
        book.progress.check()
        instruments = [setup.instrument or book.instrument for setup in self._setups]
        instruments += [book.instrument] * len(self._levelled)
        lengths = [math.nan] * len(self._setups) + [one.length for one in self._levelled]
        is_direction = kind == Kind.DIRECTION
        return Observations.of(
            kind,
            station=points[ends[:, 0]],
            target=points[ends[:, 1]],
            # The first % rounds -1e-17 up to a full circle.
            value=np.where(is_direction, value % FULL_CIRCLE % FULL_CIRCLE, value),
            unit=np.where(np.isin(kind, ANGULAR), book.angle_unit, book.length_unit),
            length=np.array(lengths)[placing],
            # The number of its set-up's first row, which no other set of any book has.
            set=np.where(is_direction, earlier + 1 + np.searchsorted(placing, placing), 0),
            instrument=np.array(instruments, dtype=object)[placing],
            source=book.name,
            by_line=True,
            **{name: rows[name] for name in ("hi", "ht", "enabled", "line")},
        )

    def _number(self, name: str) -> int:
        return self._numbers.setdefault(name, len(self._numbers))

    def _rows(self) -> np.ndarray:
        """In the order of the set-ups."""
        self._book.progress.check()
        if self._added:
            rows = np.concatenate([self._sorted, np.array(self._added, dtype=_ROW)])
            self._sorted, self._added = rows[np.argsort(rows["placing"], kind="stable")], []
        return self._sorted

    def _by_setup(
        self, placing: np.ndarray, target: np.ndarray, value: np.ndarray
    ) -> Iterator[dict[str, float]]:
        pairs = list(zip(np.array(list(self._numbers), dtype=object)[target].tolist(), value.tolist()))
        starts = np.searchsorted(placing, np.arange(len(self._setups) + 1)).tolist()
        return (dict(pairs[start:end]) for start, end in zip(starts, starts[1:]))
