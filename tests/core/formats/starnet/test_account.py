"""Every value of a STAR*NET job counts or is named, and damage gives nothing but a TrigpointError."""

import random
import re

import numpy as np
import pytest

from support.reading import DAMAGING_WORDS
from support.starnet import GRID, LEVELS_RUN, PROJECT, listing
from trigpoint import TrigpointError, read

# ‹…› encloses what bears on no figure.
DATA = """.UNITS Meters DMS
C 1 5000000.5 500000.5 10.5 ! 0.02 ! 'pin 5
PH 2 45-10-20.5 68-59-30.5 12.5
E 3 11.5 0.01 # ‹of 1998›
.PRISM 17
.MULT 1.0001
.REFRACTION 0.11
.ALIAS NAME 1 101
A 101-2-3 10-20-30.5 2.5
B 1-2 N10-20-30E !
M 1-2-3 10-20-30 50.5 89-10-20 & 0.01 * 1.5/1.6
DV 2-3 40.5 91-10-20 1.4/1.3
DB 2
DN 1 0-00-10
DM 3 20-10-10 40.4 91-10-25
DE
TB 2
T 1 30-10-20 60.5 88-10-20
TE 4 40-10-20 3 1.5
SS 1-2-5 50-10-20 7.5 92-10-20 'oak 7
L 1-3 1.05 250
.DELTA ON
BM 3-4 120-10-20 30.5 1.25 1.5/1.7
.DATA OFF
‹D 1-2 5.5›
.DATA ON
.GPS FACTOR 1.5 VERT 2.5
.GPS CENTERING 0.002
G0 '‹V1 day 2›
G1 1-4 10.5 20.5 30.5
G2 4.5e-6 5.5e-6 6.5e-6
G3 1.5e-6 1.2e-6 1.1e-6
.RELATIVE ‹1-2›
"""
FILES = {
    "job.dat": re.sub("[‹›]", "", DATA),
    "job.lst": listing({**GRID, "Geoid Height": "-25.5 (Default, Meters)"}, LEVELS_RUN),
    "job.snproj": PROJECT,
}
WORDS = [*DAMAGING_WORDS, "1,2", "!", "*", "?", "1/", "A-A", "DE", "'", "."]


def saved(folder, name, data):
    for own, text in FILES.items():
        (folder / own).write_bytes(data if own == name else text.encode())
    return folder / "job.dat", folder / (name if name == "job.snproj" else "job.lst")


def state(network):
    rows, points = network.observations, network.points
    arrays = [
        getattr(rows, name)
        for name in ("kind", "station", "target", "back", "value", "sigma", "hi", "ht", "length")
    ]
    arrays += [rows.correlation.data, points.xyz, points.sigma]
    return list(points.id), list(points.code), [array.tobytes() for array in arrays], network.warnings


def test_changing_any_value_changes_the_network_or_its_notes(tmp_path):
    text, rng = FILES["job.dat"], random.Random(12)
    before, unseen = state(read(*saved(tmp_path, "", b""))), []
    for value in re.finditer("[0-9]+", re.sub("‹(.*?)›", lambda match: "~" * len(match[1]), DATA)):
        at = rng.randrange(*value.span())
        changed = text[:at] + rng.choice("0123456789".replace(text[at], "")) + text[at + 1 :]
        try:
            if state(read(*saved(tmp_path, "job.dat", changed.encode()))) == before:
                unseen.append(changed.splitlines()[text.count("\n", 0, at)])
        except TrigpointError:
            continue
    assert not unseen


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_read_soundly_or_refused(tmp_path, name):
    rng, accepted, trials = random.Random(7), 0, 150
    for _ in range(trials):
        text = FILES[name]
        for _ in range(rng.randint(1, 2)):
            word = rng.choice(list(re.finditer(rng.choice([r"\S+", r"[\d.]+", r".+\n"]), text)))
            text = text[: word.start()] + rng.choice(WORDS) + text[word.end() :]
        data = text.encode()
        try:
            network = read(
                *saved(tmp_path, name, data[: rng.choice([len(data)] * 5 + [rng.randrange(len(data))])])
            )
        except TrigpointError:
            continue
        accepted += 1
        rows = network.observations
        assert (
            len(set(network.points.id)) == len(network.points) > rows.target.max() and rows.station.min() >= 0
        )
        assert not (rows.sigma <= 0).any()
        assert not any(np.isinf(values).any() for values in (rows.value, rows.sigma, network.points.xyz))
    assert 0 < accepted < trials


def test_a_file_as_windows_saves_it_gives_the_same_network(tmp_path):
    clean = state(read(*saved(tmp_path, "", b"")))
    data = FILES["job.dat"].replace(" ", "\t ").replace("pin\t ", "pin ").replace("oak\t ", "oak ")
    assert state(read(*saved(tmp_path, "job.dat", data.replace("\n", " \r\n").encode("utf-16")))) == clean
