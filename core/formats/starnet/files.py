"""Which of a job's files is what, and the files that they name."""

from __future__ import annotations

import filecmp
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path, PureWindowsPath

from ...errors import TrigpointError
from ...files import same_file
from ...notes import Note
from ...options import ReadOptions
from ...tables.records import Account, Record, read_lines
from ...tables.source import HEAD_BYTES, Source, marked_encoding
from .fields import Line, with_blanks
from .inline import is_data_on, option_name
from .listing import TITLE, read_head
from .project import Project
from .snproj import read_project

DEEPEST = 20  # files that include each other
_SEARCHED = 1 << 20  # bytes in which the first records must lie; long comments may come before them
_LINES_JUDGED = 40
_SEPARATOR = re.compile(r"(?i)\.SE[A-Z]*\s+(\S)")
_MAY_INCLUDE = re.compile(rb"\.-*[Ii]")
_ADJUSTMENT = re.compile(r"(?m)^\[Adjustment\][#\s]*^adjustment_type\s")
_RECORD = re.compile(
    r"""(?ix) \.(?:[23]D?|[A-Z]+)(?:\s.*)?
    | (?:C|CH|P|PH|E|EH) \s+ \S+ \s+ [-+]?\.?\d[-\d.]* (?:[\s!*&].*)?
    | (?:A|D|V|B|M|BM|DV|SS|L|G1) \s+ [^\s,;-]+-[^\s,;]+ (?:\s.*)?
    | (?:DB|DN|DM|T|TE) \s+ \S+ (?:\s.*)?
    | (?:DE|TB|G[023]) (?:\s.*)?"""
)
# What no list of points has, though its ids be C or E.
_TELLING = re.compile(r"(?i)\.|(?:DB|DM|TB|G\d)\b|\S+\s+[^\s-]+-\S|.*[!*&']")


def is_listing(source: Source) -> bool:
    return TITLE in source.head


def is_project(source: Source) -> bool:
    return source.head.lstrip().startswith("*STAR*NET") or bool(_ADJUSTMENT.search(source.head))


def is_data(source: Source) -> bool:
    """Most of the first lines are records. A table with a point called C or E has other rows too."""
    lines = _statements(source.head)
    if not lines and source.head.lstrip().startswith("#"):
        data = Source(source.path).data(_SEARCHED)  # `source` may hold only the head
        lines = _statements(data.decode(marked_encoding(data[:HEAD_BYTES]) or "utf-8", errors="replace"))
    if lines and re.fullmatch(r"(?i)\.DA(TA?)?\s+OFF?", lines[0]):
        return True  # any text may follow
    if separators := [found[1] for found in map(_SEPARATOR.fullmatch, lines) if found]:
        lines = [line.replace(separators[0], "-") if line[0] != "." else line for line in lines]
    lines = [with_blanks(data) + mark + rest for data, mark, rest in (line.partition("'") for line in lines)]
    records = [line for line in lines if _RECORD.fullmatch(line[:200])]
    repeats_a_code = len({line.split()[0] for line in records}) < len(records)
    return 3 * len(records) >= 2 * len(lines) and (repeats_a_code or any(map(_TELLING.match, records)))


def _statements(text: str) -> list[str]:
    lines = (line.partition("#")[0].strip() for line in text.lstrip("\ufeff").splitlines())
    return list(filter(None, lines))[:_LINES_JUDGED]


def located(name: str, parent: Source, given: Sequence[Source]) -> Source | None:
    """The file that `parent` names. Jobs move between machines, so its folder and case may have changed."""
    written = PureWindowsPath(name.strip('"'))
    base, path = written.name.casefold(), parent.path.parent / written.as_posix()
    with suppress(OSError, ValueError):
        if not path.is_file():
            paths = [one.path for one in given if one.path.name.casefold() == base]
            paths = paths or [
                one
                for folder in dict.fromkeys(filter(Path.is_dir, (path.parent, parent.path.parent)))
                for one in folder.iterdir()
                if one.name.casefold() == base
            ]
            if len(paths) != 1:
                return None
            path = paths[0]
        # A pack holds a copy beside its parent, while the original may still be where the name leads.
        copies = (
            one for one in given if one.path.name.casefold() == base and filecmp.cmp(one.path, path, False)
        )
        return next(chain((one for one in given if same_file(one.path, path)), copies), Source(path))
    return None


def included_name(record: Record) -> str:
    return "".join(record.text.partition("#")[0].split(None, 1)[1:]).strip().strip("'\"")


def lines_in_use(lines: Iterable[Line], account: Account | None = None) -> Iterator[Line]:
    """Without comments, and without what `.DATA OFF` hides."""
    reading = True
    for line in lines:
        if "." in line.code and option_name(line) == "DATA":
            reading = is_data_on(line, reading)
        elif line.code and reading:
            yield line
        elif line.code and account is not None:
            account.leave("line after .DATA OFF", line.record.line)


def project_of(source: Source, records: Sequence[Record], account: Account) -> Project:
    return read_head(records, account) if is_listing(source) else read_project(records)


def listed_files(project: Project, source: Source, given: Sequence[Source]) -> list[Source]:
    found = {name: located(name, source, given) for name in project.data_files}
    lost = [name for name, file in found.items() if file is None]
    if lost or not found:
        state = f"its data files are not beside it: {', '.join(lost)}" if lost else "it lists no data file"
        remedy = "Give the data files together with it."
        raise TrigpointError(Note(f"{source.name}: {state}.", remedy, file=source.name))
    return [file for file in found.values() if file is not None]


def included(source: Source, given: Sequence[Source], options: ReadOptions) -> list[Source]:
    """Every file that this one includes, directly or not, as far as they can be found."""
    found, waiting = [source], [source]
    while waiting:
        parent = waiting.pop()
        with suppress(TrigpointError):  # reading will say what is wrong
            if not _MAY_INCLUDE.search(parent.utf8(options.encoding)[0]):
                continue
            lines = read_lines(parent, options)[0]
            options_only = lines.where([text.lstrip()[0] == "." for text in lines.texts])
            for line in lines_in_use(map(Line, options_only.records(options.progress))):
                child = option_name(line) == "INCLUDE" and located(included_name(line.record), parent, given)
                if child and not any(same_file(child.path, one.path) for one in found):
                    found.append(child)
                    waiting.append(child)
    return found[1:]
