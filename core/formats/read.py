"""The one way in: files, layers' tables and in-memory tables become a Network.

There are two steps. `parse_sources` takes each source as it stands, and `joined` reduces the field books and
makes one network of all. A job keeps what the first step gave, and lays its edits between the two.

What only tables, field books or GNSS results need is imported where it is used, here and in both steps, so
that other jobs start sooner.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from types import ModuleType
from typing import Any, Callable

import numpy as np

from ..errors import TrigpointError, name_some
from ..files import file_identity
from ..memory import collector_paused
from ..network.model import Network
from ..option_kinds import takes_options
from ..options import ReadOptions
from ..progress import SILENT, Progress
from ..provenance import files_behind
from ..tables.coordinates import crs_units
from ..tables.load import as_table, opened
from ..tables.source import Source
from .joining import joined
from .parsing import Parsed, parse_opened
from .registry import companions_of, format_of

_PARSING = 0.9  # its share of the progress bar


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
            from ..tables.network.point_list import as_point_list

            step = progress.part(0.5 * number / len(given), 0.5 * (number + 1) / len(given))
            control = as_point_list(source, kind, replace(options, progress=step))
            table = control or as_table(source, replace(options, progress=step))
            tables.append((table, "points" if control else kind))
    paths = [os.path.abspath(source) for source, _ in given if isinstance(source, (str, os.PathLike))]
    _refuse_repeats(paths)
    with collector_paused(), np.errstate(all="ignore"):  # every number is checked, and refused by its row
        parsed = parse_opened(tables, files, replace(options, progress=progress.part(0.5, 1)))
    behind = files_behind((*(table for table, _ in tables), *parsed.parts))  # such as a .stn beside its .msr
    return replace(parsed, files=tuple(dict.fromkeys([*paths, *behind])))


def flattened(group: Any) -> list[Any]:
    if isinstance(group, (list, tuple)):
        return [source for member in group for source in flattened(member)]
    return [] if group is None else [group]


def _refuse_repeats(paths: Sequence[str]) -> None:
    identities = list(map(file_identity, paths))
    repeated = [path for number, path in enumerate(paths) if identities[number] in identities[:number]]
    if repeated:
        raise TrigpointError(f"{name_some(repeated)} is given twice, and would count twice. Give it once.")
