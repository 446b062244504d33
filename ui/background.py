"""Work that leaves QGIS usable meanwhile, and whose outcome can be abandoned at any time."""

from __future__ import annotations

import sys
import threading
import time
import traceback
from typing import Any, Callable, TypeVar

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication, QProgressDialog

from ..core.errors import Cancelled, TrigpointError
from ..core.progress import Progress
from ..plugin.compat import tr

T = TypeVar("T")
_POLL = 0.02  # s
_PATIENCE = 0.3  # s; a longer wait gets a dialog
# Painting a table calls Python some thousand times, and each call waits this long for a busy worker to give
# up Python's lock. At Python's usual 5 ms, one repaint would take seconds.
_SWITCH_INTERVAL = 0.0001  # s
_USUAL_SWITCH_INTERVAL = sys.getswitchinterval()
# Python must hold a task for as long as QGIS runs it.
_running: set[_Task] = set()


class Worker(QObject):
    """Does one piece of work at a time. New work cancels the old, whose outcome is never delivered.

    Only `cancel` stops the work of one that is `lasting`. QGIS cancels all tasks when it quits, which is
    often just after saving.
    """

    busy_changed = pyqtSignal(bool)
    progressed = pyqtSignal(float)  # per cent
    cancelled = pyqtSignal()

    def __init__(self, parent: QObject | None = None, hidden: bool = False, lasting: bool = False) -> None:
        super().__init__(parent)
        self._task: _Task | None = None
        self._hidden, self._lasting = hidden, lasting

    @property
    def busy(self) -> bool:
        return self._task is not None

    def start(
        self,
        description: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object],
        failed: Callable[[TrigpointError], object],
    ) -> None:
        """`work` runs on another thread and must touch no layer or widget; the other two run on this one."""

        def deliver(outcome: Any) -> None:
            self._task = None
            try:
                (failed if isinstance(outcome, TrigpointError) else done)(outcome)
            finally:
                self.busy_changed.emit(self.busy)

        self._abandon()
        self._task = _Task(description, work, deliver, self._hidden, self._lasting)
        self._task.progressChanged.connect(self.progressed)
        _running.add(self._task)
        sys.setswitchinterval(_SWITCH_INTERVAL)
        self.busy_changed.emit(True)
        QgsApplication.taskManager().addTask(self._task)

    def cancel(self) -> None:
        if self.busy:
            self._abandon()
            self.busy_changed.emit(False)
            self.cancelled.emit()

    def finish(self) -> None:
        """Waits for the work, and delivers its outcome now. The user can only watch it, or cancel it."""
        while (task := self._task) is not None:
            self._wait_for(task)
            task.deliver()

    def _wait_for(self, task: _Task) -> None:
        start, dialog, flags = time.monotonic(), None, QEventLoop.ProcessEventsFlag
        # QGIS starts a queued task from its event loop, and never runs one that it has cancelled.
        while self._task is task and not task.has_run.wait(_POLL):
            if dialog is None and time.monotonic() - start > _PATIENCE:
                dialog = _waiting_dialog(task.description())
                dialog.canceled.connect(self.cancel)
            if dialog is not None:
                dialog.setValue(int(task.progress()))
            QCoreApplication.processEvents(
                flags.ExcludeUserInputEvents if dialog is None else flags.AllEvents
            )
        if dialog is not None:
            dialog.hide()  # closing it would cancel
            dialog.deleteLater()

    def _abandon(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            task.progressChanged.disconnect(self.progressed)
            task.abandon()


def awaited(description: str, work: Callable[[Progress], T]) -> T:
    """What `work` returns, for a step that cannot go on without it. Raises its error, or `Cancelled`.

    QGIS's events are handled meanwhile, so what was true before the call may no longer be.
    """
    worker = Worker(hidden=True)
    outcomes: list[Any] = [Cancelled()]
    worker.start(description, work, outcomes.append, outcomes.append)
    worker.finish()
    if isinstance(outcomes[-1], TrigpointError):
        raise outcomes[-1]
    return outcomes[-1]


def _waiting_dialog(description: str) -> QProgressDialog:
    dialog = QProgressDialog(f"{description}…", tr("Cancel"), 0, 100, QApplication.activeWindow())
    dialog.setWindowTitle(tr("Trigpoint"))
    dialog.setWindowModality(Qt.WindowModality.ApplicationModal)
    dialog.setAutoReset(False)
    dialog.setMinimumDuration(0)  # or a timer would show it again after it was hidden
    dialog.show()
    return dialog


def wait_for_all() -> None:
    """Before the plugin's code is unloaded from under a thread."""
    for task in list(_running):
        task.abandon()
        if task.status() == QgsTask.TaskStatus.Running:
            task.waitForFinished()


class _Task(QgsTask):
    def __init__(
        self,
        description: str,
        work: Callable[[Progress], Any],
        deliver: Callable[[Any], None],
        hidden: bool,
        lasting: bool,
    ) -> None:
        flags = QgsTask.Flag.CancelWithoutPrompt
        if not lasting:
            flags |= QgsTask.Flag.CanCancel
        for name in ("Silent", "Hidden")[: 1 + hidden]:  # both from QGIS 3.26
            if hasattr(QgsTask.Flag, name):
                flags |= getattr(QgsTask.Flag, name)
        super().__init__(description, flags)
        self._work: Callable[[Progress], Any] | None = work
        self._deliver: Callable[[Any], None] | None = deliver
        self._outcome: Any = Cancelled()
        self._lasting = lasting
        self.has_run = threading.Event()

    def cancel(self) -> None:
        if not self._lasting:
            super().cancel()

    def abandon(self) -> None:
        self._deliver = None
        super().cancel()

    def run(self) -> bool:
        try:
            if self._work is not None:
                self._outcome = self._work(
                    Progress(lambda share: self.setProgress(100 * share), self.isCanceled)
                )
        except TrigpointError as error:
            self._outcome = error.with_traceback(None)
        except MemoryError:
            self._outcome = TrigpointError(
                tr("There is not enough memory. Close other programs, or split the network.")
            )
        except Exception as error:
            QgsMessageLog.logMessage(traceback.format_exc(), "Trigpoint", Qgis.MessageLevel.Critical)
            message = tr("Trigpoint met a fault of its own ({error}). The log messages have the details.")
            self._outcome = TrigpointError(message.format(error=repr(error)))
        self.has_run.set()
        return True  # a refusal is explained where it was asked for, not as a failed task

    def finished(self, succeeded: bool) -> None:
        _running.discard(self)
        if not _running:
            sys.setswitchinterval(_USUAL_SWITCH_INTERVAL)
        self.deliver()

    def deliver(self) -> None:
        deliver, outcome = self._deliver, Cancelled() if self.isCanceled() else self._outcome
        self._work = self._deliver = self._outcome = None
        if deliver is not None:
            deliver(outcome)
