import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import trigpoint
from benchmarks import networks
from trigpoint.core.analysis import sequential
from trigpoint.core.network.solve import head_start, iteration

SIGHT = {"station": "P40", "target": "P41"}
EDITS = {
    "a distance off": lambda job: job.switch_off(**SIGHT, type="distance"),
    "a sight off": lambda job: job.switch_off(**SIGHT),
    "a set-up off": lambda job: job.switch_off(station="P40"),
    "a point left loose": lambda job: job.switch_off(station="P40").switch_off(target="P40", type="distance"),
    "a point fixed": lambda job: job.set_point("P55", role="fixed"),
    "a free datum": lambda job: job.with_settings(control="free"),
    "a scale": lambda job: job.with_settings(extra=["scale"]),
    "a wrong name": lambda job: job.rename("P41", "P70", station="P40"),
}


@pytest.fixture(autouse=True)
def for_small_networks(monkeypatch):
    monkeypatch.setattr(head_start, "FEWEST_UNKNOWNS", 0)
    monkeypatch.setattr(iteration, "FEWEST_UNKNOWNS", 0)


def new_job(crs=None):
    tables = networks.grid(121, crs=crs)
    return trigpoint.Job(points=tables.points, observations=tables.observations, angle_unit="gon", crs=crs)


def assert_same_figures(result, fresh):
    assert result.verdict.headline == fresh.verdict.headline
    assert result.warnings == fresh.warnings
    assert_array_equal(result.observations["status"], fresh.observations["status"])
    for name in ("x", "y"):
        assert_allclose(result.points[name], fresh.points[name], atol=1e-7, rtol=0)
        assert_allclose(result.points[f"sigma_{name}"], fresh.points[f"sigma_{name}"], rtol=1e-5)
    assert_allclose(result.observations["w"], fresh.observations["w"], atol=1e-4, rtol=0)


@pytest.mark.parametrize("edit", EDITS)
def test_a_job_adjusted_again_has_the_figures_of_a_fresh_one(edit):
    job = new_job()
    job.adjust()
    assert_same_figures(EDITS[edit](job).adjust(), EDITS[edit](new_job()).adjust())


@pytest.mark.parametrize("crs", [None, "EPSG:25832"])
def test_after_a_switch_one_step_in_the_earlier_order_is_enough(crs):
    job = new_job(crs)
    first, again = job.adjust(), job.switch_off(**SIGHT).adjust()
    assert (again.summary.iterations, first.summary.iterations > 1) == (1, True)
    assert again.solution.cofactors.factor.structure is first.solution.cofactors.factor.structure
    assert_same_figures(again, new_job(crs).switch_off(**SIGHT).adjust())


def test_a_sight_that_comes_back_gets_a_new_order():
    job = new_job()
    job.switch_off(**SIGHT).switch_off(station="P41", target="P40").adjust()
    assert_same_figures(job.adjust(), new_job().adjust())


@pytest.mark.parametrize("crs", [None, "EPSG:25832"])
@pytest.mark.parametrize("options", [{}, {"control": "free"}, {"snoop": True}], ids=str)
@pytest.mark.parametrize("saved", [False, True])
def test_a_step_is_tested_without_adjusting_the_earlier_ones_again(
    monkeypatch, tmp_path, crs, options, saved
):
    tables = networks.grid(121, crs=crs)

    def read(rows, points=None):
        observations = {name: column[rows] for name, column in tables.observations.items()}
        return trigpoint.read(points=points, observations=observations, angle_unit="gon", crs=crs)

    late = np.isin(np.arange(1210), [301, 503, 705])
    earlier = trigpoint.adjust(read(~late, tables.points), **options)
    whole = trigpoint.adjust(read(slice(None), tables.points), **options)
    monkeypatch.delattr(sequential, "adjust")
    if saved:
        trigpoint.save_solution(earlier, tmp_path / "earlier.zip")
    step = trigpoint.sequential(tmp_path / "earlier.zip" if saved else earlier, read(late))
    assert step.step_test.dof == 3
    assert step.step_test.vtpv == pytest.approx(whole.summary.vtpv - earlier.summary.vtpv, abs=1e-4)
    assert_allclose(step.points["x"], whole.points["x"], atol=1e-7, rtol=0)
