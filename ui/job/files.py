"""Saving a job with its results, and packing it."""

from __future__ import annotations

import os
import threading
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox

from ...core.errors import TrigpointError
from ...core.job.file import SUFFIX
from ...core.job.job import Job
from ...core.progress import SILENT, Progress
from ...core.staging import not_written
from ...plugin.compat import tr
from ...plugin.layers.stamps import stamp_of
from ...plugin.saving import results_writer
from ..background import Worker
from ..messages import agrees, ask, tell, tell_failure
from ..results.exports import LAST_FOLDER
from ..results.on_map import ResultLayers, results_path
from ..session import Session
from ..widgets import ROOT
from .example import with_own_samples
from .input_layers import with_layers_as_now


class JobFiles(QObject):
    def __init__(self, iface: Any, session: Session, layers: ResultLayers, parent: QObject) -> None:
        super().__init__(parent)
        self._iface, self._session, self._layers = iface, session, layers
        # Of the job, its results and its pack.
        self.workers = self.writer, self.storer, self.packer = [Worker(self, lasting=True) for _ in range(3)]
        self.storer.cancelled.connect(self._results_cancelled)
        self._storing = threading.Lock()  # so that cancelled results never land on top of newer ones
        self._target: Path | None = None  # of the writer
        self._on_disk = b""  # the job's file, as we last read or wrote it
        self._waiting: bool | None = None  # the `by_user` of results that wait for their run to end

    @property
    def busy(self) -> bool:
        return any(worker.busy for worker in self.workers)

    @property
    def on_its_way(self) -> Path | None:
        """The job's file, while it is being written."""
        return self._target if self.writer.busy else None

    def note_opened(self) -> None:
        self._on_disk, self._waiting = _content(self._session.path), None

    def note_diverged(self) -> None:
        """The project held the job, so its file may have edits that this one lacks."""
        self._on_disk = b""

    def save(self, elsewhere: bool = False, wait: bool = False) -> bool:
        """Returns False if the user has thought better of it, or it has failed."""
        self.writer.finish()
        session, path, earlier = self._session, self._session.path, self._session.saved
        if session.job is None:
            return False
        if elsewhere or path is None:
            path = self._ask_for_file(tr("Save Job As"), tr("Trigpoint job"), SUFFIX)
        elif self._changed_by_others():
            question = tr("{path} has been changed since it was opened. Replace it?").format(path=path)
            path = path if agrees(self._iface, question) else None
        if path is None:
            return False
        try:
            self._write(path, by_user=True)
        except TrigpointError as error:
            tell_failure(self._iface, error)
            return False
        if wait:
            self.writer.finish()
        return not wait or session.saved is not earlier

    def save_with_project(self, project: QgsProject) -> None:
        """Without a question. A job without a file gets one beside the project."""
        self.writer.finish()
        path = self._session.path
        if path is None and project.absolutePath():
            stem = Path(project.absolutePath(), project.baseName())
            names = (Path(f"{stem}{f'-{number}' * (number > 1)}{SUFFIX}") for number in count(1))
            path = next(name for name in names if not (name.exists() or os.path.exists(results_path(name))))
        elif path is None:
            return
        elif self._changed_by_others() and self._session.unsaved:
            message = tr("{path} has been changed by someone else, and was left as it is.")
            raise TrigpointError(message.format(path=path))
        elif self._changed_by_others():
            return
        if self._session.unsaved or not self._layers.are_stored() or not path.exists():
            self._write(path, by_user=False)
        if self._session.job is not None and not _has_held_tables(self._session.job):
            self.writer.finish()  # should it fail, the project can then keep the job's text

    def may_close(self) -> bool:
        """Asks what is to become of unsaved edits."""
        session = self._session
        if (
            session.job is None
            or not session.unsaved
            or not (session.job.edits or session.past or session.saved)
        ):
            return True
        buttons = QMessageBox.StandardButton
        question = tr("The job has changes that are not saved. Save them?")
        answer = ask(self._iface, question, buttons.Save | buttons.Discard | buttons.Cancel)
        return self.save(wait=True) if answer == buttons.Save else answer == buttons.Discard

    def pack(self) -> None:
        path = self._session.job and self._ask_for_file(tr("Pack Job"), tr("Zip"), ".zip")
        if not self._session.job or not path:
            return
        try:
            current = with_layers_as_now(self._session.job, edited=self._session.data_changed)
        except TrigpointError as error:
            tell_failure(self._iface, error)
            return
        self.packer.start(
            tr("Packing the job"),
            lambda progress: current().pack(path, progress=progress),
            self._saved,
            self._failed,
        )

    def run_finished(self) -> None:
        by_user, self._waiting = self._waiting, None
        if by_user is not None and not self._session.unsaved:
            self._write_results(by_user)

    def finish(self) -> None:
        """Before the job is closed: what has been asked for is written."""
        for worker in self.workers:
            self._waiting = None
            worker.finish()

    def _write(self, path: Path, by_user: bool) -> None:
        if path != self._session.path:  # results for the same file give way to the newer ones
            self.storer.finish()
        session, job = self._session, self._session.job
        if job is None:
            return
        current, behind = with_layers_as_now(job, edited=session.data_changed), not session.up_to_date

        def work(progress: Progress) -> Job:
            try:
                return with_own_samples(current(), path.parent).save(path, progress=progress)
            except OSError as error:
                raise not_written(path, error) from error

        def done(saved: Job) -> None:
            session.note_saved(job, saved)
            self._on_disk = _content(path)
            if behind and not session.up_to_date:
                self._waiting = by_user
                session.reload()
            else:
                self._write_results(by_user)

        if session.data_changed or _has_held_tables(job):  # anything else is a few lines of text
            self._target = path
            self.writer.start(tr("Saving the job"), work, done, self._failed)
        else:
            done(work(SILENT))

    def _write_results(self, by_user: bool) -> None:
        session, layers = self._session, self._layers
        run = layers.run if session.result is not None else None
        # A project keeps the styles itself. Save Job writes them anew, unless edits would be lost.
        if session.path is None or run is None or (layers.are_stored() and (run.edited or not by_user)):
            if by_user:
                self._saved(session.path)
            return
        path = results_path(session.path)
        layers.let_go_of_file()
        question = tr("{path} has been edited. Replace it with the job's results?").format(path=path)
        if stamp_of(path).edited and path not in layers.given_up and not agrees(self._iface, question):
            return
        write = results_writer(run, path)

        def work(progress: Progress) -> None:
            with self._storing:
                write(progress)

        def done(_: object) -> None:
            layers.given_up.discard(path)
            was_dirty = QgsProject.instance().isDirty()
            is_read = layers.run is run and layers.read_file_anew()
            if by_user:
                self._saved(session.path)
            elif is_read and not was_dirty:  # it was written while its layers were still temporary
                QTimer.singleShot(0, self._iface.actionSaveProject().trigger)

        self.storer.start(tr("Saving the results"), work, done, self._failed)

    def _changed_by_others(self) -> bool:
        return _content(self._session.path) not in (b"", self._on_disk)

    def _ask_for_file(self, title: str, kind: str, suffix: str) -> Path | None:
        suggested = _suggestion(self._session).with_suffix(suffix)
        path = QFileDialog.getSaveFileName(
            self._iface.mainWindow(), title, str(suggested), f"{kind} (*{suffix})"
        )[0]
        if path and not path.lower().endswith(suffix):  # the file dialog has not asked about the longer name
            path += suffix
            if os.path.exists(path) and not agrees(
                self._iface, tr("{path} exists. Replace it?").format(path=path)
            ):
                return None
        if path:
            QgsSettings().setValue(LAST_FOLDER, os.path.dirname(path))
        return Path(path) if path else None

    def _saved(self, path: Path | None) -> None:
        if path is not None:
            tell(self._iface, tr("Saved {path}").format(path=path), Qgis.MessageLevel.Success)

    def _results_cancelled(self) -> None:
        text = tr(
            "The job is saved, but not its results: their GeoPackage is as it was. Save again to renew it."
        )
        tell(self._iface, text, Qgis.MessageLevel.Warning)

    def _failed(self, error: TrigpointError) -> None:
        tell_failure(self._iface, error)


def _has_held_tables(job: Job) -> bool:
    return any(not source.path for source in job.sources)


def _suggestion(session: Session) -> Path:
    """Beside the raw files, so that their folder can be moved as a whole."""
    if session.path is not None:
        return session.path
    sources = [source for source in (session.job.sources if session.job else ()) if source.path]
    own = [Path(source.path) for source in sources if not Path(source.path).is_relative_to(ROOT)]
    if own:
        return own[0]
    folder = QgsProject.instance().homePath() or QgsSettings().value(LAST_FOLDER, os.path.expanduser("~"))
    return Path(folder, "job")


def _content(path: Path | None) -> bytes:
    with suppress(OSError):
        return path.read_bytes() if path else b""
    return b""
