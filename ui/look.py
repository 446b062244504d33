"""The panel's controls of how the result looks on the map: the colouring, and the size of the ellipses."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject

from ..plugin.compat import tr
from ..plugin.job_run import fresh_ellipses
from .background import Worker
from .messages import tell_failure
from .results.map_link import MapLink
from .results.on_map import ResultLayers
from .results.panel import ResultsPanel
from .results.printing import Printing
from .session import Session


class Look(QObject):
    def __init__(
        self,
        iface: Any,
        session: Session,
        layers: ResultLayers,
        panel: ResultsPanel,
        link: MapLink,
        printing: Printing,
    ) -> None:
        super().__init__(session)
        self._iface, self._session, self._layers = iface, session, layers
        self._panel, self._link, self._printing = panel, link, printing
        self.magnifier = Worker(self)
        self.magnifier.busy_changed.connect(self._show_magnification)
        panel.colouring.currentIndexChanged.connect(self._recolour)
        panel.magnification.valueChanged.connect(self._magnify)

    def follow_layers(self, *_: Any) -> None:
        layers = self._layers.run.layers if self._layers.run else {}
        self._show_magnification()
        self._panel.colouring.setEnabled("observations" in layers and layers["observations"].isSpatial())
        if not layers:
            self._link.clear_marks()

    def _show_magnification(self) -> None:
        run = self._layers.run
        if not self.magnifier.busy:
            self._panel.show_magnification(run.magnification if run and "ellipses" in run.layers else None)

    def _recolour(self) -> None:
        self._session.colour_by = self._panel.colouring.currentData()
        if self._layers.run is not None:
            self._layers.run.colour_by(self._session.colour_by)

    def _magnify(self, factor: float) -> None:
        run = self._layers.run
        if run is None:
            return

        def done(ellipses: QgsVectorLayer) -> None:
            if self._layers.run is not run:
                self._magnify(factor)
                return
            self._session.magnification = factor
            self._layers.settle_edits("ellipses")
            run.set_magnification(factor, ellipses)
            self._printing.follow_run()

        self.magnifier.start(
            tr("Drawing the ellipses"),
            partial(fresh_ellipses, run.result, factor),
            done,
            partial(tell_failure, self._iface),
        )
