"""Named structures. Each becomes one gate, which all that name it share."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from graphlib import CycleError, TopologicalSorter

from simwds.model.errors import InputError, Key, listed, unknown
from simwds.model.structure import Gate


@dataclass(frozen=True)
class Blocks:
    """Structures as they are written name blocks and components alike. Resolved, they name components."""

    written: Mapping[str, Gate] = field(default_factory=dict)

    def check(self, components: Collection[str]) -> None:
        for name, block in self.written.items():
            if name in components:
                cause = f"{name!r} is both a block and a component"
                raise InputError(cause, "Rename one of the two.", ("blocks", name))
            self.check_names(block, components, ("blocks", name))
        _ = self._gates  # A cycle shows here.

    def check_names(self, structure: Gate, components: Collection[str], key: Key) -> None:
        for where, name in structure.mentions():
            if name not in components and name not in self.written:
                what = "component or block" if self.written else "component"
                raise unknown(what, name, [*components, *self.written], (*key, *where))

    def resolved(self, structure: Gate) -> Gate:
        """The structure, with each block's gate in the place of its name."""
        if not self.written:
            return structure
        if structure not in self._structures:
            self._structures[structure] = _joined(structure, self._gates, ())
        return self._structures[structure]

    @cached_property
    def _structures(self) -> dict[Gate, Gate]:
        return {}

    @cached_property
    def _gates(self) -> dict[str, Gate]:
        return _gates_of(tuple((name, gate, id(gate)) for name, gate in self.written.items()))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Blocks, (self.written,)  # Gates that are pickled one by one would each hold all beneath them.


def written_at(where: Key, structure: Key) -> Key:
    """The whole key of a member of a resolved structure. One that came from a block has that already."""
    return where if where[:1] == ("blocks",) else (*structure, *where)


@lru_cache(maxsize=2)
def _gates_of(blocks: tuple[tuple[str, Gate, int], ...]) -> dict[str, Gate]:
    """Each block's gate. It is kept, since every draw and case of a scenario has the very same blocks.

    They come with their ids, because gates that are only equal may be written in other places.
    """
    written = {name: gate for name, gate, _ in blocks}
    gates: dict[str, Gate] = {}
    for name in _in_order(written):
        gate = _joined(written[name], gates, ("blocks", name))
        gates[name] = gate if gate.block else replace(gate, block=name)
    return gates


def _in_order(written: Mapping[str, Gate]) -> list[str]:
    """Each block after those that it names."""
    uses = {name: [n for n in gate.names if n in written] for name, gate in written.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        first, *others, _ = reversed(error.args[1])
        through = f", through {listed([repr(name) for name in others], 20)}" if others else ""
        cause = f"block {first!r} contains itself{through}"
        raise InputError(cause, "Take a name out, to break the cycle.", ("blocks", first)) from None


def _joined(structure: Gate, blocks: Mapping[str, Gate], key: Key) -> Gate:
    def join(gate: Gate, members: list[Gate | str]) -> Gate:
        return replace(gate, members=tuple(members), keys=tuple((*key, *each) for each in gate.keys))

    if len(structure.members) == structure.need == 1 and not structure.is_standby:
        [only] = structure.members
        if isinstance(only, str) and only in blocks:  # It is another name for that block.
            return blocks[only]
    joined = structure.evaluate(lambda name: blocks.get(name, name), join)
    assert isinstance(joined, Gate)
    return joined
