"""Coordinates added up along a spanning tree. A linear problem needs no better start, blunders or not.

A breadth-first search from the given points gives each point a parent, and the step from that parent. The
steps are summed by pointer jumping: in each pass every point adds its parent's sum and takes its parent's
parent, so that a line of n points needs log₂ n passes over the columns.

Where two branches meet, their errors leave a seam. A start that must be smooth is `relaxed` afterwards.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...progress import Progress

MOST_SWEEPS = 300  # each spreads a seam over one more step to either side


def summed(given: np.ndarray, station: np.ndarray, target: np.ndarray, step: np.ndarray) -> np.ndarray:
    """One coordinate of every point that the steps reach from a given one; NaN for the others."""
    count, known = len(given), np.flatnonzero(np.isfinite(given))
    # Every given point is one step from a common root, which is numbered last.
    tails = np.concatenate([station, target, np.full(len(known), count)])
    heads = np.concatenate([target, station, known])
    pairs, first = np.unique(tails.astype(np.int64) * (count + 1) + heads, return_index=True)
    graph = sparse.csr_matrix((np.ones(len(first)), (tails[first], heads[first])), (count + 1, count + 1))
    reached, before = csgraph.breadth_first_order(graph, count)
    reached = reached[1:]  # without the root
    parent, total = np.full(count + 1, count), np.append(np.full(count, np.nan, given.dtype), 0.0)
    parent[reached] = before[reached]
    edges = first[np.searchsorted(pairs, parent[reached].astype(np.int64) * (count + 1) + reached)]
    total[reached] = np.concatenate([step, -step, given[known]])[edges]
    while (parent != count).any():  # each pass doubles the stretch that is summed
        total, parent = total + total[parent], parent[parent]
    return total[:count]


def relaxed(
    values: np.ndarray,
    held: np.ndarray,
    station: np.ndarray,
    target: np.ndarray,
    step: np.ndarray,
    smooth: float,
    progress: Progress,
) -> np.ndarray:
    """The values, real or complex, brought nearer to the least-squares fit of the steps between them.

    It ends when none is farther than `smooth` from where its neighbours would have it.
    By conjugate gradients, with the diagonal as the preconditioner (Golub and Van Loan 2013, section 11.5).
    """
    misclosure = step - (values[target] - values[station])
    rows = np.flatnonzero(np.isfinite(misclosure))
    ends = np.column_stack([station[rows], target[rows]]).ravel()
    entries = np.tile([-1.0, 1.0], len(rows)) * ~held[ends], ends, np.arange(0, len(ends) + 1, 2)
    design = sparse.csr_matrix(entries, (len(rows), len(values)))
    normal, load = (design.T @ design).tocsr(), design.T @ misclosure[rows]
    diagonal = np.maximum(normal.diagonal(), 1.0)
    direction, earlier_energy = np.zeros_like(load), 1.0
    for _ in range(MOST_SWEEPS):
        progress.check()
        descent = load / diagonal
        if np.abs(descent).max() < smooth:
            break
        energy = np.vdot(load, descent).real
        direction, earlier_energy = descent + direction * (energy / earlier_energy), energy
        resistance = normal @ direction
        length = energy / np.vdot(direction, resistance).real
        values, load = values + length * direction, load - length * resistance
    return values


def roots(given: np.ndarray, station: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The first station of each connected part that has no given point."""
    part = _parts(len(given), station, target)
    adrift = station[~np.isin(part[station], part[np.isfinite(given)])]
    return adrift[np.unique(part[adrift], return_index=True)[1]]


def largest_part(count: int, station: np.ndarray, target: np.ndarray) -> int:
    """One of its points."""
    part = _parts(count, station, target)
    return int(np.argmax(part == np.bincount(part).argmax()))


def _parts(count: int, station: np.ndarray, target: np.ndarray) -> np.ndarray:
    graph = sparse.csr_matrix((np.ones(len(station)), (station, target)), (count, count))
    return csgraph.connected_components(graph, directed=False)[1]
