"""A file means the same here as to gama, whatever the CRS."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest

import trigpoint
from support.earth import pyproj
from support.reading import gama, read_texts, refusal, saved
from trigpoint.core.formats.read import read
from trigpoint.core.network.kinds import Kind
from trigpoint.core.notes import Weight

VECTOR = """<point id="A" x="{}" y="{}" z="100" fix="xyz"/><point id="B" adj="xyz"/>
<vectors><vec from="A" to="B" dx="100" dy="20" dz="1"/><cov-mat dim="3" band="0">4 9 25</cov-mat></vectors>"""
POSITION = """<point id="A" adj="xyz"/><coordinates><point id="A" x="{}" y="{}" z="100"/>
<cov-mat dim="3" band="0">1 4 400</cov-mat></coordinates>"""


def row(result, index, columns="xyz"):
    return [result.points[name][index] for name in columns]


def exported(tmp_path, network):
    warnings = trigpoint.export_gama(network, tmp_path / "n.gkf")
    return ElementTree.parse(tmp_path / "n.gkf").getroot(), " ".join(warnings)


@pytest.mark.parametrize(
    ("crs", "axes", "a", "b"),
    [
        ("EPSG:25832", "", (5500000, 500000), (500020, 5500100)),
        ("EPSG:25832", "en", (700000, 5500000), (700100, 5500020)),
        ("EPSG:31467", "ne", (5500000, 3500000), (3500020, 5500100)),
        ("EPSG:5513", "sw", (1045000, 740000), (1045100, 740020)),
        ("EPSG:5513", "", (1045000, 740000), (1045100, 740020)),
        ("EPSG:5513", "en", (-740000, -1045000), (1044980, 739900)),
        ("EPSG:5514", "sw", (1045000, 740000), (-740020, -1045100)),
        ("EPSG:2053", "sw", (2900000, 50000), (50020, 2900100)),
        ("EPSG:4936", "", (3900000, 1300000), (3900100, 1300020)),
    ],
)
def test_points_and_vectors_lie_along_the_files_axes(tmp_path, crs, axes, a, b):
    text, z = gama(VECTOR.format(*a), f'axes-xy="{axes}"' * bool(axes)), 101
    if crs == "EPSG:4936":
        text, z = text.replace('z="100"', 'z="4860000"'), 4860001
    result = trigpoint.adjust(read(saved(tmp_path, "n.gkf", text), crs=crs))
    assert row(result, 1) == pytest.approx([*b, z], abs=1e-6)
    assert ("axes-xy is not stated" in " ".join(result.summary.warnings)) == (
        (crs, axes) == ("EPSG:5513", "")
    )


@pytest.mark.parametrize("options", [{}, {"earth": "flat"}, {"dimension": 2}])
@pytest.mark.parametrize(
    ("crs", "axes", "place"),
    [("EPSG:25832", "ne", (5500000, 500000)), ("EPSG:5513", "sw", (1100000, 0.001))],
)
def test_a_positions_covariance_lies_along_the_files_axes(tmp_path, crs, axes, place, options):
    """On the central meridians, where the grid's north is the true one."""
    network = read(saved(tmp_path, "n.gkf", gama(POSITION.format(*place), f'axes-xy="{axes}"')), crs=crs)
    result = trigpoint.adjust(network, **options)
    assert row(result, 0, ["sigma_x", "sigma_y"]) == pytest.approx([2, 1], abs=1e-6)
    assert "dimension" in options or row(result, 0, ["z", "sigma_z"]) == pytest.approx([100, 20])


