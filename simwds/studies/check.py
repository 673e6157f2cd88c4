"""What simwds understood of a scenario."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from simwds.hydraulics.extended.replays import replays_of
from simwds.hydraulics.pressure import PressureService
from simwds.measures import MEASURES
from simwds.model.capacity import capacity_of
from simwds.model.component import Component, Overhaul, PartialRepair
from simwds.model.doubt import Doubt
from simwds.model.errors import counted, labelled, listed
from simwds.model.laws import AT_ONCE
from simwds.model.network.components import factors_of
from simwds.model.network.layers.survey import sentence
from simwds.model.network.layout import Layout
from simwds.model.network.network import Valves
from simwds.model.network.required_pressure import ByNode, required_at
from simwds.model.network.rules import Rule
from simwds.model.scenario import Scenario
from simwds.model.units import YEAR, spoken
from simwds.result import KEYS, Result, Row, label
from simwds.studies.assumptions import assumptions
from simwds.studies.cost_assumptions import costs_understood
from simwds.studies.formulas import check_formulas
from simwds.studies.marks import marks_of
from simwds.studies.rule_names import rule_names
from simwds.topology.isolation import valved_ends
from simwds.topology.storage import Storage
from simwds.topology.supply import SupplyGraph, supply_graph

Line = tuple[str, str]
IN_NOTES = ("empty_features", "renamed_features")  # The reader notes these, with their files.
WIDEST_LABEL = 40  # characters. A longer list of names would push the descriptions off the screen.


def check(scenario: Scenario) -> Result:
    """Counts as rows, and in `attrs["understood"]` a line for each thing described.

    `attrs["rules"]` has the conditions of each rule of a network, by the key that its rows have as `of`.
    """
    states = len(scenario.operation.states) if scenario.has_states else 0
    rows = [_row("components", len(scenario.fleet.names)), _row("operation_states", states)]
    with scenario.locating():
        notes = list(assumptions(scenario))
    cut_off: list[str] = []
    if scenario.layout is None:
        lines = list(_components(scenario))
    elif not scenario.has_system:
        rows += _length_rows(scenario.layout)
        lines = [*_rules(scenario.layout), *_history(scenario.layout)]
    else:
        with scenario.locating():
            graph = supply_graph(scenario.layout)
            dry: list[str] = []
            if service := PressureService.of(scenario):
                graph = service.graph
                dry = service.dry
                notes += service.notes
            elif scenario.is_extended:
                notes += replays_of(scenario).notes
        rows += _network_rows(graph, dry)
        lines = [*_network(graph, dry), *_rules(scenario.layout), *_history(scenario.layout)]
        cut_off = [*graph.cut_off, *dry]
    if scenario.layout and (survey := scenario.layout.survey):
        rows += [_row(measure, len(found.names)) for measure, found in survey.findings.items()]
        lines = [*_layers(scenario.layout), *lines]
    understood = [
        list(line) for line in [*_parameters(scenario), *lines, *_formulas(scenario), *_running(scenario)]
    ]
    columns = (*KEYS, "value", "unit")
    result = Result.about(scenario, "check", rows, columns, understood=understood, notes=notes)
    if scenario.layout:
        result.attrs["rules"] = rule_names(scenario.layout.network.failures)
    if scenario.layout and "map" in result.attrs:
        result.attrs["marks"] = marks_of(scenario.layout, cut_off)
    return result


def _row(measure: str, value: float, of: str | None = None) -> Row:
    return {"measure": measure, "of": of, "value": value, "unit": MEASURES[measure].unit}


def _parameters(scenario: Scenario) -> Iterator[Line]:
    doubt, unit = scenario.doubt or Doubt(), scenario.time_unit
    rows = {name: len(table) for table in doubt.tables for name in table.columns}
    for name, value in scenario.parameters.items():
        said = value.written_in(unit)
        if name in doubt.laws:
            low, high = (doubt.laws[name].quantile(share).written_in(unit) for share in (0.025, 0.975))
            said = f"in doubt: median {said}, and between {low} and {high} with probability 95%"
        elif name in rows:
            said = f"in doubt: one of {rows[name]:,} joint draws, the most central being {said}"
        yield f"${name}", said


def _formulas(scenario: Scenario) -> Iterator[Line]:
    check_formulas(scenario)
    for name, formula in scenario.formulas.items():
        yield (
            f"formula {name}",
            f"{label(formula.model_dump(include={'measure', 'of'}))} is {formula.expression}",
        )


def _network_rows(graph: SupplyGraph, dry: list[str]) -> Iterator[Row]:
    layout = graph.layout
    of_sections = graph.segment_of_element[len(layout.sections.nodes) :]
    # Among layers, a junction with a valve on every side is no segment of its own.
    yield _row("segments", len(np.unique(of_sections)) if layout.survey else graph.real_segments)
    yield _row("sources", len(layout.sources))
    yield _row("consumers", len(graph.consumers))
    yield _row("cut_off_consumers", len(graph.cut_off) + len(dry))
    if graph.customers is not None:
        yield _row("customers", graph.customers.sum())
    yield from _length_rows(layout)


def _length_rows(layout: Layout) -> Iterator[Row]:
    yield _row("length", layout.sections.length.sum() / 1000)
    for number, km in enumerate(_km_by_rule(layout)):
        yield _row("length", km, f"failures[{number}]")


def _km_by_rule(layout: Layout) -> list[float]:
    metres = layout.components.of_sections(layout.sections.length, 0.0)
    return list(np.bincount(layout.components.rule, metres, len(layout.network.failures)) / 1000)


def _layers(layout: Layout) -> Iterator[Line]:
    assert layout.survey is not None
    crs = layout.survey.crs if len(layout.survey.crs) < WIDEST_LABEL else "a CRS with no code"
    yield (
        "layer",
        f"{counted(len(layout.pipework.links), 'pipe')} in {crs}; joined within {layout.network.snap:g} m",
    )
    for measure, found in layout.survey.findings.items():
        said = sentence(measure, found.names)
        if found.names and measure not in IN_NOTES and said not in layout.notes:
            yield MEASURES[measure].label.lower(), said.removesuffix(".")


def _network(graph: SupplyGraph, dry: list[str]) -> Iterator[Line]:
    layout = graph.layout
    pipework = layout.pipework
    network = layout.network
    kinds = [counted(count, kind) for kind, count in sorted(Counter(pipework.kind.tolist()).items())]
    yield "network", f"{', '.join(kinds)}; {counted(len(pipework.nodes), 'node')}"
    yield "isolation", _isolation(graph)
    if layout.has_stuck_valves:
        yield "stuck valves", _stuck_valves(graph)
    yield "sources", listed([pipework.nodes[index] for index in layout.sources])
    yield from _tanks(graph)
    weights = "customers" if layout.survey and network.demand is None else "demand"
    weights = "length" if isinstance(network.demand, str) else weights
    yield "consumers", f"{listed(graph.consumers)}; weighted by {weights}"
    if network.watch:
        yield "watched", listed([f"{name} ({node})" for node, name in network.watch.items()])
    if graph.cut_off:
        yield "cut off", listed(graph.cut_off)
    if dry:
        yield "no pressure", listed(dry)
    if pipework.closed.any():
        yield "closed", listed([pipework.links[link] for link in np.flatnonzero(pipework.closed)])
    yield "service", _service(layout)
    share = network.down_when and f"over {100 * network.down_when.unserved_over:g}% of the water is unserved"
    yield "down when", share or "any consumer is out"


def _service(layout: Layout) -> str:
    network, nodes = layout.network, layout.pipework.nodes
    if network.service == "connectivity" or (required := network.required_pressure) is None:
        return "connectivity"
    default = required.default if isinstance(required, ByNode) else required
    lines = [f"{network.service}, in full from {default:.4g} m"]
    each = zip(nodes, required_at(nodes, required).tolist(), strict=True)
    if others := [f"{node} ({metres:.4g} m)" for node, metres in each if metres != default]:
        lines.append(f"except at {listed(others)}")
    if network.service == "extended":
        lines.append("follows the file's patterns, controls, rules and tank levels")
    return "\n".join(lines)


def _tanks(graph: SupplyGraph) -> Iterator[Line]:
    layout, pipework = graph.layout, graph.layout.pipework
    storage = Storage.of(graph)
    flow = storage.draw.sum() * storage.flow_of_a_part
    tanks = layout.sources[~np.isnan(pipework.storage[layout.sources])]
    is_followed = layout.network.service == "extended"
    can_empty, when = (tanks, " at time 0") if is_followed else (storage.nodes, "")
    for node in can_empty:
        volume = pipework.storage[node]
        lasts = f": {volume / flow / 3600:,.4g} h of the whole network's mean demand" if flow else ""
        yield labelled("tank", pipework.nodes[node]), f"holds {volume:,.6g} m³{when}{lasts}"
    if lasting := [pipework.nodes[node] for node in np.setdiff1d(tanks, can_empty)]:
        yield "never empty", listed(lasting)


def _isolation(graph: SupplyGraph) -> str:
    layout = graph.layout
    valves = graph.layout.network.valves
    segment = graph.segment_of_element[len(layout.sections.nodes) :]
    km = np.bincount(segment, layout.sections.length).max() / 1000
    if valves is None or valves == Valves():
        said = "a valve at each end of every link"
    elif isinstance(valves, Valves) and valves.every:
        said = f"valves at most {valves.every:g} m apart"
    elif layout.sections.valve_ids:
        said = counted(int(layout.sections.valved.sum()), "valve")
    else:
        said = f"{layout.sections.valved.sum():,} of {layout.sections.valved.size:,} link ends have a valve"
        if layout.sections.closed.any():
            said += " or are closed"
    return f"{said}; the longest segment has {km:,.4g} km of pipe"


def _stuck_valves(graph: SupplyGraph) -> str:
    chances = valved_ends(graph).chances(graph.layout.network.stuck_valves)
    if not len(above_zero := chances[chances > 0]):
        return "none"
    span = dict.fromkeys(f"{100 * chance:.4g}%" for chance in (above_zero.min(), above_zero.max()))
    return f"{len(above_zero):,} of {len(chances):,} may fail to close, at {' to '.join(span)} of shutdowns"


def _rules(layout: Layout) -> Iterator[Line]:
    fleet = layout.fleet
    names = [f"{name} ({key})" for key, name in rule_names(layout.network.failures).items()]
    for number, km in enumerate(_km_by_rule(layout)):
        members = np.flatnonzero(layout.components.rule == number)
        if not len(members):
            yield (
                names[number],
                "matches no link"
                if layout.network.failures[number].is_for_links
                else "matches no source or tank",
            )
            continue
        rule = fleet.kinds[fleet.kind[members].min()]
        assert isinstance(rule, Rule)
        matched = listed([fleet.names[index] for index in members], most=5)
        if km:
            matched = f"{km:,.4g} km: {matched}"
        shut = "\nthe water stays on until the crew arrives" if rule.shut == "repair" else ""
        if layout.components.trips[members].any():
            shut = "\nonly the link itself stops, and no valves are shut"
        if len(kinds := np.unique(fleet.kind[members])) > 1 and rule.p is not None:
            given = [p for kind in kinds if (p := fleet.kinds[kind].p) is not None]
            how_often = f"works with probability {min(given):.9g} to {max(given):.9g}"
        else:
            how_often = _how_often(rule, bool(km))
        yield names[number], f"{matched}\n{described(rule, how_often)}{shut}"


def _history(layout: Layout) -> Iterator[Line]:
    link = layout.sections.link[layout.components.section]
    factors = factors_of(layout.fleet, layout.network, layout.components.past, link)
    if (own := ~np.isnan(factors)).any():
        pipes = counted(len(np.unique(link[own])), "pipe")
        yield (
            "history",
            f"factors from {factors[own].min():.3g} to {factors[own].max():.3g} on the rates of {pipes}",
        )


def _how_often(rule: Rule, has_length: bool) -> str:
    if rule.breaks is not None:
        return f"breaks: {rule.breaks * YEAR:.4g}/km/year"
    if rule.readiness_per_km is not None:
        return f"readiness: {rule.readiness_per_km:.9g} for 1 km"
    if rule.p is not None:
        return str(rule.life)
    per_km = has_length and "elements" not in rule.model_fields_set
    return f"life of 1 km: {rule.life}" if per_km else f"life: {rule.life}"


def _components(scenario: Scenario) -> Iterator[Line]:
    alike: dict[str, list[str]] = {}
    for name, component in scenario.components.items():
        alike.setdefault(described(component, time_unit=scenario.time_unit), []).append(name)
    for text, names in alike.items():
        if len(all_names := ", ".join(names)) <= WIDEST_LABEL or len(names) == 1:
            yield all_names, text
        else:
            yield f"{names[0]} and {len(names) - 1:,} more", f"{all_names}\n{text}"


def _running(scenario: Scenario) -> Iterator[Line]:
    if scenario.structure:
        yield "up when", str(scenario.structure)
    for name, block in scenario.blocks.items():
        yield f"block {name}", str(block)
    yield from _shared_loads(scenario)
    yield from _flows(scenario)
    if scenario.has_states:
        yield from _operation(scenario)
    for name, shock in scenario.shocks.items():
        yield f"shock {name}", f"every: {shock.every}\nfails: {listed(list(shock.fails))}"
    if scenario.year_factor:
        law = scenario.year_factor
        yield "year factor", f"mean {law.mean:.4g}, sd {law.variance**0.5:.4g}; drawn afresh for each year"
    if scenario.fleet.names:
        yield "crews", str(scenario.crews or "no limit")
    for name, spare in scenario.spares.items():
        yield f"spare {name}", f"{spare.stock:,} in stock\nlead time: {spare.lead_time}"
    yield from costs_understood(scenario)
    simulation = scenario.simulation
    end = spoken(simulation.horizon) if simulation.horizon else "the first system failure"
    warmup = f", counted from {spoken(simulation.warmup)}" if simulation.warmup else ""
    length = f"{simulation.replications:,} replications to {end}{warmup}"
    length = "steady: long-run values, from a few long replications" if simulation.is_steady else length
    yield "simulation", f"{length}; seed {simulation.seed}"
    if simulation.start_date:
        yield "start date", f"{simulation.start_date:%Y-%m-%d}"
    if simulation.times:
        yield "times", ", ".join(map(spoken, simulation.times))


def _shared_loads(scenario: Scenario) -> Iterator[Line]:
    gates = (gate for structure in scenario.structures for gate in structure.sharing_gates())
    for gate in dict.fromkeys(gates):
        paces = [f"× {factor:g} with {out}" for out, factor in enumerate(gate.load_sharing)]
        yield "shared load", f"{listed(gate.names)}\npace {', '.join(paces)} or more not working"


def _flows(scenario: Scenario) -> Iterator[Line]:
    unit = scenario.time_unit
    if scenario.has_capacities:
        states: dict[float, list[str]] = {}
        for state, structure in zip(scenario.operation.names, scenario.structures, strict=True):
            capacity = capacity_of(structure, lambda name: scenario.components[name].capacities[0], {})
            states.setdefault(capacity, []).append(state)
        lines = [
            _flow(capacity, unit) + (f" in {listed(names)}" if len(states) > 1 else "")
            for capacity, names in states.items()
        ]
        yield "capacity when new", "\n".join(lines)
    if not (demand := scenario.demand):
        return
    if demand.varies:
        steps = f"{len(demand.values):,} values of {spoken(demand.step)} each, which then repeat"
        yield "demand", f"mean {demand.mean:,.6g} and peak {_flow(demand.peak, unit)}\n{steps}"
    else:
        yield "demand", _flow(demand.peak, unit)
    if scenario.storage:
        hours = scenario.storage / demand.mean * scenario.unit / 3600
        unscaled = any(state.demand != 1 for state in scenario.operation.states.values())
        before = ", before any state's factor" if unscaled else ""
        yield (
            "storage",
            f"{scenario.storage:,.10g}: {hours:,.4g} h of the mean demand{before}; full at time 0",
        )


def _flow(flow: float, time_unit: str) -> str:
    return f"{flow:,.10g} per {time_unit}" if flow < np.inf else "no limit"


def _operation(scenario: Scenario) -> Iterator[Line]:
    start = scenario.operation.start
    yield "start", ", ".join(f"{name} (p {p:g})" for name, p in start.items()) if start else "stationary"
    for name, state in scenario.operation.states.items():
        lines = [f"up when {state.structure}"] if state.structure else []
        if state.down:
            lines = ["the system is down"]
        if state.crews is not None:
            lines.append(f"crews: {state.crews}")
        if state.demand != 1:
            lines.append(f"demand × {state.demand:g}")
        lines += [f"to {target} (p {way.p:g}) after {way.after}" for target, way in state.next.items()]
        if not state.next:
            lines.append("lasts for ever")
        yield f"state {name}", "\n".join(lines)


def _overhaul(overhaul: Overhaul | None) -> str:
    if overhaul is None:
        return ""
    takes = "no time" if overhaul.takes == AT_ONCE else overhaul.takes
    cost = f"; costs {overhaul.cost:,.10g}" if overhaul.cost else ""
    return f"overhaul: at age {spoken(overhaul.at_age)}; takes {takes}{cost}"


def _life(component: Component, time_unit: str) -> str:
    if component.stages:
        return "\n".join(
            f"stage {number}: capacity {_flow(stage.capacity, time_unit)}; lasts {stage.lasts}"
            for number, stage in enumerate(component.stages, 1)
        )
    return f"life: {component.life}" if component.p is None else str(component.life)


def _after_repair(component: Component) -> str:
    after = component.after_repair
    return f"its age × {after.age_factor:g}" if isinstance(after, PartialRepair) else after


def described(component: Component, how_often: str = "", time_unit: str = "h") -> str:
    wear = ", ".join(f"{pace:g} in {state}" for state, pace in component.wear.items())
    facts = {
        how_often or _life(component, time_unit): True,
        f"capacity: {_flow(component.capacity, time_unit)}": component.capacity < np.inf,
        f"elements: {component.elements:g}": component.elements != 1,
        f"age: {spoken(component.age)}": component.age,
        f"wear: {wear}": wear,
        f"seasons: {', '.join(f'{factor:g}' for factor in component.calendar[0])}": component.calendar[0],
        f"idle on standby: ages at pace {component.idle_wear:g}": component.idle_wear,
        f"fails to start: {100 * component.fails_to_start:.6g}% of calls": component.fails_to_start,
        f"inspection: every {spoken(component.inspection or 0)}": component.inspection,
        f"wait: {component.wait}": component.wait != AT_ONCE,
        f"needs a spare: {component.needs}": component.needs is not None,
        f"repair: {component.repair}; then {_after_repair(component)}": component.repair,
        "never repaired": not component.repair,
        f"repair cost: {component.repair_cost:,.10g}": component.repair_cost,
        _overhaul(component.overhaul): component.overhaul,
        f"priority: {component.priority:g}": component.priority,
    }
    return "\n".join(text for text, holds in facts.items() if holds)
