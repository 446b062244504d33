"""An XML file and its limits, and its content as a tree of the standard library's elements.

The file is decoded like every other, and given to expat in blocks, so that a run can be cancelled and a limit
is met before the memory is. Entities are refused: they can swell a small file, or read another one.
"""

from __future__ import annotations

import re
from functools import cached_property
from itertools import chain
from typing import Callable

# Safe for untrusted files: entity declarations are refused, no external DTD is fetched, and depth is limited.
from xml.etree.ElementTree import Element, TreeBuilder  # nosec B405
from xml.parsers import expat  # nosec B407

import numpy as np

from ..errors import TrigpointError
from ..notes import Note
from ..options import ReadOptions
from .source import Source

MAX_DEPTH = 32  # survey formats need under ten
MAX_XML_BYTES = 512 * 1024**2  # the tree takes several times the file's size in memory
MAX_TAG_BYTES = 16 * 1024**2  # expat reads an unfinished tag again with every block
_BLOCK = 1024**2
_PARSING = 0.5  # the share of the progress bar
_NO_ENTITIES = "XML entities are not accepted."
# The parts in which < and & are plain text.
_NO_MARKUP = re.compile(rb"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|<\?.*?(?:\?>|\Z)", re.DOTALL)
# Group 1 is an & that starts no standard reference.
_REFERENCE = re.compile(_NO_MARKUP.pattern + rb"|<!DOCTYPE[^>]*|(&(?!#|(?:amp|lt|gt|quot|apos);))", re.DOTALL)
_DECLARED = re.compile(r"""\s*<\?xml[^>]*?\sencoding\s*=\s*["']([\w.:-]+)["']""", re.ASCII)


class Document:
    """Tags have no namespace prefix. `<?name text?>` is the root's attribute `?name`.

    An element without children is false, so compare what `find` gives with None.
    """

    def __init__(self, root: Element, lines: np.ndarray, warnings: tuple[str, ...]) -> None:
        """`lines` are in the order of the start tags, and `warnings` are about the encoding."""
        self.root, self._lines, self.warnings = root, lines, warnings

    @cached_property
    def lines(self) -> dict[Element, int]:
        return dict(zip(self.root.iter(), self._lines.tolist()))


def text_of(element: Element) -> str:
    """Its own, also after its children."""
    text = element.text or ""
    return text + "".join([child.tail or "" for child in element]) if len(element) else text


