"""Whatever is done to a file, a reader gives a sound network or a TrigpointError."""

import random
import re

import numpy as np
import pytest

from support.reading import DAMAGING_WORDS, OBSERVATIONS, POINTS, gama, saved
from trigpoint.core.errors import TrigpointError
from trigpoint.core.formats.read import read

TRIALS = 400
VECTORS = """type;from;to;value;unit;sigma [cc];dx;dy;dz;z;cxx;cxy;cyy;czz;length;enabled;label;correlations
baseline;A;B;;;;1,5;2;3;;4;1;9;16;;yes;u;x:v=0,1
zenith;A;B;271 10 05;dms;5;;;;;;;;;;;v;
dh;A;B;1.234,5;ft;;;;;;;;;;0,5;no;;
position;A;;;;;;;;7;;;;4;;;;
"""
XML = gama(
    """<point id="A" x="1" y="2" z="3" fix="xyz"/><point id="B" adj="XYz"/>
    <obs from="A" from_dh="1"><direction to="B" val="1-2-3"/><s-distance to="B" val="5"/></obs>
    <obs><angle from="A" bs="B" fs="C" val="3"/><z-angle from="A" to="B" val="301"/>
    <cov-mat dim="2" band="1">4 1 9</cov-mat></obs>
    <height-differences><dh from="A" to="B" val="1" dist="2"/></height-differences>
    <coordinates><point id="B" z="4"/><cov-mat dim="1" band="0">9</cov-mat></coordinates>
    <vectors><vec from="A" to="B" dx="1" dy="2" dz="3"/>
    <cov-mat dim="3" band="0">1 2 3</cov-mat></vectors>""",
    network='axes-xy="sw" angles="right-handed"',
    section='distance-stdev="5 3 1" direction-stdev="10"',
)
WORDS = [*DAMAGING_WORDS, " ", "1,234", "x", "to", "A", "position"]
SCRAPS = [*b',;\t"\n\r\0\xff=<>&.-#[', 0xC3]


def damaged(text, rng):
    for _ in range(rng.randint(0, 3)):
        word = rng.choice(
            list(re.finditer(r'(?<==")[^"]*|(?<=>)[\d ]+' if "<" in text else r"[^,;\n]*", text))
        )
        text = text[: word.start()] + rng.choice(WORDS) + text[word.end() :]
    data = bytearray(text.encode())
    for _ in range(rng.choice([0, 0, 1, 4])):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 30, 1000])
        data[start:end] = rng.choice([b"", bytes([rng.choice(SCRAPS)]), data[start:end] * 2])
    return bytes(data)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "sample", [POINTS, OBSERVATIONS, VECTORS, XML], ids=["points", "scalars", "vectors", "gama"]
)
def test_a_damaged_file_is_read_soundly_or_refused(tmp_path, sample):
    rng = random.Random(7)
    others = [saved(tmp_path, "o.csv", OBSERVATIONS)] if sample is POINTS else []
    accepted = 0
    for _ in range(TRIALS):
        try:
            network = read(saved(tmp_path, "fuzz.txt", damaged(sample, rng)), *others)
        except TrigpointError:
            continue
        accepted += 1
        found = network.observations
        assert len(set(network.points.id)) == len(network.points) > found.target.max()
        assert found.station.min() >= 0
        assert not (found.sigma <= 0).any()
        assert not any(np.isinf(values).any() for values in (found.value, found.sigma, network.points.xyz))
    assert 0 < accepted < TRIALS
