"""Exact constraints and the datum of a free problem, as low-rank changes to the cofactors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack

from ..memory import require_memory
from .cofactors import Cofactors
from .failures import DependentConstraints


@dataclass(frozen=True, eq=False)
class Constraints:
    """matrix·correction = misclosure, exactly. The misclosure is the required value less the present one."""

    matrix: sparse.csr_matrix
    misclosure: np.ndarray


@dataclass(frozen=True, eq=False)
class FreeDatum:
    """Of all solutions, the one whose `members` lie nearest to their given values (minimum trace).

    Holding the unknowns `pins`, one for each defect, must make the problem regular.
    """

    pins: np.ndarray
    members: np.ndarray  # mask over the unknowns
    offset: np.ndarray  # present less given value, over the unknowns


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Lagrange's multipliers of the constraints and their covariance. Positive: the value is too large."""

    values: np.ndarray
    covariance: np.ndarray
    scale: np.ndarray  # a typical weight of each constrained function, to judge what is nearly zero


class Restriction:
    """The cofactors once C·x is held: Q − U·(C·U)⁻¹·Uᵀ with U = Q·Cᵀ. Raises `DependentConstraints`."""

    def __init__(self, cofactors: Cofactors, matrix: sparse.csr_matrix) -> None:
        require_memory(40.0 * matrix.shape[0] * cofactors.size, f"Holding {matrix.shape[0]:,} values exactly")
        response = cofactors.times(matrix.T.toarray(order="C"))
        self.covariance = np.asarray(matrix @ response)  # of C·x before it was held
        self._whitening = linalg.solve_triangular(
            _independent_cholesky(self.covariance), np.eye(len(self.covariance)), lower=True
        )
        self._columns = response @ self._whitening.T
        self._free = cofactors

    @property
    def cofactors(self) -> Cofactors:
        return self._free.plus(self._columns, -1.0)

    def shift(self, change: np.ndarray) -> np.ndarray:
        """How the unknowns follow when the held values change: U·(C·U)⁻¹·change."""
        return self._columns @ (self._whitening @ change)

    def multipliers(self, gradient: np.ndarray) -> np.ndarray:
        """λ of Cᵀ·λ = gradient."""
        return self._whitening.T @ (self._columns.T @ gradient)


def held_shift(cofactors: Cofactors, matrix: sparse.csr_matrix, change: np.ndarray) -> np.ndarray:
    """A `Restriction`'s `shift` alone, in one solve and not one for each row."""
    factor = _independent_cholesky(cofactors.covariance(matrix))
    return cofactors.times(matrix.T @ linalg.cho_solve((factor, True), change))


def released(cofactors: Cofactors, rows: sparse.csr_matrix) -> Cofactors:
    """The cofactors without the unit-weight observations `rows` (Woodbury's identity)."""
    response = cofactors.times(rows.T.toarray(order="C"))
    remainder = _independent_cholesky(np.eye(rows.shape[0]) - rows @ response)
    return cofactors.plus(linalg.solve_triangular(remainder, response.T, lower=True).T)


def _independent_cholesky(matrix: np.ndarray) -> np.ndarray:
    matrix = (matrix + matrix.T) / 2
    diagonal = matrix.diagonal().copy()
    dependent = []
    while True:
        factor, failed_at = lapack.dpotrf(matrix, lower=1)
        vanishing = factor.diagonal() ** 2 <= 1e-11 * diagonal
        if failed_at:
            vanishing[failed_at - 1] = True
        if not vanishing.any():
            break
        first = int(vanishing.argmax())
        dependent.append(first)
        matrix[first, first] += abs(diagonal[first]) or 1.0
    if dependent:
        raise DependentConstraints(np.unique(dependent))
    return factor
