"""Asks for what a job's files do not say: their units, their CRS or their encoding."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from ...core.options import ReadOptions
from ...plugin.compat import tr
from ...plugin.layers.crs import is_local
from ..adjust.form import Form
from ..adjust.pages import add_option
from ..session import Outcome
from ..verdict_view import VerdictView
from ..widgets import ORANGE

_ASKED = ("angle_unit", "length_unit", "crs", "encoding", "decimal")
_NAMED_CHOICE = re.compile(r"angle unit|length unit|\bCRS\b|encoding|decimal mark")
_GRID_SIZED = 100_000  # both coordinates of a national grid are larger, and those of a site grid seldom


class ReadingDialog(QDialog):
    def __init__(self, headline: str, reason: str, settings: Mapping[str, Any], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("How to Read the Files"))
        self.status, self.form = VerdictView("medium"), Form()
        for name in _ASKED:
            add_option(self.form, name, ReadOptions.declared()[name])
        self.form.set_values(settings)
        standard = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in (self.status, self.form, self.buttons):
            layout.addWidget(widget)
        self.resize(36 * self.fontMetrics().height(), 20 * self.fontMetrics().height())
        self.status.show_message(headline, [reason], ORANGE)

    def settings(self) -> dict[str, Any]:
        return self.form.changes()


def question_about(outcome: Outcome) -> tuple[str, str] | None:
    """A headline and its reason, if a choice would help. Refusals are English, and name the setting."""
    if outcome.failure is not None and _NAMED_CHOICE.search(outcome.failure.note.for_people):
        return tr("The files need a choice."), outcome.failure.note.for_people
    network = outcome.input and outcome.input.network
    if network and is_local(network.crs) and _are_large(network.points.xyz):
        reason = tr("Choose their CRS, so that heights and ellipses refer to the Earth's surface.")
        return tr("The coordinates look geocentric."), reason
    if network and is_local(network.crs) and _are_large(network.points.xyz[:, :2]):
        reason = tr("Choose its CRS, and distances are reduced to the grid. Cancel takes it for a site grid.")
        return tr("The coordinates look like those of a map grid."), reason
    return None


def _are_large(coordinates: np.ndarray) -> bool:
    """Whether the given ones are of a map projection's size in every column."""
    given = coordinates[np.isfinite(coordinates).all(axis=1)]
    return len(given) > 0 and bool((np.median(np.abs(given), axis=0) > _GRID_SIZED).all())
