"""Who a report is for and who signs it, with the logo, which must be a picture and nothing else."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..errors import TrigpointError
from ..notes import Note
from ..options import ReadOptions
from ..tables.source import Source
from ..tables.xml_tree import Element, parse_xml, text_of

LARGEST_LOGO = 2 * 1024**2  # bytes; every report carries it
MOST_PIXELS = 25_000_000  # a small file can unpack to gigabytes
_USUAL_FIELDS = ("job", "client", "surveyor", "date")
_PNG, _JPEG = b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff"
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}  # the markers that state the size (ITU T.81, B.1)
_ACTIVE_ELEMENTS = {"script", "foreignobject", "iframe", "embed", "object", "handler", "set", "animate"}
_INNER_LINK = re.compile(r"\s*(#|data:image/(png|jpeg);)")
_OUTER_STYLE = re.compile(r"""@import|url\((?![\s"']*(#|data:))""", re.IGNORECASE)


@dataclass(frozen=True)
class Logo:
    media_type: str
    data: bytes


@dataclass(frozen=True)
class TitleBlock:
    """`fields` maps labels to texts. `signature` stands under the line to sign on."""

    fields: Mapping[str, str]
    signature: str = ""
    logo: Logo | None = None


def title_fields(title: Mapping[str, object]) -> dict[str, str]:
    """The usual fields first, under their labels. Without a date, its place stays open for the pen."""
    names = [name for name in {**dict.fromkeys(_USUAL_FIELDS), **title} if name not in ("logo", "signature")]
    texts = {name.replace("_", " ").capitalize(): str(title.get(name) or "") for name in names}
    return {label: text for label, text in texts.items() if text or label == "Date"}


def title_block(title: Mapping[str, object]) -> TitleBlock:
    logo = read_logo(str(title["logo"])) if title.get("logo") else None
    return TitleBlock(title_fields(title), str(title.get("signature") or ""), logo)


def read_logo(path: str | os.PathLike[str]) -> Logo:
    """Its content says what it is, and not its name."""
    file = Path(path)

    def refusal(fault: str) -> TrigpointError:
        remedy = "Choose a PNG, a JPEG or a plain SVG in the title block, or take the logo out."
        return TrigpointError(Note(f"The logo {file} {fault}.", remedy))

    try:
        if not file.is_file():
            raise refusal("is missing")
        if file.stat().st_size > LARGEST_LOGO:
            raise refusal(f"is larger than the limit of {LARGEST_LOGO >> 20} MiB")
        data = file.read_bytes()
    except OSError as error:
        raise refusal(f"could not be read: {error.strerror}") from error
    if data.startswith((_PNG, _JPEG)):
        pixels = _pixels(data)
        if not pixels:
            raise refusal("is damaged")
        if pixels > MOST_PIXELS:
            raise refusal(f"has more than the limit of {MOST_PIXELS:,} pixels")
        return Logo("image/png" if data.startswith(_PNG) else "image/jpeg", data)
    root = parse_xml(Source(file), ReadOptions()).root if b"<svg" in data else None
    if root is None or root.tag != "svg":
        raise refusal("is no picture that a report can show")
    if found := next(_more_than_a_picture(root), ""):
        raise refusal(f"is more than a picture: it holds {found}")
    return Logo("image/svg+xml", data)


def _pixels(data: bytes) -> int:
    """Width times height, from the header of a PNG or JPEG; 0 if it has none."""
    if data.startswith(_PNG):
        width, height = struct.unpack(">II", data[16:24]) if b"IEND" in data[24:] else (0, 0)
        return int(width * height)
    place = 2
    while place + 9 <= len(data) and data[place] == 0xFF:
        marker, length, _, height, width = struct.unpack(">BHBHH", data[place + 1 : place + 9])
        if marker in _JPEG_FRAMES:
            return int(width * height)
        place += 1 if marker == 0xFF else 2 + length  # 0xFF pads
    return 0


def _more_than_a_picture(element: Element) -> Iterator[str]:
    """What in an SVG would run, or load another file."""
    if element.tag.lower() in _ACTIVE_ELEMENTS:
        yield f"the element “{element.tag}”"
    for name, value in element.attrib.items():
        own = name.rpartition(":")[2].lower()
        if own.startswith("on"):
            yield f"the script “{name}”"
        if name == "?xml-stylesheet" or (own in ("href", "src") and not _INNER_LINK.match(value)):
            yield "a link to another file"
    if any(map(_OUTER_STYLE.search, (text_of(element), *element.attrib.values()))):
        yield "a link to another file"
    for child in element:
        yield from _more_than_a_picture(child)
