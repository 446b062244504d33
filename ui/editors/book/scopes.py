"""The records that a correction may be meant for, from the selected sighting up to its whole file."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....plugin.compat import tr
from .groups import Group, RowsGroup, SetupGroup

Picked = tuple[Group, "int | None"]  # a branch of the tree and its row; None for the whole branch


class Scope(NamedTuple):
    label: str
    where: dict[str, Any]  # keywords of the job's edits
    rows: Sequence[Picked]

    @property
    def for_rename(self) -> dict[str, Any]:
        """There, the name to replace already says which target is meant."""
        return {key: value for key, value in self.where.items() if key != "target"}

    def common(self, name: str) -> float:
        """The value that all its records have in a column; NaN if they differ or have none."""
        values = [
            group.table[name] if row is None else group.table[name][[row]]
            for group, row in self.rows
            if name in group.table
        ]
        distinct = np.unique(np.concatenate(values)) if values else []
        return float(distinct[0]) if len(distinct) == 1 else np.nan


def scopes_of(picked: Sequence[Picked]) -> list[Scope]:
    """The selection itself comes first."""
    group, row = picked[0]
    if len(picked) > 1:
        count = len(lines_of(picked))
        return [Scope(tr("The {count:,} selected records").format(count=count), where_of(picked), picked)]
    if row is None:
        return [_whole(group), *_all_sets(group)]
    target = group.names[row][-1]
    label = tr("The record to {target} on line {line}").format(target=target, line=group.lines[row])
    scopes = [Scope(label, {**where_of(picked), "target": target or None}, picked)]
    repeats: list[Picked] = [(group, at) for at, names in enumerate(group.names) if names[-1] == target]
    if isinstance(group, SetupGroup) and len(repeats) > 1:
        label = tr("All {count:,} sightings of {target} in this set").format(
            count=len(repeats), target=target
        )
        where = {**_whole(group).where, "target": target, "setup": [group.lines[row]]}
        scopes.append(Scope(label, where, repeats))
    return [*scopes, _whole(group), *_all_sets(group)]


def whole_source(source: str) -> Scope:
    return Scope(tr("All of {source}").format(source=source), {"source": source}, ())


def lines_of(picked: Sequence[Picked]) -> list[int]:
    return sorted(
        {line for group, row in picked for line in (group.lines if row is None else [group.lines[row]])}
    )


def where_of(picked: Sequence[Picked]) -> dict[str, Any]:
    group, row = picked[0]
    if all(row is None and isinstance(one, SetupGroup) for one, row in picked):
        station = group.station if len({one.station for one, _ in picked}) == 1 else None
        return {"source": group.source, "station": station, "setup": [one.lines[0] for one, _ in picked]}
    if len(picked) == 1 and row is None and isinstance(group, RowsGroup):
        return {"source": group.source, "station": group.station}
    station = group.names[row][0] if len(picked) == 1 and row is not None else None
    return {"source": group.source, "station": station, "line": lines_of(picked)}


def _all_sets(group: Group) -> list[Scope]:
    if not isinstance(group, SetupGroup) or len(group.sets) == 1:
        return []
    label = tr("The whole set-up at {name}: {count} sets").format(name=group.station, count=len(group.sets))
    sets: list[Picked] = [(one, None) for one in group.sets]
    return [Scope(label, where_of(sets), sets)]


def _whole(group: Group) -> Scope:
    if isinstance(group, SetupGroup) and len(group.sets) > 1:
        label = tr("Only this set at {name}")
    elif isinstance(group, SetupGroup):
        label = tr("The whole set-up at {name}")
    else:
        label = tr("All rows from {name}") if group.station else tr("The levelling line {name}")
    return Scope(label.format(name=group.title), where_of([(group, None)]), [(group, None)])
