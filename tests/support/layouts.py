"""Simulated networks of known shape, for the tests of starting values and diagnosis."""

import numpy as np
from scipy.spatial import cKDTree

from trigpoint.core.network.model import ANGULAR_KINDS, Kind, Network, Observations, Points, Role
from trigpoint.core.network.start.solve import starting_values


def observe(xyz, kind, sights, seed=0, hi=0.0, ht=0.0, noise=1.0):
    """Observations along `sights`, rows of (from, to) or for angles (from, to, back), with 1 mgon or 2 mm."""
    sights = np.array(sights)
    station, target = sights[:, 0], sights[:, 1]
    back = sights[:, 2] if kind == Kind.ANGLE else -1
    random = np.random.default_rng([seed, kind])
    east, north, up = (xyz[target] - xyz[station] + [0, 0, ht - hi]).T
    level, bearing = np.hypot(east, north), np.arctan2(east, north)
    if kind == Kind.BASELINE:
        value = np.column_stack([east, north, up]).ravel()
        return Observations.of(
            np.full(len(value), kind),
            station=station.repeat(3),
            target=target.repeat(3),
            component=np.tile([0, 1, 2], len(station)),
            row=np.arange(len(station)).repeat(3) + 1,
            value=value + random.normal(0, 0.002 * noise, len(value)),
            sigma=0.002,
            hi=hi,
            ht=ht,
        )
    value = {
        Kind.DIRECTION: bearing - random.uniform(0, 6, len(xyz))[station],
        Kind.ANGLE: bearing - np.arctan2(*(xyz[back] - xyz[station])[:, :2].T),
        Kind.AZIMUTH: bearing,
        Kind.DISTANCE: level,
        Kind.SLOPE: np.hypot(level, up),
        Kind.ZENITH: np.arctan2(level, up),
        Kind.DH: up,
    }[kind]
    sigma = np.pi / 200e3 if kind in ANGULAR_KINDS else 0.002
    value = value + random.normal(0, sigma * noise, len(value))
    if kind in ANGULAR_KINDS:
        value %= 2 * np.pi
    columns = {"station": station, "target": target, "back": back, "hi": hi, "ht": ht}
    return Observations.of(np.full(len(value), kind), value=value, sigma=sigma, **columns)


def survey(xyz, sights, kinds=(Kind.DIRECTION, Kind.DISTANCE), **settings):
    return Observations.joined([observe(xyz, kind, sights, **settings) for kind in kinds])


def grid(columns, rows, seed=0, nearest=5, relief=20.0):
    """A jittered 200 m grid, and the sights from every point to its nearest."""
    random = np.random.default_rng(seed)
    count = columns * rows
    plan = 200.0 * np.column_stack(np.divmod(np.arange(count), rows)) + random.uniform(-50, 50, (count, 2))
    xyz = np.column_stack([plan + np.array([3000, 8000]), 300 + random.uniform(-relief, relief, count)])
    targets = cKDTree(plan).query(plan, nearest + 1)[1][:, 1:]
    return xyz, np.column_stack([np.arange(count).repeat(nearest), targets.ravel()])


def traverse(count, seed=0):
    """A winding line of 100 m legs, and the sights both ways along each."""
    random = np.random.default_rng(seed)
    legs = 100 * np.exp(1j * random.uniform(-0.6, 0.6, count))
    line = np.cumsum(legs)
    forward = np.column_stack([np.arange(count - 1), np.arange(1, count)])
    xyz = np.column_stack([line.real, line.imag, np.cumsum(random.normal(0, 2, count))])
    return xyz, np.vstack([forward, forward[:, ::-1]])


def free_stations(count, seed=0):
    """A corridor: `count` stations, each of which sees twelve of the marks that follow them in the list."""
    random = np.random.default_rng(seed)
    marks = 4 * count + 8
    along = np.concatenate([60.0 * np.arange(count) + 82, 15.0 * np.arange(marks)])
    across = np.concatenate([random.uniform(-2, 2, count), np.resize([-8.0, 8.0], marks)])
    xyz = np.column_stack([along, across + 200 * np.sin(along / 900), random.uniform(0, 3, len(along))])
    station = np.arange(count).repeat(12)
    return xyz, np.column_stack([station, count + 4 * station + np.tile(np.arange(12), count)])


def start_from(xyz, observations, known, axes=(0, 1), **settings):
    """The starting values along these axes, when only the `known` points are given."""
    given = np.full_like(xyz, np.nan)
    given[known] = xyz[known]
    needed = np.zeros(xyz.shape, dtype=bool)
    needed[:, axes] = True
    return starting_values(observations, given, needed, **settings)


def network_of(xyz, observations, fixed, ids=None, crs=None):
    """The points P0, P1, ..., of which only the `fixed` have coordinates. Rows are numbered in order."""
    given, role = np.full_like(xyz, np.nan), np.full(xyz.shape, Role.NEW)
    given[fixed], role[fixed] = xyz[fixed], Role.FIXED
    points = Points.of(ids or [f"P{number}" for number in range(len(xyz))], xyz=given, role=role)
    network = Network(points, observations, crs)
    return network.with_observations(row=np.cumsum(observations.component < 1))
