"""What `check` and the notes of a result say of a scenario's costs and its programme of renewals."""

from collections.abc import Iterator

import numpy as np

from simwds.model.errors import listed
from simwds.model.scenario import Scenario

PER = {
    "per_customer_hour": "for an hour that a customer is out",
    "per_volume": "for a unit of water that is not supplied",
    "per_hour_down": "for an hour that the system is down",
}


def cost_assumptions(scenario: Scenario) -> Iterator[str]:
    programme, horizon = scenario.programme, scenario.simulation.horizon
    if scenario.costs and not scenario.has_present_cost:
        yield "outage_cost and present_cost are totals up to a horizon, so here `costs` change nothing."
    if scenario.has_present_cost and scenario.simulation.warmup:
        yield "present_cost leaves out the warm-up, but is discounted to time 0."
    if programme is None:
        return
    if horizon and len(late := np.flatnonzero(programme.time >= horizon)):
        names = listed([programme.new.names[pipe] for pipe in late])
        yield f"These are not renewed, as their year begins at the horizon or later: {names}."
    if scenario.has_present_cost:
        yield (
            "present_cost includes the programme's renewals, and gives no credit for the life left in the "
            "new pipes. `cost` leaves the renewals out."
        )


def costs_understood(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """The lines of `check`."""
    costs, layout = scenario.costs, scenario.layout
    currency = f"{costs.currency} " if costs and costs.currency else ""
    if layout and (programme := layout.programme):
        km = layout.sections.length[layout.components.section[programme.component]].sum() / 1000
        links = [
            layout.pipework.links[link] for link in np.unique(layout.renewable.links(programme.component))
        ]
        first, last = programme.year.min(), programme.year.max()
        when = f"year {first}" if first == last else f"years {first} to {last}"
        price = f", for {currency}{layout.renewable.costs(programme.component).sum():,.0f}" if costs else ""
        yield "programme", f"renews {km:,.4g} km in {when}{price}: {listed(links, most=5)}"
    if costs:
        lines = [f"discounted at {100 * costs.discount_rate:.6g}% a year"]
        for key in costs.prices:
            per = PER[key].replace("a unit", "a m³") if layout else PER[key]
            lines.append(f"{currency}{getattr(costs, key):,.10g} {per}")
        yield "costs", "\n".join(lines)
