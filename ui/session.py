"""The job being edited: its runs in the background, and the steps that can be undone."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCoordinateTransformContext, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.errors import Cancelled, TrigpointError, name_some
from ..core.job.job import Job
from ..core.job.reading import JobInput
from ..core.job.state import prepare_edits
from ..core.network.results.result import Result
from ..core.network.solve.singularity import SingularNetwork
from ..core.progress import Progress
from ..plugin.compat import tr
from ..plugin.job_run import fresh_layers
from ..plugin.layers.crs import chosen_operation, is_local, site_grid
from ..plugin.layers.stamps import digest_of
from .background import Worker, awaited
from .job.input_layers import LayerWatch, with_layers_as_now


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of one run: a result with its layers, or a failure."""

    job: Job
    input: JobInput | None = None  # None if the sources could not be read
    result: Result | None = None
    layers: dict[str, Any] = field(default_factory=dict)  # not in the project
    figures: str = ""  # a digest of the result
    failure: TrigpointError | None = None


class Session(QObject):
    """An edit is in `job` at once, and its `outcome` follows. The dialog's job counts only if it runs."""

    job_changed = pyqtSignal()
    finished = pyqtSignal(bool)  # there is a new outcome; True if the dialog asked for it
    refused = pyqtSignal(str)  # the dialog's run failed, and job and outcome are still the earlier ones

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.worker = Worker(self)
        self.job: Job | None = None
        self.saved: Job | None = None  # as its file has it
        self.outcome: Outcome | None = None
        self.past: tuple[Job, ...] = ()
        self.future: tuple[Job, ...] = ()
        self.magnification: float | None = None  # of the next run's ellipses
        self.colour_by = "w"
        self.input = LayerWatch(self)
        self._edits_read = 0
        self._reading = threading.Lock()  # so that an edit waits for a run's reading, rather than repeat it
        self._adjusted: Job | None = None  # the job of the outcome, in the form that `job` had it last

    @property
    def result(self) -> Result | None:
        return self.outcome.result if self.outcome else None

    @property
    def path(self) -> Path | None:
        return self.saved.path if self.saved else None

    @property
    def unsaved(self) -> bool:
        return self.job is not None and (self.job != self.saved or self.data_changed)

    @property
    def data_changed(self) -> bool:
        return self.input.edits != self._edits_read

    @property
    def up_to_date(self) -> bool:
        """Whether the outcome is that of the job as it is now."""
        return self.job is not None and self.job is self._adjusted and not self.data_changed

    @property
    def name(self) -> str:
        return name_of(self.job) if self.job else ""

    def open(self, job: Job, saved: Job | None = None, magnification: float | None = None) -> None:
        """In place of the present job, and with nothing to undo."""
        self.forget()
        self.saved, self.magnification = saved, magnification
        self.edit(job)

    def start(self, job: Job) -> None:
        self._run(job, anew=True, from_dialog=True)

    def edit(self, job: Job) -> None:
        """One step to undo."""
        self._take_step(job)
        self._run(job)

    def job_to_edit(self) -> Job | None:
        """The job, once its sources are read, as an edit looks for its records. None if the user cancels."""

        def work(job: Job, progress: Progress) -> None:
            with self._reading:
                prepare_edits(job, progress)

        try:
            if self.job is not None:
                awaited(tr("Reading the job's sources"), partial(work, self.job))
        except Cancelled:
            return None
        except TrigpointError:
            pass  # the edit may be the remedy; one that needs the sources says what is wrong with them
        return self.job

    def reload(self) -> None:
        if self.job is not None:
            self._run(self.job, anew=True)

    def switch_off(self, indices: Iterable[int]) -> None:
        """Rows of the result's table of observations."""
        if (result := self.result) and (job := self.job_to_edit()):
            self.edit(job.switch_off(list(indices), result=result))

    def switch_on(self, indices: Iterable[int]) -> None:
        if job := self.job_to_edit():
            self.edit(job.switch_on(list(indices)))

    def undo(self) -> None:
        if self.job and self.past:
            self._go_to(self.past[-1], self.past[:-1], (self.job, *self.future))

    def redo(self) -> None:
        if self.job and self.future:
            self._go_to(self.future[0], (*self.past, self.job), self.future[1:])

    def note_saved(self, job: Job, saved: Job) -> None:
        """`saved` is what saving `job` returned: it has files for the tables that were only in memory."""
        self.saved = saved
        self._adjusted = saved if self._adjusted is job else self._adjusted
        self.job = saved if self.job is job else self.job
        self.job_changed.emit()

    def forget(self) -> None:
        self.worker.cancel()
        self.input.watch()
        self.job = self.saved = self.outcome = self._adjusted = self.magnification = None
        self.past, self.future, self._edits_read = (), (), self.input.edits
        self.job_changed.emit()

    def _take_step(self, job: Job) -> None:
        if self.job is not None and job != self.job:
            self.past, self.future = (*self.past, self.job), ()
        self.job = job
        self.job_changed.emit()

    def _go_to(self, job: Job, past: tuple[Job, ...], future: tuple[Job, ...]) -> None:
        self.job, self.past, self.future = job, past, future
        self.job_changed.emit()
        self._run(job, anew=self.input.edits > 0)  # the step may hold a layer's earlier rows

    def _run(self, job: Job, anew: bool = False, from_dialog: bool = False) -> None:
        def done(outcome: Outcome) -> None:
            if from_dialog and outcome.failure and not isinstance(outcome.failure, SingularNetwork):
                self.refused.emit(outcome.failure.note.for_people)
                return
            self.outcome, self._edits_read = outcome, edits
            if from_dialog:
                self._take_step(outcome.job)
            elif outcome.job != job:  # it has taken its layers anew
                self.job = outcome.job
                self.job_changed.emit()
            self._adjusted = self.job
            self.input.watch(self.job)
            self.finished.emit(from_dialog)

        def failed(error: TrigpointError) -> None:
            if not isinstance(error, Cancelled):
                done(Outcome(job, failure=error))

        edits = self.input.edits
        self.input.watch(job, self.job)
        try:
            current = with_layers_as_now(job, anew, self.data_changed)
        except TrigpointError as error:
            self.worker.cancel()
            failed(error)
            return
        context = QgsCoordinateTransformContext(QgsProject.instance().transformContext())
        look = self.magnification, self.colour_by
        self.worker.start(
            tr("Adjusting the network"),
            partial(_adjusted, current, self._reading, context if from_dialog else None, *look),
            done,
            failed,
        )


