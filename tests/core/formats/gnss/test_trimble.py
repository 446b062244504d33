"""Trimble's exchange files."""

import numpy as np
import pytest

import trigpoint
from support.fieldbooks import note_with, said
from support.gnss import TRIMBLE, covariance_of, place_of, plain
from support.reading import refusal, saved

TEXT = plain(TRIMBLE)


def test_the_real_file_gives_its_own_grid_and_stations(shared_data):
    path = shared_data / "vectors" / "trimble.asc"
    result = trigpoint.Job(path).adjust()
    assert (result.crs, result.points.size, result.summary.dof) == ("EPSG:7855", 11, 3 * (31 - 10))
    assert not result.network.observations.hi.any() and not result.network.observations.ht.any()
    stations = [line.split(":") for line in path.read_text().splitlines() if line.startswith("Station=")]
    gaps = [place_of(result, one[2]) - [float(one[at]) for at in (7, 6, 5)] for one in stations]
    # The file's stations hang on single vectors, whose σ are up to 17 mm.
    assert np.abs(gaps).max() < 0.05 and np.median(np.abs(gaps)) < 0.005
    elevations = trigpoint.Job(path, crs="EPSG:7855+5711").adjust()
    assert place_of(elevations, "324900360")[2] == pytest.approx(211.3213, abs=1e-6)


@pytest.mark.parametrize("separator", [":", ",", "\t"])
def test_a_vector_keeps_its_covariance_line_and_code_with_any_separator(tmp_path, separator):
    network = trigpoint.read(saved(tmp_path, "any.txt", TEXT.replace(":", separator)))
    rows = network.observations
    assert (network.crs, network.points.code[0], rows.line[0]) == ("EPSG:7844", "PIN", 12)
    assert rows.value[:3].tolist() == [100.001, 200.002, -50.003]
    expected = [[4.1, 1.1, -1.2], [1.1, 5.1, 1.3], [-1.2, 1.3, 6.1]]
    np.testing.assert_allclose(covariance_of(network)[:3, :3] * 1e6, expected)


def test_antenna_heights_count_only_between_antennas(tmp_path):
    network = trigpoint.read(saved(tmp_path, "a.asc", TEXT.replace("MarkToMark", "AntennaToAntenna")))
    assert (network.observations.hi[0], network.observations.ht[0]) == (1.5, 1.6)
    assert "not from mark to mark" in said(network)


def test_disabled_and_float_vectors_are_heeded(tmp_path):
    text = TEXT.replace(":E:Static", ":D:Static", 1).replace("Fixed", "Float")
    network = trigpoint.read(saved(tmp_path, "a.asc", text))
    assert network.observations.enabled.tolist() == [False] * 3 + [True] * 3
    assert note_with(network, "without fixed ambiguities").subject.lines == (13,)


def test_a_job_holds_keyed_in_control_also_under_a_new_name(tmp_path):
    job = trigpoint.Job(saved(tmp_path, "a.asc", TEXT.replace("U:U:U", "C:C:U"))).rename("A", "M")
    np.testing.assert_allclose(place_of(job.adjust(), "M"), [147.00001, -36.50001, 203.1], rtol=1e-11)


def test_damage_is_refused_with_its_line(tmp_path):
    assert "line 12" in refusal(trigpoint.read, saved(tmp_path, "a.asc", TEXT.replace("4.1e-6", "1e-9", 1)))


def test_each_vector_has_the_unit_declared_before_it_and_faults_go_by_line(tmp_path):
    path, vector = tmp_path / "units.asc", "Vector=1:?:A:{}:{}:20:30:1e-4:0:0:1e-4:0:1e-4\n"
    metres = "[General]\nGPSVectors=MarkToMark\n[Stations]\nStation=2:?:A:50N:10E:100\n[GPS]\n"
    feet = "[General]\nDistanceUnits=feet\n[GPS]\n"
    path.write_text(metres + vector.format("B", 10) + feet + vector.format("C", 10))
    assert trigpoint.read(path).observations.value[[0, 3]] == pytest.approx([10, 3.048])
    path.write_text(metres + vector.format("A", 10) + "stray\n" + vector.format("A", "x"))
    with pytest.raises(
        trigpoint.TrigpointError, match=r"(?s)6: .* to itself.*7: 'stray'.*8: a component"
    ) as error:
        trigpoint.read(path)
    assert error.value.note.subject.lines == (6, 7, 8)
