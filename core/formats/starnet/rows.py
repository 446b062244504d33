"""Observations as STAR*NET's lines give them, by columns, in metres and radians."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import TrigpointError
from .fields import Line

Rows = dict[str, np.ndarray]
# Each column's default and type. Those from `kind` on are the columns of `Observations`, with points by name.
_COLUMNS: dict[str, tuple[Any, Any]] = {
    "entry": (0, np.intp),  # in `Sights.lines`; the rows of a sight or a vector share theirs
    "symbol": ("", object),  # in place of a σ
    "shot": (False, bool),
    "span": (math.nan, float),  # the length of the sight, if its line gives one
    "zenith": (math.nan, float),  # as read for a direction, and in the first face for a distance
    "kind": (0, np.int8),
    "station": ("", object),
    "target": ("", object),
    "back": ("", object),
    "component": (-1, np.int8),
    "value": (math.nan, float),
    "sigma": (math.nan, float),
    "hi": (0.0, float),
    "ht": (0.0, float),
    "length": (math.nan, float),
    "set": (0, np.intp),
    "group": ("", object),
}


def from_columns(count: int, columns: dict[str, Any]) -> Rows:
    """Single values are repeated."""
    rows = {name: np.empty(count, dtype) for name, (_, dtype) in _COLUMNS.items()}
    for name, (default, _) in _COLUMNS.items():
        values = columns.get(name, default)
        if isinstance(values, (np.ndarray, list)):
            rows[name][:] = values
        else:
            rows[name].fill(values)
    return rows


def from_singles(rows: Sequence[dict[str, Any]]) -> Rows:
    columns = {name: [row.get(name, default) for row in rows] for name, (default, _) in _COLUMNS.items()}
    return from_columns(len(rows), columns)


def in_order(parts: Sequence[Rows]) -> Rows:
    order = np.argsort(np.concatenate([part["entry"] for part in parts]), kind="stable")
    return {name: np.concatenate([part[name] for part in parts])[order] for name in _COLUMNS}


def named_twice(line: Line, ends: Sequence[str]) -> TrigpointError:
    return line.fault(f"the sight names one point twice: {', '.join(ends)}.", "Correct the names.")
