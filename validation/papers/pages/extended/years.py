"""The three networks' scenarios, and what each of their years loses by the reference."""

import functools
import json
import os
from pathlib import Path
from typing import Any

from page import SHARED
from reference import Outage, Totals, net_loss, unbroken_run

import simwds

YEAR = 8760
REQUIRED_PRESSURE = 20
BREAKS, REPAIR_MEAN, REPAIR_CV = 0.2, 8, 0.75
KEPT = ("volume", "minutes_out", "interruptions", "during", "after", "unsolved_hours", "unsolved_volume")


def file_of(network: str) -> Path:
    return SHARED / "data" / "networks" / f"{network}.inp"


def scenario(network: str, service: str) -> simwds.Scenario:
    repair = {"law": "lognormal", "mean": f"{REPAIR_MEAN} h", "cv": REPAIR_CV}
    keys = {
        "file": str(file_of(network)),
        "service": service,
        "failures": [{"breaks": f"{BREAKS}/km/year", "repair": repair}],
    }
    if service != "connectivity":
        keys["required_pressure"] = f"{REQUIRED_PRESSURE} m"
    return simwds.load({"time_unit": "h", "network": keys, "simulation": {"horizon": f"{YEAR} h"}})


def outages_in(events: simwds.Result) -> list[Outage]:
    """From a replay. Each pipe is its own segment, and is shut from its failure to the end of its repair."""
    outages, failed_at = [], {}
    for event in events.to_dict("records"):
        if event["event"] == "failure":
            failed_at[event["of"]] = event["time"]
        elif event["event"] == "repair_ends":
            outages.append(Outage([event["of"]], failed_at.pop(event["of"]), event["time"]))
    return outages + [Outage([pipe], time, YEAR) for pipe, time in failed_at.items()]


def by_the_reference(network: str, years: int) -> list[dict[str, Any]]:
    """For each replication, its `outages` and the `KEPT` parts of its loss."""
    histories = scenario(network, "connectivity")  # The events are the same under every service.
    return [_year(network, year, outages_in(simwds.replay(histories, year))) for year in range(years)]


def _year(network: str, year: int, outages: list[Outage]) -> dict[str, Any]:
    folder = os.environ.get("SIMWDS_REFERENCE_CACHE")
    saved = Path(folder, f"{network}-{year}.json") if folder else None
    history = [list(outage) for outage in outages]
    if saved and saved.is_file() and (record := json.loads(saved.read_text()))["outages"] == history:
        return record
    loss = net_loss(
        file_of(network), outages, YEAR, undisturbed=undisturbed(network), required_pressure=REQUIRED_PRESSURE
    )
    record = {"outages": history} | {name: getattr(loss, name) for name in KEPT}
    if saved:
        saved.parent.mkdir(parents=True, exist_ok=True)
        draft = saved.with_suffix(f".{os.getpid()}.part")
        draft.write_text(json.dumps(record))
        draft.replace(saved)
    return record


@functools.cache
def undisturbed(network: str) -> Totals:
    return unbroken_run(file_of(network), [], YEAR, required_pressure=REQUIRED_PRESSURE)
