"""Whether the structure is up: by a truth table for few components, and by counters for many."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, at, called, inlined, record, signed
from simwds.engine.jit.hints import out_of_line, rarely
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.state.stations import EVERY_STATION, ByStation, entries, stations_of
from simwds.engine.planning.plan import Plan
from simwds.model.description import Array
from simwds.model.structure import Gate, first_places

LARGEST_TABLE = 1 << 18
CASES_AT_ONCE = 1 << 14  # Each gate's truth is held for this many, while the table is made.
UNNAMED, IDLE, IN_USE = range(3)  # what the structure in force makes of a part
GATE = record(
    parent="i8",  # the first gate that it is a member of, or −1
    first_other="i8",  # A block has further parents, which are others[first_other:end_other].
    end_other="i8",
    first_member="i8",  # The gates among its members are members[first_member:end_member].
    end_member="i8",
    first_place="i8",  # of a standby group, in `running`; otherwise −1
    most_spare="i8",
    spare="i8",  # how many more members may fail. The gate is down while this is below 0.
    in_use="?",
    always_in_use="?",  # whether it has a way to the top through no standby group
)


@dataclass(frozen=True, eq=False)
class Gates(Bundle):
    truth: Array  # [state, a bit for each failed part]; empty if that would be too large
    gates: Array  # those of each structure together, every gate before its members
    others: Array
    members: Array
    roots: Array  # the top gate in each state
    ends: Array  # The gates in force in a state are those from its root up to its end.
    first_feed: Array  # Part i is a member of the gates feeds[first_feed[i] : first_feed[i + 1]].
    feeds: Array
    first_running: Array
    station_of: Array  # by part
    station_parts: ByStation  # the pausable ones, as if there were one state
    station_gates: ByStation  # the standby groups and all gates within them
    running: Array  # by place in each standby group. A member that stops keeps its True until it is relieved.
    waiting: Array  # room for the further parents that a change has yet to reach

    @classmethod
    def of(cls, plan: Plan) -> "Gates":
        index = {name: i for i, name in enumerate(plan.fleet.names)}
        structures = plan.scenario.structures
        groups = first_places(structures)
        running = np.array(
            [place < group.running for group in groups for place in range(len(group.members))], bool
        )
        wiring = _Wiring(index, groups)
        spans = {structure: wiring.add(structure) for structure in dict.fromkeys(structures)}
        truth = truth_table(plan) if has_truth_table(plan) and not groups else np.zeros((0, 0), bool)
        others = joined([parents[1:] for parents in wiring.parents])
        stations = stations_of(plan)
        station_of = np.array(list(stations.values()), np.int64)
        count, pausable = station_of.max(initial=0), np.flatnonzero(plan.parts["pausable"])
        return cls(
            truth=truth,
            gates=private(wiring.records()),
            others=others,
            members=joined(wiring.members),
            roots=np.array([spans[structure].start for structure in structures]),
            ends=np.array([spans[structure].stop for structure in structures]),
            first_feed=starts_of(wiring.feeds),
            feeds=joined(wiring.feeds),
            first_running=running,
            station_of=station_of,
            station_parts=ByStation.of([zip(pausable, station_of[pausable], strict=True)], count),
            station_gates=ByStation.of(
                (wiring.on_standby(spans[each], stations) for each in structures), count
            ),
            running=private(running),
            waiting=private(np.zeros(len(others), np.int64)),
        )


class _Wiring:
    """Numbers the gates, and notes what is a member of what."""

    def __init__(self, index: dict[str, int], groups: dict[Gate, int]) -> None:
        self._index = index
        self._groups = groups
        self._gates: list[Gate] = []
        self.parents: list[list[int]] = []
        self.members: list[list[int]] = []
        self.feeds: list[list[int]] = [[] for _ in index]

    def add(self, structure: Gate) -> range:
        """Returns the numbers of its gates."""
        root = len(self._gates)
        top_down = structure.bottom_up()[::-1]
        number = {id(gate): self._new(gate) for gate in top_down}
        for own, gate in enumerate(top_down, root):
            for member in gate.members:
                if isinstance(member, Gate):
                    self._link(own, number[id(member)])
                elif gate.is_standby:  # Each of its members needs a gate, to be in use or not.
                    alone = self._new(Gate(1, (member,)))
                    self._link(own, alone)
                    self.feeds[self._index[member]].append(alone)
                else:
                    self.feeds[self._index[member]].append(own)
        return range(root, len(self._gates))

    def _new(self, gate: Gate) -> int:
        self._gates.append(gate)
        self.parents.append([])
        self.members.append([])
        return len(self._gates) - 1

    def _link(self, parent: int, member: int) -> None:
        self.members[parent].append(member)
        self.parents[member].append(parent)

    def on_standby(self, span: range, stations: dict[str, int]) -> list[tuple[int, int]]:
        """A structure's standby groups and the gates within them, each with its station."""
        station_of: dict[int, int] = {}
        for number in span:
            if self._gates[number].is_standby and number not in station_of:
                station_of[number] = stations[self._gates[number].names[0]]
            if number in station_of:
                station_of |= dict.fromkeys(self.members[number], station_of[number])
        return sorted(station_of.items())

    def _always_in_use(self) -> list[bool]:
        found: list[bool] = []
        for parents in self.parents:
            found.append(
                not parents or any(found[each] and not self._gates[each].is_standby for each in parents)
            )
        return found

    def records(self) -> Array:
        others, members = starts_of([parents[1:] for parents in self.parents]), starts_of(self.members)
        records = np.zeros(len(self._gates), GATE)
        records["parent"] = [parents[0] if parents else -1 for parents in self.parents]
        records["first_other"], records["end_other"] = others[:-1], others[1:]
        records["first_member"], records["end_member"] = members[:-1], members[1:]
        records["first_place"] = [self._groups.get(gate, -1) for gate in self._gates]
        records["most_spare"] = [len(gate.members) - gate.need for gate in self._gates]
        records["in_use"], records["always_in_use"] = True, self._always_in_use()
        return records


