"""Layers, and the files that only QGIS opens, as sources for core's reader."""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ...core.crs import stated
from ...core.errors import TrigpointError
from ...core.files import file_identity
from ...core.formats import read as core
from ...core.formats.read import flattened
from ...core.job.sources import LAYER_SUFFIXES
from ...core.network.model import Network
from ...core.progress import SILENT, Progress
from ...core.tables.network.contents import table_kind, wanted_tables
from ...core.tables.raw import RawTable
from ...core.tables.source import Source
from .crs import chosen_operation, crs_text
from .snapshot import Snapshot

_READING = 0.6  # the share of the progress bar for taking rows out of layers


def read_network(
    *sources: Any,
    points: Any = None,
    observations: Any = None,
    crs: Any = None,
    transform_context: QgsCoordinateTransformContext | None = None,
    progress: Progress = SILENT,
    **options: Any,
) -> Network:
    """`trigpoint.read` with layers and snapshots. Off the main thread, give snapshots and the context."""
    context = QgsProject.instance().transformContext() if transform_context is None else transform_context
    crs = crs_text(crs) if isinstance(crs, QgsCoordinateReferenceSystem) else crs
    given = {"points": points, None: list(sources), "observations": observations}
    listed = [(kind, opened(source)) for kind, group in given.items() for source in flattened(group)]
    _refuse_repeats([parts[0] for _, parts in listed if len(parts) == 1])
    tables = []
    for number, (kind, parts) in enumerate(listed):
        step = progress.part(_READING * number / len(listed), _READING * (number + 1) / len(listed))
        if isinstance(parts[0], Snapshot):
            share = step if len(parts) == 1 else step.part(0, 0)
            parts = [part.table(share, options.get("encoding"), options.get("decimal")) for part in parts]
        tables += [(kind, part) for part in (parts if len(parts) == 1 else wanted_tables(parts, kind))]
    target = _network_crs(crs, tables, options.get("columns"))
    grouped: dict[str | None, list[Any]] = {kind: [] for kind in given}
    for kind, table in tables:
        if isinstance(table, RawTable) and not (table.transformation or options.get("transformation")):
            table = replace(table, transformation=chosen_operation(context, table.crs, target))
        grouped[kind].append(table)
    network = core.read(
        *grouped[None],
        points=grouped["points"],
        observations=grouped["observations"],
        crs=crs,
        progress=progress.part(_READING, 1),
        **options,
    )
    behind = [parts[0].path for _, parts in listed if isinstance(parts[0], Snapshot)]
    return replace(network, files=(*network.files, *map(os.path.abspath, filter(None, behind))))


def opened(source: Any) -> list[Any]:
    """A snapshot for a layer, and for each sheet or layer of a file that needs QGIS; else the source."""
    if isinstance(source, QgsMapLayer):
        return [Snapshot(source)]
    if not isinstance(source, (str, os.PathLike)):
        return [source]
    path, bar, _ = os.fspath(source).partition("|")
    if Path(path).suffix.lower() not in LAYER_SUFFIXES:
        return [source]
    Source(path).data(1)  # refuses a file that is missing or past the limit
    if bar:
        return [snapshot_of(os.fspath(source), Path(os.fspath(source)).name)]
    parts = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(path)
    parts = [
        part for part in parts if part.name() != "layer_styles" and not part.name().startswith("trigpoint_")
    ]
    if not parts:
        raise TrigpointError(f"QGIS finds no table in {path}. Check that it opens, or save it as CSV.")
    name = Path(path).name
    found = [snapshot_of(part.uri(), name if len(parts) == 1 else f"{name}, {part.name()}") for part in parts]
    return [one for one in found if one.headers] or found[:1]  # a workbook often has blank sheets


def snapshot_of(uri: str, name: str, provider: str = "ogr") -> Snapshot:
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    return Snapshot(QgsVectorLayer(uri, name, provider, options))


def _refuse_repeats(sources: Sequence[Any]) -> None:
    seen: set[Hashable] = set()
    identity: Hashable
    for source in sources:
        if isinstance(source, (str, os.PathLike)):
            name, identity = os.fspath(source), file_identity(source)
        elif isinstance(source, Snapshot):
            name, identity = source.name, source.identity
        else:
            continue
        if identity in seen:
            raise TrigpointError(f"{name} is given twice, and would count twice. Give it once.")
        seen.add(identity)


def _network_crs(crs: Any, tables: Sequence[tuple[str | None, Any]], columns: Any) -> str | None:
    """As core will choose it: the one given, or else that of the first table of points that has one."""
    if crs:
        return stated(crs)
    placed = [(kind, table) for kind, table in tables if isinstance(table, RawTable) and table.crs]
    return next(
        (table.crs for kind, table in placed if (kind or table_kind(table, columns)) == "points"), None
    )
