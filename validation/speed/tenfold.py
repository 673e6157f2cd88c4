"""Each of the later features at ten times a usual size, over that size. None should take over ten times."""

import time

from doubt import DOUBT
from measuring import ROOT, SHARED, Figure

import simwds

MOST = 12  # times as long


def unit(number, **keys):
    life = {"law": "weibull", "shape": 1.5, "scale": f"{2000 + number} h"}
    return {"life": life, "repair": {"law": "lognormal", "mean": "20 h", "cv": 0.5}, **keys}


def stations(count, station, components, **keys):
    """So many stations of three pumps."""
    names = [[f"P{place}{letter}" for letter in "abc"] for place in range(count)]
    pumps = {name: unit(place, **components) for place, three in enumerate(names) for name in three}
    return {"components": pumps, "structure": {"parallel": list(map(station, names))}, **keys}


def plant(times):
    count = 20 * times
    return stations(
        count,
        lambda three: {"standby": three, "running": 2},
        {"capacity": 100, "fails_to_start": 0.01, "inspection": "1 month", "needs": "motor"},
        demand={"values": [150 * count, 199 * count], "step": "12 h"},
        storage=200 * count,
        spares={"motor": {"stock": count, "lead_time": "2 weeks"}},
        simulation={"horizon": "10 years", "replications": 100},
    )


def steady_components(times):
    keys = stations(100 * times, lambda three: {"at_least": 2, "of": three}, {})
    keys["structure"] = {"series": keys["structure"]["parallel"]}
    return keys | {"simulation": {"method": "steady", "precision": "1%"}}


def steady_events(times):
    simulation = {"method": "steady", "precision": 0.005 / times**0.5}
    return simwds.load(ROOT / "scenarios" / "ring.yaml", {"simulation": None}).replace(
        {"simulation": simulation}
    )


def draws(times):
    changes = {"simulation.draws": 128 * times, "simulation.replications": 512 * times}
    return simwds.load(SHARED / "cases" / "real" / "ky4.yaml", DOUBT | changes)


def parameters(times):
    count = 10 * times
    rates = {
        f"life{number}": {"law": "lognormal", "median": "2000 h", "sigma": 0.2} for number in range(count)
    }
    parts = {
        f"P{name}": {"life": {"law": "exponential", "mean": f"${name}"}, "repair": "20 h"} for name in rates
    }
    simulation = {"horizon": "10 years", "replications": 2048}
    return {
        "parameters": rates,
        "components": parts,
        "structure": {"series": list(parts)},
        "simulation": simulation,
    }


def extended_replications(times):
    return simwds.load(ROOT / "scenarios" / "town.yaml", {"simulation.replications": 10 * times})


def extended_years(times):
    changes = {"simulation.replications": 2, "simulation.horizon": f"{5 * times} years"}
    return simwds.load(ROOT / "scenarios" / "town.yaml", changes)


ROWS = {
    "pumps of a plant, from 60": plant,
    "components under steady, from 300": steady_components,
    "length of a steady run, from a precision of 0.5%": steady_events,
    "draws of ky4, from 128": draws,
    "components with a life in doubt, from 10": parameters,
    "replications through the day, from 10": extended_replications,
    "years through the day, from 5": extended_years,
}


def seconds(make, times):
    """From reading the scenario to the result. Each seed has new outages to solve."""
    began = time.perf_counter()
    simwds.simulate(make(times), seed=times, threads=1)
    return time.perf_counter() - began


def figures():
    for what, make in ROWS.items():
        simwds.simulate(make(1), replications=2)  # It compiles the kernel.
        once, tenfold = seconds(make, 1), seconds(make, 10)
        yield Figure(f"ten times the {what}", tenfold / once, MOST, f"{tenfold:.1f} s against {once:.2f}")
