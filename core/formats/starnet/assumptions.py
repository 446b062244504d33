"""What the data themselves must tell where no listing does: their dimension, and whether they are a plan."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ...errors import TrigpointError
from ...notes import Note, Weight
from ...options import ReadOptions
from ...tables.coordinates import crs_units
from ...tables.records import Account
from ...units import METRES
from .fields import MISSING, SYMBOLS, Line, Modes
from .inline import Inline, option_name
from .measurements import PARTS
from .project import Project

_COMPARED = ("dimension", "unit", "gons", "system", "north_first", "at_first", "delta", "refraction", "scale")
_OBSERVING = {*PARTS, "L", "G1"}
_UNIT_WORDS = {METRES["m"]: "metres", METRES["ft"]: "international feet", METRES["us-ft"]: "US survey feet"}


def completed(projects: Sequence[Project], lines: Sequence[Line], notes: list[str]) -> Project:
    """Of a listing and a project file, the listing comes first: it says how its figures were made."""
    project = projects[0]
    for other in projects[1:]:
        differs = any(getattr(project, name) != getattr(other, name) for name in _COMPARED)
        text = f"The options are those of {project.file}, and not those of {other.file}"
        if differs and project.dimension != 1:
            notes.append(
                Note(f"{text}, which differ.", "Leave the listing out, if it is old.", file=other.file)
            )
        else:
            notes.append(Note(f"{text}.", weight=Weight.REMARK, file=other.file))
        project = replace(project, instruments={**other.instruments, **project.instruments})
    if project.planned is None and (project.unit != 1 or project.gons) and "" in project.instruments:
        own = project.instruments[""].instrument
        text = (
            f"{project.file} does not name the units of its standard errors. They are read as "
            f"{own.distance_mm:.3g} mm for a distance and {own.direction_arcsec:.3g}″ for a direction."
        )
        notes.append(Note(text, "Check them, or give the listing, which names them.", file=project.file))
    return replace(project, planned=_is_plan(lines)) if project.planned is None else project


def assumed_project(file: str, lines: Sequence[Line], options: ReadOptions, notes: list[str]) -> Project:
    """STAR*NET's defaults, in the unit that the user, the first .UNITS or the CRS gives."""
    project = Project(dimension=_dimension(lines), planned=_is_plan(lines), gons=options.angle_unit == "gon")
    crs_unit = float(crs_units(options.crs)[0])
    project.unit = METRES[options.length_unit] if options.length_unit else crs_unit if crs_unit > 0 else 1.0
    project.north_first = options.point_order != "penzd"
    modes = Modes.of(project, spatial=True)
    for line in lines:
        if not line.code.startswith("."):
            break
        with suppress(TrigpointError):  # it is refused in its turn
            Inline(project, replace(modes)).apply(line, modes, Account(file))
    if not options.length_unit:
        project.unit = modes.unit
    assumed = [_UNIT_WORDS.get(project.unit, f"units of {project.unit:g} m")]
    if project.dimension != 1:
        assumed += [
            f"{project.dimension}D",
            "gons" if modes.gons else "d-m-s",
            "north before east" if modes.north_first else "east before north",
            "angles at-from-to" if modes.at_first else "angles from-at-to",
        ]
    text = (
        f"{file}: a data file does not hold its project's options, so it begins with: {', '.join(assumed)}."
    )
    notes.append(Note(text, "Give the listing (.lst) or the project file (.snproj) with it.", file=file))
    return project


def _dimension(lines: Sequence[Line]) -> int:
    """A 3D record has 3 values or 6 fields, where a 2D one has 2 or 4."""
    # One line stands for all of its shape.
    shapes = {(line.code, len(line.fields), bool(line.heights)): line for line in lines}.values()
    sighted = [line for line in shapes if line.code in PARTS or line.code == "G1"]
    if not sighted:
        return 1
    if any(line.code in ("V", "DV", "G1", "L") or option_name(line) == "3D" for line in shapes):
        return 3
    if any(line.heights or (len(line.fields) in (3, 6) and len(PARTS[line.code]) == 3) for line in sighted):
        return 3
    with_heights = any(line.code in ("C", "P") and len(line.fields) in (3, 6) for line in shapes)
    return 3 if with_heights and _is_plan(lines) else 2


def _is_plan(lines: Sequence[Line]) -> bool:
    """Most observations have no values. A few without are damage."""
    no_values = {*SYMBOLS, MISSING}
    bare = [no_values.issuperset(line.fields) for line in lines if line.code in _OBSERVING]
    return 2 * sum(bare) > len(bare)
