import math

import numpy as np
import pandas as pd
import pytest

from simwds.studies.paired import wording


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ((0.242, 0.219, 0.271), "24% (21% to 28%)"),
        ((0.1249, 0.1241, 0.1257), "12.49% (12.41% to 12.57%)"),
        ((0.9996,), "99.96%"),
        ((1.0, 1.0, 1.0), "100%"),
        ((9.0, 4.0, math.inf), "900% (400% or more)"),
    ],
)
def test_a_percentage_is_never_rounded_out_of_its_interval_or_up_to_all(figures, said):
    assert wording.percent(*figures) == said


def test_a_bound_is_rounded_up():
    assert wording.at_most(0.03712) == "at most 3.8%"


def test_the_largest_of_many_noisy_shifts_is_not_taken_for_sure():
    shifts = np.random.default_rng(0).normal(0, 0.5, 300)
    rows = pd.DataFrame({"relative": shifts, "relative_low": shifts - 0.98, "relative_high": shifts + 0.98})
    rows = rows.assign(baseline=1.0, value=shifts, low=shifts - 0.98, is_open=False)
    assert (rows["relative_low"] > 0.05).any()
    assert wording.sure_shifts(rows).max() < 0.05


def test_notes_name_their_runs_and_like_ones_are_said_once():
    noted = {
        name: ["All.", f"It takes {count:,}."] for name, count in zip("abcd", (9, 2000, 30, 5), strict=True)
    }
    noted["a"].append("Own.")
    assert list(wording.attributed(noted)) == [
        "All.",
        "b: It takes 2,000. So too, with other figures: a, c, d.",
        "a: Own.",
    ]
