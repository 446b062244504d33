"""Each record and inline option, against what the manual says that it means."""

import math

import numpy as np
import pytest
from pyproj import Transformer

from support.starnet import GRID, INSTRUMENTS, SPACE, network_of, written
from trigpoint import Job, TrigpointError, adjust, read
from trigpoint.core.formats.starnet import measurements
from trigpoint.core.network.kinds import KIND_NAMES
from trigpoint.core.network.model import Role

US_FOOT = 1200 / 3937
SQUARE = "C 1 0 0 ! !\nB 1-2 N00-00-00E !\n"
LEGS = "T 1 270-00-00 100\nT 2 270-00-00 200\nT 3 270-00-00 100\nT 4 270-00-00 200\n"


def said(network):
    """Each observation as its type, its names and its value in metres or degrees."""
    rows, names = network.observations, np.append(network.points.id, "")
    angular = rows.unit >= 3
    return [
        (
            KIND_NAMES[rows.kind[row]],
            " ".join(names[[rows.station[row], rows.back[row], rows.target[row]]]).split(),
            round(value, 7),
        )
        for row, value in enumerate(np.where(angular, np.degrees(rows.value), rows.value))
    ]


def places(result):
    return {
        name: [result.points[axis][row] for axis in "xyz"] for row, name in enumerate(result.points["id"])
    }


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("A 1-2-3 10-30-00", ("angle", "1 2 3", 10.5)),
        ("a 1-2-3 -10-30-00 'post", ("angle", "1 2 3", 349.5)),
        ("A 1-2-3 10.3000", ("angle", "1 2 3", 10.5)),
        (".ORDER FromAtTo\nA 1-2-3 10-30-00", ("angle", "2 1 3", 10.5)),
        (".o f\n.order\nA 1-2-3 10-30-00", ("angle", "1 2 3", 10.5)),
        (".UNITS GONS\nA 1-2-3 50.5", ("angle", "1 2 3", 45.45)),
        ("B 1-2 N10-30-00W", ("azimuth", "1 2", 349.5)),
        ("B 1-2 S10-30-00W", ("azimuth", "1 2", 190.5)),
        ("B 1-2 s10-30-00e", ("azimuth", "1 2", 169.5)),
        (".UNITS FeetUS\nD 1-2 3937", ("distance", "1 2", 1200)),
        (".U FeetInt\nD 1-2 1000", ("distance", "1 2", 304.8)),
        (".U FeetInt\n.UNITS\nD 1-2 1000", ("distance", "1 2", 1000)),
        (".UNITS Feet\nD 1-2 3937", ("distance", "1 2", 1200)),
        (".MULT 2\nD 1-2 10", ("distance", "1 2", 20)),
        (".SCALE 0.9996\nD 1-2 1000", ("distance", "1 2", 999.6)),
        (".PRISM -30\nD 1-2 10", ("distance", "1 2", 9.97)),
        (".SEP :\nD A-1:B-2 10", ("distance", "A-1 B-2", 10)),
        (".ALIAS NAME 1 101 102\nD 102-2 10", ("distance", "1 2", 10)),
        (".ALIAS NAME 1 102\n.ALIAS OFF\nD 102-2 10", ("distance", "102 2", 10)),
        (".DATA OFF\nanything\nD 8-9 1\n.DATA ON\nD 1-2 10 # 0.5", ("distance", "1 2", 10)),
        ("M 8-DUMMY-5 ? 15 & 0.1", ("distance", "8 5", 15)),
        (".3D\n.DELTA ON\nDV 1-2 10 3", ("distance", "1 2", 10)),
    ],
)
def test_a_line_means_what_the_manual_says(tmp_path, data, expected):
    kind, names, value = expected
    assert said(network_of(tmp_path, data)) == [(kind, names.split(), value)]


