"""A side shot has no say in the adjustment, so one that takes a name in use gets its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...notes import Note
from ...tables.records import note_on
from .fields import Line
from .rows import Rows
from .stations import Stations


def keep_shots_apart(
    rows: Rows, lines: Sequence[Line], network: frozenset[str], stations: Stations
) -> list[Note]:
    """Renames the targets in `rows`. `lines` go by entry, and `network` has the other rows' points."""
    shots = np.flatnonzero(rows["shot"])
    entries, firsts, of_row = np.unique(rows["entry"][shots], return_index=True, return_inverse=True)
    targets = rows["target"][shots[firsts]]
    taken: set[str] = set()
    renamed: dict[str, dict[int, str]] = {}  # by file and line
    for shot, (name, entry) in enumerate(zip(targets.tolist(), entries.tolist())):
        if name in network or name in taken or stations.is_control(name):
            line = lines[entry]
            name = f"{name}#{line.record.line}"
            while name in taken:  # that line of another file
                name += "+"
            targets[shot] = renamed.setdefault(line.record.file, {})[line.record.line] = name
            stations.describe(name, line)
        taken.add(name)
    rows["target"][shots] = targets[of_row]
    notes = []
    for file, names in renamed.items():
        text = (
            "side shots take the name of another point. As in STAR*NET they do not move it: each is a "
            f"point of its own, such as {next(iter(names.values()))}."
        )
        remedy = "To adjust them with it, make them M records."
        notes.append(note_on(file, names, text, remedy, points=names.values()))
    return notes
