import math
import re

import numpy as np
import pytest

import trigpoint
from support.fieldbooks import note_with, read_lines, said, values, write
from support.xml_books import JOBXML, RTK, UTM, plain
from trigpoint.core.errors import TrigpointError
from trigpoint.core.formats.fieldbooks.proof.sights import Sights
from trigpoint.core.formats.read import parse_sources, read
from trigpoint.core.formats.recognising import Content, content_of
from trigpoint.core.notes import Weight
from trigpoint.core.options import ReadOptions

JOB = plain(JOBXML)


def changed(folder, *pairs, text=JOB, **options):
    for old, new in zip(pairs[::2], pairs[1::2]):
        assert old in text
        text = text.replace(old, new)
    return read_lines(folder, "job.xml", [text], **options)


def places(result):
    return dict(zip(result.points["id"], np.column_stack([result.points[axis] for axis in "xyz"])))


def test_raw_distances_get_their_prism_constant_and_ppm(tmp_path):
    network = changed(tmp_path)
    assert values(network)["slope", "S1", "B2"] == pytest.approx(100.002, abs=1e-9)
    assert "prism constant and ppm applied" in note_with(network, "1 of 1 sightings agree")
    assert "withdrawn point record (line 14)" in said(network)
    assert note_with(network, "Novel of <PointRecord>").weight == Weight.CAUTION
    assert set(network.observations.line) >= {10, 16} and list(network.points.code) == ["", "PIN", "OAK"]
    assert content_of(tmp_path / "job.xml") is Content.SURVEY


def test_the_orientation_correction_turns_the_circle_to_north(tmp_path):
    result = trigpoint.Job(write(tmp_path, "a.jxl", [JOB])).adjust()
    assert places(result)["B2"] == pytest.approx([2050.001, 5086.6043, 99.7007], abs=5e-4)


def test_a_ppm_that_the_distances_hold_is_not_applied_again(tmp_path):
    network = changed(tmp_path, "</PPM>", "</PPM><ApplyPPMToRawDistances>false</ApplyPPMToRawDistances>")
    assert values(network)["slope", "S1", "B2"] == pytest.approx(100.0, abs=1e-5)


def test_a_prism_constant_that_the_coordinates_show_to_be_in_the_distances_is_not_applied(tmp_path):
    network = changed(tmp_path, ">100.03<", ">100<", ">50.03<", ">50<")
    assert values(network)["slope", "S1", "B2"] == pytest.approx(100.002, abs=1e-6)
    assert "hold the prism constant already" in said(network)


def test_a_sighting_takes_its_own_weather(tmp_path):
    instrument = "<CarrierWavelength>79</CarrierWavelength></InstrumentRecord>"
    weather = "<Pressure>1000</Pressure><Temperature>{}</Temperature>"
    network = changed(
        tmp_path,
        *("</PPM>", "</PPM>" + weather.format(10), "<Code>PIN</Code>", weather.format(30)),
        *("<ScaleFactor>", "<InstrumentID>9</InstrumentID><ScaleFactor>"),
        *(
            "<FieldBook>",
            '<FieldBook><InstrumentRecord ID="9">' + instrument,
        ),
    )
    ppm = 20 + 79_000 / 283.15 - 79_000 / 303.15
    assert values(network)["slope", "S1", "B2"] == pytest.approx(100 * (1 + ppm * 1e-6), abs=1e-9)


def test_a_target_without_a_height_gives_no_height(tmp_path):
    network = changed(tmp_path, "<TargetHeight>1.8</TargetHeight>", "<TargetHeight/>")
    assert values(network)["distance", "S1", "P3"] == pytest.approx(50.001 * math.sqrt(0.75))
    assert not {kind for kind, _, _ in values(network)} & {"zenith", "slope", "dh"}
    assert note_with(network, "without a height").weight == Weight.CAUTION


def test_values_are_metres_though_the_job_is_shown_in_feet(tmp_path):
    units = (
        "<UnitsRecord><DistanceUnits>USSurveyFeet</DistanceUnits><AngleUnits>Gons</AngleUnits></UnitsRecord>"
    )
    network = changed(tmp_path, "<FieldBook>", "<FieldBook>" + units)
    assert network.observations.value == pytest.approx(changed(tmp_path).observations.value)
    assert network.points.xyz[0, 0] == pytest.approx(2000 * 3937 / 1200)


def test_the_jobs_projection_is_its_crs(tmp_path):
    text = JOB.replace("</JOBFile>", UTM).replace("2043.302", "2043.284")
    result = trigpoint.Job(write(tmp_path, "a.jxl", [text])).adjust()
    assert places(result)["P3"][0] == pytest.approx(2000 + 43.3021 * 0.9996 * (1 - 112 / 6.378e6), abs=5e-4)
    assert "1 of 1 sightings agree" in said(result)
    assert changed(tmp_path, text=text, crs="EPSG:25832").crs == "EPSG:25832"