@pytest.mark.parametrize(
    ("whole", "parts"),
    [
        (
            "M 1-2-3 10-00-00 50 80-00-00 1.5/1.2",
            "A 1-2-3 10-00-00\nD 1-3 50 1.5/1.2\nV 1-3 80-00-00 1.5/1.2",
        ),
        ("BM 1-3 N10-00-00E 50 280-00-00", "B 1-3 10-00-00\nDV 1-3 50 80-00-00"),
        (".DELTA ON\nDV 1-3 50 2 1.5/1.2", ".2D\nD 1-3 50\nL 1-3 2.3 50"),
        (
            "DB 1\nDM 2 190-00-00 5 271-00-00\nDM 2 10-00-01 5 89-00-00\nDE",
            "DB 1\nDM 2 10-00-00 5 89-00-00\nDM 2 10-00-01 5 89-00-00\nDE",
        ),
        ("DB 1\nDN 2 10-00-00\nDN 2 190-00-02\nDE", "DB 1\nDN 2 10-00-00\nDN 2 10-00-02\nDE"),
        (
            ".2D\nTB 5\nT 7 100-00-00 10\nT 9 240-00-00 15\nTE 10 30-00-00 11",
            ".2D\nM 7-5-9 100-00-00 10\nM 9-7-10 240-00-00 15\nA 10-9-11 30-00-00",
        ),
        (
            ".2D\nTB S30-00-00W\nT 7 100-00-00 10\nTE 9 20-00-00 N50-00-00E",
            ".2D\nBM 7-9 310-00-00 10\nB 9-7 30-00-00",
        ),
        (".2D\n.MAP ON\nTB\nT 1 N10-00-00E 5\nTE 2", ".2D\nBM 1-2 10-00-00 5"),
        (
            ".2D\n.MAP ON ANG\nTB N10-00-00E 125\nT 101 N60-22-33E 5\nT 102 N73-30-55E 6\nTE 103",
            ".2D\nM 101-125-102 50-22-33 5\nM 102-101-103 193-08-22 6",
        ),
    ],
)
def test_a_compound_record_equals_its_parts(tmp_path, whole, parts):
    assert said(network_of(tmp_path, whole, SPACE)) == said(network_of(tmp_path, parts, SPACE))


def test_a_traverse_in_feet_closes_on_its_rectangle_and_keeps_codes_and_lines(tmp_path):
    data = SQUARE + "TB 4\n" + LEGS.replace("200\n", "200 'PIN #1\n", 1) + "TE 1\nSS 2-1-9 90-00-00 50 'OAK"
    result = Job(*written(tmp_path, data, {"Project Units": "FeetUS; DMS"})).adjust()
    found = places(result)
    assert found["3"][:2] + found["9"][:2] == pytest.approx([200, 100, -50, 100], abs=1e-6)
    assert dict(zip(result.points["id"], result.points["code"])) == {
        "1": "",
        "2": "PIN",
        "3": "",
        "4": "",
        "9": "OAK",
    }
    assert list(result.observations["line"]) == [2, 4, 4, 5, 5, 6, 6, 7, 7, 9, 9]
    assert result.summary.dof == 3 and list(result.points["id"][result.points["side_shot"]]) == ["9"]


def test_a_side_shot_never_moves_a_station_and_a_repeated_measure_is_no_side_shot(tmp_path):
    data = SQUARE + "D 1-2 100\nM 2-1-3 90-00-00 50\nM 2-1-3 90-00-00 50\nSS 1-2-3 10-00-00 7"
    result = Job(*written(tmp_path, data)).adjust()
    assert places(result)["3"][:2] == pytest.approx([-50, 100], abs=1e-6) and result.summary.dof == 2
    assert "3#6" in places(result) and any("line 6: side shots" in note for note in result.warnings)


