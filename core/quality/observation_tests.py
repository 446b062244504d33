"""The w-test and reliability of every observation (Baarda 1968, sections 4 and 10)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..estimation.adjustment import Adjustment
from ..estimation.cofactors import Cofactors, row_sums, unit_rows
from ..estimation.constraints import Multipliers
from ..estimation.normals import factor_normals
from ..estimation.structure import Structure
from .bmethod import BMethod

# Nothing checks an observation whose N is below this share of its weight: its MDB would be 4,000 σ.
UNCONTROLLED = 1e-6


@dataclass(frozen=True, eq=False)
class ObservationTests:
    """An array per statistic, in the observations' own units. NaN where nothing checks an observation."""

    redundancy: np.ndarray
    n: np.ndarray  # Baarda's N = (P·Qvv·P)ᵢᵢ, the weight of the estimated error
    w: np.ndarray
    error: np.ndarray
    mdb: np.ndarray
    bnr: np.ndarray
    response: sparse.csr_matrix | None = None  # what a unit error does to the observation's own unknowns

    @classmethod
    def of(
        cls,
        weighted_residuals: np.ndarray,
        n: np.ndarray,
        redundancy: np.ndarray,
        absorbed: np.ndarray,
        levels: BMethod,
        response: sparse.csr_matrix | None = None,
    ) -> ObservationTests:
        """From P·v, N (NaN where uncontrolled) and N′, the weight of an error that the unknowns take up."""
        root = np.sqrt(n)
        w = -weighted_residuals / root
        mdb = np.sqrt(levels.lambda0) / root
        return cls(redundancy, n, w, w / root, mdb, mdb * np.sqrt(np.maximum(absorbed, 0)), response)

    @property
    def controlled(self) -> np.ndarray:
        return np.isfinite(self.n)

    def status(self, critical: float) -> np.ndarray:
        """`ok`, `flagged` or `uncontrolled`."""
        code = np.where(self.controlled, np.abs(self.w) > critical, 2)
        return np.array(["ok", "flagged", "uncontrolled"], dtype=object)[code]


def examine_observations(
    adjustment: Adjustment, levels: BMethod, nuisance: np.ndarray | None = None
) -> ObservationTests:
    """Test every observation. The unknowns in the mask `nuisance` do not count toward `bnr`.

    An observation that is not active gets the w, error and MDB that it would have if it alone came back.
    """
    design, weights, cofactors = adjustment.design, adjustment.weights, adjustment.cofactors
    weighted, weight = adjustment.weighted_design, weights.matrix.diagonal()
    response = sparse.csr_matrix(
        (cofactors.sampled(weighted, design), design.indices, design.indptr), design.shape
    )
    leverage = row_sums(design, response.data * design.data)
    absorbed = weight * leverage
    if weights.correlated.any():
        rows = np.flatnonzero(weights.correlated)
        absorbed[rows] = _absorbed(cofactors, weighted[rows], response[rows])
    cofactors.factor.progress.check()
    n, redundancy = weight - absorbed, 1 - leverage
    uncontrolled = (n <= weight * UNCONTROLLED + rounding_of_n(adjustment, weighted)) | (adjustment.dof < 1)
    n[uncontrolled], redundancy[uncontrolled & ~weights.correlated] = np.nan, 0.0
    cofactors.factor.progress.check()
    if nuisance is not None and nuisance.any():
        absorbed -= _absorbed_by(adjustment, np.flatnonzero(nuisance))
    weighted_residuals = adjustment.weighted_residuals.copy()
    inactive = np.flatnonzero(~weights.active)
    if len(inactive):
        weighted_residuals[inactive], n[inactive] = _predicted(adjustment, inactive)
        redundancy[inactive] = absorbed[inactive] = np.nan
    return ObservationTests.of(weighted_residuals, n, redundancy, absorbed, levels, response)


def examine_constraints(multipliers: Multipliers, levels: BMethod) -> ObservationTests:
    """Test each constraint's value as an observation without error. It is too large where w is positive."""
    n = multipliers.covariance.diagonal().copy()
    n[n <= 1e-9 * multipliers.scale] = np.nan
    missing = np.full(len(n), np.nan)
    return ObservationTests.of(-multipliers.values, n, missing, missing, levels)


def constraints_misfit(multipliers: Multipliers) -> tuple[float, int]:
    """What the constraints together add to vᵀPv and to the redundancy."""
    root = np.sqrt(multipliers.scale)
    values, vectors = np.linalg.eigh(multipliers.covariance / np.outer(root, root))
    checked = values > 1e-9
    along = vectors[:, checked].T @ (multipliers.values / root)
    return float(np.sum(along**2 / values[checked])), int(checked.sum())


def rounding_of_n(adjustment: Adjustment, loads: sparse.csr_matrix) -> np.ndarray:
    """A bound on the rounding error of N, which is a small difference of large cofactors in a long chain."""
    unknowns = np.arange(loads.shape[1])
    spread = np.sqrt(adjustment.cofactors.inverse.at(unknowns, unknowns))
    return 10 * np.finfo(float).eps * row_sums(loads, np.abs(loads.data) * spread[loads.indices]) ** 2


def _absorbed(cofactors: Cofactors, weighted: sparse.csr_matrix, response: sparse.csr_matrix) -> np.ndarray:
    """N′ of correlated rows. Where they name the same unknowns, as a vector's do, `response` has it all."""
    weighted.sort_indices()
    if np.array_equal(weighted.indptr, response.indptr) and np.array_equal(
        weighted.indices, response.indices
    ):
        return row_sums(weighted, weighted.data * response.data)
    return cofactors.diagonal(weighted)


def _absorbed_by(adjustment: Adjustment, columns: np.ndarray) -> np.ndarray:
    """N′ if these were the only unknowns."""
    progress = adjustment.cofactors.factor.progress
    design = adjustment.design[:, columns]
    progress.check()
    weighted = adjustment.weighted_design[:, columns]
    progress.check()
    if np.diff(weighted.indptr).max() <= 1:
        information = np.asarray(design.multiply(weighted).sum(axis=0)).ravel()
        information[information == 0] = np.inf
        return row_sums(weighted, weighted.data**2 / information[weighted.indices])
    weights = adjustment.weights
    return Cofactors(factor_normals(design, weights.matrix, Structure(design, weights.block))).diagonal(
        weighted
    )


def _predicted(adjustment: Adjustment, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P·v and N of inactive observations, from their misfit given the active ones they correlate with."""
    weights = adjustment.weights
    contrast = unit_rows(rows, len(weights))
    variance = weights.sigma[rows] ** 2
    if weights.correlation is not None:
        contrast = contrast - weights.covariance[rows] @ weights.matrix
        variance = np.asarray((contrast @ weights.covariance).multiply(contrast).sum(axis=1)).ravel()
    n = 1 / (variance + adjustment.cofactors.diagonal(contrast @ adjustment.design))
    return n * (contrast @ adjustment.residuals), n
