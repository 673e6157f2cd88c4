"""What each command does. Each imports only what it needs, because numba and scipy take time to load."""

from argparse import Namespace
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

import simwds
from simwds.atomic import NOT_WRITTEN
from simwds.cli import BAD_INPUT, CONTRADICTION, INTERRUPTED, examples, outputs, streams
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.readers.text import hashing, refusing_to_read
from simwds.report import files, terminal
from simwds.result import KEYS, Result
from simwds.studies.sweep.points import Sweep, clash

STUDY_FLAGS = (
    "replications",
    "seed",
    "precision",
    "time_limit",
    "checkpoint",
    "threads",
    "engine",
    "cluster",
)
FIT_FLAGS = {  # those that are not spelt as their keyword
    "breaks": {"start": "from", "end": "to"},
    "lifetimes": {"since": "from", "until": "to", "role": "as"},
}


def carry_out(arguments: Namespace) -> int:
    try:
        outputs.check(arguments)
        with refusing_to_read(outputs.named(arguments)):
            result = COMMANDS[arguments.command](arguments)
    except InputError as error:
        streams.tell(terminal.harmless(str(error)))
        return BAD_INPUT
    if not _deliver(result, arguments):
        return BAD_INPUT
    if arguments.command == "report":  # The status is of this command, and not of the run that it shows.
        return 0
    if any(note.startswith(NOT_WRITTEN) for note in result.notes):
        return BAD_INPUT
    if result.attrs.get("partial"):
        return INTERRUPTED
    return 0 if result.attrs.get("passed", True) else CONTRADICTION


def _deliver(result: Result, arguments: Namespace) -> bool:
    """Writes the files and prints the result, even if some of that fails. True if all went well."""
    failures = outputs.write(result, arguments.out, *arguments.plot)
    try:
        with streams.printing():
            if arguments.json:
                print(files.as_json(result))
            else:
                terminal.show(result, arguments.all_rows)
    except streams.UnprintedError as failure:
        failures.append(failure)
    for each in failures:
        if not isinstance(each, InputError | streams.UnprintedError):
            raise each
        streams.tell(terminal.harmless(str(each)))
    return not failures


def _scenarios(arguments: Namespace) -> list[Scenario]:
    scenarios = [simwds.load(path, arguments.set) for path in arguments.scenarios]
    _check_subject(arguments, scenarios[0])
    return scenarios


def _sweeps(arguments: Namespace) -> list[Sweep]:
    """One for each scenario file. With no --vary, it has a single point."""
    if arguments.vary and len(arguments.scenarios) > 1:
        raise InputError("--vary cannot go with several scenarios", "Give one at a time.")
    if arguments.vary and any(files.is_for_gis(path) for path in arguments.out):
        raise clash("out", "a .geojson or .gpkg file is of one run", "Run that point alone, with --set.")
    sweeps = [Sweep.of(path, arguments.vary, arguments.set) for path in arguments.scenarios]
    _check_subject(arguments, sweeps[0].first)
    return sweeps


def _check_subject(arguments: Namespace, scenario: Scenario) -> None:
    for path in arguments.out:
        files.check_subject(path, arguments.command, scenario)


def _study(study: Callable[..., Result], subject: object, arguments: Namespace, **own: object) -> Result:
    """Calls one of the functions that simulate, with the flags that they share and a progress bar."""
    shared = {key: getattr(arguments, key) for key in STUDY_FLAGS}
    with terminal.progress_bar() as progress:
        return study(subject, **shared, **own, progress=progress)


def _asked(result: Result, options: Mapping[str, object], flags: dict[str, str] | None = None) -> Result:
    """Records the options that shaped a result, so that its report can say how to repeat it."""
    words = []
    for key, given in options.items():
        flag = "--" + (flags or {}).get(key, key).replace("_", "-")
        for value in given if isinstance(given, list) else [given]:
            if value is not None and value is not False:
                words += [flag] if value is True else [flag, str(value)]
    result.attrs |= {"options": words} if words else {}
    return result


def _run(arguments: Namespace) -> Result:
    [sweep] = _sweeps(arguments)
    result = _study(simwds.simulate, sweep, arguments, samples=arguments.samples)
    return _asked(result, {"vary": arguments.vary})


def _solve(arguments: Namespace) -> Result:
    [sweep] = _sweeps(arguments)
    with terminal.progress_bar("Solving") as progress:
        result = simwds.solve(sweep, progress=progress)
    return _asked(result, {"vary": arguments.vary})


def _validate(arguments: Namespace) -> Result:
    results = []
    own = {"samples": arguments.samples, "tolerance": arguments.tolerance}
    for sweep in _sweeps(arguments):
        results.append(_study(simwds.validate, sweep, arguments, **own))
        if results[-1].attrs["partial"]:
            break
    result = results[0] if len(arguments.scenarios) == 1 else _joined(results, arguments)
    return _asked(result, {"vary": arguments.vary, "tolerance": arguments.tolerance})


