"""The plain cases of a large network are taken all at once, and contradictions do not hold it up."""

from dataclasses import replace

import numpy as np
import pytest

from support.layouts import grid, observe, start_from, survey, traverse
from trigpoint.core.network.model import Kind
from trigpoint.core.network.start import solve
from trigpoint.core.progress import Progress


def detail_survey(count=700):
    """Stations 0 and 1 see each other, the mark 2 and half of the other points each."""
    xyz = np.random.default_rng(0).uniform(0, 300, (count, 3))
    sights = [(0, 1), (1, 0), (0, 2), (1, 2), *((point % 2, point) for point in range(3, count))]
    return xyz, survey(xyz, sights, (Kind.DIRECTION, Kind.SLOPE, Kind.ZENITH))


@pytest.mark.parametrize("known", [[0, 2], [0, 5], [4, 6]], ids=["stations", "one station", "details only"])
def test_detail_points_are_placed(known):
    xyz, observations = detail_survey()
    start = start_from(xyz, observations, known, axes=(0, 1, 2))
    np.testing.assert_allclose(start.xyz, xyz, rtol=0, atol=0.2)


def test_detail_points_of_a_lone_station_get_a_local_system():
    xyz = detail_survey()[0]
    start = start_from(xyz, survey(xyz, [(0, point) for point in range(1, len(xyz))]), [])
    assert start.local_plan
    spans = [np.hypot(*np.diff(each[:, :2], axis=0).T) for each in (start.xyz, xyz)]
    np.testing.assert_allclose(*spans, rtol=0, atol=0.05)


def test_baselines_are_added_up():
    xyz, sights = grid(25, 25)
    start = start_from(xyz, observe(xyz, Kind.BASELINE, sights, hi=1.5), [7, 600], axes=(0, 1, 2))
    np.testing.assert_allclose(start.xyz, xyz, rtol=0, atol=0.1)


@pytest.mark.parametrize("known", [[], [300]])
def test_levelling_is_added_up(known):
    xyz, sights = grid(25, 25)
    start = start_from(xyz, observe(xyz, Kind.DH, sights), known, axes=(2,))
    assert start.local_height == (not known)
    offset = 0 if known else 100 - xyz[0, 2]
    np.testing.assert_allclose(start.xyz[:, 2], xyz[:, 2] + offset, rtol=0, atol=0.1)


IN_SPACE = (Kind.DIRECTION, Kind.SLOPE, Kind.ZENITH)


@pytest.mark.parametrize(
    ("layout", "known"),
    [(grid(25, 25, nearest=8), [0, 24, 600]), (traverse(600), list(range(0, 600, 49)))],
    ids=["grid", "traverse"],
)
def test_a_sound_network_of_directions_and_distances_needs_no_search(layout, known, monkeypatch):
    monkeypatch.delattr(solve, "Plan")
    monkeypatch.delattr(solve, "Heights")
    xyz, sights = layout
    start = start_from(xyz, survey(xyz, sights, IN_SPACE), known, axes=(0, 1, 2))
    np.testing.assert_allclose(start.xyz, xyz, rtol=0, atol=0.5)
    np.testing.assert_array_equal(start.xyz[known], xyz[known])


@pytest.mark.parametrize(("kind", "blunder"), list(zip(IN_SPACE, (0.5, 40.0, 0.1))))
def test_a_blunder_in_a_large_network_is_outvoted_and_not_added_up(kind, blunder):
    xyz, sights = grid(25, 25)
    of = survey(xyz, sights, IN_SPACE)
    of.value[np.flatnonzero((of.kind == kind) & (of.station == 0))[0]] += blunder
    start = start_from(xyz, of, [0, 24, 600], axes=(0, 1, 2))
    np.testing.assert_allclose(start.xyz, xyz, rtol=0, atol=0.5)


def test_the_search_places_what_hangs_on_a_large_network_by_directions_alone():
    xyz, sights = grid(25, 25)
    of = survey(xyz, sights)
    of = of.take((of.kind == Kind.DIRECTION) | ((of.station != 312) & (of.target != 312)))
    np.testing.assert_allclose(start_from(xyz, of, [0, 24, 600]).xyz[:, :2], xyz[:, :2], rtol=0, atol=0.5)


def test_angles_in_the_wrong_unit_take_bounded_work():
    xyz, sights = grid(12, 12)
    of, checks = survey(xyz, sights), []
    of = replace(of, value=np.where(of.kind == Kind.DIRECTION, of.value / 0.9, of.value))
    start = start_from(xyz, of, [0, 11, 143], progress=Progress(cancelled=lambda: checks.append(0)))
    assert np.isfinite(start.xyz[:, :2]).all()
    assert len(checks) < 3 * len(xyz)  # every review and every look ahead asks once
