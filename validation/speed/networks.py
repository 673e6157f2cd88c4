"""What an event costs on real networks, and what pressure adds."""

import time

from measuring import SHARED, Figure, kernel_timer, peak_memory, race

import simwds
from simwds.hydraulics.pressure import PressureService
from simwds.topology.supply import supply_graph

REAL = SHARED / "cases" / "real"


def figures():
    ring = kernel_timer(simwds.load(SHARED / "cases" / "core" / "ring.yaml"), 10_000)
    ky4 = kernel_timer(simwds.load(REAL / "ky4.yaml"), 2000)
    bwsn = kernel_timer(simwds.load(REAL / "bwsn-2.yaml"), 500)
    for what, most, first, second in [
        ("ky4 over the ring", 10, ky4, ring),
        ("bwsn-2 over ky4", 3, bwsn, ky4),
    ]:
        timed = race(first, second, turns=5)
        detail = f"{timed.first.ns_per_event:.0f} ns against {timed.second.ns_per_event:.0f}"
        yield Figure(f"cost of an event: {what}", timed.ratio_per_event, most, detail)
    peak = peak_memory(f"simwds.simulate(simwds.load({str(REAL / 'bwsn-2.yaml')!r}), threads=1)")
    yield Figure("memory of bwsn-2 (GB)", peak, 1)
    yield pressure()


def pressure():
    scenario = simwds.load(
        REAL / "ky4.yaml", {"network.service": "pressure", "network.required_pressure": "20 m"}
    )
    graph = supply_graph(scenario.layout)
    service = PressureService(graph, [1.0])

    def single_outages():
        began = time.perf_counter()
        for segment in set(graph.segment_of_component.tolist()):
            service.shares([segment], 0)
        return time.perf_counter() - began, 1

    ours, singles, ratio = race(kernel_timer(scenario, 1000), single_outages, turns=3)
    detail = f"{ours.seconds:.1f} s against {singles.seconds:.1f}"
    return Figure("10,000 years of ky4 with pressure, over its single outages", ratio, 5, detail)
