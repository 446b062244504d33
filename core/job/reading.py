"""From a job's sources and edits to its network, keeping what need not be done again.

A job and all that come from it by edits share one `Reader`. It hashes the files on every use, and parses them
again only if one of them, or a setting of `read`, has changed.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ..errors import TrigpointError, count_of, name_some
from ..formats.fieldbooks.book import FieldBook, point_names
from ..formats.fieldbooks.corrections import CorrectionNote, correction_notes
from ..formats.fieldbooks.counters import separate_counters
from ..formats.fieldbooks.known import Known
from ..formats.parsing import Parsed
from ..formats.read import parse_sources
from ..network.model import Network
from ..network.solve.head_start import HeadStart
from ..notes import Note, Weight
from ..options import FIELD_INSTRUMENT, Instrument, ReadOptions
from ..progress import SILENT, Progress
from ..staging import parts_of
from ..tables.raw import RawTable
from ..tables.source import Source
from .edits.base import Edit
from .edits.draft import Draft
from .edits.points import SetPoint
from .edits.records import Records, Sight
from .edits.renaming import Rename
from .sources import Adapter, JobSource, digest, distinct, for_reading, missing, open_source


@dataclass(frozen=True, eq=False)
class JobInput:
    """What a job would adjust."""

    network: Network  # edited; its warnings hold the notes too
    books: tuple[FieldBook, ...]  # edited, with every sighting in its place
    notes: tuple[Note, ...]  # on sources that changed, and edits that no longer apply as they did
    changed: tuple[str, ...]  # the names of those sources
    stale: tuple[Edit, ...]  # those edits
    switched_off: frozenset[Sight]  # the places in `books` of the sightings that are left out
    parsed: Parsed = field(repr=False)  # the sources before any edit
    digests: Mapping[str, str] = field(repr=False)  # of the sources, by name
    renamed: Mapping[str, str] = field(repr=False)

    def called(self, names: Sequence[str]) -> list[str]:
        """The names that these points have after the edits."""
        ids = self.network.points.id
        return [name if (ids == name).any() else self.renamed.get(name, name) for name in names]


class Edited:
    """The sources with some edits laid over them."""

    def __init__(self, draft: Draft, edits: tuple[Edit, ...] = (), stale: Sequence[tuple[Edit, Note]] = ()):
        self.draft, self.edits, self.stale = draft, edits, list(stale)
        self._reduced: tuple[Draft, list[tuple[Edit, Note]]] | None = None

    def then(self, edits: Sequence[Edit], progress: Progress = SILENT) -> Edited:
        draft = self.draft.copy()
        stale = _applied(draft, [edit for edit in edits if not edit.reduced], progress)
        return Edited(draft, (*self.edits, *edits), [*self.stale, *stale])

    def reduced(self, progress: Progress = SILENT) -> tuple[Draft, list[tuple[Edit, Note]]]:
        """A draft whose only part is the finished network, and every edit that is stale."""
        if self._reduced is None:
            draft = self.draft.after_reduction(self.draft.network(progress))
            stale = _applied(draft, [edit for edit in self.edits if edit.reduced], progress)
            self._reduced = draft, [*self.stale, *stale]
        return self._reduced


class Reading:
    """The sources as parsed once."""

    def __init__(self, key: Any, parsed: Parsed, digests: dict[str, str]) -> None:
        self.key, self.parsed, self.digests = key, parsed, digests
        self._plain = self._latest = Edited(Draft(Records(parsed)))

    def edited(self, edits: tuple[Edit, ...], progress: Progress = SILENT) -> Edited:
        latest = self._latest
        start = latest if edits[: len(latest.edits)] == latest.edits else self._plain
        if len(edits) > len(start.edits):
            start = start.then(edits[len(start.edits) :], progress)
        self._latest = start
        return start

    @cached_property
    def shared_names(self) -> set[str]:
        """Counters that stand for several points, which the reduction tells apart as 3/1 or 12#4."""
        books, parsed = [book.copy() for book in self.parsed.books], self.parsed
        if not books:
            return set()
        separate_counters(books, Known.of(parsed.listed, parsed.parts, parsed.options.crs))
        made = set().union(*map(point_names, books)).difference(*map(point_names, parsed.books))
        return {name.replace("#", "/").rpartition("/")[0] for name in made}


