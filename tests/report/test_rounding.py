import pytest

from simwds.atomic import atomically
from simwds.report.rounding import figure


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (3.77629, 0.0026, "3.7763"),
        (123456.7, 420, "123,460"),
        (1.0308e-11, 1e-13, "1.031e-11"),
        (0.9375, 0, "0.9375"),
    ],
)
def test_a_figure_has_the_digits_of_its_standard_error(value, stderr, text):
    assert figure(value, stderr) == text


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomically(path) as draft:
        draft.write_text("new")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
