"""The one way in: files, layers' tables and in-memory tables become a Network.

There are two steps. `parse_sources` takes each source as it stands, and `joined` reduces the field books and
makes one network of all. A job keeps what the first step gave, and lays its edits between the two.

What only field books and lists of control need is imported where it is used, so that other jobs start sooner.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any, Callable

import numpy as np

from ..crs import dated_like
from ..errors import TrigpointError, name_some
from ..files import file_identity
from ..memory import collector_paused
from ..network.kinds import DISTANCE_KINDS
from ..network.model import Network, Points
from ..notes import Note, Weight
from ..option_kinds import takes_options
from ..options import Instrument, ReadOptions
from ..progress import SILENT, Progress
from ..provenance import files_behind
from ..tables.account import not_used
from ..tables.columns import READINGS, candidates, check_mapping
from ..tables.coordinates import crs_units, in_crs, local_crs
from ..tables.layout import is_placeholder
from ..tables.load import as_table, load_table, opened
from ..tables.matched import Matched
from ..tables.network.level_book import foot_of_books, is_level_book, read_level_book
from ..tables.network.merge import check_dropped_zeros, distinct_points, merged, warn_of_respelt_numbers
from ..tables.network.observations import read_observations
from ..tables.network.point_list import ROLE_HEADER, as_point_list
from ..tables.network.points import read_points, warn_of_bare_coordinates
from ..tables.network.readings import match_readings, read_readings, readings_of
from ..tables.network.stated_levels import StatedLevel, place_by_levels
from ..tables.network.stated_type import with_stated_type
from ..tables.network.switches import rows_in_use, with_one_switch
from ..tables.problems import Problems
from ..tables.raw import RawTable
from ..tables.source import Source
from .fieldbooks.book import FieldBook
from .fieldbooks.corrections import state_corrections, stated_corrections
from .gnss.records import Gnss
from .gnss_parts import GnssSources, all_booked
from .registry import companions_of, format_of, table_format_of

_PARSING = 0.9  # its share of the progress bar


@dataclass(frozen=True, eq=False)
class Parsed:
    """What the sources say, each by itself. Nothing changes it, so it can be joined many times."""

    listed: Points  # of the tables of points
    parts: tuple[Network, ...]  # the tables of observations, then the files of other programs
    books: tuple[FieldBook, ...]
    levels: tuple[StatedLevel, ...]
    options: ReadOptions  # with the CRS of the whole
    stated_crs: str | None  # by the user or by a source; without it, field books choose the unit
    instrument: Instrument
    name: str
    warnings: tuple[str, ...]
    files: tuple[str, ...] = ()


@takes_options(ReadOptions)
def read(
    *sources: Any,
    points: Any = None,
    observations: Any = None,
    adapter: Callable[[Any], Any] | None = None,
    progress: Progress = SILENT,
    **keywords: Any,
) -> Network:
    """Read a network from any supported files and tables, in any order.

    A source is a path, a mapping of header to cells, or a `RawTable`. Its content tells what it holds;
    `points` and `observations` take a source or a list of them, and say so instead.

    adapter: applied to each source first; through it QGIS turns layers and spreadsheets into tables.

    Returns a `Network` for `adjust`. Its `warnings` say what was assumed or left out.

    >>> network = trigpoint.read("points.csv", "observations.csv", crs="EPSG:25832")
    """
    options = ReadOptions(**keywords, progress=progress.part(0, _PARSING))
    given = [
        (source, kind)
        for group, kind in ((points, "points"), (list(sources), None), (observations, "observations"))
        for source in flattened(group)
    ]
    return joined(parse_sources(given, options, adapter), progress.part(_PARSING, 1))


def parse_sources(
    given: Sequence[tuple[Any, str | None]], options: ReadOptions, adapter: Callable[[Any], Any] | None = None
) -> Parsed:
    """Each source comes with what it holds: "points", "observations", or None to let its content tell."""
    progress = options.progress
    crs_units(options.crs)  # refuses an unknown CRS before any long work
    if not given:
        raise TrigpointError("There is nothing to read. Give at least a table or a file of observations.")
    files: dict[ModuleType, list[Source]] = {}
    tables = []
    names: set[str] = set()
    sources = [
        opened(source if adapter is None else adapter(source), kind or f"table {number + 1}")
        for number, (source, kind) in enumerate(given)
    ]
    # An included file may hold too little to be recognised by itself.
    named = companions_of([source for source in sources if isinstance(source, Source)])
    owners = {file_identity(source.path): module for module, source in named}
    for number, (source, (_, kind)) in enumerate(zip(sources, given)):
        if isinstance(source, Source):
            if source.name in names:  # the same name in another day's folder
                source = copy(source)
                source.name = f"{source.path.absolute().parent.name}/{source.name}"
            names.add(source.name)
        if isinstance(source, Source) and (
            module := owners.get(file_identity(source.path)) or format_of(source)
        ):
            files.setdefault(module, []).append(source)
        else:
            step = progress.part(0.5 * number / len(given), 0.5 * (number + 1) / len(given))
            control = as_point_list(source, kind, replace(options, progress=step))
            table = control or as_table(source, replace(options, progress=step))
            tables.append((table, "points" if control else kind))
    paths = [os.path.abspath(source) for source, _ in given if isinstance(source, (str, os.PathLike))]
    _refuse_repeats(paths)
    with collector_paused(), np.errstate(all="ignore"):  # every number is checked, and refused by its row
        parsed = _parse(tables, files, replace(options, progress=progress.part(0.5, 1)))
    behind = files_behind((*(table for table, _ in tables), *parsed.parts))  # such as a .stn beside its .msr
    return replace(parsed, files=tuple(dict.fromkeys([*paths, *behind])))


def joined(parsed: Parsed, progress: Progress = SILENT) -> Network:
    """One network from all sources. It may share arrays with `parsed`."""
    options, listed, parts = replace(parsed.options, progress=progress), parsed.listed, list(parsed.parts)
    problems = Problems()
    with np.errstate(all="ignore"):
        if parsed.books:
            from .fieldbooks.known import Known
            from .fieldbooks.network import as_network

            known = Known.of(listed, parts, options.crs)
            reduced = as_network(parsed.books, replace(options, crs=parsed.stated_crs), known)
            parts.append(in_crs(reduced, options, problems))
        progress.check()
        with problems:
            points, observations = merged(listed, parts, problems)
        if parsed.levels:
            place_by_levels(points, observations, parsed.levels, crs_units(options.crs)[2], problems)
    warn_of_respelt_numbers(points, len(listed), observations, problems)
    own = (warning for part in parts for warning in part.warnings)
    warnings = tuple(dict.fromkeys([*own, *parsed.warnings, *problems.warnings]))
    progress.at(1)
    named = {name: one for part in parts for name, one in part.instruments.items()}
    network = Network(
        points, observations, options.crs, parsed.instrument, parsed.name, warnings, parsed.files
    )
    booked = all_booked(parsed.parts, reduced.booked if parsed.books else None, listed)
    project = next((part.project for part in parts if part.project), None)
    return replace(network, booked=booked, project=project, instruments={**named, **options.instruments})


def table_kind(table: RawTable, mapping: Mapping[str, str | None] | None = None) -> str | None:
    """Whether a table holds "points" or "observations", by its headers; None if neither."""
    mapping = {**(mapping or {}), **table.mapping}
    found = candidates(table.columns, "observations", mapping)
    as_points = candidates(table.columns, "points", mapping)
    if "to" in found or ("value" in found and "type" in found) or "cxx" in found or "czz" in found:
        return "observations"
    if "id" in as_points:
        return "points"
    return "observations" if "from" in found else "points" if "x" in as_points or "z" in as_points else None


def wanted_tables(parts: Sequence[RawTable], kind: str | None) -> list[RawTable]:
    """Of a file with several tables, those that hold what is asked for."""
    tables = [load_table(part) for part in parts]
    kinds = [table_kind(table) for table in tables]
    used = [table for table, own in zip(tables, kinds) if own and kind in (own, None)]
    if not used:
        single(tables, f"The {kind or 'network'}")
    for own in ("points", "observations"):  # two epochs, or a result beside its input, must not be mixed
        if kinds.count(own) > 1 and kind in (own, None):
            single([table for table, other in zip(tables, kinds) if other == own], f"The {own}")
    left = [table.name for table, own in zip(tables, kinds) if own is None and table.size]
    if left:
        note = f"These hold neither points nor observations, and were not read: {name_some(left)}."
        used[0] = replace(used[0], warnings=(*used[0].warnings, note))
    return used


def single(parts: Sequence[Any], meaning: str) -> Any:
    if len(parts) > 1:
        raise TrigpointError(
            f"{meaning}: it is not clear which of these is meant: {name_some(part.name for part in parts)}. "
            "Load that one as a layer, or add |layername= and its name to the path."
        )
    return parts[0]


def point_names(book: FieldBook) -> set[str]:
    """Every point that a field book names."""
    names = {*book.coordinates, *(start.point for start in book.start_heights)}
    for setup in book.setups:
        names.update((setup.station, *(one.target for one in setup.sightings)))
        names.update([setup.backsight.target] if setup.backsight else [])
    for leg in book.levelled:
        names.update((leg.station, leg.target))
    return names - {""}


def flattened(group: Any) -> list[Any]:
    if isinstance(group, (list, tuple)):
        return [source for member in group for source in flattened(member)]
    return [] if group is None else [group]


def _refuse_repeats(paths: Sequence[str]) -> None:
    identities = list(map(file_identity, paths))
    repeated = [path for number, path in enumerate(paths) if identities[number] in identities[:number]]
    if repeated:
        raise TrigpointError(f"{name_some(repeated)} is given twice, and would count twice. Give it once.")


def _parse(
    tables: list[tuple[RawTable, str | None]], files: dict[ModuleType, list[Source]], options: ReadOptions
) -> Parsed:
    names = [table.name for table, _ in tables] + [file.name for group in files.values() for file in group]
    headers = [header for table, _ in tables for header in table.columns]
    check_mapping(options.columns, headers, name_some(names))
    problems = Problems()
    options = options if files else _with_unit_of_level_books(tables, options, problems)
    matched, sheets, stated_levels = _sorted_tables(tables, options, problems)
    options = replace(options, crs=options.crs or _first(part.table.crs for part in matched["points"]))
    gnss, others = _books_and_networks(files, sheets, options)
    books, crs = (
        gnss.books,
        options.crs or _first([*(part.crs for part in others), *(book.crs for book in gnss.books)]),
    )
    stated = [*(part.table.crs for part in matched["points"]), *(part.crs for part in others)]
    book_options = replace(options, crs=gnss.crs(crs and dated_like(crs, stated), options, problems.warnings))
    crs = book_options.crs
    if books:
        from .fieldbooks.network import crs_of

        crs = crs_of(books, book_options)
    options = replace(
        options,
        crs=crs or local_crs(options.length_unit if matched["points"] or not (others or books) else None),
    )
    others = [in_crs(part, options, problems) for part in others] + gnss.networks(options)

    listed = distinct_points([(part, *read_points(part, options)) for part in matched["points"]], problems)
    levels = []
    if stated_levels:
        from .fieldbooks.level_tables import separate_in_tables

        observed_tables = matched["observations"]
        levels = separate_in_tables(observed_tables, stated_levels, books, listed, others, options.crs)
    parts = _read_observations(matched["observations"], listed, options)
    named: list[Iterable[str]] = [*(part.points.id for part in others), *map(point_names, books)]
    check_dropped_zeros([*matched["points"], *matched["observations"]], named, problems)
    problems.raise_any()
    for table in (part.table for part in matched["points"] if ROLE_HEADER in part.table.columns):
        from .point_order import with_order_checked

        listed, note = with_order_checked(listed, table, parts + others, books, options)
        problems.warnings.append(note)
    if any(book.control for book in books):
        from .fieldbooks.marked_control import with_marked_control

        listed = with_marked_control(listed, books, parts + others, options.crs, problems)
    _name_uncorrected(parts + others, options, problems)
    if not books and not any(len(part.observations) for part in parts + others):
        raise TrigpointError(
            f"{name_some(names)}: there are no observations. Add a table with the columns type, from, to "
            "and value, or a field book."
        )
    if options.crs is None and options.length_unit is None:
        for part in parts + others:
            warn_of_bare_coordinates(matched["points"], part.observations)
    observed = (part.table.name for part in matched["observations"])
    return Parsed(
        listed,
        (*parts, *others),
        tuple(books),
        tuple(levels),
        replace(options, progress=SILENT),
        book_options.crs,
        options.instrument or (others[0].instrument if others else Instrument()),
        _first([*observed, *(part.name for part in others), *(book.name for book in books)]) or "",
        tuple(problems.warnings),
    )


def _holds_observations(table: RawTable, kind: str | None, options: ReadOptions) -> bool:
    if kind:
        return kind != "points"
    return is_level_book(table, options) or table_kind(table, options.columns) != "points"


def _with_unit_of_level_books(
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


def _books_and_networks(
    files: dict[ModuleType, list[Source]], sheets: list[tuple[ModuleType, RawTable]], options: ReadOptions
) -> tuple[GnssSources, list[Network]]:
    """GNSS results and field books, which wait for the CRS and the control, and the other formats."""
    books, networks = [], []
    results: list[Gnss] = []
    for module, group in files.items():
        if hasattr(module, "parse"):
            books += [module.parse(source, options) for source in group]
        elif hasattr(module, "parse_gnss"):
            results += module.parse_gnss(group, options)
        else:
            networks.append(module.read(group, options))
    for module, table in sheets:
        if hasattr(module, "parse_table"):
            books.append(module.parse_table(table, options))
        else:
            networks.append(module.read_table(table, options))
    for book in books:
        from .fieldbooks.proof.proving import prove

        prove(book, book.crs or options.crs)
        state_corrections(book, options)
    return GnssSources(results, books), networks


def _name_uncorrected(parts: Sequence[Network], options: ReadOptions, problems: Problems) -> None:
    """Distances in a table are final: it may have been made from a field book with the same settings."""
    if stated_corrections(options) == (None, None):
        return
    for rows in (part.observations for part in parts):
        for name in dict.fromkeys(rows.source[rows.is_kind(*DISTANCE_KINDS)]):
            what = "the prism constant and the atmosphere, which are applied only in field books"
            remedy = "If these distances lack them, correct them in a job."
            problems.warnings.append(not_used(name, what, "the distances", remedy, file=name))


def _first(texts: Iterable[str | None]) -> str | None:
    return next(filter(None, texts), None)


def _sorted_tables(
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
