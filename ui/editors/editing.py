"""What the editors' pages and menus can ask for. Every change is one step of the session."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from qgis.core import Qgis, QgsGeometry, QgsPointXY, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.errors import TrigpointError
from ...core.job.job import Job
from ...core.job.reading import JobInput
from ...core.network.solve.singularity import SingularNetwork
from ...plugin.compat import tr
from ..messages import tell
from ..results.map_link import NONE, MapLink
from ..results.on_map import ResultLayers
from ..results.panel import ResultsPanel
from ..results.selection import Selection
from ..session import Session
from .book.groups import SetupGroup
from .control.control_dialog import ControlDialog
from .control.control_import import ImportDialog
from .control.features import Mark
from .control.points import JobPoints
from .control.rename_dialog import RenameDialog
from .dialog import EditDialog

_MOST_FLASHED = 200


class Bench(Protocol):
    """The parts of the workbench that the editors use."""

    session: Session
    layers: ResultLayers
    selection: Selection
    link: MapLink
    panel: ResultsPanel

    def show_panel(self) -> None: ...


class Editing(QObject):
    """`input` and `points` are those of the latest run, even a failed one. `dialog` is the open one."""

    points_meant = pyqtSignal(list)  # an edit is about these ids
    sightings_wanted = pyqtSignal(str)  # of this point

    def __init__(self, bench: Bench, iface: Any) -> None:
        super().__init__(bench.session)
        self._bench, self._iface, self.session, self.window = bench, iface, bench.session, iface.mainWindow()
        self.input: JobInput | None = None
        self.points: JobPoints | None = None
        self.dialog: EditDialog | None = None
        self._selecting = False

    def open(self, dialog: EditDialog | None) -> None:
        """One at a time, as each was filled from the job as it then was."""
        earlier, self.dialog = self.dialog, dialog
        if earlier is not None:
            if earlier.isVisible():  # one that has ended must not end again
                earlier.reject()
            earlier.deleteLater()
        if dialog is not None:
            dialog.show()

    def change(self, edit: Callable[[Job], Job]) -> None:
        """For the changes that need no dialog."""
        try:
            if (job := self.session.job_to_edit()) is not None:
                self.session.edit(edit(job))
        except TrigpointError as error:
            tell(self._iface, error.note, Qgis.MessageLevel.Warning)

    def control(self, ids: Sequence[str], plan: str | None = None, height: str | None = None) -> None:
        """Without roles, points that are no control yet are about to be fixed."""
        if self.points is None or not len(rows := self.points.rows_of(ids)):
            return
        if not (plan or height or self.points.is_control[rows].any()):
            plan = height = "fixed"
        self.points_meant.emit(list(ids))
        dialog = ControlDialog(self.session, self.points, ids, self.window)
        dialog.preset(plan, height)
        self.open(dialog)

    def take_control(self, ids: Sequence[str]) -> None:
        if self.points is not None:
            self.open(ImportDialog(self.session, self.points, ids, self.own_layers(), self.window))

    def take_mark(self, name: str, mark: Mark) -> None:
        if self.points is None:
            return
        try:
            listed = mark.listed(self.points.crs)
        except TrigpointError as error:
            tell(self._iface, error.note, Qgis.MessageLevel.Warning)
            return
        dialog = ControlDialog(self.session, self.points, [name], self.window)
        dialog.take(listed)
        self.open(dialog)

    def rename(self, name: str, scopes: Mapping[str, Mapping[str, Any]] | None = None) -> None:
        if self.points is not None:
            self.open(RenameDialog(self.session, self.points, name, scopes or {}, self.window))

    def merge(self, old: str, new: str) -> None:
        """Of two points at the same place, which is the reason."""
        if self.points is not None:
            reason = tr("The same place: {gap} apart").format(gap=self.points.gap_text(old, new))
            self.points_meant.emit([new])
            self.change(lambda job: job.rename(old, new, reason=reason))

    def use_instrument(self, name: str, groups: Sequence[SetupGroup]) -> None:
        setups = list(dict.fromkeys((one.source, one.lines[0]) for group in groups for one in group.sets))
        self.change(lambda job: job.with_instrument(name, setups=setups))

    def show_points(self, ids: Sequence[str]) -> None:
        """On the map. After a failure, they only flash where they were last drawn."""
        result, wanted = self.session.result, set(ids)
        if result is not None:
            self._select(NONE, np.flatnonzero([name in wanted for name in result.points["id"].tolist()]))
        else:
            for names, xy, layer in self.drawn():
                places = xy[[name in wanted for name in names.tolist()]][:_MOST_FLASHED]
                places = places[np.isfinite(places).all(axis=1)].tolist()
                marks = [QgsGeometry.fromPointXY(QgsPointXY(*place)) for place in places]
                self._iface.mapCanvas().flashGeometries(marks, layer.crs())

    def show_records(self, source: str, lines: Sequence[int]) -> None:
        """Selects the observations that were made of them."""
        if self.session.result is not None:
            table = self.session.result.observations
            own = np.isin(np.where(table["line"] > 0, table["line"], table["row"]), lines)
            self._select(np.flatnonzero(own & (table["source"] == source)), NONE)

    def drawn(self) -> Iterator[tuple[np.ndarray, np.ndarray, QgsVectorLayer]]:
        """The ids and places of the points that are on the map, with their layer."""
        layers, outcome = self._bench.layers, self.session.outcome
        if layers.run is not None and "points" in layers.run.layers:
            yield layers.run.result.points["id"], layers.run.result.map.xy, layers.run.layers["points"]
        failure = outcome.failure if outcome else None
        if isinstance(failure, SingularNetwork) and failure.table is not None and layers.loose is not None:
            yield failure.table["id"], np.column_stack([failure.table[axis] for axis in "xy"]), layers.loose

    def own_layers(self) -> list[QgsVectorLayer]:
        """The user's, from the top. Those of the result hold nothing new."""
        layers = self._bench.layers
        ours = [*(layers.run.layers.values() if layers.run else ()), layers.loose]
        every = (node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers())
        return [layer for layer in every if isinstance(layer, QgsVectorLayer) and layer not in ours]

    def text_file(self, source: str) -> tuple[str, str | None]:
        """Its path, which is empty for a layer or a sheet, and its encoding."""
        job = self.session.job
        paths = (one.path for one in (job.sources if job else ()) if one.name == source and not one.is_layer)
        return next(paths, ""), job.settings.get("encoding") if job else None

    def troubles(self) -> dict[int, str]:
        """The `id` of each edit that no longer applies as it did, and why."""
        if self.input is None or not self.input.stale:
            return {}
        notes = self.input.notes[-len(self.input.stale) :]
        job = self.session.job
        why = dict(zip(self.input.stale, notes))
        return {id(edit): str(why[edit].for_people) for edit in (job.edits if job else ()) if edit in why}

    def _select(self, observations: np.ndarray, points: np.ndarray) -> None:
        self._selecting = True
        try:
            self._bench.selection.select(observations, points)
        finally:
            self._selecting = False
        self._bench.link.show_selection()
