"""The spreadsheet with one row per sighting: station, target, Hz, V, slope distance, heights.

It is read as it was written by hand: an empty station, set or backsight is that of the row above, and a
target keeps its height within a set-up. Where no header states the angle unit, the zenith angles of two faces
may prove it, as they sum to 400 or to 360.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from ....angles import looks_like_elevations
from ....errors import name_some
from ....notes import Note, Weight
from ....options import ReadOptions
from ....tables.account import name_unused_cells, name_unused_columns
from ....tables.angle_cells import evident_unit, refuse_split_angles, stated_unit
from ....tables.cells import parse_numbers
from ....tables.columns import POINT_COLUMNS, READINGS, candidates, claims, one_each
from ....tables.headers import split_header
from ....tables.layout import SAMPLE_LINES
from ....tables.matched import Matched
from ....tables.problems import Problems
from ....tables.raw import RawTable
from ....units import FULL_CIRCLE, LENGTH_UNITS, METRES, Unit
from ..book import Backsight, FieldBook, Sighting
from ..network import refusal

SIGHTED = {
    **{name: READINGS[name] for name in ("direction", "zenith", "slope")},
    "elevation": f"elevationangle {READINGS['elevation_angle']}",
    "distance": f"horizontaldistance {READINGS['horizontal_distance']}",
    "unsaid": "distance dist",  # a slope distance beside a zenith angle, and otherwise a horizontal one
}
OTHERS = {
    "face": "face lage",
    "round": "round series",
    "set": "set setup setid setno setnumber satz",
    "code": POINT_COLUMNS["code"],
    "instrument": "instrument instrumentname",
}
_USUAL = ("type", "from", "to", "back", "hi", "ht", "enabled")  # matched as in any table
FACES = {
    **dict.fromkeys(("1", "i", "l", "f1", "fl", "left", "d", "direct"), 1),
    **dict.fromkeys(("2", "ii", "r", "f2", "fr", "right", "reverse"), 2),
    "": 0,
}
OTHER_FACE = 60  # gon or degrees between two zenith angles of one target; less only on very steep sights
FULL_SUM = 0.5  # gon or degrees by which two faces may miss a full circle: packed degrees fall 0.4 short
FEWEST_SUMS = 2  # one pair may be a coincidence
_IN_PARTS = re.compile(r"[0-9][-°: ]+[0-9]")  # degrees, and then minutes


def recognises_table(table: RawTable, options: ReadOptions) -> bool:
    """Several readings to a row."""
    found = _found(table, options)
    angular = not {"direction", "zenith", "elevation"}.isdisjoint(found)
    return angular and len(found.keys() & SIGHTED) > 1


def parse_table(table: RawTable, options: ReadOptions) -> FieldBook:
    refuse_split_angles(table)
    headers = _headers(table, options)
    book = FieldBook(table.name, progress=options.progress)
    with Problems() as problems:
        columns = {
            **_angles(table, headers, options, book, problems),
            **_lengths(table, headers, options, book, problems),
        }
        texts = {name: _texts(table, headers, name) for name in ("from", "to", "back", *OTHERS)}
        columns["face"] = np.array([FACES.get(text.lower().replace(" ", ""), -1) for text in texts["face"]])
        problems.add(table, columns["face"] < 0, "not a face. Write 1 or 2.", headers.get("face"))
        stations = _filled_down(texts["from"])
        matched = Matched(table, headers, problems)
        columns["enabled"] = matched.flag("enabled", True)
        measured = ~np.isnan([columns[name] for name in ("direction", "zenith", "slope", "distance")]).all(
            axis=0
        )
        problems.add(
            table, measured & ((stations == "") | (texts["to"] == "")), "no station or no target. Name it."
        )
        problems.add(
            table,
            measured & (stations == texts["to"]) & (stations != ""),
            "a sight to its own station. Correct it.",
        )
        problems.add(
            table, (columns["slope"] < 0) | (columns["distance"] < 0), "a negative distance. Correct it."
        )
        cause = (
            "a zenith angle must lie within a full circle. For angles from the horizon use 'elevation angle'."
        )
        problems.add(table, (columns["zenith"] < 0) | (columns["zenith"] > FULL_CIRCLE), cause)
    _check_slope(table, headers, columns["slope"])
    orienting = _fill_book(book, table, stations, texts, columns)
    idle = ~np.isnan(columns["azimuth"]) & columns["enabled"] & ~orienting
    what = f"these azimuths in {headers.get('azimuth')!r}. A set-up takes only its backsight's or its first"
    remedy = "If they were measured, give them in a table of observations."
    name_unused_cells(table, idle, what, problems, "the orientation", remedy)
    matched.report_retractions()
    remedy = "Rename any that holds a reading, a height or an offset."
    name_unused_columns(table, headers.values(), problems, "the sightings", remedy)
    book.warnings += map(Note.of, problems.warnings)
    return book


def _found(table: RawTable, options: ReadOptions) -> dict[str, list[str]]:
    """A column that the user mapped to something else, such as `sd` to sigma, is no reading."""
    mapping = {**options.columns, **table.mapping}
    usual = candidates(table.columns, "observations", mapping)
    mapped = {header for name in mapping if name != "set" for header in usual.get(name, ())}
    vocabulary = {**SIGHTED, **OTHERS, "azimuth": READINGS["azimuth"]}
    if "back" in usual:
        vocabulary["direction"] += " angle"
    found = claims([header for header in table.columns if header not in mapped], vocabulary, mapping)
    return {**{name: usual[name] for name in _USUAL if name in usual}, **found}


def _check_slope(table: RawTable, headers: dict[str, str], slope: np.ndarray) -> None:
    """Beside a single angle, `sd` is as likely its standard deviation."""
    if "slope" not in headers or split_header(headers["slope"]).stem not in ("sd", "s"):
        return
    given = slope[~np.isnan(slope)]
    alone = len({*SIGHTED, "hi", "ht"}.intersection(headers) - {"slope"}) == 1
    if alone and len(given) and ("direction" in headers or np.ptp(given) == 0):
        cause = f"{headers['slope']!r} could be a slope distance or a standard deviation."
        raise refusal(table.name, cause, "Call the column 'slope' or 'sigma'.")


def _headers(table: RawTable, options: ReadOptions) -> dict[str, str]:
    found = _found(table, options)
    del found.get("code", [])[1:]
    if "direction" not in found:
        found.pop("azimuth", None)  # there is no circle to orient
    if "zenith" in found:
        found.pop("elevation", None)  # and so named as not used
    if "unsaid" in found:
        found.setdefault(
            "slope" if "zenith" in found or "elevation" in found else "distance", found.pop("unsaid")
        )
    return one_each(found, table.name)


def _angles(
    table: RawTable, headers: dict[str, str], options: ReadOptions, book: FieldBook, problems: Problems
) -> dict[str, np.ndarray]:
    """The unit that one column states or proves holds for the others too."""
    names = ("direction", "zenith", "elevation", "azimuth")
    present = {name: headers[name] for name in names if name in headers}
    unit = options.angle_unit
    if unit == "auto":
        stated = {stated_unit(header, unit) for header in present.values()} - {"auto"}
        numbers = {
            name: parse_numbers(table.columns[header], table.decimal)[0] for name, header in present.items()
        }
        every = np.concatenate(list(numbers.values()))
        circle = _circle(table.texts(headers["to"]), numbers["zenith"]) if "zenith" in numbers else None
        unit = (stated.pop() if len(stated) == 1 else evident_unit(every[~np.isnan(every)], circle)) or "auto"
    columns = dict.fromkeys(("direction", "zenith", "azimuth"), np.full(table.size, np.nan))
    for name, header in present.items():
        columns[name], result_unit = table.angles(header, unit, problems)
        book.angle_unit = Unit.DEGREE if result_unit == Unit.DEGREE else book.angle_unit
        book.sexagesimal |= _is_sexagesimal(table, header, unit)
    if "elevation" in present:
        columns["zenith"] = (math.pi / 2 - columns["elevation"]) % FULL_CIRCLE
    elif looks_like_elevations(columns["zenith"]) and split_header(present["zenith"]).stem[0] == "v":
        problems.messages.append(
            f"{table.name}: {present['zenith']!r} seems to count from the horizon. "
            "Call the column 'elevation angle' if it does, and 'zenith' if it does not."
        )
    return columns


def _is_sexagesimal(table: RawTable, header: str, unit: str) -> bool:
    first = table.take(slice(SAMPLE_LINES)).texts(header)
    return stated_unit(header, unit) in ("dms", "packed") or any(map(_IN_PARTS.search, first))


def _circle(targets: np.ndarray, zeniths: np.ndarray) -> str | None:
    """The zenith angles of two faces sum to a full circle."""
    latest: dict[str, float] = {}
    sums = []
    for target, zenith in zip(targets.tolist(), zeniths.tolist()):
        if abs(zenith - latest.get(target, math.nan)) > OTHER_FACE:
            sums.append(zenith + latest[target])
        latest[target] = zenith
    fits = {
        unit: sum(abs(total - full) < FULL_SUM for total in sums)
        for unit, full in (("gon", 400), ("deg", 360))
    }
    return next(
        (unit for unit, count in fits.items() if count >= FEWEST_SUMS and 2 * count > len(sums)), None
    )


def _lengths(
    table: RawTable, headers: dict[str, str], options: ReadOptions, book: FieldBook, problems: Problems
) -> dict[str, np.ndarray]:
    """Heights without a unit of their own are in feet where the distances are."""
    columns = dict.fromkeys(("slope", "distance", "hi", "ht"), np.full(table.size, np.nan))
    usual = options.length_unit or "m"
    for name in (name for name in columns if name in headers):
        unit = split_header(headers[name]).unit(METRES) or usual
        unit = "us-ft" if (unit, options.length_unit) == ("ft", "us-ft") else unit
        columns[name] = table.numbers(headers[name], problems) * METRES[unit]
        if name in ("slope", "distance") and unit in LENGTH_UNITS:
            usual, book.length_unit = unit, LENGTH_UNITS[unit]
    return columns


def _texts(table: RawTable, headers: dict[str, str], name: str) -> np.ndarray:
    return table.texts(headers[name]) if name in headers else np.full(table.size, "", dtype=object)


def _filled_down(texts: np.ndarray, anew: np.ndarray | bool = False) -> np.ndarray:
    """An empty cell takes the text above it, except in the rows `anew`."""
    return texts[np.maximum.accumulate(np.where((texts != "") | anew, np.arange(len(texts)), 0))]


def _setups(
    stations: np.ndarray, sets: list[tuple[str, str, str]], hi: np.ndarray
) -> Iterator[tuple[list[int], float]]:
    """Each set-up's rows and instrument height. Another station, set, backsight, instrument or height
    begins one."""
    rows: list[int] = []
    height = math.nan
    for row, own in enumerate(hi.tolist()):
        if rows and (
            stations[row] != stations[row - 1] or sets[row] != sets[row - 1] or abs(own - height) > 0
        ):
            yield rows, height
            rows, height = [], height if stations[row] == stations[row - 1] else math.nan
        rows.append(row)
        height = height if math.isnan(own) else own
    if rows:
        yield rows, height


def _fill_book(
    book: FieldBook,
    table: RawTable,
    stations: np.ndarray,
    texts: dict[str, np.ndarray],
    columns: dict[str, np.ndarray],
) -> np.ndarray:
    """Returns a mask of the rows whose azimuth orients their set-up."""
    orienting = np.zeros(table.size, dtype=bool)
    keyed = ~np.isnan(columns["azimuth"]) & ~np.isnan(columns["direction"]) & columns["enabled"]
    lines = np.asarray(table.row_numbers if table.lines is None else table.lines).tolist()
    readings = np.column_stack(
        [columns[name] for name in ("direction", "zenith", "slope", "distance")]
    ).tolist()
    rounds, blank_heights = _filled_down(texts["round"]), []
    zeroed: dict[int, str] = {}
    backs = _filled_down(texts["back"], anew=stations != np.roll(stations, 1))
    instruments = _filled_down(texts["instrument"])
    for rows, hi in _setups(
        stations, list(zip(_filled_down(texts["set"]), backs, instruments)), columns["hi"]
    ):
        setup = book.begin(stations[rows[0]], lines[rows[0]])
        setup.instrument = instruments[rows[0]]
        order = {name: number for number, name in enumerate(dict.fromkeys(rounds[rows]))}
        heights: dict[str, float] = {}  # a target keeps its height within a set-up
        before = rounds[rows[0]]
        for row in sorted((row for row in rows if texts["to"][row]), key=lambda row: order[rounds[row]]):
            target, ht = texts["to"][row], float(columns["ht"][row])
            if not math.isnan(ht):
                heights[target] = ht
            elif target not in heights:
                blank_heights.append(lines[row])
            if not columns["enabled"][row]:
                book.withdrawn("sighting", [lines[row]])
                continue
            sighting = Sighting(lines[row], target, *readings[row])
            sighting.code = texts["code"][row]
            sighting.ht = heights.get(target, 0.0)
            sighting.hi, sighting.face = 0.0 if math.isnan(hi) else hi, int(columns["face"][row])
            sighting.starts_round, before = rounds[row] != before, rounds[row]
            book.sight(sighting)
        back = backs[rows[0]]
        if back:  # angles are turned from it, unless a row gives its direction
            sighted = any(one.target == back for one in setup.sightings)
            setup.backsight = Backsight(setup.line, back, math.nan if sighted else 0.0)
            if not sighted:
                zeroed[setup.line] = f"{setup.station} on {back}"
        row = next((row for row in rows if keyed[row] and back in ("", texts["to"][row])), -1)
        if row >= 0:
            setup.backsight = Backsight(lines[row], texts["to"][row], math.nan, columns["azimuth"][row])
            orienting[row] = True
    if zeroed:
        text = f"the circle was taken to read zero from {name_some(zeroed.values())}."
        book.warn(zeroed, text, "If it did not, add a row for the backsight.", Weight.REMARK)
    if blank_heights and not np.isnan([columns["hi"], columns["ht"]]).all():
        book.warn(blank_heights, "no target height, so 0 was taken.", "Fill it in.")
    return orienting
