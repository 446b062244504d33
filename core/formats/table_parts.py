"""The tables among the sources become the list of points, and parts of the network."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from types import ModuleType
from typing import TYPE_CHECKING

from ..errors import TrigpointError, name_some
from ..network.model import Network, Points
from ..notes import Note, Weight
from ..options import ReadOptions
from ..tables.columns import READINGS
from ..tables.layout import is_placeholder
from ..tables.matched import Matched
from ..tables.network.contents import table_kind
from ..tables.network.level_book import foot_of_books, is_level_book, read_level_book
from ..tables.network.merge import check_dropped_zeros, distinct_points
from ..tables.network.observations import read_observations
from ..tables.network.point_list import ROLE_HEADER
from ..tables.network.points import read_points
from ..tables.network.readings import match_readings, read_readings, readings_of
from ..tables.network.stated_levels import StatedLevel
from ..tables.network.stated_type import with_stated_type
from ..tables.network.switches import rows_in_use, with_one_switch
from ..tables.problems import Problems
from ..tables.raw import RawTable
from .registry import table_format_of

if TYPE_CHECKING:
    from .fieldbooks.book import FieldBook


def _holds_observations(table: RawTable, kind: str | None, options: ReadOptions) -> bool:
    if kind:
        return kind != "points"
    return is_level_book(table, options) or table_kind(table, options.columns) != "points"


def with_unit_of_level_books(
    tables: list[tuple[RawTable, str | None]], options: ReadOptions, problems: Problems
) -> ReadOptions:
    """Level books in feet make a job in feet, as field books do, unless something else states the unit."""
    if options.crs or options.length_unit or any(table.crs for table, _ in tables):
        return options
    observed = [table for table, kind in tables if _holds_observations(table, kind, options)]
    if not (foot := foot_of_books(observed, options)):
        return options
    text = f"{observed[0].name}: it is in {foot}, so all heights are too, and lengths that name no unit."
    remedy = "For another unit, set the length unit or a CRS."
    problems.warnings.append(Note(text, remedy, weight=Weight.REMARK, file=observed[0].name))
    return replace(options, length_unit=foot)


def sorted_tables(
    tables: list[tuple[RawTable, str | None]], options: ReadOptions, problems: Problems
) -> tuple[dict[str, list[Matched]], list[tuple[ModuleType, RawTable]], dict[int, list[StatedLevel]]]:
    """The tables of points and of observations, those that have a reader of their own, and stated levels.

    The levels are keyed by their book's place among the observations.
    """
    matched: dict[str, list[Matched]] = {"points": [], "observations": []}
    sheets, levels = [], {}
    for table, kind in tables:
        if kind != "points":
            table = with_stated_type(table, options)
        if _holds_observations(table, kind, options):
            table = with_one_switch(table, options, problems)
        problems.warnings += table.warnings
        readings = readings_of(table, options)
        has_bearings = "azimuth" in readings and readings.isdisjoint(("direction", "angle"))
        if kind == "points":
            matched[kind].append(Matched.of(rows_in_use(table, options, problems), kind, options, problems))
        elif not has_bearings and (reader := table_format_of(table, options)):
            sheets.append((reader, table))
        elif is_level_book(table, options):
            differences, stated = read_level_book(table, options, problems)
            levels[len(matched["observations"])] = stated
            matched["observations"].append(Matched.of(differences, "observations", options, problems))
        elif readings:
            matched["observations"].append(match_readings(table, options, problems))
        else:
            kind = kind or table_kind(table, options.columns) or _refuse_unknown(table)
            table = rows_in_use(table, options, problems) if kind == "points" else table
            matched[kind].append(Matched.of(table, kind, options, problems))
    return matched, sheets, levels


def read_tables(
    matched: dict[str, list[Matched]],
    stated_levels: dict[int, list[StatedLevel]],
    books: list[FieldBook],
    others: list[Network],
    options: ReadOptions,
    problems: Problems,
) -> tuple[Points, list[Network], list[StatedLevel]]:
    """From what `sorted_tables` gave. `books` and `others` are the sources that are no tables."""
    listed = distinct_points([(part, *read_points(part, options)) for part in matched["points"]], problems)
    levels = []
    if stated_levels:
        from .fieldbooks.level_tables import separate_in_tables

        observed_tables = matched["observations"]
        levels = separate_in_tables(observed_tables, stated_levels, books, listed, others, options.crs)
    parts = _read_observations(matched["observations"], listed, options)
    named: list[Iterable[str]] = [part.points.id for part in others]
    if books:
        from .fieldbooks.book import point_names

        named.append(chain.from_iterable(map(point_names, books)))  # found only if they are needed
    check_dropped_zeros([*matched["points"], *matched["observations"]], named, problems)
    problems.raise_any()
    for table in (part.table for part in matched["points"] if ROLE_HEADER in part.table.columns):
        from .point_order import with_order_checked

        listed, note = with_order_checked(listed, table, parts + others, books, options)
        problems.warnings.append(note)
    return listed, parts, levels


def _read_observations(tables: list[Matched], listed: Points, options: ReadOptions) -> list[Network]:
    parts = []
    for number, part in enumerate(tables):
        options.progress.at(number / len(tables))
        reader = read_observations if READINGS.keys().isdisjoint(part.headers) else read_readings
        parts.append(reader(part, options, listed))
    return [part for part in parts if part is not None]


def _refuse_unknown(table: RawTable) -> str:
    found = (
        "has no header row"
        if all(map(is_placeholder, table.columns))
        else f"has the columns {name_some((header[:40] for header in table.columns), 20)}"
    )
    raise TrigpointError(
        Note(
            f"{table.name} {found}, and is no known kind of file.",
            "A table of points needs the header id, x, y; one of observations needs type, from, to, value. "
            "Name the columns so, or give a column mapping. If it lists from, to and value, state its type.",
            script_remedy="That is list_type='dh', or columns={'type': 'dh'}.",
            file=table.name,
        )
    )
