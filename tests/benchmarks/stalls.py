"""How long each step of the desktop holds QGIS up: stalls.py [OBSERVATIONS [CASE ...]].

A stall lasts from one turn of the event loop to the next. It is counted in processor time, so that other
programs do not lengthen it: that of the main thread, and that of the whole process. The second also holds
the time for which the main thread waited for a worker, or for Python's lock. The last column is the time on
the clock until the step's work has ended.
"""

import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt, QTimer
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog

from support.package import register_package

register_package()

import trigpoint
from support.desktop import Window, dropped
from trigpoint.ui import background

LIMIT = 0.5  # s
TURN = 5  # ms
SETUPS = 50
OPENING_GOAL = 3.0  # s, for the book of 50 set-ups and 20,000 side shots


class Watch:
    """A timer marks the turns, so those of a loop within a step count too."""

    def __init__(self):
        self.timer, self.last, self.longest, self.worst = QTimer(), self.now(), np.zeros(2), 0.0
        self.timer.timeout.connect(self.turn)
        self.timer.start(TURN)

    def now(self):
        return np.array([time.thread_time(), time.process_time()])

    def turn(self):
        now = self.now()
        self.longest, self.last = np.maximum(self.longest, now - self.last), now

    def step(self, name, action):
        """Until its work in the background has ended. Returns the seconds on the clock."""
        self.last, self.longest = self.now(), np.zeros(2)
        start, clock, quiet = self.last, time.perf_counter(), 0
        action()
        while quiet < 3:  # an event may start a timer
            self.turn()
            QCoreApplication.processEvents()
            QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            quiet = 0 if background._running else quiet + 1
            self.turn()
            time.sleep(TURN / 1000)
        main, process = self.longest
        self.worst = max(self.worst, process)
        late = " too long" * bool(process > LIMIT)
        whole, clock = (self.last - start)[1], time.perf_counter() - clock
        print(f"{name:<32}{main:8.2f}{process:9.2f}{whole:8.1f}{clock:8.1f}{late}", flush=True)
        return clock


