"""The rows that a scenario's own `formulas` give."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

from simwds.measures import MEASURES, OF_SCENARIOS
from simwds.model.arithmetic import NoValueError
from simwds.model.errors import InputError, under, unknown
from simwds.model.formula import OF_THE_ROW, Formula
from simwds.model.scenario import Scenario
from simwds.result import FORMULA, Result, Row, label
from simwds.topology.supply import supply_graph

ITEMS = ("path", "cut", "outage")  # Their names are known only once they are solved for.
SIMULATION_KEYS = {"at": "times", "quantile": "quantiles", "longer_than": "longer_than"}


def check_formulas(scenario: Scenario, may_lack_values: bool = False) -> None:
    """Refuses a formula that cannot give rows, before any time is spent."""
    own_rows_and_notes(scenario, may_lack_values)


def with_own_formulas(solved: Result, scenario: Scenario) -> Result:
    """The result of `solve`, with a row of kind `approximation` for each value of each formula."""
    if not scenario.formulas:
        return solved
    check_names(scenario, set(solved["method"][solved["kind"] == "approximation"]))
    rows, notes = own_rows_and_notes(scenario, may_lack_values=True)
    fields = solved.attrs | {"notes": [*notes, *solved.notes]}
    return Result.of_rows([*solved.to_dict("records"), *rows], FORMULA, **fields)


def check_names(scenario: Scenario, taken: set[str]) -> None:
    for name in taken & scenario.formulas.keys():
        with scenario.locating():
            cause = "simwds has an approximation of that name"
            raise InputError(cause, "Give yours another.", ("formulas", name))


def own_rows_and_notes(scenario: Scenario, may_lack_values: bool) -> tuple[list[Row], list[str]]:
    rows: list[Row] = []
    notes = []
    for name, formula in scenario.formulas.items():
        with scenario.locating(), under("formulas", name):
            _check_subject(formula, scenario)
            places = _places(formula, scenario)
            valued = list(_valued(formula, scenario, places))
            faults = [(row, fault) for row, fault in valued if fault]
            if faults and len(faults) == len(valued) and not may_lack_values:
                raise InputError(faults[0][1].cause, faults[0][1].remedy, ("is",))
        rows += [row | {"method": name, "kind": "approximation"} for row, _ in valued]
        for key in (SIMULATION_KEYS[column] for column, values in places.items() if not values):
            notes.append(f"The formula {name} gives no rows, since the simulation has no `{key}`.")
        for row, fault in faults[:1]:
            more = f" So too in {len(faults) - 1:,} more of its rows." if len(faults) > 1 else ""
            notes.append(f"The formula {name} has no value for {label(row)}: {fault.cause}.{more}")
    return rows, notes


def _check_subject(formula: Formula, scenario: Scenario) -> None:
    if formula.measure not in OF_SCENARIOS:
        raise unknown("measure", formula.measure, OF_SCENARIOS, ("measure",))
    part = MEASURES[formula.measure].of
    if formula.of is None or part in ITEMS:
        return
    known: Sequence[str]
    if part == "state":
        known = scenario.operation.names if scenario.has_states else []
    elif part == "component":
        known = scenario.fleet.names
    elif part == "consumer":
        known = supply_graph(scenario.layout).consumers if scenario.layout and scenario.has_system else []
    else:
        raise InputError(f"{formula.measure} is of no component, state or consumer", "Take it out.", ("of",))
    if formula.of not in known:
        raise unknown(part, formula.of, known, ("of",))


def _places(formula: Formula, scenario: Scenario) -> dict[str, list[float]]:
    """The values of each key that its rows have: the one that its measure needs, and any that it uses."""
    simulation = scenario.simulation
    needed = MEASURES[formula.measure].needs
    used = [OF_THE_ROW[name] for name in formula.names(scenario.parameters) if name in OF_THE_ROW]
    if "at" in used and needed != "at" and not simulation.period:
        remedy = "Take t out, or name a measure such as reliability. With a `period`, t is the end of each."
        raise InputError(f"it uses t, but {formula.measure} is not given at a time", remedy, ("is",))
    times = simulation.times if needed == "at" else simulation.period_ends
    values = {
        "at": [time / scenario.unit for time in times],
        "quantile": list(simulation.quantiles),
        "longer_than": [length / scenario.unit for length in simulation.longer_than],
    }
    return {column: each for column, each in values.items() if column == needed or column in used}


def _valued(
    formula: Formula, scenario: Scenario, places: dict[str, list[float]]
) -> Iterator[tuple[Row, NoValueError | None]]:
    unit = MEASURES[formula.measure].unit_in(scenario.time_unit, scenario.layout is None)
    parameters = scenario.parameter_numbers
    for place in product(*places.values()):
        row: Row = {"measure": formula.measure, "of": formula.of, "unit": unit}
        row |= dict(zip(places, place, strict=True))
        own = {name: row[column] for name, column in OF_THE_ROW.items() if column in row}
        try:
            yield row | {"value": formula.value(parameters | own)}, None
        except NoValueError as fault:
            yield row | {"value": math.nan}, fault