class XmlFile:
    """Set the handlers of `parser` for elements and text, and then call `parse`."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.name, self.progress = source.name, options.progress
        if source.head and source.path.stat().st_size > MAX_XML_BYTES:
            text = f"{self.name} is larger than XML's limit of {MAX_XML_BYTES >> 20} MiB."
            raise TrigpointError(Note(text, "Use tables.", file=self.name))
        data, self.warnings = source.utf8(options.encoding or _declared_encoding(source), lines=False)
        self._content = data.lstrip()
        if not self._content:
            text = f"{self.name} is empty."
            raise TrigpointError(Note(text, "Check that this is the file you meant.", file=self.name))
        self._skipped = data.count(b"\n", 0, len(data) - len(self._content))
        self.parser = expat.ParserCreate("utf-8")
        self.instructions: dict[str, str] = {}  # <?name text?> under "?name"

    def parse(self, after_block: Callable[[], None] = lambda: None) -> None:
        parser, content = self.parser, self._content

        def entity(*_: object) -> None:
            raise self._refusal(_NO_ENTITIES, "Remove the entity declaration, and write its text out.")

        parser.buffer_text = True
        parser.ProcessingInstructionHandler = lambda name, text: self.instructions.update({f"?{name}": text})
        parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
        try:
            for offset in range(0, len(content), _BLOCK):
                self.progress.at(_PARSING * offset / len(content))
                parser.Parse(content[offset : offset + _BLOCK], False)
                after_block()
                if offset - parser.CurrentByteIndex > MAX_TAG_BYTES:
                    cause = f"a tag or comment is longer than the limit of {MAX_TAG_BYTES >> 20} MiB."
                    raise self._refusal(cause, "Close it.")
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = f"the XML is not well formed ({expat.ErrorString(error.code)})."
            raise self._refusal(cause, "Correct it there.") from None
        # Beside a DOCTYPE, expat drops an undefined entity from an attribute without a word.
        for match in _REFERENCE.finditer(content) if b"&" in content else ():
            if match[1]:
                line = self._skipped + content.count(b"\n", 0, match.start()) + 1
                raise self._refusal(_NO_ENTITIES, "Write the text out.", line)
        # The parser and its handlers are a circle, which would keep all that they made alive.
        parser.StartElementHandler = parser.ProcessingInstructionHandler = None
        parser.EntityDeclHandler = parser.SkippedEntityHandler = None

    def start_lines(self, start: int) -> np.ndarray:
        """The line of each start tag from this byte on. XML has no other <, but in the parts cut out here."""
        body = _NO_MARKUP.sub(lambda part: b"\n" * part[0].count(b"\n"), self._content[start:])
        letters = np.frombuffer(body, dtype=np.uint8)
        tags = np.flatnonzero(letters[:-1] == ord("<"))
        before = np.searchsorted(np.flatnonzero(letters == ord("\n")), tags[letters[tags + 1] != ord("/")])
        return self._skipped + self._content.count(b"\n", 0, start) + before + 1

    def too_deep(self, line: int = 0) -> TrigpointError:
        cause = f"elements are nested deeper than the limit of {MAX_DEPTH}."
        return self._refusal(cause, "Check the end tags.", line)

    def _refusal(self, cause: str, remedy: str, line: int = 0) -> TrigpointError:
        """Without a line, at that of the parser."""
        line = line or self._skipped + self.parser.CurrentLineNumber
        return TrigpointError(
            Note(f"{self.name}, line {line}: {cause}", remedy, file=self.name, lines=[line])
        )


def parse_xml(source: Source, options: ReadOptions) -> Document:
    """For speed no Python runs for an element: expat calls the builder, and the lines are counted apart."""
    file, builder = XmlFile(source, options), TreeBuilder()
    parser, root_start = file.parser, 0
    outside = builder.start("", {})  # it shows the tree while that grows

    def start_root(tag: str, attributes: dict[str, str]) -> None:
        nonlocal root_start
        root_start, parser.StartElementHandler = parser.CurrentByteIndex, builder.start
        builder.start(tag, attributes)

    def document() -> Document:
        return Document(outside[0], file.start_lines(root_start), file.warnings)

    def check_depth() -> None:
        parents = [outside]
        for _ in range(MAX_DEPTH):
            parents = list(filter(len, chain.from_iterable(parents)))
        if parents:
            raise file.too_deep(document().lines[parents[0][0]])

    def check_open_tags() -> None:
        if _depth_at_end(outside) > MAX_DEPTH:  # at once, as such a file may never end them
            check_depth()

    parser.StartElementHandler = start_root
    parser.EndElementHandler, parser.CharacterDataHandler = builder.end, builder.data
    file.parse(check_open_tags)
    check_depth()
    parsed = document()
    parsed.root.attrib.update(file.instructions)
    for name in parser.intern:  # of all tags and attributes
        for element in parsed.root.iter(name) if ":" in name else ():
            element.tag = name.rpartition(":")[2]
    return parsed


def _depth_at_end(element: Element) -> int:
    depth = 0
    while len(element):
        element, depth = element[-1], depth + 1
    return depth


def _declared_encoding(source: Source) -> str | None:
    """Editors save as UTF-8 and leave the declaration, so it counts only if it names a code page."""
    declared = _DECLARED.match(source.head)
    if declared is None or declared[1].lower().startswith(("utf", "us-ascii", "ucs")):
        return None
    return re.sub(r"^cp-", "cp", declared[1].lower())  # gama's own spelling of cp1250
