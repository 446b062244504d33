"""STAR*NET's data files, with the options of a listing (.lst) or a project file (.snproj).

Each data file starts from the project's options. An included file starts from those of its parent, which go
on unchanged after it. Aliases hold for all that follows. help/starnet.md lists the records and options.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

from ... import crs as systems
from ...errors import TrigpointError
from ...files import same_file
from ...network.foreign import ForeignProject
from ...network.frames import MEAN_RADIUS
from ...network.model import Network
from ...notes import Note, Weight
from ...options import Instrument, ReadOptions
from ...tables.account import RETRACTION
from ...tables.cells import watched
from ...tables.coordinates import crs_units, local_crs
from ...tables.problems import quoted
from ...tables.records import Account, Record, faults_of, note_on, raise_by_line, read_records
from ...tables.source import Source
from ...units import METRES, MM
from . import files, stations, traverses, vectors
from .assumptions import assumed_project, completed
from .fields import Line, Modes
from .inline import Inline, is_any_foot, option_name
from .listing import read_result
from .measurements import PARTS, Measurements
from .project import PROGRAM, REFRACTION_FACTOR, Project, unsupported
from .sights import Sights
from .systems import crs_named

_UNIT_NAMES = {METRES[name]: name for name in ("m", "ft", "us-ft")}
_MOST_INCLUSIONS = 1000  # in all; files that include each other many times over would never end


def recognises(source: Source) -> bool:
    return files.is_listing(source) or files.is_project(source) or files.is_data(source)


def companions(sources: Sequence[Source], given: Sequence[Source]) -> list[Source]:
    """The files that reading these will open too. `given` are all the files at hand, of any kind."""
    options = ReadOptions()
    data = [one for one in sources if not (files.is_listing(one) or files.is_project(one))]
    listed: list[Source] = []
    if not data:
        with suppress(TrigpointError):
            head = min(sources, key=files.is_listing)
            project = files.project_of(head, list(read_records(head, options)[0]), Account(head.name))
            listed = files.listed_files(project, head, given)
    return [*listed, *(child for one in data or listed for child in files.included(one, given, options))]


def read(sources: Sequence[Source], options: ReadOptions) -> Network:
    """One network from all data files. A listing or a project file alone brings those that it lists."""
    folder = _Folder(sources, options)
    listing, project_file = (_single(sources, test) for test in (files.is_listing, files.is_project))
    heads = {one: folder.project(one) for one in (listing, project_file) if one is not None}
    data = [one for one in sources if one not in heads]
    if not data:
        lister = project_file or sources[0]
        data = files.listed_files(heads[lister], lister, sources)
    children = [child for one in data for child in files.included(one, sources, options)]
    data = [one for one in data if not any(same_file(one.path, child.path) for child in children)] or data[:1]
    lines = [line for one in [*data, *children] for line in files.lines_in_use(folder.lines(one))]
    if heads:
        project = completed(list(heads.values()), lines, folder.notes)
    else:
        project = assumed_project(data[0].name, lines, options, folder.notes)
    crs = _crs(project, options, folder.notes)
    job = _Data(project, crs, folder, options)
    for source in data:
        job.read(source, job.defaults)
    if not job.sights.parts and not job.sights.singles:
        raise TrigpointError(
            Note(
                f"{data[0].name} holds no observations.",
                "Give the job's other data files too.",
                file=data[0].name,
            )
        )
    job.vectors.finish(job.inline.ignored, folder.accounts)
    ids, observations, adjusted = job.sights.finish()
    result = listing and read_result(folder.records(listing), project.unit, crs_units(crs))
    settings = dict(_settings(project, job.stations.on_grid, bool(job.vectors.vectors)))
    named = dict(job.sights.instruments)
    accounts = [note for account in folder.accounts.values() for note in account.notes()]
    return Network(
        job.stations.points(ids),
        observations,
        crs=crs,
        instrument=named.pop(""),
        name=data[0].path.stem,
        warnings=(*folder.notes, *job.sights.notes, *accounts),
        files=tuple(folder.read),
        instruments=named,
        project=ForeignProject(PROGRAM, settings, adjusted, project.geoid_model, result or None),
    )


class _Folder:
    """The files that were opened, each decoded once."""

    def __init__(self, given: Sequence[Source], options: ReadOptions) -> None:
        self.given, self.options = given, options
        self.read: dict[str, list[Record]] = {}
        self._lines: dict[str, list[Line]] = {}
        self.accounts: dict[str, Account] = {}
        self.notes: list[str] = []

    def records(self, source: Source) -> list[Record]:
        path = os.path.abspath(source.path)
        if path not in self.read:
            records, decoding = read_records(source, self.options)
            self.read[path] = list(records)
            self.notes += decoding
        return self.read[path]

    def lines(self, source: Source) -> list[Line]:
        path = os.path.abspath(source.path)
        if path not in self._lines:
            self._lines[path] = list(map(Line, watched(self.records(source), self.options.progress)))
        return self._lines[path]

    def account(self, source: Source) -> Account:
        return self.accounts.setdefault(source.name, Account(source.name))

    def project(self, source: Source) -> Project:
        return files.project_of(source, self.records(source), self.account(source))


class _Data:
    """Hands each line to the part that reads it."""

    def __init__(self, project: Project, crs: str | None, folder: _Folder, options: ReadOptions) -> None:
        self.folder, self.progress = folder, options.progress
        self.stations = stations.Stations(project, crs)
        self.defaults = Modes.of(project, spatial=project.dimension != 2)
        if project.dimension == 2 and project.common_elevation is not None and not self.stations.on_grid:
            height = project.elevation or 0.0
            self.defaults.scale = (MEAN_RADIUS + project.common_elevation) / (MEAN_RADIUS + height)
        self.inline = Inline(project, self.defaults)
        self.sights = Sights(project, self.stations, _instruments(project, options))
        self.measurements = Measurements(self.sights)
        self.traverses, self.vectors = traverses.Traverses(self.measurements), vectors.Vectors(self.sights)
        self.takers = {
            **dict.fromkeys(PARTS, self.measurements.take),
            **dict.fromkeys(("DB", "DE"), self.measurements.bracket),
            "L": self.measurements.level,
            **dict.fromkeys(stations.CODES, self.stations.take),
            **dict.fromkeys(traverses.CODES, self.traverses.take),
            **dict.fromkeys(vectors.CODES, self.vectors.take),
        }
        self._open: list[Source] = []
        self._inclusions = 0

    def read(self, source: Source, modes: Modes) -> None:
        account = self.folder.account(source)
        lines = list(files.lines_in_use(self.folder.lines(source), account))
        of_sights: list[tuple[int, Note]] = []

        def take(line: Line) -> None:
            nonlocal modes
            if taker := self.takers.get(line.code):
                taker(line, modes, account)
                if line.comment and RETRACTION.search(line.comment):
                    text = f"the line is used, though its comment says {quoted(line.comment.strip())}."
                    self._say(line, text, "If it is not to be, put # before it.", Weight.CAUTION)
            elif option_name(line) == "INCLUDE":
                of_sights.extend(self.measurements.faults())  # they are this file's
                self.read(self._included(line), modes)
            elif line.code.startswith("."):
                modes = copy(modes)  # the lines so far keep theirs
                self._apply_option(line, modes, account)
            else:
                remedy = "Correct it, or put # before it."
                raise unsupported(line.record, f"the record {quoted(line.code)}", remedy)

        self._open.append(source)
        try:
            found = faults_of(watched(lines, self.progress, 256), take)
        finally:
            self._open.pop()
        faults = [(line.record.line, fault) for line, fault in found]
        raise_by_line([*faults, *of_sights, *self.measurements.faults()])
        if not self._open:
            self.measurements.end_of_file()
            self.traverses.end_of_file()

    def _apply_option(self, line: Line, modes: Modes, account: Account) -> None:
        name = option_name(line)
        self.inline.apply(line, modes, account)
        if name == "UNITS" and any(map(is_any_foot, line.words)) and modes.unit != self.defaults.unit:
            self._say(line, "“Feet” is read as US survey feet.", "Write FeetUS or FeetInt.", Weight.CAUTION)
        if name == "PRISM" and modes.prism:
            self._say(line, f".PRISM adds {modes.prism / MM:g} mm to the distances that follow.")

    def _say(self, line: Line, text: str, remedy: str = "", weight: Weight = Weight.REMARK) -> None:
        self.folder.notes.append(note_on(line.record.file, [line.record.line], text, remedy, weight))

    def _included(self, line: Line) -> Source:
        name = files.included_name(line.record)
        child = files.located(name, self._open[-1], self.folder.given)
        if child is None:
            raise line.fault(f"the included file {quoted(name)} is not found.", "Put it beside this one.")
        if any(same_file(child.path, one.path) for one in self._open):
            raise line.fault(f"{child.name} would include itself.", "Take this line out.")
        self._inclusions += 1
        if len(self._open) > files.DEEPEST or self._inclusions > _MOST_INCLUSIONS:
            limits = f"{files.DEEPEST} files deep, and {_MOST_INCLUSIONS:,} in all"
            raise line.fault(f"the limit of included files is {limits}.", "Join some of them.")
        return child


def _single(sources: Sequence[Source], test: Any) -> Source | None:
    found = list(filter(test, sources))
    if len(found) > 1:
        text = f"{found[0].name} and {found[1].name} both hold a project's options."
        raise TrigpointError(Note(text, "Give only the one that goes with the data.", file=found[1].name))
    return found[0] if found else None


def _instruments(project: Project, options: ReadOptions) -> dict[str, Instrument]:
    """The user's own go first. An instrument of the library levels as the default one does."""
    own = {name: precision.instrument for name, precision in project.instruments.items()}
    default = options.instrument or own.get("") or Instrument()
    for name, one in own.items():
        if one.levelling_mm_per_root_km == Instrument().levelling_mm_per_root_km:
            own[name] = replace(one, levelling_mm_per_root_km=default.levelling_mm_per_root_km)
    return {**own, **options.instruments, "": default}


