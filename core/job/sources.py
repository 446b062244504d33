"""Where a job's data come from, and whether they are still the same."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Optional

import numpy as np

from ..crs import written
from ..errors import TrigpointError
from ..files import file_identity
from ..formats import geopackage
from ..formats.dna.reader import SUFFIXES as DNA_SUFFIXES
from ..formats.registry import companions_of
from ..notes import Note
from ..options import ReadOptions
from ..tables.cells import factorise
from ..tables.load import QGIS_SUFFIXES, as_table, load_table, opened
from ..tables.network.contents import wanted_tables
from ..tables.network.point_list import as_point_list
from ..tables.raw import RawTable
from ..tables.source import Source

LAYER_SUFFIXES = (*QGIS_SUFFIXES, ".fgb", ".tab", ".gml", ".kml")
_BLOCK = 1 << 20  # bytes that are hashed at once


@dataclass(frozen=True)
class JobSource:
    """A file, a table in a file, or a table that the job holds until it is saved."""

    name: str  # what observations, edits and messages call it; no two sources of a job share one
    path: str = ""  # absolute; empty for a held table
    kind: str | None = None  # "points" or "observations"; None lets the content tell
    table: str = ""  # the layer or sheet; empty for all that hold points or observations
    options: str = (
        ""  # what follows the path in QGIS's name of the layer, such as a filter; only QGIS reads it
    )
    layer_id: str = ""  # of the layer that shows it in a project
    crs: str | None = None
    transformations: Mapping[str, str] = field(
        default_factory=dict
    )  # a CRS, or "" for any -> the pipeline to it
    mapping: Mapping[str, str | None] = field(default_factory=dict)  # our name of a column -> its header
    decimal: str | None = None
    encoding: str | None = None
    sha256: str = field(default="", compare=False)  # of a file's bytes, or a layer's cells, at the last run
    held: RawTable | None = None

    def __post_init__(self) -> None:
        if self.kind not in (None, "points", "observations"):
            raise TrigpointError(f"{self.name} is said to hold {self.kind!r}. Give points or observations.")
        if self.decimal not in (None, ".", ","):
            raise TrigpointError(f"The decimal mark of {self.name} is {self.decimal!r}. Give '.' or ','.")

    @property
    def is_layer(self) -> bool:
        """Such a file changes with every other table in it, so only the cells tell whether the source did."""
        return bool(self.table or self.options) or Path(self.path).suffix.lower() in LAYER_SUFFIXES

    @property
    def is_missing(self) -> bool:
        return self.held is None and not os.path.isfile(self.path)


# Opens a source as one or several tables, or gives None for one that it leaves to `core`.
Adapter = Callable[[JobSource], Optional[Any]]


def described(source: Any, kind: str | None, number: int) -> JobSource:
    """Of a path, which may end in |layername=…, or of a table in memory."""
    if isinstance(source, JobSource):
        path = source.path and os.path.abspath(source.path)
        return replace(source, path=path, kind=kind or source.kind)
    if isinstance(source, (str, os.PathLike)):
        path, bar, rest = os.fspath(source).partition("|")
        if not bar or Path(path).suffix.lower() not in LAYER_SUFFIXES:
            return JobSource(Path(source).name, os.path.abspath(source), kind)
        first, bar, rest = rest.partition("|")
        table = first[len("layername=") :] if first.startswith("layername=") else ""
        options = bar + rest if table else f"|{first}{bar}{rest}"
        name = ", ".join(filter(None, (Path(path).name, table)))
        return JobSource(name, os.path.abspath(path), kind, table, options)
    given = opened(source, kind or f"table {number}")
    if isinstance(given, Source):
        return JobSource(given.name, os.path.abspath(given.path), kind)
    own = replace(given.take(np.arange(given.size)), rows=given.rows)  # the caller may change the original
    return JobSource(
        given.name,
        kind=kind,
        crs=given.crs and written(given.crs),
        transformations={"": given.transformation} if given.transformation else {},
        mapping=dict(given.mapping),
        decimal=given.decimal,
        held=own,
    )


def distinct(sources: Sequence[JobSource], earlier: Sequence[JobSource] = ()) -> tuple[JobSource, ...]:
    """With the files that belong to them, each under a name of its own. One that comes twice is refused.

    A source that the job had `earlier` keeps its name, since edits know it by that.
    """
    sources = [*sources, *(described(path, None, 0) for path in _found_beside(sources) + _named_by(sources))]
    identities = list(map(_identity, sources))
    former = {_identity(one): one for one in earlier}
    taken = {former[identity].name for identity in identities if identity in former}
    named = []
    for number, (source, identity) in enumerate(zip(sources, identities)):
        if identity in identities[:number]:
            raise TrigpointError(f"{source.name} is given twice, and would count twice. Give it once.")
        if identity in former:
            named.append(replace(source, name=former[identity].name, sha256=former[identity].sha256))
            continue
        folder = Path(source.path).parent.name
        choices = [source.name, *([f"{folder}/{source.name}"] if folder else [])]
        choices += [f"{source.name} ({copy})" for copy in range(2, len(sources) + 2)]
        named.append(replace(source, name=next(name for name in choices if name not in taken)))
        taken.add(named[-1].name)
    return tuple(named)


def _identity(source: JobSource) -> Hashable:
    return (
        (file_identity(source.path), source.table, source.options)
        if source.path
        else source.held or source.layer_id
    )


def _named_by(sources: Sequence[JobSource]) -> list[Path]:
    """The files that a project lists or a data file includes, so that the job hashes and packs them too."""
    files = [Source(one.path) for one in sources if one.path and not one.is_layer]
    named = {file_identity(one.path): one.path for _, one in companions_of(files)}
    given = {file_identity(one.path) for one in files}
    return [path for identity, path in named.items() if identity not in given]


def _found_beside(sources: Sequence[JobSource]) -> list[Path]:
    """`read` completes a lone DNA file with those of its name, so the job must hash and pack these too."""
    given = [path for one in sources if (path := Path(one.path)).suffix.lower() in DNA_SUFFIXES]
    lacking = [suffix for suffix in DNA_SUFFIXES if all(path.suffix.lower() != suffix for path in given)]
    if not given or not {".stn", ".msr"}.intersection(lacking):
        return []
    forms = ([given[0].with_suffix(form) for form in (suffix, suffix.upper())] for suffix in lacking)
    return [path for paths in forms for path in list(filter(Path.is_file, paths))[:1]]


def open_source(source: JobSource, adapters: Iterable[Adapter | None]) -> list[Source | RawTable]:
    """The first adapter that gives anything has the say."""
    if source.held is not None:
        return [source.held]
    for adapter in filter(None, adapters):
        if (tables := adapter(source)) is not None:
            return list(tables) if isinstance(tables, (list, tuple)) else [opened(tables, source.name)]
    if source.is_missing:
        raise missing([source])
    path = Path(source.path)
    if not source.is_layer:
        return [Source(path)]
    if path.suffix.lower() != ".gpkg" or source.options:
        raise TrigpointError(
            f"{source.name} is read through QGIS. Run this in QGIS, or save it as CSV or in a GeoPackage."
        )
    if not (names := [source.table] if source.table else geopackage.table_names(path)):
        raise TrigpointError(f"{path} holds no table. Check that it is the file you meant.")
    return [geopackage.read_table(path, name, f"{source.name}, {name}") for name in names]


def for_reading(
    source: JobSource, parts: list[Source | RawTable], options: ReadOptions
) -> list[Source | RawTable]:
    """What was opened, under the source's name and with what the job knows of it."""
    if len(parts) > 1:
        tables = wanted_tables([as_table(part, options) for part in parts], source.kind)
        return [_dressed(source, table, table.name, options) for table in tables]
    part = parts[0]
    if isinstance(part, Source):
        part = Source(part.path)
        part.name = source.name
        if not (source.crs or source.mapping or source.decimal or source.encoding):
            return [part]
        encoding, decimal = source.encoding or options.encoding, source.decimal or options.decimal
        own = replace(options, encoding=encoding, decimal=decimal)
        control = None if source.mapping else as_point_list(part, source.kind, own)
        part = control or load_table(part, encoding, decimal)
    return [_dressed(source, part, source.name, options)]


