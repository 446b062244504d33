"""A result's table on its way to a layer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ...core.memory import collector_paused, require_memory
from ...core.progress import SILENT, Progress
from ...core.staging import not_written
from ...core.table import Table
from ...core.tables.csv_cells import spreadsheet_safe
from ..compat import field
from .crs import qgis_crs
from .shapes import Shapes

Style = Callable[[QgsVectorLayer], object]

_ROWS_AT_ONCE = 5000
_FEATURE_BYTES, _CELL_BYTES = 400, 16
_RESERVED = ("fid", "geom", "ogc_fid")  # a GeoPackage's or database's own columns
_WKB_NAMES = {"point": "Point", "line": "LineString", "polygon": "Polygon"}


@dataclass(frozen=True, eq=False)
class OutputLayer:
    """Where no row has a place, the layer is a plain table and gets no style. NaN and '' become NULL."""

    table: Table
    shapes: Shapes | None = None
    style: Style | None = None
    title: str = ""

    def __post_init__(self) -> None:
        if self.shapes is not None and self.table.size and not self.shapes.drawn.any():
            object.__setattr__(self, "shapes", None)

    def fields(self) -> QgsFields:
        fields, taken = QgsFields(), set(_RESERVED)
        for column, values in self.table.items():
            name = column or "_"
            while name.lower() in taken:
                name += "_"
            taken.add(name.lower())
            alias = str(self.table.heading(column))
            fields.append(field(name, _kind(values), "" if alias == name else alias))
        return fields

    def wkb_type(self) -> Any:
        if self.shapes is None:
            return QgsWkbTypes.Type.NoGeometry
        return getattr(QgsWkbTypes.Type, _WKB_NAMES[self.shapes.kind] + "Z" * self.shapes.has_z)

    def crs(self) -> QgsCoordinateReferenceSystem:
        return qgis_crs(self.shapes.crs if self.shapes else None)

    def counts(self) -> tuple[int, int]:
        """Of the rows, and of those that have a shape."""
        return self.table.size, int(self.shapes.drawn.sum()) if self.shapes else 0

    def for_spreadsheets(self) -> OutputLayer:
        """With no text that a spreadsheet would run as a formula."""
        columns = {
            spreadsheet_safe(name): np.array(list(map(spreadsheet_safe, _texts(values))), dtype=object)
            if _kind(values) is str
            else values
            for name, values in self.table.items()
        }
        return replace(self, table=Table(columns))

    @collector_paused()
    def fill(self, sink: QgsFeatureSink, name: str, progress: Progress = SILENT) -> None:
        for features in self._batches(progress):
            done = sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert)
            if not (done[0] if isinstance(done, tuple) else done):
                raise not_written(name, sink.lastError())

    def require_room(self) -> None:
        """Refuse a temporary layer that would not fit in memory."""
        vertices = self.shapes.vertices[0].size if self.shapes and self.table.size else 0
        row = _FEATURE_BYTES + _CELL_BYTES * len(self.table) + 8 * vertices
        require_memory(self.table.size * row, f"A temporary layer of {self.table.size:,} rows")

    def memory_layer(self, progress: Progress = SILENT) -> QgsVectorLayer:
        """Row i is feature i + 1. `dressing()(layer)` styles it, on the main thread."""
        self.require_room()
        layer = QgsMemoryProviderUtils.createMemoryLayer(
            self.title, self.fields(), self.wkb_type(), self.crs()
        )
        layer.setCrs(self.crs())
        self.fill(layer.dataProvider(), self.title, progress)
        layer.updateExtents()
        return layer

    def dressing(self) -> Style:
        """A function that gives a loaded layer its aliases and style. It does not keep the rows alive."""
        return partial(
            _dress, [field.alias() for field in self.fields()], self.style if self.shapes else None
        )

    def _batches(self, progress: Progress) -> Iterator[list[QgsFeature]]:
        """The features are used again for each batch: making them costs as much as filling them."""
        fields, geometry = self.fields(), QgsGeometry()
        features = [QgsFeature(fields) for _ in range(min(self.table.size, _ROWS_AT_ONCE))]
        for start in range(0, self.table.size, _ROWS_AT_ONCE):
            progress.at(start / self.table.size)
            rows = slice(start, start + _ROWS_AT_ONCE)
            for feature, cells in zip(
                features, zip(*(_cells(values[rows]) for values in self.table.values()))
            ):
                feature.setAttributes(list(cells))
            for feature, wkb in zip(features, self.shapes.take(rows).wkb() if self.shapes else ()):
                if wkb is None:
                    feature.clearGeometry()
                else:
                    geometry.fromWkb(wkb)
                    feature.setGeometry(geometry)
            yield features[: self.table.size - start]


def _dress(aliases: list[str], style: Style | None, layer: QgsVectorLayer) -> None:
    # By position: a shapefile shortens the names, and a GeoPackage puts its key first.
    first = layer.fields().count() - len(aliases)
    for index, alias in enumerate(aliases if first >= 0 else (), start=first):
        layer.setFieldAlias(index, alias)
    if style is not None and layer.isSpatial():
        style(layer)


def _kind(values: np.ndarray) -> type:
    return {"f": float, "i": int, "u": int, "b": bool}.get(values.dtype.kind, str)


def _cells(values: np.ndarray) -> list[Any]:
    """Plain Python values: QGIS refuses numpy's without a word."""
    if values.dtype.kind == "f":
        cells = values.astype(object)
        cells[~np.isfinite(values)] = None
        return cells.tolist()
    if _kind(values) is not str:
        return values.tolist()
    texts = _texts(values)
    # Converting each different text once is four times as quick, and QGIS then shares its memory.
    variants = {text: QVariant(text) if text else None for text in set(texts)}
    return list(map(variants.__getitem__, texts))


def _texts(values: np.ndarray) -> list[str]:
    cells = values.tolist()
    if set(map(type, cells)) <= {str}:
        return cells
    return [cell.decode() if isinstance(cell, bytes) else "" if cell is None else str(cell) for cell in cells]