def name_of(job: Job) -> str:
    """What its group of layers is called."""
    if "job" in job.title:
        return job.title["job"]
    sources = [source for source in job.sources if source.kind != "points"]
    names = (source.name if source.layer_id else Path(source.name).stem for source in sources)
    return tr("{name}, adjusted").format(name=name_some(dict.fromkeys(names), 2))


def _adjusted(
    current: Callable[[], Job],
    reading: threading.Lock,
    context: QgsCoordinateTransformContext | None,
    magnification: float | None,
    colour_by: str,
    progress: Progress,
) -> Outcome:
    job, read = current(), None
    try:
        with reading:
            read = job.read(progress=progress.part(0, 0.2))
        if context is not None:
            job = with_transformation(job, read, context)
        result = job.adjust(read, progress=progress.part(0.2, 0.7))
    except Cancelled:
        raise
    except TrigpointError as error:
        return Outcome(job, read, failure=error.with_traceback(None))
    layers = fresh_layers(result, magnification, colour_by, progress.part(0.7, 1))
    if is_local(result.map.crs):
        site_grid(result.map.crs)  # QGIS keeps it; making it searches PROJ's database for 0.2 s
    return Outcome(job, read, result, layers, digest_of(result))


def with_transformation(job: Job, read: JobInput, context: QgsCoordinateTransformContext) -> Job:
    """The project's choice goes into the job, which then gives the same figures anywhere."""
    chosen = chosen_operation(context, read.network.crs, job.settings.get("output_crs"))
    return job.with_settings(transformation=chosen) if chosen else job
