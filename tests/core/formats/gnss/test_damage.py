"""A damaged GNSS file is read soundly or refused, and no digit of a sound one is passed over."""

import random
import re

import numpy as np
import pytest

import trigpoint
from support.gnss import RTKLIB, RW5, SINEX, TRIMBLE, covariance_of, plain
from support.reading import DAMAGING_WORDS, saved
from trigpoint.core.errors import TrigpointError
from trigpoint.core.formats.recognising import Content, content_of
from trigpoint.core.formats.registry import FORMATS

SAMPLES = {"gnss.trimble": TRIMBLE, "gnss.rtklib": RTKLIB, "gnss.sinex": SINEX, "rw5": RW5}
WORDS = [*DAMAGING_WORDS, "1e14", "x", "A", "?", "-0", "91"]
TRIALS = 150
each_sample = pytest.mark.parametrize("marked", SAMPLES.values(), ids=SAMPLES)


def test_every_reader_of_gnss_results_has_a_sample_here():
    assert {name for name in FORMATS if name.startswith("gnss.")} == SAMPLES.keys() - {"rw5"}


@each_sample
def test_a_dropped_file_is_known_by_its_content(tmp_path, marked):
    assert content_of(saved(tmp_path, "file.txt", plain(marked))) is Content.SURVEY


@each_sample
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_damaged_file_is_read_soundly_or_refused(tmp_path, marked):
    rng, accepted = random.Random(7), 0
    for _ in range(TRIALS):
        text = plain(marked)
        for _ in range(rng.randint(1, 2)):
            start, end = rng.choice(list(re.finditer(r"[-0-9.]+|\w+|\n", text))).span()
            end += rng.choice([0, 0, 0, 40])
            text = text[:start] + rng.choice([*WORDS, text[start:end] * 2]) + text[end:]
        try:
            rows = trigpoint.read(saved(tmp_path, "fuzz.txt", text)).observations
        except TrigpointError:
            continue
        accepted += 1
        assert (
            np.isfinite(rows.value).all() and (rows.sigma > 0).all() and (rows.station != rows.target).all()
        )
    assert 0 < accepted < TRIALS


def state(network):
    rows = network.observations
    arrays = (network.points.xyz, rows.value, rows.hi, rows.ht, covariance_of(network))
    return list(network.points.id), network.epoch, network.warnings, [array.tobytes() for array in arrays]


@each_sample
def test_changing_any_value_changes_the_network_or_its_notes(tmp_path, marked):
    text, rng = plain(marked), random.Random(12)
    masked = re.sub("‹(.*?)›", lambda match: "~" * len(match[1]), marked)
    before, unseen = state(trigpoint.read(saved(tmp_path, "a.txt", text))), []
    for value in re.finditer("[0-9]+", masked):
        at = value.start() + rng.randrange(
            min(len(value[0]), 2)
        )  # later digits may lie within a check's limit
        changed = text[:at] + rng.choice("0123456789".replace(text[at], "")) + text[at + 1 :]
        try:
            if state(trigpoint.read(saved(tmp_path, "a.txt", changed))) == before:
                unseen.append(changed.split("\n")[text.count("\n", 0, at)])
        except TrigpointError:
            continue
    assert not unseen
