"""The <cov-mat> of the groups: upper bands by rows, in the file's own units and signs.

A GNSS network has one for each vector. So all that are equally wide are laid along one diagonal, and are
converted and tested together.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ...errors import count_of
from ...tables.problems import quoted
from .document import Elements
from .elements import Checker, as_numbers
from .rows import Rows

_SAME_SIGMA = 0.01  # a stdev this near its matrix's, as a share, is that one rounded


class Matrices(NamedTuple):
    elements: Elements
    starts: np.ndarray  # the first row of each one's group
    sizes: np.ndarray

    def chosen(self, which: np.ndarray) -> Matrices:
        return Matrices(self.elements.chosen(which), self.starts[which], self.sizes[which])


def apply_matrices(matrices: Matrices, rows: Rows, check: Checker) -> sparse.csr_matrix | None:
    """Puts their σ into `rows`, and returns the correlations if there are any."""
    sigma = rows["sigma"].copy()
    pairs = []
    for band, group, words in _by_band(matrices, check):
        check.progress.check()
        own, packed = _packed(group, words, band)
        if not _is_positive_definite(packed):
            _name_indefinite(group, words, packed, check)
            continue
        root = np.sqrt(packed[0])
        sigma[own] = root * rows["small_unit"][own]
        offset, first = np.nonzero(packed[1:])
        second, signed = first + offset + 1, root * rows["sign"][own]
        pairs.append((own[first], own[second], packed[offset + 1, first] / (signed[first] * signed[second])))
    _leave_contradicted(matrices, np.abs(rows["sigma"] / sigma - 1) > _SAME_SIGMA, check)
    rows["sigma"] = sigma
    if not any(len(coefficients) for _, _, coefficients in pairs):
        return None
    first, second, coefficients = map(np.concatenate, zip(*pairs))
    upper = sparse.csr_matrix((coefficients, (first, second)), shape=(len(sigma),) * 2)
    return upper + upper.T


def _by_band(matrices: Matrices, check: Checker) -> Iterator[tuple[int, Matrices, list[list[str]]]]:
    """Those of the right size, with the words of each."""
    elements, _, size = matrices
    dim, band = check.numbers(elements, "dim"), check.numbers(elements, "band")
    shaped = (dim == size) & (band % 1 == 0) & (band >= 0) & (band < size)
    for index in np.flatnonzero(~shaped):
        values = count_of(int(size[index]), "observed value")
        cause = f"has dim={dim[index]:g} and band={band[index]:g} for {values}."
        check.fault(elements[index], cause, "dim must be their number, and band below it.")
    words = list(map(str.split, elements.contents()))
    needed = size * (band + 1) - band * (band + 1) / 2
    whole = np.array(list(map(len, words))) == needed
    for index in np.flatnonzero(shaped & ~whole):
        remedy = f"Give the {int(needed[index]):,} of its upper band, by rows."
        check.fault(elements[index], f"holds {len(words[index]):,} numbers.", remedy)
    for width in np.unique(band[shaped & whole]):
        own = shaped & whole & (band == width)
        yield int(width), matrices.chosen(own), list(compress(words, own.tolist()))


def _packed(group: Matrices, words: Sequence[list[str]], band: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows that these matrices cover, and their diagonals as LAPACK takes them, the main one first."""
    _, starts, sizes = group
    within = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    row, offset = np.nonzero(within[:, None] + np.arange(band + 1) < np.repeat(sizes, sizes)[:, None])
    packed = np.zeros((band + 1, len(within)))
    packed[offset, row] = as_numbers(list(chain.from_iterable(words)))
    return np.repeat(starts, sizes) + within, packed


def _is_positive_definite(packed: np.ndarray) -> bool:
    try:
        linalg.cholesky_banded(packed, lower=True)
    except (linalg.LinAlgError, ValueError):  # the latter for a NaN
        return False
    return True


def _name_indefinite(group: Matrices, words: Sequence[list[str]], packed: np.ndarray, check: Checker) -> None:
    parts = np.split(packed, np.cumsum(group.sizes)[:-1], axis=1)
    for element, own, part in zip(group.elements, words, parts):
        if np.isnan(part).any():
            check.fault(
                element, f"holds {quoted(own[np.argmax(np.isnan(as_numbers(own)))])}.", "Write a number."
            )
        elif not _is_positive_definite(part):
            check.fault(element, "is not positive definite.", "Check its numbers: the upper band, by rows.")


def _leave_contradicted(matrices: Matrices, differs: np.ndarray, check: Checker) -> None:
    what, remedy = (
        "stdev that a <cov-mat> contradicts",
        "The matrix prevails, as in gama: correct whichever is wrong.",
    )
    for element, start, size in zip(*matrices) if differs.any() else ():
        if differs[start : start + size].any():
            check.account.leave(what, element.line, "the weights", remedy)
