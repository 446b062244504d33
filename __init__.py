"""Trigpoint: least-squares adjustment and testing of survey networks.

Names load on first use, so that QGIS starts without importing scipy or pyproj.
"""

from __future__ import annotations

import importlib.util
from typing import Any

__version__ = "0.2.0"

# Public name -> the module that defines it. After a change here, `make stub` writes __init__.pyi anew.
_PUBLIC = {
    # Jobs
    "Job": "plugin.with_layers",
    "load_job": "plugin.with_layers",
    # Networks
    "adjust": "core.network.adjust",
    "Constraint": "core.constraint",
    "Instrument": "core.options",
    "Network": "core.network.model",
    "Note": "core.arguments",  # which gives it the check of its keywords
    "Level": "core.quality.verdict",
    "Cause": "core.network.results.cause",
    "Options": "core.options",
    "Progress": "core.progress",
    "Result": "core.network.results.result",
    "SingularNetwork": "core.network.solve.singularity",
    "Table": "core.table",
    "TrigpointError": "core.errors",
    "Cancelled": "core.errors",
    # Files
    "export_gama": "core.formats.gama.writer",
    "export_points": "plugin.scripting.handing_over",
    "read": "plugin.scripting.reading",
    "load_table": "core.tables.load",
    "RawTable": "core.tables.raw",
    "write_csv": "core.tables.csv_writer",
    "network_tables": "core.tables.network.to_tables",
    # Testing and design
    "BMethod": "core.quality.bmethod",
    "design": "core.analysis.design.design",
    "Limits": "core.analysis.design.limits",
    "derive": "core.api.derive",
    "Quantity": "core.analysis.derived.functions",
    "change_datum": "core.analysis.rebase",
    "compare_epochs": "core.analysis.epochs.comparison",
    "adjust_in_steps": "core.api.procedure",
    "external_reliability": "core.api.procedure",
    "Hypothesis": "core.analysis.hypotheses.given_vectors",
    "misclosures": "core.analysis.misclosures.misclosures",
    "closures": "core.analysis.closures.closures",
    "check_standard": "plugin.scripting.handing_over",
    "observation_covariance": "core.api.covariance",
    "rank_hypotheses": "core.api.procedure",
    # General models
    "parametric": "plugin.scripting.models",
    "condition": "plugin.scripting.models",
    "combined": "plugin.scripting.models",
    "propagate": "plugin.scripting.models",
    "kalman_model": "plugin.scripting.models",
    "sequential": "plugin.scripting.models",
    "load_solution": "core.formats.saved_solution",
    "save_solution": "core.formats.saved_solution",
    # Everyday models
    "fitshape": "plugin.scripting.models",
    "helmert": "plugin.scripting.models",
    "kalman": "plugin.scripting.models",
    "series": "plugin.scripting.models",
    "series_intervals": "plugin.scripting.models",
    "station_adjustment": "plugin.scripting.models",
    # Reports
    "report": "plugin.scripting.reporting",
}
_NEED_QGIS = {
    "Snapshot": "plugin.layers.snapshot",
    "add_to_project": "plugin.project",
    "save_results": "plugin.saving",
}

__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    module = _PUBLIC.get(name) or _NEED_QGIS.get(name)
    if module is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name in _NEED_QGIS and importlib.util.find_spec("qgis") is None:
        raise AttributeError(f"trigpoint.{name} needs QGIS. Run this in its Python console.")
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_PUBLIC, *_NEED_QGIS})


def classFactory(iface: Any) -> Any:
    """QGIS's way in. qgis_process has no `iface`, and gets the plugin without its widgets."""
    if iface is None:
        return importlib.import_module(f"{__name__}.plugin.entry").ProcessingPlugin()
    return importlib.import_module(f"{__name__}.ui.desktop").DesktopPlugin(iface)
