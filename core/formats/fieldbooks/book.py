"""A field book as it was recorded, whatever the instrument. Metres and radians; NaN where not measured.

A reader only fills a `FieldBook`: it says what each line holds, and withdraws what the operator withdrew.
Everything that needs the whole job is left to `network.as_network`: means, counters, start heights and
azimuths. Every record keeps its line, so a book can be shown and corrected between the two steps.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from math import nan
from operator import attrgetter
from typing import NamedTuple

from ...display import Display
from ...notes import Note, Weight
from ...progress import SILENT, Progress
from ...tables.account import RETRACTION
from ...tables.problems import quoted
from ...tables.records import Account, note_on
from ...units import UNIT_NAME, Unit
from ..gnss.records import Gnss

Coordinates = tuple[float, float, float]
NOWHERE: Coordinates = (nan, nan, nan)
RESTATED = 0.002  # m; the same coordinates, written once to 0.01 ft and once in full, differ by less
RECENT = 200  # sightings, among which a result finds its own; more than the rounds of a set-up

# What a record may change, and what to do about it, for `FieldBook.skip`.
MEASUREMENT = ("the points that it measures", "If it is needed, enter it in a table of observations.")
CORRECTION = (
    "the readings that follow, which are used as recorded",
    "Check that they hold the correction already, or need none.",
)
UNKNOWN = ("any figure, as its meaning is not known", "Check what the instrument means by it.")


class Correction(NamedTuple):
    """A prism constant in metres, or an atmospheric correction in ppm. `corrections` applies them."""

    held: float = nan  # what the recorded distance holds already; NaN where the file does not say
    right: float = nan  # what it should hold; NaN leaves the distance as recorded
    stated: float = nan  # named without saying whether the distance holds it; `proof` finds that out
    line: int = 0  # where it is stated, if not in the sighting


NOT_STATED = Correction()


class Computed(NamedTuple):
    """What the instrument itself made of a sighting. `proof` computes it again; no observation holds it."""

    xyz: Coordinates = NOWHERE  # of the target
    distance: float = nan  # horizontal
    rise: float = nan  # from mark to mark
    slope: float = nan  # from instrument to target, with its corrections
    line: int = 0  # where that is not the sighting's own
    shared: bool = False  # not of this sighting alone: a mean, or a point that may have been given


@dataclass
class Sighting:
    line: int
    target: str
    direction: float = nan  # the circle as read, in either face
    zenith: float = nan  # as read: above π in face II
    slope: float = nan
    distance: float = nan  # horizontal; used only where slope and zenith do not give it
    rise: float = nan  # instrument to target; likewise
    hi: float = 0.0
    ht: float = 0.0
    face: int = 0  # 1 or 2; 0 leaves it to the readings
    starts_round: bool = False
    code: str = ""  # the target's description
    prism: Correction = NOT_STATED
    ppm: Correction = NOT_STATED
    computed: Computed | None = None


@dataclass
class Backsight:
    """What the operator set the circle on."""

    line: int
    target: str  # empty if only an azimuth was keyed in
    direction: float
    azimuth: float = nan
    measured: bool = False  # the azimuth is an observation, and so holds beside control too


@dataclass
class Setup:
    """Sightings from one placing of the instrument."""

    station: str
    sightings: list[Sighting] = field(default_factory=list)
    backsight: Backsight | None = None
    line: int = 0  # of its station record, or else of the record that began it
    unnamed: bool = False  # the reader made the station's name up
    instrument: str = ""  # the name of its instrument, if not the book's
    place: Coordinates = NOWHERE  # the station as the instrument had it then, if not as in the book
    scale: float = nan  # what the file says that the instrument's coordinates hold, if not as in the book

    @property
    def has_repeats(self) -> bool:
        """Whether it sights any target twice."""
        return len({one.target for one in self.sightings}) < len(self.sightings)

    def copy(self) -> Setup:
        """With a list of its own."""
        setup = Setup(*_VALUES_OF[Setup](self))
        setup.sightings = list(self.sightings)
        return setup


class Staff(NamedTuple):
    line: int
    point: str
    reading: float  # negative on an inverted staff
    distance: float
    code: str = ""


@dataclass
class Levelled:
    """One placing of a level: a height difference, read once or twice."""

    station: str
    target: str
    readings: list[tuple[int, float]]  # line, height difference
    length: float = nan
    run: int = 0  # counts the book's levelling lines
    intermediate: bool = False  # the run does not go on from its target
    code: str = ""  # the target's description
    staffs: tuple[tuple[Staff, Staff], ...] = ()  # back and fore of each reading, for people to see

    @property
    def line(self) -> int:
        return self.readings[0][0]


# For copies, for which `replace` takes five times as long.
_VALUES_OF = {kind: attrgetter(*(one.name for one in fields(kind))) for kind in (Setup, Levelled)}


class StartHeight(NamedTuple):
    line: int
    point: str
    height: float


@dataclass
class FieldBook:
    name: str
    angle_unit: Unit = Unit.GON
    length_unit: Unit = Unit.METRE
    setups: list[Setup] = field(default_factory=list)
    levelled: list[Levelled] = field(default_factory=list)  # in the order of the work
    start_heights: list[StartHeight] = field(default_factory=list)
    # The level's own result for the last reading of that point up to that line. `proof` computes it again.
    computed_heights: list[StartHeight] = field(default_factory=list)
    scale: float = nan  # the factor that the file states for the instrument's coordinates
    coordinates: dict[str, Coordinates] = field(default_factory=dict)  # east, north, up
    placed_on: dict[str, int] = field(default_factory=dict)  # the line that gave a point's coordinates
    control: list[str] = field(default_factory=list)  # as the file marks them; `read` lists them at once
    codes: dict[str, str] = field(default_factory=dict)  # descriptions of stations and stored points
    warnings: list[Note] = field(default_factory=list)
    progress: Progress = SILENT
    sexagesimal: bool = False  # its degrees are written with minutes and seconds
    path: str = ""  # of the raw file; empty for a sheet
    encoding: str | None = None  # as the user stated it
    instrument: str = ""  # the name of the instrument whose σ apply; empty for the general one
    crs: str | None = None  # that the file states for its coordinates
    account: Account = field(init=False)
    gnss: Gnss = field(init=False)  # its vectors and positions; `read` takes them out as a part of their own

    def __post_init__(self) -> None:
        self.account, self.gnss = Account(self.name), Gnss(self.name)

    def copy(self) -> FieldBook:
        """One that may be changed. It shares the sightings, so replace those instead of writing to them."""
        book = replace(
            self,
            setups=[setup.copy() for setup in self.setups],
            levelled=[Levelled(*values) for values in map(_VALUES_OF[Levelled], self.levelled)],
            start_heights=list(self.start_heights),
            coordinates=dict(self.coordinates),
            placed_on=dict(self.placed_on),
            codes=dict(self.codes),
            warnings=list(self.warnings),
        )
        book.account = deepcopy(self.account)
        return book

    def says_the_same(self, other: FieldBook) -> bool:
        """As a copy of it that no edit has changed. A NaN equals only itself, so a doubt gives False."""
        return self._contents() == other._contents()

    def _contents(self) -> dict[str, object]:
        """As dicts, in which a NaN equals itself. From Python 3.13 on, it does not in a dataclass."""
        contents = {**vars(self), "progress": None, "account": None, "gnss": None}
        return {
            **contents,
            "setups": list(map(vars, self.setups)),
            "levelled": list(map(vars, self.levelled)),
        }

    def skip(self, what: str, line: int, may_change: str = "", remedy: str = "") -> None:
        """Enter an unused record or field in the account. Without `may_change` it is harmless."""
        self.account.leave(what, line, may_change, remedy)

    def warn(
        self,
        lines: Iterable[int],
        text: str,
        remedy: str = "",
        weight: Weight = Weight.CAUTION,
        points: Iterable[str] = (),
    ) -> None:
        self.warnings.append(note_on(self.name, lines, text, remedy, weight, points))

    def comment(self, what: str, line: int, text: str, used: bool = False) -> None:
        """Free text is only counted, unless it is `used` as a description or seems to take a record back."""
        if RETRACTION.search(text):
            remedy = "If it takes a record back, remove that record."
            self.skip(f"{what} {quoted(text.strip())}", line, "which records count", remedy)
        elif not used:
            self.skip(what, line)

    def another_job(self, name: str, line: int) -> None:
        text = f"another job, {quoted(name)}, starts here. Points of one name are taken as one in both."
        self.warn([line], text, "If they are not, split the file.")

    @property
    def display(self) -> Display:
        """The file's own units, with the digits that instruments record."""
        form = "dms" if self.sexagesimal else UNIT_NAME[self.angle_unit]
        return Display(UNIT_NAME[self.length_unit], form, length_decimals=3)

    def place(self, name: str, xyz: Coordinates, line: int) -> None:
        """Note a point's coordinates. Later ones replace earlier ones, as on the instrument."""
        if all(map(math.isnan, xyz)):
            return
        earlier = self.coordinates.get(name, NOWHERE)
        if math.isnan(xyz[0]) != math.isnan(xyz[1]):
            self.skip("east or north without the other", line, "where the work lies", "Give both.")
        east, north = earlier[:2] if math.isnan(xyz[0] + xyz[1]) else xyz[:2]
        up = earlier[2] if math.isnan(xyz[2]) else xyz[2]
        if (gap := distance_between(earlier, (east, north, up))) > RESTATED:
            self.skip(
                f"coordinates of {name}, which line {line} moves by {self.display.length(gap)}",
                self.placed_on.get(name, line),
                "where the work lies",
                "If the later ones are wrong, give the point in a table of control.",
            )
        if (east, north, up) != earlier and not (math.isnan(east) and math.isnan(up)):
            self.coordinates[name], self.placed_on[name] = (east, north, up), line

    def describe(self, name: str, code: str) -> None:
        """Note the description of a station or stored point. The first one stands."""
        if code := code.strip():
            self.codes.setdefault(name, code)

    def begin(self, station: str, line: int) -> Setup:
        self.setups.append(Setup(station, line=line))
        return self.setups[-1]

    def set_backsight(self, backsight: Backsight) -> None:
        """The circle may have been set anew, so the sightings after a backsight are a set of their own."""
        setup = self.setups[-1]
        if setup.sightings or setup.backsight:
            setup = self.begin(setup.station, backsight.line)
        setup.backsight = backsight

    def sight(self, sighting: Sighting) -> None:
        """Add a sighting to the latest set-up, without the zeros that stand for 'no distance'."""
        self.progress.check()
        sighting.slope, sighting.distance = sighting.slope or nan, sighting.distance or nan
        setup, zenith = self.setups[-1], sighting.zenith
        lengths = (sighting.slope, sighting.distance, sighting.rise)
        if sighting.target == setup.station:
            self.skip("sighting of the station itself", sighting.line, *MEASUREMENT)
        elif zenith < 0 or zenith > math.tau or sighting.slope < 0 or sighting.distance < 0:
            self.skip("sighting with an impossible zenith angle or distance", sighting.line, *MEASUREMENT)
        elif math.isnan(sighting.direction) and math.isnan(zenith) and all(map(math.isnan, lengths)):
            self.skip("sighting without a reading", sighting.line)
        else:
            if not setup.sightings and setup.place is NOWHERE:
                setup.place = self.coordinates.get(setup.station, NOWHERE)
            setup.sightings.append(sighting)

    def result_of(self, target: str, result: Computed) -> bool:
        """Note what the instrument made of its last sightings of a point, if the latest set-up has any."""
        setup = next((setup for setup in self.setups[:-3:-1] if setup.sightings), None)
        own = [one for one in setup.sightings[-RECENT:] if one.target == target] if setup else []
        pending = [one for one in own if one.computed is None]
        for one in pending:
            one.computed = result._replace(shared=result.shared or len(pending) > 1)
        return bool(pending)

    def store(self, name: str, xyz: Coordinates, line: int, surely_computed: bool = False) -> None:
        """`place` a point. Its first coordinates after a sighting of it are the instrument's result."""
        if name not in self.coordinates:
            self.result_of(name, Computed(xyz, line=line, shared=not surely_computed))
        self.place(name, xyz, line)

    def compare_with_stored(self, given: Collection[str] = ()) -> None:
        """For a file that lists its points apart: they are the results of the sightings that have none."""
        stored = [one for setup in self.setups for one in setup.sightings if one.target in self.coordinates]
        measured = [one for one in stored if one.slope > 0 or one.distance > 0]
        counts = Counter([one.target for one in measured])
        for one in measured:
            if one.computed is None:
                shared = counts[one.target] > 1 or one.target in given
                one.computed = Computed(self.coordinates[one.target], shared=shared)

    def withdrawn(self, what: str, lines: Iterable[int]) -> None:
        """Account for records that the operator took back. Leaving them out is what the file asks."""
        for line in lines:
            self.skip(f"withdrawn {what}", line)

    def delete_point(self, name: str, line: int) -> None:
        """Withdraw the sightings and coordinates of a point so far, which frees its name."""
        self.progress.check()
        built_on = (
            setup.station == name or (setup.backsight and setup.backsight.target == name)
            for setup in self.setups
            if setup.sightings
        )
        if any(built_on):
            remedy = "If the name was then given to another place, rename that one."
            self.skip(f"deletion of the station or backsight {name}", line, "that point", remedy)
            return
        for setup in self.setups:
            self.withdrawn(f"sighting of {name}", (one.line for one in setup.sightings if one.target == name))
            setup.sightings = [one for one in setup.sightings if one.target != name]
        self.codes.pop(name, None)
        if self.coordinates.pop(name, None):
            self.withdrawn(f"coordinates of {name}", [self.placed_on.pop(name)])


def distance_between(first: Coordinates, second: Coordinates) -> float:
    """Along the axes that both give."""
    if first is NOWHERE:
        return 0.0
    return math.hypot(*[one - other for one, other in zip(first, second) if not math.isnan(one - other)])


def point_names(book: FieldBook) -> set[str]:
    """Every point that a field book names."""
    names = {*book.coordinates, *(start.point for start in book.start_heights)}
    names.update([setup.station for setup in book.setups])
    names.update([setup.backsight.target for setup in book.setups if setup.backsight])
    names.update([one.target for setup in book.setups for one in setup.sightings])
    for leg in book.levelled:
        names.update((leg.station, leg.target))
    return names - {""}
