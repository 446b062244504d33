"""Small tables for the readers' tests, and ways to compare what comes of them."""

from dataclasses import fields

import numpy as np
import pytest

from trigpoint.core.errors import TrigpointError
from trigpoint.core.formats.read import read

# What damage puts in place of a field. Each format's test adds what means something there.
DAMAGING_WORDS = ("", "-1", "0", "1e308", "1e-320", "9" * 400, "nan", "²", "٣")
POINTS = """id,x,y,z,role
007,1000.000,2000.000,101.250,fixed
7,1250.125,2010.500,99.875,fixed
Müller,1100.300,2200.750,120.400,datum
1.10,1120.000,1900.250,,new
"""
OBSERVATIONS = """type,from,to,back,value,sigma,set,hi,ht
direction,007,7,,0.0000,0.5,1,1.55,1.3
direction,007,Müller,,332.1705,0.5,1,1.55,1.3
angle,7,1.1,007,385.1234,0.7,,,
distance,007,7,,1250.345,2,,,
slope,7,1E3,,88.123,2.5,,1.5,1.3
dh,007,1.10,,-1.234,1,,,
"""


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read_texts(folder, *contents, **options):
    """Reads these contents as the files a.csv, b.csv and so on."""
    return read(
        *(saved(folder, f"{name}.csv", content) for name, content in zip("abcd", contents)), **options
    )


def refusal(function, *arguments, **options):
    with pytest.raises(TrigpointError) as caught:
        function(*arguments, **options)
    return str(caught.value)


def correlation(network):
    matrix, size = network.observations.correlation, len(network.observations)
    return np.zeros((size, size)) if matrix is None else matrix.toarray()


def assert_same_network(actual, expected, ignore=()):
    """The same figures and names, from whichever files."""
    for part in ("points", "observations"):
        for column in fields(getattr(expected, part)):
            if column.name in ("correlation", "source", "line", "by_line", *ignore):
                continue
            got, wanted = (getattr(getattr(network, part), column.name) for network in (actual, expected))
            if wanted.dtype.kind == "f":
                np.testing.assert_allclose(got, wanted, rtol=1e-12, atol=0, err_msg=column.name)
            else:
                assert got.tolist() == wanted.tolist(), column.name
    np.testing.assert_allclose(correlation(actual), correlation(expected), rtol=0, atol=1e-12)


def gama(body, network="", section="", parameters=""):
    return (
        f'<?xml version="1.0"?>\n<gama-local>\n<network {network}><parameters {parameters}/>\n'
        f"<points-observations {section}>\n{body}\n</points-observations></network></gama-local>\n"
    )
