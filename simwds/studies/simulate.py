"""Simulating a scenario, and replaying one replication of it."""

import time
from collections.abc import Callable, Sequence

from simwds.engine.cautions import cautions
from simwds.engine.estimates import estimates
from simwds.engine.history import Happening
from simwds.engine.kernel.engine import Kernel
from simwds.engine.plan import Plan
from simwds.engine.processes.engine import Processes, UserProcess
from simwds.engine.runner import Engine, Runner, check_status, spans
from simwds.engine.tallies import Tallies
from simwds.model import units
from simwds.model.errors import InputError, under, unknown
from simwds.model.scenario import Scenario
from simwds.model.simulation import MOST_REPLICATIONS
from simwds.result import ESTIMATE, Result
from simwds.studies.assumptions import assumptions

Progress = Callable[[int, int], None]
"""Told how many replications are done, and of how many."""

MOST_THREADS = 1024
MOST_REPLAYED = 1_000_000


def simulate(
    scenario: Scenario,
    *,
    replications: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    engine: str | None = None,
    processes: Sequence[UserProcess] = (),
    progress: Progress | None = None,
) -> Result:
    """Estimates every measure, each with a standard error and a 95% interval.

    `processes` are your own simpy processes, which need the simpy engine. Ctrl-C returns what there is so
    far, with `attrs["partial"]` set.
    """
    scenario = scenario.simulating(replications=replications, seed=seed)
    wanted, began = scenario.simulation.replications, time.perf_counter()
    with scenario.locating(), Runner(engine_for(scenario, engine, processes), checked(threads)) as runner:
        plan = runner.engine.plan
        centre, size = runner.pilot()
        tallies = Tallies.empty(centre, plan.sheet.pairs)
        try:
            for block in runner.blocks(spans(0, wanted, size), centre):
                tallies = tallies.plus(block)
                if progress:
                    progress(tallies.count, wanted)
        except KeyboardInterrupt:
            if not tallies.count:
                raise
    rows, partial = estimates(plan, tallies), tallies.count < wanted
    notes = [f"Partial: stopped after {tallies.count:,} of {wanted:,} replications."] * partial
    return Result.about(
        scenario,
        "run",
        rows,
        ESTIMATE,
        seed=scenario.simulation.seed,
        replications=tallies.count,
        events=tallies.events,
        seconds=round(time.perf_counter() - began, 3),
        partial=partial,
        notes=[*notes, *cautions(plan, rows, tallies.count), *assumptions(scenario)],
    )


def replay(
    scenario: Scenario,
    replication: int = 0,
    *,
    seed: int | None = None,
    engine: str | None = None,
    processes: Sequence[UserProcess] = (),
) -> Result:
    """The events of one replication, a row each. Replications are numbered from 0."""
    scenario = scenario.simulating(seed=seed)
    with under("replication"):
        if (replication := units.count(replication)) >= MOST_REPLICATIONS:
            raise InputError("it is too large", f"Keep it under {MOST_REPLICATIONS:.0e}.")
    with scenario.locating(), Runner(engine_for(scenario, engine, processes), 1) as runner:
        events, _, status = runner.call(runner.engine.history, replication, MOST_REPLAYED)
        check_status(runner.engine, status, replication)
    components, states = runner.engine.plan.fleet.names, scenario.operation.names
    names: dict[Happening, Sequence[str | None]] = {
        Happening.STATE: states,
        Happening.SYSTEM_DOWN: [None],
        Happening.SYSTEM_UP: [None],
    }
    rows = [
        {"time": at / scenario.unit, "event": what.name.lower(), "of": names.get(what, components)[entity]}
        for at, _, what, entity in events
        if scenario.has_states or what != Happening.STATE
    ]
    horizon = scenario.simulation.horizon
    return Result.about(
        scenario,
        "replay",
        rows,
        ("time", "event", "of"),
        seed=scenario.simulation.seed,
        replication=replication,
        horizon=horizon and horizon / scenario.unit,
        notes=[f"Only the first {MOST_REPLAYED:,} events are listed."] * (len(events) == MOST_REPLAYED),
    )


def engine_for(scenario: Scenario, name: str | None, processes: Sequence[UserProcess] = ()) -> Engine:
    if name not in (None, "numba", "simpy"):
        raise unknown("engine", name, ["numba", "simpy"], ("engine",))
    if processes and name == "numba":
        raise InputError("the numba engine cannot run your own processes", 'Use engine="simpy".', ("engine",))
    plan = Plan.of(scenario)
    return Processes(plan, processes) if processes or name == "simpy" else Kernel(plan)


def checked(threads: int | None) -> int | None:
    if threads is not None and not 1 <= threads <= MOST_THREADS:
        raise InputError(f"{threads} threads cannot be used", f"Give 1 to {MOST_THREADS}.", ("threads",))
    return threads
