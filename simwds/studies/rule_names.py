"""A network's rules, called by their conditions."""

from collections.abc import Mapping, Sequence

from simwds.model.description import Raw, as_list
from simwds.model.errors import joined, listed
from simwds.model.network.attributes import folded
from simwds.model.network.rules import Rule

MOST_CHOICES = 3  # that are spelt out in one condition


def rule_names(rules: Sequence[Rule]) -> dict[str, str]:
    """By each rule's key, such as `failures[2]`, words such as `material steel, diameter from 150 mm`."""
    names = {}
    has_taken_pipes = False
    for number, rule in enumerate(rules):
        conditions = [_condition(key, wanted) for key, wanted in rule.where.items()]
        every = "all other pipes" if has_taken_pipes else "all pipes"
        names[f"failures[{number}]"] = ", ".join(conditions) or every
        kinds = {folded(key): wanted for key, wanted in rule.where.items()}.get("kind", "pipe")
        has_taken_pipes |= "pipe" in as_list(kinds)
    return names


def _condition(key: str, wanted: Raw) -> str:
    choices = [_choice(each) for each in ([wanted] if isinstance(wanted, Mapping) else as_list(wanted))]
    if folded(key) == "kind":
        return joined([f"{kind}s" for kind in choices])
    return f"{key} {joined(choices, 'or') if len(choices) <= MOST_CHOICES else listed(choices, MOST_CHOICES)}"


def _choice(wanted: Raw) -> str:
    if not isinstance(wanted, Mapping):
        return "blank" if wanted in (None, "") else str(wanted)
    if "min" in wanted and "max" in wanted:
        return f"{wanted['min']} to {wanted['max']}"
    return f"from {wanted['min']}" if "min" in wanted else f"up to {wanted['max']}"
