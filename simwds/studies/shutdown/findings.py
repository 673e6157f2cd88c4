"""A shutdown in plain sentences, in the order in which a control room needs them."""

from collections.abc import Iterator

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import joined, labelled, listed
from simwds.model.network.rules import kinds_of_sources
from simwds.model.units import spoken
from simwds.studies.shutdown.impact import Impact
from simwds.topology.isolation import valved_ends

MOST_NAMED = 8  # consumers or tanks in a sentence; every valve is named
LEAST_VOLUME = 0.05  # m³ that are worth a sentence
SHIFT = "That may be only because pumps then start and stop at other times."
WHY = {
    "customers_shut_in": "shut in",
    "customers_cut_off": "cut off from every source and tank",
    "customers_short": "short of water",
}


def findings(impact: Impact) -> list[str]:
    return [*_valves(impact), *_consumers(impact), *_watched(impact), *_tanks(impact), *_volume(impact)]


def amount(value: float) -> str:
    """Whole from 10, and otherwise to two digits."""
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def counted(count: float, thing: str) -> str:
    return f"{amount(count)} {thing}{'' if amount(count) == '1' else 's'}"


def _time(seconds: float) -> str:
    """Such as `6 h 41 min`."""
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours >= 96 or not (hours or minutes):
        return spoken(seconds)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)


def _valves(impact: Impact) -> Iterator[str]:
    graph, request = impact.service.graph, impact.request
    what = f"{'link' if len(request.links) == 1 else 'links'} {joined(request.links)}"
    start = f"To shut {what} for {_time(request.lasts)}"
    if names := [valved_ends(graph).names[end] for end in impact.valves]:
        yield f"{start}, close {counted(len(names), 'valve')}: {joined(names)}."
    elif not impact.within.any():
        yield f"{start}, close no valve: under `shut: link`, only the link itself stops."
    else:
        yield f"{start}, no valve needs closing."
    sections = graph.layout.sections
    is_closed = sections.closed & impact.within[len(sections.nodes) :]
    if closed := [sections.names[section] for section in np.flatnonzero(is_closed)]:
        yield f"The file keeps {listed(closed)} closed, which is taken to hold the water back at both ends."
    sources, pipework = graph.layout.sources, graph.layout.pipework
    if len(inside := sources[impact.within[sources]]):
        kinds = kinds_of_sources(pipework, inside)
        names = [labelled(kind, pipework.nodes[node]) for kind, node in zip(kinds, inside, strict=True)]
        yield f"No valve holds back the water of {listed(names)}, which must be stopped as well."


def _consumers(impact: Impact) -> Iterator[str]:
    if not any(len(those) for those in impact.losing.values()):
        yield _nobody(impact)
    for measure, those in impact.surely_losing.items():
        if len(those):
            yield f"{_these_are(impact, those)} {WHY[measure]}{_when(impact, measure, those)}."
    if len(those := impact.perhaps_short):
        yield f"{_these_are(impact, those)} {_perhaps(impact, those)}"


def _these_are(impact: Impact, those: Array) -> str:
    graph = impact.service.graph
    largest_first = those[np.lexsort((-impact.time_out[those], -impact.customers[those]))]
    names = listed([graph.consumers[index] for index in largest_first], MOST_NAMED)
    count = impact.customers[those].sum()
    who = counted(count, "consumer" if graph.customers is None else "customer")
    return f"{who} at {names} {'is' if amount(count) == '1' else 'are'}"


def _perhaps(impact: Impact, those: Array) -> str:
    longer = f"{'up to ' if len(those) > 1 else ''}{_time(impact.time_out[those].max())} longer"
    return f"short of water for {longer} than with nothing shut, by a week after the reopening. {SHIFT}"


def _nobody(impact: Impact) -> str:
    if impact.service.step and impact.time_out.max() > 1:
        return f"Nobody is out for more than {_time(impact.service.step)} because of it."
    if impact.undisturbed.out.any():
        return "Nobody is out for longer than with nothing shut."
    if impact.service.has_flows and impact.unserved >= LEAST_VOLUME:
        return "Nobody is put out of water, but some get less than with nothing shut."
    return "Nobody loses water."


