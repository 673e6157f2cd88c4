"""The moves of a scenario in which everything is exponential, and what the system passes in each state."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator

from simwds.exact.conditions import Conditions, rate_of
from simwds.exact.figures import Unsolved
from simwds.exact.markov_chain.configuration import Members, Move, State, less, plus
from simwds.exact.markov_chain.groups import lump
from simwds.exact.markov_chain.standby import Standby
from simwds.model.capacity import capacity_of, meets
from simwds.model.laws import NEVER
from simwds.model.operation import Sojourn
from simwds.model.structure import Gate

SharedLoad = tuple[tuple[float, ...], Counter[int]]  # a gate's factors, and its members by group


class ComponentRules:
    """The failures and repairs of the named components, within one operation state."""

    def __init__(
        self, conditions: Conditions, names: list[str], to_first_failure: bool, lumps_banks: bool = True
    ) -> None:
        self.groups = lump(conditions, names, to_first_failure, lumps_banks)
        self._conditions = conditions
        self._crews = conditions.crews
        self._standby = Standby(conditions, self.groups)
        self._wearing = {  # in each operation state, the groups that can fail and the rate of one member
            state: [(i, rate) for i, group in enumerate(self.groups) if (rate := group.rates.failure[column])]
            for column, state in enumerate(conditions.states)
        }
        loads = {each: self._shared_loads(each) for each in conditions.distinct_structures}
        self._loads = {state: loads[structure] for state, structure in conditions.structures.items()}
        spares = [(name, conditions.scenario.spares[name]) for name in conditions.spares]
        needed = {group.rates.spare for group in self.groups}
        self._stocks = [spare.stock for _, spare in spares]
        self._deliveries = {
            place: rate_of(spare.lead_time, f"the lead time of {name}")
            for place, (name, spare) in enumerate(spares)
            if place in needed
        }
        self._peak = demand.peak if (demand := conditions.scenario.demand) else 0.0
        self._capacities: dict[State, float] = {}

    def is_up(self, state: State) -> bool:
        """Under a demand that varies, whether it is up throughout the cycle."""
        if self._peak:
            asked = self._peak * self._conditions.demand_factors[state.stay[0]]
            return meets(self.capacity(state), asked)
        failed = {self.groups[group].names[0]: count for group, count in Counter(state.failed).items()}
        return not self._conditions.cuts[state.stay[0]].down(failed)

    def capacity(self, state: State) -> float:
        """Like components sit in the same gates, so it does not matter which are the failed or worn."""
        key = State((state.stay[0],) * 2, state.failed, worn=state.worn, running=state.running)
        if key not in self._capacities:
            unplaced = [iter(group.names) for group in self.groups]
            failed = {next(unplaced[group]) for group in state.failed}
            passed = dict.fromkeys(failed, 0.0)
            for group, stage in state.worn:
                passed[next(unplaced[group])] = self.groups[group].rates.capacities[stage]
            for names, own in zip(unplaced, self.groups, strict=True):
                passed |= dict.fromkeys(names, own.rates.capacities[0])
            structure = self._conditions.structures[state.stay[0]]
            runners = self._standby.runners(state, failed)
            self._capacities[key] = capacity_of(structure, passed.__getitem__, runners)
        return self._capacities[key]

    def may_always_fail(self, group: int) -> bool:
        """Whether its working members may fail whatever has gone before, and nothing else comes of it."""
        rates = self.groups[group].rates
        is_spared = any(
            group in among and 0 in factors for own in self._loads.values() for factors, among in own
        )
        return all(rates.failure) and all(rates.stages) and not (is_spared or group in self._standby.members)

    def moves(self, state: State) -> Iterator[Move]:
        yield from self._wear(state)
        for group, count in Counter(state.waiting).items():
            if rate := count * (self.groups[group].rates.wait or 0.0):
                move = Move(state._replace(waiting=less(state.waiting, group)), rate)
                yield self._with_crews(self._take_spare(move, group))
        for group, count in Counter(state.in_repair).items():
            if rate := count * (self.groups[group].rates.repair or 0.0):
                after = state._replace(
                    failed=less(state.failed, group), in_repair=less(state.in_repair, group)
                )
                yield from self._with_calls(state, Move(after, rate))
        for spare in dict.fromkeys(state.on_order):
            if rate := state.on_order.count(spare) * self._deliveries[spare]:
                yield self._with_crews(self._delivery(state, spare, rate))

    def entering(self, state: State, stay: tuple[int, int]) -> State:
        """The state once that stay has begun, and its crews have set out. It makes no calls on standby."""
        return self._with_crews(Move(state._replace(stay=stay), 0.0)).to

    # Wear

    def _wear(self, state: State) -> Iterator[Move]:
        failed = Counter(state.failed)
        idle = self._standby.idle(state)
        loads = self._load_factors(state, failed)
        for group, pace in self._wearing[state.stay[0]]:
            rates = self.groups[group].rates
            counts = [len(self.groups[group].names) - failed[group]]
            if len(rates.stages) > 1:
                later = [state.worn.count((group, stage)) for stage in range(1, len(rates.stages))]
                counts = [counts[0] - sum(later), *later]
            for stage, count in enumerate(counts):
                # A group with idle members is a bank, which has one stage, or else is one component.
                resting = min(idle.get(group, 0), count)
                each = pace * rates.stages[stage]
                if rate := (count - resting) * each * loads.get(group, 1.0):
                    yield from self._stage_ends(state, group, stage, rate, was_running=True)
                if rate := resting * each * rates.idle_wear:
                    yield from self._stage_ends(state, group, stage, rate, was_running=False)

    def _stage_ends(
        self, state: State, group: int, stage: int, rate: float, was_running: bool
    ) -> Iterator[Move]:
        worn = less(state.worn, (group, stage)) if stage else state.worn
        if stage + 1 < len(self.groups[group].rates.stages):
            return iter([Move(state._replace(worn=plus(worn, (group, stage + 1))), rate)])
        move = Move(state._replace(failed=plus(state.failed, group), worn=worn), rate, fails=(group,))
        return self._with_calls(state, move, group if was_running else None)

    def _shared_loads(self, structure: Gate) -> list[SharedLoad]:
        index = {name: place for place, group in enumerate(self.groups) for name in group.names}
        loads = []
        for gate in structure.sharing_gates():
            if index:
                mentions = Counter(index[str(name)] for name in gate.members)
                each = Counter(
                    {group: count // len(self.groups[group].names) for group, count in mentions.items()}
                )
                loads.append((gate.load_sharing, each))
        return loads

    def _load_factors(self, state: State, failed: Counter[int]) -> dict[int, float]:
        factors: dict[int, float] = {}
        for by_count, among in self._loads.get(state.stay[0], ()):
            lost = sum(failed[group] * mentions for group, mentions in among.items())
            for group in among:
                factors[group] = factors.get(group, 1.0) * by_count[min(lost, len(by_count) - 1)]
        return factors

    # What follows an event, at the same instant

    def _with_calls(self, before: State, move: Move, stopped: int | None = None) -> Iterator[Move]:
        if not self._standby.members:
            yield self._with_crews(self._with_waits(move))
            return
        for chance, running, failed_starts in self._standby.outcomes(before, move.to, stopped):
            failed = tuple(sorted(move.to.failed + failed_starts))
            worn = tuple(each for each in move.to.worn if each[0] not in failed_starts)
            after = move.to._replace(failed=failed, worn=worn, running=running)
            fails = tuple(sorted(move.fails + failed_starts, key=lambda group: self.groups[group].names))
            yield self._with_crews(self._with_waits(Move(after, move.rate * chance, fails)))

    def _with_waits(self, move: Move) -> Move:
        """Waits that take no time end in the order of the components' names, as `fails` has them."""
        for group in move.fails:
            rates = self.groups[group].rates
            if rates.wait is not None:
                move = move._replace(to=move.to._replace(waiting=plus(move.to.waiting, group)))
            elif rates.repair is not None:
                move = self._take_spare(move, group)
        return move

    def _take_spare(self, move: Move, group: int) -> Move:
        """It orders one either way. The stock is out while as many as that are on order."""
        state, spare = move.to, self.groups[group].rates.spare
        if spare is None:
            return move._replace(to=self._queued(state, group))
        is_in_stock = state.on_order.count(spare) < self._stocks[spare]
        state = state._replace(on_order=plus(state.on_order, spare))
        if is_in_stock:
            return move._replace(to=self._queued(state, group), spares_taken=(*move.spares_taken, spare))
        lacking = sorted((*state.lacking, group), key=lambda each: self.groups[each].rates.spare or 0)
        return move._replace(to=state._replace(lacking=tuple(lacking)))

    def _delivery(self, state: State, spare: int, rate: float) -> Move:
        state = state._replace(on_order=less(state.on_order, spare))
        for group in state.lacking:
            if self.groups[group].rates.spare == spare:
                after = self._queued(state._replace(lacking=less(state.lacking, group)), group)
                return Move(after, rate, spares_taken=(spare,))
        return Move(state, rate)

    def _queued(self, state: State, group: int) -> State:
        place = bisect_right(state.queue, self._rank(group), key=self._rank)
        queue: Members = (*state.queue[:place], group, *state.queue[place:])
        return state._replace(queue=queue)

    def _rank(self, group: int) -> float:
        return -self.groups[group].rates.priority

    def _with_crews(self, move: Move) -> Move:
        """Where fewer are on duty than are busy, the repairs under way go on."""
        state = move.to
        free = int(min(max(self._crews[state.stay[0]] - len(state.in_repair), 0), len(state.queue)))
        if not free:
            return move
        in_repair = tuple(sorted(state.in_repair + state.queue[:free]))
        after = state._replace(queue=state.queue[free:], in_repair=in_repair)
        return Move(after, move.rate, move.fails, free, move.spares_taken)


