"""The stochastic model: a block-diagonal covariance matrix and its inverse."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .failures import BadCovariance

LARGEST_BLOCK = 6000  # observations correlated with each other; their block is inverted densely
_SMALLEST_SIGMA = 1e-100  # counts as zero: sums of such weights would overflow


class Weights:
    """Σ = diag(σ)·(I + correlation)·diag(σ), and P = Σ⁻¹.

    Observations that are not `active` keep their rows but have no weight: P is then the inverse of the
    covariance of the others. Raises `BadCovariance` for a block that is not positive definite.
    """

    def __init__(
        self,
        sigma: np.ndarray,
        correlation: sparse.spmatrix | None = None,
        active: np.ndarray | None = None,
    ) -> None:
        self.sigma = np.asarray(sigma, dtype=float)
        count = len(self.sigma)
        self.active = np.ones(count, dtype=bool) if active is None else active
        unusable = ~(np.isfinite(self.sigma) & (self.sigma > _SMALLEST_SIGMA))
        if unusable.any():
            raise BadCovariance(np.flatnonzero(unusable), "has a σ that is not positive. Give each a σ.")
        self.correlation = _without_zeros(correlation)
        if self.correlation is None:
            self.block = np.arange(count)
            self.correlated = np.zeros(count, dtype=bool)
            self.matrix = diagonal_matrix(self.active / self.sigma**2)
        else:
            self.block = csgraph.connected_components(self.correlation, directed=False)[1]
            self.correlated = np.bincount(self.block)[self.block] > 1
            self.matrix = self._inverse_by_blocks(self.correlation.tocoo())

    @classmethod
    def from_covariance(cls, covariance: sparse.spmatrix | np.ndarray) -> Weights:
        return cls(*sigma_and_correlation(covariance))

    def __len__(self) -> int:
        return len(self.sigma)

    @cached_property
    def covariance(self) -> sparse.csr_matrix:
        """Σ of all observations, active or not."""
        variances = diagonal_matrix(self.sigma**2)
        if self.correlation is None:
            return variances
        scaling = diagonal_matrix(self.sigma)
        return (variances + scaling @ self.correlation @ scaling).tocsr()

    def only(self, active: np.ndarray) -> Weights:
        return Weights(self.sigma, self.correlation, active)

    def rescaled(self, factor: np.ndarray | float) -> Weights:
        """The same correlations, with every σ multiplied by its factor."""
        return Weights(self.sigma * factor, self.correlation, self.active)

    def _inverse_by_blocks(self, correlation: sparse.coo_matrix) -> sparse.csr_matrix:
        rows, columns, values = [], [], []
        scale = self.active / self.sigma
        for members, blocks in self._blocks_by_size(correlation):
            inverse = _inverted(blocks, members)
            values.append((inverse * scale[members][:, :, None] * scale[members][:, None, :]).ravel())
            rows.append(np.repeat(members, members.shape[1]))
            columns.append(np.tile(members, members.shape[1]).ravel())
        entries = (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
        return sparse.csr_matrix(entries, shape=correlation.shape)

    def _blocks_by_size(self, correlation: sparse.coo_matrix) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each size k, the members (blocks × k) and correlation matrices (blocks × k × k)."""
        size = np.bincount(self.block)[self.block]
        by_block = np.argsort(self.block, kind="stable")
        both_active = self.active[correlation.row] & self.active[correlation.col]
        place = np.empty(len(self), dtype=np.intp)
        for k in np.unique(size).tolist():
            members = by_block[size[by_block] == k].reshape(-1, k)
            if k > LARGEST_BLOCK:
                fault = f"ties {k:,} together, and the limit is {LARGEST_BLOCK:,}. Split the block."
                raise BadCovariance(members[0], fault)
            place[members.ravel()] = np.arange(members.size)
            blocks = np.tile(np.eye(k), (len(members), 1))
            chosen = both_active & (size[correlation.row] == k)
            blocks[place[correlation.row[chosen]], place[correlation.col[chosen]] % k] = correlation.data[
                chosen
            ]
            yield members, blocks.reshape(-1, k, k)


def sigma_and_correlation(
    covariance: sparse.spmatrix | np.ndarray,
) -> tuple[np.ndarray, sparse.spmatrix | None]:
    matrix = sparse.csr_matrix(covariance)
    sigma = Weights(np.sqrt(np.maximum(matrix.diagonal(), 0))).sigma
    scaling = diagonal_matrix(1 / sigma)
    upper = sparse.triu(scaling @ matrix @ scaling, k=1)
    return sigma, _without_zeros(upper + upper.T)


def diagonal_matrix(values: np.ndarray) -> sparse.csr_matrix:
    count = len(values)
    return sparse.csr_matrix((values, np.arange(count), np.arange(count + 1)), shape=(count, count))


def _without_zeros(correlation: sparse.spmatrix | None) -> sparse.csr_matrix | None:
    if correlation is None:
        return None
    matrix = sparse.csr_matrix(correlation, copy=True)
    matrix.eliminate_zeros()
    return matrix if matrix.nnz else None


def _inverted(blocks: np.ndarray, members: np.ndarray) -> np.ndarray:
    smallest = 1e-12  # of a correlation matrix's eigenvalues, below which its inverse is noise
    blocks = np.nan_to_num(blocks, nan=2.0, posinf=2.0, neginf=2.0)
    try:
        np.linalg.cholesky(blocks - smallest * np.eye(blocks.shape[1]))
    except np.linalg.LinAlgError:
        bad = np.linalg.eigvalsh(blocks)[:, 0] < 2 * smallest
        fault = "is not positive definite. Check the order and the unit of its elements."
        raise BadCovariance(members[bad].ravel(), fault) from None
    return np.linalg.inv(blocks)
