"""Writes a table as CSV that spreadsheets open safely and `read` takes back unchanged."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..arguments import checks_keywords
from ..errors import TrigpointError
from ..files import refuse_to_replace, write_text
from ..progress import SILENT, Progress
from ..provenance import files_behind
from ..table import Table
from .cells import as_column
from .csv_cells import PAD, TooWide, spelt_cell, spelt_column, word

CHUNK_ROWS = 5000  # with a power of two, turning columns into rows takes four times as long
_FURTHER_DECIMALS = 4  # than a report shows: 10 nm in a coordinate, 1 nm in a σ


@checks_keywords
def write_csv(table: Mapping[str, Any], path: str | os.PathLike[str], progress: Progress = SILENT) -> None:
    """UTF-8 with a byte-order mark, which Excel needs. NaN is left empty.

    Numbers keep every digit. Only what a network's adjustment computed is rounded: coordinates to 10 nm.

    table: a result's table, or any mapping of header to cells. The units stay those of its columns.
    path: of the file, which is replaced only once the new one is whole, and never if it holds the input.

    >>> trigpoint.write_csv(result.points, "adjusted.csv")
    """
    refuse_to_replace(files_behind(table), path)
    write_text(path, _pieces(table, progress))


def _pieces(table: Mapping[str, Any], progress: Progress) -> Iterator[str]:
    columns = [as_column(cells) for cells in table.values()]
    size = len(columns[0]) if columns else 0
    for name, column in zip(table, columns):
        if len(column) != size:
            raise TrigpointError(
                f"The column {name} has {len(column):,} cells, and the first {size:,}. Make them equal."
            )
    decimals = [_decimals(table, name) for name in table]
    yield "\ufeff" + ",".join(map(spelt_cell, table)) + "\r\n"
    for start in range(0, size, CHUNK_ROWS):
        progress.at(start / size)
        yield _lines([column[start : start + CHUNK_ROWS] for column in columns], decimals)


def _decimals(table: Mapping[str, Any], name: str) -> int | None:
    if isinstance(table, Table) and table.heading(name).computed:
        return table.heading(name).decimals + _FURTHER_DECIMALS
    return None


def _lines(columns: Sequence[np.ndarray], decimals: Sequence[int | None]) -> str:
    rows = len(columns[0])
    words: list[Any] = []
    try:
        for column, places in zip(columns, decimals):
            words += spelt_column(column, places, b"," if words else b"")
    except TooWide:
        halves = (slice(rows // 2), slice(rows // 2, None))
        return "".join(_lines([column[half] for column in columns], decimals) for half in halves)
    padded = np.stack([np.broadcast_to(one, rows) for one in (*words, word(b"\r\n"))])
    return np.ascontiguousarray(padded.T).tobytes().translate(None, PAD).decode()
