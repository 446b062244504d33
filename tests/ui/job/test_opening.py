import shutil
import zipfile

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsUnitTypes, QgsVectorLayer

from support import example_site
from support.desktop import edit_job, set_input, settle
from support.processing import SAMPLES
from support.xml_books import JOBXML, LANDXML, RTK, UTM, plain
from trigpoint.plugin.layers.crs import crs_text
from trigpoint.plugin.layers.snapshot import Snapshot

OTHER_FILES = {
    "towns.csv": "name,x,y\nAlford,1.5,2.5\nBoston,3.5,4.5\n",
    "journeys.csv": "from,to,distance,type\nAlford,Boston,40,bus\n",
    "grid.asc": "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3\n4 5 6\n",
    "terrain.xyz": "0.5 0.5 10\n1.5 0.5 11\n",
    "streets.osm": '<?xml version="1.0"?>\n<osm version="0.6"></osm>',
    "metadata.xml": '<?xml version="1.0"?>\n<metadata/>',
    "notes.txt": "Ring the client.",
    "empty.csv": "",
    "image.ecw": "\0\1\2\0" * 9,
}


def test_ordinary_gis_files_are_left_to_qgis(window, plugin, tmp_path):
    for name, text in OTHER_FILES.items():
        (tmp_path / name).write_text(text)
    with zipfile.ZipFile(tmp_path / "roads.zip", "w") as archive:
        archive.writestr("roads.shp", "")
    names = [*OTHER_FILES, "roads.zip"]
    assert window.drop(*(tmp_path / name for name in names)) == names
    assert plugin.workbench.session.job is None and not plugin.workbench.panel.isVisible()


@pytest.mark.parametrize(
    "names",
    [
        ["simulated-site.rw5"],
        ["simulated-rounds.gsi"],
        ["simulated-gnss.msr"],
        ["points.csv", "observations.csv"],
    ],
)
def test_survey_files_are_known_by_their_content_and_adjusted_together(window, plugin, tmp_path, names):
    files = [SAMPLES / name for name in names]
    if names[0].endswith(("rw5", "gsi")):
        files = [shutil.copy(files[0], tmp_path / "export.txt")]
    (tmp_path / "site.tif").touch()
    assert window.drop(*files, tmp_path / "site.tif") == ["site.tif"]
    bench = plugin.workbench
    assert bench.session.result.summary.dof > 0
    assert window.canvas.extent().contains(bench.layers.run.layers["points"].extent())


def test_control_dropped_on_an_open_job_is_added_after_asking(window, site, folder, answers):
    (folder / "control.txt").write_text("101,5000.0,1000.0,50.0,PILLAR\n104,4884.31,1301.55,51.725,PILLAR\n")
    answers.next += ["No", "Yes"]
    assert window.drop(folder / "control.txt") == ["control.txt"] and len(site.session.job.sources) == 1
    assert window.drop(folder / "control.txt") == []
    points = site.session.result.points
    assert set(points["id"][points["role"] == "fixed"]) == {"101", "104"}


def test_a_field_book_dropped_on_an_open_job_may_start_another(window, site, answers):
    edit_job(site, lambda job: job.rename("107", "101"))
    answers.next += ["No", "Cancel", "No", "Discard"]
    window.drop(SAMPLES / "simulated-rounds.gsi")
    assert site.session.job.edits
    window.drop(SAMPLES / "simulated-rounds.gsi")
    assert [source.name for source in site.session.job.sources] == ["simulated-rounds.gsi"]
    assert QgsProject.instance().count() == 4


@pytest.mark.parametrize("text", [JOBXML, RTK, LANDXML], ids=["jobxml", "rtk", "landxml"])
def test_a_dropped_xml_book_becomes_a_job(window, plugin, folder, text):
    (folder / "site.xml").write_text(plain(text))
    assert window.drop(folder / "site.xml") == []
    settle(plugin.workbench)
    assert {"OAK", "KERB"} & set(plugin.workbench.session.result.points["code"])


def test_the_projection_of_a_dropped_trimble_job_is_that_of_its_layers(window, plugin, folder):
    (folder / "site.jxl").write_text(plain(JOBXML).replace("</JOBFile>", UTM))
    window.drop(folder / "site.jxl")
    settle(plugin.workbench)
    assert "+proj=tmerc" in plugin.workbench.layers.run.layers["points"].crs().toProj()


def test_a_file_that_states_no_units_is_asked_about(window, plugin, folder):
    lines = [line for line in example_site.field_book().splitlines() if not line.startswith("MO,")]
    (folder / "bare.rw5").write_text("\n".join(lines))
    window.drop(folder / "bare.rw5")
    bench = plugin.workbench
    question = bench.opening.question
    assert "no mode record" in question.status.toPlainText()
    set_input(question.form, "angle_unit", "packed")
    set_input(question.form, "length_unit", "us-ft")
    question.accept()
    settle(bench)
    assert bench.session.result.points.size == 21 and bench.opening.question is None
    project, points = QgsProject.instance(), bench.layers.run.layers["points"]
    # Later versions of QGIS tell the US survey foot from the other.
    assert "feet" in QgsUnitTypes.toString(project.crs().mapUnits()) and not points.crs().isValid()
    assert Snapshot(points).crs == crs_text(project.crs()) == bench.session.result.crs


def test_coordinates_of_a_map_grid_are_asked_about(window, plugin, folder):
    text = example_site.field_book().replace("N 5", "N 5205").replace("E 1000", "E 501000")
    (folder / "grid.rw5").write_text(text)
    window.drop(folder / "grid.rw5")
    question = plugin.workbench.opening.question
    question.form.inputs["crs"].setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    question.accept()
    settle(plugin.workbench)
    assert plugin.workbench.session.result.crs == QgsProject.instance().crs().authid() == "EPSG:25832"
    assert window.canvas.extent().contains(plugin.workbench.layers.run.layers["points"].extent())


def test_geocentric_coordinates_are_not_called_a_map_grid(window, plugin, folder):
    (folder / "points.csv").write_text("id,x,y,z,role\nA,4050000,640000,4869000,fixed\n")
    (folder / "vectors.csv").write_text("type,from,to,dx,dy,dz,sigma\nbaseline,A,B,100,200,-110,5\n")
    window.drop(folder / "points.csv", folder / "vectors.csv")
    assert "look geocentric" in plugin.workbench.opening.question.status.toPlainText()


def test_a_layer_drawn_on_a_site_grid_is_read_as_local(site):
    layer = QgsVectorLayer("Point", "drawn", "memory")
    layer.setCrs(QgsProject.instance().crs())
    assert layer.crs().isValid() and Snapshot(layer).crs is None


def test_the_example_is_the_simulation_and_ends_near_its_true_coordinates(site):
    assert (SAMPLES / "simulated-site.rw5").read_text() == example_site.field_book()
    edit_job(site, lambda job: job.rename("107", "101").set_point("101", role="fixed"))
    site.selection.switch()
    settle(site)
    points = site.session.result.points
    assert site.session.result.verdict.level == "accepted"
    for name, (*truth, _) in example_site.STATIONS.items():
        row = points.row(list(points["id"]).index(name))
        assert [row[axis] for axis in "xyz"] == pytest.approx(truth, abs=0.012)
