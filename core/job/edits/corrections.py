"""Correcting what was keyed in wrongly: heights, a prism constant, the atmosphere's ppm, or one reading."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import TrigpointError, count_of
from ...formats.fieldbooks.book import Sighting
from ...formats.fieldbooks.corrections import warn_of_merged_prisms, with_corrections
from ...network.kinds import DISTANCE_KINDS, Kind, Trait, kinds_with
from ...units import LENGTH_UNITS, METRES, MM, UNIT_NAME, UNIT_SIZE
from .base import Edit, figure, require_type
from .draft import Draft
from .selection import Found, Selection

_HEIGHTS = {"hi": "instrument height", "ht": "target height"}
_READINGS = {
    "direction": "direction",
    "zenith": "zenith",
    "slope": "slope",
    "distance": "distance",
    "dh": "rise",
}
_SAME_HEIGHT = 1e-4  # m; below the last digit that is keyed in, and above what the choice of foot changes


@dataclass(frozen=True)
class Correct(Edit):
    """A height replaces only those that it was made to replace, so a file that was mended is left alone."""

    NAME = "correct"

    where: Selection = field(default_factory=Selection)
    hi: float | None = None  # in `unit`
    ht: float | None = None
    unit: str = "m"
    hi_was: tuple[float, ...] = ()  # in the raw files
    ht_was: tuple[float, ...] = ()
    prism: float | None = None  # mm; what should have been set
    ppm: float | None = None
    value: float | None = None  # of the reading `where.type`, in the unit in which it was recorded

    def __post_init__(self) -> None:
        require_type(self.where.type)
        if self.unit not in LENGTH_UNITS:
            raise TrigpointError(f"The unit is {self.unit!r}. Give one of {', '.join(LENGTH_UNITS)}.")
        if all(value is None for value in (self.hi, self.ht, self.prism, self.ppm, self.value)):
            raise TrigpointError("Nothing is corrected. Give hi, ht, prism, ppm or value.")

    def __str__(self) -> str:
        changes = []
        for name, words in _HEIGHTS.items():
            if (height := getattr(self, name)) is not None:
                was = getattr(self, f"{name}_was")
                before = f" (was {', '.join(map(figure, was))})" if 0 < len(was) < 4 else ""
                changes.append(f"{words} {figure(height)} {self.unit}{before}")
        if self.prism is not None:
            changes.append(f"prism constant {figure(self.prism)} mm")
        if self.ppm is not None:
            changes.append(f"atmospheric correction {figure(self.ppm)} ppm")
        if self.value is not None:
            changes.append(f"{self.where.type or 'value'} {figure(self.value)}")
        return f"Correct the readings {self.where}: {', '.join(changes)}"

    @property
    def points(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.where.station, self.where.target)))

    def fitted_to(self, draft: Draft, unit: str | None) -> Correct:
        """With the unit of the records, unless one is given, and with the heights that they have now."""
        found = self.where.find(draft)
        edit = replace(self, unit=unit or self._unit_of(draft, found))
        was = {}
        for name in (name for name in _HEIGHTS if getattr(self, name) is not None):
            heights = [getattr(draft.raw.books[b].setups[s].sightings[n], name) for b, s, n in found.sights]
            for part, rows in found.rows.items():
                heights += getattr(draft.raw.parts[part].observations, name)[
                    _raised(draft, part, rows)
                ].tolist()
            was[f"{name}_was"] = tuple(sorted({round(one / METRES[edit.unit], 5) for one in heights}))
        return replace(edit, hi_was=was.get("hi_was", ()), ht_was=was.get("ht_was", ()))

    def apply(self, draft: Draft) -> int:
        found, count = self.where.find(draft), 0
        if self.value is not None and found.count:
            count += self._replace_reading(draft, found, self.value)
        for name in (name for name in _HEIGHTS if getattr(self, name) is not None):
            count = max(count, self._replace_heights(draft, found, name))
        if self.prism is not None or self.ppm is not None:
            count = max(count, self._correct_distances(draft, found))
        return count

    def _unit_of(self, draft: Draft, found: Found) -> str:
        units = {draft.books[place.book].length_unit for place in found.sights}
        for part, rows in found.rows.items():
            of = draft.parts[part].observations
            lengths = of.unit[
                np.isin(of.unit, list(LENGTH_UNITS.values())) & (of.source == of.source[rows[0]])
            ]
            units.update(np.unique(lengths).tolist())
        if len(units) > 1 and (self.hi is not None or self.ht is not None):
            raise TrigpointError(
                f"The readings {self.where} are in several units. Give the unit of the height."
            )
        return UNIT_NAME[min(units)] if units else draft.raw.options.length_unit or "m"

    def _replace_heights(self, draft: Draft, found: Found, name: str) -> int:
        size = METRES[self.unit]
        height, was = getattr(self, name) * size, np.array(getattr(self, f"{name}_was")) * size

        def meant(recorded: np.ndarray) -> np.ndarray:
            values, codes = np.unique(recorded, return_inverse=True)
            return (np.abs(values[:, None] - was) <= _SAME_HEIGHT).any(axis=1)[codes]

        recorded = [getattr(draft.raw.books[b].setups[s].sightings[n], name) for b, s, n in found.sights]
        sights = [place for place, is_meant in zip(found.sights, meant(np.array(recorded))) if is_meant]
        for place in sights:
            draft.change_sighting(place, **{name: height})
        count = len(sights)
        for part, rows in found.rows.items():
            rows = _raised(draft, part, rows)
            rows = rows[meant(getattr(draft.raw.parts[part].observations, name)[rows])]
            draft.change_rows(part, rows, **{name: height})
            count += len(rows)
        return count

    def _correct_distances(self, draft: Draft, found: Found) -> int:
        given = {"prism": self.prism and self.prism * MM, "ppm": self.ppm}
        right = {name: value for name, value in given.items() if value is not None}
        replaced: dict[int, list[Sighting]] = {}  # by book
        for place in found.sights:
            one = draft.sighting(place)
            if not (np.isnan(one.slope) and np.isnan(one.distance)):
                draft.setup(place).sightings[place.number] = with_corrections(one, **right)
                replaced.setdefault(place.book, []).append(one)
        for book, sightings in replaced.items() if self.prism is not None else ():
            warn_of_merged_prisms(draft.books[book], {one.prism for one in sightings}, self.where.lines)
        count = sum(map(len, replaced.values()))
        for part, rows in found.rows.items():
            of = draft.parts[part].observations
            rows = rows[of.is_kind(*DISTANCE_KINDS)[rows]]
            # A table does not say what its distances hold, so that is none, or what an earlier edit added.
            prism, ppm = (draft.prisms.get((part, name), np.zeros(len(of))).copy() for name in given)
            bare = (of.value[rows] - prism[rows]) / (1 + 1e-6 * ppm[rows])
            prism[rows], ppm[rows] = right.get("prism", prism[rows]), right.get("ppm", ppm[rows])
            draft.prisms.update({(part, "prism"): prism, (part, "ppm"): ppm})
            draft.change_rows(part, rows, value=bare * (1 + 1e-6 * ppm[rows]) + prism[rows])
            count += len(rows)
        return count

    def _replace_reading(self, draft: Draft, found: Found, value: float) -> int:
        if found.count > 1:
            readings = count_of(found.count, "reading")
            raise TrigpointError(f"There are {readings} {self.where}. Choose one by its line and type.")
        kinds = [Kind(draft.parts[part].observations.kind[rows[0]]) for part, rows in found.rows.items()]  # type: ignore[call-arg]
        kind = Kind[self.where.type.upper()] if self.where.type else next(iter(kinds), Kind.DH)
        if value <= 0 and kind in DISTANCE_KINDS:
            raise TrigpointError(f"The distance {figure(value)} is not positive. Give the right one.")
        for part, rows in found.rows.items():
            of = draft.parts[part].observations
            prism, ppm = (
                draft.prisms.get((part, name), np.zeros(len(of)))[rows] for name in ("prism", "ppm")
            )
            draft.change_rows(part, rows, value=value * UNIT_SIZE[of.unit[rows]] * (1 + 1e-6 * ppm) + prism)
        for book, number in found.legs:
            leg = draft.books[book].levelled[number]
            leg.readings = [(leg.line, value * UNIT_SIZE[draft.books[book].length_unit])]
        for place in found.sights:
            name, own = _READINGS.get(self.where.type), draft.books[place.book]
            if name is None or np.isnan(getattr(draft.sighting(place), name)):
                held = [
                    key
                    for key, name in _READINGS.items()
                    if not np.isnan(getattr(draft.sighting(place), name))
                ]
                raise TrigpointError(f"Give the type of the reading {self.where}: {', '.join(held)}.")
            unit = own.angle_unit if Trait.ANGULAR in kind.traits.flags else own.length_unit
            draft.change_sighting(place, **{name: value * UNIT_SIZE[unit]})
        return 1


def _raised(draft: Draft, part: int, rows: np.ndarray) -> np.ndarray:
    """Those of the rows that depend on the heights of instrument and target, or state them."""
    of = draft.raw.parts[part].observations
    return rows[of.is_kind(*kinds_with(Trait.SPACE))[rows] | (of.hi[rows] != 0) | (of.ht[rows] != 0)]
