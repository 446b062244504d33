"""What the readers of XML field books share: elements whose unused parts go into the account."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Callable

from ....notes import Note
from ....options import ReadOptions
from ....tables.problems import quoted
from ....tables.records import Record, take_each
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


def take_nodes(nodes: Iterable[Node], take: Callable[[Node], None]) -> None:
    """Pass each on, and raise the faults of all of them at once."""
    listed = list(nodes)
    remaining = iter(listed)
    take_each((node.record for node in listed), lambda _: take(next(remaining)))


class Node:
    """A field is an attribute or a child element. It remembers which of them were asked for."""

    def __init__(self, element: Element, book: FieldBook, lines: Mapping[Element, int]) -> None:
        self.element, self.book, self.lines = element, book, lines
        self.tag, self.line = element.tag, lines[element]
        self.record = Record(book.name, self.line, "")
        self._asked: set[str] = set()
        self._by_tag: dict[str, list[Element]] | None = None

    def __iter__(self) -> Iterator[Node]:
        self.book.progress.check()
        return (Node(child, self.book, self.lines) for child in self.element)

    @property
    def content(self) -> str:
        return _content(self.element)

    def child(self, tag: str) -> Node | None:
        self._asked.add(tag)
        found = self._only(tag)
        return None if found is None else Node(found, self.book, self.lines)

    def part(self, *tags: str) -> Node:
        """The element down this path, or an empty one."""
        node = self
        for tag in tags:
            node = node.child(tag) or Node(empty := Element(tag), self.book, {empty: node.line})
        return node

    def all(self, tag: str) -> Iterator[Node]:
        """At any depth."""
        for child in self:
            yield from [child] if child.tag == tag else child.all(tag)

    def text(self, field: str) -> str:
        return self._field(field)[1]

    def name(self, field: str, what: str) -> str:
        record, text = self._field(field)
        return record.name(text, what)

    def number(self, field: str, default: float = math.nan) -> float:
        record, text = self._field(field)
        return record.number(text, field, default)

    def flag(self, field: str, default: bool = False) -> bool:
        record, text = self._field(field)
        if text.lower() not in ("", "true", "false", "1", "0"):
            raise record.fault(f"{field} is {quoted(text)}.", "Write true or false.")
        return text.lower() in ("true", "1") if text else default

    def close(self, harmless: Collection[str] = ()) -> None:
        """Enter in the account each field that holds something and was not asked for."""
        filled = [(name, self.line) for name, text in self.element.items() if text.strip()]
        filled += [
            (one.tag, self.lines[one]) for one in self.element if len(one) or one.keys() or _content(one)
        ]
        for name, line in filled:
            if name not in self._asked and name not in harmless:
                self.book.skip(f"{name[:40]} of <{self.tag}>", line, *UNKNOWN)

    def _field(self, field: str) -> tuple[Record, str]:
        self._asked.add(field)
        if (text := self.element.get(field)) is not None:
            return self.record, " ".join(text.split())
        child = self._only(field)
        if child is None:
            return self.record, ""
        return Record(self.book.name, self.lines[child], ""), _content(child)

    def _only(self, tag: str) -> Element | None:
        if self._by_tag is None:
            self._by_tag = {}
            for child in self.element:
                self._by_tag.setdefault(child.tag, []).append(child)
        found = self._by_tag.get(tag)
        if found and len(found) > 1:
            raise Node(found[1], self.book, self.lines).record.fault(
                f"<{self.tag}> has <{tag}> twice.", "Remove one."
            )
        return found[0] if found else None


def _content(element: Element) -> str:
    return " ".join(text_of(element).split())
