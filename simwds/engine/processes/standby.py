"""Which components run, which are idle on standby, and how hard each is worked."""

import math
from collections import defaultdict
from collections.abc import Mapping

from simwds.engine.processes.component import Component
from simwds.model.structure import Gate


class Standby:
    """`running` has the places of each group's members that run. One that stops stays until relieved."""

    def __init__(self, structures: list[Gate], components: Mapping[str, Component]) -> None:
        groups = [group for structure in structures for group in structure.standby_groups()]
        self.running = {group: set(range(group.running)) for group in groups}
        self.is_calling = False
        self._components = components
        self._idle: set[str] = set()
        self.has_work = bool(groups) or any(structure.sharing_gates() for structure in structures)

    def review(self, structure: Gate, subject: Component | None) -> None:
        """Follows an event. Its subject may be straight from a repair, and so is not put to the test."""
        self.is_calling = True
        while True:
            self._change_over(structure)
            if self._all_start(structure, subject):
                break
        self.is_calling = False
        self._share_load(structure)

    def _change_over(self, structure: Gate) -> None:
        """Each running member that has stopped is relieved by the first that is thought to work."""
        known = {name for name, each in self._components.items() if not (each.is_working or each.is_hidden)}
        for group, working in structure.working_in_groups(known).items():
            running = self.running[group]
            stopped = [place for place in sorted(running) if not working[place]]
            ready = [place for place, works in enumerate(working) if works and place not in running]
            for relieved, called in zip(stopped, ready, strict=False):
                running.remove(relieved)
                running.add(called)

    def _all_start(self, structure: Gate, subject: Component | None) -> bool:
        """Tries those that are no longer idle. Returns False if that brings any failure to light."""
        in_use = set(structure.in_use(self.running))
        called = in_use & self._idle
        self._idle = set(structure.names) - in_use
        watched = called | (in_use & structure.on_standby)
        all_start = True
        for name in sorted(watched):
            component = self._components[name]
            if component.is_hidden:
                component.reveal()
                all_start = False
            elif name in called and component.is_working and component is not subject:
                all_start &= component.try_to_start()
        return all_start

    def _share_load(self, structure: Gate) -> None:
        factors = defaultdict(list)
        for gate in structure.sharing_gates():
            members = [self._components[str(member)] for member in gate.members]
            stopped = sum(not member.is_working for member in members)
            for member in members:
                factors[member.name].append(gate.load_sharing[min(stopped, len(gate.load_sharing) - 1)])
        for name, component in self._components.items():
            is_idle = name in self._idle
            component.set_load(component.description.idle_wear if is_idle else math.prod(factors[name]))
