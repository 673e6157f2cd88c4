"""epanet-plus has wheels for only some platforms, and only pressures need it."""

import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement

import simwds

ROOT = Path(__file__).parents[2]
TOWN = ROOT / "scenarios" / "town.yaml"
BY_CONNECTIVITY = {"network.service": "connectivity"}


@pytest.mark.parametrize(
    ("python", "system", "machine", "release", "has_wheel"),
    [
        ("3.11", "linux", "x86_64", "6.8.0-45-generic", True),
        ("3.14", "win32", "AMD64", "11", True),
        ("3.12", "darwin", "arm64", "24.6.0", True),
        ("3.13", "darwin", "x86_64", "25.1.0", True),
        ("3.15", "linux", "x86_64", "6.8.0-45-generic", False),
        ("3.15", "win32", "AMD64", "11", False),
        ("3.15", "darwin", "arm64", "25.1.0", False),
        ("3.12", "linux", "aarch64", "6.6.31+rpt-rpi-v8", False),
        ("3.13", "win32", "ARM64", "11", False),
        ("3.12", "darwin", "arm64", "23.6.0", False),
        ("3.12", "freebsd14", "amd64", "14.1-RELEASE", False),
    ],
)
def test_it_is_required_only_where_it_has_a_wheel(python, system, machine, release, has_wheel):
    """The wheels are those of epanet-plus 0.3.1."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    markers = [
        each.marker for each in map(Requirement, project["dependencies"]) if each.name == "epanet-plus"
    ]
    platform = {
        "python_version": python,
        "sys_platform": system,
        "platform_machine": machine,
        "platform_release": release,
    }
    assert any(marker.evaluate(platform) for marker in markers) == has_wheel


def test_an_epanet_file_runs_by_connectivity_without_it(monkeypatch):
    usual = simwds.simulate(simwds.load(TOWN, BY_CONNECTIVITY), replications=20)
    monkeypatch.setitem(sys.modules, "epanet", None)
    without = simwds.simulate(simwds.load(TOWN, BY_CONNECTIVITY), replications=20)
    pd.testing.assert_frame_equal(without, usual, check_exact=True)
    assert without.notes == usual.notes


@pytest.mark.parametrize("service", ["pressure", "extended"])
def test_pressure_says_what_to_install(monkeypatch, simwds_cli, service):
    monkeypatch.setitem(sys.modules, "epanet", None)
    status, _, errors = simwds_cli("run", TOWN, "--set", f"network.service={service}")
    assert status == 2
    assert "pip install epanet-plus" in " ".join(errors.split())
