"""The formats that `read` knows. Each is imported when it is first asked."""

from __future__ import annotations

import importlib
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from types import ModuleType

from ..errors import TrigpointError
from ..options import ReadOptions
from ..tables.columns import candidates
from ..tables.raw import RawTable
from ..tables.source import Source

# Modules with `recognises(source)` and `read(sources, options)`. A field book has `parse(source, options)`
# instead of `read`, and gives a `FieldBook`; GNSS results have `parse_gnss(sources, options)`.
# Any other file is a text table.
FORMATS = [
    "fieldbooks.readers.sdr",  # before XML, as a terminal may have spelt out its first character as <STX>
    "fieldbooks.readers.jobxml",  # before gama, which takes any other XML
    "fieldbooks.readers.landxml",
    "gama.reader",
    "dna.reader",
    "gnss.sinex",
    "gnss.rtklib",
    "gnss.trimble",
    "fieldbooks.readers.m5.reader",
    "fieldbooks.readers.nikon",
    "fieldbooks.readers.gts7",
    "fieldbooks.readers.fbk",
    "starnet.reader",
    "fieldbooks.gsi.reader",
    "fieldbooks.readers.rw5",
]
# Modules with `recognises_table(table, options)` and `read_table(table, options)`, or likewise `parse_table`.
# They are asked only about tables that have the columns from and to, and no type.
TABLE_FORMATS = ["fieldbooks.readers.sheet"]
# Beginnings that leave no doubt. They spare loading every reader to ask it, which takes 0.1 s.
_DNA = re.compile(r"!#=DNA ")
_GAMA = re.compile(r"\s*(?:<[?!][^>]*>\s*)*<gama-local[\s>]")
_OWN_HEADERS = ({"id", "x", "y"}, {"id", "z"}, {"type", "from", "to"})


def format_of(source: Source) -> ModuleType | None:
    for beginning, name in ((_DNA, "dna.reader"), (_GAMA, "gama.reader")):
        if beginning.match(source.head):
            return next(_modules([name]))
    headers = set(source.head.partition("\n")[0].replace('"', "").split(","))
    if source.suffix == ".csv" and any(own <= headers for own in _OWN_HEADERS):
        return None
    return next((module for module in _modules(FORMATS) if module.recognises(source)), None)


def companions_of(sources: Sequence[Source]) -> list[tuple[ModuleType, Source]]:
    """The files that these name, such as included ones, each with the format that will read it.

    A format that has such files finds them with `companions(its own sources, all sources)`.
    """
    groups: dict[ModuleType, list[Source]] = {}
    for source in sources:
        with suppress(TrigpointError):  # reading will say what is wrong with it
            if (module := format_of(source)) and hasattr(module, "companions"):
                groups.setdefault(module, []).append(source)
    return [(module, one) for module, own in groups.items() for one in module.companions(own, sources)]


def table_format_of(table: RawTable, options: ReadOptions) -> ModuleType | None:
    found = candidates(table.columns, "observations", {**options.columns, **table.mapping})
    if "type" in found or not {"from", "to"} <= found.keys():
        return None
    return next(
        (module for module in _modules(TABLE_FORMATS) if module.recognises_table(table, options)), None
    )


def _modules(names: Sequence[str]) -> Iterator[ModuleType]:
    return (importlib.import_module(f".{name}", __package__) for name in names)
