"""Telling files apart, and writing one so that a failed or cancelled run leaves the earlier file whole."""

from __future__ import annotations

import os
import tempfile
import unicodedata
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Union

from .errors import TrigpointError
from .staging import Staging, parts_of, require_count

FilePath = Union[str, "os.PathLike[str]"]


def file_identity(path: FilePath) -> Hashable:
    """Equal for all names of one file: through links, and in any case where the disk ignores case."""
    with suppress(OSError, ValueError):
        status = os.stat(path)
        if status.st_ino:  # some network drives number no files
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def same_file(first: FilePath, second: FilePath) -> bool:
    """Also of two files that are yet to be written."""
    if file_identity(first) == file_identity(second):
        return True
    one, other = Path(os.path.realpath(first)), Path(os.path.realpath(second))
    return (
        _folded(one.name) == _folded(other.name)
        and file_identity(one.parent) == file_identity(other.parent)
        and _are_one_name(one.name, other.name, one.parent)
    )


def overlap(first: FilePath, second: FilePath) -> bool:
    """Whether writing one would change the other, as a shapefile changes the .dbf of its name."""
    return any(same_file(one, other) for one in parts_of(first) for other in parts_of(second))


def refuse_to_replace(inputs: Iterable[FilePath], path: FilePath) -> None:
    if any(overlap(source, path) for source in inputs):
        raise TrigpointError(f"{path} holds the input, and would be replaced. Choose another file.")


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Gives a temporary path, which takes the place of `path` if the block ends without an error.

    The block ends by reading back what it wrote, with `require_count`.
    """
    with Staging() as staging:
        yield staging.place_for(path)


def write_text(path: FilePath, text: str | Iterable[str]) -> None:
    """Write the whole text, or all its pieces, as UTF-8; or nothing. Line ends are written as they are."""
    with replacing(path) as temporary:
        with temporary.open("wb") as file:
            size = sum(file.write(piece.encode()) for piece in ([text] if isinstance(text, str) else text))
        require_count(temporary, temporary.stat().st_size, size, "bytes")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _are_one_name(first: str, second: str, folder: Path) -> bool:
    """Only the disk knows whether it minds case and the form of accents, so it is tried."""
    with suppress(OSError), tempfile.TemporaryDirectory(prefix=".trigpoint-", dir=folder) as trial:
        Path(trial, first).touch()
        return Path(trial, second).exists()
    return False
