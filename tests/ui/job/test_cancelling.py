"""Long steps run in the background, and leave earlier outputs whole when they are cancelled."""

import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QPushButton

import trigpoint
from support.desktop import edit_job, save_job, settle
from support.editing import page_of
from trigpoint.core.progress import Progress
from trigpoint.ui import desktop
from trigpoint.ui.editors.book import sheets
from trigpoint.ui.results.export_dialog import ExportDialog


@pytest.fixture
def gate(monkeypatch):
    """Once `shut`, work in the background waits at its next report of progress, until it is cancelled."""
    gate, report = SimpleNamespace(shut=False, reached=threading.Event()), Progress.at

    def at(progress, share):
        while gate.shut and progress.cancelled and not progress.cancelled():
            gate.reached.set()
            time.sleep(0.005)
        report(progress, share)

    monkeypatch.setattr(Progress, "at", at)
    yield gate
    gate.shut = False


def under_way(gate, start):
    gate.shut, end = True, time.monotonic() + 60
    start()
    while not gate.reached.wait(0.005):
        QApplication.processEvents()
        assert time.monotonic() < end, "the step never reported its progress"


def cancel(bench, gate):
    assert bench.panel.progress.isVisible()
    bench.panel.progress.cancel.click()
    settle(bench)
    gate.shut = False


@contextmanager
def cancel_pressed():
    """In the dialog that a step shows while it waits."""
    timer, pressed = QTimer(), []

    def press():
        if (dialog := QApplication.activeModalWidget()) is not None:
            pressed.append(dialog.findChild(QPushButton).click())

    timer.timeout.connect(press)
    timer.start(20)
    yield
    timer.stop()
    assert pressed


def contents(folder):
    """QGIS keeps journals beside a GeoPackage that it reads."""
    files = (path for path in folder.iterdir() if not path.name.endswith(("-wal", "-shm")))
    return {path.name: path.read_bytes() for path in files}


@pytest.mark.parametrize(
    ("name", "file"),
    [("pack", "a.zip"), ("save_html", "a.html"), ("save_pdf", "a.pdf"), ("export_points", "a.csv")],
)
def test_a_cancelled_export_leaves_the_earlier_file(site, folder, gate, monkeypatch, name, file):
    (folder / file).write_text("earlier")
    before = contents(folder)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(folder / file), ""))
    monkeypatch.setattr(ExportDialog, "exec", lambda _: True)
    under_way(gate, site.panel.commands[name].trigger)
    cancel(site, gate)
    assert contents(folder) == before


def test_a_cancelled_save_says_that_the_results_are_the_earlier_ones(site, plugin, folder, gate, monkeypatch):
    save_job(site, folder / "site", monkeypatch)
    edit_job(site, lambda job: job.rename("107", "101"))
    under_way(gate, site.panel.commands["save_job"].trigger)
    cancel(site, gate)
    assert any("but not its results" in text for text in plugin.iface.messages())


def test_closing_during_a_save_shows_a_dialog_whose_cancel_leaves_the_earlier_results(
    site, folder, gate, monkeypatch
):
    save_job(site, folder / "site", monkeypatch)
    edit_job(site, lambda job: job.rename("107", "101"))
    before = contents(folder)["site-results.gpkg"]
    under_way(gate, site.panel.commands["save_job"].trigger)
    with cancel_pressed():
        QgsProject.instance().clear()
    settle(site)
    assert contents(folder)["site-results.gpkg"] == before and QApplication.activeModalWidget() is None


def test_temporary_layers_are_saved_after_the_project_and_cancelling_leaves_it_unsaved(
    adjusted, folder, gate
):
    project = QgsProject.instance()
    under_way(gate, lambda: project.write(str(folder / "plan.qgs")))
    cancel(adjusted, gate)
    assert not list(folder.glob("*.trigpoint")) and not list(folder.glob("*.gpkg"))
    assert adjusted.session.unsaved and project.isDirty()


def test_quitting_just_after_saving_still_writes_the_job_and_its_results(adjusted, folder):
    project, vtpv = QgsProject.instance(), adjusted.session.result.summary.vtpv
    project.write(str(folder / "plan.qgz"))
    QgsApplication.taskManager().cancelAll()
    project.clear()
    assert trigpoint.load_job(folder / "plan.trigpoint").adjust().summary.vtpv == pytest.approx(vtpv)
    project.read(str(folder / "plan.qgz"))
    settle(adjusted)
    assert adjusted.layers.are_stored()


def test_a_second_save_takes_the_place_of_the_first(site, folder, gate, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(folder / "site"), ""))
    under_way(gate, site.panel.commands["save_job"].trigger)
    site.panel.commands["save_job"].trigger()
    gate.shut = False
    settle(site)
    assert site.layers.are_stored()


def test_a_cancelled_magnification_leaves_the_ellipses_and_the_box(site, gate):
    before = site.layers.run.magnification
    under_way(gate, lambda: site.panel.magnification.stepBy(1))
    cancel(site, gate)
    drawn = site.layers.run.layers["ellipses"].getFeature(1)["magnification"]
    assert drawn == site.panel.magnification.value() == before


def test_cancelled_closures_say_so_and_come_with_the_next_look(site, gate):
    edit_job(site, lambda job: job.rename("107", "101"))
    page = site.editors.checks_page
    under_way(gate, lambda: site.panel.pages.setCurrentWidget(page))
    cancel(site, gate)
    assert "cancelled" in page.of_closures.outcome.text()
    page_of(site, "control")
    assert "3 closures" in page_of(site, "checks").of_closures.outcome.text()


def test_an_edit_waits_for_the_reading_and_is_dropped_with_a_cancel(site, gate):
    site.editors.rename("107")
    dialog = site.editors.dialog
    dialog.name.setCurrentText("101")
    under_way(gate, site.session.reload)
    with cancel_pressed():
        dialog.accept()
    assert dialog.isVisible() and not site.session.job.edits
    QTimer.singleShot(50, lambda: setattr(gate, "shut", False))
    dialog.accept()
    settle(site)
    assert "107" not in site.session.result.points["id"] and site.editors.dialog is None


def test_a_cancelled_copy_leaves_the_clipboard(site, gate):
    QApplication.clipboard().setText("earlier")
    gate.shut = True
    with cancel_pressed():
        site.panel.tabs.observations.copy()
    assert QApplication.clipboard().text() == "earlier"


def test_a_long_set_up_is_worked_out_in_the_background(site, gate, monkeypatch):
    monkeypatch.setattr(sheets, "_LONG", 6)
    gate.shut = True
    with cancel_pressed():
        page = page_of(site, "book")
    assert "cancelled" in page.about.text() and not page.model.shown
    gate.shut = False
    page_of(site, "edits")
    groups = page_of(site, "book").sheet.groups
    assert {one.is_worked_out for one in groups if len(one.lines) > 6} == {True}


def test_cancelling_the_first_load_leaves_the_plugin_to_load_later(plugin, gate, monkeypatch):
    monkeypatch.setattr(desktop, "_import_workbench", lambda progress: progress.at(0))
    gate.shut = True
    with cancel_pressed():
        plugin.actions["results"].trigger()
    assert plugin.workbench is None
    gate.shut = False
    plugin.actions["results"].trigger()
    assert plugin.workbench.panel.isVisible()
