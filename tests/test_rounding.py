import math

import pytest

from simwds.atomic import atomically
from simwds.rounding import figure, plausible_range, with_margin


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


@pytest.mark.parametrize(
    ("low", "high", "said"),
    [
        (2.7134, 5.3189, "2.7 to 5.3"),
        (512.3, 1387.2, "510 to 1,400"),
        (812.3, 1187.2, "810 to 1,190"),
        (0.00031234, 0.2639, "0.00031 to 0.26"),
        (0.99712, 0.999981, "0.9971 to 0.99998"),
        (91.2, 99.97, "91 to 99.97"),
        (-31.2, 4.4, "-31 to 4"),
        (1.234e-9, 7.71e-8, "1.2e-09 to 7.7e-08"),
        (0.0, 12.34, "0 to 12"),
        (3.14159, 3.14159, "3.142"),
        (3.14159, math.inf, "3.1 to ∞"),
        (math.nan, math.nan, "-"),
    ],
)
def test_a_plausible_range_has_the_digits_that_its_width_supports(low, high, said):
    assert plausible_range(low, high) == said


@pytest.mark.parametrize(
    ("value", "margin", "said"),
    [(1.233e-9, 7e-11, "1.23e-09 ± 0.07e-09"), (-4.56e13, 1.2e12, "-4.56e+13 ± 0.12e+13")],
)
def test_a_margin_has_the_power_of_ten_of_its_value(value, margin, said):
    assert with_margin(value, value - margin, value + margin) == said
