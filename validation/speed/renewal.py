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
REPLICATIONS = 1024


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


def seconds(copies):
    """From reading the scenario to the result, on two threads, once the kernel is compiled."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = scenario_in(Path(folder), copies)
        if copies == 1:
            simwds.renew(scenario, BUDGETS[0], replications=2)
        began, used = time.perf_counter(), time.process_time()
        simwds.renew(scenario, [copies * each for each in BUDGETS], replications=REPLICATIONS, threads=2)
        return time.perf_counter() - began, time.process_time() - used


def figures():
    once, used = seconds(1)
    detail = f"{REPLICATIONS:,} replications, {used:.0f} s of CPU"
    yield Figure("seconds to renew Kitchener for 30 years, with 3 budgets", once, 60, detail)
    tenfold, used = seconds(10)
    detail = f"{tenfold:.0f} s, {used:.0f} s of CPU"
    yield Figure("ten times the pipes, with as many replications", tenfold / once, 12, detail)
