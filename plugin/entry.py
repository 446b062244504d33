"""The plugin without widgets, as qgis_process loads it. The desktop's class extends it."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt import sip

from .compat import task_threads
from .processing.provider import Provider

_NEVER = -1


class ProcessingPlugin:
    def __init__(self) -> None:
        self.provider: Provider | None = None

    def initProcessing(self) -> None:
        # A CRS loses its definition when the thread ends that first made it, which takes 30 idle seconds.
        # It still passes for valid, also in QGIS's cache, but transforms nothing and is saved as no CRS.
        # The threads are kept after unloading too, as the layers stay.
        task_threads().setExpiryTimeout(_NEVER)
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None and not sip.isdeleted(self.provider):
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = None
