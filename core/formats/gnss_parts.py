"""The GNSS records of all sources become parts of the network, once the job's CRS is known.

Those of a field book leave it here, so that a job edits them as it does the rows of any other file.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..crs import describe
from ..errors import count_of
from ..network.model import Network
from ..notes import Note
from ..options import ReadOptions
from ..tables.account import not_used
from ..tables.coordinates import local_crs
from ..units import UNIT_NAME, UNIT_SIZE, Unit
from .fieldbooks.book import FieldBook
from .gnss.network import as_network, dated, own_crs
from .gnss.records import Gnss
from .gnss.site import has_grid


class GnssSources:
    """`books` are those that hold other readings too."""

    def __init__(self, files: Sequence[Gnss], books: Sequence[FieldBook]) -> None:
        self.files, self.books = list(files), []
        self._unit = books[0].length_unit if books else Unit.METRE
        for book in books:
            gnss, book.gnss = book.gnss, Gnss(book.name)
            if gnss.solutions:
                self.files.append(gnss)
            if not gnss.solutions or book.levelled or any(setup.sightings for setup in book.setups):
                self.books.append(book)
                book.warnings += [] if gnss.solutions else [Note.of(text) for text in gnss.warnings]
                continue
            gnss.warnings += [*book.warnings, *book.account.notes()]
            if idle := sorted(book.coordinates.keys() - gnss.marks.keys()):
                what, lines = (
                    count_of(len(idle), "stored point"),
                    sorted(map(book.placed_on.__getitem__, idle)),
                )
                gnss.warnings.append(not_used(book.name, what, file=book.name, lines=lines, points=idle))

    def crs(self, stated: str | None, options: ReadOptions, notes: list[str]) -> str | None:
        """That of the job, with its epoch: the stated one, or else what the GNSS records are in."""
        if stated is None or describe(stated).kind == "engineering":
            self._leave_strays()
        if not self.files:
            return stated
        crs = stated or own_crs(self.files, options, float(UNIT_SIZE[self._unit]), notes)
        if crs is None and not self.books:
            return local_crs(options.length_unit or UNIT_NAME[self._unit])
        return crs and dated(crs, self.files, options)

    def _leave_strays(self) -> None:
        books = {book.name: book for book in self.books}
        for gnss in [one for one in self.files if one.name in books and _stands_apart(one, books[one.name])]:
            self.files = [other for other in self.files if other is not gnss]
            what, remedy = "GNSS position without grid coordinates", "To use it, give the job a CRS."
            for one in gnss.solutions:
                books[gnss.name].skip(what, one.line, "the points that it measures", remedy)

    def networks(self, options: ReadOptions) -> list[Network]:
        return [as_network(gnss, options) for gnss in self.files]


def _stands_apart(gnss: Gnss, book: FieldBook) -> bool:
    """Stray GNSS shots must not take a book off its own grid. Two common points would tie it to them."""
    if has_grid(gnss) or not book.coordinates:
        return False
    sighted = {
        name for setup in book.setups for one in setup.sightings for name in (setup.station, one.target)
    }
    return bool(sighted) and len(sighted & gnss.marks.keys()) < 2
