"""What `method: steady` costs for each event, beside a plain run of the same system."""

from measuring import SHARED, Figure, kernel_timer, race

import simwds

# The precision, and the plain replications, that make about 30 million events or 3 million in the network.
CASES = {
    "core/ring-one-crew": "0.2%",
    "real/ky4": "0.3%",
}


def figures():
    for case, precision in CASES.items():
        written = simwds.load(SHARED / "cases" / f"{case}.yaml")
        steady = written.replace({"simulation.method": "steady", "simulation.precision": precision})
        events = simwds.simulate(steady).attrs["events"]
        count = round(100 * events / simwds.simulate(written, replications=100).attrs["events"])
        timed = race(kernel_timer(steady, None), kernel_timer(written, count), turns=5)
        detail = (
            f"{timed.first.ns_per_event:.1f} ns against {timed.second.ns_per_event:.1f}, {events:,} events"
        )
        yield Figure(f"{written.name}: a steady event over a plain one", timed.ratio_per_event, 1.2, detail)