def field_book(path, setups, shots):
    """RW5: a traverse along a zigzag, with as many side shots from each set-up."""
    rng, lines = np.random.default_rng(shots), ["JB,NMSIMULATED", "MO,AD0,UN1,SF1.00000000,EC0,EO0.0,AU0"]
    lines += ["SP,PNS0,N 1000.0,E 1000.0,EL100.0", "SP,PNS1,N 1100.0,E 1000.0,EL100.0", "LS,HI1.5,HR1.5"]
    for at in range(1, setups + 1):
        lines.append(f"BK,OPS{at},BPS{at - 1},BS{180 if at % 2 else 190}.0000,BC0.0000")
        for record, target, angle in (("BD", at - 1, 0), ("FD", at + 1, 190 if at % 2 else 170)):
            slope = 100 + rng.normal(0, 0.002)
            lines.append(f"{record},OPS{at},FPS{target},AR{angle}.0000,ZE90.0000,SD{slope:.4f},--STN")
        for number in range(shots // setups):
            degrees, minutes, slope = rng.integers(360), rng.integers(60), rng.uniform(5, 90)
            reading = f"AR{degrees}.{minutes:02}00,ZE89.{minutes:02}00,SD{slope:.4f}"
            lines.append(f"SS,OPS{at},FP{at}-{number},{reading},--TOPO")
    path.write_text("\n".join(lines) + "\n")
    return path


def dropped_book(watch, window, plugin, folder, observations, setups=SETUPS, per_shot=5):
    """A side shot has three observations. With `per_shot` at 5, 100,000 give the book of the goal."""
    book = field_book(folder / "day1.rw5", setups, observations // per_shot)

    def drop():
        plugin.drops.handleMimeDataV2(dropped(book))
        plugin.drops.handleFileDrop(str(book))

    seconds = watch.step("drop, adjust and show", drop)
    if (setups, observations // per_shot) == (SETUPS, 20_000):
        print(f"From opening to the shown result: {seconds:.1f} s. The goal is {OPENING_GOAL} s.")


def temporary_layers(watch, window, plugin, folder, observations):
    """The worst source: saving the job has to write it."""
    import networks

    from trigpoint.core.table import Table
    from trigpoint.plugin.layers import shapes
    from trigpoint.plugin.layers.output import OutputLayer

    tables = networks.grid(observations // 10)
    places = shapes.points(np.column_stack([tables.points[axis] for axis in "xy"]), "EPSG:25832")
    layers = (
        OutputLayer(Table(tables.observations), title="Observations").memory_layer(),
        OutputLayer(Table(tables.points), places, title="Points").memory_layer(),
    )
    QgsProject.instance().addMapLayers(layers)
    watch.step("open the dialog", plugin.actions["adjust"].trigger)
    dialog = plugin.workbench.dialog
    for form, name, value in (
        (dialog.tabs.basics, "angle_unit", "gon"),
        (dialog.tabs.model, "earth", "flat"),
    ):
        form.inputs[name].setCurrentIndex(form.inputs[name].findData(value))
    while dialog.reading:
        watch.step("read the layers", lambda: time.sleep(0.5))
    watch.step("adjust and show", dialog.run_button.click)


def steps(bench, folder):
    panel, session, project = bench.panel, bench.session, QgsProject.instance()
    editors, count = bench.editors, session.result.observations.size

    def command(name, file=""):
        def run():
            QFileDialog.getSaveFileName = lambda *_: (str(folder / file), "")
            assert panel.commands[name].isEnabled(), name
            panel.commands[name].trigger()

        return run

    def edit(change):
        return lambda: session.edit(change(session.job))

    def copy():
        QTest.keyClick(panel.tabs.observations, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)

    def edit_while_reading():
        """Another instrument has the sources parsed anew."""
        name = session.result.points["id"][-2]
        session.edit(session.job.with_instrument("other", trigpoint.Instrument(distance_mm=3)))
        editors.rename(name)
        editors.dialog.name.setCurrentText("MEANWHILE")
        editors.dialog.accept()
        assert session.job.edits[-1].new == "MEANWHILE"

    def close_during_a_save():
        project.write()
        project.clear()  # waits in a dialog

    for number in range(panel.tabs.count()):
        yield f"table {number + 1} of the result", lambda n=number: panel.tabs.setCurrentIndex(n)
    yield "copy the observations", copy
    assert QApplication.clipboard().text().count("\n") == count + 1
    yield "sort the observations", lambda: panel.tabs.observations.source.sort(2)
    yield "filter them", lambda: panel.tabs.observations.source.filter("1")
    yield "clear the filter", lambda: panel.tabs.observations.source.filter("")
    yield "select one", lambda: bench.selection.select(np.array([3]), reveal=True)
    yield "select all", lambda: bench.selection.select(np.arange(count))
    yield "select none", lambda: bench.selection.select(np.arange(0))
    yield "set closure limits", edit(lambda job: job.with_closures(linear="1:10000"))
    for number in range(1, panel.pages.count()):
        yield f"page {panel.pages.tabText(number)}", lambda n=number: panel.pages.setCurrentIndex(n)
    book = editors.book_page
    yield "back to the field book", lambda: panel.pages.setCurrentWidget(book)
    yield "close a set-up", book.tree.collapseAll
    yield "open a set-up", lambda: book.tree.expand(book.model.index(0, 0))
    yield "select the set-up", lambda: book.tree.setCurrentIndex(book.model.index(0, 0))
    yield "select a record", lambda: book.tree.setCurrentIndex(book.model.index(3, 0, book.model.index(0, 0)))
    yield "close it again", book.tree.collapseAll
    yield "show the spreads", lambda: book.columns.setCurrentIndex(min(1, book.columns.count() - 1))
    yield "show the readings", lambda: book.columns.setCurrentIndex(0)
    yield "open it again", lambda: book.tree.expand(book.model.index(0, 0))
    yield "search the field book", lambda: book.search.setText("-1")
    yield "clear the search", book.search.clear
    yield "switch off 100", lambda: session.switch_off(range(100, 200))
    yield "undo", command("undo")
    yield "rename a point", edit(lambda job: job.rename(session.result.points["id"][-1], "RENAMED"))
    yield "confirm an edit while reading", edit_while_reading
    panel.pages.setCurrentIndex(0)
    yield "adjust again", command("reload")
    yield "magnify", lambda: panel.magnification.stepBy(1)
    yield "recolour", lambda: panel.colouring.setCurrentIndex(1)
    yield "pack", command("pack", "site.zip")
    yield "save the project", lambda: project.write(str(folder / "site.qgz"))
    yield "save the job", command("save_job")
    yield "report", command("report")
    yield "PDF", command("save_pdf", "site.pdf")
    yield "export points", command("export_points", "site.csv")
    yield "close the project", project.clear
    yield "reopen", lambda: project.read(str(folder / "site.qgz"))
    yield "edit the saved job", lambda: session.switch_off([count // 2])
    yield "close during a save", close_during_a_save


CASES = {
    "layers": temporary_layers,
    "book": dropped_book,
    "set-up": partial(dropped_book, setups=1, per_shot=3),
}


def measure(watch, observations, cases):
    QDesktopServices.openUrl = lambda url: True
    window = Window()
    window.show()
    window.canvas.freeze()  # QGIS draws on threads of its own, which hold nobody up
    plugin = trigpoint.classFactory(window)
    plugin.initGui()
    print(f"{'Seconds':<32}{'main':>8}{'process':>9}{'whole':>8}{'clock':>8}")
    watch.step("first use: load the code", plugin.actions["results"].trigger)
    from trigpoint.ui.results.export_dialog import ExportDialog  # not before, or it would load that code

    ExportDialog.exec = lambda dialog: True
    for case in cases:
        print(f"-- {case}")
        with tempfile.TemporaryDirectory() as folder:
            CASES[case](watch, window, plugin, Path(folder), observations)
            assert plugin.workbench.session.result, plugin.workbench.panel.verdict.toPlainText()
            for name, action in steps(plugin.workbench, Path(folder)):
                watch.step(name, action)
    plugin.unload()
    print(f"The longest stall: {watch.worst:.2f} s. The limit is {LIMIT} s.")


if __name__ == "__main__":
    application = QgsApplication([], True, tempfile.mkdtemp())
    application.initQgis()
    measure(Watch(), int(sys.argv[1]) if sys.argv[1:] else 100_000, sys.argv[2:] or list(CASES))
    application.exitQgis()
