"""The three services, held to unbroken EPANET runs of the same outages."""

import os
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from comparison import Comparison, Estimate
from page import MissingData, Page

import simwds

from . import years

YEARS = "net3=195,c-town=80,ky4=20"
SERVICES = ("extended", "pressure", "connectivity")
MEASURES = {"unserved_volume": "volume", "minutes_lost": "minutes_out"}  # simwds's name, and the reference's
UNITS = {"unserved_volume": "m³", "minutes_lost": "min"}
WORST = 10


class Trial(NamedTuple):
    """One network's years by the reference, and the same years under each service."""

    network: str
    records: list[dict[str, Any]]
    samples: dict[str, pd.DataFrame]
    worst: dict[str, list[str]]

    def reference(self, measure: str) -> np.ndarray:
        return np.array([record[MEASURES[measure]] for record in self.records])

    def error(self, service: str, measure: str) -> Estimate:
        """The mean paired difference as a share of the reference's mean, by the delta method."""
        ours, truth = self.samples[service][measure].to_numpy(), self.reference(measure)
        ratio = ours.mean() / truth.mean()
        return Estimate(ratio - 1, Estimate.mean(ours - ratio * truth).stderr / truth.mean())

    def total(self, key: str) -> float:
        return float(sum(np.sum(record[key]) for record in self.records))

    def worst_by_the_reference(self) -> list[str]:
        charged: Counter[str] = Counter()
        for record in self.records:
            charges = zip(record["outages"], record["during"], record["after"], strict=True)
            for ([pipe], _, _), during, after in charges:
                charged[pipe] += during + after
        return [pipe for pipe, volume in charged.most_common(WORST) if volume > 0]

    def pipes_found(self, service: str) -> int:
        return len(set(self.worst[service]) & set(self.worst_by_the_reference()))


def write(page: Page) -> None:
    wanted = dict(each.split("=") for each in os.environ.get("SIMWDS_REFERENCE_YEARS", YEARS).split(","))
    for network in wanted:
        if not (file := years.file_of(network)).is_file():
            raise MissingData(f"it needs {file.name} in {file.parent}")
    trials = [_trial(network, page.count(int(count))) for network, count in wanted.items()]
    page.heading("Networks through the day: three services against EPANET", level=1)
    page.say(f"""Each year's outages go through one unbroken, extended-period, pressure-driven EPANET run, and
        the undisturbed run is taken off. That is [the reference](papers/reference/__init__.py), which shares
        no code with simwds. simwds then runs the same years under each `service`. Pipes break {years.BREAKS}
        times per km and year, and have a valve at both ends. Repairs are lognormal, with a mean of
        {years.REPAIR_MEAN} h and a cv of {years.REPAIR_CV}. Full service takes {years.REQUIRED_PRESSURE} m.
        The networks are public benchmarks, and the failures are invented.""")
    _errors(page, trials)
    _worst_pipes(page, trials)
    _reference(page, trials)
    counts = ",".join(f"{trial.network}={len(trial.records)}" for trial in trials)
    page.say(f"""`SIMWDS_REFERENCE_YEARS={counts}` gives the years of this page. `SIMWDS_REFERENCE_CACHE` may
        name a folder that keeps the reference's years between builds. Empty it after changing the reference
        or a network.""")


def _trial(network: str, count: int) -> Trial:
    samples, worst = {}, {}
    with TemporaryDirectory() as folder:
        for service in SERVICES:
            scenario, file = years.scenario(network, service), Path(folder, f"{service}.csv")
            simwds.simulate(scenario, replications=count, samples=file)
            samples[service] = pd.read_csv(file).sort_values("replication")
            ranking = simwds.rank(scenario, replications=count)
            pipes = ranking[(ranking["measure"] == "loss_avoided") & (ranking["value"] > 0)]
            worst[service] = list(pipes.nlargest(WORST, "value")["of"])
    return Trial(network, years.by_the_reference(network, count), samples, worst)


def _errors(page: Page, trials: list[Trial]) -> None:
    page.heading("A year's loss")
    rows = []
    for trial in trials:
        for measure, unit in UNITS.items():
            truth = Estimate.mean(trial.reference(measure))
            errors = {service: trial.error(service, measure) for service in SERVICES}
            cells = [f"{error.value:+.1%} ± {error.stderr:.1%}" for error in errors.values()]
            rows.append([trial.network, str(len(trial.records)), f"`{measure}`", f"{truth} {unit}", *cells])
            page.findings[trial.network, measure] = errors
            ours = Estimate.mean(trial.samples["extended"][measure])
            page.comparisons.append(Comparison(f"{trial.network}: {measure}", None, truth.value, ours))
    page.table(["network", "years", "measure", "reference", *(f"`{each}`" for each in SERVICES)], rows)
    page.say("""A service's column is its error, as a share of the reference. Both see the same outages, so
        the standard error is that of the paired difference, and may be far less than the reference's own.""")


def _worst_pipes(page: Page, trials: list[Trial]) -> None:
    page.heading("The worst pipes")
    page.say(f"""The reference charges a loss to the outage under way, or else to the last to end. Outages
        that overlap share it equally. The table counts how many of its {WORST} worst pipes are among the
        {WORST} with the most `loss_avoided`, when `rank` runs the same years.""")
    rows = []
    for trial in trials:
        found = {service: trial.pipes_found(service) for service in SERVICES}
        rows.append([trial.network, *map(str, found.values()), ", ".join(trial.worst_by_the_reference())])
        page.findings[trial.network, "pipes found"] = found
    page.table(["network", *(f"`{each}`" for each in SERVICES), "the reference's, worst first"], rows)


def _reference(page: Page, trials: list[Trial]) -> None:
    page.heading("How far the reference can be trusted")
    page.say("""It takes the file's step, a quarter of that while anything is shut, and less while a tank with
        both an inlet and an outlet stands at a limit. An instant that EPANET cannot solve is tried again with
        other settings. If none serves, the last try stands, and its hours are counted below. Where consumers
        go short with nothing shut, a pump's cycle that comes back out of phase moves that shortage too, and
        the difference is charged to the last outage.""")
    header = ["network", "outages", "short with nothing shut, m³ a year", "loss charged after a reopening"]
    rows = [
        [
            trial.network,
            str(sum(len(record["outages"]) for record in trial.records)),
            f"{years.undisturbed(trial.network).volumes[-1]:.0f}",
            f"{trial.total('after') / trial.total('volume'):.1%}",
            f"{trial.total('unsolved_hours'):.1f}",
            f"{trial.total('unsolved_volume') / trial.total('volume'):.2%}",
        ]
        for trial in trials
    ]
    page.table([*header, "hours unsolved", "loss in those hours"], rows)