def _when(impact: Impact, measure: str, those: Array) -> str:
    if measure != "customers_short":
        return f", with no water for {_time(impact.request.lasts)}"
    firsts, lengths = impact.first_out[those], impact.time_out[those]
    if np.isnan(firsts).all():
        return ""
    first = float(np.nanmin(firsts))
    start = f"after {_time(first)}" if first else "at once"
    is_out_anyway = impact.undisturbed.out[:, those[lengths.argmax()]].any()
    longest = f"{_time(lengths.max())} {'longer than with nothing shut' if is_out_anyway else 'in all'}"
    if np.nanmax(firsts) - first < 30 and np.ptp(lengths) < 30:
        return f" {start}, for {longest}"
    return f": the first {start}, and the worst off for {longest}"


def _watched(impact: Impact) -> Iterator[str]:
    graph = impact.service.graph
    for node, name in graph.layout.network.watch.items():
        if node not in graph.consumers:
            yield f"{name} ({node}) has no water even with nothing shut."
            continue
        index = graph.consumers.index(node)
        if index in impact.perhaps_short:
            yield f"{name} ({node}) is {_perhaps(impact, np.array([index]))}"
        elif measure := next((each for each, those in impact.losing.items() if index in those), None):
            yield f"{name} ({node}) is {WHY[measure]}{_when(impact, measure, np.array([index]))}."
        elif not impact.disturbed.out[:, index].any():
            yield f"{name} ({node}) keeps its supply."
        elif impact.undisturbed.out[:, index].any():
            yield f"{name} ({node}) is short of water at times anyway, and for little or no longer now."
        else:
            yield f"{name} ({node}) is short of water for about {_time(impact.time_out[index])}."


def _tank(name: str) -> str:
    """Its label, to begin a sentence."""
    label = labelled("tank", name)
    return label[0].upper() + label[1:]


def _tanks(impact: Impact) -> Iterator[str]:
    tanks, unit = impact.tanks, impact.service.level_unit
    times = {tank.name: tank.empties_after for tank in tanks if tank.empties_after is not None}
    anyway = [tank.name for tank in tanks if tank.name in times and tank.empties_anyway]
    emptied = sorted((name for name in times if name not in anyway), key=times.__getitem__)
    if lives := [f"{name} after {_time(times[name])}" for name in emptied]:
        if len(lives) == 1:
            yield f"{_tank(emptied[0])} is empty after {_time(times[emptied[0]])}."
        else:
            yield f"{len(lives):,} tanks run empty: {listed(lives, MOST_NAMED)}."
    for name in anyway:
        if times[name]:
            yield f"{_tank(name)} is empty after {_time(times[name])}, but runs empty with nothing shut too."
        else:
            yield f"{_tank(name)} is already empty at the start."
    lasting = [tank for tank in tanks if tank.name not in times]
    if lasting:
        said = "No other tank runs empty." if times else "No tank runs empty."
        lows = [f"{tank.name} {amount(tank.lowest)} {unit}" for tank in lasting if tank.is_lowered]
        yield f"{said} Drawn down, with this much left at the lowest: {listed(lows)}." if lows else said


def _volume(impact: Impact) -> Iterator[str]:
    if impact.service.has_flows and impact.unserved >= LEAST_VOLUME:
        said = f"In all, {amount(impact.unserved)} m³ of water is not supplied"
        if not impact.service.step or impact.unserved_anyway < LEAST_VOLUME:
            yield f"{said}."
        else:
            said += f", beyond the {amount(impact.unserved_anyway)} m³ lacking with nothing shut."
            is_plain = any(len(those) for those in impact.surely_losing.values())
            yield said if is_plain or impact.unserved > impact.unserved_anyway else f"{said} {SHIFT}"
    if impact.unsolved[0]:
        yield f"Take care: EPANET has no solution for {_time(impact.unsolved[0])} of this. See the notes."
