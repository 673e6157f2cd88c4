from pathlib import Path

import pytest

BASE = """\
types:
  pump:
    life: {law: weibull, shape: 2, scale: 100 h}
    repair: 5 h
components:
  P1: {type: pump}
  P.2: {type: pump, age: 3}
structure: {series: [P1, P.2]}
crews: 1
simulation: {times: [1, 2]}
"""


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file in the test's folder."""

    def write(content, name="main.yaml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def base(write):
    return write(BASE, "base.yaml")


@pytest.fixture
def shared():
    folder = Path(__file__).parents[3] / "shared"
    if not folder.is_dir():
        pytest.skip("the shared cases and data are not here")
    return folder
