"""Stores this version's interface, and what a user would save with it, in a folder named for the version.

The tests expect the files, and the settings chosen here, of every release from 0.2.0 on. All data are
simulated.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from qgis.core import QgsApplication, QgsProject, QgsSettings

from support.package import register_package

register_package()

import trigpoint
from compatibility import figures
from compatibility.interface import interface
from compatibility.traces import anonymise, traces_in
from support.desktop import Window, settle
from support.processing import SAMPLES, make_layer
from trigpoint.plugin import instrument_library, settings

LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="20" height="20"><path d="M10 2 19 18H1z"/></svg>\n'


def store_interface(folder, scratch):
    lines = [f"{json.dumps(key)}: {json.dumps(facts)}" for key, facts in sorted(interface(scratch).items())]
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def store_network(folder):
    tables = [shutil.copy(SAMPLES / f"{name}.csv", folder) for name in ("points", "observations")]
    network = trigpoint.read(*tables, crs="EPSG:25832")
    result = trigpoint.adjust(network, snoop=True, control="tie", control_sigma=3)
    trigpoint.save_results(result, folder / "results.gpkg")
    trigpoint.save_solution(result, folder / "solution.tps")


def store_model(folder):
    """Its figures are those of the model fitted to all rows at once."""
    line = "observed y in m ± 2 mm; unknown a, b; y = a + b * x"
    rows = {"x": [0, 1, 2], "y": [1.001, 1.499, 2.002]}
    trigpoint.save_solution(trigpoint.parametric(rows, line), folder / "model.tps")
    all_rows = {name: cells + figures.LATER_ROWS[name] for name, cells in rows.items()}
    return figures.of_model(trigpoint.parametric(all_rows, line))


def site_job(folder):
    """A field book, a file of tapings and a temporary layer of control, with edits of every kind."""
    book = shutil.copy(SAMPLES / "simulated-site.rw5", folder / "day1.rw5")
    (folder / "taped.csv").write_text("type,from,to,value,sigma\ndistance,1001,1002,61.012,5\n")
    (folder / "logo.svg").write_text(LOGO)
    control = make_layer({"id": ["102"], "z": [51.384], "role": ["fixed"]}, name="Control")
    QgsProject.instance().addMapLayer(control)
    return (
        trigpoint.Job(book, folder / "taped.csv", points=control, **settings.levels()._asdict())
        .with_settings(instrument=trigpoint.Instrument(distance_mm=1.5, centring_mm=1), paper="letter")
        .with_title(job="Stored", client="Simulated client", date="2026-05-12", logo=folder / "logo.svg")
        .with_instrument("Spare", trigpoint.Instrument(direction_arcsec=5), stations="105", reason="borrowed")
        .rename("107", "101", reason="closing shot")
        .rename("1013", "PIN Ø12", station="106")
        .set_point("101", role="fixed", x=1000.0, y=5000.0, z=50.0, code="PILLAR")
        .set_point("100", plan="weighted", x=1000.0, y=5210.0, sigma=5)
        .correct(station="102", target="1004", ht=2.15, reason="rod extended")
        .correct(station="103", target="1006", prism=-30, ppm=12)
        .correct(source="day1.rw5", line=14, type="slope", value=38.3663, reason="digits swapped")
        .switch_off(station="103", target="104", type="slope", reason="reflection")
        .switch_off(source="day1.rw5", line=[10, 11])
        .switch_on(source="day1.rw5", line=[10, 11], reason="sound after all")
        .with_closures([["101", "102", "103", "105", "106", "101"]], linear="1:10000", angular="10″√n")
        .with_standard("alta", ["101", "102", "103", "105"])
    )


def store_job(folder):
    """As the desktop does: saving the project saves the job, its temporary layer and its results."""
    folder.mkdir()
    project, window = QgsProject.instance(), Window()
    plugin = trigpoint.classFactory(window)
    plugin.initGui()
    plugin.show_results()
    bench = plugin.workbench
    settings.save_levels(0.002, 0.9)
    bench.opening.begin(site_job(folder))
    settle()
    bench.panel.colouring.setCurrentIndex(1)
    project.writeEntryBool("Paths", "/Absolute", False)
    for _ in range(2):  # the second time, its layers read the results' file
        project.write(str(folder / "site.qgs"))
        settle()
    job, result = bench.session.job, bench.session.result
    job.pack(folder.parent / "pack.zip")
    noted = {
        "job": figures.of_job(job),
        "result": figures.of_network(result),
        "checks": figures.of_checks(result),
        "colour_by": bench.session.colour_by,
    }
    project.clear()
    plugin.unload()
    anonymise(folder / "site.qgs")
    return noted


def store_user_settings(folder):
    settings.save_default_levels(0.005, 0.85)
    instrument_library.keep("Total station 1/2", trigpoint.Instrument(distance_mm=1.5, direction_arcsec=2))
    user = QgsSettings()
    own = {key: user.value(key) for key in user.allKeys() if key.startswith(f"{settings.SCOPE}/")}
    (folder / "user-settings.json").write_text(json.dumps(own) + "\n")


def store(target, scratch):
    """The folder appears only once it is whole."""
    folder = scratch / "release"
    folder.mkdir()
    store_network(folder)
    figures.write({"model": store_model(folder), **store_job(folder / "job")}, folder)
    store_interface(folder, scratch)
    store_user_settings(folder)
    if traces := traces_in(folder, scratch):
        sys.exit(f"Nothing was stored, as these files name this machine or its user: {traces}")
    shutil.copytree(folder, target)


if __name__ == "__main__":
    release = Path(__file__).resolve().parent / trigpoint.__version__
    if release.exists():
        sys.exit(f"{release} exists, and must stay as it is. Raise the version first.")
    with tempfile.TemporaryDirectory() as place:
        os.environ.update(QGIS_CUSTOM_CONFIG_PATH=place, XDG_CONFIG_HOME=place)
        application = QgsApplication([], True)
        application.initQgis()
        store(release, Path(place))
        application.exitQgis()
