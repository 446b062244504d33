"""What the readers of one-record-a-line formats share: numbered lines, their faults, and the account.

A reader gets the file as `Record`s and hands each to a function of its own through `take_each`, which
gathers the faults of all lines into one error. Whatever that function does not use, a whole record or one
field of it, goes into the file's `Account`, unless the format's specification shows it to be harmless.

A reader that goes by columns converts them with `as_numbers`. It lets a `Record` word the faults of the cells
that gave none, gathers those with `faults_among`, and ends with `raise_by_line`.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import compress, count, repeat
from typing import Any, Callable, NamedTuple, Protocol, TypeVar

import numpy as np

from ..angles import unpack_one
from ..errors import TrigpointError, name_some
from ..network.model import NO_POINT, Observations
from ..notes import Note, Weight
from ..options import ReadOptions
from ..progress import Progress
from ..units import DEGREE
from .account import not_used
from .cells import LARGEST
from .problems import MOST_NAMED, name_faults, quoted
from .source import Source

_LONGEST_NUMBER = 40  # characters; twice what a float holds, so a longer field is damage
# What a serial transfer leaves: STX before the first line, Ctrl-Z, and a last line of ETX and a checksum.
# Terminal programs spell the control characters out.
_FRAMING = re.compile(r"(?:[\x02\x1a]|[<\[]STX[>\]]|\^B|␂)*(?:(?:\x03|[<\[]ETX[>\]]|\^C|␃)[0-9\s\x1a]*$)?")
_FRAMING_STARTS = frozenset("\x02\x03\x1a<[^␂␃")
_LINES_BETWEEN_CHECKS = 4096  # for a cancelled run; some 10 ms of reading
_MOST_FAULTS = MOST_NAMED - 1  # an error's last line says where reading stopped
_LINES_NAMED = 6  # in a note's text; its subject holds them all
_KINDS_NAMED = 40  # more kinds of unused record than any format has, so a damaged file cannot flood the notes


class _OnALine(Protocol):
    @property
    def line(self) -> int: ...


_Item = TypeVar("_Item")
_Record = TypeVar("_Record", bound=_OnALine)


def as_number(text: str) -> float:
    """NaN for a field that is none."""
    try:
        value = float(text)
    except ValueError:
        return math.nan
    # Python also takes 1_000, and the digits of other scripts.
    sound = abs(value) <= LARGEST and len(text) <= _LONGEST_NUMBER and "_" not in text and text.isascii()
    return value if sound else math.nan


def as_numbers(texts: Sequence[str]) -> np.ndarray:
    """NaN for each field that `Record.number` might not take."""
    joined = "".join(texts)
    if joined.isascii() and "_" not in joined and max(map(len, texts), default=0) <= _LONGEST_NUMBER:
        with suppress(ValueError):
            values = np.fromiter(map(float, texts), float, len(texts))
            return np.where(np.abs(values) <= LARGEST, values, np.nan)
    return np.fromiter(map(as_number, texts), float, len(texts))


class Record(NamedTuple):
    file: str
    line: int
    text: str

    def fault(self, cause: str, remedy: str = "") -> TrigpointError:
        return TrigpointError(note_on(self.file, [self.line], cause, remedy, Weight.SERIOUS))

    def number(self, text: str, what: str, default: float | None = None) -> float:
        """A field as a number. An empty one is `default`, or a fault without it."""
        text = text.strip()
        if not text and default is not None:
            return default
        value = as_number(text)
        if math.isnan(value):
            state = f"{quoted(text)}, which is not a number" if text else "missing"
            raise self.fault(f"{what} is {state}.", "Correct the line, or export the file again.")
        return value

    def unpacked(self, value: float, what: str) -> float:
        """Radians from packed degrees, D.MMSS."""
        degrees = unpack_one(value)
        if math.isnan(degrees):
            raise self.fault(f"{what} is {value}, but D.MMSS has no such minutes or seconds.", "Correct it.")
        return degrees * DEGREE

    def name(self, text: str, what: str) -> str:
        if not text.strip():
            raise self.fault(f"{what} has no name.", "Give it one.")
        return text.strip()


def name_lines(lines: Sequence[int]) -> str:
    """'line 4', 'lines 4, 9'."""
    return f"line{'s' * (len(lines) > 1)} {name_some(lines, _LINES_NAMED)}"


def note_on(
    file: str,
    lines: Iterable[int],
    text: str,
    remedy: str = "",
    weight: Weight = Weight.CAUTION,
    points: Iterable[str] = (),
) -> Note:
    """'job.rw5, lines 4, 9: text', with that file and those lines as its subject."""
    lines = sorted(set(lines))
    where = f"{file}, {name_lines(lines)}" if lines else file
    return Note(f"{where}: {text}", remedy, weight=weight, file=file, lines=lines, points=points)


class Account:
    """What a reader left unused in one file, by kind."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._lines: dict[tuple[str, str, str], list[int]] = {}

    def leave(self, what: str, line: int, may_change: str = "", remedy: str = "") -> None:
        """Enter a record or field. Without `may_change` it bears on no figure, and is only counted."""
        self._lines.setdefault((what, may_change, remedy), []).append(line)

    def notes(self) -> list[Note]:
        """A caution for each thing that may change, then one remark that counts the harmless kinds."""
        grouped: dict[tuple[str, str], dict[str, list[int]]] = {}
        for (what, may_change, remedy), lines in self._lines.items():
            grouped.setdefault((may_change, remedy), {})[what] = lines
        notes = []
        for (may_change, remedy), kinds in grouped.items():
            counts = (f"{len(lines):,} × {what} ({name_lines(lines)})" for what, lines in kinds.items())
            every = sorted({line for lines in kinds.values() for line in lines})
            what = name_some(counts, _KINDS_NAMED)
            notes.append(not_used(self.file, what, may_change, remedy, file=self.file, lines=every))
        return sorted(notes, key=lambda note: -note.weight)