def _crs(project: Project, options: ReadOptions, notes: list[str]) -> str | None:
    own = crs_named(project.system, project.unit) if project.system else None
    if project.system and not (own or options.crs):
        text = f"{project.file}: the coordinate system {quoted(project.system)} is not known by this name."
        raise TrigpointError(
            Note(text, "Give the job's CRS.", script_remedy="In a script: crs='EPSG:…'.", file=project.file)
        )
    crs = options.crs or own or local_crs(_UNIT_NAMES.get(project.unit))
    if crs is None:
        return None
    info, file = systems.describe(crs), project.file
    if info.kind not in ("projected", "engineering"):
        raise TrigpointError(
            Note(f"STAR*NET's coordinates lie on a grid, and {info.name} is none.", "Give a projected CRS.")
        )
    if project.system:
        other = own is not None and not systems.is_same(own, crs)
        text = f"{file}: the coordinates in {project.system} are taken to be in {info.name}."
        notes.append(Note(text, "Check that this is meant." * other, weight=Weight(other), file=file))
    if not math.isclose(info.xy_to_metre, project.unit, rel_tol=1e-9):
        text = f"The job's coordinates were converted to the unit of {info.name}, which is not the job's."
        notes.append(Note(text, "To keep them, give a CRS in the job's unit.", file=file))
    return crs


def _settings(project: Project, on_grid: bool, has_vectors: bool) -> Iterator[tuple[str, Any]]:
    """The keywords with which `adjust` does what the project says."""
    if project.dimension in (1, 2):
        yield "dimension", project.dimension
    if project.dimension == 3:
        yield "refraction", REFRACTION_FACTOR * project.refraction
    if project.dimension == 3 and not on_grid:
        yield "earth", "local"
        if project.common_elevation is not None:
            yield "mean_height", project.common_elevation
    if project.dimension == 2 and on_grid and project.elevation is not None:
        yield "mean_height", project.elevation
    if project.extra and has_vectors:
        yield "extra", project.extra
