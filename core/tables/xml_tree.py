"""XML as a tree of the standard library's elements, and the line of each.

The file is decoded like every other, and given to expat in blocks, so that a run can be cancelled and a limit
is met before the memory is. Entities are refused: they can swell a small file, or read another one.
For speed no Python runs for an element: expat calls the builder, and the lines are counted apart.
"""

from __future__ import annotations

import re
from functools import cached_property
from itertools import chain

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


def parse_xml(source: Source, options: ReadOptions) -> Document:
    if source.head and source.path.stat().st_size > MAX_XML_BYTES:
        raise TrigpointError(
            Note(
                f"{source.name} is larger than XML's limit of {MAX_XML_BYTES >> 20} MiB.",
                "Use tables.",
                file=source.name,
            )
        )
    data, warnings = source.utf8(options.encoding or _declared_encoding(source), lines=False)
    content = data.lstrip()
    if not content:
        raise TrigpointError(
            Note(f"{source.name} is empty.", "Check that this is the file you meant.", file=source.name)
        )
    skipped = data.count(b"\n", 0, len(data) - len(content))
    parser, builder = expat.ParserCreate("utf-8"), TreeBuilder()
    instructions: dict[str, str] = {}
    outside, root_start = builder.start("", {}), 0  # it shows the tree while that grows

    def refusal(cause: str, remedy: str, line: int = 0) -> TrigpointError:
        line = skipped + (line or parser.CurrentLineNumber)
        return TrigpointError(
            Note(f"{source.name}, line {line}: {cause}", remedy, file=source.name, lines=[line])
        )

    def start_root(tag: str, attributes: dict[str, str]) -> None:
        nonlocal root_start
        root_start, parser.StartElementHandler = parser.CurrentByteIndex, builder.start
        builder.start(tag, attributes)

    def document() -> Document:
        return Document(outside[0], skipped + _start_lines(content, root_start), warnings)

    def check_depth() -> None:
        level = [outside]
        for _ in range(MAX_DEPTH + 1):
            level = list(chain.from_iterable([element for element in level if len(element)]))
        if level:
            cause = f"elements are nested deeper than the limit of {MAX_DEPTH}."
            raise refusal(cause, "Check the end tags.", document().lines[level[0]] - skipped)

    def entity(*_: object) -> None:
        raise refusal(_NO_ENTITIES, "Remove the entity declaration, and write its text out.")

    parser.buffer_text = True
    parser.StartElementHandler = start_root
    parser.EndElementHandler, parser.CharacterDataHandler = builder.end, builder.data
    parser.ProcessingInstructionHandler = lambda name, text: instructions.update({f"?{name}": text})
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        for offset in range(0, len(content), _BLOCK):
            options.progress.at(_PARSING * offset / len(content))
            parser.Parse(content[offset : offset + _BLOCK], False)
            if _depth_at_end(outside) > MAX_DEPTH:  # at once, as such a file may never end its tags
                check_depth()
            if offset - parser.CurrentByteIndex > MAX_TAG_BYTES:
                raise refusal(
                    f"a tag or comment is longer than the limit of {MAX_TAG_BYTES >> 20} MiB.", "Close it."
                )
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = f"the XML is not well formed ({expat.ErrorString(error.code)})."
        raise refusal(cause, "Correct it there.") from None
    check_depth()
    # Beside a DOCTYPE, expat drops an undefined entity from an attribute without a word.
    for match in _REFERENCE.finditer(content) if b"&" in content else ():
        if match[1]:
            raise refusal(_NO_ENTITIES, "Write the text out.", content.count(b"\n", 0, match.start()) + 1)
    parsed = document()
    parser.EntityDeclHandler = parser.SkippedEntityHandler = None  # a circle would keep the tree alive
    parsed.root.attrib.update(instructions)
    for name in parser.intern:  # of all tags and attributes
        for element in parsed.root.iter(name) if ":" in name else ():
            element.tag = name.rpartition(":")[2]
    return parsed


def _depth_at_end(element: Element) -> int:
    depth = 0
    while len(element):
        element, depth = element[-1], depth + 1
    return depth


def _start_lines(content: bytes, start: int) -> np.ndarray:
    """The line of each start tag from this byte on. XML allows no other < but in the parts cut out here."""
    body = _NO_MARKUP.sub(lambda part: b"\n" * part[0].count(b"\n"), content[start:])
    letters = np.frombuffer(body, dtype=np.uint8)
    tags = np.flatnonzero(letters[:-1] == ord("<"))
    before = np.searchsorted(np.flatnonzero(letters == ord("\n")), tags[letters[tags + 1] != ord("/")])
    return content.count(b"\n", 0, start) + before + 1


def _declared_encoding(source: Source) -> str | None:
    """Editors save as UTF-8 and leave the declaration, so it counts only if it names a code page."""
    declared = _DECLARED.match(source.head)
    if declared is None or declared[1].lower().startswith(("utf", "us-ascii", "ucs")):
        return None
    return re.sub(r"^cp-", "cp", declared[1].lower())  # gama's own spelling of cp1250