class Lines(NamedTuple):
    """Those of a file that are not blank."""

    file: str
    numbers: list[int]
    texts: list[str]

    def where(self, wanted: Iterable[bool]) -> Lines:
        wanted = list(wanted)
        return Lines(self.file, list(compress(self.numbers, wanted)), list(compress(self.texts, wanted)))

    def part(self, start: int, end: int | None = None) -> Lines:
        return Lines(self.file, self.numbers[start:end], self.texts[start:end])

    def records(self, progress: Progress) -> Iterator[Record]:
        for start in range(0, len(self.texts), _LINES_BETWEEN_CHECKS):
            progress.check()
            _, numbers, texts = self.part(start, start + _LINES_BETWEEN_CHECKS)
            # As `Record` makes them, without a call of Python for each.
            yield from map(tuple.__new__, repeat(Record), zip(repeat(self.file), numbers, texts))


def read_lines(source: Source, options: ReadOptions) -> tuple[Lines, tuple[str, ...]]:
    """The file's lines that are not blank, and the warnings of its decoding."""
    text, warnings = source.text(options.encoding)
    if not text or text.isspace():
        raise TrigpointError(
            Note(
                f"{source.name} is empty.",
                "Check that this is the file you meant.",
                weight=Weight.SERIOUS,
                file=source.name,
            )
        )
    texts = text.split("\n")
    if any(start in text for start in _FRAMING_STARTS):
        texts = [_FRAMING.sub("", line, count=1) if line[:1] in _FRAMING_STARTS else line for line in texts]
    texts = list(map(str.rstrip, texts))
    return Lines(source.name, list(compress(count(1), texts)), list(filter(None, texts))), warnings


def read_records(source: Source, options: ReadOptions) -> tuple[Iterator[Record], tuple[str, ...]]:
    """Like `read_lines`, a line at a time."""
    lines, warnings = read_lines(source, options)
    return lines.records(options.progress), warnings


def take_each(records: Iterable[_Record], take: Callable[[_Record], None]) -> None:
    """Pass each record on, and raise the faults of all of them at once."""
    _raise_first([(record.line, fault) for record, fault in faults_of(records, take)])


def faults_of(items: Iterable[_Item], take: Callable[[_Item], object]) -> list[tuple[_Item, Note]]:
    """Pass each on, until there are as many faults as one error names."""
    faults = []
    for item in items:
        try:
            take(item)
        except TrigpointError as error:
            if type(error) is not TrigpointError:
                raise
            faults.append((item, error.note))
            if len(faults) == _MOST_FAULTS:
                break
    return faults


def faults_among(which: np.ndarray, take: Callable[[int], object]) -> list[tuple[int, Note]]:
    """Likewise for the indices of a mask. Each fault comes with the line that it names."""
    return [(fault.subject.lines[0], fault) for _, fault in faults_of(np.flatnonzero(which).tolist(), take)]


def refused(records: Sequence[Record], which: np.ndarray, cause: str, remedy: str) -> list[tuple[int, Note]]:
    """The same fault for the records of a mask."""
    first = np.flatnonzero(which)[:_MOST_FAULTS]
    return [(records[index].line, records[index].fault(cause, remedy).note) for index in first]


def raise_by_line(faults: Iterable[tuple[int, Note]]) -> None:
    """The error that `take_each` would give: of each line the fault that was found first."""
    first = dict(reversed(list(faults)))
    _raise_first(sorted(first.items())[:_MOST_FAULTS])


def _raise_first(faults: Sequence[tuple[int, Note]]) -> None:
    stopped = [Note(f"Reading stopped at line {faults[-1][0]}.")] if len(faults) == _MOST_FAULTS else []
    raise_all([*(fault for _, fault in faults), *stopped])


def raise_all(faults: Sequence[Note]) -> None:
    """One error for the faults of a file, if there are any."""
    if len(faults) == 1:
        raise TrigpointError(faults[0])
    if faults:
        lines = [line for fault in faults for line in fault.subject.lines]
        file = faults[0].subject.file
        raise TrigpointError(Note(name_faults(faults), weight=Weight.SERIOUS, file=file, lines=lines))


class ObservationRows:
    """Observations gathered one at a time, with their points known by name."""

    def __init__(self, ids: Iterable[str] = ()) -> None:
        self.index = {name: number for number, name in enumerate(ids)}
        self._count = 0
        # By the columns that they state: each row's number, kind and ends, and then its values.
        self._rows: dict[tuple[str, ...], list[tuple[Any, ...]]] = defaultdict(list)

    def __len__(self) -> int:
        return self._count

    def add(self, kind: int, station: str, target: str = "", back: str = "", **columns: Any) -> None:
        ends = self._number(station), self._number(target), self._number(back)
        self._rows[tuple(columns)].append((self._count, int(kind), *ends, *columns.values()))
        self._count += 1

    def _number(self, name: str) -> int:
        return self.index.setdefault(name, len(self.index)) if name else NO_POINT

    def observations(self, correlation: Any = None) -> Observations:
        """Columns that a row left out take the model's defaults."""
        groups = {names: list(zip(*rows)) for names, rows in self._rows.items()}
        kinds = np.empty(self._count, dtype=np.int8)
        for numbers, kind, *_ in groups.values():
            kinds[list(numbers)] = kind
        observations = Observations.of(kinds, correlation)
        for names, (numbers, _, *columns) in groups.items():
            rows = np.array(numbers)
            for name, values in zip(("station", "target", "back", *names), columns):
                getattr(observations, name)[rows] = values
        return observations
