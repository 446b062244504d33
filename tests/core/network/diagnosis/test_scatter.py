"""σ that are too small for one type are not taken for a field mistake."""

import itertools

import numpy as np
import pytest

import trigpoint
from support.site import on_sphere, point_table

PLACES = {
    f"{row}{column}": (200.0 * column + 7 * row, 180.0 * row, 100.0 + 3 * row * column)
    for row, column in itertools.product(range(3), range(4))
}
NOISE = {"direction": 3 / 3600, "zenith": 9 / 3600, "slope": 0.002, "distance": 0.002, "dh": 0.001}


def refracted(seed, slip=0.0):
    """Simulated, with zenith angles three times as noisy as their σ. `slip` goes into one of them."""
    rows = on_sphere(PLACES, 100)
    size = np.array([NOISE[kind] for kind in rows["type"]])
    rows["value"] = rows["value"] + size * np.random.default_rng(seed).normal(size=len(size))
    rows["value"][list(rows["type"]).index("zenith")] += slip
    rows["length"] = [1 if kind == "dh" else None for kind in rows["type"]]
    points = point_table(PLACES, ["00", "03"])
    return trigpoint.Job(points, rows, angle_unit="deg", earth="local", mean_height=100).adjust()


@pytest.mark.parametrize("seed", range(3))
def test_the_type_that_scatters_is_named_and_nothing_is_offered_for_correction(seed):
    result = refracted(seed)
    assert result.verdict.headline.startswith("The zenith angles scatter")
    assert float(result.verdict.headline.split()[4]) == pytest.approx(3, abs=1)
    assert not result.causes


def test_a_blunder_that_stands_out_from_the_scatter_comes_first():
    result = refracted(0, slip=120 / 3600)
    assert "scatter" not in result.verdict.headline
    assert result.causes


def test_a_real_traverse_is_led_to_its_sigmas_and_then_accepted(shared_data):
    job = (
        trigpoint.Job(shared_data / "fieldbooks" / "traverse.rw5").rename("1093", "104").rename("1087", "103")
    )
    result = job.adjust()
    assert result.verdict.headline.startswith("The zenith angles scatter")
    assert "target height from 103 to 104" in result.verdict.further[0]
    verdict = job.adopt_variance_components(result).adjust().verdict
    assert verdict.level == "accepted"
    # The azimuth. Backsights that only orient side shots do not count.
    assert verdict.lines[1].endswith("1 observation cannot be checked.")
