"""What a demand that changes every hour costs, beside a constant one, on the IEEE Reliability Test System."""

from measuring import Figure, kernel_timer, published, race

import simwds

REPLICATIONS = 20_000


def figures():
    if not (paths := published("ieee-rts.yaml")):
        print("plants is skipped: the IEEE system is not beside this checkout.")
        return
    hourly = simwds.load(paths[0]).replace({"simulation.warmup": None, "simulation.horizon": "8736 h"})
    constant = hourly.replace({"demand": hourly.demand.mean})
    timed = race(kernel_timer(hourly, REPLICATIONS), kernel_timer(constant, REPLICATIONS), turns=7)
    detail = f"{timed.first.ns_per_event:.1f} ns for each event against {timed.second.ns_per_event:.1f}"
    yield Figure("a year of the IEEE system: hourly over constant demand", timed.ratio, 3, detail)
