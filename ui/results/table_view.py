"""A sortable view of a result's table, whose selection is told in the table's own rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QAbstractItemView, QApplication, QTableView

from ...core.display import Display
from ...core.display_columns import Column
from ...core.errors import Cancelled
from ...core.progress import Progress
from ...core.table import Table
from ...plugin.compat import tr
from ..background import awaited
from ..widgets import PaintsAtOnce
from .table_model import TableModel

_MOST_RANGES = 2000  # Qt paints a selection in a time that grows with its number of separate runs
_MEASURED_ROWS = 40
_COPIED_AT_ONCE = 2000  # rows
_FORMULA_STARTS = ("=", "+", "-", "@", '"')


class TableView(PaintsAtOnce, QTableView):
    chosen = pyqtSignal(object)  # the user selected these rows

    def __init__(self) -> None:
        super().__init__()
        self.source = TableModel()
        self.source.setParent(self)
        self.setModel(self.source)
        self._rows = np.arange(0)
        self._quiet = self._unmeasured = False
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = self.horizontalHeader()
        # The header would ask, for each column, whether all its rows are selected.
        header.setSelectionModel(QItemSelectionModel(self.source, self))
        header.setHighlightSections(False)
        header.setResizeContentsPrecision(_MEASURED_ROWS)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.source.modelReset.connect(self._show_selection)
        self.selectionModel().selectionChanged.connect(self._selection_changed)

    def show_table(
        self, table: Table, names: Sequence[str] | None = None, display: Display | None = None
    ) -> None:
        self._rows = np.arange(0)
        self.source.show_table(table, names, display)
        column, descending = self.source.sorted_by()
        order = Qt.SortOrder.DescendingOrder if descending else Qt.SortOrder.AscendingOrder
        self.horizontalHeader().setSortIndicator(column, order)
        self._unmeasured = True
        if self.isVisible():
            self.measure()

    def measure(self) -> None:
        """Fits the columns. That takes longer than all else, so a table out of sight puts it off."""
        if self._unmeasured:
            self._unmeasured = False
            self.resizeColumnsToContents()

    def showEvent(self, event: Any) -> None:
        self.measure()
        super().showEvent(event)

    def selected_rows(self) -> np.ndarray:
        return self._rows

    def select_rows(self, rows: Any) -> None:
        """Without signalling `chosen`."""
        self._rows = np.asarray(rows, dtype=np.intp)
        self._show_selection()

    def copy(self) -> None:
        """The selected rows, or all, with their headings, for a spreadsheet."""
        model = self.source
        rows = model.rows[model.places_of(self._rows)] if len(self._rows) else model.rows
        with suppress(Cancelled):
            text = awaited(tr("Copying the rows"), partial(_as_text, model.table, model.columns, rows))
            QApplication.clipboard().setText(text)

    def keyPressEvent(self, event: Any) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def _show_selection(self) -> None:
        places, selection = self.source.places_of(self._rows), QItemSelection()
        starts = places[np.diff(places, prepend=-2) > 1][:_MOST_RANGES]
        ends = places[np.diff(places, append=len(self.source.rows) + 2) > 1]
        last = self.source.columnCount() - 1
        for start, end in zip(starts.tolist(), ends.tolist()):
            selection.select(self.source.index(start, 0), self.source.index(end, last))
        self._quiet = True
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        if len(places):
            first = self.source.index(int(places[0]), max(self.columnAt(0), 0))
            self.selectionModel().setCurrentIndex(first, QItemSelectionModel.SelectionFlag.NoUpdate)
            self.scrollTo(first)
        self._quiet = False

    def _selection_changed(self) -> None:
        if self._quiet:
            return
        selected = np.zeros(len(self.source.rows), dtype=bool)
        for run in self.selectionModel().selection():
            selected[run.top() : run.bottom() + 1] = True
        self._rows = self.source.rows[selected]
        self.chosen.emit(self._rows)


def _as_text(table: Table, columns: Mapping[str, Column], rows: np.ndarray, progress: Progress) -> str:
    lines = ["\t".join(str(column.heading) for column in columns.values())]
    for start in range(0, len(rows), _COPIED_AT_ONCE):
        progress.at(start / len(rows))
        part = rows[start : start + _COPIED_AT_ONCE]
        cells = [_copied(column.texts(part), table[name]) for name, column in columns.items()]
        lines += map("\t".join, zip(*cells))
    return "\n".join(lines) + "\n"


def _copied(texts: list[str], values: np.ndarray) -> list[str]:
    """Each on one line, and never a formula."""
    texts = [" ".join(text.split()) for text in texts]
    if values.dtype.kind in "fiu":
        return texts
    return [f"'{text}" if text.startswith(_FORMULA_STARTS) else text for text in texts]
