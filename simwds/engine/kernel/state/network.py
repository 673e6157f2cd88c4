"""What one thread's kernel holds of a network."""

from dataclasses import dataclass

import numpy as np
import scipy

from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, record
from simwds.engine.kernel.state.reach import Reach
from simwds.engine.kernel.state.store import Fetcher, Store
from simwds.engine.planning.service import SAMPLING_KEY, Service
from simwds.engine.planning.tally import TallyColumns
from simwds.model.description import Array
from simwds.topology.storage import Storage
from simwds.topology.supply import ROOT, SupplyGraph

SEGMENT = record(
    key="u8",
    first="u4",  # of its `members`
    end="u4",
    shuts="i4",  # how many parts keep it shut
    shut_by="u4",  # the XOR of their indexes
    place="u4",  # in `shut`
    excused="i4",  # how many of those parts are supposed not to, while blame is shared out
)
BLAME = record(column="i8", rate="f8")  # of the tally, and the rate of loss that it is charged with
TANK = record(
    key="u8",
    node="i8",
    vertex="u4",
    inlet="u4",
    feed="u4",
    full="f8",
    volume="f8",  # at the time `since`
    since="f8",
    due="f8",
    is_dry="?",
    is_blocked="?",
    # The pool for which `due` was worked out: its first tank, its size and its flow.
    first="i8",
    pooled="i8",
    flow="f8",
    # What the latest review found:
    leader="i8",
    draw="i8",
)
# A part's segment. The rest is for prefetching: the segment's first member, its vertex and its neighbours.
PLACE = record(segment="u4", member="u4", vertex="u4", arc="u4", before="u4", after="u4")
CONSUMER = record(
    customers="i8",
    first_out="f8",
    since="f8",
    tallied="f8",  # how far its outage has been tallied
    seen="i8",  # the last review that found it short
    dry="?",
    short="?",
)
TOTALS = record(
    shut="i8",  # how many segments are shut
    key="u8",  # of them all
    excused="i8",
    blamed="i8",
    short="i8",  # how many consumers are short of pressure
    out="i8",
    customers_out="i8",
    reviews="i8",
    cut_tanks="i8",  # how many no other source can fill
    dry_key="u8",
    last_stamp="i8",  # the highest number in `stamps`
    loss_rate="f8",
    tallied="f8",
    up="?",
    solves_overlaps="?",
)


@dataclass(frozen=True, eq=False)
class Network(Bundle):
    totals: Record
    reach: Reach
    fed: Reach  # the same without the tanks that can empty
    tanks: Array
    draw: Array  # by vertex
    stamps: Array  # by vertex: the number of the last search that visited it
    flow_of_a_part: float
    segments: Array
    members: Array  # the vertices of each segment in turn
    places: Array  # by part
    shut: Array
    found: Array  # the segments of the shutdown in hand
    excused: Array
    blamed: Array
    consumers: Array
    # The consumers at vertex v are consumers_at[first_consumer[v] : first_consumer[v + 1]].
    first_consumer: Array
    consumers_at: Array
    short: Array
    supply: Array  # [consumer, level]
    cut_off: Array  # by level: the supply of the consumers who are dry
    whole_supply: Array  # by level
    most_lost: Array
    level: Array  # by state, as are the next two
    demand: Array
    supply_rates: Array
    store: Store | None  # None unless service is by pressure
    sampled_share: float
    sampling_key: np.uint64
    solved_row: Array  # what a sampled replication came to with its overlaps solved

    @classmethod
    def of(cls, service: Service, columns: TallyColumns, stop: Array) -> tuple["Network", Fetcher | None]:
        graph, totals = service.graph, private(np.zeros(1, TOTALS))[0]
        order, storage = _along_the_pipes(graph), service.storage
        members, first_member = _grouped(graph.segment_of_vertex[order], graph.segments)
        consumers_at, first_consumer = _grouped(
            np.argsort(order)[graph.consumer_vertex], graph.vertices + len(storage.nodes)
        )
        tanks = _tanks(storage, np.argsort(order))
        reach, fed = _reaches(graph, storage, order)
        segments, consumers = np.zeros(graph.segments, SEGMENT), np.zeros(len(consumers_at), CONSUMER)
        segments["key"] = np.random.default_rng(0).integers(1, 2**64, graph.segments, np.uint64)
        segments["first"], segments["end"] = first_member[:-1], first_member[1:]
        consumers["customers"] = service.customers
        shut, found, excused = (private(np.zeros(graph.segments, np.uint32)) for _ in range(3))
        fetcher = (
            Fetcher(service.shortfalls, shut, excused, tanks, totals, stop) if service.shortfalls else None
        )
        network = cls(
            totals=totals,
            reach=reach,
            fed=fed,
            tanks=tanks,
            draw=np.append(storage.draw[order], np.zeros(len(tanks), np.int64)),
            stamps=np.zeros(len(reach.vertices), np.int64),
            flow_of_a_part=storage.flow_of_a_part,
            segments=private(segments),
            members=members,
            places=_places(graph, segments, members, reach),
            shut=shut,
            found=found,
            excused=excused,
            blamed=private(np.zeros(len(columns.avoided) + len(columns.stuck_avoided), BLAME)),
            consumers=private(consumers),
            first_consumer=first_consumer,
            consumers_at=consumers_at,
            short=private(np.zeros(len(consumers), np.uint32)),
            supply=service.supply.T.copy(),
            cut_off=private(np.zeros(len(service.supply), np.int64)),
            whole_supply=service.supply.sum(axis=1),
            most_lost=service.most_lost,
            level=service.level,
            demand=service.demand,
            supply_rates=service.supply_rates,
            store=fetcher.store if fetcher else None,
            sampled_share=service.sampled_share,
            sampling_key=SAMPLING_KEY,
            solved_row=np.zeros(columns.width),
        )
        return network, fetcher


