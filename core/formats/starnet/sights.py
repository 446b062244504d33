"""The observations as they are gathered, and their weights by STAR*NET's rules.

Most rows only name their instrument. A row gets its σ here where an `Instrument` cannot give it: elevation
differences, levelling by turns, and distances under `.EDM PROPAGATE`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress, count
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...network.foreign import HELD_ANGLE, HELD_LENGTH
from ...network.frames import MEAN_RADIUS
from ...network.kinds import ANGULAR_KINDS, DISTANCE_KINDS, Kind, is_kind
from ...network.model import NO_POINT, Observations
from ...network.solve.instruments import angular_sigmas, instrument_variances
from ...notes import Note, Weight
from ...options import Instrument
from ...tables.records import note_on
from ...units import ARCSECOND, FOOT, FULL_CIRCLE, MM, US_FOOT, Unit
from .batch import RISES
from .faces import in_first_face
from .fields import DEFAULT, FIXED, FREE, Line, Modes, ModesOfLines, Reading
from .project import REFRACTION_FACTOR, Precision, Project
from .rows import Rows, from_singles, in_order, named_twice
from .shots import keep_shots_apart
from .stations import Stations

_RISING = (Kind.ZENITH, Kind.DH, Kind.BASELINE)
_CENTRED = [kind for kind in Kind if kind.traits.precision not in (None, "levelling")]
_ENDS = ("station", "target", "back")
_OBSERVED = ("component", "value", "sigma", "hi", "ht", "length", "set", "group", "enabled", "instrument")


class Sights:
    def __init__(self, project: Project, stations: Stations, instruments: dict[str, Instrument]) -> None:
        """`instruments` holds the default one under ""."""
        self.project, self.stations, self.instruments = project, stations, instruments
        self.lines: list[Line] = []  # by entry, in the order of their rows
        self.modes: list[Modes] = []
        self.parts: list[Rows] = []  # of the batches of sights
        self.singles: list[dict[str, Any]] = []  # the other rows
        self.correlations = np.empty((0, 3, 3))  # of each vector
        self.notes: list[Note] = []

    def entry(self, line: Line, modes: Modes) -> int:
        self.lines.append(line)
        self.modes.append(modes)
        return len(self.lines) - 1

    def add(
        self, kind: Kind, ends: list[str], reading: Reading, line: Line, modes: Modes, **columns: Any
    ) -> dict[str, Any]:
        """One row, which is no distance. `ends` are the station, the target and perhaps a backsight."""
        if len(set(ends)) < len(ends):
            raise named_twice(line, ends)
        row = {"kind": kind, **columns}
        if "entry" not in row:
            row["entry"] = self.entry(line, modes)
        row.update(zip((*Reading._fields, *_ENDS), (*reading, *ends)))
        self.singles.append(row)
        return row

    def precision(self, name: str) -> Precision:
        known = self.project.instruments
        return known.get(name) or known.get("") or Precision()

    def instrument(self, name: str) -> Instrument:
        return self.instruments.get(name, self.instruments[""])

    def variant(self, name: str, kind: Kind, sigma: float) -> str:
        """The name of an instrument like this one, whose readings of this kind have this σ."""
        precision = str(kind.traits.precision)
        changes: dict[str, Any] = {f"{precision}_arcsec": sigma / ARCSECOND}
        words = f"{sigma / ARCSECOND:g}″"
        if precision == "distance":
            changes, words = {"distance_mm": sigma / MM, "distance_ppm": 0.0}, f"{sigma / MM:g} mm"
        own = f"{name or 'Default'} with {precision}s of {words}"
        self.instruments[own] = replace(self.instrument(name), **changes)
        return own

    def angle_sigma(self, name: str) -> float:
        return angular_sigmas(self.instrument(name))["angle"] * ARCSECOND

    def span(self, line: Line, ends: Sequence[str], needed_for: str, own: float = math.nan) -> float:
        if own > 0:
            return own
        for span in (self._spans.get(frozenset(ends), math.nan), self.stations.distance(*ends)):
            if span > 0:
                return span
        remedy = "Give a distance between the points, or their coordinates."
        raise line.fault(f"{needed_for} needs the length of the sight.", remedy)

    @cached_property
    def _spans(self) -> dict[frozenset[str], float]:
        """The first distance between each two points, once all are read."""
        spans: dict[frozenset[str], float] = {}
        for rows in self.parts:
            measured = is_kind(rows["kind"], *DISTANCE_KINDS) & (rows["span"] > 0)
            for *ends, span in zip(
                *(rows[name][measured].tolist() for name in ("station", "target", "span"))
            ):
                spans.setdefault(frozenset(ends), span)
        return spans

    def finish(self) -> tuple[list[str], Observations, frozenset[str]]:
        """All names, the observations, and the points that are no side shots."""
        rows = in_order([*self.parts, from_singles(self.singles)])
        mode = ModesOfLines(self.modes, rows["entry"])
        self._apply_symbols(rows, mode)
        angular = is_kind(rows["kind"], *ANGULAR_KINDS)
        rows["value"][angular] %= FULL_CIRCLE
        if self.project.planned:
            rows["value"][:] = np.nan
        ids, ends = self._numbered(rows)
        measured = np.concatenate([numbers[~rows["shot"]] for numbers in ends.values()])
        network = frozenset(compress(ids, np.bincount(measured[measured != NO_POINT]))) - {""}
        if renamed := keep_shots_apart(rows, self.lines, network, self.stations):
            self.notes += renamed
            ids, ends = self._numbered(rows)
        directions = (rows["kind"] == Kind.DIRECTION) & mode["normalised"]
        value, zenith, sets = (rows[name][directions] for name in ("value", "zenith", "set"))
        rows["value"][directions] = in_first_face(value, zenith, sets, ends["target"][directions])
        self._flatten_without_heights(rows, ids, ends)
        self._complete(rows, mode)
        size = np.where(rows["kind"] == Kind.BASELINE, 1.0, mode["unit"])
        units = {Unit.GON: angular & mode["gons"], Unit.DEGREE: angular}
        units.update({Unit.FOOT: size == FOOT, Unit.US_FOOT: size == US_FOOT})
        records = [line.record for line in self.lines]
        observations = Observations.of(
            rows["kind"],
            self._correlation(rows),
            unit=np.select(list(units.values()), list(units), Unit.METRE),
            row=np.cumsum(rows["component"] < 1),
            source=np.array([record.file for record in records], dtype=object)[rows["entry"]],
            line=np.array([record.line for record in records])[rows["entry"]],
            by_line=True,
            **ends,
            **{name: rows[name] for name in _OBSERVED},
        )
        return ids, observations, network

    def _apply_symbols(self, rows: Rows, mode: ModesOfLines) -> None:
        """Adds `enabled` and `instrument`. A stated σ to which centring is added takes a variant."""
        kind, sigma, symbol = rows["kind"], rows["sigma"], rows["symbol"]
        rows["enabled"], rows["instrument"] = symbol != FREE, mode["instrument"]
        held = symbol == FIXED
        sigma[held] = np.where(is_kind(kind[held], *ANGULAR_KINDS), HELD_ANGLE, HELD_LENGTH)
        centred = mode["add_centring"] & (symbol == "") & is_kind(kind, *_CENTRED)
        stated = list(zip(*(column[centred].tolist() for column in (rows["instrument"], kind, sigma))))
        variants = {one: self.variant(one[0], Kind(one[1]), one[2]) for one in dict.fromkeys(stated)}
        rows["instrument"][centred], sigma[centred] = [variants[one] for one in stated], np.nan

    def _numbered(self, rows: Rows) -> tuple[list[str], dict[str, np.ndarray]]:
        """The points with coordinates come first, and the others in the order in which they are named."""
        named = np.column_stack([rows[end] for end in _ENDS])
        stated = np.ones(named.shape, dtype=bool)
        stated[:, 2] = rows["kind"] == Kind.ANGLE
        places: dict[str, int] = defaultdict(count(len(self.stations.given)).__next__)
        places.update(zip(self.stations.given, count()))
        numbers = np.full(named.shape, NO_POINT)
        numbers[stated] = np.fromiter(map(places.__getitem__, named[stated].tolist()), np.intp)
        return list(places), dict(zip(_ENDS, numbers.T))

    def _complete(self, rows: Rows, mode: ModesOfLines) -> None:
        """What takes the length of the sight."""
        kind, symbol = rows["kind"], rows["symbol"]
        refraction = REFRACTION_FACTOR * (mode["refraction"] - self.project.refraction)  # Gauss's coefficient
        refracted = (kind == Kind.ZENITH) & (refraction != 0)
        rises = (rows["group"] == RISES) & (symbol != FIXED) & ((symbol != "") | mode["add_centring"])
        propagated = is_kind(kind, *DISTANCE_KINDS) & mode["propagated"]
        propagated &= (symbol == DEFAULT) | (symbol == FREE)
        for row in np.flatnonzero(refracted | rises | propagated).tolist():
            if refracted[row]:
                span = self._span_of(rows, row, ".REFRACTION")
                rows["value"][row] += refraction[row] * span / (2 * MEAN_RADIUS)
            elif rises[row]:
                rows["sigma"][row] = self._rise_sigma(rows, row)
            else:
                rows["span"][row] = self._span_of(rows, row, ".EDM PROPAGATE")
        for name in set(rows["instrument"][propagated]):
            own = propagated & (rows["instrument"] == name)
            sights = (rows[column][own] for column in ("kind", "span", "zenith"))
            rows["sigma"][own] = _propagated_sigmas(self.instrument(name), *sights)

    def _span_of(self, rows: Rows, row: int, needed_for: str) -> float:
        ends = rows["station"][row], rows["target"][row]
        return self.span(self.lines[rows["entry"][row]], ends, needed_for, rows["span"][row])

    def _rise_sigma(self, rows: Rows, row: int) -> float:
        name = rows["instrument"][row]
        own, instrument = self.precision(name), self.instrument(name)
        constant, ppm = own.rise, own.rise_ppm
        if constant is None:  # no project says, so the zenith angle's σ stands in
            constant, ppm = instrument.distance_mm * MM, instrument.zenith_arcsec * ARCSECOND * 1e6
        reading = constant + (
            ppm and ppm * 1e-6 * self._span_of(rows, row, "the σ of an elevation difference")
        )
        if not math.isnan(rows["sigma"][row]):
            reading = rows["sigma"][row]
        sigma = math.hypot(reading, math.sqrt(2) * instrument.height_mm * MM)
        if not sigma > 0:
            raise self.lines[rows["entry"][row]].fault(
                "the project gives this no standard error.", "Give it one."
            )
        return sigma

    def _flatten_without_heights(self, rows: Rows, ids: list[str], ends: dict[str, np.ndarray]) -> None:
        """A slope distance whose zenith angle is free goes into plan, if nothing else gives its rise."""
        kind, entry = rows["kind"], rows["entry"]
        slopes = (kind == Kind.SLOPE) & np.isin(entry, entry[(kind == Kind.ZENITH) & ~rows["enabled"]])
        if not slopes.any():
            return
        links, datum = is_kind(kind, *_RISING) & rows["enabled"], len(ids)
        held = [number for number, name in enumerate(ids) if self.stations.is_control(name, axes=[2])]
        first, second = [*ends["station"][links], *held], [*ends["target"][links], *[datum] * len(held)]
        graph = sparse.coo_matrix((np.ones(len(first)), (first, second)), shape=(datum + 1,) * 2)
        part = csgraph.connected_components(graph, directed=False)[1]
        slopes &= part[ends["station"]] != part[ends["target"]]
        kind[slopes], rows["hi"][slopes], rows["ht"][slopes] = Kind.DISTANCE, 0.0, 0.0
        rows["value"][slopes] *= np.sin(rows["zenith"][slopes])
        records = [self.lines[one].record for one in entry[slopes]]
        for file in dict.fromkeys(record.file for record in records):
            lines = [record.line for record in records if record.file == file]
            text = (
                "the zenith angles are free (*), and nothing else gives these height differences. They only "
                "make the distances horizontal, and carry no height."
            )
            self.notes.append(note_on(file, lines, text, weight=Weight.REMARK))

    def _correlation(self, rows: Rows) -> sparse.spmatrix | None:
        if not len(self.correlations):
            return None
        first, second = np.nonzero(~np.eye(3, dtype=bool))
        starts = np.flatnonzero(rows["component"] == 0)[:, None]
        values = self.correlations[:, first, second]
        places = ((starts + first).ravel(), (starts + second).ravel())
        return sparse.csr_matrix((values.ravel(), places), shape=(len(rows["kind"]),) * 2)


def _propagated_sigmas(
    instrument: Instrument, kind: np.ndarray, span: np.ndarray, zenith: np.ndarray
) -> np.ndarray:
    """Of distances whose constant and ppm add as squares."""
    sights = np.column_stack([span * np.sin(zenith), np.zeros(len(span)), span * np.cos(zenith)])
    setting_up = instrument_variances(Observations.of(kind), instrument, sights, sights).setting_up
    reading = np.hypot(instrument.distance_mm * MM, instrument.distance_ppm * 1e-6 * span)
    sigma = np.hypot(reading, np.sqrt(setting_up))
    return np.where(sigma > 0, sigma, np.nan)