def _joined(results: list[Result], arguments: Namespace) -> Result:
    """Several validations as one, whose rows name their scenario's file."""
    named = dict(zip(map(str, arguments.scenarios), results, strict=False))
    rows = pd.concat([pd.DataFrame(result).assign(scenario=name) for name, result in named.items()])
    facts = [result.attrs for result in results]
    units, seeds = ({each[key] for each in facts} for key in ("time_unit", "seed"))
    return Result.of_rows(
        rows,
        ["scenario", *results[0].columns],
        command="validate",
        scenario=", ".join(each["scenario"] for each in facts),
        time_unit=units.pop() if len(units) == 1 else None,
        **{key: sum(each[key] for each in facts) for key in ("replications", "events", "seconds")},
        partial=facts[-1]["partial"],
        **({"seed": seeds.pop()} if len(seeds) == 1 else {}),
        provenances={name: result.attrs.get("provenance") for name, result in named.items()},
        tolerance=facts[0]["tolerance"],
        passed=all(each["passed"] for each in facts),
        **{
            key: [f"{name}: {text}" for name, result in named.items() for text in result.attrs[key]]
            for key in ("findings", "notes")
        },
    )


def _stress(arguments: Namespace) -> Result:
    [scenario] = _scenarios(arguments)
    sweep = {key: getattr(arguments, key) for key in ("what", "laws", "cv", "scale", "each")}
    return _asked(_study(simwds.stress, scenario, arguments, **sweep), sweep)


def _compare(arguments: Namespace) -> Result:
    from simwds.studies.compare.alternatives import alternatives

    sweep = alternatives(arguments.scenarios, arguments.vary, arguments.set)
    _check_subject(arguments, sweep.first)
    return _study(simwds.compare, sweep, arguments)


def _rank(arguments: Namespace) -> Result:
    [scenario] = _scenarios(arguments)
    result = _study(simwds.rank, scenario, arguments, budget=arguments.budget)
    return _asked(result, {"budget": arguments.budget})


def _renew(arguments: Namespace) -> Result:
    if arguments.vary:
        remedy = "Repeat --budget to try several budgets, and change any other key with --set."
        raise InputError("`renew` cannot vary a key", remedy, ("--vary",))
    [scenario] = _scenarios(arguments)
    result = _study(simwds.renew, scenario, arguments, budget=arguments.budget)
    return _asked(result, {"budget": arguments.budget})


def _sensitivity(arguments: Namespace) -> Result:
    [scenario] = _scenarios(arguments)
    figure = {key: getattr(arguments, key) for key in KEYS}
    return _asked(_study(simwds.sensitivity, scenario, arguments, **figure), figure)


def _shutdown(arguments: Namespace) -> Result:
    [scenario] = _scenarios(arguments)
    with terminal.progress_bar("Shutting each segment") as progress:
        result = simwds.shutdown(
            scenario,
            arguments.link,
            at=0 if arguments.at is None else arguments.at,
            duration=arguments.duration,
            all_segments=arguments.all,
            threads=arguments.threads,
            progress=progress,
        )
    options = {key: getattr(arguments, key) for key in ("link", "all", "at", "duration")}
    return _asked(result, options, {"duration": "for"})


def _check(arguments: Namespace) -> Result:
    from simwds.studies.check import check

    return check(*_scenarios(arguments))


def _replay(arguments: Namespace) -> Result:
    [scenario] = _scenarios(arguments)
    return simwds.replay(scenario, arguments.replication, seed=arguments.seed, engine=arguments.engine)


def _init(arguments: Namespace) -> Result:
    from simwds.cli.init import init

    return init(arguments.network, arguments.required_pressure, arguments.layer, arguments.crs)


def _fit(arguments: Namespace) -> Result:
    own = {
        key: value
        for key, value in vars(arguments).items()
        if key not in ("command", "records", "json", "out", "plot", "all_rows")
    }
    given = {key: value for key, value in own.items() if value is not None}
    with hashing() as hashes:
        result = getattr(simwds, f"fit_{arguments.records}")(**given)
    result.attrs["provenance"] = {"files": {path.name: digest for path, digest in hashes.items()}}
    options = {key: value for key, value in given.items() if key not in ("log", "table")}
    options |= {"pipes": Path(given["pipes"]).name} if "pipes" in given else {}
    return _asked(result, options, FIT_FLAGS.get(arguments.records))


def _report(arguments: Namespace) -> Result:
    return simwds.read_result(arguments.result)


def _example(arguments: Namespace) -> Result:
    return examples.copy(arguments.name) if arguments.name else examples.listing()


COMMANDS: dict[str, Callable[[Namespace], Result]] = {
    "run": _run,
    "solve": _solve,
    "validate": _validate,
    "stress": _stress,
    "compare": _compare,
    "rank": _rank,
    "renew": _renew,
    "sensitivity": _sensitivity,
    "shutdown": _shutdown,
    "check": _check,
    "replay": _replay,
    "init": _init,
    "fit": _fit,
    "report": _report,
    "example": _example,
}
