"""Which components must work for the system to be up."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated

from pydantic import PlainValidator

from simwds.model import units
from simwds.model.description import as_list, identifier
from simwds.model.errors import InputError, Key, under, unknown

FORMS = ("series", "parallel", "at_least", "of", "paths", "cuts", "standby")


@dataclass(frozen=True)
class Gate:
    """Works while at least `need` of its members do. Every form of structure comes down to these."""

    need: int
    members: tuple["Gate | str", ...]
    keys: tuple[Key, ...] = field(default=(), compare=False, repr=False)  # where each member was written
    is_standby: bool = False  # One member runs, and the rest do not age.

    def works(self, failed: Container[str]) -> bool:
        return sum(self.members_working(failed)) >= self.need

    @property
    def is_never_up(self) -> bool:
        return self.need > len(self.members)

    def members_working(self, failed: Container[str]) -> list[bool]:
        return [m not in failed if isinstance(m, str) else m.works(failed) for m in self.members]

    def standby_groups(self) -> Iterator["Gate"]:
        if self.is_standby:
            yield self
        for member in self.members:
            if isinstance(member, Gate):
                yield from member.standby_groups()

    def shared_standby_unit(self) -> tuple[Key, str] | None:
        """A component that is in two different standby groups, with the key of its second place."""
        group_of: dict[str, Gate] = {}
        for group, key, name in self._on_standby(None):
            if group_of.setdefault(name, group) != group:
                return key, name
        return None

    def _on_standby(self, around: "Gate | None") -> Iterator[tuple["Gate", Key, str]]:
        """Every appearance of a component within a standby group, with the innermost such group."""
        group = self if self.is_standby else around
        for member, key in zip(self.members, self.keys or [()] * len(self.members), strict=True):
            if isinstance(member, Gate):
                yield from member._on_standby(group)
            elif group:
                yield group, key, member

    def in_use(self, running: Mapping["Gate", int]) -> Iterator[str]:
        """Its components that are not idle on standby. `running` has each group's running member."""
        for member in [self.members[running.get(self, 0)]] if self.is_standby else self.members:
            yield from [member] if isinstance(member, str) else member.in_use(running)

    def mentions(self) -> Iterator[tuple[Key, str]]:
        """Every appearance of a component, with its key."""
        for member, key in zip(self.members, self.keys or [()] * len(self.members), strict=True):
            yield from [(key, member)] if isinstance(member, str) else member.mentions()

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for _, name in self.mentions()))

    def __str__(self) -> str:
        members = ", ".join(map(str, self.members))
        if self.is_standby:
            return f"one of ({members}), with the rest on standby"
        if len(self.members) == 1:
            return members
        words = {1: "any", len(self.members): "all"}
        return f"{words.get(self.need, self.need)} of ({members})"


ALWAYS_UP = Gate(0, ())


def never_up(structure: Gate) -> Gate:
    """A gate that needs more than it has. The structure stays beneath it, so its standby units stay idle."""
    return Gate(2, (structure,))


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
        if form not in FORMS:
            raise unknown("form of structure", form, FORMS, (*key, str(form)))
    if given.keys() == {"at_least", "of"}:
        with under(*key, "at_least"):
            need = units.count(given["at_least"])
        return _gate(need, given["of"], (*key, "of"))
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
