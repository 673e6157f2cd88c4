"""What a result keeps of a shutdown beside its rows, so that a saved one can be mapped and plotted."""

import math

import numpy as np

from simwds.model.units import DAY, HOUR
from simwds.result import Fields, Shared
from simwds.studies.shutdown.impact import Impact
from simwds.topology.course import Course
from simwds.topology.isolation import valved_ends


def record(impact: Impact) -> Shared:
    """Its times are in hours from the shutting."""
    service, graph = impact.service, impact.service.graph
    sections, ends = graph.layout.sections, valved_ends(graph)
    is_shut = impact.within[len(sections.nodes) :].copy()
    components = graph.layout.components
    is_stopped = np.isin(graph.segment_of_component, list(impact.request.shut))
    is_shut[components.section[is_stopped]] = True
    span = _span(impact)
    return Shared(
        links=impact.request.links,
        lasts=impact.request.lasts / HOUR,
        shut=[sections.names[section] for section in np.flatnonzero(is_shut)],
        valves=[
            {
                "name": ends.names[end],
                "section": sections.names[ends.section[end]],
                "is_at_start": bool(sections.ends[ends.section[end], 0] == ends.node[end]),
            }
            for end in impact.valves
        ],
        consumers=[
            {
                "name": graph.consumers[index],
                "measure": measure,
                "after": _hours(impact.first_out[index]),
                "out_for": _hours(impact.time_out[index]),
            }
            for measure, those in impact.losing.items()
            for index in those
        ],
        tanks=[
            {
                "name": tank.name,
                "start": tank.start,
                "lowest": tank.lowest,
                "empties_after": _hours(tank.empties_after),
            }
            for tank in impact.tanks
        ],
        level_unit=service.level_unit,
        flow_unit="m³/h" if service.has_flows else "% of demand",
        disturbed=_course(impact.disturbed, span, service.has_flows),
        undisturbed=_course(impact.undisturbed, span, service.has_flows),
    )


def _hours(seconds: float | None) -> float | None:
    return None if seconds is None or math.isnan(seconds) else float(seconds) / HOUR


def _span(impact: Impact) -> float:
    """How much of the courses is worth a plot: past the reopening, and past any tank's running empty."""
    lasts = impact.request.lasts
    recovery = max(lasts, DAY) if impact.service.step else lasts / 4
    emptyings = [tank.empties_after or 0.0 for tank in impact.tanks if not tank.empties_anyway]
    return max([lasts, *emptyings]) + recovery


def _course(course: Course, span: float, has_flows: bool) -> Fields:
    times = course.times - course.times[0]
    steps = int((times[:-1] < span).sum())
    kept = np.minimum(times[: steps + 1], span)
    factor = HOUR if has_flows else 100 / course.wanted[0]
    levels = [[*own[:steps], np.interp(kept[-1], times, own)] for own in course.levels.T]
    return {
        "times": (kept / HOUR).round(6).tolist(),
        "levels": np.round(levels, 4).tolist(),  # by tank
        "wanted": (factor * course.wanted[:steps]).round(4).tolist(),
        "supplied": (factor * (course.wanted - course.unserved)[:steps]).round(4).tolist(),
    }