def test_a_side_shot_from_a_side_shot_is_computed(tmp_path):
    data = SQUARE + "D 1-2 100\nSS 1-2-9 90-00-00 50\nSS 9-1-10 90-00-00 20\nSS 1-9-11 90-00-00 5"
    found = places(Job(*written(tmp_path, data)).adjust())
    assert found["10"][:2] + found["11"][:2] == pytest.approx([50, 20, 0, -5], abs=1e-6)
    assert found.keys() == {"1", "2", "9", "10", "11"}


def test_reduced_lines_count_in_plan_until_the_format_changes(tmp_path):
    rows = said(network_of(tmp_path, ".3R\nM 1-2-3 10-00-00 10 30-00-00\n.3D\nDV 1-4 5 80-00-00", SPACE))
    assert [kind for kind, *_ in rows] == ["angle", "distance", "slope", "zenith"]
    assert rows[1][2] == pytest.approx(5, abs=1e-5)


def test_fixities_and_sigmas_of_coordinates_follow_the_order(tmp_path):
    data = "C A 1 2 3 !*0.02\n.ORDER EN\nC B 4 5 6 0.01 ! &\nE C 7 !\nC C 8 9\nD A-B 5"
    points = network_of(tmp_path, data, SPACE).points
    assert points.xyz.tolist() == [[2, 1, 3], [4, 5, 6], [8, 9, 7]]
    new, fixed, weighted = Role.NEW, Role.FIXED, Role.WEIGHTED
    assert points.role.tolist() == [[new, fixed, weighted], [weighted, fixed, new], [new, new, fixed]]
    assert (points.sigma[0, 2], points.sigma[1, 0]) == (0.02, 0.01)


def test_positions_and_ellipsoid_heights_come_onto_the_grid(tmp_path):
    data = "PH A 45-30-00 68-15-00 10 !!!\n.LONG NEG\nP B 45.3000 -68.1500 10\nEH C 5 !\nD A-C 5"
    points = network_of(tmp_path, data, {**GRID, "Geoid Height": "-25.0000 (Default, Meters)"}).points
    east, north = Transformer.from_crs(4269, 26919, always_xy=True).transform(-68.25, 45.5)
    assert points.xyz[:2] == pytest.approx(np.array([[east, north, 35], [east, north, 10]]), abs=1e-6)
    assert points.xyz[2, 2] == 30 and set(points.geoid) == {-25}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("D A-B 1000", math.hypot(3 + 4, 1, 2)),
        ("D A-B 1000 0.005", 5),
        (".EDM PROPAGATE\nD A-B 1000", math.hypot(3, 4, 1, 2)),
        (".ADDC ON\nD A-B 1000 0.005", math.hypot(5, 1, 2)),
        (".INST TAPE\nD A-B 1000", 20),
        (".INST TAPE\n.INST\nD A-B 1000", math.hypot(3 + 4, 1, 2)),
        (".UNITS FeetInt\nD A-B 3280.84 0.01", 3.048),
        (".UNITS GONS\nB A-B 0 2", 2),
        (".UNITS GONS CENTE\nB A-B 0 20", 2),
        ("L A-B 0 4000", 4),
        (".INST TAPE\nL A-B 0 4000", 4),
        (".DELTA ON\nV A-B 0", math.hypot(10 + 20, 3, 3)),
    ],
)
def test_an_observation_is_weighted_as_in_starnet(tmp_path, line, expected):
    data = "C A 0 0 0 !!!\nC B 1000 0 0 .1 .1 .1\n.2D\n" + line
    assert adjust(network_of(tmp_path, data, SPACE)).observations["sigma"][0] == pytest.approx(expected, 1e-4)


def test_levelling_is_weighted_by_turns_or_by_the_mile(tmp_path):
    for unit, length, sigma in (("Meters / Turn", 9, 6), ("FeetUS / Mile", 4 * 1609.344, 4 * US_FOOT)):
        files = written(
            tmp_path,
            f"E A 0 !\nL A-B 1 {length}",
            SPACE,
            instruments=INSTRUMENTS.replace("Meters / Km", unit),
        )
        assert adjust(read(*files)).observations["sigma"][0] == pytest.approx(sigma)


