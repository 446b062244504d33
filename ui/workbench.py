"""Joins the adjust dialog, the session, the panel and the map. Made on first use, as it needs scipy."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import Qgis, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ..core.errors import TrigpointError
from ..core.job.job import Job
from ..plugin import settings
from ..plugin.styles.network import MEASURES
from .adjust.dialog import AdjustDialog
from .background import wait_for_all
from .editors.editors import Editors
from .job.entry import Entry, base_folder
from .job.files import JobFiles
from .job.opening import Opening
from .look import Look
from .messages import tell, tell_failure
from .outcome_view import OutcomeView
from .outputs import Outputs
from .results.exports import Exports
from .results.map_link import NONE, MapLink
from .results.on_map import ResultLayers
from .results.panel import ResultsPanel
from .results.printing import Printing
from .results.selection import Selection
from .session import Session
from .widgets import choose

_MOST_TOLD = 3  # notes in the message bar


class Workbench(QObject):
    help_wanted = pyqtSignal(str)
    levels_wanted = pyqtSignal()

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface, window = iface, iface.mainWindow()
        self.session, self.exports = Session(self), Exports(iface, self)
        self.layers = ResultLayers(iface, self.session)
        self.printing = Printing(iface, self.session, self.layers)
        self.files, self.opening = JobFiles(iface, self.session, self.layers, self), Opening(iface, self)
        self.dialog, self.panel = AdjustDialog(self.session, window), ResultsPanel(window)
        self.link = MapLink(iface.mapCanvas(), self)
        self.selection = Selection(self.session, self.panel, self.link, self)
        self.look = Look(iface, self.session, self.layers, self.panel, self.link, self.printing)
        self.view = OutcomeView(self.session, self.layers, self.panel, self.link, self.selection)
        self.outputs = Outputs(iface, self.session, self.layers, self.exports)
        self._docked = self._restoring = False
        self._panel_wanted = True
        self.panel.hide()
        self._connect()
        self.layers.project_crs.watch(QgsProject.instance().mapLayers().values())
        self.editors = Editors(self, iface)
        self.panel.progress.follow(self.editors.checks_page.worker)
        self._enable()

    def show_dialog(self) -> None:
        if not self.dialog.isVisible():
            self.dialog.show_job(self.outputs.chosen)
            self.dialog.tabs.show_levels(self.levels())
        self.dialog.show()
        self.dialog.raise_()
        self.dialog.activateWindow()

    def show_waiting(self) -> None:
        self.panel.show_waiting()
        if self._panel_wanted:
            self.show_panel()

    def take_look(self, entry: Entry) -> None:
        """Of a project that has been read. Its first run changes neither the view nor any file."""
        self.layers.take_over(entry.run)
        if entry.colour_by in MEASURES:
            choose(self.panel.colouring, entry.colour_by)
        self.outputs.chosen, self._panel_wanted, self._restoring = entry.outputs, entry.panel, True

    def show_panel(self) -> None:
        if not self._docked:
            self._docked = True
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
            width = 33 * self.panel.fontMetrics().height()
            if self.panel.width() < width:
                self._iface.mainWindow().resizeDocks([self.panel], [width], Qt.Orientation.Horizontal)
        self.panel.setUserVisible(True)
        self._iface.mainWindow().layout().activate()  # the map must have its new size before it is framed

    def levels(self) -> settings.Levels:
        """The job's; without one, those that a new job would get."""
        if self.session.job is None:
            return settings.levels()
        stated = self.session.job.settings
        return settings.Levels(**{name: stated[name] for name in settings.Levels._fields if name in stated})

    def levels_changed(self) -> None:
        """The user has chosen others for the project."""
        if self.session.job is not None and self.levels() != settings.levels():
            self.session.edit(self.session.job.with_settings(**settings.levels()._asdict()))
        self.dialog.tabs.show_levels(self.levels())

    def forget(self) -> None:
        """The job has been closed, or its project."""
        self.printing.let_go()
        self.look.magnifier.cancel()
        self.files.writer.finish()  # first, as it goes on to the results of the run
        self.layers.take_over("")
        self.files.finish()
        self.opening.forget()
        self.dialog.hide()
        self.session.forget()
        self.link.follow(None)
        self.outputs.chosen, self._panel_wanted, self._restoring = {}, True, False
        self.selection.select(NONE)
        self.panel.show_nothing()
        self._enable()

    def close(self) -> None:
        """The layers stay, and the project keeps the job for when the plugin is loaded again."""
        for signal, slot in self._project_signals():
            signal.disconnect(slot)
        self.files.writer.finish()
        self._remember()
        self.forget()
        wait_for_all()
        self.editors.close()
        self.exports.close()
        self.link.close()
        if self._docked:
            self._iface.removeDockWidget(self.panel)
        for part in (self.dialog, self.panel, self):
            sip.delete(part)

    def _connect(self) -> None:
        dialog, panel, session = self.dialog, self.panel, self.session
        dialog.run_wanted.connect(self._start)
        dialog.rejected.connect(self._dialog_closed)
        dialog.help_wanted.connect(lambda: self.help_wanted.emit("desktop#the-adjust-dialog"))
        dialog.tabs.levels.clicked.connect(self.levels_wanted)
        session.finished.connect(self._finished)
        session.refused.connect(dialog.show_refusal)
        session.job_changed.connect(self._job_changed)
        exports, files = self.exports, self.files
        writers = (exports.writer, exports.layer_writer, exports.opener, *files.workers)
        for worker in (session.worker, self.opening.loader, self.look.magnifier, *writers):
            panel.progress.follow(worker)
            worker.busy_changed.connect(self._enable)
        files.writer.busy_changed.connect(self._job_changed)  # a save that was cancelled leaves it unsaved
        panel.commanded.connect(self.command)
        panel.fixes.chosen.connect(lambda cause: self.editors.change(lambda job: job.apply(cause)))
        panel.closed.connect(self._panel_closed)
        self.link.tool.setAction(panel.commands["pick"])
        for signal, slot in self._project_signals():
            signal.connect(slot)

    def _project_signals(self) -> list[tuple[Any, Callable[..., None]]]:
        project = QgsProject.instance()
        return [
            (project.cleared, self.forget),
            (project.writeProject, self._project_saving),
            (project.layersRemoved, self.look.follow_layers),
            (project.layersRemoved, self.dialog.list_layers),
            (project.layersAdded, self.dialog.list_layers),
            (project.layersAdded, self.layers.project_crs.watch),
        ]

    def command(self, name: str) -> None:
        commands: dict[str, Callable[[], object]] = {
            "settings": self.show_dialog,
            "reload": self.session.reload,
            "undo": self.session.undo,
            "redo": self.session.redo,
            "locate": self.opening.locate_missing,
            "switch": self.selection.switch,
            "pick": self._toggle_picking,
            "zoom": lambda: self.link.show_selection(closely=True),
            "help": lambda: self.help_wanted.emit("desktop#the-results-panel"),
            "new": self.opening.new,
            "open": self.opening.ask_and_open,
            "save_job": self.files.save,
            "save_job_as": lambda: self.files.save(elsewhere=True),
            "pack": self.files.pack,
            "title": lambda: self.printing.edit_title(self.panel),
            "layout": self.printing.show_layout,
        }
        self.look.magnifier.finish()  # what is saved or printed has the ellipses that were asked for
        try:
            commands.get(name, lambda: self.outputs.export(name))()
        except TrigpointError as error:
            tell_failure(self._iface, error)

    def _start(self, job: Job) -> None:
        try:
            if self.outputs.ask_for(job, self.dialog.tabs.outputs()):
                self.session.start(job)
        except TrigpointError as error:
            self.dialog.show_refusal(error.note)

    def _job_changed(self) -> None:
        if self.session.job is not None and self.session.unsaved:
            QgsProject.instance().setDirty(True)  # so QGIS asks before it closes, and saving it saves the job
        self.layers.follow_name()
        self._enable()

    def _project_saving(self, *_: Any) -> None:
        self.look.magnifier.finish()
        if self.session.job is not None:
            try:
                self.files.save_with_project(QgsProject.instance())
            except TrigpointError as error:
                tell_failure(self._iface, error)
            self._remember()

    def _remember(self) -> None:
        session, project = self.session, QgsProject.instance()
        if session.job is None:
            return
        path = self.files.on_its_way or session.path
        is_in_file = self.files.on_its_way or session.job == session.saved
        try:
            unsaved = "" if is_in_file else session.job.to_text(base_folder(project))
        except TrigpointError as error:
            tell_failure(self._iface, error)
            return
        look = session.colour_by, session.magnification, self._docked and not self.panel.isHidden()
        Entry(str(path or ""), unsaved, self.layers.key, *look, self.outputs.chosen).write(project)

    def _dialog_closed(self) -> None:
        if self.session.up_to_date or self.session.job is None:  # so the run is the dialog's
            self.session.worker.cancel()

    def _panel_closed(self) -> None:
        self.selection.select(NONE)
        self.link.canvas.unsetMapTool(self.link.tool)

    def _finished(self, from_dialog: bool) -> None:
        outcome, project = self.session.outcome, QgsProject.instance()
        if outcome is None:
            return
        restoring, was_dirty, self._restoring = self._restoring, project.isDirty(), False
        first = self.layers.run is None
        self.link.select(NONE, NONE)
        self.link.follow(None)
        if from_dialog:
            self.outputs.take(outcome.job)
            self.dialog.hide()
        before, system = self.view.network_box(), project.crs()
        self.layers.show_outcome(outcome)
        self.printing.follow_run()
        moved = before is None or not before.intersects(
            self.view.network_box() or before
        )  # as by new control
        if self._panel_wanted or not restoring:
            self.show_panel()
        self.view.show(outcome)
        if outcome.result is not None:
            self.look.follow_layers()
        if first and outcome.input is not None:  # the verdict has them too, but the panel may be closed
            for note in outcome.input.notes[:_MOST_TOLD]:
                tell(self._iface, note, Qgis.MessageLevel.Warning)
        if restoring:
            project.setDirty(was_dirty)
        else:
            self.outputs.write(outcome)
        if self.layers.is_new or (
            not restoring and (from_dialog or moved or project.crs() != system or outcome.result is None)
        ):
            self.view.bring_into_sight(self.layers.is_new or project.crs() != system)
        self.files.run_finished()
        self.opening.run_finished()

    def _toggle_picking(self) -> None:
        canvas, tool = self.link.canvas, self.link.tool
        (canvas.setMapTool if self.panel.commands["pick"].isChecked() else canvas.unsetMapTool)(tool)

    def _enable(self) -> None:
        session, commands = self.session, self.panel.commands
        idle, has_job = not session.worker.busy, session.job is not None
        has_result = session.result is not None and idle
        states = {
            "reload": has_job and idle,
            "undo": bool(session.past),
            "redo": bool(session.future),
            "pick": session.result is not None,
            **dict.fromkeys(("save_job", "save_job_as", "pack", "title"), has_job),
            **dict.fromkeys(("report", "save", "layout"), has_result),
            **dict.fromkeys(
                ("save_pdf", "save_html", "export_points"), has_result and not self.exports.writer.busy
            ),
        }
        for name, possible in states.items():
            commands[name].setEnabled(possible)
        self.panel.switch_button.setEnabled(idle)
        self.panel.fixes.setEnabled(idle)
        self.view.show_outdated()