def test_that_covariance_turns_with_the_meridian_convergence_and_back_on_writing(tmp_path):
    network = read(saved(tmp_path, "a.gkf", gama(POSITION.format(5500000, 700000))), crs="EPSG:25832")
    grid = pyproj.Proj("EPSG:25832")
    convergence = grid.get_factors(*grid(700000, 5500000, inverse=True)).meridian_convergence
    ellipse = row(trigpoint.adjust(network), 0, ["major", "minor", "bearing"])
    assert ellipse == pytest.approx([2, 1, 90 + convergence], abs=1e-4)
    points = "id,x,y,role,sigma_x,sigma_y\nA,700000,5500000,weighted,2,1\nB,700100,5500000,weighted,2,1"
    weighted = read_texts(tmp_path, points, "type,from,to,value,sigma\ndistance,A,B,100,3", crs="EPSG:25832")
    sin, cos = math.sin(math.radians(convergence)), math.cos(math.radians(convergence))
    matrix = exported(tmp_path, weighted)[0].find(".//{*}coordinates/{*}cov-mat").text.split()
    assert list(map(float, matrix)) == pytest.approx(
        [cos**2 + 4 * sin**2, 3 * sin * cos, sin**2 + 4 * cos**2]
    )


def test_azimuths_on_a_grid_are_its_bearings_both_ways(tmp_path):
    body = """<point id="A" x="5500000" y="700000" fix="xy"/><point id="B" adj="xy"/>
        <obs from="A"><azimuth to="B" val="100" stdev="5"/><distance to="B" val="50" stdev="2"/></obs>"""
    network = read(saved(tmp_path, "a.gkf", gama(body)), crs="EPSG:25832")
    assert network.observations.kind[0] == Kind.GRID_AZIMUTH and not network.warnings
    assert row(trigpoint.adjust(network), 1, "y") == pytest.approx([5500000], abs=1e-6)
    trigpoint.export_gama(network, tmp_path / "b.gkf")
    assert read(tmp_path / "b.gkf").observations.kind.tolist() == network.observations.kind.tolist()
    true = network.with_observations(kind=np.array([Kind.AZIMUTH, Kind.DISTANCE], dtype=np.int8))
    assert "written as grid bearings" in exported(tmp_path, true)[1]
    grid = pyproj.Proj("EPSG:25832")
    convergence = grid.get_factors(*grid(700000, 5500000, inverse=True)).meridian_convergence
    written = math.degrees(read(tmp_path / "n.gkf").observations.value[0])
    assert written == pytest.approx(90 - convergence, abs=1e-5)
    assert row(trigpoint.adjust(network, earth="flat"), 1, "xy") == pytest.approx([700050, 5500000])


def with_true_azimuths(folder, points, lines):
    rows = "".join(f"azimuth,{line},90,deg,5\n" for line in lines)
    tables = {"p.csv": "id,x,y,role\n" + points, "o.csv": "type,from,to,value,unit,sigma\n" + rows}
    return read(*(saved(folder, *table) for table in tables.items()), crs="EPSG:25832")


def test_true_azimuths_of_a_network_that_cannot_be_placed_are_turned_where_its_points_are(tmp_path):
    points = "A,700000,5500000,fixed\nB,600000,5500000,fixed\nC,600500,5500000,new\n"
    network = with_true_azimuths(tmp_path, points, ["A,U", "B,C", "V,A", "V,W"])
    notes = trigpoint.export_gama(network, tmp_path / "n.gkf")
    grid, eastings = pyproj.Proj("EPSG:25832"), [700000, 600000, 700000, 600500]
    convergence = [grid.get_factors(*grid(x, 5500000, inverse=True)).meridian_convergence for x in eastings]
    written = np.degrees(read(tmp_path / "n.gkf").observations.value)
    assert written == pytest.approx(90 - np.array(convergence), abs=2e-5)
    assert [note.subject.rows for note in notes if "cannot be placed" in note] == [(3, 4)]


def test_true_azimuths_without_any_coordinates_are_written_with_a_serious_warning(tmp_path):
    notes = trigpoint.export_gama(
        with_true_azimuths(tmp_path, "A,,,new\n", ["A,B", "C,D"]), tmp_path / "n.gkf"
    )
    assert np.degrees(read(tmp_path / "n.gkf").observations.value) == pytest.approx([90, 90])
    assert [note.weight for note in notes if "off by the meridian convergence" in note] == [Weight.SERIOUS]
    assert not any("written as grid bearings" in note for note in notes)


