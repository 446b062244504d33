"""Published networks, stripped of their approximate coordinates, start near GNU Gama's results."""

import json

import numpy as np

import trigpoint
from trigpoint.core.network.model import Role
from trigpoint.core.network.start.solve import starting_values


def stripped_start(network, expected):
    """The start from the control points alone, and its distance in metres from each expected point."""
    points, observations = network.points, network.observations
    truth = np.array([[expected.get(name, {}).get(axis, np.nan) for axis in "xyz"] for name in points.id])
    given = np.where(points.role == Role.NEW, np.nan, points.xyz)
    start = starting_values(observations.take(observations.enabled), given, np.isfinite(truth), ids=points.id)
    return start, np.abs(start.xyz - truth)[np.isfinite(truth) & np.isnan(given)]


def test_every_gama_network_starts_near_its_result_or_says_why_not(shared_data):
    mirrored = []
    for path in sorted((shared_data / "gama").glob("*.gkf")):
        expected = json.loads(path.with_suffix(".expected.json").read_text())["points"]
        start, errors = stripped_start(trigpoint.read(path), expected)
        assert np.isfinite(errors).all(), path.name
        if start.warnings:
            mirrored.append(path.stem)
        else:
            size = np.ptp(np.nan_to_num(start.xyz[:, 0]))
            assert (errors < max(0.5, 1e-4 * size)).all(), path.name
    # Distances alone, from two known points or from four in one plane.
    assert mirrored == ["Benning82_Distance_fix", "Ghilani14_5_Distance_fix", "Wolf_3D_Distance_fix"]


def test_the_railway_starts_near_its_result(shared_data):
    folder = shared_data / "railway"
    expected = json.loads((folder / "expected.json").read_text())["points"]
    start, errors = stripped_start(trigpoint.read(folder / "railway-survey.gkf"), expected)
    assert len(errors) == 2 * 738
    assert errors.max() < 3.0  # the given datum points are themselves up to 2.1 m off
    assert not start.warnings
