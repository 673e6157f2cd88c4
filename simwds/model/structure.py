"""Which components must work for the system to be up."""

from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import accumulate
from typing import Annotated, TypeVar

from pydantic import PlainValidator

from simwds.model import units
from simwds.model.description import as_list, identifier
from simwds.model.errors import InputError, Key, under, unknown

FORMS = ("series", "parallel", "at_least", "of", "paths", "cuts", "standby")
OPTIONS = {"running": ("standby",), "load_sharing": ("parallel", "at_least")}  # and the forms that take each

Value = TypeVar("Value")


@dataclass(frozen=True)
class Gate:
    """Works while at least `need` of its members do. Every form of structure comes down to these.

    A block is one gate, and a member of all that name it. So a walk must visit each gate once, and must not
    recurse: use `bottom_up` or `evaluate`.
    """

    need: int
    members: tuple["Gate | str", ...]
    keys: tuple[Key, ...] = field(default=(), compare=False, repr=False)  # where each member was written
    is_standby: bool = False  # Some members run, and the rest are idle.
    block: str = field(default="", compare=False)  # its name, if it is a block
    running: int = 1  # how many members of a standby group run
    load_sharing: tuple[float, ...] = ()  # the factor on its members' pace with 0, 1, ... of them not working
    adds_all: bool = False  # It needs all its members, as a series does, but adds their capacities up.

    def __post_init__(self) -> None:
        hash(self)  # Its members have theirs by now, so that no hash recurses.

    def bottom_up(self) -> tuple["Gate", ...]:
        """Each gate object in it once, members before their users. It is the last itself."""
        return self._bottom_up

    @cached_property
    def _bottom_up(self) -> tuple["Gate", ...]:
        order, seen = [], set()
        path = [(self, iter(self.members))]
        while path:
            for member in path[-1][1]:
                if isinstance(member, Gate) and id(member) not in seen:
                    seen.add(id(member))
                    path.append((member, iter(member.members)))
                    break
            else:
                order.append(path.pop()[0])
        return tuple(order)

    def evaluate(
        self, of_component: Callable[[str], Value], of_gate: Callable[["Gate", list[Value]], Value]
    ) -> Value:
        """Its value, where each gate's follows from those of its members."""
        values: dict[int, Value] = {}
        for gate in self.bottom_up():
            members = [of_component(m) if isinstance(m, str) else values[id(m)] for m in gate.members]
            values[id(gate)] = of_gate(gate, members)
        return values[id(self)]

    def works(self, failed: Container[str]) -> bool:
        return self.evaluate(lambda name: name not in failed, lambda gate, up: sum(up) >= gate.need)

    @property
    def is_never_up(self) -> bool:
        return self.need > len(self.members)

    def working_in_groups(self, failed: Container[str]) -> dict["Gate", list[bool]]:
        """For each standby group in it, whether each of its members works."""
        groups = {}

        def works(gate: Gate, working: list[bool]) -> bool:
            if gate.is_standby:
                groups[gate] = working
            return sum(working) >= gate.need

        self.evaluate(lambda name: name not in failed, works)
        return groups

    def standby_groups(self) -> Iterator["Gate"]:
        return (gate for gate in self.bottom_up() if gate.is_standby)

    @cached_property
    def on_standby(self) -> frozenset[str]:
        """The components within its standby groups."""
        return frozenset(name for _, _, name in self._on_standby())

    def sharing_gates(self) -> tuple["Gate", ...]:
        """The gates in it whose members share a load. Equal ones are one gate."""
        return self._sharing_gates

    @cached_property
    def _sharing_gates(self) -> tuple["Gate", ...]:
        return tuple(dict.fromkeys(gate for gate in self.bottom_up() if gate.load_sharing))

    def shared_standby_unit(self) -> tuple[Key, str] | None:
        """A component that is in two different standby groups, with the key of its second place."""
        group_of: dict[str, Gate] = {}
        for group, key, name in self._on_standby():
            if group_of.setdefault(name, group) != group:
                return key, name
        return None

    def _on_standby(self) -> Iterator[tuple["Gate", Key, str]]:
        """Every appearance of a component within a standby group, with the innermost such group."""
        seen = set()
        waiting: list[tuple[Gate | None, Key, Gate | str]] = [(None, (), self)]
        while waiting:
            around, key, member = waiting.pop()
            if isinstance(member, Gate):
                group = member if member.is_standby else around
                if (id(member), id(group)) not in seen:
                    seen.add((id(member), id(group)))
                    waiting += [(group, *each) for each in reversed(member._keyed_members())]
            elif around:
                yield around, key, member

    def in_use(self, running: Mapping["Gate", Collection[int]]) -> Iterator[str]:
        """Its components that are not idle on standby. `running` has the places that run in each group."""
        used = {id(self)}
        for gate in reversed(self.bottom_up()):
            if id(gate) in used:
                members = (
                    [gate.members[place] for place in running[gate]] if gate.is_standby else gate.members
                )
                used.update(id(member) for member in members if isinstance(member, Gate))
                yield from (member for member in members if isinstance(member, str))

    def mentions(self) -> Iterator[tuple[Key, str]]:
        """Every place where a component is written, in order, with its key."""
        seen = set()
        waiting: list[tuple[Key, Gate | str]] = [((), self)]
        while waiting:
            key, member = waiting.pop()
            if isinstance(member, str):
                yield key, member
            elif id(member) not in seen:
                seen.add(id(member))
                waiting += reversed(member._keyed_members())

    def _keyed_members(self) -> list[tuple[Key, "Gate | str"]]:
        return list(zip(self.keys or [()] * len(self.members), self.members, strict=True))

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for _, name in self.mentions()))

    @cached_property
    def _rule(self) -> tuple[object, ...]:
        """What equal gates have in common, apart from their members."""
        compared = [each.name for each in fields(self) if each.compare and each.name != "members"]
        return (len(self.members), *(getattr(self, name) for name in compared))

    @cached_property
    def _hash(self) -> int:
        return hash((self._rule, self.members))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        seen = set()
        pairs: list[tuple[object, object]] = [(self, other)]
        while pairs:
            one, another = pairs.pop()
            if one is another or (id(one), id(another)) in seen:
                continue
            if isinstance(one, Gate) and isinstance(another, Gate):
                if one._hash != another._hash or one._rule != another._rule:
                    return False
                seen.add((id(one), id(another)))
                pairs += zip(one.members, another.members, strict=True)
            elif isinstance(one, Gate) or isinstance(another, Gate) or one != another:
                return False
        return True

    def __reduce__(self) -> tuple[Callable[..., "Gate"], tuple[object, ...]]:
        """It is pickled as a flat list, and without its hash, which differs between processes."""
        rows: list[tuple[type, dict[str, object], list[int | str]]] = []

        def add(gate: Gate, members: list[int | str]) -> int:
            own = {each.name: getattr(gate, each.name) for each in fields(gate) if each.name != "members"}
            rows.append((type(gate), own, members))
            return len(rows) - 1

        self.evaluate(lambda name: name, add)
        return _from_rows, (rows,)

    def __repr__(self) -> str:
        return f"<Gate: {self}>"

    def __str__(self) -> str:
        """Blocks within it are given by their names."""
        members = ", ".join([m if isinstance(m, str) else m.block or m.__str__() for m in self.members])
        if self.is_standby:
            return f"{self.running if self.running > 1 else 'one'} of ({members}), with the rest on standby"
        if len(self.members) == 1:
            return members
        words = {1: "any", len(self.members): "all"}
        return f"{words.get(self.need, self.need)} of ({members})"


