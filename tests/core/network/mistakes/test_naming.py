"""`adjust` names the mistake that was made in a simulated survey, and none where none was made."""

import numpy as np
import pytest

import trigpoint
from support.field_mistakes import NAMES, exchanged, is_it, mistake, naming_rates, sound_site
from support.layouts import network_of, observe
from support.mistakes import sound, with_place
from support.simulation import PLANE, noisy, simulate, with_errors
from trigpoint.core.network.mistakes.weighing import Weighing
from trigpoint.core.network.model import Kind, Role


def made(name, size, seed=1):
    rng = np.random.default_rng(seed)
    one = mistake(name, *sound_site(seed), rng)
    return noisy(one.make(size), rng), one


def causes_of(network, **options):
    try:
        return trigpoint.adjust(network, **options).causes
    except trigpoint.TrigpointError as error:
        assert str(error).startswith(str(error.causes[0]))
        return error.causes


@pytest.mark.parametrize("name", NAMES)
def test_at_twice_its_detectable_size_a_mistake_is_named_nine_times_in_ten(name):
    assert naming_rates(name, runs=20)[0] >= 0.9


def test_exchanged_names_are_named_nine_times_in_ten():
    rng, named = np.random.default_rng(0), 0
    for seed in range(10):
        network, names = exchanged(noisy(sound_site(seed, PLANE)[0], rng), rng)
        named += [(cause.kind, set(cause.points)) for cause in causes_of(network)] == [("names", names)]
    assert named >= 9


@pytest.mark.parametrize("name", NAMES[:-1])
def test_the_size_is_that_of_the_mistake(name):
    network, one = made(name, 0.06)
    result = trigpoint.adjust(network)
    assert is_it(result.causes[0], one)
    assert result.causes[0].size == pytest.approx(0.06, abs=0.006)  # three σ of the weakest
    assert result.verdict.headline.startswith(str(result.causes[0]))


@pytest.mark.parametrize(
    ("name", "size"),
    [("control in plan", 100), ("control in height", 10), ("instrument height", 14), ("centring", 3)],
)
def test_a_gross_mistake_gets_its_true_size(name, size):
    network, one = made(name, size)
    (cause,) = causes_of(network)
    assert is_it(cause, one) and cause.size == pytest.approx(size, abs=0.006)


def test_a_target_height_is_given_as_a_length():
    headline = trigpoint.adjust(made("one target height", 0.2)[0]).verdict.headline
    assert "target height" in headline and "0.20 m too large" in headline and "gon" not in headline


def test_a_mistyped_control_point_is_found_in_a_part_of_a_large_network():
    network = sound(14)
    (cause,) = causes_of(with_place(network, 13, network.points.xyz[13, :2] + [0, 10]))
    assert (cause.kind, cause.points) == ("control", ("P13",))
    assert cause.size == pytest.approx(10, abs=0.03)


def test_a_weighted_control_point_is_named_as_control():
    network = simulate(2, control=Role.WEIGHTED)[0]
    causes = causes_of(with_place(network, 3, network.points.xyz[3, :2] + [0.08, 0]))
    assert (causes[0].kind, causes[0].points) == ("control", ("P3",))


def test_the_legs_of_one_loop_are_named_together():
    xyz = np.column_stack([np.zeros((5, 2)), np.arange(5.0)])
    legs = observe(xyz, Kind.DH, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)])
    result = trigpoint.adjust(with_errors(network_of(xyz, legs, [0]), {2: 0.05}))
    named = {cause.rows for cause in result.causes if not cause.separable}
    assert named == {(row,) for row in range(1, 6)}
    assert "or one of 2 more causes" in result.verdict.headline
    assert "cannot tell these apart" in result.verdict.lines[1]


def test_of_several_faults_the_worst_comes_first():
    network, one = made("control in plan", 0.1)
    result = trigpoint.adjust(with_errors(network, {190: 0.025}))
    assert is_it(result.causes[0], one)
    assert [(cause.rows, cause.separable) for cause in result.causes[1:]] == [((191,), True)]
    assert "Besides" in result.verdict.lines[1] and "Even together" not in result.verdict.lines[1]


def test_several_faults_that_leave_a_misfit_say_so():
    network = with_errors(made("control in plan", 0.1)[0], {190: 0.025})
    result = trigpoint.adjust(network.with_observations(sigma=network.observations.sigma / 2))
    assert "Besides" in result.verdict.lines[1]
    assert "Even together they do not explain all" in result.verdict.lines[1]


@pytest.mark.parametrize("kinds", [(Kind.DIRECTION, Kind.DISTANCE), (Kind.DISTANCE,)])
def test_sigmas_that_are_too_small_seldom_get_a_cause(kinds):
    named = 0
    for seed in range(20):
        network = simulate(seed, side=5)[0]
        of = network.observations
        result = trigpoint.adjust(
            network.with_observations(sigma=of.sigma / np.where(of.is_kind(*kinds), 2.5, 1))
        )
        assert result.verdict.level == "rejected"
        named += bool(result.causes)
    assert named <= 2  # the risk is one in twenty


def test_an_accepted_network_weighs_nothing(monkeypatch):
    monkeypatch.delattr(Weighing, "of")
    result = trigpoint.adjust(sound())
    assert (result.verdict.level, result.causes) == ("accepted", ())


def test_a_large_network_weighs_only_the_faults_near_its_large_w():
    result = trigpoint.adjust(with_errors(sound(20), {3000: 0.05}))
    assert result.causes[0].rows == (3001,)
    assert Weighing.of(result.solution, result.levels).faults.near.sum() < 15


def test_a_fault_of_the_input_makes_the_one_headline():
    network = sound()
    result = trigpoint.adjust(network.with_observations(sigma=network.observations.sigma / 1000))
    assert [cause.kind for cause in result.causes] == ["input"]
    assert result.verdict.headline == f"{result.causes[0]}." and "σ of" in result.verdict.headline
