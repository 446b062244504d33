"""One line that says what was read, so that a misreading shows before the adjustment."""

from __future__ import annotations

import numpy as np

from ...core import crs
from ...core.network.kinds import KIND_NAMES
from ...core.network.model import Kind, Network, Role
from ...core.notes import for_people
from ...core.units import Unit
from ...plugin.compat import tr


def understood(network: Network, control: str | None = None, earth: str | None = None) -> str:
    """'833 points, 3,694 observations, gon, free network, local plane'."""
    observations = network.observations
    used = int(observations.enabled.sum())
    parts = [
        tr("1 point")
        if len(network.points) == 1
        else tr("{count:,} points").format(count=len(network.points)),
        tr("1 observation") if used == 1 else tr("{count:,} observations").format(count=used),
    ]
    if used < len(observations):
        parts[-1] += " " + tr("(and {count:,} switched off)").format(count=len(observations) - used)
    names = {
        Unit.GON: tr("gon"),
        Unit.DEGREE: tr("degrees"),
        Unit.FOOT: tr("feet"),
        Unit.US_FOOT: tr("US survey feet"),
    }
    units = set(np.unique(observations.unit[observations.enabled]).tolist())
    parts += [name for unit, name in names.items() if unit in units]
    return ", ".join([*parts, _datum(network, control), _system(network, earth)])


def particulars(network: Network) -> list[str]:
    """The observations by type, and what reading had to assume."""
    of = network.observations
    counts = np.bincount(of.kind[of.enabled], minlength=len(KIND_NAMES))
    sentences = [", ".join(f"{count:,} × {name}" for name, count in zip(KIND_NAMES, counts) if count) + "."]
    without = int(np.sum(np.isnan(of.sigma) & of.enabled))
    if without:
        sentences.append(tr("Without a σ, and so with the instrument's: {count:,}.").format(count=without))
    return [" ".join(sentences), *for_people(network.warnings)]


def _datum(network: Network, control: str | None) -> str:
    role = np.where(np.isfinite(network.points.xyz), network.points.role, Role.NEW)
    if control is not None:
        role = np.where(role == Role.NEW, role, Role.DATUM if control == "free" else Role[control.upper()])
    names = {
        Role.FIXED: tr("{count:,} fixed"),
        Role.TIE: tr("{count:,} tied"),
        Role.WEIGHTED: tr("{count:,} weighted"),
    }
    counts = {text: int((role == each).any(axis=1).sum()) for each, text in names.items()}
    held = [text.format(count=count) for text, count in counts.items() if count]
    if (network.observations.is_kind(Kind.POSITION) & network.observations.enabled).any():
        held.append(tr("observed positions"))
    return tr("control: {points}").format(points=" + ".join(held)) if held else tr("free network")


def _system(network: Network, earth: str | None) -> str:
    if network.crs is None:
        return tr("site grid") if earth == "local" else tr("local plane")
    name = crs.describe(network.crs).name
    return tr("{crs} taken as a plane").format(crs=name) if earth == "flat" else name
