"""Keeps the machine and the person that made them out of a release's stored files."""

import getpass
import io
import re
import socket
import zipfile
from pathlib import Path

from support.package import ROOT


def anonymise(project):
    """QGIS notes who saved a project, and leaves a database of styles beside it."""
    text = re.sub(r' saveUser\w*="[^"]*"|(?<=<author>)[^<]*', "", project.read_text(encoding="utf-8"))
    project.write_text(text, encoding="utf-8")
    for extra in (*project.parent.glob(f"{project.stem}_attachments*"), *project.parent.glob("*.qgs~")):
        extra.unlink()


def traces_in(folder, scratch):
    """Each file that names a folder of this machine, its host or its user, with that name."""
    paths = [re.escape(f"{path}/") for path in (scratch, ROOT, Path.home()) if path != Path(path.anchor)]
    # A name counts only as a whole value, since a user may be called root or qgis.
    names = [rf"[\"'>]{re.escape(name)}[\"'<@]" for name in (getpass.getuser(), socket.gethostname())]
    pattern = re.compile("|".join([*paths, *names]).encode())
    return [
        (name, found.group().decode())
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        for name, content in _unpacked(path.name, path.read_bytes())
        if (found := pattern.search(content))
    ]


def _unpacked(name, content):
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return [(name, content)]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return [part for one in archive.namelist() for part in _unpacked(f"{name}/{one}", archive.read(one))]
