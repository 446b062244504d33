import time

import pytest
from qgis.core import QgsProject, QgsVectorLayer

import trigpoint
from support.desktop import edit_job, settle
from support.processing import SAMPLES
from trigpoint.plugin.compat import task_threads
from trigpoint.plugin.layers.crs import is_site_grid, qgis_crs


def add_layer(crs):
    layer = QgsVectorLayer("Point", "Parcels", "memory")
    layer.setCrs(crs)
    return QgsProject.instance().addMapLayer(layer)


def told(window, words):
    return sum(words in message for message in window.messages())


@pytest.mark.parametrize("later", [False, True])
def test_a_layer_with_a_real_crs_is_never_drawn_in_the_stand_in(window, site, later):
    project = QgsProject.instance()
    assert is_site_grid(project.crs()) and not window.messages()
    window.canvas.setDestinationCrs(project.crs())
    window.canvas.setExtent(site.layers.run.layers["points"].extent())
    follow = project.crsChanged.connect(
        lambda: window.canvas.setDestinationCrs(project.crs())
    )  # as QGIS does
    layer = add_layer(qgis_crs(None if later else "EPSG:25832"))
    assert is_site_grid(project.crs()) == later
    layer.setCrs(qgis_crs("EPSG:25832"))
    project.crsChanged.disconnect(follow)
    assert window.canvas.extent().intersects(site.layers.run.layers["points"].extent())
    edit_job(site, lambda job: job.rename("107", "101"))
    assert project.crs().authid() == "EPSG:25832" and project.ellipsoid() != "NONE"
    assert told(window, "drawn as they are") == 1
    assert site.session.result.crs is None and not site.layers.run.layers["points"].crs().isValid()


def test_a_layer_that_takes_the_stand_in_is_pointed_out(window, site):
    add_layer(QgsProject.instance().crs())
    assert told(window, "Parcels has the CRS Site grid (metre)") == 1


def test_a_site_grid_in_a_project_with_a_map_is_pointed_out(window, plugin, folder):
    QgsProject.instance().setCrs(qgis_crs("EPSG:3857"))
    add_layer(qgis_crs("EPSG:3857"))
    window.drop(folder / "day1.rw5")
    assert QgsProject.instance().crs().authid() == "EPSG:3857" and told(window, "drawn as they are") == 1


def test_the_results_keep_their_crs_when_qgis_has_been_idle(request, qgis_app):
    """No other test may use this CRS: the run's thread must be the first to make it."""
    task_threads().setExpiryTimeout(20)  # ms, in place of QGIS's 30 s
    plugin = request.getfixturevalue("plugin")
    plugin.show_results()
    job = trigpoint.Job(SAMPLES / "points.csv", SAMPLES / "observations.csv", crs="EPSG:23032")
    plugin.workbench.opening.begin(job)
    settle()
    time.sleep(0.2)
    assert "ED50 / UTM zone 32N" in qgis_crs("EPSG:23032").toWkt()
    crs = plugin.workbench.layers.run.layers["points"].crs()
    assert "ED50 / UTM zone 32N" in crs.toWkt(crs.WktVariant.WKT2_2019)
