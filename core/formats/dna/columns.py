"""Lines of fixed columns as one block of bytes, from which a field of all lines is read at once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, Callable

import numpy as np

from ...tables.cells import LARGEST

BLANK = ord(" ")


def as_block(texts: Sequence[str], width: int) -> np.ndarray:
    """A row of bytes for each line, cut or filled to the width. A letter beyond ASCII becomes a ?."""
    filled = (f"%-{width}.{width}s" * len(texts)) % tuple(texts)  # one format is quicker than one for each
    return np.frombuffer(filled.encode("ascii", "replace"), np.uint8).reshape(len(texts), width)


def fields(block: np.ndarray, widths: Sequence[int]) -> list[np.ndarray]:
    return np.split(block, list(itertools.accumulate(widths)), axis=1)[:-1]


def is_blank(field: np.ndarray) -> np.ndarray:
    return (field == BLANK).all(axis=1)


def meanings(field: np.ndarray, meaning: Callable[[str], Any]) -> list[Any]:
    """For each line what the function makes of its text. It is asked once for each different text."""
    if len(field) > 1 and (field == field[0]).all():
        return meanings(field[:1], meaning) * len(field)
    cells = _cells(field)
    known = {cell: meaning(cell.decode()) for cell in set(cells)}
    return list(map(known.__getitem__, cells))


def texts_of(field: np.ndarray) -> list[str]:
    return list(map(bytes.decode, _cells(field)))


def numbers(field: np.ndarray, default: float = math.nan) -> np.ndarray:
    """NaN for what is no number."""
    if len(field) > 1 and (field == field[0]).all():
        return np.repeat(numbers(field[:1], default), len(field))
    values, given = np.full(len(field), default), ~is_blank(field)
    cells = _cells(field[given])
    try:
        values[given] = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        values[given] = list(map(_number, cells))
    values[~(np.abs(values) <= LARGEST) | (field == ord("_")).any(axis=1)] = np.nan  # Python takes 1_000
    return values


def _cells(field: np.ndarray) -> list[bytes]:
    return np.ascontiguousarray(field).view(f"S{field.shape[1]}").ravel().tolist()


def _number(cell: bytes) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
