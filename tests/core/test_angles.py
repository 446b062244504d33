import math
import random

import numpy as np
import pytest

from trigpoint.core.angles import format_angle, format_dms, parse_all_dms, parse_dms, unpack


@pytest.mark.parametrize(
    "text",
    [
        "12 34 56.7",
        "12-34-56.7",
        "12°34'56.7\"",
        "12° 34′ 56,7″",
        "12:34:56.7",
        "12º34’56.7''",
        "+12d34m56.7s",
    ],
)
def test_every_spelling_of_degrees_minutes_and_seconds_is_read(text):
    assert parse_dms(text) == pytest.approx(12 + 34 / 60 + 56.7 / 3600, abs=1e-13)


def test_the_sign_of_an_angle_below_one_degree_is_kept():
    assert parse_dms("-0 30 00") == parse_dms("−0°30′") == parse_dms("-0-30-0") == -0.5


@pytest.mark.parametrize("text", ["10 61 00", "10 00 60.1", "10.5", "10 30", "", "1-2-3-4", "10.5 30 00"])
def test_what_is_not_sexagesimal_gives_nan(text):
    assert math.isnan(parse_dms(text))


def test_every_packed_angle_of_whole_seconds_is_exact():
    degrees, minutes, seconds = (
        part.ravel() for part in np.meshgrid([0, 12, 271, 359], range(60), range(60))
    )
    packed = [float(f"{d}.{m:02d}{s:02d}") for d, m, s in zip(degrees, minutes, seconds)]
    assert unpack(packed).tolist() == ((degrees * 3600 + minutes * 60 + seconds) / 3600).tolist()


def test_packed_minutes_or_seconds_of_sixty_are_refused():
    assert np.isnan(unpack([10.61, 10.3061, 10.3])).tolist() == [True, True, False]


def test_rounding_carries_and_never_prints_sixty():
    assert format_dms(parse_dms("10 59 59.9996"), 2) == "11°00′00.00″"
    assert format_dms(parse_dms("10 59 59.9996"), 4) == "10°59′59.9996″"
    assert format_dms(359.9999999, 0) == "0°00′00″"
    assert format_dms(-1e-9) == "0°00′00.0″"
    assert format_dms(-0.5, 0) == "-0°30′00″"
    assert format_dms(math.nan) == ""


def test_an_angle_is_printed_in_each_unit():
    angle = math.radians(12 + 34 / 60 + 56.7 / 3600)
    printed = [format_angle(angle, unit) for unit in ("gon", "deg", "dms", "packed")]
    assert printed == ["13.98046", "12.58242", "12°34′56.7″", "12.34567"]
    assert format_angle(2 * math.pi - 1e-12, "gon") == "0.00000"


def test_printed_angles_read_back():
    for degrees in np.random.default_rng(1).uniform(-360, 360, 300):
        assert parse_dms(format_dms(degrees, 3)) == pytest.approx(degrees, abs=0.00051 / 3600)


def test_sixty_seconds_are_the_next_minute_as_exporters_round_so():
    assert parse_dms("89-59-60") == parse_dms("89°60'") == unpack(89.5960) == 90
    assert parse_dms("187-33-60.00") == parse_dms("187 34 00")


def test_many_angles_read_as_each_does_alone():
    rng = random.Random(3)
    parts = (
        ["", " ", "-"],
        ["7", "359", "1000"],
        " -°",
        ["05", "59", "60"],
        " -'",
        ["0", "7.25", "60", "60.1", ""],
    )
    texts = ["".join(map(rng.choice, parts)) for _ in range(1000)]
    expected = np.array([parse_dms(text) for text in texts])
    assert 100 < np.isfinite(expected).sum() < 900
    np.testing.assert_array_equal(parse_all_dms(texts), expected)
