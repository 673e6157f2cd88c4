import pytest

from simwds.model import units
from simwds.model.errors import InputError


def test_durations_rates_counts_and_shares():
    assert units.duration("1 year") == units.duration("12 months") == units.duration(8760) == 8760 * 3600
    assert units.duration("0.1 day") == units.duration("2.4h") == units.duration("144 min")
    assert units.rate("36/h") == units.rate(36) == 0.01
    assert (units.count("2e5"), units.share("25%")) == (200_000, 0.25)


def test_many_years_are_spoken_in_full():
    said = [units.spoken(years * units.YEAR) for years in (2560, 24_576, 1e12)]
    assert said == ["2560 years", "24,576 years", "1e+12 years"]


@pytest.mark.parametrize(
    ("read", "given"),
    [
        *[(units.duration, given) for given in ("-1 h", "1,5 h", "3 km", float("nan"), True, "1e99")],
        (units.rate, "3 h"),
        (units.count, 1.5),
        (units.share, "101%"),
        (units.number, "2 h"),
    ],
)
def test_refusals(read, given):
    with pytest.raises(InputError):
        read(given)
