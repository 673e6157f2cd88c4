"""One shutdown, or that of each segment in turn. There is no chance in it."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from simwds.measures import MEASURES
from simwds.model import units
from simwds.model.description import Array, as_list
from simwds.model.errors import InputError, listed, under
from simwds.model.scenario import Scenario
from simwds.readers.scenario import ScenarioLike, as_scenario
from simwds.result import KEYS, Result, Row, Shared
from simwds.studies.shutdown.findings import LEAST_VOLUME, SHIFT, amount, counted, findings
from simwds.studies.shutdown.impact import Impact
from simwds.studies.shutdown.record import record
from simwds.studies.shutdown.request import GIVE_A_TIME, Links, Request, seconds_of
from simwds.studies.shutdown.service import Service, service_of
from simwds.topology.isolation import valved_ends
from simwds.topology.supply import supply_graph

COLUMNS = (*KEYS, "value", "unit")
MOST_THREADS = 1024
MOST_TIED = 4  # segments that a sentence names
LATEST_START, LONGEST = 10 * units.YEAR, units.YEAR  # under `service: extended`

Progress = Callable[[int, int], None]


def shutdown(
    scenario: ScenarioLike,
    link: str | int | Sequence[str | int] = (),
    *,
    at: float | str = 0,
    duration: float | str | None = None,
    all_segments: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Which valves to close for work on a link or on several, who loses water, and how long each tank lasts.

    The shutdown begins `at` that time. Its `duration` is by default the link's mean wait and repair.
    `all_segments` gives the totals for each segment instead, `of` its first link. Then `progress` is told how
    many are done, and of how many, and Ctrl-C keeps those.
    """
    scenario = as_scenario(scenario)
    names = as_list(link)
    if bool(names) == all_segments:
        cause = "it takes links or all the segments, and not both" if names else "no link is named"
        raise InputError(cause, "Give --link ID, or else --all.", ("link",))
    if threads is not None and not 1 <= threads <= MOST_THREADS:
        raise InputError(f"{threads} threads cannot be used", f"Give 1 to {MOST_THREADS}.", ("threads",))
    with under("at"):
        start = seconds_of(at, scenario)
    with under("for"):
        lasts = None if duration is None else units.positive(seconds_of(duration, scenario))
    with scenario.locating():
        if scenario.layout is None or not scenario.has_system:
            cause = "a shutdown needs a network whose pipes have ends"
            raise InputError(
                cause,
                "Give an EPANET `file`, or pipes with a from and a to, or layers with `sources`.",
                ("network",),
            )
        graph = supply_graph(scenario.layout)
    links = Links(graph)
    requests = list(links.each_segment(lasts)) if all_segments else [links.together(names, lasts)]
    if graph.layout.network.service == "extended":
        _check_times(start, requests)
    with scenario.locating():
        service = service_of(graph, start)
    notes = [*graph.notes, *service.notes, *_passed_over(scenario)]
    if all_segments:
        return _of_each(scenario, service, requests, notes, threads, progress)
    return _of_one(scenario, Impact.of(service, requests[0]), notes)


def _check_times(start: float, requests: list[Request]) -> None:
    """Every hour from time 0 is solved, and those of the shutdown are kept."""
    if start > LATEST_START:
        cause = f"the network would be run for {units.spoken(start)} to get there"
        raise InputError(cause, "Give the same hour of an earlier week.", ("at",))
    if any(each.lasts > LONGEST for each in requests):
        cause = f"under `service: extended` a shutdown lasts {units.spoken(LONGEST)} at most"
        raise InputError(cause, GIVE_A_TIME, ("for",))


