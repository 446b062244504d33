"""What the dialogs that edit a job share: one step, its reason, and refusals shown in place."""

from __future__ import annotations

import math

from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QVBoxLayout, QWidget

from ...core.angles import parse_dms
from ...core.display_columns import cell
from ...core.errors import TrigpointError
from ...core.job.job import Job
from ...core.tables.cells import parse_number
from ...plugin.compat import tr
from ..session import Session
from ..widgets import RED, plain_label, tint

_WIDTH = 26  # heights of a line of text


class EditDialog(QDialog):
    """A subclass fills `form`, and says in `edited` what becomes of the job. The map stays usable."""

    def __init__(
        self, session: Session, title: str, parent: QWidget | None, with_reason: bool = True
    ) -> None:
        super().__init__(parent)
        self.session = session
        self.setWindowTitle(title)
        self.setMinimumWidth(_WIDTH * self.fontMetrics().height())
        self.form, self.reason, self.refusal = QFormLayout(), QLineEdit(), plain_label()
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.reason.setPlaceholderText(tr("Reason, for the report"))
        self.reason.setAccessibleName(tr("Reason"))
        tint(self.refusal, RED)
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.ok = self.buttons.button(kinds.Ok)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addLayout(self.form, 1)
        for widget in (self.reason, self.refusal, self.buttons):
            layout.addWidget(widget)
        self.reason.setVisible(with_reason)
        self.refusal.hide()

    def edited(self, job: Job, reason: str) -> Job:
        """Raises a `TrigpointError` to keep the dialog open."""
        raise NotImplementedError

    def accept(self) -> None:
        was_open, job = self.isVisible(), self.session.job_to_edit()
        # A change of the job may have closed it meanwhile.
        if job is None or sip.isdeleted(self) or self.isVisible() != was_open:
            return
        try:
            edited = self.edited(job, self.reason.text().strip())
        except TrigpointError as error:
            self.refuse(error)
            return
        super().accept()
        if edited is not job:
            self.session.edit(edited)

    def refuse(self, error: TrigpointError) -> None:
        self.refusal.setText(str(error.note.for_people))
        self.refusal.show()
        self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))


class NumberLine(QLineEdit):
    """A number that may be empty, typed with a point or a comma. What is not retyped keeps every digit."""

    def __init__(self, label: str, decimals: int, empty: str = "") -> None:
        super().__init__()
        self.label, self._decimals = label, decimals
        self._shown = ("", math.nan)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setPlaceholderText(empty)
        self.setAccessibleName(label)

    def show_value(self, value: float, text: str = "") -> None:
        self._shown = (text or cell(float(value), self._decimals), float(value))
        self.setText(self._shown[0])

    @property
    def retyped(self) -> bool:
        return self.text().strip() != self._shown[0]

    def value(self) -> float:
        """NaN where empty."""
        text = self.text().strip()
        if not self.retyped:
            return self._shown[1]
        value = self._parsed(text)
        if text and not math.isfinite(value):
            self.setFocus()
            raise TrigpointError(f"{self.label}: {self._complaint().format(text=text)}")
        return value

    def _parsed(self, text: str) -> float:
        return parse_number(text, "." if "." in text else ",")

    def _complaint(self) -> str:
        return tr("“{text}” is not a number.")


class AngleLine(NumberLine):
    """Degrees, typed with minutes and seconds. 90.5410 is refused: it could be packed or decimal."""

    def __init__(self, label: str) -> None:
        super().__init__(label, 5)

    def _parsed(self, text: str) -> float:
        return parse_dms(text)

    def _complaint(self) -> str:
        return tr("“{text}” is not degrees, minutes and seconds. Type them as 90 54 10.")
