"""Reads a text table into columns, a few megabytes at a time."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..errors import TrigpointError
from ..notes import Note
from ..options import ReadOptions
from .cells import as_column
from .layout import COMMENTS, Layout, find_layout, split_lines, without_clutter
from .problems import MOST_LINKED, runs
from .raw import RawTable
from .source import Source

CHUNK_BYTES = 1 << 22
CHUNK_ROWS = 1 << 15
WIDEST = 48  # bytes; a column with a longer cell is held as objects, not padded to that width
MAX_CELLS = 400_000_000

Chunk = tuple[list[np.ndarray], np.ndarray]  # a column each, and the rows' lines


def read_delimited(source: Source, options: ReadOptions) -> RawTable:
    """A CSV or similar file as a table of text."""
    data, warnings = source.utf8(options.encoding)
    layout = find_layout(data, source.name, options)
    width = len(layout.headers)
    if len(data) * width > MAX_CELLS and data.count(b"\n") * width > MAX_CELLS:
        raise TrigpointError(f"{source.name} has more than the limit of {MAX_CELLS:,} cells. Split it.")
    splitter = _Splitter(layout, source.name)
    parts: list[list[np.ndarray]] = [[np.empty(0, dtype="S1")] for _ in layout.headers]
    lines = [np.empty(0, dtype=np.intp)]
    for (cells, numbers), share in splitter.chunks(data):
        options.progress.at(share)
        lines.append(numbers)
        for part, column in zip(parts, cells):
            part.append(column)
    del data
    warnings += splitter.report()
    columns = {header: _joined(parts.pop(0)) for header in layout.headers}
    decimal = options.decimal or layout.decimal
    table = RawTable(source.name, columns, lines=np.concatenate(lines), decimal=decimal, warnings=warnings)
    return without_clutter(table)


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    if any(part.dtype == object for part in parts):
        parts = [part.astype(object) for part in parts]
    return np.concatenate(parts)


class _Splitter:
    def __init__(self, layout: Layout, name: str) -> None:
        self.layout = layout
        self.name = name
        self.width = len(layout.headers)
        self.long: list[int] = []
        self.short: list[int] = []

    def chunks(self, data: bytes) -> Iterator[tuple[Chunk, float]]:
        start, line = self.layout.offset, self.layout.line
        while start < len(data):
            end = data.find(b"\n", start + CHUNK_BYTES) + 1 or len(data)
            block = data[start:end]
            regular = self._by_columns(block, line)
            if regular is None and b'"' in block:  # a quoted cell may run on into the next block
                stream = io.BytesIO(data)
                stream.seek(start)
                yield from ((chunk, stream.tell() / len(data)) for chunk in self._by_rows(stream, line))
                return
            for chunk in [regular] if regular else self._by_rows(io.BytesIO(block), line):
                yield chunk, end / len(data)
            start, line = end, line + int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))

    def _by_columns(self, block: bytes, line: int) -> Chunk | None:
        """The quick way, where each line has just the header's number of cells."""
        spaced = self.layout.delimiter == " "
        block = block.replace(b"\t", b" ") if spaced else block
        buffer = np.frombuffer(block.rstrip(b"\n") + b"\n" + bytes(WIDEST), dtype=np.uint8)
        is_end = buffer == ord("\n")
        ends = np.flatnonzero(is_end | (buffer == ord(self.layout.delimiter)))
        starts = np.concatenate([[0], ends[:-1] + 1])
        line_ends = ends[is_end[ends]]
        if spaced:
            starts, ends = starts[ends > starts], ends[ends > starts]
        rows, step = len(line_ends), self.width
        if len(ends) != rows * step:
            return None
        if (ends[step - 1 :: step] > line_ends).any() or (starts[step::step] <= line_ends[:-1]).any():
            return None
        if b'"' in block:
            quoted = (buffer[starts] == ord('"')) & (buffer[ends - 1] == ord('"')) & (ends - starts > 1)
            if 2 * np.count_nonzero(quoted) != block.count(b'"'):  # a cell holds a separator or a mark
                return None
            starts, ends = starts + quoted, ends - quoted
        sizes = ends - starts
        if sizes.max() > WIDEST:
            return None
        columns = [
            _gathered(buffer, starts[i :: self.width], sizes[i :: self.width]) for i in range(self.width)
        ]
        return columns, np.arange(line, line + rows)

    def _by_rows(self, stream: io.BytesIO, line: int) -> Iterator[Chunk]:
        records = self._records(stream, line)
        while batch := list(islice(records, CHUNK_ROWS)):
            lines, rows = zip(*batch)
            yield [_packed(cells) for cells in zip(*rows)], np.array(lines)

    def _records(self, stream: io.BytesIO, first: int) -> Iterator[tuple[int, list[str]]]:
        reader = split_lines(map(bytes.decode, stream), self.layout.delimiter)
        line = first
        try:
            for lines_read, cells in reader:
                if len(cells) == self.width or self._fit(cells, line):
                    yield line, cells
                line = first + lines_read
        except csv.Error as error:
            raise TrigpointError(
                f"{self.name}, line {line}: a quoted cell is not closed or is too long ({error}). "
                "Check the quotation marks."
            ) from None

    def _fit(self, cells: list[str], line: int) -> bool:
        """Cut or pad a row to the header's width; False for a blank line or a comment."""
        text = "".join(cells).strip()
        if not text or text.startswith(COMMENTS) or (text[0] == "#" and len(cells) == 1):
            return False
        if "".join(cells[self.width :]).strip():
            self.long.append(line)
        elif len(cells) < self.layout.named:
            self.short.append(line)
        cells[:] = cells[: self.width] + [""] * (self.width - len(cells))
        return True

    def report(self) -> tuple[str, ...]:
        if self.long:
            raise TrigpointError(
                f"{self._lines(self.long)}: more cells than the header's {self.width}. Put quotation marks "
                "round a cell that holds the separator, such as a number with a decimal comma."
            )
        if self.short:
            text = f"{self._lines(self.short, 12)}: fewer cells than the header; the rest were left empty."
            remedy = "Check that no cell is missing in the middle."
            return (Note(text, remedy, file=self.name, lines=self.short[:MOST_LINKED]),)
        return ()

    def _lines(self, lines: list[int], most: int = 100) -> str:
        return f"{self.name}, line{'s' if len(lines) > 1 else ''} {runs(np.array(lines), most)}"


def _gathered(buffer: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    width = max(int(sizes.max()), 1)
    cells = np.lib.stride_tricks.sliding_window_view(buffer, width)[starts]
    cells *= np.tri(width + 1, width, -1, dtype=np.uint8).take(sizes, axis=0)  # blank what follows the cell
    return cells.view(f"S{width}").ravel()


def _packed(cells: tuple[str, ...]) -> np.ndarray:
    encoded = list(map(str.encode, map(str.strip, cells)))
    return np.array(encoded, dtype=bytes) if max(map(len, encoded)) <= WIDEST else as_column(encoded)
