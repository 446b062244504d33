"""The field book's trees, one for each source, with their choices of columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import isnan

import numpy as np

from ....core.formats.fieldbooks.book import FieldBook
from ....core.job.reading import JobInput
from ....core.memory import collector_paused
from ....core.network.model import NO_POINT, Network
from ....core.progress import Progress
from ....core.units import LENGTH_UNITS, UNIT_NAME, Unit
from ....plugin.compat import tr
from .groups import Group, RowsGroup, RunGroup, SetupGroup, Sides, names_at

# Working out a branch's figures takes about 0.03 s for a thousand rows.
_LONG = 2000  # rows
_LONG_AMONG_MANY = 100  # closed branches show their spreads, and some 50 of them are in sight or measured


@dataclass(frozen=True, eq=False)
class Sheet:
    """One tree: the sightings of a source, its levelling, or its rows."""

    title: str
    source: str
    groups: list[Group]
    views: dict[str, dict[str, str]]  # its name -> column -> heading; each is narrow enough for the panel


def sheets_of(read: JobInput) -> Iterator[Sheet]:
    off: dict[tuple[int, int], set[int]] = {}
    for place in read.switched_off:
        off.setdefault(place[:2], set()).add(place.number)
    for at, (book, raw) in enumerate(zip(read.books, read.parsed.books)):
        numbers = [number for number, setup in enumerate(book.setups) if setup.sightings]
        if numbers:
            setups = [SetupGroup(book, raw, n, off.get((at, n), set())) for n in numbers]
            _join_sets(setups)
            yield Sheet(book.name, book.name, list(setups), _sighting_views(book))
        if book.levelled:
            runs = groupby(zip(book.levelled, raw.levelled), key=lambda pair: pair[0].run)
            title = tr("{name}, levelling").format(name=book.name) if numbers else book.name
            yield Sheet(
                title, book.name, [RunGroup(book, list(legs)) for _, legs in runs], _level_views(book)
            )
    first = 0
    for part in read.parsed.parts:
        yield from _sheets_of_rows(read.network, part, first)
        first += len(part.observations)


def slow_groups(sheets: Sequence[Sheet], view: str) -> list[Group]:
    """Those that would hold QGIS up if they were worked out only when they are painted."""
    most = _LONG_AMONG_MANY if view == tr("Spreads") else _LONG
    return [
        one for sheet in sheets for one in sheet.groups if len(one.lines) > most and not one.is_worked_out
    ]


@collector_paused()
def work_out(groups: Sequence[Group], progress: Progress) -> None:
    for number, group in enumerate(groups):
        progress.at(number / len(groups))
        group.work_out()


def _join_sets(setups: list[SetupGroup]) -> None:
    """Collectors begin anew at every backsight. Sets in a row at one station and height are one set-up."""
    for _, run in groupby(setups, key=lambda one: (one.station, one.setup.sightings[0].hi)):
        sets = list(run)
        for one in sets:
            one.sets = sets


def _sheets_of_rows(network: Network, part: Network, first: int) -> Iterator[Sheet]:
    of = part.observations
    for source in dict.fromkeys(of.source.tolist()):
        rows = np.flatnonzero(of.source == source)
        unit = Unit(min(set(of.unit[rows].tolist()) & set(LENGTH_UNITS.values()), default=Unit.METRE))
        stations = network.observations.station[rows + first]
        order = np.argsort(stations, kind="stable")
        starts = np.flatnonzero(np.diff(stations[order], prepend=NO_POINT - 1)).tolist()
        groups = _by_station(((network, rows[order] + first), (part, rows[order])), starts, unit)
        columns = {"target": tr("Point"), "back": tr("Back"), "type": tr("Type"), "value": tr("Value")}
        columns.update(
            unit=tr("Unit"), **_heights(unit), line=tr("Line") if of.line[rows].any() else tr("Row")
        )
        if (of.back[rows] == NO_POINT).all():
            del columns["back"]
        yield Sheet(source, source, groups, {tr("Readings"): columns})


def _by_station(sides: Sides, starts: list[int], unit: Unit) -> list[Group]:
    """In the source's order. The rows come sorted by station, and each begins at one of `starts`."""
    (network, rows), (raw, raw_rows) = sides
    now = network.observations
    lines = np.where(now.line[rows] > 0, now.line[rows], raw.observations.row[raw_rows]).tolist()
    names: list[tuple[str, ...]] = list(
        zip(*(names_at(network, end[rows]).tolist() for end in (now.station, now.target)))
    )
    spans = sorted(map(slice, starts, [*starts[1:], len(rows)]), key=lambda span: rows[span.start])
    return [
        RowsGroup(((network, rows[span]), (raw, raw_rows[span])), lines[span], names[span], unit)
        for span in spans
    ]


def _sighting_views(book: FieldBook) -> dict[str, dict[str, str]]:
    angle = "d-m-s" if book.sexagesimal else UNIT_NAME[book.angle_unit]
    length, small = UNIT_NAME[book.length_unit], book.display.small_angles.symbol
    fine = book.display.small_lengths.symbol
    sightings = [one for setup in book.setups for one in setup.sightings]
    readings = {"direction": f"{tr('Direction')}\n{angle}", "zenith": f"{tr('Zenith')}\n{angle}"}
    for name, label in (("slope", tr("Slope")), ("distance", tr("Horizontal")), ("rise", tr("Rise"))):
        # The last two are used only where there is no slope distance.
        if any(not isnan(getattr(one, name)) and (name == "slope" or isnan(one.slope)) for one in sightings):
            readings[name] = f"{label}\n{length}"
    spreads = {
        f"{among}_{name}": f"{label}\n{short} {unit}"
        for among, label in (("face", tr("II − I")), ("round", tr("Rounds")))
        for name, short, unit in (("direction", "Hz", small), ("zenith", "V", small), ("distance", "D", fine))
    }
    corrections = {
        "recorded_prism": f"{tr('Prism set')}\nmm",
        "prism": f"{tr('Prism used')}\nmm",
        "recorded_ppm": f"{tr('Set')}\nppm",
        "ppm": f"{tr('Used')}\nppm",
        "correction": f"{tr('Added')}\nmm",
    }
    point, face, line = {"target": tr("Point")}, {"face": tr("Rd.\nface")}, {"line": tr("Line")}
    return {
        tr("Readings"): {**point, **face, **readings, **_heights(book.length_unit), **line},
        tr("Spreads"): {**point, **face, **spreads, **line},
        tr("Prism and ppm"): {**point, **corrections, **line},
        tr("Codes"): {**point, **line, "code": tr("Code")},
    }


def _level_views(book: FieldBook) -> dict[str, dict[str, str]]:
    unit = UNIT_NAME[book.length_unit]
    staffs = {"back": tr("Back"), "fore": tr("Fore"), "dh": tr("Rise")}
    lengths = {"back_distance": tr("Distance back"), "fore_distance": tr("Distance fore")}
    staffs, lengths = (
        {name: f"{label}\n{unit}" for name, label in each.items()} for each in (staffs, lengths)
    )
    point, line = {"target": tr("From → to")}, {"line": tr("Line")}
    return {
        tr("Readings"): {
            **point,
            **staffs,
            "spread": f"{tr('Spread')}\n{book.display.small_lengths.symbol}",
            **line,
        },
        tr("Distances"): {**point, "sight": tr("Sight"), **lengths, **line},
        tr("Codes"): {**point, **line, "code": tr("Code")},
    }


def _heights(unit: Unit) -> dict[str, str]:
    return {name: f"{name}\n{UNIT_NAME[unit]}" for name in ("hi", "ht")}
