"""Whether a table holds points or observations, and which of a file's tables are meant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...errors import TrigpointError, name_some
from ..columns import candidates
from ..load import load_table
from ..raw import RawTable


def table_kind(table: RawTable, mapping: Mapping[str, str | None] | None = None) -> str | None:
    """Whether a table holds "points" or "observations", by its headers; None if neither."""
    mapping = {**(mapping or {}), **table.mapping}
    found = candidates(table.columns, "observations", mapping)
    as_points = candidates(table.columns, "points", mapping)
    if "to" in found or ("value" in found and "type" in found) or "cxx" in found or "czz" in found:
        return "observations"
    if "id" in as_points:
        return "points"
    return "observations" if "from" in found else "points" if "x" in as_points or "z" in as_points else None


def wanted_tables(parts: Sequence[RawTable], kind: str | None) -> list[RawTable]:
    """Of a file with several tables, those that hold what is asked for."""
    tables = [load_table(part) for part in parts]
    kinds = [table_kind(table) for table in tables]
    used = [table for table, own in zip(tables, kinds) if own and kind in (own, None)]
    if not used:
        single(tables, f"The {kind or 'network'}")
    for own in ("points", "observations"):  # two epochs, or a result beside its input, must not be mixed
        if kinds.count(own) > 1 and kind in (own, None):
            single([table for table, other in zip(tables, kinds) if other == own], f"The {own}")
    left = [table.name for table, own in zip(tables, kinds) if own is None and table.size]
    if left:
        note = f"These hold neither points nor observations, and were not read: {name_some(left)}."
        used[0] = replace(used[0], warnings=(*used[0].warnings, note))
    return used


def single(parts: Sequence[Any], meaning: str) -> Any:
    if len(parts) > 1:
        raise TrigpointError(
            f"{meaning}: it is not clear which of these is meant: {name_some(part.name for part in parts)}. "
            "Load that one as a layer, or add |layername= and its name to the path."
        )
    return parts[0]
