import pytest

from simwds import InputError, Scenario
from simwds.model.laws import Uniform

STATES = {
    "a": {"next": {"b": {"p": 0.75, "after": "4 s"}, "c": {"p": 0.25, "after": "8 s"}}},
    "b": {"next": {"a": {"after": "2 s"}}},
    "c": {"next": {"a": {"after": "14 s"}}},
}


def operation(**keys):
    return Scenario(components={"x": {"life": 1}}, structure="x", operation=keys).operation


def test_embedded_probabilities():
    process = operation(states=STATES)
    [members] = process.closed_classes()
    assert process.embedded_probabilities(members) == pytest.approx([0.5, 0.375, 0.125])


def test_a_stationary_start_goes_by_shares_of_time():
    stays = operation(states=STATES).first_sojourns()
    assert [stay.p for stay in stays] == pytest.approx([0.3, 0.2, 0.15, 0.35])
    assert [stay.law for stay in stays] == [Uniform(0, length) for length in (4, 8, 2, 14)]


def test_an_explicit_start_begins_a_whole_sojourn():
    stays = operation(states=STATES, start={"a": 0.4, "c": 0.6}).first_sojourns()
    assert [stay.p for stay in stays] == pytest.approx([0.3, 0.1, 0.6])
    assert [stay.law.mean for stay in stays] == [4, 8, 14]


@pytest.mark.parametrize(
    ("states", "words"),
    [
        ({"a": {}, "b": {}}, "no one stationary start"),
        ({"a": {"next": {"a": {"after": 0}}}}, "never advance"),
        ({"a": {"next": {"z": {"after": 1}}}}, "unknown state 'z'"),
        ({"a": {"next": {"a": {"p": 0.5, "after": 1}}}}, "sum to 0.5"),
    ],
)
def test_refusals(states, words):
    with pytest.raises(InputError, match=words):
        operation(states=states)
