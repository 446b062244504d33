"""The first step of reading: what each source says by itself, and the CRS that they have in common."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import TYPE_CHECKING

from ..crs import dated_like
from ..errors import TrigpointError, name_some
from ..network.kinds import DISTANCE_KINDS
from ..network.model import Network, Points
from ..options import Instrument, ReadOptions
from ..progress import SILENT
from ..tables.account import not_used
from ..tables.columns import check_mapping
from ..tables.coordinates import in_crs, local_crs
from ..tables.matched import Matched
from ..tables.problems import Problems
from ..tables.raw import RawTable
from ..tables.source import Source

if TYPE_CHECKING:
    from ..tables.network.stated_levels import StatedLevel
    from .fieldbooks.book import FieldBook
    from .gnss.records import Gnss

_CORRECTIONS = ("prism_mm", "ppm", "temperature", "pressure")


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


def parse_opened(
    tables: list[tuple[RawTable, str | None]], files: dict[ModuleType, list[Source]], options: ReadOptions
) -> Parsed:
    names = [table.name for table, _ in tables] + [file.name for group in files.values() for file in group]
    headers = [header for table, _ in tables for header in table.columns]
    check_mapping(options.columns, headers, name_some(names))
    problems = Problems()
    matched: dict[str, list[Matched]] = {"points": [], "observations": []}
    sheets: list[tuple[ModuleType, RawTable]] = []
    if tables:
        from . import table_parts

        options = options if files else table_parts.with_unit_of_level_books(tables, options, problems)
        matched, sheets, stated_levels = table_parts.sorted_tables(tables, options, problems)
    options = replace(options, crs=options.crs or _first(part.table.crs for part in matched["points"]))
    results, books, others = _each_by_its_reader(files, sheets, options)
    gnss = None
    if results or books:
        from .gnss_parts import GnssSources

        gnss = GnssSources(results, books)
        books = gnss.books
    crs = options.crs or _first([*(part.crs for part in others), *(book.crs for book in books)])
    stated = [*(part.table.crs for part in matched["points"]), *(part.crs for part in others)]
    crs = crs and dated_like(crs, stated)
    book_options = replace(options, crs=gnss.crs(crs, options, problems.warnings) if gnss else crs)
    crs = book_options.crs
    if books:
        from .fieldbooks.network import crs_of

        crs = crs_of(books, book_options)
    options = replace(
        options,
        crs=crs or local_crs(options.length_unit if matched["points"] or not (others or books) else None),
    )
    others = [in_crs(part, options, problems) for part in others] + (gnss.networks(options) if gnss else [])

    listed = Points.of([])
    parts: list[Network] = []
    levels: list[StatedLevel] = []
    if tables:
        listed, parts, levels = table_parts.read_tables(
            matched, stated_levels, books, others, options, problems
        )
    problems.raise_any()
    if any(book.control for book in books):
        from .fieldbooks.marked_control import with_marked_control

        listed = with_marked_control(listed, books, parts + others, options.crs, problems)
    _name_uncorrected(parts + others, options, problems)
    if not books and not any(len(part.observations) for part in parts + others):
        raise TrigpointError(
            f"{name_some(names)}: there are no observations. Add a table with the columns type, from, to "
            "and value, or a field book."
        )
    if matched["points"] and options.crs is None and options.length_unit is None:
        from ..tables.network.points import warn_of_bare_coordinates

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


def _each_by_its_reader(
    files: dict[ModuleType, list[Source]], sheets: list[tuple[ModuleType, RawTable]], options: ReadOptions
) -> tuple[list[Gnss], list[FieldBook], list[Network]]:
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
        from .fieldbooks.corrections import state_corrections
        from .fieldbooks.proof.proving import prove

        prove(book, book.crs or options.crs)
        state_corrections(book, options)
    return results, books, networks


def _name_uncorrected(parts: Sequence[Network], options: ReadOptions, problems: Problems) -> None:
    """Distances in a table are final: it may have been made from a field book with the same settings."""
    if all(getattr(options, name) is None for name in _CORRECTIONS):
        return
    from .fieldbooks.corrections import stated_corrections

    stated_corrections(options)  # refuses an atmosphere that is not clear
    for rows in (part.observations for part in parts):
        for name in dict.fromkeys(rows.source[rows.is_kind(*DISTANCE_KINDS)]):
            what = "the prism constant and the atmosphere, which are applied only in field books"
            remedy = "If these distances lack them, correct them in a job."
            problems.warnings.append(not_used(name, what, "the distances", remedy, file=name))


def _first(texts: Iterable[str | None]) -> str | None:
    return next(filter(None, texts), None)
