"""Units suit the size, and digits stop where the doubt begins."""

import pytest

from simwds.report.marks import Marks
from simwds.report.quantities import PERCENT, duration, money, span, volume_scale
from simwds.report.wording import spelt_out


@pytest.mark.parametrize(
    ("value", "unit", "said"),
    [
        (0.005, "h", "18 seconds"),
        (0.5, "h", "30 minutes"),
        (50, "h", "50 hours"),
        (240, "h", "10 days"),
        (26_280, "h", "3 years"),
        (0.2, "year", "73 days"),
        (1, "min", "1 minute"),
    ],
)
def test_a_duration_has_a_unit_that_suits_it(value, unit, said):
    assert duration(value, unit) == said


def test_an_interval_is_scaled_with_its_value():
    assert duration(240.7, "h", 216.7, 264.7) == "10.0 ± 1.0 days"
    assert volume_scale(0.25).say(0.25, 0.2, 0.3) == "250 ± 50 litres"
    assert money(2_412_345, "EUR", 2_012_345, 2_812_345) == "2.4 ± 0.4 million EUR"
    assert PERCENT.say(0.005, 0.001, 0.012) == "0.5% (0.1 to 1.2%)"


def test_a_share_short_of_the_whole_does_not_read_as_all():
    assert PERCENT.say(0.999_999) == "99.9999%"


@pytest.mark.parametrize(
    ("hours", "said"), [(8760, "1 year"), (3, "3 hours"), (48, "2 days"), (5000, "5,000 hours")]
)
def test_a_chosen_time_is_not_rounded(hours, said):
    assert span(hours, "h") == said


def test_a_note_has_labels_for_ids_but_keeps_keys_and_file_names():
    note = "mean_lifetime over the window is in mean_lifetime.csv, by `mean_lifetime`."
    plainly = "mean lifetime over the time simulated is in mean_lifetime.csv, by mean_lifetime."
    assert Marks().plain(spelt_out(note)) == plainly