class Rules(ComponentRules):
    """The moves of the components and of the operation."""

    def __init__(
        self, conditions: Conditions, names: list[str], to_first_failure: bool, lumps_banks: bool
    ) -> None:
        super().__init__(conditions, names, to_first_failure, lumps_banks)
        self._stays = conditions.sojourns
        self._first = conditions.first_sojourns
        self.follows_operation = True
        try:
            self._stay_rates = self._sojourn_rates()
        except Unsolved:
            if conditions.states_matter(names):
                raise
            # All states have the same structure and wear, so any one of them may stand for all.
            state = self._first[0].state
            self._first = [Sojourn(1.0, state, state, NEVER)]
            self._stay_rates = {(state, state): 0.0}
            self.follows_operation = False

    def start(self) -> dict[State, float]:
        return {State((stay.state, stay.target), running=self._standby.start): stay.p for stay in self._first}

    def moves(self, state: State) -> Iterator[Move]:
        if rate := self._stay_rates[state.stay]:
            for stay in self._stays[state.stay[1]]:
                after = state._replace(stay=(stay.state, stay.target))
                yield from self._with_calls(state, Move(after, rate * stay.p))
        yield from super().moves(state)

    def _sojourn_rates(self) -> dict[tuple[int, int], float]:
        return {
            (state, stay.target): rate_of(stay.law, f"a sojourn in {name}")
            for state, name in self._conditions.states.items()
            for stay in self._stays[state]
        }
