"""Structures that cannot be what they say."""

import pytest

import simwds


def test_one_standby_unit_cannot_serve_two_groups():
    pumps = {name: {"life": 10} for name in "ABS"}
    with pytest.raises(simwds.InputError, match="'S' is on standby in two groups") as refusal:
        simwds.Scenario(
            components=pumps, structure={"series": [{"standby": ["A", "S"]}, {"standby": ["B", "S"]}]}
        )
    assert refusal.value.key == ("structure", "series", 1, "standby", 1)
    simwds.Scenario(components=pumps, structure={"standby": [{"series": ["A", "S"]}, {"series": ["B", "S"]}]})
