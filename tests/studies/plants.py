"""Small plants whose answers can be worked out by hand."""

from math import factorial

import simwds

WINDOW = 10_000
SIMULATION = {"warmup": 1000, "horizon": 1000 + WINDOW, "replications": 500}


def exponential(mean):
    return {"law": "exponential", "mean": mean}


def unit(life=90, repair=10, **keys):
    return {"life": exponential(life), "repair": exponential(repair), **keys}


def one_pump(stock=0, lead_time=None, **keys):
    """It is down only while it waits for a motor, so its orders make Erlang's loss system."""
    written = {
        "components": {"pump": {"life": exponential(100), "repair": 0, "needs": "motor", "capacity": 10}},
        "structure": "pump",
        "spares": {"motor": {"stock": stock, "lead_time": lead_time or exponential(50)}},
        "simulation": SIMULATION,
    }
    return simwds.Scenario(**written | keys)


def erlang_loss(stock, load=0.5):
    """The share of time that the one pump is down, whatever the shape of the lead time's law."""
    weights = [load**orders / factorial(orders) for orders in range(stock + 2)]
    return weights[-1] / sum(weights)


def clogging(**keys):
    """A filter that is clean 80% of the time, half blocked for 10% and under repair for 10%."""
    stages = [{"capacity": 10, "lasts": exponential(80)}, {"capacity": 5, "lasts": exponential(10)}]
    written = {
        "types": {"bed": {"stages": stages, "repair": exponential(10)}},
        "components": {"filter": {"type": "bed"}, "pump": unit(capacity=10)},
        "structure": {"series": ["filter", "pump"]},
        "demand": 10,
        "simulation": SIMULATION,
    }
    return simwds.Scenario(**written | keys)


def is_near(row, value):
    return 0 < row["stderr"] < 0.1 * abs(value) and abs(row["value"] - value) < 4 * row["stderr"]
