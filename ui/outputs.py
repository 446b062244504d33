"""What leaves a run: the outputs chosen in the adjust dialog, and the panel's exports."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject

from ..core.errors import TrigpointError
from ..core.job.job import Job
from .job.input_layers import layer_of
from .messages import tell_failure
from .results.exports import Exports
from .results.on_map import ResultLayers
from .session import Outcome, Session


class Outputs:
    """`chosen` holds the dialog's choices that concern the project, not the job."""

    def __init__(self, iface: Any, session: Session, layers: ResultLayers, exports: Exports) -> None:
        self._iface, self._session, self._layers, self._exports = iface, session, layers, exports
        self.chosen: dict[str, Any] = {}
        self._asked: dict[str, Any] = {}

    def ask_for(self, job: Job, outputs: dict[str, Any]) -> bool:
        """Before the run. False if the user wants to keep a file that it would replace."""
        self._asked = outputs
        paths = filter(None, (outputs.get(name) for name in ("geopackage", "report")))
        return all(self._exports.may_write(job, path) for path in paths)

    def export(self, command: str) -> None:
        outcome, run = self._session.outcome, self._layers.run
        if outcome is None or outcome.result is None or run is None:
            return
        if command == "report":
            self._exports.open_report(outcome.result)
            return
        if command == "export_points":
            self._exports.export_points(outcome.job, outcome.result, self._session.name)
            return
        suffix = {"save_pdf": "pdf", "save_html": "html", "save": "gpkg"}[command]
        path = self._exports.ask_for_file(outcome.job, self._session.name, suffix)
        if path and suffix == "gpkg":
            self._exports.save_layers(run, path)
        elif path:
            self._exports.save_report(outcome.result, path)

    def take(self, job: Job) -> None:
        """What was asked for counts once the dialog's job has run."""
        self.chosen = self._asked
        if not self.chosen.get("replace", True):
            self._layers.leave_to_user()
        for layer in map(layer_of, job.sources if self.chosen.get("hide_input") else ()):
            if layer is not None and (node := QgsProject.instance().layerTreeRoot().findLayer(layer.id())):
                node.setItemVisibilityChecked(False)

    def write(self, outcome: Outcome) -> None:
        if outcome.result is None or self._layers.run is None:
            return
        layers, report = (self.chosen.get(name) for name in ("geopackage", "report"))
        try:
            if layers and self._exports.may_write(outcome.job, layers):
                self._exports.save_layers(self._layers.run, layers)
            if report and self._exports.may_write(outcome.job, report):
                self._exports.save_report(outcome.result, report)
        except TrigpointError as error:
            tell_failure(self._iface, error)
