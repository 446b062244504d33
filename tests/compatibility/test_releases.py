"""What was written against a release, or stored with it, still works."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsApplication, QgsProject, QgsSettings, QgsVectorLayer
from qgis.PyQt import sip

import trigpoint
from compatibility import figures
from compatibility.interface import interface
from compatibility.traces import traces_in
from support.desktop import Window, settle
from support.processing import columns_of
from trigpoint.plugin import instrument_library, settings
from trigpoint.ui.job.input_layers import with_layers_as_now
from trigpoint.ui.job.migration import job_of_0_1

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
FIRST = Path(__file__).parent / "0.1.0"  # it had no job, no saved model and no library of instruments


def of_releases(folders):
    return pytest.mark.parametrize("release", folders, ids=lambda folder: folder.name, indirect=True)


of_all = of_releases(RELEASES)
of_later = of_releases([folder for folder in RELEASES if folder != FIRST])


@pytest.fixture
def release(request, tmp_path, qgis_new_project):
    """A copy, since QGIS writes to what it opens."""
    yield shutil.copytree(request.param, tmp_path / "release")
    QgsProject.instance().clear()


@pytest.fixture
def user_settings(release):
    for key, value in json.loads((release / "user-settings.json").read_text()).items():
        QgsSettings().setValue(key, value)
    yield
    QgsSettings().remove(settings.SCOPE)


@pytest.fixture
def desktop(release):
    QgsApplication.processingRegistry().removeProvider("trigpoint")  # that of another test
    window = Window()
    plugin = trigpoint.classFactory(window)
    plugin.initGui()
    yield plugin
    plugin.unload()
    settle()
    window.canvas.stopRendering()
    QgsProject.instance().clear()
    sip.delete(window)


def stored_table(release, name, file="results.gpkg"):
    return QgsVectorLayer(f"{release / file}|layername={name}", name, "ogr")


def _lost(pinned, today):
    """An argument that was needed may become optional, but no other may become needed."""

    def needs(facts):
        return {name for fact in facts if fact.startswith("needs:") for name in fact[6:].split(",") if name}

    lost = set(pinned) - set(today)
    if today and needs(today) <= needs(pinned):
        return {fact for fact in lost if not fact.startswith("needs:")}
    return lost


def test_this_version_is_stored():
    assert trigpoint.__version__ in [folder.name for folder in RELEASES]


@of_all
def test_nothing_of_the_interface_is_lost(release, tmp_path):
    today, pinned = interface(tmp_path), json.loads((release / "interface.json").read_text())
    lost = {subject: _lost(facts, today.get(subject, ())) for subject, facts in pinned.items()}
    assert {subject: facts for subject, facts in lost.items() if facts} == {}


@of_all
def test_the_geopackage_opens_styled_and_may_be_saved_over(release):
    for name, count in (("points", 13), ("flagged", 1), ("ellipses", 13), ("observations", 110)):
        layer = stored_table(release, name)
        assert (layer.featureCount(), layer.crs().authid()) == (count, "EPSG:25832")
        assert layer.listStylesInDatabase()[0] == 1
    points = stored_table(release, "points")
    assert points.labelsEnabled()
    assert "mm" in points.attributeAlias(points.fields().indexOf("major"))
    del layer, points
    saved = trigpoint.load_solution(release / "solution.tps")
    trigpoint.save_results(trigpoint.adjust(saved.network), release / "results.gpkg")
    assert stored_table(release, "observations").featureCount() == 102


@of_all
def test_the_saved_solution_gives_its_coordinates_again_and_takes_a_step(release):
    saved = trigpoint.load_solution(release / "solution.tps")
    result, stored = (
        trigpoint.adjust(saved.network, saved.options),
        columns_of(stored_table(release, "points")),
    )
    assert (saved.options.control, saved.options.snoop, result.summary.dof) == ("tie", True, saved.dof)
    for name in ("x", "y", "major"):
        assert_allclose(result.points[name], stored[name], rtol=0, atol=1e-5)
    added = {"type": ["distance"], "from": ["A"], "to": ["B"], "value": [700.0], "sigma": [1e6]}
    assert trigpoint.sequential(release / "solution.tps", trigpoint.read(added)).step_test.dof == 1


@of_releases([FIRST])
def test_the_project_without_a_job_repeats_its_run(release):
    assert QgsProject.instance().read(str(release / "project.qgs"))
    job = with_layers_as_now(job_of_0_1(QgsProject.instance())[0])()
    result = job.adjust()
    options = result.options
    assert (job.title["job"], result.network.instrument.distance_mm) == ("Stored", 1.5)
    assert (options.alpha0, options.beta0, options.control) == (0.002, 0.9, "tie")
    assert result.observations["status"][66] == "disabled"
    assert_allclose(result.points["x"], columns_of(stored_table(release, "points"))["x"], rtol=0, atol=1e-5)


@of_later
def test_the_saved_model_takes_a_step_to_the_fit_of_all_rows(release):
    both = trigpoint.sequential(release / "model.tps", figures.LATER_ROWS)
    figures.assert_as_stored(figures.of_model(both), figures.read(release)["model"])


def assert_whole(job, result, release):
    today = {
        "job": figures.of_job(job),
        "result": figures.of_network(result),
        "checks": figures.of_checks(result),
    }
    stored = figures.read(release)
    figures.assert_as_stored(today, {name: stored[name] for name in today})
    assert {edit.NAME for edit in job.edits} >= {"set_point", "rename", "correct", "switch", "use_instrument"}
    assert (job.changed_sources(), job.read().stale) == ([], ())
    assert all(Path(path).is_file() and Path(path).is_relative_to(release) for path in job.paths)
    assert Path(job.title["logo"]).name == "logo.svg"
    assert (result.options.alpha0, result.options.beta0, job.settings["paper"]) == (0.002, 0.9, "letter")


@of_later
@pytest.mark.parametrize("file", ["job/site.trigpoint", "pack.zip"])
def test_the_job_opens_whole_and_gives_its_figures_also_once_saved_again(release, file):
    if file == "pack.zip":
        shutil.rmtree(release / "job")
    job = trigpoint.load_job(release / file)
    assert_whole(job, job.adjust(), release)
    again = trigpoint.load_job(job.save().path)
    assert_whole(again, again.adjust(), release)


@of_later
def test_the_jobs_geopackage_holds_its_figures(release):
    points = stored_table(release, "points", "job/site-results.gpkg")
    assert points.listStylesInDatabase()[0] == 1
    stored = figures.read(release)["result"]["points"]
    figures.assert_as_stored(columns_of(points), {name: stored[name] for name in ("id", "x", "y", "z")})


@of_later
def test_the_project_opens_with_its_job_and_its_layers(release, desktop):
    project = QgsProject.instance()
    assert project.read(str(release / "job" / "site.qgs"))
    layers = set(project.mapLayers())
    assert max(one.featureCount() for one in project.mapLayers().values()) > 0  # before the job has run
    settle()
    bench = desktop.workbench
    assert_whole(bench.session.job, bench.session.result, release)
    assert (bench.session.colour_by, settings.levels()) == (figures.read(release)["colour_by"], (0.002, 0.9))
    assert set(project.mapLayers()) == layers and all(one.isValid() for one in project.mapLayers().values())
    assert project.mapLayersByName("Control")[0].featureCount() == 1
    assert bench.layers.run.layers["points"].featureCount() == bench.session.result.points.size
    assert not (bench.session.unsaved or desktop.iface.messages())


@of_all
def test_the_users_default_levels_are_read(release, user_settings):
    assert settings.levels() == (0.005, 0.85)


@of_later
def test_the_users_instruments_are_read(release, user_settings):
    (name,) = instrument_library.names()
    kept = instrument_library.instrument(name)
    assert (name, kept.distance_mm, kept.direction_arcsec) == ("Total station 1/2", 1.5, 2)


def test_a_path_of_this_machine_is_found_even_inside_a_pack(tmp_path):
    (tmp_path / "clean.csv").write_text("id,x\nA,1\n")
    with zipfile.ZipFile(tmp_path / "pack.zip", "w", zipfile.ZIP_DEFLATED) as pack:
        pack.writestr("site.trigpoint", f'"path": "{tmp_path}/day1.rw5"')
    assert traces_in(tmp_path, tmp_path) == [("pack.zip/site.trigpoint", f"{tmp_path}/")]
