"""A Network as the point and observation tables that read back to it."""

from __future__ import annotations

import numpy as np

from ...arguments import checks_keywords, require_kind
from ...network.kinds import KIND_NAMES, VECTOR_KINDS, is_kind, kinds_using
from ...network.model import ROLE_NAMES, Network, Observations, Points
from ...table import Heading, Table
from ...units import ARCSECOND, MM, SMALL_UNIT_SIZE, UNIT_NAME, UNIT_SIZE, Unit
from .correlations import correlation_cells
from .vector_rows import PAIRS, VARIANCES

_HEADINGS = {
    **{f"sigma_{axis}": Heading(f"σ {axis}", "mm", 2) for axis in "xyz"},
    **{name: Heading(name, "m") for name in ("geoid", "hi", "ht", "dx", "dy", "dz")},
    **{name: Heading(name, "mm²") for name in (*VARIANCES, *PAIRS)},
    **{name: Heading(name, "″", 2) for name in ("xi", "eta")},
    "value": Heading("value", decimals=6),
    "sigma": Heading("sigma", "mm, mgon or ″", 2),
    "length": Heading("length", "km", 3),
    "line": Heading("line", decimals=0),
}


@checks_keywords
def network_tables(network: Network) -> tuple[Table, Table]:
    """Points and observations. Optional columns appear only where they hold something.

    The column `unit` holds the angle unit; the CRS and the instruments must be given again on reading,
    and the settings of another program's project, `network.project.settings`, on adjusting.

    Returns the two tables of `network` as `read` takes them, with σ in mm, mgon or ″.

    >>> points, observations = trigpoint.network_tables(network)
    """
    require_kind(network, "network_tables", Network)
    network = network.copy()  # the tables take its columns as they are
    return _point_table(network.points), _observation_table(network.observations, network.points.id)


def vector_records(observations: Observations) -> np.ndarray:
    """For each scalar the number of its record, from 0: the components of a vector share theirs."""
    joins = (observations.component[:-1] >= 0) & (np.diff(observations.component) > 0)
    for name in ("kind", "row", "station", "target", "enabled", "geocentric", "hi", "ht", "group", "step"):
        values = getattr(observations, name)
        joins &= values[1:] == values[:-1]
    return np.cumsum(np.append(False, ~joins))[: len(observations)]


def _point_table(points: Points) -> Table:
    columns = {"id": points.id, **dict(zip("xyz", points.xyz.T)), "role": ROLE_NAMES[points.role[:, 0]]}
    optional = {
        **{
            f"role_{axis}": np.where(role == points.role[:, 0], "", ROLE_NAMES[role])
            for axis, role in zip("yz", points.role.T[1:])
        },
        **{f"sigma_{axis}": _tidy(sigma / MM) for axis, sigma in zip("xyz", points.sigma.T)},
        "geoid": points.geoid,
        "xi": _tidy(points.xi / ARCSECOND),
        "eta": _tidy(points.eta / ARCSECOND),
        "code": points.code,
    }
    return Table({**columns, **_filled(optional)}, _HEADINGS)


def _observation_table(observations: Observations, ids: np.ndarray) -> Table:
    record = vector_records(observations)
    rows = observations.take(np.flatnonzero(np.diff(record, prepend=-1)))
    names = np.append(ids, "")  # NO_POINT takes the last
    scalar = np.where(rows.is_kind(*VECTOR_KINDS), np.nan, 1.0)
    metres = "_m" if np.isin(rows.unit, (Unit.FOOT, Unit.US_FOOT)).any() else ""  # lest they pass for feet
    labels = np.array([f"o{number}" for number in range(1, len(rows) + 1)], dtype=object)
    correlations = correlation_cells(observations, record, labels)
    columns = {
        "type": KIND_NAMES[rows.kind],
        "from": names[rows.station],
        "to": names[rows.target],
        **_filled({"back": names[rows.back]}),
        "value": _tidy(scalar * rows.value / UNIT_SIZE[rows.unit]),
        "unit": np.where(np.isnan(scalar), "", UNIT_NAME[rows.unit]),
        "sigma": _tidy(scalar * rows.sigma / SMALL_UNIT_SIZE[rows.unit]),
        "set": rows.set,
        **{name + metres: getattr(rows, name) for name in ("hi", "ht") if rows.hi.any() or rows.ht.any()},
        **_filled({"length": _tidy(rows.length / 1000), "group": rows.group, "step": rows.step}),
        **_filled({"instrument": rows.instrument}),
        **_filled(_vector_columns(observations, record, rows.kind)),
        **{name: getattr(rows, name) for name in ("geocentric", "along_grid") if getattr(rows, name).any()},
        **({"label": labels, "correlations": correlations} if correlations.any() else {}),
        "enabled": rows.enabled,
        **({"source": rows.source, "line": rows.line} if rows.line.any() else {}),
    }
    return Table(columns, _HEADINGS)


def _vector_columns(
    observations: Observations, record: np.ndarray, kind: np.ndarray
) -> dict[str, np.ndarray]:
    parts = np.flatnonzero(observations.component >= 0)
    place = np.full((len(kind), 3), -1)
    place[record[parts], observations.component[parts]] = parts
    value, sigma = (
        np.append(column, np.nan)[place] for column in (observations.value, observations.sigma / MM)
    )
    columns = {}
    for vector in VECTOR_KINDS:
        for name, component in zip(vector.traits.columns, value.T):
            columns[name] = np.where(is_kind(kind, *kinds_using(name)), component, np.nan)
    covariances = dict(zip(VARIANCES, sigma.T**2))
    for name, (first, second) in PAIRS.items():
        both = (place[:, first] >= 0) & (place[:, second] >= 0)
        coefficient = np.zeros(len(kind))
        if observations.correlation is not None and both.any():
            coefficient[both] = np.asarray(
                observations.correlation[place[both, first], place[both, second]]
            ).ravel()
        covariances[name] = coefficient * sigma[:, first] * sigma[:, second]
    return {**columns, **{name: _tidy(covariances[name]) for name in sorted(covariances)}}


def _tidy(values: np.ndarray) -> np.ndarray:
    """14 significant digits, so that 399.26426 gon comes back from radians as it was typed."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (13 - np.floor(np.log10(np.abs(values))))
        rounded = np.round(values * scale) / scale
    return np.where(np.isfinite(rounded), rounded, values)


def _filled(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    def holds(values: np.ndarray) -> bool:
        return bool((values != "").any() if values.dtype == object else not np.isnan(values).all())

    return {name: values for name, values in columns.items() if holds(values)}
