"""Spells whole columns as the cells of a CSV file.

A column becomes a list of arrays, each of which holds four bytes of every row. Bytes that a row does not need
are `PAD`, which no UTF-8 text holds, so lines are made by laying the arrays side by side and dropping it.
Digits are looked up four at a time, which takes a fifth of the time that Python's `repr` does.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .cells import is_formula

PAD = b"\xff"
_GROUP = 10_000  # four digits
_TYPED_DECIMALS = 8  # few inputs have more; those are left to `repr`
_LARGEST_WHOLE = 2.0**53  # up to here a float holds every whole number
_FEWEST_STEPS = 1000  # a figure that rounding would leave with under four digits is not rounded
_MOST_BYTES = 1 << 24  # of a column's cells, each padded to the longest

Words = list[np.ndarray]


class TooWide(Exception):
    """One cell is so long that fewer rows must be taken at a time."""


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    return f"'{text}" if is_formula(text) else text


def spelt_cell(value: Any) -> str:
    if isinstance(value, (float, np.floating)):
        return '""' if math.isnan(value) else repr(float(value))
    if isinstance(value, (int, np.integer, np.bool_)):
        return str(int(value))
    text = "" if value is None else spreadsheet_safe(str(value))
    # All text is quoted: a spreadsheet that splits at semicolons could else find a formula inside a cell.
    return '"' + text.replace('"', '""') + '"'


def spelt_column(column: np.ndarray, decimals: int | None, lead: bytes) -> Words:
    """Each cell after the separator `lead`. Without `decimals`, a number reads back exactly."""
    if column.dtype.kind == "f":
        return _floats(column.astype(float, copy=False), decimals, lead)
    if column.dtype.kind in "iub" and np.abs(column.astype(float)).max() < _LARGEST_WHOLE:
        return [_signs(column < 0, lead), *_whole_digits(np.abs(column.astype(np.int64)))]
    return _objects(column.tolist(), lead)


def word(text: bytes) -> np.uint32:
    return np.frombuffer(text.ljust(4, PAD), dtype=np.uint32)[0]


def _objects(cells: list[Any], lead: bytes) -> Words:
    """Each different text is spelt once."""
    try:
        different = list(set(cells))
    except TypeError:  # a cell that cannot be hashed, such as a list
        different = cells
    if not all(isinstance(cell, str) for cell in different):  # to a set, 1 and 1.0 are the same
        return list(_padded(list(map(spelt_cell, cells)), len(cells), lead))
    words = _padded(list(map(spelt_cell, different)), len(cells), lead)
    if len(different) == 1:
        return list(words)
    place = dict(zip(different, range(len(different))))
    return list(words.take(np.fromiter(map(place.__getitem__, cells), np.intp, len(cells)), axis=1))


def _padded(texts: Sequence[str], rows: int, lead: bytes) -> np.ndarray:
    """A column of words for each text."""
    encoded = [lead + text.encode() for text in texts]
    width = 4 * math.ceil(max(map(len, encoded)) / 4)
    if rows > 1 and rows * width > _MOST_BYTES:
        raise TooWide
    joined = b"".join([text.ljust(width, PAD) for text in encoded])
    return np.frombuffer(joined, dtype=np.uint32).reshape(len(texts), -1).T


def _floats(values: np.ndarray, decimals: int | None, lead: bytes) -> Words:
    empty = np.isnan(values)
    if empty.all():
        return [np.array([word(lead + b'""')])]
    places = _TYPED_DECIMALS if decimals is None else decimals
    size, scale = np.abs(values), 10.0**places
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.rint(size * scale)
        plain = steps / scale == size  # a division rounds just as reading the digits will
        if decimals is not None:
            plain |= steps >= _FEWEST_STEPS
        plain &= steps < _LARGEST_WHOLE
    whole, fraction = np.divmod(np.where(plain, steps, 0).astype(np.int64), 10**places)
    point = np.array([word(b".")])
    words = [
        _signs(np.signbit(values), lead),
        *_whole_digits(whole),
        point,
        *_decimal_digits(fraction, places),
    ]
    if plain.all():
        return words
    words = [np.where(plain, one, word(b"")) for one in words]
    words[0][empty] = word(lead + b'""')
    others = np.flatnonzero(~plain & ~empty)
    if len(others):
        spelt = _padded(list(map(repr, values[others].tolist())), len(values), lead)
        words += [np.full(len(values), word(b"")) for _ in range(len(spelt) - len(words))]
        for one, part in zip(words, spelt):
            one[others] = part
    return words


def _signs(negative: np.ndarray, lead: bytes) -> np.ndarray:
    return np.where(negative, word(lead + b"-"), word(lead))


def _whole_digits(numbers: np.ndarray) -> Words:
    """Without leading zeros, but for the one of 0 itself."""
    words: Words = []
    while not words or numbers.any():
        numbers, group = np.divmod(numbers, _GROUP)
        table = _LEADING if words else _UNITS
        words.insert(0, table.take(group + _GROUP * (numbers == 0)))
    return words


def _decimal_digits(numbers: np.ndarray, places: int) -> Words:
    """Without trailing zeros, but for the one of 1.0."""
    count = max(math.ceil(places / 4), 1)
    numbers = numbers * 10 ** (4 * count - places)
    words: Words = []
    ends_here = np.ones(len(numbers), dtype=bool)
    for left in reversed(range(count)):
        numbers, group = np.divmod(numbers, _GROUP)
        table = _TRAILING if left else _TENTHS
        words.insert(0, table.take(group + _GROUP * ends_here))
        ends_here &= group == 0
    return words


def _digit_table(leading: bool, keep_one: bool) -> np.ndarray:
    """0000 to 9999 as words, and then the same without their leading or their trailing zeros."""
    digits = np.indices((10,) * 4, dtype=np.uint8).reshape(4, -1)
    inwards = slice(None, None, 1 if leading else -1)
    needed = np.logical_or.accumulate(digits[inwards] > 0)
    needed[-1] |= keep_one
    full = digits + np.uint8(ord("0"))
    trimmed = np.where(needed[inwards], full, np.uint8(PAD[0]))
    return np.hstack([full, trimmed]).T.copy().view(np.uint32).ravel()


_LEADING, _UNITS = _digit_table(leading=True, keep_one=False), _digit_table(leading=True, keep_one=True)
_TRAILING, _TENTHS = _digit_table(leading=False, keep_one=False), _digit_table(leading=False, keep_one=True)
