"""The adjust dialog: two layers, a line that says what they hold, and Adjust."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QVBoxLayout, QWidget

from ...core.errors import Cancelled, TrigpointError, name_some
from ...core.job.job import Job
from ...core.job.sources import JobSource
from ...core.network.model import Network
from ...core.progress import Progress
from ...plugin import settings, with_layers
from ...plugin.compat import tr
from ..background import Worker
from ..job.input_layers import LayerWatch, with_layers_as_now
from ..progress_row import ProgressRow
from ..session import Session
from ..verdict_view import VerdictView
from ..widgets import GREEN, GREY, ORANGE, RED, icon
from .script import ScriptDialog, script
from .settings_tabs import SettingsTabs
from .source_picker import SourcePicker, likely_source
from .sources import Source
from .understanding import particulars, understood

_PAUSE = 200  # ms after the last change, before the data are read


class AdjustDialog(QDialog):
    """It does not run anything itself but the reading. `network` is None until its job reads well."""

    run_wanted = pyqtSignal(object)
    help_wanted = pyqtSignal()

    def __init__(self, session: Session, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Adjust Network"))
        self.network: Network | None = None
        self.points = SourcePicker(tr("None: the observations name them"))
        self.observations = SourcePicker(tr("Choose a layer, or a file with the button"))
        self.status, self.tabs, self.progress = VerdictView("medium"), SettingsTabs(), ProgressRow()
        self.keep_edits = QCheckBox()
        standard, role = QDialogButtonBox.StandardButton, QDialogButtonBox.ButtonRole
        self.buttons = QDialogButtonBox(standard.Close | standard.Help)
        self.run_button = self.buttons.addButton(tr("Adjust"), role.AcceptRole)
        self.script_button = self.buttons.addButton(tr("Show as Python"), role.ResetRole)
        self.reader, self._runner, self._timer = Worker(self, hidden=True), session.worker, QTimer(self)
        self._session = session
        self._shown: tuple[JobSource, ...] = ()
        self._input = LayerWatch(self)
        self._timer.setSingleShot(True)
        self._timer.setInterval(_PAUSE)
        self.progress.follow(self._runner)
        self._lay_out()
        self._connect()

    @property
    def reading(self) -> bool:
        return self._timer.isActive() or self.reader.busy

    def job(self) -> Job:
        """The session's job as it is now, or a new one, with what has been chosen here."""
        job = self._base()
        points, others = _by_picker(job)
        chosen = (
            replace(picker.source(), columns=columns.mapping())
            for picker, columns in (
                (self.points, self.tabs.point_columns),
                (self.observations, self.tabs.observation_columns),
            )
        )
        points, others = map(Source.for_job, chosen, ("points", "observations"), (points, others))
        if {id(source) for source in (*points, *others)} != set(map(id, job.sources)):
            job = job.with_sources(*others, points=points)  # the content of the others tells what they hold
        for edit in () if self.keep_edits.isChecked() else job.edits:
            job = job.without_edit(edit)
        return self.tabs.settings_on(job)

    def show_job(self, outputs: Mapping[str, Any]) -> None:
        """For a new job, with the layers that look right."""
        job = self._base()
        points, observations = map(Source.of, _by_picker(job))
        if not job.sources:
            points, observations = likely_source("points"), likely_source("observations")
        self.points.show_source(points)
        self.observations.show_source(observations)
        self.tabs.point_columns.show_source(points)
        self.tabs.observation_columns.show_source(observations)
        self.tabs.show_job(job, outputs)
        self.keep_edits.setChecked(True)
        self._shown = job.sources
        self._show_edits()

    def _job_changed(self) -> None:
        if self.isVisible() and self._base().sources != self._shown:
            self.show_job(self.tabs.outputs())
        elif self.isVisible():
            self._show_edits()

    def _show_edits(self) -> None:
        edits = self._base().edits
        self.keep_edits.setText(tr("Keep the job's edits ({count:,})").format(count=len(edits)))
        self.keep_edits.setToolTip(f"<p>{html.escape(name_some(edits))}</p>")
        self.keep_edits.setVisible(bool(edits))
        self._read_soon()

    def _base(self) -> Job:
        return self._session.job or with_layers.Job(**settings.unusual_levels())

    def show_refusal(self, message: str) -> None:
        self._stop_reading()
        self.status.show_message(tr("The network could not be adjusted."), [message], RED)

    def accept(self) -> None:
        """The dialog stays open until the run has ended well."""
        try:
            self.run_wanted.emit(self.job())
        except TrigpointError as error:
            self.show_refusal(error.note)
        if self._runner.busy:  # it reads the data too
            self._stop_reading()

    def hideEvent(self, event: Any) -> None:
        if not event.spontaneous():
            self._stop_reading()
            self._input.watch()
            self.network = None
        super().hideEvent(event)

    def _lay_out(self) -> None:
        sources, layout = QFormLayout(), QVBoxLayout(self)
        sources.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        sources.addRow(tr("Points"), self.points)
        sources.addRow(tr("Observations"), self.observations)
        layout.addLayout(sources)
        for widget in (self.status, self.keep_edits, self.tabs, self.progress, self.buttons):
            layout.addWidget(widget, int(widget is self.tabs))
        self.run_button.setIcon(icon("adjust"))
        for button in self.buttons.buttons():
            button.setAutoDefault(False)
        self.run_button.setDefault(True)
        self.resize(42 * self.fontMetrics().height(), 32 * self.fontMetrics().height())

    def _connect(self) -> None:
        self.points.changed.connect(self._points_changed)
        self.observations.changed.connect(self._observations_changed)
        self.tabs.reading_changed.connect(self._read_soon)
        self.keep_edits.toggled.connect(self._read_soon)
        self.progress.cancel.clicked.connect(self._read_soon)
        self._timer.timeout.connect(self._read)
        self._runner.busy_changed.connect(self._enable)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.buttons.helpRequested.connect(self.help_wanted)
        self.script_button.clicked.connect(self._show_script)
        self._input.edited.connect(self._read_soon)
        self._session.job_changed.connect(self._job_changed)

    def list_layers(self, *_: Any) -> None:
        if self.isVisible():
            for picker in (self.points, self.observations):
                picker.show_source(picker.source())

    def _points_changed(self) -> None:
        self.tabs.point_columns.show_source(self.points.source())
        self._read_soon()

    def _observations_changed(self) -> None:
        self.tabs.observation_columns.show_source(self.observations.source())
        self._read_soon()

    def _enable(self) -> None:
        # A refusal leaves the button on: the user may have mended the layer since it was read.
        self.run_button.setEnabled(bool(self.observations.source()) and not self._runner.busy)
        self.script_button.setEnabled(self.network is not None)

    def _stop_reading(self) -> None:
        self._timer.stop()
        self.reader.cancel()

    def _read_soon(self) -> None:
        self.network = None
        self.reader.cancel()
        self._timer.start()
        self._enable()

    def _read(self) -> None:
        if not self.observations.source():
            about = tr("They need the columns type, from, to and value. A field book will do too.")
            self.status.show_message(tr("Choose the observations."), [about], GREY)
            return
        try:
            job = self.job()
            self._input.watch(job)
            current = with_layers_as_now(job, anew=True, edited=self._session.data_changed)
        except TrigpointError as error:
            self._not_understood(error)
            return

        def work(progress: Progress) -> tuple[Network, str, list[str]]:
            now = current()
            read = now.read(progress=progress)
            line = understood(read.network, job.settings.get("control"), now.options(read).earth)
            return read.network, line, particulars(read.network)

        self.status.show_headline(tr("Reading…"))
        self.reader.start(tr("Reading the network"), work, self._understood, self._not_understood)

    def _understood(self, outcome: tuple[Network, str, list[str]]) -> None:
        self.network, line, sentences = outcome
        self.status.show_message(line, sentences, ORANGE if self.network.warnings else GREEN)
        self._enable()

    def _not_understood(self, error: TrigpointError) -> None:
        if not isinstance(error, Cancelled):
            self.status.show_message(tr("The data cannot be read yet."), [error.note], RED)

    def _show_script(self) -> None:
        if self.network is not None:
            dialog = ScriptDialog(script(self.job(), self.tabs.outputs()), self)
            dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            dialog.open()


def _by_picker(job: Job) -> tuple[list[Any], list[Any]]:
    """The sources that are said to hold points, and the others."""
    points = [source for source in job.sources if source.kind == "points"]
    return points, [source for source in job.sources if source.kind != "points"]
