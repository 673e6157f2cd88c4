"""Both engines deliver the same, though the kernel keeps running sums and skips most steps of a demand."""

from hypothesis import given, settings
from hypothesis import strategies as st

import simwds
from simwds.model.capacity import counted_twice
from tests.engine.test_agreement import assert_engines_agree
from tests.scenarios import systems

flows = st.sampled_from([0, 0.1, 0.7, 1, 2, 3, 5])
series = st.fixed_dictionaries(
    {"values": st.lists(flows, min_size=1, max_size=7).filter(any), "step": st.sampled_from([0.7, 1, 3])}
)


@st.composite
def plants(draw):
    keys = draw(systems())
    structures = simwds.Scenario(**keys).structures
    for name, own in keys["components"].items():
        if draw(st.integers(0, 4)) and not any(counted_twice(each, [name]) for each in structures):
            keys["components"][name] = own | {"capacity": draw(flows)}
    if not draw(st.integers(0, 5)):
        return keys
    for state in keys.get("operation", {}).get("states", {}).values():
        state["demand"] = draw(st.sampled_from([1, 0.5, 2]))
    # The steps that an engine takes count towards `max_events`, and the two do not take the same ones.
    demand = series if "horizon" in keys["simulation"] else flows.filter(bool)
    return keys | {"demand": draw(demand), "storage": draw(st.sampled_from([0, 0.5, 4, 30]))}


@settings(max_examples=100)
@given(plants())
def test_both_engines_give_the_same_events_and_volumes(keys):
    assert_engines_agree(simwds.Scenario(**keys))
