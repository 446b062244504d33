"""What every reader is given: files decoded in one place, the limits, and the user's options."""

from __future__ import annotations

import codecs
import os
import re
from functools import cached_property
from pathlib import Path

from ..errors import TrigpointError
from ..notes import Note, Weight

MAX_FILE_BYTES = 2 * 1024**3
MAX_LINE_BYTES = 1024**2
HEAD_BYTES = 8192

# UTF-32 first: its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Source:
    """A file to read."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.name = self.path.name
        self.suffix = self.path.suffix.lower()

    @cached_property
    def head(self) -> str:
        """The file's beginning, decoded well enough to tell its format."""
        data = self.data(HEAD_BYTES)
        text = data.decode(marked_encoding(data) or "utf-8", errors="replace")
        return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

    def data(self, size: int = -1) -> bytes:
        """The file's bytes as they are."""
        try:
            if not self.path.is_file():
                state = "is not a file" if self.path.exists() else "does not exist"
                raise TrigpointError(f"{self.path} {state}. Check the path.")
            if self.path.stat().st_size > MAX_FILE_BYTES:
                raise TrigpointError(
                    f"{self.name} is larger than the limit of {MAX_FILE_BYTES // 1024**3} GiB. Split it."
                )
            with self.path.open("rb") as file:
                return file.read(size)
        except OSError as error:
            raise TrigpointError(
                f"{self.path} could not be read: {error.strerror or error}. Check the path and your rights."
            ) from error

    def utf8(self, encoding: str | None = None, *, lines: bool = True) -> tuple[bytes, tuple[str, ...]]:
        """The content as UTF-8 with \\n line ends, and a warning if its code page had to be assumed."""
        if "\0" in self.head.rstrip("\0"):
            raise self._not_text(self.head.count("\n", 0, self.head.index("\0")))
        data, warnings = self._transcoded(self.data(), encoding)
        if b"\r" in data:
            data = _with_newlines(data)
        if codecs.BOM_UTF8[:1] in data:
            data = data.replace(codecs.BOM_UTF8, b"")  # joined files have one in the middle too
        data = data.rstrip(b"\x1a\0")  # DOS's end mark, and a data logger's padding
        if b"\0" in data:
            raise self._not_text(data.count(b"\n", 0, data.index(b"\0")))
        if lines:
            self._check_line_length(data)
        return data, warnings

    def text(self, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
        """Like `utf8`, as text."""
        data, warnings = self.utf8(encoding)
        return data.decode(), warnings

    def _transcoded(self, data: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
        marked = marked_encoding(data)
        stated, bare = marked or encoding, data.removeprefix(codecs.BOM_UTF8)
        if stated in (None, "utf-8") and bare.isascii():
            return bare, ()
        try:
            return data.decode(stated or "utf-8").encode(), ()
        except (LookupError, TypeError):
            raise TrigpointError(
                f"{self.name}: the encoding {stated!r} is not known. Use a name such as utf-8 or cp1250."
            ) from None
        except ValueError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            if stated or _is_mostly_utf8(data):
                raise TrigpointError(
                    f"{self.name}, line {line}: the text is not valid {stated or 'UTF-8'}. "
                    "Name the right encoding, or save the file as UTF-8."
                ) from None
        text = data.decode("cp1252", errors="surrogateescape")
        # The five bytes that code page 1252 leaves out must stay distinct, or two ids could merge.
        text = re.sub("[\udc80-\udcff]", lambda match: chr(ord(match[0]) - 0xDC00), text)
        warning = Note(
            f"{self.name} is not UTF-8 (first at line {line}) and was read as Western European (cp1252).",
            "If names look wrong, give the encoding, such as cp1250 or cp1251.",
            weight=Weight.REMARK,
            file=self.name,
            lines=[line],
        )
        return text.encode(), (warning,)

    def _check_line_length(self, data: bytes) -> None:
        start = 0
        while len(data) - start > MAX_LINE_BYTES:
            end = data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
            if end < 0:
                line = data.count(b"\n", 0, start) + 1
                raise TrigpointError(
                    f"{self.name}, line {line:,}: longer than the limit of {MAX_LINE_BYTES:,} bytes. "
                    "Check that this is the file you meant."
                )
            start = end + 1

    def _not_text(self, lines_before: int) -> TrigpointError:
        return TrigpointError(
            f"{self.name} is not a text file, or is damaged: line {lines_before + 1:,} holds a zero byte. "
            "Export it as CSV or another supported format."
        )


def _with_newlines(data: bytes) -> bytes:
    from_windows = data.replace(b"\r\n", b"\n")
    if b"\r" not in from_windows:
        return from_windows
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether the file is UTF-8 with a few stray bytes, which no code page would read rightly."""
    text = data.decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return 2 * text.count("\ufffd") <= beyond_ascii


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's pattern of zero bytes, gives away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:HEAD_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
