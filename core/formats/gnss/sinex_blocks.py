"""The blocks of a SINEX file, its parameters and their matrix. Source: IERS, SINEX version 2.02.

A block runs from +NAME to -NAME, its rows start with a space, and comments with *. Matrices are given as one
triangle, by rows of two indices and up to three elements; what is left out is zero.
"""

from __future__ import annotations

import calendar
import re
from collections.abc import Iterable, Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from ...crs.epochs import YEARS
from ...tables.problems import quoted
from ...tables.records import Record, as_numbers, faults_among, raise_by_line, refused, take_each
from .records import is_covariance

MOST_PARAMETERS = 6000  # of a matrix, which then takes 290 MB: a global solution of 1,000 moving stations
_DAY = 86400
_INDEX = re.compile("[0-9]{1,6}")
_CUT = "Check that the file is whole."


class Block(NamedTuple):
    head: Record
    rows: list[Record]


class Parameter(NamedTuple):
    record: Record
    number: int  # from 1
    type: str
    site: tuple[str, str, str]  # code, point and solution
    epoch: float | None
    unit: str
    constraint: str
    value: float
    sigma: float


def blocks_of(records: Iterable[Record]) -> dict[str, Block]:
    blocks: dict[str, Block] = {}
    name = ""
    for record in records:
        sign = record.text[0]
        title = "".join(record.text[1:].upper().split()[:1]) if sign in "+-" else ""
        if sign == "+" and not name and title:
            name = title
            if name in blocks and name.startswith("SOLUTION/"):
                raise record.fault(
                    f"the block {name} comes twice.", "Give each solution as a file of its own."
                )
            blocks.setdefault(name, Block(record, []))
        elif sign == "-" and name and title == name:
            name = ""
        elif sign == "+" or (sign == "-" and not name):
            raise record.fault("a block starts or ends out of turn here.", _CUT)
        elif name and sign != "*":
            blocks[name].rows.append(record)
        elif sign not in "*%":
            raise record.fault(
                f"{quoted(record.text)} stands outside any block.", "Correct or remove the line."
            )
    if name:
        raise blocks[name].head.fault(f"the block {name} has no end.", _CUT)
    return blocks


def epoch(record: Record, text: str) -> float | None:
    """YY:DDD:SSSSS as a decimal year. All zeros stand for none."""
    match = re.fullmatch(r"([0-9]{2}|[0-9]{4}):([0-9]{3}):([0-9]{5})", text)
    year, day, seconds = map(int, match.groups()) if match else (0, -1, 0)
    if not (year or day or seconds):
        return None
    year += 0 if year >= 100 else 2000 if year <= 50 else 1900
    if not (0 <= day <= 366 and seconds <= _DAY and YEARS[0] < year < YEARS[1] - 1):
        raise record.fault(f"the epoch is {quoted(text)}.", "Write it as YY:DDD:SSSSS.")
    return year + (day - 1 + seconds / _DAY) / (365 + calendar.isleap(year))


def parameters(block: Block) -> list[Parameter]:
    found: dict[int, Parameter] = {}

    def take(record: Record) -> None:
        text = record.text
        cells = text.split()
        if len(cells) != 10:  # a field is blank, or holds a space: go by the columns
            ends = (0, 6, 13, 18, 21, 26, 39, 44, 46, 68, 80)
            cells = [text[start:end].strip() for start, end in zip(ends, ends[1:])]
        number = _index(record, cells[0])
        if number in found:
            raise record.fault(f"the index {number} comes twice.", "Correct the line.")
        value, sigma = _number(record, cells[8], "the value"), _number(record, cells[9] or "0", "the σ")
        site, when = (cells[2], cells[3], cells[4]), epoch(record, cells[5])
        found[number] = Parameter(
            record, number, cells[1].upper(), site, when, cells[6], cells[7], value, sigma
        )

    take_each(block.rows, take)
    return list(found.values())


