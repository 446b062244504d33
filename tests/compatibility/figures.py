"""What a release notes of the work that it stores, and what every later one must get from that work again."""

import json

import numpy as np
from numpy.testing import assert_allclose

FILE = "figures.json"
LATER_ROWS = {"x": [3, 4], "y": [2.501, 2.997]}  # a step for the stored model


def of_job(job):
    return {
        "title": {name: text for name, text in job.title.items() if name != "logo"},
        "sources": [source.name for source in job.sources],
        "settings": sorted(job.settings),
        "instruments": {name: instrument.to_json() for name, instrument in job.instruments.items()},
        "edits": [[edit.NAME, str(edit.time), edit.reason, edit.count] for edit in job.edits],
    }


def of_network(result):
    return {
        "dof": result.summary.dof,
        "vtpv": result.summary.vtpv,
        "points": _columns(result.points, "id", "code", "x", "y", "z", "major"),
        "observations": _columns(result.observations, "type", "from", "to", "status", "sigma"),
    }


def of_checks(result):
    return {
        "routes": [list(route) for route in result.closures.named],
        "closures": _columns(result.closures.table, "route", "linear", "linear_limit", "angular", "status"),
        "standard": _columns(result.standard.sides, "from", "to", "uncertainty", "limit", "status"),
    }


def of_model(result):
    return {
        "dof": result.summary.dof,
        "vtpv": result.summary.vtpv,
        "parameters": _columns(result.parameters, "name", "value", "sigma"),
    }


def _columns(table, *names):
    return {name: table[name].tolist() for name in names}


def write(figures, folder):
    (folder / FILE).write_text(json.dumps(figures, indent=1) + "\n")


def read(folder):
    return json.loads((folder / FILE).read_text())


def assert_as_stored(today, stored, name=""):
    """Today may add entries. Numbers agree to 0.01 mm, or to as much of their own unit."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_as_stored(today[key], value, f"{name} {key}")
    elif isinstance(stored, float) or (isinstance(stored, list) and set(map(type, stored)) == {float}):
        assert np.shape(today) == np.shape(stored), name
        assert_allclose(today, stored, rtol=0, atol=1e-5, err_msg=name)
    else:
        assert today == stored, name