class Reader:
    """Any thread may use it: what it keeps is only ever replaced whole."""

    def __init__(self) -> None:
        self.last_run: dict[tuple[str, str], str] = {}  # (name, path) -> digest
        self._baseline: dict[tuple[str, str], str] = {}
        self._reading: Reading | None = None
        self.head_start = HeadStart()  # from the last adjustment
        self._tables: dict[str, tuple[Any, list[Source | RawTable], str]] = {}

    def reading(
        self,
        sources: Sequence[JobSource],
        options: ReadOptions,
        adapters: Sequence[Adapter | None],
        progress: Progress = SILENT,
    ) -> Reading:
        if adapters[0] is None and (lost := [source for source in sources if source.is_missing]):
            raise missing(lost)
        sources = distinct(sources, sources)  # a file may have come to include another
        opened = [self.opened(source, adapters) for source in sources]
        digests = {source.name: own for source, (_, own) in zip(sources, opened)}
        key, kept = (tuple(sources), digests, options), self._reading
        if kept is None or kept.key != key:
            options = replace(options, progress=progress)
            given = [
                (part, source.kind)
                for source, (parts, _) in zip(sources, opened)
                for part in for_reading(source, parts, options)
            ]
            parsed = parse_sources(given, options)
            for book in parsed.books:
                book.progress = SILENT  # they outlast this run
            if parsed.books and options.instrument is None and parsed.instrument == Instrument():
                parsed = replace(parsed, instrument=FIELD_INSTRUMENT)
            self._reading = kept = Reading(key, parsed, digests)
        return kept

    def opened(
        self, source: JobSource, adapters: Sequence[Adapter | None]
    ) -> tuple[list[Source | RawTable], str]:
        """With its digest. A layer's table is kept while its file's size and time stay the same."""
        lasts = source.held is not None or (source.is_layer and adapters[0] is None)
        stamp, kept = (source, _stamp(source.path)), self._tables.get(source.name)
        if lasts and kept and kept[0] == stamp:
            return kept[1:]
        parts = open_source(source, adapters)
        own = digest(parts)
        if lasts:
            self._tables[source.name] = stamp, parts, own
        return parts, own

    def earlier_digest(self, source: JobSource) -> str:
        """That of the last run that was saved, or else of the first."""
        return self._baseline.get((source.name, source.path), source.sha256)

    def settle(self, sources: Sequence[JobSource]) -> None:
        """Once the job is saved, changes count from its latest run."""
        for source in sources:
            if own := self.last_run.get((source.name, source.path)):
                self._baseline[source.name, source.path] = own

    def input(
        self, sources: Sequence[JobSource], reading: Reading, edited: Edited, saved: bool, progress: Progress
    ) -> JobInput:
        draft, stale = edited.reduced(progress)
        for source in sources:
            self.last_run[source.name, source.path] = reading.digests[source.name]
            self._baseline.setdefault(
                (source.name, source.path), source.sha256 or reading.digests[source.name]
            )
        changed = [one.name for one in sources if self.earlier_digest(one) != reading.digests[one.name]]
        notes = (*(_changed_note(name, saved) for name in changed), *(note for _, note in stale))
        network = draft.parts[0].copy()
        # Also where nothing was applied, which `read` does not mention.
        told = {note.subject.file for note in network.warnings if isinstance(note, CorrectionNote)}
        untold = correction_notes([book for book in edited.draft.books if book.name not in told])
        warnings = dict.fromkeys((*notes, *network.warnings, *untold))
        return JobInput(
            replace(network, warnings=tuple(warnings)),
            tuple(book.copy() for book in edited.draft.books),
            notes,
            tuple(changed),
            tuple(edit for edit, _ in stale),
            frozenset(edited.draft.switched_off),
            reading.parsed,
            reading.digests,
            draft.renamed,
        )


def _applied(draft: Draft, edits: Sequence[Edit], progress: Progress) -> list[tuple[Edit, Note]]:
    stale = []
    for edit in edits:
        progress.check()
        merges_now = isinstance(edit, Rename) and not edit.merge and draft.has_point(edit.new)
        try:
            count, cause = edit.apply(draft), "The sources no longer hold what it was made for."
        except TrigpointError as error:
            count, cause = 0, error.note.for_people
        remedy = "Remove it, or make it again."
        if not count:
            text = f"The edit “{edit}” no longer applies, and was left out. {cause}"
            stale.append((edit, Note(text, remedy, points=edit.points)))
        elif merges_now:
            text = f"The edit “{edit}” now merges two points, as the sources have got one of the new name."
            stale.append((edit, Note(text, "Check that they are the same.", points=edit.points)))
        elif edit.count and count != edit.count:
            gone = (
                [name for name in edit.points if not draft.has_point(name)]
                if isinstance(edit, SetPoint)
                else []
            )
            text = (
                f"The edit “{edit}” was made for {count_of(edit.count, 'record')}, and now covers {count:,}."
            )
            text += f" These points are gone: {name_some(gone)}." if gone else ""
            stale.append((edit, Note(text, "Check that it is meant for them.", points=gone or edit.points)))
    return stale


def _changed_note(name: str, saved: bool) -> Note:
    """Until a job has been saved, correcting a source is ordinary work."""
    weight = Weight.SERIOUS if saved else Weight.CAUTION
    text = f"{name} has changed since the job's last run, so the figures may differ from those of then."
    return Note(text, "If the change is meant, save the job.", weight=weight, file=name)


def _stamp(path: str) -> list[tuple[int, int, int]]:
    """Opening a GeoPackage to hash it would drop the locks that QGIS holds on it."""
    files = [part for part in parts_of(path) if part.exists() and part.suffix != ".gpkg-shm"] if path else []
    return [(status.st_ino, status.st_size, status.st_mtime_ns) for status in map(os.stat, files)]
