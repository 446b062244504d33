"""Small parts that the dialogs and the panel share."""

from __future__ import annotations

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QIcon
from qgis.PyQt.QtWidgets import QAction, QComboBox, QGraphicsOpacityEffect, QLabel, QWidget

ROOT = Path(__file__).resolve().parents[1]

# Okabe and Ito's colours, which colour-blind users can tell apart.
BLUE, GREEN, ORANGE, RED, GREY = "#0072b2", "#009e73", "#e69f00", "#d55e00", "#8a96a3"


def icon(name: str) -> QIcon:
    """One of ours, or with a leading slash one of QGIS's."""
    if name.startswith("/"):
        return QgsApplication.getThemeIcon(f"{name}.svg")
    return QIcon(str(ROOT / "ui" / "icons" / f"{name}.svg"))


def action(parent: QWidget, picture: str, text: str, tip: str, run: Callable[[], object]) -> QAction:
    made = QAction(icon(picture), text, parent)
    made.setToolTip(tip)
    made.setStatusTip(tip)
    made.triggered.connect(lambda: run())
    return made


def plain_label(text: str = "") -> QLabel:
    """A wrapping label that never takes a point's name for markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setText(text)
    return label


def hint(text: str = "") -> QLabel:
    """An explanation, fainter than what it explains."""
    label = plain_label(text)
    faint = QGraphicsOpacityEffect(
        label
    )  # not a colour: QGIS's dark theme does not put its own in the palette
    faint.setOpacity(0.75)
    label.setGraphicsEffect(faint)
    return label


def tool_tip(text: str) -> str:
    """Qt guesses whether a tip is markup, so a user's names are escaped. As markup it also wraps."""
    return text and "<p>{}</p>".format(html.escape(text).replace("\n", "<br>"))


def wash(colour: str) -> QColor:
    """The background of a marked row, in light and dark themes."""
    faint = QColor(colour)
    faint.setAlpha(44)
    return faint


def tint(widget: QWidget, colour: str) -> None:
    """A bar of this colour at the left, and a wash of it that suits light and dark themes."""
    rgb = QColor(colour)
    widget.setObjectName(widget.objectName() or "tinted")
    widget.setStyleSheet(
        f"#{widget.objectName()} {{ border: none; border-left: 5px solid {colour}; padding: 6px; "
        f"background: rgba({rgb.red()}, {rgb.green()}, {rgb.blue()}, 36); }}"
    )


def choice(entries: Mapping[Any, str], tip: str = "") -> QComboBox:
    """A drop-down list of value -> label."""
    box = QComboBox()
    for value, label in entries.items():
        box.addItem(label, value)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(12)
    box.setToolTip(tip)
    return box


def choose(box: QComboBox, value: Any) -> None:
    """Show the entry with this value, or else the first."""
    values = [box.itemData(index) for index in range(box.count())]
    box.setCurrentIndex(values.index(value) if value in values else 0)


def number_box(
    value: float, least: float, most: float, decimals: int, suffix: str = "", tip: str = ""
) -> QgsDoubleSpinBox:
    box = QgsDoubleSpinBox()
    box.setDecimals(decimals)
    box.setRange(least, most)
    box.setSuffix(f" {suffix}" if suffix else "")
    box.setValue(value)
    box.setClearValue(value)
    box.setToolTip(tip)
    return box


class PaintsAtOnce:
    """For a view of a Python model, whose painting asks the model some thousand questions.

    Called from Qt, each would wait for a busy worker to give up Python's lock. Called from here, it is held.
    """

    def paintEvent(self, event: Any) -> None:
        super().paintEvent(event)  # type: ignore[misc]
