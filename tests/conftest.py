import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# hypothesis also draws on the constants of loaded modules, which would tie examples to the tests' order.
if hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = providers.Constants

ROOT = Path(__file__).parents[1]


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """With a worker for each core, more threads for linear algebra would only wait on each other."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def shared():
    """Known answers and public data, which are kept beside the repository and not in it."""
    if not (folder := ROOT.parent / "shared").is_dir():
        pytest.skip("the shared cases and data are absent")
    return folder


@pytest.fixture
def simwds_cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and returns its status, output and errors."""
    from simwds.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run
