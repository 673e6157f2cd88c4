"""Two invented scenarios that between them set every key, and use every law and form of structure."""

import pandas as pd
from scipy import stats

PLANT = {
    "format": 1,
    "time_unit": "day",
    "types": {"pump": {"life": {"law": "weibull", "mean": 300, "cv": 0.5}, "repair": 2}},
    "components": {
        "A": {
            "type": "pump",
            "elements": 2,
            "age": 10,
            "wear": {"peak": 1.5},
            "wait": {"law": "uniform", "low": 0.1, "high": 1},
            "after_repair": "old",
            "repair_cost": 7,
            "overhaul": {"at_age": 200, "takes": 1, "cost": 3},
            "priority": -1,
        },
        "B": {"type": "pump", "repair": {"law": "lognormal", "median": 1, "sigma": 0.4}},
        "C": {"life": {"law": "exponential", "rate": {"peak": 0.02, "calm": 0.01}}},
        "D": {
            "life": {"law": "mixture", "of": [{"p": 0.25, "law": 90}, {"p": 0.75, "law": stats.expon(0, 9)}]},
            "repair": {"law": "empirical", "values": [1, 2, 4]},
        },
    },
    "structure": {"series": [{"standby": ["A", "B"]}, {"parallel": ["C", "D"]}]},
    "operation": {
        "start": "calm",
        "states": {
            "calm": {
                "next": {
                    "peak": {"p": 0.5, "after": {"law": "gamma", "shape": 2, "scale": 3}},
                    "calm": {"p": 0.5, "after": {"law": "normal", "mu": 5, "sigma": 1}},
                }
            },
            "peak": {"structure": {"at_least": 2, "of": ["A", "C", "D"]}, "next": {"calm": {"after": 1}}},
        },
    },
    "shocks": {"flood": {"every": {"law": "exponential", "mean": 900}, "fails": ["A", "B"]}},
    "crews": 1,
    "simulation": {
        "replications": 50,
        "seed": 3,
        "horizon": 400,
        "warmup": 40,
        "times": [100],
        "quantiles": [0.9],
        "period": 90,
        "longer_than": [1],
        "method": "rare",
        "precision": 0.1,
        "time_limit": 60,
        "max_events": 10**6,
    },
}

EPANET = """\
[JUNCTIONS]
a 0 1
b 0 1
c 0 1
[RESERVOIRS]
r 50
[PIPES]
1 r a 500 200 100
2 a b 400 150 100
3 r c 400 150 100
[VALVES]
v b c 100 PRV 30
[STATUS]
v OPEN
[RULES]
RULE night
IF SYSTEM CLOCKTIME >= 10 PM
THEN PIPE 3 STATUS IS CLOSED
ELSE PIPE 3 STATUS IS OPEN
[OPTIONS]
UNITS LPS
[END]
"""


def town(folder):
    (folder / "town.inp").write_text(EPANET)
    network = {
        "file": folder / "town.inp",
        "attributes": pd.DataFrame({"id": [1, 2, 3], "laid": [1960, 1990, 2000], "hours": [4, 6, 8]}),
        "valves": {"every": "300 m", "links": ["PRV"]},
        "extra_valves": [{"link": "3", "node": "c"}],
        "crs": 27700,
        "watch": {"b": "Hospital"},
        "directed": True,
        "sources": ["r"],
        "storage": "unlimited",
        "demand": {"a": 1, "b": 2},
        "customers": pd.DataFrame({"node": ["a", "b"], "customers": [10, 20]}),
        "service": "pressure",
        "required_pressure": "2 bar",
        "down_when": {"unserved_over": 0.1},
        "defaults": {"repair": {"law": "gamma", "mean": {"column": "hours"}, "cv": 0.5}, "renewal_cost": 9},
        "failures": [
            {"where": {"id": "1"}, "readiness_per_km": 0.999, "shut": "repair", "wait": 2},
            {"where": {"id": "2"}, "type": "iron"},
            {"breaks": "0.3/km/year", "seasons": [2, *[1] * 11]},
        ],
        "renewed": {"breaks": "0.02/km/year"},
    }
    return {
        "types": {"iron": {"life": {"law": "weibull", "shape": 2, "scale": "80 years"}}},
        "network": network,
        "year_factor": {"law": "gamma", "mean": 1, "cv": 0.2},
        "operation": {"states": {"dry": {"demand": 1.2}}},
        "simulation": {"horizon": "1 year", "start_date": "2025-01-01"},
    }
