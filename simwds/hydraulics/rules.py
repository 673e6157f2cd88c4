"""What a file's rules order in a steady solution. EPANET itself first looks at them after time 0."""

import operator
from collections.abc import Iterator, Mapping, Sequence

from simwds.hydraulics.clean_copy import Row, index_of, link_id, node_id
from simwds.model.network.control_rules import ControlRule, Orders, Premise
from simwds.model.units import DAY

Control = tuple[str, ...]  # the words of a simple control

_RELATIONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def can_act(rule: ControlRule) -> bool:
    """True of a rule on the time, on tanks' levels, and on at most one junction's pressure."""
    quantities = [premise.quantity for premise in rule.premises]
    return "OTHER" not in quantities and quantities.count("PRESSURE") <= 1


class Rules:
    def __init__(
        self, rules: Sequence[ControlRule], sections: Mapping[str, Sequence[Row]], clock: int
    ) -> None:
        """`clock` is the time of day at time 0."""
        # Of two rules for one link, EPANET heeds that of higher priority, and then the earlier.
        self._rules = sorted(filter(can_act, rules), key=lambda rule: -rule.priority)
        self._clock = clock
        self._tanks = {
            index_of(name): {"LEVEL": float(level), "HEAD": float(floor) + float(level)}
            for _, (name, floor, level, *_) in sections["TANKS"]
        }

    def times(self, quantity: str) -> set[int]:
        """When premises on TIME change, or when in each day from time 0 those on CLOCKTIME do."""
        named = {
            int(premise.value)
            for rule in self._rules
            for premise in rule.premises
            if premise.quantity == quantity
        }
        if quantity == "TIME" or not named:
            return named
        return {(time - self._clock) % DAY for time in (0, *named)}

    def orders(self, time: int, elapsed: int) -> tuple[dict[str, str], list[Control]]:
        """The settings given from `time` on, and the controls that stand for rules on pressure.

        `elapsed` is what premises on TIME see.
        """
        settings: dict[str, str] = {}
        controls: list[Control] = []
        for rule in self._rules:
            if_met, if_not = (
                rule.then if self._holds(rule, time, elapsed, is_met) else rule.otherwise
                for is_met in (True, False)
            )
            if if_met == if_not:
                settings = {link_id(link): setting for link, setting in if_met} | settings
            else:
                own = [each for each in _controls(rule, if_met, if_not) if each[1] not in settings]
                controls = own + controls  # Of two controls, the later holds.
        return settings, controls

    def _holds(self, rule: ControlRule, time: int, elapsed: int, pressure_is_met: bool) -> bool:
        """As in EPANET, OR binds more tightly than AND."""
        holds = True
        for premise in rule.premises:
            if not (holds or premise.is_alternative):
                return False
            is_met = (
                pressure_is_met if premise.quantity == "PRESSURE" else self._is_met(premise, time, elapsed)
            )
            holds = is_met or (holds and premise.is_alternative)
        return holds

    def _is_met(self, premise: Premise, time: int, elapsed: int) -> bool:
        compare = _RELATIONS[premise.relation]
        if premise.node >= 0:
            return compare(self._tanks[premise.node][premise.quantity], premise.value)
        now = elapsed if premise.quantity == "TIME" else (time + self._clock) % DAY
        # An inequality is judged just after the instant, since that is how it stays until the next change.
        return compare(now if premise.relation in ("=", "<>") else now + 0.5, int(premise.value))


def _controls(rule: ControlRule, if_met: Orders, if_not: Orders) -> Iterator[Control]:
    premise = next(each for each in rule.premises if each.quantity == "PRESSURE")
    sides = ("BELOW", "ABOVE") if "<" in premise.relation else ("ABOVE", "BELOW")
    for side, orders in zip(sides, (if_met, if_not), strict=True):
        for link, setting in orders:
            yield (
                "LINK",
                link_id(link),
                setting,
                "IF",
                "NODE",
                node_id(premise.node),
                side,
                repr(premise.value),
            )
