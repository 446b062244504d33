"""Steps that reuse a factor must end where full steps do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import trigpoint
from benchmarks import networks
from trigpoint.core.network.solve import iteration

UTM = "EPSG:25832"
CASES = {
    "plane": (lambda: networks.grid(200), {}),
    "earth": (lambda: networks.grid(200, crs=UTM), {}),
    "free": (lambda: networks.grid(200), {"control": "free"}),
    "weak corridor": (lambda: networks.grid(300, columns=2), {"control": "free"}),
    "scale": (lambda: networks.grid(200), {"extra": ["scale"]}),
    "ties": (lambda: networks.with_ties(networks.grid(200), 3), {}),
    "snooped": (lambda: networks.with_blunders(networks.grid(200), 5)[0], {"snoop": True}),
    "constraint": (
        lambda: networks.grid(200),
        {"constraints": [trigpoint.Constraint("azimuth", ("P1", "P150"), 97.0)], "control": "free"},
    ),
}


def adjusted(tables, **options):
    network = trigpoint.read(tables.points, tables.observations, angle_unit="gon", crs=tables.crs)
    return trigpoint.adjust(network, **options)


def assert_same_figures(result, expected, axes):
    assert_array_equal(result.observations["status"], expected.observations["status"])
    for name in axes:
        assert_allclose(result.points[name], expected.points[name], atol=1e-7, rtol=0)
        assert_allclose(result.points[f"sigma_{name}"], expected.points[f"sigma_{name}"], rtol=1e-5)
    assert_allclose(result.observations["w"], expected.observations["w"], atol=1e-4, rtol=0)


@pytest.mark.parametrize("case", CASES)
def test_refining_between_the_steps_changes_no_figure(monkeypatch, case):
    tables, options = CASES[case]
    full = adjusted(tables(), **options)
    monkeypatch.setattr(iteration, "FEWEST_UNKNOWNS", 0)
    refined = adjusted(tables(), **options)
    assert_same_figures(refined, full, "xy")
    assert refined.summary.iterations <= max(full.summary.iterations - 1, 2)  # the first and the last remain


@pytest.mark.parametrize(("metres", "factors"), [(2.0, 1), (500.0, 2)])
def test_vectors_need_one_factor_from_a_start_within_metres(metres, factors):
    tables = networks.rovers(30)
    expected = adjusted(tables)
    new, rng = expected.points["role"] == "new", np.random.default_rng(0)
    start = {axis: expected.points[axis] + new * rng.uniform(-metres, metres, len(new)) for axis in "xyz"}
    result = adjusted(tables.with_points(id=expected.points["id"], role=expected.points["role"], **start))
    assert_same_figures(result, expected, "xyz")
    assert result.summary.iterations == factors
