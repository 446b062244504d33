"""One refusal names all loose points, and the rest that it offers adjusts."""

import re

import numpy as np
import pytest

import trigpoint
from support.layouts import grid, network_of, survey
from trigpoint.core.network.diagnosis import explaining
from trigpoint.core.network.kinds import Kind

SURVEYS = {
    "polar": (Kind.DIRECTION, Kind.DISTANCE),
    "spatial": (Kind.DIRECTION, Kind.SLOPE, Kind.ZENITH),
    "plan and levelling": (Kind.DIRECTION, Kind.DISTANCE, Kind.DH),
    "levelling": (Kind.DH,),
}


def refusal(network, **options):
    with pytest.raises(trigpoint.SingularNetwork) as caught:
        trigpoint.adjust(network, **options)
    return caught.value


def adjusted_rest(error):
    """The rest's result, once the message, the table and the subject are seen to name the same points."""
    assert set(error.points) <= set(re.split(r"[ ,]+|\.(?: |$)", error.note.text))
    assert error.points == tuple(error.table["id"]) == error.note.subject.points
    assert all(error.table["cause"])
    if error.rest is None:
        return None
    result = trigpoint.adjust(error.rest)
    listed = error.network.observations
    ends = error.network.points.id[[listed.station, listed.target]]
    switched_off = listed.enabled & ~error.rest.observations.enabled
    assert (switched_off == listed.enabled & np.isin(ends, error.points).any(axis=0)).all()
    return result


@pytest.mark.parametrize("approximate", [False, True], ids=["without coordinates", "with coordinates"])
@pytest.mark.parametrize("name", SURVEYS)
def test_the_rest_of_a_randomly_damaged_network_adjusts(name, approximate, monkeypatch):
    monkeypatch.setattr(
        explaining, "explain", lambda *_: []
    )  # the search for slips is slow, and not the subject
    rests = 0
    for seed in range(6):
        random = np.random.default_rng(seed)
        xyz, sights = grid(4, 3, seed, nearest=3)
        observations = survey(xyz, sights, SURVEYS[name], seed=seed)
        kept = random.random(len(observations)) < random.uniform(0.3, 0.6)
        network = network_of(xyz, observations.take(kept), [0, 1, 3, 4][: 2 + seed % 3])
        try:
            trigpoint.adjust(network.with_points(xyz=xyz) if approximate else network)
        except trigpoint.SingularNetwork as error:
            rests += adjusted_rest(error) is not None
    assert rests


def test_an_unplaced_point_does_not_hide_a_floating_part():
    points = {
        "id": ["S1", "P", "Q", "S2", "U", "V"],
        "x": [100, 110, 130, 300, 310, 290],
        "y": [100, 120, 95, 300, 320, 330],
        "z": [10, 10, 11, 10, 10, 9],
    }
    sights = {
        "station": ["S1", "S1", "S1", "S2", "S2"],
        "target": ["P", "Q", "F", "U", "V"],
        "hz [deg]": [26.56505, 99.46232, 45.0, 26.56505, 341.56505],
        "zenith [deg]": [90.0, 88.1168, 87.97513, 90.0, 91.81125],
        "slope distance": [22.361, 30.43, None, 22.361, 31.639],
    }
    error = refusal(trigpoint.read(points, sights))
    assert error.points == ("S2", "U", "V", "F")
    assert adjusted_rest(error).summary.observations == 6


def test_a_real_detail_survey_needs_the_rest_once(shared_data):
    error = refusal(trigpoint.read(shared_data / "fieldbooks" / "detail-gsi8.gsi"))
    assert adjusted_rest(error) is not None


def levelled_pairs(count):
    """The benchmark P0 with P1, and further pairs of points that are levelled only to each other."""
    xyz = np.column_stack([np.zeros((2 * count, 2)), np.arange(2.0 * count)])
    return network_of(xyz, survey(xyz, np.arange(2 * count).reshape(-1, 2), [Kind.DH]), [0])


def test_many_floating_parts_are_named_at_once():
    error = refusal(levelled_pairs(40))
    assert len(error.points) == 78
    assert adjusted_rest(error).summary.observations == 1


def test_a_fault_that_remains_in_the_rest_is_told_at_once():
    error = refusal(levelled_pairs(2), constraints=[trigpoint.Constraint("dh", ["P2", "P3"], 1.0)])
    assert "The rest has a fault of its own" in error.note.remedy
