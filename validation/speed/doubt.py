"""What 256 draws of the break rates and repair times add to a ten-second run of a network."""

from measuring import SHARED, Figure, kernel_timer, marginal_timer, peak_memory, race

import simwds

SECONDS = 10
DOUBT = {
    "parameters.small": {"law": "gamma", "mean": "0.4/km/year", "cv": 0.3},
    "parameters.large": {"law": "gamma", "mean": "0.15/km/year", "cv": 0.4},
    "parameters.repair": {"law": "lognormal", "median": "9 h", "sigma": 0.2},
    "network.failures.0.breaks": "$small",
    "network.failures.1.breaks": "$large",
    "network.failures.0.repair.mean": "$repair",
    "network.failures.1.repair.mean": "$repair",
}


def figures():
    path = SHARED / "cases" / "real" / "ky4.yaml"
    certain, in_doubt = simwds.load(path), simwds.load(path, set=DOUBT)
    seconds, _ = marginal_timer(certain, 10_000)()
    count = round(10_000 * SECONDS / seconds)
    drawn, plain, ratio = race(kernel_timer(in_doubt, count), kernel_timer(certain, count), turns=3)
    yield Figure(
        "ky4 with 256 draws over ky4 with none",
        ratio,
        1.5,
        f"{drawn.seconds:.1f} s against {plain.seconds:.1f}",
    )
    few, many = (
        peak_memory(
            f"simwds.simulate(simwds.load({str(path)!r}, set={DOUBT | {'simulation.draws': draws}}), "
            "replications=8192, threads=1)"
        )
        for draws in (256, 2048)
    )
    yield Figure(
        "memory for 2,048 draws of ky4 over 256", many / few, 1.25, f"{many:.2f} GB against {few:.2f}"
    )
