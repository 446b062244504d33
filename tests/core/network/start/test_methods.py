"""Each classical figure, simulated from known coordinates, gives those coordinates back."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from support.layouts import free_stations, grid, observe, start_from, survey, traverse
from trigpoint.core.errors import Cancelled
from trigpoint.core.network.model import Kind, Observations
from trigpoint.core.network.start.solve import starting_values
from trigpoint.core.progress import Progress

DIRECTION, ANGLE, AZIMUTH, DISTANCE, SLOPE, ZENITH, DH, BASELINE, POSITION = list(Kind)[:9]
SITE = np.array(
    [[0, 0, 10], [500, 40, 90], [430, 520, 30], [-60, 410, 160], [170, 190, 220], [330, 280, 60]], dtype=float
)


def observed(parts, **settings):
    return Observations.joined([observe(SITE, kind, sights, **settings) for kind, sights in parts.items()])


def touched(observations):
    return np.unique(np.concatenate([observations.station, observations.target]))


PLANE_FIGURES = {
    "polar point": {DIRECTION: [(0, 1), (0, 4)], DISTANCE: [(0, 4)]},
    "polar point by an angle": {ANGLE: [(0, 4, 1)], DISTANCE: [(4, 0)]},
    "polar point as the backsight": {ANGLE: [(0, 1, 4)], DISTANCE: [(4, 0)]},
    "azimuth toward a known point": {AZIMUTH: [(4, 0)], DISTANCE: [(0, 4)]},
    "intersection": {DIRECTION: [(0, 1), (0, 4), (1, 0), (1, 4)]},
    "side intersection": {DIRECTION: [(0, 1), (0, 4), (4, 0), (4, 1)]},
    "resection": {DIRECTION: [(4, 0), (4, 1), (4, 2)]},
    "resection by angles": {ANGLE: [(4, 1, 0), (4, 2, 1)]},
    "trilateration": {DISTANCE: [(4, 0), (4, 1), (4, 2)]},
    "bearing and distances from elsewhere": {AZIMUTH: [(0, 4)], DISTANCE: [(1, 4), (2, 4)]},
    "free station": {DIRECTION: [(4, 0), (4, 1), (4, 5)], DISTANCE: [(4, 0), (4, 1), (4, 5)]},
    "Hansen's problem": {DIRECTION: [(4, 0), (4, 1), (4, 5), (5, 0), (5, 1), (5, 4)]},
    "Marek's problem": {DIRECTION: [(4, 0), (4, 3), (4, 5), (5, 1), (5, 2), (5, 4)]},
    "traverse without orientation": {ANGLE: [(4, 5, 0), (5, 2, 4)], DISTANCE: [(0, 4), (4, 5), (5, 2)]},
    "azimuth on the last leg": {ANGLE: [(4, 5, 0)], DISTANCE: [(0, 4), (4, 5)], AZIMUTH: [(4, 5)]},
    "hinge and two ties": {ANGLE: [(4, 5, 0)], DISTANCE: [(0, 4), (4, 5), (5, 1), (4, 2)]},
    "two circles settled by the next point": {DISTANCE: [(4, 0), (4, 1), (5, 4), (5, 2), (5, 3)]},
    "baselines": {BASELINE: [(0, 4), (5, 4)]},
}


@pytest.mark.parametrize("name", PLANE_FIGURES)
def test_a_plane_figure_gives_its_points(name):
    observations = observed(PLANE_FIGURES[name])
    start = start_from(SITE, observations, known=[0, 1, 2, 3])
    points = touched(observations)
    np.testing.assert_allclose(start.xyz[points, :2], SITE[points, :2], atol=0.1)
    assert not start.warnings
    assert not start.local_plan


SPATIAL_FIGURES = {
    "slope and zenith": {AZIMUTH: [(0, 4)], SLOPE: [(0, 4)], ZENITH: [(0, 4)]},
    "zenith from the other end": {AZIMUTH: [(0, 4)], SLOPE: [(0, 4)], ZENITH: [(4, 0)]},
    "slope and levelling": {AZIMUTH: [(0, 4)], SLOPE: [(0, 4)], DH: [(4, 1)]},
    "zenith and levelling": {AZIMUTH: [(0, 4)], ZENITH: [(0, 4)], DH: [(4, 1)]},
    "intersection and zenith": {AZIMUTH: [(0, 4), (1, 4)], ZENITH: [(2, 4)]},
    "intersection and slopes": {AZIMUTH: [(0, 4), (1, 4)], SLOPE: [(2, 4), (3, 4)]},
    "four spheres": {SLOPE: [(0, 4), (1, 4), (4, 2), (4, 3)]},
}


@pytest.mark.parametrize("name", SPATIAL_FIGURES)
def test_a_spatial_figure_gives_its_point_with_instrument_and_target_heights(name):
    observations = Observations.joined(
        [
            observe(SITE, kind, sights, **({} if kind == DH else {"hi": 1.6, "ht": 0.2}))
            for kind, sights in SPATIAL_FIGURES[name].items()
        ]
    )
    start = start_from(SITE, observations, known=[0, 1, 2, 3], axes=(0, 1, 2))
    np.testing.assert_allclose(start.xyz[4], SITE[4], atol=0.05)
    assert not start.warnings


def test_a_zenith_in_face_two_and_to_another_target_height_is_reduced():
    zenith = observe(SITE, ZENITH, [(0, 4)], hi=1.5, ht=4.0)
    zenith = replace(zenith, value=2 * np.pi - zenith.value)
    others = observed({AZIMUTH: [(0, 4)], SLOPE: [(0, 4)]}, hi=1.5, ht=1.0)
    start = start_from(SITE, Observations.joined([zenith, others]), known=[0], axes=(0, 1, 2))
    np.testing.assert_allclose(start.xyz[4], SITE[4], atol=0.02)


def test_an_observed_position_starts_a_network():
    position = Observations.of([POSITION] * 3, station=4, component=[0, 1, 2], value=SITE[4])
    observations = Observations.joined([position, observed({BASELINE: [(4, 5)]})])
    start = start_from(SITE, observations, known=[], axes=(0, 1, 2))
    np.testing.assert_allclose(start.xyz[4:], SITE[4:], atol=0.02)
    assert not start.local_plan
    assert not start.local_height


@pytest.mark.parametrize(
    ("parts", "axes"),
    [({DISTANCE: [(0, 4), (1, 4)]}, (0, 1)), ({SLOPE: [(0, 4), (1, 4), (2, 4)]}, (0, 1, 2))],
)
def test_a_mirror_that_nothing_settles_is_warned_of_by_name(parts, axes):
    start = start_from(SITE, observed(parts), known=[0, 1, 2, 3], axes=axes, ids=list("ABCDEF"))
    assert "mirror image just as well at E." in start.warnings[0]
    reach = np.linalg.norm((start.xyz[4] - SITE[0])[list(axes)])
    assert reach == pytest.approx(np.linalg.norm((SITE[4] - SITE[0])[list(axes)]), abs=0.02)


def test_circles_that_just_miss_give_the_point_between_them():
    xyz = np.array([[0, 0, 0], [100, 0, 0], [40, 0, 0]], dtype=float)
    observations = Observations.of([DISTANCE] * 2, station=[0, 1], target=2, value=[39.998, 59.998])
    np.testing.assert_allclose(start_from(xyz, observations, known=[0, 1]).xyz[2, :2], [40, 0], atol=1e-6)


def test_a_point_on_one_distance_stays_unknown():
    assert np.isnan(start_from(SITE, observed({DISTANCE: [(0, 4)]}), known=[0, 1]).xyz[4]).all()


@pytest.mark.parametrize("known", [[], [3]])
@pytest.mark.parametrize("kinds", [(DIRECTION, SLOPE, ZENITH), (SLOPE,)])
def test_too_few_known_points_give_a_local_system_of_the_right_shape(known, kinds):
    sights = [(one, other) for one in range(6) for other in range(6) if one != other]
    start = start_from(SITE, survey(SITE, sights, kinds), known, axes=(0, 1, 2))
    np.testing.assert_allclose(pdist(start.xyz), pdist(SITE), atol=0.1)
    np.testing.assert_array_equal(start.xyz[known], SITE[known])
    assert start.local_plan
    assert start.local_height or known


def test_given_values_are_kept_and_only_needed_ones_filled():
    given = np.full((6, 3), np.nan)
    given[0], given[4, 0] = SITE[0], 171.0
    before = given.copy()
    needed = np.zeros((6, 3), dtype=bool)
    needed[4, :2] = True
    start = starting_values(observed({BASELINE: [(0, 4)]}), given, needed)
    np.testing.assert_allclose(start.xyz[4], [171, 190, np.nan], atol=0.02)
    np.testing.assert_array_equal(given, before)


@pytest.mark.parametrize(
    ("kinds", "nearest"), [((DIRECTION, DISTANCE), 5), ((DIRECTION,), 8), ((DISTANCE,), 8)]
)
def test_errors_stay_small_across_a_grid_with_few_known_points(kinds, nearest):
    xyz, sights = grid(25, 25, nearest=nearest)
    start = start_from(xyz, survey(xyz, sights, kinds), known=np.arange(0, 625, 97))
    np.testing.assert_allclose(start.xyz[:, :2], xyz[:, :2], atol=1.0)


@pytest.mark.parametrize("layout", [traverse(1000), free_stations(200)], ids=["traverse", "free stations"])
def test_errors_stay_small_along_a_chain(layout):
    xyz, sights = layout
    start = start_from(xyz, survey(xyz, sights), known=np.arange(len(xyz) - 1, 0, -97))
    np.testing.assert_allclose(start.xyz[:, :2], xyz[:, :2], atol=2.0)


def test_a_levelling_line_without_a_benchmark_gets_local_heights():
    xyz, sights = traverse(50)
    start = start_from(xyz, survey(xyz, sights, (DH,)), known=[], axes=(2,))
    np.testing.assert_allclose(np.diff(start.xyz[:, 2]), np.diff(xyz[:, 2]), atol=0.01)
    assert start.local_height
    assert not start.local_plan


def test_cancelling_stops_the_work():
    xyz, sights = grid(5, 5)
    with pytest.raises(Cancelled):
        start_from(xyz, survey(xyz, sights), known=[0, 1], progress=Progress(cancelled=lambda: True))
