"""A gama-local file as columns: a row for each element, and one for each attribute.

Its data are the attributes of very many like elements. A tree of them would take twice as long to read.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...options import ReadOptions
from ...tables.source import Source
from ...tables.xml_tree import MAX_DEPTH, XmlFile

_NO_PARENT = -1


class Document:
    """Elements are numbered in the order of their start tags, so the root is 0."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        file = XmlFile(source, options)
        self.texts: dict[int, list[str]] = {}  # of the elements that hold more than white space
        tags, parents, ends, pairs, root_start = self._gathered(file)
        self.warnings, self.instructions = file.warnings, file.instructions
        self.parent, self.line = np.array(parents), file.start_lines(root_start)
        prefixed, self.tag = _coded(tags)
        self.tags = [tag.rpartition(":")[2] for tag in prefixed]
        self.owner = np.repeat(np.arange(len(tags)), np.diff(ends, prepend=0) // 2)  # of each attribute
        self.names, self.name = _coded(pairs[0::2])
        self.value = np.array(pairs[1::2], dtype=object)
        self._rows: dict[str, np.ndarray] = {}

    def _gathered(self, file: XmlFile) -> tuple[list[str], list[int], list[int], list[str], int]:
        """Tags, parents, where each one's attributes end, their names and values in turn, the root's byte."""
        tags, parents, ends, pairs = list[str](), list[int](), list[int](), list[str]()
        parser, texts, open_elements, root_start = file.parser, self.texts, [_NO_PARENT], 0

        def start(tag: str, attributes: list[str]) -> None:
            nonlocal root_start
            if not tags:
                root_start = parser.CurrentByteIndex
            if len(open_elements) > MAX_DEPTH:
                raise file.too_deep()
            parents.append(open_elements[-1])
            open_elements.append(len(tags))
            tags.append(tag)
            pairs.extend(attributes)
            ends.append(len(pairs))

        def text(characters: str) -> None:
            if not characters.isspace() or open_elements[-1] in texts:
                texts.setdefault(open_elements[-1], []).append(characters)

        parser.ordered_attributes = True
        parser.StartElementHandler, parser.CharacterDataHandler = start, text
        parser.EndElementHandler = lambda _: open_elements.pop()
        file.parse()
        return tags, parents, ends, pairs, root_start

    def rows_of(self, attribute: str) -> np.ndarray:
        """For each element the row of this attribute, or -1."""
        if attribute not in self._rows:
            own = np.flatnonzero(
                self.name == (self.names.index(attribute) if attribute in self.names else -1)
            )
            self._rows[attribute] = np.full(len(self.tag), -1)
            self._rows[attribute][self.owner[own]] = own
        return self._rows[attribute]


@dataclass(frozen=True)
class Element:
    document: Document
    number: int

    @property
    def tag(self) -> str:
        return self.document.tags[self.document.tag[self.number]]

    @property
    def line(self) -> int:
        return int(self.document.line[self.number])

    @property
    def attributes(self) -> dict[str, str]:
        document = self.document
        rows = range(*np.searchsorted(document.owner, [self.number, self.number + 1]))
        return {document.names[document.name[row]]: document.value[row] for row in rows}


@dataclass(frozen=True, eq=False)
class Elements:
    """Several, whose attributes are read together."""

    document: Document
    numbers: np.ndarray  # rising

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Element:
        return Element(self.document, int(self.numbers[index]))

    def __iter__(self) -> Iterator[Element]:
        return map(self.__getitem__, range(len(self)))

    @property
    def lines(self) -> np.ndarray:
        return self.document.line[self.numbers]

    def chosen(self, which: np.ndarray) -> Elements:
        return Elements(self.document, self.numbers[which])

    def are(self, *tags: str) -> np.ndarray:
        return np.array([tag in tags for tag in self.document.tags])[self.document.tag[self.numbers]]

    def children(self) -> Elements:
        is_parent = np.zeros(len(self.document.tag) + 1, dtype=bool)  # the last is the root's parent
        is_parent[self.numbers] = True
        return Elements(self.document, np.flatnonzero(is_parent[self.document.parent]))

    def parents_among(self, parents: Elements) -> np.ndarray:
        return np.searchsorted(parents.numbers, self.document.parent[self.numbers])

    def have(self, attribute: str) -> np.ndarray:
        return self.document.rows_of(attribute)[self.numbers] >= 0

    def texts(self, attribute: str) -> list[str]:
        """Empty where it is not there."""
        rows = self.document.rows_of(attribute)[self.numbers]
        texts = np.array([""], dtype=object).repeat(len(rows))
        texts[rows >= 0] = self.document.value[rows[rows >= 0]]
        return list(texts.tolist())

    def contents(self) -> list[str]:
        return ["".join(self.document.texts.get(number, ())) for number in self.numbers.tolist()]


def _coded(words: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """The different ones, and the place of each word among them."""
    places = {word: place for place, word in enumerate(dict.fromkeys(words))}
    return list(places), np.fromiter(map(places.__getitem__, words), np.intp, len(words))
