"""What one thread's kernel holds of a network."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from simwds.engine.bundle import Bundle, private
from simwds.engine.compiling import Record, record
from simwds.engine.kernel.network.reach import Reach
from simwds.engine.kernel.network.store import Keeper, Store
from simwds.engine.service import SAMPLING_KEY, Service
from simwds.model.description import Array
from simwds.topology.supply import ROOT, SupplyGraph

SEGMENT = record(key="u8", first="u4", end="u4", shuts="i4", place="u4")  # its `members`; its place in `shut`
CONSUMER = record(
    customers="i8",
    first_out="f8",
    booked="f8",  # how far its outage has been booked
    seen="i8",  # the last review that found it short
    dry="?",
    short="?",
)
TOTALS = record(
    shut="i8",  # how many segments are
    key="u8",  # of them all
    short="i8",  # how many consumers are
    out="i8",
    customers_out="i8",
    reviews="i8",
    loss_rate="f8",
    booked="f8",
    up="?",
    solves_overlaps="?",
)


@dataclass(frozen=True, eq=False)
class Network(Bundle):
    totals: Record
    reach: Reach
    segments: Array
    members: Array  # the vertices of each segment in turn
    segment_of_part: Array
    shut: Array
    consumers: Array
    first_tenant: Array  # The consumers at vertex v are tenants[first_tenant[v] : first_tenant[v + 1]].
    tenants: Array
    short: Array
    supply: Array  # [consumer, level]
    cut_off: Array  # by level: the supply of the consumers who are dry
    whole_supply: Array  # by level
    most_lost: Array
    level: Array  # by state, as are the next two
    demand: Array
    supply_rates: Array
    by_pressure: bool
    store: Store
    sampled_share: float
    sampling_key: np.uint64
    solved_row: Array  # what a sampled replication came to with its overlaps solved

    @classmethod
    def of(cls, service: Service, width: int, stop: Array) -> tuple["Network", Keeper | None]:
        graph, totals = service.graph, private(np.zeros(1, TOTALS))[0]
        order = _along_the_pipes(graph)
        members, first_member = _grouped(graph.segment_of_vertex[order], graph.segments)
        tenants, first_tenant = _grouped(np.argsort(order)[graph.consumer_vertex], graph.vertices)
        segments, consumers = np.zeros(graph.segments, SEGMENT), np.zeros(len(tenants), CONSUMER)
        segments["key"] = np.random.default_rng(0).integers(1, 2**64, graph.segments, np.uint64)
        segments["first"], segments["end"] = first_member[:-1], first_member[1:]
        consumers["customers"] = service.customers
        shut = private(np.zeros(graph.segments, np.uint32))
        keeper = Keeper(service.shortfalls, shut, totals, stop) if service.shortfalls else None
        network = cls(
            totals=totals,
            reach=Reach.of(graph.arcs[order][:, order]),
            segments=private(segments),
            members=members,
            segment_of_part=graph.segment_of_component.astype(np.uint32),
            shut=shut,
            consumers=private(consumers),
            first_tenant=first_tenant,
            tenants=tenants,
            short=private(np.zeros(len(consumers), np.uint32)),
            supply=service.supply.T.copy(),
            cut_off=private(np.zeros(len(service.supply), np.int64)),
            whole_supply=service.supply.sum(axis=1),
            most_lost=service.most_lost,
            level=service.level,
            demand=service.demand,
            supply_rates=service.supply_rates,
            by_pressure=keeper is not None,
            store=keeper.store if keeper else Store.unused(),
            sampled_share=service.sampled_share,
            sampling_key=SAMPLING_KEY,
            solved_row=np.zeros(width),
        )
        return network, keeper


def _along_the_pipes(graph: SupplyGraph) -> Array:
    """The kernel numbers vertices depth first, so that a search along a main reads memory in order."""
    order = csgraph.depth_first_order(graph.arcs, ROOT, return_predecessors=False)
    return np.append(order, np.setdiff1d(np.arange(graph.vertices), order))


def _grouped(owner: Array, owners: int) -> tuple[Array, Array]:
    """Indexes sorted by their owner, and where each owner's begin."""
    order = np.argsort(owner, kind="stable")
    return order.astype(np.uint32), np.searchsorted(owner[order], np.arange(owners + 1)).astype(np.uint32)