def _of_one(scenario: Scenario, impact: Impact, notes: list[str]) -> Result:
    graph = impact.service.graph
    rows = list(_totals(impact, scenario))
    rows += [_row(scenario, "valves_to_close", 1, valved_ends(graph).names[end]) for end in impact.valves]
    for measure, those in impact.losing.items():
        rows += [_row(scenario, measure, impact.customers[index], graph.consumers[index]) for index in those]
    rows += [
        _row(scenario, "time_to_empty", tank.empties_after / scenario.unit, tank.name)
        for tank in impact.tanks
        if tank.empties_after is not None and not tank.empties_anyway
    ]
    notes = [*_sources_inside(impact), *_unsolved([_outcome(impact, scenario)]), *notes]
    return Result.about(
        scenario, "shutdown", rows, COLUMNS, notes, findings=findings(impact), shutdown=record(impact)
    )


class Outcome(NamedTuple):
    """What is kept of each of many shutdowns, whose courses would fill the memory."""

    request: Request
    rows: list[Row]
    customers: float  # who surely lose water
    watched: set[str]  # the watched consumers among them
    has_perhaps_short: bool
    watched_perhaps_short: set[str]
    unserved: float
    unsolved_time: float
    unsolved_volume: float


def _outcome(impact: Impact, scenario: Scenario) -> Outcome:
    rows = list(_totals(impact, scenario, of=impact.request.links[0]))
    graph, losing = impact.service.graph, np.concatenate(list(impact.surely_losing.values()))

    def watched(those: Array) -> set[str]:
        return {graph.consumers[index] for index in those} & graph.layout.network.watch.keys()

    return Outcome(
        impact.request,
        rows,
        float(impact.customers[losing].sum()),
        watched(losing),
        len(impact.perhaps_short) > 0,
        watched(impact.perhaps_short),
        impact.unserved,
        *impact.unsolved,
    )


def _of_each(
    scenario: Scenario,
    service: Service,
    requests: list[Request],
    notes: list[str],
    threads: int | None,
    progress: Progress | None,
) -> Result:
    if untimed := [each.links[0] for each in requests if math.isnan(each.lasts)]:
        if len(untimed) == len(requests):
            raise InputError("no rule gives a link a mean time to repair", GIVE_A_TIME, ("for",))
        said = f"With no mean time to repair and no --for, these are left out: {listed(untimed)}."
        notes = [said, *notes]
    requests = [each for each in requests if not math.isnan(each.lasts)]
    work = partial(_worked_out, scenario, service)
    outcomes = _until_stopped(work, requests, service.threads or threads, progress)
    is_partial = len(outcomes) < len(requests)
    stopped = (
        [f"Partial: stopped after {len(outcomes):,} of {len(requests):,} segments."] if is_partial else []
    )
    return Result.about(
        scenario,
        "shutdown",
        [row for each in outcomes for row in each.rows],
        COLUMNS,
        [*stopped, *_unsolved(outcomes), *notes],
        partial=is_partial,
        findings=_worst(outcomes, service),
        segments=Shared({each.request.links[0]: each.request.links for each in outcomes}),
    )


def _worked_out(scenario: Scenario, service: Service, request: Request) -> Outcome:
    return _outcome(Impact.of(service, request), scenario)


def _until_stopped(
    work: Callable[[Request], Outcome],
    requests: list[Request],
    threads: int | None,
    progress: Progress | None,
) -> list[Outcome]:
    """In the order of the requests, as far as they have got by Ctrl-C."""
    outcomes: list[Outcome] = []
    pool = ThreadPoolExecutor(threads or os.cpu_count())
    try:
        with suppress(KeyboardInterrupt):
            for outcome in pool.map(work, requests):
                outcomes.append(outcome)
                if progress:
                    progress(len(outcomes), len(requests))
    finally:
        pool.shutdown(cancel_futures=True)
    if not outcomes:
        raise KeyboardInterrupt
    return outcomes


def _totals(impact: Impact, scenario: Scenario, of: str | None = None) -> Iterator[Row]:
    yield _row(scenario, "time_shut", impact.request.lasts / scenario.unit, of)
    yield _row(scenario, "valves_to_close", len(impact.valves), of)
    for measure, those in impact.losing.items():
        yield _row(scenario, measure, impact.customers[those].sum(), of)
    if impact.service.has_flows:
        yield _row(scenario, "unserved_volume", impact.unserved, of)