def _from_rows(rows: list[tuple[type, dict[str, object], list[int | str]]]) -> Gate:
    gates: list[Gate] = []
    for kind, own, members in rows:
        gates.append(kind(members=tuple(m if isinstance(m, str) else gates[m] for m in members), **own))
    return gates[-1]


ALWAYS_UP = Gate(0, ())


def never_up(structure: Gate) -> Gate:
    """A gate that needs more than it has. The structure stays beneath it, so its standby units stay idle."""
    return Gate(2, (structure,))


def first_places(structures: Iterable[Gate]) -> dict[Gate, int]:
    """Numbers the places of all standby groups in a row, and gives the first of each group."""
    groups = list(dict.fromkeys(group for structure in structures for group in structure.standby_groups()))
    return dict(zip(groups, accumulate((len(group.members) for group in groups), initial=0), strict=False))


def parse_structure(given: object) -> Gate:
    structure = _member(given, ())
    return Gate(1, (structure,), ((),)) if isinstance(structure, str) else structure


def _member(given: object, key: Key) -> Gate | str:
    if isinstance(given, Gate):
        return given
    if isinstance(given, list | tuple):
        raise InputError("a bare list is no structure", "Write {series: [...]} or {parallel: [...]}.", key)
    if not isinstance(given, Mapping):
        with under(*key):
            return identifier(given)
    for form in given:
        if form not in (*FORMS, *OPTIONS):
            raise unknown("form of structure", form, (*FORMS, *OPTIONS), (*key, str(form)))
    gate = _form({form: members for form, members in given.items() if form in FORMS}, key)
    for option, forms in OPTIONS.items():
        if given.get(option) is None:
            continue
        with under(*key, option):
            if not given.keys() & forms:
                raise InputError(f"it goes only with {' or '.join(forms)}", "Take it out.")
            gate = _running(gate, given[option]) if option == "running" else _sharing(gate, given[option])
    return gate


