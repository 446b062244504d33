"""The models that are not networks. Inside QGIS their tables may be layers and spreadsheets."""

from __future__ import annotations

import functools
import inspect
import os
from dataclasses import replace
from typing import Any, cast

from ...core.api import helmert as _helmert
from ...core.api import kalman as _kalman
from ...core.api import sequential as _sequential
from ...core.api import series as _series
from ...core.api import shapes as _shapes
from ...core.api.general import kalman as _stated
from ...core.api.general import models as _general
from ...core.arguments import Target
from ...core.tables.network.contents import single
from .running import in_qgis


def _taking_layers(function: Target, *names: str) -> Target:
    """`names` are the function's arguments that are tables."""
    order = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        if not in_qgis():
            return function(*arguments, **keywords)

        def converted(name: str, value: Any) -> Any:
            return _table(value, name) if name in names else value

        by_name = {name: converted(name, value) for name, value in keywords.items()}
        return function(*map(converted, order, arguments), **by_name)

    return cast(Target, wrapper)


def _table(source: Any, name: str) -> Any:
    from ..layers.snapshot import Snapshot
    from ..layers.sources import opened

    if name == "removed" and isinstance(source, (list, tuple)):
        return source  # the names of observations
    source = single(opened(source), name)
    if not isinstance(source, Snapshot):
        return source
    return replace(source.table(), files=(os.path.abspath(source.path),) if source.path else ())


parametric = _taking_layers(_general.parametric, "table")
condition = _taking_layers(_general.condition, "table", "points")
combined = _taking_layers(_general.combined, "table")
propagate = _taking_layers(_general.propagate, "table")
kalman_model = _taking_layers(_stated.kalman_model, "table")
sequential = _taking_layers(_sequential.sequential, "added", "removed")
helmert = _taking_layers(_helmert.helmert, "source", "target")
fitshape = _taking_layers(_shapes.fitshape, "source")
kalman = _taking_layers(_kalman.kalman, "source")
series = _taking_layers(_series.series, "source")
series_intervals = _taking_layers(_series.series_intervals, "source")
station_adjustment = _taking_layers(_series.station_adjustment, "source")
