"""After an edit a job repeats only what the edit touches, and gives what a fresh job gives."""

from unittest.mock import Mock

import pytest
from numpy.testing import assert_array_equal

import trigpoint
from benchmarks import books
from trigpoint.core.formats.fieldbooks import network
from trigpoint.core.network.start import solve

SIGHT = {"station": "8", "target": "9"}
# Edit -> how often the book is reduced again, and how often starting values are computed.
EDITS = {
    "a sighting off": (lambda job: job.switch_off(**SIGHT), 0, 1),
    "another test level": (lambda job: job.with_settings(alpha0=0.01), 0, 0),
    "a target height": (lambda job: job.correct(**SIGHT, ht=1.502), 1, 1),
    "a prism constant": (lambda job: job.correct(**SIGHT, prism=1), 1, 1),
    "a new name": (lambda job: job.rename("8", "A"), 1, 1),
    "a point freed": (lambda job: job.set_point("1", role="new"), 1, 0),
}


@pytest.mark.parametrize("name", EDITS)
def test_only_what_an_edit_touches_is_done_again(tmp_path, monkeypatch, name):
    edit, reductions, starts = EDITS[name]
    files = books.write_book(books.FORMATS["rw5"], tmp_path, stations=25)
    fresh, job = edit(trigpoint.Job(*files)).adjust(), trigpoint.Job(*files)
    job.adjust()
    monkeypatch.setattr(network, "as_network", Mock(wraps=network.as_network))
    monkeypatch.setattr(solve, "starting_values", Mock(wraps=solve.starting_values))
    again = edit(job).adjust()
    assert (network.as_network.call_count, solve.starting_values.call_count) == (reductions, starts)
    assert again.warnings == fresh.warnings
    for column in ("id", "x", "y", "z", "sigma_x"):
        assert_array_equal(again.points[column], fresh.points[column])
    assert_array_equal(again.observations["w"], fresh.observations["w"])
