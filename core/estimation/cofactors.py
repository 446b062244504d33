"""The covariance matrix of the unknowns, never formed: a sparse factor plus terms of low rank."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from .factor import Factor
from .structure import row_of_entries

_CHUNK = 400_000  # numbers handled at a time: keeps memory flat and cancelling quick
_IN_CACHE = 40_000  # numbers that are gathered to be used once
_SOLVE_CHUNK = 16_000_000
_FORWARD_ROWS = 2000  # functions at a time; each takes as many numbers as the largest front has unknowns
_WIDE_ROW = 40  # rows with more entries share one dense block of cofactors


class Inverse:
    """N⁻¹, with its selected entries computed when first read."""

    def __init__(self, factor: Factor) -> None:
        self.factor = factor

    @cached_property
    def selected(self) -> sparse.csr_matrix:
        return self.factor.selected_inverse()

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        place = self.factor.structure.place
        rows, columns = place[rows], place[columns]
        first, second = np.minimum(rows, columns), np.maximum(rows, columns)
        if first.size == 0:
            return np.zeros(first.shape)
        values = np.asarray(self.selected[first.ravel(), second.ravel()]).reshape(first.shape)
        if not values.all():
            raise ValueError("these unknowns share no observation: use `covariance` or `variances`")
        return values


class Cofactors:
    """Q = N⁻¹ + Σ ±F·Fᵀ, a priori. The few columns F carry the datum, constraints and tie points.

    `at`, `sampled` and `diagonal` are nearly free, but reach only pairs of unknowns whose nodes share an
    observation or a correlated block. The other methods cost a solve per function, and reach everything.
    """

    def __init__(self, inverse: Inverse | Factor, terms: Sequence[tuple[np.ndarray, float]] = ()) -> None:
        self.inverse = Inverse(inverse) if isinstance(inverse, Factor) else inverse
        self.factor = self.inverse.factor
        self.size = self.factor.structure.size
        self._terms = terms

    def plus(self, columns: np.ndarray, sign: float = 1.0) -> Cofactors:
        """Q + sign·columns·columnsᵀ."""
        return Cofactors(self.inverse, (*self._terms, (np.ascontiguousarray(columns), sign)))

    def times(self, vectors: np.ndarray) -> np.ndarray:
        """Q·vectors."""
        product = self.factor.solve(vectors)
        for columns, sign in self._terms:
            product += columns @ (sign * (columns.T @ vectors))
        return product

    def covariance(self, functions: sparse.spmatrix | np.ndarray) -> np.ndarray:
        """J·Q·Jᵀ of the linear functions that are the rows of J."""
        functions = sparse.csr_matrix(functions)
        matrix = np.zeros((functions.shape[0], functions.shape[0]))
        for columns, sign in self._terms:
            projected = functions @ columns
            matrix += (sign * projected) @ projected.T
        for _, rows, part in self.factor.forward(functions):
            matrix[rows[:, None], rows] += part @ part.T
        return (matrix + matrix.T) / 2

    def variances(self, functions: sparse.spmatrix | np.ndarray) -> np.ndarray:
        """The diagonal of `covariance`, without the rest."""
        return self.blocks(sparse.csr_matrix(functions), 1).ravel()

    def blocks(self, functions: sparse.csr_matrix, size: int) -> np.ndarray:
        """(groups, size, size): the `covariance` of each `size` successive functions."""
        blocks, step = np.zeros((functions.shape[0] // size, size, size)), max(_FORWARD_ROWS // size, 1)
        for start in range(0, len(blocks), step):
            chosen, sums = functions[start * size : (start + step) * size], blocks[start : start + step]
            for columns, sign in self._terms:
                projected = (chosen @ columns).reshape(len(sums), size, columns.shape[1])
                sums += (sign * projected) @ projected.transpose(0, 2, 1)
            for _, rows, part in self.factor.forward(chosen):
                groups, group = np.unique(rows // size, return_inverse=True)
                whole = np.zeros((len(groups), size, part.shape[1]))
                whole[group, rows % size] = part
                sums[groups] += np.einsum("gik,gjk->gij", whole, whole)
        return blocks

    def times_rows(self, functions: sparse.csr_matrix) -> Iterator[tuple[slice, np.ndarray]]:
        """Q·Jᵀ, a slice of J's rows at a time."""
        step = int(np.clip(_SOLVE_CHUNK // max(self.size, functions.shape[0], 1), 1, 512))
        for start in range(0, functions.shape[0], step):
            rows = slice(start, min(start + step, functions.shape[0]))
            yield rows, self.times_sparse(functions[rows])

    def times_sparse(self, functions: sparse.csr_matrix) -> np.ndarray:
        """Q·Jᵀ."""
        product = self.factor.solve_rows(functions)
        for columns, sign in self._terms:
            product += columns @ (sign * (functions @ columns)).T
        return product

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Q[rows, columns], element by element with broadcasting."""
        values = self.inverse.at(rows, columns)
        for term, sign in self._terms:
            rows, columns = (indices.ravel() for indices in np.broadcast_arrays(rows, columns))
            flat = values.reshape(-1)
            for part in self._chunks(len(flat), term.shape[1], _IN_CACHE):
                left, right = term.take(rows[part], axis=0), term.take(columns[part], axis=0)
                flat[part] += sign * np.einsum("ij,ij->i", left, right)
        return values

    def diagonal(self, left: sparse.csr_matrix, right: sparse.csr_matrix | None = None) -> np.ndarray:
        """The diagonal of left·Q·rightᵀ."""
        right = left if right is None else right
        return row_sums(right, self.sampled(left, right) * right.data)

    def sampled(self, left: sparse.csr_matrix, where: sparse.csr_matrix) -> np.ndarray:
        """left·Q at the stored entries of `where`, in their order."""
        values = np.zeros(where.nnz)
        left_width, where_width = np.diff(left.indptr), np.diff(where.indptr)
        wide = left_width > _WIDE_ROW
        shape = left_width.astype(np.intp) * (where_width.max(initial=0) + 1) + where_width
        shape[wide | (left_width == 0) | (where_width == 0)] = -1
        for code in np.unique(shape[shape >= 0]).tolist():
            self._sample_alike(left, where, np.flatnonzero(shape == code), values)
        self._sample_wide(left, where, np.flatnonzero(wide), values)
        for columns, sign in self._terms:
            for part in self._chunks(left.shape[0], columns.shape[1]):
                projected = left[part] @ columns
                first, row = where.indptr[part.start], np.repeat(np.arange(len(projected)), where_width[part])
                for some in self._chunks(len(row), columns.shape[1], _IN_CACHE):
                    entries = slice(first + some.start, first + some.stop)
                    values[entries] += sign * np.einsum(
                        "ij,ij->i",
                        projected.take(row[some], axis=0),
                        columns.take(where.indices[entries], axis=0),
                    )
        return values

    def _sample_alike(
        self, left: sparse.csr_matrix, where: sparse.csr_matrix, rows: np.ndarray, values: np.ndarray
    ) -> None:
        """Rows that agree in their number of entries, as one stack of small matrices."""
        left_steps = np.arange(left.indptr[rows[0] + 1] - left.indptr[rows[0]])
        where_steps = np.arange(where.indptr[rows[0] + 1] - where.indptr[rows[0]])
        for part in self._chunks(len(rows), len(left_steps) * len(where_steps)):
            taken = left.indptr[rows[part], None] + left_steps
            wanted = where.indptr[rows[part], None] + where_steps
            first, second = left.indices[taken], where.indices[wanted]
            # The components of a vector follow each other and name the same unknowns, which are read once.
            new = np.ones(len(taken), dtype=bool)
            new[1:] = (first[1:] != first[:-1]).any(axis=1) | (second[1:] != second[:-1]).any(axis=1)
            blocks = self.inverse.at(first[new, :, None], second[new, None, :])
            blocks = blocks if new.all() else blocks[np.cumsum(new) - 1]
            values[wanted] = np.einsum("ij,ijk->ik", left.data[taken], blocks)

    def _sample_wide(
        self, left: sparse.csr_matrix, where: sparse.csr_matrix, rows: np.ndarray, values: np.ndarray
    ) -> None:
        """Rows of a large correlated block name the same unknowns, so their cofactors are read once."""
        if not len(rows):
            return
        wide = left[rows]
        marks = np.random.default_rng(0).integers(0, 2**63, self.size, dtype=np.uint64)
        group = np.unique(np.add.reduceat(marks[wide.indices], wide.indptr[:-1]), return_inverse=True)[1]
        numbered = sparse.csr_matrix((np.arange(where.nnz), where.indices, where.indptr), shape=where.shape)
        for members in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
            taken = np.unique(wide[members].indices)
            wanted = np.unique(numbered[rows[members]].indices)
            block = self.inverse.at(taken[:, None], wanted[None, :])
            for part in self._chunks(len(members), len(taken) + len(wanted)):
                entries = numbered[rows[members[part]]]
                product = wide[members[part]][:, taken].toarray() @ block
                values[entries.data] = product[row_of_entries(entries), wanted.searchsorted(entries.indices)]

    def _chunks(self, count: int, numbers_each: int, numbers: int = _CHUNK) -> Iterator[slice]:
        step = max(numbers // max(numbers_each, 1), 1)
        for start in range(0, count, step):
            self.factor.progress.check()
            yield slice(start, min(start + step, count))


def row_sums(matrix: sparse.csr_matrix, values: np.ndarray) -> np.ndarray:
    """Sums by row of values that stand in place of the matrix's own."""
    replaced = sparse.csr_matrix((values, matrix.indices, matrix.indptr), shape=matrix.shape)
    return replaced @ np.ones(matrix.shape[1])


def unit_rows(columns: np.ndarray, size: int) -> sparse.csr_matrix:
    """The functions that pick these unknowns. A negative index gives an empty row."""
    present = np.asarray(columns) >= 0
    pointer = np.concatenate([[0], np.cumsum(present)])
    entries = (np.ones(pointer[-1]), np.asarray(columns)[present], pointer)
    return sparse.csr_matrix(entries, shape=(len(present), size))
