"""What a gama-local file says besides its points and observations: CRS, axes, epoch and parameters."""

from __future__ import annotations

import html
import math
import re

from ... import crs as systems
from ...crs.epochs import YEARS, drift_note, epochs_differ
from ...crs.info import COMPASS
from ...tables.records import note_on
from .axes import FILE_AXES, Axes, clockwise_axes, compass_of, is_geocentric, matched_axes
from .document import Document, Element
from .elements import Checker

# mm. gama leaves out an observation that misses its starting values by more: with this, none.
NO_TOLERANCE = 1e10
_DEFAULT_TOLERANCE = 1000.0  # mm
_DEFAULT_CONFIDENCE = 0.95  # gama's and ours


def noted_crs(document: Document) -> str | None:
    """The CRS that our own writer notes in a line that gama skips."""
    noted = re.match(r'crs="([^"]+)"', document.instructions.get("?trigpoint", ""))
    return systems.stated(html.unescape(noted[1])) if noted else None


def read_axes(network: Element, crs: str | None, ours: bool, check: Checker) -> Axes:
    letters, compass = check.choice(network, "axes-xy", FILE_AXES), compass_of(crs)
    if is_geocentric(crs):  # X and Y point to no side of the compass
        return matched_axes("en", "en")
    if ours and letters == "ne":  # version 0.1.0 wrote that for any grid's y and x
        compass = "en"
    elif crs and compass != "en" and not network.attributes.get("axes-xy", "").strip():
        # gama computes alike on all clockwise axes, so files on such grids seldom state theirs.
        letters = clockwise_axes(compass)
        x, y = (COMPASS[letter] for letter in letters)
        grid = systems.describe(crs).name
        text = f"axes-xy is not stated, so x was taken to point {x} and y {y}, as in {grid}."
        check.notes.append(note_on(check.file, [network.line], text, "If they do not, state it."))
    return matched_axes(letters, compass)


def with_epoch(network: Element, crs: str | None, check: Checker) -> str | None:
    """`epoch` dates the coordinates if it is a year and their frame drifts. gama only prints it."""
    epoch, known = check.number(network, "epoch", math.nan), systems.epoch_of(crs)
    if crs and YEARS[0] <= epoch <= YEARS[1] and systems.describe(crs).drifts:
        if known and epochs_differ(epoch, known):
            check.notes.append(drift_note(f"{check.file}: coordinates", epoch, known, file=check.file))
        return systems.at_epoch(crs, known or epoch)
    if epoch != 0 and not math.isnan(epoch):
        check.account.leave(f"epoch {epoch:g}", network.line)
    return crs


def leave_parameters(parameters: Element, check: Checker) -> None:
    """Names the settings under which gama's result is not ours. The others shape only its output."""
    stated = {name: text.strip() for name, text in parameters.attributes.items()}

    def leave(name: str, may_change: str, remedy: str) -> None:
        check.account.leave(f'{name}="{stated[name][:40]}"', parameters.line, may_change, remedy)

    if check.choice(parameters, "sigma-act", ("apriori", "aposteriori")) == "aposteriori":
        leave("sigma-act", "the σ of the results", "For gama's, scale them a posteriori.")
    if check.number(parameters, "conf-pr", _DEFAULT_CONFIDENCE) != _DEFAULT_CONFIDENCE:
        leave("conf-pr", "the confidence ellipses", "Set the confidence level.")
    if check.number(parameters, "tol-abs", NO_TOLERANCE) not in (_DEFAULT_TOLERANCE, NO_TOLERANCE):
        leave("tol-abs", "which observations take part", "Switch off those that gama leaves out.")
    if check.choice(parameters, "update-constrained-coordinates", ("no", "yes")) == "yes":
        remedy = "The datum points count with their given coordinates: check those."
        leave("update-constrained-coordinates", "the datum of a free network", remedy)
    for name in ("latitude", "ellipsoid"):
        if name in stated:
            leave(name, "the reduction to the ellipsoid", "Give a CRS to adjust on the Earth.")
