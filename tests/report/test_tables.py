"""The cells of the tables that the terminal and the page share."""

import pytest

from simwds.report.tables import _shift


@pytest.mark.parametrize(
    ("share", "margin", "said"),
    [
        (0.5, 0.1, "+50.0% ± 10.0%"),
        (1.72e-5, 1.2e-6, "+0.002% ± 0.0001%"),
        (-2.1e-4, 1.4e-5, "-0.02% ± 0.001%"),
        (1e-5, 5e-5, "+0.00% ± 0.01%"),
    ],
)
def test_a_change_that_is_sure_does_not_read_as_none(share, margin, said):
    assert (
        _shift({"relative": share, "relative_low": share - margin, "relative_high": share + margin}) == said
    )
