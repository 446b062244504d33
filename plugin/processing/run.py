"""One run of an algorithm: its parameters as plain Python values, its progress and its outputs."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProperty,
)

from ...core.errors import TrigpointError
from ...core.notes import Note, for_people
from ...core.progress import SILENT, Progress
from ...core.provenance import files_behind
from ...core.table import Table
from ...core.tables.load import load_table
from ...core.tables.network.contents import single
from ...core.tables.raw import RawTable
from .. import settings
from ..compat import is_null, tr
from ..layers.crs import crs_text
from ..layers.output import OutputLayer, Style
from ..layers.shapes import Shapes
from ..layers.snapshot import Snapshot
from ..layers.sources import opened
from .declaring import Declaring, is_file
from .delivery import Delivery

if TYPE_CHECKING:
    from ...core.quality.verdict import Verdict

_COMPUTING = 0.8  # of the progress bar; the rest is writing


class Run:
    """Outputs are only noted while `compute` runs, and written once it has ended well."""

    def __init__(
        self, algorithm: Declaring, parameters: Mapping[str, Any], context: QgsProcessingContext
    ) -> None:
        self.algorithm, self.context = algorithm, context
        self.parameters = {
            name: os.fspath(value)
            if isinstance(value, os.PathLike)
            else algorithm.choice_indices(name, value)
            for name, value in parameters.items()
        }
        # Tasks and models skip QGIS's check, and a bad value would then quietly become the default.
        for name, value in self.parameters.items():
            definition = algorithm.parameterDefinition(name)
            checked = definition is not None and definition.type() in ("enum", "number") and self.given(name)
            if checked and (fault := algorithm.fault(name, value, context)):
                raise TrigpointError(fault)
        self.feedback = QgsProcessingFeedback()
        self.progress: Progress = SILENT
        self.values: dict[str, Any] = {}  # the numbers and texts to return
        self.transform_context = QgsCoordinateTransformContext(context.transformContext())
        self._levels = settings.levels(context.project())
        self._sources = {
            definition.name(): self._snapshots(definition.name())
            for definition in algorithm.parameterDefinitions()
            if definition.type() in ("source", "multilayer") and self.given(definition.name())
        }
        self._layers: dict[str, OutputLayer] = {}
        self._files: dict[str, Callable[[Path], object]] = {}

    def execute(
        self, compute: Callable[[Run], None], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        self.context, self.feedback = context, feedback
        whole = Progress(lambda share: feedback.setProgress(100 * share), feedback.isCanceled)
        self.progress = whole.part(0, _COMPUTING)
        inputs = [source for sources in self._sources.values() for source in sources]
        self._delivery = Delivery(self.algorithm, self.parameters, context, inputs)
        unknown = sorted(
            self.parameters.keys() - {one.name() for one in self.algorithm.parameterDefinitions()}
        )
        if unknown:
            self.warn([tr("There is no parameter {}, so it was not used.").format(", ".join(unknown))])
        compute(self)
        written = self._delivery.write(self._layers, self._files, whole.part(_COMPUTING, 1))
        return {**written, **{name: _plain(value) for name, value in self.values.items()}}

    def protect(self, files: Iterable[str]) -> None:
        """Refuses outputs that would replace these inputs, which no parameter names."""
        self._delivery.refuse_clashes(list(files))

    def given(self, name: str) -> bool:
        """Whether the user filled in this parameter, or asked for this output."""
        value = self.parameters.get(name)
        return not is_null(value) and not (isinstance(value, (str, list)) and not value)

    def only_shown(self, name: str) -> bool:
        """Whether this output would be a temporary layer on the map, where an empty one is just clutter."""
        value: Any = self.parameters.get(name)
        shown = getattr(value, "destinationProject", None) is not None
        return shown and str(value.sink.staticValue()).startswith(("memory:", "TEMPORARY_OUTPUT"))

    def number(self, name: str) -> Any:
        """A float or an int as declared, or None where it was left empty."""
        definition = self.algorithm.parameterDefinition(name)
        if not self.given(name) and is_null(definition.defaultValue()):
            return None
        whole = definition.dataType() == definition.Type.Integer
        read = self.algorithm.parameterAsInt if whole else self.algorithm.parameterAsDouble
        return read(self.parameters, name, self.context)

    def choice(self, name: str) -> Any:
        """The chosen key of `add_choice`; a list of them where several may be chosen."""
        keys = self.algorithm.choices[name]
        if not self.algorithm.parameterDefinition(name).allowMultiple():
            return keys[self.algorithm.parameterAsEnum(self.parameters, name, self.context)]
        chosen = (
            self.algorithm.parameterAsEnums(self.parameters, name, self.context) if self.given(name) else []
        )
        return [keys[index] for index in chosen]

    def flag(self, name: str) -> bool:
        return self.algorithm.parameterAsBoolean(self.parameters, name, self.context)

    def text(self, name: str) -> str:
        """A text, a field's name or a file's path; empty where there is none."""
        return self.algorithm.parameterAsString(self.parameters, name, self.context) or ""

    def fields(self, name: str) -> list[str]:
        read = getattr(self.algorithm, "parameterAsStrings", None) or self.algorithm.parameterAsFields
        return [field for field in read(self.parameters, name, self.context) if field]

    def crs(self, name: str) -> str | None:
        """A CRS as the text that core takes."""
        if not self.given(name):
            return None
        crs, value = self.algorithm.parameterAsCrs(self.parameters, name, self.context), self.parameters[name]
        # A text that QGIS does not know must not count as "no CRS": PROJ reads it, or refuses it.
        return crs_text(crs) or (value if isinstance(value, str) and value != "ProjectCrs" else None)

    def levels(self) -> dict[str, float]:
        """The keywords alpha0 and beta0."""
        return {
            name: self.number(name.upper()) if self.given(name.upper()) else value
            for name, value in self._levels._asdict().items()
        }

    def sources(self, name: str) -> list[Any]:
        """The layers and files of a parameter, as `trigpoint.read` takes them."""
        return list(self._sources.get(name, ()))

    def table(self, name: str) -> RawTable:
        """The layer or file of a parameter. Ask `given` first where it is optional."""
        if name not in self._sources:
            raise TrigpointError(f"{name} is missing. Choose a layer or a file.")
        progress = self.progress.part(0, 0)
        source = single(opened(self._sources[name][0]), name)
        if isinstance(source, Snapshot):
            source = source.table(progress=progress)
        return load_table(source, progress=progress)

    def info(self, text: str) -> None:
        self.feedback.pushInfo(Note.of(text).for_people)

    def warn(self, texts: Iterable[str]) -> None:
        for text in for_people(texts):
            self.feedback.pushWarning(text)

    def tell_verdict(self, verdict: Verdict, warnings: Sequence[str]) -> None:
        """The three lines come last, where the log stays in sight."""
        self.warn(warnings)
        for text in verdict.further:
            if text not in warnings:
                self.info(text)
        self.feedback.pushInfo("")
        for line in verdict.lines:
            self.info(line)

    def write(
        self, name: str, table: Table, shapes: Shapes | None = None, style: Style | None = None
    ) -> None:
        """Note a table for the sink `name`, with a shape per row and a function that styles its layer."""
        self.write_layer(name, OutputLayer(table, shapes, style))

    def write_layer(self, name: str, layer: OutputLayer) -> None:
        if self.given(name):
            self._layers[name] = layer

    def write_file(self, name: str, write: Callable[[Path], object]) -> None:
        """Note a function that writes the file output `name` to the path that it is given."""
        if self.given(name):
            self._files[name] = write

    def report(self, result: object, *further: object, **options: Any) -> None:
        """Note the REPORT of any result that `trigpoint.report` takes, and protect what it was made from.

        The reports of `further` results follow in it.
        """
        from ...core.report.dispatch import followed_by
        from ..scripting.reporting import report

        self._delivery.refuse_companions(files_behind(result))
        self.write_file(
            "REPORT",
            lambda path: (
                report(followed_by(result, further, **options), path)
                if further
                else report(result, path, **options)
            ),
        )

    def key_numbers(self, dof: int, variance_factor: float, passed: bool | None, flagged: int) -> None:
        self.values.update(DOF=dof, VARIANCE_FACTOR=variance_factor, PASSED=passed, FLAGGED_COUNT=flagged)

    def _snapshots(self, name: str) -> list[Any]:
        value = self.parameters[name]
        return [self._snapshot(name, one) for one in (value if isinstance(value, (list, tuple)) else [value])]

    def _snapshot(self, name: str, value: Any) -> Any:
        """A file stays a path, so that it is read by our readers and not by a guess at its types."""
        choice: dict[str, Any] = {}
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            choice = {
                "selected": value.selectedFeaturesOnly,
                "limit": value.featureLimit,
                "expression": getattr(value, "filterExpression", ""),
            }
            value = value.source
        value = getattr(value, "sink", value)  # an earlier step's output
        if isinstance(value, QgsProperty):
            value = value.valueAsString(self.context.expressionContext())[0]
        whole = not (choice.get("selected") or choice.get("expression")) and choice.get("limit", -1) < 0
        layer = value
        if isinstance(value, (str, os.PathLike)):
            as_file = whole and is_file(value)
            layer = QgsProcessingUtils.mapLayerFromString(os.fspath(value), self.context, not as_file)
            if as_file and layer is None:
                return os.fspath(value)
        if layer is None:
            raise TrigpointError(f"{name}: {value} is no layer and no file. Check the name or the path.")
        return Snapshot(layer, **choice)


def _plain(value: Any) -> Any:
    """QGIS cannot pass on numpy's numbers, and JSON has no NaN."""
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
