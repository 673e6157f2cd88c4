"""A scenario that is in doubt, at one set of values for its parameters.

Such a scenario itself holds each law's median and each table's most central row.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial

from simwds.model.description import Array
from simwds.model.doubt import Doubt, Draws, Values, draws_for
from simwds.model.drawing import Drawing, blame, with_values
from simwds.model.errors import InputError, listed
from simwds.model.scenario import Scenario
from simwds.model.units import Quantity


def with_draws(scenarios: Sequence[Scenario], replications: float | None = None) -> list[Scenario]:
    """The scenarios with draws chosen for all together, by the first one's seed, if any is in doubt."""
    if not any(scenario.doubt for scenario in scenarios):
        return list(scenarios)
    simulation = scenarios[0].simulation
    doubts = [scenario.doubt or Doubt() for scenario in scenarios]
    draws = draws_for(doubts, simulation.draws, replications or simulation.replications, simulation.seed)
    return [with_these_draws(*pair) for pair in zip(scenarios, draws, strict=True)]


def with_these_draws(scenario: Scenario, draws: Draws) -> Scenario:
    drawing = scenario.drawing or Drawing(Doubt(), scenario.written(), scenario.layout)
    return scenario.with_drawing(replace(drawing, draws=draws))


def draws_of(scenario: Scenario) -> Draws:
    """Those that were chosen for it, or else its own."""
    assert scenario.drawing is not None
    return scenario.drawing.draws or draws_of(*with_draws([scenario]))


def values_of(scenario: Scenario, draws: Draws, draw: int) -> Values:
    dimensions = (scenario.doubt or Doubt()).dimensions
    return {name: Quantity(Fraction(each[draw]), dimensions[name]) for name, each in draws.values.items()}


def at_draw(scenario: Scenario, draws: Draws, draw: int) -> Scenario:
    return scenario.at(values_of(scenario, draws, draw))


@contextmanager
def in_draw(scenario: Scenario, draws: Draws, draw: int) -> Iterator[Scenario]:
    """The scenario at that draw. An error raised inside says which values led to it."""
    drawn = at_draw(scenario, draws, draw)
    try:
        yield drawn
    except InputError as error:
        if scenario.drawing and draws.values:
            blame(error, scenario.drawing.keys, values_of(scenario, draws, draw), scenario.time_unit)
        raise


def changed(scenario: Scenario, change: Callable[[Scenario], Scenario]) -> Scenario:
    """The scenario with a change, such as a `model_copy`, that is made again in each draw."""
    result = change(scenario.with_drawing(None))
    if drawing := scenario.drawing:
        return result.with_drawing(replace(drawing, changes=(*drawing.changes, change)))
    return result


def under_programme(scenario: Scenario, years: Array) -> Scenario:
    """With each of `layout.pipework.links` renewed in that year, or for −1 never. It holds in every draw."""
    return changed(scenario, partial(Scenario.with_programme, years=years))


def valves_may_stick(scenario: Scenario) -> bool:
    """Whether any valve may fail to close, at the central values or in a draw."""
    return scenario.layout is not None and (
        scenario.layout.has_stuck_valves or sticking_is_in_doubt(scenario)
    )


def sticking_is_in_doubt(scenario: Scenario) -> bool:
    in_doubt = scenario.drawing.touched if scenario.drawing else ()
    return any(key[0] == "network" and key[-1] in ("stuck_valves", "stuck") for key in in_doubt)


def held(scenario: Scenario) -> Scenario:
    """The scenario with no doubt. A note of its own says where the parameters are held."""
    if not (doubt := scenario.doubt):
        return scenario
    keys = with_values(scenario.written().without("parameter_draws"), scenario.central_values)
    places = [f"{listed(list(doubt.laws))} at the median"] if doubt.laws else []
    places += [f"{listed(list(table.columns))} at the table's most central row" for table in doubt.tables]
    note = f"This leaves out the doubt about the parameters. It holds {'; '.join(places)}."
    return Scenario.from_written(keys, scenario.provenance).noting(note)
