"""`trigpoint.Job`: sources, edits and settings, from the raw files to final coordinates."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ..analysis.adoption import adopted_instruments
from ..analysis.design.design import design
from ..analysis.second_opinion import with_second_opinion
from ..arguments import checks_keywords, require_keywords
from ..errors import TrigpointError, name_some
from ..files import FilePath
from ..formats.read import flattened
from ..memory import collector_paused
from ..network.results.result import Result
from ..options import USUAL_REFRACTION, Instrument, Options
from ..progress import SILENT, Progress
from . import editing, saving
from . import file as job_file
from . import settings as job_settings
from .checks import Checking
from .editable import Editable
from .edits.instruments import UseInstrument
from .file import Contents
from .office import adjust_job
from .reading import JobInput, Reader
from .sources import Adapter, JobSource, distinct

Self = TypeVar("Self", bound="Job")
_READING = 0.25  # its share of the progress bar


@checks_keywords
class Job(Editable, Checking):
    """Raw files, the edits that lie over them, and the settings. Each method returns a new job.

    The sources, `points` and `observations` are as for `read`, and the keywords are those of `read` and
    `adjust`. No raw file is ever changed. An edit that finds nothing raises a `TrigpointError`; one that no
    longer applies after a file has changed is named in the result's warnings.

    >>> job = trigpoint.Job("points.csv", "observations.csv", crs="EPSG:25832")
    >>> job = job.rename("A", "A1", reason="as on the plan")
    >>> result = job.save("site.trigpoint").adjust()
    """

    def __init__(
        self,
        *sources: Any,
        points: Any = None,
        observations: Any = None,
        adapter: Callable[[Any], Any] | None = None,
        **keywords: Any,
    ) -> None:
        require_keywords(keywords, ["points", "observations", "adapter", "options", *job_settings.DECLARED])
        self._path = None
        self._reader = Reader()
        self._contents = Contents(self._described((), sources, points, observations, adapter))
        self._contents = self.with_settings(**keywords)._contents

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Job) and self._contents == other._contents

    def __hash__(self) -> int:
        return hash(self.edits)

    def __repr__(self) -> str:
        return (
            f"<Job of {name_some(one.name for one in self.sources) or 'nothing'}, edits: {len(self.edits)}>"
        )

    def with_sources(self: Self, *sources: Any, points: Any = None, observations: Any = None) -> Self:
        """With these sources in place of the earlier ones. `job.with_sources(*job.sources, new)` adds one."""
        return self._with(sources=self._described(self.sources, sources, points, observations))

    def replace_source(self: Self, name: str, source: Any) -> Self:
        """With another file or layer under this source's name, so that its edits go with it."""
        old = self._source(name)
        new = self._describe(source, old.kind, 0)
        if isinstance(source, (str, os.PathLike)) and not (new.table or new.options):
            new = (
                replace(old, path=new.path, held=None)
                if Path(new.path).suffix == Path(old.path).suffix
                else new
            )
        new = replace(new, name=old.name, sha256=self._reader.earlier_digest(old))
        return self._with(sources=distinct([new if one is old else one for one in self.sources]))

    def with_settings(self: Self, **keywords: Any) -> Self:
        """With these keywords of `read` and `adjust` changed. None takes one back to its default."""
        settings = job_settings.updated(self._contents.settings, keywords)
        named = {**self.instruments, **settings.pop("instruments", {})}
        return self._with(settings=settings, instruments=named)

    def with_title(self: Self, **fields: Any) -> Self:
        """With these fields of the title block, such as job, client, surveyor, date and logo (a file)."""
        return self._with(title=job_settings.titled(self._contents.title, fields))

    def with_instrument(
        self: Self,
        name: str,
        instrument: Instrument | None = None,
        *,
        sources: Any = (),
        stations: Any = (),
        setups: Iterable[tuple[str, int]] = (),
        reason: str = "",
    ) -> Self:
        """Adds or changes a named instrument, and uses it for these sources, stations and set-ups.

        A set-up is the name of its source and one of its lines. The name "" is the default instrument.
        """
        if instrument is None and name not in ("", *self.instruments):
            raise TrigpointError(f"The job has no instrument {name!r}. Give its trigpoint.Instrument too.")
        job = self
        if instrument is not None:
            changed = self.with_settings(instrument=instrument)  # which also checks it
            job = self._with(instruments={**self.instruments, str(name): instrument}) if name else changed
        chosen: list[dict[str, Any]] = [{"source": self._source(one).name} for one in flattened(sources)]
        chosen += [{"station": station} for station in flattened(stations)]
        chosen += [{"source": self._source(source).name, "setup": line} for source, line in setups]
        for where in chosen:
            job = job._edited(job._editor().use_instrument(str(name), editing.Choice(**where), reason))
        return job

    def without_instrument(self: Self, name: str) -> Self:
        """What it measured takes the default instrument again."""
        if name not in self.instruments:
            raise TrigpointError(
                f"The job has no instrument {name!r}. It has: {name_some(self.instruments)}."
            )
        edits = (one for one in self.edits if not (isinstance(one, UseInstrument) and one.instrument == name))
        others = {own: instrument for own, instrument in self.instruments.items() if own != name}
        return self._with(instruments=others, edits=tuple(edits))

    def adopt_variance_components(self: Self, result: Result, *, progress: Progress = SILENT) -> Self:
        """With its instruments' σ changed to those that the residuals of `result` show."""
        job = self
        for name, instrument in adopted_instruments(result, progress).items():
            job = job.with_instrument(name, instrument)
        return job

    def read(self, *, progress: Progress = SILENT, adapter: Adapter | None = None) -> JobInput:
        """The edited `network` and field `books`, with `notes` on changed sources and stale edits.

        adapter: is asked first to open each of `sources` as a table, and may give None.
        """
        with collector_paused():
            reading = self._reading(adapter, progress.part(0, 0.7))
            edited, saved = reading.edited(self.edits, progress), self.path is not None
            read = self._reader.input(self.sources, reading, edited, saved, progress.part(0.7, 1))
        progress.at(1)
        return replace(read, network=replace(read.network, files=self._completed().paths))

    def options(self, read: JobInput) -> Options:
        """Those with which it adjusts: field books get refraction, and without a CRS lie on a site grid."""
        settings = read.network.settings_under(self.settings)
        if read.books and not read.parsed.stated_crs:
            settings.setdefault("earth", "local")
        if (
            read.books
            and settings.get("earth") != "flat"
            and (read.parsed.stated_crs or settings["earth"] == "local")
        ):
            settings.setdefault("refraction", USUAL_REFRACTION)
        options = job_settings.adjust_options(settings)
        constraints = [replace(one, points=read.called(one.points)) for one in options.constraints]
        return replace(options, constraints=constraints)

    def adjust(
        self, read: JobInput | None = None, *, progress: Progress = SILENT, adapter: Adapter | None = None
    ) -> Result:
        """Adjust what can be determined, and list the rest in the result's `left_out`.

        `read` is what the method `read` gave, if it has been called already.
        """
        read = read or self.read(progress=progress.part(0, _READING), adapter=adapter)
        options, last = self.options(read), 0.9 if read.network.project else 1.0
        if read.network.is_planned:
            result: Result = design(read.network, None, options, progress=progress.part(_READING, last))
        else:
            result = adjust_job(read.network, options, progress.part(_READING, last), self._reader.head_start)
        result = with_second_opinion(result, progress.part(last, 1))
        sources = tuple(
            replace(one, sha256=read.digests.get(one.name, "")) for one in self._completed().sources
        )
        return replace(result, job=self._with(sources=sources))

    def changed_sources(self) -> list[JobSource]:
        """Those that are missing, or differ from what they were at the last run that was saved."""
        return [
            source
            for source in self.sources
            if source.is_missing or self._reader.earlier_digest(source) not in ("", self._digest(source))
        ]

    def save(
        self: Self, path: FilePath | None = None, *, overwrite: bool = False, progress: Progress = SILENT
    ) -> Self:
        """Write the job's file, by default the one it came from. Returns the job with its new `path`.

        The sources stay where they are. One that is only in memory is saved beside the job, as a GeoPackage.
        A file that cannot be read as a job is replaced only with `overwrite`.
        """
        if (path := path or self._path) is None:
            raise TrigpointError("The job has no file yet. Give its path.")
        file = Path(os.path.abspath(path))
        job = copy(self)
        job._contents = saving.save(self._completed()._with_digests(), file, overwrite, progress)
        job._path = file
        self._reader.settle(self.sources)
        return job

    def pack(self, path: FilePath, *, progress: Progress = SILENT) -> Path:
        """Write one zip with the job and every file that it names. `load_job` opens it."""
        file = Path(os.path.abspath(path))
        job = self._completed()
        saving.refuse_own_file(job.paths, file)
        saving.pack(job._with_digests(), file, (self._path or file).stem, progress)
        return file

    def to_text(self, folder: FilePath) -> str:
        """What its file would hold if it lay in this folder."""
        return job_file.as_text(self._with_digests(), folder)

    @classmethod
    def from_text(cls: type[Self], text: str, folder: FilePath) -> Self:
        """The reverse of `to_text`."""
        return cls()._with(**vars(job_file.from_text(text, folder, "The stored job")))

    @classmethod
    def load(cls: type[Self], path: FilePath, folder: FilePath | None = None) -> Self:
        """See `load_job`."""
        file = saving.unpack(path, folder) if saving.is_pack(path) else Path(os.path.abspath(path))
        job = cls()
        job._contents, job._path = job_file.load(file), file
        return job

    def _completed(self: Self) -> Self:
        """With the files that its sources have come to include since they were given."""
        return self._with(sources=distinct(self.sources, self.sources))

    def _digest(self, source: JobSource) -> str:
        try:
            return self._reader.opened(source, (None, self._open))[1]
        except TrigpointError:
            return source.sha256  # reading will say what is wrong with it

    def _with_digests(self) -> Contents:
        """Saving settles a change to a source only if the job has been run since."""
        seen: Mapping[tuple[str, str], str] = self._reader.last_run
        sources = (
            replace(one, sha256=seen.get((one.name, one.path)) or one.sha256 or self._digest(one))
            for one in self.sources
        )
        return replace(self._contents, sources=tuple(sources))
