"""What a job holds, and how its methods make a changed copy."""

from __future__ import annotations

import os
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ..errors import TrigpointError, name_some
from ..formats.read import flattened
from ..notes import Note
from ..options import Instrument
from ..progress import SILENT, Progress
from . import editing
from . import settings as job_settings
from .edits.base import Edit
from .file import Contents
from .reading import Reader, Reading
from .sources import Adapter, JobSource, described, distinct

Self = TypeVar("Self", bound="JobState")


class JobState:
    """The base of `Job`."""

    _path: Path | None
    _reader: Reader
    _contents: Contents

    @property
    def sources(self) -> tuple[JobSource, ...]:
        """Each has a `name` and a `path`."""
        return self._contents.sources

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that were given."""
        return dict(self._contents.settings)

    @property
    def instruments(self) -> dict[str, Instrument]:
        """The named ones. All else takes the setting `instrument`."""
        return dict(self._contents.instruments)

    @property
    def edits(self) -> tuple[Edit, ...]:
        """In the order in which they act. Each has a `time` and a `reason`, and prints in words."""
        return self._contents.edits

    @property
    def title(self) -> dict[str, str]:
        """The report's title block."""
        return dict(self._contents.title)

    @property
    def path(self) -> Path | None:
        """The file that it was last saved to or loaded from."""
        return self._path

    @property
    def paths(self) -> tuple[str, ...]:
        """Its own, its sources', and those that settings and title name. No output may replace one."""
        return (*([str(self._path)] if self._path else []), *self._contents.files())

    # Inside QGIS, a subclass replaces these two to take layers.

    def _describe(self, source: Any, kind: str | None, number: int) -> JobSource:
        return described(source, kind, number)

    def _open(self, source: JobSource) -> Any:
        return None

    def _described(
        self, earlier: Sequence[JobSource], sources: Any, points: Any, observations: Any, adapter: Any = None
    ) -> tuple[JobSource, ...]:
        groups = ((points, "points"), (sources, None), (observations, "observations"))
        given = [(source, kind) for group, kind in groups for source in flattened(group)]
        new = [
            self._describe(source if adapter is None else adapter(source), kind, number)
            for number, (source, kind) in enumerate(given, start=1)
        ]
        return distinct(new, earlier)

    def _with(self: Self, **changes: Any) -> Self:
        job = copy(self)
        job._contents = replace(self._contents, **changes)
        return job

    def _edited(self: Self, *edits: Edit) -> Self:
        return self._with(edits=(*self.edits, *edits))

    def _reading(self, adapter: Adapter | None = None, progress: Progress = SILENT) -> Reading:
        options = job_settings.read_options({**self._contents.settings, "instruments": self.instruments})
        return self._reader.reading(self.sources, options, (adapter, self._open), progress)

    def _editor(self) -> editing.Editor:
        return editing.Editor(self._reading(), self.edits)

    def _choice(
        self, station: Any, target: Any, source: Any, line: Any, setup: Any, type: Any
    ) -> editing.Choice:
        name = None if source is None else self._source(source, or_table=True).name
        part = isinstance(source, str) and name and source.startswith(f"{name}, ")
        return editing.Choice(station, target, source if part else name, line, setup, type)

    def _source(self, given: Any, or_table: bool = False) -> JobSource:
        """By its name or path. The tables of a file that has several are called 'file, table'."""
        text = given.name if isinstance(given, JobSource) else os.fspath(given)
        found = [one for one in self.sources if one.name == text]
        found += [one for one in self.sources if one.path == os.path.abspath(text)]
        found += [one for one in self.sources if or_table and text.startswith(f"{one.name}, ")]
        if not found:
            names = name_some(one.name for one in self.sources)
            raise TrigpointError(Note(f"The job has no source {text}.", f"Its sources are: {names}."))
        return found[0]


def prepare_edits(job: JobState, progress: Progress = SILENT) -> None:
    """Reads and reduces the sources, which the job then keeps, so that making its next edit is quick."""
    reading = job._reading(progress=progress.part(0, 0.7))
    reading.edited(job.edits, progress).reduced(progress.part(0.7, 1))
    _ = reading.shared_names
