"""Renaming a point, which merges it into another if that has the name already."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...errors import TrigpointError
from ...formats.fieldbooks.book import FieldBook, point_names
from ...network.kinds import Kind
from ...network.model import NO_POINT, Network, Points, Role
from ...tables.network.merge import stacked
from .base import Edit
from .draft import Draft
from .records import Sight
from .selection import Found, Selection

_ENDS = ("station", "target", "back")


@dataclass(frozen=True)
class Rename(Edit):
    """In a merge, what is known of `new` stands, unless only `old` is control."""

    NAME = "rename"

    old: str = ""
    new: str = ""
    merge: bool = False  # `new` existed when the edit was made
    where: Selection | None = None  # None: in every source, the tables of points too

    def __post_init__(self) -> None:
        if self.old == self.new or not self.new:
            raise TrigpointError(f"{self.old} would keep its name. Give another one.")

    def __str__(self) -> str:
        text = f"Merge {self.old} into {self.new}" if self.merge else f"Rename {self.old} to {self.new}"
        return text if self.where is None else f"{text}, only {self.where}"

    @property
    def points(self) -> tuple[str, ...]:
        return self.old, self.new

    def apply(self, draft: Draft) -> int:
        if not draft.has_point(self.old):
            return 0
        found, trial = (self.where or Selection()).find(draft), draft.copy()
        count = self._in_sightings(trial, found) + self._in_levelling(trial, found)
        for number, rows in found.rows.items():
            trial.parts[number], renamed = self._in_rows(trial.parts[number], rows)
            count += renamed
        if self.where is None:
            count = self._everywhere_else(trial)
        if count:
            for number, book in enumerate(trial.books):
                if self.where is None or self._takes_stored_point(draft, found, number, book):
                    self._stored_point(trial, book)
            vars(draft).update(vars(trial))
        return count

    def _takes_stored_point(self, before: Draft, found: Found, number: int, book: FieldBook) -> bool:
        """Whether the coordinates came from a renamed line, or nothing is left that they could belong to."""
        lines = before.lines_of(place for place in found.sights if place.book == number)
        lines.update(before.setup(place).line for place in found.setups if place[0] == number)
        gone = self.old in _observed(before.books[number]) - _observed(book)
        return gone or (book.placed_on.get(self.old) in lines and self.new in _observed(book))

    def _in_sightings(self, draft: Draft, found: Found) -> int:
        count, chosen = 0, Counter(place[:2] for place in found.sights)
        for sight in found.sights:
            if draft.sighting(sight).target == self.old:
                draft.change_sighting(sight, target=self.new)
                count += 1
        for place in {*found.setups, *chosen}:
            setup = draft.setup(place)
            if setup.station == self.old and chosen[place] == len(setup.sightings):
                setup.station, setup.unnamed = self.new, False
                count += len(setup.sightings)
            elif setup.station == self.old and chosen[place]:
                raise TrigpointError(f"{self.old} is the station of more sightings. Choose the whole set-up.")
            back, targets = setup.backsight, {one.target for one in setup.sightings}
            if back and back.target == self.old and self.old not in targets:
                was_shot = any(one.target == self.new for one in setup.sightings) and chosen[place]
                if place in found.setups or was_shot:
                    setup.backsight = replace(back, target=self.new)
                    count += 1
            if setup.station == self.new and self.new in targets:
                number = [one.target for one in setup.sightings].index(self.new)
                line = draft.sighting(Sight(place[0], place[1], number)).line
                raise self._sees_itself(f"{draft.books[place[0]].name}, line {line}")
        return count

    def _in_levelling(self, draft: Draft, found: Found) -> int:
        count = 0
        for place in found.legs:
            leg = draft.books[place.book].levelled[place.number]
            if {leg.station, leg.target} == {self.old, self.new}:
                raise self._sees_itself(f"{draft.books[place.book].name}, line {leg.line}")
            count += self.old in (leg.station, leg.target)
            leg.station, leg.target = self._called(leg.station), self._called(leg.target)
        return count

    def _in_rows(self, part: Network, chosen: np.ndarray) -> tuple[Network, int]:
        points, rows = part.points, part.observations
        old = np.flatnonzero(points.id == self.old)
        hits = {end: chosen[np.isin(getattr(rows, end)[chosen], old)] for end in _ENDS}
        touched = np.unique(np.concatenate(list(hits.values())))
        if not len(touched):
            return part, 0
        if not (points.id == self.new).any():
            if self.where is None:
                return part, len(touched)  # the id itself will change, and keep its place in the list
            points = stacked([points, Points.of([self.new])])
        new = np.flatnonzero(points.id == self.new)[0]
        ends = {end: getattr(rows, end).copy() for end in _ENDS}
        for end in _ENDS:
            ends[end][hits[end]] = new
        twice = touched[sum(ends[end][touched] == new for end in _ENDS) > 1]
        if len(twice):
            first = twice[0]
            where = f"line {rows.line[first]}" if rows.line[first] else f"row {rows.row[first]}"
            raise self._sees_itself(f"{rows.source[first]}, {where}")
        rows = replace(rows, set=_sets_kept_apart(part, hits["station"]), **ends)
        return replace(part, points=points, observations=rows), len(touched)

    def _everywhere_else(self, draft: Draft) -> int:
        held = [points.take(np.isin(points.id, self.points)) for points in draft.point_lists()]
        control = [np.where(own.role != Role.NEW, own.xyz, np.nan) for own in held]
        given = np.concatenate(control)
        if (np.abs(given[:, None] - given[None]) > 0).any():
            raise TrigpointError(
                f"{self.old} and {self.new} are control with other coordinates. Free one first."
            )
        for number, points in enumerate(draft.point_lists()):
            merged, place = self._in_list(points)
            draft.set_point_list(number, merged)
            if number and len(merged) < len(points):
                part = draft.parts[number - 1]
                ends = {end: place[getattr(part.observations, end)] for end in _ENDS}
                draft.parts[number - 1] = part.with_observations(**ends)
        for number, part in enumerate(draft.parts):
            if part.booked and self.new not in part.booked.id:
                ids = np.array(list(map(self._called, part.booked.id)), dtype=object)
                draft.parts[number] = replace(part, booked=replace(part.booked, id=ids))
        draft.levels = tuple(level._replace(point=self._called(level.point)) for level in draft.levels)
        draft.renamed = {old: self._called(new) for old, new in {**draft.renamed, self.old: self.new}.items()}
        return 1

    def _in_list(self, points: Points) -> tuple[Points, np.ndarray]:
        """The list without the old name, and the new index of each point; the last is that of NO_POINT."""
        old, new = (np.flatnonzero(points.id == name) for name in self.points)
        place = np.append(np.arange(len(points)), NO_POINT)
        if not len(old):
            return points, place
        points = points.take(np.arange(len(points)))
        if not len(new):
            points.id[old] = self.new
            return points, place
        only_old = (points.role[old] != Role.NEW) & (points.role[new] == Role.NEW)
        taken = np.isfinite(points.xyz[old]) & (np.isnan(points.xyz[new]) | only_old)
        for column in (points.xyz, points.role, points.sigma):
            column[new] = np.where(taken, column[old], column[new])
        for column in (points.geoid, points.xi, points.eta):
            column[new] = np.where(np.isnan(column[new]), column[old], column[new])
        points.code[new] = points.code[new[0]] or points.code[old[0]]
        place[old] = new
        return points.take(points.id != self.old), place - (place > old[0])

    def _stored_point(self, draft: Draft, book: FieldBook) -> None:
        """The coordinates of a closing shot are what it is to correct, so those stored first stand."""
        book.start_heights = [start._replace(point=self._called(start.point)) for start in book.start_heights]
        if self.old in book.codes:
            book.codes.setdefault(self.new, book.codes.pop(self.old))
        if self.old in book.coordinates:
            xyz, line = book.coordinates.pop(self.old), book.placed_on.pop(self.old)
            is_placed = any(self.new in other.coordinates for other in draft.books)
            if not is_placed or line < book.placed_on.get(self.new, 0):
                book.coordinates[self.new], book.placed_on[self.new] = xyz, line

    def _called(self, name: str) -> str:
        return self.new if name == self.old else name

    def _sees_itself(self, where: str) -> TrigpointError:
        return TrigpointError(
            f"{self.old} and {self.new} cannot be one point, as {where} measures from one to the other. "
            "Rename only some sightings, by their station or line."
        )


def _observed(book: FieldBook) -> set[str]:
    return point_names(replace(book, coordinates={}, start_heights=[]))


def _sets_kept_apart(part: Network, moved: np.ndarray) -> np.ndarray:
    """A set of directions that moves to another station keeps its circle; a stray row joins the set there."""
    rows, sets = part.observations, part.observations.set.copy()
    is_direction = rows.kind == Kind.DIRECTION
    moved = moved[is_direction[moved]]
    for number in np.unique(rows.set[moved]):
        own = moved[rows.set[moved] == number]
        whole = is_direction & (rows.set == number) & (rows.station == rows.station[own[0]])
        if len(own) == whole.sum() > 1:
            sets[own] = sets.max() + 1
    return sets
