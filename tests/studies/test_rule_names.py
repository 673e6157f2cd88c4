"""Rules, called by their conditions."""

import pytest

from simwds.model.network.rules import Rule
from simwds.studies.rule_names import rule_names


def names_of(*conditions):
    return list(rule_names([Rule.model_validate({"where": where}) for where in conditions]).values())


@pytest.mark.parametrize(
    ("where", "said"),
    [
        ({"material": "steel", "diameter": {"min": "150 mm"}}, "material steel, diameter from 150 mm"),
        ({"laid": [{"max": 1939}, {"min": 1950, "max": 1960}]}, "laid up to 1939 or 1950 to 1960"),
        ({"kind": ["source", "tank"]}, "sources and tanks"),
        ({"id": list("abcde")}, "id a, b, c and 2 more"),
        ({"material": None}, "material blank"),
    ],
)
def test_a_rule_is_called_by_its_conditions(where, said):
    assert names_of(where) == [said]


def test_a_rule_with_no_conditions_takes_the_pipes_that_are_left():
    assert names_of({"kind": "pump"}, {}) == ["pumps", "all pipes"]
    assert names_of({"material": "PE"}, {}) == ["material PE", "all other pipes"]
