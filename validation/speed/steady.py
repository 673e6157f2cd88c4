"""What `method: steady` costs for each event, beside a plain run of the same system."""

from measuring import SHARED, Figure, kernel_timer, race

import simwds

# The precisions make runs of a few seconds: about 50 million events, and 14 million in the network.
CASES = {"core/ring-one-crew": "0.4%", "real/ky4": "0.15%"}


def figures():
    for case, precision in CASES.items():
        written = simwds.load(SHARED / "cases" / f"{case}.yaml")
        steady = written.replace({"simulation.method": "steady", "simulation.precision": precision})
        events = simwds.simulate(steady).attrs["events"]
        count = round(100 * events / simwds.simulate(written, replications=100).attrs["events"])
        timed = race(kernel_timer(steady, None), kernel_timer(written, count), turns=3)
        detail = (
            f"{timed.first.ns_per_event:.1f} ns against {timed.second.ns_per_event:.1f}, {events:,} events"
        )
        yield Figure(
            f"{case.split('/')[1]}: a steady event over a plain one", timed.ratio_per_event, 1.2, detail
        )