def test_a_grid_that_was_fitted_to_the_site_is_named_and_not_taken(tmp_path):
    fit = "</Projection><HorizontalAdjustment><Type>PlaneAdjustment</Type></HorizontalAdjustment>"
    network = changed(tmp_path, "</JOBFile>", UTM, "</Projection>", fit)
    assert network.crs is None and note_with(network, "the grid UTM 32 North").weight == Weight.CAUTION


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        (">100.03<", ">100,03<", 11),
        ('<TargetRecord ID="5">', '<TargetRecord ID="f">', 10),
        (">true<", ">perhaps<", 14),
        ("<Name>B2</Name>", "", 10),
        ("</Grid>", "", 3),
    ],
)
def test_damage_is_refused_with_its_line(tmp_path, old, new, line):
    with pytest.raises(TrigpointError) as caught:
        changed(tmp_path, old, new)
    assert line in caught.value.note.subject.lines


def test_a_vector_runs_between_the_antennas_and_takes_its_precision(tmp_path):
    result = trigpoint.Job(write(tmp_path, "a.jxl", [plain(RTK)])).adjust()
    # 100 m east and 0.5 m up, of which the antennas make all the height.
    assert places(result)["R1"] == pytest.approx([500_099.958, 5_761_038.2125, 55.001], abs=0.001)
    assert np.linalg.norm(result.network.observations.sigma[:3]) == pytest.approx(math.hypot(0.01, 0.02))
    assert "KERB" in result.points["code"]


def test_a_total_station_on_an_rtk_point_joins_its_work(tmp_path):
    reduced = """<Reductions><Point><Name>R1</Name><Grid><North>5761038.2125</North><East>500099.958</East>
    <Elevation>55.001</Elevation></Grid></Point></Reductions></JOBFile>"""
    sights = JOB[JOB.index("<AtmosphereRecord") : JOB.index("</FieldBook>")]
    sights = re.sub("<ComputedGrid>.*</ComputedGrid>", "", sights).replace("S1", "R1").replace("B2", "BASE")
    sights = sights.replace("<OrientationCorrection>20", "<OrientationCorrection>260").replace(
        ">1.8<", ">1.5<"
    )
    text = plain(RTK).replace("</FieldBook>", sights + "</FieldBook>").replace("</JOBFile>", reduced)
    result = trigpoint.Job(write(tmp_path, "a.jxl", [text])).adjust()
    reach = 43.3021 * 0.99958  # at the azimuth 330°
    expected = [500_099.958 - reach / 2, 5_761_038.2125 + reach * math.sqrt(0.75), 80.002]
    assert places(result)["P3"] == pytest.approx(expected, abs=0.005) and not result.summary.flagged


def test_a_target_record_that_is_repeated_holds_for_the_points_after_it(tmp_path):
    again = '<TargetRecord ID="5"><TargetHeight>2</TargetHeight></TargetRecord>'
    network = changed(tmp_path, '<PointRecord ID="8">', again + '<PointRecord ID="8">')
    assert sorted(set(network.observations.ht) - {0}) == [1.8, 2]


def test_an_atmosphere_record_that_is_repeated_holds_for_the_points_after_it(tmp_path):
    again = '<AtmosphereRecord ID="2"><PPM>50</PPM></AtmosphereRecord>'
    slopes = values(changed(tmp_path, '<PointRecord ID="8">', again + '<PointRecord ID="8">'))
    assert slopes["slope", "S1", "B2"] == pytest.approx(100 * (1 + 20e-6), abs=1e-9)
    assert slopes["slope", "S1", "P3"] == pytest.approx(50 * (1 + 50e-6), abs=1e-9)


def test_a_file_on_one_line_gives_the_same(tmp_path):
    assert values(changed(tmp_path, "\n", "")) == values(changed(tmp_path))


@pytest.fixture
def samples(shared_data):
    return shared_data / "instruments" / "jobxml"


def reductions(path):
    listed = path.read_text(encoding="utf-8").partition("<Reductions>")[2]
    grid = r"<North>([^<]+)</North>\s*<East>([^<]+)</East>\s*<Elevation>([^<]+)"
    pattern = r"<Name>([^<]*)</Name>(?:(?!</Point>).)*?" + grid
    found = re.findall(pattern, listed, re.DOTALL)
    return {name: np.array([east, north, up], dtype=float) for name, north, east, up in found}


def test_the_real_traverse_needs_its_corrections_to_agree_with_the_controller(samples):
    (book,) = parse_sources([(samples / "traverse.jxl", None)], ReadOptions()).books
    sights = Sights(book, None)
    assert len(sights) == 197 and np.abs(sights.misses(sights.stretch(), False).along).max() < 1e-6
    assert np.abs(sights.misses(np.ones(197), False).along).max() == pytest.approx(0.036, abs=0.001)
    assert "prism constant and ppm applied" in note_with(read(samples / "traverse.jxl"), "197 of 197")


@pytest.mark.parametrize(
    ("name", "within"), [("one-setup.jxl", 0.003), ("traverse.jxl", 0.035), ("rtk.jxl", 0.001)]
)
def test_a_real_job_gives_the_controllers_coordinates(samples, name, within):
    found, expected = places(trigpoint.Job(samples / name).adjust()), reductions(samples / name)
    assert len(expected) > 3
    for point, xyz in expected.items():
        assert found[point] == pytest.approx(xyz, abs=within), point


def test_real_vectors_give_the_controllers_positions_on_its_grid(samples):
    network = read(samples / "rtk.jxl")
    assert network.crs == "EPSG:2177" and "309 of 309 GNSS vectors agree" in said(network)
    assert note_with(network, "no fixed solution").subject.points[:2] == ("163", "164")
