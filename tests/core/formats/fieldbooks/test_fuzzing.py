"""Whatever is done to a field book or a DNA file, its reader gives a sound network or a TrigpointError."""

import random
import re

import numpy as np
import pytest

from support import text_books
from support.reading import DAMAGING_WORDS
from support.xml_books import JOBXML, LANDXML, RTK, plain
from trigpoint.core.errors import TrigpointError
from trigpoint.core.formats.read import read

TRIALS = 150
LEVEL = """410001+?......2
110002+00000BM1 83..18+10000000
110003+00000BM1 32...6+00250000 331.08+00150000
110004+00000001 32...6+00250000 332.08-00050000
110005+00000001 32...6+00250000 336.08-00050010
110006+00000BM1 32...6+00250000 335.08+00150010
110007+0000KERB 32...6+00100000 333.08+00170000
110008+00000001 573..8+00000000 574..8+05000000 83..08+10200000
410009+00000002 42....+000000S1 43....+00001550
110010+000000P1 21.324+05030000 22.323+09000000 32..01+00020000 33..07-00001300
"""
RW5 = """MO,AD0,UN2,SF1.0,EC0,EO0.0,AU0
OC,OP1,N 100.0,E 50.0,EL10.0
LS,HI1.5,HR2.0
BK,OP1,BP2,BS45.0000,BC0.0000
FD,OP1,FP3,AR10.3000,ZE89.0000,SD25.5
FR,OP1,FP3,AR190.3002,ZE271.0000,SD25.5
SS,OP1,FP4,BRN10.3000E,VA1.0000,HD20
TR,OP1,FP5,DL10.3000,CE1.0,HD20
"""
SHEET = """station,target,hz,v,sd,hi,ht,face,round
S,A,0.0010,99.5000,50.002,1.55,1.3,1,1
,B,120.7500,101.0000,80.000,,1.8,1,1
,B,320.7520,299.0010,80.002,,1.8,2,1
,A,199.9990,300.5010,50.000,,1.3,2,1
,A,50.0010,99.5000,50.002,,1.3,1,2
"""
WORDS = [*DAMAGING_WORDS, "1e14", ".", "-", "----", "*"]


def damaged(text, rng):
    """Most changes keep the columns in place, so that they get past the first check."""
    for _ in range(rng.choice([1, 1, 2, 5])):
        lines, at = text.split("\n"), rng.randrange(len(text) + 1)
        how = rng.randrange(6)
        if how == 0:
            lines.insert(rng.randrange(len(lines)), rng.choice(lines))
        elif how == 1:
            del lines[rng.randrange(len(lines))]
        elif how == 2 and (words := list(re.finditer(r"[\w.]+", text))):
            word, new = rng.choice(words), rng.choice(WORDS)
            lines = [text[: word.start()] + new.rjust(len(word[0]) * rng.randrange(2)) + text[word.end() :]]
        elif how == 3:
            lines = [text[:at] + text[at + rng.choice([1, 20, 9999]) :]]
        elif digits := list(re.finditer(r"\d", text)):
            at = rng.choice(digits).start()
            lines = [text[:at] + rng.choice("0123456789" * 2 + " -.,*\t\x03\x1aé²") + text[at + 1 :]]
        text = "\n".join(lines)
    return text


def survives(path, text, trials=TRIALS):
    rng, accepted = random.Random(11), 0
    for _ in range(trials):
        path.write_text(damaged(text, rng), encoding="utf-8")
        try:
            network = read(path)
        except TrigpointError:
            continue
        accepted += 1
        rows = network.observations
        assert np.isfinite(rows.value + rows.hi + rows.ht).all() and not (rows.sigma <= 0).any()
        assert not np.isinf(network.points.xyz).any() and all(network.points.id)
        assert rows.station.min() >= 0 and (rows.station != rows.target).all()
    return 0 < accepted < trials


def excerpt(path, *spans):
    lines = path.read_text(encoding="latin-1").split("\n")
    return "\n".join(line for start, end in spans for line in lines[start:end])


pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize(
    ("name", "text"), [("a.gsi", LEVEL), ("a.rw5", RW5), ("a.csv", SHEET)], ids=["gsi", "rw5", "sheet"]
)
def test_a_damaged_simulated_book_is_read_soundly_or_refused(tmp_path, name, text):
    assert survives(tmp_path / name, text)


@pytest.mark.parametrize(
    ("text", "trials"), [(JOBXML, TRIALS), (RTK, 25), (LANDXML, TRIALS)], ids=["jobxml", "rtk", "landxml"]
)
def test_a_damaged_xml_book_is_read_soundly_or_refused(tmp_path, text, trials):
    assert survives(tmp_path / "a.xml", plain(text), trials)


@pytest.mark.parametrize(
    ("name", "span"),
    [
        ("network.gsi", (0, 18)),
        ("detail-gsi8.gsi", (490, 502)),
        ("focus6.sdr", (0, 60)),
        ("traverse.rw5", (0, 60)),
    ],
)
def test_a_damaged_real_book_is_read_soundly_or_refused(shared_data, tmp_path, name, span):
    assert survives(tmp_path / name, excerpt(shared_data / "fieldbooks" / name, span))


@pytest.mark.parametrize(("reader", "name"), text_books.BOOKS)
def test_a_damaged_book_of_a_text_format_is_read_soundly_or_refused(tmp_path, reader, name):
    assert survives(tmp_path / name, "\n".join(text_books.plain(text_books.BOOKS[reader, name])))


@pytest.mark.parametrize("suffix", [".stn", ".msr", ".geo"])
def test_a_damaged_dna_file_is_read_soundly_or_refused(shared_data, tmp_path, suffix):
    sample = shared_data / "dynadjust" / "urban-network"
    spans = {".stn": [(0, 9)], ".geo": [(0, 6)], ".msr": [(0, 44), (600, 603)]}
    texts = {part: excerpt(sample.with_suffix(part), *spans[part]) for part in spans}
    for part, text in texts.items():
        (tmp_path / f"a{part}").write_text(text)
    assert survives(tmp_path / f"a{suffix}", texts[suffix], TRIALS // 2)
