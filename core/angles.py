"""Angles as surveyors write them: gon, degrees, degrees-minutes-seconds and packed D.MMSS."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from .errors import TrigpointError
from .units import DEGREE, FULL_CIRCLE, GON, Unit

ANGLE_UNITS = ("auto", "gon", "deg", "dms", "packed")

_DECIMAL = r"\d{1,2}(?:[.,]\d*)?"
_DEGREE_MARK = "[°º˚d]"
_MINUTE_MARK = "['′’‘´m]"
_SECOND_MARK = "(?:[\"″”“s]|['′’´]{2})"
_SEXAGESIMAL = re.compile(
    rf"([-+−–]?) ?(\d{{1,3}})(?:"
    rf"(?: ?{_DEGREE_MARK} ?|[-: ])(\d{{1,2}})(?: ?{_MINUTE_MARK} ?|[-: ])({_DECIMAL}) ?{_SECOND_MARK}?"
    rf"| ?{_DEGREE_MARK} ?({_DECIMAL}) ?{_MINUTE_MARK}"
    rf")",
    re.ASCII,
)
_PLAIN_SEXAGESIMAL = re.compile(r" *\d{1,3}(?:-| +)\d\d?(?:-| +)\d\d?(?:\.\d*)? *", re.ASCII)


def is_sexagesimal(minutes: Any, seconds: Any, decimal_minutes: bool = False) -> Any:
    """Whether these can follow degrees. The last part may be 60 exactly: exporters round 59.996 so."""
    return minutes <= 60 if decimal_minutes else (minutes < 60) & (seconds <= 60)


def parse_dms(text: str) -> float:
    """Degrees from 12 34 56.7, 12-34-56.7, 12°34'56.7" or 12°34.5'. NaN for anything else, 61′ included."""
    match = _SEXAGESIMAL.fullmatch(" ".join(text.split()))
    if match is None:
        return math.nan
    sign, degrees, whole_minutes, second_text, decimal_minutes = match.groups()
    minutes = float((whole_minutes or decimal_minutes).replace(",", "."))
    seconds = float((second_text or "0").replace(",", "."))
    if not is_sexagesimal(minutes, seconds, decimal_minutes is not None):
        return math.nan
    size = (int(degrees) * 3600 + minutes * 60 + seconds) / 3600
    return size if sign in ("", "+") else -size


def parse_all_dms(texts: Sequence[str]) -> np.ndarray:
    """`parse_dms` of each. Those that are just three numbers are read together, which is far quicker."""
    plain = np.fromiter(map(bool, map(_PLAIN_SEXAGESIMAL.fullmatch, texts)), bool, len(texts))
    words = " ".join(compress(texts, plain.tolist())).replace("-", " ").split()
    degrees, minutes, seconds = np.fromiter(map(float, words), float, len(words)).reshape(-1, 3).T
    sizes = np.empty(len(texts))
    sizes[plain] = np.where(is_sexagesimal(minutes, seconds), degrees * 3600 + minutes * 60 + seconds, np.nan)
    sizes[plain] /= 3600
    sizes[~plain] = list(map(parse_dms, compress(texts, (~plain).tolist())))
    return sizes


def packed_parts(values: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The degrees, minutes and seconds of D.MMSS, without the sign."""
    # 12.3 is stored as 12.2999…, so the digits are cut from a whole number of 1e-7″.
    with np.errstate(invalid="ignore", over="ignore"):
        digits = np.round(np.abs(np.asarray(values, dtype=float)) * 1e11)
        degrees, rest = np.divmod(digits, 1e11)
        minutes, seconds = np.divmod(rest, 1e9)
    return degrees, minutes, seconds / 1e7


def unpack(values: Any) -> np.ndarray:
    """Degrees from D.MMSS; NaN where the minutes are 60 or more, or the seconds over 60."""
    degrees, minutes, seconds = packed_parts(values)
    size = (degrees * 3600 + minutes * 60 + seconds) / 3600
    return np.where(is_sexagesimal(minutes, seconds), np.copysign(size, values), np.nan)


def unpack_one(value: float) -> float:
    """`unpack` for a reader's single finite number, for which numpy takes twenty times as long."""
    degrees, rest = divmod(round(abs(value) * 1e11), 10**11)
    minutes, seconds = rest // 10**9, rest % 10**9 / 1e7
    size = (degrees * 3600 + minutes * 60 + seconds) / 3600
    return math.copysign(size, value) if is_sexagesimal(minutes, seconds) else math.nan


def result_unit(unit: str) -> Unit:
    """The unit in which results come back for angles written in this one."""
    if unit not in ANGLE_UNITS[1:]:
        raise TrigpointError(f"The angle unit is {unit!r}. Use one of {', '.join(ANGLE_UNITS[1:])}.")
    return Unit.GON if unit == "gon" else Unit.DEGREE


def format_dms(degrees: float, decimals: int = 1, marks: tuple[str, str, str] = ("°", "′", "″")) -> str:
    """12°34′56.7″. Rounding carries into the minutes and degrees; NaN gives an empty text."""
    if not math.isfinite(degrees):
        return ""
    per_second = 10**decimals
    steps = round(abs(float(degrees)) * 3600 * per_second)
    if abs(degrees) < 360:
        steps %= 360 * 3600 * per_second
    whole, fraction = divmod(steps, per_second)
    sign = "-" if degrees < 0 and steps else ""
    seconds = f"{whole % 60:02d}" + (f".{fraction:0{decimals}d}" if decimals else "")
    return f"{sign}{whole // 3600}{marks[0]}{whole // 60 % 60:02d}{marks[1]}{seconds}{marks[2]}"


def format_angle(radians: float, unit: str, decimals: int | None = None) -> str:
    """An angle in gon, deg, dms or packed. `decimals` are those of the seconds in the last two."""
    size = GON if result_unit(unit) == Unit.GON else DEGREE
    value = radians / size
    if unit == "dms":
        return format_dms(value, 1 if decimals is None else decimals)
    if unit == "packed":
        text = format_dms(value, 1 if decimals is None else decimals, ("°", "", ""))
        return text.replace(".", "").replace("°", ".")
    if not math.isfinite(value):
        return ""
    decimals = 5 if decimals is None else decimals
    circle = round(FULL_CIRCLE / size)
    rounded = round(value, decimals)
    if abs(value) < circle == abs(rounded):
        rounded = 0.0
    return f"{rounded + 0.0:.{decimals}f}"


def looks_like_elevations(zeniths: Any) -> bool:
    """Whether most of these zenith angles (rad) would be sights within 30° of straight up or down."""
    tilts = np.abs(np.sin(np.asarray(zeniths, dtype=float)))
    tilts = tilts[~np.isnan(tilts)]
    return bool(len(tilts) and np.median(tilts) < 0.5)
