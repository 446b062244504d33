"""Tells from its beginning whether a file of unknown origin is survey data.

`read` is told that its files are, and so takes any XML for GNU Gama's and any table with from and to for
observations. Here the file may as well be a KML or a table of journeys, and the evidence must be stronger.
"""

from __future__ import annotations

import os
from enum import Enum

from ..errors import TrigpointError
from ..options import ReadOptions
from ..tables.columns import READINGS, candidates, claims
from ..tables.load import as_table
from ..tables.network.contents import table_kind
from ..tables.network.level_book import is_level_book
from ..tables.network.point_list import as_point_list
from ..tables.raw import RawTable
from ..tables.source import HEAD_BYTES, Source
from .registry import format_of

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".pnezd", ".penzd", ".pts", "")
_SURVEYED = {"zenith", "dh", "direction", "azimuth", "angle", "elevation_angle", "horizontal_distance"}
_TYPES = {*_SURVEYED, "distance", "slope", "baseline", "position"}


class Content(Enum):
    SURVEY = "survey"  # a field book, a network, or a table of observations
    POINTS = "points"  # a list that could be control, and could be any layer of points
    OTHER = "other"


class _Beginning(Source):
    def data(self, size: int = -1) -> bytes:
        return super().data(HEAD_BYTES)

    def utf8(self, encoding: str | None = None, *, lines: bool = True) -> tuple[bytes, tuple[str, ...]]:
        whole = len(self.data()) < HEAD_BYTES
        return (self.head if whole else self.head.rpartition("\n")[0]).encode(), ()


def content_of(path: str | os.PathLike[str]) -> Content:
    source = _Beginning(path)
    try:
        if "\0" in source.head.rstrip("\0"):
            return Content.OTHER
        module = format_of(source)
        if module is not None and hasattr(module, "holds_survey"):
            return Content.SURVEY if module.holds_survey(source) else Content.OTHER
        if module is not None:
            any_xml = module.__name__.endswith("gama.reader") and source.suffix != ".gkf"
            return Content.OTHER if any_xml and "<gama-" not in source.head else Content.SURVEY
        if source.suffix in _TABLE_SUFFIXES:
            if as_point_list(source, None, ReadOptions()) is not None:
                return Content.POINTS
            return _of_table(as_table(source, ReadOptions()))
    except TrigpointError:
        pass
    return Content.OTHER


def _of_table(table: RawTable) -> Content:
    found = candidates(table.columns, "observations")
    if is_level_book(table, ReadOptions()):
        return Content.SURVEY
    if {"from", "to"} <= found.keys():
        measured = _SURVEYED & claims(table.columns, READINGS).keys()
        types = {cell.lower() for header in found.get("type", ()) for cell in table.texts(header)}
        weighted = found.keys() & {"sigma", "sigma_dx", "cxx"}
        return Content.SURVEY if measured or weighted or types & _TYPES else Content.OTHER
    placed = not candidates(table.columns, "points").keys().isdisjoint(("x", "z"))
    return Content.POINTS if placed and table_kind(table) == "points" else Content.OTHER
