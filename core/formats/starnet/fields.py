"""A data line, and the modes that say what its fields mean."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...angles import parse_all_dms, parse_dms, unpack
from ...errors import TrigpointError
from ...tables.problems import quoted
from ...tables.records import Record, as_numbers
from ...units import ARCSECOND, DEGREE, FULL_CIRCLE, GON
from .project import Project, VectorWeights

FIXED, FREE, DEFAULT, MISSING = "!", "*", "&", "?"
PLANNED = ""  # stands for the value of a sight that is yet to be measured
SYMBOLS = (FIXED, FREE, DEFAULT)
_DESCRIPTION = re.compile(r"""['"‘’“](?<![^\s\d!*&,].)""")  # a quote, at the start or after one of these
_FIELD = re.compile(r"[!*&]|[^!*&\s]+")
_QUADRANT = re.compile(r"([NS])([\d.-]+)([EW])", re.IGNORECASE)
_DASHED = re.compile(r"[-+]?\d+-\d+(?:-\d*\.?\d*)?", re.ASCII)
_LONGEST_ANGLE = 39  # characters
CIRCLE = FULL_CIRCLE * (1 + 1e-12)  # the largest angle, with its rounding
_CORRECT = "Correct the line."
_BY_COMMAS = re.compile(r"\s*[A-Za-z]\w?(?:,|\s+)[^\s,]+(?:,[^\s,]+)*,?[\s!*&]*")


def with_blanks(text: str) -> str:
    """A record whose fields only commas part, as if blanks did.

    Among blanks, a comma within a field may be a decimal one, so it stays and is refused, as is `,,`.
    """
    return text.replace(",", " ") if "," in text and _BY_COMMAS.fullmatch(text) else text


class Line:
    """Code, names, values, σ, HI/HT, 'description and #comment."""

    __slots__ = ("code", "comment", "description", "fields", "heights", "record", "words")

    def __init__(self, record: Record) -> None:
        self.record, self.description = record, ""
        text, _, self.comment = record.text.partition("#")
        may_quote = "'" in text or '"' in text or not text.isascii()
        if may_quote and (mark := _DESCRIPTION.search(text)) and not text.lstrip().startswith("."):
            text, self.description = text[: mark.start()], text[mark.end() :].strip().rstrip("'\"’”")
        if "," in text:
            words = [word.rstrip(",") for word in with_blanks(text).split() if word != ","]
        else:
            words = text.split()
        self.code, self.words = words[0].upper() if words else "", words[1:]
        # What follows the names.
        plain = not ("/" in text or FIXED in text or FREE in text or DEFAULT in text or "," in text)
        self.fields, self.heights = (words[2:], "") if plain else fields_in(words[2:])

    def fault(self, cause: str, remedy: str = "") -> TrigpointError:
        return self.record.fault(cause, remedy)


def fields_in(words: Sequence[str]) -> tuple[list[str], str]:
    """The fields, with symbols that were run together apart, and the HI/HT entry."""
    text = " ".join(filter(None, words))
    if " /" in text or "/ " in text:
        text = text.replace(" /", "/").replace("/ ", "/")
    fields = _FIELD.findall(text) if FIXED in text or FREE in text or DEFAULT in text else text.split()
    return (fields[:-1], fields[-1]) if fields and "/" in fields[-1] else (fields, "")


class Reading(NamedTuple):
    """One value of a line with its σ, in metres or radians."""

    value: float  # NaN in a plan
    sigma: float  # NaN for the instrument's
    symbol: str


@dataclass
class Modes:
    """The project's options, as inline options have changed them. Each option makes a new one."""

    unit: float
    gons: bool
    spatial: bool  # lines are in the 3D format
    delta: bool
    north_first: bool
    at_first: bool
    west_positive: bool
    refraction: float
    scale: float
    turns: bool
    vectors: VectorWeights
    gon_sigma: float = GON / 1000
    flattened: bool = False  # they are made horizontal, as in a 2D job
    multiplier: float = 1.0
    separator: str = "-"
    prism: float = 0.0
    instrument: str = ""
    propagated: bool = False  # a distance's constant and ppm add as squares
    add_centring: bool = False
    normalised: bool = True
    ellipsoidal: bool = False
    grid_bearings: bool = True
    map_mode: bool = False
    map_angles: bool = False
    covariances: bool = True
    vector_shots: bool = False
    aliases: dict[str, str] = field(default_factory=dict)
    aliased: bool = True

    @classmethod
    def of(cls, project: Project, spatial: bool) -> Modes:
        shared = "unit gons delta north_first at_first west_positive refraction scale turns vectors"
        return cls(spatial=spatial, **{name: getattr(project, name) for name in shared.split()})

    def point(self, name: str) -> str:
        return self.aliases.get(name, name) if self.aliased else name

    def names(self, line: Line, count: int) -> list[str]:
        """In the order at, from, to."""
        text = line.words[0] if line.words else ""
        names = text.split(self.separator) if count > 1 else [text]
        if self.aliases:
            names = list(map(self.point, names))
        if len(names) != count or "" in names:
            wanted = f"{count} names joined by “{self.separator}”" if count > 1 else "a name"
            raise line.fault(f"{line.code} needs {wanted}, and has {quoted(text)}.", _CORRECT)
        if count > 1 and len(set(names)) < count:
            raise line.fault(f"{quoted(text)} names one point twice.", _CORRECT)
        return names if count < 3 or self.at_first else [names[1], names[0], names[2]]

    def length(self, line: Line, text: str, what: str) -> float:
        return line.record.number(text, what) * self.unit * self.multiplier

    def heights(self, line: Line, text: str) -> tuple[float, float]:
        hi, _, ht = (text or "0/0").partition("/")
        return self.length(line, hi, "the instrument height"), self.length(line, ht, "the target height")

    def angle(self, line: Line, text: str, what: str) -> float:
        angle = line.record.number(text, what) * GON if self.gons else sexagesimal(line, text, what)
        if abs(angle) > CIRCLE:
            raise line.fault(f"{what} is {quoted(text)}, which is more than a circle.", _CORRECT)
        return angle

    def bearing(self, line: Line, text: str, what: str = "the bearing") -> float:
        if not (quadrant := _QUADRANT.fullmatch(text)):
            return self.angle(line, text, what)
        angle = self.angle(line, quadrant[2], what)
        if not 0 <= angle <= math.pi / 2 + 1e-12:
            raise line.fault(f"{what} is {quoted(text)}, which lies outside its quadrant.", _CORRECT)
        from_north = angle if quadrant[1] in "Nn" else math.pi - angle
        return from_north if quadrant[3] in "Ee" else -from_north

    def is_bearing(self, text: str) -> bool:
        """Where a traverse takes a station's name or a bearing."""
        if self.gons:
            return bool(re.fullmatch(r"\d+\.\d*|[NS]\d+\.\d*[EW]", text))
        return bool(_DASHED.fullmatch(text) or (_QUADRANT.fullmatch(text) and "-" in text))

    def sigma(self, line: Line, text: str, angular: bool) -> tuple[float, str]:
        if text in SYMBOLS:
            return math.nan, text
        size = (self.gon_sigma if self.gons else ARCSECOND) if angular else self.unit * self.multiplier
        sigma = line.record.number(text, "a standard error") * size
        if not sigma > 0:
            raise line.fault(f"a standard error is {quoted(text)}.", "Give a positive one, or ! to hold it.")
        return sigma, ""

    def reading(self, line: Line, part: str, text: str, sigma: str) -> Reading:
        """Of one of the `PARTS` of a sight. NaN where it has no value."""
        angular = part != "distance" and not (part == "vertical" and self.delta)
        own = self.sigma(line, sigma, angular)
        read = self.bearing if part == "bearing" else self.angle if angular else self.length
        return Reading(
            math.nan if text in (MISSING, PLANNED) else read(line, text, f"the {part} value"), *own
        )


class ModesOfLines:
    """Each mode as a column, for all lines or the chosen. Most have the `Modes` of the line before."""

    def __init__(self, modes: Sequence[Modes], chosen: np.ndarray | slice = slice(None)) -> None:
        identities = np.fromiter(map(id, modes), np.uintp, len(modes))
        changes = np.r_[True, identities[1:] != identities[:-1]]
        self._distinct, self._which = list(compress(modes, changes.tolist())), np.cumsum(changes)[chosen] - 1

    def __getitem__(self, name: str) -> np.ndarray:
        values = [getattr(modes, name) for modes in self._distinct]
        return np.array(values, dtype=object if name == "instrument" else None)[self._which]


def sexagesimal(line: Line, text: str, what: str) -> float:
    """Radians from D-M-S, or from packed D.MMSS."""
    if not _DASHED.fullmatch(text):
        return line.record.unpacked(line.record.number(text, what), what)
    degrees = parse_dms(text.rstrip(".")) if len(text) <= _LONGEST_ANGLE else math.nan
    if math.isnan(degrees):
        raise line.fault(f"{what} is {quoted(text)}, which is no angle in d-m-s.", _CORRECT)
    return degrees * DEGREE


def all_sexagesimal(texts: Sequence[str]) -> np.ndarray:
    """Likewise of many. NaN for each that `sexagesimal` might not take."""
    dashed = np.array([len(text) <= _LONGEST_ANGLE and bool(_DASHED.fullmatch(text)) for text in texts], bool)
    degrees = np.empty(len(texts))
    degrees[dashed] = parse_all_dms(list(compress(texts, dashed.tolist())))
    degrees[~dashed] = unpack(as_numbers(list(compress(texts, (~dashed).tolist()))))
    return degrees * DEGREE


def split_values(line: Line, fields: list[str], count: int, what: str) -> tuple[list[str], list[str]]:
    """The values and their σ, of which there are all or none."""
    if len(fields) not in (count, 2 * count):
        raise miscounted(line, fields, what)
    return fields[:count], fields[count:] or [DEFAULT] * count


def miscounted(line: Line, fields: list[str], what: str) -> TrigpointError:
    return line.fault(
        f"{line.code} needs {what}, with a σ for each or for none. It has {len(fields)} fields.",
        "Correct the line, or check whether the data are 2D or 3D.",
    )
