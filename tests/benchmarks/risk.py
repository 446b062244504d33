"""How often simulated sound networks are accepted, and what that costs in power: risk.py [points ...].

Each network is adjusted once. Errors drawn from its σ then go through its factorisation, which gives the w
and vᵀPv that `adjust` would, and through the verdict's own rule. help/verification.md has the figures.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import trigpoint
from trigpoint.core.quality.global_test import global_test
from trigpoint.core.quality.verdict import hiding_factor, judge

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks import networks

SIZES = (10, 100, 1000, 10_000)
DRAWS = 2000


class Rates(NamedTuple):
    accepted: float  # of sound networks
    unflagged: float  # of sound networks, those without any of Baarda's flags
    found_at_mdb: float  # of networks with one error of an MDB, those rejected
    factor: float  # from the MDB to the error that the verdict says could hide
    found_at_factor: float


def plane_network(points):
    """The benchmarks' grid. A small one has a single fixed point, and needs a second."""
    tables = networks.grid(points)
    if points < 100:
        tables.points["role"][-1] = "fixed"
    return trigpoint.read(tables.points, tables.observations, angle_unit="gon")


def verdict_on(result, errors):
    """As if these errors (m, rad) were all that the observations held."""
    adjustment, levels = result.solution.adjustment, result.levels
    visible = adjustment.visible(errors)
    w = visible / np.sqrt(result.solution.tests.n)
    test = global_test(float(errors @ visible), adjustment.dof, levels)
    return judge(test, w, levels.w_critical, levels), w


def draw_errors(result, rng):
    return rng.normal(0, result.solution.adjustment.weights.sigma)


def rates(result, draws, seed=0):
    rng, tests = np.random.default_rng(seed), result.solution.tests
    factor, counts = hiding_factor(result.levels, result.summary.tested), np.zeros(4)
    for row in rng.choice(np.flatnonzero(tests.controlled), draws):
        errors, blunder = draw_errors(result, rng), np.zeros(len(tests.w))
        blunder[row] = tests.mdb[row]
        verdict, w = verdict_on(result, errors)
        found = [verdict_on(result, errors + size * blunder)[0].level == "rejected" for size in (1, factor)]
        counts += [verdict.level == "accepted", np.nanmax(np.abs(w)) <= result.levels.w_critical, *found]
    accepted, unflagged, at_mdb, at_factor = counts / draws
    return Rates(accepted, unflagged, at_mdb, factor, at_factor)


def main(sizes):
    print("| Points | Tests | No flag | Accepted | One MDB is found | Could hide | That is found |")
    print("|---|---|---|---|---|---|---|")
    for points in sizes:
        result = trigpoint.adjust(plane_network(points))
        found = rates(result, DRAWS, seed=points)
        print(
            f"| {points:,} | {result.summary.tested:,} | {100 * found.unflagged:.0f} % | "
            f"{100 * found.accepted:.1f} % | {100 * found.found_at_mdb:.0f} % | {found.factor:.2f} MDB | "
            f"{100 * found.found_at_factor:.0f} % |",
            flush=True,
        )


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or SIZES)
