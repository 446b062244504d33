"""A script loads only what its job needs. Loading everything takes longer than adjusting 2,500 points."""

import subprocess
import sys

import pytest

import trigpoint
from benchmarks import networks
from support.package import ROOT

SCRIPT = """
import sys
from support.package import register_package
register_package()
import trigpoint
result = trigpoint.adjust(trigpoint.read(*sys.argv[2:], angle_unit="gon"))
trigpoint.write_csv(result.points, sys.argv[1])
print(*sys.modules)
"""
UNNEEDED = (
    "core.job",
    "core.report",
    "core.api",
    "formats.starnet",
    "fieldbooks.book",
    "fieldbooks.proof",
    "formats.gnss",
    "scipy.spatial",
    "start.solve",
)


@pytest.mark.parametrize("names", [["net.gkf"], ["points.csv", "observations.csv"]])
def test_a_plain_network_loads_no_job_report_or_other_reader(tmp_path, names):
    tables = networks.grid(100)
    trigpoint.write_csv(tables.points, tmp_path / "points.csv")
    trigpoint.write_csv(tables.observations, tmp_path / "observations.csv")
    network = trigpoint.read(tables.points, tables.observations, angle_unit="gon")
    trigpoint.export_gama(network, tmp_path / "net.gkf")
    command = [sys.executable, "-c", SCRIPT, *(tmp_path / name for name in ["adjusted.csv", *names])]
    loaded = subprocess.run(command, cwd=ROOT / "tests", capture_output=True, text=True, check=True).stdout
    assert "trigpoint.core.network.adjust" in loaded.split()
    assert [part for part in UNNEEDED if part in loaded] == []
    assert ("tables.network.observations" in loaded) == names[0].endswith(".csv")
