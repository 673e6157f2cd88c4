"""A fit's sentences give its rows, to the digits that are sure."""

import re

import pytest

import simwds
from simwds.cli.examples import FOLDER
from simwds.fitting.reporting import fitted_mean, in_digits


@pytest.mark.parametrize(
    ("estimate", "said"),
    [
        ((2.083, 1.397, 3.112), ("2.1", "1.4 to 3.1")),
        ((0.25041, 0.24893, 0.25189), ("0.2504", "0.2489 to 0.2519")),
        ((1.31, 0.9987, 1.72), ("1.3", "0.999 to 1.7")),
        ((0.0, 0.0, 0.0753), ("0", "0 to 0.075")),
    ],
)
def test_a_wider_interval_leaves_fewer_digits(estimate, said):
    assert in_digits(*estimate) == said


def test_a_fitted_mean_is_not_given_as_exact():
    assert fitted_mean(8.197, "h") == "about 8.2 h"


def test_the_rate_in_the_sentence_is_that_of_the_row():
    result = simwds.fit_breaks(FOLDER / "register-breaks.csv", pipes=FOLDER / "register-pipes.csv")
    pattern = r"the rate was (0\.\d\d\d?) breaks per km a year \(95% interval (\S+) to (\S+)\)"
    said = re.search(pattern, " ".join(result.attrs["findings"])).groups()
    row = result.row("break_rate")
    width = row["high"] - row["low"]
    assert [*map(float, said)] == pytest.approx([row["value"], row["low"], row["high"]], abs=width / 10)