@pytest.mark.parametrize(("option", "coefficient"), [("", 0.07), (".REFRACTION 0.2\n", 0.2)])
def test_a_level_sight_rises_by_curvature_less_twice_the_coefficient(tmp_path, option, coefficient):
    result = adjust(network_of(tmp_path, f"C A 0 0 0 !!!\n{option}BM A-B 0-0-0 1000 90-00-00 1.6/1.5", SPACE))
    assert places(result)["B"][2] == pytest.approx(0.1 + (1 - 2 * coefficient) * 1e6 / (2 * 6372e3), abs=1e-4)


def test_a_scale_factor_leaves_the_rise_and_a_2d_job_reduces_slope_distances(tmp_path):
    data = "C A 0 0 0 !!!\n.SCALE 0.5\n.3D\nBM A-B 0-0-0 10 60-00-00"
    assert places(adjust(network_of(tmp_path, data, SPACE)))["B"] == pytest.approx(
        [0, 2.5 * 3**0.5, 5], abs=1e-4
    )
    assert said(network_of(tmp_path, data))[1] == (
        "distance",
        ["A", "B"],
        pytest.approx(2.5 * 3**0.5, abs=1e-5),
    )


def test_a_point_whose_only_zenith_angle_is_free_gets_a_place_and_no_height(tmp_path):
    data = "C A 0 0 0 !!!\nBM A-B 0-0-0 10 30-00-00 &&*\nBM A-C 90-0-0 10 90-00-00"
    found = places(Job(*written(tmp_path, data, SPACE)).adjust())["B"]
    assert found[:2] == pytest.approx([0, 5], abs=1e-5) and math.isnan(found[2])


VECTOR = "C A 5000000 500000 0 !!!\n{}\nG0 'V7 day 1\nG1 A-B 3000 0 4000\n{}"


@pytest.mark.parametrize(
    ("option", "weights", "variance", "covariance"),
    [
        ("", "G2 4e-6 4e-6 4e-6\nG3 1e-6 0 0", 4, 1),
        (".GPS WEIGHT STDERRCORR", "G2 .002 .002 .002\nG3 .25 0 0", 4, 1),
        (".UNITS FeetUS\n.GPS FACTOR 3", "G2 4e-6 4e-6 4e-6\nG3 1e-6 0 0", 36, 9),
        (".GPS CENTER .001", "G2 4e-6 4e-6 4e-6\nG3 1e-6 0 0", 6, 1),
        (".GPS DEFAULT .005 1", "", 100, 0),
    ],
)
def test_a_vector_is_weighted_by_the_gps_options(tmp_path, option, weights, variance, covariance):
    rows = network_of(tmp_path, VECTOR.format(option, weights), GRID).observations
    assert list(rows.value) == [3000, 0, 4000] and (rows.sigma * 1000) ** 2 == pytest.approx(variance)
    assert rows.correlation[0, 1] * variance == pytest.approx(covariance)


def test_vertical_weights_follow_the_plumb_line_and_an_ignored_vector_is_off(tmp_path):
    points = adjust(network_of(tmp_path, VECTOR.format(".GPS DEFAULT .005 0 VERT .02 0", ""), GRID)).points
    assert [points[f"sigma_{axis}"][1] for axis in "xyz"] == pytest.approx([5, 5, 20], abs=0.01)
    ignored = network_of(tmp_path, VECTOR.format(".GPS DEFAULT .005", ".GPS IGNORE 5-7"), GRID)
    assert not ignored.observations.enabled.any()