def _dressed(source: JobSource, table: RawTable, name: str, options: ReadOptions) -> RawTable:
    pipelines = {} if options.transformation else source.transformations
    chosen = pipelines.get(options.crs or "") or pipelines.get("")
    return replace(
        table,
        name=name,
        crs=source.crs or table.crs,
        mapping={**table.mapping, **source.mapping},
        decimal=source.decimal or table.decimal,
        transformation=table.transformation or chosen,
    )


def digest(parts: Iterable[Source | RawTable]) -> str:
    """SHA-256 of a file, or of the texts of a table's cells, which are the same however it was opened."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, Source):
            part.data(1)  # refuses a file that is unreadable or past the limit
            with part.path.open("rb") as file:
                while block := file.read(_BLOCK):
                    total.update(block)
            continue
        for header, cells in part.columns.items():
            texts, codes = factorise(cells)
            total.update("\0".join([header, *texts, ""]).encode(errors="replace"))
            total.update(codes.astype("<i8").tobytes())
        if part.geometry is not None:
            for axis in np.asarray(part.geometry, dtype="<f8").T:
                if not np.isnan(axis).all():  # a layer may or may not keep an empty z
                    total.update(np.where(np.isnan(axis), np.inf, axis).astype("<f8").tobytes())
    return total.hexdigest()


def missing(sources: Sequence[JobSource]) -> TrigpointError:
    listed = "; ".join(f"{source.name} is not at {source.path}" for source in sources[:12])
    text = f"The job cannot find its {'sources' if len(sources) > 1 else 'source'}: {listed}."
    remedy = "Put the file back, or tell the job where it is now."
    return TrigpointError(Note(text, remedy, script_remedy="Use job.replace_source.", file=sources[0].name))
