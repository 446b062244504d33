"""The field book as a tree, with the raw file's text below it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, QSignalBlocker, Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QMenu, QSplitter, QTreeView

from ....core.errors import Cancelled
from ....core.job.job import Job
from ....core.network.kinds import KIND_NAMES
from ....core.progress import Progress
from ....plugin.compat import tr
from ...background import Worker, awaited
from ...widgets import PaintsAtOnce, choice, hint
from ..editing import Editing
from ..page import Page, add_entry, button, offer_menu, search_box
from .book_model import BookModel
from .correct_dialog import CorrectDialog
from .groups import RunGroup, SetupGroup
from .raw_text import RawText
from .scopes import Picked, lines_of, scopes_of, whole_source
from .sheets import Sheet, sheets_of, slow_groups, work_out
from .switch_dialog import SwitchDialog

_OPENED_ROWS = 500  # a search that finds no more, or a book that has no more branches than one, is shown open
_MEASURED_ROWS = 40


class _Tree(PaintsAtOnce, QTreeView):
    pass


class BookPage(Page):
    def __init__(self, editing: Editing) -> None:
        super().__init__()
        self._editing = editing
        self.sheets: list[Sheet] = []
        self._worker = Worker(self, hidden=True)
        self._shown_title, self._quiet = "", False
        self.source, self.columns = choice({}), choice({}, tr("Which columns are shown"))
        self.search = search_box(tr("Find a point or a code"))
        self.tree, self.model, self.raw, self.about = _Tree(), BookModel(self), RawText(), hint()
        self.correct = button(tr("Correct…"), tr("Correct a height, the prism or a reading"), self._correct)
        self.rename = button(tr("Rename…"), tr("Rename the point, here or everywhere"), self._rename)
        self.switch = button("", tr("Leave the selected records out, or use them again"), self._switch)
        self.text = button(tr("Raw File"), tr("Show the lines of the raw file"), self._describe)
        self.text.setCheckable(True)
        self._lay_out()
        self.source.currentIndexChanged.connect(self._show_sheet)
        self.columns.currentIndexChanged.connect(self._view_chosen)
        self.search.textChanged.connect(self._show_sheet)
        self.tree.selectionModel().selectionChanged.connect(self._chosen)
        self.tree.activated.connect(lambda index: index.parent().isValid() and self.correct.click())
        self.tree.expanded.connect(self._fit_columns)
        offer_menu(self.tree, self.fill_menu)
        self.fill()

    @property
    def sheet(self) -> Sheet | None:
        return self.sheets[self.source.currentIndex()] if self.sheets else None

    @property
    def picked(self) -> list[Picked]:
        """By the selection's ranges, as Qt's own list of its rows is slow for thousands."""
        return [
            self.model.at(self.model.index(row, 0, run.parent()))
            for run in self.tree.selectionModel().selection()
            if run.left() == 0
            for row in range(run.top(), run.bottom() + 1)
        ]

    def refresh(self) -> None:
        """A run that has just ended has the map and the tables to renew, so the book follows after them."""
        self._worker.cancel()
        read = self._editing.input
        if read is None or not self.isVisible():
            super().refresh()
            return
        self._outdated, view = True, self.columns.currentText()

        def work(progress: Progress) -> list[Sheet]:
            sheets = list(sheets_of(read))
            work_out(slow_groups(sheets, view), progress)
            return sheets

        self._worker.start(
            tr("Listing the field book"), work, self._show_sheets, lambda _: self.bring_up_to_date()
        )

    def fill(self) -> None:
        self._worker.cancel()
        read = self._editing.input
        self._show_worked_out(list(sheets_of(read)) if read else [])

    def _view_chosen(self) -> None:
        if self._outdated:
            self.fill()
        else:
            self._show_worked_out(self.sheets)

    def _show_worked_out(self, sheets: list[Sheet]) -> None:
        read = self._editing.input
        try:
            if slow := slow_groups(sheets, self.columns.currentText()):
                awaited(tr("Listing the field book"), partial(work_out, slow))
        except Cancelled:
            self._show_sheets([])
            self._outdated = True
            self.about.setText(tr("The listing was cancelled. Open this page again for it."))
            return
        if read is self._editing.input:  # or a run has ended meanwhile, and brings its own
            self._show_sheets(sheets)

    def _show_sheets(self, sheets: list[Sheet]) -> None:
        self.sheets, self._outdated, title = sheets, False, self.source.currentText()
        with QSignalBlocker(self.source):
            self.source.clear()
            self.source.addItems([sheet.title for sheet in self.sheets])
            self.source.setCurrentIndex(max(self.source.findText(title), 0))
        self._show_sheet()

    def show_lines(self, source: str, lines: Sequence[int]) -> None:
        self.bring_up_to_date()
        self.search.clear()
        for number, sheet in enumerate(self.sheets):
            if sheet.source == source and any(
                not set(lines).isdisjoint([one.line, *one.lines]) for one in sheet.groups
            ):
                self.source.setCurrentIndex(number)
                self._select(self.model.indices_of(lines), scroll=True)
                return

    def show_point(self, name: str) -> None:
        self.bring_up_to_date()
        has = [any(name in ends for one in sheet.groups for ends in one.names) for sheet in self.sheets]
        if any(has) and not has[self.source.currentIndex()]:
            self.source.setCurrentIndex(has.index(True))
        self.search.setText(name)

    def fill_menu(self, menu: QMenu) -> None:
        picked, job = self.picked, self._editing.session.job
        if not picked or job is None:
            return
        for one in (self.correct, self.rename, self.switch):
            if one.isEnabled():
                add_entry(menu, one.text(), one.click)
        setups = [group for group, _ in picked if isinstance(group, SetupGroup)]
        if job.instruments and setups:
            instruments = menu.addMenu(tr("Measured With"))
            for name in ("", *job.instruments):
                use = partial(self._editing.use_instrument, name, setups)
                add_entry(instruments, name or tr("The default instrument"), use)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def _lay_out(self) -> None:
        tree = self.tree
        tree.setModel(self.model)
        tree.setUniformRowHeights(True)
        tree.setAllColumnsShowFocus(True)
        tree.setIndentation(self.fontMetrics().height() * 3 // 4)
        tree.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        tree.header().setResizeContentsPrecision(_MEASURED_ROWS)
        tree.header().setMinimumSectionSize(1)
        tree.header().setStretchLastSection(False)
        # The header would ask, for each column, whether all its rows are selected.
        tree.header().setSelectionModel(QItemSelectionModel(self.model, self))
        halves = QSplitter(Qt.Orientation.Vertical)
        halves.setChildrenCollapsible(False)
        for widget in (tree, self.raw):
            halves.addWidget(widget)
        halves.setSizes([300, 120])
        self.add_row(self.source, self.search, self.columns, stretched=self.search)
        self.column.addWidget(halves, 1)
        self.column.addWidget(self.about)
        self.add_row(self.correct, self.rename, self.switch, self.text)

    def _show_sheet(self) -> None:
        """After a run or a change of columns, the same branches are open and the same records selected."""
        sheet, tree, model = self.sheet, self.tree, self.model
        same = sheet is not None and sheet.title == self._shown_title
        # Qt holds on to the open branches, and to few others.
        branches = (index for index in model.persistentIndexList() if same and tree.isExpanded(index))
        opened = {model.at(index)[0].line for index in branches}
        picked, top = self.picked if same else [], tree.verticalScrollBar().value() if same else 0
        self._shown_title, views = (sheet.title, sheet.views) if sheet else ("", {"": {}})
        with QSignalBlocker(self.columns):
            view = self.columns.currentText()
            self.columns.clear()
            self.columns.addItems(list(views))
            self.columns.setCurrentIndex(max(self.columns.findText(view), 0))
        self.columns.setVisible(len(views) > 1)
        self.source.setToolTip(self._shown_title)
        groups, states = (sheet.groups, self._states(sheet.source)) if sheet else ([], {})
        model.show_groups(groups, views[self.columns.currentText()], self.search.text(), states)
        few = self.search.text() and sum(len(rows) for _, rows in model.shown) <= _OPENED_ROWS
        whole = {group.line for group, row in picked if row is None}
        indices = model.indices_of([group.lines[row] for group, row in picked if row is not None])
        with QSignalBlocker(tree):
            for number, (group, _) in enumerate(model.shown):
                if group.line in opened or len(groups) == 1 or few:
                    tree.expand(model.index(number, 0))
                if group.line in whole:
                    indices.append(model.index(number, 0))
        tree.doItemsLayout()
        self._select(indices, scroll=False)
        tree.verticalScrollBar().setValue(top)
        self._fit_columns()

    def _select(self, indices: list[Any], scroll: bool) -> None:
        selection, model = QItemSelection(), self.tree.selectionModel()
        # Neighbours make one range, as Qt's time grows with the number of ranges.
        runs = groupby(enumerate(indices), key=lambda pair: (pair[1].internalId(), pair[1].row() - pair[0]))
        for run in ([index for _, index in pairs] for _, pairs in runs):
            selection.select(run[0], run[-1].sibling(run[-1].row(), len(self.model.names) - 1))
            if scroll:
                self.tree.expand(run[0].parent())
        self._quiet = True
        model.select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._quiet = False
        if indices:
            model.setCurrentIndex(indices[0], QItemSelectionModel.SelectionFlag.NoUpdate)
        self._describe()
        if indices and scroll:
            self.tree.scrollTo(indices[0], QAbstractItemView.ScrollHint.PositionAtCenter)
            self._fit_columns()

    def _fit_columns(self) -> None:
        """The spare width goes between the columns, so that figures do not run into each other."""
        tree, columns = self.tree, range(len(self.model.names))
        widths = [max(tree.sizeHintForColumn(one), tree.header().sectionSizeHint(one)) for one in columns]
        spare = (tree.viewport().width() - sum(widths)) // max(len(widths), 1)
        for column, width in enumerate(widths):
            tree.setColumnWidth(column, width + min(max(spare, 0), self.fontMetrics().height()))

    def _states(self, source: str) -> dict[str, dict[int, str]]:
        read, result, states = self._editing.input, self._editing.session.result, {}
        if read is None:
            return {}
        sides = {"disabled": (read.network.observations, ~read.network.observations.enabled)}
        if result is not None:
            rows = result.network.observations
            sides["flagged"] = (
                rows,
                np.isin(result.observations["status"][: len(rows)], ["flagged", "removed"]),
            )
        for state, (rows, chosen) in sides.items():
            types: dict[int, list[str]] = {}
            for index in np.flatnonzero(chosen & (rows.source == source)).tolist():
                types.setdefault(int(rows.line[index] or rows.row[index]), []).append(
                    KIND_NAMES[rows.kind[index]]
                )
            states[state] = {line: ", ".join(dict.fromkeys(names)) for line, names in types.items()}
        return states

    def _chosen(self) -> None:
        if self._quiet:
            return
        self._describe()
        picked = self.picked
        if picked:
            self._editing.show_records(picked[0][0].source, self._lines_of_means(picked))

    def _lines_of_means(self, picked: Sequence[Picked]) -> list[int]:
        """An observation has the line of its first reading only, so the repeats of a sighting count too."""
        if len(picked) > 1 or picked[0][1] is None:
            return lines_of(picked)
        group, row = picked[0]
        return [line for line, names in zip(group.lines, group.names) if names == group.names[row or 0]]

    def _describe(self) -> None:
        picked = self.picked
        group, row = picked[0] if picked else (None, None)
        one = len(picked) == 1
        self.correct.setEnabled(
            bool(picked) and (not isinstance(group, RunGroup) or (one and row is not None))
        )
        self.rename.setEnabled(one and bool(self._named(picked[0])))
        self.switch.setEnabled(bool(picked))
        self.switch.setText(tr("Switch On") if picked and self._is_off(picked) else tr("Switch Off…"))
        if not self.sheets:
            self.about.setText(tr("No observations have been read."))
        else:
            self.about.setText(self.model.about(group, row) if group and one else "")
        self.about.setVisible(bool(self.about.text()))
        self.raw.setVisible(self.text.isChecked())
        if self.text.isChecked():
            lines = [group.line] if group and one and row is None else lines_of(picked)
            path, encoding = self._editing.text_file(group.source) if group else ("", None)
            self.raw.show_lines(path, lines, encoding)

    def _is_off(self, picked: Sequence[Picked]) -> bool:
        return all(self.model.is_off(group, row) for group, row in picked)

    def _named(self, picked: Picked) -> str:
        group, row = picked
        return group.station if row is None else group.names[row][-1]

    def _correct(self) -> None:
        picked = self.picked
        scopes = scopes_of(picked)
        if not isinstance(picked[0][0], RunGroup):
            scopes.append(whole_source(picked[0][0].source))
        editing = self._editing
        editing.open(CorrectDialog(editing.session, scopes, editing.window))

    def _rename(self) -> None:
        picked = self.picked
        scopes = scopes_of(picked)
        where = {scope.label: scope.for_rename for scope in scopes}
        self._editing.rename(self._named(picked[0]), where)

    def _switch(self) -> None:
        picked, editing = self.picked, self._editing
        if self._is_off(picked):
            editing.change(partial(_switched_on, picked=picked))
        else:
            editing.open(SwitchDialog(editing.session, scopes_of(picked), editing.window))


def _switched_on(job: Job, picked: Sequence[Picked]) -> Job:
    return job.switch_on(source=picked[0][0].source, line=lines_of(picked))