def starts_of(lists: list[list[int]]) -> Array:
    """Where each list begins once they are `joined`, and then where the last ends."""
    return np.cumsum([0, *map(len, lists)])


def joined(lists: list[list[int]]) -> Array:
    return np.array([item for each in lists for item in each], np.int64)


def has_truth_table(plan: Plan) -> bool:
    return len(plan.scenario.structures) << len(plan.parts) <= LARGEST_TABLE


def truth_table(plan: Plan) -> Array:
    """Whether the structure works, by [state, a bit for each failed part]."""
    return _truth_table(tuple(plan.scenario.structures), tuple(plan.fleet.names))


@lru_cache(8)  # Each thread and each draw of the parameters in doubt asks for it.
def _truth_table(structures: tuple[Gate, ...], names: tuple[str, ...]) -> Array:
    index = {name: place for place, name in enumerate(names)}
    return np.array([_truth(structure, index) for structure in structures])


def _truth(structure: Gate, index: dict[str, int]) -> Array:
    def of_cases(failed: Array) -> Array:
        return structure.evaluate(
            lambda name: failed >> index[name] & 1 == 0,
            lambda gate, members: sum(members, np.zeros(len(failed), int)) >= gate.need,
        )

    cases = np.arange(1 << len(index))
    return np.concatenate([of_cases(each) for each in np.split(cases, max(len(cases) // CASES_AT_ONCE, 1))])


@if_present
def reset_gates(gates: Gates, now: Record) -> None:
    now.failed = 0
    if not len(gates.truth):
        for gate in gates.gates:
            gate.spare = gate.most_spare
        for place in range(len(gates.running)):
            gates.running[place] = gates.first_running[place]


@if_present
def switch_part(gates: Gates, now: Record, part: int, step: int) -> None:
    """`step` is −1 when the part stops working and 1 when it works again."""
    if len(gates.truth):
        now.failed ^= at(1) << at(part)
        return
    if rarely(len(gates.others) > 0):
        _switch_through_blocks(gates, signed(part), signed(step))
        return
    for feed in range(gates.first_feed[part], gates.first_feed[part + 1]):
        index = gates.feeds[feed]
        while index >= 0:
            gate = gates.gates[index]
            was_up = gate.spare >= 0
            gate.spare += step
            index = gate.parent if (gate.spare >= 0) != was_up else -1


@called
def _switch_through_blocks(gates: Gates, part: int, step: int) -> None:
    """The same where a gate may have several parents. To look for them in a tree would slow it by a tenth."""
    out_of_line()
    for feed in range(gates.first_feed[part], gates.first_feed[part + 1]):
        index, waiting = gates.feeds[feed], 0
        while index >= 0:  # All counters move the same way, so no gate changes twice.
            gate = gates.gates[index]
            was_up = gate.spare >= 0
            gate.spare += step
            index = -1
            if (gate.spare >= 0) != was_up:
                index = gate.parent
                for other in range(gate.first_other, gate.end_other):
                    gates.waiting[waiting] = gates.others[other]
                    waiting += 1
            if index < 0 and waiting:
                waiting -= 1
                index = gates.waiting[waiting]


@inlined
def is_up_in(gates: Gates | None, state: int, failed: int) -> bool:
    if gates is None:
        return True
    return gates.truth[state, failed] if len(gates.truth) else gates.gates[gates.roots[state]].spare >= 0


@inlined
def structure_is_up(gates: Gates | None, now: Record) -> bool:
    return is_up_in(gates, now.state, now.failed)


@inlined
def choose_running(gates: Gates, now: Record, station: int) -> None:
    """Chooses the members that run in the station's groups, and notes which gates are then in use."""
    for entry in entries(gates.station_gates, now.state, station):
        gate = gates.gates[at(gates.station_gates.items[at(entry)])]
        gate.in_use = gate.always_in_use
    for entry in entries(gates.station_gates, now.state, station):
        gate = gates.gates[at(gates.station_gates.items[at(entry)])]
        to_place = gate.first_place - gate.first_member
        for member in range(gate.first_member, gate.end_member):
            if gate.first_place >= 0 and gates.running[at(member + to_place)] and not _works(gates, member):
                _relieve(gates, gate, member)
        for member in range(gate.first_member, gate.end_member):
            runs = gate.first_place < 0 or gates.running[at(member + to_place)]
            gates.gates[at(gates.members[at(member)])].in_use |= gate.in_use and runs


@inlined
def station_for(gates: Gates | None, part: int) -> int:
    """With −1 for the part, it is every station."""
    if gates is None:
        return EVERY_STATION
    return gates.station_of[at(part)] if part >= 0 else EVERY_STATION


@inlined
def _works(gates: Gates, member: int) -> bool:
    return gates.gates[at(gates.members[at(member)])].spare >= 0


@inlined
def _relieve(gates: Gates, group: Record, stopped: int) -> None:
    """The first member that works and does not run takes over, if there is one."""
    to_place = group.first_place - group.first_member
    for member in range(group.first_member, group.end_member):
        if not gates.running[at(member + to_place)] and _works(gates, member):
            gates.running[at(member + to_place)], gates.running[at(stopped + to_place)] = True, False
            return


@inlined
def use_of(gates: Gates, now: Record, part: int) -> int:
    """A part is IDLE if the structure in force has it only in members of standby groups that do not run."""
    root, end, use = gates.roots[now.state], gates.ends[now.state], UNNAMED
    for feed in range(gates.first_feed[at(part)], gates.first_feed[at(part + 1)]):
        if root <= gates.feeds[at(feed)] < end:
            if gates.gates[at(gates.feeds[at(feed)])].in_use:
                return IN_USE
            use = IDLE
    return use