def _along_the_pipes(graph: SupplyGraph) -> Array:
    """The kernel numbers vertices depth first, so that a search along a main reads memory in order."""
    order = scipy.sparse.csgraph.depth_first_order(graph.arcs, ROOT, return_predecessors=False)
    return np.append(order, np.setdiff1d(np.arange(graph.vertices), order))


def _places(graph: SupplyGraph, segments: Array, members: Array, reach: Reach) -> Array:
    places, neighbours = np.zeros(len(graph.segment_of_component), PLACE), np.append(reach.neighbours, 0)
    places["segment"] = graph.segment_of_component
    places["member"] = segments["first"][graph.segment_of_component]
    places["vertex"] = members[places["member"]]
    vertices = reach.vertices[places["vertex"]]
    places["arc"], places["before"] = vertices["first_in"], neighbours[vertices["first_in"]]
    places["after"] = neighbours[np.maximum(vertices["end"], 1) - 1]
    return places


def _tanks(storage: Storage, number: Array) -> Array:
    tanks = np.zeros(len(storage.nodes), TANK)
    tanks["key"] = np.random.default_rng(2).integers(1, 2**64, len(tanks), np.uint64)
    tanks["node"], tanks["vertex"], tanks["full"] = storage.nodes, number[storage.vertices], storage.volumes
    tanks["inlet"] = number[storage.inlets]
    tanks["feed"] = len(number) + np.arange(len(tanks))
    return private(tanks)


def _reaches(graph: SupplyGraph, storage: Storage, order: Array) -> tuple[Reach, Reach]:
    """Two graphs. In the first, each tank that can empty is a source. The second has only the others."""
    tails, heads = graph.arcs.nonzero()
    lasting = graph.inlet_of_node[np.setdiff1d(graph.layout.sources, storage.nodes)]
    kept, feeds = (tails != ROOT) | np.isin(heads, lasting), graph.vertices + np.arange(len(storage.nodes))
    number = np.append(np.argsort(order), feeds)

    def reach(tails: Array, heads: Array) -> Reach:
        return Reach.of(
            scipy.sparse.csr_array((np.ones(len(tails)), (number[tails], number[heads])), (len(number),) * 2)
        )

    fed = reach(tails[kept], heads[kept])
    if not len(feeds):
        return fed, fed
    to_feeds = np.full(len(feeds), ROOT)
    return reach(
        np.concatenate([tails[kept], to_feeds, feeds]), np.concatenate([heads[kept], feeds, storage.inlets])
    ), fed


def _grouped(owner: Array, owners: int) -> tuple[Array, Array]:
    """Indexes sorted by their owner, and where each owner's begin."""
    order = np.argsort(owner, kind="stable")
    return order.astype(np.uint32), np.searchsorted(owner[order], np.arange(owners + 1)).astype(np.uint32)
