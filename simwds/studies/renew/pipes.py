"""A scenario's pipes as a strategy sees them. The sections of a pipe are renewed together."""

from collections.abc import Callable

import numpy as np

from simwds.model.description import Array
from simwds.model.network.layout import Layout
from simwds.model.scenario import Scenario
from simwds.result import PIPE_COST, PIPE_LENGTH, Shared
from simwds.studies.rank.renewal import Candidates
from simwds.studies.renew.breaks import expected_breaks
from simwds.studies.renew.losses import LossPerBreak
from simwds.studies.renew.strategies import Outlook, Pipes
from simwds.topology.supply import supply_graph


def pipes_of(candidates: Candidates, years: int, require_time: Callable[[], None]) -> Pipes:
    scenario = candidates.scenario
    assert scenario.layout is not None
    layout, own = scenario.layout, candidates.pipes
    section = layout.components.section[own]
    links, first, pipe = np.unique(layout.sections.link[section], return_index=True, return_inverse=True)

    def by_pipe(amounts: Array) -> Array:
        sums = np.zeros((len(links), *amounts.shape[1:]))
        np.add.at(sums, pipe, amounts)
        return sums

    old = expected_breaks(scenario, scenario.fleet, years)[own]
    new = expected_breaks(scenario, candidates.renewed, years)
    minutes = None
    if scenario.has_system:
        loss, segments = LossPerBreak(scenario, require_time), supply_graph(layout).segment_of_component
        minutes = Outlook(
            by_pipe(old * loss.of(scenario.fleet, segments)[own, None]),
            by_pipe(new * loss.of(candidates.renewed, segments[own])[:, None]),
        )
    by_draw = candidates.cost_by_draw if _is_cost_in_doubt(scenario) else None
    return Pipes(
        links=links,
        length=by_pipe(layout.sections.length[section]) / 1000,
        cost=by_pipe(candidates.cost),
        cost_by_draw=None if by_draw is None else by_pipe(by_draw).T,
        laid=candidates.laid[first],
        breaks=Outlook(by_pipe(old), by_pipe(new)),
        minutes=minutes,
    )


def _is_cost_in_doubt(scenario: Scenario) -> bool:
    return scenario.drawing is not None and any("renewal_cost" in key for key in scenario.drawing.touched)


def described(layout: Layout, pipes: Pipes, chosen: Array) -> Shared:
    """The ids of the chosen pipes, and the columns that tables set beside their years."""
    links = pipes.links[chosen]
    ids = [layout.pipework.links[link] for link in links]
    columns = {PIPE_LENGTH: pipes.length[chosen].tolist(), PIPE_COST: pipes.cost[chosen].tolist()}
    for attribute in layout.pipework.attributes.values():
        if (cells := attribute.stored()[links].tolist()) != ids:
            columns.setdefault(f"pipe {attribute.column}", cells)
    return Shared(ids=ids, columns=columns)