def covariance(block: Block, estimates: list[Parameter]) -> np.ndarray:
    """In the order of `estimates`, from covariances, their inverse, or correlations around the σ."""
    words = block.head.text.upper().split()[1:]
    if len(words) != 2 or words[0] not in ("L", "U") or words[1] not in ("COVA", "CORR", "INFO"):
        raise block.head.fault(
            "the kind of matrix is not known.", "It must be L or U, then COVA, CORR or INFO."
        )
    if len(estimates) > MOST_PARAMETERS:
        cause = f"the matrix has more than {MOST_PARAMETERS:,} parameters."
        raise block.head.fault(cause, "Extract the stations that you need.")
    matrix = _triangle(block.rows, [one.number for one in estimates], lower=words[0] == "L")
    if words[1] == "CORR":
        sigmas = np.diag(matrix).copy()
        np.fill_diagonal(matrix, 1.0)
        matrix *= np.outer(sigmas, sigmas)
    elif words[1] == "INFO":
        if not is_covariance(matrix):
            raise block.head.fault("the information matrix is singular.", "Give the solution a datum first.")
        scale = np.outer(np.sqrt(np.diag(matrix)), np.sqrt(np.diag(matrix)))
        matrix = np.linalg.inv(matrix / scale) / scale
    return matrix


def _triangle(records: Sequence[Record], numbers: list[int], lower: bool) -> np.ndarray:
    """The whole matrix, in the order of these indices. All elements are read together."""
    lines = [record.text.split() for record in records]
    counts = np.array(list(map(len, lines))) - 2
    shaped = (counts >= 1) & (counts <= 3)
    faults = refused(
        records, ~shaped, "this is not two indices and up to three elements.", "Correct the line."
    )
    records, lines = list(compress(records, shaped.tolist())), list(compress(lines, shaped.tolist()))
    rows, firsts = (_indices([cells[at] for cells in lines]) for at in (0, 1))
    unread = (rows < 0) | (firsts < 0)
    faults += faults_among(unread, lambda at: [_index(records[at], cell) for cell in lines[at][:2]])
    texts, counts = list(chain.from_iterable([cells[2:] for cells in lines])), counts[shaped]
    values = as_numbers(list(map(_with_e, texts)) if "D" in "".join(texts).upper() else texts)
    own = np.repeat(np.arange(len(lines)), counts)  # of each element its line
    row, column = rows[own], firsts[own] + np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
    places = np.full(max(row.max(initial=0), column.max(initial=0), *numbers) + 1, -1)
    places[numbers] = np.arange(len(numbers))
    given = (values != 0) & ~unread[own]  # some programs fill a row up with zeros
    outside = (places[row] < 0) | (places[column] < 0) | (column > row if lower else column < row)
    wanted = np.flatnonzero(given & ~outside & ~np.isnan(values))
    cells, first = np.unique(places[row[wanted]] * len(numbers) + places[column[wanted]], return_index=True)
    given[wanted[first]] = False  # what is left is a fault

    def refuse(at: int) -> None:
        record, element = records[own[at]], f"element {row[at]}, {column[at]}"
        _number(record, texts[at], "an element")
        cause = f"the matrix has no {element}." if outside[at] else f"the {element} comes twice."
        raise record.fault(cause, "Correct the indices.")

    left = np.flatnonzero(given)
    given[left[1:][np.diff(own[left]) == 0]] = False  # one of each line is enough
    raise_by_line([*faults, *faults_among(given, refuse)])
    matrix = np.zeros((len(numbers), len(numbers)))
    down, across = np.divmod(cells, len(numbers))
    matrix[down, across] = matrix[across, down] = values[wanted[first]]
    return matrix


def _with_e(text: str) -> str:
    return text.upper().replace("D", "E")  # Fortran's exponent


def _indices(texts: list[str]) -> np.ndarray:
    """-1 for what is none."""
    known = {text: int(text) if _INDEX.fullmatch(text) else -1 for text in set(texts)}
    return np.array(list(map(known.__getitem__, texts)), dtype=int)


def _number(record: Record, text: str, what: str) -> float:
    return record.number(_with_e(text), what)


def _index(record: Record, text: str) -> int:
    if not _INDEX.fullmatch(text):
        raise record.fault(f"the index is {quoted(text)}.", "Correct the line.")
    return int(text)
