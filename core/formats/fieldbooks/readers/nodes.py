"""What the readers of XML field books share: elements whose unused parts go into the account."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import repeat

from ....notes import Note
from ....options import ReadOptions
from ....tables.problems import quoted
from ....tables.records import Record, as_number
from ....tables.source import Source
from ....tables.xml_tree import Element, parse_xml, text_of
from ..book import UNKNOWN, FieldBook
from ..network import empty_book

_PROLOGUE = re.compile(
    r"\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>", re.DOTALL
)  # what may stand before the root
_ROOT = re.compile(r"<(?:\w+:)?(\w+)")


def root_tag(source: Source) -> str:
    position = 0
    while skipped := _PROLOGUE.match(source.head, position):
        position = skipped.end()
    root = _ROOT.match(source.head, position)
    return root[1] if root else ""


def open_xml(source: Source, options: ReadOptions) -> tuple[FieldBook, Node]:
    """An empty book for a file, and the root to fill it from."""
    book = empty_book(source, options)
    document = parse_xml(source, options)
    book.warnings += map(Note.of, document.warnings)
    return book, Node(document.root, book, document.lines)


class Node:
    """A field is an attribute or a child element. It remembers which of them were asked for."""

    __slots__ = (
        "_asked",
        "_attributes",
        "_children",
        "_has_twins",
        "book",
        "element",
        "line",
        "lines",
        "tag",
    )

    def __init__(self, element: Element, book: FieldBook, lines: Mapping[Element, int]) -> None:
        self.element, self.book, self.lines = element, book, lines
        self.tag, self.line = element.tag, lines[element]
        self._asked: set[str] = set()
        self._attributes = element.attrib
        self._children = {child.tag: child for child in element[:]} if len(element) else {}
        self._has_twins = len(self._children) < len(element)

    def __iter__(self) -> Iterator[Node]:
        self.book.progress.check()
        return map(Node, self.element, repeat(self.book), repeat(self.lines))

    @property
    def content(self) -> str:
        return _content(self.element)

    @property
    def record(self) -> Record:
        return Record(self.book.name, self.line, "")

    def child(self, tag: str) -> Node | None:
        return Node(self._only(tag), self.book, self.lines) if tag in self._children else None

    def has(self, fields: frozenset[str]) -> bool:
        """Any of these."""
        return not (fields.isdisjoint(self._attributes) and fields.isdisjoint(self._children))

    def holds(self, tags: Collection[str]) -> bool:
        """Any of these, at any depth."""
        return any(one.tag in tags for one in self.element.iter() if one is not self.element)

    def first_of(self, tags: Collection[str]) -> str:
        """The first of these that it has as a child, or else an empty text."""
        return "" if self._children.keys().isdisjoint(tags) else next(filter(self.child, tags))

    def part(self, *tags: str) -> Node:
        """The element down this path, or an empty one."""
        node = self
        for tag in tags:
            node = node.child(tag) or Node(empty := Element(tag), self.book, {empty: node.line})
        return node

    def all(self, tag: str) -> Iterator[Node]:
        """At any depth."""
        inside: set[Element] = set()  # of those found
        for element in self.element.iter(tag):
            if element is not self.element and element not in inside:
                self.book.progress.check()
                inside.update(element.iter(tag))
                yield Node(element, self.book, self.lines)

    def text(self, field: str) -> str:
        if field in self._attributes:
            text = self._attributes[field]
        elif field in self._children:
            child = self._only(field) if self._has_twins else self._children[field]
            text = text_of(child) if len(child) else child.text or ""
        else:
            return ""
        self._asked.add(field)
        return " ".join(text.split())

    def name(self, field: str, what: str) -> str:
        return self.text(field) or self._record_of(field).name("", what)

    def number(self, field: str, default: float = math.nan) -> float:
        if not (text := self.text(field)):
            return default
        value = as_number(text)
        return self._record_of(field).number(text, field) if math.isnan(value) else value

    def flag(self, field: str, default: bool = False) -> bool:
        if not (text := self.text(field)):
            return default
        if text.lower() not in ("true", "false", "1", "0"):
            raise self._record_of(field).fault(f"{field} is {quoted(text)}.", "Write true or false.")
        return text.lower() in ("true", "1")

    def close(self, harmless: Collection[str] = ()) -> None:
        """Enter in the account each field that holds something and was not asked for."""
        if self._asked.issuperset(self._attributes) and self._asked.issuperset(self._children):
            return
        if not (unused := {*self._attributes, *self._children}.difference(self._asked, harmless)):
            return
        filled = [(name, self.line) for name, text in self.element.items() if text.strip()]
        filled += [
            (one.tag, self.lines[one]) for one in self.element if len(one) or one.keys() or _content(one)
        ]
        for name, line in filled:
            if name in unused:
                self.book.skip(f"{name[:40]} of <{self.tag}>", line, *UNKNOWN)

    def _record_of(self, field: str) -> Record:
        is_child = field in self._children and field not in self._attributes
        return Record(self.book.name, self.lines[self._children[field]] if is_child else self.line, "")

    def _only(self, tag: str) -> Element:
        self._asked.add(tag)
        if self._has_twins:
            for second in [child for child in self.element if child.tag == tag][1:]:
                record = Node(second, self.book, self.lines).record
                raise record.fault(f"<{self.tag}> has <{tag}> twice.", "Remove one.")
        return self._children[tag]


def _content(element: Element) -> str:
    return " ".join(text_of(element).split())
