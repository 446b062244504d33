"""What differs between versions of Qt and QGIS, and the function that translates texts."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsField, QgsPalLayerSettings, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QMetaType, QThreadPool, QVariant

_QT5_TYPES = {str: "String", float: "Double", int: "LongLong", bool: "Bool"}
_QT6_TYPES = {**_QT5_TYPES, str: "QString"}


def tr(text: str) -> str:
    """Qt's tools file a bare call of `tr` under the context @default."""
    return QCoreApplication.translate("@default", text)


def field_type(kind: type) -> Any:
    """QGIS's field type for str, float, int or bool."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        return getattr(QMetaType.Type, _QT6_TYPES[kind])
    return getattr(QVariant.Type, _QT5_TYPES[kind])


def field(name: str, kind: type, alias: str = "") -> QgsField:
    made = QgsField(name, field_type(kind))
    made.setAlias(alias)
    return made


def is_null(value: Any) -> bool:
    """An empty attribute is a null QVariant on Qt 5, and None on Qt 6."""
    return value is None or (isinstance(value, QVariant) and value.isNull())


def label_placement(name: str) -> Any:
    """The enum moved to `Qgis` in 3.26, and under its old name two enums share members."""
    return getattr(getattr(Qgis, "LabelPlacement", None) or QgsPalLayerSettings.Placement, name)


def task_threads() -> QThreadPool:
    """The threads that run QGIS's tasks. Newer versions keep them apart from those that draw the map."""
    manager = QgsApplication.taskManager()
    return manager.threadPool() if hasattr(manager, "threadPool") else QThreadPool.globalInstance()


def save_default_style(layer: QgsVectorLayer, name: str) -> str:
    """Store the style in the layer's own database. Returns what went wrong, if anything did."""
    if not hasattr(layer, "saveStyleToDatabaseV2"):  # before 3.44
        return layer.saveStyleToDatabase(name, "Trigpoint", True, "")
    outcome, message = layer.saveStyleToDatabaseV2(name, "Trigpoint", True, "")
    failures = layer.SaveStyleResult  # a third is SLD's, which has no expressions and is not needed
    return message if outcome & (failures.QmlGenerationFailed | failures.DatabaseWriteFailed) else ""