def _running(group: Gate, given: object) -> Gate:
    running, members = units.count(given), len(group.members)
    if not 1 <= running <= members:
        raise InputError(f"it asks for {running} of {members}", f"Give a number from 1 to {members}.")
    return replace(group, need=running, running=running)


def _sharing(gate: Gate, given: object) -> Gate:
    if not (factors := tuple(map(units.number, as_list(given)))):
        raise InputError("the list is empty", "Write it like [1, 1.8, 4].")
    return replace(gate, load_sharing=factors)


def _form(given: Mapping[str, object], key: Key) -> Gate:
    if given.keys() == {"at_least", "of"}:
        with under(*key, "at_least"):
            need = units.count(given["at_least"])
        gate = _gate(need, given["of"], (*key, "of"))
        return replace(gate, adds_all=1 < need == len(gate.members))
    if len(given) != 1 or given.keys() & {"at_least", "of"}:
        raise InputError(
            "a structure takes one form",
            "Give series, parallel, paths, cuts, standby, or at_least with of.",
            key,
        )
    [(form, members)] = given.items()
    if form == "standby":
        return replace(_gate(1, members, (*key, form)), is_standby=True)
    if form in ("series", "parallel"):
        return _gate(None if form == "series" else 1, members, (*key, form))
    inner, outer = (None, 1) if form == "paths" else (1, None)
    sets = [_gate(inner, each, (*key, form, i)) for i, each in enumerate(_listed(members, (*key, form)))]
    return _gate(outer, sets, (*key, form))


def _gate(need: int | None, given: object, key: Key) -> Gate:
    """A gate over the listed members; with no `need`, all are needed."""
    listed = _listed(given, key)
    keys = tuple((*key, index) for index in range(len(listed)))
    members = tuple(map(_member, listed, keys))
    if need is not None and not 1 <= need <= len(members):
        cause = f"it asks for {need} of {len(members)}"
        raise InputError(cause, f"Give a number from 1 to {len(members)}.", (*key[:-1], "at_least"))
    return Gate(need or len(members), members, keys)


def _listed(given: object, key: Key) -> list[object]:
    with under(*key):
        if given is None or not (members := as_list(given)):
            raise InputError("the list is empty", "Name at least one component.")
    return members


Structure = Annotated[Gate, PlainValidator(parse_structure)]
