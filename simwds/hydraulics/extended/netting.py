"""From the steps of a disturbed run and of the undisturbed one, to what was lost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simwds.hydraulics.extended.network import Network
from simwds.hydraulics.extended.stepper import Step
from simwds.model.description import Array
from simwds.topology.losses import NO_LOSS, NO_SPELLS, SPELL, Loss
from simwds.topology.supply import ENOUGH, most_unserved


class Shortages(NamedTuple):
    """An entry for each consumer in each step in which it is short."""

    times: Array  # of the steps
    step: Array
    node: Array
    lack: Array


class Netting:
    def __init__(self, network: Network) -> None:
        graph, down_when = network.graph, network.graph.layout.network.down_when
        self._tanks = network.tanks
        self._consumer = np.full(len(network.required), -1)
        self._consumer[graph.consumer_element] = np.arange(len(graph.consumers))
        self._weight = np.zeros(len(network.required))
        self._weight[graph.consumer_element] = graph.weight / graph.weight.sum()
        self._most_lost = most_unserved(down_when.unserved_over) if down_when else None

    def loss(self, steps: Sequence[Step], usual: Sequence[Step], ever_out: Array, origin: int) -> Loss:
        """`usual` covers the same time, or is empty if nobody is short in it. `ever_out` is by node."""
        emptied = tuple(
            (step.ends - origin, tank.node)
            for step in steps
            for tank, before, after in zip(self._tanks, step.levels, step.levels_after, strict=True)
            if before > after == tank.lowest
        )
        if not (usual or emptied or any(len(step.short) for step in steps)):
            return NO_LOSS
        own = self._shortages(steps, origin)
        rates = [
            (step.unserved, 0, 0) if step.is_solved else (step.unserved, 1, step.unserved) for step in steps
        ]
        times, totals = own.times, _added_up(own.times, np.array(rates).T)
        is_out = own.lack > 1 - ENOUGH
        out = counted = self._spells(own, is_out)
        counts = np.ones(len(is_out), bool)
        if usual:
            other = self._shortages(usual, origin)
            less = _added_up(other.times, np.array([[step.unserved for step in usual]]))[0]
            times = np.union1d(times, other.times)
            totals = np.array([np.interp(times, own.times, total) for total in totals])
            totals[0] -= np.interp(times, other.times, less)
            counts = ~ever_out[own.node] | _are_cut_off(steps, own)
            counted = self._spells(own, is_out & counts)
            out = np.concatenate([out, self._spells(other, other.lack > 1 - ENOUGH, sign=-1)])
        return Loss(times, totals, out, counted, self._down(own, counts, is_out), emptied)

    def _shortages(self, steps: Sequence[Step], origin: int) -> Shortages:
        times = np.array([*(step.begins for step in steps), steps[-1].ends], float) - origin
        node = np.concatenate([step.short for step in steps])
        step = np.arange(len(steps)).repeat([len(step.short) for step in steps])
        is_consumer = self._consumer[node] >= 0
        lack = np.concatenate([step.lack for step in steps])
        return Shortages(times, step[is_consumer], node[is_consumer], lack[is_consumer])

    def _spells(self, shortages: Shortages, chosen: Array, sign: int = 1) -> Array:
        step = shortages.step[chosen]
        consumer = self._consumer[shortages.node[chosen]]
        return _runs(consumer, shortages.times[step], shortages.times[step + 1], sign)

    def _down(self, own: Shortages, counts: Array, is_out: Array) -> Array:
        if self._most_lost is None:
            is_down = np.bincount(own.step, counts & is_out, len(own.times) - 1) > 0
        else:
            lost = np.bincount(own.step, counts * own.lack * self._weight[own.node], len(own.times) - 1)
            is_down = lost > self._most_lost
        return _runs(np.zeros(is_down.sum(), np.int64), own.times[:-1][is_down], own.times[1:][is_down], 1)


def joined(parts: Sequence[Loss]) -> Loss:
    """Of stretches that follow on from each other, and whose times all count from the same start."""
    if len(parts := [part for part in parts if part is not NO_LOSS]) < 2:
        return parts[0] if parts else NO_LOSS
    before = np.cumsum([np.zeros(3), *(part.totals[:, -1] for part in parts[:-1])], axis=0)
    totals = np.hstack([part.totals + own[:, None] for part, own in zip(parts, before, strict=True)])
    out = np.concatenate([part.out for part in parts])
    return Loss(
        np.concatenate([part.times for part in parts]),
        totals,
        np.concatenate([_merged(out[out["sign"] > 0], 1), _merged(out[out["sign"] < 0], -1)]),
        _merged(np.concatenate([part.counted for part in parts]), 1),
        _merged(np.concatenate([part.down for part in parts]), 1),
        tuple(each for part in parts for each in part.emptied),
    )


def _merged(spells: Array, sign: int) -> Array:
    return _runs(spells["consumer"], spells["begins"], spells["ends"], sign)


def _runs(consumer: Array, begins: Array, ends: Array, sign: int) -> Array:
    """The unbroken spells in stretches of time, of which each consumer's are in order."""
    if not len(consumer):
        return NO_SPELLS
    order = consumer.argsort(kind="stable")
    consumer, begins, ends = consumer[order], begins[order], ends[order]
    is_edge = np.ones(len(order) + 1, bool)
    is_edge[1:-1] = (consumer[1:] != consumer[:-1]) | (begins[1:] != ends[:-1])
    edges = is_edge.nonzero()[0]
    spells = np.empty(len(edges) - 1, SPELL)
    spells["consumer"], spells["begins"] = consumer[edges[:-1]], begins[edges[:-1]]
    spells["ends"], spells["sign"] = ends[edges[1:] - 1], sign
    return spells


def _added_up(times: Array, rates: Array) -> Array:
    totals = np.zeros((len(rates), len(times)))
    totals[:, 1:] = (rates * (times[1:] - times[:-1])).cumsum(axis=1)
    return totals


def _are_cut_off(steps: Sequence[Step], own: Shortages) -> Array:
    are = np.zeros(len(own.node), bool)
    changes = [n for n, step in enumerate(steps) if not n or step.cut_off is not steps[n - 1].cut_off]
    edges = np.searchsorted(own.step, [*changes, len(steps)])
    for index, first, end in zip(changes, edges, edges[1:], strict=False):
        if len(steps[index].cut_off):
            are[first:end] = np.isin(own.node[first:end], steps[index].cut_off)
    return are