def test_grid_vectors_are_not_carried_into_another_crs(tmp_path):
    exported(tmp_path, read(saved(tmp_path, "a.gkf", gama(VECTOR.format(5500000, 5e5))), crs="EPSG:25832"))
    assert "in its own CRS" in refusal(read, tmp_path / "n.gkf", crs="EPSG:25833")
    assert row(trigpoint.adjust(read(tmp_path / "n.gkf")), 1) == pytest.approx([500020, 5500100, 101])


def test_the_epoch_is_read_and_written(tmp_path):
    path = saved(tmp_path, "a.gkf", gama(VECTOR.format(5500000, 5e5), 'epoch="2026.5"'))
    network = read(path, crs="EPSG:32632")
    assert exported(tmp_path, network)[0].find("{*}network").get("epoch") == "2026.5"
    assert network.epoch == read(tmp_path / "n.gkf").epoch == 2026.5
    assert "2026.5 were taken as of epoch 2020.0" in read(path, crs="EPSG:32632@2020").warnings[0]


@pytest.mark.parametrize(
    ("crs", "a", "b", "c", "axes"),
    [
        ("EPSG:5513", (1045000, 740000), (1044900, 740000), (1045000, 739950), "sw"),
        ("EPSG:5514", (-740000, -1045000), (-740000, -1044900), (-739950, -1045000), "ne"),
        ("EPSG:2053", (50000, 2900000), (50000, 2899900), (49950, 2900000), "sw"),
        (None, (0, 0), (0, 100), (50, 0), "ne"),
    ],
)
def test_the_written_axes_are_the_crss_own_and_fit_gamas_bearings(tmp_path, crs, a, b, c, axes):
    """B is north of A, and C is 50 m east. gama's bearing is the angle from its x toward its y."""
    points = "id,x,y,role\nA,{},{},fixed\nB,{},{},fixed\nC,{},{},new".format(*a, *b, *c)
    sights = "type,from,to,value,sigma\ndirection,A,B,0,1\ndirection,A,C,100,1\ndistance,A,C,50,2"
    network = read_texts(tmp_path, points, sights, crs=crs, angle_unit="gon")
    root = exported(tmp_path, network)[0]
    assert root.find("{*}network").attrib == {"axes-xy": axes, "angles": "left-handed"}
    at = [complex(float(point.get("x")), float(point.get("y"))) for point in root.findall(".//{*}point")]
    assert np.angle((at[2] - at[0]) / (at[1] - at[0])) == pytest.approx(math.pi / 2)
    assert row(trigpoint.adjust(read(tmp_path / "n.gkf"), earth="flat"), 2, "xy") == pytest.approx(
        c, abs=1e-6
    )


def test_a_file_of_the_first_release_on_a_mirrored_grid_keeps_its_coordinates(tmp_path):
    text = gama(VECTOR.format(740000, 1045000), 'axes-xy="ne"')
    text = text.replace("<gama-local>", '<?trigpoint crs="EPSG:5513"?><gama-local>')
    assert read(saved(tmp_path, "n.gkf", text)).points.xyz[0].tolist() == [1045000, 740000, 100]


def test_antenna_heights_are_taken_out_of_a_vector(tmp_path):
    vectors = "type,from,to,dx,dy,dz,sigma,hi,ht\nbaseline,A,B,100,50,1.501,3,1.5,2.0"
    root = exported(tmp_path, read_texts(tmp_path, "id,x,y,z,role\nA,0,0,100,fixed", vectors))[0]
    assert root.find(".//{*}vec").attrib == {"from": "A", "to": "B", "dx": "50", "dy": "100", "dz": "1.001"}


def test_gama_is_told_to_keep_observations_that_miss_their_starting_values(tmp_path):
    points = "id,x,y,role\nA,0,0,fixed\nB,100,0,fixed\nC,5000,50,new"
    sights = "type,from,to,value,sigma\ndistance,A,C,70.7,2\ndistance,B,C,70.7,2"
    root = exported(tmp_path, read_texts(tmp_path, points, sights))[0]
    assert float(root.find(".//{*}parameters").get("tol-abs")) > 5000 * 1000
    assert read(tmp_path / "n.gkf").warnings == ()