def _row(scenario: Scenario, measure: str, value: float, of: str | None) -> Row:
    return {
        "measure": measure,
        "of": of,
        "value": value,
        "unit": MEASURES[measure].unit_in(scenario.time_unit),
    }


def _worst(outcomes: list[Outcome], service: Service) -> list[str]:
    losing = [each for each in outcomes if each.customers]
    said = [
        f"Of {counted(len(outcomes), 'segment')}, each shut alone, {len(losing):,} put someone out of water."
    ]
    if unsure := sum(each.has_perhaps_short and not each.customers for each in outcomes):
        said.append(f"In {unsure:,} more, someone is short for longer than with nothing shut. {SHIFT}")
    if losing:
        worst = max(losing, key=lambda each: each.customers)
        who = counted(worst.customers, "consumer" if service.graph.customers is None else "customer")
        alike = [each for each in losing if each.customers == worst.customers]
        said.append(f"{_those_of(alike, 'put')} out the most: {who}.")
    worst = max(outcomes, key=lambda each: each.unserved)
    if service.has_flows and worst.unserved >= LEAST_VOLUME:
        alike = [each for each in outcomes if amount(each.unserved) == amount(worst.unserved)]
        said.append(f"{_those_of(alike, 'lose')} the most water: {amount(worst.unserved)} m³.")
    return [*said, *_watched(outcomes, service)]


def _those_of(outcomes: list[Outcome], verb: str) -> str:
    links = [each.request.links[0] for each in outcomes]
    if len(links) == 1:
        return f"That of link {links[0]} {verb}s"
    return f"Those of links {listed(links, MOST_TIED)} each {verb}"


def _watched(outcomes: list[Outcome], service: Service) -> Iterator[str]:
    for node, name in service.graph.layout.network.watch.items():
        who = f"{name} ({node})"
        links = [each.request.links[0] for each in outcomes if node in each.watched]
        unsure = sum(node in each.watched_perhaps_short for each in outcomes)
        if node not in service.graph.consumers:
            yield f"{who} has no water even with nothing shut."
        elif links:
            yield f"{who} loses water in {len(links):,} of them: {listed(links)}."
        elif not unsure:
            yield f"{who} loses water in none of them."
        if unsure:
            which = f"{unsure:,} {'more' if links else 'of them'}"
            yield f"{who} is short for longer than with nothing shut in {which}. {SHIFT}"


def _sources_inside(impact: Impact) -> Iterator[str]:
    layout = impact.service.graph.layout
    if inside := [layout.pipework.nodes[node] for node in layout.sources[impact.within[layout.sources]]]:
        yield f"These sources or tanks lie inside what is shut, and neither give nor take: {listed(inside)}."


def _unsolved(outcomes: list[Outcome]) -> Iterator[str]:
    if not (those := [each for each in outcomes if each.unsolved_time]):
        return
    hours = sum(each.unsolved_time for each in those) / units.HOUR
    resting = sum(min(each.unsolved_volume, each.unserved) for each in those)
    share = resting / (sum(each.unserved for each in outcomes) or 1.0)
    where = (
        f", in the shutdowns of {listed([each.request.links[0] for each in those])}" if outcomes[1:] else ""
    )
    yield (
        f"EPANET found no sound solution for {hours:,.4g} h{where}. "
        f"Of the water not supplied, {100 * share:.3g}% rests on that time."
    )


def _passed_over(scenario: Scenario) -> Iterator[str]:
    """What the scenario says, and a shutdown takes no account of."""
    assert scenario.layout is not None
    network = scenario.layout.network
    if network.customers is None:
        yield "No `customers` are given, so each consumer counts as one."
    if scenario.has_states:
        yield "A shutdown takes no account of operation states: demand is as the network gives it."
    if scenario.doubt:
        yield "Parameters in doubt are held at their central values."
    if scenario.layout.has_stuck_valves:
        yield "Every valve is taken to close: none sticks."
