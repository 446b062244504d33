"""Coordinates for a job's control, out of any file or layer that lists points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransformContext

from ...core import crs as systems
from ...core.errors import TrigpointError
from ...core.formats.registry import format_of
from ...core.network.model import Points
from ...core.notes import Note
from ...core.options import ReadOptions
from ...core.progress import SILENT, Progress
from ...core.tables import load
from ...core.tables.coordinates import OUTSIDE, crs_units, transformed
from ...core.tables.matched import Matched
from ...core.tables.network.contents import wanted_tables
from ...core.tables.network.merge import distinct_points
from ...core.tables.network.point_list import as_point_list
from ...core.tables.network.points import read_points
from ...core.tables.network.switches import rows_in_use
from ...core.tables.problems import Problems
from ...core.tables.raw import RawTable
from ...core.tables.source import Source
from ..compat import tr
from .crs import chosen_operation
from .snapshot import Snapshot

_COLUMNS = ("id", "x", "y", "z", "sigma", "sigma_x", "sigma_y", "sigma_z")


@dataclass(frozen=True, eq=False)
class Listed:
    """Points in the CRS and the units of the job."""

    name: str
    points: Points
    notes: tuple[str, ...]  # what was assumed, and how they were transformed
    without_header: bool = False  # so the order of east and north is the user's to say


def read_listed(
    parts: list[Any],
    job_crs: str | None,
    context: QgsCoordinateTransformContext,
    own_crs: str | None = None,
    order: str = "pnezd",
    progress: Progress = SILENT,
) -> Listed:
    """`parts` are those of `sources.opened`, or one table. `own_crs` serves a source that states none."""
    problems = Problems()
    parts = [part.table(progress) if isinstance(part, Snapshot) else part for part in parts]
    source = load.opened(parts[0] if len(parts) == 1 else wanted_tables(parts, "points")[0], "the points")
    options = ReadOptions(crs=own_crs or job_crs, point_order=order, progress=progress)
    bare = None
    if isinstance(source, Source) and format_of(source):
        points, crs = _of_format(source, options)
    else:
        bare = as_point_list(source, "points", options)
        points, crs = _of_table(bare or load.as_table(source, options), options, problems)
    problems.raise_any()
    xyz = _in_job(points.xyz, source.name, crs, job_crs, context, problems)
    return Listed(source.name, replace(points, xyz=xyz), tuple(problems.warnings), bare is not None)


def _of_format(source: Source, options: ReadOptions) -> tuple[Points, str | None]:
    """The points that an instrument has stored, or those of another program's network."""
    module: Any = format_of(source)
    if not hasattr(module, "parse"):
        network = module.read([source], options)
        return network.points, network.crs or options.crs
    stored = module.parse(source, options).coordinates
    metres = np.array(list(stored.values())).reshape(-1, 3)
    return Points.of(list(stored), xyz=metres / crs_units(options.crs)), options.crs


def _of_table(table: RawTable, options: ReadOptions, problems: Problems) -> tuple[Points, str | None]:
    options = replace(options, crs=table.crs or options.crs)
    problems.warnings += table.warnings
    table = rows_in_use(table, options, problems)
    found = Matched.of(table, "points", options, problems)
    found.require("id", "the point's name")
    # A layer of marks has many other fields, and its `role` or `status` need not be one of ours.
    headers = {name: header for name, header in found.headers.items() if name in _COLUMNS}
    narrow = replace(found.table, columns={header: table.columns[header] for header in headers.values()})
    matched = Matched(narrow, headers, problems)
    return distinct_points([(matched, *read_points(matched, options))], problems), options.crs


def _in_job(
    xyz: np.ndarray,
    name: str,
    crs: str | None,
    job_crs: str | None,
    context: QgsCoordinateTransformContext,
    problems: Problems,
) -> np.ndarray:
    if crs == job_crs:
        return xyz
    if _on_earth(crs) and _on_earth(job_crs):
        operation = chosen_operation(context, crs, job_crs)
        moved = transformed(xyz, name, crs, ReadOptions(crs=job_crs), problems, operation)
        if np.isinf(moved).any():
            raise TrigpointError(f"{name}: {OUTSIDE}")
        return moved
    # A site grid has no transformation, so only the unit can change.
    if any(
        system and systems.describe(system).kind in ("geographic", "geocentric") for system in (crs, job_crs)
    ):
        text = tr("{name} cannot be transformed: only one of it and the job has a place on the Earth.")
        raise TrigpointError(Note(text.format(name=name), tr("Give each its CRS.")))
    if crs and _on_earth(crs):
        text = tr("The job has no CRS, so the coordinates in {system} are taken as those of a site grid.")
        remedy = tr("Give the job that CRS, or its distances are not reduced to the grid.")
        problems.warnings.append(Note(text.format(system=systems.describe(crs).name), remedy))
    return xyz * (crs_units(crs) / crs_units(job_crs))


def _on_earth(crs: str | None) -> bool:
    return crs is not None and systems.describe(crs).kind != "engineering"
