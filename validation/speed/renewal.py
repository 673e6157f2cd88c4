"""Thirty years of Kitchener's mains under three budgets, and the same with ten times the pipes."""

import tempfile
import time
from pathlib import Path

import pandas as pd
from measuring import SHARED, Figure

import simwds
from simwds.report import files

REGISTERS = SHARED / "data" / "registers"
COLUMNS = {"id": "WATMAINID", "length": "Shape__Length", "laid": "INSTALLATION_DATE"}
BUDGETS = (2e6, 5e6, 10e6)  # Like the costs, they are invented.


def scenario_in(folder, copies):
    """Each main and each break so many times, with rates from `fit breaks --history`."""
    for name, ids in (("mains", COLUMNS["id"]), ("breaks", "ASSETID")):
        table = pd.read_csv(REGISTERS / f"kitchener-{name}.csv", dtype=str)
        parts = [table.assign(**{ids: table[ids] + f"-{copy}"}) for copy in range(copies)]
        pd.concat(parts).to_csv(folder / f"{name}.csv", index=False)
    fitted = simwds.fit_breaks(
        folder / "breaks.csv",
        pipes=folder / "mains.csv",
        date="INCIDENT_DATE",
        pipe="ASSETID",
        by="MATERIAL",
        start="1997-01-01",
        end="2022-12-31",
        history=True,
        **COLUMNS,
    )
    files.write(fitted, folder / "fit.yaml")
    return {
        "include": str(folder / "fit.yaml"),
        "network": {
            "defaults": {"repair": "8 h", "repair_cost": 10_000, "renewal_cost": 1_000_000},
            "renewed": {"breaks": "0.01/km/year"},
        },
        "costs": {"currency": "CAD", "discount_rate": "3%"},
        "simulation": {"horizon": "30 years", "start_date": "2023-01-01"},
    }


def seconds(scenario, copies, replications):
    """From reading the scenario to the result, on two threads."""
    began = time.perf_counter()
    budgets = [copies * each for each in BUDGETS]
    result = simwds.renew(scenario, budgets, replications=replications, threads=2)
    return time.perf_counter() - began, result.attrs["replications"]


def figures():
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as other:
        city, larger = scenario_in(Path(folder), 1), scenario_in(Path(other), 10)
        simwds.renew(city, BUDGETS[0], replications=2)  # It compiles the kernel.
        once, usual = seconds(city, 1, None)
        yield Figure(
            "seconds to renew Kitchener for 30 years, with 3 budgets", once, 60, f"{usual} replications"
        )
        for replications, what in ((None, "its usual"), (usual, "as many")):
            tenfold, count = seconds(larger, 10, replications)
            detail = f"{tenfold:.0f} s, {count} replications"
            yield Figure(f"ten times the pipes, with {what} replications", tenfold / once, 12, detail)