@pytest.mark.parametrize(
    ("line", "named"),
    [
        (".CURVE ON", ".CURVE ON is not supported"),
        (".GRID DISTANCE", ".GRID DISTANCE is not supported"),
        (".GPS ADDHIHT 2", ".GPS ADDHIHT is not supported"),
        (".ALIAS PREFIX X", ".ALIAS PREFIX is not supported"),
        (".UNITS Rods", ".UNITS Rods is not supported"),
        (".D ON", ".D ON is not supported"),
        ("GH A -25", "'GH' is not supported"),
        ("A 1-2 10-00-00", "3 names"),
        ("A 1-2-3 10-61-00", "no angle"),
        ("B 1-2 N91-00-00E", "quadrant"),
        ("M 1-2-3 10-00-00 5 90-00-00", "2D or 3D"),
        ("D 1-2 -5", "not positive"),
        ("D 1-2 5,5", "not a number"),
        ("DM 2 0-0-0 5", "outside a set"),
        ("DB 1\nDN 2 0-0-0", "no end"),
        ("TB 1\nT 2 0-0-0 5", "no end"),
        ("C A 1 3 ! !", "line 1"),
        ("P B 45-0-0 68-0-0", "need a grid"),
        (".INCLUDE gone.dat", "not found"),
        (".INCLUDE job.dat", "include itself"),
    ],
)
def test_what_is_unsupported_or_damaged_is_refused_with_its_line(tmp_path, line, named):
    with pytest.raises(TrigpointError, match=r"job\.dat, line 3: ") as refusal:
        network_of(tmp_path, f"C A 1 2 ! !\nD A-B 5\n{line}\n" + "D A-B 5\n" * 3)
    assert named in str(refusal.value)


@pytest.mark.parametrize("after_code", [",", " "])
def test_fields_may_be_parted_by_commas_alone(tmp_path, after_code):
    lines = ["C 1 0 0 ! ! 'pin", "B 1-2 N00-00-00E !", "D 1-2 100.5 0.002", "M 1-2-3 90-00-00 50.25"]
    plain, commas = tmp_path / "plain.dat", tmp_path / "commas.dat"
    plain.write_text("\n".join(lines))
    commas.write_text("\n".join(line.replace(" ", ",").replace(",", after_code, 1) for line in lines))
    assert said(read(commas)) == said(read(plain))
    assert read(commas).points.code[0] == "pin"


@pytest.mark.parametrize("line", ["D 1-2 100,5", "D,1-2,,0.002"])
def test_a_decimal_comma_or_an_empty_field_is_refused(tmp_path, line):
    with pytest.raises(TrigpointError, match="line"):
        network_of(tmp_path, f"{SQUARE}{line}\n")


def test_a_preanalysis_does_not_ask_for_a_check_on_its_held_bearing(shared_data):
    plan = Job(shared_data / "starnet" / "plan" / "job.snproj").adjust()
    assert not any("GPS2 → GPS5" in line for line in plan.verdict.details)
    assert plan.observations["missed"][plan.solution.problem.listed.sigma < 1e-8].tolist() == [""]


@pytest.mark.parametrize("size", [1, 2, 3])
def test_where_a_batch_of_sights_ends_makes_no_difference(tmp_path, monkeypatch, size):
    data = (
        "DB 1\nDM 2 10-00-00 50\n.UNITS FeetUS\nDM 2 190-00-02 164\nDN 3 40-00-00\nDE\nL 1-2 1 50\nD 2-3 70\n"
    )
    whole = said(network_of(tmp_path, data))
    monkeypatch.setattr(measurements, "_SIGHTS_IN_A_BATCH", size)
    assert said(network_of(tmp_path, data)) == whole


def test_faults_of_numbers_and_of_records_are_named_in_the_order_of_their_lines(tmp_path):
    with pytest.raises(TrigpointError) as error:
        network_of(tmp_path, "D 1-2 x -1\nQ 1\nA 1-2-3 400-00-00\n" + "D 1-2 0\n" * 200)
    lines = str(error.value).splitlines()
    assert error.value.note.subject.lines == tuple(range(1, 100))
    assert "a standard error is '-1'" in lines[0] and "more than a circle" in lines[2]
    assert lines[-1] == "Reading stopped at line 99."
