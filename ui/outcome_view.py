"""Shows how a run has ended: its result or its failure in the panel, and its points within the map's view."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QObject

from ..core.network.solve.iteration import NotConverged
from ..core.network.solve.singularity import SingularNetwork
from ..plugin.compat import tr
from ..plugin.job_run import layers_of
from .results.framing import frame_layer, on_canvas, reveal
from .results.map_link import NONE, MapLink
from .results.on_map import ResultLayers
from .results.panel import ResultsPanel
from .results.selection import Selection
from .session import Outcome, Session


class OutcomeView(QObject):
    def __init__(
        self, session: Session, layers: ResultLayers, panel: ResultsPanel, link: MapLink, selection: Selection
    ) -> None:
        super().__init__(session)
        self._session, self._layers, self._panel = session, layers, panel
        self._link, self._selection = link, selection
        session.input.edited.connect(self.show_outdated)
        panel.loose.chosen.connect(self._show_loose)

    def show(self, outcome: Outcome) -> None:
        (self._show_failure if outcome.result is None else self._show_result)(outcome)
        self.show_outdated()

    def show_outdated(self) -> None:
        session, reason = self._session, ""
        if session.outcome is not None and session.data_changed:
            reason = tr("The data have changed.")
        elif session.job is not None and not (session.up_to_date or session.worker.busy):
            reason = tr("The run was cancelled.")
        self._panel.show_name(session.path.name if session.path else session.name, session.unsaved)
        self._panel.show_outdated(reason)

    def network_box(self) -> QgsRectangle | None:
        points = self._layers.run.layers.get("points") if self._layers.run else None
        if points is None or not points.isSpatial():
            return None
        return on_canvas(self._link.canvas, points, points.extent())

    def bring_into_sight(self, whole: bool) -> None:
        """`whole` frames the network even if a part of it is in sight."""
        run, canvas, loose = self._layers.run, self._link.canvas, self._layers.loose
        shown = run.layers.get("points") if run and self._session.result else loose
        if shown is None or not shown.isSpatial():
            return
        box = on_canvas(canvas, shown, shown.extent())
        if shown is loose:
            reveal(canvas, box)
        elif whole or not canvas.extent().intersects(box):
            frame_layer(canvas, shown)

    def _show_result(self, outcome: Outcome) -> None:
        result, run = outcome.result, self._layers.run
        if result is None or run is None:
            return
        self._link.follow(run)
        self._panel.show_result(result)
        suspects = result.suspects
        urgent = (suspects["status"] == "flagged") & ~suspects["by_chance"]
        if result.causes and result.causes[0].kind != "observation":  # the first suspect may then be sound
            self._selection.select(NONE, result.point_indices(result.causes[0].points))
        else:
            self._selection.select(suspects["index"][urgent][:1])

    def _show_failure(self, outcome: Outcome) -> None:
        failure = outcome.failure
        sentences: list[str] = [] if failure is None else [failure.note]
        if layers_of(QgsProject.instance(), self._layers.key):
            sentences.append(tr("The result on the map is still that of the last run."))
        loose = failure.table if isinstance(failure, SingularNetwork) else None
        self._selection.select(NONE)
        self._panel.show_failure(
            sentences, loose, any(one.path and one.is_missing for one in outcome.job.sources)
        )
        self._panel.fixes.show_causes(failure.causes if isinstance(failure, NotConverged) else ())

    def _show_loose(self, rows: Any) -> None:
        layer = self._layers.loose
        if layer is not None:
            layer.selectByIds((rows + 1).tolist())
            if len(rows) and layer.isSpatial():
                self._link.canvas.panToSelected(layer)
